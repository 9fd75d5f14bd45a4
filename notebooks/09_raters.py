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
# # Raters and retests: ICC(2,1) and its relatives
#
# A patient blows into a meter twice. Three radiologists measure the same forty tumours. A new device is tried beside the old one.
#
# **How far can one measurement be trusted?**
#
# Studies that ask this are called *reliability studies*, and their answer is usually an ICC. By the end of this lesson you will be able to
#
# - choose among the six ICCs that software prints, and read labels such as ICC(2,1);
# - state the error in the measurement's own units;
# - decide whether your raters are *fixed* or *random*, and quote the right interval;
# - plan a study of your own, and recognise the larger designs.
#
# **Before you start.** You need [lesson 0](00_start_here.ipynb). One section, which you may skip, derives the intervals, and uses the chi-squared and F distributions of [lesson 1](01_family_intervals.ipynb).
# The [glossary](../docs/glossary.md) collects the terms.

# %%
import numpy as np
import pandas as pd
from scipy import optimize, stats

import iccpy
from iccpy import design, lesson, plot
from iccpy.coursework import Sketch, check, sliders

# %% [markdown]
# The next cell holds the settings. Leave them as they are on a first reading.

# %% tags=["parameters"]
seed = 2026  # fixes the random numbers
replicates = 20_000  # how many studies each simulation draws
confidence_level = 0.95
figure_dir = None  # a folder in which to save the figures

# For the section "Your own data", which explains them:
file = None
outcome = None
subject = None
cluster = None  # another name for subject
rater = None
members = None
covariates = None
fixed_raters = None
form = None
average = None

# %% tags=["hide-input"]
# Show a notice if the settings are not those that the text describes.
as_written = lesson.check_parameters(
    globals(), quoted={"seed": 2026, "replicates": 20_000, "confidence_level": 0.95}
)
BLUE, ORANGE = plot.COLORS[:2]
percent = f"{100 * confidence_level:g}%"

# %% [markdown]
# ## A retest
#
# The commonest reliability study measures each person twice, and is called a *retest*. Bland and Altman (1986) did so for the *peak flow* of 17 people: how fast each could blow out, in litres per minute (l/min).
#
# They used two meters, the Wright and the mini Wright. We begin with the Wright meter, and make a table with a row for each person.

# %%
flows = iccpy.load_dataset("peak_flow")
retest = flows.query("meter == 'Wright'").pivot(index="person", columns="reading", values="flow")
retest.columns = ["first", "second"]
retest.head(3)

# %% tags=["hide-input"]
# Draw the second reading against the first, and their difference against their mean.
difference = retest["second"] - retest["first"]
fig, (left, right) = plot.subplots(1, 2, height=3.6)
left.axline((400, 400), slope=1, color="0.4", lw=1)
left.plot(retest["first"], retest["second"], "o", alpha=0.8)
left.set(xlabel="First reading (l/min)", ylabel="Second reading (l/min)", title="The readings")
right.plot(retest.mean(axis=1), difference, "o", alpha=0.8)
for z, line in (-1.96, "--"), (0, "-"), (1.96, "--"):
    right.axhline(difference.mean() + z * difference.std(), color="0.4", ls=line, lw=1)
right.set(xlabel="Mean of the two (l/min)", ylabel="Second minus first", title="Their differences")
assert len(retest) == 17 and (difference.abs() > 50).sum() == 2
assert (difference.abs() < 15).sum() == 13
plot.show(
    fig,
    "09_retest",
    caption="Each dot is a person. Left: on the line, the two readings are equal. Right: a *Bland–Altman plot*, of the difference between the readings against their mean. The solid line is the mean difference. The dashed *limits of agreement* lie 1.96 standard deviations of the differences from it.",
    alt="On the left, 17 dots lie close to the line of equality, from under 200 to over 600. On the right, most differences are within 15 of zero, but two are beyond 50.",
    folder=figure_dir,
)

# %% [markdown]
# People differ from one another by hundreds of litres per minute, while one person's two readings usually differ by less than 15. So the meter tells people apart well, and the ICC should be high.
#
# We call whatever is measured a **subject**, and whatever measures it a **rater**. A rater may be a person, a device or, as here, an occasion. Each measurement is a **rating**.
#
# The function for such data is `rater_icc`. It takes the table, and the columns that hold each rater's ratings.

# %%
fit = iccpy.rater_icc(retest, ["first", "second"], fixed_raters=True)
low, high = fit.confidence_interval(confidence_level)
print(f"{fit.name} = {fit.estimate:.3f}, interval {low:.3f} to {high:.3f}")

# %% [markdown]
# About 98% of the variance in the readings comes from real differences between people, and 2% from error.
#
# That is a whole analysis, but it leaves three questions. Why not use the ICC of lesson 0? What does "ICC(2,1)" mean? And what is `fixed_raters`? We take them in turn.
#
# ## The two-way model
#
# A subject is a cluster of ratings. But in lesson 0 the members of a cluster were interchangeable: nothing linked the first child of one family to the first child of another.
#
# Here something does. Every first rating comes from the same rater, who may score everyone too high or too low. In a retest, people may do better the second time because they have had practice.
#
# We call such a constant difference the rater's **shift** (or *bias*), and give it a term of its own. The rating of subject $i$ by rater $j$ is
#
# $$
# y_{ij} = \mu + b_i + r_j + e_{ij}. \tag{1}
# $$
#
# | Term | What it is | Its variance |
# |---|---|---|
# | $\mu$ | the overall mean | |
# | $b_i$ | the subject's effect, the same for every rater | $\sigma_b^2$ |
# | $r_j$ | the rater's shift, the same for every subject | $\sigma_r^2$ |
# | $e_{ij}$ | the error of this one rating | $\sigma_e^2$ |
#
# The last three terms are independent, with mean 0. The model is called **two-way** because both the rows and the columns of the table have effects. It splits lesson 0's variance within clusters in two: $\sigma_w^2 = \sigma_r^2 + \sigma_e^2$.
#
# We write $n_s$ for the number of subjects, and $n_r$ for the number of raters.
#
# ### Three mean squares
#
# To estimate three variances we need three mean squares. Start with invented ratings that are small enough to do in your head.
#
# | | Rater A | Rater B | Mean |
# |---|--:|--:|--:|
# | Subject 1 | 5 | 7 | 6 |
# | Subject 2 | 7 | 13 | 10 |
# | Subject 3 | 12 | 16 | 14 |
# | Mean | 8 | 12 | 10 |
#
# **Subjects.** Their means, 6, 10 and 14, have the sample variance 16. As in lesson 0, we multiply that by the number of ratings in each mean. The mean square between subjects is $\mathrm{MSB} = 2 \times 16 = 32$.
#
# **Raters.** Their means, 8 and 12, have the sample variance 8, and each is a mean of three ratings. The mean square for raters is $\mathrm{MSR} = 3 \times 8 = 24$.
#
# **Error.** Subject 1 is 4 below the overall mean, and rater A is 2 below it. So we would predict a rating of $10 - 4 - 2 = 4$. It was 5, which leaves a *residual* of 1.
#
# The six residuals, row by row, are $(1, -1)$, $(-1, 1)$ and $(0, 0)$, and their squares add up to 4. Every row and column of residuals adds up to 0, so only $(n_s - 1)(n_r - 1) = 2$ of them are free to vary.
# Dividing by those *degrees of freedom* gives the mean square for error, $\mathrm{MSE} = 4/2 = 2$.


# %%
def mean_squares(y):
    n_s, n_r = y.shape
    subjects, raters = y.mean(axis=1), y.mean(axis=0)
    residuals = y - subjects[:, None] - raters + y.mean()
    mse = (residuals**2).sum() / ((n_s - 1) * (n_r - 1))
    return n_r * subjects.var(ddof=1), n_s * raters.var(ddof=1), mse


small = np.array([[5, 7], [7, 13], [12, 16]])
print("MSB = {:g}, MSR = {:g}, MSE = {:g}".format(*mean_squares(small)))

# %% [markdown]
# ### From mean squares to variances
#
# What does MSB estimate? Average (1) over the raters, and write a bar for an average. Subject $i$ has the mean
#
# $$
# \bar y_i = (\mu + \bar r) + b_i + \bar e_i .
# $$
#
# **Every subject met the same raters**, so the bracket is the same for all of them, and adds nothing to the spread of their means. The rest has the variance $\sigma_b^2 + \sigma_e^2/n_r$, and MSB estimates $n_r$ times that.
#
# The same argument works for MSR, with rows and columns exchanged. A residual has had its subject's mean and its rater's mean subtracted. That removes $b_i$ and $r_j$, so MSE depends only on the errors.
#
# Write $\operatorname{E}$ for the *expected value*, the average over many studies. Then
#
# $$
# \begin{aligned}
# \operatorname{E}[\mathrm{MSB}] &= \sigma_e^2 + n_r\,\sigma_b^2, \\
# \operatorname{E}[\mathrm{MSR}] &= \sigma_e^2 + n_s\,\sigma_r^2, \\
# \operatorname{E}[\mathrm{MSE}] &= \sigma_e^2.
# \end{aligned} \tag{2}
# $$
#
# Solve these for the variances. In the small table, we estimate $\sigma_e^2$ by 2, $\sigma_b^2$ by $(32 - 2)/2 = 15$, and $\sigma_r^2$ by $(24 - 2)/3 = 7.33$.


# %%
def variances(msb, msr, mse, n_s, n_r):
    return (msb - mse) / n_r, (msr - mse) / n_s, mse


# %% [markdown]
# ## Agreement or consistency?
#
# An ICC is the subjects' share of the variance. With three variances we have a choice: do the raters' shifts count as error?
#
# They do if a score must mean the same whoever gave it, as when a patient is treated if any doctor's rating is over 10. That gives the ICC for **agreement** (or *absolute agreement*):
#
# $$
# \rho_A = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_r^2 + \sigma_e^2}. \tag{3}
# $$
#
# They do not if one rater will score everyone and only the differences matter, as when one examiner ranks all the candidates. That gives the ICC for **consistency**:
#
# $$
# \rho_C = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_e^2}. \tag{4}
# $$
#
# In the small table, agreement is $15/24.33 = 0.62$, and consistency is $15/17 = 0.88$.
#
# The next figure spoils our retest on purpose. **Add a shift to the second reading, and see which ICC notices. Then add random error instead.**

# %% tags=["hide-input"]
# Draw the retest with a shift and some random error added to the second reading.
noise = stats.zscore(np.random.default_rng(seed).normal(size=17))


def spoiled(shift, error_sd):
    table = retest.assign(second=retest["second"] + shift + error_sd * noise)
    sketch = Sketch([0, 400, 800], [0, 500, 1000], "First reading", "Second reading")
    sketch.lines(0, 0, 800, 800, width=1)
    sketch.dots(table["first"], table["second"], BLUE, 7)
    both = iccpy.rater_icc(table, ["first", "second"])
    for name, color in ("agreement", BLUE), ("consistency", ORANGE):
        value = both.with_form(name).estimate
        sketch.gauge(f"{name.capitalize()}: {value:.2f}", max(value, 0), color)
    sketch.caption = (
        f"The retest, with a shift of {shift} and simulated error with a standard deviation of "
        f"{error_sd} added to the second reading. On the line, the two readings are equal."
    )
    return sketch


sliders(spoiled, {"Shift": [0, 50, 100, 150, 200, 250], "Random error": [0, 40, 80, 120]})

# %% [markdown]
# A shift moves the dots off the line, and only agreement notices. Random error scatters them, and both ICCs fall.
#
# For a retest, and whenever one rater must stand in for another, use agreement.
#
# ## Six ICCs and their names
#
# The labels come from Shrout and Fleiss (1979), whose example has four judges rating six subjects.

# %%
judges = pd.DataFrame(
    [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]],
    columns=["A", "B", "C", "D"],
)

# %% tags=["hide-input"]
# Draw the judges' ratings, with and without their shifts.
y = judges.to_numpy(float)
fig, axes = plot.subplots(1, 2, sharey=True, height=3.2)
order = y.mean(axis=1).argsort(kind="stable")
tables = {"As given": y, "With each judge's shift removed": y - y.mean(axis=0) + y.mean()}
for ax, (title, ratings) in zip(axes, tables.items(), strict=True):
    for j, name in enumerate(judges):
        ax.plot(range(6), ratings[order, j], marker=plot.MARKERS[j], label=f"judge {name}")
    ax.set(title=title, xlabel="Subject, in order of mean rating")
    ax.set_xticks(range(6), order + 1)
axes[0].set_ylabel("Rating")
axes[1].legend(ncols=2, loc="upper left")
assert np.ptp(y.mean(axis=0)).round(1) == 5.2
plot.show(
    fig,
    "09_judges",
    caption="Judge A rates 5.2 points higher than judge B, on average. Yet all four put the subjects in much the same order. Agreement describes the left panel, and consistency the right.",
    alt="Four roughly parallel lines, far apart on the left and close together on the right.",
    folder=figure_dir,
)

# %%
squares = mean_squares(judges.to_numpy())
var_b, var_r, var_e = variances(*squares, n_s=6, n_r=4)
print(f"variances: subjects {var_b:.2f}, raters {var_r:.2f}, error {var_e:.2f}")
print(f"agreement {var_b / (var_b + var_r + var_e):.2f}, consistency {var_b / (var_b + var_e):.2f}")

# %% [markdown]
# The same table gives 0.29 or 0.71. No calculation can choose between them: only the way in which the ratings will be used.
#
# A third choice is the **one-way** ICC of lesson 0, which ignores who gave each rating. It is right when each subject has raters of its own.
#
# If all subjects share the same raters, and those raters have shifts, the one-way ICC is too low. It estimates $\sigma_b^2$ from $\mathrm{MSB} - \mathrm{MSW}$, and MSW, the mean square within subjects, includes the shifts. But by (2) MSB does not include them, so too much is subtracted.
#
# ### One rating, or a mean of several?
#
# Sometimes the score to be used is the *mean* of all $n_r$ raters. Averaging leaves the subject's effect alone, but divides the variance of the error by $n_r$.
#
# Let $\rho$ be any of the three ICCs for one rating. If the total variance of one rating is 1, the subjects have $\rho$ of it and the error has $1 - \rho$. So the mean has the ICC
#
# $$
# \frac{\rho}{\rho + (1 - \rho)/n_r} = \frac{n_r\,\rho}{1 + (n_r - 1)\rho}. \tag{5}
# $$
#
# This is the **Spearman–Brown formula**. It turns our judges' agreement of 0.29 into 0.62. Quote the higher figure only if future subjects will really be scored by four judges.
#
# ### Reading the labels
#
# Three kinds of ICC, each for one rating or for a mean, make six *forms*. In a label such as ICC(2,1):
#
# - **The first number is the kind**: 1 for one-way, 2 for agreement, and 3 for consistency. It is not the number of raters.
# - **The second says how many ratings make a score**: 1 for a single rating, or the letter k for the mean of all the raters.
#
# So **ICC(2,1) is the agreement of a single rating**, which is formula (3). McGraw and Wong (1996) give the same form the clearer name ICC(A,1), with A for agreement and C for consistency.

# %%
panel = iccpy.rater_icc(judges, ["A", "B", "C", "D"], fixed_raters=False)
panel.to_frame()[["mcgraw_wong", "description", "estimate"]].round(2)

# %% tags=["hide-input"]
# Check our formulas against the package, and against the ICC function of R's psych 2.2.9.
single = np.array([var_b / (var_b + var_r + var_e), var_b / (var_b + var_e)])
estimates = panel.to_frame()["estimate"].to_numpy()
assert np.allclose(estimates[[1, 2, 4, 5]], [*single, *(4 * single / (1 + 3 * single))])
assert np.allclose(estimates, [0.16574, 0.28976, 0.71484, 0.44280, 0.62005, 0.90932], atol=5e-6)
assert np.allclose(variances(*mean_squares(small), 3, 2), [15, 22 / 3, 2])
assert fit.name == "ICC(2,1)" and round(fit.estimate, 2) == 0.98

# %% [markdown]
# `rater_icc` gives ICC(2,1) unless you ask for another, as in `form="consistency"`, `average=True` or `form="ICC(3,k)"`.
#
# Other programs have other names. R's psych package writes ICC2 and ICC2k, and SPSS says "absolute agreement" with "single measures" or "average measures". And ICC(3,k) is the same number as *Cronbach's alpha*.
#
# > **If you have another book beside you.** Most books on raters write $n$ for the number of subjects and $k$ for the number of raters, which explains the k in the labels. Our other lessons use $k$ for the number of clusters, so here we avoid both letters. The [table of notation](../docs/notation.md) translates.
#
# ## The error in the measurement's own units
#
# An ICC depends on whom you measure. The same meter would have a lower ICC among people whose peak flows were all much alike, because $\sigma_b^2$ would be smaller.
#
# To describe the meter itself, give the standard deviation of its error. That is called the **standard error of measurement** (SEM). For agreement,
#
# $$
# \mathrm{SEM} = \sqrt{\sigma_r^2 + \sigma_e^2}, \tag{6}
# $$
#
# and for consistency it is just $\sigma_e$.
#
# The SEM also answers a doctor's question: has this patient really changed? The difference of two ratings contains two errors, so its standard deviation is $\sqrt 2$ times the SEM.
# If errors are normal, 95% of unchanged patients will seem to change by less than the **minimal detectable change**,
#
# $$
# \mathrm{MDC} = 1.96 \times \sqrt 2 \times \mathrm{SEM}. \tag{7}
# $$
#
# Both are estimates, so both need an interval. Here they are for the retest.

# %%
sem_low, sem_high = fit.sem_interval()
mdc_low, mdc_high = fit.mdc_interval()
print(f"SEM {fit.sem:.0f} l/min, 95% interval {sem_low:.0f} to {sem_high:.0f}")
print(f"MDC {fit.mdc():.0f} l/min, 95% interval {mdc_low:.0f} to {mdc_high:.0f}")

# %% tags=["hide-input"]
# Check (6) and (7) against the package.
_, *errors = variances(*mean_squares(retest.to_numpy()), n_s=17, n_r=2)
assert np.isclose(fit.sem, np.sqrt(sum(errors))) and round(fit.mdc()) == 42
assert np.isclose(fit.mdc(), 1.96 * np.sqrt(2) * fit.sem, rtol=1e-4)
assert abs(fit.mdc() - 1.96 * difference.std()) < 1 and mdc_high > 1.5 * fit.mdc()

# %% [markdown]
# An ICC of 0.98 sounds like perfection. Yet a patient's reading must change by 42 l/min before we can rule out error, and with only 17 people the true figure may be much larger.
# The MDC is also about the distance from the solid line to the dashed ones in the first figure.
#
# ## Fixed or random raters?
#
# A confidence interval says what might happen if the study were run again. We would certainly take new subjects. **Would we take new raters?**
#
# - If so, the raters are **random**. The four judges stand for all the judges who might use the scale, and $\sigma_r^2$ is the variance of the shifts in that population.
# - If not, they are **fixed**. A retest always has a first and a second occasion, and a comparison of two devices is about those two. Then $\sigma_r^2$ is the sample variance of just these shifts.
#
# The estimate is the same either way, but the interval for agreement is not. Fixed shifts are measured better with every subject that we add.
# With two random raters, we are estimating a population's variance from a sample of two, and no number of subjects can make up for that.
#
# Here are three intervals for our retest. Below them are the same three after we add 50 l/min to every second reading, as a practice effect might.


# %%
def three_intervals(table):
    fixed = iccpy.rater_icc(table, list(table), fixed_raters=True)
    random = iccpy.rater_icc(table, list(table), fixed_raters=False)
    return {
        "fixed raters": fixed.confidence_interval(confidence_level),
        "random raters": random.confidence_interval(confidence_level),
        "textbook": random.confidence_interval(confidence_level, method="textbook"),
    }


practised = retest.assign(second=retest["second"] + 50)

# %% tags=["hide-input"]
# Draw the three intervals for both tables.
fig, axes = plot.subplots(2, 1, sharex=True, height=3.6)
shown = {"The retest": retest, "With a shift of 50 l/min": practised}
for ax, (title, table) in zip(axes, shown.items(), strict=True):
    limits = {name: tuple(ends) for name, ends in three_intervals(table).items()}
    estimate = iccpy.rater_icc(table, list(table)).estimate
    for row, (low, high) in enumerate(limits.values()):
        ax.plot([low, high], [row, row], color=[BLUE, BLUE, ORANGE][row], lw=2.5)
        ax.plot(estimate, row, "o", color="0.15")
        ax.text(1.02, row, f"{low:z.2f} to {high:.3f}", va="center")
    ax.set(title=title, yticks=range(3), yticklabels=list(limits), ylim=(2.6, -0.6))
    ax.set(xlim=(-0.03, 1.22), xticks=np.linspace(0, 1, 6))
    ax.grid(False, axis="y")
    if as_written:
        assert limits["fixed raters"][0] > 0.75 and limits["random raters"][0] < 0.6
        assert limits["textbook"][0] > 0.95 if table is retest else limits["textbook"][0] < 0.05
axes[1].set_xlabel("ICC(2,1)")
plot.show(
    fig,
    "09_three_intervals",
    caption=f"Three {percent} intervals for the same estimate, which is the dot.",
    alt="For the retest, the fixed and textbook intervals are short and near 1, while the random one reaches down to about a half. With a shift, the random and textbook intervals reach down to 0, and the fixed one stays above three quarters.",
    folder=figure_dir,
)

# %% [markdown]
# The interval for random raters is very wide. It has to allow that a third "occasion" might have a large shift, which is not a question that a retest asks.
#
# The **textbook interval** is the one that SPSS and R print. It too is derived for random raters. But when the raters in the study happen to have similar means, as in the top panel, it in effect assumes that all raters do, and is short. When there is a clear shift, as in the bottom panel, its lower limit falls almost to 0.
#
# The interval for fixed raters answers the retest's question in both cases. In the top panel it is longer than the textbook's, because two people had differences of over 50 l/min. That is more than normal errors would lead us to expect, and our intervals allow for it.
#
# **Which to quote.** Say `fixed_raters=True` or `False`, and quote the interval that you then get. Both are iccpy's own constructions, so name the package, and give the textbook interval too for comparison with other papers.
#
# > Shrout and Fleiss tied "random" to agreement and "fixed" to consistency, and many papers follow them. But these are separate choices. A retest needs agreement with fixed raters, which is calculated as ICC(2,1), and which SPSS calls "two-way mixed, absolute agreement".
#
# ## Where the intervals come from
#
# This section derives the textbook interval, and shows when it fails. On a first reading you may skip to [Planning a study](#planning-a-study).
#
# We need one fact, which lesson 1 proved for MSW. If the ratings are normal, a mean square on $m$ degrees of freedom is its expected value times $\chi^2_m/m$. The three mean squares are independent, with $m_b = n_s - 1$, $m_r = n_r - 1$ and $m_e = m_b m_r$.
#
# So take two mean squares, and divide each by its expected value. Their ratio has an F distribution.
#
# ### Consistency: an exact interval
#
# Write $\theta = \rho/(1 - \rho)$, as in lesson 1. For consistency $\theta$ is $\sigma_b^2/\sigma_e^2$, and (2) gives $\operatorname{E}[\mathrm{MSB}] = (1 + n_r\theta)\operatorname{E}[\mathrm{MSE}]$. So
#
# $$
# \frac{\mathrm{MSB}}{(1 + n_r\theta)\,\mathrm{MSE}} \sim F_{m_b,\,m_e}.
# $$
#
# This is a *pivot*: its distribution is known, whatever the ICC. In 95% of studies it lies between the 2.5% and 97.5% quantiles of that F distribution.
#
# Set the pivot equal to one of those quantiles, $q$. Solving gives $\theta = [\mathrm{MSB}/(q\,\mathrm{MSE}) - 1]/n_r$, and then $\rho = \theta/(1 + \theta)$. The upper quantile gives the lower limit, and the lower quantile gives the upper limit.
#
# ### Agreement: a sum of two mean squares
#
# For agreement, (3) says that $\sigma_b^2 = \theta(\sigma_r^2 + \sigma_e^2)$. Put that into the first line of (2):
#
# $$
# \operatorname{E}[\mathrm{MSB}] = n_r\theta\,\sigma_r^2 + (1 + n_r\theta)\,\sigma_e^2.
# $$
#
# By the other two lines, $\sigma_e^2$ is $\operatorname{E}[\mathrm{MSE}]$, and $\sigma_r^2$ is $(\operatorname{E}[\mathrm{MSR}] - \operatorname{E}[\mathrm{MSE}])/n_s$. Substitute these, and collect the terms:
#
# $$
# \begin{gathered}
# \operatorname{E}[\mathrm{MSB}] = a\operatorname{E}[\mathrm{MSR}] + c\operatorname{E}[\mathrm{MSE}], \\
# a = n_r\theta/n_s, \qquad c = 1 + n_r\theta - a.
# \end{gathered} \tag{8}
# $$
#
# So we should compare MSB with the sum $S = a\,\mathrm{MSR} + c\,\mathrm{MSE}$. The trouble is that a sum of two mean squares is not a multiple of a chi-squared variable.
#
# Satterthwaite (1946) noticed that it is often close to such a multiple. For example, suppose that both terms have the expected value 1, and that they have 2 and 20 degrees of freedom.

# %% tags=["hide-input"]
# Simulate the two terms and their sum, and draw Satterthwaite's curve over the sum.
rng = np.random.default_rng(seed)
few, many = rng.chisquare(2, replicates) / 2, rng.chisquare(20, replicates) / 20
fig, axes = plot.subplots(1, 3, sharey=True, height=2.7)
titles = ["2 degrees of freedom", "20 degrees of freedom", "Their sum"]
for ax, values, title in zip(axes, [few, many, few + many], titles, strict=True):
    heights = np.full(replicates, 1 / (0.125 * replicates))
    ax.hist(values, np.arange(0, 6.01, 0.125), weights=heights, color=BLUE, alpha=0.6)
    ax.set(title=title, yticks=[], xlabel="Value")
matched, grid = 2**2 / (1 / 2 + 1 / 20), np.linspace(0, 6, 200)
axes[2].plot(grid, stats.chi2.pdf(grid, matched, scale=2 / matched), color=ORANGE)
assert round(matched, 1) == 7.3
plot.show(
    fig,
    "09_satterthwaite",
    caption="Two simulated mean squares and their sum. The curve is a single mean square on 7.3 degrees of freedom, which has the same mean and variance as the sum.",
    alt="A histogram that falls from zero, a narrow one about 1, and a lopsided one about 2. A curve follows the third roughly.",
    folder=figure_dir,
)

# %% [markdown]
# ### Satterthwaite's formula
#
# Where does 7.3 come from? We choose the degrees of freedom that give the curve the right variance.
#
# **Step 1: the variance of one mean square.** A $\chi^2_m$ variable has the variance $2m$, so $\chi^2_m/m$ has the variance $2/m$. A mean square with the expected value $t$ is $t$ times that variable, so its variance is $2t^2/m$.
#
# **Step 2: the variance of the sum.** Let the two terms of $S$ have the expected values $t_r$ and $t_e$. They are independent, so their variances add:
#
# $$
# \operatorname{Var}(S) = \frac{2t_r^2}{m_r} + \frac{2t_e^2}{m_e}.
# $$
#
# **Step 3: match them.** If $S$ were one mean square on $m$ degrees of freedom, step 1 would give it the variance $2(t_r + t_e)^2/m$. Set the two variances equal, and solve for $m$:
#
# $$
# m = \frac{(t_r + t_e)^2}{t_r^2/m_r + t_e^2/m_e}. \tag{9}
# $$
#
# In the figure, that is $2^2/(1/2 + 1/20) = 7.3$.
#
# **Step 4: use what we saw.** We do not know $t_r$ and $t_e$, so we put in $a\,\mathrm{MSR}$ and $c\,\mathrm{MSE}$, with $a$ and $c$ from the estimated ICC.


# %%
def agreement(msb, msr, mse, n_s, n_r):
    var_b, var_r, var_e = variances(msb, msr, mse, n_s, n_r)
    return var_b / (var_b + var_r + var_e)


def terms(rho, msr, mse, n_s, n_r):
    theta = rho / (1 - rho)
    a = n_r * theta / n_s
    return a * msr, (1 + n_r * theta - a) * mse


# %% [markdown]
# Now treat $\mathrm{MSB}/S$ as $F_{m_b,\,m}$. A limit is the ICC at which that ratio equals a quantile $q$, so that $S = \mathrm{MSB}/q$.
#
# We found the estimate by setting each mean square equal to its expected value, so by (8) it is the ICC at which $S = \mathrm{MSB}$. So to find a limit, we just compute the estimate again with $\mathrm{MSB}/q$ in place of MSB.


# %%
def textbook(msb, msr, mse, n_s, n_r):
    t_r, t_e = terms(agreement(msb, msr, mse, n_s, n_r), msr, mse, n_s, n_r)
    m = (t_r + t_e) ** 2 / (t_r**2 / (n_r - 1) + t_e**2 / ((n_s - 1) * (n_r - 1)))
    quantiles = [stats.f.ppf(p, n_s - 1, m) for p in (0.975, 0.025)]
    return [agreement(msb / q, msr, mse, n_s, n_r) for q in quantiles]


print("the judges' textbook 95% interval: {:.3f} to {:.3f}".format(*textbook(*squares, 6, 4)))

# %% [markdown]
# ### Why it fails, and a remedy
#
# The weak point is step 4. With three raters MSR has 2 degrees of freedom, and the left histogram shows how often it then falls near 0. One time in ten, it is below about a tenth of its expected value.
#
# A small MSR underestimates $\sigma_r^2$, which makes the estimated ICC too high. It also puts $t_r$ near 0 in (9), so that $m$ is close to $m_e$, which is large. More degrees of freedom mean a shorter interval. **So the interval is shortest just when it is in the wrong place.**
#
# The *modified large-sample* (MLS) interval of Cappelleri and Ting (2003) lets each mean square keep its own degrees of freedom. By (8), $\mathrm{MSB} - S$ has the expected value 0 at the true ICC. We reject an ICC if that difference is further from 0 than a margin.
#
# The margin comes from a confidence interval for each term's expected value. A mean square is its expected value times $\chi^2_m/m$, so dividing it by the two quantiles of $\chi^2_m/m$ gives the limits of that interval.
#
# For the ICC's lower limit, we ask how small the expected value of $\mathrm{MSB} - S$ could be. Let $h_b$ be the distance from MSB down to its lower limit. Let $h_r$ and $h_e$ be the distances from $a\,\mathrm{MSR}$ and $c\,\mathrm{MSE}$ up to their upper limits. Combine these as we combine independent standard errors:
#
# $$
# \text{margin} \approx \sqrt{h_b^2 + h_r^2 + h_e^2}. \tag{10}
# $$
#
# On 2 degrees of freedom, the upper 95% limit is 39 times the mean square that we saw. So even a small MSR leaves a wide margin. The full method adds two small corrections under the root, which are in the folded code.
#
# To compare the two intervals, we simulate studies of random raters with a true ICC of 0.5. An interval's *coverage* is the share of studies in which it contains that truth.


# %% tags=["hide-input"]
# Compute the MLS bounds, and simulate the coverage of both intervals from random mean squares.
def mls_bound(rho, msb, msr, mse, n_s, n_r, p):
    """A bound on the expected value of MSB - S: the lower if p is 0.975, the upper if 0.025."""
    m_b, others = n_s - 1, terms(rho, msr, mse, n_s, n_r)
    below = 1 - m_b / stats.chi2.ppf(p, m_b)
    square = (below * msb) ** 2
    for term, m in zip(others, [n_r - 1, m_b * (n_r - 1)], strict=True):
        above, q = m / stats.chi2.ppf(1 - p, m) - 1, stats.f.ppf(p, m_b, m)
        # This correction makes the bound exact when MSB is compared with one term alone.
        correction = ((q - 1) ** 2 - (below * q) ** 2 - above**2) / q
        square = square + (above * term) ** 2 + correction * msb * term
    return msb - sum(others) - np.sign(p - 0.5) * np.sqrt(square)


def coverages(rater_share, n_s, n_r):
    error = 0.5 - rater_share
    expected = np.array([[error + n_r * 0.5], [error + n_s * rater_share], [error]])
    m = np.array([[n_s - 1], [n_r - 1], [(n_s - 1) * (n_r - 1)]])
    drawn = expected * rng.chisquare(m, (3, replicates)) / m
    low, high = textbook(*drawn, n_s, n_r)
    lower, upper = (mls_bound(0.5, *drawn, n_s, n_r, p) for p in (0.975, 0.025))
    return np.mean((lower <= 0) & (upper >= 0)), np.mean((low <= 0.5) & (high >= 0.5))


shares, covered = [0, 0.05, 0.1, 0.2, 0.3], {}
fig, axes = plot.subplots(1, 3, sharey=True, height=3.3)
for ax, n_r in zip(axes, [2, 3, 8], strict=True):
    ax.axhline(0.95, color="0.4", linewidth=1)
    for n_s, line in (10, ":"), (150, "-"):
        covered[n_s, n_r] = np.transpose([coverages(share, n_s, n_r) for share in shares])
        for i, name in enumerate(["MLS", "textbook"]):
            style = {"color": plot.COLORS[i], "marker": plot.MARKERS[i], "linestyle": line}
            ax.plot(shares, covered[n_s, n_r][i], label=f"{name}, {n_s} subjects", **style)
    ax.set_title(f"{n_r} raters")
axes[0].set_ylabel("Coverage")
axes[1].set_xlabel("Share of the variance that comes from the raters' shifts")
axes[2].legend(loc="lower right", fontsize="small")

by_hand = [optimize.brentq(mls_bound, 0, 0.99, args=(*squares, 6, 4, p)) for p in (0.975, 0.025)]
assert np.allclose(by_hand, tuple(panel.confidence_interval(method="mls")))
assert np.allclose(textbook(*squares, 6, 4), tuple(panel.confidence_interval(method="textbook")))
assert np.allclose(textbook(*squares, 6, 4), [0.018787, 0.761084], atol=1e-6)  # psych 2.2.9
assert int(2 / stats.chi2.ppf(0.025, 2)) == 39 and round(stats.chi2.cdf(0.2, 2), 1) == 0.1
if as_written:
    assert min(each[0].min() for each in covered.values()) > 0.94
    assert abs(covered[150, 3][1, -1] - 0.8) < 0.02 < covered[10, 3][1, -1] - 0.8
plot.show(
    fig,
    "09_coverage",
    caption="Coverage of two 95% intervals for agreement, in simulated studies with random raters and normal ratings.",
    alt="The MLS interval stays near or above 0.95. The textbook interval falls far below it when two or three raters differ, most of all with 150 subjects.",
    folder=figure_dir,
)

# %% [markdown]
# The textbook interval falls short when the raters differ and the subjects far outnumber them. With three raters who differ and 150 subjects, it covers about 80% of the time, and more subjects have made it *worse*. The MLS interval keeps its promise throughout.
#
# ### What iccpy adds
#
# Both intervals assume normal ratings, and real ratings often have a few large errors. So iccpy leaves out each subject in turn, and sees how far $\log(\mathrm{MSB}/\mathrm{MSE})$ moves. That is the [jackknife](primer_resampling.ipynb).
#
# If it finds, say, twice the variance that normal ratings would give, we halve $m_b$ and $m_e$ before computing the MLS interval. The result is the `robust` interval, which you get for random raters. It is usually longer than the MLS interval, though one of its limits can lie slightly inside.
#
# The `fixed` interval makes one more change. With fixed raters MSR varies only because of the errors, so $h_r$ is much smaller. The [specification](../docs/specification/raters.md) gives both methods in full, with their further rules.
#
# ## Planning a study
#
# Suppose that you expect an agreement of 0.8 in a retest, and want a 95% interval no wider than 0.2, on average. How many subjects do you need?

# %%
plan = design.subjects_for_width(0.8, n_raters=2, width=0.2, fixed_raters=True)
print(f"{plan.n_subjects} subjects")

# %% [markdown]
# With random raters you must also choose how many raters to have, and guess how much of the variance their shifts make up. In the figure that share is 5%, and the agreement is still 0.8.
# Each point comes from a call such as `design.assess_raters(0.8, n_raters=3, n_subjects=40, rater_share=0.05).width`, which gives the mean width of the interval.

# %% tags=["hide-input"]
# Draw the expected width of the interval against the number of subjects.
fig, ax = plot.subplots(height=3.4)
n_subjects, widths = [10, 20, 40, 80, 160, 320], {}
for marker, n_r in zip(plot.MARKERS, [2, 3, 5, 10], strict=False):
    plans = [design.assess_raters(0.8, n_r, n_s, rater_share=0.05) for n_s in n_subjects]
    widths[n_r] = [each.width for each in plans]
    ax.plot(n_subjects, widths[n_r], marker=marker, label=f"{n_r} random raters")
plans = [design.assess_raters(0.8, 2, n, rater_share=0.05, fixed_raters=True) for n in n_subjects]
ax.plot(n_subjects, [each.width for each in plans], "k--", label="2 fixed raters")
ax.set(xscale="log", ylim=(0, None), xlabel="Subjects", ylabel="Mean width of the 95% interval")
ax.set_xticks(n_subjects, n_subjects)
ax.minorticks_off()
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
assert widths[10][1] < 0.7 * widths[3][-1]
plot.show(
    fig,
    "09_planning",
    caption="With a few random raters the width soon stops falling, however many subjects are added. With fixed raters it goes on falling.",
    alt="Five falling curves. Those for two and three random raters level off far above the others.",
    folder=figure_dir,
)

# %% [markdown]
# Ten raters of 20 subjects make 200 ratings. They give a much narrower interval than three raters of 320 subjects, who make 960. **To learn about raters in general, recruit more raters.**
#
# The [manual](../docs/planning.md) has other plans, such as one to show that an ICC exceeds a chosen value.
#
# ## Larger designs
#
# Real studies often have one more feature than a table of subjects by raters. Here is the call for each, on the whole peak flow study: two meters, with two readings from each.
# [Lesson 12](12_reliability_designs.ipynb) explains them at more length, along with missing ratings.
#
# **Each rater rates more than once.** Several ratings of one subject by one rater are called *repeats*. Take the meters as the raters, so that each has two repeats. If each reading has its own column, say which columns belong to which rater.

# %%
wide = flows.pivot(index="person", columns=["meter", "reading"], values="flow")
wide.columns = ["wright_1", "wright_2", "mini_1", "mini_2"]
meters = {"Wright": ["wright_1", "wright_2"], "mini": ["mini_1", "mini_2"]}
repeats = iccpy.rater_icc(wide, meters, fixed_raters=True)
print(f"between meters {repeats.estimate:.3f}, within a meter {repeats.intra_rater.estimate:.3f}")

# %% [markdown]
# The second number is the *intra-rater* ICC. Each meter agrees with itself better than with the other.
#
# **The repeats are not alike.** Now take the two readings as the raters, so that the meters supply the repeats. To see what can go wrong, we make the mini meter read 50 l/min too high.
#
# The table `flows` has a row for each rating. For that layout we name the column of ratings, and the columns that say which subject and which rater each belongs to.

# %%
faulty = flows.assign(flow=flows["flow"] + 50 * (flows["meter"] == "mini Wright"))
careless = iccpy.rater_icc(faulty, "flow", subject="person", rater="reading", fixed_raters=True)
print(f"ICC {careless.estimate:.3f}")

# %% tags=["hide-input"]
# Show the caution that comes with that result.
(caution,) = (note for note in careless.notes if note.topic == "unlike-repeats")
lesson.say(f"> **Caution (`unlike-repeats`).** {lesson.literal(caution)}")

# %% [markdown]
# The gap between the meters has been counted as error of the retest. There are two remedies.
#
# We can adjust for the meter as a **covariate**: a known variable whose average effect is subtracted from the ratings. That removes a difference that is the same for every subject.
#
# Or **several columns can name the subject**, so that each person on each meter is rated separately. Put the person first, since the interval must allow for there being only 17 independent people.

# %%
options = {"rater": "reading", "fixed_raters": True}
adjusted = iccpy.rater_icc(faulty, "flow", "person", covariates=["meter"], **options)
separate = iccpy.rater_icc(faulty, "flow", ["person", "meter"], **options)
print(f"with a covariate {adjusted.estimate:.3f}, as separate subjects {separate.estimate:.3f}")

# %% [markdown]
# The second is higher. The gap between the meters varies from person to person, and the covariate removes only its average, so the rest still counts as error. With separate subjects, none of the gap does.
#
# **Is one device more reliable than the other?** The same people used both meters, so the comparison of their ICCs is *paired*.

# %%
comparison = iccpy.compare(flows, "flow", "person", group="meter", paired=True)
low, high = comparison.confidence_interval(confidence_level)
print(f"Wright minus mini: {comparison.difference:.3f}, interval {low:.3f} to {high:.3f}")

# %% [markdown]
# The interval contains 0, so 17 people are not enough to say.
#
# **The raters are in the rows.** If your sheet has a column for each subject, list those columns and say so. Our retest, turned on its side, gives the same ICC as before.

# %%
sideways = iccpy.rater_icc(retest.T, list(retest.index), raters_in_rows=True, fixed_raters=True)
print(f"ICC {sideways.estimate:.3f}")

# %% tags=["hide-input"]
# Check what the text says of these results.
assert (wide["wright_2"] == retest["second"]).all() and np.isclose(sideways.estimate, fit.estimate)
assert repeats.estimate < repeats.intra_rater.estimate
assert careless.estimate < adjusted.estimate < separate.estimate and separate.n_units == 17
assert comparison.table.index[0] == "Wright" and (not as_written or low < 0 < high)

# %% [markdown]
# ## What to use
#
# | Your study | `form` | `fixed_raters` |
# |---|---|---|
# | a retest, or two particular devices | `"agreement"` | `True` |
# | raters who stand for others, and any of whom may give the score | `"agreement"` | `False` |
# | one rater will score everyone, or the shifts will be corrected | `"consistency"` | leave it out |
# | each subject has raters of its own | `"one-way"` | leave it out |
#
# Add `average=True` only if the score to be used is the mean of all the raters.
#
# Plot the data first, since one mistyped value can change an ICC greatly. Then report the form in words, whether the raters are fixed, the numbers of subjects and raters, and the ICC and SEM with their intervals.
# [Lesson 11](11_reading_and_reporting.ipynb) has a model paragraph, and discusses what counts as a good ICC.
#
# ## Your own data
#
# Fill in the settings at the top and run the lesson again. Only this section will change.
#
# | Your file has | Set |
# |---|---|
# | a row for each subject | `file = "study.csv"` and `members = ["test", "retest"]`, the raters' columns |
# | a row for each rating | `file`, `outcome = "score"`, `subject = "patient"` and `rater = "doctor"`, with your own names |
#
# Set `fixed_raters`, `form` and `average` by the table above. A list as `subject`, a dictionary as `members`, and `covariates` work as in [Larger designs](#larger-designs).
#
# With no file we use the retest of the other meter, the mini Wright.

# %%
mini = flows.query("meter == 'mini Wright'")
example = dict(file=mini, outcome="flow", subject="person", rater="reading", fixed_raters=True)
columns = dict(outcome=outcome, subject=subject, cluster=cluster, rater=rater, members=members)
choices = dict(covariates=covariates, fixed_raters=fixed_raters, form=form, average=average)
mine = lesson.own_data(file, **columns, **choices, example=example, design="raters")

# %% tags=["hide-input"]
# Give agreement and consistency with both intervals, and say what they mean.
if mine:
    my_fit = mine.fit
    my_forms = ["one-way"] if my_fit.form == "one-way" else ["agreement", "consistency"]
    lines = [f"| Form | ICC | Recommended {percent} interval | Textbook interval |"]
    lines.append("|---|--:|--:|--:|")
    for name in my_forms:
        each = my_fit.with_form(name, average=my_fit.average)
        cells = [f"{each.name}: {each.description}", f"{each.estimate:z.4f}"]
        for method in ["auto", "textbook"]:
            low, high = each.confidence_interval(confidence_level, method)
            cells.append(f"{low:z.4f} to {high:z.4f}")
        lines.append(f"| {' | '.join(cells)} |")
    lesson.say("\n".join(lines))

    my_interval = my_fit.confidence_interval(confidence_level, "auto")
    if my_fit.estimate > 0:
        meaning = (
            f"By {my_fit.name}, an estimated {my_fit.estimate:.1%} of the variance"
            f"{' that the covariates leave' if my_fit.covariates else ''} comes from "
            "differences between subjects, and the rest is error."
        )
    else:
        meaning = (
            f"{my_fit.name} is not above 0: the subjects differ no more than error alone would "
            "make them. Check that no rater's scale is reversed."
        )
    if my_interval.low <= 0 <= my_interval.high:
        meaning += " The recommended interval includes 0, so it does not show any reliability."
    lesson.say(f"**What it means.** {meaning}")

    if my_fit.form == "agreement":
        if my_interval.method == "fixed":
            question = "treats the raters as fixed, and says nothing about other raters."
        else:
            question = "treats the raters as a random sample, so it is wide if they are few."
        if my_fit.fixed_raters is None:
            question += " Set `fixed_raters` to `True` or `False` to make that choice yourself."
        lesson.say(f"**Which question.** The recommended interval for agreement {question}")

    shifts = my_fit.shift_test()
    if shifts is not None and np.isfinite(shifts.pvalue):
        p = "p < 0.001" if shifts.pvalue < 0.001 else f"p = {shifts.pvalue:.3f}"
        verdict = "differ by more than" if shifts.pvalue < 0.05 else "differ by no more than"
        lesson.say(f"**Shifts.** The raters' means {verdict} chance would explain ({p}).")

    low, high = my_fit.sem_interval(confidence_level, "auto")
    lesson.say(
        f"**In your units.** The SEM is **{my_fit.sem:.4g}** ({percent} interval {low:.4g} to "
        f"{high:.4g}). By (7) the MDC is {my_fit.mdc():.4g}: if the errors are roughly normal, "
        "a smaller change in one subject could well be error."
    )

# %% [markdown]
# For a fuller analysis of your file, with plots and a paragraph for your paper, [make a report](../docs/reports.md).
#
# ## Exercises
#
# ### Exercise 1: from mean squares to an ICC
#
# Three raters each scored ten subjects. The paper prints MSB = 40, MSR = 24 and MSE = 4.
# With pencil and paper, find the three variances, and then ICC(2,1) to three decimals. Call it `by_pencil`. What is ICC(3,1)?

# %% tags=["solution"]
### BEGIN SOLUTION
by_pencil = 12 / (12 + 2 + 4)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(by_pencil, 0.667, tolerance=0.001, hint="Divide MSB - MSE by 3, and MSR - MSE by 10.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# By (2), the variances are $(40 - 4)/3 = 12$ for subjects, $(24 - 4)/10 = 2$ for raters, and 4 for error. Agreement, ICC(2,1), is $12/18 = 0.667$. Consistency, ICC(3,1), is $12/16 = 0.75$.
#
# </details>

# %% [markdown]
# ### Exercise 2: a lenient judge
#
# Judge A adds 3 points to every rating. Before computing anything, decide which of MSB, MSR and MSE will change, and what will happen to consistency.
# Then find the judges' new agreement, to three decimals, and call it `lenient`.

# %% tags=["solution"]
### BEGIN SOLUTION
lenient = iccpy.rater_icc(judges.assign(A=judges["A"] + 3), ["A", "B", "C", "D"]).estimate
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(lenient, 0.1615, tolerance=0.001, hint="Add 3 to column A, and use rater_icc again.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Every subject's mean rises by the same 3/4, so MSB does not change. The shift cancels from the residuals, so MSE does not change either.
# Only MSR grows. Consistency stays at 0.71, and agreement falls from 0.29 to 0.16.
#
# </details>

# %% [markdown]
# ### Exercise 3: how many judges?
#
# One judge's rating has an agreement of 0.29. Solve (5) for $n_r$, and find the fewest judges whose mean would have an agreement of at least 0.8. Call that number `judges_needed`.
#
# The agreement of one rating is uncertain: iccpy's interval for random raters reaches down to about 0.03. How many judges would you need if that were the true value?

# %% tags=["solution"]
### BEGIN SOLUTION
judges_needed = int(np.ceil((0.8 / 0.2) / (0.29 / 0.71)))
assert round(panel.confidence_interval().low, 2) == 0.03
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(judges_needed, 10, hint="Try a few values in (5), or solve it. Round up.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Averaging multiplies $\rho/(1 - \rho)$ by $n_r$. We need to raise it from $0.29/0.71 = 0.408$ to $0.8/0.2 = 4$, so $n_r$ must be at least 9.8, which means 10 judges.
#
# At 0.03 it would take 130. Six subjects are far too few to plan from. `design.raters_for_reliability` does this sum for you.
#
# </details>

# %% [markdown]
# ### Exercise 4: the wrong interval
#
# Two nurses from a large hospital each measure the waists of 400 patients. The paper reports an ICC(2,1) of 0.95, with a very short interval for fixed raters. It concludes that any nurse's measurement can be trusted.
#
# What is wrong? Use `design.assess_raters` to find the mean width that the right interval would have, if the true ICC is 0.95 and the nurses' shifts make up 0.02 of the variance. Give it to two decimals, and call it `honest_width`.

# %% tags=["solution"]
### BEGIN SOLUTION
nurses = design.assess_raters(0.95, 2, 400, rater_share=0.02, fixed_raters=False)
honest_width = nurses.width
print(f"{honest_width:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(honest_width, 0.74, tolerance=0.02, hint="Pass rater_share=0.02 and fixed_raters=False.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The conclusion is about nurses in general, so the raters are random. The right interval covers most of the range from 0 to 1.
# The study shows that *these two* nurses agree. To say more, it needed more nurses, and could have managed with far fewer patients.
#
# </details>

# %% [markdown]
# ### Exercise 5: an unlucky mean square
#
# This one needs the section on intervals. Three raters score 51 subjects, so $m_r = 2$ and $m_e = 100$. Both terms of $S$ have the expected value 1. What degrees of freedom should (9) give?
#
# By bad luck the raters' term comes out as 0.1, while the error's is 1. Find the degrees of freedom that the textbook interval then uses, to the nearest whole number, and call them `unlucky`. Is the estimated ICC then too high or too low?

# %% tags=["solution"]
### BEGIN SOLUTION
unlucky = (0.1 + 1) ** 2 / (0.1**2 / 2 + 1 / 100)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(unlucky, 81, tolerance=1, hint="Put 0.1 and 1 into (9), and square them.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The true terms give $4/(0.5 + 0.01) = 7.8$. The observed ones give $1.21/(0.005 + 0.01) = 81$, so the interval is far too short.
#
# The estimate, and the interval with it, is also too high, since the raters' variance has been underestimated. That is the harmful side: an instrument is judged by its lower limit, so the textbook interval passes some that it should not.
#
# </details>

# %% [markdown]
# ## References
#
# We know these works at second hand. The formulas are derived above, and the six forms and the textbook interval are checked against R's psych 2.2.9.
#
# - Bland, J. M. and Altman, D. G. (1986). Statistical methods for assessing agreement between two methods of clinical measurement. *The Lancet* 327, 307–310.
# - Cappelleri, J. C. and Ting, N. (2003). A modified large-sample approach to approximate interval estimation for a particular intraclass correlation coefficient. *Statistics in Medicine* 22, 1861–1877.
# - McGraw, K. O. and Wong, S. P. (1996). Forming inferences about some intraclass correlation coefficients. *Psychological Methods* 1, 30–46.
# - Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components. *Biometrics Bulletin* 2, 110–114.
# - Shrout, P. E. and Fleiss, J. L. (1979). Intraclass correlations: uses in assessing rater reliability. *Psychological Bulletin* 86, 420–428.
