"""Turn a typed column into cells, with the labels, order and missing codes of its file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._tables.cells import MISSING, NO_ANSWER
from .._tables.labels import rounded_labels
from .._text.errors import listing, plural
from .._text.notes import Note, caution, info
from ._common import Column, spell
from ._options import Options, option


@dataclass
class Declared:
    """What a file says of one column."""

    labels: dict[Any, str] = field(default_factory=dict)
    missing: list[dict[str, Any]] = field(default_factory=list)  # spans from "lo" to "hi"
    measure: str = ""  # SPSS's "nominal", "ordinal" or "scale"


def as_columns(name: str, series: pd.Series, declared: Declared, options: Options) -> list[Column]:
    """The column and, if it has labelled codes that can be read in two ways, the other reading."""
    notes: list[Note] = []
    if declared.missing and "" not in options.missing:
        gone = np.logical_or.reduce([series.between(x["lo"], x["hi"]) for x in declared.missing])
        if gone.any():
            notes.append(_counted(name, gone, "declares", list(map(spell, series[gone].unique()))))
            series = series.mask(gone)
    labels = {code: spell(label) for code, label in declared.labels.items() if spell(label)}
    if labels:
        series = _without_labelled_missing(name, series, labels, options, notes)

    numeric = series.dtype.kind in "iuf"
    if numeric and series.dtype != np.float32 and not (labels or options.keeps_text(name)):
        values = series.to_numpy(dtype=float, na_value=np.nan)
        if (np.abs(values - np.rint(values)) > 0).any():  # measurements need no spelling out
            return [Column(name, numbers=values.copy(), notes=notes)]
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists, or other nested values
        codes, distinct = pd.factorize(series.map(str))
    values_seen = list(distinct.to_numpy() if numeric else distinct)  # float32 keeps its own digits
    spellings = [
        x if options.as_is and type(x) is str and x.strip() else spell(x) for x in values_seen
    ]
    column = Column.of(name, [*spellings, ""], series.dtype.kind == "f", codes)
    column.notes, column.label_notes = notes, rounded_labels(name, distinct)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        column.levels, column.order = list(map(spell, series.dtype.categories)), "declared"
    coded = [x for x in values_seen if labels and spell(x) not in options.missing_in(name)]
    words = {code: labels[code] for code in coded if code in labels}
    if not words:
        return [column]
    if len(set(words.values())) < len(coded):
        pairs = listing([f"{spell(code)} = {word}" for code, word in words.items()], 3)
        text = f"was read as its codes, since its value labels ({pairs}) do not tell them all apart"
        notes.append(info("value-labels", f"Column '{name}' {text}."))
        return [column]

    shown = [words.get(code, spell(code)) for code in values_seen]
    worded = Column.of(name, [*shown, ""], False, codes)
    worded.levels = [labels[code] for code in sorted(labels, key=lambda x: (type(x) is str, x))]
    reading, other = "value labels", None
    if numeric and len(words) > 2:
        if declared.measure == "scale" and not options.keeps_text(name):
            worded.name = f"{name} (labels)"
            text = (
                f"its codes, since the file declares a scale. For categories, use '{worded.name}'"
            )
            notes.append(info("value-labels", f"Column '{name}' was read as {text}."))
            return [column, worded]
        if declared.measure != "nominal":
            worded.order = "declared" if declared.measure == "ordinal" else "assumed"
        other = Column(
            f"{name} (codes)", column.spellings, column.codes, column.stored, None, notes
        )
        reading += f". Its codes are in column '{other.name}'"
    worded.notes = [*notes, info("value-labels", f"Column '{name}' was read as its {reading}.")]
    return [worded, other] if other else [worded]


def _counted(name: str, gone: Any, verb: str, codes: list[str]) -> Note:
    return info(
        "missing",
        f"In column '{name}', {plural(gone.sum(), 'value')} that the file {verb} missing "
        f"({listing(codes)}) counted as such. To keep them, give {option('missing', '')}.",
    )


def _without_labelled_missing(
    name: str, series: pd.Series, labels: dict[Any, str], options: Options, notes: list[Note]
) -> pd.Series:
    """Blank the codes whose label means "no value", unless they stand in line with the others.

    "Missing" may be said of a tooth, and "No response" of a treatment.
    """
    given = {entry.casefold() for entry in options.missing_in(name)}
    present = series.dropna().unique()
    present = list(present) if series.dtype.kind in "iuf" else []
    worded = [x for x in labels if NO_ANSWER.search(labels[x]) or labels[x].lower() in MISSING]
    others = sorted({*present, *labels} - {*worded} - {x for x in labels if type(x) is str})
    step = np.diff(others).min() if len(others) > 1 else np.inf
    gone = [code for code in labels if labels[code].casefold() in given]
    by_code = [code for code in labels if spell(code) in given]  # removed with the user's others
    for code in sorted({*worded} & {*present} - {*gone, *by_code}) if "" not in given else ():
        inside = bool(others) and others[0] < code < others[-1]
        beyond = not others or max(others[0] - code, code - others[-1]) > step
        apart = (
            beyond or code < 0 <= others[0] or (code in (9, 99, 999) and step < code > others[-1])
        )
        bare = labels[code].lower() in MISSING and not inside
        pair = f"{spell(code)} = {labels[code]}"
        if apart or bare:
            gone.append(code)
        if not apart:
            remedy = option("missing", "" if bare else f"{name}={spell(code)}")
            done = "counted as missing. If it is" if bare else "kept. If it is not"
            text = (
                f"In column '{name}', the code {pair} is labelled like a missing value but stands "
                f"in line with the other codes, and was {done} a real answer, give {remedy}."
            )
            notes.append(caution("missing-code", text))
    if (rows := series.isin(gone)).any():
        pairs = [f"{spell(code)} = {labels[code]}" for code in gone if code in series.to_numpy()]
        notes.append(_counted(name, rows, "labels as", pairs))
    for code in {*gone, *by_code * (not options.keeps_text(name))} | {
        x for x in worded if x not in present and type(x) is not str
    }:
        del labels[code]  # no level of the scale
    return series.mask(rows)
