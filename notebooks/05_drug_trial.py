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
# # An outcome with several levels: the drug trial
#
# In a trial at several centres, each investigator places their own patients in categories such as "worse", "slightly better" and "cured".
# Some investigators see milder cases than others, and some judge more kindly. So two patients of one investigator tend to get the same rating.
#
# **How do we measure that likeness when the outcome is a category, and what does it do to the trial's tests?**
#
# Choi and Landis answer with three kinds of intraclass correlation (ICC). In this lesson you will
#
# - turn one categorical outcome into several yes-or-no outcomes, and define the three correlations;
# - estimate them in two ways, first by hand and then for a real trial;
# - derive their standard errors, without assuming any model;
# - correct a test of two proportions for clustering, in the paper's own example.
#
# You need means, variances, covariances, derivatives and the $z$ test. We build on the analysis of variance of [lesson 1](01_family_intervals.ipynb), and on the ICC of a yes-or-no outcome from the start of [lesson 4](04_solar_protection.ipynb).
# Matrices appear only as square tables of numbers. The [glossary](../docs/glossary.md) collects the terms.

# %%
import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders

# %% [markdown]
# You can change these parameters and run the lesson again. Those from `file` onwards are for the section [Your own data](#your-own-data).

# %% tags=["parameters"]
seed = 1977
replicates = 4000  # simulated trials for each setting
alpha = 0.05  # the level of tests; intervals have confidence 1 - alpha
figure_dir = None  # a folder to save the figures in

file = None  # the path of your data file
outcome = None  # its column of categories
cluster = None  # its column of cluster labels
counts = None  # its columns of counts, one for each level, if a row is a whole cluster
members = None  # its columns of categories, if a row is a cluster and a column is a member
group = None  # its column of arms or other groups, if any
size = None  # its column of cluster sizes, if it counts a yes-or-no outcome
kind = None  # "categorical" if the categories are coded as numbers
trial_file = ""  # in place of all these: the table of the paper's own trial, if you have it

# %% tags=["hide-input"]
# Show a notice if the parameters differ from those that the text describes.
defaults = {"seed": 1977, "replicates": 4000, "alpha": 0.05}
as_written = lesson.check_parameters(globals(), quoted=defaults)
BLUE, RED, GREEN = plot.COLORS[:3]

# %% [markdown]
# ## The data
#
# The paper's example is a drug trial with nine investigators (Miller and Landis 1991). The paper prints only a few summaries of it, which we work through [below](#the-papers-example).
# To learn the method we need each investigator's counts, so we take a real trial of the same kind.
#
# Stanish, Gillings and Koch (1978) report a trial of a drug for a skin condition. Six investigators each treated some patients with the drug, and some with a placebo.
# Every patient was placed in one of five categories, which we call the **levels** of the outcome. We have the counts second-hand.

# %%
skin = iccpy.load_dataset("skin_trial")
LEVELS = list(skin.columns[2:])
placebo = skin.query("arm == 'placebo'").set_index("investigator")[LEVELS]
placebo

# %% tags=["hide-input"]
# Draw each investigator's mix of levels.
fig, axes = plot.subplots(1, 2, sharey=True, height=3.4)
SHADES = (BLUE, plot.COLORS[5], "0.8", plot.COLORS[4], RED)
for ax, (arm, rows) in zip(axes, skin.groupby("arm"), strict=True):
    below, labels = 0, rows["investigator"].astype(str)
    for level, color, hatch in zip(LEVELS, SHADES, ("", "..", "", "//", ""), strict=True):
        style = {"color": color, "hatch": hatch, "edgecolor": "white"}
        ax.bar(labels, rows[level], bottom=below, label=level.replace("_", " "), **style)
        below = below + rows[level]
    ax.set(title=f"{arm.capitalize()} arm", xlabel="Investigator")
axes[0].set(ylabel="Patients", yticks=range(0, 19, 3), ylim=(0, 18.5))
fig.legend(*ax.get_legend_handles_labels(), loc="outside right center", reverse=True)
assert skin.groupby("arm")[LEVELS].sum().sum(axis=1).tolist() == [85, 84]
plot.show(
    fig,
    "05_skin_trial",
    caption="The 169 patients of the skin trial. On placebo, investigator 5 rated 15 of 18 patients as slowly worsening, and investigator 10 only 5 of 17.",
    alt="Stacked bars of patients for six investigators in each of two arms. Most patients on the drug are improving. On placebo many are slowly worsening, in shares that differ between investigators.",
    folder=figure_dir,
)

# %% [markdown]
# The patients of one investigator, within one arm, form a *cluster*, and each patient is a *member* of it.
# The bars would differ somewhat by chance alone. An ICC measures how far the differences go beyond chance.
#
# We work with one arm at a time, so that the drug's effect is not mistaken for a difference between investigators. We shall follow the placebo arm, and also this invented table, which is small enough to do by hand.
#
# | Investigator | worse | slight | cured |
# |---|--:|--:|--:|
# | A | 3 | 1 | 0 |
# | B | 1 | 1 | 2 |
# | C | 0 | 0 | 4 |

# %%
small = np.array([[3, 1, 0], [1, 1, 2], [0, 0, 4]])  # a row for each cluster
y = placebo.to_numpy()

# %% [markdown]
# ## Three kinds of correlation
#
# We cannot take the mean of "worse" and "cured". But we can ask a yes-or-no question about each level: is this patient worse? Slightly better? Cured?
# The answer, coded 1 or 0, is called the level's **indicator**. A cured patient has the three indicators (0, 0, 1).
#
# Indicators are numbers, so they have means, variances and correlations. Here are our symbols; the [table of notation](../docs/notation.md) gives the paper's.
#
# | Symbol | Meaning |
# |---|---|
# | $k$, $n_i$ | the number of clusters, and the size of cluster $i$ |
# | $N$, $Q$ | the sum of the sizes, $\sum_i n_i$, and of their squares, $\sum_i n_i^2$ |
# | $H$ | the number of ordered pairs within clusters, $\sum_i n_i(n_i - 1) = Q - N$ |
# | $h$, $h'$ | two of the $L$ levels |
# | $y_{hij}$ | the indicator: 1 if member $j$ of cluster $i$ is at level $h$, and otherwise 0 |
# | $y_{hi}$ | the number of members of cluster $i$ at level $h$ |
# | $\pi_h$ | the chance of level $h$ |
# | $\sigma_h^2$ | the variance of its indicator, $\pi_h(1-\pi_h)$ |
#
# We can ask two different questions about the clusters. Does one level's share vary between them more than chance allows? And when a cluster has more of one level, which other level does it have less of?

# %% tags=["hide-input"]
# Draw one level's share against chance, and against another level's share.
shares = placebo.div(placebo.sum(axis=1), axis=0)
patients, mean_share = placebo.sum(axis=1), placebo["slowly_worsening"].sum() / y.sum()
fig, (left, right) = plot.subplots(1, 2, height=3.2, sharey=True)
ends = [stats.binom.ppf(tail, patients, mean_share) / patients for tail in (0.1, 0.9)]
left.vlines(shares.index.astype(str), *ends, color="0.8", linewidth=9)
left.axhline(mean_share, color="0.4", linewidth=1)
left.scatter(shares.index.astype(str), shares["slowly_worsening"], 5 * patients, zorder=3)
left.set(title="Within a level", xlabel="Investigator", ylabel="Share slowly worsening")
right.scatter(shares["stable"], shares["slowly_worsening"], 5 * patients)
right.set(title="Between two levels", xlabel="Share stable", xlim=(0, 0.75), ylim=(-0.03, 1.03))
for label, row in shares.iterrows():
    point = row["stable"], row["slowly_worsening"]
    right.annotate(label, point, xytext=(7, -8 if label == 10 else 2), textcoords="offset points")
outside = ~shares["slowly_worsening"].between(ends[0] - 1e-9, ends[1] + 1e-9)
assert outside.sum() == 4
plot.show(
    fig,
    "05_within_and_between",
    caption="The placebo arm; a larger dot means more patients. Left: if patients were independent, each dot would fall in its grey bar at least 80% of the time. Four of the six lie outside. The horizontal line is the share in the whole arm. "
    "Right: investigators with more stable patients have fewer who are slowly worsening.",
    alt="Left: six dots scattered widely about a line at 0.55, four of them outside their grey bars. Right: the six dots fall from upper left to lower right.",
    folder=figure_dir,
)

# %% [markdown]
# One quantity answers both questions. Pick two different members of a cluster, and let $\delta_{hh'}$ be the chance that the first is at level $h$ and the second at level $h'$.
#
# If members were independent, that chance would be $\pi_h\pi_{h'}$. The difference is the covariance of the first member's indicator of $h$ with the second member's indicator of $h'$:
#
# $$
# C_{hh'} = \delta_{hh'} - \pi_h\pi_{h'}. \tag{1}
# $$
#
# For example, suppose that half of all patients are cured, but that two patients of one investigator are both cured 40% of the time. Then the covariance for "cured" with "cured" is $0.40 - 0.25 = 0.15$.
#
# A covariance becomes a correlation when we divide it by the two standard deviations. The paper defines three correlations:
#
# $$
# \begin{gathered}
# \rho_{hh} = \frac{C_{hh}}{\sigma_h^2}, \qquad \rho_{hh'} = \frac{C_{hh'}}{\sigma_h\sigma_{h'}}, \\
# \rho = \frac{\sum_h C_{hh}}{\sum_h \sigma_h^2}.
# \end{gathered} \tag{2}
# $$
#
# - The **within-level** correlation $\rho_{hh}$ is lesson 4's ICC for "level $h$ or not". It measures the left panel. In our example it is $0.15/0.25 = 0.6$.
# - The **between-level** correlation $\rho_{hh'}$ measures the right panel. A cluster with more of one level must have less of some other, so clustering makes some of these negative.
# - The **overall** correlation $\rho$ is one number for the whole outcome. It is the mean of the within-level correlations, weighted by their variances.
#
# ### What the overall ICC means
#
# Two members of one cluster *agree*, that is, have the same level, with chance $\sum_h \delta_{hh}$. Two members of different clusters agree with chance $\sum_h \pi_h^2$.
# The $\pi_h$ add up to 1, so $\sum_h \sigma_h^2 = 1 - \sum_h \pi_h^2$, and
#
# $$
# \rho = \frac{\sum_h \delta_{hh} - \sum_h \pi_h^2}{1 - \sum_h \pi_h^2}.
# $$
#
# So $\rho$ says how far agreement has moved from chance towards certainty. If chance agreement is 40% and patients of one investigator agree 55% of the time, it has moved a quarter of the way, and $\rho = 0.25$.
#
# The sliders show simulated trials. Notice how different the columns are even at an ICC of 0. With 12 patients each, how high must the ICC be before you can see it? And with 40?

# %% tags=["hide-input"]
# Simulate nine investigators at each ICC.
ON_DRUG = np.array([24, 15, 68]) / 107  # worse, slight and cured in the paper's drug arm


def nine_investigators(rho, n):
    table = (
        simulate.dirichlet_multinomial(rho, n, 9, proportions=ON_DRUG).draw(1, rng=seed).counts[0]
    )
    ticks = {0: ""} | {i: str(i) for i in range(1, 10)} | {10: ""}
    sketch = Sketch(
        ticks, {-0.02: "", 0: "0", 0.5: "0.5", 1: "1", 1.02: ""}, "Investigator", "Share"
    )
    tops = table.cumsum(axis=0) / n
    across = np.arange(1, 10) + np.linspace(-0.3, 0.3, 8)[:, None]
    for top, share, color in zip(tops, table / n, (RED, "#cccccc", BLUE), strict=True):
        some = share > 0
        sketch.lines(across[:, some], (top - share)[some], across[:, some], top[some], color, 4)
    chance = ON_DRUG @ ON_DRUG
    agree = chance + rho * (1 - chance)
    sketch.gauge(f"Patients of different investigators agree: {chance:.0%}", chance, "#888888")
    sketch.gauge(f"Patients of one investigator agree: {agree:.0%}", agree, GREEN)
    sketch.caption = (
        f"A simulated trial with a true ICC of {rho}, and {n} patients for each investigator. "
        "From the bottom up: worse (orange), slight improvement (grey) and cured (blue)."
    )
    return sketch


controls = {"ICC": [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.9], "Patients each": [4, 12, 40, 200]}
sliders(nine_investigators, controls, start=[0, 12])

# %% [markdown]
# None of the three correlations uses the order of the levels. "Worse" and "cured" count as no further apart than "worse" and "slight".
#
# ### The paper's general model
#
# The paper starts more generally. Its $y_{hij}$ may be any $L$ measurements on a member, such as height and weight, and each follows the model of lesson 1:
#
# $$
# y_{hij} = \pi_h + b_{hi} + e_{hij}.
# $$
#
# Here $\pi_h$ is the mean, $b_{hi}$ is an effect that the whole cluster shares, and $e_{hij}$ is the member's own. The $b$'s and the $e$'s have mean 0, and are uncorrelated with each other.
#
# Two members of a cluster have only the $b$'s in common. So $C_{hh'} = \operatorname{Cov}(b_{hi}, b_{h'i})$ and $\sigma_h^2 = \operatorname{Var} b_{hi} + \operatorname{Var} e_{hij}$, and the correlations are again (2).
# In particular, $\rho_{hh}$ is the share of the variance that lies between clusters.
#
# Indicators fit this model if each cluster has its own chances $p_{hi}$ for the levels. Take $b_{hi} = p_{hi} - \pi_h$ and $e_{hij} = y_{hij} - p_{hi}$.
#
# Our simulations draw those chances from a *Dirichlet distribution*, which extends lesson 4's beta distribution to several chances that add up to 1. The counts then follow the *Dirichlet-multinomial* model, in which every level has the same ICC.
# Real data need not be like that, and the estimators below do not assume it.
#
# ## The ANOVA estimator
#
# The analysis of variance (ANOVA) compares the variation between clusters with that within them. Let us do it by hand for one indicator, "cured" in the small table, whose counts are 0, 2 and 4 out of four.
#
# The clusters' shares are 0, 1/2 and 1, about a mean of 1/2. The *mean square between* clusters weights each squared deviation by the cluster's size, and divides by $k - 1$:
#
# $$
# \mathrm{MSB} = \frac{4\,(-\tfrac12)^2 + 4 \cdot 0^2 + 4\,(\tfrac12)^2}{3 - 1} = 1.
# $$
#
# Only investigator B has any variation within the cluster: four indicators, each 1/2 from their mean, whose squares add up to 1. Dividing by $N - k = 9$ gives the *mean square within*, $\mathrm{MSW} = 1/9$.
#
# As in lesson 1, the variance between clusters is estimated by $(\mathrm{MSB} - \mathrm{MSW})/4 = 2/9$, where 4 is the cluster size. Adding MSW gives a total variance of $3/9$. So the within-level correlation of "cured" is $2/3$.
#
# A between-level correlation needs a covariance in place of a variance. So wherever we squared a deviation, we now multiply the deviations of two levels.
#
# **Step 1: mean products.** With $\hat\pi_h = \sum_i y_{hi}/N$ for the observed share of level $h$, cluster $i$ contributes these products between and within clusters:
#
# $$
# \begin{gathered}
# B_i = n_i\Big(\frac{y_{hi}}{n_i} - \hat\pi_h\Big)\Big(\frac{y_{h'i}}{n_i} - \hat\pi_{h'}\Big), \\
# W_i = \sum_j y_{hij}\,y_{h'ij} - \frac{y_{hi}\,y_{h'i}}{n_i}.
# \end{gathered} \tag{3}
# $$
#
# No member is at two levels, so the sum in $W_i$ is 0 unless $h = h'$, when it is $y_{hi}$.
#
# For "worse" with "cured" in the small table, investigator A has the shares 3/4 and 0, against overall shares of 1/3 and 1/2. So $B_i = 4 \times (3/4 - 1/3) \times (0 - 1/2) = -5/6$.
# It is negative because A has more than the usual share of one level, and less of the other.
#
# Each pair of levels has its own $B_i$ and $W_i$, so we keep them in square tables, or *matrices*, with a row for $h$ and a column for $h'$.
#
# In the code, `np.outer(a, a)` is the matrix of all products of two entries of `a`, and `np.diag(a)` has `a` on its diagonal and 0 elsewhere.


# %%
def products(y):
    n, pi = y.sum(axis=1), y.sum(axis=0) / y.sum()
    B = [n_i * np.outer(gap, gap) for n_i, gap in zip(n, y / n[:, None] - pi, strict=True)]
    W = [np.diag(row) - np.outer(row, row) / row.sum() for row in y]
    return np.array(B), np.array(W)


# %% [markdown]
# The mean products are $\mathrm{MSB} = \sum_i B_i/(k-1)$ and $\mathrm{MSW} = \sum_i W_i/(N-k)$. When the sizes differ, the place of the cluster size is taken by $n_0 = (N - Q/N)/(k-1)$.


# %%
def totals(y):
    n = y.sum(axis=1)
    return n, len(n), n.sum(), (n**2).sum()  # the sizes, k, N and Q


def mean_products(y):
    (B, W), (_, k, N, Q) = products(y), totals(y)
    return B.sum(axis=0) / (k - 1), W.sum(axis=0) / (N - k), (N - Q / N) / (k - 1)


# %% [markdown]
# **Step 2: match them to their expected values.** Let $V_{hh'}$ be the covariance of two indicators of the *same* member, so that $V_{hh} = \sigma_h^2$.
# Of that total, the part $C$ lies between clusters, and the rest, $V - C$, within them.
#
# Lesson 1's argument works for products just as it does for squares. Writing $\operatorname{E}$ for an expected value, it gives
#
# $$
# \operatorname{E}\mathrm{MSW} = V - C, \qquad \operatorname{E}\mathrm{MSB} = (V - C) + n_0\,C.
# $$
#
# Subtract the first from the second to get $C$, and add that back to the first to get $V$. A hat marks an estimate:
#
# $$
# \hat C = \frac{\mathrm{MSB} - \mathrm{MSW}}{n_0}, \qquad \hat V = \hat C + \mathrm{MSW}. \tag{4}
# $$
#
# **Step 3: put these into (2),** with $\hat V_{hh}$ for $\sigma_h^2$. The result is the estimator of Landis and Koch (1977). A matrix's `trace` is the sum of its diagonal.


# %%
def components(y):
    msb, msw, n0 = mean_products(y)
    C = (msb - msw) / n0
    return C, C + msw


def correlations(C, V):
    sd = np.sqrt(V.diagonal())
    return C / np.outer(sd, sd), C.trace() / V.trace()  # by level, and overall


# %%
by_level, overall = correlations(*components(small))
print(f"small table: cured {by_level[2, 2]:.3f}, overall {overall:.3f}")

# %% [markdown]
# That confirms our 2/3. Now the real trial.

# %%
by_level, overall = correlations(*components(y))
print(f"placebo arm: overall ICC {overall:.3f}")
pd.DataFrame(by_level, index=LEVELS, columns=LEVELS).round(2) + 0  # + 0 turns -0.00 into 0.00

# %% [markdown]
# The diagonal holds the within-level correlations. The overall ICC of 0.09 is an average of very different values: "slowly worsening" has 0.18, while the two improving levels show no clustering at all.
# Their estimates are zero or slightly negative, which happens when clusters differ less than chance would usually make them.
#
# The strongest between-level correlation, $-0.14$, is that of "stable" with "slowly worsening", which we saw in the figure. One possible reading is that investigators draw the line between those two levels in different places.
#
# ### The paper's way of writing it
#
# The paper writes the same estimator with two other quantities. We need them only for [the paper's variance formula](#the-papers-variance-formula), and on a first reading you may skip both sections.
#
# Let $d_{hij} = y_{hij} - \hat\pi_h$ be a member's deviation from the overall share, and define
#
# $$
# s_i = \sum_j d_{hij}\,d_{h'ij}, \qquad t_i = \sum_{j \ne j'} d_{hij}\,d_{h'ij'} .
# $$
#
# So $s_i$ multiplies two deviations of the same member, and $t_i$ multiplies those of two different members.
#
# Together they hold every product, so $s_i + t_i = (\sum_j d_{hij})(\sum_j d_{h'ij})$, which is $n_i B_i$. And $s_i$ is the cluster's total sum of products, which splits into $B_i + W_i$.
# Hence $B_i = (s_i + t_i)/n_i$ and $W_i = s_i - B_i$.
#
# Now multiply (4) by $n_0(N-k)$, a factor that cancels in every correlation. For $\hat C$ this gives the left side below, and putting in $W_i = s_i - B_i$ gives the right:
#
# $$
# \frac{N-k}{k-1}\sum_i B_i - \sum_i W_i = \frac{N-1}{k-1}\sum_i B_i - \sum_i s_i.
# $$
#
# For $\hat V$ we add $n_0\sum_i W_i$. Substituting for $B_i$ and $W_i$ gives the paper's formulas:
#
# $$
# \begin{aligned}
# n_0(N-k)\,\hat C &= \sum_i \big[(g_i - 1)s_i + g_i t_i\big], \\
# n_0(N-k)\,\hat V &= \sum_i \big[(c_i + n_0 - 1)s_i + c_i t_i\big], \\
# g_i &= \frac{N-1}{(k-1)\,n_i}, \quad c_i = g_i - \frac{n_0}{n_i}.
# \end{aligned} \tag{5}
# $$
#
# > **Use sums.** The paper defines $s_i$ and $t_i$ as averages, but (5) holds only for sums. The [replication](replications/choi_landis.ipynb#the-papers-form-of-it) tries both.
#
# ## The direct estimator
#
# The paper's second estimator goes straight to the definition, and counts the pairs that agree.
#
# In the small table each investigator has $4 \times 3 = 12$ ordered pairs of patients, so $H = 36$. A count of 3 makes $3 \times 2 = 6$ agreeing pairs, a count of 2 makes 2, and a count of 4 makes 12.
# So 20 of the 36 pairs agree, or 0.556.
#
# The levels' totals are 4, 2 and 6 out of 12, so chance agreement seems to be $(4^2 + 2^2 + 6^2)/12^2 = 0.389$. That suggests an ICC of $(0.556 - 0.389)/(1 - 0.389) = 0.273$, well below the ANOVA's 0.407.
#
# The trouble is in the 0.389. It counts all $12^2$ pairs of patients, including pairs from one cluster, and even each patient paired with themselves. So it overstates the agreement of unrelated patients, and we must correct it.
#
# **Step 1: find the error.** Take one level, and drop its index $h$. The share of pairs with both members at that level, $\hat\delta = \sum_i y_i(y_i-1)/H$, is *unbiased*: its expected value is $\delta$.
#
# But $\hat\pi^2$ is not unbiased for $\pi^2$, because the expected square of anything is its squared mean plus its variance.
# The sum behind $\hat\pi$ has $N$ terms of variance $\sigma^2$, and $H$ ordered pairs of covariance $C$. So
#
# $$
# \operatorname{Var}\hat\pi = \frac{N\sigma^2 + HC}{N^2}, \tag{6}
# $$
#
# and the top and bottom of the correlation are both too small by that amount:
#
# $$
# \begin{aligned}
# \operatorname{E}[\hat\delta - \hat\pi^2] &= C - (N\sigma^2 + HC)/N^2, \\
# \operatorname{E}[\hat\pi - \hat\pi^2] &= \sigma^2 - (N\sigma^2 + HC)/N^2.
# \end{aligned}
# $$
#
# **Step 2: separate $C$ from $\sigma^2$.** We want only $C$ in the first line, and only $\sigma^2$ in the second. The difference $\hat\pi - \hat\delta$ can do that for us. By (1), $\delta = \pi^2 + C$, so its expected value is $\pi - \pi^2 - C = \sigma^2 - C$.
#
# The first line contains $-\sigma^2/N$, so adding $(\sigma^2 - C)/N$ removes $\sigma^2$ from it. The second contains $-HC/N^2$, so subtracting $H(\sigma^2 - C)/N^2$ removes $C$ from it. With $N + H = Q$, what remains is
#
# $$
# \begin{aligned}
# \operatorname{E}\Big[\hat\delta - \hat\pi^2 + \frac{\hat\pi - \hat\delta}{N}\Big] &= \Big(1 - \frac{Q}{N^2}\Big)C,\\
# \operatorname{E}\Big[\hat\pi - \hat\pi^2 - \frac{H(\hat\pi - \hat\delta)}{N^2}\Big] &= \Big(1 - \frac{Q}{N^2}\Big)\sigma^2.
# \end{aligned} \tag{7}
# $$
#
# **Step 3: divide.** The factor on the right cancels, so the ratio of the two square brackets is the **direct estimate** of $\rho_{hh}$. For the overall ICC, add each bracket over the levels first.
# In the small table the $\hat\pi$ add up to 1, the $\hat\delta$ to 0.556, and so their differences to 0.444:
#
# $$
# \hat\rho = \frac{0.556 - 0.389 + 0.444/12}{1 - 0.389 - 36 \times 0.444/144} = 0.407.
# $$
#
# For two different levels the same steps apply, with $\hat\delta_{hh'} = \sum_i y_{hi}\,y_{h'i}/H$. The first bracket becomes $\hat\delta_{hh'} - \hat\pi_h\hat\pi_{h'} - \hat\delta_{hh'}/N$.


# %%
def direct(y):
    _, _, N, Q = totals(y)
    pi, H = y.sum(axis=0) / N, Q - N
    delta = sum(np.outer(row, row) - np.diag(row) for row in y) / H
    chance, gap = np.outer(pi, pi), np.diag(pi) - delta
    return correlations(delta - chance + gap / N, np.diag(pi) - chance - H * gap / N**2)


print(f"small table {direct(small)[1]:.3f}, placebo arm {direct(y)[1]:.3f}")

# %% [markdown]
# With equal sizes, as in the small table, the direct and ANOVA estimates are the same number. In the placebo arm they are 0.116 and 0.091.
# They differ because counting pairs gives large clusters more weight: 18 patients make 306 pairs, and 3 patients only 6. We go on with the ANOVA estimator.
#
# ## Are the estimators biased?
#
# An estimator's *bias* is its expected value less the truth. Both of ours are ratios. Write $\hat\rho = U/M$, where the numerator $U$ and the denominator $M$ were built so that $\operatorname{E} U = \rho \operatorname{E} M$.
#
# But the mean of a ratio is not the ratio of the means. If $U$ is always 1, and $M$ is 1 or 3 with equal chance, the ratio of the means is 1/2, while the mean of the ratio is 2/3.
#
# The paper bounds this bias. Since $\hat\rho M = U$, the definition of a covariance gives
#
# $$
# \operatorname{Cov}(\hat\rho, M) = \operatorname{E} U - \operatorname{E}\hat\rho\, \operatorname{E} M = (\rho - \operatorname{E}\hat\rho)\operatorname{E} M.
# $$
#
# The last bracket is minus the bias. A covariance is never larger than the product of the two standard deviations (SD), so
#
# $$
# |\text{bias}| \le \operatorname{SD}(\hat\rho)\,\frac{\operatorname{SD}(M)}{\operatorname{E} M}.
# $$
#
# Each of the two factors shrinks like $1/\sqrt k$, so the bias shrinks like $1/k$, faster than the SD does. In the [replication's simulations](replications/choi_landis.ipynb#the-bias) it is under a tenth of the SD with only nine clusters.
# The random error matters far more, and we turn to that.
#
# ## Standard errors
#
# A *standard error* (SE) estimates the SD of an estimate over repeated trials. Another trial would have other investigators, so we ask how much the estimate depends on each of ours.
#
# Give one investigator a weight other than 1 in every sum, and estimate again. A weight of 0 leaves that investigator out, and a weight of 2 counts them twice.


# %% tags=["hide-input"]
# Draw the estimate against the weight of each investigator.
def reweighted(i, weight):
    """The overall ICC of the placebo arm, with cluster i counted `weight` times."""
    n, weights = y.sum(axis=1), np.where(np.arange(len(y)) == i, weight, 1)
    k, N, Q = weights.sum(), weights @ n, weights @ n**2
    gaps = y / n[:, None] - weights @ y / N
    msb = weights @ (n * (gaps**2).sum(axis=1)) / (k - 1)
    msw = weights @ (n - (y**2).sum(axis=1) / n) / (N - k)
    return (msb - msw) / (msb + ((N - Q / N) / (k - 1) - 1) * msw)


fig, ax = plot.subplots(height=3.3)
grid = np.linspace(0, 2, 21)
for i, label in enumerate(placebo.index):
    curve = [reweighted(i, weight) for weight in grid]
    ax.plot(grid, curve, marker=plot.MARKERS[i], markevery=[0, 20], label=label)
ax.plot(1, overall, "ko", ms=7)
ax.set(xlabel="Weight given to one investigator", ylabel="Overall ICC", xticks=[0, 0.5, 1, 1.5, 2])
fig.legend(title="Investigator", loc="outside right center")
plot.show(
    fig,
    "05_influence",
    caption="Each curve changes the weight of one investigator in the placebo arm. All pass through the actual estimate, at a weight of 1. A steep curve means that the estimate depends heavily on that investigator.",
    alt="Six gently curved lines that cross at a weight of 1 and an ICC of 0.09. That of investigator 5 rises steeply, and that of investigator 6 falls steeply.",
    folder=figure_dir,
)

# %% [markdown]
# The slope of a curve at the weight 1 is that cluster's **influence**. If every curve were flat, it would not matter which investigators we had, and the standard error would be 0.
#
# The [delta method](primer_delta_method.ipynb) replaces each curve by its tangent line. The estimate's error is then a sum of $k$ independent influences, and we can see how much those vary.
# We write $\partial_i$ for the slope in the weight of cluster $i$.
#
# **Step 1: the mean products and $n_0$.** In a weighted sum, the cluster's own term is multiplied by its weight, and no other term is. The slope of the sum is therefore that term. So the sums $k$, $N$, $Q$, $\sum B_i$ and $\sum W_i$ have the slopes 1, $n_i$, $n_i^2$, $B_i$ and $W_i$.
#
# For a ratio $R = X/Y$, the quotient rule says that $\partial_i R = (\partial_i X - R\,\partial_i Y)/Y$. It gives $Q/N$ the slope $n_i^2/N - n_iQ/N^2$. Now apply it to MSB, to MSW and to $n_0 = (N - Q/N)/(k-1)$:
#
# $$
# \begin{aligned}
# \partial_i \mathrm{MSB} &= \frac{B_i - \mathrm{MSB}}{k-1},\\
# \partial_i \mathrm{MSW} &= \frac{W_i - (n_i-1)\,\mathrm{MSW}}{N-k},\\
# \partial_i n_0 &= \frac{n_i - n_i^2/N + n_iQ/N^2 - n_0}{k-1}.
# \end{aligned}
# $$
#
# The $\hat\pi_h$ inside each $B_i$ moves too. But by (3), the slope of $\sum_i B_i$ in $\hat\pi_h$ is a multiple of $\sum_i (y_{h'i} - n_i\hat\pi_{h'})$, which is zero. So this adds nothing to the slope of MSB.
#
# **Step 2: the two matrices.** Apply the quotient rule to (4):
#
# $$
# \begin{gathered}
# \partial_i \hat C = \frac{\partial_i \mathrm{MSB} - \partial_i \mathrm{MSW} - \hat C\,\partial_i n_0}{n_0}, \\
# \partial_i \hat V = \partial_i \hat C + \partial_i \mathrm{MSW}.
# \end{gathered}
# $$


# %%
def slopes_of_components(y, i):
    (B, W), (n, k, N, Q), (msb, msw, n0) = products(y), totals(y), mean_products(y)
    d_msb = (B[i] - msb) / (k - 1)
    d_msw = (W[i] - (n[i] - 1) * msw) / (N - k)
    d_n0 = (n[i] - n[i] ** 2 / N + n[i] * Q / N**2 - n0) / (k - 1)
    d_C = (d_msb - d_msw - (msb - msw) / n0 * d_n0) / n0
    return d_C, d_C + d_msw


# %% [markdown]
# **Step 3: the correlations.** Apply the quotient rule once more, to (2). The denominator of $\hat\rho_{hh'}$ is a product of two square roots. When a number grows by 2%, its square root grows by about 1%, which explains the division by 2 below.
# Setting $h' = h$ in the second formula gives the within-level case.
#
# $$
# \begin{aligned}
# \partial_i \hat\rho = {}& \frac{\sum_h \partial_i \hat C_{hh} - \hat\rho \sum_h \partial_i \hat V_{hh}}{\sum_h \hat V_{hh}}, \\
# \partial_i \hat\rho_{hh'} = {}& \frac{\partial_i \hat C_{hh'}}{\sqrt{\hat V_{hh}\hat V_{h'h'}}} \\
# & - \frac{\hat\rho_{hh'}}{2}\left(\frac{\partial_i \hat V_{hh}}{\hat V_{hh}} + \frac{\partial_i \hat V_{h'h'}}{\hat V_{h'h'}}\right).
# \end{aligned} \tag{8}
# $$


# %%
def influence(y, i):
    (C, V), (d_C, d_V) = components(y), slopes_of_components(y, i)
    by_level, overall = correlations(C, V)
    change = d_V.diagonal() / V.diagonal()
    on_levels = correlations(d_C, V)[0] - by_level / 2 * np.add.outer(change, change)
    return on_levels, (d_C.trace() - overall * d_V.trace()) / V.trace()


# %%
on_levels, on_overall = zip(*(influence(y, i) for i in range(len(y))), strict=True)
pd.DataFrame([on_overall], index=["influence"], columns=placebo.index).round(3)

# %% [markdown]
# These are the slopes of the six curves in the figure. Investigator 5, whose mix of levels is unusual, pulls the ICC up. Investigator 6, whose mix is close to the average, pulls it down.
#
# **Step 4: add.** The variance of a sum of $k$ independent terms is $k$ times the variance of one, which we estimate by their sample variance. With a bar for the mean over clusters,
#
# $$
# \mathrm{SE}^2 = \frac{k}{k-1}\sum_i \big(\partial_i\hat\rho - \overline{\partial\hat\rho}\big)^2. \tag{9}
# $$

# %%
error = np.sqrt(len(y) * np.var(on_overall, ddof=1))
level_errors = np.sqrt(len(y) * np.var(on_levels, axis=0, ddof=1))
print(f"overall: {overall:.3f}, SE {error:.3f}")
print(f"slowly worsening: {by_level[3, 3]:.3f}, SE {level_errors[3, 3]:.3f}")

# %% [markdown]
# We assumed nothing about the distribution of the counts, only that clusters are independent. The price is that (9) is a sample variance of only $k$ numbers, and so is itself uncertain.
#
# ### The paper's variance formula
#
# The paper applies the delta method to (5) instead. Write $\hat\rho = U/M$, where $U$ and $M$ are the means over clusters of the two square brackets in (5).
# By the quotient rule, the slopes of $\hat\rho$ in $s_i$ and in $t_i$ are $u_i/k$ and $v_i/k$, where
#
# $$
# u_i = \frac{(g_i-1) - \hat\rho\,(c_i+n_0-1)}{M}, \quad v_i = \frac{g_i - \hat\rho\,c_i}{M}.
# $$
#
# So cluster $i$ adds $(u_i s_i + v_i t_i)/k$ to the error. Add the variances of these terms, estimating those of $s$ and $t$ from their spread across the clusters:
#
# $$
# \begin{aligned}
# \mathrm{SE}^2 = \frac{1}{k^2}\sum_i \big[ & u_i^2 \operatorname{Var} s + v_i^2 \operatorname{Var} t \\
# & + 2u_iv_i \operatorname{Cov}(s,t)\big].
# \end{aligned} \tag{10}
# $$
#
# That serves for one level, and for the overall ICC if $s$ and $t$ are first added over the levels.
# A between-level correlation involves the $s$ and $t$ of three pairs of levels, $(h, h)$, $(h', h')$ and $(h, h')$. Its formula has six slopes in place of two, and is otherwise the same.
#
# > **Prefer (9).** With equal sizes, (10) is exactly (9). With unequal sizes it is too large, because large clusters have large sums, and (10) counts that as random error.
# > Also, in the copy we read, the factor in front is one over the number of clusters, without the square. The [replication](replications/choi_landis.ipynb#the-papers-variance-formula) measures both faults.
#
# ## Is there any clustering?
#
# With many clusters, the estimate is nearly normal about the true ICC. So the paper tests whether the ICC has a stated value $\rho_0$, usually 0, by comparing
#
# $$
# z = \frac{\hat\rho - \rho_0}{\mathrm{SE}}
# $$
#
# with the standard normal distribution. This is called a **Wald test**. The values $\rho_0$ that it does not reject form the **Wald interval**, which at 95% is $\hat\rho \pm 1.96\,\mathrm{SE}$.

# %%
margin = stats.norm.ppf(1 - alpha / 2) * error
print(f"z = {overall / error:.2f}, interval {overall - margin:.3f} to {overall + margin:.3f}")

# %% tags=["hide-input"]
# Confirm the numbers in the text, and our functions against iccpy's.
fit = iccpy.icc(placebo, counts=LEVELS)
assert np.isclose(fit.estimate, overall) and np.allclose(fit.level_correlations, by_level)
assert np.isclose(fit.standard_error, error) and np.allclose(
    fit.level_standard_errors, level_errors
)
assert np.allclose(
    iccpy.icc(placebo, counts=LEVELS, method="direct").level_correlations, direct(y)[0]
)
nudged = [(reweighted(i, 1 + 1e-5) - reweighted(i, 1 - 1e-5)) / 2e-5 for i in range(6)]
assert np.isclose(products(small)[0][0, 0, 2], -5 / 6)
assert np.allclose(nudged, on_overall) and np.argmax(on_overall) == 0
assert np.allclose([direct(small)[1], correlations(*components(small))[1]], 11 / 27)
assert np.round([overall, direct(y)[1]], 3).tolist() == [0.091, 0.116]
assert np.round(by_level[3, 2:4], 2).tolist() == [-0.14, 0.18] and by_level.min() == by_level[3, 2]
assert (by_level.diagonal()[:2] < 0).all() and 1.9 < overall / error < 1.96

(B, W), (n, k, N, Q), n0 = products(y), totals(y), mean_products(y)[2]
s, g = B + W, ((N - 1) / (k - 1) / n)[:, None, None]
t, c = n[:, None, None] * B - s, g - n0 / n[:, None, None]
by_formula_5 = ((g - 1) * s + g * t).sum(axis=0), ((c + n0 - 1) * s + c * t).sum(axis=0)
assert np.allclose(correlations(*by_formula_5)[0], by_level)

# %% [markdown]
# The 95% interval just includes 0. But six clusters are hardly "many", and with so few the Wald test often misses real clustering. A large estimate tends to bring a large standard error with it, which holds $z$ down.
#
# For the one-sided question "is the ICC above 0?" there is a better way. If investigators made no difference, any allocation of these 84 patients to clusters of these sizes would be as likely as the real one.
# So shuffle the patients many times, and count how often the clusters differ as much as the real ones do. This is a *permutation test*, which `iccpy` calls `conditional`.

# %%
shuffled = iccpy.icc(placebo, counts=LEVELS).test(method="conditional")
print(f"one-sided p: Wald {stats.norm.sf(overall / error):.3f}, permutation {shuffled.pvalue:.3f}")

# %% [markdown]
# Shuffling seldom gives clusters as different as these, so the evidence of clustering is stronger than the Wald test suggests.
# (A 95% interval leaves 2.5% on each side, so it excludes 0 only if its own one-sided p-value is below 0.025. The Wald test just misses that.)
#
# ## What clustering does to a proportion
#
# In most trials, the ICC matters because it makes the other results less precise. Formula (6) already says by how much. Put $C = \rho\sigma^2$ and $H = Q - N$ into it:
#
# $$
# \operatorname{Var}\hat\pi = \frac{\sigma^2}{N}\,D, \qquad D = 1 + \Big(\frac{Q}{N} - 1\Big)\rho. \tag{11}
# $$
#
# Independent patients would give $\sigma^2/N$. The **design effect** $D$ is the factor by which clustering multiplies that variance.
# So a standard error must be multiplied by $\sqrt D$, and a $z$ statistic divided by it.
#
# If all clusters have one size, $Q/N$ is that size. Otherwise it is somewhat more than the mean size, which the paper uses in its place.
#
# A small ICC can have a large effect, because every patient is correlated with so many others. With clusters of 21, an ICC of only 0.05 doubles the variance.
#
# ## The paper's example
#
# In the trial of Miller and Landis, nine investigators gave the drug to 107 patients, and a placebo to 102. The three levels were worse or no change, slight improvement, and more improvement or cured.
# We shall call them worse, slight and cured.
#
# The paper prints each arm's overall ICC, standard error and mean cluster size. From those we can find its $z$ statistics and design effects.

# %%
paper = pd.DataFrame(
    {"ICC": [0.223, 0.109], "SE": [0.178, 0.130], "mean size": [12, 11.3]}, ["drug", "placebo"]
)
paper["z"] = paper["ICC"] / paper["SE"]
paper["D"] = 1 + (paper["mean size"] - 1) * paper["ICC"]
paper.round(3)

# %% [markdown]
# Neither $z$ reaches 1.96, so neither ICC is significant at the 5% level. It is tempting to conclude that the clustering can be ignored, and the authors rightly warn against that.
#
# "Not significant" means only that nine clusters cannot rule out an ICC of 0. The estimate still says that the 107 patients on the drug carry the information of only $107/3.453 = 31$ independent ones.
#
# We cannot recompute the two ICCs, for want of the counts. The [replication](replications/choi_landis.ipynb#the-trial-and-a-simulated-stand-in) tries the paper's formulas on a simulated stand-in with the same totals.
#
# ### Were more patients cured than worse?
#
# On the drug, 68 patients were cured and 24 were worse. Could that difference be chance?
#
# The two proportions come from the same patients, so the usual test for two separate samples does not apply. Instead, give each patient a *score*: $+1$ if cured, $-1$ if worse, and otherwise 0.
# With levels 1 and 3 for worse and cured, the mean score is $\hat\pi_3 - \hat\pi_1$, and we can test whether one mean is 0.
#
# A score's square is 1 with chance $\pi_1 + \pi_3$, and otherwise 0. Its variance, the mean of its square less the square of its mean, is therefore $\pi_1 + \pi_3 - (\pi_3-\pi_1)^2$. For independent patients,
#
# $$
# z = \frac{\hat\pi_3 - \hat\pi_1}{\sqrt{[\hat\pi_1 + \hat\pi_3 - (\hat\pi_3-\hat\pi_1)^2]/N}}. \tag{12}
# $$

# %%
worse, cured = 24 / 107, 68 / 107
z = (cured - worse) / np.sqrt((worse + cured - (cured - worse) ** 2) / 107)
adjusted = z / np.sqrt(paper.loc["drug", "D"])
print(f"z = {z:.2f} for independent patients, and {adjusted:.2f} after the design effect")

# %% [markdown]
# Clustering nearly halves the statistic. It is still above 1.96, so more patients were cured than worse, but the evidence is much weaker than it first seemed.
#
# > **The paper prints 0.0624 and 0.0336** for these two statistics, which would mean no difference at all. It seems to have multiplied by 107 where it should have divided. The [replication](replications/choi_landis.ipynb#cured-against-worse) recovers both numbers that way.
#
# ### A safer test
#
# The paper's correction can be improved in three ways.
#
# 1. **Use $Q/N$** in the design effect, and not the mean size.
# 2. **Use the ICC of the score** that is being tested. We saw that the levels can have very different ICCs, so the overall one may not be the one that matters.
# 3. **Use Student's $t$** with about $k - 1$ degrees of freedom in place of the normal distribution, since the variance is estimated from only $k$ clusters.
#
# The second needs the between-level covariances. If level $h$ has the score $w_h$, two members' scores have the covariance $\sum_h \sum_{h'} w_h w_{h'} C_{hh'}$, and the same sum with $V$ is the variance of one score.
# Put these for $C$ and $\sigma^2$ in (6), taking a negative covariance as 0.
#
# Let us ask whether, on placebo in the skin trial, worsening was more common than improving. In Python, the double sum is `w @ C @ w`.

# %%
w = np.array([-1, -1, 0, 1, 1])  # improving, stable and worsening
(C, V), (_, k, N, Q) = components(y), totals(y)
mean_score = y.sum(axis=0) @ w / N
score_error = np.sqrt(N * (w @ V @ w) + (Q - N) * max(w @ C @ w, 0)) / N
p_value = 2 * stats.t.sf(abs(mean_score) / score_error, df=k - 1)
print(f"difference {mean_score:.3f}, SE {score_error:.3f}, p = {p_value:.3f}")

# %% tags=["hide-input"]
# Confirm the test against iccpy's, and set it beside the test that ignores the clusters.
assert shuffled.pvalue < 0.015
merged = {"improving": y[:, :2].sum(1), "stable": y[:, 2], "worsening": y[:, 3:].sum(1)}
result = iccpy.compare_proportions(merged, counts=[*merged], level="worsening", versus="improving")
assert np.allclose([result.estimate, result.standard_error], [mean_score, score_error])
assert np.round([z, adjusted], 2).tolist() == [5.12, 2.75]
naive_error = np.sqrt((y.sum(axis=0) @ w**2 / N - mean_score**2) / N)
lesson.say(
    f"Worsening was more common by {100 * mean_score:.0f} percentage points, but with six "
    f"investigators the evidence is only borderline (p = {p_value:.3f}). Ignoring the clusters "
    f"would give a standard error of {naive_error:.3f}, and p = "
    f"{2 * stats.norm.sf(mean_score / naive_error):.5f}, which greatly overstates the evidence."
)

# %% [markdown]
# ## How well do the methods work?
#
# To find out, we simulate many trials like the paper's drug arm, with a true ICC of 0.223 and 6 to 18 patients for each investigator. We ask two questions.
#
# First, how often does an interval for the ICC hold the true value? That share is its **coverage**. Beside the Wald interval we try two of our own construction, which [lesson 6](06_choosing_a_method.ipynb) explains.
#
# - The `score` interval judges each candidate $\rho_0$ by the standard error that a model gives *at that value*, and not at the estimate. (Its name has nothing to do with the patients' scores above.)
# - The `robust` interval also measures how far the estimate moves when each cluster is left out, which is the [jackknife](primer_resampling.ipynb).
#
# Second, when cured and worse are in truth equally common, how often does a test find a difference? Such a *false alarm*, or type I error, should occur in 5% of trials.
#
# In the code, `k` is the number of investigators, and `ON_DRUG` holds the shares of the three levels in the paper's drug arm.


# %%
def like_the_trial(k, shares=ON_DRUG):
    return simulate.dirichlet_multinomial(
        0.223, simulate.uniform_sizes(6, 18), k, proportions=shares
    )


# %% tags=["hide-input"]
# Simulate, with versions of the three tests that take many trials at once.
def ignoring_clusters(trials, design_effect=1):
    worse, _, cured = np.moveaxis(trials.counts.sum(-1), -1, 0)
    variance = worse + cured - (cured - worse) ** 2 / trials.sizes.sum(-1)
    return 2 * stats.norm.sf(abs(cured - worse) / np.sqrt(variance * design_effect))


def papers_correction(trials):
    rho = np.maximum(methods.estimate(trials), 0)
    return ignoring_clusters(trials, 1 + (trials.sizes.mean(-1) - 1) * rho)


def safer_test(trials):
    (worse, _, cured), n, k = np.moveaxis(trials.counts, -2, 0), trials.sizes, trials.n_clusters
    sums, N, Q = cured - worse, n.sum(-1), (n**2).sum(-1)
    msb = ((sums**2 / n).sum(-1) - sums.sum(-1) ** 2 / N) / (k - 1)
    msw = (cured + worse - sums**2 / n).sum(-1) / (N - k)
    shared = np.maximum(msb - msw, 0) / ((N - Q / N) / (k - 1))
    return 2 * stats.t.sf(abs(sums.sum(-1)) / np.sqrt(N * msw + Q * shared), k - 1)


INTERVALS, CLUSTERS = ["wald", "score", "robust"], [6, 9, 15, 30, 60]
TESTS = {
    "ignoring clusters": ignoring_clusters,
    "the paper's correction": papers_correction,
    "safer test": safer_test,
}
options = {"settings": {"k": CLUSTERS}, "replicates": replicates, "rng": seed, "progress": False}
covers = simulate.coverage(like_the_trial, INTERVALS, confidence_level=1 - alpha, **options)
covers = covers.pivot(index="k", columns="method", values="coverage")[INTERVALS]
alarms = simulate.rejection(
    lambda k: like_the_trial(k, [0.43, 0.14, 0.43]), TESTS, alpha=alpha, **options
).pivot(index="k", columns="method", values="rate")[list(TESTS)]

fig, (left, right) = plot.subplots(1, 2, height=3.5)
for ax, table, promised in ((left, covers, 1 - alpha), (right, alarms, alpha)):
    for name, color, marker in zip(table, (RED, GREEN, BLUE), "s^o", strict=True):
        ax.plot(table[name], marker=marker, color=color, label=name.replace("wald", "Wald"))
    ax.axhline(promised, color="0.4", linewidth=1)
    ax.set(xscale="log", xlabel="Investigators")
    ax.set_xticks(CLUSTERS, CLUSTERS)
    ax.minorticks_off()
left.set(title="Intervals for the ICC", ylabel="Coverage")
right.set(title="Tests of cured against worse", ylabel="Share of false alarms", ylim=(0, None))
left.legend(loc="lower right")
right.legend(loc="center right")
if as_written:
    assert abs(covers.loc[9, "wald"] - 0.82) < 0.005 and covers["wald"].is_monotonic_increasing
    assert (abs(covers["score"] - 0.95) < 0.02).all() and (covers["robust"] > 0.945).all()
    assert alarms["ignoring clusters"].between(0.28, 0.36).all()
    assert 0.08 < alarms.loc[9, "the paper's correction"] < 0.11
    assert (abs(alarms["safer test"] - 0.05) < 0.012).all()
plot.show(
    fig,
    "05_coverage_and_false_alarms",
    caption=f"Each point is from {replicates:,} simulated trials. The grey lines show what the methods promise.",
    alt="Left: the Wald interval's coverage starts far too low and climbs with more investigators, while the other two stay near or above the promised level. Right: ignoring clusters gives many false alarms at every size, the paper's correction far fewer, and the safer test the promised share.",
    folder=figure_dir,
)

# %% [markdown]
# **Intervals.** With nine investigators, the "95%" Wald interval holds the truth only about 82% of the time. A trial whose investigators happen to be alike gives a low estimate *and* a small standard error, so its interval is both too low and too short.
# The `score` interval stays close to 95%, and `robust` errs on the safe side.
#
# **Tests.** Ignoring the clusters gives a false alarm in about three trials in ten, and more investigators do not help.
# The paper's correction removes most of the excess, but with nine investigators it still leaves nearly one in ten. The safer test stays close to 5%.
#
# ## What to use
#
# - **Estimate** the ICC by ANOVA, which is the default of `iccpy.icc`. Look at the within-level correlations as well as the overall one.
# - **For an interval,** use `robust`. Keep the Wald interval for studies with a hundred clusters or more.
# - **Allow for clustering in every test of proportions,** whether or not the ICC is significant. `iccpy.compare_proportions` does the safer test.
# - **If the order of the levels matters,** consider the [rank ICC](08_real_data.ipynb#ordered-ratings-and-the-rank-icc), `kind="ordinal"`, which counts neighbouring levels as more alike than distant ones.

# %%
fit = iccpy.icc(placebo, counts=LEVELS)
low, high = fit.confidence_interval(1 - alpha, method="robust")
print(f"overall ICC {fit.estimate:.3f}, interval {low:.3f} to {high:.3f}")

# %% tags=["hide-input"]
# Confirm which part of the robust interval reaches below 0.
lower_limits = {
    name: fit.confidence_interval(0.95, method=name).low
    for name in ("robust", "jackknife", "score")
}
assert lower_limits["robust"] <= lower_limits["jackknife"] < 0 < lower_limits["score"]
assert y.sum() == 84

# %% [markdown]
# Six investigators say little about the size of the ICC: it may be negligible, or as high as 0.3.
#
# **Why does the interval include 0, when the permutation test found clustering?** The two use different information.
#
# - The test asks only whether the ICC is 0. If it is, the patients are interchangeable, and shuffling all 84 of them shows how much the clusters would differ by chance. No standard error has to be estimated.
# - The interval must also be right when the ICC is above 0, however the investigators differ. So its jackknife estimates a standard error from just six values, one for each investigator left out. That standard error is itself uncertain, and the interval is widened to allow for it.
#
# The `robust` interval spans both this jackknife interval and the `score` interval. The score interval alone stays above 0 here, and it is the jackknife that reaches below.
#
# So use the test to say *whether* there is clustering, and the interval to say *how much* there may be. Here we would report evidence of clustering, of very uncertain size.
#
# One caution applies to comparing the two *arms*. The design effect (11) is right when each cluster belongs to one arm, as in lesson 4.
# Here every investigator treated both arms, so it is better to compare the arms within each investigator. Exercise 5 shows why.
#
# ## Your own data
#
# Set `file` and the names of its columns in the parameters at the top, and run the lesson again. Two layouts are usual.
#
# | A row for each | Set |
# |---|---|
# | member | `outcome` to the column of categories, and `cluster` to the column of cluster labels |
# | cluster | `counts` to a list of the columns of counts, one for each level |
#
# If the categories are coded as numbers, set `kind = "categorical"`. If the clusters belong to arms, set `group`. With no file, the example is the skin trial's drug arm.
#
# If you have the table of Miller and Landis, give it the columns `arm`, `investigator`, `worse`, `slight` and `cured`, and set only `trial_file`.
# The [replication](replications/choi_landis.ipynb#if-you-have-the-real-table) takes the same parameter, and sets your results beside the printed ones.

# %%
example = {"file": skin.query("arm == 'drug'"), "counts": LEVELS}
columns = dict(outcome=outcome, cluster=cluster, counts=counts, members=members, size=size)
columns |= dict(group=group, kind=kind)
if trial_file and not file:
    columns = {"counts": ["worse", "slight", "cured"], "group": "arm"}
mine = lesson.own_data(file or trial_file, **columns, example=example, kinds=["categorical"])


# %% tags=["hide-input"]
# Say what the overall ICC means, and show each level's.
def verdict(low, high):
    if low > 0:
        return (
            "It lies above 0, so members of a cluster agree more often than chance would make them."
        )
    if high < 0:
        return (
            "It lies below 0, so members of a cluster agree less often than chance would make them."
        )
    return "It includes 0, so it does not rule out that members are independent."


def describe(fit):
    try:
        low, high = fit.confidence_interval(1 - alpha, "robust")
        interval = (
            f"The {100 * (1 - alpha):g}% `robust` interval runs from **{low:z.3f}** to "
            f"**{high:z.3f}**. {verdict(low, high)}"
        )
    except ValueError as problem:
        interval = f"There is no interval. {lesson.literal(problem)}"
    if fit.estimate > 0:
        meaning = (
            f"So agreement within clusters is {fit.estimate:.1%} of the way from chance to "
            f"certainty, and the design effect is {fit.design_effect:.2f}."
        )
    else:
        meaning = "So, in this sample, agreement within clusters is no higher than chance."
    return f"The overall ICC is **{fit.estimate:z.3f}**. {meaning} {interval}"


my_levels = {}
if mine:
    grouped = "group" in mine.columns
    for label, my_fit in (mine.fit.by_group if grouped else {"": mine.fit}).items():
        lesson.say((f"**Group {lesson.literal(label)}.** " if grouped else "") + describe(my_fit))
        estimates, errors = my_fit.level_correlations, my_fit.level_standard_errors
        my_levels[label] = pd.DataFrame(
            {"within-level ICC": np.diag(estimates), "SE": np.diag(errors)}, estimates.index
        )
    lesson.say(
        "The table gives each level's own ICC, with its standard error by (9). "
        "Read it with care for a level that occurs in only a few clusters."
    )
    my_table = pd.concat(my_levels) if grouped else my_levels[""]
my_table.round(3) if my_levels else None

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: three investigators by hand
#
# Three investigators see three patients each. Their counts of (worse, slight, cured) are (2, 1, 0), (0, 3, 0) and (1, 0, 2).
#
# With pencil and paper, find the share of ordered pairs within clusters that agree, and then the overall direct estimate from (7). Call them `agreement` and `by_direct`, and give three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
agreement = (2 + 6 + 2) / 18
chance = (3**2 + 4**2 + 2**2) / 9**2
by_direct = (agreement - chance + (1 - agreement) / 9) / (1 - chance - 18 * (1 - agreement) / 9**2)
assert np.isclose(by_direct, direct(np.array([[2, 1, 0], [0, 3, 0], [1, 0, 2]]))[1])
print(f"{agreement:.4f}, {by_direct:.4f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(agreement, 0.5556, tolerance=0.001, hint="A count of y gives y(y - 1) agreeing pairs.")

# %% tags=["check"]
# Check your answer.
check(by_direct, 0.4545, tolerance=0.001, hint="Add each bracket of (7) over the levels first.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# There are $H = 3 \cdot 3 \cdot 2 = 18$ ordered pairs, of which $2 + 6 + 2 = 10$ agree, so $\sum_h \hat\delta_{hh} = 5/9$. The totals 3, 4 and 2 give $\sum_h \hat\pi_h^2 = 29/81$. Then
#
# $$
# \hat\rho = \frac{5/9 - 29/81 + (4/9)/9}{52/81 - 18\,(4/9)/81} = \frac{20}{44} = 0.455.
# $$
#
# </details>

# %% [markdown]
# ### Exercise 2: the diagonal fixes the rest
#
# Show that every row of the matrix $C$ in (1) adds up to zero. Deduce that, with three levels, the within-level correlations determine the between-level ones.
#
# If $\pi = (0.2, 0.3, 0.5)$ and the within-level correlations are 0.30, 0.05 and 0.20, what is $\rho_{13}$? Call it `rho_13`, and give three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
c_11, c_22, c_33 = 0.30 * 0.16, 0.05 * 0.21, 0.20 * 0.25
rho_13 = (c_22 - c_11 - c_33) / 2 / np.sqrt(0.16 * 0.25)
print(f"{rho_13:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(
    rho_13, -0.21875, tolerance=0.001, hint="Work with covariances: three row sums, three unknowns."
)

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The second member must be at some level, so $\sum_{h'} \delta_{hh'} = \pi_h$, and $\sum_{h'} C_{hh'} = \pi_h - \pi_h \cdot 1 = 0$.
#
# Add rows 1 and 3, subtract row 2, and use the symmetry of $C$. This leaves $C_{11} + C_{33} - C_{22} + 2C_{13} = 0$, so
#
# $$
# \begin{aligned}
# \rho_{13} &= \frac{C_{22} - C_{11} - C_{33}}{2\sigma_1\sigma_3} \\
# &= \frac{0.0105 - 0.048 - 0.05}{2 \cdot 0.4 \cdot 0.5} = -0.219.
# \end{aligned}
# $$
#
# With four levels there are six unknowns and only four equations, so the between-level correlations then say something new.
#
# </details>

# %% [markdown]
# ### Exercise 3: how unequal would the clusters have to be?
#
# The corrected statistic 2.75 uses the mean size, since the real sizes are unknown. Show that $Q/N = \bar n\,(1 + \mathrm{CV}^2)$, where $\bar n = N/k$, and CV is the sizes' standard deviation (with divisor $k$) over their mean.
#
# With $\rho = 0.223$, $\bar n = 107/9$ and an unadjusted $z$ of 5.12, at what CV does the adjusted statistic fall to 1.96? Call it `critical_cv`, and give three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
weighted_size = 1 + ((5.12 / 1.96) ** 2 - 1) / 0.223
critical_cv = np.sqrt(weighted_size / (107 / 9) - 1)
print(f"Q/N = {weighted_size:.1f}, CV = {critical_cv:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(critical_cv, 1.132, tolerance=0.005, hint="Find the design effect first, then Q/N from (11).")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The sizes' variance is $Q/k - \bar n^2$, so $Q/k = \bar n^2(1 + \mathrm{CV}^2)$. Divide by $\bar n = N/k$.
#
# The statistic falls to 1.96 when $D = (5.12/1.96)^2 = 6.82$, which by (11) needs $Q/N = 27.1$, or a CV of 1.13. The sizes' standard deviation would have to exceed their mean,
# so the conclusion does not depend on the use of the mean size.
#
# </details>

# %% [markdown]
# ### Exercise 4: when the overall ICC misleads
#
# Suppose that a patient is `slight` with chance 0.6 under every investigator. The other patients are `cured` with a chance that differs between investigators, and is uniform on 0 to 1 (so its variance is 1/12). The rest are `worse`.
#
# Find the matrix $C$. For clusters of 12, what design effect does the overall ICC give, and what is the true design effect of the score $(-1, 0, 1)$? Call them `overall_effect` and `score_effect`, and give two decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
shared = 0.4**2 / 12
overall_effect = 1 + 11 * 2 * shared / (0.16 + 0.24 + 0.16)
score_effect = 1 + 11 * 4 * shared / 0.4
print(f"{overall_effect:.2f}, {score_effect:.2f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(overall_effect, 1.524, tolerance=0.01, hint="C holds the covariances of a cluster's chances.")

# %% tags=["check"]
# Check your answer.
check(score_effect, 2.467, tolerance=0.01, hint="Remember the covariance of worse with cured.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The chances of `worse` and `cured` each have the mean 0.2 and the variance $0.4^2/12 = 1/75$, and they move in opposite directions. So $C_{11} = C_{33} = 1/75$ and $C_{13} = -1/75$, while every entry for `slight` is 0.
#
# The overall ICC is $(2/75)/(0.16 + 0.24 + 0.16) = 0.048$, for a design effect of 1.52.
# But two scores have the covariance $C_{11} + C_{33} - 2C_{13} = 4/75$, and one score has the variance 0.4. So the score's ICC is 0.133, and its design effect is 2.47.
#
# The paper's correction would use too small a variance here, however many investigators there were. The safer test uses the right one.
#
# </details>

# %% [markdown]
# ### Exercise 5: when every clinic treats both arms
#
# `iccpy.load_dataset("topical_cream")` holds a trial in eight clinics (Beitler and Landis 1985). Each gave some patients a cream and others a control, and counted the favourable responses.
#
# Estimate the standard error of the cream's effect in two ways, to three decimals. For `unpaired_error`, use `iccpy.compare_proportions` with `group="arm"`, which treats the arms as independent and adds their variances (11).
# For `paired_error`, subtract the control's proportion from the cream's within each clinic, and find the standard error of the mean of those eight differences. Why do the two differ so much?

# %% tags=["solution"]
### BEGIN SOLUTION
cream = iccpy.load_dataset("topical_cream")
unpaired = iccpy.compare_proportions(cream, "favourable", "clinic", size="size", group="arm")
unpaired_error = unpaired.standard_error
cream["share"] = cream["favourable"] / cream["size"]
by_clinic = cream.pivot(index="clinic", columns="arm", values="share")
paired_error = (by_clinic["drug"] - by_clinic["control"]).sem()
assert paired_error < unpaired_error / 2
print(f"{unpaired_error:.4f}, {paired_error:.4f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(unpaired_error, 0.1623, tolerance=0.001, hint="The result has a `standard_error`.")

# %% tags=["check"]
# Check your answer.
check(paired_error, 0.0633, tolerance=0.001, hint="Divide the differences' SD by the root of 8.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The paired standard error is less than half of the other. The clinics differ greatly, but a clinic with good results has them in both arms, so subtracting within a clinic removes most of that variation.
#
# A design effect belongs to a particular comparison. Clustering harms comparisons between clusters, and can help comparisons within them.
#
# </details>

# %% [markdown]
# ## References
#
# - Choi, J. W. and Landis, J. R. A paper on correlations within and between the levels of clustered categorical data. The copy we read has no title or year.
#   Our [replication](replications/choi_landis.ipynb) checks every figure in it.
#
# We have not read the following, and cite them as others do. [The data's notes](../data/README.md) say where we found the counts.
#
# - Beitler, P. J. and Landis, J. R. (1985). A mixed-effects model for categorical data. *Biometrics* 41, 991-1000.
# - Landis, J. R. and Koch, G. G. (1977). A one-way components of variance model for categorical data. *Biometrics* 33, 671-679.
# - Miller, M. E. and Landis, J. R. (1991). Generalized variance component models for clustered categorical response variables. *Biometrics* 47, 33-44.
# - Stanish, W. M., Gillings, D. B. and Koch, G. G. (1978). *Biometrics* 34, 305-317.
