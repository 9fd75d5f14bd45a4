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
# Write $\bar y$ for the mean of all $k$ numbers, and $\bar y_{(i)}$ for the mean without the number $y_i$. The total is $k\bar y$, so the other $k - 1$ numbers add up to $k\bar y - y_i$. Leaving out $y_i$ therefore moves the mean by
#
# $$
# \bar y_{(i)} - \bar y = \frac{k\bar y - y_i}{k - 1} - \bar y = -\frac{y_i - \bar y}{k - 1}.
# $$
#
# For example, 12 lies 6 above the mean, and leaving it out lowers the mean by $6/3 = 2$. Each number's deviation is $k - 1$ times as large as the move that it causes.
#
# The usual estimate of the variance of a mean is the sample variance divided by $k$. We can now write it with the moves in place of the deviations:
#
# $$
# \begin{aligned}
# \frac{\sum_i (y_i - \bar y)^2}{k(k-1)} &= \frac{(k-1)^2 \sum_i (\bar y_{(i)} - \bar y)^2}{k(k-1)} \\
# &= \frac{k-1}{k} \sum_i (\bar y_{(i)} - \bar y)^2.
# \end{aligned}
# $$
#
# That answers our question: take the *average* squared move, and multiply it by $k - 1$.
#
# This recipe needs only estimates with one part of the data left out, so we can try it on any estimate, such as an ICC. Write $\hat\rho_{(i)}$ for the estimate without part $i$, and $\bar\rho$ for the mean of those $k$ values. The **jackknife variance** is
#
# $$
# V = \frac{k-1}{k} \sum_{i=1}^{k} \left(\hat\rho_{(i)} - \bar\rho\right)^2. \tag{1}
# $$
#
# Its square root is the **jackknife standard error**. For our four numbers it should equal the usual standard error of a mean.


# %%
def jackknife_se(values):
    k = len(values)
    return np.sqrt((k - 1) / k * np.sum((values - values.mean()) ** 2))


usual = np.sqrt(numbers.var(ddof=1) / 4)
print(f"standard error: jackknife {jackknife_se(without_each):.3f}, usual formula {usual:.3f}")

# %% [markdown]
# ## The jackknife, on an ICC
#
# The parts that we leave out must be independent of each other. Members of one cluster are not, so we leave out **whole clusters**. Here are the 14 families of lesson 0.

# %%
feet = iccpy.load_dataset("soles_of_feet")
fit = iccpy.icc(feet, "intensity", "family")

left_out = np.zeros(14)
for i in range(14):
    others = feet[feet["family"] != i + 1]  # the families are numbered from 1
    left_out[i] = iccpy.icc(others, "intensity", "family").estimate

print(f"estimate {fit.estimate:.3f}, jackknife standard error {jackknife_se(left_out):.3f}")
print(f"standard error from a formula that assumes normal data: {fit.standard_error:.3f}")

# %% [markdown]
# The jackknife's standard error is the larger. Lesson 0 doubted that these scores are normal, and the formula may well make the estimate look more precise than it is.
#
# ## The bootstrap
#
# To repeat the study, we would draw 14 new families from the population. We do not have the population, but our sample is the best picture of it that we have.
#
# So we draw 14 families from our own 14, *with replacement*: some come twice or more, and others not at all. That is one **bootstrap sample**.

# %%
rng = np.random.default_rng(1)
draws = rng.integers(1, 15, size=(2000, 14))  # 2,000 samples, each of 14 family numbers
print("the first sample has the families", np.sort(draws[0]))

# %% [markdown]
# We estimate the ICC from each of the 2,000 samples. Calling `iccpy.icc` that often would be slow, so we write out the ANOVA estimator, formula (6) of lesson 0.
# The function takes a list with one array of scores for each family.


# %%
def anova_icc(families):
    n = np.array([len(family) for family in families])
    means = np.array([family.mean() for family in families])
    y, k, N = np.concatenate(families), len(n), n.sum()
    msw = ((y - np.repeat(means, n)) ** 2).sum() / (N - k)
    msb = (n * (means - y.mean()) ** 2).sum() / (k - 1)
    n0 = (N - (n**2).sum() / N) / (k - 1)
    return (msb - msw) / (msb + (n0 - 1) * msw)


# %% [markdown]
# A family that is drawn twice appears twice in the list, and counts as two families.

# %%
scores = {family: rows["intensity"].to_numpy(float) for family, rows in feet.groupby("family")}

resampled = np.zeros(2000)
for i, drawn in enumerate(draws):
    sample = [scores[family] for family in drawn]
    resampled[i] = anova_icc(sample)

# %% [markdown]
# These estimates stand in for the results of 2,000 repeated studies. Their standard deviation is the **bootstrap standard error**, and the range of their middle 95% is the **percentile interval**.

# %%
low, high = np.percentile(resampled, [2.5, 97.5])
print(f"bootstrap standard error {resampled.std():.3f}, middle 95%: {low:.2f} to {high:.2f}")

# %% tags=["hide-input"]
# Draw both sets of estimates on one scale.
assert np.allclose(fit.leave_one_out(), left_out)
assert np.isclose(resampled[-1], iccpy.icc(sample).estimate)
assert set(np.argsort(abs(left_out - fit.estimate))[-2:] + 1) == {7, 8}
lacks_both = ~np.isin(draws, [7, 8]).any(axis=1)
assert lacks_both[resampled > 0.75].mean() > 0.8
assert fit.standard_error < resampled.std() < jackknife_se(left_out)
assert jackknife_se(left_out) > fit.standard_error and left_out.std() < resampled.std() / 2
fig, (top, bottom) = plot.subplots(2, 1, sharex=True, height=4)
top.plot(left_out, np.arange(1, 15), "o")
top.set(title="jackknife: the estimate without each family", ylabel="family left out")
top.set_yticks([1, 7, 14])
for family, side in ((7, "top"), (8, "bottom")):
    top.text(left_out[family - 1] + 0.012, family, f"family {family}", va=side)
bottom.hist(resampled, 50, color="0.7")
bottom.set(title="bootstrap: 2,000 estimates", xlabel="estimated ICC", ylabel="samples")
for limit in (low, high):
    bottom.axvline(limit, color="0.3", ls=":")
for ax in (top, bottom):
    ax.axvline(fit.estimate, color=plot.COLORS[1])
plot.show(
    fig,
    "primer_resampling",
    caption="The solid line is the estimate from all 14 families, and the dotted lines are the percentile interval. The jackknife's estimates stay close to the solid line, which is why (1) scales their spread up. The bootstrap's spread is used as it is.",
    alt="Fourteen dots close to a vertical line at 0.47, above a much wider histogram with a long tail to the right.",
    folder=figure_dir,
)

# %% [markdown]
# The two methods give similar standard errors, and both exceed the formula's.
#
# The jackknife has a second use: a dot far from the line shows a family on which the answer depends heavily. Here those are families 7 and 8, whose children vary the most.
# Without them the variance within families is smaller, and so the ICC is higher. That also explains the bootstrap's long right tail, which comes mostly from samples that contain neither family.
#
# ## What resampling cannot do
#
# Both methods see only the clusters in the sample. If a population has a few very unusual clusters and the sample missed them, both give a standard error that is too small.
# With few clusters, the percentile interval in particular is too short: it contains the true value in fewer than 95% of studies.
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
