"""The multilevel report's figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ... import plot
from ..._analyses.levels.icc import MultilevelResult
from ..._text.labels import shortened
from ..._text.numbers import percent
from ...plot._fonts import literal
from .._figures import show
from .analysis import Levels

_HATCHES = ("", "//", "..", "xx")


def bars(fit: MultilevelResult, ax: Axes) -> None:
    """A bar of each level's variance, before and after adjustment."""
    fits = {"Unadjusted": fit.unadjusted, "Adjusted": fit} if fit.unadjusted else {"": fit}
    variances = np.array([x.variance_components for x in fits.values()])  # type: ignore[union-attr]
    starts = variances.cumsum(1) - variances
    names = [shortened(x, 24) for x in fit.by_cluster] + ["members"]
    drawn = []
    for j in range(len(names)):
        inner = j == len(names) - 1
        style = {"color": "0.8" if inner else plot.COLORS[j % 6], "edgecolor": "white"}
        style["hatch"] = "" if inner else _HATCHES[j % 4]
        drawn.append(ax.barh(list(fits), variances[:, j], 0.62, starts[:, j], **style))  # type: ignore[arg-type]
        for row, (start, width) in enumerate(zip(starts[:, j], variances[:, j], strict=True)):
            if width > 0.07 * variances.sum(1).max():
                share, box = width / variances[row].sum(), {"fc": "white", "lw": 0, "pad": 1.5}
                ax.text(start + width / 2, row, f"{share:.0%}", ha="center", va="center", bbox=box)
    legend = ax.legend(drawn, names, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    for text in legend.get_texts():
        text.set(**literal(text.get_text()))
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel("Variance" + " on the logit scale" * (fit.scale == "latent"))


def variances(study: Levels) -> None:
    adjusted = bool(study.fit.covariates)
    fig, ax = plot.subplots(height=1.6 + 0.6 * adjusted)
    bars(study.fit, ax)
    when = ", before and after adjustment" * adjusted
    caption = (
        f"The variance at each level{when}, with its share of the bar. A level's ICC is the share "
        "of the bar up to that level's right-hand end."
    )
    show(fig, "variances", caption, f"A bar divided among the levels by their variances{when}.")


def intervals(study: Levels, table: pd.DataFrame) -> None:
    fig, ax = plot.subplots(height=0.8 + 0.27 * len(table))
    plot.intervals(table, ax, reference=study.fit.estimate)
    ax.set_xlabel(f"ICC, with its {percent(study.interval.confidence_level)} interval")
    caption = "The estimates and intervals of the table. The dashed line is the reported estimate."
    show(fig, "intervals", caption, "An interval for the ICC by each method, one above another.")


def influence(study: Levels) -> None:
    fit = study.fit
    sizes, others = next(iter(fit.by_cluster.values())).sizes, fit.leave_one_out()
    fig, ax = plot.subplots(height=2.6)
    ax.axhline(fit.estimate, color="0.35", linestyle="--", linewidth=1)
    many = len(sizes) > 300
    ax.plot(sizes, others, "o", markersize=2.5 if many else 5, alpha=0.7, mew=0, rasterized=many)
    ax.set(xlabel="Members in the outermost unit left out", ylabel="ICC of the others")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=8)
    caption = (
        "The ICC with each outermost unit left out in turn. The further a dot is from the dashed "
        "line, the more that unit sways the result."
    )
    show(fig, "checks", caption, "The ICC without each outermost unit, against that unit's size.")
