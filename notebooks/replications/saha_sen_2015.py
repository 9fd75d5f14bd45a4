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
# # Replication: Saha and Sen (2015)
#
# Saha and Sen build five confidence intervals for the intraclass correlation (ICC) that several groups share, when the outcome is yes or no.
# They try them on a study of sun protection, and compare them by simulation. They find that the maximum likelihood (ML) interval misses
# the truth far too often, that three others are too wide, and that their new *generalised pivot* interval does best.
#
# This notebook recomputes every figure in the paper, and looks for the cause of each difference. It states the formulas without deriving them:
# [lesson 4](../04_solar_protection.ipynb) has the derivations, and is the place to learn the methods.
#
# **What we found**
#
# - The study's common ICC is about 0.3. Its printed maximum likelihood interval, 0.124 to 0.449, comes from a slip of one unit in an index, and should be 0.066 to 0.506.
# - That slip accounts for most of the method's shortfall in the simulations. Once it is mended the pivot is no longer the clear winner, and an interval read directly from the likelihood does better than both.
# - The printed variance of the analysis of variance (ANOVA) estimator has two faults, and can be negative.
# - The three wide intervals are wide because their variances belong to another model than the one simulated.

# %%
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import iccpy
from iccpy import methods, plot, simulate
from iccpy.ledger import Ledger, rate_error
from iccpy.summaries import Events

# %% tags=["parameters"]
seed = 2015
replicates = 1500  # simulated studies for each setting; the paper has 1,000
n_resamples = 1000  # draws of the pivot for each simulated study
confidence_level = 0.95
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# The `ledger` holds every number that the paper prints. Each time we recompute one, it records a verdict: *reproduced*, *explained* (a named slip gives the printed value),
# *likely explained*, *not reproduced*, or *cannot be checked*. [Notebook 7](../07_replication_ledger.ipynb) gives the rules.
#
# A line `ledger.claim(...)` checks a statement of our own text. The text is written for the default parameters; with others, a statement that no longer holds prints a notice.

# %%
standard_run = (seed, replicates, n_resamples, confidence_level) == (2015, 1500, 1000, 0.95)
ledger = Ledger("saha-sen-2015", standard_run=standard_run, n_simulated=79)
z = stats.norm.ppf((1 + confidence_level) / 2)

# %% [markdown]
# ## The study
#
# The trial tested a programme that teaches children to protect themselves from the sun. Its two arms,
# control and intervention, have 29 classes each.
#
# The paper prints only summaries. The counts for each class are those of Mayer et al. (1997), as reprinted
# by Lui, Mayer and Eckhardt (2000), and come to us through the manual of the R package pairwiseCI.
# That manual calls the outcome adequate protection. We could not confirm this in the original, so we say "affected",
# as the paper does, and draw no conclusion about which arm did better. The ICC is the same either way.

# %%
classes = iccpy.load_dataset("solar_protection")
classes.head(4)

# %% [markdown]
# Within one arm we write:
#
# | Symbol | Meaning | In the paper |
# |---|---|---|
# | $k$ | the number of clusters (classes) | $m_i$ |
# | $n_i$ | the size of cluster $i$ | $n_{ij}$ |
# | $y_{ij}$ | 1 if member $j$ of cluster $i$ has the outcome (an *event*), and otherwise 0 | |
# | $y_i = \sum_j y_{ij}$ | the cluster's events | $y_{ij}$ |
# | $N = \sum_i n_i$, $Q = \sum_i n_i^2$ | the total size, and the sum of squared sizes | $N_i$ |
# | $H = \sum_i n_i(n_i-1) = Q - N$ | the number of ordered pairs within clusters | |
# | $\pi$ | the chance of an event | $\pi_i$ |
# | $\sigma^2 = \pi(1-\pi)$ | the variance of one $y_{ij}$ | |
# | $\rho$ | the ICC: the correlation of two members of one cluster | $\phi$ |
#
# There are $G$ groups (here two arms), told apart by an index $g$ where needed; the paper's $k$ is our $G$.
# Each has its own $\pi_g$, and all share one $\rho$.
#
# An `Events` object holds a group's $n_i$ as `sizes` and its $y_i$ as `events`. We always add over the
# last axis, so that the same functions will later take a thousand simulated studies at once.


# %%
def totals(x):
    """k, N, Q and the observed proportion."""
    N = x.sizes.sum(-1)
    return x.n_clusters, N, (x.sizes**2).sum(-1), x.events.sum(-1) / N


ARMS = ["control", "intervention"]
arms = [Events(rows["size"], rows["affected"]) for _, rows in classes.groupby("arm")]

# %% [markdown]
# Are these the paper's data? We set them beside its Table 3 and its text. Each row has the printed value, ours, and the largest difference (`tolerance`) that counts as agreement.


# %% tags=["hide-input"]
def brief(ids):
    """Some rows of the ledger, named by what they are."""
    return ledger.table(ids).drop(columns="where").set_index("quantity").rename_axis(None)


ours = {}
for arm, x in zip(ARMS, arms, strict=True):
    k, N, _, share = totals(x)
    ours |= {f"smallest_{arm}": x.sizes.min(), f"largest_{arm}": x.sizes.max()}
    ours |= {f"t3_children_{arm}": N, f"t3_classes_{arm}": k}
    ours |= {f"t3_mean_size_{arm}": N / k, f"t3_proportion_{arm}": share}
cause = "the table's own 64 children in 29 classes give 2.207; a digit seems to have dropped out"
ledger.check(ours, [*ours.values()], cause=cause, expect={"reproduced": 11, "not reproduced": 1})
brief(ours)

# %% [markdown]
# They are. The one mismatch is within the table itself: 64/29 is 2.207, printed as 2.07.

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 2, sharey=True, height=2.9)
for ax, arm, x, color in zip(axes, ARMS, arms, plot.COLORS, strict=False):
    shares = x.events / x.sizes
    for label, rows, fill in (("2 or more", x.sizes > 1, color), ("1", x.sizes == 1, "white")):
        values, heights = np.unique(shares[rows], return_counts=True)
        below = [((shares == value) & (x.sizes > 1)).sum() * (label == "1") for value in values]
        ax.bar(values, heights, 0.05, below, color=fill, edgecolor=color, label=label)
    ax.set(title=arm.capitalize(), xlabel="Proportion affected in the class", ylim=(0, 15))
    ax.legend(title="Children in the class", loc="upper center", ncols=2)
axes[0].set(ylabel="Classes", yticks=range(0, 15, 2))
assert [np.isin(x.events / x.sizes, [0, 1]).sum() for x in arms] == [19, 18]
plot.show(
    fig,
    "rep04_class_proportions",
    caption="The classes' proportions in each arm: the paper's Figure 2, redrawn from its caption. "
    "In 37 of the 58 classes every child has the same outcome, though in a class of one that says nothing.",
    alt="Two bar charts of class proportions. Both have tall bars at 0, one half and 1.",
    folder=figure_dir,
)

# %% [markdown]
# ## Two models with the same ICC
#
# Let $\delta$ be the chance that two members of a cluster are both affected. Then
#
# $$
# \rho = \frac{\delta - \pi^2}{\pi(1-\pi)}, \tag{1}
# $$
#
# and a cluster's count has the mean and variance
#
# $$
# \begin{gathered}
# \operatorname{E} y_i = n_i\pi, \\
# \operatorname{Var} y_i = n_i\sigma^2\,[1 + (n_i-1)\rho].
# \end{gathered} \tag{2}
# $$
#
# This fixes the mean and variance of $y_i$, but not its distribution. Two different distributions lie behind the paper's formulas.
#
# In the **beta-binomial** model, each cluster draws its own chance from a beta distribution. The chance of $y$ events among $n$ members is then
#
# $$
# P(y) = \binom{n}{y}\frac{\prod_{r=1}^{y} e_r\ \prod_{r=1}^{n-y} f_r}{\prod_{r=1}^{n} s_r}, \tag{3}
# $$
#
# where
#
# $$
# \begin{aligned}
# e_r &= (1-\rho)\pi + (r-1)\rho,\\
# f_r &= (1-\rho)(1-\pi) + (r-1)\rho,\\
# s_r &= (1-\rho) + (r-1)\rho = 1 + (r-2)\rho.
# \end{aligned}
# $$
#
# Note the $r-2$ in $s_r$: the paper's main slip is there.


# %%
def factors(n, pi, rho):
    """r = 1, ..., n with e_r, f_r and s_r of (3)."""
    r = np.arange(1, n + 1)
    e, f = ((1 - rho) * share + (r - 1) * rho for share in (pi, 1 - pi))
    return r, e, f, 1 + (r - 2) * rho


def beta_binomial(n, pi, rho):
    """P(0), ..., P(n)."""
    _, e, f, s = factors(n, pi, rho)
    products = [e[:y].prod() * f[: n - y].prod() for y in range(n + 1)]
    return special.comb(n, np.arange(n + 1)) * products / s.prod()


# With pi = 0.3 and rho = 0.2, a is 1.2 and b is 2.8.
assert np.allclose(beta_binomial(8, 0.3, 0.2), stats.betabinom.pmf(range(9), 8, 1.2, 2.8))

# %% [markdown]
# In the **all-or-none** model, a cluster's members are independent with chance $1-\rho$. With chance $\rho$ they all copy a single draw, so that all are affected or none is.
# The paper simulates the first model, but three of its variances belong to the second.
#
# ## Maximum likelihood
#
# Clusters are independent, so the log-likelihood $\ell$ adds the logarithm of (3) over all clusters of
# all groups. Maximum likelihood (ML) picks the $\pi_1, \dots, \pi_G$ and $\rho$ that make it largest.
#
# For a fixed $\rho$, each group's $\pi_g$ can be chosen alone. The best value that $\ell$ then reaches is the
# *profile* log-likelihood of $\rho$, and it remains only to maximise that.


# %%
def maximise(function):
    """The place and the height of a function's peak between 0 and 1."""
    options = {"bounds": (0, 1), "options": {"xatol": 1e-8}}
    best = optimize.minimize_scalar(lambda value: -function(value), **options)
    return best.x, -best.fun


def log_likelihood(x, pi, rho):
    n, y = x.sizes.astype(int), x.events.astype(int)
    return sum(np.log(beta_binomial(size, pi, rho)[y[n == size]]).sum() for size in np.unique(n))


def best_proportion(x, rho):
    return maximise(lambda pi: log_likelihood(x, pi, rho))[0]


def profile(groups, rho):
    return sum(log_likelihood(x, best_proportion(x, rho), rho) for x in groups)


# %% [markdown]
# The paper's Table 4 fits each arm alone, and then both together.

# %%
own = [maximise(partial(profile, [x]))[0] for x in arms]
ml, peak = maximise(partial(profile, arms))
assert np.isclose(ml, methods.estimate(arms, "ml"), atol=1e-6)

TABLE_4 = ["pi1", "pi2", "rho1", "rho2", "common"]
ids = [f"t4_ml_{name}" for name in TABLE_4]
ledger.check(ids, [*map(best_proportion, arms, own), *own, ml])
brief(ids)

# %% [markdown]
# ### The likelihood equations
#
# The paper's estimating equations set the slopes of $\ell$ to zero. There is one for each $\pi_g$, added over that group's clusters,
#
# $$
# \sum_i \left[\sum_{r=1}^{y_i} \frac{1-\rho}{e_r} - \sum_{r=1}^{n_i-y_i} \frac{1-\rho}{f_r}\right] = 0,
# $$
#
# and one for $\rho$, added over all the clusters:
#
# $$
# \begin{aligned}
# \sum_i \Bigg[ &\sum_{r=1}^{y_i} \frac{r-1-\pi}{e_r} + \sum_{r=1}^{n_i-y_i} \frac{r-2+\pi}{f_r} \\
# &- \sum_{r=1}^{n_i} \frac{r-2}{s_r}\Bigg] = 0.
# \end{aligned}
# $$
#
# At $\rho = 0$ the first says that $\hat\pi_g$ is the observed proportion. Otherwise they have no solution in closed form, but a root finder solves them, and should land on the peak that we found by searching.


# %%
def equations(unknowns):
    """The left sides: one for each arm's pi, and then rho's."""
    sides, rho = np.zeros(3), unknowns[2]
    for g, (x, pi) in enumerate(zip(arms, unknowns[:2], strict=True)):
        for n, y in zip(x.sizes.astype(int), x.events.astype(int), strict=True):
            r, e, f, s = factors(n, pi, rho)
            yes, no = (r <= y) / e, (r <= n - y) / f
            sides[g] += (1 - rho) * (yes - no).sum()
            sides[2] += ((r - 1 - pi) * yes + (r - 2 + pi) * no - (r - 2) / s).sum()
    return sides


root = optimize.root(equations, [0.5, 0.5, 0.2]).x
assert np.allclose(root, [*(best_proportion(x, ml) for x in arms), ml], atol=1e-5)
print("proportions {:.3f} and {:.3f}, common ICC {:.3f}".format(*root))

# %% [markdown]
# The paper prints these equations correctly, with $s_r$ in the last term.
#
# ### The information matrix
#
# The *information matrix* holds the expected second derivatives of $-\ell$, and in large samples its inverse is the covariance matrix of the estimates.
# With $E_r = P(y \ge r)$ and $F_r = P(y \le n-r)$, one cluster's information is
#
# $$
# \begin{aligned}
# I_{\pi\pi} = {}& (1-\rho)^2 \sum_{r=1}^n \left[\frac{E_r}{e_r^2} + \frac{F_r}{f_r^2}\right], \\
# I_{\pi\rho} = {}& (1-\rho) \sum_{r=1}^n \bigg[\frac{(r-1-\pi)E_r}{e_r^2} \\
# &\quad - \frac{(r-2+\pi)F_r}{f_r^2}\bigg], \\
# I_{\rho\rho} = {}& \sum_{r=1}^n \bigg[\frac{(r-1-\pi)^2E_r}{e_r^2} \\
# &\quad + \frac{(r-2+\pi)^2F_r}{f_r^2} - \frac{(r-2)^2}{s_r^2}\bigg].
# \end{aligned} \tag{4}
# $$
#
# The paper's $I_{\pi\rho}$ has a further term, $\sum_r (E_r/e_r - F_r/f_r)$. That is harmless, because it equals zero.


# %%
def information(n, pi, rho):
    """The 2 by 2 matrix (4) of one cluster."""
    r, e, f, s = factors(n, pi, rho)
    at_most = beta_binomial(n, pi, rho).cumsum()
    E, F = 1 - at_most[r - 1], at_most[n - r]
    slope_e = np.array([np.full(n, 1 - rho), r - 1 - pi]) / e
    slope_f = np.array([np.full(n, rho - 1), r - 2 + pi]) / f
    slope_s = np.array([np.zeros(n), r - 2]) / s
    return (E * slope_e) @ slope_e.T + (F * slope_f) @ slope_f.T - slope_s @ slope_s.T


# %% [markdown]
# We can test this by another route. A general theorem says that the information also equals the covariance matrix of the slopes
# of $\log P(y)$ in $\pi$ and in $\rho$. Those we can find with no algebra, by nudging each parameter.

# %% tags=["hide-input"]
point, step = np.array([0.3, 0.3]), 1e-6
slopes = [
    np.log(beta_binomial(6, *(point + nudge)) / beta_binomial(6, *(point - nudge))) / (2 * step)
    for nudge in step * np.eye(2)
]
covariance = np.cov(slopes, aweights=beta_binomial(6, *point), ddof=0)
assert np.allclose(covariance, information(6, *point))

# %% [markdown]
# Add (4) over each group's clusters, and invert the matrix. The variance of the common ICC is given by
#
# $$
# \frac{1}{\operatorname{Var}\hat\rho} = \sum_g \left( I_{\rho\rho}^{(g)} - \frac{\big(I_{\pi\rho}^{(g)}\big)^2}{I_{\pi\pi}^{(g)}} \right). \tag{5}
# $$
#
# The paper's **ML interval** is the *Wald* interval
# $\hat\rho \pm z\sqrt{\operatorname{Var}\hat\rho}$, where $z$ is the normal quantile, 1.96 for 95%.


# %%
def wald(estimate, variance):
    margin = z * np.sqrt(variance)
    return estimate - margin, estimate + margin


precision = 0
for x in arms:
    pi = best_proportion(x, ml)
    matrix = sum(information(int(n), pi, ml) for n in x.sizes)
    precision += matrix[1, 1] - matrix[0, 1] ** 2 / matrix[0, 0]

assert np.isclose(1 / precision, methods.variance(arms, "ml"))
print("ML interval: {:.3f} to {:.3f}".format(*wald(ml, 1 / precision)))

# %% [markdown]
# ### The slip
#
# The paper prints 0.124 to 0.449, which is much shorter. Its formulas agree with (4) except in the last
# term of $I_{\rho\rho}$, which it calls $A_{3j}$. There it has $1 + (r-1)\rho$ in place of $s_r = 1 + (r-2)\rho$.
#
# That makes each denominator too large, so too little is subtracted, and the data seem to hold more
# information than they do. Let us add that surplus and see what comes out.


# %%
def surplus(x, rho):
    """What the slip adds to one group's information on rho."""
    r, rho = np.arange(1, x.sizes.max() + 1), np.asarray(rho)[..., None]
    clusters = (x.sizes[..., None] >= r).sum(-2)  # how many have an r-th term
    right, printed = ((r - 2) ** 2 / (1 + (r - shift) * rho) ** 2 for shift in (2, 1))
    return (clusters * (right - printed)).sum(-1)


# %% [markdown]
# From here on we let `iccpy` do the fitting, since it can fit many simulated studies at once.


# %%
@lru_cache(maxsize=1)  # both versions of the interval share one fit
def ml_fit(*groups):
    return methods.estimate(groups, "ml"), methods.variance(groups, "ml")


def ml_corrected(groups):
    return wald(*ml_fit(*groups))


def ml_as_printed(groups):
    rho, variance = ml_fit(*groups)
    return wald(rho, 1 / (1 / variance + sum(surplus(x, rho) for x in groups)))


ledger.claim(np.round(ml_corrected(arms), 3) == [0.066, 0.506], "the corrected limits")
print("With the slip: {:.3f} to {:.3f}".format(*ml_as_printed(arms)))

# %% [markdown]
# These are the printed limits, to the last digit. So the slip was in the calculation, and is no mere fault of
# typesetting or of the copy we read.
#
# A picture shows what it does. A Wald interval replaces the profile log-likelihood by a parabola, and keeps
# the values at which that is within $z^2/2$ of its peak. Applying the same cut to the curve itself gives the
# **profile interval**, which needs no information matrix at all.

# %% tags=["hide-input"]
fig, ax = plot.subplots(height=3.4)
grid = np.linspace(0.02, 0.6, 30)
ax.plot(grid, [profile(arms, rho) - peak for rho in grid], "k", label="Profile log-likelihood")
slipped = precision + sum(surplus(x, ml) for x in arms)
ax.plot(grid, -precision * (grid - ml) ** 2 / 2, "--", label="Parabola from (5)")
ax.plot(grid, -slipped * (grid - ml) ** 2 / 2, "-.", label="Parabola with the slip")
ax.axhline(-(z**2) / 2, color="0.5", linewidth=1)
ax.set(xlabel="Common ICC", ylabel="Log-likelihood less its maximum", ylim=(-4, 0.2))
ax.legend(loc="lower center", bbox_to_anchor=(0.47, 0))
assert round(slipped / precision, 1) == 1.8
plot.show(
    fig,
    "rep04_likelihood",
    caption="The likelihood of the solar protection data. Each interval runs between the points where its curve "
    "crosses the grey line. The slip multiplies the information by 1.8. The parabola from (5) is a little wider than the curve because (5) uses the expected curvature, and not that of these data.",
    alt="Three arches with one peak. The corrected parabola is a little wider than the profile log-likelihood, and the parabola with the slip is the narrowest.",
    folder=figure_dir,
)

# %% [markdown]
# ## Three moment estimators
#
# The other methods need no likelihood. Each matches a sum in the data to its expected value, and is valid under both models.
# We work in one group, with $\hat\pi = \sum_i y_i/N$.
#
# **ANOVA** (the paper's AOV). With $n_0 = (N - Q/N)/(k-1)$, and the mean squares between and within clusters
#
# $$
# \begin{gathered}
# \mathrm{MSB} = \frac{1}{k-1}\sum_i n_i\Big(\frac{y_i}{n_i} - \hat\pi\Big)^2, \\
# \mathrm{MSW} = \frac{1}{N-k}\sum_i \frac{y_i(n_i-y_i)}{n_i}.
# \end{gathered}
# $$
#
# the estimate is
#
# $$
# \hat\rho_{\mathrm{AOV}} = \frac{\mathrm{MSB} - \mathrm{MSW}}{\mathrm{MSB} + (n_0-1)\,\mathrm{MSW}}. \tag{6}
# $$
#
# (In the copy we read, every mean square in this formula appears as MSW.)
#
# **Fleiss-Cuzick** (FC).
#
# $$
# \hat\rho_{\mathrm{FC}} = 1 - \frac{\mathrm{MSW}}{\hat\pi(1-\hat\pi)}. \tag{7}
# $$
#
# **Pearson pairwise** (PP). This is the ordinary correlation over all $H$ ordered pairs of classmates:
#
# $$
# \begin{gathered}
# \hat\rho_{\mathrm{PP}} = \frac{\hat\delta - \tilde\pi^2}{\tilde\pi(1-\tilde\pi)}, \\
# \hat\delta = \frac{\sum_i y_i(y_i-1)}{H}, \\
# \tilde\pi = \frac{\sum_i (n_i-1)y_i}{H}.
# \end{gathered} \tag{8}
# $$


# %%
def fleiss_cuzick(x):
    (k, N, _, pi), n, y = totals(x), x.sizes, x.events
    return 1 - (y * (n - y) / n).sum(-1) / (N - k) / (pi * (1 - pi))


def pearson(x):
    n, y = x.sizes, x.events
    H = (n * (n - 1)).sum(-1)
    delta, pi = (y * (y - 1)).sum(-1) / H, ((n - 1) * y).sum(-1) / H
    return (delta - pi**2) / (pi * (1 - pi))


# %% [markdown]
# The ANOVA estimate is a function of the Fleiss-Cuzick one:
#
# $$
# \hat\rho_{\mathrm{AOV}} = \frac{N - (N-1)(1-\hat\rho_{\mathrm{FC}})}{N - (Q/N-1)(1-\hat\rho_{\mathrm{FC}})}. \tag{9}
# $$
#
# We code (9), and confirm it against `iccpy`, which uses (6).


# %%
def anova(x):
    (_, N, Q, _), rest = totals(x), 1 - fleiss_cuzick(x)
    return (N - (N - 1) * rest) / (N - (Q / N - 1) * rest)


ESTIMATORS = {"anova": anova, "fleiss-cuzick": fleiss_cuzick, "pearson": pearson}
for name, estimator in ESTIMATORS.items():
    assert all(np.isclose(estimator(x), methods.estimate(x, name)) for x in arms)
pd.DataFrame({name: map(f, arms) for name, f in ESTIMATORS.items()}, ARMS).round(3)

# %% [markdown]
# ## Their variances
#
# The lesson finds these by the delta method. Each cluster adds $u = (w_A A + w_T T)/\sigma^2$ to the estimate's error, where $A$ is the sum of its members' deviations from $\pi$,
# and $T$ is the sum of the products of two deviations over its ordered pairs. For a cluster of size $n$, the weights are
#
# | Estimator | $w_A$ | $w_T$ |
# |---|---|---|
# | FC | $(1-2\pi)\left[\dfrac{1-\rho}{N} - \dfrac{n-1}{n(N-k)}\right]$ | $\dfrac{1}{n(N-k)}$ |
# | PP | $-(1-2\pi)\,\dfrac{\rho(n-1)}{H}$ | $\dfrac{1}{H}$ |
#
# Under the all-or-none model, with $m = n(n-1)$,
#
# $$
# \begin{aligned}
# \operatorname{Var} u = {}& (1-\rho)\Big[\frac{w_A^2 n}{\sigma^2} + 2w_T^2m\Big] \\
# & + \rho\,\frac{[w_A n + w_T m(1-2\pi)]^2}{\sigma^2} \\
# & + \rho(1-\rho)\,w_T^2m^2.
# \end{aligned} \tag{10}
# $$


# %%
def derived_variance(name, n, pi, rho, rest=None):
    """The sum of (10) over clusters of sizes n. `rest` replaces the 1 - rho in w_A."""
    rest = 1 - rho if rest is None else rest
    k, N, m = len(n), n.sum(), n * (n - 1)
    slope, variance = 1 - 2 * pi, pi * (1 - pi)
    if name == "fleiss-cuzick":
        w_T = 1 / (n * (N - k))
        w_A = slope * (rest / N - (n - 1) * w_T)
    else:
        w_T = 1 / m.sum()
        w_A = -slope * rho * (n - 1) * w_T
    independent = w_A**2 * n / variance + 2 * w_T**2 * m
    alike = (w_A * n + w_T * m * slope) ** 2 / variance
    between = rho * (1 - rho) * (w_T * m) ** 2
    return ((1 - rho) * independent + rho * alike + between).sum()


# %% [markdown]
# The paper takes its variances from Zou and Donner (2004), as polynomials in $\rho$. The folded cell has them as printed, with `c` for
# $1/\sigma^2$. (Our copy has $N - i - m_i$ in one denominator, which we read as $N_i - m_i$.)


# %% tags=["hide-input"]
def fc_variance(x, rho):
    k, N, Q, pi = totals(x)
    c, inverses = 1 / (pi * (1 - pi)), (1 / x.sizes).sum(-1)
    first = ((c - 6) * inverses + (2 * N + 4 * k - k * c) * k / N) / (N - k) ** 2
    second = Q * c / N**2 - ((3 * N - 2 * k) * (N - 2 * k) * Q / N**2 + 2 * N - k) / (N - k) ** 2
    third = (4 - c) * (Q - N) / N**2
    return (1 - rho) * (first + second * rho + third * rho**2)


def pp_variance(x, rho):
    (_, N, Q, pi), n = totals(x), x.sizes
    c, H = 1 / (pi * (1 - pi)), Q - N
    second = (c - 3) * (n**2 * (n - 1) ** 2).sum(-1)
    third = (4 - c) * (n * (n - 1) ** 3).sum(-1)
    return (1 - rho) * (2 * H + second * rho + third * rho**2) / H**2


# %% [markdown]
# These are cubics in $\rho$, as (10) is, and two cubics that agree at four points are the same. They agree at five, in both arms:

# %%
for x in arms:
    for rho in (0, 0.2, 0.5, 0.8, 1):
        for name, printed in (("fleiss-cuzick", fc_variance), ("pearson", pp_variance)):
            assert np.isclose(printed(x, rho), derived_variance(name, x.sizes, totals(x)[3], rho))

# %% [markdown]
# So both printed variances are right, **for the all-or-none model**.
#
# ### The ANOVA variance
#
# By the delta method, the variance of (9) is the Fleiss-Cuzick variance times the square of the slope of (9). The
# quotient rule gives that slope as $N^2 - Q$ over the squared denominator, so
#
# $$
# \begin{aligned}
# \operatorname{Var}\hat\rho_{\mathrm{AOV}} = {}& \frac{(N^2-Q)^2}{[N - (Q/N-1)(1-\rho)]^4} \\
# & \times \operatorname{Var}\hat\rho_{\mathrm{FC}}.
# \end{aligned} \tag{11}
# $$
#
# The paper prints another formula: Zou and Donner's, in which it corrects two misprints. We have not seen their paper, so we cannot say where any remaining fault arose.
# The folded cell codes both formulas.


# %% tags=["hide-input"]
def aov_variance(x, rho):
    _, N, Q, _ = totals(x)
    return (N**2 - Q) ** 2 / (N - (Q / N - 1) * (1 - rho)) ** 4 * fc_variance(x, rho)


def aov_variance_as_printed(x, rho):
    k, N, Q, pi = totals(x)
    c, n0 = 1 / (pi * (1 - pi)), (N - Q / N) / (k - 1)
    shared = (c - 6) * (1 / x.sizes).sum(-1)
    tau = rho * (N - k) * (N - 1 - n0 * (k - 1)) + N * (k - 1) * (n0 - 1)
    psi1 = shared - 2 * N + 7 * k - 8 * k**2 / N - 2 * k * (1 - k / N) * c + (c - 3) * Q
    psi2 = (N**2 - k**2) / N * c - 2 * N - k + 4 * k**2 / N
    psi2 += (7 - 8 * k / N - 2 * (1 - k / N) * c) * Q
    psi3 = (c - 4) * ((N - k) / N) ** 2 * (Q - N)
    cubic = 2 * k + shared + psi1 * rho + psi2 * rho**2 + psi3 * rho**3
    return ((k - 1) * n0 * N * (N - k)) ** 2 / tau**4 * cubic


# %% [markdown]
# One test needs no simulation. At $\rho = 1$ every cluster is all alike and the estimate is exactly 1, so its variance must be 0.

# %%
at_one = {f.__name__: [f(x, 1) for x in arms] for f in (aov_variance, aov_variance_as_printed)}
assert max(at_one["aov_variance_as_printed"]) < 0
pd.DataFrame(at_one, ARMS).round(4) + 0

# %% [markdown]
# The printed formula gives a negative variance.
#
# ### Where the printed formula goes wrong
#
# It is a factor times a cubic in $\rho$, and so is (11), whose cubic is $(N-k)^2$ times the Fleiss-Cuzick variance. Compare them term by term, with $R = \sum_i 1/n_i$. There are two differences.
#
# **A sign.** The right cubic holds $(1/\sigma^2 - 6)R$ times $1 - \rho$, so that it vanishes at $\rho = 1$. The printed one holds it times $1 + \rho$: its $\Psi_1$ begins with a plus where it needs a minus.
# Since $1/\sigma^2 - 6$ is negative for $\pi$ from 0.21 to 0.79, this is what drives the variance below zero.
#
# **The point of expansion.** The delta method takes its slopes at the expected values, where $\mathrm{MSW}/\sigma^2 = 1 - \rho$. What remains of the printed formula is exactly what we get by taking them at
#
# $$
# \frac{\mathrm{MSW}}{\sigma^2} = 1 - \rho + \frac{k}{N-k},
# $$
#
# both in $w_A$ and in the slope of (9). That is what would follow if $\operatorname{E}\sum_i y_i^2/n_i$ lost its term $k\sigma^2$, though we cannot know that it arose so.
#
# We put both faults into our own derivation, and get the printed formula back for any sizes, $\pi$ and $\rho$.


# %%
def with_two_faults(x, rho):
    (k, N, Q, pi), n = totals(x), x.sizes
    rest = 1 - rho + k / (N - k)
    cubic = (N - k) ** 2 * derived_variance("fleiss-cuzick", n, pi, rho, rest)
    cubic += 2 * rho * (1 / (pi * (1 - pi)) - 6) * (1 / n).sum()
    return ((N**2 - Q) / (N - k)) ** 2 / (N - (Q / N - 1) * rest) ** 4 * cubic


rng = np.random.default_rng(seed)
for pi, rho in rng.uniform(0.05, 0.95, (100, 2)):
    n = rng.integers(1, 20, 12)
    x = Events(n, pi * n)
    assert np.isclose(with_two_faults(x, rho), aov_variance_as_printed(x, rho), rtol=1e-9)

# %% [markdown]
# So mending the sign alone is not enough. To see how much the faults matter, simulation can be the judge.
#
# We use two sets of cluster sizes: the control arm's classes, and the control litters of a toxicology
# experiment (Paul 1982), which the paper uses later with that experiment's low-dose litters. These are large-sample formulas, so we repeat each set ten times.

# %%
LOW_DOSE = np.repeat([1, 4, 5, 6, 7, 8, 9, 11, 12], [1, 1, 2, 5, 3, 1, 4, 1, 1])
CONTROL = np.repeat([2, 4, 6, 7, 8, 9, 10, 11, 12], [1, 1, 3, 7, 6, 2, 3, 2, 2])
DESIGNS = {"classes": np.tile(arms[0].sizes, 10), "litters": np.tile(CONTROL, 10)}
MODELS = {"all-or-none": simulate.all_or_none, "beta-binomial": simulate.beta_binomial}

spread = simulate.accuracy(
    lambda design, model, rho: MODELS[model](rho, DESIGNS[design], proportion=0.3),
    ESTIMATORS,
    settings={"design": DESIGNS, "model": MODELS, "rho": [0.1, 0.3, 0.5, 0.7, 0.9]},
    replicates=replicates,
    rng=seed,
)
spread = spread.set_index(["design", "model", "method", "rho"]).sort_index()

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 2, height=3.7, sharey=True)
grid = np.linspace(0, 1, 101)
for ax, (design, sizes) in zip(axes, DESIGNS.items(), strict=True):
    x = Events(sizes, 0.3 * sizes)
    ax.plot(grid, 1000 * aov_variance(x, grid), label="Formula (11)")
    ax.plot(grid, 1000 * aov_variance_as_printed(x, grid), "--", label="Formula as printed")
    for model, style in zip(MODELS, ("ko", "k^"), strict=True):
        sd = spread.loc[design, model, "anova"]["sd"]
        ax.plot(
            1000 * sd**2, style, mfc="k" if style == "ko" else "white", label=f"Simulated: {model}"
        )
    truth = spread.loc[design, "all-or-none", "anova"]
    miss = abs(np.sqrt(aov_variance(x, truth.index.to_numpy())) - truth["sd"])
    ledger.claim(
        miss < 4 * truth["sd_error"] + 0.02 * truth["sd"], "(11) matches the all-or-none simulation"
    )
    ax.axhline(0, color="0.5", linewidth=1)
    ax.set(title=f"{len(sizes)} {design}, mean size {sizes.mean():.1f}", xlabel="True ICC")
axes[0].set(ylabel="1000 × variance of the estimate")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plot.show(
    fig,
    "rep04_anova_variance",
    caption="The variance of the ANOVA estimate when the proportion is 0.3. Formula (11) runs through the all-or-none "
    "simulations, and the printed formula does not. Under the beta-binomial model, litters give a far smaller variance than either.",
    alt="Two panels of variance against the ICC. The corrected curve passes through the filled points. The printed curve departs from them and ends below zero. Open points for the beta-binomial lie lower, most of all for litters.",
    folder=figure_dir,
)

# %% [markdown]
# The printed formula errs in both directions, according to $\pi$, $\rho$ and the sizes. In the solar protection study it will turn out too small.
#
# The open triangles carry a second lesson. Even a correct formula is correct only for its model. Here is each
# formula divided by the simulated variance, at $\rho = 0.3$; a ratio of 1 is right.

# %% tags=["hide-input"]
formulas = dict(zip(ESTIMATORS, (aov_variance, fc_variance, pp_variance), strict=True))
ratios = pd.Series(
    {
        (design, model, name): formulas[name](Events(DESIGNS[design], 0.3 * DESIGNS[design]), 0.3)
        / sd**2
        for (design, model, name), sd in spread["sd"].xs(0.3, level="rho").items()
    }
).unstack()
noise = 4 * np.sqrt(2 / replicates)  # four standard errors of a simulated variance, as a share
ledger.claim(
    abs(ratios.xs("all-or-none", level=1) - 1) < 0.03 + noise,
    "the variance formulas are right under the all-or-none model",
)
ledger.claim(
    abs(ratios.loc["litters", "beta-binomial"] / 2 - 1) < 0.05 + noise,
    "for beta-binomial litters the formulas are twice too large",
)
ledger.claim(
    abs(ratios.loc["classes", "beta-binomial"] / 1.2 - 1) < 0.05 + noise,
    "for beta-binomial classes the formulas are a little too large",
)
ratios.round(2)

# %% [markdown]
# Under their own model the formulas are right, within simulation error. Under the beta-binomial they are a little too large for
# small classes, and about twice too large for litters.
#
# ## Pooling the arms
#
# To combine independent estimates of one quantity, weight each by the inverse of its variance. This gives the least
# variance of any weighted mean. With $V_g(\rho)$ for group $g$'s variance formula,
#
# $$
# \begin{gathered}
# \hat\rho = \frac{\sum_g \hat\rho_g / V_g(\hat\rho_g)}{\sum_g 1 / V_g(\hat\rho_g)}, \\
# \operatorname{Var}\hat\rho = \frac{1}{\sum_g 1/V_g(\hat\rho)}.
# \end{gathered} \tag{12}
# $$
#
# The paper's **AOV, FC and PP intervals** are the Wald intervals from (12). Its text evaluates the second formula at each
# group's own $\hat\rho_g$, but its Table 5 follows only if the pooled $\hat\rho$ is used, as we have written it.
# Both are valid, and on these data their FC and PP limits differ by less than 0.003.
#
# At a negative estimate these variance formulas can be negative. The paper does not say what to do then; we count the interval as undefined.


# %%
def weights(groups, variance, estimates):
    variances = np.array([variance(x, rho) for x, rho in zip(groups, estimates, strict=True)])
    return 1 / np.where(variances > 0, variances, np.nan)


def pooled(groups, estimator, variance):
    """The common estimate of (12), and each group's weight at that estimate."""
    own = [estimator(x) for x in groups]
    first = weights(groups, variance, own)
    rho = (first * own).sum(0) / first.sum(0)
    return rho, weights(groups, variance, [rho] * len(groups))


def pooled_wald(groups, estimator, variance):
    rho, weight = pooled(groups, estimator, variance)
    return wald(rho, 1 / weight.sum(0))


# %% [markdown]
# We can now finish Table 4. The common ANOVA estimate depends on the variance through its weights, so we try both formulas.
# The column `ours` uses (11), and `with_slip` the printed one.

# %% tags=["hide-input"]
LABELS = {"anova": "aov", "fleiss-cuzick": "fc", "pearson": "pp"}
AOV_SLIP = "the printed variance of the ANOVA estimator is not its delta-method variance"
for name, estimator in ESTIMATORS.items():
    common = pooled(arms, estimator, formulas[name])[0]
    assert np.isclose(common, methods.estimate(arms, name, pooling="inverse-variance"))
    *ids, last = (f"t4_{LABELS[name]}_{column}" for column in TABLE_4)
    ledger.check(ids, [*(totals(x)[3] for x in arms), *map(estimator, arms)])
    if name == "anova":
        slip = pooled(arms, anova, aov_variance_as_printed)[0]
        ledger.check(last, common, slip=slip, cause=AOV_SLIP, expect="explained")
    else:
        ledger.check(last, common)
        by_own = weights(arms, formulas[name], map(estimator, arms)).sum()
        moved = abs(wald(common, 1 / by_own)[0] - pooled_wald(arms, estimator, formulas[name])[0])
        ledger.claim(0.0005 < moved < 0.003, "the text's rule moves the limits, but only a little")
brief(f"t4_{label}_{column}" for label in LABELS.values() for column in TABLE_4[2:])

# %% [markdown]
# ## The generalised pivot
#
# A Wald interval is symmetric about the estimate, though the estimate's distribution is skewed. The paper's new interval
# avoids this by borrowing an idea for normal data from Tian (2005), which we have not seen: we follow Saha and Sen's account of it.
#
# **Step 1: two sums of squares.** Split the variance into its parts between and within clusters,
# $\sigma_b^2 = \rho\sigma^2$ and $\sigma_w^2 = (1-\rho)\sigma^2$. The cluster mean $\bar y_i = y_i/n_i$ has variance
# $\sigma_b^2 + \sigma_w^2/n_i$. Averaged over clusters, that is $\sigma_b^2 + \sigma_w^2/\tilde n$, where
# $\tilde n = k/\sum_i n_i^{-1}$ is the harmonic mean size. With $\tilde y$ the plain mean of the $k$ cluster means, the sums of squares among and within clusters are
#
# $$
# \begin{gathered}
# \mathrm{SSA} = \tilde n\sum_i (\bar y_i - \tilde y)^2, \\
# \mathrm{SSW} = (N-k)\,\mathrm{MSW}.
# \end{gathered}
# $$
#
# **Step 2: their distributions.** For normal data, the following two ratios are independent and chi-squared. (For the first, that is exact only if the sizes are equal.)
#
# $$
# \begin{gathered}
# U = \frac{\mathrm{SSA}}{\sigma_w^2 + \tilde n\sigma_b^2} \sim \chi^2_{k-1}, \\
# W = \frac{\mathrm{SSW}}{\sigma_w^2} \sim \chi^2_{N-k}.
# \end{gathered}
# $$
#
# **Step 3: solve for the ICC.** If we knew $U$ and $W$, we would know $\sigma_w^2 = \mathrm{SSW}/W$ and $\tilde n\sigma_b^2 = \mathrm{SSA}/U - \mathrm{SSW}/W$, and so
#
# $$
# \rho = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2} = \frac{\mathrm{SSA}/U - \mathrm{SSW}/W}{\mathrm{SSA}/U + (\tilde n-1)\,\mathrm{SSW}/W}. \tag{13}
# $$
#
# **Step 4: draw them.** We do not know $U$ and $W$, but we know their distributions. Hold the sums of squares at their observed
# values, draw $U$ and $W$ many times, and get a plausible $\rho$ from each draw. This is the generalised pivot.
#
# The **GP interval** averages the groups' pivots with the weights $1/V_g(\hat\rho)$ of the ANOVA estimator, and keeps the middle 95% of those averages.


# %%
def pivot(x, rng, draws):
    """Draws of (13) for one group, along a new first axis."""
    (k, N, _, _), n, p = totals(x), x.sizes, x.events / x.sizes
    harmonic, shape = k / (1 / n).sum(-1), (draws, *np.shape(N))
    between = harmonic * k * p.var(-1) / rng.chisquare(k - 1, shape)
    within = (n * p * (1 - p)).sum(-1) / rng.chisquare(N - k, shape)
    return (between - within) / (between + (harmonic - 1) * within)


def gp_limits(groups, variance, pivots):
    _, weight = pooled(groups, anova, variance)
    total = sum(w * draws for w, draws in zip(weight, pivots, strict=True))
    tails = [(1 - confidence_level) / 2, (1 + confidence_level) / 2]
    return np.quantile(total / weight.sum(0), tails, axis=0)


def gp(groups, variance, rng, draws=n_resamples):
    return gp_limits(groups, variance, [pivot(x, rng, draws) for x in groups])


# %% [markdown]
# Zeros and ones are not normal, so step 2 is only an analogy. The simulation will show how far it carries.
#
# ## The five intervals
#
# We now have every method in two versions, as printed and corrected. For FC and PP the two are the same.

# %%
AS_PRINTED = {
    "AOV": partial(pooled_wald, estimator=anova, variance=aov_variance_as_printed),
    "FC": partial(pooled_wald, estimator=fleiss_cuzick, variance=fc_variance),
    "PP": partial(pooled_wald, estimator=pearson, variance=pp_variance),
    "GP": partial(gp, variance=aov_variance_as_printed),
    "ML": ml_as_printed,
}
CORRECTED = AS_PRINTED | {
    "AOV": partial(pooled_wald, estimator=anova, variance=aov_variance),
    "GP": partial(gp, variance=aov_variance),
    "ML": ml_corrected,
}

# %% [markdown]
# On the real data we give the pivot 200,000 draws, so that its limits hardly depend on the seed.
# The last column is each length divided by that of the ML interval.


# %%
def table_5(version):
    many = {"rng": np.random.default_rng(seed), "draws": 200_000}
    limits = {name: f(arms, **many) if name == "GP" else f(arms) for name, f in version.items()}
    table = pd.DataFrame(limits, ["low", "high"]).T
    table["length"] = table["high"] - table["low"]
    return table.assign(ratio=table["length"] / table.loc["ML", "length"])


corrected, as_printed = table_5(CORRECTED), table_5(AS_PRINTED)
pd.concat({"formulas as printed": as_printed, "formulas corrected": corrected}, axis=1).round(3)

# %% [markdown]
# The corrected ones are what `iccpy` gives. There the paper's pooling rule is `pooling="inverse-variance"`.

# %% tags=["hide-input"]
study = {"data": classes, "outcome": "affected", "size": "size", "group": "arm"}
for name, label in LABELS.items():
    fit = iccpy.icc(**study, method=name, pooling="inverse-variance")
    limits = fit.confidence_interval(confidence_level, "wald")
    ledger.claim(np.allclose(limits, corrected.loc[label.upper()][:2]), "the same Wald interval")
limits = iccpy.icc(**study, pooling="inverse-variance").confidence_interval(
    confidence_level, "pivot"
)
ledger.claim(np.allclose(limits, corrected.loc["GP"][:2], atol=0.01), "the same pivot interval")

# %% [markdown]
# The printed GP limits are random too, and the paper does not say how many draws it made. We assume 1,000, the only count
# that it mentions, and measure how much such limits vary by repeating the calculation 500 times.

# %% tags=["hide-input"]
copies = [Events(x.sizes, np.tile(x.events, (500, 1))) for x in arms]
low, high = gp(copies, aov_variance_as_printed, np.random.default_rng(seed), draws=1000)
gp_error = np.std([low, high, high - low, (high - low) / as_printed.loc["ML", "length"]], axis=1)
print("Standard deviations of the two limits: {:.3f} and {:.3f}".format(*gp_error))

# %% [markdown]
# Here are the verdicts on Table 5.

# %% tags=["hide-input"]
ML_SLIP = "the information has 1 + (r-1) rho where the likelihood gives 1 + (r-2) rho"
BOTH = "the printed ANOVA variance, and for the ratio also the slip in the ML information"
at_95 = confidence_level == 0.95
for name, cause, expect in (
    ("ML", ML_SLIP, {"explained": 3, "reproduced": 1}),
    ("AOV", BOTH, "explained"),
    ("FC", ML_SLIP, {"reproduced": 3, "explained": 1}),
    ("PP", ML_SLIP, {"reproduced": 3, "explained": 1}),
):
    ids = [f"t5_{name.lower()}_{column}" for column in corrected]
    options = {"cause": cause, "expect": expect, "applies": at_95}
    ledger.check(ids, corrected.loc[name], slip=as_printed.loc[name], **options)
gp_ids = [f"t5_gp_{column}" for column in corrected]
expect = {"reproduced": 3, "not reproduced": 1}
ledger.check(gp_ids, corrected.loc["GP"], error=gp_error, expect=expect, applies=at_95)
cause = f"{ML_SLIP}, if the paper drew its pivot about 1,000 times"
expect = {"reproduced": 3, "likely explained": 1}
ledger.suspect(gp_ids, as_printed.loc["GP"], error=gp_error, cause=cause, expect=expect)
gap = (ledger.printed.loc["t5_gp_low", "value"] - as_printed.loc["GP", "low"]) / gp_error[0]
ledger.claim(round(gap) == 2, "the printed lower GP limit is two standard deviations off")
brief(ledger.printed.query("where == 'Table 5'").index)

# %% [markdown]
# Every figure of Table 5 is accounted for. Each ratio of lengths but ML's own needs the ML slip, since it divides by that interval's length.
#
# The verdict on the GP limits is the weakest. The printed lower limit is two standard deviations from what the printed
# formulas give. That is unremarkable with 1,000 draws, but would be a real disagreement with 10,000.
# So we count the GP ratio as only likely explained.

# %% tags=["hide-input"]
fig, ax = plot.subplots(height=3.5)
others = {
    name: methods.interval(arms, name.lower(), confidence_level=confidence_level)
    for name in ("Profile", "Score")
}
rows = {**{name: corrected.loc[name][:2].tolist() for name in corrected.index}, **others}
for place, (name, limits) in enumerate(rows.items()):
    (line,) = ax.plot(limits, [place + 0.13 * (name not in others)] * 2, "o-", color=plot.COLORS[0])
    if name not in others:
        limits = ledger.printed.loc[
            [f"t5_{name.lower()}_{end}" for end in ("low", "high")], "value"
        ]
        (paper,) = ax.plot(limits, [place - 0.13] * 2, "s--", color=plot.COLORS[1])
ax.set(
    xlabel="Common ICC",
    ylabel="Interval",
    yticks=range(7),
    yticklabels=list(rows),
    ylim=(6.6, -0.6),
)
fig.legend(
    [paper, line],
    ["The paper's Table 5 (95%)", f"Correct formulas ({confidence_level:.0%})"],
    loc="outside upper center",
    ncols=2,
)
ledger.claim(corrected["length"].between(0.43, 0.51), "the corrected lengths are much alike")
plot.show(
    fig,
    "rep04_intervals",
    caption="Intervals for the common ICC of the solar protection study. With correct formulas the methods largely agree. "
    "The last two rows are not in the paper.",
    alt="Seven horizontal intervals, all running from about 0.05 to 0.55. The printed ML and AOV intervals are visibly shorter than their corrected versions.",
    folder=figure_dir,
)

# %% [markdown]
# The last row is the **score interval**, which is our own construction. It keeps every $\rho$ that lies within $z$ standard errors of the ANOVA
# estimate, taking the beta-binomial standard error *at that $\rho$* and not at the estimate.
# [Lesson 6](../06_choosing_a_method.ipynb) derives it, with allowances for the estimate's skew and for data that vary more than that model says.
#
# ## The simulation
#
# One data set cannot show whether an interval is trustworthy. For that we simulate many studies with a known ICC, and
# count how often the interval holds it. That share is its *coverage*.
#
# The paper simulates two groups of beta-binomial litters, with three pairs of proportions and five ICCs, in two cases:
#
# - **Case (i)** has the 19 low-dose and 27 control litters of Paul (1982), whose sizes are `LOW_DOSE` and `CONTROL` above.
# - **Case (ii)** has the 73 and 87 litters of a "Dose 0" and a "Dose 30" group. For their sizes the paper refers to a "Table 4" that does not hold them.
#
# So for case (ii) we borrow real litters from elsewhere: the surviving implants of 698 mice, one dose group in a study of the herbicide 2,4,5-T (Holson et al. 1992).
# We have the frequencies second-hand, from a copy of the data published with Faddy and Bosch (2001). **These are not the paper's litters.**
# Each of our two groups takes evenly spaced litters from the 698, in order of size, and so has the same mix of sizes.

# %%
DAMS = [6, 11, 4, 9, 9, 11, 17, 28, 41, 69, 83, 120, 112, 80, 52, 25, 15, 6]  # of size 1 to 18
mice = np.repeat(np.arange(1, 19), DAMS)
borrowed = [mice[((np.arange(k) + 0.5) * len(mice) / k).astype(int)] for k in (73, 87)]
assert len(mice) == 698
print(f"mean size {mice.mean():.1f} in all, {np.concatenate(borrowed).mean():.1f} in ours")

# %%
CASES = {"i": (LOW_DOSE, CONTROL), "ii": borrowed}
SETTING = ["case", "pi1", "pi2", "rho"]
cells = ledger.printed.dropna(subset="case")
settings = cells[SETTING].drop_duplicates()


def litters(case, pi1, pi2, rho):
    pairs = zip(CASES[case], (pi1, pi2), strict=True)
    return tuple(simulate.beta_binomial(rho, sizes, proportion=pi) for sizes, pi in pairs)


# %% [markdown]
# All methods see the same simulated studies. A star marks a corrected method, and we add the profile and score intervals for the summary at the end.

# %% tags=["hide-input"]
latest = {}


def gp_shared(groups, variance, rng):
    """As gp, but both versions use one set of draws, which is the slow part."""
    if latest.get("groups") is not groups:
        latest.update(groups=groups, pivots=[pivot(x, rng, n_resamples) for x in groups])
    return gp_limits(groups, variance, latest["pivots"])


contest = AS_PRINTED | {f"{name}*": CORRECTED[name] for name in ("AOV", "GP", "ML")}
contest |= {name: partial(gp_shared, **contest[name].keywords) for name in ("GP", "GP*")}
contest |= {"profile": "profile", "score": "score"}
options = {"confidence_level": confidence_level, "replicates": replicates, "rng": seed}
results = simulate.coverage(litters, contest, settings=settings, **options)


# %% tags=["hide-input"]
def wide(column, case):
    """One result, with a row for each setting and a column for each method."""
    table = results[results["case"] == case].pivot(
        index=SETTING[1:], columns="method", values=column
    )
    order = ["AOV", "AOV*", "FC", "PP", "GP", "GP*", "ML", "ML*", "profile", "score"]
    return table[order].rename_axis(columns=None)


# %% [markdown]
# ### Coverage: the paper's Table 1
#
# Here is case (i), with a row for each pair of proportions and each ICC. From 1,500 replicates, a coverage near 0.95 has a Monte Carlo standard error of about 0.006.

# %%
assert round(np.sqrt(0.95 * 0.05 / 1500), 3) == 0.006
wide("coverage", "i").loc[:, :"ML*"].round(3)

# %% [markdown]
# And here is case (ii), on the borrowed litters:

# %%
wide("coverage", "ii").loc[:, :"ML*"].round(3)

# %% tags=["hide-input"]
ledger.cannot_check(["figure-1", "figure-2"], "the picture is missing from the copy we read")
fig, axes = plot.subplots(2, 5, height=5.2, sharex=True, sharey=True)
for row, case in zip(axes, CASES, strict=True):
    means = wide("coverage", case).groupby("rho").mean()
    for ax, name in zip(row, AS_PRINTED, strict=True):
        ax.axhline(confidence_level, color="0.5", linewidth=1)
        ax.plot(means[name], "s--", color=plot.COLORS[1], label="As printed")
        if f"{name}*" in means:
            ax.plot(means[f"{name}*"], "o-", color=plot.COLORS[0], label="Corrected")
        if name == "ML":
            ax.plot(means["profile"], "^:", color=plot.COLORS[2], label="Profile likelihood")
        ax.set(title=name, xticks=[0.1, 0.3, 0.5], xlim=(0.06, 0.54))
axes[0, 0].set(ylabel="Coverage, case (i)")
axes[1, 0].set(ylabel="Coverage, (ii) on borrowed litters")
axes[1, 2].set(xlabel="True ICC")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
plot.show(
    fig,
    "rep04_coverage",
    caption="Simulated coverage, averaged over the three pairs of proportions: the paper's Figure 1, redrawn from its caption, "
    "with the corrected methods added. FC and PP need no correction. The grey line is the nominal level.",
    alt="Ten small panels. AOV, FC and PP mostly lie above the nominal line. GP falls below it as the ICC grows. ML as printed lies far below, near 0.8, and rises to near the line when corrected.",
    folder=figure_dir,
)

# %% [markdown]
# With the formulas as printed we see what the paper saw: ML far too low, GP sagging as $\rho$ grows, and the other three mostly too high.
#
# ### Length: the paper's Table 2
#
# These are the intervals' mean lengths in case (i), and then in case (ii) on the borrowed litters.

# %%
wide("length", "i").loc[:, :"ML*"].round(3)

# %%
wide("length", "ii").loc[:, :"ML*"].round(3)

# %% [markdown]
# ### Against the printed tables
#
# Both tables are partly garbled in the copy we read. Each has six blocks of 25 cells, and in three of them rows are doubled or labels are misread: the proportions (0.3, 0.6) appear as (0.5, 0.0), for one.
# There a wrong digit can look just like a right one, so we transcribed only the other three blocks.
# Of those, one block of Table 1 and two of Table 2 belong to case (i), which leaves 75 figures to check.
#
# Here is that block of Table 1, for proportions 0.2 and 0.4. Each entry is the printed coverage, with ours from the printed formulas in brackets.

# %% tags=["hide-input"]
legible = cells.query("case == 'i' and printed.notna()")
block = legible.query("where == 'Table 1'").pivot(index="rho", columns="method", values="printed")
beside = wide("coverage", "i").xs((0.2, 0.4)).map(" ({:.3f})".format)
(block[list(AS_PRINTED)] + beside[list(AS_PRINTED)]).rename_axis(columns=None)

# %% [markdown]
# All but the first row are close. To judge them we apply the ledger's rule, remembering that the paper's figures have Monte Carlo error too, from its 1,000 replicates.
# These are the verdicts so far on the 75 figures, counted at each ICC.


# %% tags=["hide-input"]
def simulated(study, rows, star=""):
    """Our values for some printed cells, and their errors with the paper's added."""
    keys = [(*row[:-1], row[-1] + star) for row in rows[[*SETTING, "method"]].to_numpy()]
    found = study.set_index([*SETTING, "method"]).loc[keys]
    first = (rows["where"] == "Table 1").to_numpy()
    defined = replicates - found["undefined"].to_numpy()
    of_rate = rate_error(found["coverage"].to_numpy(), defined, rows["value"].to_numpy(), 1000)
    of_length = found["length_error"] * np.sqrt(1 + defined / 1000)
    return np.where(first, found["coverage"], found["length"]), np.where(first, of_rate, of_length)


def judge(rows, study, cause, expect):
    """The verdicts on one method's cells, with the slips as they are in `study`."""
    name = rows["method"].iloc[0]
    right, error = simulated(results, rows, "*" if f"{name}*" in contest else "")
    slip, slip_error = simulated(study, rows)
    numbers = {"error": error, "slip": slip, "slip_error": slip_error}
    ledger.check(rows.index, right, **numbers, cause=cause, expect=expect, applies=at_95)


EXPECTED = {
    "AOV": {"reproduced": 4, "explained": 8, "not reproduced": 3},
    "FC": {"reproduced": 12, "not reproduced": 3},
    "PP": {"reproduced": 11, "not reproduced": 4},
    "GP": {"reproduced": 9, "explained": 5, "not reproduced": 1},
    "ML": {"reproduced": 1, "explained": 14},
}
for name, rows in cells.query("case == 'i'").groupby("method"):
    cause = ML_SLIP if name == "ML" else AOV_SLIP
    judge(rows, results, cause, EXPECTED[name] | {"cannot be checked": 15})
unknown = cells.query("case == 'ii'").index
ledger.cannot_check(unknown, "the paper does not give the litter sizes of case (ii)")

so_far = ledger.to_frame().loc[legible.index]
pd.crosstab(so_far["rho"], so_far["verdict"]).rename_axis(columns=None)

# %% [markdown]
# From $\rho = 0.3$ upwards the cells are reproduced or explained, except for an occasional one that differs by chance.
# The ML lengths are the sharpest evidence for the slip, since a mean length has very little Monte Carlo error. All ten need it:

# %% tags=["hide-input"]
ml_lengths = so_far.query("where == 'Table 2' and method == 'ML'")
near, far = (abs(ml_lengths[name] / ml_lengths["value"] - 1) for name in ("with_slip", "ours"))
ledger.claim((near < 0.05) & (far > 0.12), "all ten ML lengths need the slip")
upper = so_far.query("rho >= 0.3")["verdict"]
ledger.claim(upper.eq("not reproduced").sum() <= 1, "the cells agree from 0.3 up")
ledger.table(ml_lengths.index).drop(columns=["where", "quantity"]).set_axis(
    ml_lengths.set_index(SETTING[1:]).index
)

# %% [markdown]
# ### The lowest ICCs
#
# The cells that disagree are mostly at $\rho = 0.1$. That is where a group's estimate is often negative, and an interval
# often undefined. These are the percentages of studies in case (i) that had no interval, and were left out of the tables above:

# %% tags=["hide-input"]
missed = so_far.query("verdict == 'not reproduced'")
ledger.claim(2 * missed["rho"].eq(0.1).sum() >= len(missed), "the misses are mostly at 0.1")
(100 * wide("undefined", "i").groupby("rho").mean() / replicates).round(1)

# %% [markdown]
# The paper does not say what it did with negative values, so we try two natural rules.
#
# 1. Set aside every study in which a group has a negative moment estimate.
# 2. Raise a Wald interval's lower limit to 0 if it is below that.


# %%
def with_rules(groups, rng, name):
    keep = np.all([f(x) > 0 for f in ESTIMATORS.values() for x in groups], axis=0)
    if name == "GP":
        limits = AS_PRINTED[name](groups, rng=rng)
    else:
        limits = np.maximum(AS_PRINTED[name](groups), 0)
    return np.where(keep, limits, np.nan)


lowest = legible.query("rho <= 0.2")
ruled = {name: partial(with_rules, name=name) for name in AS_PRINTED}
retrial = simulate.coverage(litters, ruled, settings=lowest[SETTING].drop_duplicates(), **options)

# %% [markdown]
# Here are all 30 legible figures at the two lowest ICCs. Each entry is the printed one, with ours under the two rules in brackets.

# %% tags=["hide-input"]
UNSTATED = (
    "the formulas as printed, and two unstated rules: studies with a negative estimate "
    "are set aside, and Wald intervals are cut at 0"
)
values, error = simulated(retrial, lowest)
expect = {"reproduced": 12, "explained": 7, "likely explained": 11}
ledger.suspect(lowest.index, values, error=error, cause=UNSTATED, expect=expect)
agree = abs(values - lowest["value"]) <= 0.0005 + ledger.errors_allowed * error
ledger.claim(agree.sum() >= 26, "nearly all 30 agree under the rules")
print(f"Under the two rules, {agree.sum()} of the {len(lowest)} agree.")
both = lowest.assign(
    result=lowest["where"].map({"Table 1": "coverage", "Table 2": "length"}),
    text=lowest["printed"] + [f" ({value:.3f})" for value in values],
).pivot(index=["result", *SETTING[1:]], columns="method", values="text")
both[list(AS_PRINTED)].rename_axis(columns=None)

# %% [markdown]
# All or nearly all now agree. But we found the rules by trying a few against these very cells, and other rules might fit as well. So a cell that needs them is only *likely explained*.
#
# If the rules are right, the Wald intervals' printed coverages at $\rho = 0.1$ are too high, because the studies set aside are those most likely to miss.
# The printed ML coverage there, 0.928, is then near our corrected one only by coincidence.
#
# ### Case (ii), on the borrowed litters
#
# Another 75 figures are legible in case (ii). They depend on litters that we lack, so the ledger marks them "cannot be checked". Still, we can see how near the borrowed litters come, with the formulas as printed.

# %% tags=["hide-input"]
second = cells.query("case == 'ii' and printed.notna()")
values, error = simulated(results, second)
second = second.assign(
    agree=abs(values - second["value"]) <= 0.0005 + ledger.errors_allowed * error,
    gap=100 * abs(values / second["value"] - 1),
    result=second["where"].map({"Table 1": "coverage", "Table 2": "length"}),
    ICC=np.where(second["rho"] == 0.1, "0.1", "0.2 to 0.5"),
)
nearness = second.groupby(["result", "ICC"]).agg(
    figures=("agree", "size"), agree=("agree", "sum"), gap=("gap", "max")
)
ledger.claim(nearness.loc["coverage", "agree"].sum() >= 45, "nearly all the coverages agree")
ledger.claim(nearness.loc["length", "gap"] < 7, "the lengths are within a few per cent")
nearness.set_axis(["figures", "within Monte Carlo error", "largest gap, %"], axis=1).round(1)

# %% [markdown]
# Nearly all the coverages agree, and the lengths are within a few per cent. A mean length has so little Monte Carlo error that even a slightly different mix of sizes shows in it.
# So the borrowed litters are much like the paper's, and what they show of the corrected methods should carry over.
#
# ## What becomes of the conclusion
#
# Here is each method over all 15 settings of a case: its mean and its worst coverage, and its mean length.

# %% tags=["hide-input"]
summary = pd.DataFrame(
    {
        (title, name): how(wide(column, case))
        for case, title in (("i", "case (i)"), ("ii", "(ii), borrowed litters"))
        for name, column, how in (
            ("coverage", "coverage", pd.DataFrame.mean),
            ("worst", "coverage", pd.DataFrame.min),
            ("length", "length", pd.DataFrame.mean),
        )
    }
)
summary.round(3)

# %% tags=["hide-input"]
covers, lengths = (summary.xs(name, axis=1, level=1) for name in ("coverage", "length"))
due = (covers.loc["ML*"] - covers.loc["ML"]) / (confidence_level - covers.loc["ML"])
print(
    "Share of ML's shortfall due to the slip: {:.0%} in case (i), {:.0%} in case (ii)".format(*due)
)

noise = 0.005 + 4 * np.sqrt(0.1 / 15 / replicates)  # rounding, and four standard errors
small = pd.Series({"ML": 0.81, "ML*": 0.92, "GP*": 0.92, "profile": 0.94, "score": 0.95})
large = pd.Series({"ML*": 0.94, "GP*": 0.93, "AOV*": 0.99, "FC": 0.99, "PP": 0.99})
for stated, case in zip((small, large), covers, strict=True):
    ledger.claim(abs(covers.loc[stated.index, case] - stated) < noise, f"the coverages in {case}")
ledger.claim(due > 0.6, "the slip is most of the shortfall")
ledger.claim(
    abs(lengths.loc[["ML*", "profile"]] / lengths.loc["GP*"] - 1) < 0.04,
    "ML, profile and pivot intervals are about equally long",
)
by_icc = wide("coverage", "i").groupby("rho").mean()
ledger.claim(
    list((by_icc["GP*"] > by_icc["ML*"])[[0.1, 0.5]]) == [True, False],
    "the pivot covers better than ML at an ICC of 0.1, and worse at 0.5",
)
ledger.claim(lengths.loc["score"] / lengths.loc["profile"] < 1.1, "score is a little longer")

# %% [markdown]
# **Does ML cover far too seldom?** Only with the slip. In case (i), mending it lifts the mean coverage from about 0.81 to about 0.92. What is left is the usual
# weakness of a Wald interval in small samples, and it fades with more litters.
#
# **Is the pivot best?** Not once ML is mended. In case (i) the two have about the same mean coverage and length, with the pivot ahead at low
# $\rho$ and ML ahead at high $\rho$. More litters help ML (about 0.94) but hardly help the pivot (about 0.93), whose $\chi^2$ distributions
# belong to normal data. The profile interval is as short as either, and already covers about 0.94 in case (i).
#
# **Are AOV, FC and PP too wide?** Yes, except at low $\rho$ with few litters, and we can now say why: they use all-or-none variances on beta-binomial
# data. More litters only make it plainer (about 0.99). The score interval takes the same ANOVA estimate with the right model's variance, and covers about 0.95.
#
# This comparison favours the likelihood, since the data really are beta-binomial. [Lesson 6](../06_choosing_a_method.ipynb) also tests the methods when they are not.
#
# ## The ledger
#
# - **Reproduced:** the study's summaries, every estimate in Table 4 but one, the FC, PP and GP intervals, and many simulated cells.
# - **Explained:** the ML and AOV intervals, three ratios of lengths, the common AOV estimate, and the simulated cells that need the slip in the ML information or the printed ANOVA variance.
# - **Likely explained:** the GP ratio, and the simulated cells that need the two rules for negative values.
# - **Not reproduced:** the mean class size 2.07.
# - **Cannot be checked:** the 150 cells of case (ii), whose litter sizes we lack, 75 of case (i) in blocks that are garbled in our copy, and the two pictures, which are missing from it.
#
# The folded cell lists our allowances and the paper's errata, which [notebook 7](../07_replication_ledger.ipynb) gathers.

# %% tags=["hide-input"]
found = ledger.to_frame()
explained = found.query("verdict == 'explained'")
ledger.allow(
    gp_ids,
    "the error is that of 1,000 draws of the pivot",
    "the paper does not say how many it made",
)
ledger.allow(
    lowest.index,
    "for 'likely explained' only, a second try with two rules for negative values",
    "the paper does not say how it treated them",
)
ledger.erratum(
    r"Section 2.1, $A_{3j}$; the ML results of Tables 1, 2 and 5, and the ratios of Table 5",
    r"The denominator $1 + (r-1)\phi$, and the interval 0.124 to 0.449.",
    r"$1 + (r-2)\phi$, as in the estimating equation above it. The interval is then 0.066 to 0.506, and ML's mean coverage in case (i) rises from about 0.81 to about 0.92, level with GP's.",
    ids=[*explained.index[explained["cause"] == ML_SLIP], "t5_gp_ratio"],
    see="def ml_as_printed",
)
ledger.erratum(
    r"Section 2.2, $\operatorname{Var}(\hat\phi^a_i)$; the AOV results, and GP's weights",
    r"A formula that is negative at $\phi = 1$ in both arms of the example, where it must be 0.",
    r"$(N^2 - Q)^2/[N - (Q/N - 1)(1-\phi)]^4$ times the FC variance, where $Q = \sum_j n_{ij}^2$. The first term of $\Psi_1$ has the wrong sign, and the rest is expanded about the wrong point. We have not seen Zou and Donner's paper, from which it comes.",
    ids=explained.index[explained["cause"] != ML_SLIP],
    see="def with_two_faults",
)
ledger.erratum(
    "Table 3, the intervention arm's mean cluster size",
    "2.07.",
    "2.207, which is 64 children over 29 classes.",
    ids="t3_mean_size_intervention",
    see="t3_mean_size_",
)
ledger.erratum(
    "Tables 1 and 2, at the lowest ICCs",
    "Values that the stated method does not give.",
    "They agree if studies with a negative estimate are set aside, and Wald intervals are cut at 0. Was that done?",
    ids=found.loc[legible.index].query("verdict != 'explained'").index,
    see="def with_rules",
    proved=False,
)
ledger.erratum(
    "Section 3, the sizes of case (ii)",
    "They are said to be in Table 4.",
    "Table 4 holds the example's estimates. Where are the sizes to be found?",
    see="DAMS = ",
    proved=False,
)
ledger.erratum(
    "Section 2.3, the variance of the pooled estimate",
    r"Weights taken at each group's own $\hat\phi_i$.",
    r"Table 5 follows if they are taken at the pooled $\hat\phi$. Both forms are valid, and their FC and PP limits differ by less than 0.003. Which was meant?",
    see="by_own = ",
    proved=False,
)

# %% tags=["ledger"]
ledger.summary()

# %% [markdown]
# ## References
#
# - Saha, K. and Sen, D. (2015). Analysis of intraclass correlation coefficients for correlated binomial data from several treatment groups.
#   *JSM 2015, Biometrics Section*.
#
# As cited by Saha and Sen:
#
# - Paul, S. R. (1982). Analysis of proportions of affected foetuses in teratological experiments. *Biometrics* 38, 361-370.
#   We read the litter sizes in the R package aod.
# - Tian (2005), for the generalised pivot. It is missing from their list of references, and we have not seen it.
# - Zou, G. and Donner, A. (2004). Confidence interval estimation of the intraclass correlation coefficient for binary outcome data. *Biometrics* 60, 807-811.
#
# The sources of the borrowed litters, which we have not seen:
#
# - Faddy, M. J. and Bosch, R. J. (2001). *Biometrics* 57, 620-624.
# - Holson, J. F., Gaines, T. B., Nelson, C. J., LaBorde, J. B., Gaylor, D. W., Sheehan, D. M. and Young, J. F. (1992). Developmental toxicity of 2,4,5-trichlorophenoxyacetic acid (2,4,5-T):
#   I. Multireplicated dose-response studies in four inbred strains and one outbred stock of mice. *Fundamental and Applied Toxicology* 19, 286-297.
#
# As cited by the manual of the R package pairwiseCI:
#
# - Lui, K.-J., Mayer, J. A. and Eckhardt, L. (2000). Confidence intervals for the risk ratio under cluster sampling based on the beta-binomial model.
#   *Statistics in Medicine* 19, 2933-2942.
# - Mayer, Slymen, Eckhardt et al. (1997). Reducing ultraviolet radiation exposure in children. *Preventive Medicine* 26.
