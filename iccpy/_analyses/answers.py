"""The small objects that a result's methods return."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .._text.display import as_text
from .._text.errors import check_choice
from .._text.notes import Note
from .._text.numbers import percent
from .citations import Source

ALTERNATIVES = ("greater", "less", "two-sided")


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
        The name by which to ask for it again.
    confidence_level : float
    name : str
        The method's name in words.
    published : bool
        Whether the method is a published one. It is False for a method of iccpy's own.
    reference : str
        The citation of a published method. For one of ours: the published method that it builds
        on, what we changed, and where it is specified.
    notes : tuple of Note
        The method's caveat, and why the interval was cut or misses the estimate, if it does.
    """

    __module__ = "iccpy"
    # A pair that is made by hand, or rebuilt as a plain named tuple would be, has these.
    method: str = "given"
    confidence_level: float = float("nan")
    notes: tuple[Note, ...] = ()
    _origin: Source = Source("given", "", "")

    @classmethod
    def _of(
        cls,
        limits: Iterable[Any],
        method: str,
        level: float,
        notes: Iterable[Note],
        source: Source,
    ) -> Self:
        made = cls(*map(float, limits))
        made.method, made.confidence_level, made.notes = method, float(level), tuple(notes)
        made._origin = source
        return made

    @property
    def name(self) -> str:
        return self._origin.name

    @property
    def published(self) -> bool:
        return bool(self._origin.work) and self._origin.published

    @property
    def reference(self) -> str:
        return self._origin.reference

    def _replace(self, /, **limits: Any) -> Self:
        changed = super()._replace(**limits)
        vars(changed).update(vars(self))
        return changed

    __replace__ = _replace

    def __repr__(self) -> str:
        name = (
            f"{percent(self.confidence_level)} {self.method} interval" if vars(self) else "Interval"
        )
        return as_text(f"{name}: {self.low:z.4f} to {self.high:z.4f}", None, self.notes)


@dataclass(frozen=True, repr=False)
class NullTest:
    """A test that the ICC equals ``null``.

    Attributes
    ----------
    statistic : float
        F if there are degrees of freedom, ``df``; otherwise a standard normal z.
    pvalue : float
    method, alternative : str
    null : float
    df : tuple
        The degrees of freedom of F; empty for z.
    notes : tuple of Note
    """

    __module__ = "iccpy"
    statistic: float
    pvalue: float
    method: str
    null: float
    alternative: str
    df: tuple[float, ...]
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        name = f"F{self.df}" if self.df else "z"
        title = f"{self.method} test of ICC = {self.null:g} ({self.alternative})"
        if self.method == "shift":
            title = "Test that the raters' means are equal"
        return as_text(
            f"{title}: {name} = {self.statistic:.4f}, p = {self.pvalue:.3g}", None, self.notes
        )


def check_hypothesis(null: float, alternative: str) -> None:
    """For the rater and multilevel designs, whose true ICC cannot be negative."""
    check_choice("alternative", alternative, ALTERNATIVES)
    if not 0 <= null < 1:
        raise ValueError(f"null must be at least 0 and below 1; got {null!r}.")


def one_or_two_sided(less: float, greater: float, alternative: str) -> float:
    """The p-value for ``alternative``, from the two one-sided ones."""
    both = min(2 * min(less, greater), 1)
    return float({"less": less, "greater": greater, "two-sided": both}[alternative])


class VarianceComponents(NamedTuple):
    """The variance between clusters, the variance within them, and their sum."""

    between: float
    within: float
    total: float
