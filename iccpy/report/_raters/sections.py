"""The report on raters, section by section."""

import numpy as np
import pandas as pd
from scipy import special

from ..._analyses.raters.notes import SHIFTED
from ..._text.errors import plural
from ..._text.numbers import a_percent, amount, number, percent, pvalue, span
from ..._version import __version__
from .._markup import (
    Content,
    Prose,
    Section,
    cautions,
    facts,
    join,
    name,
    notes,
    p,
    strong,
    table,
    tag,
)
from .._references import quoted
from . import figures, planning
from .analysis import Raters

_FORMS = {
    "one-way": "one-way random-effects model",
    "agreement": "two-way model, absolute agreement",
    "consistency": "two-way model, consistency",
}
_INTERVALS = {
    "robust": ("Robust", "The default: the next one, widened if the ratings are not normal"),
    "mls": ("Modified large-sample", "For normal ratings"),
    "f": ("Textbook F", "What other software gives for a complete table"),
    "fixed": ("Fixed raters", "If only these raters or occasions matter"),
}
_MLS = "the modified large-sample method (Cappelleri & Ting, 2003)"
_WIDENED = "with degrees of freedom lowered by the jackknife where the ratings were not normal"
_HOW = {
    "robust": f"{_MLS}, {_WIDENED}",
    "mls": _MLS,
    "f": "the F distribution (McGraw & Wong, 1996)",
    "fixed": f"{_MLS}, with the raters taken as fixed and {_WIDENED}",
}
_REFERENCES = {
    "Cappelleri & Ting, 2003": "Cappelleri, J. C., & Ting, N. (2003). A modified large-sample "
    "approach to approximate interval estimation for a particular intraclass correlation "
    "coefficient. Statistics in Medicine, 22, 1861–1877. doi:10.1002/sim.1402",
    "McGraw & Wong, 1996": "McGraw, K. O., & Wong, S. P. (1996). Forming inferences about some "
    "intraclass correlation coefficients. Psychological Methods, 1(1), 30–46.",
}
_RESULTS = ("Fine", "Note", "Take care")
_PARTS = {
    "subject": "Subjects: their true differences",
    "rater": "Raters: their constant shifts",
    "interaction": "A rater's lasting view of one subject",
    "residual": "The rest",
}


def _unit(study: Raters) -> str:
    return f"the mean of {study.fit.k:.3g} ratings" if study.fit.average else "one rating"


def _or_dash(value: float, text: str) -> str:
    return "–" if np.isnan(value) else text


def answer(study: Raters) -> Section:
    fit, level = study.fit, study.settings.confidence_level
    yield cautions(study.all_notes)
    yield p(
        f"The {'one-way reliability' if fit.form == 'one-way' else fit.form} of {_unit(study)}, "
        f"{fit.name}, is ",
        strong(number(fit.estimate)),
        f", with {a_percent(level)} confidence interval from ",
        strong(span(*study.interval)),
        ".",
        class_="answer",
    )
    yield p(
        f"It answers the question: {fit.question} An intraclass correlation (ICC) of 1 means "
        "always, and 0 that the ratings say nothing of the subject."
    )
    yield p(
        "In the ratings' own units, the standard error of measurement (SEM) is ",
        strong(amount(fit.sem)),
        ". The minimal detectable change (MDC) is ",
        strong(amount(fit.mdc(level))),
        f": {percent(level)} of subjects who have not changed would seem to change by less.",
    )
    if any(note.topic == "few-raters" for note in study.notes):
        fixed = fit.confidence_interval(level, "fixed")
        yield p(
            "If only these raters or occasions matter, as in a retest, the interval is ",
            strong(span(*fixed)),
            ".",
        )
    if intra := fit.intra_rater:
        yield p(
            "When one rater rates the same subject again, the intra-rater reliability is ",
            strong(number(intra.estimate)),
            f" ({span(*intra.confidence_interval(level))}), with an SEM of {amount(intra.sem)}.",
        )
    yield notes(x for x in study.notes if x not in fit._study.ratings.notes)


def data(study: Raters) -> Section:
    fit, s = study.fit, study.settings
    layout = "one for each subject, raters side by side" if s.members else "one for each rating"
    if fit.method == "anova":
        design = "Complete, so analysed by its mean squares"
    else:
        design = "With gaps or repeats, so analysed by restricted maximum likelihood (REML)"
    yield facts(
        [
            ("File", study.source.name),
            ("Rows", f"{len(study.table):,}, {layout}; {fit.n_dropped:,} dropped"),
            ("Ratings", join(f"{fit.n_observations:,}, from ", name(study.outcome))),
            ("Subjects", f"{fit.n_subjects:,}"),
            ("Raters", f"{fit.n_raters:,}" if fit.n_raters else "Not named"),
            ("Design", design),
        ]
    )
    yield notes(fit._study.ratings.notes)


def details(study: Raters) -> Section:
    fit = study.fit
    if not fit._study.obstacle:
        yield from _raters(study)
    yield Prose("## Where the variance lies")
    parts = {key: x for key, x in fit.variance_components._asdict().items() if x is not None}
    rows = [[_PARTS[key], amount(x), f"{x / sum(parts.values()):z.1%}"] for key, x in parts.items()]
    yield table(["Source", "Variance", "Share"], rows)
    if min(parts.values()) < 0:
        yield p("A negative estimate means that the source varies less than chance would make it.")
    yield Prose(
        """
        ## The forms of the ICC

        The first name is Shrout and Fleiss's, and the second McGraw and Wong's. Choose by the
        study's purpose, never by the result.

        - **Agreement** counts it as error if one rater is always higher than another. Use it if a
          score must mean the same whoever gave it.
        - **Consistency** forgives such shifts. Use it if subjects will be compared only through
          the same rater.
        - **One-way** is for subjects that each have raters of their own.
        - Quote the ICC of a **mean** only if that mean is the score that will be used.
        """
    )
    yield table(
        ["Form", "Names", "ICC", "Interval", "SEM", "MDC"],
        [
            [
                strong(x["description"]) if label == fit.name else x["description"],
                f"{label}, {x['mcgraw_wong']}",
                _or_dash(x["estimate"], number(x["estimate"])),
                _or_dash(x["estimate"], span(x["low"], x["high"])),
                amount(x["sem"]),
                amount(x["mdc"]),
            ]
            for label, x in study.forms.iterrows()
        ],
        words=2,
    )


def _raters(study: Raters) -> Section:
    yield Prose("## The raters")
    figures.by_rater(study)
    raters = study.fit.raters
    if len(raters) > figures.MOST_RATERS:
        yield p("These are the five raters with the lowest shifts, and the five with the highest.")
        raters = raters.sort_values("shift").take([*range(5), *range(-5, 0)])
    rows = [
        [
            str(label),
            f"{x['ratings']:,.0f}",
            *(_or_dash(x[key], amount(x[key])) for key in ("mean", "sd", "shift")),
            _or_dash(x["correlation"], f"{x['correlation']:z.2f}"),
        ]
        for label, x in raters.iterrows()
    ]
    yield table(["Rater", "Ratings", "Mean", "SD", "Shift", "Correlation"], rows)
    gaps = ", allowing for which subjects they saw" if study.fit.method == "reml" else ""
    yield p(
        f"The shift is how much higher than the average rater each one rates{gaps}. The "
        "correlation is with the mean of the others."
    )
    if len(raters) == 2:
        figures.bland_altman(study)
        low, bias, high = map(amount, figures.limits_of_agreement(study))
        repeats = " Repeats are averaged here." if study.fit._study.repeated else ""
        yield p(
            "The difference, ",
            name(raters.index[1]),
            " less ",
            name(raters.index[0]),
            f", is {bias} on average. For about {percent(study.settings.confidence_level)} of "
            f"subjects it lies within the limits of agreement, {low} to {high}.{repeats}",
        )


def methods(study: Raters) -> Section:
    fit, level = study.fit, study.settings.confidence_level
    shown = list(_INTERVALS) if fit.form == "agreement" else ["robust", "f"]
    found = {x: fit.confidence_interval(level, x) for x in shown}
    rows: list[list[Content]] = [
        [strong(title) if key == study.interval.method else title, use, span(*found[key])]
        for key, (title, use) in _INTERVALS.items()
        if key in found
    ]
    yield table(["Interval", "Use", "Limits"], rows, words=2)
    if fit.form == "agreement":
        yield p("The textbook interval is too short when there are few raters and they differ.")
    frame = pd.DataFrame(list(found.values()), [_INTERVALS[x][0] for x in found], ["low", "high"])
    caption = "The intervals of the table, each with the reported estimate."
    figures.forest(frame.assign(estimate=fit.estimate), study, "intervals", caption)


def _trend(study: Raters) -> tuple[int, str]:
    means, spreads = figures.spreads(study)
    if len(means) < 10 or np.ptp(spreads) <= 1e-9 * np.ptp(means) or not np.ptp(means):
        return 0, "There is too little to judge by."
    r = np.corrcoef(pd.Series(means).rank(), pd.Series(spreads).rank())[0, 1]
    found = f"The rank correlation of a subject's spread with its mean is {r:z.2f}."
    if abs(r) < 0.3 or special.ndtr(-abs(r) * np.sqrt(len(means) - 1)) > 0.005:
        return 0, found
    remedy = " Try the ratings' logarithms." if r > 0 else ""
    return 1, f"{found} So one SEM or MDC does not suit both low and high ratings.{remedy}"


def checks(study: Raters) -> Section:
    fit = study.fit

    def noted(*topics: str, otherwise: str) -> tuple[int, str]:
        found = [note for note in study.notes if note.topic in topics]
        level = max((1 + (note.severity == "caution") for note in found), default=0)
        return level, " ".join(found) or otherwise

    found = {
        "Enough subjects": noted("few-subjects", otherwise=f"There are {fit.n_subjects:,}."),
        "No subject dominates": noted(
            "influential-subject",
            "heavy-tails",
            otherwise="The ICC does not hang on one subject or a few.",
        ),
        "Even error": _trend(study),
    }
    if not fit._study.obstacle:
        shifted = float(fit._study.fit("agreement").shift_test()[3][0])
        if not np.isnan(shifted):
            verdict = "differ" if shifted < SHIFTED else "do not clearly differ"
            found["Raters' means"] = (
                int(shifted < SHIFTED) * (2 if fit.form == "one-way" else 1),
                f"They {verdict} ({pvalue(shifted)}). Only consistency ignores any shift.",
            )
        if fit.n_raters <= figures.MOST_RATERS:
            found["One scale"] = noted(
                "reversed-rater",
                "rater-scale",
                otherwise="No rater clearly runs against the others, or uses other units.",
            )
    rows: list[list[Content]] = [
        [strong(topic), tag("span", _RESULTS[level], class_=f"flag-{level // 2}"), text]
        for topic, (level, text) in found.items()
    ]
    yield tag("div", table(["Check", "Result", "Finding"], rows, words=3), class_="checks")
    figures.errors(study)
    yield Prose(
        """
        The data cannot show whether the raters worked apart, or whether the subjects are like
        those you will meet. An ICC is higher when subjects vary more, so it holds only for a
        population as varied as this one. The SEM carries over better.
        """
    )


def plan(study: Raters) -> Section:
    yield Prose("## Planning\n\n### Raters for a reliable score")
    yield planning.raters_needed(study)
    yield Prose("### Subjects and raters for a precise ICC")
    yield planning.subjects_needed(study)


def paragraph(study: Raters) -> Section:
    fit, level = study.fit, study.settings.confidence_level
    who = f" by {fit.n_raters:,} raters" if fit.n_raters else ""
    dropped = f", after leaving out {plural(fit.n_dropped, 'row')} with missing values"
    how = "the analysis of variance" if fit.method == "anova" else "restricted maximum likelihood"
    sentences = [
        f"We assessed reliability from {fit.n_observations:,} ratings of {fit.n_subjects:,} "
        f"subjects{who}{dropped * bool(fit.n_dropped)}.",
        f"We used the intraclass correlation for {_unit(study)} ({_FORMS[fit.form]}): {fit.name} "
        f"(Shrout & Fleiss, 1979), or {fit.mcgraw_wong} (McGraw & Wong, 1996).",
        f"The variances were estimated by {how}, and the confidence interval by "
        f"{_HOW[study.interval.method]}.",
        f"The ICC was {number(fit.estimate)} ({percent(level)} CI {span(*study.interval)}), the "
        f"standard error of measurement {amount(fit.sem)}, and the {percent(level)} minimal "
        f"detectable change {amount(fit.mdc(level))}.",
    ]
    if by := study.settings.by:
        where = f"{study.column(by)} was {study.settings.by_value}"
        sentences.insert(1, f"Only rows in which {where} were used.")
    if intra := fit.intra_rater:
        sentences.append(
            f"The intra-rater ICC was {number(intra.estimate)} ({percent(level)} CI "
            f"{span(*intra.confidence_interval(level))})."
        )
    sentences.append(f"We used the Python package iccpy {__version__}.")
    yield quoted(" ".join(sentences), _REFERENCES)
