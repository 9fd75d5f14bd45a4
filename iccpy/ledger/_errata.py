"""A paper's errata as one page of Markdown, built from its ledger."""

import re
from typing import Any

from ._store import replication_of
from ._verdicts import Ledger

_MOST_LISTED = 4
_PREFACE = """\
We worked through this paper from a machine-read copy, so a fault may lie in the copy and not in
the paper. Words are our summary, and not quotations. Our verdicts on its {all} printed results:
{verdicts}.
Each point below names the cell of our [replication]({link}) that shows it.
[The ledger]({folder}07_replication_ledger.ipynb) gives our rules, and builds this page."""
_PARTS = {
    True: ("Corrections", "Should be"),
    False: ("Questions", "We find"),
}


def _evidence(paper: str, text: str) -> tuple[str, int]:
    """The heading above the first code cell that holds this text, and that cell's number."""
    import jupytext

    heading, number = "", 0
    for cell in jupytext.read(replication_of(paper)).cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"^#+ (.+)", cell.source, re.MULTILINE)][-1]
            continue
        number += 1
        if text in cell.source and "ledger.erratum(" not in cell.source:
            return heading, number
    raise ValueError(
        f"No cell of the replication holds {text!r}, which an erratum gives as its evidence."
    )


def _figures(ledger: Ledger, erratum: dict[str, Any]) -> list[str]:
    """The printed values beside ours: all of a few, and of many the one that differs most."""
    if not erratum["ids"]:
        return []
    frame = ledger.to_frame().loc[erratum["ids"]]
    many = len(frame) > _MOST_LISTED
    ids = [abs(frame["value"] / frame["ours"] - 1).idxmax()] if many else frame.index
    pairs = [
        f"{row.quantity} ({row.printed} printed, {row.ours} ours)"
        for row in ledger.table(map(str, ids)).itertuples()
    ]
    lead = f"{len(frame)} differ. Furthest out: {pairs[0]}" if many else "; ".join(pairs)
    return [f"*Figures:* {lead}."]


def errata_page(
    ledger: Ledger, title: str, *, reference: str = "", folder: str = "../../notebooks/"
) -> str:
    """A page for a paper's authors: each place, what is printed, what should be, and the evidence.

    Parameters
    ----------
    ledger : Ledger
        A paper's, from :func:`load`.
    title : str
        The paper's short name.
    reference : str, optional
        Its full reference, to stand under the title.
    folder : str
        The way from the page to the notebooks, for its links.

    Examples
    --------
    >>> from iccpy.ledger import errata_page, load
    >>> errata_page(load("05_drug_trial"), "Choi and Landis").splitlines()[0]
    '# Errata: Choi and Landis'
    """
    counts = ledger.to_frame()["verdict"].value_counts()
    link = f"{folder}replications/{replication_of(ledger.paper).stem}.ipynb"
    preface = _PREFACE.format(
        all=counts.sum(),
        verdicts=", ".join(f"{count} {verdict}" for verdict, count in counts.items()),
        link=link,
        folder=folder,
    )
    blocks, number = [f"# Errata: {title}", *filter(None, [reference]), preface], 0
    for proved, (part, label) in _PARTS.items():
        errata = [erratum for erratum in ledger.errata if erratum["proved"] == proved]
        blocks += [f"## {part}"] if errata else []
        for erratum in errata:
            heading, cell = _evidence(ledger.paper, erratum["see"])
            anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            lines = [
                f"*In the paper:* {erratum['printed']}",
                f"*{label}:* {erratum['right']}",
                *_figures(ledger, erratum),
                f"*Shown in:* [{heading}]({link}#{anchor}), cell {cell}.",
            ]
            number += 1
            blocks += [f"**{number}. {erratum['place']}**", "\n".join(f"- {x}" for x in lines)]
    return "\n\n".join(blocks) + "\n"
