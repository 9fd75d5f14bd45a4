"""Closed forms: the variance of the ANOVA estimate, the design effect, Hammersley's size."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._maths.papers import sizes as size_formulas
from .._maths.papers import variances
from .._maths.summaries import Array
from .._text.errors import check_choice
from ._arguments import as_design, as_iccs, as_sizes, check_estimable, check_whole


def _plain(values: Array) -> Any:
    """A float where the answer is a single number."""
    return float(values) if np.ndim(values) == 0 else values


_LEAST_WITHIN_DF = 5  # for the F ratio behind Kaart's formula to have a variance

_FORMULAS = {
    "smith": variances.smith,
    "swiger": variances.swiger,
    "kaart": variances.kaart,
    "osborne-paterson": variances.osborne_paterson,
    "balanced": variances.kaart,  # with equal sizes, Kaart's (13) is his (18)
}


def variance(
    icc: ArrayLike, sizes: ArrayLike, n_clusters: int | None = None, *, method: str = "smith"
) -> Any:
    """The approximate variance of the ANOVA estimate of the ICC, for normal data.

    Every method is a first-order approximation, and can be far out with fewer than about ten
    clusters. The time taken is linear in the number of clusters.

    Parameters
    ----------
    icc : float or array
        The true ICC, or an estimate to stand for it, from -1 to 1. An array is broadcast against
        the leading axes of ``sizes``.
    sizes : int, list of int, or array
        A size for each cluster, or one size with ``n_clusters``. Leading axes hold several designs.
    n_clusters : int, optional
    method : {"smith", "swiger", "kaart", "osborne-paterson", "balanced"}
        Smith's (1957) is the delta method, and gives :func:`iccpy.icc` its standard error. Kaart's
        (2005) equation (13) is a little larger, and tends to it as members are added. That of
        Swiger et al. (1964) is too small when sizes are very unequal. Osborne and Paterson's (1952)
        and ``"balanced"``, Kaart's (18), are for equal sizes only.

    Returns
    -------
    float or array

    Examples
    --------
    With one large cluster, Swiger's formula promises a smaller standard error than Smith's.

    >>> from iccpy import design
    >>> sizes = [100] + [5] * 19
    >>> [round(design.variance(0.3, sizes, method=x) ** 0.5, 3) for x in ("swiger", "smith")]
    [0.094, 0.134]
    """
    check_choice("method", method, list(_FORMULAS))
    rho, sizes = as_iccs(icc, -1), as_design(sizes, n_clusters, batch=True)
    check_estimable(sizes)
    if method in ("osborne-paterson", "balanced") and np.ptp(sizes, axis=-1).any():
        raise ValueError(
            f"The {method} formula is for equal sizes, and these differ. "
            "Use method='smith' or 'kaart'."
        )
    if method in ("kaart", "balanced") and np.any((sizes - 1).sum(-1) < _LEAST_WITHIN_DF):
        raise ValueError(
            f"This formula needs at least {_LEAST_WITHIN_DF} more members than clusters, or the F "
            "ratio has no variance. Use method='smith'."
        )
    return _plain(np.maximum(_FORMULAS[method](sizes, rho), 0))


def design_effect(icc: ArrayLike, sizes: ArrayLike) -> Any:
    """How much clustering inflates the variance of the overall mean: 1 + (Σn²/Σn − 1)·ICC.

    It holds for a proportion as for a mean. ``sizes`` is one size, or a list of unequal ones.

    Examples
    --------
    Unequal sizes cost more than their mean suggests.

    >>> from iccpy import design
    >>> round(design.design_effect(0.05, 20), 2), round(design.design_effect(0.05, [5, 35]), 2)
    (1.95, 2.51)
    """
    sizes = np.atleast_1d(as_sizes(sizes, batch=True))
    return _plain(size_formulas.design_effect(sizes, as_iccs(icc)))


def effective_size(icc: ArrayLike, sizes: ArrayLike, n_clusters: int | None = None) -> Any:
    """The number of independent members whose mean would be as precise as this design's.

    ``sizes`` is a size for each cluster, or one size with ``n_clusters``.

    Examples
    --------
    >>> from iccpy import design
    >>> round(design.effective_size(0.05, 20, n_clusters=30))
    308
    """
    sizes = as_design(sizes, n_clusters, batch=True)
    return _plain(sizes.sum(-1) / design_effect(icc, sizes))


def hammersley_size(icc: ArrayLike, n_observations: int) -> Any:
    """Hammersley's (1949) cluster size, which best estimates the *variance between clusters*.

    It is (N(θ + 1) + 1) / (Nθ + 2) for N members in all, with θ = ICC / (1 − ICC), and tends to
    1 / ICC. The best size for the ICC itself is about one more: see :func:`best_for_total`.

    Examples
    --------
    >>> from iccpy import design
    >>> round(design.hammersley_size(0.15, 360), 2)
    6.48
    """
    check_whole("n_observations", n_observations, 3)
    return _plain(size_formulas.hammersley_size(n_observations, as_iccs(icc)))
