"""The table of a report's parameters, and the checks that involve more than one of them.

Each parameter is declared once, as a field of :class:`Settings`. The commands make their flags
from that table, and ``tools/report_parameters.py`` writes it into the report's notebook and into
``docs/reports.md``.
"""

import ast
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import pandas as pd

from .._tables.frames import as_frame
from .._text.errors import check_choice, listing, suggest
from . import _values as check

EXAMPLE = {"outcome": "affected", "cluster": "class", "size": "size", "group": "arm"}

# The headings under which the help, the notebook and the manual list the parameters.
COLUMNS = "Data and columns"
RATERS = "Raters or retests"
LEVELS = "Covariates and levels"
METHODS = "Methods"
READING = "Reading a file that leaves these in doubt"  # these go to ``read_table``


class Parameter(NamedTuple):
    """A row of the table.

    Attributes
    ----------
    heading, meaning : str
        Where it is listed, and what is said of it there.
    check : callable
        One of the functions of ``_values``.
    shown_as : str
        What stands for its value in the help: ``--sheet NAME``.
    flags : dict, optional
        Flags that take no value, each with the value that it sets. By default there is one flag,
        spelt like the parameter, which takes a value.
    designs : tuple of str
        The designs that can use it. If it is given for another, that is an error.
    """

    heading: str
    meaning: str
    check: Callable[[str, Any], Any] = check.text
    shown_as: str = "COL"
    flags: Mapping[str, Any] | None = None
    designs: tuple[str, ...] = ("one-way", "raters", "levels")

    @property
    def takes_list(self) -> bool:
        """Whether its flag takes several words."""
        lists = (check.texts, check.texts_or_numbers, check.two_or_more, check.list_or_mapping)
        return self.check in lists


def _row(*columns: Any, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"row": Parameter(*columns, **more)})


@dataclass(frozen=True)
class Settings:
    """What to read and how to analyse it. With no ``file``, the bundled example."""

    file: str | None = _row(COLUMNS, "the data file; in a notebook, also a DataFrame")
    outcome: str | None = _row(COLUMNS, "the column of what was measured or, with size, counted")
    cluster: str | None = _row(COLUMNS, "the column that names each row's family, class or clinic")
    size: str | None = _row(
        COLUMNS,
        "the column of cluster sizes, if each row is a cluster",
        designs=("one-way", "levels"),
    )
    counts: list[str] | None = _row(
        COLUMNS,
        "in place of outcome: the columns that count the members at each level",
        check.two_or_more,
        designs=("one-way",),
    )
    members: Any = _row(
        COLUMNS,
        "in place of outcome: members or raters side by side; with repeats, A=a1,a2 B=b1,b2",
        check.list_or_mapping,
        designs=("one-way", "raters"),
    )
    group: str | None = _row(
        COLUMNS,
        "the column of groups to pool and compare, such as a trial's arms",
        designs=("one-way",),
    )
    paired: bool | None = _row(
        COLUMNS,
        "true if the groups were measured on the same subjects, such as two devices",
        check.truth,
        flags={"--paired": True},
        designs=("one-way",),
    )
    by: str | None = _row(COLUMNS, "a column that splits the rows, for a report on each value")
    by_value: str | None = _row(
        COLUMNS, "use only the rows that have this value in the column by", shown_as="VALUE"
    )

    subject: Any = _row(  # its value is moved to ``cluster``
        RATERS,
        "the column or columns that name who was rated, such as patient and eye",
        check.one_or_more,
    )
    rater: str | None = _row(RATERS, "the column that names each row's rater, device or occasion")
    form: str | None = _row(
        RATERS,
        "agreement (the default), consistency or one-way; or a name such as ICC(3,1)",
        shown_as="FORM",
    )
    average: bool | None = _row(
        RATERS,
        "give the reliability of the raters' mean, and not of one rating",
        check.truth,
        flags={"--average": True},
    )
    fixed_raters: bool | None = _row(
        RATERS,
        "true if only these raters matter, as in a retest; false if they are a sample",
        check.truth,
        flags={"--fixed-raters": True, "--random-raters": False},
    )
    raters_in_rows: bool | None = _row(
        RATERS,
        "each row is a rater, and the columns in members are the subjects",
        check.truth,
        flags={"--raters-in-rows": True},
    )

    covariates: list[str] | None = _row(
        LEVELS, "the columns to adjust for", check.texts, designs=("levels", "raters")
    )
    within: list[str] | None = _row(
        LEVELS,
        "the columns of the levels above the cluster, outermost first",
        check.texts,
        designs=("levels",),
    )
    scale: str | None = _row(
        LEVELS,
        "latent, for a binary outcome's ICC in a logistic model",
        shown_as="SCALE",
        designs=("levels",),
    )

    kind: str | None = _row(
        METHODS, "continuous, ordinal, binary or categorical; inferred by default", shown_as="KIND"
    )
    method: str = _row(
        METHODS,
        "the estimator: anova by default, or REML for a design that has no ANOVA",
        shown_as="NAME",
        default="anova",
    )
    interval: str | None = _row(
        METHODS,
        "the confidence interval: auto by default; textbook is what other software prints",
        shown_as="NAME",
    )
    null_icc: float | None = _row(
        METHODS,
        "also test whether the ICC is above this value, such as 0.75",
        check.icc_value,
        "ICC",
    )
    comparison: str | None = _row(
        METHODS,
        "the test that the groups' ICCs are equal; auto by default",
        shown_as="NAME",
        designs=("one-way",),
    )
    pooling: str | None = _row(
        METHODS,
        "inverse-variance, to weight the groups by that rule",
        shown_as="NAME",
        designs=("one-way",),
    )
    confidence_level: float = _row(
        METHODS,
        "0.95 by default; it also sets the level of the tests",
        check.probability,
        "P",
        default=0.95,
    )
    seed: int = _row(
        METHODS,
        "for the methods that draw random numbers; 0 by default",
        check.whole_number,
        "N",
        default=0,
    )
    title: str | None = _row(METHODS, "the report's heading", shown_as="TEXT")

    encoding: str | None = _row(READING, "such as cp1250", shown_as="NAME")
    separator: str | None = _row(
        READING, "between fields: a character, tab or space", shown_as="CHAR"
    )
    decimal: str | None = _row(READING, "the decimal mark: . or ,", shown_as="CHAR")
    thousands: str | None = _row(
        READING, "the mark between thousands; '' for none", shown_as="CHAR"
    )
    header_row: int | None = _row(
        READING, "the line that holds the column names, counting from 1", check.whole_number, "N"
    )
    header: bool | None = _row(
        READING,
        "false if the columns have no names; they are then called 1, 2 and so on",
        check.truth,
        flags={"--no-header": False},
    )
    sheet: str | None = _row(
        READING,
        "a workbook's sheet: its name, or its position from 1",
        check.text_or_number,
        "NAME",
    )
    missing: list[str] | None = _row(
        READING, "further codes for a missing value", check.texts_or_numbers, "TEXT"
    )
    text: list[str] | None = _row(
        READING, "the columns to keep as typed, though they look like numbers", check.texts
    )
    fill_down: list[str] | None = _row(
        READING, "the columns whose labels are written once for each block of rows", check.texts
    )
    keep_rows: list[str] | None = _row(
        READING,
        "the lines that are data, whatever they look like: 18, 20-22 or all",
        check.texts_or_numbers,
        "LINE",
    )
    skip_rows: list[str] | None = _row(
        READING, "the lines that are not data", check.texts_or_numbers, "LINE"
    )

    as_is: bool | None = _row(
        READING,
        "take every row as data, and every label as typed: judge no row and merge no label",
        check.truth,
        flags={"--as-is": True},
    )

    table: Any = field(default=None, compare=False, repr=False)  # a DataFrame given as ``file``

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Check values from any source. None leaves a parameter at its default."""
        check_names(values)
        values, table = dict(values), None
        if hasattr(values.get("file"), "shape") or isinstance(values.get("file"), Mapping):
            table = as_frame(values.pop("file"))
            if values.get("by_value") is not None:  # as the table holds it, and not as typed
                values["by_value"] = str(values["by_value"])
        given = _checked(values)
        outcomes = [name for name in OUTCOME_ROLES if name in given]
        if len(outcomes) > 1:
            raise ValueError(f"Give only one of {listing(outcomes)}: each names the outcome.")
        if "by_value" in given and "by" not in given:
            raise ValueError("by_value needs by, the column in which to look for that value.")
        if "file" not in given and table is None:
            if given.keys() & {*outcomes, *EXAMPLE, *names_under(READING)}:
                raise ValueError("Name the data file too, in the parameter 'file'.")
            given |= EXAMPLE
        if "subject" in given:
            if "cluster" in given:
                raise ValueError("subject is another name for cluster: give only one of them.")
            given["cluster"] = given.pop("subject")
        check_choice("scale", given.get("scale", "observed"), ("observed", "latent"))
        settings = cls(**given, table=table)
        settings._check_design()
        return settings

    @classmethod
    def from_notebook(cls, variables: Mapping[str, Any]) -> Self:
        """Read a notebook's variables, refusing a misspelt one, of which papermill only warns.

        A notebook saved by an earlier release declares fewer parameters. A variable of the user's
        that has the name of a later one is left alone.
        """
        cells = [cell for cell in variables.get("In", []) if cell.startswith("# Parameters")]
        assigned = [_assigned(cell) for cell in cells]
        check_names(assigned[-1] if cells else [])
        declares_all = any(cell.startswith("# Parameters. ") for cell in cells)
        declared = set().union(*assigned) if declares_all else PARAMETERS
        return cls.of({name: variables.get(name) for name in PARAMETERS if name in declared})

    def chosen(self) -> dict[str, Any]:
        """The parameters that have a value."""
        return {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these parameters that have a value, as keyword arguments."""
        return {name: value for name, value in self.chosen().items() if name in names}

    @property
    def is_example(self) -> bool:
        return self.file is None and self.table is None

    @property
    def design(self) -> str:
        """A parameter for raters makes it ``"raters"``, and one for levels ``"levels"``."""
        if self._given_under(RATERS) or isinstance(self.members, dict):
            return "raters"
        return "levels" if self._given_under(LEVELS) else "one-way"

    def _given_under(self, heading: str) -> list[str]:
        idle = [
            ("average", False),
            ("raters_in_rows", False),
            ("scale", "observed"),
        ]  # these say what the default says
        chosen = [name for name, value in self.chosen().items() if (name, value) not in idle]
        return [name for name in names_under(heading) if name in chosen]

    def _check_design(self) -> None:
        design = self.design
        if isinstance(self.cluster, list) and design != "raters":
            raise ValueError("Several columns can name a subject only with raters. Name rater too.")
        given = [name for name in self.chosen() if (name, self.scale) != ("scale", "observed")]
        if unused := [name for name in given if design not in PARAMETERS[name].designs]:
            chosen_by = self._given_under(RATERS if design == "raters" else LEVELS) or ["members"]
            remedy = "Leave one or the other out."
            if "group" in unused:
                remedy = "For each group's own result, name its column as by."
            raise ValueError(
                f"{listing(unused)} cannot be combined with {listing(chosen_by)}. {remedy}"
            )

    @property
    def outcome_columns(self) -> list[str]:
        return _flat([self.outcome, self.counts, self.members])

    @property
    def labels(self) -> list[str]:
        """The columns that name things, and so are read as text."""
        return _flat([self.cluster, self.group, self.by, self.rater, self.within])

    @property
    def columns(self) -> list[str]:
        """Every column in use."""
        return _flat([self.labels, self.outcome_columns, self.size, self.covariates])


PARAMETERS: dict[str, Parameter] = {
    column.name: column.metadata["row"] for column in fields(Settings) if column.metadata
}
OUTCOME_ROLES = ("outcome", "members", "counts")  # each names the outcome, so only one is given


def names_under(heading: str) -> list[str]:
    return [name for name, row in PARAMETERS.items() if row.heading == heading]


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in PARAMETERS:
            advice = suggest(name, PARAMETERS) or f" The parameters are {', '.join(PARAMETERS)}."
            raise ValueError(f"There is no parameter '{name}'.{advice}")


def _checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values in their proper types, without those that are empty."""
    given = {}
    for name, value in values.items():
        value = list(value) if isinstance(value, tuple | pd.Index) else value
        empty = isinstance(value, list | str) and not value
        meaningful = name in ("thousands", "missing") and isinstance(value, str)
        if value is not None and (meaningful or not empty):
            given[name] = PARAMETERS[name].check(name, value)
    return given


def _assigned(source: str) -> list[str]:
    """The names to which a cell gives values."""
    names = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)]
    return [node.id for node in names if isinstance(node.ctx, ast.Store)]


def _flat(columns: Any) -> list[str]:
    """The names in any nesting of lists and mappings."""
    if isinstance(columns, dict):
        columns = list(columns.values())
    if isinstance(columns, list):
        return [name for item in columns for name in _flat(item)]
    return [] if columns is None else [columns]
