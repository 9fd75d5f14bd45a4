"""Closed forms: the variance of the ANOVA estimate, the design effect, Hammersley's size."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._maths.papers import variances
from .._maths.summaries import Array
from .._text.errors import check_choice
from ._arguments import as_design, as_iccs, as_sizes, check_estimable, check_whole


def _plain(x: Array) -> Any:
    return float(x) if np.ndim(x) == 0 else x


def _osborne_paterson(sizes: Array, rho: Array) -> Array:
    k, n = sizes.shape[-1], sizes[..., 0]
    return 2 * ((1 + (n - 1) * rho) * (1 - rho)) ** 2 / (n * (n - 1) * (k - 1))


def _kaart(sizes: Array, rho: Array) -> Array:
    k, n, q = sizes.shape[-1], sizes.sum(-1), (sizes**2).sum(-1)
    n0, within = (n - q / n) / (k - 1), n - k
    if np.any(within <= 4):
        raise ValueError(
            "This formula needs at least 5 more members than clusters, or the F ratio has no "
            "variance. Use method='smith'."
        )
    # The traces of Q1·V and of its square, in units of the total variance.
    first = (k - 1) * (1 + (n0 - 1) * rho)
    spread = q - 2 * (sizes**3).sum(-1) / n + (q / n) ** 2
    second = rho**2 * spread + (k - 1) * (1 - rho) * (1 + (2 * n0 - 1) * rho)
    scale = (1 - rho) * within / (n0 * (k - 1) * (within - 2))
    return 2 * scale**2 * (second * (within - 2) + first**2) / (within - 4)


_FORMULAS = {
    "smith": variances.smith,
    "swiger": variances.swiger,
    "kaart": _kaart,
    "osborne-paterson": _osborne_paterson,
    "balanced": _kaart,  # with equal sizes, Kaart's (13) is his (18)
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
    return _plain(1 + ((sizes**2).sum(-1) / sizes.sum(-1) - 1) * as_iccs(icc))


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
    rho = as_iccs(icc)
    return _plain((n_observations + 1 - rho) / (n_observations * rho + 2 * (1 - rho)))
