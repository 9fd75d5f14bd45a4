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
# # Assignment 1: planning a reading survey
#
# A pilot survey gave a reading test to some pupils in each of about two dozen schools. The main survey must estimate the mean score of the whole country. **How many schools must it visit, and how many pupils should it test in each?**
#
# **You need** [lesson 0](00_start_here.ipynb) for exercises 1 to 4. The rest also draw on lessons [1](01_family_intervals.ipynb), [3](03_variance_and_design.ipynb) and [8](08_real_data.ipynb). Allow two hours. There are 12 marks, 4 of them for a short written answer.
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
DRAFTS = [
    "We tested 60 pupils in each school. The ICC was only 0.03, which is 'poor' on the usual "
    "scale, so we treated the pupils as independent.",
    "We found the margin for independent pupils, and multiplied it by the design effect.",
    "We used the bootstrap. Each resample drew 80 whole schools from our 80, with replacement.",
    "We used the bootstrap. Each resample drew 1,600 pupils from our 1,600, with replacement.",
    "We tested 20 pupils in each of 80 schools. For the standard error, we divided the SD of the "
    "80 school means by the square root of 80.",
    "We tested 20 pupils in each of 80 schools. For the standard error, we divided the SD of the "
    "1,600 scores by the square root of 80.",
    "We tested from 2 to 200 pupils in a school. We took the design effect to be that of a survey "
    "with the mean number in every school.",
    "We tested one pupil in each of 400 schools, and treated the pupils as independent.",
    "We tested 20 pupils in each of 80 schools, and used a design effect of 1 + 79 times the ICC.",
]


def draw_survey(student_number):
    """One student's pilot survey, with a row for each pupil."""
    rng = coursework.student_rng(student_number)
    k = rng.randint(22, 29)
    effects = rng.permutation(stats.norm.ppf((np.arange(k) + 0.5) / k))
    if rng.randint(2):
        effects[:3] = rng.uniform(5.5, 6.5, 3)
    means = 100 + rng.uniform(5, 7) * rng.permutation(effects)
    errors = [rng.normal(0, 14, size) for size in rng.randint(5, 36, k)]
    scores = [mean + error - error.mean() for mean, error in zip(means, errors, strict=True)]
    school = np.repeat(np.arange(1, k + 1), [len(error) for error in errors])
    return pd.DataFrame({"school": school, "score": np.concatenate(scores).round(1)})


def draw_brief(student_number):
    """The details of one student's questions."""
    rng = coursework.student_rng(student_number, 1)
    return SimpleNamespace(
        old_size=rng.randint(6, 13),
        old_sd_of_means=rng.randint(65, 96) / 10,
        old_sd_within=rng.randint(120, 151) / 10,
        icc=rng.randint(10, 26) / 100,
        margin=rng.randint(10, 17) / 10,
        invited=5 * rng.randint(3, 7),
        school_cost=20 * rng.randint(20, 46),
        pupil_cost=rng.randint(4, 10),
        drafts=[DRAFTS[i] for i in rng.permutation(len(DRAFTS))[:3]],
    )


# %% tags=["given"]
survey, brief = draw_survey(student_number), draw_brief(student_number)
if str(student_number) == "12345":
    print("12345 is only an example: put your own student number above.")
print(f"Student {student_number}: {len(survey)} pupils in {survey['school'].nunique()} schools")
survey.head()


# %% tags=["key"]
# Nothing to do here: in the teacher's copy, this cell prepares the marking.
### BEGIN HIDDEN TESTS
def key_old_icc(size, sd_of_means, sd_within):
    return 1 - sd_within**2 / (sd_of_means**2 + sd_within**2 * (size - 1) / size)


def key_schools(icc, margin, tested):
    return int(np.ceil((1.96 * 15 / margin) ** 2 * (icc + (1 - icc) / tested)))


def key_for(table, brief):
    """The right answers, and the upper limit by each method."""
    fit, groups = iccpy.icc(table, "score", "school"), table.groupby("school")["score"]
    sizes = groups.size()
    method = "robust" if stats.skew(groups.mean()) > 0.5 else "exact"  # near 0, or above 1
    limits = {name: fit.confidence_interval(method=name) for name in ("exact", "robust")}
    small, large, right = "too small", "too large", "about right"
    verdicts = [small, large, right, small, right, large, small, right, large]
    tested = 0.8 * brief.invited
    effect_now, effect_proposed = (1 + (n - 1) * brief.icc for n in (tested, 2 * tested))
    answers = {
        "old_icc": key_old_icc(brief.old_size, brief.old_sd_of_means, brief.old_sd_within),
        "widening": np.sqrt(1 + (sizes @ sizes / sizes.sum() - 1) * fit.estimate),
        "schools": key_schools(brief.icc, brief.margin, tested),
        "verdicts": [verdicts[DRAFTS.index(draft)] for draft in brief.drafts],
        "method": method,
        "safe_icc": limits[method].high,
        "pupils": np.sqrt(brief.school_cost / brief.pupil_cost * (1 / brief.icc - 1)),
        "pilot's ICC": fit.estimate,
        "lower limit": limits[method].low,
        "planning ICC": brief.icc,
        "planned margin": brief.margin,
        "proposal multiplies the margin by": np.sqrt(effect_proposed / effect_now),
    }
    return coursework.Key(student_number, answers), limits


answer_key, key_limits = key_for(draw_survey(student_number), draw_brief(student_number))
assert round(key_old_icc(10, 6, 12), 3) == 0.130 and key_schools(0.2, 2, 8) == 65
### END HIDDEN TESTS

# %% [markdown]
# ## Exercises
#
# Throughout, the score of pupil $j$ in school $i$ is a school effect plus the pupil's own error:
#
# $$
# y_{ij} = \mu + b_i + e_{ij}, \qquad \rho = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2}.
# $$
#
# Here $\mu$ is the country's mean score. The school effect $b_i$ has the variance $\sigma_b^2$, and the error $e_{ij}$ has the variance $\sigma_w^2$. The intraclass correlation (ICC), $\rho$, is the share of the total variance that lies between schools.
#
# A *margin of error* is half the width of a 95% confidence interval: 1.96 standard errors.
#
# ### Exercise 1: an ICC that was never reported (1 mark)
#
# The report of an older survey gives two standard deviations (SDs), but no ICC and no data. Set `old_icc` to the ICC that they imply.
#
# To test your method: with 10 pupils in each school, an SD of 6 for the school means and an SD of 12 within schools, the ICC is 0.130.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(
    f"It tested **{brief.old_size}** pupils in every school. The SD of the school means was "
    f"**{brief.old_sd_of_means}**, and the SD of pupils within a school was "
    f"**{brief.old_sd_within}**."
)

# %% tags=["solution"]
old_icc = None
### BEGIN SOLUTION
# A school's mean varies with the school's effect, and also with the mean of its pupils' errors.
within = brief.old_sd_within**2
between = brief.old_sd_of_means**2 - within / brief.old_size
old_icc = between / (between + within)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(old_icc)
### BEGIN HIDDEN TESTS
hint = "School means would vary even if all schools were alike. Take that part away first."
answer_key.mark("old_icc", old_icc, tolerance=0.002, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 2: a margin that is too small (1 mark)
#
# A newspaper prints the mean of all the scores in your pilot, `survey`. Its margin of error treats the pupils as independent.
#
# Set `widening` to the number by which that margin should be multiplied. Estimate the pilot's ICC by the analysis of variance (ANOVA), and allow for the numbers of pupils that its schools actually have.

# %% tags=["solution"]
widening = None
### BEGIN SOLUTION
pilot = iccpy.icc(survey, "score", "school")
school_sizes = survey.groupby("school").size()
widening = np.sqrt(iccpy.design.design_effect(pilot.estimate, school_sizes))
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(widening)
### BEGIN HIDDEN TESTS
hint = "Allow for the unequal sizes: a large school counts for more than a small one."
slips = {answer_key.answers["widening"] ** 2: "That multiplies the variance, and not the margin."}
answer_key.mark("widening", widening, tolerance=0.01, hint=hint, slips=slips)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 3: how many schools? (1 mark)
#
# The main survey will invite the same number of pupils in every school. Assume that exactly one in five of them is absent, and that the SD of all pupils' scores is 15.
#
# Set `schools` to the smallest whole number of schools that meets the margin of error below.
#
# To test your method: with an ICC of 0.2, a margin of 2 points, and 10 pupils invited in each school, the survey needs 65 schools.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(
    f"The organisers plan for an ICC of **{brief.icc}**, want a margin of at most "
    f"**{brief.margin}** points, and will invite **{brief.invited}** pupils in each school."
)

# %% tags=["solution"]
schools = None
### BEGIN SOLUTION
present = brief.invited * 4 / 5
independent_pupils = (1.96 * 15 / brief.margin) ** 2
schools = np.ceil(independent_pupils * (1 + (present - 1) * brief.icc) / present)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(schools)
### BEGIN HIDDEN TESTS
hint = "Use the pupils who are tested, in the design effect too. Round up, and only at the end."
answer_key.mark("schools", schools, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 4: what is wrong with these analyses? (2 marks)
#
# Three other surveys explain how they found the margin of error of their mean score. In all of them, pupils of one school are somewhat alike.
#
# A survey may mention the *bootstrap*. That method draws many new samples, called *resamples*, at random from the data. Its standard error is the SD of the resamples' mean scores.
#
# Is each margin `"too small"`, `"too large"` or `"about right"`? Set `verdicts` to a list of your three answers, in order. An answer may occur more than once, and you earn the marks only if all three are right.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say("\n".join(f"1. {text}" for text in brief.drafts))

# %% tags=["solution"]
verdicts = None
### BEGIN SOLUTION
reasons = {
    "only 0.03": "too small",  # the design effect is 1 + 59 * 0.03, nearly 3
    "multiplied it": "too large",  # the margin grows by the square root of the design effect
    "whole schools": "about right",  # schools are the independent units
    "drew 1,600": "too small",  # resampling pupils treats them as independent
    "80 school means": "about right",  # the means are 80 independent values
    "1,600 scores": "too large",  # this counts 20 pupils as one, as if the ICC were 1
    "2 to 200": "too small",  # unequal sizes raise the design effect
    "one pupil": "about right",  # no two pupils share a school
    "1 + 79": "too large",  # the design effect takes the size of a school, and not their number
}
verdicts = [reasons[words] for draft in brief.drafts for words in reasons if words in draft]
### END SOLUTION

# %% tags=["check", "marks-2"]
# Check the form of your answer.
check_answered(verdicts, ["too small", "too large", "about right"], count=3)
### BEGIN HIDDEN TESTS
hint = "Ask how many independent values each method assumes, and how many there really are."
answer_key.mark("verdicts", verdicts, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 5: which interval? (1 mark)
#
# The organisers want a confidence interval for the pilot's ICC. Their rules require the `exact` interval, because it is a published method, unless the data clearly break its assumptions. In that case they will accept iccpy's own `robust` interval.
#
# Plot your pilot's scores by school. Then set `method` to `"exact"` or `"robust"`. Keep the plot: you will give your reason in exercise 8.

# %% tags=["solution"]
method = None
### BEGIN SOLUTION
# iccpy.plot.clusters draws the schools. A few far from all the rest are not normal effects.
means = survey.groupby("school")["score"].mean().sort_values().to_numpy()
method = "robust" if np.diff(means).max() > 2 * means[:-3].std() else "exact"
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(method, ["exact", "robust"])
### BEGIN HIDDEN TESTS
slips = {
    "exact": "A few schools lie far from the rest. What does the exact interval assume?",
    "robust": "The school means look normal, and the robust interval is not a published method.",
}
answer_key.mark("method", method, slips=slips)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 6: a cautious value (1 mark)
#
# The pilot's ICC is uncertain, and the organisers would rather visit too many schools than too few.
#
# Find the 95% interval by the method that you chose. Set `safe_icc` to the value in it that they should plan for.

# %% tags=["solution"]
safe_icc = None
### BEGIN SOLUTION
# The higher the ICC, the more schools are needed.
safe_icc = iccpy.icc(survey, "score", "school").confidence_interval(method=method).high
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(safe_icc)
### BEGIN HIDDEN TESTS
answer_key.mark(
    "safe_icc",
    safe_icc,
    tolerance=0.002,
    hint="Use the method of exercise 5. Which end of its interval asks for more schools?",
    follow_through=lambda: key_limits[method.strip().lower()].high,
)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 7: spending a budget (1 mark)
#
# Now suppose that the budget is fixed, and that nobody is absent. Testing more pupils in each school leaves money for fewer schools.
#
# Set `pupils` to the number per school that gives the **mean score** its smallest margin of error. Try each number in turn, or use calculus; an answer within 1 of the best earns the mark.
#
# Choose any budget, and do not round the number of schools that it pays for. The answer is then the same for every budget.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(
    f"It costs **{brief.school_cost}** to visit a school, and **{brief.pupil_cost}** more for each "
    f"pupil tested. Plan for an ICC of **{brief.icc}**."
)

# %% tags=["solution"]
pupils = None
### BEGIN SOLUTION
tried = np.arange(1, 200)
affordable = 100_000 / (brief.school_cost + brief.pupil_cost * tried)
variance_of_mean = (1 + (tried - 1) * brief.icc) / (affordable * tried)
pupils = tried[variance_of_mean.argmin()]
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(pupils)
### BEGIN HIDDEN TESTS
hint = "Minimise the variance of the mean score. (best_for_budget minimises that of the ICC.)"
answer_key.mark("pupils", pupils, tolerance=1, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 8: advise the organisers (4 marks)
#
# The chair of the survey has never studied statistics, and writes: *"Visits are expensive. Why not halve the number of schools, and test twice as many pupils in each? And can we trust the ICC that we planned for?"*
#
# Reply in at most 200 words, in the text cell below.
#
# | One mark for | Your reply |
# |---|---|
# | the result | gives the pilot's ICC and its interval, and says in plain words what it means |
# | the method | says what your plot showed, and why that decided the interval |
# | the proposal | says what the chair's proposal would do to the margin of exercise 3, with a number and a reason |
# | the risk | compares the ICC of exercise 3 with your interval, and gives advice that follows |

# %% [markdown] tags=["solution", "marks-4"]
# <details><summary>Worked solution</summary>
#
# The key, in the last cell, has this student's numbers. Give the mark for sound reasoning from a wrong earlier answer.
#
# - **The result.** The ICC and both limits, read as the share of the variation in scores that lies between schools, or as how alike two pupils of one school are. No mark for a label such as "poor".
# - **The method.** If the key says `robust`: three schools lie far above the rest, and the exact interval assumes normal school effects. If it says `exact`: the means show no outlier or skew, so the published interval will do.
# - **The proposal.** With $n$ pupils tested now, the margin grows by the factor $\sqrt{[1 + (2n-1)\rho]/[1 + (n-1)\rho]}$, which the key gives. More pupils of the same school partly repeat what is known already.
# - **The risk.** If the upper limit is above the planning ICC, the survey may miss its margin. Any advice that follows will do: more schools, a larger pilot, or accepting the risk knowingly. If the whole interval is below the planning ICC, the plan is already cautious.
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
