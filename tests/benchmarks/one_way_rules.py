"""The coverage and length of our one-way intervals, and what each of their rules gains and costs.

    python tests/benchmarks/one_way_rules.py [rules] [intervals] [comparison] [paired]

It prints the tables of docs/specification/one-way.md and docs/evidence/coverage-one-way.md. All the
data are simulated. A rule is measured by switching it off, on the very same data sets.
"""

import sys
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy import special

from iccpy import methods, simulate
from iccpy._analyses.oneway import pairing, rank
from iccpy._maths import intervals, limits
from iccpy._maths.papers.common_icc import OneWayFit
from iccpy._maths.robust import distribution_free, fisher_jackknife, paired, ranks, score_interval
from iccpy.summaries import Events, Measurements

STUDIES = 4000
UNEQUAL = simulate.lognormal_sizes(5, cv=1.2, high=40)


def lognormal(rho, k, n=4, seed=1, variance=0.5):
    """The exponential of normal data, whose ICC is ``rho`` on the new scale."""
    rng, on_logs = np.random.default_rng(seed), np.log1p(rho * np.expm1(variance)) / variance
    effects, errors = rng.normal(size=(STUDIES, k, 1)), rng.normal(size=(STUDIES, k, n))
    y = np.exp(variance**0.5 * (on_logs**0.5 * effects + (1 - on_logs) ** 0.5 * errors))
    return [Measurements(np.full((STUDIES, k), n), y.mean(-1), n * y.var(-1))]


def drawn(generator, rho, k, n=4, groups=1, seed=1, **options):
    model = generator(rho, n, k, **options)
    return [model.draw(STUDIES, rng=seed + 100 * g) for g in range(groups)]


POPULATIONS = {
    "normal": partial(drawn, simulate.normal),
    "skewed effects": partial(drawn, simulate.skewed),
    "t effects": partial(drawn, simulate.heavy_tailed),
    "log-normal": lognormal,
    "beta-binomial, 30%": partial(drawn, simulate.beta_binomial, proportion=0.3),
    "beta-binomial, 5%": partial(drawn, simulate.beta_binomial, proportion=0.05),
    "all-or-none, 30%": partial(drawn, simulate.all_or_none, proportion=0.3),
    "very skewed log-normal": partial(lognormal, variance=2),
    "beta-binomial, 1%": partial(drawn, simulate.beta_binomial, proportion=0.01),
}


def judged(low, high, rho, edge):
    """Coverage and mean length. As for a user, an undefined interval is the whole range."""
    low, high = np.where(np.isnan(low), edge, low), np.where(np.isnan(low), 1, high)
    return np.mean((low <= rho) & (rho <= high)), np.mean(high - low)


def performance(groups, rho, method="robust", estimator="anova", subjects=None):
    fit = OneWayFit(groups, estimator, subjects=subjects)
    low, high, _ = intervals.interval(fit, method, 0.95, None, None)
    has_icc = fit.usable.any(0)
    return judged(low[has_icc], high[has_icc], rho, fit.edge[has_icc])


def rank_performance(rho, k, n):
    """On normal data, whose rank ICC is (6/π) arcsin(ρ/2). It takes one data set at a time."""
    rng, bounds = np.random.default_rng(1), []
    for _ in range(STUDIES // 4):
        sizes = np.maximum(n(rng, (k,)), 2) if callable(n) else np.full(k, n)
        clusters = np.repeat(np.arange(k), sizes)
        y = rho**0.5 * rng.normal(size=k)[clusters] + (1 - rho) ** 0.5 * rng.normal(
            size=sizes.sum()
        )
        terms = ranks.terms(y, clusters, np.ones(y.size), k)
        fit = OneWayFit([ranks.Ranked([sizes], np.arange(k), 1, *terms)], "rank")
        bounds.append(rank.interval(fit, 0.95, None))
    return judged(*np.array(bounds).T, 6 / np.pi * np.arcsin(rho / 2), 0)


def row(*cells):
    print("|", " | ".join(f"{x:.3f}" if isinstance(x, float) else str(x) for x in cells), "|")


def head(words, numbers):
    print()
    row(*words, *numbers)
    print("|" + "---|" * len(words) + "---:|" * len(numbers))


def design(k, n, groups=1):
    return f"{f'{groups} groups of ' * (groups > 1)}{k} × {'unequal' if callable(n) else n}"


def undefined(fit, z):
    return np.full((2, fit.batch), np.nan)


NO_DF = patch.object(
    fisher_jackknife, "degrees_of_freedom", lambda d: d.shape[-1] - 1 + 0 * d[..., 0]
)
NO_INFLATION = patch.object(OneWayFit, "inflation", property(lambda fit: np.ones(fit.batch)))
NO_GUARD = patch.object(fisher_jackknife, "GUARD_ERRORS", 0)
# A rule, how to switch it off, the interval and the estimator; then the settings, each as the
# population, its ICC, the clusters, their size and the groups.
RULES = [
    ("Degrees of freedom", NO_DF, "robust", "anova",
     [("skewed effects", 0.5, 30, 4, 1), ("normal", 0.5, 30, 4, 1)]),
    ("Covariance guard", NO_GUARD, "robust", "anova",
     [("very skewed log-normal", 0.5, 30, 4, 1), ("log-normal", 0.5, 30, 4, 1),
      ("normal", 0.5, 30, 4, 1)]),
    ("Floor", patch.object(distribution_free, "FLOOR", 0), "robust", "anova",
     [("normal", 0.5, 3, 4, 1), ("normal", 0.5, 5, 4, 1)]),
    ("Least n0", patch.object(distribution_free, "fisher_size", lambda fit: fit.typical_size),
     "robust", "anova", [("normal", 0.05, 10, UNEQUAL, 1), ("normal", 0.5, 10, UNEQUAL, 1)]),
    ("Bias of groups", patch.object(fisher_jackknife, "bias_share", lambda _: 0), "robust", "anova",
     [("normal", 0.5, 6, 4, 20), ("normal", 0.5, 15, 4, 2)]),
    ("Boundary", patch.object(distribution_free, "_ON_BOUNDARY", -np.inf), "robust", "reml",
     [("normal", 0.1, 15, 4, 1), ("normal", 0.5, 15, 4, 1)]),
    ("Full refits, against one step", patch.object(limits, "QUICK_REFITS", 0), "robust", "reml",
     [("normal", 0.5, 50, 4, 1)]),
    ("Union with `score`", patch.object(score_interval, "interval", undefined), "robust", "anova",
     [("beta-binomial, 5%", 0.1, 30, 10, 1), ("beta-binomial, 30%", 0.1, 30, 10, 1)]),
    ("`score`: inflation", NO_INFLATION, "score", "anova",
     [("all-or-none, 30%", 0.3, 30, 10, 1), ("beta-binomial, 30%", 0.3, 30, 10, 1)]),
    ("`score`: skew", patch.object(score_interval, "_skewed", lambda *_: np.nan), "score", "anova",
     [("beta-binomial, 30%", 0.02, 10, 10, 1), ("beta-binomial, 30%", 0.3, 30, 10, 1)]),
    ("`score`: rounding", patch.object(score_interval, "HIDDEN_BY_ROUNDING", 0), "score", "anova",
     [("beta-binomial, 30%", 0.1, 5, 2, 1)]),
    ("`score`: nearest limit", patch.object(score_interval, "_SCAN", ()), "score", "anova",
     [("beta-binomial, 1%", 0.01, 30, 50, 1), ("beta-binomial, 5%", 0.02, 30, 5, 1)]),
]  # fmt: skip
RANK_RULES = {
    "Rank: centre": patch.object(ranks, "centre_shift", lambda *_: 0),
    "Rank: effective clusters": patch.object(ranks, "_LEAST_DF", np.inf),
}


def rules():
    numbers = ["ICC", "Coverage with", "without", "Length with", "without"]
    head(["Rule", "Population", "Clusters × size"], numbers)

    def compared(rule, population, layout, rho, on, off):
        row(rule, population, layout, f"{rho:g}", on[0], off[0], on[1], off[1])

    for rule, switched_off, method, estimator, settings in RULES:
        for population, rho, k, n, groups in settings:
            options = {"groups": groups} if groups > 1 else {}
            sample = POPULATIONS[population](rho, k, n, **options)
            on = performance(sample, rho, method, estimator)
            with switched_off:
                off = performance(sample, rho, method, estimator)
            compared(rule, population, design(k, n, groups), rho, on, off)
    for k, n in [(10, 10), (15, UNEQUAL)]:
        on = rank_performance(0.3, k, n)
        for rule, switched_off in RANK_RULES.items():
            with switched_off:
                compared(rule, "normal", design(k, n), 0.3, on, rank_performance(0.3, k, n))


def by_interval():
    for populations, names in [
        (list(POPULATIONS)[:4], ["robust", "jackknife", "exact"]),
        (list(POPULATIONS)[4:7], ["robust", "score", "wald"]),
    ]:
        head(["Population"], ["ICC", "Clusters", *(f"`{name}`" for name in names)])
        for population in populations:
            for rho in (0.1, 0.5):
                for k in (10, 30, 100):
                    sample = POPULATIONS[population](rho, k, 5)
                    cells = ["{:.3f} ({:.2f})".format(*performance(sample, rho, x)) for x in names]
                    row(population, f"{rho:g}", k, *cells)


def comparison():
    numbers = ["Rejects", "without the df rule", "without the guard", "`wald` rejects"]
    head(["Population", "ICCs", "Clusters × size"], numbers)
    for population in list(POPULATIONS)[:5]:
        for iccs in [(0.5, 0.5), (0.3, 0.6)]:
            sample = [POPULATIONS[population](rho, 30, 4, seed=g)[0] for g, rho in enumerate(iccs)]

            def rate(method="robust", sample=sample):
                return np.mean(methods.compare(sample, method)[1] < 0.05)

            rates = rate(), NO_DF(rate)(), NO_GUARD(rate)(), rate("wald")
            row(population, "{}, {}".format(*iccs), design(30, 4), *rates)


def on_same_subjects(population, iccs, m, n, shared):
    """A share ``shared`` of the variance of a subject's effect is common to all the groups."""
    rng, shape = np.random.default_rng(1), (STUDIES, m)

    def effects():
        return rng.exponential(size=shape) - 1 if population == "skewed" else rng.normal(size=shape)

    common, sizes, groups = effects(), np.full(shape, n), []
    for rho in iccs:
        effect = shared**0.5 * common + (1 - shared) ** 0.5 * effects()
        if population == "binary":
            a, b = np.array([0.3, 0.7]) * (1 - rho) / rho
            groups.append(
                Events(sizes, rng.binomial(n, special.betaincinv(a, b, special.ndtr(effect))))
            )
        else:
            means = rho**0.5 * effect + ((1 - rho) / n) ** 0.5 * rng.normal(size=shape)
            groups.append(Measurements(sizes, means, (1 - rho) * rng.chisquare(n - 1, shape)))
    return groups


PAIRED = [
    ("normal", (0.7, 0.7), 30, 3, 1),
    ("normal", (0.64, 0.8), 30, 3, 1),
    ("normal", (0.8, 0.8), 10, 2, 1),
    ("normal", (0.5, 0.9), 15, 2, 1),
    ("normal", (0.7, 0.7), 30, 3, 0),
    ("skewed", (0.7, 0.7), 30, 3, 1),
    ("skewed", (0.7, 0.7), 30, 3, 0),
    ("binary", (0.3, 0.3), 30, 5, 1),
    ("normal", (0.7,) * 3, 12, 3, 1),
    ("normal", (0.6,) * 8, 23, 4, 1),
    ("normal", (0.6,) * 8, 23, 4, 0),
    ("skewed", (0.6,) * 8, 23, 4, 1),
    ("skewed", (0.6,) * 8, 23, 4, 0),
]


def same_subjects():
    tests = ["Paired rejects", "without the df rule", "Unpaired rejects"]
    numbers = ["Shared", *tests, "Difference", "Common, paired", "Common, unpaired", "Caution"]
    head(["Population", "ICCs", "Subjects × readings"], numbers)
    for population, iccs, m, n, shared in PAIRED:
        groups = on_same_subjects(population, iccs, m, n, shared)
        fit, subjects = OneWayFit(groups), [np.arange(m)] * len(iccs)
        jackknife = paired.PairedJackknife.of(fit, subjects)
        with NO_DF:
            uncut = paired.PairedJackknife.of(fit, subjects).test()[1]
        pvalues = jackknife.test()[1], uncut, distribution_free.equality(fit)[2]
        cells = [None] * 3
        if len(iccs) == 2:
            cells[0] = judged(*jackknife.difference_limits(0.05), iccs[0] - iccs[1], -1)
        if len(set(iccs)) == 1:
            cells[1:] = (performance(groups, iccs[0], subjects=x) for x in (subjects, None))
        cautions = [
            pairing.go_together(
                OneWayFit([x._take(np.array([study]), np.arange(m)[None]) for x in groups]),
                subjects,
            )
            is not None
            for study in range(STUDIES // 4)
        ]
        row(
            population,
            "{}, {}".format(*iccs) if len(iccs) == 2 else f"{iccs[0]} in {len(iccs)} groups",
            design(m, n),
            shared,
            *(np.mean(p < 0.05) for p in pvalues),
            *("{:.3f} ({:.2f})".format(*cell) if cell else "" for cell in cells),
            np.mean(cautions),
        )


TABLES = {
    "rules": rules,
    "intervals": by_interval,
    "comparison": comparison,
    "paired": same_subjects,
}


def main(names=TABLES):
    with np.errstate(all="ignore"):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or TABLES)
