"""Compare ICCs that were measured on the same subjects, such as those of two devices.

The groups' estimates are then correlated. Leaving one subject out of all the groups at once gives
the jackknife's estimate of their whole covariance matrix, on Fisher's scale. A subject need not be
in every group. ``subjects[g]`` numbers the clusters of group g, from 0.

For the interval of the groups' *common* ICC, see ``distribution_free.jackknife``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from ..papers.common_icc import OneWayFit
from ..summaries import Array, Measurements
from . import distribution_free, fisher_jackknife

_ANGLES = np.linspace(0, 2 * np.pi, 1440, endpoint=False)  # a limit is good to 1e-5 of its margin
_SINGULAR = 1e-10  # an eigenvalue that is this small a share of the variances is rounding error


@dataclass(frozen=True)
class PairedJackknife:
    """The ANOVA estimates of G groups on m subjects, on one Fisher's scale.

    Attributes
    ----------
    size : array, shape (batch,)
        The n of that scale.
    z : array, shape (batch, G)
    covariance : array, shape (batch, G, G)
        C = (m − 1)/m · Σ_j d_j d_j′, where d_j holds the changes in z when subject j is left out,
        less their means. It is NaN where a group has no ICC without some subject.
    n_subjects : int
    df : array, shape (batch,)
        The degrees of freedom of the test: m − p, where p = G − 1. Estimating many covariances from
        long-tailed values makes the test reject too often. So for more than two groups this is
        multiplied by ν / (m − 1), where ν is the harmonic mean over the groups of
        ``degrees_of_freedom`` for a group's changes less the average group's.
    """

    size: Array
    z: Array
    covariance: Array
    n_subjects: int
    df: Array

    @classmethod
    def of(cls, fit: OneWayFit, subjects: Sequence[Array]) -> Self:
        size, groups = distribution_free.shared_size(fit), fit.by_group
        z = np.array([fisher_jackknife.fisher(alone.estimate, size) for alone in groups]).T
        moves = [
            fisher_jackknife.moves_of(alone.estimate, alone.without_each()[0], size)
            for alone in groups
        ]
        d = fisher_jackknife.by_subject(moves, subjects)
        G, _, m = d.shape
        df = np.full(fit.batch, m - (G - 1.0))
        if G > 2:
            nu = 1 / np.mean(1 / fisher_jackknife.degrees_of_freedom(d - d.mean(0)), axis=0)
            df *= nu / (m - 1)
        return cls(size, z, (m - 1) / m * np.einsum("gbj,hbj->bgh", d, d), m, df)

    def test(self) -> tuple[Array, Array]:
        """Hotelling's test that the ICCs are equal: F and the p-value.

        With δ the p = G − 1 differences of z from the last group's, and S their covariance matrix,

            T² = δ′ S⁻¹ δ
            F  = T² (m − p) / [(m − 1) p],   on p and ``df`` degrees of freedom

        For two groups F is the square of a paired t statistic.
        """
        m, p = self.n_subjects, self.z.shape[1] - 1
        contrasts = np.hstack([np.eye(p), -np.ones((p, 1))])
        delta = self.z @ contrasts.T
        S = contrasts @ self.covariance @ contrasts.T
        eigenvalues, axes = np.linalg.eigh(np.nan_to_num(S, posinf=0, neginf=0))
        T2 = (np.einsum("bg,bgh->bh", delta, axes) ** 2 / eigenvalues).sum(-1)
        defined = eigenvalues[:, 0] > _SINGULAR * np.einsum("bgg->b", self.covariance)
        defined &= eigenvalues[:, 0] > fisher_jackknife.NO_VARIANCE
        F = np.where(defined & np.isfinite(T2), T2 * (m - p) / ((m - 1) * p), np.nan)
        return F, special.fdtrc(p, self.df, F)

    def difference_limits(self, alpha: float) -> tuple[Array, Array]:
        """For two groups, an interval for ρ₁ − ρ₂ that leaves out 0 just when ``test`` rejects.

        It is the range of ρ₁ − ρ₂ over the ellipse of pairs (z₁, z₂) that lie within t standard
        errors of the estimates, where t has m − 1 degrees of freedom. With s₁ and s₂ the standard
        errors and r their correlation, the edge of that ellipse is, as φ goes round a circle,

            z₁ = ẑ₁ + t s₁ cos φ,    z₂ = ẑ₂ + t s₂ cos(φ − arccos r)
        """
        t = special.stdtrit(self.n_subjects - 1, 1 - alpha / 2)
        C, n = self.covariance[..., None], self.size[:, None]
        s1, s2 = np.sqrt(C[:, 0, 0]), np.sqrt(C[:, 1, 1])
        r = np.clip(np.nan_to_num(C[:, 0, 1] / (s1 * s2)), -1, 1)
        z1 = self.z[:, :1] + t * s1 * np.cos(_ANGLES)
        z2 = self.z[:, 1:] + t * s2 * np.cos(_ANGLES - np.arccos(r))
        difference = fisher_jackknife.from_fisher(z1, n) - fisher_jackknife.from_fisher(z2, n)
        return difference.min(-1), difference.max(-1)


def standard_error(fit: OneWayFit, subjects: Sequence[Array]) -> Array:
    """The jackknife standard error of the common ICC, with subjects left out of all the groups."""
    changes = [values - fit.estimate[:, None] for values in distribution_free.leave_one_out(fit)]
    by_subject = fisher_jackknife.by_subject(changes, subjects).sum(0)
    return np.sqrt((by_subject.shape[-1] - 1) * by_subject.var(-1))


def _standardised_ranks(values: Array) -> Array:
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[place]
    return np.nan_to_num((ranks - ranks.mean()) / ranks.std())


def _cluster_means(summary: Any) -> Array:
    """Each cluster's mean or, for counts, its proportion at each level: (levels, k)."""
    return summary.means if isinstance(summary, Measurements) else summary.counts[0] / summary.sizes


@np.errstate(all="ignore")
def association(fit: OneWayFit, subjects: Sequence[Array]) -> tuple[float, float]:
    """How closely a subject's means in different groups go together, in one data set.

    It returns r, the average product of standardised ranks over the P pairs of clusters that share
    a subject, and a two-sided p-value from t = r √[(P − 2) / (1 − r²)]. For two groups with the
    same subjects r is Spearman's correlation. A categorical outcome's levels are averaged.
    """
    ranks = [
        np.array([_standardised_ranks(level) for level in _cluster_means(summary)])
        for summary in fit.groups
    ]
    everyone = np.concatenate(subjects)
    n_groups = np.bincount(everyone)
    P = (n_groups * (n_groups - 1)).sum() / 2
    if P < 3:
        return 0.0, 1.0
    # Over the pairs within a subject, Σ u_g u_h = [(Σ u)² − Σ u²] / 2.
    products = [
        (np.bincount(everyone, u) ** 2).sum() / 2 - (u**2).sum() / 2 for u in np.hstack(ranks)
    ]
    r = np.clip(np.mean(products) / P, -1, 1)
    t = r * np.sqrt((P - 2) / (1 - r**2))
    return float(r), float(2 * special.stdtr(P - 2, -abs(t)))
