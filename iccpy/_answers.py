"""The small objects that a result's methods return."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd


def as_text(title: str, table: pd.DataFrame | None, notes: Iterable[str]) -> str:
    rows = [] if table is None else [table.to_string(float_format="{:z.4f}".format)]
    return "\n".join([title, *rows, *(f"Note: {note}" for note in notes)])


def as_html(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    """Labels are escaped, and a dollar sign or a backslash is kept from MathJax's sight."""
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    with pd.option_context("display.max_colwidth", None):
        body = table.to_html(float_format="{:z.4f}".format, border=0)
    body = f"<p><strong>{html.escape(title)}</strong></p>{body}" + (items and f"<ul>{items}</ul>")
    body = body.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class _Limits(NamedTuple):
    low: float
    high: float


class ConfidenceInterval(_Limits):
    """A pair of limits, which unpacks as ``low, high``.

    Attributes
    ----------
    low, high : float
        Never NaN or reversed.
    method : str
    confidence_level : float
    notes : tuple of str
        The method's caveat, and why the interval was cut or misses the estimate, if it does.
    """

    __module__ = "iccpy"
    method: str
    confidence_level: float
    notes: tuple[str, ...]

    @classmethod
    def _of(cls, low: float, high: float, method: str, level: float, notes: Iterable[str]) -> Self:
        made = cls(float(low), float(high))
        made.method, made.confidence_level, made.notes = method, float(level), tuple(notes)
        return made

    def __repr__(self) -> str:
        name = f"{100 * self.confidence_level:.15g}% {self.method} interval"
        return as_text(f"{name}: {self.low:z.4f} to {self.high:z.4f}", None, self.notes)


@dataclass(frozen=True, repr=False)
class NullTest:
    """A test that the ICC equals ``null``.

    Attributes
    ----------
    statistic : float
        F for the exact test in one group; otherwise a standard normal z.
    pvalue : float
    method, alternative : str
    null : float
    df : tuple of int
        The degrees of freedom of F; empty for z.
    notes : tuple of str
    """

    __module__ = "iccpy"
    statistic: float
    pvalue: float
    method: str
    null: float
    alternative: str
    df: tuple[int, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        name = f"F{self.df}" if self.df else "z"
        title = f"{self.method} test of ICC = {self.null:g} ({self.alternative})"
        return as_text(
            f"{title}: {name} = {self.statistic:.4f}, p = {self.pvalue:.3g}", None, self.notes
        )


class VarianceComponents(NamedTuple):
    """The variance between clusters, the variance within them, and their sum."""

    between: float
    within: float
    total: float
