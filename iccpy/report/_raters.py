"""What a report on raters adds to the skeleton in ``_sections``: figures, checks and a plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .. import design, plot
from .._text.labels import shortened
from .._text.numbers import a_percent, amount, number, percent, pvalue
from ..plot._fonts import literal
from . import _figures
from ._checks import COUNT, INFLUENCE, Check
from ._figures import Picture
from ._markup import Html, Prose, Section, join, name, notes, p, strong, table
from ._study import Study

_MOST_RATERS = 30  # that fit side by side in a figure; it is also the most that a plan assumes
_MOST_LINES = 100  # subjects, in that figure
_SIGNIFICANT = 0.01  # strict, since a report makes several tests
_TREND = 0.3  # a weaker rank correlation of error with size hardly changes the SEM
_FEWEST_FOR_TREND = 10  # subjects

_PLANNED_RELIABILITIES = (0.7, 0.8, 0.9, 0.95)
_MOST_SUBJECTS = 25_000  # the planners take up to four times as many
_HEAVY_TAILS = 2  # times the variance that the estimate has with normal ratings


def _mean_ratings(study: Study) -> pd.Series:
    """Each subject's mean from each rater, indexed by the subject's and the rater's places."""
    ratings = study.fit.ratings
    subject = pd.factorize(ratings["subject"])[0]
    rater = study.fit.raters.index.get_indexer(ratings["rater"])
    return ratings["rating"].groupby([subject, rater]).mean()


def by_rater(study: Study) -> Picture:
    fit, raters = study.fit, study.fit.raters
    figure, ax = _figures.subplots(3.6)
    label = "Rating" if study.settings.members else shortened(study.outcome, 40)
    ax.set_ylabel(label, **literal(label))
    if len(raters) > _MOST_RATERS:
        _figures.dots(ax, raters["ratings"], raters["mean"])
        ax.set(xscale="log", xlabel="Number of ratings given")
        caption = "Each dot is a rater's mean. The means of few ratings vary more by chance."
        alt = "Each rater's mean against their number of ratings."
        return Picture(figure, "raters", caption, alt)
    means, chosen = _mean_ratings(study), _figures.sample(fit.n_subjects, _MOST_LINES)
    style = {"color": plot.COLORS[0], "linewidth": 0.7, "markersize": 3, "mew": 0}
    for subject, nudge in zip(chosen, np.linspace(-0.1, 0.1, len(chosen)), strict=True):
        line = means.loc[subject]
        ax.plot(line.index + nudge, line, "o-", alpha=0.7 if len(chosen) <= 15 else 0.35, **style)
    places = range(len(raters))
    ax.plot(places, raters["mean"], "D", color=plot.COLORS[1], markersize=8, mec="white")
    names = [shortened(label, 16) for label in raters.index]
    crowded = len(names) * max(map(len, names)) > 70
    ax.set_xticks(places, names, rotation=90 * crowded, **literal(*names))
    ax.set(xlabel="Rater", xlim=(-0.5, len(raters) - 0.5))
    some = f" ({_MOST_LINES} are shown)" if fit.n_subjects > _MOST_LINES else ""
    caption = (
        f"Each line joins one subject's ratings{some}, and each diamond is a rater's mean. Flat "
        "lines show agreement, parallel lines consistency, and crossing lines neither."
        + " Repeats are averaged."
        * fit.repeated
    )
    alt = "The ratings of each subject, joined from rater to rater."
    return Picture(figure, "raters", caption, alt)


def bland_altman(study: Study) -> Section:
    """For two raters: their difference against their mean, for each subject that both rated."""
    pairs, level = _mean_ratings(study).unstack().dropna(), study.settings.confidence_level
    difference, z = pairs[1] - pairs[0], special.ndtri((1 + level) / 2)
    limits = difference.mean() + np.array([-z, 0, z]) * difference.std()
    first, second = study.fit.raters.index

    figure, ax = _figures.subplots(3.4)
    ax.axhline(0, color="0.75", linewidth=1)
    for height, line in zip(limits, ["--", "-", "--"], strict=True):
        ax.axhline(height, color=plot.COLORS[1], linestyle=line, linewidth=1.2)
    _figures.dots(ax, pairs.mean(axis=1), difference)
    label = f"{shortened(second, 16)} − {shortened(first, 16)}"
    ax.set_ylabel(label, **literal(label))
    ax.set_xlabel("Mean of the two")
    caption = (
        "A Bland–Altman plot, with a dot for each subject. The solid line is the mean difference, "
        "and the dashed lines are the limits of agreement."
    )
    yield Picture(figure, "bland_altman", caption, "The two raters' difference against their mean.")
    low, bias, high = map(amount, limits)
    yield p(
        *("The difference, ", name(second), " minus ", name(first)),
        f", is {bias} on average. For about {percent(level)} of subjects it lies within the "
        f"limits of agreement, {low} to {high}." + " Repeats are averaged." * study.fit.repeated,
    )


def _about_raters(study: Study) -> Section:
    yield by_rater(study)
    if study.fit.n_raters == 2:
        yield from bland_altman(study)


def _about_forms(study: Study) -> Section:
    yield Prose(
        """
        The first name is Shrout and Fleiss's, and the second McGraw and Wong's. Choose a form by
        the study's purpose, never by the result.

        - **Agreement** counts it as error if one rater is always higher than another. Use it if a
          score must mean the same whoever gave it.
        - **Consistency** ignores such shifts. Use it if subjects will be compared only through
          the same rater.
        - **One-way** is for subjects that each have raters of their own.
        - Quote the ICC of a **mean** only if that mean is the score that will be used.

        The standard error of measurement (SEM) is the typical error of a score, in its own units.
        A change smaller than the minimal detectable change (MDC) could be error alone.
        """
    )


DETAILS = {"raters": _about_raters, "forms": _about_forms}


def estimators(study: Study) -> tuple[str, ...]:
    return ()  # the layout of the ratings decides the estimator


def slow_methods(study: Study) -> set[str]:
    return set()


def _spreads(study: Study) -> pd.DataFrame:
    """The ``mean`` and ``std`` of each subject's ratings, less any shifts of the raters."""
    fit, ratings = study.fit, study.fit.ratings
    values = ratings["rating"]
    if fit.form != "one-way":
        values = values - fit.raters["shift"].reindex(ratings["rater"]).to_numpy()
    return values.groupby(pd.factorize(ratings["subject"])[0]).agg(["mean", "std"]).dropna()


def _constant_error(study: Study) -> Check:
    check, spreads = "Constant error", _spreads(study)
    mean_range, sd_range = np.ptp(spreads["mean"]), np.ptp(spreads["std"])
    if len(spreads) < _FEWEST_FOR_TREND or not mean_range or sd_range <= 1e-9 * mean_range:
        return Check(check, "There is too little variation, or too few subjects, to judge by.")
    r = spreads["mean"].rank().corr(spreads["std"].rank())
    finding = f"The rank correlation between a subject's mean rating and their SD is {r:z.2f}."
    if abs(r) < _TREND or 2 * special.ndtr(-abs(r) * np.sqrt(len(spreads) - 1)) > _SIGNIFICANT:
        return Check(check, f"{finding} So there is no clear sign that error depends on size.")
    remedy = " Try the ratings' logarithms." if r > 0 else ""
    finding += f" So one SEM or MDC does not suit both low and high ratings.{remedy}"
    return Check(check, finding, "info")


def checks(study: Study) -> Iterator[Check]:
    fit = study.fit
    yield Check(COUNT, f"{fit.n_subjects:,} subjects are enough for the usual methods.")
    yield Check(INFLUENCE, "No subject was found to have an undue influence on the ICC.")
    yield _constant_error(study)
    if shift := fit.shift_test():
        # A difference that matters has a note of its own, which takes this row's place.
        finding = f"The test of equal means gives {pvalue(shift.pvalue)}."
        differ = shift.pvalue < 1 - study.settings.confidence_level
        noted = any(note.topic == "rater-shift" for note in study.notes)
        yield Check("Raters' means", finding, "info" if differ and not noted else None)
        if fit.n_raters <= _MOST_RATERS:
            yield Check("Raters' scales", "No rater seems to reverse the scale or use other units.")


def diagnostics(study: Study) -> Section:
    figure, ax = _figures.subplots(2.9)
    spreads = _spreads(study)
    _figures.dots(ax, spreads["mean"], spreads["std"])
    ax.set(xlabel="Subject's mean rating", ylabel="SD of the subject's ratings", ylim=(0, None))
    shifts = "" if study.fit.form == "one-way" else ", once the raters' shifts are removed"
    caption = (
        f"How far each subject's ratings differ{shifts}. One SEM suits all subjects if the dots "
        "neither rise nor fall from left to right."
    )
    alt = "The spread of each subject's ratings against their mean."
    yield Picture(figure, "errors", caption, alt)
    yield Prose(
        """
        The data cannot show whether the raters worked independently, or whether the subjects are
        like those that you will meet. An ICC is higher when subjects vary more, so it holds only
        for a population as varied as this one. The SEM depends less on the population.
        """
    )


def plan(study: Study) -> Section:
    yield Prose("## Planning a next study\n\n### Raters for a reliable score")
    single = study.fit.with_form(study.fit.form)
    yield _raters_needed(single.estimate, study.interval_of(single).low)
    yield Prose("### Subjects for a precise ICC")
    yield _subjects_needed(study, single.estimate)


def _raters_needed(estimate: float, low: float) -> Html:
    if estimate <= 0:
        return p("The ICC is not above 0, so no number of raters would make their mean reliable.")

    def needed(icc: float, target: float) -> str:
        count = design.raters_for_reliability(icc, target) if icc > 0 else None
        return "no number" if count is None else "over 1,000" if count > 1000 else f"{count:,}"

    head = [f"At the estimate, {number(estimate)}", f"At the lower limit, {number(low)}"]
    rows = [
        [f"{target:g}", needed(estimate, target), needed(low, target)]
        for target in _PLANNED_RELIABILITIES
    ]
    return join(
        p("The mean of several ratings is more reliable than one. It takes this many of them:"),
        table(["Reliability wanted", *head], rows),
    )


def _subjects_needed(study: Study, icc: float) -> Html:
    """Plan for the question that the report answers. If the raters are unstated, plan for both."""
    fit, method, level = study.fit, study.interval.method, study.settings.confidence_level
    agreement, variances = fit.form == "agreement", fit.variance_components
    share = max(variances.rater, 0) / sum(filter(None, variances)) if agreement else 0
    if not (icc > 0 and icc + share < 0.9999):
        return p("These ratings lie at an extreme of the ICC, and give no basis for a plan.")
    options: dict[str, Any] = {
        "rater_share": share,
        "form": fit.form,
        "average": fit.average,
        "confidence_level": level,
        "interval": "robust" if method == "fixed" else method,  # fixed_raters makes that "fixed"
    }
    n_raters = int(np.clip(round(fit.k), 2, _MOST_RATERS))
    sizes = [int(np.clip(fit.n_subjects, 5, _MOST_SUBJECTS)) * times for times in (1, 2, 4)]
    fixed = agreement and bool(method == "fixed" or fit.fixed_raters)
    panels = [(n_raters, fixed)] if fixed else [(n_raters, False), (2 * n_raters, False)]
    if agreement and not fixed and fit.fixed_raters is None and n_raters == fit.n_raters:
        panels.append((n_raters, True))

    def panel(k: int, alone: bool) -> str:
        return f"these {k} raters alone" if alone else f"{'a sample of ' * agreement}{k} raters"

    def width(k: int, alone: bool, n: int) -> str:
        return f"{design.assess_raters(icc, k, n, fixed_raters=alone, **options).width:.3f}"

    target = float(f"{min(np.ptp(study.interval), 1) / 2:.1g}")  # about half of the present width
    try:
        plan = design.subjects_for_width(icc, n_raters, target, fixed_raters=fixed, **options)
        needed = join("takes ", strong(f"{plan.n_subjects:,} subjects"))
    except ValueError:
        needed = join("cannot be reached with any number of subjects: it takes more raters")
    shifts = f", and the raters' shifts make up {share:.0%} of the variance" * (share >= 0.005)
    caveats = []
    if fit.n_units < fit.n_subjects:
        caveats.append("The plan takes subjects to be independent, so count one for each person.")
    if fit.variance_inflation > _HEAVY_TAILS:
        caveats.append(
            "The plan is for normal ratings. These have heavier tails, so expect a wider interval, "
            "or plan on a transformed scale."
        )
    return join(
        p(
            f"Suppose that the ICC of one rating is {number(icc)}{shifts}. Every rater is to rate "
            f"every subject once. With {panel(*panels[0])}, {a_percent(level)} interval for "
            f"{fit.name} that is {target:g} wide ",
            needed,
            ". The table gives the average width for other choices.",
        ),
        table(
            ["With", *(f"{n:,} subjects" for n in sizes)],
            [[panel(*raters), *(width(*raters, n) for n in sizes)] for raters in panels],
        ),
        notes(caveats),
    )
