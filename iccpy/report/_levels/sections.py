"""The multilevel report, section by section."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ... import design
from ..._analyses.levels.icc import INTERVALS, MultilevelResult
from ..._text.errors import DataError, plural
from ..._text.numbers import a_percent, amount, number, percent, span
from ..._version import __version__
from .._markup import (
    Content,
    Html,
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
from . import figures
from .analysis import Levels

_MOST_TERMS = 40
_FEW_UNITS = 10
_METHODS = {"reml": "restricted maximum likelihood (REML)", "ml": "maximum likelihood"}
_INTERVALS = {
    "robust": "spans both the profile-likelihood interval, at a t quantile, and that of a "
    "jackknife of the outermost units",
    "profile-t": "is the profile-likelihood interval, at a t quantile",
    "profile": "is the profile-likelihood interval",
}


def _names(items: Iterable[object]) -> Html:
    *first, last = map(name, items)
    listed = [piece for x in first for piece in (x, ", ")][:-1]
    return join(*listed, " and " if first else None, last)


def _pairs(fit: MultilevelResult) -> list[Html]:
    """Which two members each level's ICC is about."""
    levels = list(fit.by_cluster)
    return [
        join("Same ", name(own), None if inner is None else join(", different ", name(inner)))
        for own, inner in zip(levels, [*levels[1:], None], strict=True)
    ]


def answer(study: Levels) -> Section:
    fit, interval = study.fit, study.interval
    nested = len(fit.by_cluster) > 1
    sentence = p(
        "The intraclass correlation (ICC) of ",
        name(study.outcome),
        join(" within one ", name(list(fit.by_cluster)[-1])) if nested else None,
        join(", adjusted for ", _names(fit.covariates), ",") if fit.covariates else None,
        " is ",
        strong(number(fit.estimate)),
        " on the latent scale" * (fit.scale == "latent"),
        f", with {a_percent(interval.confidence_level)} confidence interval from ",
        strong(span(*interval)),
        ".",
        class_="answer",
    )
    fits = [fit, *study.beside.values()]
    rows: list[list[Content]] = [
        [pair, *(_quote(study, x, level) for x in fits)]
        for level, pair in zip(fit.by_cluster, _pairs(fit), strict=True)
    ]
    head = ["Two members", "ICC (interval)", *map(str.capitalize, study.beside)]
    own = [x for x in study.notes if x not in fit._rows.notes]
    yield join(cautions(study.all_notes), sentence, table(head, rows), notes(own))
    yield Prose(
        "An ICC of 0 means that two such members are no more alike than any others, and an ICC of "
        "1 that they are identical."
        + " An adjusted ICC is a share of the variation that the covariates leave; the unadjusted "
        "one beside it is from the same rows." * bool(fit.covariates)
    )


def _quote(study: Levels, fit: MultilevelResult, level: object) -> str:
    found = fit.by_cluster[level]
    return f"{number(found.estimate)} ({span(*study.interval_of(found))})"


def data(study: Levels) -> Section:
    fit, read = study.fit, len(study.source.table)
    lost = [f"{read - len(study.table):,} outside the selection"] * bool(study.settings.by)
    lost += [f"{fit.n_dropped:,} for missing values"] * bool(fit.n_dropped)
    layout = "each a count of members" if study.settings.size else "one for each member"
    event = f", with '{fit.levels[-1]}' as the event" if fit.levels else ""
    rows: list[tuple[str, Content]] = [
        ("File", study.source.name),
        ("Rows read", f"{read:,} ({layout})"),
        ("Rows left out", ", and ".join(lost) or "None"),
        ("Outcome", join(name(study.outcome), f", read as {fit.kind}{event}")),
        ("Members", f"{fit.n_observations:,}"),
    ]
    for j, level in enumerate(fit.by_cluster.values()):
        least, most = level.sizes.min(), level.sizes.max()
        sizes = f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"
        role = "Clusters" if j == len(fit.by_cluster) - 1 else "Outer level"
        rows.append((role, join(name(level.name), f": {level.n_clusters:,}, of {sizes} members")))
    for x in fit._rows.covariates:
        kind = f"a factor of {len(x.levels)} levels" if x.levels else "a slope"
        rows.append(("Covariate", join(name(x.name), f", as {kind}")))
    yield join(facts(rows), notes(fit._rows.notes))


def details(study: Levels) -> Section:
    fit, before = study.fit, study.fit.unadjusted
    yield Prose("## Where the variance lies")
    figures.variances(study)
    after = fit.variance_components.to_numpy()
    labels: list[Content] = [*map(name, fit.by_cluster), "Members"]
    rows: list[list[Content]] = [
        [label, amount(x), f"{x / after.sum():.1%}"] for label, x in zip(labels, after, strict=True)
    ]
    if before is None:
        yield table(["Level", "Variance", "Share"], rows)
        return
    for row, old, new in zip(rows, before.variance_components, after, strict=True):
        row += [amount(old), f"{new / old - 1:+z.0%}" if old else "from 0"]
    yield table(["Level", "Variance", "Share", "Unadjusted", "Change"], rows)
    if fit.scale == "latent":
        yield Prose(
            r"""
            The members' variance is fixed at $\pi^2/3$. So a covariate that explains some of it
            stretches the whole scale, and the other variances can grow.
            """
        )
    else:
        yield Prose(
            """
            Adjusting lowers the ICC when the covariates explain more of the variance between
            clusters than within them, and raises it when they explain less.
            """
        )
    yield Prose("### The covariates")
    terms = fit.coefficients
    effect = "Log odds ratio" if fit.scale == "latent" else "Coefficient"
    shown: list[list[Content]] = [
        [name(term), *map(amount, x)] for term, *x in terms[:_MOST_TERMS].itertuples()
    ]
    rest = f" The first {_MOST_TERMS} of {len(terms)} are shown." * (len(terms) > _MOST_TERMS)
    yield join(
        table(["Term", effect, "Standard error"], shown),
        p(f"A slope is for one unit, and a factor's level is against its first level.{rest}"),
    )


def _alternatives(study: Levels) -> Iterator[tuple[str, float, float, float]]:
    fit, level = study.fit, study.interval.confidence_level
    for method in INTERVALS[1:]:
        try:
            limits = fit.confidence_interval(level, method)
        except DataError:  # too few units for a jackknife
            continue
        yield f"{fit.method.upper()}, {method} interval", fit.estimate, *limits
    if fit.scale != "latent":
        other = study.refit("ml" if fit.method == "reml" else "reml")
        label = f"{other.method.upper()}, {study.interval.method} interval"
        yield label, other.estimate, *study.interval_of(other)


def methods(study: Levels) -> Section:
    found = list(_alternatives(study))
    yield table(["Method", "ICC", "Interval"], [[x, number(y), span(*z)] for x, y, *z in found])
    frame = pd.DataFrame(found, columns=["method", "estimate", "low", "high"])
    figures.intervals(study, frame.set_index("method"))
    yield Prose(
        "The profile interval trusts the model. The profile-t interval allows for having few "
        "outermost units, and the robust one also for effects that are not normal."
        + " Maximum likelihood (ML) runs lower than REML when the units are few."
        * (study.fit.scale != "latent")
    )


def _checks(study: Levels) -> Iterator[tuple[str, bool, Content]]:
    fit = study.fit
    outer = next(iter(fit.by_cluster.values()))
    few = outer.n_clusters < _FEW_UNITS
    advice = (
        "So few say little of their variance: quote the interval." if few else "That is enough."
    )
    yield (
        "Number of units",
        few,
        join(f"There are {outer.n_clusters:,} units of ", name(outer.name), f". {advice}"),
    )
    yield (
        "The fit",
        not fit.converged,
        "It converged." if fit.converged else "See the caution above the answer.",
    )
    if outer.n_clusters > 2 and np.isfinite(others := fit.leave_one_out()).all():
        worst = int(np.abs(others - fit.estimate).argmax())
        level = fit._rows.levels[0]
        sways = abs(others[worst] - fit.estimate) > max(np.ptp(study.interval) / 4, 0.005)
        wild = [f" {x}" for x in study.notes if x.topic == "influential-cluster"]
        finding = join(
            "The ICC moves most without ",
            name(f"{outer.name} {level.labels[level.codes[worst]]}"),
            f", to about {number(others[worst])}.",
            *(wild or [" Check that unit's data."] * bool(sways)),
        )
        yield "Influence of one unit", bool(sways or wild), finding
    if fit.kind == "continuous":
        residuals = pd.Series(fit._model.residuals)
        skew = float(residuals.skew())  # type: ignore[arg-type]
        advice = " Another scale, such as a logarithm, would give another ICC." * (abs(skew) > 1)
        yield "Shape of the data", abs(skew) > 1, f"The residuals' skewness is {skew:z.2f}.{advice}"


def checks(study: Levels) -> Section:
    rows: list[list[Content]] = [
        [strong(x), tag("span", "Take care" if bad else "Fine", class_=f"flag-{bad:d}"), finding]
        for x, bad, finding in _checks(study)
    ]
    yield tag("div", table(["Check", "Result", "Finding"], rows, words=3), class_="checks")
    if next(iter(study.fit.by_cluster.values())).n_clusters > 2:
        figures.influence(study)
    yield Prose(
        r"""
        ### Is this the right ICC?

        The model gives every unit of each level an effect of its own. With variances $\sigma_1^2,
        \sigma_2^2, \dots$ from the outermost level inwards, two members who share level $j$ have

        $$\text{ICC}_j = \frac{\sigma_1^2 + \dots + \sigma_j^2}{\text{total variance}}.$$

        It is the **wrong** one in these cases.

        - **The levels cross,** as when the same raters score every subject. Use a two-way ICC.
        - **A covariate's slope differs much between clusters.** Then the ICC changes with the
          covariate, and this one is only an average.
        - **The analysis that you plan will not adjust for these covariates.** Then plan with the
          unadjusted ICC.
        """
    )


def _effects(fit: MultilevelResult) -> tuple[str, dict[str, dict[str, object]]]:
    """Some differences that a trial might look for."""
    if fit.kind == "continuous":
        return "Difference", {f"{x} SD": {"difference": x} for x in (0.2, 0.3, 0.5)}
    rows = fit._rows
    base = float(
        np.clip(round(np.average(rows.values, weights=rows.tree.weights), 3), 0.001, 0.999)
    )
    step = min(base, 1 - base) * (1 if base <= 0.5 else -1)
    others = [base + x * step for x in (0.2, 0.35, 0.5)]
    return "Proportions", {f"{base:.1%} and {x:.1%}": {"proportions": (base, x)} for x in others}


def plan(study: Levels) -> Section:
    fit = study.fit.observed or study.fit
    outer = next(iter(fit.by_cluster.values()))
    yield Prose("## Planning a cluster trial")
    fits = {"Unadjusted": fit.unadjusted, "Adjusted": fit} if fit.unadjusted else {"Clusters": fit}
    what, effects = _effects(fit)
    rows = []
    for label, effect in effects.items():
        row = [label]
        for each in fits.values():
            try:
                trial = design.clusters_per_arm(each, outer.sizes, **effect)  # type: ignore[arg-type]
            except ValueError:
                row.append("over a million")
                continue
            least, most = sorted(x.clusters_per_arm for x in trial.at_limits)
            row.append(f"{trial.clusters_per_arm:,} ({least:,} to {most:,})")
        rows.append(row)
    adjusted = (
        " The adjusted trial measures these covariates at baseline and allows for them; that "
        "column does not apply if one of them is itself a trial's arm."
    )
    yield join(
        p(
            "Clustering multiplies the variance of an overall "
            f"{'mean' if fit.kind == 'continuous' else 'proportion'} by a design effect of ",
            strong(f"{(fit.unadjusted or fit).design_effect:,.2f}"),
            f", or {fit.design_effect:,.2f} after adjustment." if fit.unadjusted else ".",
            " Everything here uses the ICC on the proportion scale, as a sample size must."
            * (fit.kind == "binary"),
        ),
        p(
            "Suppose that a trial randomises whole units of ",
            name(outer.name),
            ", of the sizes seen here. The table gives the number in each of two arms for 80% "
            "power in a two-sided test at 5%, and in brackets the range over the ICC's 95% "
            "interval." + adjusted * bool(fit.unadjusted),
        ),
        table([what, *fits], rows),
    )


def paragraph(study: Levels) -> Section:
    fit, s, level = study.fit, study.settings, percent(study.interval.confidence_level)
    levels = list(fit.by_cluster.values())
    units = ", within ".join(f"{x.n_clusters:,} units of {x.name}" for x in reversed(levels))
    lost = f", after leaving out {plural(fit.n_dropped, 'row')} with missing values"
    model = f"linear mixed model, fitted by {_METHODS[fit.method]} (Searle et al., 1992)"
    if fit.scale == "latent":
        nodes = " by ".join(map(str, fit._model.fit.nodes))
        model = (
            "logistic mixed model, fitted by maximum likelihood with adaptive quadrature "
            f"({nodes} points), taking the members' latent variance as π²/3"
        )
    sentences = [
        f"We estimated the intraclass correlation (ICC) of {study.outcome} from "
        f"{fit.n_observations:,} observations in {units}{lost * bool(fit.n_dropped)}.",
        f"Only rows in which {study.column(s.by)} was {s.by_value} were used." if s.by else "",
        f"We used a {model}.",
        f"It had a random intercept for {_names(fit.by_cluster).text}"
        + (f", and was adjusted for {_names(fit.covariates).text}." if fit.covariates else "."),
        f"Each confidence interval {_INTERVALS[study.interval.method]}.",
    ]
    for pair, x in zip(_pairs(fit), levels, strict=True):
        others = [
            f"; {which} {number(other.by_cluster[x.name].estimate)}"
            for which, other in study.beside.items()
        ]
        sentences.append(
            f"For two members (s{pair.text[1:]}) the ICC was {number(x.estimate)} ({level} CI "
            f"{span(*study.interval_of(x))}{''.join(others)})."
        )
    sentences.append(f"We used the Python package iccpy {__version__}.")
    yield quoted(" ".join(filter(None, sentences)))
