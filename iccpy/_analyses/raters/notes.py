"""What to tell the user about a rater study."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._maths.raters import two_way
from ..._maths.raters.two_way import ERROR, SUBJECT
from ..._maths.summaries import Array
from ..._text.errors import listing, plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import f_ratio
from ..shared_notes import DOMINANT, dominant_unit, not_converged
from .study import RaterStudy

SHIFTED = 0.01  # the p-value below which the raters' means are said to differ
FEW_SUBJECTS = 10
FEW_REPEATS = 5
SHORT_SCALE = 11  # points; ratings on such a scale share their units, and have no far tails
_RARELY = 0.001  # the chance that normal ratings get each caution about a rater
_MOST_CHECKED = 30  # raters; among hundreds some are always odd, and no one of them matters
_OTHER_SCALE = 3  # the ratio of two raters' standard deviations that suggests other units
# The estimate's variance, over that for normal ratings, above which the tails are called heavy.
# Chance adds about 30/n to it among n subjects, and fewer than 20 cannot show it at all.
_HEAVY_TAILS, _TAILS_BY_CHANCE, _FEWEST_FOR_TAILS = 3, 30, 20
_MARGIN = 0.9  # the share of a threshold below which a table is sure to get no caution


def about_study(study: RaterStudy, form: str, average: bool) -> Iterator[Note]:
    yield from _about_design(study, form, average)
    yield from _about_estimate(study, form)
    yield from _about_subjects(study, form)
    if not study.obstacle:
        yield from _about_shifts(study, form)
        yield from _about_raters(study)
    if not study.converged:
        remedy = "Look for a rater or a subject whose ratings are on another scale."
        yield not_converged("convergence", remedy)


def needs_no_caution(tables: Array, form: str) -> Array:
    """Which complete tables, of shape (batch, subjects, raters), are well short of every caution.

    ``icc_table`` analyses these together, and each of the others alone. So a new caution on
    complete tables needs a line here.
    """
    crossed, n = two_way.complete(tables), tables.shape[1]
    fit = two_way.complete(tables, one_way=True) if form == "one-way" else crossed
    squares_by_subject = fit.by_subject.between, fit.by_subject.within
    largest_share = np.max([each.max(-1) / each.sum(-1) for each in squares_by_subject], axis=0)
    centred = tables - tables.mean(1, keepdims=True)
    others = centred.sum(2, keepdims=True) - centred
    spreads = np.sqrt((centred**2).sum(1))
    correlations = (centred * others).sum(1) / spreads / np.sqrt((others**2).sum(1))
    return (
        (largest_share < _MARGIN * DOMINANT)
        & (fit.inflation < _MARGIN * _HEAVY_TAILS)
        & (fit.counted == 0)
        & (correlations.min(1) > -2 / np.sqrt(n))  # within two standard errors of 0, or above
        & (spreads.max(1) < _MARGIN * _OTHER_SCALE * spreads.min(1))
        & ((form != "one-way") | (_MARGIN * crossed.shift_test()[3] > SHIFTED))
    )


def _about_design(study: RaterStudy, form: str, average: bool) -> Iterator[Note]:
    counts, unit = study.counts(form), "ratings" if form == "one-way" else "raters"
    if np.ptp(counts):
        yield info(
            "unequal-raters",
            f"Subjects have from {counts.min():,} to {counts.max():,} {unit}, and every rating "
            f"was used. In the ICCs of a mean, k is {study.harmonic_k(form):.4g}: the harmonic "
            "mean of those numbers.",
        )
    if study.repeated:
        yield from _about_repeats(study, form, average)
    if form == "one-way" or study.table is not None:
        return
    if form == "consistency" and counts.min() < study.k:
        yield info(
            "different-raters",
            "Not every rater rated every subject. Consistency leaves out the raters' shifts, so "
            "it describes ratings that have been corrected for them. If raw ratings by different "
            "raters will be compared, quote agreement.",
        )
    if study.teams > 1:
        yield info(
            "rater-teams",
            f"The raters fall into {study.teams:,} teams that share no subject. The model "
            "divides any difference between teams among raters and subjects, and so assumes that "
            "subjects were given to teams at random.",
        )


def _about_repeats(study: RaterStudy, form: str, average: bool) -> Iterator[Note]:
    cells = study.cells
    again = np.flatnonzero(cells.count > 1)
    subject = study.ratings.subjects[cells.subject[again[0]]]
    rater = study.ratings.raters[cells.rater[again[0]]]
    which = (
        f"A rater rated the same subject more than once in {plural(again.size, 'case')}, such as "
        f"rater '{rater}' and subject '{subject}'"
    )
    if cells.squares.sum() <= 1e-24 * cells.mean.var():
        yield caution(
            "repeats",
            f"{which}, and always gave the same value. If those rows are duplicates, remove them: "
            "they make the intra-rater reliability 1.",
        )
    elif again.size < min(FEW_REPEATS, cells.count.size / 2):
        yield caution(
            "repeats",
            f"{which}. Make sure that no label is mistyped. So few repeats say little of the "
            "intra-rater reliability.",
        )
    if form == "one-way":
        yield caution(
            "one-way-repeats",
            "The one-way form takes a rater's repeats for different raters, so it can overstate "
            "how well raters agree. The agreement form keeps the two apart.",
        )
    elif average:
        yield info("repeats", "The mean is of one rating by each of k raters, without repeats.")


def _about_estimate(study: RaterStudy, form: str) -> Iterator[Note]:
    fit = study.fit(form)
    variances, estimate = fit.variances[:, 0], fit.estimate(SUBJECT, SUBJECT + ERROR[form])[0]
    if ERROR[form] @ variances == 0:
        apart = ", apart from constant shifts" * (form == "consistency")
        yield caution(
            "no-error",
            f"The ratings of a subject never differ{apart}, so the ICC is 1. A sample cannot show "
            "that raters never disagree. Make sure that they worked independently, and that no "
            "column is a copy of another.",
        )
    elif fit.counted[0]:
        yield caution(
            "few-disagreements",
            f"The ratings differ for only {plural(fit.disagreements.count[0], 'subject')} of "
            f"{study.n:,}, so the amount of error is poorly known. The 'robust' and 'fixed' "
            "intervals allow for that, and the textbook interval is too short. Report the number "
            "of disagreements beside the ICC.",
        )
    elif estimate <= 0:
        sign = "negative" if estimate < 0 else "0"
        yield info(
            "negative",
            f"The estimate is {sign}: the subjects differ no more than the raters' disagreement "
            "would make them by chance. Either the subjects are much alike, or the ratings are "
            "mostly noise, or one rater's scale is reversed.",
        )
    if estimate < -1 / max(study.harmonic_k(form) - 1, 1e-9) + 1e-12:
        yield info("negative", "At so low an estimate, the ICC of a mean has no finite value.")
    if study.n < FEW_SUBJECTS:
        yield info(
            "few-subjects",
            f"With only {study.n} subjects the ICC is imprecise, and its interval relies on "
            "the ratings being normally distributed.",
        )


def _largest_shift(study: RaterStudy) -> str:
    """The rater who is furthest from the others, and by how much, as a clause."""
    raters, k = study.raters, study.k
    # Plain means compare raters fairly only if each rated every subject equally often.
    counts = study.cells.count if study.table is None else np.ones(study.n * k)
    balanced = counts.size == study.n * k and not np.ptp(counts) and not study.effects
    levels = raters["mean" if balanced else "shift"].to_numpy()
    place = int(levels.argmax() if k == 2 else np.abs(levels - levels.mean()).argmax())

    def above_the_others(values: Array) -> float:
        return float(values[place] - np.delete(values, place).mean())

    gap = above_the_others(levels)
    others = f"'{raters.index[1 - place]}'" if k == 2 else "the others"
    side = "higher" if gap > 0 else "lower"
    clause = f"rater '{raters.index[place]}' rates {abs(gap):.3g} {side} than {others} on average"
    if balanced:
        return clause
    allowed = "the covariates" if study.effects else "which subjects each one rated"
    plain = abs(above_the_others(raters["mean"].to_numpy()))
    return (
        f"{clause}. That is the model's estimate, which is shrunk towards 0 and allows for "
        f"{allowed}; the plain means differ by {plain:.3g}"
    )


def _about_shifts(study: RaterStudy, form: str) -> Iterator[Note]:
    fit, test = study.fit("agreement"), study.shift_test
    if test is None or test.pvalue >= SHIFTED:
        return
    agreement, consistency = (
        fit.estimate(SUBJECT, SUBJECT + ERROR[each])[0] for each in ("agreement", "consistency")
    )
    pvalue = f"p = {test.pvalue:.2g}" if test.pvalue > 1e-10 else "p < 1e-10"
    differ = (
        f"The raters' means differ by more than chance, {f_ratio(test.statistic, test.df)}, "
        f"{pvalue}: {_largest_shift(study)}."
    )
    if not np.isfinite(consistency):
        yield caution("rater-shift", f"{differ} Nothing else varies: each gives only one value.")
    elif form == "one-way":
        yield caution(
            "rater-shift",
            f"{differ} The one-way form assumes that each subject has raters of its own. Set form "
            f"to 'agreement' ({agreement:z.3f} for one rating) or 'consistency' "
            f"({consistency:z.3f}).",
        )
    else:
        yield info(
            "rater-shift",
            f"{differ} Agreement ({agreement:z.3f} for one rating) counts such shifts as error, "
            f"and consistency ({consistency:z.3f}) does not.",
        )


def _about_raters(study: RaterStudy) -> Iterator[Note]:
    """A rater whose scale seems to be reversed, or in other units."""
    if study.k > _MOST_CHECKED:
        return
    raters, n = study.raters, study.shared
    r = raters["correlation"].to_numpy()
    against = special.stdtr(n - 2, r * np.sqrt((n - 2) / (1 - r * r))) < 10 * _RARELY / study.k
    if against.any():
        yield caution(
            "reversed-rater",
            f"The ratings of {listing(raters.index[against])} fall as the other raters' rise. "
            "Check for a reversed scale, or a column that is not a rating.",
        )
    known = raters[(n >= FEW_SUBJECTS) & (raters["sd"] > 0)]["sd"]
    if len(known) > 1 and study.n_values > SHORT_SCALE:
        ratio, df = known.max() / known.min(), n[n >= FEW_SUBJECTS].min() - 1
        if ratio > _OTHER_SCALE and special.fdtrc(df, df, ratio**2) * study.k**2 < _RARELY:
            yield caution(
                "rater-scale",
                f"The ratings of '{known.idxmax()}' are {ratio:.3g} times as spread out as those "
                f"of '{known.idxmin()}'. Every form of the ICC takes the raters to share one "
                "scale: check their units, and that each column is a rating.",
            )


def _about_subjects(study: RaterStudy, form: str) -> Iterator[Note]:
    """One subject that holds most of a sum of squares, as a typo or an outlier does."""
    fit = study.fit(form)
    if study.n_values == 2 or fit.counted[0] or ERROR[form] @ fit.variances[:, 0] == 0:
        return
    parts = fit.by_subject
    disagreement = "the disagreement among raters", parts.within[0], parts.df
    variation = "the variation among subjects", parts.between[0], np.ones(study.n)
    for what, squares, df in (disagreement, variation):
        if dominant := dominant_unit(squares, df, df.sum()):
            i, share = dominant
            yield caution(
                "influential-subject",
                f"Subject '{study.ratings.subjects[i]}' alone makes {share:.0%} of {what}, so the "
                "ICC depends on it and no interval is reliable. Check its ratings; if they are "
                "right, give the ICC with it and without it.",
            )
            return


def few_raters(k: int) -> Note:
    return info(
        "few-raters",
        f"This interval treats the {k} raters as a sample of raters in general. So small a sample "
        "says little about how much raters differ, which can lengthen the interval however many "
        "subjects there are. If only these raters or occasions matter, set fixed_raters=True "
        "(--fixed-raters).",
    )


def fixed_raters(*, stated: bool) -> Note:
    text = "This interval is for these raters or occasions alone, and says nothing of others."
    remedy = " If they stand for raters in general, set fixed_raters=False (--random-raters)."
    return info("fixed-raters", text if stated else text + remedy)


def about_tails(study: RaterStudy, form: str) -> Iterator[Note]:
    fit = study.fit(form)
    heavy = fit.inflation[0] >= _HEAVY_TAILS + _TAILS_BY_CHANCE / study.n
    if study.n < _FEWEST_FOR_TAILS or fit.counted[0] or not heavy:
        return
    finding = (
        f"The estimate's variance is {fit.inflation[0]:.1f} times what it would be with normal "
        "ratings. The 'robust' and 'fixed' intervals are widened for that"
    )
    if study.n_values <= SHORT_SCALE:
        yield info("heavy-tails", f"{finding}.")
    else:
        advice = "If the ratings are skewed, try their logarithms."
        yield caution("heavy-tails", f"{finding}, but can still be too short. {advice}")


TEXTBOOK = info(
    "textbook-interval",
    "The textbook interval for agreement is too short when raters really differ, above all with "
    "few raters and many subjects. Use it to match other software, and quote that of method "
    "'auto'.",
)
