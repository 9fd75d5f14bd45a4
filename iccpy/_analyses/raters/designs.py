"""Cautions that a rater study may have another design than the one that was described."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._maths.raters import repeats
from ..._maths.raters.two_way import ERROR, SUBJECT
from ..._maths.summaries import Array
from ..._tables.frames import shell_word
from ..._text.errors import listing
from ..._text.notes import Note, caution, info
from .study import RaterStudy, rounded_df

_RARELY = 0.001  # the chance that plain repeats of normal ratings fail each test
# A large study can show a difference that is too small to matter. So a column must also remove a
# tenth of the variance between repeats, and the interaction's F must also be below one half.
_LEFT_BY_COLUMN, _LOW_F = 0.9, 0.5
# A column that labels the repeats was laid out in advance: this share of the ratings are in
# combinations of subject, rater and label that all have one size. Another measurement is not.
_REGULAR = 0.9
_SHARED = 0.75  # and raters share its labels, so they number at most this share of the ratings
_MOST_RATINGS, _MOST_COLUMNS = 20_000, 100  # that are searched for such a column
# With more raters than subjects, a table looks transposed if that would raise the ICC by this much.
_GAIN = 0.3
_MOST_LISTED = 12  # columns in the call that a caution shows


def about_design(study: RaterStudy) -> Iterator[Note]:
    if study.obstacle:
        return
    if study.repeated:
        yield from _unlike_repeats(study)
    if study.ratings.raters_in_columns:
        yield from list(_transposed(study)) or _wide_repeats(study)


def about_units(study: RaterStudy, method: str) -> list[Note]:
    """Whether an interval allows for subjects that share an independent unit."""
    if study.n_units == study.n:
        return []
    first = study.ratings.subject_columns[0]
    nested = f"The {study.n:,} subjects belong to {study.n_units:,} independent units ('{first}')."
    if method in ("robust", "fixed"):
        return [info("independent-units", f"{nested} The interval allows for that.")]
    text = "This interval takes the subjects to be independent, so it can be far too short."
    return [caution("independent-units", f"{nested} {text} Quote that of method 'auto'.")]


class _Cause(NamedTuple):
    """A column that explains part of the differences between repeats.

    ``left`` is the share of their variance that it leaves. It is ``by_subject`` if its effect
    differs from subject to subject, as that of an occasion or an eye does.
    """

    left: float
    name: Any
    by_subject: bool


def _labels_repeats(cell: Array, label: Array, subject_label: Array) -> bool:
    """Whether a column could name the occasion or the condition of each repeat."""
    repeated = np.bincount(cell)[cell] > 1
    sizes = np.unique((cell * (label.max() + 1) + label)[repeated], return_counts=True)[1]
    regular = np.bincount(sizes, sizes).max(initial=0) >= _REGULAR * max(repeated.sum(), 1)
    return bool(regular and len(np.unique(subject_label)) <= _SHARED * cell.size)


def _causes(study: RaterStudy) -> Iterator[_Cause]:
    """Try each column that does not already name the subject or the rater."""
    ratings, source = study.ratings, study.ratings.source
    # The first subjects of a large study are enough.
    rows = np.argsort(ratings.rows[1], kind="stable")[:_MOST_RATINGS]
    values, subject, cell = study.adjusted[rows], ratings.rows[1][rows], study.cells.cell[rows]
    plain = repeats.remainder(values, cell, cell)
    covariates = [covariate.name for covariate in ratings.covariates]
    outcomes = [column.name for column in source.numbers]

    def explains(smaller: repeats.Remainder, larger: repeats.Remainder) -> bool:
        material = larger.mean_square < _LEFT_BY_COLUMN * smaller.mean_square
        return material and repeats.f_test(smaller, larger) < _RARELY

    others = [(name, column) for name, column in source.table.items() if name not in outcomes]
    for name, column in others[:_MOST_COLUMNS]:
        label = pd.factorize(column.iloc[ratings.positions[rows]].astype(str))[0] + 1
        subject_label = subject * (label.max() + 1) + label
        if not _labels_repeats(cell, label, subject_label):
            continue
        shifted = repeats.remainder(values, cell, label)
        by_subject = repeats.remainder(values, cell, subject_label)
        if explains(shifted, by_subject):
            yield _Cause(by_subject.mean_square / plain.mean_square, name, True)
        elif name not in covariates and explains(plain, shifted):
            yield _Cause(shifted.mean_square / plain.mean_square, name, False)


def _unlike_repeats(study: RaterStudy) -> Iterator[Note]:
    fit, ratings = study.fit("agreement"), study.ratings
    if fit.counted[0] or not fit.variances[-1, 0]:
        return  # too few differences to show a pattern
    start = "A rater's several ratings of one subject were taken as plain repeats, but they differ"
    effect = "That counts real differences as error, and can make the ICC far too low."
    if cause := min(_causes(study), key=lambda each: each.left, default=None):
        if cause.by_subject:
            columns = [*ratings.subject_columns, cause.name]
            flags = " ".join(f"--subject {shell_word(name)}" for name in columns)
            remedy = f"If each '{cause.name}' is a thing to be rated, set subject={columns!r}"
        else:
            columns = [*(covariate.name for covariate in ratings.covariates), cause.name]
            flags = " ".join(["--covariates", *map(shell_word, columns)])
            remedy = f"To adjust for it, set covariates={columns!r}"
        yield caution(
            "unlike-repeats",
            f"{start} systematically: column '{cause.name}' explains {1 - cause.left:.0%} of the "
            f"variance between them. {effect} {remedy} ({flags}).",
        )
        return
    f, *df, pvalue = np.hstack(fit.interaction_test())
    if f < _LOW_F and pvalue < _RARELY:
        yield caution(
            "unlike-repeats",
            f"{start} more than different raters' ratings do: F{rounded_df(df)} = {f:.2f} for the "
            f"interaction, where 1 or more is expected. {effect} If they were made on different "
            "occasions or of different parts, give each rating a row, and name that column as a "
            f"second subject column: subject={[*ratings.subject_columns, 'occasion']!r}.",
        )


def _as_raters_with_repeats(names: list[Any]) -> dict[str, list[Any]]:
    """Group column names such as a_1, a_2, b_1 and b_2 by rater; or {} if they form no such grid.

    A name is cut in two between its words and numbers. In a grid, each part occurs with at least
    two of the other. The rater is the first part, unless only that one holds a number.
    """
    words = [re.findall(r"[^\W\d_]+|\d+", str(name)) for name in names]
    for cut in range(1, max(map(len, words))):
        # A rater's first column may have no ending, as when a repeated name is read as a, a.1.
        cuts = [max(len(each) - cut, 1) for each in words]
        heads = ["".join(each[:at]) for each, at in zip(words, cuts, strict=True)]
        tails = ["".join(each[at:]) for each, at in zip(words, cuts, strict=True)]
        recurring = all(min(map(parts.count, parts)) > 1 for parts in (heads, tails))
        if recurring and min(len(set(heads)), len(set(tails))) > 1:
            numbered = [any(map(str.isdigit, "".join(parts))) for parts in (heads, tails)]
            groups = defaultdict(list)
            for rater, name in zip(
                tails if numbered[0] > numbered[1] else heads, names, strict=True
            ):
                groups[rater].append(name)
            return dict(groups)
    return {}


def _wide_repeats(study: RaterStudy) -> Iterator[Note]:
    groups = _as_raters_with_repeats(list(study.ratings.raters[:_MOST_COLUMNS]))
    if not groups:
        return
    shown = dict(list(groups.items())[: max(_MOST_LISTED * len(groups) // study.k, 2)])
    words = (f"{rater}={','.join(map(str, columns))}" for rater, columns in shown.items())
    more = ", and so on for the others" * (len(shown) < len(groups))
    yield caution(
        "wide-repeats",
        f"The {study.k} columns were taken as {study.k} raters, but their names suggest "
        f"{len(groups)} raters with repeats. Raters agree with themselves better than with others, "
        f"so that would make the ICC too high. If so, give each rater its columns: {shown!r} "
        f"(--members {' '.join(map(shell_word, words))}){more}.",
    )


def _transposed(study: RaterStudy) -> Iterator[Note]:
    if study.k <= study.n:
        return
    variances = study.fit("agreement").variances[:, 0]
    as_given, transposed = variances[:2] / ((SUBJECT + ERROR["agreement"]) @ variances)
    if transposed - as_given > _GAIN:
        yield caution(
            "transposed",
            f"The table was read as {study.n} subjects in its rows and {study.k} raters in its "
            f"columns ({listing(study.ratings.raters, 3)}), but the columns differ far more than "
            "the rows, so it looks transposed. If each row is a rater, set raters_in_rows=True "
            f"(--raters-in-rows). The agreement of one rating is then {transposed:.3f}.",
        )
