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
# # Intervals for families of unequal size
#
# Brothers and sisters resemble one another, and the intraclass correlation (ICC) says how much.
# But a study has only so many families, some with two children and some with seven. Another sample of families would give another answer.
#
# **How far from the true ICC might our estimate be?**
#
# A confidence interval answers that question. Bhandary and Fujiwara (2009) propose two, and we shall derive both, along with a third that is older. By the end you will be able to
#
# - estimate an ICC from families of different sizes;
# - build an interval in two ways, from a standard error and from a *pivot*;
# - judge an interval by simulation, and say why the shortest is not always the best.
#
# **Before you start.** You need [lesson 0](00_start_here.ipynb) and the normal distribution. One section uses derivatives. The [glossary](../docs/glossary.md) collects the terms.

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders
from iccpy.summaries import Measurements

# %% [markdown]
# The next cell holds the settings. Leave them as they are on a first reading.

# %% tags=["parameters"]
seed = 2009  # fixes the random numbers
replicates = 3000  # how many studies each simulation draws
confidence_level = 0.95
figure_dir = None  # a folder in which to save the figures

# For the section "Your own data", which explains them:
file = None
outcome = None
cluster = None
members = None
group = None
size = None
counts = None
kind = None

# %% tags=["hide-input"]
# Show a notice if the settings are not those that the text describes.
as_written = lesson.check_parameters(
    globals(), quoted={"seed": 2009, "replicates": 3000, "confidence_level": 0.95}
)
BLUE, ORANGE = plot.COLORS[:2]

# %% [markdown]
# ## The data
#
# We return to the families of lesson 0. *Pattern intensity* is a score for the ridges on the soles of the feet, and the paper gives it for 49 children in 14 families. It takes them from Srivastava and Katapa (1986).

# %%
feet = iccpy.load_dataset("soles_of_feet")
families = {label: rows["intensity"].to_numpy() for label, rows in feet.groupby("family")}

# %% tags=["hide-input"]
# Draw every child's score, family by family.
fig, ax = plot.subplots()
order = sorted(families, key=lambda label: families[label].mean())
for place, label in enumerate(order):
    scores = pd.Series(families[label])
    ties = scores.groupby(scores)
    offset = 0.15 * (ties.cumcount() - (ties.transform("size") - 1) / 2)
    (dots,) = ax.plot(place + offset, scores, "o", color=BLUE, zorder=3)
    bars = ax.hlines(scores.mean(), place - 0.42, place + 0.42, color=ORANGE)
ax.set(xticks=range(14), xticklabels=order, xlabel="Family", ylabel="Pattern intensity")
ax.legend([dots, bars], ["child", "family mean"], loc="upper left")
plot.show(
    fig,
    "01_families",
    caption="The 14 families, in order of their means. Siblings with the same score are drawn side by side.",
    alt="Dot plot of 49 children's scores by family. Family means rise from 2 to 6. Most families are tightly bunched, but families 7 and 8 spread widely.",
    folder=figure_dir,
)

# %% [markdown]
# The bars differ from one another, which is variation *between* families. The dots differ from their own bar, which is variation *within* families. The ICC is the share of all the variation that lies between families.
#
# ## The model
#
# Think of a child's score as reached in two steps. Start at the mean of the whole population. Take one step that the whole family shares, and then a second that is the child's alone.

# %% tags=["hide-input"]
# Draw the model for three imaginary families.
fig, ax = plot.subplots(height=3.2)
ax.axhline(0, color="0.3", linestyle="--", linewidth=1)
imaginary = [(-1.3, [0.6, -0.5]), (1.5, [-0.6, 0.3, 1.2]), (-0.5, [-0.8, 0.9, -0.4, 0.3])]
for place, (effect, errors) in zip([0, 1.4, 3.3], imaginary, strict=True):
    across = place + np.linspace(-0.1, 0.4, len(errors))
    ax.hlines(effect, place - 0.4, place + 0.5, color=ORANGE)
    arrow = {"arrowstyle": "-|>", "color": ORANGE, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (place - 0.3, effect), (place - 0.3, 0), arrowprops=arrow)
    ax.vlines(across, effect, effect + np.array(errors), color=BLUE, linewidth=1.2)
    ax.plot(across, effect + np.array(errors), "o", color=BLUE, markersize=6)
ax.text(1.05, 0.75, "family effect, $b_i$", color=ORANGE, ha="right", va="center")
ax.text(1.86, 2.05, "child's own deviation, $e_{ij}$", color=BLUE, va="center")
ax.text(1.86, 2.75, "score, $y_{ij}$", va="center")
ax.text(1.6, -0.15, r"population mean, $\mu$", va="top")
ax.set_xticks([0.05, 1.45, 3.35], ["family 1", "family 2", "family 3"])
ax.set(yticks=[], ylabel="Score", ylim=(-2.2, 3.1))
ax.grid(False)
plot.show(
    fig,
    "01_model",
    caption="The model, for three imaginary families. Siblings are alike because they share the orange step.",
    alt="A dashed line marks the population mean. For each of three families an orange arrow leads up or down to the family's level, and blue lines lead from that level to each child's score.",
    folder=figure_dir,
)

# %% [markdown]
# In symbols, the score of child $j$ in family $i$ is
#
# $$
# y_{ij} = \mu + b_i + e_{ij}. \tag{1}
# $$
#
# We assume that all the $b_i$ and $e_{ij}$ are independent and normal, with mean 0. The $b_i$ have the *between-family variance* $\sigma_b^2$, and the $e_{ij}$ have the *within-family variance* $\sigma_w^2$.
#
# One child's score has the *total variance* $\sigma^2 = \sigma_b^2 + \sigma_w^2$, and two siblings have the covariance $\sigma_b^2$. As lesson 0 showed, the ICC is both their correlation and the share
#
# $$
# \rho = \frac{\sigma_b^2}{\sigma^2} = 1 - \frac{\sigma_w^2}{\sigma^2}. \tag{2}
# $$
#
# So we can also write the two variances as $\sigma_b^2 = \sigma^2\rho$ and $\sigma_w^2 = \sigma^2(1 - \rho)$.
#
# There are $k$ families, with $n_i$ children in family $i$ and $N$ children in all. Here $k = 14$ and $N = 49$, so the mean family size is $\bar n = N/k = 3.5$.
#
# ## Making siblings independent
#
# The usual formulas of statistics are for independent observations, and siblings' scores are not independent. Our first job is to rewrite each family's scores as numbers that are.
#
# ### Two children
#
# Take a family with two scores, $y_1$ and $y_2$. Replace them by their sum and their difference, each divided by $\sqrt 2$:
#
# $$
# u_1 = \frac{y_1 + y_2}{\sqrt 2}, \qquad u_2 = \frac{y_1 - y_2}{\sqrt 2}.
# $$
#
# Nothing is lost, since we could get the scores back from $u_1$ and $u_2$. But look at what happens to the correlation.

# %% tags=["hide-input"]
# Simulate 300 pairs of siblings, and draw them before and after the transformation.
pairs = np.random.default_rng(seed).multivariate_normal(
    [0, 0], [[1, 0.8], [0.8, 1]], 300, method="cholesky"
)
transformed = pairs @ linalg.helmert(2, full=True).T
fig, (left, right) = plot.subplots(1, 2, height=3.7)
for ax, points in (left, pairs), (right, transformed):
    ax.plot(*points.T, ".", color=BLUE, alpha=0.6)
    ax.set(xlim=(-4.5, 4.5), ylim=(-4.5, 4.5), aspect="equal")
left.axline((0, 0), slope=1, color=ORANGE, linewidth=1)
right.axhline(0, color=ORANGE, linewidth=1)
left.set(title="The scores are correlated", xlabel="First child, $y_1$")
left.set_ylabel("Second child, $y_2$")
right.set(title="Their sum and difference are not", xlabel="Scaled sum, $u_1$")
right.set_ylabel("Scaled difference, $u_2$")
plot.show(
    fig,
    "01_two_children",
    caption="300 simulated families of two, with an ICC of 0.8. Each dot is a family, and on the orange line the two children have the same score. The transformation measures along that line and across it.",
    alt="Two scatter plots. On the left a narrow cloud rises along the diagonal. On the right the same cloud lies flat along the horizontal axis, with no trend.",
    folder=figure_dir,
)

# %% [markdown]
# The cloud keeps its shape but loses its tilt. To see why, split the covariance of the sum and the difference into its four terms:
#
# $$
# \begin{aligned}
# &\operatorname{Cov}(y_1 + y_2,\; y_1 - y_2) \\
# &\quad = \operatorname{Var}(y_1) - \operatorname{Cov}(y_1, y_2) \\
# &\qquad + \operatorname{Cov}(y_2, y_1) - \operatorname{Var}(y_2).
# \end{aligned}
# $$
#
# The two covariances cancel, and so do the two variances. So $u_1$ and $u_2$ are uncorrelated, whatever $\rho$ may be.
#
# Uncorrelated variables are not always independent. But ours are weighted sums of the same independent normal variables, the $b_i$ and $e_{ij}$. Such sums are called *jointly normal*, and a standard theorem says that they are independent whenever they are uncorrelated.
#
# The difference has a second virtue. By (1), $y_1 - y_2 = e_1 - e_2$, because $\mu$ and the family effect cancel. That has the variance $2\sigma_w^2$, so $u_2$ has the variance $\sigma_w^2$. **Differences between siblings measure the within-family variance, and nothing else.**
#
# ### Any number of children
#
# *Helmert's transformation* does the same for $n$ children. It forms their sum, then compares child 2 with child 1, then child 3 with the first two, and so on.
#
# Each new number is a weighted sum of the scores. Here are the weights for four children, one row for each new number. We call this table of weights the matrix $H$.

# %%
H = linalg.helmert(4, full=True)
pd.DataFrame(H, ["u1", "u2", "u3", "u4"], ["y1", "y2", "y3", "y4"]).round(3)

# %% [markdown]
# In each row the squared weights add to 1, which was the purpose of the $\sqrt 2$ above. And if you multiply any two rows entry by entry, the products add to 0. A matrix with these two properties is called *orthogonal*.
#
# Let us apply it to family 13. In Python, `H @ y` computes all four weighted sums.

# %%
y = families[13]
u = H @ y
print("scores y:     ", y)
print("transformed u:", u.round(3))

# %% [markdown]
# The first entry is $\sqrt n$ times the family's mean $\bar y$, here $2 \times 3.25$. The other $n - 1$ entries are *contrasts*: their weights add to 0, so $\mu + b_i$ cancels from them, as it did from $y_1 - y_2$.
#
# Just as with two children, **all $n$ entries are independent, and each contrast is normal with mean 0 and variance $\sigma_w^2$.** Both follow from the two properties of $H$.
#
# Call the weights of one row $c_j$. A contrast is then $\sum_j c_j e_j$, a sum of independent terms, so its variance is $\sigma_w^2 \sum_j c_j^2$. That is $\sigma_w^2$, because the squared weights add to 1.
#
# Now take any other row, with weights $d_j$. Each $e_j$ is correlated only with itself, so the two entries have the covariance $\sigma_w^2 \sum_j c_j d_j$. That is 0, because the products add to 0.
#
# We need one more property. In the picture of two children, every dot kept its distance from the origin, so by Pythagoras $u_1^2 + u_2^2 = y_1^2 + y_2^2$.
# Every orthogonal matrix keeps the sum of squares in this way: $\sum_j u_j^2 = \sum_j y_j^2$. Subtract $u_1^2 = n\bar y^2$ from both sides:
#
# $$
# u_2^2 + \dots + u_n^2 = \sum_j y_j^2 - n\bar y^2 = \sum_j (y_j - \bar y)^2 .
# $$
#
# So the familiar sum of squares about the mean is really a sum of $n - 1$ *independent* squares.

# %%
print("sum of squared contrasts:     ", (u[1:] ** 2).sum().round(4))
print("sum of squares about the mean:", ((y - y.mean()) ** 2).sum())

# %% [markdown]
# ### Two facts
#
# The rest of the lesson rests on two facts, one about the contrasts and one about the means.
#
# **The first fact.** Each family has one contrast fewer than it has children, so there are $N - k$ contrasts in all. Their squares add up to the *sum of squares within families*,
#
# $$
# \mathrm{SSW} = \sum_i \sum_j (y_{ij} - \bar y_i)^2,
# $$
#
# where $\bar y_i$ is the mean of family $i$. Divided by $\sigma_w$, each contrast is a standard normal variable.
#
# A sum of $m$ squared independent standard normal variables has the *chi-squared distribution* with $m$ *degrees of freedom*, written $\chi^2_m$. So, reading $\sim$ as "has the distribution",
#
# $$
# \frac{\mathrm{SSW}}{\sigma_w^2} \sim \chi^2_{N-k}. \tag{3}
# $$
#
# **The second fact.** The family means are normal with mean $\mu$. They are independent of one another, and also of SSW, because a mean comes from $u_1$ and SSW from the contrasts.
#
# A family's mean contains the whole of $b_i$, but an average of $n_i$ of the $e_{ij}$, so
#
# $$
# \operatorname{Var}(\bar y_i) = \sigma_b^2 + \frac{\sigma_w^2}{n_i}. \tag{4}
# $$
#
# The second term shrinks as the family grows, but the first does not.

# %% tags=["hide-input"]
# Simulate the means of families of each size, with and without a family effect.
fig, axes = plot.subplots(1, 2, sharey=True, height=3.2)
many_sizes, size_grid = np.repeat(np.arange(1, 13), 25), np.linspace(1, 12, 100)
jitter = np.tile(np.linspace(-0.2, 0.2, 25), 12)
for ax, rho in zip(axes, (0, 0.5), strict=True):
    means = simulate.normal(rho, many_sizes).draw(1, rng=seed).means[0]
    two_sd = 2 * np.sqrt(rho + (1 - rho) / size_grid)
    ax.fill_between(size_grid, -two_sd, two_sd, color="0.9", linewidth=0)
    ax.plot(many_sizes + jitter, means, ".", color=ORANGE, markersize=3.5)
    ax.set(title=f"ICC {rho}", xlabel="Children in the family, $n_i$", xticks=range(2, 13, 2))
axes[0].set_ylabel(r"Family mean, $\bar y_i$")
plot.show(
    fig,
    "01_family_means",
    caption="The means of 300 simulated families, with a population mean of 0 and a total variance of 1. The grey band reaches two standard deviations each way, by (4).",
    alt="Two scatter plots of family mean against family size. At an ICC of 0 the spread narrows like a funnel as families grow. At an ICC of 0.5 it narrows only a little, and stays wide for the largest families.",
    folder=figure_dir,
)

# %% [markdown]
# Look at the left panel. **Family means differ even when the ICC is 0**, and those of small families most of all. Only the extra spread, seen in the right panel, is evidence of a family effect.
#
# Our two facts use only three numbers from each family: its size, its mean and its sum of squares. A `Measurements` object holds them. Here are the first five families.

# %%
data = Measurements.from_clusters(list(families.values()))
summary = {"size": data.sizes.astype(int), "mean": data.means, "sum of squares": data.squares}
pd.DataFrame(summary, pd.Index(families, name="family")).round(2).head()

# %% [markdown]
# ## Two estimators
#
# To estimate $\rho$ we need estimates of the two variances. The plan is to compute a quantity from the data, work out its *expected value* (its average over many studies, written $\operatorname{E}$), and set the two equal.
#
# The within-family variance is the easy one. Each of the $N - k$ squared contrasts has the expected value $\sigma_w^2$, and so does their average, the *mean square within*:
#
# $$
# \mathrm{MSW} = \frac{\mathrm{SSW}}{N - k}.
# $$
#
# In the code, `axis=-1` means "over the families". Written that way, a function serves for one study or for thousands of simulated ones at once.


# %%
def msw(study):
    return study.squares.sum(axis=-1) / (study.sizes - 1).sum(axis=-1)


print(f"MSW = {msw(data):.4f}")

# %% [markdown]
# The between-family variance must come from the spread of the family means. But should a family of seven count for more than a family of two? There are two common answers, and so two estimators.
#
# Give family $i$ a weight $w_i$, and let $\bar y_w = \sum_i w_i \bar y_i / \sum_i w_i$ be the weighted mean. Both estimators measure the spread by $\sum_i w_i (\bar y_i - \bar y_w)^2$, so we need the expected value of that sum.
#
# This would be easy if the distances were measured from $\mu$, because the expected value of a squared distance from $\mu$ is just a variance. The following identity rewrites the sum in that way:
#
# $$
# \begin{aligned}
# \sum_i w_i (\bar y_i - \bar y_w)^2 = {}& \sum_i w_i (\bar y_i - \mu)^2 \\
# & - \Big(\sum_i w_i\Big) (\bar y_w - \mu)^2.
# \end{aligned} \tag{5}
# $$
#
# Try it with two means, 2 and 6, weights of 1, and $\mu = 3$. Then $\bar y_w = 4$. The left side is $4 + 4 = 8$, and the right side is $(1 + 9) - 2 \times 1 = 8$.
#
# To prove it, write $\bar y_i - \mu = (\bar y_i - \bar y_w) + (\bar y_w - \mu)$, square, and add with the weights. The cross term drops out, because $\sum_i w_i(\bar y_i - \bar y_w) = 0$.
#
# The proof works for any number $\mu$, and the term subtracted is never negative. So (5) also shows that *a weighted sum of squares is smallest about the weighted mean*, which we shall use later.
#
# ### The ANOVA estimator: every child counts once
#
# Take $w_i = n_i$, so that $\bar y_w$ is the mean $\bar y$ of all the children. The left side of (5), divided by $k - 1$, is the *mean square between*:
#
# $$
# \mathrm{MSB} = \frac{1}{k-1}\sum_i n_i (\bar y_i - \bar y)^2 .
# $$
#
# Now take expected values on the right side of (5). By (4), its first term gives
#
# $$
# \sum_i n_i \operatorname{Var}(\bar y_i) = \sum_i (n_i\sigma_b^2 + \sigma_w^2) = N\sigma_b^2 + k\sigma_w^2 .
# $$
#
# Its second term gives $N \operatorname{Var}(\bar y)$. The overall mean is a sum of the independent pieces $(n_i/N)\,\bar y_i$, whose variances add. With $Q = \sum_i n_i^2$,
#
# $$
# \begin{aligned}
# N \operatorname{Var}(\bar y) &= N \sum_i \frac{n_i^2}{N^2} \Big(\sigma_b^2 + \frac{\sigma_w^2}{n_i}\Big) \\
# &= \frac{Q}{N}\sigma_b^2 + \sigma_w^2 .
# \end{aligned}
# $$
#
# Subtract the second from the first, and divide by $k - 1$:
#
# $$
# \operatorname{E}[\mathrm{MSB}] = \sigma_w^2 + n_0\,\sigma_b^2, \qquad n_0 = \frac{N - Q/N}{k-1}.
# $$
#
# The number $n_0$ is a typical family size. If every family has $n$ children, it is exactly $n$.
#
# So $(\mathrm{MSB} - \mathrm{MSW})/n_0$ estimates $\sigma_b^2$, and adding MSW to it estimates $\sigma^2$. Their ratio is the analysis of variance (ANOVA) estimator of lesson 0:
#
# $$
# \hat\rho_{\text{ANOVA}} = \frac{\mathrm{MSB} - \mathrm{MSW}}{\mathrm{MSB} + (n_0 - 1)\,\mathrm{MSW}}. \tag{6}
# $$

# %%
n, k, N = data.sizes, data.n_clusters, data.sizes.sum()
msb = (n * (data.means - np.average(data.means, weights=n)) ** 2).sum() / (k - 1)
n0 = (N - (n**2).sum() / N) / (k - 1)
anova = (msb - msw(data)) / (msb + (n0 - 1) * msw(data))
print(f"MSB = {msb:.4f}, n0 = {n0:.4f}, ANOVA estimate = {anova:.4f}")

# %% [markdown]
# ### Srivastava's estimator: every family counts once
#
# The paper uses the estimator of Srivastava (1984), which takes $w_i = 1$. The left side of (5), divided by $k - 1$, is then $S^2$, the ordinary sample variance of the family means.
#
# It helps to rewrite (4) in terms of the total variance. Since $\sigma_b^2 = \sigma^2 - \sigma_w^2$,
#
# $$
# \operatorname{Var}(\bar y_i) = \sigma^2 - a_i\,\sigma_w^2, \qquad a_i = 1 - \frac{1}{n_i}.
# $$
#
# So $a_i$ is the share of the within-family variance that averaging removes: a half for two children, and three quarters for four. Write $\bar a$ for its average over the families.
#
# Write $v = \sigma^2 - \bar a\,\sigma_w^2$ for the average of these $k$ variances, and again take expected values on the right side of (5).
#
# - The first term gives the sum of the variances, which is $kv$.
# - The second gives $k\operatorname{Var}(\bar y_w)$. Here $\bar y_w$ is the sum of the means divided by $k$, so its variance is $kv/k^2$, and the term gives $v$.
#
# Subtract, and divide by $k - 1$:
#
# $$
# \operatorname{E}[S^2] = \frac{kv - v}{k - 1} = \sigma^2 - \bar a\,\sigma_w^2 .
# $$
#
# On average, $S^2$ falls short of the total variance by $\bar a\,\sigma_w^2$. We estimate that amount, add it back, and use (2):
#
# $$
# \hat\sigma^2 = S^2 + \bar a\,\mathrm{MSW}, \qquad \hat\rho = 1 - \frac{\mathrm{MSW}}{\hat\sigma^2}. \tag{7}
# $$


# %%
def total_variance(study):
    a_bar = (1 - 1 / study.sizes).mean(axis=-1)
    return study.means.var(axis=-1, ddof=1) + a_bar * msw(study)


def srivastava(study):
    return 1 - msw(study) / total_variance(study)


# %%
estimate = srivastava(data)
print(f"S² = {data.means.var(ddof=1):.4f}, a_bar = {(1 - 1 / n).mean():.4f}")
print(f"total variance = {total_variance(data):.4f}, Srivastava's estimate = {estimate:.4f}")

# %% [markdown]
# The two estimators agree that about half of the variance lies between families. From here on we follow the paper, and $\hat\rho$ is Srivastava's estimate.
#
# > **If you have the paper beside you.** It prints 0.8118 for these data. Its formula gives 0.4923, as the authors themselves print in their paper of 2014. [The replication](replications/bhandary_fujiwara_2009.ipynb#the-estimate) has the details, and the [table of notation](../docs/notation.md) translates the paper's symbols.
#
# ## The Z interval
#
# How much would $\hat\rho$ change if we studied 14 other families? We cannot repeat the study, but a computer can. It draws scores from model (1) with a true ICC that we choose, and estimates that ICC from each simulated study.

# %%
model = simulate.normal(icc=0.5, sizes=n)
estimates = srivastava(model.draw(replicates, rng=seed))
print(f"standard deviation of the estimates: {estimates.std():.2f}")

# %% tags=["hide-input"]
# Draw those estimates, and the estimates from studies ten times as large.
larger = srivastava(simulate.normal(0.5, np.tile(n, 10)).draw(replicates, rng=seed))
fig, axes = plot.subplots(1, 2, sharex=True, height=3)
grid = np.linspace(-0.3, 1, 261)
for ax, values, title in zip(axes, (estimates, larger), ("14", "140"), strict=True):
    ax.hist(values, grid[::4], density=True, color=BLUE, alpha=0.45)
    ax.plot(grid, stats.norm.pdf(grid, values.mean(), values.std() or 1), color=ORANGE)
    ax.axvline(0.5, color="black", linestyle="--", linewidth=1)
    ax.set(title=f"Studies of {title} families", xlabel=r"Estimate, $\hat\rho$", yticks=[])
axes[0].set_ylabel("How often")
plot.show(
    fig,
    "01_estimates",
    caption="Estimates from simulated studies in which the true ICC is 0.5 (dashed). Each orange curve is a normal distribution with the same mean and standard deviation as the estimates.",
    alt="Two histograms. With 14 families the estimates run from about 0 to 0.85, with a long tail to the left. With 140 families they run from about 0.35 to 0.65, and the normal curve fits closely.",
    folder=figure_dir,
)

# %% [markdown]
# With 14 families, a true ICC of 0.5 can easily give an estimate of 0.2 or 0.7. With 140 the estimates are much closer to the truth, and their distribution is nearly normal.
#
# That suggests an interval. Suppose that $\hat\rho$ is normal about $\rho$, with some variance $V$. Then in 95% of studies it lies within $1.96\sqrt V$ of $\rho$, and in just those studies the interval
#
# $$
# \hat\rho \pm z\sqrt{V} \tag{8}
# $$
#
# contains $\rho$, if we take $z = 1.96$. This is the paper's *Z interval*, and $\sqrt V$ is the *standard error* of the estimate.
#
# For another *confidence level*, written $1 - \alpha$, take $z$ to be the $1 - \alpha/2$ quantile of the standard normal distribution. (The $p$ *quantile* is the value that has probability $p$ below it.) All that we lack is a formula for $V$.
#
# ### The delta method
#
# By (7), the estimate is a function of two random quantities:
#
# $$
# \hat\rho = f(S^2, \mathrm{MSW}), \qquad f(s, t) = 1 - \frac{t}{s + \bar a\,t}.
# $$
#
# If $f$ were a straight line, its variance would be easy: multiplying a variable by a slope $c$ multiplies its variance by $c^2$. It is not straight. But in a large study $S^2$ and MSW stay close to their expected values, and over a short range a smooth curve is close to its tangent line.

# %% tags=["hide-input"]
# Draw f and its tangent in each argument, for 140 families with total variance 1 and ICC 0.5.
a_bar = (1 - 1 / n).mean()
s0, t0 = 1 - a_bar * 0.5, 0.5
s_grid, t_grid = np.linspace(0.2, 1.3, 100), np.linspace(0.1, 1.2, 100)
s_sd = np.sqrt(2 * ((1 - 0.5 * (1 - 1 / n)) ** 2).mean() / (10 * k))
t_sd = np.sqrt(2 * t0**2 / (10 * (N - k)))
panels = [
    (s_grid, 1 - t0 / (s_grid + a_bar * t0), s0, t0, s_sd, "Variance of the family means, $S^2$"),
    (t_grid, 1 - t_grid / (s0 + a_bar * t_grid), t0, -s0, t_sd, "Mean square within, MSW"),
]
fig, axes = plot.subplots(1, 2, sharey=True, height=3.2)
for ax, (grid, curve, centre, slope, sd, label) in zip(axes, panels, strict=True):
    ax.plot(grid, curve, label="$f$")
    ax.plot(grid, 0.5 + slope * (grid - centre), "--", label="tangent line")
    ax.axvspan(centre - 2 * sd, centre + 2 * sd, color="0.9", zorder=0, label="usual range")
    ax.plot(centre, 0.5, "o", color="black")
    ax.set_xlabel(label)
axes[0].set_ylabel(r"Estimate, $\hat\rho$")
axes[1].legend()
plot.show(
    fig,
    "01_delta_method",
    caption="How the estimate depends on each quantity when the other is held at its expected value. The dot marks both expected values, for a true ICC of 0.5 and a total variance of 1. In about 95% of studies of 140 families the quantity falls in the grey band, where the curve and its tangent are nearly the same.",
    alt="Two panels. The estimate rises along a curve as the variance of the family means grows, and falls along a curve as MSW grows. In each panel a dashed tangent line matches the curve within a grey band, and parts from it outside.",
    folder=figure_dir,
)

# %% [markdown]
# Replacing a curve by its tangent to find a variance is called the *delta method*; [a primer](primer_delta_method.ipynb) gives more examples.
#
# At the dot, both quantities equal their expected values, and the estimate equals the true $\rho$. When either moves away, the estimate changes by about the slope times the distance moved. With $f_s$ and $f_t$ for the slopes of the two tangents,
#
# $$
# \begin{aligned}
# \hat\rho - \rho \approx {}& f_s \cdot (S^2 - \operatorname{E}[S^2]) \\
# & + f_t \cdot (\mathrm{MSW} - \operatorname{E}[\mathrm{MSW}]).
# \end{aligned}
# $$
#
# The two terms are independent, by our second fact, so their variances add:
#
# $$
# V \approx f_s^2 \operatorname{Var}(S^2) + f_t^2 \operatorname{Var}(\mathrm{MSW}).
# $$
#
# We need two slopes and two variances, and we find them in four steps.
#
# **Step 1: choose the units.** The estimate is the same in any units, so we may take $\sigma^2 = 1$. Then $\sigma_w^2 = 1 - \rho$. The variance of a family's mean, which we call $\eta_i$ ("eta"), becomes
#
# $$
# \eta_i = 1 - (1-\rho)\,a_i .
# $$
#
# Write $\bar\eta$ for the average of the $\eta_i$, which is $1 - (1-\rho)\,\bar a$. The expected values of $S^2$ and MSW are now $s = \bar\eta$ and $t = 1 - \rho$. At that point the denominator of $f$ is $s + \bar a\,t = 1$.
#
# **Step 2: the slopes.** For $f_s$, differentiate $f$ with respect to $s$, treating $t$ as a constant. For $f_t$, do the reverse, with the quotient rule. Then put in the values from step 1:
#
# $$
# \begin{gathered}
# f_s = \frac{t}{(s + \bar a\,t)^2} = 1 - \rho, \\
# f_t = -\frac{(s + \bar a\,t) - \bar a\,t}{(s + \bar a\,t)^2} = -\bar\eta .
# \end{gathered}
# $$
#
# The signs match the picture. More spread between families raises the estimate, and more spread within them lowers it.
#
# **Step 3: the variances.** We use one standard result: if a normal variable has mean 0 and variance $v$, its square has variance $2v^2$.
#
# MSW is the average of $N - k = k(\bar n - 1)$ independent squared contrasts, and each contrast has $v = 1 - \rho$. Averaging divides the variance by their number:
#
# $$
# \operatorname{Var}(\mathrm{MSW}) = \frac{2(1-\rho)^2}{k(\bar n - 1)}.
# $$
#
# With many families, $S^2$ is nearly the average of the $k$ squares $(\bar y_i - \mu)^2$, which have $v = \eta_i$. Writing $\overline{\eta^2}$ for the average of the $\eta_i^2$,
#
# $$
# \operatorname{Var}(S^2) \approx \frac{1}{k^2}\sum_i 2\eta_i^2 = \frac{2\,\overline{\eta^2}}{k}.
# $$
#
# **Step 4: put them together.** Multiply each variance by its squared slope, add, and take out the common factor:
#
# $$
# V \approx \frac{2(1-\rho)^2}{k}\left[\,\overline{\eta^2} + \frac{\bar\eta^{\,2}}{\bar n - 1}\right]. \tag{9}
# $$
#
# The $k$ in the denominator says that four times as many families will halve the standard error. The formula contains the unknown $\rho$, so in practice we put $\hat\rho$ in its place.


# %%
def variance(sizes, rho):
    eta = 1 - (1 - rho) * (1 - 1 / sizes)  # one for each family
    bracket = (eta**2).mean() + eta.mean() ** 2 / (sizes.mean() - 1)
    return 2 * (1 - rho) ** 2 / len(sizes) * bracket


print(f"standard error = {np.sqrt(variance(n, estimate)):.2f}")

# %% [markdown]
# That is close to the standard deviation of our simulated estimates, and it took no simulation. Now we can compute (8). In SciPy, `ppf` gives a quantile.


# %%
def z_interval(sizes, rho_hat, level):
    margin = stats.norm.ppf((1 + level) / 2) * np.sqrt(variance(sizes, rho_hat))
    return rho_hat - margin, rho_hat + margin


low, high = z_interval(n, estimate, confidence_level)
print(f"Z interval: {low:.3f} to {high:.3f}")

# %% [markdown]
# > **Use (9), and not the paper's equation (2.4).** The printed formula has two misplaced squares, which make the variance too large. At a low ICC it can be more than twice the true value. [The replication](replications/bhandary_fujiwara_2009.ipynb#the-variance-as-printed) tests both formulas by simulation.
#
# ## The chi-squared interval
#
# The Z interval treats $\hat\rho$ as normal, and with 14 families its histogram was lopsided. The paper's second interval starts from a distribution that we know exactly.
#
# A *pivot* is a quantity, made from the data and the unknown parameter, whose distribution is known. You have met one: the $t$ statistic contains the unknown mean, but has the $t$ distribution whatever that mean is.
#
# Put $\sigma_w^2 = \sigma^2(1-\rho)$ into our first fact, (3), and we have a pivot that contains $\rho$:
#
# $$
# \frac{\mathrm{SSW}}{\sigma^2(1-\rho)} \sim \chi^2_{N-k}.
# $$

# %% tags=["hide-input"]
# Draw the pivot's distribution, and its middle part.
pivot_law = stats.chi2(N - k)
q_low, q_high = pivot_law.interval(confidence_level)
grid, middle = np.linspace(5, 75, 300), np.linspace(q_low, q_high, 200)
fig, ax = plot.subplots(height=2.6)
ax.plot(grid, pivot_law.pdf(grid))
ax.fill_between(middle, pivot_law.pdf(middle), color=BLUE, alpha=0.15, linewidth=0)
ax.text(34, 0.015, f"{100 * confidence_level:g}% of studies", ha="center")
ticks = [rf"$q_\mathrm{{low}}$ = {q_low:.1f}", rf"$q_\mathrm{{high}}$ = {q_high:.1f}"]
ax.set_xticks([q_low, q_high], ticks)
ax.set(xlabel="Value of the pivot", ylabel="How often", yticks=[], ylim=0)
plot.show(
    fig,
    "01_chi_squared",
    caption="The chi-squared distribution with 49 − 14 = 35 degrees of freedom. At the true ICC, the pivot usually falls in the shaded range.",
    alt="A hump-shaped curve that peaks near 33, with a slightly longer tail to the right. Its middle part, between two marked quantiles, is shaded.",
    folder=figure_dir,
)

# %% [markdown]
# A pivot lets us try out values of $\rho$. If a value puts the pivot far out in a tail, we reject it. The values that we do not reject form the interval.
#
# Let $q_{\text{low}}$ and $q_{\text{high}}$ be the $\alpha/2$ and $1 - \alpha/2$ quantiles. Then with probability $1 - \alpha$,
#
# $$
# q_{\text{low}} < \frac{\mathrm{SSW}}{\sigma^2(1-\rho)} < q_{\text{high}} .
# $$
#
# Take reciprocals, which reverses the order, and multiply by $\mathrm{SSW}/\sigma^2$:
#
# $$
# \frac{\mathrm{SSW}}{\sigma^2 q_{\text{high}}} < 1 - \rho < \frac{\mathrm{SSW}}{\sigma^2 q_{\text{low}}} .
# $$
#
# These limits contain $\sigma^2$, which we do not know, so the paper puts $\hat\sigma^2$ in its place. Now SSW is $(N-k)\,\mathrm{MSW}$, and by (7) $\mathrm{MSW}/\hat\sigma^2$ is $1-\hat\rho$. So $\mathrm{SSW}/\hat\sigma^2 = (N-k)(1-\hat\rho)$.
#
# Subtracting each part of the inequality from 1 reverses the order again, and gives the *chi-squared interval*:
#
# $$
# \begin{aligned}
# \text{from}\quad & 1 - \frac{(N-k)(1-\hat\rho)}{q_{\text{low}}} \\
# \text{to}\quad & 1 - \frac{(N-k)(1-\hat\rho)}{q_{\text{high}}}.
# \end{aligned} \tag{10}
# $$
#
# At 95%, for example, our lower limit is $1 - 35 \times (1 - 0.492)/20.6 \approx 0.14$.


# %%
def chi2_interval(sizes, rho_hat, level):
    degrees = (sizes - 1).sum()
    q_low, q_high = stats.chi2.interval(level, degrees)  # the two quantiles
    return 1 - degrees * (1 - rho_hat) / q_low, 1 - degrees * (1 - rho_hat) / q_high


low, high = chi2_interval(n, estimate, confidence_level)
print(f"chi-squared interval: {low:.3f} to {high:.3f}")

# %% [markdown]
# This is shorter than the Z interval, and the paper recommends it for that reason. But a short interval is good only if it contains the truth as often as it claims to.
#
# ### Does it work?
#
# An interval's *coverage* is the share of studies in which it contains the true value. The confidence level is the coverage that it promises. In a simulation we know the true value, so we can count.
#
# Below, each vertical line is the 95% chi-squared interval from one simulated study. About two of the forty should miss. **Raise the true ICC to 0.9, and count the misses. Then see whether more families help.**

# %% tags=["hide-input"]
# Simulate studies at every position of the sliders, and draw the first forty.
chi2_coverage = {}


def forty_studies(rho, n_families):
    sizes = np.tile(n, n_families // k)
    studies = simulate.normal(rho, sizes).draw(max(replicates, 40), rng=seed)
    low, high = chi2_interval(sizes, srivastava(studies), 0.95)
    covers = (low <= rho) & (rho <= high)
    chi2_coverage[rho, n_families] = covers.mean()
    sketch = Sketch({0: "", 1: "1", 20: "20", 40: "40", 41: ""}, [-0.5, 0, 0.5, 1], "Study", "ICC")
    sketch.lines(0, rho, 41, rho, width=1)
    for chosen, color, width in (covers, BLUE, 1.5), (~covers, ORANGE, 4):
        shown = np.flatnonzero(chosen[:40])
        sketch.lines(shown + 1, low[shown], shown + 1, high[shown], color, width)
    sketch.gauge(f"Coverage: {covers.mean():.0%} (promised: 95%)", covers.mean())
    sketch.caption = (
        f"The black line is the true ICC, {rho}. Intervals that miss it are thick and orange: "
        f"{(~covers[:40]).sum()} of these 40. Over {len(covers):,} simulated studies of "
        f"{n_families} families, the coverage is {covers.mean():.0%}."
    )
    return sketch


controls = {"True ICC": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], "Families": [14, 42, 140]}
sliders(forty_studies, controls, start=[0.3, 14])

# %% [markdown]
# At a high ICC the interval misses in more than a quarter of studies, and more families do not help. What went wrong?
#
# Every step of the derivation was exact but one: **we treated the estimate $\hat\sigma^2$ as if it were the true $\sigma^2$.** At a high ICC the total variance is mostly between families. Siblings then nearly repeat one another, so 49 children tell us little more about it than 14 would, and $\hat\sigma^2$ is far from certain.
#
# We can work out the damage. If $\sigma^2$ were known to be 1, the estimate would be $1 - \mathrm{MSW}$, and its variance would be $\operatorname{Var}(\mathrm{MSW})$. That is all the variance that the interval allows for.
#
# The true variance is (9). Divide it by $\operatorname{Var}(\mathrm{MSW}) = 2(1-\rho)^2/[k(\bar n - 1)]$, and we find that it is $R$ times as large, where
#
# $$
# R = (\bar n - 1)\,\overline{\eta^2} + \bar\eta^{\,2}. \tag{11}
# $$
#
# The number of families has cancelled, which is why more of them do not help.
#
# A variance $R$ times as large means a standard error $\sqrt R$ times as large. So in a large study the interval reaches only $z/\sqrt R$ true standard errors each way, where it should reach $z$. Its coverage is the chance that a standard normal variable lies within $\pm z/\sqrt R$.
#
# For families like ours, $R$ is below 1 at a low ICC, and the interval is longer than it needs to be. But as $\rho$ nears 1 so does every $\eta_i$, and $R$ nears $\bar n = 3.5$. Here is the coverage in that worst case.

# %%
reach = stats.norm.ppf((1 + confidence_level) / 2) / np.sqrt(3.5)
real = 2 * stats.norm.cdf(reach) - 1
print(f"promised coverage {confidence_level:.2f}, real coverage {real:.2f}")

# %% [markdown]
# ## An exact interval
#
# The chi-squared pivot failed because it had a second unknown in it, $\sigma^2$. We now build a pivot that has none. The paper does not use it, but our two facts are all that we need. The method is credited to Wald (1940).
#
# The idea is to compare the spread of the family means with the spread within families. Any candidate value of $\rho$ predicts the ratio of the two, and we can check that prediction against the data.
#
# Write $\theta$ ("theta") for the *variance ratio* $\sigma_b^2/\sigma_w^2$. By (2) it equals $\rho/(1-\rho)$, so to choose a candidate $\rho$ is to choose $\theta$. Taking the factor $\sigma_w^2$ out of (4) gives
#
# $$
# \operatorname{Var}(\bar y_i) = \sigma_w^2\Big(\theta + \frac{1}{n_i}\Big) = \frac{\sigma_w^2}{w_i}, \qquad w_i = \frac{n_i}{1 + n_i\theta}.
# $$
#
# These $w_i$ are our new weights, and **they depend on the candidate**. At $\rho = 0$, families of two and seven have the weights 2 and 7. At $\rho = 0.5$ we have $\theta = 1$, and the weights shrink to $2/3$ and $7/8$.
#
# If the candidate is right, $w_i(\bar y_i - \mu)^2$ has the expected value $\sigma_w^2$ for every family, large or small. As in any sample variance, we put the sample's mean $\bar y_w$ in place of $\mu$, add, and divide by $k - 1$.
#
# The result estimates $\sigma_w^2$. But so does MSW, and their ratio should therefore be near 1:
#
# $$
# F(\rho) = \frac{\sum_i w_i (\bar y_i - \bar y_w)^2 / (k-1)}{\mathrm{MSW}}. \tag{12}
# $$


# %%
def f_pivot(study, rho):
    theta = rho / (1 - rho)
    w = study.sizes / (1 + study.sizes * theta)
    weighted_mean = np.average(study.means, weights=w)
    spread = (w * (study.means - weighted_mean) ** 2).sum() / (study.n_clusters - 1)
    return spread / msw(study)


print(f"F(0) = {f_pivot(data, 0):.2f}, F(0.5) = {f_pivot(data, 0.5):.2f}")

# %% [markdown]
# The family means vary four times as much as an ICC of 0 predicts, and about as much as an ICC of 0.5 predicts. Here is the ratio at every candidate.

# %% tags=["hide-input"]
# Draw the pivot against the candidate ICC, with the limits that the text goes on to find.
fit = iccpy.icc(feet, "intensity", "family", method="srivastava")
ends = tuple(fit.confidence_interval(confidence_level, method="exact"))
fig, ax = plot.subplots()
grid = np.linspace(min(0, ends[0] + 1e-6), 0.999, 200)
ax.plot(grid, [f_pivot(data, rho) for rho in grid])
ax.axvspan(*ends, color=BLUE, alpha=0.1, linewidth=0)
bounds = stats.f.interval(confidence_level, k - 1, N - k)[::-1]
for bound, end in zip(bounds, ends, strict=True):
    ax.axhline(bound, color=ORANGE, linestyle="--", linewidth=1)
    ax.plot(end, bound, "o", color="black")
ax.text(ends[0] / 2, 1.25, "the means\nvary too much\nfor these ICCs", ha="center", va="center")
ax.text((ends[1] + 1) / 2, 1.25, "the means\nvary too little\nfor these", ha="center", va="center")
ax.text(np.mean(ends), 3.7, "the interval", color=BLUE, ha="center")
ax.set(xlabel=r"Candidate ICC, $\rho$", ylabel=r"The ratio $F(\rho)$", ylim=0, xlim=(grid[0], 1))
plot.show(
    fig,
    "01_exact_interval",
    caption="The ratio (12) for the 14 families. At the true ICC, the ratio usually falls between the dashed lines, which we derive next. The interval holds the candidates whose ratio lies between those lines.",
    alt="A curve falls from about 4 at an ICC of 0 to 0 at an ICC of 1. It crosses two horizontal lines, and the range of ICCs between the crossings is shaded.",
    folder=figure_dir,
)

# %% [markdown]
# To place the dashed lines, we need the distribution of $F(\rho)$ at the true $\rho$. It takes three steps.
#
# **Step 1: standardise the means.** Subtract $\mu$ from each, and divide by its standard deviation. The results, $x_i = \sqrt{w_i}\,(\bar y_i - \mu)/\sigma_w$, are $k$ independent standard normal variables.
#
# **Step 2: find the numerator's distribution.** Divide (5) by $\sigma_w^2$. The first term on its right becomes $\sum_i x_i^2$.
#
# For the second term, write $W = \sum_i w_i$. Then $\bar y_w - \mu = \sum_i w_i(\bar y_i - \mu)/W$, and each $w_i(\bar y_i - \mu)$ is $\sigma_w\sqrt{w_i}\,x_i$. Square this, and multiply by $W/\sigma_w^2$:
#
# $$
# \begin{gathered}
# \frac{\sum_i w_i (\bar y_i - \bar y_w)^2}{\sigma_w^2} = \sum_i x_i^2 - \Big(\sum_i h_i x_i\Big)^2, \\
# h_i = \sqrt{w_i/W}.
# \end{gathered}
# $$
#
# We met this pattern within a family, where $\sum_j y_j^2 - u_1^2$ left the squares of the contrasts. The same argument works here. The $h_i^2$ add to 1, and linear algebra shows that any such row can be given $k - 1$ more rows to make an orthogonal matrix.
#
# Like Helmert's, that matrix turns the $x_i$ into $k$ new independent standard normal variables with the same sum of squares. The first of them is $\sum_i h_i x_i$. Taking away its square leaves the other $k - 1$ squares, so the right side has the distribution $\chi^2_{k-1}$.
#
# **Step 3: divide.** Take two independent chi-squared variables, and divide each by its degrees of freedom. Their ratio has, by definition, an *F distribution*.
#
# Step 2 gave us one such variable, made from the family means. The first fact gives another, $\mathrm{SSW}/\sigma_w^2$, which is independent of the means. In their ratio **the unknown $\sigma_w^2$ cancels**, and what remains is (12):
#
# $$
# F(\rho) \sim F_{k-1,\,N-k} \quad \text{at the true } \rho.
# $$
#
# The dashed lines are the $\alpha/2$ and $1 - \alpha/2$ quantiles of this distribution. We made no approximation, so under the model the coverage is exactly $1 - \alpha$, for any number of families of any sizes.
#
# ### Can an ICC be negative?
#
# For other data the curve may start below a dashed line at $\rho = 0$, so we have to consider negative candidates too.
#
# A share of the variance cannot be negative. But a correlation can, as when siblings compete for food. Our results still hold then, if the scores are jointly normal and $\sigma_b^2$ is read as the siblings' covariance.
#
# It cannot be very negative. [Lesson 0](00_start_here.ipynb#why-it-matters) showed that the total of $n$ siblings has the variance $n\sigma^2[1 + (n-1)\rho]$. No variance is below 0, so $\rho \ge -1/(n-1)$. Our largest family has seven children, so the least possible ICC is $-1/6$.
#
# ### Finding the limits
#
# The curve always falls, so it crosses each line at most once. That is because a higher candidate makes every weight in (12) smaller. (The weighted mean moves too, but it moves to where the sum of squares is smallest, which lowers the sum further.)
#
# With unequal sizes the crossings have no simple formula. SciPy's `brentq` finds them: it searches between two values for the point at which a function is 0.


# %%
def crossing_point(study, height):
    # Stay just inside the possible ICCs, since each end would divide by 0.
    least, most = -1 / (study.sizes.max() - 1) + 1e-9, 1 - 1e-9
    if f_pivot(study, least) < height:  # the whole curve is below this line
        return least
    return optimize.brentq(lambda rho: f_pivot(study, rho) - height, least, most)


# %% [markdown]
# Because the curve falls, the upper line gives the lower limit.

# %%
f_low, f_high = stats.f.interval(confidence_level, k - 1, N - k)
exact = crossing_point(data, f_high), crossing_point(data, f_low)
print(f"exact interval: {exact[0]:.3f} to {exact[1]:.3f}")

# %% [markdown]
# ## The three intervals compared
#
# Here are all three for the paper's example. An interval's *length*, also called its width, is its upper limit minus its lower.

# %%
limits = {
    "Z": z_interval(n, estimate, confidence_level),
    "chi-squared": chi2_interval(n, estimate, confidence_level),
    "exact": exact,
}
intervals = pd.DataFrame(limits, ["low", "high"]).T
intervals.assign(length=intervals["high"] - intervals["low"]).round(3)

# %% [markdown]
# They tell the same story. None contains 0, so if the model is right, siblings do resemble one another. But 14 families cannot tell a weak resemblance from a strong one.
#
# One data set cannot show which method is best. For that we simulate many studies with our family sizes, at each of nine true ICCs, and record every interval's coverage and mean length. We cut off any part of an interval that lies outside the possible ICCs.

# %% tags=["hide-input"]
# Simulate each interval's coverage and length, and draw them.
NAMES = {"exact": "exact", "chi-squared": "chi2", "Z": "wald"}
results = simulate.coverage(
    partial(simulate.normal, sizes=n),
    {
        label: partial(methods.interval, method=name, estimator="srivastava")
        for label, name in NAMES.items()
    },
    settings={"icc": np.arange(1, 10) / 10},
    confidence_level=confidence_level,
    replicates=replicates,
    rng=seed,
)
coverage = results.pivot(index="icc", columns="method", values="coverage")
length = results.pivot(index="icc", columns="method", values="length")

fig, (left, right) = plot.subplots(1, 2, height=3.6)
band = 3 * np.sqrt(confidence_level * (1 - confidence_level) / replicates)
left.axhspan(confidence_level - band, confidence_level + band, color="0.88", linewidth=0)
for label, marker in zip(NAMES, plot.MARKERS, strict=False):
    left.plot(coverage[label], marker=marker, label=label)
    right.plot(length[label], marker=marker)
for ax in left, right:
    ax.set(xlabel=r"True ICC, $\rho$", xticks=[0.1, 0.3, 0.5, 0.7, 0.9])
left.set(title="Coverage should be in the grey band", ylabel="Coverage")
right.set(title="Shorter is better, if coverage is right", ylabel="Mean length", ylim=0)
left.legend(loc="lower left")
plot.show(
    fig,
    "01_coverage",
    caption=f"The three {100 * confidence_level:g}% intervals in {replicates:,} simulated studies of 14 families at each ICC. The grey band is the promised coverage, with room for the chance error of the simulation (three standard errors).",
    alt="Two panels. The exact interval's coverage stays in the band, and the Z interval's is a little below it. The chi-squared interval's starts above the band and falls steadily as the ICC rises. At high ICCs it is also the shortest interval.",
    folder=figure_dir,
)

# %% [markdown]
# - **The exact interval** has the promised coverage at every ICC, as the derivation said it must.
# - **The Z interval** covers about 92% of the time. It relies on a large study, and 14 families are few. It is about as long as the exact interval, so it gains nothing in return.
# - **The chi-squared interval** covers too often at a low ICC, and far too seldom at a high one, as (11) predicted. Wherever it is clearly the shortest, it misses too often.
#
# The paper's table of coverages has no ICC above 0.4 for its 95% intervals, so the worst of this does not appear there. [The replication](replications/bhandary_fujiwara_2009.ipynb#the-papers-simulation) reruns that table.
#
# The moral holds for any interval: **check the coverage first, and only then compare lengths.**
#
# ## What to use
#
# For roughly normal data, use the exact interval. It does not depend on which estimator you choose, and `iccpy` gives the ANOVA estimate unless you ask for another. The whole analysis takes two calls.

# %%
fit = iccpy.icc(feet, outcome="intensity", cluster="family")
low, high = fit.confidence_interval(confidence_level, method="exact")
print(f"ICC {fit.estimate:.2f}, exact interval {low:.2f} to {high:.2f}")

# %% [markdown]
# The other two intervals are `method="chi2"` and `method="wald"`. The second is the Z interval: an estimate plus or minus $z$ standard errors is usually called a *Wald interval*. Do not confuse it with the exact interval, although that too is credited to Wald.
#
# Remember that "exact" means exact *under model (1)*. Our scores are small whole numbers, and the first figure showed that some families vary much more than others. So for these data even the exact interval is only a guide.
#
# That is why lesson 0 preferred `method="robust"` for them, whose interval is wider and does reach 0. It is our own construction, and does not assume normal data. [Lesson 8](08_real_data.ipynb) explains it, and [lesson 6](06_choosing_a_method.ipynb) shows when it is worth using.
#
# Whichever you use, report the interval with the estimate, and say how many families and children they come from.

# %% tags=["hide-input"]
# Check our functions against iccpy, and the numbers that the text quotes.
by_srivastava = iccpy.icc(feet, "intensity", "family", method="srivastava")
assert (N, k, n.mean(), n.max(), y.mean()) == (49, 14, 3.5, 7, 3.25)
covariance = 7 * np.eye(4) + 3  # of four siblings, with variances 7 within and 3 between
assert np.allclose(H @ covariance @ H.T, np.diag([19, 7, 7, 7]))
assert fit.confidence_interval(method="robust").low < 0
assert np.allclose([anova, estimate], [fit.estimate, by_srivastava.estimate])
assert round(estimate, 4) == 0.4923 and round(chi2_interval(n, estimate, 0.95)[0], 2) == 0.14
assert np.isclose(np.sqrt(variance(n, estimate)), by_srivastava.standard_error)
assert [round(f_pivot(data, rho)) for rho in (0, 0.5)] == [4, 1]
if as_written:
    for label, name in NAMES.items():
        assert np.allclose(limits[label], tuple(by_srivastava.confidence_interval(method=name)))
    assert (intervals["low"] > 0).all()
    assert np.ptp(limits["chi-squared"]) < np.ptp(limits["Z"])
    assert (estimates < 0.2).mean() > 0.04 and (estimates > 0.7).mean() > 0.04
    assert abs(estimates.std() - by_srivastava.standard_error) < 0.02
    assert max(chi2_coverage[0.9, n_families] for n_families in controls["Families"]) < 0.75
    assert (abs(coverage["exact"] - 0.95) < band).all()
    assert (abs(coverage["Z"] - 0.92) < 0.015).all()
    assert (abs(length["Z"] / length["exact"] - 1) < 0.06).all()
    assert coverage.loc[0.1, "chi-squared"] > 0.95 + band
    assert (coverage["chi-squared"][length["chi-squared"] < 0.97 * length["exact"]] < 0.9).all()

# %% [markdown]
# ## Your own data
#
# Nothing in this lesson is special to families. Any *cluster* of *members* will do: pupils in a class, animals in a litter, or repeated readings on one person.
#
# To use your own measurements, fill in the settings at the top and run the lesson again. Only this section will change.
#
# | Your file has | Set |
# |---|---|
# | a row for each member | `file = "study.csv"`, `outcome = "height"` and `cluster = "family"`, with your own names |
# | a row for each cluster | `file`, and `members = ["first", "second"]`, the columns that hold its measurements |
# | groups of clusters, such as the arms of a trial | `group` as well. The intervals are then for an ICC that the groups share |
#
# For ordered ratings such as low, medium and high, set `kind = "ordinal"`. The settings `size` and `counts` describe files of counts, which lessons [4](04_solar_protection.ipynb) and [5](05_drug_trial.ipynb) analyse.
#
# With no file we use an example from Bland and Altman (1986), who measured the peak flow of 17 people's breath twice with a Wright meter.

# %%
wright = iccpy.load_dataset("peak_flow").query("meter == 'Wright'")
example = {"file": wright, "outcome": "flow", "cluster": "person"}
columns = dict(outcome=outcome, cluster=cluster, members=members, size=size, counts=counts)
kinds = ["continuous", "ordinal"]
mine = lesson.own_data(file, **columns, group=group, kind=kind, example=example, kinds=kinds)

# %% tags=["hide-input"]
# Compute this lesson's three intervals for those data, and say what they mean.
if mine:
    my_fit = iccpy.icc(mine.table, **mine.columns, method="srivastava")
    my_limits = {
        label: tuple(my_fit.confidence_interval(confidence_level, method=name))
        for label, name in NAMES.items()
    }
    my_low, my_high = my_limits["exact"]
    percent = f"{100 * confidence_level:g}%"
    rows = [
        f"| {label} | {a:z.4f} | {b:z.4f} | {b - a:.4f} |" for label, (a, b) in my_limits.items()
    ]
    lesson.say(
        f"That is the ANOVA estimate. Srivastava's is **{my_fit.estimate:z.4f}**.\n\n"
        f"| {percent} interval | low | high | length |\n|---|--:|--:|--:|\n" + "\n".join(rows)
    )

    if my_high - my_low < 1e-8:
        meaning = (
            "The exact interval has no length, because the data lie on or beyond the edge of what "
            "model (1) allows. That does not mean that the ICC is known exactly: check the data."
        )
    elif my_low > 0:
        meaning = (
            "The exact interval lies above 0, so members of a cluster resemble one another. "
            f"If the data are roughly normal, between {my_low:.1%} and {my_high:.1%} of the "
            "variance plausibly lies between clusters."
        )
    elif my_high < 0:
        meaning = (
            "The exact interval lies below 0, so members of a cluster differ *more* than "
            "unrelated members would. Look for a cause, such as competition, or scores that were "
            "centred within each cluster."
        )
    else:
        meaning = (
            "The exact interval contains 0, so these data do not show that members of a cluster "
            f"resemble one another. Nor do they rule out an ICC as high as {my_high:.3f}."
        )
    if mine.fit.estimate < 0:
        meaning += (
            " The ANOVA estimate is negative because the cluster means differ less than the "
            "variation within clusters would lead us to expect."
        )
    lesson.say(meaning)

    my_sizes, my_rho = my_fit.clusters["size"].to_numpy(float), max(my_fit.estimate, 0)
    my_eta = 1 - (1 - my_rho) * (1 - 1 / my_sizes)
    my_ratio = (my_sizes.mean() - 1) * (my_eta**2).mean() + my_eta.mean() ** 2
    my_reach = stats.norm.ppf((1 + confidence_level) / 2) / np.sqrt(my_ratio)
    predicted = 2 * stats.norm.cdf(my_reach) - 1
    in_words = f"about {predicted:.0%}" if predicted < 0.99 else "over 99%"
    lesson.say(
        f"With these cluster sizes and an ICC of {my_rho:.3f}, equation (11) gives "
        f"$R$ = {my_ratio:.2f}. In a large study of this kind, the {percent} chi-squared interval "
        f"would have a coverage of {in_words}."
    )

# %% [markdown]
# For a fuller analysis of your file, with checks of the model, [make a report](../docs/reports.md). The [next lesson](02_equality_tests.ipynb) asks whether two or more groups have the same ICC.
#
# ## Exercises
#
# ### Exercise 1: an estimate by hand
#
# Three families have the scores (1, 3), (4, 5, 6) and (6, 7, 9, 10).
# With pencil and paper, find MSW, $S^2$ and $\bar a$, and then Srivastava's estimate (7). Call it `by_hand`, and give it to three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
within = (2 + 2 + 10) / (9 - 3)
a_bar = (1 / 2 + 2 / 3 + 3 / 4) / 3
by_hand = 1 - within / (9 + a_bar * within)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(by_hand, 0.7776, tolerance=0.001, hint="MSW divides by N - k, and S² by k - 1.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The means are 2, 5 and 8, so $S^2 = (9 + 0 + 9)/2 = 9$. The sums of squares are 2, 2 and 10, so $\mathrm{MSW} = 14/6 = 2.333$.
# With $\bar a = (1/2 + 2/3 + 3/4)/3 = 0.639$, the total variance is $9 + 0.639 \times 2.333 = 10.491$, and $\hat\rho = 1 - 2.333/10.491 = 0.778$.
#
# </details>

# %% [markdown]
# ### Exercise 2: equal families
#
# Let every family have $n$ children. Show that Srivastava's estimator (7) is then the ANOVA estimator (6), and simplify the variance (9).
#
# What is the least number of families of four that gives a standard error of at most 0.05 when $\rho = 0.5$? Call it `families_needed`.

# %% tags=["solution"]
### BEGIN SOLUTION
k_times_variance = 2 * (1 - 0.5) ** 2 * (1 + 3 * 0.5) ** 2 / (4 * 3)
families_needed = int(np.ceil(k_times_variance / 0.05**2))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(families_needed, 105, hint="All the eta_i are equal. Solve V = 0.05² for k, and round up.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# With equal sizes $n_0 = n$, $\mathrm{MSB} = nS^2$ and $\bar a = (n-1)/n$. So $\hat\sigma^2 = [\mathrm{MSB} + (n-1)\mathrm{MSW}]/n$, and $1 - \mathrm{MSW}/\hat\sigma^2$ is (6).
#
# Every $\eta_i$ is $\eta = [1 + (n-1)\rho]/n$, so the bracket in (9) is $\eta^2 n/(n-1)$, and
#
# $$
# V = \frac{2(1-\rho)^2\,[1 + (n-1)\rho]^2}{k\,n(n-1)}.
# $$
#
# At $n = 4$ and $\rho = 0.5$ this is $0.2604/k$, which is at most $0.05^2$ from $k = 105$ on.
#
# </details>

# %% [markdown]
# ### Exercise 3: the exact interval without a root finder
#
# With equal sizes the pivot (12) can be solved for $\rho$ by algebra. Do so.
#
# A study of 10 families of three has $\mathrm{MSB}/\mathrm{MSW} = 4$. Find `lower_limit`, the lower end of its exact 95% interval, to three decimals. The 0.025 and 0.975 quantiles of $F_{9,\,20}$ are 0.273 and 2.837.

# %% tags=["solution"]
### BEGIN SOLUTION
ratio = 4 / stats.f.ppf(0.975, 9, 20)
lower_limit = (ratio - 1) / (ratio + 3 - 1)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(lower_limit, 0.1202, tolerance=0.001, hint="The pivot falls: which quantile comes first?")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Every weight is $n/(1 + n\theta)$, so $F(\rho) = (\mathrm{MSB}/\mathrm{MSW})/(1 + n\theta)$.
# Set that equal to a quantile $q$, and write $t = (\mathrm{MSB}/\mathrm{MSW})/q$. Then $\theta = (t - 1)/n$, and
#
# $$
# \rho = \frac{\theta}{1 + \theta} = \frac{t - 1}{t + n - 1}.
# $$
#
# The lower limit takes the upper quantile of $F_{9,\,20}$, which is $q = 2.837$. So $t = 1.410$ and $\rho = 0.120$.
#
# </details>

# %% [markdown]
# ### Exercise 4: right by accident
#
# In the coverage figure, the chi-squared interval crosses the promised level at one ICC.
# Use (11) to find that ICC for a large study in which every family has $n$ children. Find `crossing`, its value for $n = 9$.
#
# What does your formula say about using this interval for school classes?

# %% tags=["solution"]
### BEGIN SOLUTION
crossing = 1 / (1 + np.sqrt(9))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(crossing, 0.25, tolerance=0.001, hint="The coverage is right when R = 1.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# With equal sizes $R = n\eta^2 = [1 + (n-1)\rho]^2/n$. This is 1 when
#
# $$
# \rho = \frac{\sqrt n - 1}{n - 1} = \frac{1}{1 + \sqrt n},
# $$
#
# which is 0.25 for $n = 9$. Above that ICC the interval covers too seldom.
# Larger clusters make it fail sooner and by more: for classes of 25 it fails from $\rho = 1/6$ on, and $R$ rises to 25.
#
# </details>

# %% [markdown]
# ### Exercise 5: when exact is not exact
#
# The exact interval assumes that the family effects $b_i$ are normal. `simulate.skewed` draws them from an exponential distribution instead, which has a long tail to the right.
#
# For normal data, this line estimates the coverage of the exact 95% interval from 4,000 simulated studies of 30 families of four:
#
# ```python
# simulate.coverage(simulate.normal(0.5, sizes=4, n_clusters=30), "exact", replicates=4000)
# ```
#
# It returns a table with one row, so adding `["coverage"][0]` picks out the number. Adapt the line to complete `skewed_coverage`, which should return that number for skewed data. Find `skewed_coverage(0.5, 30)` and `skewed_coverage(0.1, 30)`.
# Then explore: do more families help? Does the ICC matter? Explain what you see.


# %% tags=["solution"]
def skewed_coverage(icc, n_families):
    ### BEGIN SOLUTION
    model = simulate.skewed(icc, sizes=4, n_clusters=n_families)
    return simulate.coverage(model, "exact", replicates=4000, rng=1)["coverage"][0]
    ### END SOLUTION


# Explore here.
### BEGIN SOLUTION
explored = pd.DataFrame({k: {r: skewed_coverage(r, k) for r in (0.1, 0.5)} for k in (30, 200)})
assert explored.loc[0.5, 200] < explored.loc[0.5, 30] < explored.loc[0.1, 30]
print(explored.rename_axis(index="icc", columns="families").round(2))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(skewed_coverage(0.5, 30), 0.824, tolerance=0.025, hint="Simulate from simulate.skewed.")
check(skewed_coverage(0.1, 30), 0.928, tolerance=0.017, hint="Pass your icc on to the model.")
### BEGIN HIDDEN TESTS
check(skewed_coverage(0.9, 100), 0.748, tolerance=0.03, hint="It must work at any setting.")
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# With 30 families the coverage is about 0.82 at an ICC of 0.5, and about 0.93 at an ICC of 0.1. At 0.5, more families make it a little worse.
#
# The F distribution takes the variance of $(\bar y_i - \mu)^2$ to be $2v^2$, as it is for a normal variable with variance $v$. For an exponential variable it is $8v^2$.
# So the pivot varies more than the interval allows for, by a factor that does not shrink as $k$ grows.
# At a low ICC a family's mean is mostly made of the normal $e_{ij}$, and little harm is done.
#
# </details>

# %% [markdown]
# ## References
#
# We have read the two papers by Bhandary and Fujiwara, and know the other sources at second hand.
#
# - Bhandary, M. and Fujiwara, K. (2009). Confidence interval estimation for intraclass correlation coefficient under unequal family sizes. *Journal of Modern Applied Statistical Methods* 8(2), article 16. doi:10.22237/jmasm/1257034500.
# - Bhandary, M. and Fujiwara, K. (2014). An alternative test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Journal of Modern Applied Statistical Methods* 13(1), article 4. doi:10.22237/jmasm/1398916980.
# - Bland, J. M. and Altman, D. G. (1986). Statistical methods for assessing agreement between two methods of clinical measurement. *The Lancet* 327, 307–310. The source of the peak flow readings.
# - Srivastava, M. S. (1984). Estimation of interclass correlations in familial data. *Biometrika* 71, 177–185. As cited by Bhandary and Fujiwara (2009).
# - Srivastava, M. S. and Katapa, R. S. (1986). Comparison of estimators of interclass and intraclass correlations from familial data. *Canadian Journal of Statistics* 14, 29–42. As cited by Bhandary and Fujiwara (2009).
# - Wald, A. (1940). A note on the analysis of variance with unequal class frequencies. *Annals of Mathematical Statistics* 11, 96–100. Named for credit; we have not consulted it, and derive the interval above.
