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
# # Primer: the jackknife and the bootstrap
#
# A standard error says how much an estimate would vary if we repeated the study many times. Formulas for it usually assume a distribution, such as the normal.
# **Can we find a standard error from the one study that we have, without that assumption?**
#
# We can, by computing the estimate again on altered copies of the data. This is called *resampling*. The jackknife leaves out one cluster at a time; the bootstrap draws clusters at random.
#
# **You need** [lesson 0](00_start_here.ipynb). This primer takes about ten minutes.

# %%
import numpy as np

import iccpy
from iccpy import plot
from iccpy.coursework import check

# %% tags=["parameters"]
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# ## The jackknife, on a mean
#
# Start with a case whose answer we know. The $k = 4$ numbers 2, 4, 6 and 12 have a mean of 6. Leave out each in turn, and take the mean of the other three.

# %%
numbers = np.array([2, 4, 6, 12])
without_each = np.array([np.delete(numbers, i).mean() for i in range(4)])
print(without_each.round(2))

# %% [markdown]
# These four means vary, but only a little, because any two of them share most of their data. We must scale their spread up to get a standard error. By how much?
#
# Write $\bar y_{(i)}$ for the mean without the number $y_i$. Taking $y_i$ out of the total gives $\bar y_{(i)} = (k\bar y - y_i)/(k-1)$, and so
#
# $$
# \bar y_{(i)} - \bar y = -\frac{y_i - \bar y}{k - 1}.
# $$
#
# The usual estimate of the variance of a mean is $s^2/k = \sum_i (y_i - \bar y)^2 / [k(k-1)]$. Replace each $y_i - \bar y$ by $-(k-1)(\bar y_{(i)} - \bar y)$, and it becomes $\frac{k-1}{k} \sum_i (\bar y_{(i)} - \bar y)^2$.
#
# This last form uses only the estimates with one unit left out, so we can apply it to any estimate. Write $\hat\rho_{(i)}$ for the estimate without unit $i$, and $\bar\rho$ for the mean of those $k$ values. The **jackknife variance** is
#
# $$
# V = \frac{k-1}{k} \sum_{i=1}^{k} \left(\hat\rho_{(i)} - \bar\rho\right)^2. \tag{1}
# $$


# %%
def jackknife_se(values):
    k = len(values)
    return np.sqrt((k - 1) / k * np.sum((values - values.mean()) ** 2))


print(f"jackknife {jackknife_se(without_each):.3f}, usual formula {numbers.std(ddof=1) / 2:.3f}")

# %% [markdown]
# ## The jackknife, on an ICC
#
# The units that we leave out must be independent of each other. Members of one cluster are not, so we leave out **whole clusters**. Here are the 14 families of lesson 0.

# %%
feet = iccpy.load_dataset("soles_of_feet")
families = [values.to_numpy(float) for _, values in feet.groupby("family")["intensity"]]


def icc_of(clusters):
    """The ANOVA estimate of lesson 0, from a list that holds each cluster's values."""
    n, means = np.array([len(y) for y in clusters]), np.array([y.mean() for y in clusters])
    k, N = len(n), n.sum()
    msb = np.sum(n * (means - n @ means / N) ** 2) / (k - 1)
    msw = sum(np.sum((y - y.mean()) ** 2) for y in clusters) / (N - k)
    n0 = (N - n @ n / N) / (k - 1)
    return (msb - msw) / (msb + (n0 - 1) * msw)


# %%
left_out = np.array([icc_of(families[:i] + families[i + 1 :]) for i in range(14)])
print(f"estimate {icc_of(families):.3f}, jackknife standard error {jackknife_se(left_out):.3f}")

# %% [markdown]
# ## The bootstrap
#
# To repeat the study, we would draw 14 new families from the population. We do not have the population, but our sample is the best picture of it that we have.
#
# So we draw 14 families from our own 14, *with replacement*: some come twice or more, and others not at all. That is one **bootstrap sample**. We estimate the ICC from it, and do this many times.

# %%
rng = np.random.default_rng(1)
draws = rng.integers(14, size=(2000, 14))  # each row picks 14 families
resampled = np.array([icc_of([families[i] for i in row]) for row in draws])
low, high = np.percentile(resampled, [2.5, 97.5])
print(f"bootstrap standard error {resampled.std():.3f}, middle 95%: {low:.2f} to {high:.2f}")

# %% [markdown]
# The standard deviation of these estimates is the bootstrap standard error. The range of their middle 95% is the **percentile interval**.

# %% tags=["hide-input"]
# Draw both sets of estimates on one scale.
fit = iccpy.icc(feet, "intensity", "family")
assert np.isclose(fit.estimate, icc_of(families)) and np.allclose(fit.leave_one_out(), left_out)
assert jackknife_se(left_out) > fit.standard_error and left_out.std() < resampled.std() / 2
fig, (top, bottom) = plot.subplots(2, 1, sharex=True, height=4)
top.plot(left_out, np.arange(1, 15), "o")
top.set(title="jackknife: the estimate without each family", ylabel="family left out")
top.set_yticks([1, 7, 14])
bottom.hist(resampled, 50, color="0.7")
bottom.set(title="bootstrap: 2,000 estimates", xlabel="estimated ICC", ylabel="samples")
for ax in (top, bottom):
    ax.axvline(fit.estimate, color=plot.COLORS[1])
plot.show(
    fig,
    "primer_resampling",
    caption="The vertical line is the estimate from all 14 families. The jackknife's estimates stay close to it, which is why (1) scales their spread up. The bootstrap's spread is used as it is.",
    alt="Fourteen dots close to a vertical line at 0.47, above a much wider histogram with a long tail to the right.",
    folder=figure_dir,
)

# %% [markdown]
# The jackknife has a second use: a dot far from the line shows a family on which the answer depends heavily.
#
# ## What resampling cannot do
#
# Both methods see only the clusters in the sample. If a population has a few very unusual clusters and the sample missed them, both give a standard error that is too small.
# With few clusters, the percentile interval in particular is too short.
#
# The interval that `iccpy` calls `robust` is our own refinement of the jackknife, and [lesson 8](08_real_data.ipynb) builds it step by step. The plain forms are `method="jackknife"` and `method="bootstrap"` in `fit.confidence_interval`.
#
# ## Exercise
#
# ### Exercise 1: a jackknife by hand
#
# A study of five clinics gives these ICCs with each clinic left out in turn: 0.20, 0.22, 0.18, 0.25 and 0.15. Find the jackknife standard error to three decimals, and call it `clinic_se`.

# %% tags=["solution"]
### BEGIN SOLUTION
clinic_se = np.sqrt(4 / 5 * (0 + 0.02**2 + 0.02**2 + 0.05**2 + 0.05**2))
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(clinic_se, 0.068, tolerance=0.001, hint="Use (1) with k = 5, and then take the square root.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The five values have a mean of 0.20, and their squared deviations add up to 0.0058. Then $V = \frac45 \times 0.0058 = 0.00464$, whose square root is 0.068.
#
# </details>

# %% [markdown]
# For more, see Efron and Tibshirani (1993), *An Introduction to the Bootstrap*. The [glossary](../docs/glossary.md) lists the terms.
