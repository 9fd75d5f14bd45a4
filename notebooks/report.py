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

# %% [markdown] tags=["notebook-only"]
# # A report on your own data
#
# This notebook is the template behind `iccpy report`, which runs it and saves it without the
# code, as one page or as a Word file:
#
# ```sh
# iccpy report study.csv --outcome height --cluster family -o report.html
# ```
#
# You can also fill in the parameters below and run every cell, or pass them to papermill:
#
# ```sh
# papermill report.ipynb out.ipynb -r file study.csv -r outcome height -r cluster family
# ```
#
# With no `file`, it reports on an example: the 58 school classes of the solar protection trial,
# in two arms. `iccpy report --help` lists the choices for each parameter.

# %%
from iccpy import report

# %% tags=["parameters"]
# Parameters. None leaves the choice to iccpy.

# Data and columns
file = None  # the data file; in a notebook, also a DataFrame
outcome = None  # the column of what was measured or, with size, counted
cluster = None  # the column that names each row's family, class or clinic
size = None  # the column of cluster sizes, if each row is a cluster
counts = None  # in place of outcome: the columns that count the members at each level (a list)
members = None  # in place of outcome: members or raters side by side; with repeats, A=a1,a2 B=b1,b2 (a list)
group = None  # the column of groups to pool and compare, such as a trial's arms
paired = None  # true if the groups were measured on the same subjects, such as two devices
by = None  # a column that splits the rows, for a report on each value
by_value = None  # use only the rows that have this value in the column by

# Raters or retests
subject = None  # the column or columns that name who was rated, such as patient and eye
rater = None  # the column that names each row's rater, device or occasion
form = None  # agreement (the default), consistency or one-way; or a name such as ICC(3,1)
average = None  # give the reliability of the raters' mean, and not of one rating
fixed_raters = None  # true if only these raters matter, as in a retest; false if they are a sample
raters_in_rows = None  # each row is a rater, and the columns in members are the subjects

# Covariates and levels
covariates = None  # the columns to adjust for (a list)
within = None  # the columns of the levels above the cluster, outermost first (a list)
scale = None  # latent, for a binary outcome's ICC in a logistic model

# Methods
kind = None  # continuous, ordinal, binary or categorical; inferred by default
method = "anova"  # the estimator: anova by default, or REML for a design that has no ANOVA
interval = None  # the confidence interval: auto by default; textbook is what other software prints
null_icc = None  # also test whether the ICC is above this value, such as 0.75
comparison = None  # the test that the groups' ICCs are equal; auto by default
pooling = None  # inverse-variance, to weight the groups by that rule
confidence_level = 0.95  # 0.95 by default; it also sets the level of the tests
seed = 0  # for the methods that draw random numbers; 0 by default
title = None  # the report's heading

# Reading a file that leaves these in doubt
encoding = None  # such as cp1250
separator = None  # between fields: a character, tab or space
decimal = None  # the decimal mark: . or ,
thousands = None  # the mark between thousands; '' for none
header_row = None  # the line that holds the column names, counting from 1
header = None  # false if the columns have no names; they are then called 1, 2 and so on
sheet = None  # a workbook's sheet: its name, or its position from 1
missing = None  # further codes for a missing value (a list)
text = None  # the columns to keep as typed, though they look like numbers (a list)
fill_down = None  # the columns whose labels are written once for each block of rows (a list)
keep_rows = None  # the lines that are data, whatever they look like: 18, 20-22 or all (a list)
skip_rows = None  # the lines that are not data (a list)
as_is = None  # take every row as data, and every label as typed: judge no row and merge no label

# %% [markdown] tags=["notebook-only"]
# The next cell checks the parameters, reads the file and estimates the ICC. Afterwards
# `study.table` is the data and `study.fit` is the result, for cells of your own.
# `report.show` writes a section to suit the study's design; delete or reorder them as you like.

# %%
study = report.from_notebook(globals())
report.show(study, "heading")

# %% [markdown]
# ## The answer

# %%
report.show(study, "answer")

# %% [markdown]
# ## A methods paragraph
#
# Paste this into a manuscript, with your own words for the names of the columns.

# %%
report.show(study, "paragraph")

# %% [markdown]
# ## What was read

# %%
report.show(study, "data")

# %%
report.show(study, "details")

# %% [markdown]
# ## Does the method matter?
#
# There are several ways to estimate an ICC and to calculate its confidence interval.

# %%
report.show(study, "methods")

# %% [markdown]
# ## Checks of the assumptions
#
# These are rules of thumb. They can find trouble, but cannot prove that there is none.

# %%
report.show(study, "checks")

# %%
report.show(study, "plan")

# %% [markdown]
# ## How this report was made
#
# The same file, parameters, seed and versions give the same report. The SHA-256 checksum changes if
# even one character of the file does.

# %%
report.show(study, "provenance")
