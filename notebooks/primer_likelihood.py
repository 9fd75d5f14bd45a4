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
# **You need** the binomial and normal distributions, and to know that a derivative is a slope. This primer takes about ten minutes.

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
    print(
        f"if the chance is {chance}, then 7 cures have probability {stats.binom.pmf(y, n, chance):.3f}"
    )

# %% tags=["hide-input"]
# Draw the likelihood and its logarithm.
chances = np.linspace(0.05, 0.995, 400)
drop = stats.binom.logpmf(y, n, chances) - stats.binom.logpmf(y, n, 0.7)
inside = chances[drop >= -1.92]
fig, (left, right) = plot.subplots(1, 2)
left.plot(chances, stats.binom.pmf(y, n, chances))
left.axvline(0.7, color="0.5", ls=":")
left.set(xlabel="chance of a cure, π", title="likelihood")
right.plot(chances, drop, label="log-likelihood")
right.plot(chances, -((chances - 0.7) ** 2) / (2 * 0.021), "--", label="parabola")
right.hlines(-1.92, inside[0], inside[-1], color=plot.COLORS[2], lw=3, label="95% interval")
right.set(xlabel="chance of a cure, π", title="log-likelihood minus its maximum", ylim=(-7, 0.4))
right.legend(loc="lower center", bbox_to_anchor=(0.62, 0))
assert round(stats.binom.pmf(y, n, 0.7) / stats.binom.pmf(y, n, 0.3)) == 30
plot.show(
    fig,
    "primer_likelihood",
    caption="Left: the likelihood of 7 cures among 10 patients. Right: its logarithm. The parabola and the interval are explained below.",
    alt="A hump that peaks at 0.7, and beside it the hump's logarithm, which falls more steeply on the right than on the left. A symmetric parabola matches it only near the top.",
    folder=figure_dir,
)

# %% [markdown]
# The data are about 30 times as probable if $\pi = 0.7$ as if $\pi = 0.3$. In that sense they support 0.7 much better.
# The likelihood is not the probability that a value of $\pi$ is true. Only its ratios matter, so we may drop any factor that does not contain $\pi$.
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
# Multiplying by $\pi(1-\pi)$ gives $y - n\pi = 0$, so the estimate is $\hat\pi = y/n = 0.7$. For harder models there is no formula, and a computer searches for the top.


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
# The sharpness is measured by minus the second derivative, which is called the **information**, $I$. Differentiate once more, and put in $y = n\hat\pi$:
#
# $$
# I = -\ell''(\hat\pi) = \frac{y}{\hat\pi^2} + \frac{n - y}{(1 - \hat\pi)^2} = \frac{n}{\hat\pi(1 - \hat\pi)}. \tag{3}
# $$
#
# A theorem, which we use without proof, says that in large samples an ML estimate is nearly normal, with variance $1/I$. Here that is the familiar $\hat\pi(1-\hat\pi)/n$.
# The estimate plus or minus 1.96 standard errors is called the 95% **Wald interval**.

# %%
estimate = y / n
information = n / (estimate * (1 - estimate))
standard_error = 1 / np.sqrt(information)
print(f"Wald: {estimate - 1.96 * standard_error:.3f} to {estimate + 1.96 * standard_error:.3f}")

# %% [markdown]
# This interval is symmetric, because it treats the log-likelihood as the dashed parabola in the figure. But the real curve is not symmetric. We can do better by using the curve itself.
#
# ## A test and an interval: how far the curve drops
#
# To test a value $\pi_0$, see how far the log-likelihood there lies below the top. Twice that drop is the **likelihood-ratio statistic**:
#
# $$
# W = 2\,[\ell(\hat\pi) - \ell(\pi_0)]. \tag{4}
# $$
#
# Why twice? For the parabola, the drop is $\tfrac12 I (\hat\pi - \pi_0)^2$. So $W$ is the square of $(\hat\pi - \pi_0)/\mathrm{SE}$, where SE is the standard error.
# If $\pi_0$ is true, that ratio is nearly standard normal, and its square follows the chi-squared distribution with one degree of freedom.
#
# We therefore reject $\pi_0$ at the 5% level when $W > 1.96^2 = 3.84$, that is, when the drop exceeds 1.92.
# The values that are *not* rejected form the 95% **likelihood interval**, the green line in the figure.


# %%
def excess_drop(chance):
    return log_likelihood(estimate) - log_likelihood(chance) - 1.92


low, high = optimize.brentq(excess_drop, 0.01, 0.7), optimize.brentq(excess_drop, 0.7, 0.99)
print(f"likelihood interval: {low:.3f} to {high:.3f}")

# %% [markdown]
# It reaches further below the estimate than above it, as the curve does. Unlike the Wald interval, it can never go past 0 or 1.
#
# ## Several unknowns: the profile likelihood
#
# A model for clustered measurements has three unknowns: the mean $\mu$, the variance $\sigma^2$ and the ICC $\rho$. We want an interval for $\rho$ alone.
#
# So at each value of $\rho$ we give $\mu$ and $\sigma^2$ whatever values make the likelihood highest. The resulting curve is the **profile likelihood** of $\rho$, and we use it just as we used the curve above.
#
# Here it is for the 14 families of [lesson 0](00_start_here.ipynb). For a measurement, the normal *density* takes the place of the probability in (1). Families are independent, so their log-likelihoods add.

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
ax.hlines(-1.92, *limits, color=plot.COLORS[2], lw=3)
ax.set(xlabel="ICC, ρ", title="profile log-likelihood minus its maximum")
plot.show(
    fig,
    "primer_profile",
    caption="The profile log-likelihood of the ICC in 14 families. The green line joins the two points that lie 1.92 below the top.",
    alt="An arch with its top near 0.45. A horizontal line 1.92 below the top meets it near 0.15 and 0.73.",
    folder=figure_dir,
)

# %% [markdown]
# The package finds the top, and the two points that lie 1.92 below it.

# %%
fit = iccpy.icc(feet, "intensity", "family", method="ml")
low, high = fit.confidence_interval(method="profile")
print(f"ML estimate {fit.estimate:.3f}, profile interval {low:.3f} to {high:.3f}")

# %% [markdown]
# ## Two things to keep in mind
#
# **ML estimates of a variance are a little too small.** For $n$ independent normal values, ML divides the sum of squares by $n$, and not by $n - 1$: it forgets that the mean was estimated from the same data.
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
