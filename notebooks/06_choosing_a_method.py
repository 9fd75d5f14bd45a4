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
# # Choosing a method
#
# The earlier lessons derived many intervals and tests for the ICC. Each has a sound argument behind it, and on the same data they give different answers.
#
# **Which method should I use?**
#
# No single data set can settle that, because we do not know its true ICC. A simulation can. In this lesson you will learn
#
# - how to judge an interval by its coverage and length, and a test by its size and power;
# - how far to trust a simulation;
# - how our `score` interval for yes-or-no outcomes is derived.
#
# If you only want the answer, go to the [one-page guide](#which-method-when), which stands alone.
#
# **You need** lessons [0](00_start_here.ipynb) and [1](01_family_intervals.ipynb). The part on tests draws on [lesson 2](02_equality_tests.ipynb), and the part on yes-or-no outcomes on [lesson 4](04_solar_protection.ipynb). The [glossary](../docs/glossary.md) lists the terms.

# %%
import numpy as np
import pandas as pd
from scipy import optimize, stats

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders

# %% tags=["parameters"]
seed = 2026  # fixes the random numbers
replicates = 1000  # how many studies each simulation draws
confidence_level = 0.95
workers = 1  # how many cores to use; the results do not depend on it
figure_dir = None  # a folder in which to save the figures

# %% tags=["hide-input"]
# Show a notice if the settings are not those that the text describes.
as_written = lesson.check_parameters(
    globals(), quoted={"seed": 2026, "replicates": 1000, "confidence_level": 0.95}
)
BLUE, ORANGE, GREEN = plot.COLORS[:3]
level = f"{100 * confidence_level:g}%"

# %% [markdown]
# ## Five answers to one question
#
# Here are five confidence intervals for the 14 families of lesson 0.

# %% tags=["hide-input"]
# Draw the five intervals.
feet = iccpy.icc(iccpy.load_dataset("soles_of_feet"), "intensity", "family")
FIVE = ["exact", "wald", "chi2", "jackknife", "robust"]
fig, ax = plot.subplots(height=2.6)
for row, name in enumerate(FIVE):
    ax.plot(tuple(feet.confidence_interval(confidence_level, name)), [row, row], "|-", color=BLUE)
ax.plot([feet.estimate] * 5, range(5), "o", color=ORANGE)
ax.set(yticks=range(5), yticklabels=FIVE, ylim=(4.5, -0.5), xlabel="ICC")
plot.show(
    fig,
    "06_five_intervals",
    caption=f"Five {level} intervals from the same data. The dot is the ANOVA estimate.",
    alt="Five horizontal intervals of different lengths around an estimate of 0.47. The robust interval is the longest.",
    folder=figure_dir,
)

# %% [markdown]
# The first three come from lesson 1, and assume normal data. `exact` rests on the F distribution, `wald` is the estimate plus or minus a multiple of its standard error, and `chi2` uses a chi-squared approximation.
# Lesson 1 built the last two on Srivastava's estimate. Here they use the ANOVA estimate, so their limits differ a little from that lesson's.
#
# The `jackknife` assumes no distribution: it measures how far the estimate moves when each cluster is left out (see the [primer](primer_resampling.ipynb)). `robust` is our own, more cautious version of it, which [lesson 8](08_real_data.ipynb) builds.
#
# It is tempting to report the shortest. But a short interval is good only if it contains the truth, and from this picture we cannot tell which do.
#
# ## Judging an interval
#
# ### A simulation by hand
#
# A simulation study has four steps.
#
# 1. Choose a model, a design and a true ICC.
# 2. Draw a data set from that model. This is one **replicate**.
# 3. Apply the method, and compare its answer with the truth.
# 4. Repeat many times, and average.
#
# We take 30 clusters of five, and a true ICC of 0.6. Each measurement is a cluster effect with variance 0.6 plus an error with variance 0.4, both normal.

# %%
rng = np.random.default_rng(seed)


def one_study():
    effects = rng.normal(scale=np.sqrt(0.6), size=(30, 1))
    errors = rng.normal(scale=np.sqrt(0.4), size=(30, 5))
    return effects + errors  # a row for each cluster


# %%
for _ in range(3):
    low, high = iccpy.icc(one_study()).confidence_interval(confidence_level, method="exact")
    print(f"{low:.2f} to {high:.2f}   contains 0.6: {low <= 0.6 <= high}")

# %% [markdown]
# The share of replicates whose interval contains the truth is the method's **coverage**. For a 95% interval it should be 0.95.
#
# Three replicates tell us little. The package can draw a thousand at once, and compute all their intervals together.

# %%
model = simulate.normal(0.6, sizes=5, n_clusters=30)
studies = model.draw(replicates, rng=seed)
low, high = methods.interval(studies, "exact", confidence_level=confidence_level)
covered = (low <= 0.6) & (high >= 0.6)
print(f"coverage {covered.mean():.3f}")

# %% [markdown]
# ### How far to trust a simulation
#
# Lesson 1 proved that this interval's coverage is exactly 0.95. A simulation gives a slightly different number, and another seed would give another. This chance variation is called **Monte Carlo error**.

# %% tags=["hide-input"]
# Draw the coverage so far, as replicates are added, in five separate simulations.
fig, ax = plot.subplots(height=3.2)
so_far = np.arange(1, replicates + 1)
margin = 2 * np.sqrt(confidence_level * (1 - confidence_level) / so_far)
ax.fill_between(so_far, confidence_level - margin, confidence_level + margin, color="0.88", lw=0)
for _ in range(5):
    bounds = methods.interval(
        model.draw(replicates, rng=rng), "exact", confidence_level=confidence_level
    )
    ax.plot(so_far, np.cumsum((bounds[0] <= 0.6) & (bounds[1] >= 0.6)) / so_far, lw=1, color=BLUE)
ax.set(xlabel="replicates so far", ylabel="coverage so far", xlim=(0, replicates))
ax.set_ylim(confidence_level - 0.1, min(confidence_level + 0.1, 1.003))
plot.show(
    fig,
    "06_monte_carlo",
    caption="Five simulations of the same coverage. The grey band reaches two standard errors, by (1) below, on each side of the true value.",
    alt="Five jagged lines swing widely at first, and then settle near the true coverage, mostly inside a band that narrows like a funnel.",
    folder=figure_dir,
)

# %% [markdown]
# Each replicate either covers or does not, independently of the others. So a simulated coverage is an ordinary sample proportion. If the true coverage is $p$ and there are $M$ replicates, its standard error is
#
# $$
# \sqrt{\frac{p(1-p)}{M}}. \tag{1}
# $$
#
# With $p = 0.95$ and $M = 1{,}000$ that is 0.007. Allowing two standard errors, **any result from 0.936 to 0.964 is consistent with 0.95**. To halve that margin takes four times as many replicates.
#
# Among twenty results, expect about one to fall outside the margin by chance. Look for patterns, and do not make much of a single point.
#
# ### Coverage is not enough
#
# Here is a method that needs no data at all. Roll a twenty-sided die. If it shows 1, report an interval that contains nothing; otherwise report "the ICC is between −1 and 1".
#
# Its coverage is exactly 95%, and it is useless. So we also record each method's mean **length**, the upper limit less the lower. `simulate.coverage` does all four steps, and reports both. In the code, `FIVE` is the list of the five methods' names.

# %%
run = {"replicates": replicates, "rng": seed, "workers": workers}
results = simulate.coverage(model, FIVE, confidence_level=confidence_level, **run)
results.set_index("method")[["coverage", "coverage_error", "length"]].round(3)

# %% [markdown]
# The column `coverage_error` is (1). These are fresh studies, so the figure for `exact` differs a little from the one above. But all five methods saw the same studies, which makes their comparison fairer.
#
# `chi2` is the shortest, but its coverage is many standard errors too low, so its shortness is worth nothing. `robust` covers well, but is longer than `exact`, which covers well too. Here `exact` wins.
#
# **First discard the methods that cover too seldom. Among the rest, prefer the shortest.**
#
# ### Try a model that is wrong
#
# That was one setting, and one in which the assumptions of `exact` were true. A fair trial varies the true ICC, and also breaks the assumptions.
#
# So we add a second model, `simulate.skewed`. Its cluster effects have an exponential distribution, which puts a few clusters far above the rest.


# %% tags=["hide-input"]
# Simulate intervals under two models, and draw their coverage and length.
def compare_intervals(models, names, iccs, **options):
    fig, axes = plot.subplots(2, 2, sharex=True, sharey="row", height=5.4)
    band = 2 * np.sqrt(confidence_level * (1 - confidence_level) / replicates)
    tables = {}
    for (top, bottom), (title, generator) in zip(axes.T, models.items(), strict=True):
        table = simulate.coverage(
            lambda icc, generator=generator: generator(icc, 5, 30, **options),
            names,
            settings={"icc": iccs},
            confidence_level=confidence_level,
            **run,
        )
        tables[title] = table = table.pivot(index="icc", columns="method")
        top.axhspan(confidence_level - band, confidence_level + band, color="0.88", linewidth=0)
        for name, marker in zip(names, plot.MARKERS, strict=False):
            top.plot(table["coverage"][name], marker=marker, label=name)
            bottom.plot(table["length"][name], marker=marker)
        top.set_title(title)
        bottom.set(xlabel="true ICC", xticks=[0.1, 0.3, 0.5, 0.7, 0.9])
    axes[0, 0].set_ylabel("coverage")
    axes[1, 0].set(ylabel="mean length", ylim=0)
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return fig, tables.values()


fig, (normal, skewed) = compare_intervals(
    {"Normal cluster effects": simulate.normal, "Skewed cluster effects": simulate.skewed},
    ["robust", "exact", "wald", "jackknife"],
    [0.02, 0.1, 0.3, 0.5, 0.7, 0.9],
)
plot.show(
    fig,
    "06_measurements",
    caption=f"Four {level} intervals in {replicates:,} simulated studies of 30 clusters of five at each point. Coverage should lie in the grey band, which allows for Monte Carlo error.",
    alt="With normal effects all four intervals cover near the promised level, and the robust one is a little longer. With skewed effects the exact and Wald intervals fall below 0.8 as the ICC rises, while the robust one stays near 0.9 and is much longer.",
    folder=figure_dir,
)

# %% [markdown]
# Read the top row first. With normal effects all four are near the band, so length decides, and `robust` is the longest.
#
# With skewed effects, `exact` and `wald` fall below 0.8. The harm grows with the ICC, because the skewed effects then make up more of each cluster's mean. More clusters do not help, and [lesson 8](08_real_data.ipynb#why-the-textbook-interval-fails) shows why.
#
# `robust` does best there, though at a high ICC it too falls short. We recommend it because the stakes are unequal: on normal data it costs some length, and on skewed data it avoids most of the extra misses.
#
# Could we test for normality, and then choose? Not reliably. With ten clusters, skewness as strong as this is usually missed.
#
# ## Judging a test
#
# A test can go wrong in two ways, so it too needs two numbers.
#
# - Its **size** is how often it rejects a hypothesis that is true. This is also called the *type I error rate*, and has nothing to do with the size of a cluster. It should be no more than the chosen level, such as $\alpha = 0.05$.
# - Its **power** is how often it rejects a hypothesis that is false. The higher, the better.
#
# We simulate both in the same way, by counting rejections. Suppose that we want to show that an ICC is above 0.3. With a true ICC of exactly 0.3, every rejection is a false alarm.
#
# The `exact` and `robust` intervals each have a matching test of the same name. The `exact` test uses [lesson 1's pivot](01_family_intervals.ipynb#an-exact-interval), and rejects if $F(0.3)$ exceeds the $1 - \alpha$ quantile of its F distribution.
# The `robust` test rejects the values that its interval leaves out.

# %%
alpha = 1 - confidence_level
at_null = simulate.normal(0.3, sizes=5, n_clusters=30).draw(replicates, rng=seed)
_, pvalues = methods.test(at_null, "exact", null=0.3)
print(f"size {np.mean(pvalues < alpha):.3f}")

# %% [markdown]
# Raising the true ICC above 0.3 turns the same count into the power. A **power curve** shows both: it starts at the size, and should then climb steeply.

# %% tags=["hide-input"]
# Simulate and draw the power curves.
fig, axes = plot.subplots(1, 2, sharey=True, height=3.2)
power = {}
for ax, generator in zip(axes, [simulate.normal, simulate.skewed], strict=True):
    power[generator.__name__] = rates = simulate.rejection(
        lambda icc, generator=generator: generator(icc, 5, 30),
        ["robust", "exact"],
        null=0.3,
        settings={"icc": [0.3, 0.4, 0.5, 0.6, 0.7]},
        alpha=alpha,
        **run,
    ).pivot(index="icc", columns="method", values="rate")
    ax.axhline(alpha, color="0.4", linestyle=":")
    for name, marker in zip(["robust", "exact"], plot.MARKERS, strict=False):
        ax.plot(rates[name], marker=marker, label=name)
    ax.set(title=f"{generator.__name__.title()} cluster effects", xlabel="true ICC")
axes[0].set_ylabel("share of studies that reject")
axes[0].legend(loc="upper left")
plot.show(
    fig,
    "06_power",
    caption="Two tests of whether the ICC is above 0.3, in simulated studies of 30 clusters of five. Each curve should start on or below the dotted line.",
    alt="Rising power curves. The exact test's is higher in both panels, but with skewed effects it starts at about twice the level, while the robust test's starts below it.",
    folder=figure_dir,
)

# %% [markdown]
# The exact test's curve is the higher in both panels. With normal effects that is a real gain. With skewed effects it starts at about twice the promised level, so some of its "power" comes from rejecting too often, whether or not the hypothesis is false.
#
# The rule is the same as before: **check the size first, and only then compare power.** The robust test keeps its size in both panels, but with skewed effects it gives up much power to do so.
#
# **A test of 0 is a special case.** If the ICC is 0 there are no cluster effects, so it cannot matter whether they are skewed. The exact test then keeps its size and has more power, so we recommend it for that question.
#
# With very few events, even that question needs care. (An *event* is a yes in a yes-or-no outcome.) If 22 clusters of five hold just two events, both in one cluster, an approximate test gives a p-value below 0.001.
# But suppose that there is no clustering. Whoever has the first event, the second is equally likely to be in any of the other 109 members, and 4 of them are in the same cluster. So the true p-value is $4/109 = 0.037$.
# For such data `iccpy` uses a *permutation test*, called `conditional`, which shuffles the members among the clusters and counts how often they look as clustered.
#
# ### Comparing groups
#
# [Lesson 2](02_equality_tests.ipynb) tests whether groups share one ICC. Here are the sizes of three tests, for two groups of 50 clusters that both have an ICC of 0.6.
# `simes` is that lesson's $F_{\text{new}}$, `wald` compares the estimates with their normal-theory standard errors, and `robust` uses jackknife ones.

# %%
usual, long_tailed = simulate.normal(0.6, 5, 50), simulate.skewed(0.6, 5, 50)
pairs = {
    "both normal": (usual, usual),
    "one SD 1.5 times the other": (usual, simulate.normal(0.6, 5, 50, sd=1.5)),
    "both skewed": (long_tailed, long_tailed),
}

# %% tags=["hide-input"]
# Count the false alarms.
false_alarms = pd.DataFrame(
    {
        name: simulate.rejection(pair, ["simes", "wald", "robust"], alpha=alpha, **run).set_index(
            "method"
        )["rate"]
        for name, pair in pairs.items()
    }
).T
false_alarms.round(2)

# %% [markdown]
# Every entry should be about 0.05. `simes` mistakes a difference in standard deviation (SD) for a difference in ICC, and `wald` is misled by skewness. Only `robust` passes all three trials.
#
# Had we simulated only the first row, all three would have looked equally good.
#
# ## The score interval
#
# For a yes-or-no outcome no interval is exact, and each published one covers too seldom in some ordinary designs. So we built the `score` interval. **It is our own construction**, made from familiar parts.
#
# ### The idea, for a proportion
#
# Suppose that 1 patient of 20 has a side effect, so $\hat\pi = 0.05$. The standard error of a proportion is $\sqrt{\pi(1-\pi)/20}$, which depends on the unknown $\pi$.
#
# The Wald interval puts in the estimate, and gets 0.049. Its upper limit is $0.05 + 1.96 \times 0.049 = 0.15$, so it rules out $\pi = 0.2$.
#
# But *if* $\pi$ were 0.2, the standard error would be 0.089. Our estimate would then be only $0.15/0.089 = 1.7$ standard errors away, which is nothing unusual. We should not have ruled it out.
#
# Wilson (1927) drew the conclusion: **judge each candidate value by its own standard error**, and keep those that are close enough to the estimate. Such an interval is called a score interval.
#
# The ICC has the same trouble, since its estimate varies least when the ICC is near 0 or 1. Write $V(\rho)$ for the variance of the estimate when the true ICC is $\rho$, and $z$ for the normal quantile, 1.96 at 95%. We keep every $\rho$ for which
#
# $$
# |\hat\rho - \rho| \le z \sqrt{V(\rho)}. \tag{2}
# $$
#
# We will work out (2) for an invented study of 30 classes of five children. In 18 classes no child has the outcome; the others have one, two or three such children.

# %%
events = np.repeat([0, 1, 2, 3], [18, 6, 3, 3])
k, n = 30, 5
fit = iccpy.icc({"events": events, "size": n}, "events", size="size")
pi = events.sum() / (k * n)
print(f"proportion {pi:.2f}, estimated ICC {fit.estimate:.3f}")

# %% [markdown]
# ### Step 1: write the estimate as a ratio of averages
#
# Code each child's outcome $y_j$ as 1 or 0, and standardise it to have mean 0 and variance 1:
#
# $$
# x_j = \frac{y_j - \pi}{\sqrt{\pi(1-\pi)}}.
# $$
#
# For each class, let $S$ be the average of the squares, and $T$ the average product of two different children:
#
# $$
# S = \frac1n \sum_j x_j^2, \qquad T = \frac{1}{n(n-1)} \sum_{j \ne j'} x_j x_{j'}.
# $$
#
# For example, with $\pi = 1/2$ each $x_j$ is $+1$ or $-1$. A class with the outcomes yes, yes, no has $S = 1$. Its three pairs have the products $+1$, $-1$ and $-1$, so $T = -1/3$.
#
# The expected value of a square is the variance, 1. That of a product is the correlation, $\rho$. So, with bars for averages over the classes, $\bar T/\bar S$ estimates the ICC.
#
# Both $S$ and $T$ depend only on the class's count of events. Multiplying out the square of the class's total gives all the squares and all the products, so $(\sum_j x_j)^2 = nS + n(n-1)T$. The code solves this for $T$.


# %%
def squares_and_products(count):
    yes, no = (1 - pi) / np.sqrt(pi * (1 - pi)), -pi / np.sqrt(pi * (1 - pi))  # the two values of x
    S = (count * yes**2 + (n - count) * no**2) / n
    total = count * yes + (n - count) * no
    return S, (total**2 - n * S) / (n * (n - 1))


S, T = squares_and_products(events)
print(f"ratio of averages {T.mean() / S.mean():.3f}")

# %% [markdown]
# That is close to the ANOVA estimate. In fact the ratio is what the ANOVA formula gives if the mean square between clusters (MSB) is computed with the divisor $k$ in place of $k-1$. That matters less and less as $k$ grows, so we use the same variance for both estimates.
#
# ### Step 2: find its variance
#
# Subtract the true ICC, and put the result over one denominator:
#
# $$
# \hat\rho - \rho \approx \frac{\bar T - \rho \bar S}{\bar S} \approx \bar T - \rho \bar S,
# $$
#
# since $\bar S$ is near 1. The right side is the average of $k$ independent terms $T - \rho S$, each with the expected value $\rho - \rho \times 1 = 0$. The variance of such a term is its expected square, so
#
# $$
# V(\rho) \approx \frac{1}{k} \operatorname{E}\left[(T - \rho S)^2\right]. \tag{3}
# $$
#
# We may use the estimate of $\pi$ here, because a small error in a mean hardly changes the squares and products about it.
#
# To compute the expected value E, we need the chance of each count from 0 to $n$. We take it from lesson 4's **beta-binomial** model, in which each class has its own chance of the outcome.
# SciPy asks for that model's two shape parameters, which are $\pi(1-\rho)/\rho$ and $(1-\pi)(1-\rho)/\rho$.


# %%
def model_variance(rho):
    count = np.arange(n + 1)
    chance = stats.betabinom.pmf(count, n, pi * (1 - rho) / rho, (1 - pi) * (1 - rho) / rho)
    S, T = squares_and_products(count)
    return np.sum(chance * (T - rho * S) ** 2) / k


for rho in 0.01, 0.2, 0.4:
    print(f"true ICC {rho}: standard error {np.sqrt(model_variance(rho)):.3f}")

# %% [markdown]
# The standard error more than doubles between the first ICC and the last. The figure shows what that does to an interval.
#
# For each true ICC, the estimate usually lies between the two curves, $\rho \pm z\sqrt{V(\rho)}$. Our estimate is the horizontal line, and (2) keeps the true ICCs for which that line is between the curves.
#
# **Move the estimate down to 0.05**, and compare the score interval with the Wald interval below it. Then add classes, and watch the two come together.

# %% tags=["hide-input"]
# Draw the likely estimates at each true ICC, and read the two intervals from them.
z = stats.norm.ppf(1 - alpha / 2)
grid = np.linspace(0.0001, 0.9999, 401)
one_class = k * np.array([model_variance(rho) for rho in grid])


def belt(estimate, n_classes):
    reach = z * np.sqrt(one_class / n_classes)
    kept = grid[np.abs(estimate - grid) <= reach + 0.00125]  # half a step of the grid
    wald = np.clip(estimate + np.array([-1, 1]) * np.interp(estimate, grid, reach), 0, 1)
    ticks = [0, 0.25, 0.5, 0.75, 1]
    sketch = Sketch(ticks, [-0.25, *ticks], "True ICC", "Estimate")
    for edge in (grid - reach)[::10], (grid + reach)[::10]:
        sketch.lines(grid[::10][:-1], edge[:-1], grid[::10][1:], edge[1:], "#666666")
    sketch.lines(0, estimate, 1, estimate, width=0.6)
    sketch.lines(kept[0], estimate, kept[-1], estimate, BLUE, 5)
    sketch.lines(wald[0], estimate - 0.05, wald[1], estimate - 0.05, ORANGE, 3)
    sketch.dots(estimate, estimate, "#000000", 8)
    sketch.caption = (
        f"With {n_classes} classes of five and an estimate of {estimate}, the score interval "
        f"(thick, blue) runs from {kept[0]:.2f} to {kept[-1]:.2f}. The Wald interval (below it, "
        f"orange), which uses the variance at the estimate, runs from {wald[0]:.2f} to "
        f"{wald[1]:.2f}. Both use (3) as it stands, and are cut off at 0 and 1."
    )
    return sketch


controls = {"Estimate": [0.05, 0.1, 0.18, 0.3, 0.5, 0.7, 0.9], "Classes": [15, 30, 100, 300]}
sliders(belt, controls, start=[0.18, 30])

# %% [markdown]
# At a low estimate the score interval reaches much further up. A high ICC can easily give a low estimate, and the Wald interval overlooks that.
#
# ### Step 3: allow for a wrong model
#
# The beta-binomial model may understate the variance. We can check, because the classes' own values of $(T - \hat\rho S)^2$ estimate the expected value in (3) with no model at all.
#
# If their average is larger than the model expects, we multiply $V(\rho)$ at every $\rho$ by the ratio $c$. We never let $c$ be below 1, since a sample with few events often looks less variable than it is:
#
# $$
# c = \max\left\{1,\; \frac{\text{mean of } (T - \hat\rho S)^2}{k\,V(\hat\rho)}\right\}. \tag{4}
# $$

# %%
ratio = np.mean((T - fit.estimate * S) ** 2) / (k * model_variance(fit.estimate))
c = max(1, ratio)
print(f"ratio {ratio:.2f}, so c = {c:.2f}")

# %% [markdown]
# ### Step 4: allow for skewness
#
# Rule (2) treats the estimate as normal. But the estimate cannot go below $-1/(n-1)$, so at a low ICC it has a short lower tail and a long upper one.
#
# We describe that shape with a **beta distribution**, the usual model for a quantity between 0 and 1. First we rescale the estimate to that range, as $u = [1 + (n-1)\hat\rho]/n$. At a candidate $\rho$, it has the mean and variance
#
# $$
# m = \frac{1 + (n-1)\rho}{n}, \qquad v = \Big(\frac{n-1}{n}\Big)^2 c\,V(\rho).
# $$
#
# A beta distribution with the parameters $ms$ and $(1-m)s$ has the mean $m$ and the variance $m(1-m)/(s+1)$. To make that variance equal $v$, we take $s = m(1-m)/v - 1$.
#
# From this distribution we get the chance of an estimate below ours. We then find the standard normal quantile of that chance: a chance of 0.975, for example, gives 1.96. This quantile replaces $(\hat\rho - \rho)/\sqrt{c\,V(\rho)}$ as the distance, in standard errors, from the candidate to the estimate.
#
# One exception remains. The estimate is exactly 1 whenever every class is all yes or all no, which often happens at a high ICC. But a beta distribution lies wholly below 1, so the quantile would be infinite, and we would reject every candidate.
# To avoid that, we use the quantile or the plain distance $(\hat\rho - \rho)/\sqrt{c\,V(\rho)}$, whichever is lower. (The sign counts: $-2$ is lower than $-1$.)


# %%
def distance(rho):
    variance = c * model_variance(rho)
    u, m = (1 + (n - 1) * fit.estimate) / n, (1 + (n - 1) * rho) / n
    s = m * (1 - m) / (variance * ((n - 1) / n) ** 2) - 1
    by_beta = stats.norm.ppf(stats.beta.cdf(u, m * s, (1 - m) * s))
    return min(by_beta, (fit.estimate - rho) / np.sqrt(variance))


# %% [markdown]
# The limits are the ICCs at which this distance is $+z$ and $-z$. As in lesson 1, `brentq` searches for them. Here they are at 95%.

# %%
lower_limit = optimize.brentq(lambda rho: distance(rho) - 1.96, 0.001, fit.estimate)
upper_limit = optimize.brentq(lambda rho: distance(rho) + 1.96, fit.estimate, 0.9)
print(f"by hand: {lower_limit:.3f} to {upper_limit:.3f}")
print("iccpy:   {:.3f} to {:.3f}".format(*fit.confidence_interval(0.95, method="score")))

# %% [markdown]
# The package also handles unequal sizes, groups and outcomes with several categories, and it finds $c$ from the ANOVA estimate itself, which differs slightly from (4). The [specification](../docs/specification/one-way.md) has the formulas.
#
# ### Does it work?
#
# A method of our own gets the same trial as any other. We simulate the beta-binomial model, and also lesson 4's **all-or-none** model, in which some clusters give one answer throughout and the rest are independent.
#
# We compare it with two intervals from lesson 4: `wald`, which is called AOV there, and `profile`, from the beta-binomial likelihood. For a yes-or-no outcome, `robust` is the shortest interval that contains both the score interval and a jackknife one.

# %% tags=["hide-input"]
# Compare the intervals for a yes-or-no outcome.
fig, (right_model, wrong_model) = compare_intervals(
    {"Beta-binomial": simulate.beta_binomial, "All-or-none": simulate.all_or_none},
    ["robust", "score", "wald", "profile"],
    [0.05, 0.1, 0.3, 0.5, 0.7, 0.9],
    proportion=0.3,
)
plot.show(
    fig,
    "06_counts",
    caption=f"Four {level} intervals for a yes-or-no outcome with a proportion of 0.3, in {replicates:,} simulated studies of 30 clusters of five at each point.",
    alt="The score interval stays in or near the grey band under both models, and the robust one is at or above it but usually longest. The profile interval is shortest, and covers about 0.9 under the all-or-none model. The Wald interval is erratic.",
    folder=figure_dir,
)

# %% [markdown]
# `profile` is short and covers well at most ICCs when its model is right, but covers about 0.9 when it is wrong. `wald` is erratic. `score` stays in or near the band under both models.
#
# `robust` covers more often than it needs to here, and is the longest on average; at an ICC of 0.9 it is twice as long as `score`. We still recommend it, because on [real populations of counts](../docs/evidence/coverage-counts.md#real-populations-of-counts) `score` alone sometimes falls below 0.9.
#
# ### Where every method fails
#
# A good simulation study also looks for the place where its favourite breaks. Take a rare outcome that sometimes strikes a whole cluster, as an infection might, in 30 clusters of 100.

# %%
outbreaks = simulate.all_or_none(0.02, sizes=100, n_clusters=30, proportion=0.1)
names = ["robust", "score", "wald", "profile"]
failure = simulate.coverage(outbreaks, names, confidence_level=confidence_level, **run)
failure.set_index("method")[["coverage", "too_low"]].round(2)

# %% [markdown]
# No interval comes near its level. The column `too_low` is the share that lie wholly below the true ICC.
#
# Most of this ICC comes from clusters in which everyone is affected. But only 1 cluster in 500 is like that, so most studies contain none, and no method can allow for what the data do not show. **With a rare outcome that may strike whole clusters, distrust every upper limit.**
#
# ## Judging an estimator
#
# An estimator's **bias** is its average error. Its **root mean square error** (RMSE) is the square root of its average squared error, and so counts both bias and scatter.
#
# Here is the RMSE of lesson 1's two estimators, and of restricted maximum likelihood (REML). That is the usual estimator in programs for *mixed models*, which are regression models with cluster effects. Clusters have from 2 to 8 members, and the true ICC is 0.3.

# %%
errors = simulate.accuracy(
    lambda clusters: simulate.normal(0.3, simulate.uniform_sizes(2, 8), clusters),
    ["anova", "srivastava", "reml"],
    settings={"clusters": [10, 30, 100]},
    **run,
)
rmse = errors.pivot(index="clusters", columns="method", values="rmse")
rmse.round(3)

# %% tags=["hide-input"]
# Check the numbers that the text quotes.
two_events = iccpy.icc({"events": [2] + [0] * 21, "size": 5}, "events", size="size")
assert two_events.test(method="score").pvalue < 0.001
assert abs(two_events.test(method="auto", rng=1).pvalue - 4 / 109) < 0.006
assert np.allclose(
    [lower_limit, upper_limit], tuple(fit.confidence_interval(method="score")), atol=1e-4
)
assert c == 1 and model_variance(0.4) > 4 * model_variance(0.01)
assert np.round(np.sqrt([0.0475 / 1000, 0.0475 / 20, 0.16 / 20]), 3).tolist() == [
    0.007,
    0.049,
    0.089,
]
if as_written:
    by_method = results.set_index("method")
    assert by_method["length"].idxmin() == "chi2" and by_method["coverage"]["chi2"] < 0.85
    assert (abs(by_method["coverage"][["exact", "robust"]] - 0.95) < 0.02).all()
    assert 0 < abs(covered.mean() - 0.95) < 0.014
    assert (abs(normal["coverage"] - 0.95) < 0.03).all(axis=None)
    assert normal["length"].mean().idxmax() == skewed["coverage"].mean().idxmax() == "robust"
    assert (skewed["coverage"].loc[0.9, ["exact", "wald"]] < 0.8).all()
    assert 0.87 < skewed["coverage"].loc[0.9, "robust"] < 0.936
    assert all((rates["exact"] >= rates["robust"]).all() for rates in power.values())
    assert all(rates.loc[0.3, "robust"] < 0.05 for rates in power.values())
    assert 0.075 < power["skewed"].loc[0.3, "exact"] < 0.11
    assert false_alarms["robust"].max() < 0.065 and false_alarms.iloc[0].max() < 0.065
    assert false_alarms["simes"].iloc[1] > 0.9 and false_alarms["wald"].iloc[2] > 0.12
    assert all(
        (abs(x["coverage"]["score"] - 0.95) < 0.035).all() for x in (right_model, wrong_model)
    )
    assert abs(wrong_model["coverage"]["profile"].mean() - 0.9) < 0.015
    assert right_model["length"].mean().idxmax() == "robust" and failure["coverage"].max() < 0.75
    assert 1.8 < right_model["length"].eval("robust / score")[0.9] < 2.2
    assert (rmse.max(axis=1) < 1.2 * rmse.min(axis=1)).all()
    assert (abs(rmse["anova"] / rmse["reml"] - 1) < 0.08).all()

# %% [markdown]
# Compare across a row, and then down a column. **The number of clusters matters far more than the estimator.** ANOVA is the default because it needs no model and is nearly as accurate as REML.
#
# Our simulations have covered only a few designs. The [evidence page](../docs/evidence/coverage-counts.md) puts every method on a grid of 45 designs, with unequal sizes and further models, and the guide rests on that too.
#
# ## Which method when
#
# **Use the default estimate, ask for `method="auto"`, and read the cautions.**
#
# ```python
# fit = iccpy.icc(table, "outcome", "cluster")
# fit.confidence_interval(method="auto")
# fit.test(method="auto")
# iccpy.compare(table, "outcome", "cluster", group="arm", method="auto")
# ```
#
# In these tables, *counts* means a yes-or-no or categorical outcome, for which we count each cluster's members in each category. A number recorded for each member, such as a patient's number of seizures, is a *measurement*.
#
# | Your question | `auto` gives | If you trust the model |
# |---|---|---|
# | an interval, for measurements | `robust` | normal: `exact` |
# | an interval, for yes or no | `robust` | beta-binomial: `profile` or `score` |
# | an interval, for categories | `robust` | Dirichlet-multinomial ([lesson 5](05_drug_trial.ipynb)): `score` |
# | is the ICC above 0? | `exact`; for counts `score`, or a permutation test (`conditional`) if events are few | the same |
# | is it above another value? | `robust` | `exact`; for counts `score` |
# | do groups share one ICC? | `robust` | `lrt`, the likelihood-ratio test; for categories `wald` |
#
# `robust` and `score` are our own constructions. If you need a published interval, ask for `method="textbook"`; [lesson 8](08_real_data.ipynb#what-to-use) says when to quote which. With no `method` at all, the interval is `exact`, or `score` for counts.
#
# | If you have | Then |
# |---|---|
# | fewer than five clusters | `auto` gives `exact` or `score`; expect a wide interval |
# | very long tails | even `robust` may be too short; consider a logarithm |
# | a rare outcome that may strike whole clusters | distrust every upper limit |
# | ordered ratings | use `kind="ordinal"`, or the [rank ICC](08_real_data.ipynb#ordered-ratings-and-the-rank-icc) |
# | groups, such as the arms of a trial | pass `group=`, or their differences will count as clustering |
# | a negative estimate | report it as it is, and plan with the upper limit |
# | to match a mixed-model program | estimate with `method="reml"` |
# | the same raters for every subject | use `iccpy.rater_icc` ([lesson 9](09_raters.ipynb)) |
# | covariates, or clusters within clusters | use `iccpy.multilevel_icc` ([lesson 10](10_covariates_and_levels.ipynb)) |
#
# | Use only to reproduce published work | Because |
# |---|---|
# | the `chi2` interval | it covers far too seldom at a high ICC |
# | the `f` interval, with very unequal sizes | it treats all clusters as the same size |
# | the `wald` and `bootstrap` intervals | they cover too seldom with few clusters |
# | the `pivot` interval (GP in lesson 4) | it treats a yes-or-no outcome as normal |
# | the `plug-in-lrt`, `fmax` and `simes` tests of lesson 2 | they mistake unequal variances for unequal ICCs |
#
# This advice rests mostly on clusters of about five members. If yours are very different, exercise 5 shows how to test it on your own design.
#
# ## Exercises
#
# ### Exercise 1: how many replicates?
#
# You want to know a coverage near 0.95 with a Monte Carlo standard error of 0.0025. Use (1) to find the number of replicates, and call it `needed`.

# %% tags=["solution"]
### BEGIN SOLUTION
needed = round(0.95 * 0.05 / 0.0025**2)
print(needed)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(
    needed, 7600, tolerance=1, hint="Set (1) equal to 0.0025, square both sides, and solve for M."
)

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# From $0.95 \times 0.05/M = 0.0025^2$ we get $M = 7{,}600$. A study with 100 replicates has a standard error of 0.022, and cannot tell a coverage of 0.91 from 0.95.
#
# </details>

# %% [markdown]
# ### Exercise 2: choose a method
#
# A paper simulates four 95% intervals, with 2,000 replicates each.
#
# | Method | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|
# | coverage | 0.921 | 0.944 | 0.951 | 0.990 |
# | mean length | 0.28 | 0.31 | 0.36 | 0.47 |
#
# Which would you use in this setting? Call its number `best`.

# %% tags=["solution"]
### BEGIN SOLUTION
best = 2
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(best, 2, hint="Which coverages are within two standard errors of 0.95, or above it?")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# By (1) the standard error is 0.005, so a coverage of 0.94 or more is acceptable. That rules out method 1. Of the rest, method 2 is the shortest.
# Method 3 is nearer to 0.95, but that difference may be chance.
#
# </details>

# %% [markdown]
# ### Exercise 3: the score interval for pairs
#
# Take clusters of $n = 2$ and $\pi = 1/2$, so that each $x_j$ is $+1$ or $-1$. Use (3) to show that $V(\rho) = (1 - \rho^2)/k$, whatever the model.
#
# Then solve (2), with $z = 1.96$, for $k = 20$ pairs and $\hat\rho = 0.8$. Find the lower limit to three decimals, and call it `lower`.

# %% tags=["solution"]
### BEGIN SOLUTION
a = 1.96**2 / 20
lower = (0.8 - np.sqrt(a * (1 + a - 0.8**2))) / (1 + a)
print(f"{lower:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(lower, 0.3979, tolerance=0.001, hint="Square both sides of (2), and solve the quadratic.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Here $S = 1$ and $T = x_1 x_2 = \pm 1$. So $T^2 = 1$, and $\operatorname{E}(T - \rho)^2 = 1 - 2\rho^2 + \rho^2 = 1 - \rho^2$.
#
# With $a = z^2/k$, the limits solve $(\hat\rho - \rho)^2 = a(1 - \rho^2)$, that is, $(1 + a)\rho^2 - 2\hat\rho\,\rho + \hat\rho^2 - a = 0$. So
#
# $$
# \rho = \frac{\hat\rho \pm \sqrt{a\,(1 + a - \hat\rho^2)}}{1 + a},
# $$
#
# which gives 0.398 to 0.944. This is Wilson's interval for the share of pairs that agree, $(1 + \rho)/2$.
#
# </details>

# %% [markdown]
# ### Exercise 4: put your own method to the test
#
# Someone suggests using Fisher's interval for an ordinary correlation, $\tanh\big(\operatorname{arctanh}\hat\rho \pm 1.96/\sqrt{k - 3}\big)$, for the ICC.
#
# Draw 20,000 studies from `simulate.normal(0.3, 5, 30)`, and get their estimates from `methods.estimate`. Find this interval's coverage and its mean length, and call the length `fisher_length`. Compare it with `exact`. Would you use it?

# %% tags=["solution"]
### BEGIN SOLUTION
many = simulate.normal(0.3, 5, 30).draw(20_000, rng=1)
centre, half = np.arctanh(methods.estimate(many)), 1.96 / np.sqrt(30 - 3)
fisher = np.tanh(centre - half), np.tanh(centre + half)
fisher_length = np.mean(fisher[1] - fisher[0])
for name, (low, high) in {"Fisher": fisher, "exact": methods.interval(many, "exact")}.items():
    print(
        f"{name}: coverage {np.mean((low < 0.3) & (high > 0.3)):.3f}, length {np.mean(high - low):.3f}"
    )
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(fisher_length, 0.661, tolerance=0.005, hint="Add and subtract the margin before the tanh.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# No. It nearly always covers, but only by being nearly twice as long as the exact interval. It treats each cluster as one pair, and a cluster of five holds more information than that.
#
# </details>

# %% [markdown]
# ### Exercise 5: a design of your own
#
# Trials that randomise clinics have a few large clusters and a small ICC. Use `simulate.beta_binomial` for 20 clinics of 100 patients, with a proportion of 0.2 and an ICC of 0.02.
#
# Compare the 95% `score`, `profile` and `wald` intervals in 2,000 replicates. Find the mean length of the score interval to three decimals, and call it `score_length`. Does the guide still hold? Then put in the design of a study that you know.

# %% tags=["solution"]
### BEGIN SOLUTION
clinics = simulate.beta_binomial(0.02, sizes=100, n_clusters=20, proportion=0.2)
trial = simulate.coverage(clinics, ["score", "profile", "wald"], replicates=2000, rng=1)
score_length, profile_length, wald_length = trial["length"]
assert 1.2 < score_length / profile_length < 1.3 and 2.8 < wald_length / score_length < 3.2
print(trial[["method", "coverage", "length"]].round(3))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(score_length, 0.0482, tolerance=0.002, hint="Pass the model to simulate.coverage.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The guide holds. The score interval is close to its level, and about a quarter longer than the profile interval, whose model is right here.
#
# The Wald interval is about three times as long as the score interval. Its variance comes from the all-or-none model, and the two models differ most when clusters are large.
#
# </details>

# %% [markdown]
# ## References
#
# Lessons 1 to 5 give the sources of the published methods. We know these two works at second hand.
#
# - Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate statistical methods. *Statistics in Medicine* 38, 2074–2102. Further reading on how to plan and report a simulation.
# - Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. *Journal of the American Statistical Association* 22, 209–212.
