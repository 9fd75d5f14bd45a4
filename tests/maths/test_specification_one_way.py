"""docs/specification/one-way.md, programmed again from the page, on raw values and with loops.

A data set is a list of groups, a group a list of clusters, and a cluster an array with a row for
each member: one column for a measurement, or a column of 0s and 1s for each level.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import iccpy


def sizes(group):
    return np.array([len(cluster) for cluster in group])


def n0(group):
    n = sizes(group)
    return (n.sum() - n @ n / n.sum()) / (len(n) - 1)


def anova(group, weights=None):
    """U, D and MSW. The weights multiply each cluster's part in every total."""
    w, n = np.ones(len(group)) if weights is None else weights, sizes(group)
    k, N, means = w.sum(), w @ n, np.array([cluster.mean(0) for cluster in group])
    msb = (w * n) @ ((means - (w * n) @ means / N) ** 2).sum(1) / (k - 1)
    msw = w @ [len(cluster) * cluster.var(0).sum() for cluster in group] / (N - k)
    U = (msb - msw) / ((N - w @ n**2 / N) / (k - 1))
    return (U / (U + msw), 1, msw) if group[0].shape[1] == 1 else (U, U + msw, msw)


def swiger(group, rho):
    k, N, n = len(group), sizes(group).sum(), n0(group)
    return 2 * (N - 1) * ((1 - rho) * (1 + (n - 1) * rho) / n) ** 2 / (N - k) / (k - 1)


def without(group, i):
    return group[:i] + group[i + 1 :]


class Estimate:
    def __init__(self, groups):
        self.groups, self.df = groups, np.array([len(group) - 1 for group in groups])
        self.parts = np.array([anova(group)[:2] for group in groups])
        U, D = self.parts.T
        pilot = np.clip(self.df @ U / (self.df @ D), 0, 0.95)
        self.W = 1 / np.array([swiger(group, pilot) for group in groups])
        self.rho, self.s = self.W @ U / (self.W @ D), self.W * D / (self.W @ D)
        self.n0 = np.average([n0(group) for group in groups], weights=self.df)
        least = [min(self.n0, *(n0(without(x, i)) for i in range(len(x)))) for x in groups]
        self.n = np.average(least, weights=self.df)

    def changed(self, g, group, weights=None):
        parts = self.parts.copy()
        parts[g] = anova(group, weights)[:2]
        return np.divide(*(self.W @ parts))


def z(rho, n):
    return np.log((1 + (n - 1) * rho) / (1 - rho))


def slope(rho, n):
    return n / (1 + (n - 1) * rho) / (1 - rho)


def variance_and_df(left_out, n, w=None):
    k, d, guard = len(left_out), z(left_out, n) - z(left_out, n).mean(), 0
    if w is not None:
        b = d + w
        c, e0 = np.mean(b * w), np.sqrt(np.mean(b**2) * np.mean(w**2) / k)
        guard = min(c, 2 * np.sqrt(np.var(b * w) / (k - 1))) * np.clip(c / 1.5 / e0 - 1, 0, 1)
    df = min(k - 1, 2 * k / (stats.kurtosis(d, fisher=False) - (k - 3) / (k - 1)))
    return (k - 1) * (np.mean(d**2) + 2 * guard), df


def jackknife(groups, n=None, paired=False):
    """The centre, the variance, the degrees of freedom and the scale's n."""
    fit, changes, ws = Estimate(groups), [], []
    n, rho, measured = n or fit.n, fit.rho, groups[0][0].shape[1] == 1
    for g, group in enumerate(groups):
        rest = [without(group, i) for i in range(len(group))]
        changes.append(np.array([fit.changed(g, others) for others in rest]) - rho)
        logs = fit.s[g] * np.log([anova(others)[2] for others in rest])
        ws.append(logs - logs.mean() if measured else None)
    bias = fit.df @ [change.mean() for change in changes]
    centre = z(rho, n) - (1 - 1 / len(groups)) * slope(rho, n) * bias
    units = [(sum(changes), sum(ws))] if paired else zip(changes, ws, strict=True)
    V, df = np.array([variance_and_df(rho + change, n, w) for change, w in units]).T
    plus = max(rho, 0)
    floor = 0.1 * slope(plus, n) ** 2 * fit.s**2 @ [swiger(group, plus) for group in groups]
    return centre, max(V.sum(), floor), V.sum() ** 2 / np.sum(V**2 / df), n


def limits(centre, V, df, n):
    return 1 - n / (np.exp(centre + stats.t.ppf([0.025, 0.975], df) * V**0.5) + n - 1)


def model_variance(group, rho):
    rho, pi = np.clip(rho, 0, 1), np.vstack(group).mean(0)
    P2, P3, n, k = np.sum(pi**2), np.sum(pi**3), sizes(group), len(group)
    A = pi @ (1 - 2 * pi + P2) ** 2 / (1 - P2) ** 2
    B = (P2 - 2 * P3 + P2**2) / (1 - P2) ** 2
    p3 = 2 * rho**2 / (1 + rho)
    p4 = 3 * rho * p3 / (1 + 2 * rho)
    N, (n2, n3, n4) = n.sum(), np.cumprod([n * (n - 1), n - 2, n - 3], axis=0)
    v_s, v_st = (A - 1) * (n + rho * n2), (A - 1) * (2 * rho * n2 + p3 * n3)
    v_t = 2 * n2 * (rho * A + (1 - rho) * B - rho**2) + 4 * n3 * (p3 * A + (rho - p3) * B - rho**2)
    v_t += n4 * (p4 * A + (p3 - p4) / 2 * (1 + 2 * B) - rho**2)
    x, ys = (1 / n - 1 / N) / (k - 1), [(1 - 1 / n) / (N - k), -1 / n / (N - k)]
    a, b = ((1 - rho) * (x - y) / n0(group) - rho * y for y in ys)
    return np.sum(a**2 * v_s + 2 * a * b * v_st + b**2 * v_t)


def score_limits(groups):
    fit, observed = Estimate(groups), 0

    def M(rho):
        return fit.s**2 @ [model_variance(group, rho) for group in groups]

    def q(rho):
        return (1 + (fit.n0 - 1) * rho) / fit.n0

    for g, group in enumerate(groups):
        u = [(fit.changed(g, group, 1 + 1e-7 * e) - fit.rho) / 1e-7 for e in np.eye(len(group))]
        observed += len(u) * np.var(u)
    inflation = max(1, observed / M(fit.rho))

    def Z(rho):
        variance = inflation * M(rho)
        shape = q(rho) * (1 - q(rho)) / (variance * (1 - 1 / fit.n0) ** 2) - 1
        at = max(q(fit.rho), 1 / 3 / fit.n0**2)
        F = stats.beta.cdf(at, q(rho) * shape, (1 - q(rho)) * shape)
        return np.fmin((fit.rho - rho) / variance**0.5, stats.norm.ppf(F))

    critical = stats.norm.ppf(0.975)
    low = optimize.brentq(lambda rho: Z(rho) - critical, -0.1, fit.rho)
    return low, optimize.brentq(lambda rho: Z(rho) + critical, fit.rho, 0.95)


def simulated(n_groups, cuts=(), seed=0):
    """Skewed data in clusters of unequal size, as a table and as lists."""
    rng, rows = np.random.default_rng(seed), []
    for g in range(n_groups):
        for i in range(14):
            y = np.exp(rng.normal() + rng.normal(size=rng.integers(2, 8)))
            rows += [(g, i, value) for value in (np.digitize(y, cuts) if cuts else y)]
    table = pd.DataFrame(rows, columns=["g", "c", "y"])
    groups = [
        [
            np.eye(len(cuts) + 1)[cluster["y"]] if cuts else cluster[["y"]].to_numpy()
            for _, cluster in group.groupby("c")
        ]
        for _, group in table.groupby("g")
    ]
    return table, groups


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n_groups", "paired"), [(1, False), (3, False), (3, True)])
def test_the_robust_interval(n_groups, paired, seed):
    table, groups = simulated(n_groups, seed=seed)
    fit = iccpy.icc(table, "y", "c", group="g", paired=paired)
    expected = np.maximum(
        limits(*jackknife(groups, paired=paired)), -1 / (table.groupby(["g", "c"]).size().max() - 1)
    )
    assert fit.confidence_interval(method="robust") == approx(expected)


@pytest.mark.parametrize("n_groups", [1, 2])
@pytest.mark.parametrize(("kind", "cuts"), [("binary", (1.5,)), ("categorical", (0.7, 2))])
def test_the_score_interval_and_the_robust_one_for_counts(n_groups, kind, cuts):
    table, groups = simulated(n_groups, cuts)
    fit = iccpy.icc(table, "y", "c", group="g", kind=kind)
    lows, highs = zip(score_limits(groups), limits(*jackknife(groups)), strict=True)
    assert fit.confidence_interval(method="score") == approx((lows[0], highs[0]), abs=1e-6)
    assert fit.confidence_interval(method="robust") == approx((min(lows), max(highs)), abs=1e-6)


def test_the_comparison():
    table, groups = simulated(G := 3)
    n = min(Estimate([group]).n for group in groups)
    centre, V, df, _ = np.array([jackknife([group], n) for group in groups]).T
    h = 1 / V / np.sum(1 / V)
    A = np.sum((1 - h) ** 2 / df) / (G**2 - 1)
    F = np.sum((centre - h @ centre) ** 2 / V) / (G - 1) / (1 + 2 * (G - 2) * A)
    result = iccpy.compare(table, "y", "c", group="g", method="robust")
    assert (result.statistic, result.pvalue) == approx((F, stats.f.sf(F, G - 1, 1 / 3 / A)))


def test_the_rank_interval():
    table = simulated(1)[0].round({"y": 1})  # with ties
    y, c = table["y"].to_numpy(), table["c"].to_numpy()
    n, N, below = np.bincount(c), len(y), (y < y[:, None]) + (y == y[:, None]) / 2
    r = below.mean(1) - 0.5
    apart = r - (np.bincount(c, r) / n)[c]
    e = apart * (n / (n - 1))[c]

    def E(x):
        L = below @ x / N
        return L.mean() - L

    def estimate(A, B, C, N):
        return 1 - C / N / (B / N - (A / N) ** 2)

    terms = np.array([np.bincount(c, x) for x in (r, r**2 + E(2 * r), e * apart + E(2 * e), None)])
    rho, left_out = estimate(*terms.sum(1)), estimate(*(terms.sum(1)[:, None] - terms))
    size, even = n.mean(), N**2 / (n @ n)
    V, df = variance_and_df(left_out, size)
    V = max(V, slope(rho, size) ** 2 * iccpy.design.variance(rho, n, method="smith"))
    centre = z(rho, size) + np.log(even / (even - 1))
    fit = iccpy.icc(table, "y", "c", method="rank")
    assert fit.confidence_interval() == approx(limits(centre, V, min(df, max(2, even - 1)), size))
