"""What to tell the user about a rater study."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._maths.raters.two_way import ERROR, SUBJECT
from ..._text.errors import listing, plural
from ..._text.notes import Note, caution, info
from .study import RaterStudy

SHIFTED = 0.01  # the p-value below which the raters' means are said to differ
FEW_SUBJECTS = 10
FEW_REPEATS = 5
SHORT_SCALE = 11  # points; ratings on such a scale share their units, and have no far tails
_RARELY = 0.001  # the chance that normal ratings get each caution about a rater or a subject


def about_study(study: RaterStudy, form: str, average: bool) -> Iterator[Note]:
    yield from _about_design(study, form, average)
    yield from _about_estimate(study, form)
    yield from _about_subjects(study, form)
    if not study.obstacle:
        yield from _about_shifts(study, form)
        yield from _about_raters(study)
    if not study.converged:
        yield caution(
            "convergence",
            "The search for the REML estimate did not settle, so treat it as rough. Look for a "
            "rater or a subject whose ratings are on another scale.",
        )


def _about_design(study: RaterStudy, form: str, average: bool) -> Iterator[Note]:
    counts, unit = study.counts(form), "ratings" if form == "one-way" else "raters"
    if np.ptp(counts):
        yield info(
            "unequal-raters",
            f"Subjects have from {counts.min():,} to {counts.max():,} {unit}, and every rating "
            f"was used. In the ICCs of a mean, k is {study.harmonic_k(form):.4g}: the harmonic "
            "mean, which gives the subjects' means their true average error.",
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
            f"The ratings of a subject never differ{apart}, so the ICC is 1 and its interval has "
            "no width. That cannot show that raters never disagree. Make sure that they worked "
            "apart, and that no column is a copy.",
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
            f"With only {study.n} subjects the ICC is imprecise, and its interval rests wholly on "
            "the normal model.",
        )


def _about_shifts(study: RaterStudy, form: str) -> Iterator[Note]:
    fit = study.fit("agreement")
    if not fit.shift_test()[3][0] < SHIFTED:
        return
    shifts = study.raters["shift"]
    agreement, consistency = (
        fit.estimate(SUBJECT, SUBJECT + ERROR[x])[0] for x in ("agreement", "consistency")
    )
    differ = (
        f"The raters' means differ by more than chance: '{shifts.idxmax()}' rates "
        f"{np.ptp(shifts.to_numpy()):.3g} higher than '{shifts.idxmin()}'."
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
    elif abs(consistency - agreement) >= 0.005:
        yield info(
            "rater-shift",
            f"{differ} Agreement ({agreement:z.3f} for one rating) counts such shifts as error, "
            f"and consistency ({consistency:z.3f}) does not.",
        )


def _about_raters(study: RaterStudy) -> Iterator[Note]:
    """With hundreds of raters some are always odd, and none of them matters."""
    if study.k > 30:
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
        if ratio > 3 and special.fdtrc(df, df, ratio**2) * study.k**2 < _RARELY:
            yield caution(
                "rater-scale",
                f"The ratings of '{known.idxmax()}' are {ratio:.3g} times as spread out as those "
                f"of '{known.idxmin()}'. Every form of the ICC takes the raters to share one "
                "scale: check their units, and that each column is a rating.",
            )


def _about_subjects(study: RaterStudy, form: str) -> Iterator[Note]:
    """One subject that holds most of a sum of squares, as a slip of the pen or an extreme does."""
    parts = study.fit(form).by_subject
    if study.n_values == 2 or ERROR[form] @ study.fit(form).variances[:, 0] == 0:
        return
    disagreement = "the disagreement among raters", parts.within[0], parts.df
    variation = "the variation among subjects", parts.between[0], np.ones(study.n)
    for what, squares, df in (disagreement, variation):
        i = squares.argmax()
        share = squares[i] / squares.sum()
        chance = study.n * special.betaincc(df[i] / 2, (df.sum() - df[i]) / 2, share)
        if share > 0.5 and chance < _RARELY / 2:
            yield caution(
                "influential-subject",
                f"Subject '{study.ratings.subjects[i]}' alone makes {share:.0%} of {what}, so the "
                "ICC hangs on it and no interval is safe. Check its ratings; if they are right, "
                "give the ICC with it and without it.",
            )
            return


def few_raters(k: int) -> Note:
    return info(
        "few-raters",
        f"Only {k} raters stand for raters in general, so how much raters differ, in level and in "
        "accuracy, is poorly known. The interval is wider for that, and more raters would narrow "
        "it where more subjects cannot. If only these raters or occasions matter, use the 'fixed' "
        "interval.",
    )


def about_tails(study: RaterStudy, form: str) -> Iterator[Note]:
    inflation = study.fit(form).inflation[0]
    if study.n < 20 or inflation < 3 + 30 / study.n:
        return
    found = (
        f"The estimate's variance is {inflation:.1f} times what it would be with "
        "normal ratings. The 'robust' and 'fixed' intervals are widened for that"
    )
    if study.n_values <= SHORT_SCALE:
        yield info("heavy-tails", f"{found}.")
    else:
        advice = "If the ratings are skewed, try their logarithms."
        yield caution("heavy-tails", f"{found}, but can still be too short. {advice}")


TEXTBOOK = info(
    "textbook-interval",
    "The textbook interval for agreement is too short when raters really differ, above all with "
    "few raters and many subjects. Use it to match other software, and quote the default.",
)
FIXED = info(
    "fixed-raters", "This interval is for these raters alone, and says nothing of other raters."
)
