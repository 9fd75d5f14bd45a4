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
# # Assignment 2: a trial that counts patients
#
# A trial assigned whole clinics to usual care or to a new treatment for back pain. After three months, each patient was *better*, the *same* or *worse*. **Did the treatment work, and how alike are the patients of one clinic?**
#
# **You need** lessons [4](04_solar_protection.ipynb) and [5](05_drug_trial.ipynb), and from lesson 2 the section [What to use](02_equality_tests.ipynb#what-to-use). Allow two hours. There are 14 marks, 4 of them for a short written answer.
#
# You may use `iccpy` and any other library. In each answer cell, replace `None` with your answer or the code that computes it, and delete the line that begins with `raise`. Do not round, unless the answer must be a whole number.
#
# The check below each answer tells you only whether it is the right *kind* of answer, such as a number or a list of three choices. You learn whether it is correct after marking.

# %%
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import coursework, lesson
from iccpy.coursework import check_answered

# %% [markdown]
# ## Your data
#
# The data are **simulated** from your student number, and so are the details of the questions. Use the variable `brief`, which holds those details, instead of retyping them: for example, `brief.icc`. Run `print(brief)` to see them all.
#
# Put your student number between the quotes, and run each cell in turn. It may contain letters. **With any other number, your answers will earn no automatic marks.**

# %% tags=["parameters"]
student_number = "12345"

# %% tags=["given", "hide-input"]
# The simulation. You do not need to read it.
QUESTIONS = [
    "Thirty clinics each record two outcomes, pain and sleep. Does one cluster more strongly?",
    "Twenty clinics get a leaflet, and twenty others do not. Do more patients recover with it?",
    "Are the patients of one clinic more alike in 25 rural clinics than in 25 urban ones?",
    "Forty clinics are surveyed before and after a new guideline. Are the patients of one clinic "
    "less alike afterwards?",
    "Half of 50 clinics are given a checklist. Does it make results vary less between clinics, "
    "as a share of all the variation?",
    "Is the chance of a relapse higher in 30 private clinics than in 30 public ones?",
]
DRAFTS = [
    "We left out the clinics in which everyone, or no one, got better, as they looked suspicious.",
    "We coded 'better' as 0 and 'not better' as 1, instead of the other way round.",
    "The treatment had a large effect. We analysed all the clinics as one group.",
    "Each of four similar regions numbers its clinics from 1. We took that number as the cluster.",
    "By mistake, each patient's record was entered twice under the same clinic.",
    "The treatment had a large effect. We found the ICC within each arm, and pooled the two.",
]


def draw_trial(student_number):
    """One student's trial, with a row for each clinic."""
    rng = coursework.student_rng(student_number)
    rows, iccs = [], [[0.08, 0.08], [0.05, 0.3], [0.3, 0.05], [0.15, 0.15]][rng.randint(4)]
    chances = rng.uniform(0.25, 0.35), rng.uniform(0.55, 0.65)
    for arm, chance, icc in zip(["usual", "new"], chances, iccs, strict=True):
        for size in rng.randint(8, 61, rng.randint(22, 29)):
            better = rng.binomial(size, rng.beta(*np.array([chance, 1 - chance]) * (1 / icc - 1)))
            worse = rng.binomial(size - better, rng.beta(12, 36))
            rows.append([len(rows) + 1, arm, better, size - better - worse, worse])
    return pd.DataFrame(rows, columns=["clinic", "arm", "better", "same", "worse"])


def draw_brief(student_number):
    """The details of one student's questions."""
    rng = coursework.student_rng(student_number, 1)
    return SimpleNamespace(
        old_better=rng.randint(35, 46),
        old_alike=rng.randint(56, 66),
        icc=rng.randint(8, 19) / 100,
        size=rng.randint(10, 41),
        small_icc=rng.randint(3, 10) / 100,
        questions=[QUESTIONS[i] for i in rng.permutation(len(QUESTIONS))[:3]],
        drafts=[DRAFTS[i] for i in rng.permutation(len(DRAFTS))[:3]],
    )


# %% tags=["given"]
trial, brief = draw_trial(student_number), draw_brief(student_number)
if str(student_number) == "12345":
    print("12345 is only an example: put your own student number above.")
print(f"Student {student_number}: {len(trial)} clinics, in the arms 'usual' and 'new'")
trial.head()


# %% tags=["key"]
# Nothing to do here: in the teacher's copy, this cell prepares the marking.
### BEGIN HIDDEN TESTS
def key_old_icc(better, alike):
    return 1 - (1 - alike) / (2 * better * (1 - better))


def key_false_alarms(icc, size):
    return 2 * stats.norm.cdf(-1.96 / np.sqrt(1 - icc + size * icc))


def key_for(table, brief):
    """The right answers, and the figures for the written answer."""
    table = table.assign(n=table.eval("better + same + worse")).eval("squares = n * n")
    arms = table.groupby("arm").sum().loc[["new", "usual"]]
    shares, weighted_size = arms["better"] / arms["n"], arms["squares"] / arms["n"]
    design_effects = 1 + (weighted_size - 1) * brief.icc
    variances = shares * (1 - shares) * design_effects / arms["n"]
    difference, error = shares["new"] - shares["usual"], np.sqrt(variances.sum())
    worse = iccpy.icc(table.query("arm == 'usual'"), "worse", size="n").estimate
    by_arm = iccpy.icc(table, "better", size="n", group="arm").by_group
    pvalue = iccpy.compare(table, "better", size="n", group="arm", method="lrt").pvalue
    tests = ["paired", "proportions", "independent", "paired", "independent", "proportions"]
    verdicts = ["too low", "sound", "too high", "too low", "too high", "sound"]
    answers = {
        "old_icc": key_old_icc(brief.old_better / 100, brief.old_alike / 100),
        "trial_icc": iccpy.icc(table, "better", size="n", group="arm").estimate,
        "standard_error": error,
        "false_alarms": key_false_alarms(brief.small_icc, brief.size),
        "worse_effect": 1 + (weighted_size["usual"] - 1) * worse,
        "tests": [tests[QUESTIONS.index(question)] for question in brief.questions],
        "conclusion": "differ" if pvalue < 0.05 else "cannot tell",
        "verdicts": [verdicts[DRAFTS.index(draft)] for draft in brief.drafts],
        "difference": difference,
        "margin": 1.96 * error,
        "p-value for the ICCs": pvalue,
    }
    for arm, fit in by_arm.items():
        low, high = fit.confidence_interval(method="robust")
        answers[f"design effect in {arm}"] = design_effects[arm]
        answers[f"ICC in {arm}"] = f"{fit.estimate:.3f} ({low:.3f} to {high:.3f})"
    return coursework.Key(student_number, answers)


answer_key = key_for(draw_trial(student_number), draw_brief(student_number))
assert round(key_old_icc(0.5, 0.6), 3) == 0.2 and round(key_false_alarms(0.1, 31), 2) == 0.33
### END HIDDEN TESTS

# %% [markdown]
# ## Exercises
#
# Each row of `trial` counts the patients of one clinic at each of the three levels of the outcome. There is no column for the clinic's size, so you will need to make one. The two treatment groups are called *arms*.
#
# ICC stands for intraclass correlation. Where you estimate one, use the analysis of variance (ANOVA) estimator, which is the default of `iccpy.icc`.
#
# ### Exercise 1: an ICC from pairs (1 mark)
#
# An older study recorded only *better* or *not better*, and gave no ICC. Set `old_icc` to the ICC that its two percentages imply. Two patients have the same outcome if both got better, or if neither did.
#
# To test your method: if 50% got better, and 60% of pairs had the same outcome, the ICC is 0.2.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(
    f"**{brief.old_better}%** of patients got better. Of all pairs of patients from one clinic, "
    f"**{brief.old_alike}%** had the same outcome."
)

# %% tags=["solution"]
old_icc = None
### BEGIN SOLUTION
# The ICC is the agreement beyond chance, as a share of the most that there could be.
chance = brief.old_better / 100
alike_by_chance = chance**2 + (1 - chance) ** 2
old_icc = (brief.old_alike / 100 - alike_by_chance) / (1 - alike_by_chance)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(old_icc)
### BEGIN HIDDEN TESTS
hint = "Two independent patients would often have the same outcome too. How often?"
answer_key.mark("old_icc", old_icc, tolerance=0.002, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 2: which ICC? (1 mark)
#
# Another team is planning a trial whose outcome is *better* or *not better*. They ask how alike two patients of one clinic are, apart from any effect of the treatment.
#
# Set `trial_icc` to the one number that you would send them, using all your clinics. If you pool estimates, use the default weights of `iccpy.icc`.

# %% tags=["solution"]
trial_icc = None
### BEGIN SOLUTION
clinics = trial.assign(patients=trial["better"] + trial["same"] + trial["worse"])
trial_icc = iccpy.icc(clinics, "better", size="patients", group="arm").estimate
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(trial_icc)
### BEGIN HIDDEN TESTS
hint = "Use two levels, and name the arms, or their difference counts as one between clinics."
answer_key.mark("trial_icc", trial_icc, tolerance=0.001, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 3: did the treatment work? (1 mark)
#
# In each arm, find the proportion of all its patients who got better. The treatment's effect is the difference between the two.
#
# Set `standard_error` to the standard error of that difference, as a proportion and not a percentage. Give each arm its own proportion and its own clinic sizes, but use the ICC given below instead of estimating one.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(f"The trial's protocol says to assume an ICC of **{brief.icc}** in both arms.")

# %% tags=["solution"]
standard_error = None
### BEGIN SOLUTION
variance = 0
for _, arm in trial.groupby("arm"):
    sizes = arm[["better", "same", "worse"]].sum(axis=1)
    share = arm["better"].sum() / sizes.sum()
    variance += share * (1 - share) / iccpy.design.effective_size(brief.icc, sizes)
standard_error = np.sqrt(variance)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(standard_error)
### BEGIN HIDDEN TESTS
hint = "Multiply each arm's variance by its design effect, for unequal sizes. Then add the two."
answer_key.mark("standard_error", standard_error, tolerance=0.0003, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 4: the price of ignoring clinics (1 mark)
#
# Imagine a trial of a useless treatment, with 30 clinics in each arm, in which half of all patients get better. Its analyst treats the patients as independent, and compares the two proportions by a two-sided test at the 5% level.
#
# Set `false_alarms` to the chance, between 0 and 1, that the test finds an effect. This is its false-alarm rate, or type I error rate. Use a normal approximation, or simulate 10,000 trials; an answer within 0.02 earns the mark.
#
# To test your method: with 31 patients in each clinic and an ICC of 0.1, the chance is about 0.33.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(f"Each clinic has **{brief.size}** patients, and the ICC is **{brief.small_icc}**.")

# %% tags=["solution"]
false_alarms = None
### BEGIN SOLUTION
# The analyst's z statistic has a variance equal to the design effect, and not to 1.
spread_of_z = np.sqrt(iccpy.design.design_effect(brief.small_icc, brief.size))
false_alarms = 2 * stats.norm.sf(1.96, scale=spread_of_z)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(false_alarms)
### BEGIN HIDDEN TESTS
hint = "What is the true variance of the analyst's z statistic? Count both tails."
answer_key.mark("false_alarms", false_alarms, tolerance=0.02, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 5: one level of three (1 mark)
#
# A safety committee wants to know what proportion of patients get *worse* under usual care. Only that arm concerns them.
#
# Set `worse_effect` to the design effect for this proportion, estimated from your trial. If your estimate of the ICC is negative, put it into the formula as it is, so that the design effect is below 1. (A fit's `design_effect` would give 1 instead.)

# %% tags=["solution"]
worse_effect = None
### BEGIN SOLUTION
# Each level has its own ICC. The overall ICC of the three levels would answer another question.
usual = trial[trial["arm"] == "usual"]
usual = usual.assign(patients=usual[["better", "same", "worse"]].sum(axis=1))
worse_icc = iccpy.icc(usual, "worse", size="patients").estimate
worse_effect = 1 + (np.average(usual["patients"], weights=usual["patients"]) - 1) * worse_icc
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(worse_effect)
### BEGIN HIDDEN TESTS
hint = "Use the ICC of 'worse' against the rest, in this arm alone, and allow for unequal sizes."
answer_key.mark("worse_effect", worse_effect, tolerance=0.01, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 6: which comparison? (2 marks)
#
# Here are three questions from other studies. Choose the analysis that answers each.
#
# | Choice | Analysis |
# |---|---|
# | `"independent"` | a test that two ICCs are equal, for independent groups |
# | `"paired"` | a test that two ICCs are equal, for paired groups |
# | `"proportions"` | a test that two proportions are equal, allowing for clustering |
#
# Set `tests` to a list of your three choices, in order. A choice may occur more than once, and you earn the marks only if all three are right.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say("\n".join(f"1. {text}" for text in brief.questions))

# %% tags=["solution"]
tests = None
### BEGIN SOLUTION
reasons = {
    "pain and sleep": "paired",  # both ICCs come from the same clinics
    "leaflet": "proportions",  # the question is how many recover, and not how alike they are
    "rural": "independent",  # two ICCs, from different clinics
    "before and after": "paired",  # the same clinics twice
    "checklist": "independent",  # a share of the variation is an ICC, and the clinics differ
    "relapse": "proportions",  # the question is about a chance
}
tests = [reasons[words] for text in brief.questions for words in reasons if words in text]
### END SOLUTION

# %% tags=["check", "marks-2"]
# Check the form of your answer.
check_answered(tests, ["independent", "paired", "proportions"], count=3)
### BEGIN HIDDEN TESTS
hint = "Is the question about how many, or how alike? Do the two groups share their clinics?"
answer_key.mark("tests", tests, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 7: do the arms share an ICC? (1 mark)
#
# Test whether the ICC of *better* or *not better* is the same in your two arms. Use the likelihood-ratio test at the 5% level. `iccpy.compare` does it if you give it `method="lrt"`, and name the columns as you would for `iccpy.icc`.
#
# What has the test shown about the two true ICCs? Set `conclusion` to `"differ"`, `"equal"` or `"cannot tell"`.

# %% tags=["solution"]
conclusion = None
### BEGIN SOLUTION
counted = trial.assign(patients=trial[["better", "same", "worse"]].sum(axis=1))
comparison = iccpy.compare(counted, "better", size="patients", group="arm", method="lrt")
conclusion = "differ" if comparison.pvalue < 0.05 else "cannot tell"
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(conclusion, ["differ", "equal", "cannot tell"])
### BEGIN HIDDEN TESTS
slips = {"equal": "No test can show that two ICCs are equal. Look at each arm's interval."}
hint = "Compare the ICCs of 'better' against the rest, and read the p-value."
answer_key.mark("conclusion", conclusion, hint=hint, slips=slips)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 8: what is wrong with these analyses? (2 marks)
#
# Three other trials wanted the same ICC as you did in exercise 2. In all of them, patients of one clinic are somewhat alike.
#
# Will each estimate tend to be `"too high"` or `"too low"`, or is it `"sound"`? Set `verdicts` to a list of your three answers, in order. An answer may occur more than once, and you earn the marks only if all three are right. If in doubt, try the same thing on your own data.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say("\n".join(f"1. {text}" for text in brief.drafts))

# %% tags=["solution"]
verdicts = None
### BEGIN SOLUTION
reasons = {
    "suspicious": "too low",  # the clinics that differ most have been removed
    "We coded": "sound",  # a correlation does not change when 0 and 1 change places
    "as one group": "too high",  # the treatment's effect is counted as variation between clinics
    "four similar regions": "too low",  # unrelated clinics are merged into one cluster
    "entered twice": "too high",  # every record now has a perfect match in its clinic
    "within each arm": "sound",  # each arm keeps its own proportion
}
verdicts = [reasons[words] for text in brief.drafts for words in reasons if words in text]
### END SOLUTION

# %% tags=["check", "marks-2"]
# Check the form of your answer.
check_answered(verdicts, ["too high", "too low", "sound"], count=3)
### BEGIN HIDDEN TESTS
hint = "Does the step make the clusters look more different from each other, or less?"
answer_key.mark("verdicts", verdicts, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 9: answer a referee (4 marks)
#
# A referee writes: *"With so many patients, a plain chi-squared test would do. And the authors should state whether the ICC is the same in both arms."*
#
# Reply in at most 200 words, in the text cell below.
#
# | One mark for | Your reply |
# |---|---|
# | the effect | gives the difference between the arms with a 95% interval, and says what it means |
# | the test | explains why many patients do not make the plain test valid, with a number |
# | the interval | gives each arm's ICC with an interval, and says why the interval's method suits these data |
# | the comparison | says what exercise 7 has shown, and what it has not |

# %% [markdown] tags=["solution", "marks-4"]
# <details><summary>Worked solution</summary>
#
# The key, in the last cell, has this student's numbers. Give the mark for sound reasoning from a wrong earlier answer.
#
# - **The effect.** The key's difference, plus or minus its margin, read as a change in the share of patients who get better. The interval of `iccpy.compare_proportions` is also right. It estimates each arm's ICC and uses the t distribution, so it may be wider or narrower.
# - **The test.** Clinics were randomised, and their patients are correlated. The plain test understates the variance by the design effect, which grows with the size of a clinic. A design effect or a false-alarm rate must be quoted. The key's design effects use the ICC of exercise 3; those from the estimated ICCs are also right.
# - **The interval.** The key has each arm's `robust` interval. Accept `robust`, because it needs no model for the counts, or `profile`, if the beta-binomial model is named as an assumption. No mark for a method without a reason.
# - **The comparison.** After `differ`: one pooled ICC describes neither arm well, so both should be reported. After `cannot tell`: the ICCs have not been shown to be equal, and the intervals say how far apart they could be.
#
# </details>

# %% [markdown]
# ## Before you hand in
#
# Restart the kernel and run every cell. Make sure that every check says *Answered*, and that the student number printed under *Your data* is yours.

# %% tags=["key"]
# Nothing to do here: in the teacher's copy, this cell prints the key.
### BEGIN HIDDEN TESTS
print(answer_key)
### END HIDDEN TESTS
