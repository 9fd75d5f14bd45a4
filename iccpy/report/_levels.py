"""What a multilevel report adds to the skeleton in ``_sections``: figures, checks and a plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import design, plot
from .._text.labels import shortened
from ..plot._fonts import literal
from . import _checks, _figures
from ._checks import COUNT, Check
from ._figures import Picture
from ._markup import Prose, Section, join, name, p, strong, table
from ._study import Study

_HATCHES = ("", "//", "..", "xx")  # so that the levels differ by more than colour
_LABELLED = 0.07  # a narrower share of the longest bar has no room for its label
_FEW_UNITS = 10  # with fewer, the SD of a variance estimate is over half of its value
_PLANNED_DIFFERENCES = (0.2, 0.3, 0.5)  # in standard deviations: small to medium effects
_PLANNED_CHANGES = (0.2, 0.35, 0.5)  # as shares of the rarer outcome's proportion


def _outermost(fit: Any) -> Any:
    return next(iter(fit.by_cluster.values()))


def _about_variances(study: Study) -> Section:
    """A bar of each level's variance, before and after adjustment."""
    fit = study.fit
    fits = {"Unadjusted": fit.unadjusted, "Adjusted": fit} if fit.unadjusted else {"": fit}
    variances = np.array([each.variance_components for each in fits.values()])
    starts, totals = variances.cumsum(1) - variances, variances.sum(1)
    names = [*(shortened(level, 24) for level in fit.by_cluster), "members"]

    figure, ax = _figures.subplots(1 + 0.6 * len(fits))
    bars = []
    for j in range(len(names)):
        style = {"color": plot.COLORS[j % 6], "hatch": _HATCHES[j % 4]}
        style = {"color": "0.8"} if j == len(names) - 1 else style
        bars.append(ax.barh(list(fits), variances[:, j], 0.62, starts[:, j], ec="white", **style))
        for row, (start, width) in enumerate(zip(starts[:, j], variances[:, j], strict=True)):
            if width > _LABELLED * totals.max():
                label, box = f"{width / totals[row]:.0%}", {"fc": "white", "lw": 0, "pad": 1.5}
                ax.text(start + width / 2, row, label, ha="center", va="center", bbox=box)
    legend = ax.legend(bars, names, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    for text in legend.get_texts():
        text.set(**literal(text.get_text()))
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel("Variance" + " on the logit scale" * (fit.scale == "latent"))
    when = ", before and after adjustment" if fit.unadjusted else ""
    caption = (
        f"The variance at each level{when}, with its share of the bar. A level's ICC is the share "
        "of the bar up to that level's right-hand end."
    )
    alt = f"A bar divided among the levels by their variances{when}."
    yield Picture(figure, "variances", caption, alt)


DETAILS = {"variances": _about_variances}


def estimators(study: Study) -> tuple[str, ...]:
    return () if study.fit.scale == "latent" else ("reml", "ml")


def slow_methods(study: Study) -> set[str]:
    return set()


def checks(study: Study) -> Iterator[Check]:
    fit, outer = study.fit, _outermost(study.fit)
    counted = f"{outer.n_clusters:,} clusters in '{outer.name}'"
    if outer.n_clusters < _FEW_UNITS:
        yield Check(
            COUNT, f"With {counted}, quote the interval and not the estimate alone.", "info"
        )
    else:
        yield Check(COUNT, f"The {counted} are enough for the usual methods.")
    yield Check("Convergence", "The search for the best fit converged.")
    if outer.n_clusters > 2:
        yield _checks.influence(
            study,
            fit.estimate,
            fit.leave_one_out(),
            lambda place: f"{outer.name} '{outer.labels[place]}'",
        )
    if fit.kind == "continuous":
        yield _checks.shape(np.asarray(fit.residuals), "residuals")


def diagnostics(study: Study) -> Section:
    fit, outer = study.fit, _outermost(study.fit)
    if outer.n_clusters > 2:
        figure, ax = _figures.subplots(2.6)
        caption = _figures.leave_one_out(ax, fit.estimate, outer.sizes, fit.leave_one_out())
        caption += " These are the outermost clusters." * (len(fit.by_cluster) > 1)
        yield Picture(figure, "checks", caption, "The ICC without each cluster, against its size.")
    yield Prose(
        r"""
        ### Is this the right ICC?

        The model gives every cluster at each level an effect of its own. Number the levels from the
        outermost inwards, and call their variances $\sigma_1^2, \sigma_2^2$ and so on. Two members
        of one cluster at level $j$ then have

        $$\text{ICC}_j = \frac{\sigma_1^2 + \dots + \sigma_j^2}{\text{total variance}}.$$

        It is the **wrong** one in these cases.

        - **The levels cross,** as when the same raters score every subject. Use a two-way ICC.
        - **A covariate's slope differs much between clusters.** Then the ICC changes with the
          covariate, and this one is only an average.
        - **The analysis that you plan will not adjust for these covariates.** Then plan with the
          unadjusted ICC.
        """
    )


def _effects(fit: Any) -> tuple[str, dict[str, dict[str, Any]]]:
    """Some differences that a trial might look for: a heading, and the arguments for each."""
    if fit.kind == "continuous":
        return "Difference", {f"{sds} SD": {"difference": sds} for sds in _PLANNED_DIFFERENCES}
    base = float(np.clip(round(fit.mean, 3), 0.001, 0.999))
    step = base if base <= 0.5 else base - 1
    others = [base + change * step for change in _PLANNED_CHANGES]
    return "Proportions", {
        f"{base:.1%} and {other:.1%}": {"proportions": (base, other)} for other in others
    }


def plan(study: Study) -> Section:
    fit = study.fit.observed or study.fit
    outer = _outermost(fit)
    fits = {"Unadjusted": fit.unadjusted, "Adjusted": fit} if fit.unadjusted else {"Clusters": fit}

    def needed(each: Any, effect: dict[str, Any]) -> str:
        try:
            trial = design.clusters_per_arm(each, outer.sizes, **effect)
        except ValueError:
            return "over a million"
        least, most = sorted(limit.clusters_per_arm for limit in trial.at_limits)
        return f"{trial.clusters_per_arm:,} ({least:,} to {most:,})"

    heading, effects = _effects(fit)
    rows = [
        [label, *(needed(each, effect) for each in fits.values())]
        for label, effect in effects.items()
    ]
    adjusted = (
        " The adjusted trial measures these covariates at baseline and allows for them. That "
        "column does not apply if one of the covariates is itself a trial's arm."
    )
    yield Prose("## Planning a cluster trial")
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
            "Suppose that a trial randomises clusters like those in ",
            name(outer.name),
            ", of the sizes seen here. The table gives the number in each of two arms for 80% "
            "power in a two-sided test at 5%, and in brackets the range over the ICC's 95% "
            "interval." + adjusted * bool(fit.unadjusted),
        ),
        table([heading, *fits], rows),
    )
