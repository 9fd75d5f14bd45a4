# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["notebook-only"]
# # A report on your own data
#
# This notebook is the template behind `iccpy report`, which runs it and saves it as one page
# without the code:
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
from iccpy._report import checks, figures, planning, record, sensitivity, summary
from iccpy._report.analysis import Analysis
from iccpy._report.settings import Settings

# %% tags=["parameters"]
# Parameters. None leaves the choice to iccpy.
file = None  # a CSV, TSV, .xlsx, Stata or SPSS file
outcome = None  # the column of what was measured or, with size, counted
cluster = None  # the column that names each row's family, class or clinic
size = None  # the column of cluster sizes, if each row is a cluster
counts = None  # in place of outcome: a list of columns that count the members at each level
members = None  # in place of outcome: a list of columns with a cluster's members side by side
group = None  # the column of groups to pool and compare, such as a trial's arms
by = None  # a column that selects rows
by_value = None  # the value that it must have

kind = None  # "continuous", "binary" or "categorical"
method = "anova"  # the estimator
interval = None  # the kind of confidence interval
pooling = None  # or "inverse-variance"
comparison = None  # the test of equal ICCs
confidence_level = 0.95
seed = 0
title = None  # the heading of the saved page

encoding = None  # this and the rest are for a file that leaves them in doubt
separator = None
decimal = None
thousands = None
header_row = None
sheet = None
missing = None  # a list of further spellings of a missing value
text = None  # a list of columns to keep as typed

# %% [markdown] tags=["notebook-only"]
# The next cell checks the parameters, reads the file and estimates the ICC. Afterwards
# `study.table` is the data and `study.fit` is the result of `iccpy.icc`, for cells of your own.

# %%
study = Analysis(Settings.from_notebook(globals()))
summary.heading(study)

# %% [markdown]
# ## The answer

# %%
summary.answer(study)

# %% [markdown]
# A *cluster* is a set of *members* that belong together, such as the children of a family or the
# patients of a clinic. An ICC of 0 means that members of one cluster are no more alike than any
# others, and an ICC of 1 that they are identical. This is the one-way ICC, known as ICC(1,1); the
# checks below say when it is the wrong one.

# %% [markdown]
# ## What was read

# %%
summary.data(study)

# %% [markdown]
# ## The clusters

# %%
figures.clusters(study)
summary.levels(study)

# %% [markdown]
# ## The groups

# %%
summary.groups(study)

# %%
figures.groups(study)

# %% [markdown]
# ## Does the method matter?
#
# There are several accepted ways to estimate an ICC and to put an interval round it.

# %%
alternatives = sensitivity.Alternatives.of(study)
sensitivity.describe(alternatives)

# %%
figures.intervals(alternatives)

# %% [markdown]
# ## Checks of the assumptions
#
# These are rules of thumb. They can find trouble, but cannot prove that there is none.

# %%
checks.describe(study)

# %%
figures.diagnostics(study)

# %% [markdown]
# ### Is this the right ICC?
#
# The data cannot tell you that; only the study's design can. The one-way ICC divides the variance
# into a part between clusters, $\sigma_b^2$, and a part within them, $\sigma_w^2$:
#
# $$\text{ICC} = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2}.$$
#
# It suits independent clusters whose members are interchangeable, with no first or second member.
# It is the **wrong** one in these cases.
#
# - **The same raters or instruments score every subject.** Use a two-way ICC: ICC(2,1) for
#   agreement, or ICC(3,1) for consistency.
# - **The members are repeated measurements that drift over time,** or clusters lie within larger
#   ones, as classes do within schools. Use a mixed model.
# - **You want the ICC after allowing for age, sex or the like.** Nothing is adjusted for here
#   except the groups, if any were named. Use a mixed model with those covariates.

# %% [markdown]
# ## The design effect and a next study
#
# Members of a cluster partly repeat one another's information. The *design effect* $D$ is the
# factor by which that raises the variance of an overall mean or proportion. For clusters of $n$
# members,
#
# $$D = 1 + (n - 1) \times \text{ICC}.$$
#
# When the sizes $n_i$ differ, $n$ is the size of the average member's cluster,
# $\sum n_i^2 / \sum n_i$.

# %%
planning.design_effect(study)

# %% [markdown]
# ### Planning a study in a similar population

# %%
planning.next_study(study)

# %% [markdown]
# ## A methods paragraph
#
# Paste this into a manuscript, with your own words for the outcome and the clusters.

# %%
record.methods(study)

# %% [markdown]
# ## How this report was made
#
# The same file, parameters, seed and versions give the same report. The SHA-256 checksum changes if
# even one character of the file does.

# %%
record.provenance(study)
