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
# # Reading and reporting an ICC
#
# A paper says that its measurement has an intraclass correlation (ICC) of 0.7. **Is that good?**
#
# The number alone cannot say. This lesson shows what else you need to know, how the ICC is related to other coefficients that you may meet, and what to write in a paper of your own.
#
# **You need** [lesson 0](00_start_here.ipynb). The [glossary](../docs/glossary.md) collects the terms. This lesson takes about twenty minutes.

# %%
import numpy as np
import pandas as pd

import iccpy
from iccpy import design, lesson, plot
from iccpy.coursework import Sketch, check, sliders

# %% tags=["parameters"]
figure_dir = None  # a folder to save the figures in

# %% [markdown]
# ## An ICC describes the people as well as the instrument
#
# Bland and Altman (1986) measured the *peak flow* of 17 people: how fast each could breathe out, in litres per minute (l/min). Each person blew twice into each of two meters. We use the readings of one, the mini Wright meter.
#
# In such a *reliability study* each person, or **subject**, is a cluster, and the readings are its members. We arrange them with a row for each person.

# %%
flow = iccpy.load_dataset("peak_flow")
one_meter = flow[flow["meter"] == "mini Wright"]
mini = one_meter.pivot(index="person", columns="reading", values="flow")
mini.columns = ["first", "second"]
mini.head(3)

# %% [markdown]
# Imagine that the study had recruited only people of ordinary lung function. We can mimic that by keeping those whose mean reading lies between 380 and 520.
#
# When each row of a table is a cluster, we give `iccpy.icc` the list of columns that hold its members.

# %%
ordinary = mini[mini.mean(axis=1).between(380, 520)]
everyone_fit = iccpy.icc(mini, ["first", "second"])
ordinary_fit = iccpy.icc(ordinary, ["first", "second"])
print(f"all {len(mini)} people: ICC = {everyone_fit.estimate:.2f}")
print(f"the {len(ordinary)} in the middle: ICC = {ordinary_fit.estimate:.2f}")

# %% tags=["hide-input"]
# Draw the two readings of each person.
fig, axes = plot.subplots(1, 2, sharex=True, sharey=True, height=3.6)
panels = [("everyone", mini, everyone_fit), ("the middle only", ordinary, ordinary_fit)]
for ax, (title, people, people_fit) in zip(axes, panels, strict=True):
    ax.axline((400, 400), slope=1, color="0.6", lw=1)
    ax.plot(people["first"], people["second"], "o")
    ax.set(title=f"{title}: ICC = {people_fit.estimate:.2f}", xlabel="first reading (l/min)")
axes[0].set_ylabel("second reading (l/min)")
assert everyone_fit.estimate > 0.95 and 0.75 < ordinary_fit.estimate < 0.8
plot.show(
    fig,
    "11_restricted_range",
    caption="Each dot is a person. On the line, the two readings are equal. The dots lie about as far from it in both panels, but on the right they spread less along it.",
    alt="Two scatter plots of the second reading against the first. On the left the dots stretch along the diagonal from 230 to 660. On the right only the central cloud is left.",
    folder=figure_dir,
)

# %% [markdown]
# The meter is the same, and so are the readings. Yet the ICC has fallen a long way. Its definition shows why:
#
# $$
# \rho = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2}. \tag{1}
# $$
#
# The variance within a subject, $\sigma_w^2$, comes from the error of measurement. The variance between subjects, $\sigma_b^2$, depends on whom we chose to measure.
# So an ICC says **how well an instrument tells these particular subjects apart**. A value found in hospital patients need not hold in healthy volunteers.
#
# Try it on simulated subjects. Leave the error alone, and change only how much the subjects differ.

# %% tags=["hide-input"]
# Every frame rescales the same simulated subjects and errors.
rng = np.random.default_rng(11)
true_scores, errors = rng.standard_normal(40), rng.standard_normal((2, 40))


def retest(spread, error):
    first, second = 450 + spread * true_scores + error * errors
    rho = spread**2 / (spread**2 + error**2)
    ticks = [0, 300, 600, 900]
    sketch = Sketch(ticks, ticks, "First reading (simulated)", "Second reading")
    sketch.lines(0, 0, 900, 900, width=1)
    sketch.dots(first, second)
    sketch.gauge(f"true ICC: {rho:.2f}", rho)
    sketch.caption = f"Subjects with an SD of {spread} and errors with an SD of {error} give an ICC of {rho:.2f}."
    return sketch


controls = {"Subjects' SD": [10, 20, 40, 80, 120, 160], "Error SD": [10, 20, 40, 80]}
sliders(retest, controls, start=[120, 20])

# %% [markdown]
# ## The standard error of measurement
#
# To describe the instrument by itself, give the standard deviation (SD) of its error, $\sigma_w$. It is called the **standard error of measurement** (SEM), and is in the units of the readings. (It is not the standard error of the mean, which has the same initials.)
# By (1), $\sigma_w^2$ is the share $1 - \rho$ of the total variance $\sigma^2$, so
#
# $$
# \mathrm{SEM} = \sigma_w = \sigma\sqrt{1 - \rho}. \tag{2}
# $$

# %%
sem = np.sqrt(everyone_fit.variance_components.within)
ordinary_sem = np.sqrt(ordinary_fit.variance_components.within)
print(f"SEM: {sem:.0f} l/min for everyone, and {ordinary_sem:.0f} for the middle only")

# %% [markdown]
# The SEM has changed little. It carries over from one population to another far better than the ICC does.
#
# It also answers a doctor's question: has this patient really changed? The difference of two readings holds two independent errors, so its variance is $2\sigma_w^2$ and its SD is $\sqrt{2}\,\mathrm{SEM}$.
# If the errors are normal and nothing has changed, 95% of differences lie within 1.96 of those SDs. That bound is the **minimal detectable change** (MDC):
#
# $$
# \mathrm{MDC} = 1.96\sqrt{2}\;\mathrm{SEM}. \tag{3}
# $$

# %%
mdc = 1.96 * np.sqrt(2) * sem
print(f"a change of less than {mdc:.0f} l/min could be error alone")

# %% [markdown]
# ## Poor, moderate, good, excellent
#
# Many papers attach a label to their ICC. These are the two most cited scales.
#
# | Label | Cicchetti (1994) | Koo and Li (2016) |
# |---|---|---|
# | poor | below 0.40 | below 0.50 |
# | fair, or moderate | 0.40 to 0.59 | 0.50 to 0.75 |
# | good | 0.60 to 0.74 | 0.75 to 0.90 |
# | excellent | 0.75 and above | above 0.90 |
#
# They are conventions, and they mislead in three ways.
#
# 1. **They disagree.** An ICC of 0.7 is "good" on one scale and "moderate" on the other.
# 2. **They judge the sample, too.** We have just moved one meter from "excellent" to "good", on Koo and Li's scale, by choosing other people.
# 3. **They ignore uncertainty.** Koo and Li themselves advise labelling the two ends of the confidence interval, and not the estimate.
#
# Here is the interval for the people in the middle. We ask for the `textbook` one, which most papers and other software print. For this ICC it is the `exact` interval of lesson 0.

# %%
low, high = ordinary_fit.confidence_interval(method="textbook")
print(f"ICC {ordinary_fit.estimate:.2f}, 95% interval {low:.2f} to {high:.2f}")

# %% tags=["hide-input"]
assert low < 0.5 and high > 0.9 and abs(ordinary_sem / sem - 1) < 0.25
assert np.allclose([low, high], list(ordinary_fit.confidence_interval(method="exact")))
robust_low, robust_high = ordinary_fit.confidence_interval(method="robust")
assert robust_low < low - 0.3 and robust_high > high
assert (ordinary["first"] - ordinary["second"]).abs().max() == 96

# %% [markdown]
# The interval runs from "poor" to "excellent", so a study this small cannot choose a label. It also assumes normal errors, which is doubtful here: one person's readings differ by 96 l/min, as the first figure shows. The `robust` interval of lesson 0 is much wider still.
#
# A better question than "which label?" is whether the MDC is smaller than the changes that you need to detect.
#
# ## When 0.02 is large
#
# The labels are meant for reliability studies only. In a trial that assigns whole schools to each treatment, the ICC of the pupils' outcome may be 0.02. That is not "poor", and it is not negligible either.
#
# Lesson 0 showed that clusters of $n$ members multiply the variance of a mean by the *design effect*, $1 + (n-1)\rho$. So a small $\rho$ matters when $n$ is large.

# %%
for pupils in [10, 50, 200]:
    print(f"{pupils} pupils per school: design effect {design.design_effect(0.02, pupils):.2f}")

# %% [markdown]
# With 200 pupils per school, the trial needs five times as many pupils as one that assigned them singly.
#
# ## Other coefficients, and the ICC behind each
#
# So far the order of a subject's readings has not mattered. That is the **one-way** ICC.
# But often the same doctors, devices or occasions supply the readings for every subject. We call them all **raters**: here the raters are the first blow and the second.
#
# One rater may then read higher than another throughout. Suppose that one doctor scores three patients 1, 2 and 3, and another scores them 3, 4 and 5. There are two ways to judge this, and each has its own **two-way** ICC, which allows for both subjects and raters.
#
# - **Consistency** ignores a constant shift between raters. By that standard the two doctors are perfect.
# - **Agreement** counts the shift as error. By that standard they are poor, since they never give the same score.
#
# [Lesson 9](09_raters.ipynb) derives both. Here we only compute them, with `iccpy.rater_icc`, and compare them with other coefficients that you will meet in papers.
#
# ### Pearson's correlation
#
# Pearson's $r$, the ordinary correlation, asks whether the dots lie on *some* straight line. To see what it misses, we spoil the second reading on purpose in two ways.

# %%
spoilt = {
    "as measured": mini,
    "second + 100": mini.assign(second=mini["second"] + 100),
    "second × 2": mini.assign(second=mini["second"] * 2),
}
columns = ["first", "second"]
for name, table in spoilt.items():
    r = table["first"].corr(table["second"])
    consistency = iccpy.rater_icc(table, columns, form="consistency").estimate
    agreement = iccpy.rater_icc(table, columns, form="agreement").estimate
    print(f"{name:12}  r {r:.2f}, consistency {consistency:.2f}, agreement {agreement:.2f}")

# %% [markdown]
# Pearson's $r$ notices neither fault. Consistency notices the change of scale, but not the shift. Agreement notices both, so use it when one reading is to stand in for another.
#
# ### Cronbach's alpha
#
# Alpha is quoted for a questionnaire whose $m$ items are added up. It compares the variances of the items, $s_j^2$, with the variance of their total, $s_T^2$:
#
# $$
# \alpha = \frac{m}{m-1}\left(1 - \frac{\sum_j s_j^2}{s_T^2}\right).
# $$
#
# If the items are unrelated, their variances add up to that of the total, and alpha is 0. If they rise and fall together, the total varies more, and alpha moves towards 1.
#
# Alpha is exactly the consistency ICC *of the mean* of the items: it says how well that mean, and not a single item, tells subjects apart. We ask for this ICC with `average=True`, and treat our two readings as two items.

# %%
m = 2
item_variances, total_variance = mini.var(), mini.sum(axis=1).var()
alpha = m / (m - 1) * (1 - item_variances.sum() / total_variance)
of_mean = iccpy.rater_icc(mini, ["first", "second"], form="consistency", average=True)
print(f"alpha {alpha:.4f}, consistency of the mean {of_mean.estimate:.4f}")

# %% [markdown]
# A mean has less error than one reading, so its ICC is higher. When you read a paper, check which of the two it reports.
#
# ### Cohen's kappa
#
# Kappa is for ratings in categories. Two raters will sometimes agree by luck, so Cohen's kappa compares their disagreement with what chance alone would give:
#
# $$
# \kappa = 1 - \frac{\text{observed disagreement}}{\text{disagreement by chance}}. \tag{4}
# $$
#
# Suppose that two doctors each call half of some X-rays "severe". If they answered at random, they would disagree on 50% of them. If in fact they disagree on 10%, then $\kappa = 1 - 0.1/0.5 = 0.8$.
#
# For a larger example we simulate three raters, A, B and C, who grade 200 X-rays from 1 to 4.

# %% tags=["hide-input"]
# Each rater sees an X-ray's true severity plus an error, and cuts that into four grades.
rng = np.random.default_rng(1)
impressions = rng.normal(size=(200, 1)) + rng.normal([0, 0.2, 0], 0.5, size=(200, 3))
grades = pd.DataFrame(1 + np.digitize(impressions, [-0.8, 0, 0.8]), columns=["A", "B", "C"])
grades.rename_axis("X-ray").head(3)

# %% [markdown]
# The observed disagreement compares A's and B's grades of the *same* X-ray. For chance, we compare each of A's 200 grades with every one of B's, whichever X-ray it belongs to.

# %%
a, b = grades["A"].to_numpy(), grades["B"].to_numpy()
same_xray = a - b  # 200 differences
any_xrays = np.subtract.outer(a, b)  # 200 × 200 differences
plain = 1 - np.mean(same_xray != 0) / np.mean(any_xrays != 0)
print(f"kappa {plain:.3f}")

# %% [markdown]
# This plain kappa counts every disagreement as 1, and gives no credit for a near miss.
# **Weighted kappa** usually counts the squared difference instead (*quadratic weights*), so that grades 1 and 4 disagree nine times as much as grades 1 and 2.

# %%
weighted = 1 - np.mean(same_xray**2) / np.mean(any_xrays**2)
agreement = iccpy.rater_icc(grades, ["A", "B"], form="agreement").estimate
print(f"weighted kappa {weighted:.3f}, agreement ICC {agreement:.3f}")

# %% [markdown]
# Weighted kappa is almost the agreement ICC. To see why, suppose that neither rater reads higher than the other. Two grades of one X-ray differ by two errors, so their mean squared difference is $2\sigma_w^2$, as we found for the MDC.
# Grades of different X-rays differ by the X-rays' effects too, which makes it $2\sigma_b^2 + 2\sigma_w^2$. Then (4) is $1 - \sigma_w^2/(\sigma_b^2 + \sigma_w^2)$, which is the ICC (1).
#
# With only two categories, scored 0 and 1, every disagreement has the square 1. Plain and weighted kappa are then the same, so plain kappa is almost the agreement ICC too.
#
# ### Fleiss's kappa
#
# Fleiss's kappa is (4) for any number of raters. The observed disagreement is averaged over all pairs of raters.
#
# For chance, draw two grades at random from the whole table. If a grade makes up a share $p$ of the table, both draws have that grade with probability $p^2$. So they disagree with probability 1 minus the sum of the squared shares.

# %%
pairs = [("A", "B"), ("A", "C"), ("B", "C")]
observed = np.mean([grades[one] != grades[other] for one, other in pairs])
shares = grades.stack().value_counts(normalize=True)  # each grade's share of the table
by_chance = 1 - (shares**2).sum()
fleiss = 1 - observed / by_chance
categorical = iccpy.icc(grades, ["A", "B", "C"], kind="categorical").estimate
print(f"Fleiss's kappa {fleiss:.3f}, one-way ICC of the categories {categorical:.3f}")

# %% tags=["hide-input"]
# Check the text, including what it says of two categories.
severe = (grades >= 3).astype(int)
severe_a, severe_b = severe["A"].to_numpy(), severe["B"].to_numpy()
binary_kappa = 1 - np.mean(severe_a != severe_b) / np.not_equal.outer(severe_a, severe_b).mean()
binary_icc = iccpy.rater_icc(severe, ["A", "B"]).estimate
doctors = pd.DataFrame({"A": [1.0, 2, 3], "B": [3.0, 4, 5]})
assert iccpy.rater_icc(doctors, ["A", "B"], form="agreement").estimate < 0.4
assert np.isclose(alpha, of_mean.estimate) and plain < weighted - 0.2
assert np.allclose(
    [weighted, binary_kappa, fleiss], [agreement, binary_icc, categorical], atol=0.003
)
assert round(design.design_effect(0.02, 200)) == 5

# %% [markdown]
# Fleiss's kappa is almost the one-way ICC of unordered categories, which [lesson 5](05_drug_trial.ipynb) derives.
# Each kappa differs slightly from its ICC. In effect, kappa computes the variance between subjects by dividing by their number, while the ICC divides by one less, as a sample variance does. The difference vanishes in large samples.
#
# ## What to report
#
# So is an ICC of 0.7 good? It depends on who was measured, on which ICC it is, on how wide its interval is, and on what the measurement is for. To let your own readers judge, tell them six things.
#
# 1. **The subjects**: how many, how they were chosen, and how much they vary.
# 2. **The raters or occasions**: how many, and whether the result is meant for these raters only, or for others like them.
# 3. **The form**: one-way, agreement or consistency; of one rating, or of a mean.
# 4. **The estimate with its confidence interval**, and the method of the interval.
# 5. **The SEM**, in the units of the measurement.
# 6. **The software**, with its version.
#
# Here is a paragraph for the peak-flow study, to which its authors would add how they chose the people. Measuring the same subjects twice is called a *test–retest* study.
# We report agreement, because a second blow could be regularly stronger or weaker than the first, and that should count as error. Its usual label is ICC(2,1): the 2 stands for two-way agreement, and the 1 for a single reading.
#
# A retest is about these two occasions and no others, so we call them *fixed* (`fixed_raters=True`). We give iccpy's interval for fixed raters, which allows for outliers, and the textbook interval for comparison with other papers.

# %% tags=["hide-input"]
# Every number in the paragraph is computed.
fit = iccpy.rater_icc(mini, ["first", "second"], form="agreement", fixed_raters=True)
low, high = fit.confidence_interval(method="fixed")
textbook_low, textbook_high = fit.confidence_interval(method="textbook")
sem_low, sem_high = fit.sem_interval(method="fixed")
assert low < textbook_low - 0.2
others = mini[(mini["first"] - mini["second"]).abs() < 96]
assert len(others) == 16
assert (
    iccpy.rater_icc(others, ["first", "second"], fixed_raters=True).confidence_interval().low > 0.9
)
means = mini.mean(axis=1)
lesson.say(
    f"> Peak flow was measured twice with a mini Wright meter in {len(mini)} people (mean "
    f"{means.mean():.0f} l/min, SD {means.std():.0f}). We assessed test–retest reliability with the "
    "intraclass correlation for the absolute agreement of single measurements, ICC(2,1), from a "
    "two-way analysis of variance, treating the two occasions as fixed. "
    f"The ICC was {fit.estimate:.2f} (95% confidence interval {low:.2f} to {high:.3f}, by iccpy's "
    "method for fixed raters). The interval of McGraw and Wong (1996), which assumes normal "
    f"errors, was {textbook_low:.2f} to {textbook_high:.2f}. "
    f"The standard error of measurement was {fit.sem:.0f} l/min ({sem_low:.0f} to {sem_high:.0f}), "
    f"and the minimal detectable change {fit.mdc():.0f} l/min. "
    f"We used iccpy {iccpy.__version__}."
)

# %% [markdown]
# The two intervals differ so much because of the one person whose readings are 96 l/min apart. A paper should mention such an outlier too.
#
# A [report on your own file](report.ipynb) writes such a paragraph for you. For a cluster trial, give the number and sizes of the clusters, the ICC with its interval, and any covariates that it is adjusted for. Others will use these to plan their own trials.
#
# ## Exercises
#
# ### Exercise 1: the SEM from a published ICC
#
# A paper reports an ICC of 0.91 for grip strength, in a sample whose readings have an SD of 10 kg. Find the SEM in kilograms, and call it `grip_sem`.

# %% tags=["solution"]
### BEGIN SOLUTION
grip_sem = 10 * np.sqrt(1 - 0.91)
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(grip_sem, 3.0, tolerance=0.02, hint="Use (2), and do not forget the square root.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# By (2), the SEM is $10\sqrt{0.09} = 3$ kg.
#
# </details>

# %% [markdown]
# ### Exercise 2: another population
#
# You want to use the same instrument on athletes, whose readings have an SD of only 5 kg. If the SEM stays the same, what ICC should you expect? Call it `athletes_icc`.

# %% tags=["solution"]
### BEGIN SOLUTION
athletes_icc = 1 - 3**2 / 5**2
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(athletes_icc, 0.64, tolerance=0.005, hint="Solve (2) for ρ. The SD of the readings is σ.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# From (2), $\rho = 1 - \mathrm{SEM}^2/\sigma^2 = 1 - 9/25 = 0.64$. The "excellent" instrument is now "moderate", though its error is the same.
#
# </details>

# %% [markdown]
# ### Exercise 3: has the patient improved?
#
# A patient's grip, measured with that instrument, rises from 30 kg to 36 kg. Could error alone explain it? Set `error_alone` to `"yes"` or `"no"`.

# %% tags=["solution"]
### BEGIN SOLUTION
grip_mdc = 1.96 * np.sqrt(2) * 3
error_alone = "yes" if grip_mdc > 36 - 30 else "no"
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(error_alone, "yes", hint="Both readings have an error. Compare the change with (3).")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# The MDC is $1.96 \times \sqrt{2} \times 3 = 8.3$ kg, so error alone could give a rise of 6 kg. An ICC of 0.91 does not make an instrument good enough to follow one patient.
#
# </details>

# %% [markdown]
# ## References
#
# We know these works second-hand. The [bibliography](../docs/bibliography.md) has them in full.
#
# - Bland and Altman (1986), for the peak-flow data.
# - Cicchetti (1994), and Koo and Li (2016), for the labels.
# - Fleiss and Cohen (1973), for the link between weighted kappa and the ICC.
# - McGraw and Wong (1996), for the forms and their intervals.
