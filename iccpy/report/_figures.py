"""A figure as a piece of a report, and the kinds of figure that several designs share."""

import base64
import html
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from .. import plot
from .._maths.summaries import Array
from .._text.numbers import percent
from ..plot._fonts import font_for
from ._markup import Output, Prose
from ._study import Study

DASHED: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}

_WIDTH = 7.5  # inches
_SCREEN_DPI, _PRINT_DPI = 130, 300
_MANY_DOTS = 300  # beyond these, dots are drawn small, and as pixels even in an SVG
_MOST_DOTS = 20_000  # more would add nothing to the picture


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the project's style, whatever the user's matplotlib settings, and restore them."""
    style: list[Any] = ["default", plot._STYLE, {"svg.hashsalt": "iccpy"}]
    with matplotlib.style.context(style), warnings.catch_warnings():
        # Matplotlib warns of a crowded layout, and of letters that no font has.
        warnings.simplefilter("ignore", UserWarning)
        yield


def subplots(height: float, columns: int = 1) -> tuple[Figure, Any]:
    """A figure that pyplot does not know of, so that no window opens whatever the backend."""
    figure = Figure((_WIDTH, height), layout="constrained")
    return figure, figure.subplots(1, columns)


@dataclass(frozen=True)
class Picture:
    """A figure with its caption, which is Markdown and so holds none of the user's text.

    ``name`` goes into the name of its file, and ``alt`` describes it to a reader who cannot see it.
    """

    figure: Figure
    name: str
    caption: str
    alt: str

    @cached_property
    def _fonts_suffice(self) -> bool:
        letters = {letter for text in self.figure.findobj(Text) for letter in text.get_text()}
        return all(letter.isascii() or font_for(letter) for letter in letters)

    def saved(self, kind: str, dpi: int = _PRINT_DPI) -> bytes:
        """As ``"png"`` or ``"svg"``. An SVG leaves letters that no font here has to its viewer."""
        file = io.BytesIO()
        metadata = {"Software": "iccpy"} if kind == "png" else {"Date": None, "Creator": None}
        with house_style():
            matplotlib.rcParams["svg.fonttype"] = "path" if self._fonts_suffice else "none"
            self.figure.savefig(file, format=kind, dpi=dpi, metadata=metadata)
        return file.getvalue()

    @cached_property
    def _for_screen(self) -> str:
        image = self.saved("png", _SCREEN_DPI) if self._fonts_suffice else self.saved("svg")
        return base64.b64encode(image).decode()

    @property
    def _img(self) -> str:
        source = f"data:image/{'png' if self._fonts_suffice else 'svg+xml'};base64,"
        return f'<img src="{source}{self._for_screen}" alt="{html.escape(self.alt)}">'

    @property
    def _caption(self) -> Prose:
        return Prose(f"**Figure.** {self.caption}")

    @property
    def markup(self) -> str:
        return f"<figure>{self._img}<figcaption>{self._caption.markup}</figcaption></figure>"

    @property
    def outputs(self) -> list[Output]:
        plain = {"text/plain": f"<Figure {self.name}>"}
        image: Output = (plain | {"text/html": self._img}, {})
        if self._fonts_suffice:
            shown = {"alt": self.alt, "width": round(96 * _WIDTH)}
            image = (plain | {"image/png": self._for_screen}, {"image/png": shown})
        return [image, *self._caption.outputs]


def sample(count: int, most: int) -> Array:
    """The places of at most ``most`` of ``count`` things, the same on every run."""
    return np.random.default_rng(0).permutation(count)[:most]


def dots(ax: Axes, x: Any, y: Any) -> None:
    """A scatter plot in which dots that coincide, as whole ratings do, become one larger dot."""
    points = np.column_stack([x, y])[sample(len(x), _MOST_DOTS)]
    points, count = np.unique(points, axis=0, return_counts=True)
    many = len(points) > _MANY_DOTS
    area = (8 if many else 26) * count / (count.max(initial=10) / 10)
    ax.scatter(points[:, 0], points[:, 1], s=np.maximum(area, 4), alpha=0.65, lw=0, rasterized=many)


def forest(study: Study, table: pd.DataFrame, name: str, caption: str) -> Picture:
    """A point and an interval for each row of ``table``, with a line at the reported ICC."""
    figure, ax = subplots(min(0.8 + 0.28 * len(table), 8.5))
    limits = table[["estimate", "low", "high"]]
    plot.intervals(limits.clip(lower=-1), ax, reference=max(study.fit.estimate, -1))
    ax.set_xlabel(f"ICC, with its {percent(study.settings.confidence_level)} interval")
    cut = " The axis stops at −1." if limits["low"].min() < -1 else ""
    return Picture(
        figure, name, caption + cut, "A point and an interval for each row of the table."
    )


def leave_one_out(ax: Axes, estimate: float, sizes: Any, without_each: Array) -> str:
    """Draw the ICC without each cluster against that cluster's size, and return a caption."""
    ax.axhline(estimate, **DASHED)
    dots(ax, sizes, without_each)
    ax.set(xlabel="Members in the cluster left out", ylabel="ICC of the other clusters")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=6)
    return (
        "The ICC with each cluster left out in turn. The further a dot is from the dashed line, "
        "the more that cluster influences the result."
    )
