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
# # Start here
#
# Children of one family resemble each other. So do the pups of a litter, the pupils of a class and the patients of a clinic.
# We call each such set a **cluster**, and ask: **how alike are the members of one cluster?**
#
# The answer is a number, the **intraclass correlation** or ICC. In this lesson you will learn
#
# - what the ICC means, and how to estimate it by hand;
# - how to say how uncertain the estimate is;
# - why even a small ICC can double the size that a study needs.
#
# **You need** one course in statistics (means, variances, correlation and confidence intervals) and a little Python.
# The lesson ends with [a map of the book](#the-map). The [glossary](../docs/glossary.md) lists the terms.

# %%
import numpy as np

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders

# %% [markdown]
# Every lesson has a cell of parameters like the next one. Leave it as it is on a first reading.
# Code that only draws a figure or checks a number is folded away, and you need not read it.

# %% tags=["parameters"]
seed = 2026  # fixes the random numbers
replicates = 10_000  # simulated studies
confidence_level = 0.95
figure_dir = None  # a folder to save the figures in

# For "Your own data", near the end.
file = None  # such as "study.xlsx"
outcome = None  # the column of outcomes
cluster = None  # the column that names each member's cluster
group = None  # the column of groups, such as treatments
members = None  # these three are for a file with a row for each cluster
size = None
counts = None
kind = None  # only if the outcome is misread: "continuous", "ordinal", "binary" or "categorical"

# %% tags=["hide-input"]
# Say so if the text below quotes a run with other parameters.
as_written = lesson.check_parameters(
    globals(), quoted={"seed": 2026, "replicates": 10_000, "confidence_level": 0.95}
)
rng = np.random.default_rng(seed)
BLUE, ORANGE, GREEN = plot.COLORS[:3]
level = f"{100 * confidence_level:g}%"

# %% [markdown]
# ## Fourteen families
#
# The skin on the soles of our feet has ridges, like fingerprints. Their *pattern intensity* is a score for how many loops and whorls they form.
# Bhandary and Fujiwara (2009) print this score for 49 children in 14 families. The table has a row for each child.

# %%
feet = iccpy.load_dataset("soles_of_feet")[["family", "child", "intensity"]]
feet.head()

# %% tags=["hide-input"]
# Draw each child and each family's mean.
fig, ax = plot.subplots()
order = feet.groupby("family")["intensity"].mean().sort_values(kind="stable")
for place, (family, mean) in enumerate(order.items()):
    values = feet.loc[feet["family"] == family, "intensity"]
    ties = values.groupby(values)
    offset = 0.15 * (ties.cumcount() - (ties.transform("size") - 1) / 2)
    (children,) = ax.plot(place + offset, values, "o", color=BLUE, zorder=3)
    bar = ax.hlines(mean, place - 0.42, place + 0.42, color=ORANGE)
ax.set(xticks=range(14), xticklabels=order.index, xlabel="family", ylabel="pattern intensity")
ax.legend([children, bar], ["child", "family mean"], loc="upper left")
assert (len(feet), len(order), order.min(), order.max()) == (49, 14, 2, 6)
plot.show(
    fig,
    "00_soles_of_feet",
    caption="The 49 children, with their families in order of the family mean. Equal scores are drawn side by side.",
    alt="Dot plot of 49 children's scores by family. Family means rise from 2 to 6. Most families are tightly bunched, but families 7 and 8 spread widely.",
    folder=figure_dir,
)

# %% [markdown]
# The scores vary in two ways. They vary **between** families: the bars rise from 2 to 6. And they vary **within** families: the dots scatter round their own bar.
#
# If siblings were exactly alike, all the variation would be between families. If they were no more alike than strangers, the bars would differ only by chance.
# The ICC says where the truth lies between these extremes.
#
# ## What an ICC is
#
# ### A share of the variance
#
# Suppose that the mean score in the population is 4. One family tends to score 1.5 above that, and one of its children scores 0.5 below the family's own level. That child's score is $4 + 1.5 - 0.5 = 5$.
#
# We split every measurement in the same way. For member $j$ of cluster $i$,
#
# $$
# y_{ij} = \mu + b_i + e_{ij}. \tag{1}
# $$
#
# - $\mu$ is the mean of the population.
# - $b_i$ is the **cluster effect**, which all members of cluster $i$ share. Its variance, $\sigma_b^2$, is the variance *between* clusters.
# - $e_{ij}$ is the member's own deviation, usually called the **error**. Its variance, $\sigma_w^2$, is the variance *within* clusters.
#
# We assume that all the $b_i$ and $e_{ij}$ are independent, with mean 0. Variances of independent parts add, so one measurement has the total variance $\sigma^2 = \sigma_b^2 + \sigma_w^2$.
#
# **The ICC is the share of the total variance that lies between clusters.** It is written with the Greek letter rho:
#
# $$
# \rho = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2}. \tag{2}
# $$
#
# For example, if $\sigma_b^2 = 1$ and $\sigma_w^2 = 3$, the ICC is $1/4$. The top row of the figure shows what a low, a middling and a high ICC look like.


# %% tags=["hide-input"]
# Draw clusters, and pairs of members, at three ICCs. Each panel rescales the same random numbers.
def standardised(shape):
    values = rng.normal(size=shape)
    return (values - values.mean()) / values.std()


effects, errors = standardised(10), standardised((8, 10))
pair_effects, pair_errors = standardised(300), standardised((2, 300))
places = np.broadcast_to(np.arange(1, 11), errors.shape)
fig, axes = plot.subplots(2, 3, sharey=True, height=5.2)
for (top, bottom), rho in zip(axes.T, [0.05, 0.5, 0.95], strict=True):
    scores = np.sqrt(rho) * effects + np.sqrt(1 - rho) * errors
    top.plot(places.ravel(), scores.ravel(), "o", alpha=0.55, markersize=4)
    top.plot(places[0], scores.mean(axis=0), "_", ms=13, markeredgewidth=2)
    top.set(title=f"ICC = {rho}", xlabel="cluster", xticks=places[0])
    pairs = np.sqrt(rho) * pair_effects + np.sqrt(1 - rho) * pair_errors
    bottom.plot(*pairs, ".", alpha=0.55)
    bottom.set(xlabel="one member", xlim=(-3.5, 3.5), ylim=(-3.5, 3.5))
    if as_written:
        assert abs(np.corrcoef(pairs)[0, 1] - rho) < 0.15
axes[0, 0].set_ylabel("measurement")
axes[1, 0].set_ylabel("another of the same cluster")
plot.show(
    fig,
    "00_three_iccs",
    caption="Simulated data at three ICCs, with the same total variance. Top: ten clusters of eight members (dots), with their means (bars). Bottom: 300 clusters, each a dot that plots one member against another.",
    alt="Top: as the ICC rises from 0.05 to 0.95, the clusters move apart and their members draw together. Bottom: a round cloud of pairs narrows to a rising line.",
    folder=figure_dir,
)

# %% [markdown]
# ### A correlation
#
# The bottom row shows why this share is called a correlation. The higher the ICC, the better one member predicts another of the same cluster.
#
# To prove it we need the **covariance** of two variables, $\operatorname{Cov}(X, Y)$: the average product of their deviations from their means.
# A variable's covariance with itself is its variance, and the covariance of independent variables is 0. A correlation is a covariance divided by the two standard deviations.
#
# Take members 1 and 2 of cluster $i$. By (1), they deviate from the mean by $b_i + e_{i1}$ and $b_i + e_{i2}$. Multiplying out these two sums gives four products, and so four covariances:
#
# $$
# \begin{aligned}
# &\operatorname{Cov}(b_i + e_{i1},\; b_i + e_{i2}) \\
# &\quad = \operatorname{Cov}(b_i, b_i) + \operatorname{Cov}(b_i, e_{i2}) \\
# &\qquad + \operatorname{Cov}(e_{i1}, b_i) + \operatorname{Cov}(e_{i1}, e_{i2}).
# \end{aligned}
# $$
#
# The first term is the variance of $b_i$, which is $\sigma_b^2$. The other three are 0, because their parts are independent.
#
# So the two members have the covariance $\sigma_b^2$. Each has the standard deviation $\sigma$, so their correlation is $\sigma_b^2/(\sigma \times \sigma)$, which is (2).
# **The ICC is also the correlation between two members of one cluster.**
#
# ## Estimating the ICC
#
# We never see $b_i$ and $e_{ij}$ separately, so we have to estimate both variances from the scores.
#
# ### Three families of two
#
# Start with invented numbers that are small enough to do in your head.
#
# | family | scores | mean | variance |
# |---|---|--:|--:|
# | A | 1, 3 | 2 | 2 |
# | B | 4, 6 | 5 | 2 |
# | C | 7, 9 | 8 | 2 |
#
# **Within.** Siblings share their $b_i$, so they differ only by their errors. Each family's sample variance therefore estimates $\sigma_w^2$. For family A it is $[(1-2)^2 + (3-2)^2]/(2-1) = 2$, and the average over the families is also 2.
#
# **Between.** The means 2, 5 and 8 have the sample variance $(9 + 0 + 9)/2 = 9$. It is tempting to take that for $\sigma_b^2$, but it is too large.
#
# The reason is that the means would differ even if all families had the same effect. By (1), the mean of a family of $n$ is $\mu + b_i$ *plus the average of $n$ errors*.
# Like any average of $n$ independent values, that last part has $1/n$ of the variance of one value. So
#
# $$
# \operatorname{Var}(\text{family mean}) = \sigma_b^2 + \frac{\sigma_w^2}{n}. \tag{3}
# $$
#
# We estimated the left side as 9, and $\sigma_w^2$ as 2. With $n = 2$ children in a family, the errors' part is $\sigma_w^2/n = 1$. That leaves $9 - 1 = 8$ as our estimate of $\sigma_b^2$.
#
# **The share.** By (2), the estimated ICC is $8/(8 + 2) = 0.8$.
#
# ### Clusters of any sizes
#
# The **analysis of variance** (ANOVA) takes the same three steps when the sizes differ.
# There are $k$ clusters, and cluster $i$ has $n_i$ members, with mean $\bar y_i$. In all there are $N$ members, with mean $\bar y$.

# %%
y = feet["intensity"]
families = y.groupby(feet["family"])
n = families.size()  # one size for each family
k, N = len(n), n.sum()
print(f"k = {k} families, N = {N} children, sizes from {n.min()} to {n.max()}")

# %% [markdown]
# **Within.** Add up the squared distances from each score to its own family's mean: in the first figure, from each dot to its bar.
# For one family's variance we would divide by $n_i - 1$, its *degrees of freedom*. Over all the families these add up to $N - k$.
# Dividing by that gives the **mean square within**, our estimate of $\sigma_w^2$:
#
# $$
# \mathrm{MSW} = \frac{\sum_i \sum_j (y_{ij} - \bar y_i)^2}{N - k}. \tag{4}
# $$

# %%
own_mean = families.transform("mean")  # for each child, the mean of its family
msw = ((y - own_mean) ** 2).sum() / (N - k)
print(f"MSW = {msw:.3f}")

# %% [markdown]
# **Between.** Add up the squared distances from each family's mean to the overall mean, counting each family once for each of its members. That gives the **mean square between**:
#
# $$
# \mathrm{MSB} = \frac{\sum_i n_i (\bar y_i - \bar y)^2}{k - 1}. \tag{5}
# $$

# %%
msb = (n * (families.mean() - y.mean()) ** 2).sum() / (k - 1)
print(f"MSB = {msb:.3f}")

# %% [markdown]
# What does MSB estimate? If every cluster has the same size $n$, we can take $n$ outside the sum in (5), and what remains is the sample variance of the means.
# So MSB estimates $n$ times (3), which is $n\sigma_b^2 + \sigma_w^2$.
#
# With unequal sizes it estimates $n_0\sigma_b^2 + \sigma_w^2$, where $n_0$ is a **typical size**, usually a little below the mean size.
# [Lesson 1](01_family_intervals.ipynb) derives $n_0$ from $Q$, the sum of the squared sizes:
#
# $$
# n_0 = \frac{N - Q/N}{k - 1}, \qquad Q = \sum_i n_i^2.
# $$
#
# As before, we take away the errors' part, which MSW estimates. Then we divide by $n_0$. The estimate of $\sigma_b^2$ is $(\mathrm{MSB} - \mathrm{MSW})/n_0$.

# %%
Q = (n**2).sum()
n0 = (N - Q / N) / (k - 1)
between = (msb - msw) / n0
print(f"n0 = {n0:.3f}, variance between families = {between:.3f}")

# %% [markdown]
# **The share.** Put both estimates into (2).

# %%
by_hand = between / (between + msw)
print(f"estimated ICC = {by_hand:.4f}")

# %% [markdown]
# The estimate is 0.47. **About half of the variance in pattern intensity lies between families**; equally, the scores of two siblings have a correlation of about one half.
#
# Books usually give the three steps as one formula. Multiply the top and bottom of the share by $n_0$. The top becomes $\mathrm{MSB} - \mathrm{MSW}$, and the bottom becomes $\mathrm{MSB} - \mathrm{MSW} + n_0\,\mathrm{MSW}$.
# The result is the **ANOVA estimator**, in which the hat marks an estimate:
#
# $$
# \hat\rho = \frac{\mathrm{MSB} - \mathrm{MSW}}{\mathrm{MSB} + (n_0 - 1)\,\mathrm{MSW}}. \tag{6}
# $$
#
# A share of the variance cannot be negative, but its estimate can: that happens if MSB is less than MSW. When the true ICC is near 0, the means often happen to differ less than their errors would lead us to expect.
#
# ### With the package
#
# `iccpy.icc` does all this in one line. It takes the table, the column of outcomes and the column of clusters.

# %%
fit = iccpy.icc(feet, "intensity", "family")
print(f"estimated ICC = {fit.estimate:.4f}")

# %% [markdown]
# ## How sure can we be?
#
# Another 14 families would have given another estimate. A **confidence interval** allows for that: it is the range of true ICCs that are compatible with our data.
#
# We begin with the textbook interval, which lesson 1 derives. It is called `exact`, because it involves no approximation if the cluster effects and the errors are normally distributed.

# %%
interval = fit.confidence_interval(confidence_level, method="exact")
print(f"exact interval: {interval.low:.2f} to {interval.high:.2f}")

# %% tags=["hide-input"]
# Check the numbers in the text.
assert np.isclose(fit.estimate, by_hand) and round(by_hand, 2) == 0.47 and n0 < N / k
assert np.isclose(iccpy.icc(np.array([[1.0, 3], [4, 6], [7, 9]])).estimate, 0.8)
lesson.say(
    f"This {level} interval says that, if the data are normal, the true ICC could be as low as "
    f"{interval.low:.2f} or as high as {interval.high:.2f}. "
    "The estimate alone would have hidden that uncertainty, so always report an interval with it."
)

# %% [markdown]
# A 95% interval makes a promise: in 95% of studies, it will contain the true value. We can watch that happen in simulated studies, where we know the truth.
#
# In the figure, each vertical line is the interval from one study, and its dot is the estimate. Try two ways to measure four times as many members: **raise the number of clusters** from 14 to 56, and then go back and **raise their size** from 4 to 16. Which shortens the intervals more?

# %% tags=["hide-input"]
# Simulate studies at each position of the sliders, and draw the first forty.
widths = {}


def forty_studies(n_clusters, cluster_size):
    studies = simulate.normal(0.5, cluster_size, n_clusters).draw(1000, rng=seed)
    low, high = methods.interval(studies, "exact", confidence_level=confidence_level)
    widths[n_clusters, cluster_size] = np.mean(high - low)
    contains, estimates = (low <= 0.5) & (high >= 0.5), methods.estimate(studies)
    sketch = Sketch({0: "", 1: "1", 20: "20", 40: "40", 41: ""}, [-0.5, 0, 0.5, 1], "Study", "ICC")
    sketch.lines(0, 0.5, 41, 0.5, width=1)
    for chosen, color, thickness in (contains, BLUE, 1.3), (~contains, ORANGE, 3):
        study = np.flatnonzero(chosen[:40])
        sketch.lines(study + 1, low[study], study + 1, high[study], color, thickness)
        sketch.dots(study + 1, estimates[study], color, 5)
    sketch.caption = (
        f"Forty simulated studies of {n_clusters} clusters of {cluster_size}, with a true ICC of "
        f"0.5. Intervals that miss it are thick and orange. Over 1,000 studies, "
        f"{contains.mean():.0%} of the {level} intervals contain it, and their mean width is "
        f"{widths[n_clusters, cluster_size]:.2f}."
    )
    return sketch


controls = {"Clusters": [7, 14, 28, 56, 112], "Cluster size": [2, 4, 8, 16]}
picture = sliders(forty_studies, controls, start=[14, 4])
if as_written:
    assert 0.45 < widths[56, 4] / widths[14, 4] < 0.56 and widths[14, 16] > 0.7 * widths[14, 4]
picture

# %% [markdown]
# Four times as many clusters make the intervals about half as wide. Larger clusters help much less here, because however well we measure 14 families, they are still only 14 families.
# [Lesson 3](03_variance_and_design.ipynb) turns this into a way to plan a study.
#
# ### When the data are not normal
#
# The share of studies whose interval contains the true value is called the **coverage**. The `exact` interval has the promised coverage for normal data, but real data are often not normal.
#
# For them the package has a second interval, `robust`, which does not assume a particular distribution. It is our own construction, and [lesson 8](08_real_data.ipynb) explains it.
# We compare the two by simulation: first with normal cluster effects, and then with skewed ones, where a few clusters lie far above the rest.

# %% tags=["hide-input"]
# Measure the coverage of both intervals, for two distributions of the cluster effects.
cluster_counts, coverage = [14, 28, 56], {}
fig, axes = plot.subplots(1, 2, sharey=True, height=3.1)
for ax, model in zip(axes, [simulate.normal, simulate.skewed], strict=True):
    ax.axhline(100 * confidence_level, color="0.4", linestyle=":", label=f"promised: {level}")
    for method, style, color in ("exact", "o-", BLUE), ("robust", "s--", GREEN):
        shares = []
        for n_clusters in cluster_counts:
            studies = model(0.5, 4, n_clusters).draw(replicates, rng=seed)
            low, high = methods.interval(studies, method, confidence_level=confidence_level)
            shares.append(100 * np.mean((low <= 0.5) & (high >= 0.5)))
        coverage[model.__name__, method] = np.array(shares)
        ax.plot(list(map(str, cluster_counts)), shares, style, color=color, label=method)
    ax.set(title=f"{model.__name__.title()} cluster effects", xlabel="number of clusters")
axes[0].set_ylabel("coverage (%)")
axes[0].legend(loc="lower left")
if as_written:
    assert all(abs(coverage["normal", name] - 95).max() < 2 for name in ("exact", "robust"))
    assert (np.diff(coverage["skewed", "exact"]) < 0).all() and coverage["skewed", "exact"][0] < 90
    assert (coverage["skewed", "robust"] > 90).all()
plot.show(
    fig,
    "00_coverage",
    caption=f"How often each interval contains the true ICC of 0.5. Each point is from {replicates:,} simulated studies with clusters of 4.",
    alt="With normal effects both intervals have about the promised coverage. With skewed effects the exact interval falls well short, and further with more clusters, while the robust one stays close.",
    folder=figure_dir,
)

# %% [markdown]
# With normal effects, both keep their promise. With skewed effects `exact` misses far too often, and more clusters make it worse, while `robust` falls short by only a few points.
#
# Our own families do not look normal either. In the first figure, many scores sit at the lowest value, 2, and two families vary much more than the others. So we compute the robust interval for them too.

# %%
robust = fit.confidence_interval(confidence_level, method="robust")
print(f"robust interval: {robust.low:z.2f} to {robust.high:.2f}")

# %% tags=["hide-input"]
# Compare the two intervals.
wider = robust.high - robust.low > interval.high - interval.low
words = "It is wider, because it assumes less." if wider else "Here it is no wider."
if robust.low <= 0:
    words += (
        " It even includes 0: unless we assume normality, 14 families are too few for the interval "
        "to rule out a very small ICC. (A limit can be negative, just as an estimate can.)"
    )
lesson.say(words)

# %% [markdown]
# Since we doubt that these data are normal, the robust interval is the one to report.
# You need not make this choice yourself: `method="auto"` picks the interval that we recommend for your data.
#
# ## Why it matters
#
# Sometimes the ICC is itself the question, as when we ask how strongly a trait runs in families. More often it matters because it changes the precision of *other* results.
#
# Suppose that you measure two children to estimate the population's mean. If they are unrelated, their average has the variance $\sigma^2/2$.
# If they are siblings with an ICC of 1, the second only repeats the first, and the variance stays at $\sigma^2$.
#
# For any other ICC, we first find the variance of the *total* of the scores, and divide afterwards. The rule for a sum is $\operatorname{Var}(y_1 + y_2) = \operatorname{Var}(y_1) + \operatorname{Var}(y_2) + 2\operatorname{Cov}(y_1, y_2)$.
# Two siblings have the covariance $\sigma_b^2$, which is $\rho\sigma^2$ by (2). So each brings $\sigma^2 + \rho\sigma^2$ to the variance of their total.
#
# In a cluster of $n$, each member brings its own variance and a covariance with each of the $n - 1$ others, which makes $\sigma^2 + (n-1)\rho\sigma^2$. So the cluster's total has the variance $n\sigma^2[1 + (n-1)\rho]$.
#
# Clusters are independent, so the total of $k$ of them, with $N = kn$ members, has the variance $N\sigma^2[1 + (n-1)\rho]$. The mean is that total divided by $N$, which divides the variance by $N^2$:
#
# $$
# \begin{gathered}
# \operatorname{Var}(\bar y) = \frac{\sigma^2}{N} \times D, \\
# D = 1 + (n - 1)\rho.
# \end{gathered} \tag{7}
# $$
#
# Independent members would give $\sigma^2/N$. The extra factor $D$ is the **design effect**.
# The $N$ members tell us only as much about the mean as $N/D$ independent ones would, so $N/D$ is called the **effective sample size**.

# %% tags=["hide-input"]
# Draw the effective size of one cluster.
fig, ax = plot.subplots(height=3.4)
sizes = np.arange(1, 101)
for rho, color in (0, "0.4"), (0.01, BLUE), (0.05, ORANGE), (0.2, GREEN):
    worth = sizes / (1 + (sizes - 1) * rho)
    ax.plot(sizes, worth, color=color)
    ax.text(101.5, worth[-1], f"ICC = {rho}", color=color, va="center")
ax.set(
    xlabel="members in the cluster", ylabel="effective sample size", xlim=(0, 116), ylim=(0, 105)
)
assert np.isclose(fit.design_effect, 1 + (Q / N - 1) * by_hand)
assert round(iccpy.design.design_effect(0.01, 100)) == 2
plot.show(
    fig,
    "00_effective_size",
    caption="How many independent members one cluster is worth, for estimating a mean.",
    alt="At an ICC of 0 the effective size equals the cluster size. A cluster of 100 is worth about 50 at an ICC of 0.01, 17 at 0.05, and 5 at 0.2.",
    folder=figure_dir,
)

# %% [markdown]
# Unless the ICC is 0, the curves flatten: each further member of a cluster adds less than the one before.
#
# Even a tiny ICC matters when clusters are large. At an ICC of 0.01, a clinic of 100 patients has $D = 1 + 99 \times 0.01$, which is almost 2.
# A trial that assigns whole clinics of that size to each treatment needs **twice as many patients** as one that assigns them one by one.
#
# With unequal sizes, a member of cluster $i$ brings $\sigma^2[1 + (n_i - 1)\rho]$. So in (7) we replace $n$ by the average of $n_i$ over all the *members*.
# The size $n_i$ occurs $n_i$ times in that average, which is therefore $\sum_i n_i^2/N = Q/N$. (It is not $n_0$, which serves only to estimate the ICC.) For our families:

# %%
D = 1 + (Q / N - 1) * fit.estimate
print(f"D = {D:.2f}: the {N} children are worth about {N / D:.0f} unrelated ones")

# %% [markdown]
# ## Outcomes that are not measurements
#
# For a yes-or-no outcome, write 1 for yes and 0 for no. The ICC is still the correlation between two members, and formula (6) still estimates it.
#
# Such data often come with a row for each cluster. Here are classes of children from the control group of a trial of sun protection (Mayer et al. 1997). The trial recorded a yes or a no for each child. `size` is the number of children, and `affected` is the number with a yes.

# %%
classes = iccpy.load_dataset("solar_protection").query("arm == 'control'")
classes.head(3)

# %% [markdown]
# We name the column of counts and the column of sizes.

# %%
sun = iccpy.icc(classes, "affected", size="size")
print(f"estimated ICC = {sun.estimate:.2f}, from {sun.n_clusters} classes")

# %% [markdown]
# So classmates' outcomes appear to be moderately correlated. [Lesson 4](04_solar_protection.ipynb) is about such data, and [lesson 5](05_drug_trial.ipynb) about outcomes with more than two categories.
#
# > Other software may report a different ICC for a yes-or-no outcome, labelled *latent* or *logistic*. It is usually larger, and it must not be put into a design effect. [Lesson 10](10_covariates_and_levels.ipynb) explains it.
#
# ## Which ICC this is
#
# There are several ICCs. Model (1) is called **one-way**, because it sorts the measurements in only one way, by cluster. Papers often label its ICC as ICC(1,1): the first model, for one measurement.
#
# It suits members that are interchangeable: nothing links the first child of one family with the first child of another.
# It would not suit patients who are each scored by the same two doctors, since all the first scores would come from one doctor. Such judges are called **raters**.
#
# | Your data | What to use | Lesson |
# |---|---|---|
# | members in clusters, as here | `iccpy.icc` | 0 to 6 |
# | the same raters, devices or occasions measure every subject | `iccpy.rater_icc` | [9](09_raters.ipynb) |
# | clusters within clusters, such as classes in schools; or an ICC adjusted for another variable (a *covariate*), such as age | `iccpy.multilevel_icc` | [10](10_covariates_and_levels.ipynb) |
#
# Whichever you use, report the estimate, an interval and its method, and the numbers of clusters and members.
#
# ## Your own data
#
# This section runs on your file, which may be a CSV file or an Excel workbook. In the `parameters` cell at the top, set `file` and the names of its columns, and run the notebook again.
#
# | Each row of your file is | Set | For example |
# |---|---|---|
# | a member, with an outcome of any kind | `outcome`, `cluster` | `"height"`, `"family"` |
# | a cluster, with a column for each member | `members` | `["twin1", "twin2"]` |
# | a cluster, with a count of yeses | `outcome`, `size` | `"affected"`, `"size"` |
# | a cluster, with a count for each category | `counts` | `["better", "same", "worse"]` |
#
# If the clusters fall into groups, such as the treated and control *arms* of a trial, set `group` too, so that a difference between the groups is not mistaken for clustering.
# With no file, the section uses both arms of the sun protection trial.

# %%
mine = lesson.own_data(
    file,
    outcome=outcome,
    cluster=cluster,
    group=group,
    members=members,
    size=size,
    counts=counts,
    kind=kind,
    example={"file": "solar_protection", "outcome": "affected", "size": "size", "group": "arm"},
)

# %% tags=["hide-input"]
# Draw the clusters.
if mine:
    fig, ax = plot.subplots(height=3.8)
    plot.clusters(mine.fit, ax=ax)
    caption = "The clusters that were read. "
    if mine.fit.kind in ("continuous", "binary"):
        caption += (
            "The dashed curve shows how much they would differ by chance alone. If the ICC is above "
            "0, the dots tend to start below the curve and end above it. "
        )
    plot.show(
        fig,
        "00_your_data",
        caption=f"{caption}Look for any cluster that stands far from the rest: one such cluster, or one mistyped value, can change an ICC a great deal.",
        alt="The outcome in each cluster of the data, with the clusters in order.",
        folder=figure_dir,
    )

# %% tags=["hide-input"]
# Say what the estimate, its interval and the design effect mean, and where to go next.
NEXT_LESSON = {
    "continuous": "The outcome was read as a measurement: [lesson 1](01_family_intervals.ipynb) derives intervals for it.",
    "ordinal": "The outcome was read as an ordered rating, whose scores take the methods of [lesson 1](01_family_intervals.ipynb).",
    "binary": "The outcome was read as yes or no: [lesson 4](04_solar_protection.ipynb) has the methods for it.",
    "categorical": "The outcome was read as categories: [lesson 5](05_drug_trial.ipynb) gives each of them an ICC of its own.",
}
if mine:
    estimate, grouped = mine.fit.estimate, "group" in mine.columns
    if estimate <= 0:
        meaning = (
            "The estimate is not above 0: members of one cluster are no more alike in these data "
            "than members of different clusters. It cannot be read as a share of the variance."
        )
    else:
        meaning = (
            f"{'Within a group, an' if grouped else 'An'} estimated {estimate:.1%} of the variation "
            "lies between clusters, and the rest lies between members of the same cluster."
        )
    lesson.say(f"**What it means.** {meaning}")

    limits = mine.fit.confidence_interval(confidence_level, method="auto")
    if limits.low > 0:
        verdict = "All of it is above 0, which is evidence that members of a cluster are alike."
    elif limits.high < 0:
        verdict = (
            "All of it is below 0. That can happen if members compete for something, or if the "
            "values were centred within each cluster."
        )
    else:
        verdict = "It includes 0. So the true ICC may be 0, but it may also be as high as the upper limit."
    lesson.say(
        f"**How sure.** The recommended {level} interval (method `{limits.method}`) runs from "
        f"**{limits.low:z.3f} to {limits.high:z.3f}**. {verdict}"
    )

    if estimate > 0:
        cost = (
            f"The design effect is {mine.fit.design_effect:.2f}. For estimating a mean or a "
            f"proportion, the {mine.fit.n_observations:,} members are worth about "
            f"{mine.fit.n_observations / mine.fit.design_effect:,.0f} independent ones."
        )
    else:
        cost = "With no sign of clustering, it is usual to take the design effect as 1."
    lesson.say(f"**What clustering costs.** {cost}")

    pointers = [NEXT_LESSON[mine.fit.kind]]
    if grouped and mine.fit.kind == "continuous":
        pointers.append("[Lesson 2](02_equality_tests.ipynb) tests whether groups share one ICC.")
    if members:
        pointers.append(
            "If your columns are the same raters or occasions in every row, use "
            "[lesson 9](09_raters.ipynb) instead."
        )
    lesson.say(f"**Where next.** {' '.join(pointers)}")

# %% [markdown]
# For a full report on a file, with checks and a paragraph for your paper, run this in a terminal:
#
# ```sh
# iccpy report study.xlsx --outcome height --cluster family -o report.html
# ```
#
# ## Exercises
#
# ### Exercise 1: from variances to an ICC
#
# In a survey of reading scores, the standard deviation between schools is 5, and that within schools is 10. Find the ICC, and call it `school_icc`.

# %% tags=["solution"]
### BEGIN SOLUTION
school_icc = 5**2 / (5**2 + 10**2)
print(school_icc)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(
    school_icc, 0.2, tolerance=0.001, hint="Formula (2) needs variances, not standard deviations."
)

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The variances are 25 and 100, so $\rho = 25/125 = 0.2$. Standard deviations do not add, so $5/15$ would be wrong.
#
# </details>

# %% [markdown]
# ### Exercise 2: an estimate by hand
#
# Three families of two have the scores (2, 6), (3, 7) and (4, 8). Without a computer, find MSW, MSB and the ANOVA estimate (6). Call the estimate `small_estimate`. What does its sign tell you?

# %% tags=["solution"]
### BEGIN SOLUTION
small_msw, small_msb = 8, 2 * 1
small_estimate = (small_msb - small_msw) / (small_msb + (2 - 1) * small_msw)
print(small_estimate)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(small_estimate, -0.6, tolerance=0.001, hint="MSB is 2 times the variance of the three means.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Each family has the variance $(4 + 4)/1 = 8$, so MSW is 8. The means 4, 5 and 6 have the variance 1, so MSB is 2. Then $\hat\rho = (2 - 8)/(2 + 8) = -0.6$.
#
# By (3), the errors alone should give the means a variance of $8/2 = 4$, and they have only 1. With three families that can easily be chance, so it is no evidence that the true ICC is negative.
#
# </details>

# %% [markdown]
# ### Exercise 3: what a survey is worth
#
# A survey tests 25 pupils in each of 40 classes, and the ICC is 0.1. Find its effective sample size, to the nearest whole number, and call it `effective`.
#
# You can afford 1,000 more pupils. Find the effective size if you take them from the same classes, making 40 classes of 50, and call it `effective_larger`. How does it compare with 80 classes of 25?

# %% tags=["solution"]
### BEGIN SOLUTION
effective = 1000 / (1 + 24 * 0.1)
effective_larger = 2000 / (1 + 49 * 0.1)
print(f"{effective:.0f} and {effective_larger:.0f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(effective, 294, tolerance=1, hint="Divide the number of pupils by the design effect (7).")

# %% tags=["check"]
# Check your answer.
check(effective_larger, 339, tolerance=1, hint="The design effect grows with the class size.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The design effect is $1 + 24 \times 0.1 = 3.4$, so the 1,000 pupils are worth 294. Classes of 50 have $D = 5.9$, so 2,000 pupils are worth only 339. In 80 classes of 25 they would be worth 588.
#
# As $n$ grows, $n/[1 + (n-1)\rho]$ approaches $1/\rho$. At this ICC no class, however large, is worth more than 10 independent pupils.
#
# </details>

# %% [markdown]
# ### Exercise 4: one family's influence
#
# Family 8 varies more than any other. Before computing anything, use the first figure to guess whether the estimate will rise or fall without it.
# Then leave it out of `feet`, and call the new estimate `without_eight`. Give it to three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
without_eight = iccpy.icc(feet[feet["family"] != 8], "intensity", "family").estimate
print(f"{without_eight:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(without_eight, 0.62, tolerance=0.002, hint='Keep the rows where feet["family"] != 8.')

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The estimate rises from 0.47 to 0.62. Family 8 supplies more than half of the sum of squares within families, so without it MSW falls sharply, and the share between families grows.
#
# That is no reason to drop the family. It shows how much an estimate from 14 clusters can depend on one of them.
# Leaving out each cluster in turn is the idea behind the [jackknife](primer_resampling.ipynb), on which the `robust` interval is built.
#
# </details>

# %% [markdown]
# ## The map
#
# Read lesson 1 next. After it you can choose: the last column says what each lesson needs. Lessons 1 to 5 each follow one paper, but you do not need the papers.
#
# | Lesson | What it teaches | Needs |
# |---|---|---|
# | 0. Start here | what an ICC is, its estimate, and the design effect | one statistics course |
# | [1. Family intervals](01_family_intervals.ipynb) | confidence intervals when cluster sizes differ | 0 |
# | [2. Equality tests](02_equality_tests.ipynb) | testing whether several groups share one ICC | 0, 1 |
# | [3. Variance and design](03_variance_and_design.ipynb) | how many clusters a study needs, and how large | 0, 1 |
# | [4. Solar protection](04_solar_protection.ipynb) | the ICC of a yes-or-no outcome | 0, 1 |
# | [5. Drug trial](05_drug_trial.ipynb) | the ICC of an outcome with several categories | 0, 1, 4 |
# | [6. Choosing a method](06_choosing_a_method.ipynb) | how the methods compare, and which to use | 0, 1, and parts of 2 and 4 |
# | [7. Replication ledger](07_replication_ledger.ipynb) | which of the papers' numbers we could reproduce | nothing: it is for reference |
# | [8. Real data](08_real_data.ipynb) | why textbook intervals fail on real data, and how `robust` works | 0, 1 |
# | [9. Raters](09_raters.ipynb) | agreement between raters, devices or occasions | 0, 1 |
# | [10. Covariates and levels](10_covariates_and_levels.ipynb) | adjusted ICCs, and clusters within clusters | 0, 1 |
# | [11. Reading and reporting](11_reading_and_reporting.ipynb) | how to judge a published ICC, and report your own | 0 |
# | [12. Reliability designs](12_reliability_designs.ipynb) | raters with repeated readings, covariates or missing ratings | 9 |
#
# **Three primers** each teach one tool that a first course may have left out. Read one when a lesson sends you there.
#
# | Primer | What it teaches | Helps with lessons |
# |---|---|---|
# | [The delta method](primer_delta_method.ipynb) | the variance of a function of an estimate | 1, 3, 4, 5 |
# | [Likelihood](primer_likelihood.ipynb) | estimates, tests and intervals from a model's likelihood | 2, 4, 10 |
# | [Resampling](primer_resampling.ipynb) | the jackknife and the bootstrap | 6, 8, 9 |
#
# **Five replications** are for a reader who doubts a number in one of the papers. Each reruns the paper's tables and simulations, and judges every printed result. No lesson depends on them.
#
# | Replication | Goes with lesson |
# |---|---|
# | [Bhandary and Fujiwara (2009)](replications/bhandary_fujiwara_2009.ipynb) | 1 |
# | [Bhandary and Fujiwara (2014)](replications/bhandary_fujiwara_2014.ipynb) | 2 |
# | [Kaart (2005)](replications/kaart_2005.ipynb) | 3 |
# | [Saha and Sen (2015)](replications/saha_sen_2015.ipynb) | 4 |
# | [Choi and Landis](replications/choi_landis.ipynb) | 5 |
#
# The [playground](playground.ipynb) has more figures with sliders.
#
# ## References
#
# - Bhandary, M. and Fujiwara, K. (2009). The source of the soles-of-feet data; [lesson 1](01_family_intervals.ipynb) has the full reference.
# - Mayer, J. A. et al. (1997). The source of the sun protection data, which we have second-hand; see [lesson 4](04_solar_protection.ipynb).
