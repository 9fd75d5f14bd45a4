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
# # Primer: the delta method
#
# We often know the standard error of one quantity, and need that of another which is computed from it.
# An estimated ICC, for example, is computed from two mean squares, whose variances we know. **What is the variance of a function of an estimate?**
#
# The *delta method* gives an approximate answer, by replacing the function with a straight line.
#
# **You need** to know that a derivative is a slope, and that $\operatorname{Var}(a + bX) = b^2 \operatorname{Var}(X)$. The sections on the ICC also need [lesson 0](00_start_here.ipynb). This primer takes about fifteen minutes.

# %%
import numpy as np
from scipy import stats

from iccpy import plot
from iccpy.coursework import check

# %% tags=["parameters"]
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# ## A square field
#
# You measure the side of a square field. The true side is 10 m, and your measurement $X$ has a standard deviation (SD) of 0.5 m. How uncertain is the area, $X^2$?
#
# If you measure 10.5 m, you get 110.25 m². If you measure 9.5 m, you get 90.25 m². So an error of 0.5 m in the side becomes an error of about 10 m² in the area: 20 times as large.
# That factor of 20 is the slope of the curve $x^2$ at $x = 10$. The straight line that touches the curve there, with the same slope, is its *tangent*.

# %% tags=["hide-input"]
# Draw the curve, its tangent, and the range of two SDs on each axis.
x = np.linspace(0, 20, 200)
fig, axes = plot.subplots(1, 2, sharey=True)
for ax, sd in zip(axes, [0.5, 4], strict=True):
    ends = np.array([10 - 2 * sd, 10 + 2 * sd])
    ax.plot(x, x**2, label="the area, x²")
    ax.plot(x, 100 + 20 * (x - 10), "--", label="its tangent")
    ax.axvspan(*ends, color="0.5", alpha=0.15, lw=0)
    ax.axhspan(*ends**2, color=plot.COLORS[0], alpha=0.12, lw=0)
    ax.set(title=f"SD of the side: {sd} m", xlabel="side (m)", xlim=(0, 20), ylim=(-70, 400))
axes[0].set_ylabel("area (m²)")
axes[0].legend(loc="upper left")
plot.show(
    fig,
    "primer_delta_tangent",
    caption="The vertical band holds the sides within two SDs of 10 m, and the horizontal band their areas. In a narrow band the curve is almost its tangent; in a wide one it is not.",
    alt="Two plots of a parabola with its tangent. On the left a narrow band covers a part where they coincide. On the right a wide band covers a part where they separate.",
    folder=figure_dir,
)

# %% [markdown]
# ## The rule
#
# Let $X$ have mean $\mu$, and let $g$ be a smooth function with derivative $g'$. Near $\mu$, the function is close to its tangent:
#
# $$
# g(X) \approx g(\mu) + g'(\mu)\,(X - \mu).
# $$
#
# On the right only $X$ is random, and it is multiplied by the constant $g'(\mu)$. Taking the variance gives the **delta method**:
#
# $$
# \operatorname{Var}[g(X)] \approx g'(\mu)^2 \operatorname{Var}(X). \tag{1}
# $$
#
# In words: multiply the SD by the size of the slope. In practice $\mu$ is unknown, so we take the slope at the estimate.
#
# Let us check the rule on simulated measurements of the field, with a small SD and with a large one.

# %%
rng = np.random.default_rng(1)
for sd in [0.5, 4]:
    areas = rng.normal(10, sd, size=200_000) ** 2
    print(f"SD of the side {sd}: the rule gives {20 * sd:.1f}, the simulation {areas.std():.1f}")

# %% [markdown]
# The rule is almost exact when the SD is small, and less so when the curve bends within the range that $X$ covers.
# An estimate's SD shrinks as the sample grows, so the delta method is a *large-sample* approximation.
#
# ## A function of two estimates
#
# Suppose that $g$ depends on two estimates, $X$ and $Y$. Write $g_x$ for its slope when only $X$ changes, and $g_y$ for its slope when only $Y$ changes. These are its *partial derivatives*.
#
# The error in $g$ is now about $g_x$ times the error in $X$, plus $g_y$ times the error in $Y$. The variance of a sum is the two variances plus twice the covariance, so
#
# $$
# \begin{aligned}
# \operatorname{Var}[g(X, Y)] \approx {}& g_x^2 \operatorname{Var}(X) + g_y^2 \operatorname{Var}(Y) \\
# &+ 2 g_x g_y \operatorname{Cov}(X, Y).
# \end{aligned} \tag{2}
# $$
#
# If $X$ and $Y$ are independent, their covariance is 0 and the last term drops out.
#
# ## The variance of an ICC
#
# Take $k$ clusters of $n$ members each. [Lesson 0](00_start_here.ipynb) estimates the ICC from the mean squares between and within clusters, as $(\mathrm{MSB} - \mathrm{MSW})/[\mathrm{MSB} + (n-1)\,\mathrm{MSW}]$.
# Divide the top and bottom by MSW, and it depends only on their ratio, $F = \mathrm{MSB}/\mathrm{MSW}$:
#
# $$
# \hat\rho = \frac{F - 1}{F + n - 1}. \tag{3}
# $$
#
# We take one fact without proof. For normal data the two mean squares are independent, and a mean square with mean $m$ and $d$ degrees of freedom has variance $2m^2/d$.
# MSB has $k - 1$ degrees of freedom, and MSW has $k(n-1)$.
#
# A ratio is easiest to handle through its logarithm, which is a difference. So we go from the mean squares to their logarithms, then to $\log F$, and then to $\hat\rho$.
#
# **Step 1: the logarithm of a mean square.** The slope of the natural logarithm at $m$ is $1/m$. By (1), the logarithm of a mean square has variance $(1/m)^2 \times 2m^2/d = 2/d$.
#
# **Step 2: the logarithm of $F$.** It is $\log \mathrm{MSB} - \log \mathrm{MSW}$. The slopes are $+1$ and $-1$, whose squares are both 1, and the covariance is 0. So by (2) the two variances add:
#
# $$
# \operatorname{Var}(\log F) \approx \frac{2}{k-1} + \frac{2}{k(n-1)}. \tag{4}
# $$
#
# **Step 3: the slope of $\hat\rho$ against $\log F$.** Write (3) as $\hat\rho = 1 - n/(F+n-1)$. Its slope against $F$ is then $n/(F+n-1)^2$.
#
# A small rise in $\log F$, say of 0.01, raises $F$ by 1%, which is $0.01 \times F$. So the slope against $\log F$ is $F$ times as large:
#
# $$
# \text{slope} = \frac{nF}{(F+n-1)^2}.
# $$
#
# **Step 4: the same slope in terms of the ICC.** Two expressions follow from (3):
#
# $$
# \begin{aligned}
# 1 - \hat\rho &= \frac{n}{F+n-1}, \\
# 1 + (n-1)\hat\rho &= \frac{nF}{F+n-1}.
# \end{aligned}
# $$
#
# Their product is $n^2F/(F+n-1)^2$, which is $n$ times the slope. Rule (1) needs the slope at the centre of the estimate's distribution, where $\hat\rho$ is about the true $\rho$. So
#
# $$
# \operatorname{Var}(\hat\rho) \approx \left[\frac{(1-\rho)\,(1 + (n-1)\rho)}{n}\right]^2 \operatorname{Var}(\log F). \tag{5}
# $$

# %%
k, n, rho = 30, 4, 0.5
variance_of_log_f = 2 / (k - 1) + 2 / (k * (n - 1))
slope = (1 - rho) * (1 + (n - 1) * rho) / n
standard_error = slope * np.sqrt(variance_of_log_f)
print(f"the delta method gives a standard error of {standard_error:.3f}")

# %% [markdown]
# To check it, we simulate many studies of 30 clusters of 4, and take the SD of their estimates. The total variance is 1, so the variance between clusters is $\rho$, and that within is $1 - \rho$.


# %%
def simulated_f():
    effects = rng.normal(0, np.sqrt(rho), size=(k, 1))
    errors = rng.normal(0, np.sqrt(1 - rho), size=(k, n))
    scores = effects + errors  # a row for each cluster
    msb = n * scores.mean(axis=1).var(ddof=1)  # n times the sample variance of the means
    msw = scores.var(axis=1, ddof=1).mean()  # the mean of the clusters' sample variances
    return msb / msw


F = np.array([simulated_f() for study in range(20_000)])
estimates = (F - 1) / (F + n - 1)
print(f"the simulated estimates have an SD of {estimates.std():.3f}")

# %% tags=["hide-input"]
assert abs(estimates.std() / standard_error - 1) < 0.05
assert abs(stats.skew(np.log(F))) < 0.5 * abs(stats.skew(estimates))

# %% [markdown]
# The two agree well. Lessons [1](01_family_intervals.ipynb) and [3](03_variance_and_design.ipynb) take the same steps for clusters of unequal sizes.
#
# ## A better scale for an interval
#
# The obvious 95% interval is the estimate plus or minus 1.96 standard errors. It has two faults. The standard error in (5) depends on the unknown $\rho$. And the interval is symmetric, whereas $\hat\rho$ has a skewed distribution, because it cannot exceed 1.
#
# On the scale of $\log F$, the variance (4) does not depend on $\rho$, and the distribution is more symmetric. So we make the interval there, and then turn both limits into ICCs by (3).
# Suppose that our study of 30 clusters of 4 finds $F = 5$, so that $\hat\rho = 4/8 = 0.5$.

# %%
margin = 1.96 * np.sqrt(variance_of_log_f)
f_limits = np.exp([np.log(5) - margin, np.log(5) + margin])
low, high = (f_limits - 1) / (f_limits + n - 1)
print(f"95% interval: {low:.2f} to {high:.2f}")

# %% tags=["hide-input"]
assert 0.5 - low > high - 0.5

# %% [markdown]
# The interval reaches further below 0.5 than above it, and an interval made in this way can never pass 1.
# Many books work with half of $\log F$, which they call **Fisher's z**. It gives the same interval.
#
# ## Exercise
#
# ### Exercise 1: the standard error of a design effect
#
# The design effect of clusters of 21 members is $D = 1 + 20\rho$, and a trial's standard errors grow by the factor $\sqrt{D}$. An ICC is estimated as 0.15, with a standard error of 0.04.
# Find the standard error of $\sqrt{D}$, and call it `se_of_root`.

# %% tags=["solution"]
### BEGIN SOLUTION
se_of_root = 20 / (2 * np.sqrt(1 + 20 * 0.15)) * 0.04
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(se_of_root, 0.2, tolerance=0.002, hint="The slope of √(1 + 20ρ) is 20 / (2√(1 + 20ρ)).")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# At $\rho = 0.15$, $D = 4$ and the slope is $20/(2\sqrt{4}) = 5$. By (1), the standard error is $5 \times 0.04 = 0.2$.
#
# </details>

# %% [markdown]
# The [jackknife and the bootstrap](primer_resampling.ipynb) give a standard error with no derivatives. The [glossary](../docs/glossary.md) lists the terms.
