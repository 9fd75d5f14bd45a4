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
# # A yes-or-no outcome: the solar protection study
#
# A trial teaches children to protect themselves from the sun, one class at a time. Of each child it records only a yes or a no.
# Classmates tend to behave alike, so a class of four tells us less than four unrelated children would.
#
# **How alike are classmates, and how sure can we be of the answer?**
#
# The intraclass correlation (ICC) measures the likeness. Saha and Sen (2015) give five confidence intervals for an ICC that the arms of a trial share.
# In this lesson you will
#
# - see what an ICC means when the outcome is yes or no;
# - estimate it by maximum likelihood, and by three formulas that need only pencil and paper;
# - derive the five intervals, and compute them for the paper's study;
# - find out by simulation which intervals can be trusted.
#
# You need means, variances, the binomial distribution and derivatives. We also use the analysis of variance from [lesson 1](01_family_intervals.ipynb), and recall it when we get there.
# Likelihood is explained from the beginning. The [glossary](../docs/glossary.md) collects the terms.

# %%
from functools import cache, partial
from math import comb

import numpy as np
import pandas as pd
from scipy import optimize, stats

import iccpy
from iccpy import lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders

# %% [markdown]
# You can change these parameters and run the lesson again. Those from `file` onwards are for the section [Your own data](#your-own-data).

# %% tags=["parameters"]
seed = 2015
replicates = 1500  # simulated studies for each setting
n_resamples = 1000  # draws of the pivot for each simulated study
confidence_level = 0.95
figure_dir = None  # a folder to save the figures in

file = None  # the path of your data file
outcome = None  # its column of yes or no, or of each cluster's number of events
cluster = None  # its column of cluster labels
size = None  # its column of cluster sizes, if a row is a whole cluster
group = None  # its column of arms or other groups, if any
members = None  # its columns of outcomes, if a row is a cluster and a column is a member
counts = None  # its columns of counts, if there is one for each level of the outcome

# %% tags=["hide-input"]
# Show a notice if the parameters differ from those that the text describes.
defaults = {"seed": 2015, "replicates": 1500, "n_resamples": 1000, "confidence_level": 0.95}
as_written = lesson.check_parameters(globals(), quoted=defaults)
BLUE, RED, GREEN = plot.COLORS[:3]

# %% [markdown]
# ## The data
#
# The trial (Mayer et al. 1997) has two *arms*, control and intervention, with 29 classes in each. Each class is a *cluster*, and its children are the cluster's *members*.
#
# We follow the paper in calling a child with a "yes" *affected*. We have the counts second-hand, and could not confirm whether a yes means good or poor protection.
# That does not matter here, because swapping yes and no leaves the ICC unchanged.

# %%
classes = iccpy.load_dataset("solar_protection")
classes.head(4)

# %% tags=["hide-input"]
# Draw every child, with a column for each class.
fig, axes = plot.subplots(2, 1, height=3.9, sharey=True)
for ax, (arm, rows) in zip(axes, classes.groupby("arm"), strict=True):
    rows = rows.assign(share=rows["affected"] / rows["size"]).sort_values(["share", "size"])
    for place, (n, y) in enumerate(zip(rows["size"], rows["affected"], strict=True)):
        (yes,) = ax.plot([place] * y, range(1, y + 1), "o", color=BLUE, ms=7)
        (no,) = ax.plot([place] * (n - y), range(y + 1, n + 1), "o", color=BLUE, mfc="white", ms=7)
    ax.set(title=f"{arm.capitalize()} arm", xticks=[], yticks=[1, 2, 4, 6], ylim=(0.4, 6.6))
    ax.set(ylabel="Children")
axes[1].set(xlabel="Classes, in order of the proportion affected")
fig.legend([yes, no], ["affected", "not affected"], loc="outside upper right", ncols=2)

larger = classes.query("size >= 4")
assert (len(larger), (larger["affected"] % larger["size"] == 0).sum()) == (9, 6)
assert classes["size"].sum() == 132
plot.show(
    fig,
    "04_classes",
    caption="The 132 children of the study. Each column is a class. In six of the nine classes with four or more children, every child has the same outcome.",
    alt="Two rows of 29 columns of one to six dots. Columns on the left are all open, columns on the right are all filled, and those between are mixed. The tallest columns are mostly of one kind.",
    folder=figure_dir,
)

# %% [markdown]
# If children were independent, large classes would seldom be unanimous: four tosses of a coin all agree only one time in eight. So the picture already suggests a positive ICC.
#
# Two numbers describe a class: its size, and how many of its children are affected. We keep them as a pair of arrays, `n` and `y`, for each arm.

# %%
arms = [(rows["size"].values, rows["affected"].values) for _, rows in classes.groupby("arm")]
ARMS = ["control", "intervention"]

for name, (n, y) in zip(ARMS, arms, strict=True):
    print(f"{name}: {y.sum()} of {n.sum()} children affected ({y.sum() / n.sum():.0%})")

# %% [markdown]
# The arms have different proportions, which is what the trial was designed to detect. We let each arm keep its own proportion, and suppose that they have one **common ICC**.
#
# These symbols describe one arm. The paper writes $\phi$ for the ICC, and the [table of notation](../docs/notation.md) translates the rest.
#
# | Symbol | Meaning |
# |---|---|
# | $k$ | the number of clusters |
# | $n_i$, $y_i$ | the size of cluster $i$, and its number of affected members |
# | $y_{ij}$ | 1 if member $j$ of cluster $i$ is affected, and otherwise 0 |
# | $N$, $Q$ | the sum of the sizes, $\sum_i n_i$, and of their squares, $\sum_i n_i^2$ |
# | $\pi$ | the chance that a member is affected (not 3.14) |
# | $\sigma^2$ | the variance of one $y_{ij}$, which is $\pi(1-\pi)$ |
# | $\rho$ | the ICC |
#
# ## The ICC of a yes or a no
#
# Suppose that half of all children are affected. Pick two classmates, and call the chance that *both* are affected $\delta$.
#
# If classmates are independent, $\delta = 0.5 \times 0.5 = 0.25$. If they always agree, $\delta = 0.5$.
# A value of $\delta = 0.325$ lies 30% of the way from the first case to the second, and we shall see that its ICC is 0.3.
#
# The ICC is the correlation of two members of one cluster: their covariance divided by the variance $\sigma^2$.
# A covariance is the *expected value* (the long-run mean, written $\operatorname{E}$) of the product, less the product of the expected values.
#
# The product of two outcomes is 1 when both members are affected, and otherwise 0. Its expected value is therefore $\delta$, and
#
# $$
# \rho = \frac{\delta - \pi^2}{\pi(1-\pi)}. \tag{1}
# $$
#
# In the example, that is $(0.325 - 0.25)/0.25 = 0.3$.
#
# Now consider a whole cluster's count, $y_i$. The variance of a sum adds all the variances and all the covariances of its terms.
# Here there are $n_i$ variances $\sigma^2$, and a covariance $\rho\sigma^2$ for each of the $n_i(n_i-1)$ ordered pairs of members:
#
# $$
# \operatorname{Var} y_i = n_i\sigma^2\,[1 + (n_i-1)\rho]. \tag{2}
# $$
#
# A binomial count has the variance $n_i\sigma^2$. So a positive ICC spreads the counts out, by the factor in square brackets, which is called the *design effect*.
#
# ## Two models with the same ICC
#
# Knowing $\pi$ and $\rho$ gives us the mean and variance of a count, but not the chance of each possible count. For that we need a model of *why* classmates are alike.
# The paper's formulas rest on two different ones.
#
# ### Each class has its own chance: the beta-binomial model
#
# Perhaps some classes have a keener teacher or more careful parents. Give each class its own chance $p$, and let its children be independent once $p$ is fixed.
# The more $p$ varies between classes, the more alike classmates are.

# %% tags=["hide-input"]
# Draw the distribution of the classes' chances at three ICCs.
fig, ax = plot.subplots(height=2.7)
p = np.linspace(0.002, 0.998, 300)
for rho, style in ((0.02, "-"), (0.15, "--"), (0.6, "-.")):
    a, b = 0.3 * (1 - rho) / rho, 0.7 * (1 - rho) / rho
    assert np.allclose(stats.beta.stats(a, b), [0.3, rho * 0.21])
    ax.plot(p, stats.beta.pdf(p, a, b), style, label=f"ICC {rho}")
ax.set(xlabel="A class's own chance, p", ylabel="Density", xlim=(0, 1), ylim=(0, 6.5))
ax.legend(loc="upper center", bbox_to_anchor=(0.7, 1))
plot.show(
    fig,
    "04_class_chances",
    caption="Three ways for the classes' chances to vary about a mean of 0.3. At a low ICC all classes have nearly the same chance. At a high one, most have a chance near 0 or near 1.",
    alt="Three density curves: a narrow peak at 0.3, a broad hump, and a U shape that is highest at 0 and 1.",
    folder=figure_dir,
)

# %% [markdown]
# To make this exact, note that two children of a class with chance $p$ are both affected with chance $p^2$. Averaging over classes, $\pi = \operatorname{E} p$ and $\delta = \operatorname{E} p^2$.
# So $\delta - \pi^2$ is the variance of $p$, and (1) says that $\rho = \operatorname{Var}(p)/\sigma^2$.
#
# The curves in the figure are *beta distributions*. Their density is $p^{a-1}(1-p)^{b-1}/\mathrm{B}(a,b)$, where $a$ and $b$ set the shape, and $\mathrm{B}(a,b)$ is the integral of the numerator from 0 to 1.
#
# A beta distribution has the mean $\pi = a/(a+b)$ and the variance $\sigma^2/(a+b+1)$. Hence $\rho = 1/(a+b+1)$, and solving for $a$ and $b$ gives
#
# $$
# a = \frac{\pi(1-\rho)}{\rho}, \qquad b = \frac{(1-\pi)(1-\rho)}{\rho}.
# $$
#
# We can now find the chance $P(y)$ that $y$ of $n$ children are affected.
#
# **Step 1: average over classes.** For a given $p$, the chance is the binomial one, $\binom{n}{y}p^y(1-p)^{n-y}$. Multiply it by the density and integrate.
# The powers of $p$ and of $1-p$ add, so the integral is again of the kind that defines $\mathrm{B}$:
#
# $$
# P(y) = \binom{n}{y}\frac{\mathrm{B}(a+y,\ b+n-y)}{\mathrm{B}(a,b)}.
# $$
#
# **Step 2: write the ratio as a product.** The mean of the beta distribution is $\mathrm{B}(a+1,b)/\mathrm{B}(a,b)$. (Multiplying the density by $p$ raises the power of $p$ by 1.) Since that mean is $a/(a+b)$, raising $a$ by 1 multiplies $\mathrm{B}$ by $a/(a+b)$, and likewise raising $b$ multiplies it by $b/(a+b)$.
# For two affected children out of three, we raise $a$ twice and $b$ once:
#
# $$
# P(2) = 3 \cdot \frac{a}{a+b} \cdot \frac{a+1}{a+b+1} \cdot \frac{b}{a+b+2}.
# $$
#
# **Step 3: return to $\pi$ and $\rho$.** Multiply every numerator and every denominator by $\rho$, which changes nothing. The $r$th factor of each kind becomes
#
# $$
# \begin{aligned}
# e_r &= \rho\,(a + r - 1) = (1-\rho)\pi + (r-1)\rho,\\
# f_r &= \rho\,(b + r - 1) = (1-\rho)(1-\pi) + (r-1)\rho,\\
# s_r &= \rho\,(a + b + r - 1) = 1 + (r-2)\rho.
# \end{aligned}
# $$
#
# The example is then $3\,e_1 e_2 f_1/(s_1 s_2 s_3)$. In general there is an $e$ for each affected child, an $f$ for each unaffected child, and an $s$ for every child:
#
# $$
# P(y) = \binom{n}{y}\frac{(e_1 \cdots e_y)\,(f_1 \cdots f_{n-y})}{s_1 \cdots s_n}. \tag{3}
# $$
#
# This is the **beta-binomial distribution**. At $\rho = 0$ every $e_r$ is $\pi$, every $f_r$ is $1-\pi$ and every $s_r$ is 1, so we get the binomial distribution back.


# %%
def factors(n, pi, rho):
    r = np.arange(1, n + 1)
    e = (1 - rho) * pi + (r - 1) * rho
    f = (1 - rho) * (1 - pi) + (r - 1) * rho
    return e, f, 1 + (r - 2) * rho


# %%
def beta_binomial(y, n, pi, rho):
    e, f, s = factors(n, pi, rho)
    return comb(n, y) * e[:y].prod() * f[: n - y].prod() / s.prod()


print(f"Both of two classmates affected: {beta_binomial(2, 2, pi=0.5, rho=0.3):.3f}")

# %% [markdown]
# That is the $\delta = 0.325$ with which we began.
#
# ### Some classes act as one: the all-or-none model
#
# There is a second way for classmates to be alike. With chance $1-\rho$, the children of a class are independent. With chance $\rho$, they all copy one child, so that all are affected or none is.
#
# Two classmates are then both affected with chance $\delta = (1-\rho)\pi^2 + \rho\pi$. Put that into (1), and you get $\rho$ again.

# %% tags=["hide-input"]
# Draw the two models for a cluster of eight.
fig, ax = plot.subplots(height=3)
events = np.arange(9)
binomial = stats.binom.pmf(events, 8, 0.3)
distributions = {
    "Beta-binomial": np.array([beta_binomial(y, 8, 0.3, 0.3) for y in events]),
    "All-or-none": 0.7 * binomial + 0.3 * (0.7 * (events == 0) + 0.3 * (events == 8)),
}
for shift, (label, chances) in zip((-0.2, 0.2), distributions.items(), strict=True):
    assert np.isclose(chances @ (events - 2.4) ** 2, 8 * 0.21 * (1 + 7 * 0.3))
    ax.bar(events + shift, chances, 0.38, label=label, hatch="//" * (shift > 0), edgecolor="white")
ax.plot(events, binomial, "ko:", label="Binomial (ICC 0)")
ax.set(xlabel="Members affected in a cluster of 8", ylabel="Probability")
ax.legend()
assert np.allclose(distributions["Beta-binomial"], stats.betabinom.pmf(events, 8, 0.7, 49 / 30))
plot.show(
    fig,
    "04_two_models",
    caption="Two distributions with proportion 0.3 and ICC 0.3, and so with the same mean and variance. "
    "The all-or-none model gets much of its variance from a few clusters in which everyone is affected.",
    alt="The beta-binomial bars fall steadily from 0 affected members to 8. The all-or-none bars follow the binomial hump, with spikes at 0 and 8.",
    folder=figure_dir,
)

# %% [markdown]
# Keep this picture in mind. An interval that is right for one of these models can be wrong for the other, and a small study can seldom tell them apart.
#
# ## The likelihood
#
# So far we have chosen $\pi$ and $\rho$, and asked which counts are probable. In a study it is the other way round: we have the counts, and want $\pi$ and $\rho$.
#
# Start small, and ignore the arms for a moment. Seven classes have exactly four children, and their counts are 0, 0, 1, 1, 2, 4 and 4.
# Classes are independent, so the chance of getting just these counts is the product
#
# $$
# P(0)\,P(0)\,P(1)\,P(1)\,P(2)\,P(4)\,P(4),
# $$
#
# with each factor given by (3). This product depends on $\pi$ and $\rho$. Seen as a function of them, with the data held fixed, it is called the **likelihood**.
#
# Move the sliders, and make the likelihood as large as you can. Why is an ICC of 0 so poor, whatever the proportion? And why is 0.9 poor too?

# %% tags=["hide-input"]
# Set the model's probabilities beside the seven classes of four.
seven = classes.query("size == 4")["affected"].to_numpy()
assert sorted(seven) == [0, 0, 1, 1, 2, 4, 4]
PROPORTIONS = [0.2, 0.3, 0.4, 0.45, 0.5, 0.6, 0.7]
ICCS = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]


def likelihood_of_seven(pi, rho):
    return np.prod([beta_binomial(y, 4, pi, rho) for y in seven])


highest = max(likelihood_of_seven(pi, rho) for pi in PROPORTIONS for rho in ICCS)


def fit_by_hand(pi, rho):
    ticks = {-0.6: ""} | {y: str(y) for y in range(5)} | {4.6: ""}
    sketch = Sketch(ticks, [0, 0.2, 0.4, 0.6, 0.8], "Children affected, out of 4", "Probability")
    sketch.lines(range(5), 0, range(5), [beta_binomial(y, 4, pi, rho) for y in range(5)], BLUE, 7)
    sketch.dots(np.arange(5) + 0.15, np.bincount(seven) / 7, RED, 10)
    value = likelihood_of_seven(pi, rho)
    sketch.gauge(f"Likelihood: {value / highest:.0%} of the highest", value / highest)
    sketch.caption = (
        f"Bars: the beta-binomial model with proportion {pi} and ICC {rho}. "
        "Dots: the share of the seven classes with each count. "
        f"The chance of these data is {1e6 * value:.2f} in a million."
    )
    return sketch


sliders(fit_by_hand, {"Proportion": PROPORTIONS, "ICC": ICCS}, start=[0.5, 0])

# %% [markdown]
# An ICC of 0 makes the four unanimous classes improbable, and an ICC of 0.9 makes the three mixed classes improbable. The best value lies between.
# Here is the likelihood at every setting.

# %% tags=["hide-input"]
# Draw the likelihood of the seven classes, and its profile.
pis, rhos = np.linspace(0.1, 0.85, 46), np.linspace(0, 0.92, 47)
surface = 1e6 * np.array([[likelihood_of_seven(pi, rho) for rho in rhos] for pi in pis])
row, column = np.unravel_index(surface.argmax(), surface.shape)
fig, (left, right) = plot.subplots(1, 2, height=3.2)
left.clabel(left.contour(rhos, pis, surface, [1, 5, 10, 15], colors=BLUE, linewidths=1))
left.plot(rhos[column], pis[row], "o", color=RED, ms=7)
left.set(title="Likelihood × 1,000,000", xlabel="ICC", ylabel="Proportion")
right.plot(rhos, surface.max(axis=0), color=BLUE)
right.plot(rhos[column], surface.max(), "o", color=RED, ms=7)
right.set(
    title="At the best proportion for each ICC", xlabel="ICC", ylabel="Likelihood × 1,000,000"
)
assert (round(pis[row], 2), round(rhos[column], 1)) == (0.45, 0.5)
plot.show(
    fig,
    "04_likelihood_of_seven",
    caption="The likelihood of the seven classes. Left: its contours, as on a map of a hill. The peak is near a proportion of 0.45 and an ICC of 0.5. "
    "Right: the highest likelihood that can be reached at each ICC. The peak is broad, because seven classes say little.",
    alt="Left: oval contours round a marked peak. Right: a broad hump that rises from near zero at an ICC of 0, peaks near 0.5 and falls again by 0.9.",
    folder=figure_dir,
)

# %% [markdown]
# The values at the peak are the **maximum likelihood** (ML) estimates: those under which our data are most probable.
#
# We care about $\rho$, and not about $\pi$. So for each $\rho$ we take the $\pi$ that suits it best, which gives the curve on the right. It is called the **profile likelihood** of $\rho$.
# The [primer on likelihood](primer_likelihood.ipynb) goes through these ideas more slowly.
#
# ### The estimate for the whole study
#
# A product of 58 probabilities is tiny, and awkward to differentiate. So we work with its logarithm, the **log-likelihood** $\ell$, which is a sum and has its peak in the same place.


# %%
def log_likelihood(arm, pi, rho):
    return sum(np.log(beta_binomial(y, n, pi, rho)) for n, y in zip(*arm, strict=True))


def peak(function):
    """Where, between 0 and 1, a function is highest."""
    return optimize.fminbound(lambda value: -function(value), 0, 1, xtol=1e-7)


# %% [markdown]
# For each trial value of $\rho$, we give each arm its best proportion and add the arms' log-likelihoods. That is the profile, and its peak is the common ICC.


# %%
def best_proportion(arm, rho):
    return peak(lambda pi: log_likelihood(arm, pi, rho))


def profile(rho, arms):
    return sum(log_likelihood(arm, best_proportion(arm, rho), rho) for arm in arms)


# %%
ml = peak(lambda rho: profile(rho, arms))
proportions = [best_proportion(arm, ml) for arm in arms]
print(f"common ICC {ml:.3f}, proportions {proportions[0]:.3f} and {proportions[1]:.3f}")

# %% [markdown]
# A hat marks an estimate, so we write $\hat\rho = 0.286$. This is the value in the paper's Table 4.
#
# The fitted proportions are not quite the observed 62% and 42%. Children in a large class partly repeat one another's information, so the likelihood gives each of them less weight.
#
# ### The likelihood equations
#
# We found the peak by searching. The paper finds it by setting the slopes of $\ell$ to zero, and we shall need those slopes for the standard error.
#
# Take the logarithm of (3). Apart from a constant, one cluster adds to $\ell$
#
# $$
# \sum_{r=1}^{y} \log e_r + \sum_{r=1}^{n-y} \log f_r - \sum_{r=1}^{n} \log s_r .
# $$
#
# The slope of $\log e_r$ is the slope of $e_r$, divided by $e_r$. The three factors have these slopes:
#
# | Slope | of $e_r$ | of $f_r$ | of $s_r$ |
# |---|---|---|---|
# | in $\pi$ | $1-\rho$ | $-(1-\rho)$ | $0$ |
# | in $\rho$ | $r-1-\pi$ | $r-2+\pi$ | $r-2$ |
#
# The first row gives one equation for each arm's $\pi$, summed over that arm's clusters:
#
# $$
# \sum_i \left[\sum_{r=1}^{y_i} \frac{1-\rho}{e_r} - \sum_{r=1}^{n_i-y_i} \frac{1-\rho}{f_r}\right] = 0.
# $$
#
# The second row gives one equation for $\rho$, summed over the clusters of both arms:
#
# $$
# \begin{aligned}
# \sum_i \Bigg[ &\sum_{r=1}^{y_i} \frac{r-1-\pi}{e_r} + \sum_{r=1}^{n_i-y_i} \frac{r-2+\pi}{f_r} \\
# &- \sum_{r=1}^{n_i} \frac{r-2}{s_r}\Bigg] = 0.
# \end{aligned}
# $$
#
# No formula solves these equations, so some search is needed either way. In the code, `slopes` is the table with each entry divided by its factor.


# %%
def slopes(n, pi, rho):
    """The slopes of log e, log f and log s: row 0 in pi, and row 1 in rho."""
    r, (e, f, s) = np.arange(1, n + 1), factors(n, pi, rho)
    of_e = np.array([(1 - rho) / e, (r - 1 - pi) / e])
    of_f = np.array([-(1 - rho) / f, (r - 2 + pi) / f])
    of_s = np.array([0 / s, (r - 2) / s])
    return of_e, of_f, of_s


# %% tags=["hide-input"]
# Confirm that the peak solves the likelihood equations, and that iccpy finds the same one.
sides = np.zeros((2, 2))
for side, arm, pi in zip(sides, arms, proportions, strict=True):
    for n, y in zip(*arm, strict=True):
        of_e, of_f, of_s = slopes(n, pi, ml)
        side += of_e[:, :y].sum(1) + of_f[:, : n - y].sum(1) - of_s.sum(1)
assert np.allclose([*sides[:, 0], sides[:, 1].sum()], 0, atol=1e-3)
study = {"data": classes, "outcome": "affected", "size": "size", "group": "arm"}
by_ml = iccpy.icc(**study, method="ml")
assert np.isclose(by_ml.estimate, ml, atol=1e-5) and round(ml, 3) == 0.286

# %% [markdown]
# ## From the likelihood to an interval
#
# How far from 0.286 might the true ICC be? Values whose log-likelihood is close to the peak explain the data almost as well as the estimate does, so we cannot rule them out.
#
# How close is close? For the mean of normal data, the log-likelihood is exactly a parabola, and $z$ standard errors from the estimate it has fallen by $z^2/2$.
# In large samples the same rule works for other models. For 95% confidence, $z = 1.96$, so we keep every ICC whose profile is within $1.96^2/2 = 1.92$ of the peak.
#
# Those values form the **profile interval**. In the code, `brentq` finds where the profile crosses that level on each side. It searches from the estimate down to $-0.05$, and then up to 0.9, two values that lie well outside the interval.
# (No beta distribution has a negative ICC, but (3) still gives valid probabilities as long as its factors are positive.)

# %%
z = stats.norm.ppf((1 + confidence_level) / 2)
cut = profile(ml, arms) - z**2 / 2
by_profile = [
    optimize.brentq(lambda rho: profile(rho, arms) - cut, ml, end) for end in (-0.05, 0.9)
]
print("profile interval: {:.3f} to {:.3f}".format(*by_profile))

# %% tags=["hide-input"]
# Draw the profile log-likelihood, and the parabola that approximates it.
fig, ax = plot.subplots(height=3.3)
grid, top = np.linspace(0.01, 0.6, 30), profile(ml, arms)
ax.plot(grid, [profile(rho, arms) - top for rho in grid], color=BLUE, label="Profile")
ax.plot(grid, -(((grid - ml) / by_ml.standard_error) ** 2) / 2, "--", color=RED, label="Parabola")
ax.axhline(-(z**2) / 2, color="0.5", linewidth=1)
ax.plot(by_profile, [-(z**2) / 2] * 2, "o", color=BLUE, ms=7)
ax.plot(ml + np.array([-z, z]) * by_ml.standard_error, [-(z**2) / 2] * 2, "s", color=RED, ms=6)
ax.set(xlabel="Common ICC", ylabel="Log-likelihood less its maximum", ylim=(-4, 0.2))
ax.legend(loc="lower center")
if as_written:
    assert np.allclose(by_profile, by_ml.confidence_interval(0.95, "profile"), atol=1e-4)
plot.show(
    fig,
    "04_likelihood",
    caption="The profile log-likelihood of all 58 classes. The grey line lies $z^2/2$ below the peak, and the circles mark the profile interval. "
    "The squares mark the paper's ML interval, which replaces the curve by a parabola.",
    alt="An arch with its peak at 0.29, and a slightly wider dashed parabola with the same peak. A horizontal line cuts both.",
    folder=figure_dir,
)

# %% [markdown]
# ### The information
#
# Near its peak, a log-likelihood looks like a parabola, and the paper's interval uses that approximation. All it needs is the curvature: a sharply curved peak means a precise estimate, and a flat one an imprecise estimate.
# The expected curvature, that is, the expected second derivative of $-\ell$, is called the **information**. In large samples, the variance of the estimate is one over the information.
#
# You know one case already. For $y$ affected among $N$ independent children, $\ell = y\log\pi + (N-y)\log(1-\pi)$, and the second derivative of $-\ell$ is $y/\pi^2 + (N-y)/(1-\pi)^2$.
# Replacing $y$ by its expected value $N\pi$ gives the information $N/[\pi(1-\pi)]$. One over that is the familiar variance of a proportion.
#
# With two parameters there are three second derivatives: twice in $\pi$, twice in $\rho$, and once in each. They form the *information matrix*, which we find in the same way.
#
# **Step 1: differentiate again.** Take one factor $e$, and write $e'$ for its slope in one parameter, say $\pi$. The first derivative of $-\log e$ is $-e'/e$.
# By the table, $e' = 1-\rho$, which does not contain $\pi$. So $e'$ is a constant when we differentiate in $\pi$ again, and the second derivative is $(e'/e)^2$.
# The same holds for $\rho$, and for the factors $f$ and $s$.
#
# **Step 2: take expected values.** Only the number of terms in each sum is random. The term $\log e_r$ is present when $y \ge r$, which has the chance $E_r = P(y \ge r)$.
# The term $\log f_r$ is present with the chance $F_r = P(y \le n-r)$, and $\log s_r$ always is. So one cluster's information is
#
# $$
# \begin{aligned}
# I_{\pi\pi} = {}& (1-\rho)^2 \sum_{r=1}^n \left[\frac{E_r}{e_r^2} + \frac{F_r}{f_r^2}\right], \\
# I_{\rho\rho} = {}& \sum_{r=1}^n \bigg[\frac{(r-1-\pi)^2E_r}{e_r^2} \\
# &\quad + \frac{(r-2+\pi)^2F_r}{f_r^2} - \frac{(r-2)^2}{s_r^2}\bigg], \\
# I_{\pi\rho} = {}& (1-\rho) \sum_{r=1}^n \bigg[\frac{(r-1-\pi)E_r}{e_r^2} \\
# &\quad - \frac{(r-2+\pi)F_r}{f_r^2}\bigg].
# \end{aligned} \tag{4}
# $$
#
# The last line has the product of two different slopes where the others have a square. Differentiating once in each parameter also leaves a term $\sum_r (E_r/e_r - F_r/f_r)$, which the paper keeps.
# We drop it, because it is zero. Multiplied by $1-\rho$, it is the expected slope of $\log P(y)$ in $\pi$, which is $\sum_y P(y) \cdot P'(y)/P(y) = \sum_y P'(y)$.
# That is the slope of the total probability, and the total is always 1.
#
# In the code, `@` multiplies two matrices, which here forms all the sums in (4) at once.


# %%
def information(n, pi, rho):
    at_most = np.cumsum([beta_binomial(y, n, pi, rho) for y in range(n)])
    E, F = 1 - at_most, at_most[::-1]
    of_e, of_f, of_s = slopes(n, pi, rho)
    return (E * of_e) @ of_e.T + (F * of_f) @ of_f.T - of_s @ of_s.T  # the 2 by 2 matrix (4)


# %% [markdown]
# **Step 3: allow for not knowing $\pi$.** Add (4) over an arm's clusters. At the peak the slopes are zero, so only the curvatures matter. If we move $\rho$ by a small step $\Delta\rho$ and $\pi$ by $\Delta\pi$, then $\ell$ falls by about
#
# $$
# \tfrac12\big[I_{\rho\rho}(\Delta\rho)^2 + 2I_{\pi\rho}\,\Delta\pi\,\Delta\rho + I_{\pi\pi}(\Delta\pi)^2\big].
# $$
#
# The profile takes the $\Delta\pi$ that makes this fall smallest. Setting the derivative in $\Delta\pi$ to zero gives $\Delta\pi = -\Delta\rho\,I_{\pi\rho}/I_{\pi\pi}$, and the fall becomes $(\Delta\rho)^2/2$ times the curvature $I_{\rho\rho} - I_{\pi\rho}^2/I_{\pi\pi}$.
# The arms' profiles add, and so do their curvatures:
#
# $$
# \frac{1}{\operatorname{Var}\hat\rho} = \sum_{\text{arms}} \left( I_{\rho\rho} - \frac{I_{\pi\rho}^2}{I_{\pi\pi}} \right). \tag{5}
# $$

# %%
curvature = 0
for (n, _), pi in zip(arms, proportions, strict=True):
    matrix = sum(information(n_i, pi, ml) for n_i in n)
    curvature += matrix[1, 1] - matrix[0, 1] ** 2 / matrix[0, 0]

# %% [markdown]
# The square root of the variance is the *standard error*. An interval of the form "estimate $\pm\ z$ standard errors" is called a **Wald interval**, and this one is the paper's **ML interval**.


# %%
def wald(estimate, variance):
    return estimate - z * np.sqrt(variance), estimate + z * np.sqrt(variance)


intervals = {"ML": wald(ml, 1 / curvature)}
print("ML interval: {:.3f} to {:.3f}".format(*intervals["ML"]))

# %% [markdown]
# It is a little wider than the profile interval. That is because it uses the *expected* curvature, and this study's own log-likelihood happens to curve more sharply, as the last figure showed.
#
# > **A slip that matters.** In the last term of $I_{\rho\rho}$, the paper has $1 + (r-1)\rho$ in place of $s_r = 1 + (r-2)\rho$.
# > That gives its much shorter 95% interval, 0.124 to 0.449, and causes most of the poor performance that it reports for ML. Use (4). The [replication](replications/saha_sen_2015.ipynb#the-slip) has the evidence.
#
# ## Three estimators without a likelihood
#
# Maximum likelihood needs a computer and a model. A *moment estimator* needs neither: it sets some sum in the data equal to its expected value, and solves for $\rho$.
# Those expected values depend only on (1) and (2), so they hold under both of our models.
#
# We work in one arm, whose observed proportion is $\hat\pi = \sum_i y_i/N$. As a running example, take four classes in which 0 of 2, 1 of 2, 3 of 3 and 1 of 3 children are affected.
# Then $k = 4$, $N = 10$, $Q = 26$ and $\hat\pi = 0.5$.
#
# ### The ANOVA estimator
#
# The analysis of variance (ANOVA) treats the zeros and ones as measurements, and compares the variation between clusters with that within them.
#
# Since $0^2 = 0$ and $1^2 = 1$, a cluster's squared outcomes add up to $y_i$. Its sum of squares about its own mean is therefore $y_i - y_i^2/n_i$, and the *mean squares* within and between clusters are
#
# $$
# \begin{gathered}
# \mathrm{MSW} = \frac{1}{N-k}\sum_i \frac{y_i(n_i-y_i)}{n_i}, \\
# \mathrm{MSB} = \frac{1}{k-1}\sum_i n_i\Big(\frac{y_i}{n_i} - \hat\pi\Big)^2.
# \end{gathered}
# $$
#
# Only mixed classes add to MSW. In the example, $\mathrm{MSW} = (0 + 1/2 + 0 + 2/3)/6 = 0.194$ and $\mathrm{MSB} = (1/2 + 0 + 3/4 + 1/12)/3 = 0.444$.
#
# Lesson 1 found the expected values of MSW and MSB, by an argument that does not need normal data. They are $\sigma^2(1-\rho)$ and $\sigma^2[1 + (n_0-1)\rho]$, where $n_0 = (N - Q/N)/(k-1)$ is a typical cluster size.
# Setting each mean square equal to its expected value, and solving for $\rho$, gives the estimator that the paper calls AOV:
#
# $$
# \hat\rho_{\mathrm{AOV}} = \frac{\mathrm{MSB} - \mathrm{MSW}}{\mathrm{MSB} + (n_0-1)\,\mathrm{MSW}}. \tag{6}
# $$
#
# The example has $n_0 = 2.47$, and so an estimate of 0.343.
#
# ### The Fleiss-Cuzick estimator
#
# With a yes-or-no outcome there is a shortcut, because $\hat\pi(1-\hat\pi)$ already estimates $\sigma^2$. Then $\operatorname{E}\mathrm{MSW} = \sigma^2(1-\rho)$ is the only equation we need:
#
# $$
# \hat\rho_{\mathrm{FC}} = 1 - \frac{\mathrm{MSW}}{\hat\pi(1-\hat\pi)}. \tag{7}
# $$
#
# In the example this is $1 - 0.194/0.25 = 0.222$.
#
# ### The Pearson pairwise estimator
#
# The most direct idea is to list every ordered pair of classmates, and find the ordinary correlation of the first child with the second. There are $H = \sum_i n_i(n_i-1)$ such pairs.
#
# In $y_i(y_i-1)$ of a cluster's pairs both children are affected, which gives an estimate of $\delta$.
# Each child comes first in $n_i - 1$ pairs, which gives $\tilde\pi$, the share of first children who are affected. Put both into (1):
#
# $$
# \begin{gathered}
# \hat\delta = \frac{\sum_i y_i(y_i-1)}{H}, \qquad \tilde\pi = \frac{\sum_i (n_i-1)y_i}{H}, \\
# \hat\rho_{\mathrm{PP}} = \frac{\hat\delta - \tilde\pi^2}{\tilde\pi(1-\tilde\pi)}.
# \end{gathered} \tag{8}
# $$
#
# The example has $H = 16$, $\hat\delta = 6/16$ and $\tilde\pi = 9/16$, for an estimate of 0.238.
#
# ### A link between the first two
#
# The ANOVA estimate can be computed from the Fleiss-Cuzick one, which will save us a whole derivation below.
#
# Treat the whole arm as one cluster, and the formula $y - y^2/n$ gives its total sum of squares, $N\hat\pi(1-\hat\pi)$. That total is the sum of a part between clusters and a part within them, $(k-1)\,\mathrm{MSB} + (N-k)\,\mathrm{MSW}$.
# Now divide both mean squares by $\hat\pi(1-\hat\pi)$, which leaves the ratio (6) unchanged. For these rescaled mean squares, (7) says that $\mathrm{MSW} = 1 - \hat\rho_{\mathrm{FC}}$, and the total says that $(k-1)\,\mathrm{MSB} = N - (N-k)\,\mathrm{MSW}$.
#
# Multiply the top and bottom of (6) by $k-1$, and substitute these together with $(k-1)\,n_0 = N - Q/N$:
#
# $$
# \hat\rho_{\mathrm{AOV}} = \frac{N - (N-1)(1-\hat\rho_{\mathrm{FC}})}{N - (Q/N-1)(1-\hat\rho_{\mathrm{FC}})}. \tag{9}
# $$
#
# Here are (7), (9) and (8) in code.


# %%
def fleiss_cuzick(n, y):
    pi, msw = y.sum() / n.sum(), (y * (n - y) / n).sum() / (n - 1).sum()
    return 1 - msw / (pi * (1 - pi))


def anova(n, y):
    N, Q, msw = n.sum(), (n**2).sum(), 1 - fleiss_cuzick(n, y)
    return (N - (N - 1) * msw) / (N - (Q / N - 1) * msw)


# %%
def pearson(n, y):
    H = (n * (n - 1)).sum()
    delta, pi = (y * (y - 1)).sum() / H, ((n - 1) * y).sum() / H
    return (delta - pi**2) / (pi * (1 - pi))


# %%
ESTIMATORS = {"AOV": anova, "FC": fleiss_cuzick, "PP": pearson}
tables = [(np.array([2, 2, 3, 3]), np.array([0, 1, 3, 1])), *arms]
estimates = {name: [estimator(n, y) for n, y in tables] for name, estimator in ESTIMATORS.items()}
pd.DataFrame(estimates, index=["four classes", *ARMS]).round(3)

# %% [markdown]
# With only four classes, the estimators differ a good deal. With 29 they are closer, and all put the ICC near 0.3, as maximum likelihood did.
#
# ## How much do these estimates vary?
#
# To build a Wald interval we need each estimator's variance. Before deriving it, let us look at it, by simulating many studies from each of our two models.

# %% tags=["hide-input"]
# Draw the distribution of the Fleiss-Cuzick estimate under each model.
MODELS = {"Beta-binomial": simulate.beta_binomial, "All-or-none": simulate.all_or_none}
fig, ax = plot.subplots(height=2.8)
simulated_sd = {}
for (name, model), style in zip(MODELS.items(), ("-", "--"), strict=True):
    studies = model(0.3, [8] * 100, proportion=0.3).draw(10 * replicates, rng=seed)
    values = methods.estimate(studies, "fleiss-cuzick")
    simulated_sd[name] = values.std()
    label = f"{name}: SD {values.std():.3f}"
    bins = np.linspace(0.05, 0.55, 41)
    ax.hist(values, bins, density=True, histtype="step", linestyle=style, lw=1.6, label=label)
ax.set(xlabel="Fleiss-Cuzick estimate", ylabel="Density")
ax.legend(loc="upper right")
plot.show(
    fig,
    "04_spread_of_estimates",
    caption="Estimates from simulated studies of 100 clusters of 8, with a proportion of 0.3 and an ICC of 0.3. "
    "Under both models the estimates centre on the truth, but their standard deviations (SD) differ.",
    alt="Two bell-shaped histograms centred on 0.3. The all-or-none one is lower and wider.",
    folder=figure_dir,
)

# %% [markdown]
# So the variance depends on the model, though the estimator does not. The paper takes its formulas from Zou and Donner (2004), and they belong to the all-or-none model, as we now show.
#
# **The simplest case** has $k$ classes of two, and $\pi$ known to be $1/2$. If a share $q$ of the classes are mixed, then $\mathrm{MSW} = q/2$, and (7) gives $\hat\rho = 1 - 2q$.
# By (1), both children are affected with chance $(1+\rho)/4$, and neither is with the same chance. So a class is mixed with chance $(1-\rho)/2$.
# The share $q$ is an ordinary binomial proportion, and multiplying it by $-2$ multiplies its variance by 4:
#
# $$
# \operatorname{Var}\hat\rho = 4 \cdot \frac{1}{k} \cdot \frac{1-\rho}{2} \cdot \frac{1+\rho}{2} = \frac{1-\rho^2}{k}.
# $$
#
# That was easy because the estimate was a sum of independent terms, one for each class. In general it is a ratio of such sums.
# The [delta method](primer_delta_method.ipynb) replaces the ratio by its tangent line, which is a sum again.
#
# The next four steps are the hardest algebra in this lesson. On a first reading you may skip to their result, (10).
#
# **Step 1: describe a cluster by two sums.** Take one cluster, and drop its index $i$. Let $d_j = y_{ij} - \pi$ be the deviation of a member from the mean, and define
#
# $$
# A = \sum_j d_j = y - n\pi, \qquad T = \sum_{j \ne j'} d_j d_{j'} .
# $$
#
# $A$ says how far the count is from its expected value. $T$ adds over ordered pairs of members, and is large when they deviate in the same direction.
#
# A deviation $d$ is either $1-\pi$ or $-\pi$, so $(d - 1 + \pi)(d + \pi) = 0$. Multiplied out, that says $d^2 = \sigma^2 + (1-2\pi)d$. Adding over the members, $\sum_j d_j^2 = n\sigma^2 + (1-2\pi)A$.
#
# The cluster's term in MSW is its sum of squares, $\sum_j d_j^2 - A^2/n$. Since $A^2 = \sum_j d_j^2 + T$, that is
#
# $$
# \frac{y(n-y)}{n} = \frac{n-1}{n}\big[n\sigma^2 + (1-2\pi)A\big] - \frac{T}{n}.
# $$
#
# Its term in $\hat\delta$ adds $(\pi + d_j)(\pi + d_{j'})$ over the ordered pairs:
#
# $$
# y(y-1) = n(n-1)\pi^2 + 2\pi(n-1)A + T.
# $$
#
# **Step 2: replace each estimator by its tangent.** Let $\Delta$ stand for an error: an estimate less its true value.
# By the quotient rule, a small change in a ratio $R = X/Y$ is $\Delta R \approx (\Delta X - R\,\Delta Y)/Y$.
#
# In both (7) and (8) the denominator is $Y = \pi(1-\pi) = \sigma^2$, whose slope is $1-2\pi$. So $\Delta Y$ is $1-2\pi$ times the error in the proportion.
# In (7), $X$ is MSW and $R = 1-\rho$; this ratio is subtracted, so the signs change. In (8), $X = \delta - \pi^2$ and $R = \rho$, with $\Delta X \approx \Delta\hat\delta - 2\pi\,\Delta\tilde\pi$. So
#
# $$
# \begin{aligned}
# \sigma^2\,\Delta\hat\rho_{\mathrm{FC}} &\approx (1-\rho)(1-2\pi)\,\Delta\hat\pi - \Delta\mathrm{MSW},\\
# \sigma^2\,\Delta\hat\rho_{\mathrm{PP}} &\approx \Delta\hat\delta - [2\pi + \rho(1-2\pi)]\,\Delta\tilde\pi.
# \end{aligned}
# $$
#
# **Step 3: collect one cluster's share of the error.** It adds $A/N$ to $\Delta\hat\pi$, and $(n-1)A/H$ to $\Delta\tilde\pi$. To MSW and $\hat\delta$ it adds the two terms of step 1, divided by $N-k$ and by $H$.
#
# Put these into the two lines of step 2, and drop the constants, which have no variance. What remains is a multiple of $A$ plus a multiple of $T$, which we write as $u = (w_A A + w_T T)/\sigma^2$:
#
# | Estimator | $w_A$ | $w_T$ |
# |---|---|---|
# | FC | $(1-2\pi)\left[\dfrac{1-\rho}{N} - \dfrac{n-1}{n(N-k)}\right]$ | $\dfrac{1}{n(N-k)}$ |
# | PP | $-(1-2\pi)\,\dfrac{\rho(n-1)}{H}$ | $\dfrac{1}{H}$ |
#
# **Step 4: find the variance of that share.** The variance of $T$ involves four members at once, while $\rho$ describes only pairs. This is where the model enters.
# The all-or-none model has two kinds of cluster. With $m = n(n-1)$ for the number of ordered pairs:
#
# - **If the members are independent,** $A$ and $T$ have mean 0 and are uncorrelated. $A$ has the variance $n\sigma^2$. $T$ is twice a sum of $m/2$ uncorrelated products, each of variance $\sigma^4$, so its variance is $2m\sigma^4$.
# - **If all copy one deviation $d$,** then $A = nd$ and $T = md^2 = m\sigma^2 + m(1-2\pi)d$. So $u$ is the constant $w_T m$ plus a multiple of $d$, and $d$ has the variance $\sigma^2$.
#
# The overall variance is the average of the variances within the two kinds, plus the variance between their means. (This rule is the *law of total variance*.)
# The kinds have the chances $1-\rho$ and $\rho$, and the means 0 and $w_T m$, so the variance between the means is $\rho(1-\rho)(w_T m)^2$:
#
# $$
# \begin{aligned}
# \operatorname{Var} u = {}& (1-\rho)\Big[\frac{w_A^2 n}{\sigma^2} + 2w_T^2m\Big] \\
# & + \rho\,\frac{[w_A n + w_T m(1-2\pi)]^2}{\sigma^2} \\
# & + \rho(1-\rho)\,w_T^2m^2.
# \end{aligned} \tag{10}
# $$
#
# Clusters are independent, so the estimator's variance is the sum of (10) over the clusters. Multiplied out, these sums are the long polynomials in $\rho$ that the paper prints for FC and PP.


# %%
def add_shares(w_A, w_T, n, pi, rho):
    m, sigma2 = n * (n - 1), pi * (1 - pi)
    independent = w_A**2 * n / sigma2 + 2 * w_T**2 * m
    copying = (w_A * n + w_T * m * (1 - 2 * pi)) ** 2 / sigma2
    between = rho * (1 - rho) * (w_T * m) ** 2
    return ((1 - rho) * independent + rho * copying + between).sum()


# %%
def fc_variance(n, pi, rho):
    w_T = 1 / (n * (n - 1).sum())
    return add_shares((1 - 2 * pi) * ((1 - rho) / n.sum() - (n - 1) * w_T), w_T, n, pi, rho)


def pp_variance(n, pi, rho):
    w_T = 1 / (n * (n - 1)).sum()
    return add_shares(-(1 - 2 * pi) * rho * (n - 1) * w_T, w_T, n, pi, rho)


# %% [markdown]
# Compare the formula with the simulation above. It should be close for the all-or-none model, and be too large for the beta-binomial one.

# %%
print(f"SD by formula (10): {np.sqrt(fc_variance(np.full(100, 8), pi=0.3, rho=0.3)):.3f}")

# %% [markdown]
# The ANOVA estimate is the function (9) of the Fleiss-Cuzick one. By the delta method again, we multiply the variance by the square of that function's slope.
# The quotient rule gives the slope as $N^2 - Q$ over the squared denominator of (9), so
#
# $$
# \begin{aligned}
# \operatorname{Var}\hat\rho_{\mathrm{AOV}} = {}& \frac{(N^2-Q)^2}{[N - (Q/N-1)(1-\rho)]^4} \\
# & \times \operatorname{Var}\hat\rho_{\mathrm{FC}}.
# \end{aligned} \tag{11}
# $$


# %%
def aov_variance(n, pi, rho):
    N, Q = n.sum(), (n**2).sum()
    return (N**2 - Q) ** 2 / (N - (Q / N - 1) * (1 - rho)) ** 4 * fc_variance(n, pi, rho)


# %% [markdown]
# > **Use (11), and not the paper's formula.** The ANOVA variance that the paper prints has two faults, and can be negative. For this study it gives too short an interval.
# > The [replication](replications/saha_sen_2015.ipynb#where-the-printed-formula-goes-wrong) traces both.
#
# ## Combining the arms
#
# We now have an estimate from each arm, and want one common ICC. A more precise estimate should count for more.
#
# Suppose that two independent estimates have the variances 0.01 and 0.04. Their plain average has the variance $(0.01 + 0.04)/4 = 0.0125$, which is worse than the first alone.
# With the weights 0.8 and 0.2, the variance is $0.8^2 \times 0.01 + 0.2^2 \times 0.04 = 0.008$.
#
# No other weights do better. The rule is to weight each estimate by one over its variance, and it is called *inverse-variance weighting*.
# With $\hat\rho_g$ for the estimate in arm $g$, and $V_g$ for its variance,
#
# $$
# \hat\rho = \frac{\sum_g \hat\rho_g / V_g}{\sum_g 1 / V_g}, \qquad \operatorname{Var}\hat\rho = \frac{1}{\sum_g 1/V_g}. \tag{12}
# $$
#
# Each $V_g$ depends on the unknown ICC. As in the paper's Table 5, we use each arm's own estimate in the first formula, and the common estimate in the second.


# %%
def weight(arm, variance, rho):
    n, y = arm
    return 1 / variance(n, y.sum() / n.sum(), rho)


def pooled(estimator, variance):
    weights = [weight(arm, variance, estimator(*arm)) for arm in arms]
    rho = np.average([estimator(*arm) for arm in arms], weights=weights)
    return rho, 1 / sum(weight(arm, variance, rho) for arm in arms)


# %% [markdown]
# The Wald intervals from (12) are the paper's **AOV, FC and PP intervals**.

# %%
for name, variance in {"AOV": aov_variance, "FC": fc_variance, "PP": pp_variance}.items():
    intervals[name] = wald(*pooled(ESTIMATORS[name], variance))
    print("{} interval: {:.3f} to {:.3f}".format(name, *intervals[name]))

# %% [markdown]
# ## The generalised pivot
#
# A Wald interval is symmetric about its estimate, though the uncertainty about an ICC often is not. The paper's own proposal avoids that, by borrowing a method for normal data from Tian (2005).
#
# The idea is easiest to see for a variance. A sample of 11 normal values has a sum of squares, SS, such that $\mathrm{SS}/\sigma^2$ follows the chi-squared distribution with 10 degrees of freedom, $\chi^2_{10}$.
# A quantity like this, whose distribution is known although $\sigma^2$ is not, is called a *pivot*.
#
# If $\mathrm{SS} = 20$ and the pivot happened to be 10, then $\sigma^2$ is 2. If it happened to be 5, then $\sigma^2$ is 4.
# We do not know which value it took, so we draw many from $\chi^2_{10}$, and get a plausible $\sigma^2$ from each. For the ICC we do the same with two sums of squares.
#
# **Step 1: two sums of squares.** Split the variance into a part between clusters, $\sigma_b^2 = \rho\sigma^2$, and a part within them, $\sigma_w^2 = (1-\rho)\sigma^2$.
# By (2), a cluster's proportion $\bar y_i = y_i/n_i$ has the variance $\sigma_b^2 + \sigma_w^2/n_i$.
#
# Averaged over clusters, that is $\sigma_b^2 + \sigma_w^2/\tilde n$, where $\tilde n = k/\sum_i (1/n_i)$ is the *harmonic mean* of the sizes.
# With $\tilde y$ for the plain mean of the $k$ proportions, the sums of squares among and within clusters are
#
# $$
# \begin{gathered}
# \mathrm{SSA} = \tilde n\sum_i (\bar y_i - \tilde y)^2, \\
# \mathrm{SSW} = (N-k)\,\mathrm{MSW}.
# \end{gathered}
# $$
#
# **Step 2: two pivots.** For normal data in clusters of equal size, these two ratios are independent and chi-squared. For zeros and ones that is only an approximation, which we shall have to test.
#
# $$
# \begin{gathered}
# U = \frac{\mathrm{SSA}}{\sigma_w^2 + \tilde n\sigma_b^2} \sim \chi^2_{k-1}, \\
# W = \frac{\mathrm{SSW}}{\sigma_w^2} \sim \chi^2_{N-k}.
# \end{gathered}
# $$
#
# **Step 3: solve for the ICC.** If we knew $U$ and $W$, we would know $\sigma_w^2 = \mathrm{SSW}/W$ and $\tilde n\sigma_b^2 = \mathrm{SSA}/U - \mathrm{SSW}/W$. Then $\rho = \sigma_b^2/(\sigma_b^2 + \sigma_w^2)$ would be
#
# $$
# \frac{\mathrm{SSA}/U - \mathrm{SSW}/W}{\mathrm{SSA}/U + (\tilde n-1)\,\mathrm{SSW}/W}. \tag{13}
# $$
#
# **Step 4: draw.** Hold the sums of squares at their observed values, and draw $U$ and $W$ many times. Each draw of (13), the **generalised pivot**, is a plausible ICC.


# %%
def pivot(n, y, rng, draws=200_000):
    k, harmonic, p = len(n), stats.hmean(n), y / n
    among = harmonic * ((p - p.mean()) ** 2).sum() / rng.chisquare(k - 1, draws)
    within = (y * (n - y) / n).sum() / rng.chisquare(n.sum() - k, draws)
    return (among - within) / (among + (harmonic - 1) * within)


# %% [markdown]
# The paper's generalised pivot interval, or **GP interval**, takes one draw from each arm and averages the two. The weights are $1/V_g$, as in (12), where $V_g$ is the ANOVA variance (11) at the common estimate. For 95% confidence, it keeps the middle 95% of those averages.

# %%
rng = np.random.default_rng(seed)
common, _ = pooled(anova, aov_variance)
weights = [weight(arm, aov_variance, common) for arm in arms]
draws = np.average([pivot(n, y, rng) for n, y in arms], axis=0, weights=weights)
intervals["GP"] = np.quantile(draws, [(1 - confidence_level) / 2, (1 + confidence_level) / 2])
print("GP interval: {:.3f} to {:.3f}".format(*intervals["GP"]))

# %% [markdown]
# ## The answer for this study
#
# Here are the paper's five intervals, with the profile interval and one more. The `robust` interval is our own construction, and not the paper's.
# Besides what a model predicts, it uses how far the estimate actually moves when each cluster is left out in turn, which is called the [jackknife](primer_resampling.ipynb). Lessons [6](06_choosing_a_method.ipynb) and [8](08_real_data.ipynb) explain its two parts.

# %% tags=["hide-input"]
# Draw the pivot's values and the seven intervals, and confirm ours against iccpy's.
intervals["profile"] = by_profile
intervals["robust"] = tuple(iccpy.icc(**study).confidence_interval(confidence_level, "robust"))
fig, (upper, lower) = plot.subplots(2, 1, height=4.4, sharex=True, height_ratios=[1, 2])
heights, edges = np.histogram(draws, np.linspace(-0.2, 0.8, 101), density=True)
middles = (edges[1:] + edges[:-1]) / 2
kept = (middles > intervals["GP"][0]) & (middles < intervals["GP"][1])
upper.bar(middles, heights, 0.01, color=np.where(kept, RED, "0.75"))
upper.set(title="Draws of the generalised pivot", ylabel="Density")
for place, (name, limits) in enumerate(intervals.items()):
    lower.plot(limits, [place, place], "|-", ms=9, lw=2, color=RED if name == "GP" else BLUE)
lower.axvline(0, color="0.5", linewidth=1)
lower.set(yticks=range(7), yticklabels=list(intervals), ylim=(6.6, -0.6), xlim=(-0.2, 0.8))
lower.set(title=f"{100 * confidence_level:g}% intervals", xlabel="Common ICC")

NAMES = {"AOV": "anova", "FC": "fleiss-cuzick", "PP": "pearson"}
assert np.isclose(curvature**-0.5, by_ml.standard_error, atol=1e-5)
assert np.round([values[0] for values in estimates.values()], 3).tolist() == [0.343, 0.222, 0.238]
if as_written:
    for label, name in NAMES.items():
        fit = iccpy.icc(**study, method=name, pooling="inverse-variance")
        assert np.allclose(fit.confidence_interval(0.95, "wald"), intervals[label])
    fit = iccpy.icc(**study, pooling="inverse-variance")
    assert np.allclose(fit.confidence_interval(0.95, "pivot"), intervals["GP"], atol=0.01)
    assert all(0 < low < 0.1 and 0.48 < high < 0.6 for low, high in intervals.values())
    by_formula = np.sqrt(fc_variance(np.full(100, 8), 0.3, 0.3))
    assert abs(simulated_sd["All-or-none"] - by_formula) < 0.001
    assert simulated_sd["Beta-binomial"] < 0.8 * by_formula
plot.show(
    fig,
    "04_intervals",
    caption="Above: the plausible ICCs given by the pivot, whose coloured middle part is the GP interval. Below: all the intervals for the common ICC of the solar protection study.",
    alt="A hump of draws centred near 0.3, above seven horizontal intervals of similar length and position.",
    folder=figure_dir,
)

# %% [markdown]
# The methods agree. The ICC is about 0.3, and the 95% intervals run from roughly 0.05 to 0.55. Classmates are alike, but 132 children cannot say closely how alike.
#
# That matters to anyone planning the next trial. By (2), classes of 20 would have a design effect of 2 at an ICC of 0.05, and of more than 11 at 0.55.
#
# We assumed that the arms share one ICC, and the likelihood can check that too. Give each arm its own ICC, and see how much higher $\ell$ can go.
# If the ICCs are really equal, twice the gain is approximately chi-squared, with one degree of freedom fewer than there are arms. This is the *likelihood-ratio test*.

# %%
separate = sum(profile(peak(partial(profile, arms=[arm])), [arm]) for arm in arms)
statistic = 2 * (separate - profile(ml, arms))
print(f"statistic {statistic:.3f}, p = {stats.chi2.sf(statistic, df=1):.2f}")

# %% [markdown]
# There is no sign that the arms differ, though so small a study could miss a real difference.
#
# ## Which intervals can be trusted?
#
# One data set cannot show whether a method works, because we do not know the true ICC. So we simulate many studies in which we do know it.
# The share of them whose interval holds the truth is the method's **coverage**, and a 95% interval promises a coverage of 0.95.
#
# We use one of the paper's designs, taken from a toxicology experiment (Paul 1982): two groups of 19 and 27 litters, of about eight animals each, with proportions 0.2 and 0.4.
# The paper simulates only the beta-binomial model. We try both. In the code, the first two lines list the litter sizes, and `MODELS` holds the two simulators, `simulate.beta_binomial` and `simulate.all_or_none`.

# %%
LOW_DOSE = np.repeat([1, 4, 5, 6, 7, 8, 9, 11, 12], [1, 1, 2, 5, 3, 1, 4, 1, 1])
CONTROL = np.repeat([2, 4, 6, 7, 8, 9, 10, 11, 12], [1, 1, 3, 7, 6, 2, 3, 2, 2])


def litters(model, rho):
    return MODELS[model](rho, LOW_DOSE, proportion=0.2), MODELS[model](rho, CONTROL, proportion=0.4)


# %% tags=["hide-input"]
# Simulate with iccpy's versions of the intervals, which take many studies at once.
as_in_paper = partial(methods.interval, pooling="inverse-variance")
contenders = {
    "ML": partial(methods.interval, method="wald", estimator="ml"),
    **{label: partial(as_in_paper, method="wald", estimator=name) for label, name in NAMES.items()},
    "GP": partial(as_in_paper, method="pivot", n_resamples=n_resamples),
    "profile": "profile",
    "robust": "robust",
}
results = simulate.coverage(
    litters,
    contenders,
    settings={"model": list(MODELS), "rho": [0.1, 0.3, 0.5]},
    confidence_level=confidence_level,
    replicates=replicates,
    rng=seed,
    progress=False,
).pivot(index="method", columns=["model", "rho"], values=["coverage", "length"])
results = results.loc[list(contenders)]

fig, axes = plot.subplots(2, 2, height=5.6, sharey=True, sharex="row")
for row, measure in zip(axes, ("coverage", "length"), strict=True):
    for ax, model in zip(row, MODELS, strict=True):
        for rho, shift, marker in zip((0.1, 0.3, 0.5), (-0.2, 0, 0.2), "os^", strict=True):
            ax.plot(results[measure][model][rho], np.arange(7) + shift, marker, label=f"ICC {rho}")
        for place in range(0, 7, 2):
            ax.axhspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
        ax.grid(False, axis="y")
        ax.set(xlabel="Coverage" if measure == "coverage" else "Mean length")
        if measure == "coverage":
            ax.axvline(confidence_level, color="0.4", linewidth=1)
            ax.set(title=f"{model} data")
ax.set(yticks=range(7), yticklabels=list(contenders), ylim=(6.5, -0.5))
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)

assert (
    np.isclose(statistic, iccpy.compare(**study, method="lrt").statistic, atol=1e-4)
    and statistic < 1
)
if as_written:
    own_model, other = (results["coverage"][model] for model in MODELS)
    length = results["length"]["Beta-binomial"]
    assert own_model.loc["profile"].between(0.92, 0.955).all()
    assert own_model.loc["ML"].mean() < own_model.loc["profile"].mean()
    assert own_model.loc["ML", 0.1] < 0.9 and own_model.loc["GP", 0.5] < own_model.loc["GP", 0.1]
    assert (own_model.loc[list(NAMES), 0.1] < 0.9).all()
    assert (length.loc[list(NAMES)] > 1.25 * length.loc["profile"]).all(axis=None)
    assert (other.drop("robust") < 0.91).all(axis=None)
    assert min(own_model.loc["robust"].min(), other.loc["robust"].min()) > 0.93
    assert (length.loc["robust"] / length.loc["profile"]).between(1.1, 1.35).all()
plot.show(
    fig,
    "04_coverage",
    caption=f"Each point is from {replicates:,} simulated studies. A good interval has its coverage on the vertical line (above), and is short (below).",
    alt="Four dot plots with a row for each of seven intervals. On beta-binomial data most coverages are near the promised level, and AOV, FC and PP are the longest. On all-or-none data only the robust interval is near the promised level.",
    folder=figure_dir,
)

# %% [markdown]
# Start on the left, where the data are beta-binomial.
#
# - **The profile interval** is short, and comes close to 95%. The ML interval is as short but covers less often, most of all at a low ICC, where a parabola fits the log-likelihood badly.
# - **GP** does well at a low ICC, and falls short as the ICC grows. Its chi-squared distributions belong to normal data.
# - **AOV, FC and PP** are long, because their variances belong to the other model. Even so, they miss too often at an ICC of 0.1. An arm whose estimate is low by chance gets a small variance from (10), and so too much weight in (12).
#
# On the right, the data are all-or-none, and the likelihood is now that of the wrong model. AOV, FC and PP have the right model, but theirs are large-sample formulas, and 46 litters are too few.
#
# Only `robust` stays near 95% on both sides. It pays for that in length: on beta-binomial data it is about a fifth longer than the profile interval.
#
# The paper concludes that GP is best. That rests largely on the slip in its ML interval, as the [replication](replications/saha_sen_2015.ipynb#what-becomes-of-the-conclusion) shows with all of the paper's settings.
#
# ## What to use
#
# - **For the estimate,** use the ANOVA estimator, which is the default of `iccpy.icc`. It needs no model for the counts.
# - **For the interval,** use `robust` when you do not know how the clustering arises. Use `profile` when the beta-binomial model is believable, or when readers need a published method.
# - **Name the arms** with `group`. Otherwise a difference between the arms is counted as a difference between clusters, and inflates the ICC.

# %%
fit = iccpy.icc(classes, "affected", size="size", group="arm")
low, high = fit.confidence_interval(confidence_level, method="robust")
print(f"common ICC {fit.estimate:.3f}, interval {low:.3f} to {high:.3f}")

# %% [markdown]
# By default, `iccpy` weights the arms by their cluster sizes alone, which avoids the trouble with (12). To get the paper's weights, add `pooling="inverse-variance"`.
#
# ## Your own data
#
# Set `file` and the names of its columns in the parameters at the top, and run the lesson again. Two layouts are usual.
#
# | A row for each | Set |
# |---|---|
# | member | `outcome` to the column of yes or no, and `cluster` to the column of cluster labels |
# | cluster | `outcome` to the column of numbers affected, and `size` to the column of cluster sizes |
#
# If whole clusters belong to arms, set `group` too. With no file, the example is the drug arm of a trial of a skin cream in eight clinics (Beitler and Landis 1985).
#
# The results have a row for each of this lesson's intervals, with any groups weighted by their cluster sizes. Where the rows disagree, prefer `robust`, for the reasons above.
# Several rows may share one negative lower limit. That is because `iccpy` cuts an interval off at the least possible ICC, $-1/(n-1)$, where $n$ is the largest cluster size.

# %%
cream = iccpy.load_dataset("topical_cream").query("arm == 'drug'")
example = {"file": cream, "outcome": "favourable", "size": "size"}
columns = dict(outcome=outcome, cluster=cluster, size=size, members=members, counts=counts)
mine = lesson.own_data(file, **columns, group=group, example=example, kinds=["binary"])

# %% tags=["hide-input"]
# Apply each of this lesson's intervals to the file.
RECIPES = {"ML": ("ml", "wald")} | {label: (name, "wald") for label, name in NAMES.items()}
RECIPES |= {"GP": ("anova", "pivot"), "profile": ("ml", "profile"), "robust": ("anova", "robust")}
my_intervals = {}
if mine:
    for label, (estimator, method) in RECIPES.items():
        try:
            my_fit = iccpy.icc(mine.table, **mine.columns, method=estimator)
            my_intervals[label] = (
                my_fit.estimate,
                *my_fit.confidence_interval(confidence_level, method),
            )
        except ValueError as problem:
            lesson.say(f"There is no {label} interval for these data. {lesson.literal(problem)}")
my_table = pd.DataFrame(my_intervals, index=["estimate", "low", "high"]).T
my_table.round(3) if my_intervals else None

# %% tags=["hide-input"]
# Say what the results mean.
if "robust" in my_intervals:
    estimate, low, high = my_intervals["robust"]
    if low > 0:
        verdict = (
            "It lies above 0, so members of a cluster are more alike than chance would make them."
        )
    elif high < 0:
        verdict = (
            "It lies below 0, so members of a cluster differ more than chance would make them."
        )
    else:
        verdict = "It includes 0, so it does not rule out that members are independent."
    lesson.say(
        f"The {100 * confidence_level:g}% `robust` interval runs from **{low:z.3f}** to "
        f"**{high:z.3f}**. {verdict}"
    )
    if estimate > 0:
        lesson.say(
            f"At the estimate, the design effect is **{mine.fit.design_effect:.2f}**. The variance of "
            "an observed proportion is about that many times what independent members would give."
        )
    elif high >= 0:
        lesson.say(
            "The estimate is not positive. That happens often by chance when the true ICC is small. "
            "Report it as it is, but plan a new study with a positive value."
        )
    if np.isclose(my_table["low"], my_table["high"]).any():
        lesson.say(
            "An interval of no width does not mean that the ICC is known exactly. It means that "
            "the estimate is at the end of its range, where that method fails."
        )
    if len(mine.fit.by_group or ()) > 1:
        try:
            p_value = iccpy.compare(mine.table, **mine.columns).pvalue
            advice = (
                "The groups seem to differ, so give each its own ICC."
                if p_value < 1 - confidence_level
                else "That is no clear evidence against a common ICC."
            )
            shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
            lesson.say(f"The test that the groups share one ICC gives {shown}. {advice}")
        except ValueError as problem:
            lesson.say(f"The groups' ICCs cannot be compared. {lesson.literal(problem)}")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: four classes by hand
#
# In four classes, 0 of 2, 1 of 3, 3 of 3 and 2 of 4 children are affected. With pencil and paper, find the Fleiss-Cuzick estimate (7), and from it the
# ANOVA estimate by (9). Call them `by_fc` and `by_anova`, and give three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
by_fc = 1 - (0 + 2 / 3 + 0 + 1) / (12 - 4) / (0.5 * 0.5)
by_anova = (12 - 11 * (1 - by_fc)) / (12 - (38 / 12 - 1) * (1 - by_fc))
print(f"{by_fc:.4f}, {by_anova:.4f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(by_fc, 0.1667, tolerance=0.001, hint="MSW divides the sum of y(n - y)/n by N - k.")

# %% tags=["check"]
# Check your answer.
check(by_anova, 0.2779, tolerance=0.001, hint="Q is the sum of the squared sizes.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Here $k = 4$, $N = 12$, $Q = 38$ and $\hat\pi = 1/2$. The terms $y(n-y)/n$ are $0$, $2/3$, $0$ and $1$, so $\mathrm{MSW} = (5/3)/8 = 5/24$. Then
#
# $$
# \begin{gathered}
# \hat\rho_{\mathrm{FC}} = 1 - \frac{5/24}{1/4} = \frac16, \\
# \hat\rho_{\mathrm{AOV}} = \frac{12 - 11 \cdot 5/6}{12 - (13/6)(5/6)} = \frac{102}{367} = 0.278.
# \end{gathered}
# $$
#
# With so few clusters the two differ a good deal. Only the ANOVA allows for the degree of freedom spent on $\hat\pi$.
#
# </details>

# %% [markdown]
# ### Exercise 2: larger clusters, or more of them?
#
# Take $k$ clusters of one size $n$, and $\pi = 1/2$. Reduce the sum of (10) for the Fleiss-Cuzick estimator to a short formula.
#
# Set `variance_of_8` to its value for 27 clusters of 8 at $\rho = 0.3$, and `variance_floor` to its limit as those 27 clusters grow without end. Give five decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
variance_of_8 = 0.7 * (2 / (8 * 7) + 0.3) / 27
variance_floor = 0.7 * 0.3 / 27
assert np.isclose(variance_of_8, fc_variance(np.full(27, 8), 0.5, 0.3))
print(f"{variance_of_8:.5f}, {variance_floor:.5f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(variance_of_8, 0.008704, tolerance=0.00001, hint="What are w_A, and w_T times m, here?")

# %% tags=["check"]
# Check your answer.
check(variance_floor, 0.007778, tolerance=0.00001, hint="One of the terms does not involve n.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# At $\pi = 1/2$ we have $1 - 2\pi = 0$, so $w_A = 0$ and the middle term of (10) vanishes. With $N - k = k(n-1)$, we get $w_T = 1/(km)$. Adding $k$ equal terms,
#
# $$
# \operatorname{Var}\hat\rho = \frac{1-\rho}{k}\left[\frac{2}{n(n-1)} + \rho\right] \ \longrightarrow\ \frac{\rho(1-\rho)}{k}.
# $$
#
# The limit is the variance of a binomial proportion: a huge cluster tells us which of the two kinds it is, and no more. Clusters of 8 are already close to
# that limit, so only more clusters can help.
#
# </details>

# %% [markdown]
# ### Exercise 3: a profile interval
#
# Find the 90% profile interval for the ICC of the control arm alone, `arms[0]`. Use this lesson's `profile` and `peak`, with
# `optimize.brentq` to find where a function crosses zero. Call the limits `profile_low` and `profile_high`, and give three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
centre = peak(lambda rho: profile(rho, arms[:1]))
cut = profile(centre, arms[:1]) - stats.norm.ppf(0.95) ** 2 / 2
profile_low, profile_high = (
    optimize.brentq(lambda rho: profile(rho, arms[:1]) - cut, centre, end) for end in (0, 0.99)
)
print(f"{profile_low:.4f} to {profile_high:.4f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(profile_low, 0.0951, tolerance=0.001, hint="The cut lies z squared over 2 below the peak.")

# %% tags=["check"]
# Check your answer.
check(profile_high, 0.5623, tolerance=0.001, hint="A 90% interval leaves 5% in each tail.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# `profile` takes a list of arms, so give it `[arms[0]]`, and find its highest point with `peak`.
# For 90% confidence $z = 1.645$, so the cut lies $z^2/2 = 1.353$ below that point.
#
# Use `brentq` twice, once on each side of the estimate, to find where the profile equals the cut. The interval runs from 0.095 to 0.562.
#
# </details>

# %% [markdown]
# ### Exercise 4: when the model is wrong
#
# The profile interval fell short on all-or-none litters. Would a larger study help? With `simulate.all_or_none` and `simulate.coverage`, simulate 2,000 studies of one group, with the litter sizes
# `CONTROL`, $\pi = 0.4$ and $\rho = 0.3$. Complete `profile_coverage`, which returns the coverage of the 95% profile interval when that list of litters is repeated `times` times (`np.tile`).
#
# Then explore. Do ten times as many litters cure it? How does the Fleiss-Cuzick Wald interval fare? Explain what you see.
# (To simulate that interval, give `simulate.coverage` the method `partial(methods.interval, method="wald", estimator="fleiss-cuzick")`.)


# %% tags=["solution"]
@cache  # remembers each answer, since a simulation is slow
def profile_coverage(times):
    ### BEGIN SOLUTION
    model = simulate.all_or_none(0.3, np.tile(CONTROL, times), proportion=0.4)
    return simulate.coverage(model, "profile", replicates=2000, rng=4)["coverage"][0]
    ### END SOLUTION


# Explore here.
### BEGIN SOLUTION
many = simulate.all_or_none(0.3, np.tile(CONTROL, 10), proportion=0.4)
fc_wald = partial(methods.interval, method="wald", estimator="fleiss-cuzick")
fc_coverage = simulate.coverage(many, fc_wald, replicates=2000, rng=4)["coverage"][0]
assert abs(fc_coverage - 0.95) < 0.02
print(f"profile: {profile_coverage(1):.2f} with 27 litters, {profile_coverage(10):.2f} with 270")
print(f"Fleiss-Cuzick: {fc_coverage:.2f} with 270")
print(f"mean ML estimate with 270: {methods.estimate(many.draw(500, rng=4), 'ml').mean():.2f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(profile_coverage(1), 0.855, tolerance=0.035, hint="Simulate from simulate.all_or_none.")
check(profile_coverage(4), 0.800, tolerance=0.04, hint="Repeat the litters with np.tile.")
### BEGIN HIDDEN TESTS
check(profile_coverage(10), 0.688, tolerance=0.045, hint="It must work for any `times`.")
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The profile interval falls well short, and more litters make it worse. It is too narrow, since its width comes from the beta-binomial
# model. It is also off centre: the ML estimate does not settle on 0.3. That bias stays while the interval shrinks around it.
#
# The Fleiss-Cuzick interval has the right model, and with many litters it covers close to 95%. So the width that looked wasteful on beta-binomial
# data is just what is needed here. A simulation speaks only for the model that it simulates.
#
# </details>

# %% [markdown]
# ## References
#
# - Saha, K. and Sen, D. (2015). Analysis of intraclass correlation coefficients for correlated binomial data from several treatment groups. *JSM 2015, Biometrics Section*.
#   Our [replication](replications/saha_sen_2015.ipynb) checks every figure in it.
#
# We have not read the following, and cite them as others do. [The data's notes](../data/README.md) say where we found the counts.
#
# - Beitler, P. J. and Landis, J. R. (1985). A mixed-effects model for categorical data. *Biometrics* 41, 991-1000.
# - Mayer, Slymen, Eckhardt et al. (1997). Reducing ultraviolet radiation exposure in children. *Preventive Medicine* 26.
# - Paul, S. R. (1982). Analysis of proportions of affected foetuses in teratological experiments. *Biometrics* 38, 361-370.
# - Tian (2005), whom Saha and Sen credit for the generalised pivot but leave out of their references.
# - Zou, G. and Donner, A. (2004). Confidence interval estimation of the intraclass correlation coefficient for binary outcome data. *Biometrics* 60, 807-811.
