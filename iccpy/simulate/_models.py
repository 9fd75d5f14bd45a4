"""Generators of clustered data with a known ICC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._maths.intervals import generator
from .._maths.summaries import Array, Counts, Events, Measurements, Summary
from .._text.errors import check_count
from ._sizes import SizeLaw

Generator = np.random.Generator
Sizes = ArrayLike | SizeLaw

_ROUNDING = 1e-8  # by which proportions may fail to add up to 1
_TINY = 1e-300  # keeps a singleton's 0 / 0 at 0


@dataclass(frozen=True, eq=False)
class Model:
    """A population of clusters with a known ICC. Make one with this module's generators.

    Each generator takes ``sizes`` as a list with one size for each cluster; or as a single size,
    or a law that draws new sizes for every data set, together with ``n_clusters``.

    Attributes
    ----------
    icc : float
        The true ICC.
    n_clusters : int
        The number of clusters in each data set.
    """

    icc: float
    n_clusters: int
    _sizes: Any = field(repr=False)
    _outcome: Callable[[Generator, Array], Summary] = field(repr=False)
    _levels: int = field(default=1, repr=False)

    def draw(self, replicates: int | None = None, rng: Any = None) -> Any:
        """Simulate the summaries of one data set, or of a batch of ``replicates``."""
        if replicates is not None:
            check_count("replicates", replicates)
        rng, shape = generator(rng), (*([replicates] if replicates else []), self.n_clusters)
        sizes = self._sizes(rng, shape) if callable(self._sizes) else self._sizes
        return self._outcome(rng, np.broadcast_to(sizes, shape))

    def table(self, rng: Any = None) -> pd.DataFrame:
        """Simulate one data set as a row for each member, with columns cluster and outcome.

        A binary outcome is 0 or 1; a categorical one is "level 1", "level 2" and so on.

        Examples
        --------
        >>> from iccpy import simulate
        >>> simulate.normal(0.3, sizes=4, n_clusters=25).table(rng=1).shape
        (100, 2)
        """
        rng = generator(rng)
        summary = self.draw(rng=rng)
        sizes = summary.sizes.astype(int)
        cluster = np.repeat(np.arange(self.n_clusters), sizes)
        if isinstance(summary, Measurements):
            # Given their sum of squares, normal residuals point in a uniformly random direction.
            noise = rng.standard_normal(cluster.size)
            noise -= (np.bincount(cluster, noise) / sizes)[cluster]
            scale = np.sqrt(summary.squares / np.maximum(np.bincount(cluster, noise**2), _TINY))
            outcome = summary.means[cluster] + noise * scale[cluster]
        else:
            counts, levels = summary.counts, [f"level {h + 1}" for h in range(self._levels)]
            labels: list[Any] = levels if isinstance(summary, Counts) else [1, 0]
            counts = counts if isinstance(summary, Counts) else np.vstack([counts, sizes - counts])
            outcome = np.repeat(np.tile(labels, self.n_clusters), counts.T.ravel().astype(int))
        return pd.DataFrame({"cluster": cluster + 1, "outcome": outcome})


def _model(icc: float, sizes: Any, n_clusters: int | None, outcome: Any, levels: int = 1) -> Model:
    if not 0 <= icc <= 1:
        raise ValueError(f"icc must lie from 0 to 1; got {icc!r}.")
    if not callable(sizes):
        given, sizes = sizes, np.asarray(sizes)
        if (
            sizes.ndim > 1
            or sizes.dtype.kind not in "iuf"
            or np.any((sizes < 1) | (sizes % 1 != 0))
        ):
            raise ValueError(f"sizes must be whole numbers of at least 1, or a law; got {given!r}.")
        sizes = sizes.astype(int)
        if sizes.ndim and n_clusters not in (None, sizes.size):
            raise ValueError(f"sizes lists {sizes.size} clusters, but n_clusters is {n_clusters}.")
        n_clusters = sizes.size if sizes.ndim else n_clusters
    if n_clusters is None:
        raise ValueError("Give n_clusters too, or give sizes as a list with one for each cluster.")
    check_count("n_clusters", n_clusters)
    return Model(float(icc), int(n_clusters), sizes, partial(outcome, icc), levels)


def _check_above(name: str, value: float, bound: float) -> None:
    if not value > bound:
        raise ValueError(f"{name} must be above {bound}; got {value!r}.")


def _measurements(
    effects: Any, mean: float, sd: float, icc: float, rng: Generator, n: Array
) -> Measurements:
    """Draw the summaries directly: a mean is effect plus error, and SSW a scaled chi-squared."""
    errors = np.sqrt((1 - icc) / n) * rng.standard_normal(n.shape)
    means = mean + sd * (np.sqrt(icc) * effects(rng, n.shape) + errors)
    return Measurements(n, means, 2 * sd**2 * (1 - icc) * rng.standard_gamma((n - 1) / 2))


def _normal_effects(rng: Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape)


def _gamma_effects(a: float, rng: Generator, shape: tuple[int, ...]) -> Array:
    return (rng.standard_gamma(a, shape) - a) / np.sqrt(a)


def _t_effects(df: float, rng: Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_t(df, shape) * np.sqrt((df - 2) / df)


def normal(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, mean: float = 0, sd: float = 1
) -> Model:
    """Normal cluster effects and normal errors; ``sd`` is a member's total standard deviation.

    Examples
    --------
    >>> from iccpy import simulate
    >>> simulate.normal(0.3, sizes=[2, 3, 7]).draw(1000).means.shape
    (1000, 3)
    """
    _check_above("sd", sd, 0)
    return _model(icc, sizes, n_clusters, partial(_measurements, _normal_effects, mean, sd))


def skewed(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, skewness: float = 2
) -> Model:
    """Gamma cluster effects with this ``skewness`` (2 is the exponential), and normal errors.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> model = simulate.skewed(0.3, 5, 10_000)
    >>> print(f"{methods.estimate(model.draw(rng=1)):.1f}")
    0.3
    """
    _check_above("skewness", skewness, 0)
    effects = partial(_gamma_effects, 4 / skewness**2)
    return _model(icc, sizes, n_clusters, partial(_measurements, effects, 0, 1))


def heavy_tailed(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, df: float = 5
) -> Model:
    """Cluster effects from Student's t with ``df`` degrees of freedom, and normal errors.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> model = simulate.heavy_tailed(0.3, 5, 10_000, df=8)
    >>> print(f"{methods.estimate(model.draw(rng=1)):.1f}")
    0.3
    """
    _check_above("df", df, 2)
    return _model(icc, sizes, n_clusters, partial(_measurements, partial(_t_effects, df), 0, 1))


def _shares(proportions: Sequence[float], name: str) -> Array:
    shares = np.asarray(proportions, dtype=float)
    if shares.ndim != 1 or not np.all(shares > 0) or abs(shares.sum() - 1) > _ROUNDING:
        rule = "lie between 0 and 1" if name == "proportion" else "be positive and add up to 1"
        got = proportions[0] if name == "proportion" else proportions
        raise ValueError(f"{name} must {rule}; got {got!r}.")
    return shares / shares.sum()


def _dirichlet_counts(shares: Array, icc: float, rng: Generator, n: Array) -> Counts:
    """A Dirichlet distribution whose parameters add up to (1 − ρ)/ρ gives the ICC ρ."""
    if icc == 1:
        shares = rng.multinomial(1, shares, n.shape)
    elif icc > 0:
        shares = rng.dirichlet(shares * (1 - icc) / icc, n.shape)
    return Counts(n, np.moveaxis(rng.multinomial(n, np.minimum(shares, 1)), -1, -2))


def _beta_events(shares: Array, icc: float, rng: Generator, n: Array) -> Events:
    return Events(n, _dirichlet_counts(shares, icc, rng, n).counts[..., 0, :])


def _mixed_events(shares: Array, icc: float, rng: Generator, n: Array) -> Events:
    alike = n * (rng.random(n.shape) < shares[0])
    return Events(n, np.where(rng.random(n.shape) < icc, alike, rng.binomial(n, shares[0])))


def beta_binomial(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, proportion: float
) -> Model:
    """A binary outcome whose chance varies between clusters by a beta distribution with this mean.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> model = simulate.beta_binomial(0.3, 5, 10_000, proportion=0.2)
    >>> print(f"{methods.estimate(model.draw(rng=1)):.1f}")
    0.3
    """
    shares = _shares([proportion, 1 - proportion], "proportion")
    return _model(icc, sizes, n_clusters, partial(_beta_events, shares))


def all_or_none(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, proportion: float
) -> Model:
    """A binary outcome: with chance ``icc`` a cluster is all alike, and otherwise binomial.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> model = simulate.all_or_none(0.3, 5, 10_000, proportion=0.2)
    >>> print(f"{methods.estimate(model.draw(rng=1)):.1f}")
    0.3
    """
    shares = _shares([proportion, 1 - proportion], "proportion")
    return _model(icc, sizes, n_clusters, partial(_mixed_events, shares))


def dirichlet_multinomial(
    icc: float, sizes: Sizes, n_clusters: int | None = None, *, proportions: Sequence[float]
) -> Model:
    """A categorical outcome whose chances vary between clusters by a Dirichlet distribution.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> model = simulate.dirichlet_multinomial(0.3, 5, 10_000, proportions=[0.5, 0.3, 0.2])
    >>> print(f"{methods.estimate(model.draw(rng=1)):.1f}")
    0.3
    """
    shares = _shares(proportions, "proportions")
    return _model(icc, sizes, n_clusters, partial(_dirichlet_counts, shares), shares.size)
