"""The skeleton of every report: a function for each section.

Most of a report is the result's own description of itself. A design adds to it through one module,
which has these names:

``DETAILS``
    For the key of a table in the description, a function that yields the pieces to follow it,
    such as a figure. Those under ``"data"`` open the section of details.
``estimators(study)``, ``slow_methods(study)``
    The estimators to compare, and the methods that would take too long on these data.
``checks(study)``, ``diagnostics(study)``
    The rows of the table of checks, and the pieces that follow that table.
``plan(study)``
    The section on planning a next study.
"""

from importlib import metadata

from .._text.errors import plural
from .._text.notes import by_severity
from . import _alternatives, _checks, _levels, _oneway, _raters
from ._markup import Content, Prose, Section, code, described, facts, join, notes, p, strong, tag
from ._study import Study, versions

_DESIGNS = {"one-way": _oneway, "raters": _raters, "levels": _levels}


def heading(study: Study) -> Section:
    """The subtitle, which also says whatever a title of the user's own has displaced."""
    titled = study.settings.title is not None
    of = f"{study.outcome} in " if titled else ""
    where = f", where {study.selection}" if titled and study.selection else ""
    yield p(f"A report on {of}{study.source.name}{where}", class_="subtitle")


def answer(study: Study) -> Section:
    description = study.description
    cautions = by_severity(description.notes)[0]
    elsewhere = [*description.data_notes, *_checks.notes_among_checks(study)]
    yield join(
        *(p(strong("Caution."), " ", caution, class_="care") for caution in cautions),
        p(description.headline, class_="answer"),
        *map(p, description.summary),
        facts(description.facts),
    )
    if intervals := description.table("intervals"):
        yield join(tag("h3", intervals.title), tag("div", described(intervals), class_="stacked"))
    yield notes(note for note in description.notes if note not in elsewhere)


def paragraph(study: Study) -> Section:
    description = study.description
    only = f" Only the rows in which {study.selection} were used." if study.selection else ""
    yield join(
        tag("blockquote", p(description.methods + only)),
        tag("ul", *(tag("li", work) for work in description.references), class_="references"),
    )


def data(study: Study) -> Section:
    fit, n_read = study.fit, len(study.source.table)
    left_out = [
        (n_read - len(study.table), "row", "outside the selection"),
        (fit.n_dropped, "row", "with a missing value"),
        (fit.n_summary_rows, "summary row", "of totals, means or the like"),
    ]
    causes = [f"{plural(count, noun)} {cause}" for count, noun, cause in left_out if count]
    own = study.description.table("data")
    rows = [
        ("File", study.source.name),
        ("Rows of data", f"{n_read:,}"),
        ("Columns used", ", ".join(str(study.column(x).name) for x in study.settings.columns)),
        ("Left out", "; ".join(causes) or "None"),
        *(own.rows if own else ()),
    ]
    yield join(facts(rows), notes(study.description.data_notes))


def details(study: Study) -> Section:
    additions = _DESIGNS[study.settings.design].DETAILS
    if "data" in additions:
        yield from additions["data"](study)
    for table in study.description.tables:
        if table.key not in ("data", "intervals"):
            yield Prose(f"## {table.title}")
            yield described(table)
            if table.key in additions:
                yield from additions[table.key](study)


def methods(study: Study) -> Section:
    design = _DESIGNS[study.settings.design]
    yield from _alternatives.compared(study, design.estimators(study), design.slow_methods(study))


def checks(study: Study) -> Section:
    design = _DESIGNS[study.settings.design]
    yield _checks.tabulated(_checks.with_notes(study, design.checks(study)))
    yield from design.diagnostics(study)


def plan(study: Study) -> Section:
    yield from _DESIGNS[study.settings.design].plan(study)


def provenance(study: Study) -> Section:
    settings = study.settings
    chosen = {"kind": study.fit.kind, "method": study.fit.method, "interval": study.interval.method}
    parameters: list[Content] = []
    for name, value in (settings.chosen() | chosen).items():
        if name not in ("file", "seed", "title"):
            shown = ", ".join(value) if isinstance(value, list) else value
            parameters.append(tag("li", code(f"{name}: {shown}")))
    # The example is stored with the project, and must read the same on every machine.
    software = "Listed in a report on your own file"
    if not settings.is_example:
        used = versions() | {"matplotlib": metadata.version("matplotlib")}
        software = ", ".join(f"{name} {version}" for name, version in used.items())
    yield facts(
        [
            ("File", study.source.name),
            ("Its SHA-256", code(study.source.sha256 or "not available")),
            ("Parameters", tag("ul", *parameters, class_="parameters")),
            ("Random seed", str(settings.seed)),
            ("Versions", software),
        ]
    )
