"""One figure style for the whole project, safe for colour-blind readers."""

import io
import os
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analyses.oneway.icc import ICCResult
from .._analyses.result import Result
from .._text.labels import shortened
from . import _clusters
from ._fonts import literal

__all__ = ["COLORS", "MARKERS", "clusters", "intervals", "show", "subplots"]

#: Okabe and Ito's palette: blue, vermilion, green, purple, orange, sky blue and black.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: A marker for each colour, so that no series is told apart by colour alone.
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.labelsize": "medium",
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "grid.color": "0.92",
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
}
_DPI = 130


def subplots(
    nrows: int = 1, ncols: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Start a figure as wide as a page, and make the project's style matplotlib's current one.

    ``height`` is in inches. The other arguments are those of ``matplotlib.pyplot.subplots``.

    Examples
    --------
    >>> from iccpy import plot
    >>> fig, (left, right) = plot.subplots(1, 2, sharey=True)
    """
    plt.rcParams.update(_STYLE)
    size = (7.5, height or 1.2 + 2.3 * nrows)
    return plt.subplots(nrows, ncols, **{"figsize": size, "layout": "constrained", **options})


def show(fig: Figure, name: str, *, caption: str, alt: str, folder: str | Path | None = "") -> None:
    """Save a figure as ``name.png``, and show it in a notebook with its caption.

    Parameters
    ----------
    fig : Figure
        It is closed afterwards.
    name : str
        The file's name, without a folder or an extension.
    caption : str
        Markdown, shown below the figure.
    alt : str
        What the figure shows, for a reader who cannot see it.
    folder : str or path, optional
        Where to save it: by default ``figures/`` in the current folder, and None for nowhere. The
        environment variable ``ICCPY_FIGURE_DIR``, which the book's build sets, replaces both.

    Examples
    --------
    Outside a notebook, what would be displayed is printed.

    >>> from iccpy import plot
    >>> fig, ax = plot.subplots()
    >>> _ = ax.plot([1, 2, 3], [1.0, 1.2, 1.4])
    >>> words = {"caption": "The design effect at an ICC of 0.2.", "alt": "A rising line."}
    >>> plot.show(fig, "design_effect", **words, folder=None)  # doctest: +ELLIPSIS
    {...'text/plain': '<Figure design_effect>'}
    ...
    """
    from IPython.display import Markdown, display

    if not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"name must be letters, digits, '_' and '-' alone; got {name!r}.")
    picture = io.BytesIO()
    fig.savefig(picture, format="png", dpi=_DPI, metadata={"Software": None})
    plt.close(fig)
    if not folder:
        folder = os.environ.get("ICCPY_FIGURE_DIR", None if folder is None else "figures")
    if folder is not None:
        target = Path(folder)
        target.mkdir(parents=True, exist_ok=True)
        (target / f"{name}.png").write_bytes(picture.getvalue())
    bundle = {"image/png": picture.getvalue(), "text/plain": f"<Figure {name}>"}
    shown = {"alt": alt, "width": round(96 * fig.get_figwidth())}
    display(bundle, metadata={"image/png": shown}, raw=True)
    display(Markdown(f"**Figure.** {caption}"))


def clusters(result: ICCResult, ax: Axes | None = None) -> Axes:
    """Draw the clusters behind a result, in order, with up to 30 groups side by side.

    A continuous outcome shows each cluster's mean and standard deviation, and a binary one its
    proportion. A dashed curve shows how far clusters of the same sizes would differ by chance
    alone, from a simulation with a fixed seed. A categorical outcome shows each cluster's mix of
    levels: of at most 120 clusters, evenly spaced, and with all but six levels merged.

    Parameters
    ----------
    result : ICCResult
        What :func:`iccpy.icc` returned.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import iccpy
    >>> fit = iccpy.icc(iccpy.load_dataset("soles_of_feet"), "intensity", "family")
    >>> iccpy.plot.clusters(fit).get_xlabel()
    '14 clusters, in order of their mean'
    """
    if not isinstance(result, ICCResult):
        raise ValueError(f"result must be what iccpy.icc returns; got a {type(result).__name__}.")
    ax = ax or subplots(height=3.8)[1]
    _clusters.draw(ax, result, COLORS)
    return ax


def intervals(
    table: pd.DataFrame | Result, ax: Axes | None = None, *, reference: float | None = None
) -> Axes:
    """Draw a forest plot: a point and an interval for each row of a table, from the top down.

    Parameters
    ----------
    table : DataFrame, or the result of icc, rater_icc or multilevel_icc
        The columns ``estimate``, ``low`` and ``high``, with the labels as the index. A result
        stands for its recommended 95% intervals, ``to_frame(0.95, "auto")``.
    ax : Axes, optional
        Where to draw; by default in a new figure, as tall as the rows need.
    reference : float, optional
        Where to draw a vertical line, such as at 0 or at the common ICC.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import iccpy
    >>> classes = iccpy.load_dataset("solar_protection")
    >>> fit = iccpy.icc(classes, "affected", size="size", group="arm")
    >>> ax = iccpy.plot.intervals(fit, reference=fit.estimate)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['common', 'control', 'intervention']
    """
    table = table.to_frame(0.95, "auto") if isinstance(table, Result) else table
    columns = ["estimate", "low", "high"]
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table):
        raise ValueError(
            "table must be a result, or a DataFrame with rows and with the columns 'estimate', "
            "'low' and 'high'."
        )
    ax = ax or subplots(height=min(0.9 + 0.28 * len(table), 9.5))[1]
    estimate, low, high = table[columns].to_numpy(float).T
    rows, few = np.arange(len(table)), len(table) <= 50
    if reference is not None:
        ax.axvline(reference, color=_clusters.GREY, linestyle="--", linewidth=1)
    # Not errorbar, which refuses an interval that misses its estimate.
    ax.hlines(rows, low, high, color=COLORS[0], linewidth=1.8 if few else 0.6)
    ax.plot(estimate, rows, "o", color=COLORS[0], markersize=6 if few else 2)
    step = -(-len(table) // 50)
    labels = [shortened(label, 44) for label in table.index[::step]]
    ax.set_yticks(rows[::step], labels, **literal(*labels))
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlabel("ICC")
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    return ax
