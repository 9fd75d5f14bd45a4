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
# # Replication: Choi and Landis
#
# Choi and Landis define three kinds of intraclass correlation (ICC) for an outcome with several levels. They estimate them, find their variances, and use them to correct a test of two
# proportions in a drug trial.
#
# This notebook checks the paper's formulas and each of its printed figures. It states the formulas without deriving them:
# [lesson 5](../05_drug_trial.ipynb) has the derivations, and is the place to learn the methods.
#
# **What we found**
#
# - Both of the paper's estimators are sound, if two quantities that it defines as averages are read as sums. Its variance formula, as we read it, is too large; we derive one that simulation confirms.
# - Its closing test of two proportions prints $z = 0.0624$. The right value is 5.12, or 2.75 after its design effect, so a difference that looked negligible is significant.
# - The trial's counts are not in the paper, so **its two ICCs and their standard deviations cannot be checked**, though the latter look about twice too large. Where the formulas need data, we use a **simulated** stand-in.

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import methods, plot, simulate
from iccpy.ledger import Ledger

# %% tags=["parameters"]
seed = 1977
replicates = 4000  # simulated trials for each setting
alpha = 0.05  # the level of tests; intervals have confidence 1 - alpha
trial_file = ""  # the real trial's table, if you have it: see "If you have the real table" below
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# The `ledger` holds every number that the paper prints. Each time we recompute one, it records a verdict: *reproduced*, *explained* (a named slip gives the printed value),
# *likely explained*, *not reproduced*, or *cannot be checked*. [Notebook 7](../07_replication_ledger.ipynb) gives the rules.
#
# A line `ledger.claim(...)` checks a statement of our own text. The text is written for the default parameters; with others, a statement that no longer holds prints a notice.

# %%
standard_run = (seed, replicates, alpha, trial_file) == (1977, 4000, 0.05, "")
ledger = Ledger("choi-landis", standard_run=standard_run, n_simulated=0)
noise = 4 / np.sqrt(replicates)  # times a quantity's SD, four Monte Carlo standard errors

# %% [markdown]
# ## The trial, and a simulated stand-in
#
# In the trial of Miller and Landis (1991), 107 patients had a drug and 102 a placebo. Each was placed at one of three *levels*: worse or no change, slight
# improvement, and more improvement or cured. We number these 1, 2 and 3, and call them `worse`, `slight` and `cured`. The patients of one investigator, within one arm, form a cluster.
#
# The paper tells us that there were nine investigators, and that on the drug 24 patients were worse and 68 cured, which leaves 15. It gives no more of the data.
#
# To have something to compute on, we **simulate** a trial with those totals. Each investigator gets their own three chances, drawn so that the ICC is the
# printed one (by [a model that we come to below](#a-model-to-test-them-on)), and we redraw the drug arm until its totals are right. The cluster sizes and the placebo arm's chances are our invention.

# %% tags=["hide-input"]
LEVELS = ["worse", "slight", "cured"]
ON_DRUG = np.array([24, 15, 68])


def simulated_arm(rng, arm, patients, shares, rho, totals=None):
    sizes = rng.multinomial(patients, np.full(9, 1 / 9))
    while True:
        chances = rng.dirichlet(np.array(shares) * (1 - rho) / rho, 9)
        counts = np.array([rng.multinomial(n, p) for n, p in zip(sizes, chances, strict=True)])
        if totals is None or (counts.sum(0) == totals).all():
            return pd.DataFrame(
                {"arm": arm, "investigator": range(1, 10)}
                | dict(zip(LEVELS, counts.T, strict=True))
            )


# %% tags=["hide-input"]
rng = np.random.RandomState(1991)  # not `seed`: the stand-in is one fixed table
drug = simulated_arm(rng, "drug", 107, ON_DRUG / 107, 0.223, totals=ON_DRUG)
placebo = simulated_arm(rng, "placebo", 102, [0.45, 0.25, 0.30], 0.109)
stand_in = pd.concat([drug, placebo], ignore_index=True)
pd.testing.assert_frame_equal(
    stand_in, iccpy.load_dataset("drug_trial_simulated"), check_dtype=False
)
drug.rename_axis(columns="SIMULATED")

# %% [markdown]
# Nothing computed from this table is evidence about the real trial. We put the printed ICCs into it, so agreement with them would prove nothing. By chance, both arms came out more
# clustered than the populations behind them, and we have kept the first draw.

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 2, sharey=True, height=3.3)
for ax, (arm, rows) in zip(axes, stand_in.groupby("arm"), strict=True):
    below = 0
    for level, color, hatch in zip(LEVELS, (1, 4, 0), ("//", "..", ""), strict=True):
        style = {"color": plot.COLORS[color], "hatch": hatch, "edgecolor": "white"}
        ax.bar(rows["investigator"], rows[level], bottom=below, label=level, **style)
        below = below + rows[level]
    ax.set(title=f"Simulated {arm} arm", xlabel="Investigator", xticks=range(1, 10))
axes[0].set(ylabel="Simulated patients", yticks=range(0, 19, 3))
fig.legend(*ax.get_legend_handles_labels(), loc="outside right center", reverse=True)
assert stand_in.groupby("arm")[LEVELS].sum().sum(axis=1).tolist() == [107, 102]
plot.show(
    fig,
    "rep05_simulated_trial",
    caption="The simulated stand-in. An ICC measures how much the mix of levels differs from bar to bar, beyond what chance would give.",
    alt="Stacked bars of simulated patients for nine investigators in each of two arms. The mix of worse, slight and cured varies between investigators.",
    folder=figure_dir,
)

# %% [markdown]
# ## Three kinds of correlation
#
# We work within one arm, and write:
#
# | Symbol | Meaning | In the paper |
# |---|---|---|
# | $k$ | the number of clusters | $a$ |
# | $n_i$ | the size of cluster $i$ | $b_i$ |
# | $N = \sum_i n_i$, $Q = \sum_i n_i^2$ | the total size, and the sum of squared sizes | $n$, $\sum b_i^2$ |
# | $H = Q - N$ | the number of ordered pairs within clusters | $H$ |
# | $n_0 = (N - Q/N)/(k-1)$ | the ANOVA's typical size | $d$ |
# | $L$ | the number of levels, with index $h$ | $r$ |
# | $y_{hij}$ | 1 if member $j$ of cluster $i$ is at level $h$, and otherwise 0 | $y_{hij}$ |
# | $y_{hi} = \sum_j y_{hij}$ | the cluster's count at level $h$ | $y_{i+h}$ |
# | $\pi_h$ | the chance of level $h$ | $\pi_h$ |
# | $\sigma_h^2 = \pi_h(1-\pi_h)$ | the variance of $y_{hij}$ | $\sigma_{\beta hh}^2 + \sigma_{ehh}^2$ |
#
# The idea is to turn one categorical outcome into $L$ binary ones. Take two different members of a cluster, and let $\delta_{hh'}$ be the chance that
# the first is at level $h$ and the second at level $h'$. The covariance of their two indicators is
#
# $$
# C_{hh'} = \delta_{hh'} - \pi_h\pi_{h'}. \tag{1}
# $$
#
# It is 0 if members are independent. The paper scales it in three ways:
#
# $$
# \begin{gathered}
# \rho_{hh} = \frac{C_{hh}}{\sigma_h^2}, \\
# \rho_{hh'} = \frac{C_{hh'}}{\sigma_h\sigma_{h'}}, \\
# \rho = \frac{\sum_h C_{hh}}{\sum_h \sigma_h^2}.
# \end{gathered} \tag{2}
# $$
#
# These are the **within-level**, the **between-level** and the **overall** correlation.
#
# ### A model to test them on
#
# Our simulations use the *Dirichlet-multinomial* model, which is lesson 4's beta-binomial with $L$ levels. Each cluster draws its own $L$ chances from a
# *Dirichlet distribution*, the beta distribution's counterpart for several chances that add up to 1, with parameters $\pi_h(1-\rho)/\rho$. Under it, $C_{hh} = \rho\sigma_h^2$ and $C_{hh'} = -\rho\pi_h\pi_{h'}$, so every level has the same ICC. Real data need not be so tidy.
#
# ## The ANOVA estimator
#
# With $\hat\pi_h = \sum_i y_{hi}/N$, cluster $i$ contributes these products between and within clusters, for each pair of levels:
#
# $$
# \begin{gathered}
# B_i = n_i\Big(\frac{y_{hi}}{n_i} - \hat\pi_h\Big)\Big(\frac{y_{h'i}}{n_i} - \hat\pi_{h'}\Big), \\
# W_i = \sum_j y_{hij}\,y_{h'ij} - \frac{y_{hi}\,y_{h'i}}{n_i}.
# \end{gathered} \tag{3}
# $$
#
# No member is at two levels, so the sum in $W_i$ is $y_{hi}$ when $h = h'$, and otherwise 0. Then $\mathrm{MSB} = \sum_i B_i/(k-1)$ and $\mathrm{MSW} = \sum_i W_i/(N-k)$ are $L \times L$ matrices.
#
# They give estimates of $C$, and of the covariance matrix $V$ of one member's $L$ indicators:
#
# $$
# \hat C = \frac{\mathrm{MSB} - \mathrm{MSW}}{n_0}, \qquad \hat V = \hat C + \mathrm{MSW}. \tag{4}
# $$
#
# Putting these into (2), with $\hat V_{hh}$ for $\sigma_h^2$, gives the estimator of Landis and Koch (1977).
#
# In the code, `y` holds counts with a row for each level and a column for each cluster. Any further axes in front of those, which NumPy writes `...`, are separate simulated trials.
# Inserting an axis with `None`, and swapping it with the levels' axis, pairs every level $h$ with every level $h'$.


# %%
def total(values):
    """Add over clusters."""
    return values.sum(-1, keepdims=True)


def products(y):
    """The sizes, and B_i and W_i of (3), all with axes (..., h, h', cluster)."""
    y = y[..., :, None, :]
    n = y.sum(-3, keepdims=True)
    gap = y / n - total(y) / total(n)
    within = y * np.eye(y.shape[-3])[..., None] - y * y.swapaxes(-2, -3) / n
    return n, n * gap * gap.swapaxes(-2, -3), within


def components(y):
    """The matrices C and V of (4)."""
    n, B, W = products(y)
    k, N, Q = n.shape[-1], total(n), total(n**2)
    msb, msw = total(B) / (k - 1), total(W) / (N - k)
    C = (msb - msw) / ((N - Q / N) / (k - 1))
    return C[..., 0], (C + msw)[..., 0]


# %% [markdown]
# Formula (2) turns the two matrices into correlations. We try it on the simulated drug arm.


# %%
def diagonal(matrix):
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def correlations(C, V):
    """The matrix of level correlations, and the overall one: (2)."""
    sd = np.sqrt(diagonal(V))
    return C / (sd[..., :, None] * sd[..., None, :]), diagonal(C).sum(-1) / diagonal(V).sum(-1)


y = drug[LEVELS].to_numpy().T
matrix, overall = correlations(*components(y))
print(f"Simulated drug arm: overall ICC {overall:.3f}")
pd.DataFrame(matrix, LEVELS, LEVELS).round(3)

# %% [markdown]
# The diagonal holds the within-level correlations, and the rest the between-level ones. `iccpy` gives the same.

# %%
fit = iccpy.icc(drug, counts=LEVELS)
assert np.isclose(fit.estimate, overall) and np.allclose(fit.level_correlations, matrix)

# %% [markdown]
# The same estimator serves the continuous model of the paper's section 2, with mean products formed from the members' own rows.
# Given indicators it returns the matrix above, and given lesson 1's measurements it returns that lesson's ICC.


# %%
def from_rows(clusters):
    """C and V of (4), from an array for each cluster with a row for each member."""
    n, k = np.array([len(x) for x in clusters]), len(clusters)
    gaps = np.array([x.mean(0) for x in clusters]) - np.vstack(clusters).mean(0)
    own = np.vstack([x - x.mean(0) for x in clusters])
    msb, msw = (n * gaps.T) @ gaps / (k - 1), own.T @ own / (n.sum() - k)
    C = (msb - msw) / ((n.sum() - n @ n / n.sum()) / (k - 1))
    return C, C + msw


indicators = [np.repeat(np.eye(3), counts, axis=0) for counts in y.T]
assert np.allclose(correlations(*from_rows(indicators))[0], matrix)
feet = iccpy.load_dataset("soles_of_feet")
scores = [rows[["intensity"]].to_numpy() for _, rows in feet.groupby("family")]
assert np.isclose(
    correlations(*from_rows(scores))[1], iccpy.icc(feet, "intensity", "family").estimate
)

# %% [markdown]
# ### The paper's form of it
#
# The paper writes this estimator with two quantities for each cluster. Let $d_{hij} = y_{hij} - \hat\pi_h$, and
#
# $$
# s_i = \sum_j d_{hij}\,d_{h'ij}, \qquad t_i = \sum_{j \ne j'} d_{hij}\,d_{h'ij'} .
# $$
#
# Then $B_i = (s_i + t_i)/n_i$ and $W_i = s_i - B_i$, and (4) becomes
#
# $$
# \begin{aligned}
# n_0(N-k)\,\hat C &= \sum_i \big[(g_i - 1)s_i + g_i t_i\big], \\
# n_0(N-k)\,\hat V &= \sum_i \big[(c_i + n_0 - 1)s_i + c_i t_i\big], \\
# g_i &= \frac{N-1}{(k-1)\,n_i}, \quad c_i = g_i - \frac{n_0}{n_i}.
# \end{aligned} \tag{5}
# $$
#
# These are the paper's constants $g_i$ and $c_i$, and the factor on the left cancels in every correlation.
#
# But the paper defines $s_i$ and $t_i$ as *averages*, dividing them by $n_i$ and by $n_i(n_i-1)$. We try both readings.


# %%
def paper_terms(y):
    """s_i and t_i as sums, with their multipliers in the two lines of (5)."""
    n, B, W = products(y)
    k, N, Q = n.shape[-1], total(n), total(n**2)
    n0, g = (N - Q / N) / (k - 1), (N - 1) / (k - 1) / n
    c = g - n0 / n
    return (B + W, n * B - (B + W)), (g - 1, g), (c + n0 - 1, c)


# %% tags=["hide-input"]
(s, t), *lines = paper_terms(y)
sizes = y.sum(0)
readings = {"sums": (s, t), "averages": (s / sizes, t / (sizes * (sizes - 1)))}
found = {
    name: correlations(*((on_s * first + on_t * second).sum(-1) for on_s, on_t in lines))
    for name, (first, second) in readings.items()
}
assert np.allclose(found["sums"][0], matrix)
assert round(found["averages"][1] / overall, 1) == 0.1
print(
    "Simulated drug arm: overall ICC {:.3f} with sums, {:.3f} with averages".format(
        *(x[1] for x in found.values())
    )
)

# %% [markdown]
# With sums we recover the whole ANOVA matrix. With averages we get about a tenth of the right value, so sums must be meant.
#
# ## The direct estimator
#
# The paper's second estimator counts pairs. Cluster $i$ has $y_{hi}(y_{hi}-1)$ ordered pairs with both members at level $h$, so
# $\hat\delta_{hh} = \sum_i y_{hi}(y_{hi}-1)/H$ is unbiased. We drop the index $h$ for a moment.
#
# The estimate $\hat\pi$ has the variance
#
# $$
# \operatorname{Var}\hat\pi = \frac{N\sigma^2 + HC}{N^2}, \tag{6}
# $$
#
# and allowing for it gives two expressions whose expected values share one factor:
#
# $$
# \begin{aligned}
# \operatorname{E}\Big[\hat\delta - \hat\pi^2 + \frac{\hat\pi - \hat\delta}{N}\Big] &= \Big(1 - \frac{Q}{N^2}\Big)C,\\
# \operatorname{E}\Big[\hat\pi(1-\hat\pi) - \frac{H(\hat\pi - \hat\delta)}{N^2}\Big] &= \Big(1 - \frac{Q}{N^2}\Big)\sigma^2.
# \end{aligned} \tag{7}
# $$
#
# Their ratio is the direct estimate of $\rho_{hh}$. For the overall $\rho$, add each bracket over the levels first.
#
# Between two levels, take $\hat\delta_{hh'} = \sum_i y_{hi}\,y_{h'i}/H$. The first bracket becomes $\hat\delta_{hh'} - \hat\pi_h\hat\pi_{h'} - \hat\delta_{hh'}/N$. One piece of matrix code covers both cases.


# %%
def direct(y):
    """The matrix of level correlations, and the overall one, by (7)."""
    n = y.sum(0)
    N, H = n.sum(), (n * (n - 1)).sum()
    pi, delta = y.sum(1) / N, (y @ y.T - np.diag(y.sum(1))) / H
    gap, strangers = np.diag(pi) - delta, np.outer(pi, pi)
    return correlations(delta - strangers + gap / N, np.diag(pi) - strangers - H * gap / N**2)


by_pairs = iccpy.icc(drug, counts=LEVELS, method="direct")
assert np.allclose(direct(y)[0], by_pairs.level_correlations)
assert np.isclose(direct(y)[1], by_pairs.estimate)
print(f"Simulated drug arm: direct {direct(y)[1]:.3f}, ANOVA {overall:.3f}")

# %% [markdown]
# The paper says that the two estimators give almost the same answer, and here they do. They can part when the sizes are very unequal, because counting pairs
# gives a large cluster far more weight. We go on with the ANOVA one.
#
# ## The bias
#
# Both estimators are ratios, $\hat\rho = U/M$, whose two parts have the right expected values: $\operatorname{E} U = \rho \operatorname{E} M$. For the ANOVA estimator of the overall ICC they are $\sum_h \hat C_{hh}$ and $\sum_h \hat V_{hh}$. But the ratio itself is biased, as the paper's section 3.1 says.
#
# The bias is exactly
#
# $$
# \operatorname{E}\hat\rho - \rho = -\frac{\operatorname{Cov}(\hat\rho, M)}{\operatorname{E} M}.
# $$
#
# A covariance is at most the product of the two standard deviations (SD). That gives the paper's bound:
#
# $$
# |\text{bias}| \le \operatorname{SD}(\hat\rho)\,\frac{\operatorname{SD}(M)}{\operatorname{E} M}.
# $$
#
# Each of the two factors shrinks like $1/\sqrt k$, so the bias shrinks like $1/k$, which is the rate that the paper states without proof. We measure it through the covariance, which has far less Monte Carlo error than the mean of $\hat\rho$.

# %%
rows = {}
for k, n in (9, 12), (18, 12), (36, 12), (9, 1200):
    model = simulate.dirichlet_multinomial(0.223, n, k, proportions=ON_DRUG / 107)
    U, M = (diagonal(x).sum(-1) for x in components(model.draw(replicates, rng=seed).counts))
    bound = (U / M).std() * M.std() / M.mean()
    rows[k, n] = {"bias": -np.cov(U / M, M)[0, 1] / M.mean(), "bound": bound, "SD": (U / M).std()}
bias = pd.DataFrame(rows).T.rename_axis(["clusters", "size"])
bias.round(4)

# %% tags=["hide-input"]
shrinking = bias["bias"] / bias.loc[(9, 12), "bias"]
ledger.claim(
    abs(shrinking[:3] - [1, 0.5, 0.25]) < 0.05 + 2 * noise, "twice the clusters, half the bias"
)
ledger.claim(shrinking[9, 1200] > 0.45, "larger clusters do not cure the bias")
ledger.claim(abs(bias["bias"]) < bias["SD"] / 10, "the bias is small beside the SD")
equal = np.array([[3, 1, 0], [1, 1, 2], [0, 0, 4], [2, 2, 0]]).T
assert np.isclose(direct(equal)[1], correlations(*components(equal))[1])

# %% [markdown]
# Twice the clusters about halve the bias, and even with nine it is less than a tenth of the SD, so it does no harm.
#
# With equal sizes the direct estimator is the same number. The paper gives its bias as of order $1/N$, which holds only if $N$ grows by adding clusters. In the last row each cluster is a hundred times larger, and most of the bias is still there.
#
# ## Standard errors
#
# The delta method treats an estimate's error as a sum of independent contributions, one from each cluster. To find cluster $i$'s, let it count $1 + \varepsilon$ times in every total,
# and differentiate in $\varepsilon$ at 0. We write $\partial_i$ for that derivative. For the mean products and $n_0$,
#
# $$
# \begin{aligned}
# \partial_i \mathrm{MSB} &= \frac{B_i - \mathrm{MSB}}{k-1},\\
# \partial_i \mathrm{MSW} &= \frac{W_i - (n_i-1)\,\mathrm{MSW}}{N-k},\\
# \partial_i n_0 &= \frac{n_i - n_i^2/N + n_iQ/N^2 - n_0}{k-1}.
# \end{aligned}
# $$
#
# and from (4),
#
# $$
# \begin{gathered}
# \partial_i \hat C = \frac{\partial_i \mathrm{MSB} - \partial_i \mathrm{MSW} - \hat C\,\partial_i n_0}{n_0}, \\
# \partial_i \hat V = \partial_i \hat C + \partial_i \mathrm{MSW}.
# \end{gathered}
# $$


# %%
def contributions(y):
    """Each cluster's derivatives of C and V, with the clusters on the first axis."""
    n, B, W = products(y)
    k, N, Q = n.shape[-1], total(n), total(n**2)
    msb, msw, n0 = total(B) / (k - 1), total(W) / (N - k), (N - Q / N) / (k - 1)
    d_msb, d_msw = (B - msb) / (k - 1), (W - (n - 1) * msw) / (N - k)
    d_n0 = (n - n**2 / N + n * Q / N**2 - n0) / (k - 1)
    d_C = (d_msb - d_msw - (msb - msw) / n0 * d_n0) / n0
    return np.moveaxis(d_C, -1, 0), np.moveaxis(d_C + d_msw, -1, 0)


# %% [markdown]
# From (2), the contributions to the correlations are
#
# $$
# \begin{aligned}
# \partial_i \hat\rho_{hh'} = {}& \frac{\partial_i \hat C_{hh'}}{\sqrt{\hat V_{hh}\hat V_{h'h'}}} \\
# & - \frac{\hat\rho_{hh'}}{2}\left(\frac{\partial_i \hat V_{hh}}{\hat V_{hh}} + \frac{\partial_i \hat V_{h'h'}}{\hat V_{h'h'}}\right), \\
# \partial_i \hat\rho = {}& \frac{\sum_h \partial_i \hat C_{hh} - \hat\rho \sum_h \partial_i \hat V_{hh}}{\sum_h \hat V_{hh}}.
# \end{aligned} \tag{8}
# $$
#
# The first formula covers the within-level case too, with $h' = h$.
#
# The variance is estimated by $k$ times their sample variance:
#
# $$
# \widehat{\operatorname{Var}}\,\hat\rho = \frac{k}{k-1}\sum_i \big(\partial_i\hat\rho - \overline{\partial\hat\rho}\big)^2. \tag{9}
# $$
#
# Its square root is the standard error, SE.


# %%
def standard_errors(y):
    """Those of the matrix of level correlations, and of the overall one."""
    (C, V), (d_C, d_V) = components(y), contributions(y)
    (matrix, overall), change = correlations(C, V), diagonal(d_V) / diagonal(V)
    d_matrix = correlations(d_C, V)[0] - matrix / 2 * (change[..., :, None] + change[..., None, :])
    d_overall = (diagonal(d_C).sum(-1) - overall * diagonal(d_V).sum(-1)) / diagonal(V).sum(-1)
    return tuple(np.sqrt(len(d) * d.var(0, ddof=1)) for d in (d_matrix, d_overall))


errors, error = standard_errors(y)
assert np.isclose(fit.standard_error, error) and np.allclose(fit.level_standard_errors, errors)
print(f"Simulated drug arm: standard error of the overall ICC {error:.3f}")
pd.DataFrame(errors, LEVELS, LEVELS).round(3)

# %% [markdown]
# ### Are they right?
#
# They equal those of `iccpy`, but we want two checks that share none of this algebra. One is the spread of the estimates over many simulated trials.
#
# The other is the *jackknife*, which finds a cluster's contribution by leaving it out and estimating again. Its variance is $(k-1)/k$ times the sum of squared
# deviations of those $k$ estimates.


# %%
def picked(matrix, overall):
    """One correlation of each kind."""
    return np.array([overall, matrix[..., 2, 2], matrix[..., 0, 2]])


def jackknife(y):
    k = y.shape[-1]
    left_out = [picked(*correlations(*components(np.delete(y, i, -1)))) for i in range(k)]
    return np.sqrt((k - 1) * np.var(left_out, axis=0))


def like_the_trial(k, sizes=None, rho=0.223, shares=ON_DRUG / 107):
    sizes = sizes or simulate.uniform_sizes(6, 18)
    return simulate.dirichlet_multinomial(rho, sizes, k, proportions=shares)


# %% [markdown]
# We simulate arms like the drug arm, with clusters of 6 to 18 patients. The row `true` is each estimate's standard deviation over those trials. The others are each method's typical
# standard error (the root of its mean variance). We set aside the rare trial in which a level occurs in fewer than two clusters, and give the slow jackknife only the first 200.

# %% tags=["hide-input"]
KINDS, rows = ["overall", "within: cured", "between: worse, cured"], {}
for k in (9, 100):
    trials = like_the_trial(k).draw(replicates, rng=seed).counts
    trials = trials[((trials > 0).sum(-1) > 1).all(-1)]
    rows[k, "true"] = picked(*correlations(*components(trials))).std(1)
    rows[k, "delta method (9)"] = np.sqrt((picked(*standard_errors(trials)) ** 2).mean(1))
    rows[k, "jackknife"] = np.sqrt((jackknife(trials[:200]) ** 2).mean(1))
spread = pd.DataFrame(rows, KINDS).T.rename_axis(["clusters", ""])

ledger.claim(abs(spread.loc[100] / spread.loc[100, "true"] - 1) < 0.03 + noise, "all three agree")
with_nine = spread.loc[9, "delta method (9)"] / spread.loc[9, "true"]
ledger.claim(with_nine.between(0.75, 0.97), "the delta method runs low with nine clusters")
spread.round(3)

# %% [markdown]
# With 100 clusters, all three agree closely for every kind of correlation. With nine, the delta method runs low, as large-sample formulas tend to.
#
# ### The paper's variance formula
#
# The paper also uses the delta method, but on (5). It differentiates $\hat\rho$ in each $s_i$ and $t_i$, and takes the variances and covariances of $s$ and $t$ from their spread across all clusters.
# With $U$ and $M$ for the *means* over clusters of the two brackets in (5), its derivatives and variance are
#
# $$
# u_i = \frac{(g_i-1) - \hat\rho\,(c_i+n_0-1)}{M}, \quad v_i = \frac{g_i - \hat\rho\,c_i}{M},
# $$
#
# $$
# \begin{aligned}
# \operatorname{Var}\hat\rho = \frac{1}{k}\sum_i \big[ & u_i^2 \operatorname{Var} s + v_i^2 \operatorname{Var} t \\
# & + 2u_iv_i \operatorname{Cov}(s,t)\big],
# \end{aligned} \tag{10}
# $$
#
# where $\hat\rho = U/M$, and for the overall ICC $s$ and $t$ are added over the levels. (The copy we read has $1/A$ in front, and $A$ is defined as the number of clusters in the population. We read it as $1/k$. Its estimate of $\operatorname{Var} s$ also lacks the square on each deviation, which we supply.)
#
# That is the last of the paper's three variances. The one for $\hat\rho_{hh}$ is the same with one level's $s$ and $t$. The one for $\hat\rho_{hh'}$ has six such quantities, the $s$ and $t$ of $(h, h)$, $(h', h')$ and $(h, h')$, and their six slopes are those of our (8), reached through (5). All three have the same factor in front.
#
# There are two difficulties. Since $U$ and $M$ are means, the true derivatives are $u_i/k$ and $v_i/k$, so the factor should be $1/k^2$. And a large cluster has large sums $s_i$
# and $t_i$, so unequal sizes add to $\operatorname{Var} s$ and $\operatorname{Var} t$ a spread that is no error at all.


# %% tags=["hide-input"]
def variance_as_printed(y, averages=False):
    sums, top, bottom = paper_terms(y)
    if averages:
        n = y.sum(-2)[..., None, None, :]
        sums = sums[0] / n, sums[1] / (n * (n - 1))
    s, t = (np.trace(x, axis1=-3, axis2=-2) for x in sums)
    top, bottom = (np.array(line)[..., 0, 0, :] for line in (top, bottom))
    U, M = ((line[0] * s + line[1] * t).mean(-1, keepdims=True) for line in (top, bottom))
    u, v = (top - U / M * bottom) / M
    s, t = (x - x.mean(-1, keepdims=True) for x in (s, t))
    terms = u**2 * total(s * s) + v**2 * total(t * t) + 2 * u * v * total(s * t)
    return terms.mean(-1) / (y.shape[-1] - 1)


# %% [markdown]
# We compare the formulas on simulated arms of 100 clusters, whose sizes are equal, unequal or very unequal.
# Each entry is a typical standard error of the overall ICC, to be set against its `true` standard deviation.

# %% tags=["hide-input"]
SIZES = {
    "all 12": 12,
    "6 to 18": simulate.uniform_sizes(6, 18),
    "2 to 22": simulate.uniform_sizes(2, 22),
}
rows = {}
for name, law in SIZES.items():
    trials = like_the_trial(100, law).draw(replicates, rng=seed)
    printed, ours = variance_as_printed(trials.counts), methods.variance(trials)
    assert np.allclose(printed / 100, ours) == (name == "all 12")
    rows[name] = np.sqrt(
        [methods.estimate(trials).var(), ours.mean(), printed.mean(), printed.mean() / 100]
    )
table = pd.DataFrame(rows, ["true", "formula (9)", "formula (10)", "(10) with 1/k²"]).T
ledger.claim(abs(table["formula (9)"] / table["true"] - 1) < 0.03 + noise, "(9) holds at any sizes")
ledger.claim(table["(10) with 1/k²"][1:] > 1.2 * table["true"][1:], "(10) overstates")
table.rename_axis("sizes of 100 clusters").round(3)

# %% [markdown]
# As we read it, (10) is far too large. With the factor mended and equal sizes, (10) is exactly our (9). With unequal sizes it is too large.
# This is for the reading of $s_i$ and $t_i$ as sums. We try averages too when we come to [the printed standard deviations](#the-printed-standard-deviations).
#
# ## Tests and intervals
#
# The paper tests whether $\rho$ has a stated value $\rho_0$ by referring $z = (\hat\rho - \rho_0)/\mathrm{SE}$ to the normal distribution. This is a *Wald* test, and the matching interval is $\hat\rho \pm 1.96\,\mathrm{SE}$. We take SE from (9).
#
# It is justified for many clusters, and the trial has nine. We measure the interval's coverage (how often it holds the true ICC) beside that of two others in `iccpy`. The `jackknife` interval uses the jackknife's standard error on a transformed scale, with
# Student's $t$. The `score` interval, our own construction, takes the standard error at each $\rho_0$ in turn, and not at the estimate; [lesson 6](../06_choosing_a_method.ipynb) derives it.
# We also count how often the Wald and score tests reject $\rho = 0$ in favour of a positive ICC.

# %%
options = {"replicates": replicates, "rng": seed}
INTERVALS = ["wald", "jackknife", "score"]
covers = simulate.coverage(
    like_the_trial,
    INTERVALS,
    settings={"k": [9, 15, 30, 60, 120]},
    confidence_level=1 - alpha,
    **options,
).pivot(index="k", columns="method", values="coverage")
power = simulate.rejection(
    partial(like_the_trial, 9),
    ["wald", "score"],
    settings={"rho": [0, 0.025, 0.05, 0.075, 0.109, 0.16, 0.223]},
    null=0,
    alpha=alpha,
    **options,
).pivot(index="rho", columns="method", values="rate")

# %% tags=["hide-input"]
fig, (left, right) = plot.subplots(1, 2, height=3.4)
for name, color, marker in zip(INTERVALS, plot.COLORS, plot.MARKERS, strict=False):
    left.plot(covers[name], marker=marker, color=color, label=name)
    if name in power:
        right.plot(power[name], marker=marker, color=color)
left.axhline(1 - alpha, color="0.5", linewidth=1)
right.axhline(alpha, color="0.5", linewidth=1)
left.set(title="Intervals, ICC 0.223", xlabel="Clusters", ylabel="Coverage", xscale="log")
left.set_xticks(covers.index, covers.index)
left.minorticks_off()
left.legend(loc="lower right")
right.set(
    title="One-sided tests of ICC = 0, nine clusters", xlabel="True ICC", ylabel="Share rejected"
)
for found, stated, what in (
    (covers.loc[9, INTERVALS], np.array([0.83, 0.94, 0.95]), "coverage with nine clusters"),
    (power.loc[0.109], np.array([0.75, 0.55]), "power at the placebo arm's ICC"),
    (power.loc[0], np.array([0.06, 0.03]), "the tests' sizes"),
):
    ledger.claim(abs(found - stated) < 0.01 + noise * np.sqrt(stated * (1 - stated)), what)
plot.show(
    fig,
    "rep05_wald_test",
    caption="Simulated arms like the drug arm. The grey lines are the nominal levels.",
    alt="Left: the Wald interval's coverage climbs from 0.83 at nine clusters towards 0.95, while the jackknife and score intervals stay near 0.95. Right: the score test rejects more often than the Wald test at every ICC.",
    folder=figure_dir,
)

# %% [markdown]
# With nine clusters the Wald interval covers about 0.83 of the time, against about 0.94 for the jackknife and 0.95 for the score interval.
#
# The Wald test also misses real clustering. A larger estimate brings a larger standard error with it, which holds $z$ down. At an ICC of 0.109 it rejects in little more than half of the trials, and the
# score test in about three quarters; with no clustering the rates are about 3% and 6%. So "not significant" with nine clusters is weak evidence that $\rho = 0$.
#
# ## What clustering does to a proportion
#
# Put $C = \rho\sigma^2$ and $H = Q - N$ into (6):
#
# $$
# \begin{gathered}
# \operatorname{Var}\hat\pi = \frac{\sigma^2}{N}\,D, \\
# D = 1 + \Big(\frac{Q}{N} - 1\Big)\rho.
# \end{gathered} \tag{11}
# $$
#
# The *design effect* $D$ is the factor by which clustering inflates the variance. A $z$ statistic computed as if patients were independent must be divided by $\sqrt D$.
#
# If all clusters have one size, $Q/N$ is that size. Otherwise it exceeds the mean size $N/k$, which the paper uses in its place.
#
# ## The paper's example
#
# For each arm, the paper prints the overall ICC with its standard deviation, and derives from them a $z$ and a design effect. We cannot check the first two, but we can follow the arithmetic.

# %% tags=["hide-input"]
value = ledger.printed["value"]
for arm, patients in (("drug", 107), ("placebo", 102)):
    rho, sd, size = (value[f"{name}_{arm}"] for name in ("icc", "sd", "mean_size"))
    ledger.cannot_check(
        [f"icc_{arm}", f"sd_{arm}"], "the counts for each investigator are not given"
    )
    ids = [f"{name}_{arm}" for name in ("z", "mean_size", "design_effect")]
    ledger.check(ids, [rho / sd, patients / 9, 1 + (size - 1) * rho])
ledger.table().drop(columns="where").set_index("quantity").rename_axis(None)

# %% [markdown]
# Neither $z$ reaches 1.96. Yet, as the authors rightly stress, design effects of 2 or 3 cannot be ignored: the 107 patients on the drug are worth about 31 independent ones.
#
# ### The printed standard deviations
#
# We cannot recompute 0.178 and 0.130, but we can ask what is usual. We simulate arms of nine clusters at each printed ICC. The column `true` is the SD of the estimates, and the others are each formula's median standard error.

# %% tags=["hide-input"]
ARMS = {"drug": ON_DRUG / 107, "placebo": [0.45, 0.25, 0.30]}  # the placebo's are our invention
rows, by_chance = {}, {}
for arm, shares in ARMS.items():
    for name, law in SIZES.items():
        trials = like_the_trial(9, law, value[f"icc_{arm}"], shares).draw(replicates, rng=seed)
        as_sums = variance_as_printed(trials.counts)
        formulas = {"(9)": methods.variance(trials), "(10)": as_sums, "(10), 1/k²": as_sums / 9}
        formulas["(10), averages"] = variance_as_printed(trials.counts, averages=True)
        rows[arm, name] = {"printed": value[f"sd_{arm}"], "true": methods.estimate(trials).std()}
        rows[arm, name] |= {label: np.nanmedian(x) ** 0.5 for label, x in formulas.items()}
    unclustered = like_the_trial(9, rho=0, shares=shares).draw(replicates, rng=seed)
    by_chance[arm] = np.mean(methods.estimate(unclustered) >= value[f"icc_{arm}"])
usual = pd.DataFrame(rows).T.rename_axis(["arm", "sizes"])
relative = usual.div(usual["printed"], axis=0)
ledger.claim(relative["true"].between(0.42, 0.68), "the printed SDs are about twice the true ones")
ledger.claim(relative[["(9)", "(10), averages"]] < 0.6, "(9) and the averages give far less")
ledger.claim(relative["(10)"] > 1.1, "(10) as we read it gives more")
mended = relative["(10), 1/k²"].xs("2 to 22", level="sizes")
ledger.claim(abs(mended - 1) < 0.25, "with 1/k² and very unequal sizes, (10) is near")
ledger.claim(max(by_chance.values()) < 0.02, "both ICCs are rare without clustering")
print("Trials with no clustering that reach the printed ICC:")
print("{:.1%} on the drug, {:.1%} on the placebo".format(*by_chance.values()))
usual.round(3)

# %% [markdown]
# The printed values are about twice the true ones. Formula (10) as we read it typically gives more than they are, and with averages far less. With $1/k^2$ and very unequal sizes it comes near both. Without the data we cannot say which was computed.
#
# It matters, because the paper finds neither ICC significant. Yet with no clustering, estimates as large as the printed ones turn up in very few of our simulated trials.
# That is evidence from a model and not from the trial, which may have had far more unequal clusters. So we put it to the authors as a question, and both figures stay "cannot be checked".
#
# ### Cured against worse
#
# The paper ends with an illustration: on the drug, is level 3 (68 patients) as common as level 1 (24 patients)? It prints $z = 0.0624$ before the design effect and 0.0336 after it, and draws no conclusion from them. They cannot be right for so large a gap, so let us derive the test.
#
# Give each patient a mark: $+1$ if cured, $-1$ if worse, and otherwise 0. The mean mark is $\hat\pi_3 - \hat\pi_1$. A mark's square is 1 with chance $\pi_1 + \pi_3$, so its variance is $\pi_1 + \pi_3 - (\pi_3-\pi_1)^2$. For independent patients,
#
# $$
# z = \frac{\hat\pi_3 - \hat\pi_1}{\sqrt{[\hat\pi_1 + \hat\pi_3 - (\hat\pi_3-\hat\pi_1)^2]/N}}. \tag{12}
# $$
#
# Where might 0.0624 come from? Take the textbook test for two *separate* samples of $N$, but multiply by $N$ where it should divide:
#
# $$
# \frac{\hat\pi_3 - \hat\pi_1}{\sqrt{N\,[\hat\pi_1(1-\hat\pi_1) + \hat\pi_3(1-\hat\pi_3)]}} .
# $$

# %%
worse, _, cured = ON_DRUG / 107
z = (cured - worse) / np.sqrt((worse + cured - (cured - worse) ** 2) / 107)
slip = (cured - worse) / np.sqrt(107 * (worse * (1 - worse) + cured * (1 - cured)))
shrink = np.array([1, value["design_effect_drug"] ** -0.5])  # before and after

# %% tags=["hide-input"]
cause = "the variance for two separate samples, multiplying by 107 where it should divide"
ledger.check("difference", ON_DRUG[2] - ON_DRUG[0])
ledger.check(
    ["z_levels", "z_levels_adjusted"],
    z * shrink,
    slip=slip * shrink,
    cause=cause,
    expect="explained",
).drop(columns="where").set_index("quantity").rename_axis(None)

# %% [markdown]
# That gives both printed values to the last digit. The paper does not show its working, so the slip is our inference; the right values do not depend on it.

# %% tags=["hide-input"]
adjusted = z * shrink[1]
tails = 2 * stats.norm.sf([value["z_levels_adjusted"], adjusted]), 2 * stats.t.sf(adjusted, 8)
assert (round(z, 2), round(adjusted, 2), round(107 * shrink[1] ** 2)) == (5.12, 2.75, 31)
print(
    "Two-sided p-value after the design effect: {:.2f} from the printed z, {:.3f} from ours".format(
        *tails[0]
    )
)
print(f"Ours, from Student's t with 8 degrees of freedom for nine clusters: {tails[1]:.3f}")

# %% [markdown]
# So patients on the drug were more often cured than worse, even after allowing for the paper's design effect. The paper's lesson survives, and is clearer for it: clustering nearly halves the statistic.
#
# ### A safer test
#
# The paper's recipe can be improved in three ways.
#
# 1. Use $Q/N$, and not the mean size.
# 2. Use the ICC of the mark that is being tested, and not the overall ICC. With the marks of the levels in a vector $w$, here $(-1, 0, 1)$, the mark's shared variance is $w^\top C w$ and its total variance is $w^\top V w$, where $w^\top C w = \sum_{h,h'} w_h w_{h'} C_{hh'}$.
# 3. Use Student's $t$ with about $k - 1$ degrees of freedom, since the variance is estimated from only $k$ clusters.
#
# For the first two, put the mark's shared and total variances for $C$ and $\sigma^2$ in (6). If the shared variance comes out negative, we take it as 0.
# We confirm this against `iccpy.compare_proportions`, on the **simulated** drug arm.


# %%
def mean_mark(y, w):
    """The mean of the mark w, and its variance by (6)."""
    (C, V), n = components(y), y.sum(-2)
    N, Q = n.sum(-1), (n**2).sum(-1)
    shared, own = np.maximum(w @ C @ w, 0), w @ (V - C) @ w
    return y.sum(-1) @ w / N, (N * (shared + own) + (Q - N) * shared) / N**2


CONTRAST = np.array([-1, 0, 1])
difference, variance = mean_mark(y, CONTRAST)
result = iccpy.compare_proportions(drug, counts=LEVELS, level="cured", versus="worse")
assert np.allclose([result.estimate, result.standard_error**2], [difference, variance])
assert result.statistic < 2.75
result

# %% [markdown]
# The statistic is below 2.75, because the stand-in's design effect is larger than the paper's. The package lowers the degrees of freedom a little when the sizes are unequal, by Satterthwaite's approximation of [lesson 3](../03_variance_and_design.ipynb).
#
# Does the extra care matter? We simulate nine clusters in which `cured` and `worse` are equally likely, so that a test should reject in only 5% of trials. Each function returns a two-sided p-value.


# %%
def independent(x, design_effect=1):
    worse, _, cured = np.moveaxis(x.counts.sum(-1), -1, 0)
    variance = worse + cured - (cured - worse) ** 2 / x.sizes.sum(-1)
    return 2 * stats.norm.sf(abs(cured - worse) / np.sqrt(variance * design_effect))


def recipe(x):
    return independent(x, 1 + (x.sizes.mean(-1) - 1) * np.maximum(methods.estimate(x), 0))


def safer(x):
    difference, variance = mean_mark(x.counts, CONTRAST)
    return 2 * stats.t.sf(abs(difference) / np.sqrt(variance), x.n_clusters - 1)


# %% tags=["hide-input"]
tests = {"ignoring clusters": independent, "the paper's recipe": recipe, "safer test": safer}
false_alarms = (
    simulate.rejection(
        lambda sizes: like_the_trial(9, SIZES[sizes], shares=[0.43, 0.14, 0.43]),
        tests,
        settings={"sizes": SIZES},
        alpha=alpha,
        **options,
    )
    .pivot(index="sizes", columns="method", values="rate")
    .loc[list(SIZES), list(tests)]
)
ledger.claim(
    abs(false_alarms.iloc[:, 0] - 0.32) < 0.03 + noise / 2,
    "ignoring the clusters gives a false alarm in about a third of trials",
)
ledger.claim(
    abs(false_alarms.iloc[:, 1] - 0.093) < 0.015 + noise * 0.3,
    "the paper's recipe gives a false alarm in nearly one trial in ten",
)
ledger.claim(
    abs(false_alarms.iloc[:, 2] - 0.05) < 0.01 + noise * 0.23,
    "the safer test gives a false alarm in close to 5% of trials",
)
false_alarms.rename_axis(columns=None).round(3)

# %% [markdown]
# Ignoring the clusters gives a false alarm in about a third of trials. The paper's recipe removes most of the excess, leaving nearly one in ten. The safer test, here with exactly $k - 1$ degrees of freedom, is close to 5%.
#
# ## If you have the real table
#
# This section runs the whole method on both arms. By default it uses the **simulated** stand-in.
#
# If you have the real table of Miller and Landis, save it as a CSV file with a row for each investigator in each arm. Name its columns `arm` (`drug` or `placebo`), `investigator`, `worse`, `slight` and `cured`, and give its path as `trial_file`.
# This section then analyses it, and sets the results beside the printed ones.
#
# The function below gives a row for each arm: both estimates, the standard error, the paper's $z$, the score test and interval, and the design effect $D$ of (11).


# %%
def analyse(table, levels):
    rows = {}
    for arm, own in table.groupby("arm"):
        fit = iccpy.icc(own, counts=levels)
        low, high = fit.confidence_interval(1 - alpha, "score")
        rows[arm] = {
            "ANOVA": fit.estimate,
            "direct": iccpy.icc(own, counts=levels, method="direct").estimate,
            "SE": fit.standard_error,
            "z": fit.test(method="wald").statistic,
            "score z": fit.test(method="score").statistic,
            "low": low,
            "high": high,
            "D": fit.design_effect,
        }
    return pd.DataFrame(rows).T


# %% tags=["hide-input"]
trial = iccpy.read_table(trial_file) if trial_file else stand_in
source = "Your table" if trial_file else "SIMULATED stand-in"
arms = analyse(trial, LEVELS)
if trial_file:
    for column, name in (("ANOVA", "icc"), ("SE", "sd"), ("z", "z"), ("D", "design_effect")):
        arms[f"printed {column}"] = [value.get(f"{name}_{arm}") for arm in arms.index]
else:
    ledger.claim(arms["ANOVA"] > [0.35, 0.25], "both estimates are well above the truth")
    ledger.claim(list(arms["low"] > [0.223, 0.109]) == [False, True], "the placebo interval misses")
arms.rename_axis(source).round(3)

# %% [markdown]
# In the stand-in, which these sentences describe, we know the truth, 0.223 and 0.109. Both estimates are well above it, and the placebo arm's 95% interval just misses it, as one in twenty will. Nine clusters pin an ICC down very loosely.
#
# The overall ICC can hide differences between levels. These are each arm's correlations within and between levels, with standard errors in brackets.

# %% tags=["hide-input"]
fits = iccpy.icc(trial, counts=LEVELS, group="arm").by_group
shown = {
    arm: x.level_correlations.map("{:.2f}".format) + x.level_standard_errors.map(" ({:.2f})".format)
    for arm, x in fits.items()
}
assert (drug["slight"].max(), drug["slight"].sum()) == (13, 15)
pd.concat(shown, names=[source, ""])

# %% [markdown]
# Read such a table with caution. In the simulated drug arm `slight` seems far more clustered than the other levels, though all three have the same true ICC. One investigator has 13 of the 15 `slight` patients,
# and a standard error from nine clusters does not show how much hangs on that one.
#
# Last, two comparisons of the arms: of their ICCs, by a Wald test of the difference, and of their proportions cured.
# The table gives the drug's proportion less the placebo's, with its interval and $t$ test after allowing for each arm's design effect.

# %%
same_icc = iccpy.compare(trial, counts=LEVELS, group="arm")
cures = iccpy.compare_proportions(trial, counts=LEVELS, group="arm", level="cured")
print(f"{source}: test of equal ICCs, p = {same_icc.pvalue:.2f}")
cures.to_frame(1 - alpha).rename_axis(source).round(3)

# %% [markdown]
# Both treat the arms as independent, as they are in the stand-in. In the real trial the same investigators seem to have served both arms, so a comparison within investigators would suit it better, as [the lesson](../05_drug_trial.ipynb) shows on another trial.
#
# ## The ledger
#
# - **Reproduced:** the two $z$ values, mean sizes and design effects, and the difference of 44 patients. These follow from the paper's own summaries, so they confirm its arithmetic and not its estimates.
# - **Explained:** the test of two levels, before and after the design effect.
# - **Cannot be checked:** the two ICCs and their standard deviations. The stand-in plays no part in any verdict.
#
# The folded cell lists our allowance and the paper's errata, which [notebook 7](../07_replication_ledger.ipynb) gathers.

# %% tags=["hide-input"]
ledger.allow(
    [f"{name}_{arm}" for name in ("z", "design_effect") for arm in ARMS] + ["z_levels_adjusted"],
    "we start from the paper's own rounded ICCs, SDs and mean sizes",
    "the trial's counts are not given, so only the arithmetic is checked",
)
ledger.erratum(
    "Section 5, the test of level 3 against level 1",
    "0.0624, and 0.0336 after the design effect. Both result if the variance for two separate samples is multiplied by 107 where it should be divided.",
    "5.12, and 2.75 after the design effect (two-sided p = 0.006). The difference is significant.",
    ids=["z_levels", "z_levels_adjusted"],
    see="slip=slip * shrink",
)
ledger.erratum(
    "Section 3.3, the three variances",
    "A factor $1/A$, and variances of $s$ and $t$ taken across all clusters.",
    "A factor $1/a^2$, since $U$ and $D$ are means over the $a$ clusters. Even then, with $s$ and $t$ as sums, the formula is too large unless the sizes are equal.",
    see="(10) overstates",
)
ledger.erratum(
    "Section 3.1, the definitions of $s$ and $t$",
    "Averages, with the divisors $b_i$ and $b_i(b_i - 1)$.",
    "Sums. Only then do the constants $g_i$ and $c_i$ give the estimator of Landis and Koch.",
    see="readings = {",
)
ledger.erratum(
    "Section 3.2, the bias of the direct estimator",
    "Of order $1/n$, and small for large $n$.",
    "Of order $1/a$, as in section 3.1. Larger clusters do not remove it.",
    see="bound = ",
)
ledger.erratum(
    "Section 5, the standard deviations",
    "0.178 and 0.130, so that neither ICC is significant.",
    "In simulated trials of this size the estimates' SDs are about half of those, and ICCs so large seldom arise by chance. Which formula gave them, and are the counts for each investigator still to be had?",
    see="usual = ",
    proved=False,
)

# %% tags=["ledger"]
ledger.summary()

# %% [markdown]
# ## References
#
# - Choi, J. W. and Landis, J. R. A paper on correlations within and between the levels of clustered categorical data, with the key words "Intra-cluster correlation, Categorical data, Estimation, Variance, Testing". The copy we read has no title or year.
#
# As cited by Choi and Landis:
#
# - Landis, J. R. and Koch, G. G. (1977). A one-way components of variance model for categorical data. *Biometrics* 33, 671-679.
# - Miller, M. E. and Landis, J. R. (1991). Generalized variance component models for clustered categorical response variables. *Biometrics* 47, 33-44.
