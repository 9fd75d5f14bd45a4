# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Replication: Bhandary and Fujiwara (2014)
#
# The paper compares three tests of whether several groups of families share one intraclass correlation (ICC): a likelihood ratio, $F_{\max}$, and a new test, $F_{\text{new}}$, which it recommends.
# This notebook checks the 545 results that it prints, and looks for the cause of each difference.
# To learn the tests, read [lesson 2](../02_equality_tests.ipynb), which derives them.
#
# **What we found**
#
# - On the paper's own terms its advice stands: $F_{\text{new}}$ keeps closest to its stated error rate, and is nearly always the most powerful.
# - Its likelihood-ratio statistic does not have the chi-squared distribution that the test assumes. It is often negative, and sometimes cannot be computed.
# - The example's three estimates come out as printed only if one variance is squared. Without that slip its likelihood-ratio statistic is 15.41, not 7.78.
# - The simulation tables come out again almost cell for cell, but with the law of family sizes that the paper credits to earlier work, and not the one that it states as its own.
#
# All three tests assume, as the paper says, that the groups have the same total variance. [The lesson](../02_equality_tests.ipynb#when-the-variances-differ) shows how badly they fail when that is false.
#
# We read a machine-made copy of the paper, so a fault may lie in that copy. The verdicts follow [the rule of the first replication](bhandary_fujiwara_2009.ipynb#how-we-judge-a-printed-figure).

# %%
from decimal import ROUND_HALF_UP, Decimal
from itertools import permutations

import numpy as np
import pandas as pd
from IPython.display import HTML
from scipy import stats

import iccpy
from iccpy import plot, simulate
from iccpy.ledger import Ledger, rate_error
from iccpy.summaries import Measurements

pd.set_option("display.max_colwidth", None)

# %% [markdown]
# The paper reports 10,000 replicates for each setting, and tests at the level `alpha` = 0.05.
# The text is for this level, and holds at any seed.

# %% tags=["parameters"]
seed = 2014
replicates = 10_000
alpha = 0.05
figure_dir = None

# %%
standard_run = (seed, replicates, alpha) == (2014, 10_000, 0.05)
ledger = Ledger("bhandary-fujiwara-2014", standard_run=standard_run, n_simulated=498)

# %% [markdown]
# ## The data and the formulas
#
# The example is the pattern intensity on the soles of the feet of 49 children. The authors split the 14 families at random into samples A, B and C (their Table 3).
# That table and the one in Bhandary and Fujiwara (2009) agree on every child. In the copies we read they differ on the parents of family 5, who play no part.

# %%
feet = iccpy.load_dataset("soles_of_feet")


def summarise(rows):
    return Measurements.from_clusters([y for _, y in rows.groupby("family")["intensity"]])


samples = [summarise(rows) for _, rows in feet.groupby("sample")]

# %% [markdown]
# In one group there are $k$ families, of sizes $n_i$, with $N$ children in all. SSW is the sum of squares within families, $r = N - k$ is its degrees of freedom, and $\mathrm{MSW} = \mathrm{SSW}/r$.
# The paper gives each of its three groups its own letters: $p_i$, $q_j$ and $r_l$ for the sizes, $u_{i1}$, $v_{j1}$ and $w_{l1}$ for the means, and $pp$, $qq$ and $rr$ for the degrees of freedom.
#
# The paper estimates each ICC by Srivastava's method, its equation (3). With $S^2$ the sample variance of the family means and $\bar a$ the average of $1 - 1/n_i$,
#
# $$
# \hat\sigma^2 = S^2 + \bar a\,\mathrm{MSW}, \qquad \hat\rho = 1 - \mathrm{MSW}/\hat\sigma^2 .
# $$
#
# Our functions add over the last axis, so that they serve for one study or for a batch of simulated ones.


# %%
def degrees(x):
    return x.sizes.sum(axis=-1) - x.n_clusters


def msw(x):
    return x.squares.sum(axis=-1) / degrees(x)


def total_variance(x):
    return x.means.var(axis=-1, ddof=1) + (1 - (1 / x.sizes).mean(axis=-1)) * msw(x)


def srivastava(x):
    return 1 - msw(x) / total_variance(x)


# %% tags=["hide-input"]
everyone = summarise(feet)
columns = {"r": degrees, "MSW": msw, "total variance": total_variance, "ICC": srivastava}
described = pd.DataFrame(
    {name: [f(x) for x in [*samples, everyone]] for name, f in columns.items()},
    ["A", "B", "C", "pooled"],
).astype({"r": int})
described.round(4)

# %% [markdown]
# The row "pooled" treats all 14 families as one sample.
#
# **$F_{\max}$**, the paper's (9) to (18), is the largest MSW over the smallest. Its critical value is the largest $1 - \alpha/6$ quantile among the F distributions of the six possible ratios.


# %%
def f_max(groups):
    within = np.array([msw(x) for x in groups])
    statistic = within.max(axis=0) / within.min(axis=0)
    pairs = permutations([degrees(x) for x in groups], 2)
    tails = [stats.f.sf(statistic, top, bottom) for top, bottom in pairs]
    return statistic, np.minimum(len(tails) * np.max(tails, axis=0), 1)


def f_max_critical(groups, level):
    pairs = list(permutations([degrees(x) for x in groups], 2))
    return max(stats.f.isf(level / len(pairs), top, bottom) for top, bottom in pairs)


print("statistic {:.4f}, p = {:.4f}".format(*f_max(samples)))
print(f"critical value at level {alpha}: {f_max_critical(samples, alpha):.4f}")

# %% [markdown]
# **$F_{\text{new}}$**, the paper's (19) and (20), divides each group's MSW by that of the other two pooled. That gives $F_1$ to $F_3$, and their reciprocals are $F_4$ to $F_6$.
# It sorts their six tail probabilities, and rejects if the one of rank $i$ is below $i\alpha/6$ for some $i$. The table is the paper's Table 4, which has $\alpha = 0.05$.


# %%
def against_the_rest(groups):
    """The ratios F1 to F6, and their tail probabilities."""
    r = np.array([degrees(x) for x in groups])
    ssw = np.array([x.squares.sum(axis=-1) for x in groups])
    rest_r, rest_ssw = r.sum(axis=0) - r, ssw.sum(axis=0) - ssw
    ratios = (ssw / r) / (rest_ssw / rest_r)
    tails = stats.f.sf(ratios, r, rest_r)
    return np.concatenate([ratios, 1 / ratios]), np.concatenate([tails, 1 - tails])


def f_new(groups):
    _, tails = against_the_rest(groups)
    ranks = np.arange(1, len(tails) + 1)
    return (len(tails) * np.sort(tails, axis=0).T / ranks).min(axis=-1)


ratios, tails = against_the_rest(samples)
steps = pd.DataFrame({"ratio": ratios, "tail": tails}, [f"F{i}" for i in range(1, 7)])
steps = steps.sort_values("tail").assign(rank=range(1, 7), threshold=np.arange(1, 7) * 0.05 / 6)
steps["below"] = steps["tail"] < steps["threshold"]
steps.round({"ratio": 4, "tail": 6, "threshold": 6})

# %% [markdown]
# **The likelihood-ratio test (LRT)**, the paper's (8), is a difference of deviances ($-2$ times the log-likelihood): that with one common ICC, less that with an ICC for each group.
# It puts Srivastava's estimates in place of the maximum likelihood ones, so we call it the *plug-in LRT*.
#
# We take the common ICC and the total variance from all the families merged into one sample. The paper does not spell out the merging, but its example will bear out this reading.


# %%
def deviance(x, variance, rho):
    """One group's deviance, with the plain average of the family means for mu."""
    inflation = 1 + (x.sizes - 1) * np.expand_dims(rho, -1)
    distance = x.means - x.means.mean(axis=-1, keepdims=True)
    logs = np.log(inflation).sum(axis=-1) + degrees(x) * np.log(1 - rho)
    squares = (x.sizes * distance**2 / inflation).sum(axis=-1) + x.squares.sum(axis=-1) / (1 - rho)
    return x.sizes.sum(axis=-1) * np.log(variance) + logs + squares / variance


@np.errstate(invalid="ignore")  # the logarithm of a negative number is NaN, without a warning
def plug_in(groups, own=None):
    parts = zip(*[(x.sizes, x.means, x.squares) for x in groups], strict=True)
    merged = Measurements(*[np.concatenate(part, axis=-1) for part in parts])
    variance = total_variance(merged)
    common = 1 - msw(merged) / variance
    own = [srivastava(x) for x in groups] if own is None else own
    pairs = zip(groups, own, strict=True)
    statistic = sum(deviance(x, variance, common) - deviance(x, variance, rho) for x, rho in pairs)
    return statistic, stats.chi2.sf(statistic, len(groups) - 1)


print("statistic {:.4f}, p = {:.5f}".format(*plug_in(samples)))

# %% [markdown]
# The statistic is *negative* if the separate estimates fit worse than the common one. It is *undefined* if an estimate falls below $-1/(n_i - 1)$ for some family, because (8) then takes the logarithm of a negative number. We shall count both.
#
# All three tests are in `iccpy.compare`, as `"plug-in-lrt"`, `"fmax"` and `"simes"`. Its answers agree with ours.


# %%
def three_tests(groups):
    """The plug-in statistic, and the p-value of each test."""
    statistic, pvalue = plug_in(groups)
    return statistic, {"plug-in-lrt": pvalue, "fmax": f_max(groups)[1], "simes": f_new(groups)}


for method, pvalue in three_tests(samples)[1].items():
    result = iccpy.compare(feet, "intensity", "family", group="sample", method=method)
    assert np.isclose(result.pvalue, pvalue)

# %% [markdown]
# ## The paper's example
#
# ### The estimates
#
# The paper prints our pooled estimate, 0.4923. But for the three samples it prints 0.5895, 0.9159 and 0.7685, and none of those is ours.
#
# We can work backwards. A printed $\hat\rho$ implies the total variance $\mathrm{MSW}/(1 - \hat\rho)$. Take away $S^2$ and divide by $\bar a$, and what is left should be MSW.

# %%
estimate_ids = [f"estimate-{name}" for name in "ABC"]
printed_own = ledger.printed.loc[estimate_ids, "value"]
for name, x, rho in zip("ABC", samples, printed_own, strict=True):
    left = (msw(x) / (1 - rho) - x.means.var(ddof=1)) / (1 - 1 / x.sizes).mean()
    print(f"{name}: left {left:.2f}, MSW {msw(x):.2f}, MSW squared {msw(x) ** 2:.2f}")

# %% [markdown]
# What is left is the *square* of MSW. So the calculation seems to have used $\hat\sigma^2 = S^2 + \bar a\,\mathrm{MSW}^2$.
# It is an easy slip, since the paper writes MSW as $\hat\gamma^2$. Its formula is right as printed, and its pooled estimate is free of the slip.


# %%
def with_square(x):
    return 1 - msw(x) / (x.means.var(ddof=1) + (1 - 1 / x.sizes).mean() * msw(x) ** 2)


slipped = [with_square(x) for x in samples]

# %% tags=["hide-input"]
squared = "MSW squared in each sample's total variance"
correct = [srivastava(x) for x in samples]
ledger.check(estimate_ids, correct, slip=slipped, cause=squared, expect="explained")
ledger.check("estimate-pooled", srivastava(everyone))
ledger.table([*estimate_ids, "estimate-pooled"]).drop(columns=["where", "quantity"])

# %% [markdown]
# The column `ours` is from the right formula, and `with_slip` from the one with the square. That gives all three to the last digit.
#
# ### Table 4
#
# The six ratios and thresholds agree, and so do the decisions, which the ledger codes as 1 for yes and 0 for no.

# %% tags=["hide-input"]
ranks = steps["rank"].astype(str)
ledger.check("threshold-" + ranks, steps["threshold"])
ledger.check("below-" + ranks, steps["below"])
ledger.check("conclusion", steps["below"].any())
ledger.check([f"F{i}" for i in range(1, 7)], ratios).drop(columns=["where", "quantity"])

# %% [markdown]
# Four of the tails differ in the last digit. Three end in a 0 that looks like padding, as if they were rounded to five significant digits and then printed with six decimals.
# Rounding twice like that would account for the fourth as well: 0.00313849 becomes 0.0031385, and then 0.003139. It is harmless, but we record it.


# %% tags=["hide-input"]
def five_digits(values):
    """Round to five significant digits, and then to six decimals."""
    return [float(Decimal(f"{x:.5g}").quantize(Decimal("1e-6"), ROUND_HALF_UP)) for x in values]


assert f"{tails[4]:.8f}" == "0.00313849"
padded = "rounded to five significant digits before printing"
ledger.check(
    [f"P{i}" for i in range(1, 7)],
    tails,
    slip=five_digits(tails),
    cause=padded,
    expect={"reproduced": 2, "explained": 4},
).drop(columns=["where", "quantity"])

# %% [markdown]
# ### Table 5
#
# The paper prints 7.7820 for the plug-in LRT, about half of our value. That is just what its (8) gives with the three slipped estimates in place of ours.

# %%
ledger.check(
    "statistic-plug-in-lrt",
    plug_in(samples)[0],
    slip=plug_in(samples, slipped)[0],
    cause=squared,
    expect="explained",
).drop(columns=["where", "quantity"])

# %% [markdown]
# It matters at the 1% level, where the critical value is 9.21: the printed statistic does not reject, and the corrected one does. The rest of Table 5 follows.

# %% tags=["hide-input"]
levels = {"0.01": 0.01, "0.05": 0.05, "0.10": 0.1}
ledger.check([f"critical-plug-in-lrt-{x}" for x in levels], stats.chi2.isf([*levels.values()], 2))
ledger.check([f"decision-simes-{x}" for x in levels], [f_new(samples) < a for a in levels.values()])

table_5 = [f_max(samples)[0], *[f_max_critical(samples, a) for a in levels.values()]]
ids = ["statistic-fmax", "critical-fmax-0.01", "critical-fmax-0.05", "critical-fmax-0.10"]
ledger.check(ids[:2], table_5[:2], slip=five_digits(table_5[:2]), cause=padded, expect="explained")
ledger.check(ids[2], table_5[2], cause="off by one in the last digit", expect="not reproduced")
ledger.check(ids[3], table_5[3])
ledger.table(ledger.printed.query("where == 'Table 5'").index).set_index("quantity").iloc[:, 1:]

# %% [markdown]
# Two more figures are padded, and one critical value is off by one in its last digit. None of that changes a decision.
#
# ## The paper's simulations
#
# The paper simulates three groups of $k = 5$ or $k = 30$ families each, with equal means and equal total variances. Its Table 1 gives each test's size, and its Table 2 the power for 74 sets of ICCs.
#
# ### Which family sizes?
#
# The sizes follow a negative binomial distribution, or *law*, and are redrawn until they lie from 2 to 15. The paper names two versions, which we call *earlier* and *stated*.
# Earlier work, it says, used a mean of 2.86 and a "success probability" of 0.483. That makes the shape $2.86 \times 0.483/(1 - 0.483) = 2.67$. For its own study it gives the same mean and a shape of 41.2552.
#
# A smaller shape means more very large families. We try both laws.

# %%
laws = {
    "stated": simulate.negative_binomial_sizes(mean=2.86, shape=41.2552),
    "earlier": simulate.negative_binomial_sizes(mean=2.86, shape=2.86 * 0.483 / (1 - 0.483)),
}
drawn = pd.DataFrame({x: law(np.random.default_rng(seed), (100_000,)) for x, law in laws.items()})
pd.DataFrame({"mean size": drawn.mean(), "share of 8 or more": (drawn >= 8).mean()}).round(2)

# %% [markdown]
# ### How many replicates?
#
# To compare a rate with the paper's we need the Monte Carlo error of both, and so the paper's number of replicates. It says 10,000.
# But all 498 printed rates end in an even digit: they are multiples of 1/5,000. With 10,000 replicates about half would be odd. So we take the number to be 5,000, and show below what difference that makes.

# %% tags=["hide-input"]
SETTING = ["k", "rho1", "rho2", "rho3"]
cells = ledger.printed.query("where in ['Table 1', 'Table 2']").astype({"k": int})
paper = cells.pivot(index=SETTING, columns="method", values="value")
assert len(cells) == 498 and ((10_000 * cells["value"]).round() % 2 == 0).all()

# %% [markdown]
# ### The rerun
#
# For one setting we draw all the replicates at once, and apply the three tests to the same data.
# For speed, $F_{\max}$ is set against a table of its critical values, as in the paper's (17) and (18).
# A replicate with no plug-in statistic counts as not rejecting. The paper does not say what it did with those, but we shall see a sign that it did the same.


# %%
every_r = np.arange(30 * 14 + 1)  # up to 30 families of 15
CRITICAL = stats.f.isf(alpha / 6, every_r[:, None], every_r)


def f_max_rejects(groups):
    within = np.array([msw(x) for x in groups])
    pairs = permutations([degrees(x).astype(int) for x in groups], 2)
    return within.max(axis=0) / within.min(axis=0) > np.max([CRITICAL[x] for x in pairs], axis=0)


def run_setting(law, k, rhos, rng):
    groups = [simulate.normal(rho, law, n_clusters=k).draw(replicates, rng) for rho in rhos]
    statistic, pvalue = plug_in(groups)
    events = {"plug-in-lrt": pvalue <= alpha, "fmax": f_max_rejects(groups)}
    events |= {"simes": f_new(groups) <= alpha}
    events |= {"undefined": np.isnan(statistic), "negative": statistic < 0}
    return {name: happened.mean() for name, happened in events.items()}


rng = np.random.default_rng(seed)
trial = [simulate.normal(rho, laws["stated"], 5).draw(1000, rng) for rho in (0.1, 0.5, 0.8)]
assert (f_max_rejects(trial) == (f_max(trial)[1] <= alpha)).all()

# %% [markdown]
# The order of the groups makes no difference to any test, so ICCs of (0.3, 0.5, 0.4) and (0.5, 0.3, 0.4) are one setting, and we simulate it once.


# %%
def run(law, table, rng):
    """The results for each row of a table with the columns k, rho1, rho2 and rho3."""
    keys = [(k, *sorted(rhos)) for k, *rhos in table[SETTING].itertuples(index=False)]
    results = {key: run_setting(law, key[0], key[1:], rng) for key in sorted(set(keys))}
    index = pd.MultiIndex.from_frame(table[SETTING])
    return pd.DataFrame([results[key] for key in keys], index).sort_index()


# %% [markdown]
# The paper's Figures 3 to 7 each fix $k$, $\rho_1$ and $\rho_2$. We add the settings that they need.
# Each law gets all the replicates for each setting, so this is the slow step.

# %% tags=["hide-input"]
FIGURES = {
    3: (5, 0.1, 0.3),
    4: (5, 0.7, 0.9),
    5: (5, 0.9, 0.8),
    6: (30, 0.4, 0.6),
    7: (30, 0.7, 0.7),
}
RHOS = np.arange(1, 10) / 10
curves = pd.DataFrame([(*x, rho) for x in FIGURES.values() for rho in RHOS], columns=SETTING)
tabled = paper.index.to_frame(index=False)

rng = np.random.default_rng(seed)
stated = run(laws["stated"], tabled, rng)
earlier = run(laws["earlier"], pd.concat([tabled, curves]).drop_duplicates(), rng)

# %% [markdown]
# A rate $p$ from $B$ replicates has the variance $p(1-p)/B$, and the variances of the two simulations add.
# With 498 cells to judge, a cell may differ by 3.9 standard errors. A wholly correct table then has at most one chance in twenty of a false alarm.


# %%
def difference_error(ours, theirs=5000):
    """The standard error of our rate less the paper's, for each cell."""
    return rate_error(ours.loc[paper.index, paper.columns], replicates, paper, theirs)


assert round(ledger.errors_allowed, 1) == 3.9


# %% tags=["hide-input"]
NAMES = {"plug-in-lrt": "plug-in LRT", "fmax": "Fmax", "simes": "Fnew"}
is_size = tabled[SETTING[1:]].nunique(axis=1).to_numpy() == 1
fig, axes = plot.subplots(1, 2, sharey=True)
for ax, (name, ours) in zip(axes, {"stated": stated, "earlier": earlier}.items(), strict=True):
    gaps = (ours.loc[paper.index, paper.columns] - paper) / difference_error(ours)
    gaps = gaps[~is_size]
    ax.axhspan(-ledger.errors_allowed, ledger.errors_allowed, color="0.9", linewidth=0)
    for (method, label), marker in zip(NAMES.items(), plot.MARKERS, strict=False):
        ax.plot(paper.loc[~is_size, method], gaps[method], marker, markersize=3, label=label)
    ax.set(title=f"The {name} law of sizes", xlabel="Power printed in Table 2")
    middle = gaps.stack().mean()
    ledger.claim(
        middle < -1.5 if name == "stated" else abs(middle) < 0.5,
        "only the earlier law of sizes fits Table 2",
    )
axes[0].set_ylabel("Ours less the paper's, in standard errors")
axes[1].legend(loc="lower right")
plot.show(
    fig,
    "rep02_size_laws",
    caption="Every cell of Table 2 against our rerun, under each law for the family sizes. Chance should leave nearly all the points in the grey band.",
    alt="Two scatter plots. Under the stated law about half the points lie below the band that chance allows. Under the earlier law nearly all lie within it, centred on zero.",
    folder=figure_dir,
)

# %% [markdown]
# The stated law gives too little power. The earlier law fits. So the tables seem to have been made with the earlier one, whose larger families carry more information.
#
# If the earlier law and the number of replicates are both right, the differences in standard errors should have a standard deviation near 1. We try both numbers.

# %% tags=["hide-input"]
differences = earlier.loc[paper.index, paper.columns] - paper
scatter = {}
for theirs in 5000, 10_000:
    gaps = (differences / difference_error(earlier, theirs)).stack()
    scatter[theirs] = {"standard deviation": gaps.std(), "cells beyond 3": (abs(gaps) > 3).sum()}
scatter = pd.DataFrame.from_dict(scatter, orient="index")
ledger.claim(
    abs(scatter["standard deviation"] - 1).idxmin() == 5000,
    "5,000 replicates fit the scatter better than 10,000",
)
scatter.rename_axis(columns="the paper's replicates").round(2)

# %% [markdown]
# Taking 5,000 makes every tolerance up to a fifth wider. Our reason for it is the even digits, and the scatter agrees: it is nearer 1.
#
# We call a cell *reproduced* if it agrees under the stated law, and *explained* if it agrees only under the earlier one.
# A reproduced cell is no evidence for the stated law, since nearly every cell agrees under the earlier one.


# %% tags=["hide-input"]
def judge(where, cause, expect):
    part = cells[cells["where"] == where]
    keys = pd.MultiIndex.from_frame(part[[*SETTING, "method"]])
    ledger.check(
        part.index,
        stated.stack().loc[keys],
        error=difference_error(stated).stack().loc[keys],
        slip=earlier.stack().loc[keys],
        slip_error=difference_error(earlier).stack().loc[keys],
        cause=cause,
        expect=expect,
        applies=alpha == 0.05,
    )


# %% tags=["hide-input"]
other_law = "family sizes from the law of the earlier work (success probability 0.483)"
judge("Table 1", other_law, {"reproduced": 53, "not reproduced": 1})
judge("Table 2", other_law, {"reproduced": 214, "explained": 230})
judged = ledger.to_frame().loc[cells.index]
keys = pd.MultiIndex.from_frame(cells[[*SETTING, "method"]])
judged["gap"] = (differences / difference_error(earlier)).stack().reindex(keys).fillna(0).to_numpy()
outside = abs(judged["gap"]) > ledger.errors_allowed
ledger.claim(outside.sum() <= 5, "the earlier law gives nearly every cell")
ledger.claim(
    earlier["undefined"].idxmax() == (5, 0.1, 0.1, 0.1),
    "the statistic is most often undefined at k = 5 and an ICC of 0.1",
)
stray = judged[abs(judged["gap"]) > 3].set_index("quantity").rename_axis(None)
print(f"Under the earlier law, {len(stray)} of {len(judged)} cells lie beyond 3 standard errors,")
print(f"and {outside.sum()} beyond the {ledger.errors_allowed:.1f} allowed.")
stray = stray.rename(columns={"ours": "stated law", "with_slip": "earlier law"})
stray[["printed", "stated law", "earlier law", "gap", "verdict"]].round(4).round({"gap": 1})

# %% [markdown]
# The column `gap` is the earlier law's rate less the printed one, in standard errors. Chance alone would put one or two cells beyond 3, and which they are changes with the seed.
# Such a cell can still count as reproduced, if it happens to agree under the stated law.
#
# One difference is too large for chance: the plug-in LRT's size with five families and $\rho = 0.1$, printed as 0.0400, is about 0.018 under either law. Its neighbours, at other low ICCs, tend to miss the same way by less.
# These are the settings in which the plug-in statistic is most often undefined, so they depend most on how those replicates were handled.
#
# From here on we use the earlier law.
#
# ### Size: Table 1, and Figures 1 and 2
#
# The copy we read has the figures' captions but not the pictures. We redraw them from the captions, and the ledger records that they cannot be checked.

# %% tags=["hide-input"]
ledger.cannot_check([f"figure-{i}" for i in range(1, 8)], "the copy we read has only the caption")


def draw_rates(ax, settings):
    """Our rates as lines, and the paper's as open markers where its tables have the setting."""
    known = {(k, *sorted(rhos)): (k, *rhos) for k, *rhos in paper.index}
    same = {x[3]: known[key] for x in settings if (key := (x[0], *sorted(x[1:]))) in known}
    for (method, label), color, marker in zip(
        NAMES.items(), plot.COLORS, plot.MARKERS, strict=False
    ):
        ax.plot(RHOS, earlier.loc[settings, method], color=color, marker=marker, ms=3, label=label)
        printed = paper.loc[list(same.values()), method]
        ax.plot(list(same), printed, marker, color=color, markerfacecolor="none", markersize=7)
    ax.axhline(alpha, color="0.3", linestyle=":", linewidth=1)
    ax.set_xticks(RHOS[::2])


def add_legend(fig):
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


fig, axes = plot.subplots(1, 2, sharey=True)
for number, (ax, k) in enumerate(zip(axes, (5, 30), strict=True), start=1):
    draw_rates(ax, [(k, rho, rho, rho) for rho in RHOS])
    ax.set(title=f"Figure {number}: $k$ = {k}", xlabel=r"Common ICC, $\rho$")
axes[0].set(ylabel="Size", ylim=0)
add_legend(fig)
plot.show(
    fig,
    "rep02_size",
    caption="How often each test rejects a true null hypothesis. Lines are our simulation, open markers are the paper's Table 1, and the dotted line is the level.",
    alt="With 5 and with 30 families a group, Fnew's size stays just under 0.05. Fmax's is about 0.025 and 0.035. The plug-in LRT's lies between 0.01 and 0.04.",
    folder=figure_dir,
)

# %% tags=["hide-input"]
sizes = earlier.loc[paper.index[is_size]].droplevel(["rho2", "rho3"]).rename_axis(["k", "rho"])
band = 4 * np.sqrt(0.05 * 0.95 / replicates)
ledger.claim(abs(sizes["simes"] - 0.047) < band + 0.002, "the size of Fnew is close to 0.05")
ledger.claim(abs(sizes.loc[(5, 0.1), "plug-in-lrt"] - 0.018) < band, "the missed size is 0.018")
ledger.claim(sizes[["fmax", "plug-in-lrt"]] < 0.038 + band, "the other two are too cautious")
ledger.claim(
    abs(sizes.loc[(5, 0.1), "undefined"] - 0.42) < 3 * band, "two in five have no statistic"
)
negative = sizes.xs(0.9, level="rho")["negative"]
ledger.claim(
    abs(negative - 0.755) < 0.035 + 2 * band,
    "at an ICC of 0.9, three statistics in four are negative",
)
sizes.rename(columns=NAMES).round(3)

# %% [markdown]
# $F_{\text{new}}$ has very nearly the right size, even with five families a group. The other two reject too seldom.
#
# Beside each test's size, the table gives the shares of replicates in which the plug-in statistic was *undefined* or *negative*, which the paper does not report.
# With five families and $\rho = 0.1$, two studies in five have no statistic. At $\rho = 0.9$ it is negative in about three studies out of four, even with 30 families.
# A chi-squared variable is never negative, so the statistic does not have the distribution that the test assumes, and more families do not cure that.
#
# ### Power: Table 2, and Figures 3 to 7
#
# The captions fix two of the ICCs, so we take the horizontal axis to be the third.


# %% tags=["hide-input"]
def draw_power(numbers):
    fig, axes = plot.subplots(1, len(numbers), sharey=True, height=3.3)
    for ax, number in zip(axes, numbers, strict=True):
        k, first, second = FIGURES[number]
        draw_rates(ax, [(k, first, second, rho) for rho in RHOS])
        title = rf"Figure {number}: $\rho_1$ = {first}, $\rho_2$ = {second}"
        ax.set(title=title, xlabel=r"Third ICC, $\rho_3$")
    axes[0].set(ylabel=f"Power with $k$ = {k}", ylim=(0, 1.04))
    add_legend(fig)
    return fig


plot.show(
    draw_power([3, 4, 5]),
    "rep02_power_5",
    caption="Power with 5 families a group. Lines are our simulation. Open markers are the paper's Table 2, where it has the same three ICCs.",
    alt="Three panels of power against the third ICC. Fnew is highest throughout, then Fmax, then the plug-in LRT. Power is low when the three ICCs are close together.",
    folder=figure_dir,
)
plot.show(
    draw_power([6, 7]),
    "rep02_power_30",
    caption="Power with 30 families a group. In the right panel the null hypothesis is true where the third ICC is 0.7.",
    alt="Two panels of U-shaped power curves, lowest where the third ICC is near the other two and reaching 1 far from them. The three tests are close, with Fnew mostly highest.",
    folder=figure_dir,
)

# %% tags=["hide-input"]
power = earlier.loc[paper.index[~is_size]]
best = power["simes"] >= power[["fmax", "plug-in-lrt"]].max(axis=1)
ledger.claim(best.mean() > 0.9, "Fnew is nearly always the most powerful")
print(f"Fnew has the most power, or ties for it, in {best.sum()} of {len(best)} settings")

# %% [markdown]
# So the paper's ranking holds. Part of the gain is simply that $F_{\text{new}}$ uses all of its level $\alpha$, while its rivals do not.
#
# Here is the whole of Table 2 beside our rerun.

# %% tags=["hide-input"]
both = pd.concat({"paper": paper[~is_size], "ours": power}, axis=1).swaplevel(axis=1)
both = both[[*NAMES, "undefined", "negative"]].rename(columns=NAMES)
HTML(
    "".join(
        f"<details><summary>Table 2 with {k} families a group</summary>"
        f"{both.loc[k].to_html(float_format='{:.3f}'.format)}</details>"
        for k in (5, 30)
    )
)

# %% [markdown]
# One detail there suggests how the paper treated undefined statistics. At $k = 30$ and ICCs of (0.1, 0.5, 0.8), the paper gives both F tests a power of 1, but the plug-in LRT stops at 0.976. In our rerun the same shortfall is the share of replicates with no statistic.

# %% tags=["hide-input"]
row = earlier.loc[(30, 0.1, 0.5, 0.8)]
ledger.claim(abs(1 - row["undefined"] - 0.9764) < band, "the shortfall is the undefined share")
print(f"our power {row['plug-in-lrt']:.3f}, share undefined {row['undefined']:.3f}")

# %% [markdown]
# ## The ledger
#
# The ledger holds 545 printed results.
#
# - **The example.** The pooled estimate, the F ratios and every decision are reproduced. The three samples' estimates and the likelihood ratio are explained by a squared MSW. Seven other figures differ in the last digit, and rounding twice explains six of them.
# - **Table 1.** Nearly all the 54 sizes are reproduced.
# - **Table 2.** Nearly all the 444 powers agree under the earlier law of family sizes. Those that agree under no other count as explained.
# - **Figures 1 to 7** cannot be checked, because the copy we read lacks them.
#
# The folded cell lists our allowance and the paper's errata, which [notebook 7](../07_replication_ledger.ipynb) gathers.

# %% tags=["hide-input"]
ledger.claim(
    judged.query("where == 'Table 1'")["verdict"].eq("reproduced").sum() >= 50,
    "nearly all of Table 1 is reproduced",
)
ledger.allow(
    cells.index,
    "the paper's error is that of 5,000 replicates, not the stated 10,000",
    "all 498 printed rates are multiples of 1/5,000",
)
high_icc = sizes.loc[(30, 0.9)]
ledger.erratum(
    "Equation (8), the distribution of the statistic",
    r"$-2\log\Lambda$ is asymptotically chi-squared.",
    "That holds with maximum likelihood estimates in (8), and not with Srivastava's. "
    r"With 30 families a group and $\rho = 0.9$, the statistic is negative in "
    f"{high_icc['negative']:.0%} of simulated studies, which a chi-squared variable never is, "
    f"and the test at level {alpha} has a size of {high_icc['plug-in-lrt']:.3f}.",
    see="negative = sizes.xs",
)
ledger.erratum(
    "Example, the three samples' estimates, and Table 5's LRT",
    r"0.5895, 0.9159 and 0.7685, and a statistic of 7.7820. All four result if $\hat\gamma^2$ is squared again in each sample's $\hat\sigma^2$.",
    "{:.4f}, {:.4f} and {:.4f}, ".format(*correct)
    + f"and a statistic of {plug_in(samples)[0]:.4f}, by (3) and (8) as printed. "
    + "The LRT then rejects at the 1% level too.",
    ids=[*estimate_ids, "statistic-plug-in-lrt"],
    see="slip=plug_in(samples, slipped)",
)
ledger.erratum(
    "Tables 4 and 5, last digits",
    "Six values that seem rounded to five significant digits before printing, and one that is off by one in its last digit.",
    "P2 to P5 are {:.6f}, {:.6f}, {:.6f} and {:.6f}. ".format(*tails[1:5])
    + "Fmax is {:.4f}, and its first two critical values are {:.4f} and {:.4f}. ".format(*table_5)
    + "No decision changes.",
    ids=[*(f"P{i}" for i in range(1, 7)), *ids],
    see='padded = "rounded',
)
ledger.erratum(
    "Simulation Results, the family sizes",
    "A negative binomial law with mean 2.86 and theta 41.2552.",
    "That law gives less power than Table 2. The one credited to earlier work, with success probability 0.483, gives the table. Was it the one used?",
    ids=judged.query("verdict == 'explained'").index,
    see='"rep02_size_laws"',
    proved=False,
)
ledger.erratum(
    r"Table 1, the LRT at $k = 5$ and $\rho = 0.1$",
    "A size of 0.0400.",
    "About 0.018. In two samples of five, (8) takes the logarithm of a negative number. How were those counted?",
    ids=judged.query("verdict == 'not reproduced'").index,
    see="stray = judged",
    proved=False,
)
ledger.erratum(
    "Simulation Results, the number of replicates",
    "10,000.",
    "All 498 rates are multiples of 1/5,000. Were there 5,000?",
    see="assert len(cells) == 498",
    proved=False,
)

# %% tags=["ledger"]
ledger.summary()

# %% [markdown]
# ## References
#
# - Bhandary, M. and Fujiwara, K. (2009). Confidence interval estimation for intraclass correlation coefficient under unequal family sizes. *Journal of Modern Applied Statistical Methods* 8(2), article 16. doi:10.22237/jmasm/1257034500.
# - Bhandary, M. and Fujiwara, K. (2014). An alternative test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Journal of Modern Applied Statistical Methods* 13(1), article 4. doi:10.22237/jmasm/1398916980.
# - Srivastava, M. S. (1984). Estimation of interclass correlations in familial data. *Biometrika* 71, 177–185. As cited by Bhandary and Fujiwara (2014).
