# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment: a reading survey of your own
#
# A pilot survey gave a reading test to some pupils in each of two dozen or so schools.
# How alike are pupils of the same school, and how many schools must the main survey visit?
#
# The data are **simulated** from your student number, so your answers differ from everyone else's.
# You need the ideas of [Start here](00_start_here.ipynb); every formula is given below.
#
# In each exercise you write a short function of a table, and apply it to your own data.
# The check below it tries your function on a *practice* table, the same for everyone, and tells
# you whether it is right. Your teacher marks the result on your *own* table.
# Use NumPy, pandas and SciPy in your functions, not `iccpy.icc`.

# %%
import hashlib

import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy.coursework import check

# %% [markdown]
# ## Your data
#
# Put your student number between the quotes, then run the next three cells.
# Letters are allowed. Capitals and leading zeros make no difference.

# %% tags=["parameters"]
student_number = "12345"

# %% [markdown]
# The score of pupil $j$ in school $i$ is $y_{ij} = \mu + b_i + e_{ij}$.
# The school effect $b_i$ is normal with variance $\sigma_b^2$, and the pupil's own $e_{ij}$ is
# normal with variance $\sigma_w^2$. The intraclass correlation (ICC) is the schools' share of the
# total variance $\sigma^2 = \sigma_b^2 + \sigma_w^2$, that is, $\rho = \sigma_b^2 / \sigma^2$.


# %% tags=["given"]
def draw_survey(student_number):
    """Simulate one student's pilot survey: a row for each pupil."""
    if type(student_number) not in (int, str) or not str(student_number).strip():
        raise ValueError("Give student_number in quotes, or to papermill with -r and not -p.")
    name = str(student_number).strip().casefold().lstrip("0")
    # RandomState draws the same numbers in every version of NumPy, yours and your teacher's.
    rng = np.random.RandomState(list(hashlib.sha256(name.encode()).digest()))
    k, rho = rng.randint(20, 29), rng.uniform(0.15, 0.35)
    school = np.repeat(np.arange(k), rng.randint(4, 31, size=k))
    between = rng.normal(0, 15 * np.sqrt(rho), size=k)
    within = rng.normal(0, 15 * np.sqrt(1 - rho), size=len(school))
    return pd.DataFrame({"school": school + 1, "score": (100 + between[school] + within).round(1)})


# %% tags=["given"]
survey = draw_survey(student_number)
practice = draw_survey("practice")
print(f"Student {student_number}: {len(survey)} pupils in {survey['school'].nunique()} schools")
survey.head()

# %% [markdown]
# ## Exercises
#
# There are $k$ schools, with $n_i$ pupils tested in school $i$ and $N = \sum_i n_i$ in all.
# Write $Q = \sum_i n_i^2$. School $i$ has mean score $\bar y_i$, and $\bar y$ is the mean of all $N$ scores.
#
# ### Exercise 1: the typical school size
#
# With unequal sizes, the analysis of variance (ANOVA) uses the typical size
#
# $$
# n_0 = \frac{N - Q/N}{k - 1}. \tag{1}
# $$
#
# Complete `typical_size`, which sets `n0`. Then show, in the text cell, that $n_0$ is never more than the mean size $N/k$.


# %% tags=["solution"] jupyter={"source_hidden": true, "outputs_hidden": true}
def typical_size(table):
    ### BEGIN SOLUTION
    n = table.groupby("school").size()
    return (n.sum() - (n**2).sum() / n.sum()) / (len(n) - 1)
    ### END SOLUTION


n0 = typical_size(survey)
print(f"n0 = {n0:.3f}")

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer.
check(typical_size(practice), 18.7567, tolerance=0.001, hint="Square the sizes before adding them.")
### BEGIN HIDDEN TESTS
key_sizes = np.bincount(draw_survey(student_number)["school"])[1:]
key_n0 = key_sizes.mean() - key_sizes.var(ddof=1) / key_sizes.sum()
check(n0, key_n0, tolerance=0.001)
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Let $s^2 = (Q - N^2/k)/(k-1)$ be the sample variance of the sizes. Then $Q/N = N/k + (k-1)s^2/N$, and (1) becomes
#
# $$
# n_0 = \frac{N - N/k}{k-1} - \frac{s^2}{N} = \frac{N}{k} - \frac{s^2}{N}.
# $$
#
# A variance is never negative, so $n_0 \le N/k$, with equality only when all the sizes are equal.
#
# </details>

# %% [markdown]
# ### Exercise 2: the estimate
#
# The mean squares between and within schools are
#
# $$
# \mathrm{MSB} = \frac{\sum_i n_i (\bar y_i - \bar y)^2}{k-1}, \qquad
# \mathrm{MSW} = \frac{\sum_i \sum_j (y_{ij} - \bar y_i)^2}{N-k}.
# $$
#
# Their expected values are $\sigma_w^2 + n_0 \sigma_b^2$ and $\sigma_w^2$. Solving for the two variances gives
#
# $$
# \hat\rho = \frac{F - 1}{F + n_0 - 1}, \qquad F = \frac{\mathrm{MSB}}{\mathrm{MSW}}. \tag{2}
# $$
#
# Complete `anova_icc`, which sets `estimate`.


# %% tags=["solution"] jupyter={"source_hidden": true, "outputs_hidden": true}
def anova_icc(table):
    ### BEGIN SOLUTION
    k, N = table["school"].nunique(), len(table)
    school_mean = table.groupby("school")["score"].transform("mean")
    msb = ((school_mean - table["score"].mean()) ** 2).sum() / (k - 1)
    msw = ((table["score"] - school_mean) ** 2).sum() / (N - k)
    return (msb / msw - 1) / (msb / msw + typical_size(table) - 1)
    ### END SOLUTION


estimate = anova_icc(survey)
print(f"estimate = {estimate:.4f}")

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer.
check(anova_icc(practice), 0.31972, tolerance=0.0001, hint="Weight each school by its size in MSB.")
### BEGIN HIDDEN TESTS
key_fit = iccpy.icc(draw_survey(student_number), "score", "school")
check(estimate, key_fit.estimate, tolerance=0.0001)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 3: how large could the ICC be?
#
# Let $F_p$ be the $p$ quantile of the F distribution with $k-1$ and $N-k$ degrees of freedom (`stats.f.ppf`).
# An approximate 95% interval for $\rho$ comes from putting $F/F_{0.975}$, and then $F/F_{0.025}$, in place of $F$ in (2).
#
# Complete `upper_limit`, which sets `high` to the upper end of that interval.


# %% tags=["solution"] jupyter={"source_hidden": true, "outputs_hidden": true}
def upper_limit(table):
    ### BEGIN SOLUTION
    k, N = table["school"].nunique(), len(table)
    rho, size = anova_icc(table), typical_size(table)
    ratio = 1 + size * rho / (1 - rho)  # (2), solved for F
    ratio /= stats.f.ppf(0.025, k - 1, N - k)
    return (ratio - 1) / (ratio + size - 1)
    ### END SOLUTION


high = upper_limit(survey)
print(f"upper limit = {high:.4f}")

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer.
check(upper_limit(practice), 0.51220, tolerance=0.0001, hint="Which quantile makes F larger?")
### BEGIN HIDDEN TESTS
key_fit = iccpy.icc(draw_survey(student_number), "score", "school")
key_high = key_fit.confidence_interval(method="f").high
check(high, key_high, tolerance=0.0001)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 4: what the pilot is worth
#
# The variance of $\bar y$ is $D\sigma^2/N$, where the design effect is
#
# $$
# D = 1 + (Q/N - 1)\rho. \tag{3}
# $$
#
# So the $N$ pupils are worth $N/D$ independent ones.
# Complete `effective_size`, which sets `worth` to $N/D$ at $\rho = \hat\rho$. Then derive (3) in the text cell.


# %% tags=["solution"] jupyter={"source_hidden": true, "outputs_hidden": true}
def effective_size(table):
    ### BEGIN SOLUTION
    n = table.groupby("school").size()
    return n.sum() / (1 + ((n**2).sum() / n.sum() - 1) * anova_icc(table))
    ### END SOLUTION


worth = effective_size(survey)
print(f"{len(survey)} pupils are worth {worth:.2f} independent ones")

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer.
check(effective_size(practice), 51.75, tolerance=0.05, hint="Q/N is neither n0 nor the mean size.")
### BEGIN HIDDEN TESTS
key_fit = iccpy.icc(draw_survey(student_number), "score", "school")
key_worth = key_fit.n_observations / key_fit.design_effect
check(worth, key_worth, tolerance=0.05)
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# School $i$'s total has $n_i$ variances $\sigma^2$ and $n_i(n_i - 1)$ covariances $\rho\sigma^2$. Schools are independent, so
#
# $$
# \operatorname{Var}(\bar y) = \frac{\sigma^2}{N^2} \sum_i \left[ n_i + n_i(n_i-1)\rho \right]
# = \frac{\sigma^2}{N} \left[ 1 + (Q/N - 1)\rho \right].
# $$
#
# </details>

# %% [markdown]
# ### Exercise 5: plan the main survey
#
# The main survey will test 20 pupils in every school, and must be worth at least 400 independent pupils.
# To be safe, plan for an ICC at the upper limit from Exercise 3.
#
# Complete `schools_needed`, which sets `schools` to the smallest whole number that will do.
# Then advise the organisers, in the text cell: would testing 40 pupils a school halve that number?


# %% tags=["solution"] jupyter={"source_hidden": true, "outputs_hidden": true}
def schools_needed(table):
    ### BEGIN SOLUTION
    design_effect = 1 + (20 - 1) * upper_limit(table)
    return int(np.ceil(400 * design_effect / 20))
    ### END SOLUTION


schools = schools_needed(survey)
print(f"schools = {schools}")

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer.
check(schools_needed(practice), 215, hint="What is Q/N when all sizes are equal? Round up.")
### BEGIN HIDDEN TESTS
key_fit = iccpy.icc(draw_survey(student_number), "score", "school")
key_schools = int(np.ceil(20 + 380 * key_fit.confidence_interval(method="f").high))
check(schools, key_schools)
### END HIDDEN TESTS

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# No. With $n$ pupils in every school $Q/N = n$, so the survey needs
#
# $$
# k = \frac{400\,[1 + (n-1)\rho]}{n} = 400\rho + \frac{400(1-\rho)}{n}
# $$
#
# schools. Doubling $n$ halves only the second term, which saves $10(1-\rho)$ schools: fewer than ten.
# However many pupils are tested in each, the survey needs more than $400\rho$ schools.
#
# </details>

# %% [markdown]
# ## Before you hand in
#
# Restart the kernel and run every cell. Make sure that the student number printed under *Your data* is yours.

# %% tags=["key"] jupyter={"source_hidden": true, "outputs_hidden": true}
# Nothing to do here: in the teacher's copy, this cell prints the key.
### BEGIN HIDDEN TESTS
print(
    f"Key for student {student_number}: n0 = {key_n0:.3f}, estimate = {key_fit.estimate:.4f}, "
    f"high = {key_high:.4f}, worth = {key_worth:.2f}, schools = {key_schools}"
)
### END HIDDEN TESTS
