"""Heritability from the ICC of sibling families."""

from dataclasses import dataclass
from typing import Any

from .._analyses.oneway.icc import ICCResult
from .._text.display import as_text
from .._text.errors import check_choice
from .._text.notes import Note, caution, info, reworded
from .._text.numbers import percent

_MULTIPLES = {"half-sib": 4, "full-sib": 2}  # they share 1/4 or 1/2 of the additive variance
_ASSUMPTIONS = {
    "half-sib": "This assumes unrelated parents, no other parent in common, and no shared "
    "environment. Whatever else makes a family alike is counted four times over.",
    "full-sib": "Full sibs also share dominance effects, a mother and usually an environment, "
    "so this tends to overstate the narrow-sense heritability.",
}


@dataclass(frozen=True, repr=False)
class Heritability:
    """What :func:`heritability` returns.

    Attributes
    ----------
    estimate, standard_error, low, high : float
        The ICC's, times 4 for half sibs or 2 for full sibs. None is cut at 0 or 1.
    relationship, method : str
        The kind of family, and the method of the interval.
    confidence_level : float
    notes : tuple of Note
    """

    __module__ = "iccpy.design"
    estimate: float
    standard_error: float
    low: float
    high: float
    relationship: str
    method: str
    confidence_level: float
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        title = (
            f"{self.relationship} heritability: {self.estimate:z.4f} "
            f"({percent(self.confidence_level)} {self.method} interval: "
            f"{self.low:z.4f} to {self.high:z.4f})"
        )
        return as_text(title, None, self.notes)


def _out_of_range(estimate: float, low: float, high: float) -> list[Note]:
    if low > 1:
        return [
            caution(
                "out-of-range",
                "The whole interval is above 1: families are more alike than additive genes can "
                "make them. Suspect a shared environment, or closer kinship than was stated.",
            )
        ]
    if high < 0:
        return [
            caution(
                "out-of-range",
                "The whole interval is below 0: relatives are less alike than strangers, which "
                "genes cannot explain. Suspect competition within families, or wrong family "
                "labels.",
            )
        ]
    notes = []
    if not 0 <= estimate <= 1:
        side = "above 1" if estimate > 1 else "below 0"
        notes.append(
            info(
                "out-of-range",
                f"The estimate is {side}, which chance can explain; it is left as it is.",
            )
        )
    if low < 0 or high > 1:
        notes.append(
            info(
                "out-of-range",
                "A heritability lies from 0 to 1, so the interval may be quoted as "
                f"{max(low, 0):z.4f} to {min(high, 1):z.4f} with no loss of coverage.",
            )
        )
    return notes


def heritability(
    fit: ICCResult,
    relationship: str,
    *,
    confidence_level: float = 0.95,
    method: str | None = None,
    rng: Any = None,
) -> Heritability:
    """The share of a trait's variance that is additive genetic, from families of siblings.

    Half sibs share a quarter of that variance and full sibs half, so it is 4 or 2 times the ICC.
    An estimate or a limit below 0 or above 1 is returned as it is, with a note.

    Parameters
    ----------
    fit : ICCResult
        From :func:`iccpy.icc`, with families as the clusters and a continuous or binary trait.
    relationship : {"half-sib", "full-sib"}
    confidence_level, method, rng
        As for :meth:`iccpy.ICCResult.confidence_interval`.

    Returns
    -------
    Heritability

    Examples
    --------
    Fourteen families say little more than that the heritability is not small.

    >>> import iccpy
    >>> fit = iccpy.icc(iccpy.load_dataset("soles_of_feet"), "intensity", "family")
    >>> h2 = iccpy.design.heritability(fit, "full-sib")
    >>> round(h2.estimate, 2), round(h2.low, 2), round(h2.high, 2)
    (0.94, 0.35, 1.53)
    """
    if not isinstance(fit, ICCResult):
        raise ValueError(f"fit must be a result of iccpy.icc; got a {type(fit).__name__}.")
    check_choice("relationship", relationship, list(_MULTIPLES))
    if len(fit.levels) > 2:
        raise ValueError(
            "A categorical trait has no single heritability. Pass fit.by_level[LEVEL] for that of "
            "being at one level."
        )
    interval = fit.confidence_interval(confidence_level, method, rng)
    estimate, error, low, high = (
        _MULTIPLES[relationship] * x for x in (fit.estimate, fit.standard_error, *interval)
    )
    notes = [info("method-caveat", _ASSUMPTIONS[relationship]), *_out_of_range(estimate, low, high)]
    if fit.kind != "continuous":
        notes.append(
            info(
                "scale",
                "This is on the observed 0/1 scale, and not that of an underlying liability.",
            )
        )
    notes += [reworded(note, f"For the ICC: {note}") for note in interval.notes]
    return Heritability(
        estimate,
        error,
        low,
        high,
        relationship,
        interval.method,
        interval.confidence_level,
        tuple(notes),
    )
