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
# # Assignment 3: a reliability study in an untidy file
#
# Three physiotherapists, A, B and C, each measured the grip strength of the same patients. Their results reach you as a file that nobody has checked. **Can the clinic rely on this measurement?**
#
# **You need** lessons [9](09_raters.ipynb) and [11](11_reading_and_reporting.ipynb), and a little pandas. Allow two hours. There are 15 marks, 5 of them for a short written answer.
#
# You may use `iccpy` and any other library. In each answer cell, replace `None` with your answer or the code that computes it, and delete the line that begins with `raise`. Do not round, unless the answer must be a whole number.
#
# The check below each answer tells you only whether it is the right *kind* of answer, such as a number or a list of three choices. You learn whether it is correct after marking.

# %%
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import iccpy
from iccpy import coursework, lesson
from iccpy.coursework import check_answered

# %% [markdown]
# ## Your data
#
# The data are **simulated** from your student number, and so are the details of the questions. Use the variable `brief`, which holds those details, instead of retyping them: for example, `brief.true_sd`. Run `print(brief)` to see them all.
#
# Put your student number between the quotes, and run each cell in turn. It may contain letters. **With any other number, your answers will earn no automatic marks.**

# %% tags=["parameters"]
student_number = "12345"

# %% tags=["given", "hide-input"]
# The simulation. You do not need to read it.
USES = [
    "These same three will measure every patient. The mean of their readings will be used only "
    "to rank the patients.",
    "Whichever physiotherapist is on duty will measure a patient once. A reading under 27 kg "
    "leads to treatment.",
    "Any three physiotherapists who are on duty will each measure a patient. A mean under 27 kg "
    "leads to treatment.",
    "One physiotherapist will measure every patient once. The readings will be used only to rank "
    "the patients.",
]
READERS = [
    "A, B and C were picked at random from a region's staff, and the paper is about all of them.",
    "A, B and C are the clinic's only physiotherapists, and the paper is about that clinic alone.",
]
VISITS = ["a different physiotherapist at each visit", "the same physiotherapist at both visits"]
DRAFTS = [
    "We kept only the patients whose mean reading was between 27 and 33 kg.",
    "One physiotherapist read 4 kg above the other. We report Pearson's correlation between them.",
    "We converted every reading from kilograms to pounds before finding ICC(2,1).",
    "To enlarge the sample, we added ten weightlifters, measured with the same care.",
    "The physiotherapists measured each patient months apart, while some recovered and others "
    "declined.",
    "We report Cronbach's alpha for the three physiotherapists.",
    "Each patient met the physiotherapists in a random order, and none saw another's reading.",
    "Each physiotherapist could see the readings already taken, and was swayed by them.",
]


def draw_file(student_number):
    """The text of one student's file."""
    rng = coursework.student_rng(student_number)
    n = rng.randint(24, 33)
    strength = rng.permutation(np.linspace(19, 42, n)) + rng.uniform(-2, 2, n)
    shifts = rng.permutation([-1, 0, 1]) * rng.uniform(1.8, 3)
    grip = strength[:, None] + shifts + rng.normal(0, rng.uniform(1.3, 2), (n, 3))
    has, row, column = rng.permutation(6) < 3, rng.permutation(n), rng.permutation(3)
    grip[:, column[0]] *= 2.2 if has[0] else 1
    cells = np.char.mod("%.1f", grip).astype(object)
    if has[1]:
        cells[row[0], column[1]] = cells[row[0], column[1]].replace(".", "")
    if has[2]:
        cells[row[1:3], column[1:]] = "-99"
    if has[3]:
        cells[row[3:6], column[2]] += " kg"
    rows = [[f"P{i + 1:02}", *cells[i]] for i in range(n)]
    if has[4]:
        rows += [rows[i] for i in row[6:8]]
    if has[5]:
        rows.append(["Mean", *np.char.mod("%.1f", grip.mean(axis=0))])
    text = "\n".join(",".join(fields) for fields in [["patient", "A", "B", "C"], *rows])
    if rng.randint(2):
        text = text.replace(",", ";").replace(".", ",")
    return f"Grip strength study (simulated)\n\n{text}\n"


def draw_brief(student_number):
    """The details of one student's questions."""
    rng = coursework.student_rng(student_number, 1)
    return SimpleNamespace(
        use=USES[rng.randint(4)],
        readers=READERS[rng.randint(2)],
        visits=VISITS[rng.randint(2)],
        true_sd=rng.randint(25, 41) / 10,
        drafts=[DRAFTS[i] for i in rng.permutation(len(DRAFTS))[:3]],
    )


folder = tempfile.TemporaryDirectory()
file = Path(folder.name, "grip.csv")
file.write_text(draw_file(student_number))
brief = draw_brief(student_number)

# %% [markdown]
# The variable `file` holds the path of your file. Here is all of it.

# %% tags=["given"]
if str(student_number) == "12345":
    print("12345 is only an example: put your own student number above.")
print(f"Student {student_number}\n\n{file.read_text()}")


# %% tags=["key"]
# Nothing to do here: in the teacher's copy, this cell prepares the marking.
### BEGIN HIDDEN TESTS
def key_cleaned(text):
    """The readings that a file should give, and its faults."""
    if ";" in text:
        text = text.replace(",", ".").replace(";", ",")
    lines = [line for line in text.splitlines() if line.startswith("P")]
    kept = [line.replace(" kg", "") for line in dict.fromkeys(lines) if "-99" not in line]
    values = np.array([line.split(",")[1:] for line in kept], dtype=float)
    in_pounds = np.median(values, axis=0) > 50
    values[:, in_pounds] /= 2.2
    present = {
        "decimal point": values.max() > 80,
        "missing code": "-99" in text,
        "pounds": in_pounds.any(),
        "repeated rows": len(set(lines)) < len(lines),
        "summary row": "Mean" in text,
        "text in numbers": " kg" in text,
    }
    table = pd.DataFrame(np.where(values > 80, values / 10, values), columns=["A", "B", "C"])
    return table, [fault for fault in present if present[fault]]


def key_figures(table, form):
    """The answers that follow from a table and a form: the right ones, or the student's."""
    brief, table = draw_brief(student_number), table[["A", "B", "C"]].astype(float)
    fit = iccpy.rater_icc(table, list(table))
    interval = fit.confidence_interval(method=["robust", "fixed"][READERS.index(brief.readers)])
    # The error's variance with, and without, the differences between the physiotherapists.
    errors = [table.var(axis=1).mean(), (table - table.mean()).var(axis=1).mean()]
    errors[1] *= len(table) / (len(table) - 1)
    return {
        "estimate": iccpy.rater_icc(table, list(table), form=form).estimate,
        "lower": interval.low,
        "change": 1.96 * np.sqrt(2 * errors[VISITS.index(brief.visits)]),
        "new_icc": brief.true_sd**2 / (brief.true_sd**2 + errors[0]),
        "patients": len(table),
        "ICC(2,1)": fit.estimate,
        "upper limit": interval.high,
        "SEM for agreement": np.sqrt(errors[0]),
    }


def key_followed(name):
    """The answer that follows from the student's own table and, for the estimate, own form."""
    return lambda: key_figures(clean, form if name == "estimate" else "agreement")[name]


def key_for(text, brief):
    table, faults = key_cleaned(text)
    form = ["ICC(3,k)", "ICC(2,1)", "ICC(2,k)", "ICC(3,1)"][USES.index(brief.use)]
    high, low = "too high", "too low"
    verdicts = [low, high, "sound", high, low, high, "sound", high]
    answers = {"faults": faults, "form": form, **key_figures(table, form)}
    answers["raters"] = ["random", "fixed"][READERS.index(brief.readers)]
    answers["verdicts"] = [verdicts[DRAFTS.index(draft)] for draft in brief.drafts]
    return coursework.Key(student_number, answers), table


answer_key, key_table = key_for(draw_file(student_number), draw_brief(student_number))
### END HIDDEN TESTS

# %% [markdown]
# ## Exercises
#
# The study's protocol says:
#
# - Each physiotherapist measures each patient once, in kilograms. No patient here can grip more than 60 kg.
# - The instrument can also show pounds, at 2.2 to the kilogram.
# - A value whose meaning is clear is corrected. A patient who lacks any reading is left out.
#
# ICC stands for intraclass correlation. A mistake in cleaning the file (exercise 2) or in choosing the ICC (exercise 3) costs marks only once: later answers that follow correctly from it still earn theirs.
#
# ### Exercise 1: what is wrong with the file? (1 mark)
#
# Your file has exactly three of these faults. Its title line is not a fault. Nor is it a fault if semicolons separate the columns and commas mark the decimals (31,5 for 31.5), as is usual in much of Europe.
#
# | Choice | Fault |
# |---|---|
# | `"decimal point"` | a reading has lost its decimal mark |
# | `"missing code"` | a number stands for a reading that was not taken |
# | `"pounds"` | one physiotherapist used the wrong unit |
# | `"repeated rows"` | a patient was entered twice |
# | `"summary row"` | a row is not a patient |
# | `"text in numbers"` | a reading has letters beside it |
#
# Set `faults` to a list of the three, in any order.

# %% tags=["solution"]
faults = None
### BEGIN SOLUTION
raw = pd.read_csv(file, skiprows=2, sep=";" if ";" in file.read_text() else ",", dtype=str)
typed = raw.set_index("patient")
numbers = typed.replace({",": ".", " kg": ""}, regex=True).astype(float)
is_pounds = numbers.median() > 1.5 * numbers.median().min()
signs = {
    "decimal point": (numbers > 3 * numbers.median()).any(axis=None),
    "missing code": (numbers < 0).any(axis=None),
    "pounds": is_pounds.any(),
    "repeated rows": typed.index.has_duplicates,
    "summary row": not typed.index.str.startswith("P").all(),
    "text in numbers": typed.stack().str.contains("kg").any(),
}
faults = [fault for fault, seen in signs.items() if seen]
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
choices = ["decimal point", "missing code", "pounds", "repeated rows", "summary row"]
check_answered(faults, [*choices, "text in numbers"], count=3)
### BEGIN HIDDEN TESTS
hint = "Look at each column's smallest, median and largest value, and at the patients' labels."
answer_key.mark("faults", sorted(fault.strip().lower() for fault in faults), hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 2: clean it (2 marks)
#
# Follow the protocol. Set `clean` to a DataFrame with a row for each patient, and the readings in kilograms in the columns `A`, `B` and `C`.
#
# Do the cleaning in code. Changes made to the file by hand would be lost, because it is written afresh each time the notebook runs. You may start from `iccpy.read_table(file)` or from `pd.read_csv`. Neither knows the protocol, so look at what you get.

# %% tags=["solution"]
clean = None
### BEGIN SOLUTION
clean = numbers[numbers.index.str.startswith("P") & ~numbers.index.duplicated()]
clean = clean[(clean > 0).all(axis=1)] / np.where(is_pounds, 2.2, 1)
clean = clean.mask(clean > 60, clean / 10)
### END SOLUTION

# %% tags=["check", "marks-2"]
# Check the form of your answer.
assert isinstance(clean, pd.DataFrame), "No table yet: set clean to a DataFrame."
assert {"A", "B", "C"} <= set(clean), "The table needs the columns A, B and C."
as_numbers = clean[["A", "B", "C"]].apply(pd.to_numeric, errors="coerce")
assert as_numbers.notna().all(axis=None), "Some readings are blank, or are not numbers."
check_answered(len(clean))
### BEGIN HIDDEN TESTS
hint = "That is your number of rows. Keep each patient with three readings, once, and no other row."
answer_key.mark("patients", len(clean), hint=hint)
key_gaps = np.sort(as_numbers.to_numpy(float), axis=0) - np.sort(key_table, axis=0)
assert np.abs(key_gaps).max() < 0.15, "The rows are right, but a reading is not. Is each in kg?"
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 3: which ICC? (1 mark)
#
# The right form of ICC depends on how the measurement will be used. Set `form` to the one that suits the clinic's plan: `"ICC(1,1)"`, `"ICC(2,1)"`, `"ICC(3,1)"`, `"ICC(1,k)"`, `"ICC(2,k)"` or `"ICC(3,k)"`.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(f"**The clinic's plan.** {brief.use}")

# %% tags=["solution"]
form = None
### BEGIN SOLUTION
# A shift between raters matters against a fixed threshold, but cannot change a shared ranking.
model = 3 if "rank" in brief.use else 2
form = f"ICC({model},{'k' if 'mean' in brief.use else 1})"
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(form, ["ICC(1,1)", "ICC(2,1)", "ICC(3,1)", "ICC(1,k)", "ICC(2,k)", "ICC(3,k)"])
### BEGIN HIDDEN TESTS
hint = "Would it matter if one rater always read higher? Is one reading used, or a mean?"
answer_key.mark("form", form, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 4: its value (1 mark)
#
# Set `estimate` to that ICC, for your clean table.

# %% tags=["solution"]
estimate = None
### BEGIN SOLUTION
estimate = iccpy.rater_icc(clean, ["A", "B", "C"], form=form).estimate
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(estimate)
### BEGIN HIDDEN TESTS
hint = "Use the table of exercise 2 and the form of exercise 3."
followed = key_followed("estimate")
answer_key.mark("estimate", estimate, tolerance=0.001, hint=hint, follow_through=followed)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 5: which interval? (1 mark)
#
# Whatever the clinic's plan, a paper on this study will report ICC(2,1). Its interval depends on whom the result is meant to describe.
#
# Decide whether the raters are fixed or random, and tell `iccpy.rater_icc` with its argument `fixed_raters`. Set `lower` to the lower limit of the 95% interval that it then gives by default (not the textbook interval).

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(f"**The paper.** {brief.readers}")

# %% tags=["solution"]
lower = None
### BEGIN SOLUTION
# Three raters say little about raters in general, so the interval for a sample is much wider.
are_fixed = "only" in brief.readers
agreement = iccpy.rater_icc(clean, ["A", "B", "C"], form="ICC(2,1)", fixed_raters=are_fixed)
lower = agreement.confidence_interval().low
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(lower)
### BEGIN HIDDEN TESTS
hint = "Use ICC(2,1). Are the three a sample of raters, or the only ones who matter?"
answer_key.mark("lower", lower, tolerance=0.003, hint=hint, follow_through=key_followed("lower"))
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 6: has the patient changed? (1 mark)
#
# A patient is measured once, and once more a month later. Set `change` to the minimal detectable change, in kilograms: the size of difference that measurement error alone exceeds only 5% of the time.
#
# Estimate it from your clean table. Think about which errors affect the difference between this patient's two readings.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(f"The patient sees **{brief.visits}**.")

# %% tags=["solution"]
change = None
### BEGIN SOLUTION
# One rater's shift cancels in a difference. The shifts of two different raters do not.
error_form = "consistency" if "same" in brief.visits else "agreement"
change = 1.96 * np.sqrt(2) * iccpy.rater_icc(clean, ["A", "B", "C"], form=error_form).sem
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(change)
### BEGIN HIDDEN TESTS
hint = "Does a physiotherapist's habit of reading high cancel out between these two readings?"
answer_key.mark("change", change, tolerance=0.05, hint=hint, follow_through=key_followed("change"))
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 7: other patients (1 mark)
#
# A care home will use the same method, with the same errors of measurement, but its residents are more alike than your patients. Set `new_icc` to the ICC(2,1) that it should expect.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say(
    "The residents' true strengths, without any error of measurement, have a standard deviation "
    f"of **{brief.true_sd} kg**."
)

# %% tags=["solution"]
new_icc = None
### BEGIN SOLUTION
error_variance = iccpy.rater_icc(clean, ["A", "B", "C"], form="agreement").sem ** 2
new_icc = 1 / (1 + error_variance / brief.true_sd**2)
### END SOLUTION

# %% tags=["check"]
# Check the form of your answer.
check_answered(new_icc)
### BEGIN HIDDEN TESTS
hint = "Replace the variance between patients. Keep those of the raters and of the error."
followed = key_followed("new_icc")
answer_key.mark("new_icc", new_icc, tolerance=0.005, hint=hint, follow_through=followed)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 8: what is wrong with these analyses? (2 marks)
#
# Three other studies each wanted to know how well single readings by different physiotherapists agree, in ordinary patients like yours.
#
# Will each figure tend to be `"too high"` or `"too low"`, or is it `"sound"`? Set `verdicts` to a list of your three answers, in order. An answer may occur more than once, and you earn the marks only if all three are right.

# %% tags=["given", "hide-input"]
# Run this cell to see your own version of the question.
lesson.say("\n".join(f"1. {text}" for text in brief.drafts))

# %% tags=["solution"]
verdicts = None
### BEGIN SOLUTION
reasons = {
    "kept only": "too low",  # less variance between patients, with the same error
    "Pearson": "too high",  # a correlation ignores the shift of 4 kg
    "to pounds": "sound",  # an ICC has no unit
    "weightlifters": "too high",  # more variance between patients, with the same error
    "months apart": "too low",  # real change is counted as error
    "Cronbach": "too high",  # alpha is for the mean of three, and ignores shifts
    "random order": "sound",  # this is good practice
    "swayed": "too high",  # the readings are not independent
}
verdicts = [reasons[words] for study in brief.drafts for words in reasons if words in study]
### END SOLUTION

# %% tags=["check", "marks-2"]
# Check the form of your answer.
check_answered(verdicts, ["too high", "too low", "sound"], count=3)
### BEGIN HIDDEN TESTS
hint = "What does each step do to the variance between patients, and to what counts as error?"
answer_key.mark("verdicts", verdicts, hint=hint)
### END HIDDEN TESTS

# %% [markdown]
# ### Exercise 9: write it up (5 marks)
#
# Write the paragraph for the paper of exercise 5, in at most 200 words, in the text cell below. Use your own words. The paragraph that an iccpy report writes cannot say what you did to the file, or why.
#
# | One mark for | Your paragraph |
# |---|---|
# | the data | gives the numbers of patients and raters, and every change that you made to the file |
# | the form | says in words what ICC(2,1) measures, and whether it is the form that the clinic's plan needs |
# | the interval | gives the estimate and its interval, and says why you treated the raters as fixed or random |
# | the error | gives the standard error of measurement or the detectable change, and what it means for a patient |
# | the conclusion | judges the reliability by the whole interval, and says for which patients it holds |

# %% [markdown] tags=["solution", "marks-5"]
# <details><summary>Worked solution</summary>
#
# The key, in the last cell, has this student's numbers. Give the mark for sound reasoning from a wrong earlier answer.
#
# - **The data.** The number of patients after cleaning, three raters, and what was done about each of the key's three faults. No mark if a patient was dropped in silence.
# - **The form.** The absolute agreement of one reading, so that a rater who reads high counts as error. If the key's form is another, the paragraph says that the clinic needs consistency, or the mean of three.
# - **The interval.** Both limits, with the reason: the raters are a sample (random), or the only ones who matter (fixed). The key's `raters` says which.
# - **The error.** A figure in kilograms, read correctly: for example, that a difference below the detectable change could be error alone.
# - **The conclusion.** A judgement that uses the lower limit, and not only a label for the estimate. The ICC would be lower in patients who are more alike, as exercise 7 shows.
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
