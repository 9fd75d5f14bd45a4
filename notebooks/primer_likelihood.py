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
# # Primer: likelihood
#
# A new treatment cures 7 patients out of 10. **Which values of the true cure rate does that result support, and how strongly?**
#
# The *likelihood* answers this question. From it we get an estimate, a standard error, a confidence interval and a test, and the same four steps work for an ICC.
#
# **You need** the binomial and normal distributions, and to know that a derivative is a slope. The section on the ICC also needs [lesson 0](00_start_here.ipynb). This primer takes about fifteen minutes.

# %%
import numpy as np
from scipy import optimize, stats

import iccpy
from iccpy import plot
from iccpy.coursework import check

# %% tags=["parameters"]
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# ## The likelihood of a value
#
# Write $\pi$ for the unknown chance of a cure. (It is a Greek p, and has nothing to do with 3.14.) Among $n$ independent patients, the probability of exactly $y$ cures is
#
# $$
# L(\pi) = \binom{n}{y} \pi^y (1 - \pi)^{n - y}. \tag{1}
# $$
#
# Usually we know $\pi$ and ask about $y$. Now we have seen $y = 7$, so we hold it fixed and try different values of $\pi$.
# Read in this way, as a function of the unknown, the probability of the data is called the **likelihood**.

# %%
n, y = 10, 7
for chance in [0.3, 0.5, 0.7, 0.9]:
    likelihood = stats.binom.pmf(y, n, chance)  # formula (1)
    print(f"if the chance is {chance}, then 7 cures have probability {likelihood:.3f}")

# %% tags=["hide-input"]
# Draw the likelihood.
chances = np.linspace(0.005, 0.995, 400)
tried = np.array([0.3, 0.5, 0.7, 0.9])
fig, ax = plot.subplots(height=2.8)
ax.plot(chances, stats.binom.pmf(y, n, chances))
ax.plot(tried, stats.binom.pmf(y, n, tried), "o", color=plot.COLORS[0])
ax.set(xlabel="chance of a cure, π", ylabel="likelihood")
assert round(stats.binom.pmf(y, n, 0.7) / stats.binom.pmf(y, n, 0.3)) == 30
plot.show(
    fig,
    "primer_likelihood",
    caption="The likelihood of each chance of a cure, after 7 cures among 10 patients. The dots are the four values printed above.",
    alt="A hump that peaks at 0.7, and is near zero below 0.3 and at 1.",
    folder=figure_dir,
)

# %% [markdown]
# The data are about 30 times as probable if $\pi = 0.7$ as if $\pi = 0.3$. In that sense they support 0.7 much better.
#
# The height 0.267 is not the probability that $\pi$ is 0.7. We use a likelihood only to compare one value of $\pi$ with another, by a ratio such as that 30.
# A factor that does not contain $\pi$, such as $\binom{n}{y}$, cancels in every ratio, so we may drop it.
#
# ## The estimate: the top of the curve
#
# The **maximum likelihood (ML) estimate** is the value that makes the data most probable.
#
# It is easier to find from the **log-likelihood** $\ell = \log L$, because the logarithm turns a product into a sum and leaves the top in the same place. (All logarithms in this book are natural ones.)
# Dropping the constant $\log\binom{n}{y}$,
#
# $$
# \ell(\pi) = y \log \pi + (n - y) \log(1 - \pi). \tag{2}
# $$
#
# At the top the slope is zero:
#
# $$
# \ell'(\pi) = \frac{y}{\pi} - \frac{n - y}{1 - \pi} = 0.
# $$
#
# Multiplying by $\pi(1-\pi)$ gives $y(1 - \pi) - (n - y)\pi = 0$, which simplifies to $y - n\pi = 0$. So the estimate is $\hat\pi = y/n = 0.7$.
#
# For harder models there is no formula, and a computer searches for the top. SciPy searches for a *lowest* point, so we give it minus the log-likelihood.


# %%
def log_likelihood(chance):
    return y * np.log(chance) + (n - y) * np.log(1 - chance)


search = optimize.minimize_scalar(lambda chance: -log_likelihood(chance), bounds=(0.01, 0.99))
print(f"the top is at {search.x:.3f}")

# %% [markdown]
# ## The standard error: how sharp the top is
#
# If the curve falls steeply on both sides of its top, only values close to the estimate are supported. If it is flat, many are.
#
# At a sharp top the slope changes quickly from positive to negative. The rate at which it changes is the second derivative, $\ell''$, which is negative there.
# Without its minus sign it is called the **information**, $I$. Differentiate $\ell'$, and then put in $y = n\hat\pi$:
#
# $$
# \begin{aligned}
# I = -\ell''(\hat\pi) &= \frac{y}{\hat\pi^2} + \frac{n - y}{(1 - \hat\pi)^2} \\
# &= \frac{n}{\hat\pi} + \frac{n}{1 - \hat\pi} = \frac{n}{\hat\pi(1 - \hat\pi)}.
# \end{aligned} \tag{3}
# $$
#
# A theorem, which we use without proof, says that in large samples an ML estimate is nearly normal, with variance $1/I$. Here that is the familiar $\hat\pi(1-\hat\pi)/n$.
# So the standard error is $\mathrm{SE} = 1/\sqrt{I}$. The estimate plus or minus 1.96 standard errors is called the 95% **Wald interval**.

# %%
estimate = y / n
information = n / (estimate * (1 - estimate))
standard_error = 1 / np.sqrt(information)
wald = estimate - 1.96 * standard_error, estimate + 1.96 * standard_error
print(f"Wald interval: {wald[0]:.3f} to {wald[1]:.3f}")

# %% [markdown]
# ## A test and an interval: how far the curve drops
#
# The Wald interval uses only two facts about the curve: where its top is, and how sharp. The simplest curve that shares those two facts is a parabola, which lies below its top by
#
# $$
# \text{drop} = \tfrac12 I\,(\pi - \hat\pi)^2 = \frac12 \left(\frac{\pi - \hat\pi}{\mathrm{SE}}\right)^2.
# $$
#
# (To check this, differentiate the drop twice, and you get $I$.) At the two Wald limits, the ratio in brackets is $\pm 1.96$, so the parabola has dropped by $1.96^2/2 = 1.92$.
#
# But the log-likelihood is not quite a parabola. We can do better by asking where *the curve itself* has dropped by 1.92. Those two points are the limits of the 95% **likelihood interval**.
# SciPy's `brentq` finds each: it searches between two given values for the point where a function is zero.


# %%
def drop(chance):
    return log_likelihood(estimate) - log_likelihood(chance)


low = optimize.brentq(lambda chance: drop(chance) - 1.92, 0.01, estimate)
high = optimize.brentq(lambda chance: drop(chance) - 1.92, estimate, 0.99)
print(f"likelihood interval: {low:.3f} to {high:.3f}")

# %% tags=["hide-input"]
# Draw the log-likelihood and the parabola, each with its interval.
BLUE, ORANGE = plot.COLORS[:2]
parabola = -information * (chances - estimate) ** 2 / 2
fig, ax = plot.subplots(height=3.4)
ax.axhline(-1.92, color="0.4", ls=":")
ax.text(0.66, -1.84, "1.92 below the top", color="0.3", ha="center")
ax.plot(chances, -drop(chances), color=BLUE, label="log-likelihood")
ax.plot(chances, parabola, "--", color=ORANGE, label="parabola")
ax.plot([low, high], [-1.92, -1.92], "o", color=BLUE, label="likelihood limits")
ax.plot(wald, [-1.92, -1.92], "s", color=ORANGE, label="Wald limits")
ax.set(xlabel="chance of a cure, π", ylabel="height relative to the top")
ax.set(xlim=(0.25, 1), ylim=(-4, 0.3))
ax.legend(loc="lower center", ncols=2)
assert estimate - low > high - estimate and low < 0.5 and 2 * drop(0.5) < 3.84
plot.show(
    fig,
    "primer_likelihood_drop",
    caption="The log-likelihood, and the parabola that matches it at the top. Each gives an interval, which ends where it has dropped by 1.92.",
    alt="Two arches with the same top at 0.7. The log-likelihood falls more steeply on the right than the parabola, so its upper limit is 0.92 and the parabola's is 0.98.",
    folder=figure_dir,
)

# %% [markdown]
# The likelihood interval reaches further below the estimate than above it, as the curve does. Unlike the Wald interval, it can never go past 0 or 1.
#
# The same drop gives a test of any one value, $\pi_0$. Twice the drop is the **likelihood-ratio statistic**, so named because a difference of logarithms is the logarithm of a ratio:
#
# $$
# W = 2\,[\ell(\hat\pi) - \ell(\pi_0)]. \tag{4}
# $$
#
# Why twice? For the parabola, that makes $W$ the square of $(\hat\pi - \pi_0)/\mathrm{SE}$, a ratio that is nearly standard normal if $\pi_0$ is true.
# The distribution of a squared standard normal value is called **chi-squared with one degree of freedom**, and 5% of it lies above $1.96^2 = 3.84$.
#
# So we reject $\pi_0$ at the 5% level when $W > 3.84$. Could the treatment cure just half of all patients?

# %%
print(f"W = {2 * drop(0.5):.2f}")

# %% [markdown]
# That is less than 3.84, so we cannot reject 0.5. The test and the interval always agree: the interval holds exactly the values that are not rejected.
#
# ## Several unknowns: the profile likelihood
#
# A model for clustered measurements has three unknowns: the mean $\mu$, the variance $\sigma^2$ and the ICC $\rho$. We want an interval for $\rho$ alone.
#
# For a measurement, the height of the normal curve, its *density*, takes the place of the probability in (1). Siblings are correlated, so each family has one joint density, which depends on all three unknowns.
# Families are independent, so we add the logarithms of their densities. We shall not need the formula, only these steps:
#
# 1. Fix a value of $\rho$, say 0.2.
# 2. Find the $\mu$ and $\sigma^2$ that make the log-likelihood highest at that $\rho$, and note the height.
# 3. Repeat for other values of $\rho$, and join the heights into a curve.
#
# The curve is the **profile log-likelihood** of $\rho$. It has only one unknown, so we use it just as we used the curve above. Here it is for the 14 families of [lesson 0](00_start_here.ipynb).

# %% tags=["hide-input"]
# At each ICC, maximise the normal log-likelihood over the mean and the variance.
feet = iccpy.load_dataset("soles_of_feet")
families = [values.to_numpy(float) for _, values in feet.groupby("family")["intensity"]]


def profile(rho):
    matrices = [rho + (1 - rho) * np.eye(len(values)) for values in families]
    pairs = list(zip(families, map(np.linalg.inv, matrices), strict=True))
    mean = sum((w @ v).sum() for v, w in pairs) / sum(w.sum() for _, w in pairs)
    variance = sum((v - mean) @ w @ (v - mean) for v, w in pairs) / len(feet)
    return sum(
        stats.multivariate_normal.logpdf(values - mean, cov=variance * matrix)
        for values, matrix in zip(families, matrices, strict=True)
    )


fit = iccpy.icc(feet, "intensity", "family", method="ml")
limits, top = fit.confidence_interval(method="profile"), profile(fit.estimate)
assert np.allclose([top - profile(limit) for limit in limits], 1.92, atol=0.005)
grid = np.linspace(0, 0.85, 50)
fig, ax = plot.subplots(height=2.8)
ax.plot(grid, [profile(rho) - top for rho in grid])
ax.axhline(-1.92, color="0.4", ls=":")
ax.plot(list(limits), [-1.92, -1.92], "o", color=BLUE)
ax.set(xlabel="ICC, ρ", ylabel="height relative to the top")
assert round(iccpy.icc(feet, "intensity", "family").estimate, 2) == 0.47 > fit.estimate
plot.show(
    fig,
    "primer_profile",
    caption="The profile log-likelihood of the ICC in 14 families. The dots, 1.92 below the top, are the limits of the 95% interval.",
    alt="An arch with its top near 0.45. A horizontal line 1.92 below the top meets it near 0.15 and 0.73.",
    folder=figure_dir,
)

# %% [markdown]
# The package finds the top, and the two points that lie 1.92 below it.

# %%
feet = iccpy.load_dataset("soles_of_feet")
fit = iccpy.icc(feet, "intensity", "family", method="ml")
low, high = fit.confidence_interval(method="profile")
print(f"ML estimate {fit.estimate:.3f}, profile interval {low:.3f} to {high:.3f}")

# %% [markdown]
# Lesson 0 found 0.47 by the analysis of variance. ML is a different method, and here it gives a little less. The first point below is one reason.
#
# ## Two things to keep in mind
#
# **ML estimates of a variance are a little too small.** For $n$ independent normal values, ML divides the sum of squares by $n$, and not by $n - 1$: it does not allow for the mean having been estimated from the same data.
# With clusters, it is mainly the variance between them that comes out too small, and with it the ICC.
# *Restricted maximum likelihood* (REML) corrects this, and [lesson 10](10_covariates_and_levels.ipynb) explains how.
#
# **A likelihood needs a complete model.** If the data are far from the assumed distribution, its interval can be much too short. The [jackknife and the bootstrap](primer_resampling.ipynb) assume less.
#
# ## Exercise
#
# ### Exercise 1: is it better than a coin?
#
# A larger study cures 70 of 100 patients. Find the likelihood-ratio statistic (4) for $\pi_0 = 0.5$, to two decimals, and call it `statistic`. Is 0.5 rejected?

# %% tags=["solution"]
### BEGIN SOLUTION
statistic = 2 * (70 * np.log(0.7 / 0.5) + 30 * np.log(0.3 / 0.5))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(statistic, 16.46, tolerance=0.02, hint="Work out (2) at 0.7 and at 0.5, and double the gap.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# $W = 2\,[70 \log(0.7/0.5) + 30 \log(0.3/0.5)] = 16.46$. That is far above 3.84, so 0.5 is rejected. With 7 of 10 the statistic is a tenth as large, and 0.5 is not rejected.
#
# </details>

# %% [markdown]
# The likelihood is used in [lesson 2](02_equality_tests.ipynb), [lesson 4](04_solar_protection.ipynb) and [lesson 10](10_covariates_and_levels.ipynb). The [glossary](../docs/glossary.md) lists its terms.
