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
# # Do several groups share one ICC?
#
# Siblings may be more alike in one population than in another. But two samples never give quite the same intraclass correlation (ICC), even when they come from the same population.
#
# **How can we tell a real difference between ICCs from chance?**
#
# Bhandary and Fujiwara (2014) compare three tests. We shall derive all three, find the assumption on which they rest, and then build a fourth that does without it. By the end you will be able to
#
# - compare groups with F ratios, and allow for making several comparisons at once;
# - build a likelihood-ratio test, and find its p-value by simulation;
# - recognise when a small p-value is evidence of something other than different ICCs.
#
# **Before you start.** You need the idea of a hypothesis test, logarithms, and [lesson 1](01_family_intervals.ipynb), whose results we recall as we use them. We explain likelihood from the beginning. The [glossary](../docs/glossary.md) collects the terms.

# %%
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders
from iccpy.summaries import Measurements

# %% [markdown]
# The next cell holds the settings. Leave them as they are on a first reading.

# %% tags=["parameters"]
seed = 2014  # fixes the random numbers
replicates = 10_000  # how many studies a simulation draws; the slow ones draw a tenth as many
alpha = 0.05  # the level of the tests
figure_dir = None  # a folder in which to save the figures

# For the section "Your own data", which explains them:
file = None
outcome = None
cluster = None
group = None
members = None
size = None
counts = None
kind = None

# %% tags=["hide-input"]
# Show a notice if the settings are not those that the text describes.
as_written = lesson.check_parameters(
    globals(), quoted={"seed": 2014, "replicates": 10_000, "alpha": 0.05}
)
BLUE, ORANGE = plot.COLORS[:2]
AMBER = plot.COLORS[4]
fewer = max(replicates // 10, 1)

# %% [markdown]
# ## The question and the data
#
# The data are those of lesson 1: the pattern intensity of the skin ridges on the soles of the feet, for 49 children in 14 families. For their example, the authors divide the families into three samples, A, B and C. These samples are the *groups* whose ICCs we shall compare.

# %%
feet = iccpy.load_dataset("soles_of_feet")

# %% tags=["hide-input"]
# Draw every child's score, sample by sample.
fig, axes = plot.subplots(1, 3, sharey=True, width_ratios=[5, 5, 4], height=3.2)
for ax, (name, rows) in zip(axes, feet.groupby("sample"), strict=True):
    for place, (_, scores) in enumerate(rows.groupby("family")["intensity"]):
        ties = scores.groupby(scores)
        offset = 0.16 * (ties.cumcount() - (ties.transform("size") - 1) / 2)
        ax.plot(place + offset, scores, "o", color=BLUE, zorder=3)
        ax.hlines(scores.mean(), place - 0.42, place + 0.42, color=ORANGE)
    ax.set_xticks(range(place + 1), rows["family"].unique())
    ax.set(title=f"Sample {name}", xlabel="Family")
axes[0].set_ylabel("Pattern intensity")
plot.show(
    fig,
    "02_samples",
    caption="The three samples. Dots are children, and bars are family means.",
    alt="Three dot plots of scores by family. In samples B and C the children of a family have nearly the same score. In sample A, families 7 and 8 spread from 2 to 6 and from 2 to 8.",
    folder=figure_dir,
)

# %% [markdown]
# In samples B and C, siblings have nearly the same score. In sample A they often do not. Let us put numbers on that.
#
# ### What we need from lesson 1
#
# Take one group of $k$ families, with $N$ children in all. Its scores are normal, with mean $\mu$, total variance $\sigma^2$ and ICC $\rho$. The variance within families is then $\sigma^2(1-\rho)$.
#
# Family $i$ has $n_i$ children, whose mean is $\bar y_i$. Adding up every child's squared distance from their family's mean gives SSW, the *sum of squares within*. It has $r = N - k$ degrees of freedom, and the *mean square within*, $\mathrm{MSW} = \mathrm{SSW}/r$, estimates the variance within families.
#
# [Lesson 1](01_family_intervals.ipynb#two-facts) found that SSW and the family means are independent, and that
#
# $$
# \begin{gathered}
# \frac{\mathrm{SSW}}{\sigma^2(1-\rho)} \sim \chi^2_{r}, \\
# \operatorname{Var}(\bar y_i) = \frac{\sigma^2[1 + (n_i-1)\rho]}{n_i}.
# \end{gathered} \tag{1}
# $$
#
# Lesson 1 wrote that variance as $\sigma_b^2 + \sigma_w^2/n_i$. To get the form above, put in the between-family variance $\sigma_b^2 = \sigma^2\rho$ and the within-family variance $\sigma_w^2 = \sigma^2(1-\rho)$.
#
# It also derived Srivastava's estimates, $\hat\sigma^2 = S^2 + \bar a\,\mathrm{MSW}$ and $\hat\rho = 1 - \mathrm{MSW}/\hat\sigma^2$. Here $S^2$ is the sample variance of the family means, and $\bar a$ is the average of $1 - 1/n_i$.
#
# As before, we reduce each family to its size, its mean and its sum of squares, and write each formula as a small function.


# %%
def summarise(rows):
    return Measurements.from_clusters([y for _, y in rows.groupby("family")["intensity"]])


samples = [summarise(rows) for _, rows in feet.groupby("sample")]
merged = summarise(feet)  # all 14 families as one sample


# %%
def degrees(sample):
    return (sample.sizes - 1).sum()


def msw(sample):
    return sample.squares.sum() / degrees(sample)


# %%
def total_variance(sample):
    return sample.means.var(ddof=1) + (1 - 1 / sample.sizes).mean() * msw(sample)


def srivastava(sample):
    return 1 - msw(sample) / total_variance(sample)


# %% [markdown]
# Here are the results for each sample, and for all 14 families merged into one.

# %% tags=["hide-input"]
# Apply those four functions to each sample.
quantities = {"r": degrees, "MSW": msw, "total variance": total_variance, "ICC": srivastava}
described = pd.DataFrame(
    {name: [compute(each) for each in [*samples, merged]] for name, compute in quantities.items()},
    ["A", "B", "C", "merged"],
)
described.astype({"r": int}).round(4)

# %% [markdown]
# The estimates are 0.26, 0.92 and 0.79. They look very different, but each comes from only four or five families. In lesson 1 even fourteen left a wide interval, so we need a test.
#
# ### What a test must do
#
# Suppose that there are $G$ groups; the paper has $G = 3$. We add the subscript $g$ for a group, so group $g$ has the ICC $\rho_g$. The *null hypothesis* is that the ICCs are all equal:
#
# $$
# H_0: \rho_1 = \rho_2 = \dots = \rho_G .
# $$
#
# A test's *p-value* is the chance, if $H_0$ is true, of a result at least as extreme as ours. We reject $H_0$ if the p-value is at most a chosen *level* $\alpha$, usually 0.05.
#
# We judge a test by two rates:
#
# - Its *false-alarm rate* is how often it rejects when $H_0$ is true. This should be $\alpha$. It is also called the type I error rate, or the *size* of the test.
# - Its *power* is how often it rejects when $H_0$ is false. This should be as high as possible.
#
# ## Two tests from F ratios
#
# The paper's two simplest tests come from one idea. The ICC says how a group's total variance is divided. If the totals are all the same, then a higher ICC must leave less variance within families.

# %% tags=["hide-input"]
# Draw three imaginary groups with the same total variance.
fig, ax = plot.subplots(height=2.3)
for place, rho in enumerate([0.2, 0.5, 0.8]):
    inside = ax.barh(place, 10 * (1 - rho), color=BLUE)
    between = ax.barh(place, 10 * rho, left=10 * (1 - rho), color=AMBER)
    ax.bar_label(inside, fmt="within: %.0f", label_type="center", color="white")
    ax.bar_label(between, fmt="between: %.0f", label_type="center")
ax.set_yticks(range(3), ["ICC 0.2", "ICC 0.5", "ICC 0.8"])
ax.set(xlabel="Variance", xlim=(0, 10), ylim=(2.6, -0.6))
ax.grid(False)
plot.show(
    fig,
    "02_shares",
    caption="Three imaginary groups, each with a total variance of 10. To see that their ICCs differ, it is enough to compare the blue parts.",
    alt="Three bars of equal length. As the ICC rises from 0.2 to 0.5 to 0.8, the within-family part shrinks from 8 to 5 to 2.",
    folder=figure_dir,
)

# %% [markdown]
# So we can compare ICCs by comparing mean squares within, and we know their distributions exactly.
#
# ### Two groups
#
# By (1), group $g$'s SSW is $\sigma_g^2(1 - \rho_g)$ times a chi-squared variable with $r_g$ degrees of freedom. Dividing by $r_g$ gives
#
# $$
# \mathrm{MSW}_g \sim \sigma_g^2\,(1-\rho_g) \times \frac{\chi^2_{r_g}}{r_g}.
# $$
#
# Now divide group 1's MSW by group 2's. The groups are independent, and the ratio of two independent chi-squared variables, each divided by its degrees of freedom, has an F distribution. So
#
# $$
# \frac{\mathrm{MSW}_1}{\mathrm{MSW}_2} \sim \frac{\sigma_1^2\,(1-\rho_1)}{\sigma_2^2\,(1-\rho_2)} \times F_{r_1,\,r_2} . \tag{2}
# $$
#
# Now comes the step on which all the paper's tests rest: **assume that the groups have the same total variance.** Then $\sigma_1^2$ and $\sigma_2^2$ cancel. Under $H_0$ so do $1 - \rho_1$ and $1 - \rho_2$, and the ratio has exactly an F distribution, however few the families.
#
# Try it on samples A and B. The chance of a larger ratio than the one we see is its *tail probability*, which SciPy calls `sf`, for "survival function".

# %%
A, B, C = samples
ratio = msw(A) / msw(B)
print(f"ratio = {ratio:.2f}, tail probability = {stats.f.sf(ratio, degrees(A), degrees(B)):.4f}")

# %% tags=["hide-input"]
# Draw the distribution of the ratio under the null hypothesis.
null_ratio, grid = stats.f(degrees(A), degrees(B)), np.linspace(0, 12, 400)
fig, ax = plot.subplots(height=2.6)
ax.plot(grid, null_ratio.pdf(grid))
ax.fill_between(grid, null_ratio.pdf(grid), color=BLUE, alpha=0.15, linewidth=0)
ax.annotate("our ratio", (ratio, 0), (ratio, 0.25), ha="center", arrowprops={"arrowstyle": "->"})
ax.set(xlabel="MSW of sample A divided by MSW of sample B", ylabel="How often", yticks=[])
ax.set(xlim=(0, 12), ylim=0, xticks=range(13))
plot.show(
    fig,
    "02_f_ratio",
    caption="The F distribution with 18 and 8 degrees of freedom: the ratios that chance alone would give. The tail probability is the area to the right of the arrow, which is too thin to see.",
    alt="A curve that peaks a little below 1 and has a long tail to the right. An arrow marks the observed ratio, 10.45, far out in the tail.",
    folder=figure_dir,
)

# %% [markdown]
# Chance would give so large a ratio only about once in a thousand studies. But we chose A and B *because* they looked the most different, and a fair test must allow for that choice.
#
# ### The $F_{\max}$ test
#
# Three groups give six ratios: A/B, A/C, B/C, and the same three upside down. If we tested each at 5%, we would have six chances of a false alarm, and the chance of at least one would be far above 5%.
#
# The chance that at least one of several events happens is at most the sum of their chances. This is *Bonferroni's inequality*. So if we test each ratio at the level $\alpha/6$, the chance of any false alarm is at most $\alpha$. For an overall 5%, each ratio gets 0.83%.
#
# Each ratio then has a *critical value*, above which it would reject: the $1 - \alpha/6$ quantile of its own F distribution. The test of Bhandary and Fujiwara (2006) takes the largest ratio, $F_{\max}$, and rejects if it exceeds the largest of the six critical values.

# %%
f_max = max(map(msw, samples)) / min(map(msw, samples))
pairs = list(permutations(map(degrees, samples), 2))  # the six pairs of degrees of freedom
critical = max(stats.f.ppf(1 - alpha / 6, top, bottom) for top, bottom in pairs)
print(f"Fmax = {f_max:.2f}, critical value = {critical:.2f}")

# %% [markdown]
# So the test rejects. What is its p-value? A test rejects whenever its p-value is at most $\alpha$, so the p-value is the smallest level at which it would reject.
#
# To exceed a critical value is to have a tail probability below $\alpha/6$. So we find the tail probability of $F_{\max}$ in each of the six F distributions, and call the largest $P$.
# The test rejects if $P < \alpha/6$, that is, if $6P < \alpha$. Its p-value is therefore $6P$, or 1 if that is more than 1.

# %%
f_max_p = 6 * max(stats.f.sf(f_max, top, bottom) for top, bottom in pairs)
print(f"p = {f_max_p:.4f}")

# %% [markdown]
# This test is *conservative*: its false-alarm rate is below $\alpha$. Bonferroni's inequality overstates the chance of a false alarm, and taking the largest critical value makes it harder still to reject. A test that rejects less readily also has less power.
#
# ### The new test
#
# The paper's own test, $F_{\text{new}}$, makes two changes to win some of that power back.
#
# **First, it compares each group with all the others together.** Under $H_0$ every group has the same variance within families, so we may *pool* groups 2 and 3 for a better estimate of it: we add their sums of squares, and divide by their total degrees of freedom.
#
# Independent chi-squared variables add up to a chi-squared variable, and their degrees of freedom add too. So under $H_0$,
#
# $$
# F_1 = \frac{\mathrm{SSW}_1/r_1}{(\mathrm{SSW}_2 + \mathrm{SSW}_3)/(r_2 + r_3)} \sim F_{r_1,\,r_2+r_3}. \tag{3}
# $$
#
# In the same way, $F_2$ and $F_3$ compare groups 2 and 3 with the rest. Call their tail probabilities $P_1$, $P_2$ and $P_3$.

# %%
r = np.array([degrees(sample) for sample in samples])
ssw = np.array([sample.squares.sum() for sample in samples])
ratios = (ssw / r) / ((ssw.sum() - ssw) / (r.sum() - r))
tails = stats.f.sf(ratios, r, r.sum() - r)
pd.DataFrame({"ratio": ratios.round(4), "tail probability": tails.round(6)}, ["F1", "F2", "F3"])

# %% [markdown]
# A very small ratio is evidence of a difference too, so the paper adds the three reciprocals, $F_4 = 1/F_1$ and so on. A reciprocal is larger exactly when the ratio is smaller, so $P_4 = 1 - P_1$. That makes six tail probabilities again.
#
# **Second, it replaces Bonferroni's rule.** That rule looks only at the smallest probability. Yet two or three fairly small ones can be as convincing as a single very small one.
#
# So sort the six, and write $P_{(j)}$ for the one of rank $j$: $P_{(1)}$ is the smallest and $P_{(6)}$ the largest. Compare the smallest with $\alpha/6$, the next with $2\alpha/6$, and so on, and reject if
#
# $$
# P_{(j)} < \frac{j}{6}\,\alpha \quad \text{for at least one rank } j. \tag{4}
# $$
#
# This is known as *Simes' rule* (Simes 1986). At $\alpha = 0.05$ its thresholds are 0.0083, 0.0167, 0.025 and so on. If the two smallest probabilities were 0.011 and 0.014, Bonferroni's rule would not reject, but Simes' would, because $0.014 < 0.0167$.

# %%
ordered = np.sort(np.concatenate([tails, 1 - tails]))
ranks = np.arange(1, 7)
print("below its threshold?", ordered < ranks * alpha / 6)

# %% tags=["hide-input"]
# Draw Simes' rule for an imaginary study and for ours.
imaginary = np.array([0.011, 0.014, 0.3])
imaginary = np.sort(np.concatenate([imaginary, 1 - imaginary]))
fig, axes = plot.subplots(1, 2, sharey=True, height=3.6)
titles = "An imaginary study", "Samples A, B and C"
for ax, values, title in zip(axes, (imaginary, ordered), titles, strict=True):
    ax.axhline(0.05 / 6, color="0.3", linestyle=":", label="Bonferroni's threshold")
    ax.plot(ranks, ranks * 0.05 / 6, color=ORANGE, label="Simes' thresholds")
    small = values < 0.055
    style = {"color": BLUE, "markersize": 6, "clip_on": False}
    ax.plot(ranks[small], values[small], "o", label="tail probability", **style)
    for rank, value in zip(ranks[~small], values[~small], strict=True):
        ax.plot(rank, 0.058, "^", **style)
        words = f"{value:.2f}" if value < 0.995 else ">0.99"
        ax.text(rank, 0.056, words, ha="center", va="top", color=BLUE, fontsize=9)
    ax.set(title=title, xlabel="Rank, $j$", xticks=ranks, xlim=(0.6, 6.4), ylim=(0, 0.06))
axes[0].set_ylabel("Probability")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
plot.show(
    fig,
    "02_simes",
    caption="The two rules at the level 0.05. A rule rejects if any dot lies below its line. On the left only Simes' rule rejects, and on the right both do. Triangles stand for probabilities above the top of the chart.",
    alt="Two plots of six sorted probabilities against rank, with a flat line for Bonferroni's rule and a rising line for Simes'. In the imaginary study only the second dot is below the rising line. In the real data the first three are below both lines.",
    folder=figure_dir,
)

# %% [markdown]
# Three of our probabilities are below their thresholds, and one would have been enough. Rearranged, (4) says that $6P_{(j)}/j < \alpha$, so the p-value is the smallest of the $6P_{(j)}/j$.

# %%
f_new_p = (6 * ordered / ranks).min()
print(f"p = {f_new_p:.6f}")

# %% [markdown]
# Simes' rule is known to have a false-alarm rate of exactly $\alpha$ when the tests are independent. Ours share their data, so we shall check it by simulation.
#
# ## The paper's likelihood ratio
#
# The F tests never look at the family means. The paper's third test uses all of the data, through the likelihood.
#
# ### Likelihood and deviance
#
# A model's *parameters* are its unknown numbers, here $\mu$, $\sigma^2$ and $\rho$. Parameters that make our data more probable fit them better.
#
# For a measurement, we judge how probable a value is by its *density*, the height of the distribution's curve at that value. The *likelihood* is the density of the data that we saw, regarded as a function of the parameters. [A primer](primer_likelihood.ipynb) develops this idea at more length.
#
# Suppose that we see a single normal value, at the distance $x = 2$ from its mean. Which variance $v$ fits it best?

# %% tags=["hide-input"]
# Draw three normal densities, and the deviance of each variance.
fig, (left, right) = plot.subplots(1, 2, height=3.1)
distances, variances = np.linspace(-7, 7, 281), np.linspace(0.8, 22, 300)
right.plot(variances, np.log(variances) + 4 / variances, color="0.3")
for v, color, style in zip((1, 4, 20), plot.COLORS, ("--", "-", "-."), strict=False):
    left.plot(distances, stats.norm.pdf(distances, 0, v**0.5), style, label=f"$v$ = {v}")
    left.plot(2, stats.norm.pdf(2, 0, v**0.5), "o", color=color, markersize=6, zorder=3)
    right.plot(v, np.log(v) + 4 / v, "o", color=color, markersize=6)
left.axvline(2, color="0.3", linewidth=0.8)
left.set(title="Higher density is a better fit", xlabel="Distance from the mean, $x$", ylim=0)
left.set(ylabel="Density", xticks=range(-6, 7, 2))
left.legend(loc="upper left")
right.set(title="Lower deviance is a better fit", xlabel="Variance, $v$", ylabel="Deviance")
right.set_xticks([1, 4, 10, 15, 20])
plot.show(
    fig,
    "02_likelihood",
    caption="Left: the likelihood of a variance is the height of its curve at the value that we saw, 2. Right: the same comparison for every variance, by the deviance, which we define below.",
    alt="Left: three normal curves with variances 1, 4 and 20. At a distance of 2 the curve with variance 4 is highest. Right: the deviance falls steeply to its lowest point at a variance of 4, and then rises slowly.",
    folder=figure_dir,
)

# %% [markdown]
# A variance of 1 is too small, because a value so far out would be rare. A variance of 20 is too large, because it spreads the probability thinly. The best fit is at $v = 4$.
#
# The normal density is proportional to $v^{-1/2}e^{-x^2/(2v)}$. It is easier to work with $-2$ times its logarithm, leaving out constants, which we call the *deviance*:
#
# $$
# \log v + \frac{x^2}{v}.
# $$
#
# A smaller deviance means a better fit. And since the densities of independent values multiply, their deviances simply add.
#
# ### The deviance of a group
#
# Siblings are not independent, but [Helmert's transformation](01_family_intervals.ipynb#making-siblings-independent) turned them into values that are: a mean for each family, and $r$ *contrasts*, which are scaled differences between siblings. We add up their deviances, by putting each one's $x$ and $v$ into $\log v + x^2/v$.
#
# Each **contrast** has mean 0 and the variance $v = \sigma^2(1-\rho)$, so $\log v = \log\sigma^2 + \log(1-\rho)$. There are $r$ of them, and their squares add up to SSW. Together they contribute
#
# $$
# r\log\sigma^2 + r\log(1-\rho) + \frac{\mathrm{SSW}}{\sigma^2(1-\rho)}.
# $$
#
# Each **family mean** lies at the distance $x = \bar y_i - \mu$ from its expected value. Its variance is in (1), so $\log v = \log\sigma^2 + \log[1 + (n_i-1)\rho] - \log n_i$.
# The last term contains no parameter, so it is the same in every fit and we leave it out. The family mean then contributes
#
# $$
# \log\sigma^2 + \log[1 + (n_i-1)\rho] + \frac{n_i(\bar y_i - \mu)^2}{\sigma^2[1 + (n_i-1)\rho]}.
# $$
#
# There are $k$ means, so $\log\sigma^2$ appears $r + k = N$ times in all. The group's deviance is
#
# $$
# \begin{aligned}
# & d(\mu, \sigma^2, \rho) = N\log\sigma^2 + r\log(1-\rho) \\
# &\quad + \sum_i \log[1 + (n_i-1)\rho] \\
# &\quad + \frac{1}{\sigma^2}\left[\sum_i \frac{n_i(\bar y_i - \mu)^2}{1 + (n_i-1)\rho} + \frac{\mathrm{SSW}}{1-\rho}\right].
# \end{aligned} \tag{5}
# $$


# %%
def deviance(sample, mu, variance, rho):
    within = variance * (1 - rho)
    of_means = variance * (1 + (sample.sizes - 1) * rho)
    contrasts = degrees(sample) * np.log(within) + sample.squares.sum() / within
    means = np.log(of_means) + sample.sizes * (sample.means - mu) ** 2 / of_means
    return contrasts + means.sum()


# %% [markdown]
# ### Comparing two fits
#
# A *likelihood-ratio test* (LRT) fits the data twice: once with a common ICC, and once with a separate ICC for each group. Its statistic is the fall in deviance from the first fit to the second. (A difference of logarithms is the logarithm of a ratio, hence the name.)
#
# Extra parameters improve a fit a little even when $H_0$ is true. *Wilks' theorem* says by how much: if both fits are the best possible and the study is large, the fall has a chi-squared distribution, with one degree of freedom for each extra parameter. Here the second fit has three ICCs in place of one, so there are $G - 1 = 2$ degrees of freedom.
#
# The test in the paper, due to Bhandary and Alam (2000), does not search for the best fits. It plugs in Srivastava's estimates, so we call it the *plug-in LRT*:
#
# $$
# \sum_g \left[ d_g(\hat\mu_g, \hat\sigma^2, \hat\rho) - d_g(\hat\mu_g, \hat\sigma^2, \hat\rho_g) \right]. \tag{6}
# $$
#
# Here $d_g$ is the deviance (5) of group $g$, $\hat\mu_g$ is the average of its family means, and $\hat\rho_g$ is its estimated ICC. The common $\hat\rho$ and $\hat\sigma^2$ come from the merged sample. Using one $\hat\sigma^2$ for every group is the assumption of equal total variances again.


# %%
def fall_in_deviance(sample):
    mu, variance = sample.means.mean(), total_variance(merged)
    common_fit = deviance(sample, mu, variance, srivastava(merged))
    return common_fit - deviance(sample, mu, variance, srivastava(sample))


# %%
falls = np.array([fall_in_deviance(sample) for sample in samples])
plug_in_p = stats.chi2.sf(falls.sum(), 2)
print("falls for A, B and C:", falls.round(2))
print(f"statistic = {falls.sum():.2f}, p = {plug_in_p:.5f}")

# %% [markdown]
# This test rejects too.
#
# > **Two warnings about the paper's version.** It prints 7.78 for this statistic, and other estimates for the three samples, which [come out if MSW is squared by mistake](replications/bhandary_fujiwara_2014.ipynb#the-estimates). More seriously, Srivastava's estimates are not the best fits, so Wilks' theorem does not apply. The statistic is [often negative, and sometimes cannot be computed](replications/bhandary_fujiwara_2014.ipynb#size-table-1-and-figures-1-and-2).
#
# ## When the variances differ
#
# The paper's example ends here, with all three tests agreeing that the ICCs differ. Before we believe them, let us try an experiment.
#
# Suppose that sample A had been scored in other units, so that all its scores were a third as large. A correlation has no units, so no ICC would change, and a test of ICCs should give the same answer.
#
# `iccpy.compare` has the three tests built in, so we can easily run them on both versions. (Python's `partial` fixes some of a function's arguments, so that we need not repeat them.)

# %%
rescaled = feet.assign(intensity=feet["intensity"] / np.where(feet["sample"] == "A", 3, 1))
PAPER_TESTS = {"Fmax": "fmax", "Fnew": "simes", "plug-in LRT": "plug-in-lrt"}


def three_pvalues(table):
    test = partial(iccpy.compare, table, "intensity", "family", group="sample")
    return {label: test(method=name).pvalue for label, name in PAPER_TESTS.items()}


# %%
pd.DataFrame({"as scored": three_pvalues(feet), "A divided by 3": three_pvalues(rescaled)}).round(4)

# %% [markdown]
# The table gives the p-values. After the change of units no test comes near rejecting, although the ICCs are exactly what they were.
#
# Equation (2) explains it. The F tests compare the within-family variances, $\sigma_g^2(1 - \rho_g)$, and that is the same as comparing the ICCs only when the total variances are equal. The paper states that assumption, but real populations often differ in spread.
#
# In the next picture, groups 1 and 2 have an ICC of 0.5 and a total variance of 1. You control group 3, and the picture shows how often $F_{\text{new}}$ rejects. Try three things:
#
# 1. Raise its ICC to 0.75. The test should reject, and it usually does.
# 2. Leave the ICC there, and raise the total variance to 2. Why does the test stop rejecting?
# 3. Put the ICC back to 0.5, with the variance still at 2. Now $H_0$ is true. What does the test say?

# %% tags=["hide-input"]
# Simulate the new test at every position of the sliders, with 30 families of 2 to 6 in each group.
FAMILY_SIZES = [2, 3, 4, 5, 6] * 6
usual = simulate.normal(0.5, FAMILY_SIZES)
first_two = [usual.draw(replicates, rng=np.random.default_rng([seed, g])) for g in (1, 2)]
f_new_rate = {}


def three_bars(rho, variance):
    third = simulate.normal(rho, FAMILY_SIZES, sd=np.sqrt(variance)).draw(replicates, rng=seed)
    rate = f_new_rate[rho, variance] = (
        methods.compare([*first_two, third], "simes")[1] <= alpha
    ).mean()
    labels = {0.4: "", 1: "group 1", 2: "group 2", 3: "group 3", 3.6: ""}
    sketch = Sketch(
        labels, [0, 0.5, 1, 1.5, 2], "Blue: within families. Orange: between.", "Variance"
    )
    stripes = np.linspace(-0.25, 0.25, 21)  # a bar is drawn as thin lines side by side
    for place, (icc, total) in enumerate([(0.5, 1), (0.5, 1), (rho, variance)], start=1):
        sketch.lines(place + stripes, 0, place + stripes, total, AMBER, 4)
        sketch.lines(place + stripes, 0, place + stripes, total * (1 - icc), BLUE, 4)
    sketch.gauge(f"Fnew rejects in {rate:.0%} of studies", rate)
    truth = "equal, so every rejection is a false alarm" if rho == 0.5 else "really different"
    sketch.caption = (
        f"The ICCs are {truth}. The within-family variances are 0.5, 0.5 and "
        f"{variance * (1 - rho):.2f}. Fnew rejects in {rate:.0%} of {replicates:,} simulated "
        "studies with 30 families in each group."
    )
    return sketch


controls = {"Its ICC": [0.2, 0.5, 0.6, 0.75], "Its variance": [0.625, 1, 1.25, 1.5, 2]}
sliders(three_bars, controls, start=[0.5, 1])

# %% [markdown]
# The test responds only to the within-family variances, the blue parts of the bars. In case 2, group 3 has $2 \times (1 - 0.75) = 0.5$, the same as the others, so the test misses a real difference between the ICCs.
# In case 3 it has $2 \times (1 - 0.5) = 1$, so the test reports a difference that is not there.
#
# ## A true likelihood-ratio test
#
# We want a test that gives each group its own mean *and its own variance*. The deviance (5) can provide one, if this time we find the best fits. The paper does not take this step.
#
# Each group has three parameters, and only $\rho$ interests us. So for each value of $\rho$ we choose the $\mu$ and $\sigma^2$ that fit best. The deviance that remains depends on $\rho$ alone, and is called the *profile deviance*.
#
# **Step 1: simplify.** The algebra is shorter in the symbols of [lesson 1's exact interval](01_family_intervals.ipynb#an-exact-interval). These are the within-family variance $\sigma_w^2 = \sigma^2(1-\rho)$, the variance ratio $\theta = \rho/(1-\rho)$, and the weights $w_i = n_i/(1 + n_i\theta)$.
# At a fixed $\rho$, finding the best $\sigma_w^2$ is the same as finding the best $\sigma^2$.
#
# Each contrast has the variance $\sigma_w^2$, so together they contribute $r\log\sigma_w^2 + \mathrm{SSW}/\sigma_w^2$.
#
# A family mean has the variance $\sigma_w^2/w_i$, whose logarithm is $\log\sigma_w^2 + \log(1 + n_i\theta) - \log n_i$. We again leave out $-\log n_i$. Adding the $k$ means' deviances to the contrasts' gives
#
# $$
# \begin{aligned}
# d = {}& N\log\sigma_w^2 + \sum_i \log(1 + n_i\theta) \\
# & + \frac{\mathrm{SSW} + \sum_i w_i(\bar y_i - \mu)^2}{\sigma_w^2}.
# \end{aligned}
# $$
#
# **Step 2: the best mean.** Only the last sum contains $\mu$. Lesson 1 showed that a weighted sum of squares is smallest about the weighted mean, so the best $\mu$ is $\bar y_w = \sum_i w_i \bar y_i / \sum_i w_i$. The numerator becomes
#
# $$
# T(\rho) = \mathrm{SSW} + \sum_i w_i(\bar y_i - \bar y_w)^2 .
# $$
#
# **Step 3: the best variance.** The terms that contain $\sigma_w^2$ are $N\log\sigma_w^2 + T/\sigma_w^2$. Write $v$ for $\sigma_w^2$. The derivative of $N\log v + T/v$ is $N/v - T/v^2$, which is zero at $v = T/N$.
# So the best variance is the sum of squares divided by the number of values. (For our single value at the distance 2, that is $2^2/1 = 4$, as the figure showed.)
#
# **Step 4: put them back.** With $\sigma_w^2 = T/N$, those two terms become $N\log T - N\log N + N$. Only $N\log T$ depends on $\rho$. Leaving out the rest, the profile deviance is
#
# $$
# d(\rho) = N\log T(\rho) + \sum_i \log(1 + n_i\theta). \tag{7}
# $$
#
# To find its lowest point, we compute it on a *grid*: a list of closely spaced ICCs, from 0 to nearly 1.
# We leave out negative ICCs. Near the least possible one, $1 + n_i\theta$ nears 0 for the largest family, and its logarithm can pull (7) down to minus infinity, however poor the fit to the other families.
#
# As in lesson 1, `axis=-1` lets the code handle many simulated data sets at once.


# %%
def profile_at(sample, rho):
    theta = rho / (1 - rho)
    w = sample.sizes / (1 + sample.sizes * theta)
    weighted_mean = np.average(sample.means, axis=-1, weights=w, keepdims=True)
    T = (sample.squares + w * (sample.means - weighted_mean) ** 2).sum(axis=-1)
    return sample.sizes.sum(axis=-1) * np.log(T) + np.log(1 + sample.sizes * theta).sum(axis=-1)


# %%
GRID = np.linspace(0, 0.998, 500)


def profile(sample):
    return np.array([profile_at(sample, rho) for rho in GRID])


# %% tags=["hide-input"]
# Draw each sample's profile deviance above its lowest value, and the sum of the three.
heights = [curve - curve.min() for curve in map(profile, samples)]
together = sum(heights)
fig, ax = plot.subplots(height=3.8)
for name, height, style, color in zip("ABC", heights, ["-", "--", "-."], plot.COLORS, strict=False):
    ax.plot(GRID, height, style, label=f"sample {name}")
    ax.plot(GRID[height.argmin()], 0, "o", color=color, markersize=6, clip_on=False, zorder=3)
ax.plot(GRID, together, color="black", linewidth=2.2, label="sum of the three")
lowest = GRID[together.argmin()], together.min()
ax.plot(*lowest, "o", color="black", markersize=7)
ax.annotate(
    "best common ICC", lowest, (lowest[0], 10), ha="center", arrowprops={"arrowstyle": "->"}
)
ax.set(xlabel=r"Candidate ICC, $\rho$", ylabel="Profile deviance above its lowest value")
ax.set(xlim=(0, 1), ylim=(0, 19))
fig.legend(loc="outside upper center", ncols=4)
plot.show(
    fig,
    "02_likelihood_ratio",
    caption="Each sample's profile deviance, shifted so that its lowest value is 0. A sample fits best at the bottom of its own curve. If they must share one ICC, the best choice is at the bottom of the black curve. The height of that point says how much worse they then fit.",
    alt="Sample A's curve is lowest near 0.2, C's near 0.75 and B's near 0.9. Their sum is lowest near an ICC of 0.7, at a height of about 6.",
    folder=figure_dir,
)

# %% [markdown]
# The ICC at the bottom of a sample's own curve is its *maximum likelihood* estimate. It is a different estimator from Srivastava's, so the coloured dots are not quite at the ICCs of our first table.
#
# The height of the black dot is our test statistic, the *likelihood-ratio statistic* LR. It is the lowest total deviance with a common ICC, less the lowest with separate ones:
#
# $$
# \text{LR} = \min_\rho \sum_g d_g(\rho) - \sum_g \min_\rho d_g(\rho). \tag{8}
# $$
#
# Here $\min_\rho$ means the lowest value over all $\rho$. LR can never be negative, because separate ICCs fit at least as well as a common one.
#
# Nor does it depend on the units. Multiplying one group's scores by $c$ multiplies its $T$ by $c^2$, which adds $N\log c^2$ to its profile deviance at every $\rho$. That constant enters both terms of (8), and cancels.


# %%
def likelihood_ratio(groups):
    curves = [profile(sample) for sample in groups]
    return sum(curves).min(axis=0) - sum(curve.min(axis=0) for curve in curves)


observed = likelihood_ratio(samples)
wilks_p = stats.chi2.sf(observed, 2)
print(f"LR = {observed:.2f}, p from the chi-squared distribution = {wilks_p:.3f}")

# %% [markdown]
# ### A p-value by simulation
#
# That p-value comes from Wilks' theorem, which is for large studies, and five families are not many. We can do better by simulating the statistic's distribution under $H_0$.
#
# Rescaling a group's scores does not change LR, and neither does adding a constant to them. So the groups' true means and variances do not matter. Under $H_0$, the distribution of LR depends only on the family sizes, which we know, and on the common ICC, which we can estimate.
#
# Simulate $M$ data sets with those sizes and that ICC, and compute LR for each. If $m$ of them give an LR at least as large as ours, the p-value is $(m + 1)/(M + 1)$. We add 1 because, under $H_0$, the real data are one more data set of the same kind.
#
# This is called a *parametric bootstrap*; see the [primer on resampling](primer_resampling.ipynb). We take $M = 1{,}999$, and estimate the common ICC by the bottom of the black curve above.

# %%
common_icc = GRID[sum(map(profile, samples)).argmin()]
rng = np.random.default_rng(seed)
null_data = [simulate.normal(common_icc, sample.sizes).draw(1999, rng) for sample in samples]
simulated = likelihood_ratio(null_data)
bootstrap_p = ((simulated >= observed).sum() + 1) / (1999 + 1)
print(f"common ICC = {common_icc:.2f}, p from the bootstrap = {bootstrap_p:.3f}")

# %% tags=["hide-input"]
# Draw the simulated statistics against the chi-squared distribution.
fig, ax = plot.subplots(height=3)
edges = np.arange(0, 19) * observed / 6
shares = np.histogram(simulated, edges)[0] / len(simulated)
ax.stairs(shares[:6], edges[:7], fill=True, color=BLUE, alpha=0.35, label="simulated")
ax.stairs(shares[6:], edges[6:], fill=True, color=BLUE, label="simulated, and beyond ours")
wilks = np.diff(stats.chi2.cdf(edges, 2))
ax.plot((edges[1:] + edges[:-1]) / 2, wilks, "o-", color=ORANGE, label="chi-squared distribution")
ax.axvline(observed, color="black", linewidth=1)
ax.text(observed + 0.15, 0.15, "our LR")
ax.set(xlabel="LR", ylabel="Share of data sets", xlim=(0, edges[-1]), xticks=range(0, 19, 3))
ax.legend()
plot.show(
    fig,
    "02_bootstrap",
    caption="LR in 1,999 data sets simulated with equal ICCs. The dark bars add up to the p-value. With so few families, large values are more common than the chi-squared distribution says.",
    alt="A histogram that falls away to the right, with a vertical line at the observed value of about 6. Beyond that line the bars stand higher than the chi-squared curve.",
    folder=figure_dir,
)

# %% [markdown]
# The p-value has doubled, to about 0.1. Once we stop assuming equal variances, the difference between the samples is no longer significant at 5%.
#
# This test is `method="lrt"` in `iccpy`, with one refinement of our own. We simulated at the estimated ICC, which may be far from the true one. To depend less on that, `iccpy` compares the real data only with simulated data sets that give the same estimate of the common ICC.
# It makes each one by drawing its random numbers once, and then adjusting its true ICC until the estimate matches.

# %%
true_lrt = partial(iccpy.compare, outcome="intensity", cluster="family", group="sample", rng=seed)
for name, table in {"as scored": feet, "A divided by 3": rescaled}.items():
    result = true_lrt(table, method="lrt")
    print(f"{name}: LR = {result.statistic:.2f}, p = {result.pvalue:.2f}")

# %% [markdown]
# The answer is close to ours, and this time the units make no difference.
#
# ## The four tests compared
#
# Now we simulate studies of three groups, each with 30 families of two to six children. Groups 1 and 2 always have an ICC of 0.5 and a total variance of 1.
#
# First we change only the ICC of group 3, as the paper's own simulation does. Then we change only its variance.

# %% tags=["hide-input"]
# Simulate how often each test rejects, and draw the rates.
n_resamples = int(np.ceil(1 / alpha)) - 1  # the fewest with which the bootstrap can reject
TESTS = PAPER_TESTS | {"true LRT": partial(methods.compare, method="lrt", n_resamples=n_resamples)}
situations = [(rho, 1.0) for rho in (0.2, 0.35, 0.5, 0.6, 0.7, 0.8)]
situations += [(0.5, variance) for variance in (1.25, 1.5, 2.0)]
results = simulate.rejection(
    lambda rho, variance: (usual, usual, simulate.normal(rho, FAMILY_SIZES, sd=variance**0.5)),
    TESTS,
    settings=pd.DataFrame(situations, columns=["rho", "variance"]),
    alpha=alpha,
    replicates=fewer,
    rng=seed,
)
rates = results.pivot(index=["rho", "variance"], columns="method", values="rate")
by_icc, by_variance = rates.xs(1.0, level="variance"), rates.xs(0.5, level="rho")

fig, (left, right) = plot.subplots(1, 2, sharey=True, height=3.8)
for ax, part in (left, by_icc), (right, by_variance):
    for label, marker in zip(TESTS, plot.MARKERS, strict=False):
        ax.plot(part[label], marker=marker, label=label)
    ax.axhline(alpha, color="0.3", linestyle=":", linewidth=1)
left.set(title="Equal variances: power (except at 0.5)", xlabel="ICC of group 3")
left.set(ylabel="Share of studies that reject", ylim=(0, 1.03))
right.set(title="Equal ICCs: false-alarm rate", xlabel="Total variance of group 3")
right.set_xticks([1, 1.25, 1.5, 1.75, 2])
fig.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plot.show(
    fig,
    "02_four_tests",
    caption=f"How often each test rejects, in {fewer:,} simulated studies at each point. The dotted line is the level, {alpha}. To save time, the true LRT's bootstrap uses only {n_resamples} data sets here, and rejects only if the study's LR exceeds them all, when the p-value is 1/20. That keeps its false-alarm rate, but lowers its power somewhat.",
    alt="Left: four U-shaped curves, all near the level at an ICC of 0.5. The true LRT's rises most slowly. Right: as group 3's variance grows to 2, the two F tests come to reject in about nine studies out of ten and the plug-in LRT in about a quarter, while the true LRT stays at the level.",
    folder=figure_dir,
)

# %% [markdown]
# - **When the variances are equal** (left), no test raises too many false alarms. $F_{\text{new}}$ has a little more power than $F_{\max}$, and both have more than the true LRT. So assuming equal variances gains power, if the assumption is true.
# - **When they are not** (right), all three of the paper's tests reject too often. With one group's variance doubled, $F_{\text{new}}$ raises a false alarm in about nine studies out of ten, and the plug-in LRT in about a quarter. Only the true LRT stays at the level.
#
# So if the variances are equal, as the paper assumes, it is right to recommend $F_{\text{new}}$. [The replication](replications/bhandary_fujiwara_2014.ipynb#the-papers-simulations) reruns its much larger simulation, and finds that test the most powerful of its three nearly everywhere.
#
# ## Back to the feet
#
# There is one thing about the example that we have not told you. The authors made samples A, B and C by dividing the 14 families *at random*. All three come from the same population, so there was never a difference to find.
#
# Was theirs just an unlucky division? We can divide the same families into samples of 5, 5 and 4 many times over, and see how often each test rejects. For each division we shuffle the families, and cut the list after the fifth and the tenth.

# %%
n_divisions = max(replicates // 10, 1)
in_order = np.tile(np.arange(14), (n_divisions, 1))  # the 14 families, in a row for each division
shuffled = np.random.default_rng(seed).permuted(in_order, axis=1)
random_samples = [
    Measurements(merged.sizes[chosen], merged.means[chosen], merged.squares[chosen])
    for chosen in np.split(shuffled, [5, 10], axis=1)
]

# %% tags=["hide-input"]
# Apply the four tests to every division.
pvalues = {label: methods.compare(random_samples, name)[1] for label, name in PAPER_TESTS.items()}
pvalues["true LRT"] = TESTS["true LRT"](random_samples, rng=seed)[1]
alarms = (pd.DataFrame(pvalues) <= alpha).mean()
alarms.round(2).to_frame("share of random divisions that reject")

# %% [markdown]
# Every one of these rejections is a false alarm. The F tests raise one in about three divisions out of four. The true LRT does better, but at one in four it too is far above 5%.
#
# This time the fault lies with the model behind all four tests, in which every family of a group has the same variance within it. Look again at the first figure. Five families do not vary at all, while families 7 and 8 account for 86% of SSW. Whichever sample receives one of those two will look different.
#
# The random divisions themselves give a test that needs no normal model, called a *permutation test*. If the three samples come from one population, the authors' division is just one random division among many, and it should not stand out from the others.
#
# We use the p-value of $F_{\text{new}}$ only as a score of how different a division's samples look: the smaller, the more different. The permutation p-value is the share of divisions that look at least as different as the authors' one. As in the bootstrap, we count the real data as one more.

# %%
_, division_pvalues = methods.compare(random_samples, "simes")  # Fnew, for every division
as_small = division_pvalues <= f_new_p * (1 + 1e-9)  # the margin allows for rounding
permutation_p = (as_small.sum() + 1) / (len(as_small) + 1)
print(f"permutation p-value = {permutation_p:.2f}")

# %% [markdown]
# So the authors' division is nothing unusual. They use it only to show the arithmetic, but it teaches something more: **a small p-value is evidence against the null hypothesis and the test's assumptions together. It does not say which is at fault.**
#
# ## What to use
#
# Plot the data first, and look at each group's estimate and interval. Then choose a test by what you are willing to assume.
#
# | If you can assume | Use `iccpy.compare` with |
# |---|---|
# | roughly normal data | `method="lrt"`, the true likelihood-ratio test |
# | normal data, and equal total variances for reasons outside the data | `method="simes"`, which is $F_{\text{new}}$ |
# | only that the families are independent | `method="robust"`, which is our own construction; see [Choosing a method](06_choosing_a_method.ipynb) |
#
# We see no reason to choose $F_{\max}$ or the plug-in LRT. Every test in this lesson needs *different* families in each group; if the same ones were measured under each condition, give `iccpy.compare` the argument `paired=True` instead.
#
# A test that does not reject has not shown that the ICCs are equal. With few families it has little power, and the intervals show that better than a p-value can.

# %%
by_sample = iccpy.icc(feet, "intensity", "family", group="sample").by_group
limits = {name: tuple(fit.confidence_interval(method="exact")) for name, fit in by_sample.items()}
pd.DataFrame(limits, ["exact 95% interval from", "to"]).T.round(2)

# %% tags=["hide-input"]
# Check our functions against iccpy, and the numbers that the text quotes.
assert np.allclose(list(three_pvalues(feet).values()), [f_max_p, f_new_p, plug_in_p])
assert min(three_pvalues(rescaled).values()) > 0.5
assert described["ICC"].round(2).tolist() == [0.26, 0.92, 0.79, 0.49]
assert abs(result.statistic - observed) < 0.01
assert round(null_ratio.sf(ratio), 3) == 0.001 and r.tolist() == [18, 8, 9]
assert (merged.squares == 0).sum() == 5
assert round(merged.squares[6:8].sum() / merged.squares.sum(), 2) == 0.86
if as_written:
    assert f_max > critical and plug_in_p < alpha
    assert (ordered < ranks * alpha / 6).sum() == 3
    assert f_new_rate[0.75, 1] > 0.8 and f_new_rate[0.75, 2] < 0.06 and f_new_rate[0.5, 2] > 0.85
    assert 1.8 < bootstrap_p / wilks_p < 2.4
    assert abs(result.pvalue - bootstrap_p) < 0.03
    chance = 3 * np.sqrt(alpha * (1 - alpha) / fewer)
    assert (by_icc.loc[0.5] < alpha + chance).all()
    power = by_icc.drop(0.5)
    assert 0 < (power["Fnew"] - power["Fmax"]).mean() < 0.05
    assert (power[["Fmax", "Fnew"]].min(axis=1) > power["true LRT"]).all()
    assert abs(by_variance.loc[2, "Fnew"] - 0.9) < 0.05
    assert abs(by_variance.loc[2, "plug-in LRT"] - 0.25) < 0.04
    assert (abs(by_variance["true LRT"] - alpha) < chance).all()
    assert np.allclose(alarms[["Fmax", "Fnew", "true LRT"]], [0.75, 0.75, 0.25], atol=0.04)
    assert permutation_p > 0.1

# %% [markdown]
# ## Your own data
#
# These tests suit any measurements on *members* of *clusters*, such as pupils in classes, when each cluster belongs to one group. To use your own, fill in the settings at the top and run the lesson again. Only this section will change.
#
# | Your file has | Set |
# |---|---|
# | a row for each member | `file = "study.csv"`, `outcome = "height"`, `cluster = "family"` and `group = "region"`, with your own names |
# | a row for each cluster | `file`, `group`, and `members = ["first", "second"]`, the columns that hold its measurements |
#
# For ordered ratings such as low, medium and high, set `kind = "ordinal"`. The settings `size` and `counts` describe files of counts, which lessons [4](04_solar_protection.ipynb) and [5](05_drug_trial.ipynb) analyse. With no file we use the soles of the feet again.
#
# The estimates and total variances below come from the ANOVA estimator, the package's default. So they differ from the ones above, which came from Srivastava's estimator or from the best fit.

# %%
example = {"file": "soles_of_feet", "outcome": "intensity", "cluster": "family", "group": "sample"}
columns = dict(outcome=outcome, cluster=cluster, members=members, size=size, counts=counts)
needs = {"kinds": ["continuous", "ordinal"], "needs_group": True}
mine = lesson.own_data(file, **columns, group=group, kind=kind, example=example, **needs)

# %% tags=["hide-input"]
# Describe each group, apply this lesson's four tests, and say what they mean.
if mine:
    lines = ["| group | clusters | ANOVA ICC | exact 95% interval | total variance |"]
    lines += ["|---|--:|--:|--:|--:|"]
    totals = []
    for name, fit in mine.fit.by_group.items():
        low, high = fit.confidence_interval(method="exact")
        totals.append(fit.variance_components.total)
        lines += [
            f"| {lesson.literal(name)} | {fit.n_clusters:,} | {fit.estimate:z.4f} "
            f"| {low:z.3f} to {high:z.3f} | {totals[-1]:.4g} |"
        ]
    lesson.say("\n".join(lines))

    my_pvalues, lines = {}, ["| test | p-value |", "|---|--:|"]
    for label, name in (PAPER_TESTS | {"true LRT": "lrt"}).items():
        try:
            answer = iccpy.compare(mine.table, **mine.columns, method=name, rng=seed)
        except iccpy.DataError as error:
            lines += [f"| {label} | None. {lesson.literal(error)} |"]
            continue
        if np.isnan(answer.pvalue):
            lines += [f"| {label} | cannot be computed |"]
            continue
        my_pvalues[label] = answer.pvalue
        shown = f"{answer.pvalue:.4f}" if answer.pvalue >= 0.0001 else "below 0.0001"
        if answer.statistic < -1e-8:
            shown += " (the statistic is negative)"
        lines += [f"| {label} | {shown} |"]
    lesson.say("\n".join(lines))

    if "cluster" in mine.columns and mine.fit.clusters["cluster"].duplicated().any():
        lesson.say(
            "> **Check the labels.** Some cluster labels occur in more than one group, and we took "
            "them to be different clusters. If they are the same ones, the groups are not "
            "independent and these p-values do not apply: see *What to use*, above."
        )

    rejects = {label: pvalue <= alpha for label, pvalue in my_pvalues.items()}
    if "true LRT" not in rejects:
        lesson.say("The true LRT has no answer for these data, so we draw no conclusion.")
    elif rejects["true LRT"]:
        lesson.say(
            f"At the level {alpha}, the true LRT **finds that the ICCs differ**. It assumes normal "
            "data with the same variance within every cluster of a group, so plot the clusters "
            "before you rely on it."
        )
    else:
        lesson.say(
            f"At the level {alpha}, the true LRT **does not find that the ICCs differ**. That does "
            "not show them to be equal: the intervals say how far apart they could still be."
        )
    if "true LRT" in rejects and any(fit.estimate < 0 for fit in mine.fit.by_group.values()):
        lesson.say(
            "At least one group has a negative estimate. The true LRT considers only ICCs of 0 or "
            "more, so it cannot tell a negative ICC from 0."
        )
    if {"Fnew", "true LRT"} <= rejects.keys():
        agreement = "the same" if rejects["Fnew"] == rejects["true LRT"] else "the opposite"
        lesson.say(
            f"Fnew reaches {agreement} decision. It assumes equal total variances, and here the "
            f"largest estimate is {max(totals) / min(totals):.2f} times the smallest."
        )

# %% [markdown]
# For a fuller analysis of your file, with checks of the model, [make a report](../docs/reports.md). The [next lesson](03_variance_and_design.ipynb) asks how many families a study needs, and how large they should be.
#
# ## Exercises
#
# ### Exercise 1: Simes against Bonferroni
#
# In a study of three groups, the ratios $F_1$, $F_2$ and $F_3$ have the tail probabilities 0.012, 0.985 and 0.70.
# With pencil and paper, find `simes_p`, the p-value of $F_{\text{new}}$, to three decimals. Does the test reject at 5%? Would Bonferroni's rule, on the same six tails?

# %% tags=["solution"]
### BEGIN SOLUTION
six_tails = np.sort([0.012, 0.985, 0.70, 1 - 0.012, 1 - 0.985, 1 - 0.70])
simes_p = (6 * six_tails / np.arange(1, 7)).min()
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(simes_p, 0.045, tolerance=0.0005, hint="The reciprocals have tails too. Sort all six.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# In order, the six tails are 0.012, 0.015, 0.30, 0.70, 0.985 and 0.988. Multiplied by $6/j$ they are 0.072, 0.045, 0.60, 1.05, 1.18 and 0.988.
# The least is 0.045, so $F_{\text{new}}$ rejects. Bonferroni's rule looks only at the first, 0.072, and does not.
#
# </details>

# %% [markdown]
# ### Exercise 2: what the F tests cannot see
#
# Two groups have ICCs of 0.2 and 0.95. The first has a standard deviation of 10.
# At what standard deviation in the second would the F tests reject no more often than by chance, however many families were studied? Call it `blind_sd`.

# %% tags=["solution"]
### BEGIN SOLUTION
blind_sd = 10 * np.sqrt((1 - 0.2) / (1 - 0.95))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(blind_sd, 40, tolerance=0.01, hint="Make the factor in front of F in (2) equal to 1.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The ratio in (2) has its null distribution whenever $\sigma_1^2(1-\rho_1) = \sigma_2^2(1-\rho_2)$. Here $100 \times 0.8 = \sigma_2^2 \times 0.05$, so $\sigma_2 = 40$.
#
# This is not a contrived case. It arises whenever two populations have the same variance within families, and different variances between them.
#
# </details>

# %% [markdown]
# ### Exercise 3: the best fit for equal families
#
# Let all $k$ families of a group have $n$ children, and write $\mathrm{SSB} = n\sum_i(\bar y_i - \bar y)^2$.
# Find the $\rho$ at which the profile deviance (7) is least. This is the maximum likelihood estimate. How does it differ from the ANOVA estimate? (Hint: write (7) in terms of $t = 1 + n\theta$, and find the best $t$ first.)
#
# Find `best_fit`, its value to three decimals, for $k = 5$, $n = 4$, $\mathrm{SSB} = 40$ and $\mathrm{SSW} = 30$.

# %% tags=["solution"]
### BEGIN SOLUTION
t = (4 - 1) * 40 / 30
best_fit = (t - 1) / (t + 4 - 1)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(best_fit, 0.4286, tolerance=0.001, hint="Write (7) in terms of t = 1 + n theta.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# With $t = 1 + n\theta$ every weight is $n/t$, so $d = kn\log(\mathrm{SSW} + \mathrm{SSB}/t) + k\log t$. Its derivative with respect to $t$ is
#
# $$
# \frac{k}{t} - \frac{kn\,\mathrm{SSB}}{t\,(t\,\mathrm{SSW} + \mathrm{SSB})},
# $$
#
# which is zero at $t = (n-1)\,\mathrm{SSB}/\mathrm{SSW}$. Then $\rho = (t-1)/(t+n-1)$, or 0 if that is negative. Here $t = 4$ and $\rho = 3/7 = 0.429$.
#
# The ANOVA estimate has the same form with $t = \mathrm{MSB}/\mathrm{MSW} = 5$, and is 0.5.
# Maximum likelihood divides SSB by $k$ where ANOVA divides by $k - 1$, so it is lower, and noticeably so with few families.
#
# </details>

# %% [markdown]
# ### Exercise 4: skewed families
#
# The F tests and the likelihood-ratio tests all assume normal data. `simulate.skewed` draws the family effects from an exponential distribution, and leaves the variation within families normal.
#
# Take three such groups, each of 30 families of four with $\rho = 0.5$. First predict which of $F_{\text{new}}$ and the true LRT will keep its false-alarm rate at 5%.
#
# Then check by simulation. For normal data, these lines estimate the true LRT's rate from 1,000 studies:
#
# ```python
# groups = (simulate.normal(0.5, sizes=4, n_clusters=30),) * 3
# lrt = partial(methods.compare, method="lrt", n_resamples=19)
# simulate.rejection(groups, {"true LRT": lrt}, replicates=1000)
# ```
#
# The last line takes a dictionary from a label to a test, and returns a table with a row for each test. Here there is one row, so adding `["rate"][0]` picks out the number. Adapt the lines to complete `lrt_size`, which should return that number for skewed data. Find `lrt_size(0.5)` and `lrt_size(0.1)`. For $F_{\text{new}}$, use the dictionary `{"Fnew": "simes"}`.


# %% tags=["solution"]
def lrt_size(icc):
    ### BEGIN SOLUTION
    groups = (simulate.skewed(icc, sizes=4, n_clusters=30),) * 3
    lrt = partial(methods.compare, method="lrt", n_resamples=19)
    return simulate.rejection(groups, {"true LRT": lrt}, replicates=1000, rng=1)["rate"][0]
    ### END SOLUTION


# Compare the two tests here.
### BEGIN SOLUTION
skewed_groups = (simulate.skewed(0.5, sizes=4, n_clusters=30),) * 3
simes_size = simulate.rejection(skewed_groups, "simes", replicates=1000, rng=1)["rate"][0]
assert simes_size < 0.07
print(f"Fnew {simes_size:.3f}, true LRT {lrt_size(0.5):.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(lrt_size(0.5), 0.202, tolerance=0.05, hint="Give simulate.rejection three models.")
check(lrt_size(0.1), 0.071, tolerance=0.035, hint="Pass your icc on to the models.")
### BEGIN HIDDEN TESTS
check(lrt_size(0.9), 0.286, tolerance=0.055, hint="It must work at any ICC.")
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# $F_{\text{new}}$ keeps its false-alarm rate. The family effects cancel from SSW, so their distribution cannot matter to it.
#
# The true LRT rejects about one time in five at an ICC of 0.5, and about 7% of the time at 0.1. It does use the family means, and skewed effects make their spread vary more from sample to sample than the normal model allows.
# The test does not depend on the units, but it does depend on the shape of the distribution. Plot the family means before you trust a borderline p-value.
#
# </details>

# %% [markdown]
# ## References
#
# We have read the two papers by Bhandary and Fujiwara of 2009 and 2014, and know the other sources at second hand.
#
# - Bhandary, M. and Alam, M. K. (2000). Test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Communications in Statistics: Theory and Methods* 29(4), 755–768. As cited by Bhandary and Fujiwara (2009).
# - Bhandary, M. and Fujiwara, K. (2006). A small sample test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Communications in Statistics: Simulation and Computation* 35(3), 765–778. As cited by Bhandary and Fujiwara (2014).
# - Bhandary, M. and Fujiwara, K. (2009). Confidence interval estimation for intraclass correlation coefficient under unequal family sizes. *Journal of Modern Applied Statistical Methods* 8(2), article 16. doi:10.22237/jmasm/1257034500.
# - Bhandary, M. and Fujiwara, K. (2014). An alternative test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Journal of Modern Applied Statistical Methods* 13(1), article 4. doi:10.22237/jmasm/1398916980.
# - Simes, R. J. (1986). An improved Bonferroni procedure for multiple tests of significance. *Biometrika* 73(3), 751–754. Named for credit; we have not consulted it.
# - Srivastava, M. S. (1984). Estimation of interclass correlations in familial data. *Biometrika* 71, 177–185. As cited by Bhandary and Fujiwara (2014).
# - Wilks, S. S. (1938). The large-sample distribution of the likelihood ratio for testing composite hypotheses. *Annals of Mathematical Statistics* 9, 60–62. Named for credit; we have not consulted it.
