"""What every lesson needs: sentences that stay true at other parameters, and the reader's data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from . import load_dataset, report
from ._text.errors import check_choice, plural
from ._text.labels import visible

__all__ = ["OwnData", "check_parameters", "literal", "own_data", "say"]

_START = "[lesson 0](00_start_here.ipynb)"
# For each kind of outcome: what to call it, and the lesson that teaches its methods.
_KINDS = {
    "continuous": ("a measurement", "[lesson 1](01_family_intervals.ipynb)"),
    "ordinal": ("an ordered rating", "[lesson 1](01_family_intervals.ipynb)"),
    "binary": ("a yes-or-no answer", "[lesson 4](04_solar_protection.ipynb)"),
    "categorical": ("a choice among several categories", "[lesson 5](05_drug_trial.ipynb)"),
}
_DESIGNS = ("one-way", "raters", "levels")


def say(text: str) -> None:
    """Show a computed sentence as Markdown. Pass any text from a user's file through `literal`.

    Examples
    --------
    >>> from iccpy import lesson
    >>> lesson.say(f"The ICC is **{0.4695:.2f}**.")
    The ICC is **0.47**.
    """
    from IPython.display import display

    display(_Sentence(text))


class _Sentence(str):
    """Markdown whose plain form is the text itself, so that nbval compares its numbers."""

    def _repr_markdown_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return str(self)


def literal(text: object) -> str:
    r"""Text, such as a label from a file, in a form that Markdown shows exactly as it is.

    Examples
    --------
    >>> from iccpy import lesson
    >>> print(lesson.literal("*new* arm"))
    \*new\* arm
    """
    escaped = re.sub(r"[\\`*_\[\]|~#]", r"\\\g<0>", visible(str(text)))
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return escaped.replace("$", "<span>&#36;</span>")  # two bare ones would start a formula


def check_parameters(
    variables: Mapping[str, Any],
    *,
    quoted: Mapping[str, object],
    moved: Mapping[str, object] | None = None,
    replication: str | None = None,
) -> bool:
    """Show a notice if a lesson runs with other parameters than those that its text describes.

    Parameters
    ----------
    variables : dict
        The notebook's ``globals()``.
    quoted : dict
        The parameters on which the text depends, each with the value that the text describes.
    moved : dict, optional
        The parameters that matter only to the paper's replication, each with its default.
    replication : str, optional
        The name of that notebook in ``replications/``.

    Returns
    -------
    bool
        Whether every quoted parameter has its default. Only then can the text be asserted.

    Examples
    --------
    >>> from iccpy import lesson
    >>> lesson.check_parameters({"seed": 1}, quoted={"seed": 1})
    True
    """

    def changed(defaults: Mapping[str, object]) -> list[str]:
        return [name for name, value in defaults.items() if repr(variables[name]) != repr(value)]

    if differing := changed(quoted):
        defaults = ", ".join(f"`{name} = {quoted[name]!r}`" for name in differing)
        say(
            f"> **Notice.** The text of this lesson quotes the default run, with {defaults}. "
            "You are using other values, so where the text and an output differ, trust the output."
        )
    for name in changed(moved or {}):
        say(
            f"> **Notice.** `{name}` changes nothing in this lesson. Set it in the replication, "
            f"[replications/{replication}.ipynb](replications/{replication}.ipynb)."
        )
    return not differing


@dataclass(frozen=True, eq=False)
class OwnData:
    """What :func:`own_data` returns.

    Attributes
    ----------
    table : DataFrame
        The rows that were read.
    columns : dict
        The keyword arguments that name the table's columns to :func:`iccpy.icc`,
        :func:`iccpy.rater_icc` or :func:`iccpy.multilevel_icc`, whichever suits the design.
    fit : result
        That function's result.
    """

    table: pd.DataFrame
    columns: dict[str, Any]
    fit: Any


def own_data(
    file: Any,
    *,
    example: Mapping[str, Any],
    kinds: Sequence[str] = tuple(_KINDS),
    needs_group: bool = False,
    design: str = "one-way",
    **columns: Any,
) -> OwnData | None:
    """Read the reader's file for the last section of a lesson, and say what was read.

    Parameters
    ----------
    file : str, path, DataFrame or None
        The reader's data. With None, the example is used.
    example : dict
        The example's ``file``, as the name of a bundled data set or a DataFrame, and its columns.
    kinds : list of str
        The kinds of outcome that the lesson's methods suit.
    needs_group : bool
        Whether the lesson compares groups.
    design : {"one-way", "raters", "levels"}
    **columns
        ``outcome``, ``cluster`` and any other parameters of a report. None leaves one unset.

    Returns
    -------
    OwnData or None
        None if the data do not suit the lesson. A message then says why, and which lesson does.

    Raises
    ------
    ValueError
        If the file cannot be read, or lacks a column.

    Examples
    --------
    >>> from iccpy import lesson
    >>> example = {"file": "soles_of_feet", "outcome": "intensity", "cluster": "family"}
    >>> mine = lesson.own_data(None, example=example)  # doctest: +ELLIPSIS
    No `file` is set, ... **49 members** in **14 clusters**... **0.4695**.
    >>> mine.columns
    {'outcome': 'intensity', 'cluster': 'family'}
    """
    check_choice("design", design, _DESIGNS)
    named = {name: value for name, value in columns.items() if value not in (None, "", [])}
    if file is None or (isinstance(file, str) and not file):
        if named:
            raise ValueError(
                f"`{next(iter(named))}` is set, but `file` is not. Name the data file."
            )
        named = dict(example)
        file, source = named.pop("file"), "No `file` is set, so this section runs on an example"
        if isinstance(file, str):
            file, source = load_dataset(file), f"{source}, `{file}`"
        source += ". It has"
    else:
        source = "We read"

    if design == "raters":
        if not named.keys() & {"rater", "members"}:
            return _does_not_suit(
                "This lesson needs to know who made each rating. Set `rater` to that column, or "
                "`members` to a list of columns, one for each rater. If each subject had raters of "
                f"their own, the one-way ICC of {_START} is the one to use."
            )
        named.setdefault("form", "agreement")  # which makes raters of the members' columns

    study = report.from_notebook({"file": file, **named})
    fit = study.fit
    if design == "raters":
        counted = f"**{plural(fit.n_observations, 'rating')}** of "
        counted += f"**{plural(fit.n_clusters, 'subject')}**"
    else:
        counted = f"**{plural(fit.n_observations, 'member')}** in "
        counted += f"**{plural(fit.n_clusters, 'cluster')}**"
    left_out = f", after leaving out {plural(fit.n_dropped, 'row')} with a missing value"
    say(
        f"{source} {counted}{left_out if fit.n_dropped else ''}. "
        f"The estimate of the ICC{', common to the groups,' if 'group' in named else ''} is "
        f"**{fit.estimate:z.4f}**."
    )
    for note in study.notes:
        if note.severity == "caution":
            say(f"> **Caution.** {literal(note)}")

    if fit.kind not in kinds:
        outcome, suitable = _KINDS[fit.kind]
        return _does_not_suit(
            f"Your outcome is {outcome}, and the methods of this lesson are for "
            f"{_KINDS[kinds[0]][0]}. Use {suitable} for it."
        )
    if needs_group and len(fit.by_group) < 2:
        return _does_not_suit(
            "This lesson compares groups of clusters, and needs at least two groups that each "
            "have an ICC. Set `group` to the column that names them. For a single group, use "
            f"{_KINDS[fit.kind][1]}."
        )
    return OwnData(study.table, _arguments(study.settings, design), fit)


def _does_not_suit(reason: str) -> Any:
    say(f"> **These data do not suit this lesson.** {reason} The rest of this section is skipped.")


def _arguments(settings: Any, design: str) -> dict[str, Any]:
    """A report's column parameters, under the names that the design's function gives them."""
    arguments = {"outcome": settings.members or settings.outcome}
    if design == "raters":
        arguments |= {"subject": settings.cluster, "rater": settings.rater}
        arguments |= {"covariates": settings.covariates}
    elif settings.design == "levels":
        levels = [*settings.within, settings.cluster] if settings.within else settings.cluster
        arguments |= {"cluster": levels, "covariates": settings.covariates, "size": settings.size}
    else:
        names = ("cluster", "size", "counts", "group", "kind")
        arguments |= {name: getattr(settings, name) for name in names}
    return {name: value for name, value in arguments.items() if value is not None}
