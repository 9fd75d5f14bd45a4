"""The drawing behind ``plot.clusters``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._analyses.oneway.icc import ICCResult
from .._maths.summaries import Array
from .._text.labels import shortened
from ._fonts import literal

MOST_NAMED = 30  # clusters or groups with a label each
MOST_DRAWN = 250  # clusters with a mark each
MOST_BARS = 120  # clusters with a stacked bar each; more would be thinner than a few pixels
GREY = "0.35"


def draw(ax: Axes, result: ICCResult, colors: Sequence[str]) -> None:
    table = result.clusters
    n_groups = table["group"].nunique() if "group" in table else 0
    grouped = 0 < n_groups <= MOST_NAMED
    groups = list(table.groupby("group", sort=False)) if grouped else [(None, table)]
    kind = "continuous" if result.kind == "ordinal" else result.kind  # drawn by its scores
    crowded = len(table) > (MOST_BARS if kind == "categorical" else MOST_DRAWN)
    # Among many clusters a small group would vanish, so there each gets the same width.
    widths = np.array([1 if len(table) > MOST_BARS else len(clusters) for _, clusters in groups])
    gap = 0.03 * widths.sum() / max(1, len(groups) / 6) * grouped
    starts = np.cumsum(widths + gap) - widths - gap
    shown = _shown_levels(table, len(colors) - 1)

    legend: dict[str, Any] = {}
    for (_, clusters), start, width in zip(groups, starts, widths, strict=True):
        clusters = clusters.iloc[_order(clusters, kind, shown)]
        if kind == "categorical":
            most = max(2, MOST_BARS // len(groups)) if crowded else len(clusters)
            legend |= _bars(ax, clusters, start, width, shown, colors, most)
        else:
            x = start + width * (np.arange(len(clusters)) + 0.5) / len(clusters)
            if kind == "continuous":
                legend |= _means(ax, x, clusters, colors, len(table))
            else:
                legend |= _proportions(ax, x, clusters, colors[0], table["size"])
            (legend["Expected if the ICC were 0"],) = ax.plot(
                x, _by_chance(clusters), "--", color=GREY, linewidth=1.1, zorder=2.5
            )
        if start:
            ax.axvline(start - gap / 2, color="0.8", linewidth=0.8)

    order = {"continuous": "mean", "binary": "proportion"}.get(kind, "commonest level")
    label = f"{len(table):,} clusters, in order of their {order}"
    label += " within each group" if grouped else ""
    label += f", with the {n_groups} groups mixed" if n_groups > MOST_NAMED else ""
    if crowded and kind == "categorical":
        label += "\n(an evenly spaced selection is drawn)"
    ax.set_xlabel(label)
    if grouped:
        _name(ax, starts + widths / 2, [name for name, _ in groups])
    else:
        _name(ax, np.arange(len(table)) + 0.5, list(clusters["cluster"]))
    end = starts[-1] + widths[-1]
    ax.set_xlim(-0.01 * end, 1.01 * end)
    ax.grid(False, axis="x")
    ax.set_ylabel("Outcome" if kind == "continuous" else "Share of the cluster's members")
    if kind == "binary":
        label = f"Share with '{shortened(result.levels[-1], 30)}'"
        ax.set_ylabel(label, **literal(label))
    _legend(ax, legend)


def _shown_levels(table: pd.DataFrame, most: int) -> list[str]:
    """The columns of the commonest levels, in their own order."""
    totals = table.filter(regex="^count: ").sum()
    return [name for name in totals.index if name in totals.nlargest(most).index]


def _order(clusters: pd.DataFrame, kind: str, shown: list[str]) -> Array:
    if kind != "categorical":
        return np.argsort(clusters["mean" if kind == "continuous" else "proportion"], kind="stable")
    shares = clusters[shown].to_numpy() / clusters[["size"]].to_numpy()
    return np.lexsort((shares @ np.arange(len(shown)), -shares.max(1), shares.argmax(1)))


def _by_chance(clusters: pd.DataFrame) -> Array:
    """The ordered values, on average, of clusters of these sizes whose members are independent."""
    sizes, rng = clusters["size"].to_numpy(), np.random.default_rng(0)
    shape = (min(400, 1 + 100_000 // len(sizes)), len(sizes))
    if "events" in clusters:
        drawn = rng.binomial(sizes, clusters["events"].sum() / sizes.sum(), shape) / sizes
    else:
        mean = np.average(clusters["mean"], weights=sizes)
        squares = (
            sizes * (clusters["mean"] - mean) ** 2 + (sizes - 1) * clusters["sd"].fillna(0) ** 2
        ).sum()
        drawn = rng.normal(mean, np.sqrt(squares / max(sizes.sum() - 1, 1) / sizes), shape)
    return np.sort(drawn).mean(0)


def _means(
    ax: Axes, x: Array, clusters: pd.DataFrame, colors: Sequence[str], count: int
) -> dict[str, Any]:
    mean, sd = clusters["mean"].to_numpy(), clusters["sd"].fillna(0).to_numpy()
    if count <= MOST_DRAWN:
        thickness = float(np.clip(200 / count, 0.9, 5))
        spread: Any = ax.vlines(x, mean - sd, mean + sd, color=colors[5], linewidth=thickness)
    else:  # the pooled SD of each run of neighbours
        runs = np.arange(len(x)) * min(20, 1 + len(x) // 30) // len(x)
        degrees = clusters["size"].to_numpy() - 1
        pooled = np.sqrt(np.bincount(runs, degrees * sd**2) / np.bincount(runs, degrees).clip(1))
        sd = np.interp(x, np.bincount(runs, x) / np.bincount(runs), pooled)
        spread = ax.fill_between(
            x, mean - sd, mean + sd, color=colors[5], alpha=0.45, linewidth=0, rasterized=True
        )
    size = float(np.clip(40 / count**0.5, 2.2, 8))
    (dots,) = ax.plot(x, mean, "o", color=colors[0], markersize=size, rasterized=count > MOST_DRAWN)
    return {"Cluster mean": dots, "± 1 SD of its members": spread}


def _proportions(
    ax: Axes, x: Array, clusters: pd.DataFrame, color: str, sizes: pd.Series
) -> dict[str, Any]:
    crowded = len(sizes) > MOST_DRAWN
    areas = (
        5 if crowded else np.clip(4000 / len(sizes), 25, 160) * clusters["size"] / sizes.max() + 3
    )
    dots = ax.scatter(
        x,
        clusters["proportion"],
        areas,
        color,
        alpha=0.8,
        linewidths=0,
        zorder=3,
        rasterized=crowded,
    )
    return {"Cluster" if crowded or sizes.nunique() == 1 else "Cluster (area shows size)": dots}


def _bars(
    ax: Axes,
    clusters: pd.DataFrame,
    start: float,
    width: float,
    shown: list[str],
    colors: Sequence[str],
    most: int,
) -> dict[str, Any]:
    clusters = clusters.iloc[
        np.linspace(0, len(clusters) - 1, min(most, len(clusters))).round().astype(int)
    ]
    step, sizes = width / len(clusters), clusters["size"].to_numpy()
    layers = [
        (name.removeprefix("count: "), clusters[name].to_numpy(), color)
        for name, color in zip(shown, colors, strict=False)
    ]
    if rest := len(clusters.filter(regex="^count: ").columns) - len(shown):
        layers.append((f"{rest} more", sizes - clusters[shown].to_numpy().sum(1), "0.75"))
    x, bottom, legend = start + step * (np.arange(len(clusters)) + 0.5), np.zeros(len(clusters)), {}
    for name, counts, color in layers:
        legend[name] = ax.bar(
            x, counts / sizes, 0.9 * step, bottom, color=color, edgecolor="white", linewidth=0.3
        )
        bottom = bottom + counts / sizes
    ax.set_ylim(0, 1)
    return legend


def _name(ax: Axes, places: Array, names: list[Any]) -> None:
    if len(names) > MOST_NAMED:
        ax.set_xticks([])
        return
    labels = [shortened(name, 32) for name in names]
    room = 95 * ax.get_position().width * np.diff(places).min(initial=np.inf) / places[-1]
    slanted = max(map(len, labels)) > min(room, 85 * ax.get_position().width / len(labels))
    slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    ax.set_xticks(places, labels, fontsize="small", **slant, **literal(*labels))


def _legend(ax: Axes, entries: dict[str, Any]) -> None:
    labels = [shortened(name, 40) for name in entries]
    columns = max(1, min(len(labels), 100 // (max(map(len, labels)) + 7)))
    # The labels are set afterwards, since matplotlib hides one that starts with an underscore.
    legend = ax.legend(
        entries.values(),
        ["level"] * len(labels),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        fontsize="small",
        borderaxespad=0.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literal(label))
