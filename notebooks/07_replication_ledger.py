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
# # The replication ledger
#
# **How much of the five papers comes out again?**
# This chapter reruns chapters 1 to 5 from their sources, gathers every printed figure (every number that a paper reports) with our value and its verdict, and gives a short account of each error and of what it changes.
# Nothing is copied from an earlier run, so it takes a couple of minutes.
#
# **What we found.** Every paper has figures that reproduce, and every paper has at least one error. Three of the errors matter to a reader:
#
# - Bhandary and Fujiwara (2009) recommend an interval that is short only because it covers too seldom.
# - Saha and Sen's (2015) case against maximum likelihood rests mostly on a slip in its variance.
# - Choi and Landis print a test statistic near 0 for the shares of cured and of worse patients on a drug, which differ clearly.
#
# We worked from machine-read copies, so a fault may sometimes lie in the copy and not with the authors.
# Finding these errors was possible only because the authors printed their formulas and, mostly, their data.

# %%
import pandas as pd
from IPython.display import HTML

from iccpy import plot
from iccpy.ledger import VERDICTS, rerun

# %% tags=["parameters"]
figure_dir = ""
ledger_file = ""  # a CSV file to write the whole ledger to

# %% [markdown]
# ## The verdicts
#
# | Verdict | Meaning |
# |---|---|
# | reproduced | our value, from the data and correct formulas, agrees with the printed one |
# | explained | it agrees only once a named slip is put back in |
# | not reproduced | it disagrees, and we found no slip that accounts for it |
# | cannot be checked | the data are not available, or the figure is not legible in the copy we read |
#
# Two values *agree* if they differ by at most half a unit in the last printed digit, plus three Monte Carlo standard errors if either was simulated.
# One set of figures gets more room: the 2009 paper's simulated lengths, as its account explains.
#
# `rerun` runs a chapter afresh, with its default parameters, and returns its ledger. It fails if any verdict is no longer the one that the chapter states.

# %%
chapters = {
    "Bhandary & Fujiwara 2009": "01_family_intervals",
    "Bhandary & Fujiwara 2014": "02_equality_tests",
    "Kaart 2005": "03_variance_and_design",
    "Saha & Sen 2015": "04_solar_protection",
    "Choi & Landis": "05_drug_trial",
}
ledgers = {paper: rerun(chapter) for paper, chapter in chapters.items()}
family, equality, kaart, solar, trial = ledgers.values()

# %%
counts = pd.DataFrame({paper: ledger.close().loc["all"] for paper, ledger in ledgers.items()}).T
counts.loc["all five"] = counts.sum()
counts

# %% tags=["hide-input"]
verdicts = list(VERDICTS[:4])
assert (counts[verdicts].sum(axis=1) == counts["all"]).all() and counts["reproduced"].all()
shares = 100 * counts[verdicts].div(counts["all"], axis=0).iloc[:-1]
fig, ax = plot.subplots(height=3)
colours = [plot.COLORS[0], plot.COLORS[5], plot.COLORS[1], "0.85"]
for verdict, colour in zip(verdicts, colours, strict=True):
    left = shares.cumsum(axis=1)[verdict] - shares[verdict]
    bars = ax.barh(shares.index, shares[verdict], left=left, color=colour, label=verdict)
    labels = counts[verdict].iloc[:-1].astype(str).where(shares[verdict] > 3, "")
    ink = "white" if verdict in ("reproduced", "not reproduced") else "black"
    ax.bar_label(bars, labels, label_type="center", color=ink)
ax.set(xlabel="share of the paper's printed figures (%)", xlim=(0, 100))
ax.invert_yaxis()
ax.grid(False)
fig.legend(loc="outside upper center", ncols=4)
plot.show(
    fig,
    "07_verdicts",
    caption="The verdicts on each paper. The numbers on the bars count printed figures.",
    alt="Five stacked bars, one for each paper, split into figures that are reproduced, explained, not reproduced, or cannot be checked. Every paper has some that are reproduced and some that are not or need a slip.",
    folder=figure_dir,
)

# %% [markdown]
# Do not read these counts as marks. Most figures are cells of simulation tables, so one slip can change hundreds of verdicts and do no harm, while another changes two and hides a real difference.
# The accounts below say which is which.
#
# Each shows a few rows of the ledger. The column `ours` is the value from correct formulas, and `with_slip` is our value with the slip put back in.


# %%
def rows(ledger, *ids):
    """Some figures, as a table with nothing cut short."""
    table = ledger.table(ids).drop(columns=["where", "tolerance"], errors="ignore")
    return HTML(table.to_html(index=False, border=0))


def ours(ledger, name):
    return ledger.to_frame().loc[name, "ours"]


# %% [markdown]
# ## Bhandary and Fujiwara (2009): intervals
#
# **The example's estimate does not follow from its data.** We found no cause, and the authors print our value in their later paper.
# The printed interval lengths do follow from the printed estimate; the right ones are about twice as long or more.

# %%
assert ours(family, "length-chi2-95") > 2 * family.printed.loc["length-chi2-95", "value"]
rows(family, "estimate", "variance", "length-z-95", "length-chi2-95")

# %% [markdown]
# **The variance behind the Z interval has two slips.** They make that interval too long at a low ICC, and so flatter its rival.
# The table's lengths also scatter as they would if family sizes had been drawn once for each row; that is our inference.
# So a length's tolerance also allows for the difference between one such draw and another, and "explained" means only that some draw could well have given it.
# The coverages get no such allowance, and five of them are not reproduced, each by less than 0.02.

# %%
missed = family.to_frame().query("verdict == 'not reproduced' and measure == 'coverage'")
assert len(missed) == 5 and (abs(missed["with_slip"] - missed["value"]) < 0.02).all()
rows(family, "length-z-k30-rho0.3-alpha0.05", "coverage-z-k30-rho0.3-alpha0.05")

# %% [markdown]
# **The chi-squared interval treats an estimated variance as known.** This is no misprint, and its printed coverages mostly reproduce.
# But the table stops before the high ICCs at which the coverage collapses, as [chapter 1](01_family_intervals.ipynb) shows. *The paper's recommendation does not stand.*
#
# ## Bhandary and Fujiwara (2014): tests of equality
#
# **The three groups' estimates come out as printed only if the mean square within families is squared.** The printed likelihood ratio follows from those estimates, and is about half of what it should be.
# The F statistics, on which the paper's own test rests, are reproduced.

# %%
assert round(ours(equality, "statistic-plug-in-lrt") / 7.782) == 2
rows(equality, "estimate-A", "estimate-B", "estimate-C", "statistic-plug-in-lrt")

# %% [markdown]
# **The table of powers fits another law of family sizes than the one stated**, namely the other law that the paper mentions. This accounts for nearly all its explained cells, and leaves the ranking of the tests as it was.
#
# **The likelihood ratio is often undefined or negative**, because it plugs in estimates that do not maximise the likelihood. The paper does not say how it counted those samples.

# %%
rows(equality, "power-plug-in-lrt-k30-rho0.1-0.5-0.8", "size-plug-in-lrt-k5-rho0.1")

# %% [markdown]
# A few other figures differ in the last digit, and one power misses by an amount that chance could explain. Neither changes anything.
# *The paper's recommendation stands on its own terms.* Its stated assumption of equal variances matters greatly, though: see [chapter 2](02_equality_tests.ipynb).
#
# ## Kaart (2005): variance and design
#
# The paper's Table 1 sets its formula for the ICC's standard deviation beside an older one, Swiger's. In the rows below, `nu` measures balance, and is 1 for equal sizes.
#
# **Many values of Swiger's formula in Table 1 are larger than any design could give**, as are a few of Kaart's own. We found no slip that yields them.
# With the right values, Swiger's formula is too small for unbalanced designs and Kaart's is not, so *the paper's case is stronger than its table shows.*

# %%
rows(kaart, "swiger-rho0.8-nu0.9-k20", "swiger-rho0.8-nu0.3-k20", "kaart-rho0.8-nu0.9-k20")

# %% [markdown]
# **The best cluster size is about one more than the paper's rule gives.** The paper says that the best size for estimating the ICC is the same as Hammersley's best size for estimating the variance between clusters, which we enter as a printed difference of 0.
# It matters only at a high ICC; see [chapter 3](03_variance_and_design.ipynb).

# %%
rows(kaart, "same-size-rho0.0625", "same-size-rho0.8")

# %% [markdown]
# The table sorts all the figures that are not reproduced by their cause. Those in its second row are near misses.
# The paper does not give its designs, which may account for them, so we do not count them as errors.

# %%
kaart.to_frame().query("verdict == 'not reproduced'")["cause"].value_counts().pipe(
    lambda causes: HTML(causes.rename_axis(None).to_frame("figures").to_html(border=0))
)

# %% [markdown]
# ## Saha and Sen (2015): binary outcomes
#
# **The information of the maximum likelihood (ML) estimate has an index that is off by one.** The ML interval is therefore too short, in the example and in the simulations.
# Mended, it covers about as well as the paper's pivot, so *most of the paper's case against ML falls away*; see [chapter 4](04_solar_protection.ipynb).

# %%
rows(solar, "t5_ml_low", "t5_ml_high", "t1_i_0.2_0.4_0.5_ml")

# %% [markdown]
# **The variance of the ANOVA (AOV) estimate is wrong**, and can be negative. It moves the pooled estimate a little, and makes the example's interval too short.

# %%
rows(solar, "t4_aov_common", "t5_aov_low", "t5_aov_high")

# %% [markdown]
# One mean class size is misprinted, which changes nothing else.
# Some simulated cells at the lowest ICCs agree only if studies with a negative estimate are set aside and Wald intervals are cut at 0. The paper states neither rule; they are our inference.
# Most of the simulation tables cannot be checked: half use litter sizes that we lack, and many of the rest are garbled in our copy.

# %%
rows(solar, "t3_mean_size_intervention", "t1_i_0.2_0.4_0.1_aov")

# %% [markdown]
# ## Choi and Landis: categorical outcomes
#
# **The statistic that compares cured with worse, among patients on the drug, is far too small.** The printed value is what results if the number of patients multiplies the variance where it should divide it; that slip is our inference.
# The paper draws no conclusion from it, but *a difference that looks negligible is significant*, even after allowing for the clusters.

# %%
assert ours(trial, "z_levels_adjusted") > 1.96
rows(trial, "z_levels", "z_levels_adjusted")

# %% [markdown]
# **Two faults in the formulas touch no figure that we can check.** Two quantities defined as averages must be sums, and the variance lacks a factor of the number of clusters and overstates when their sizes differ; see [chapter 5](05_drug_trial.ipynb).
# The trial's own ICCs cannot be checked, because its counts are not in the paper.
#
# ## Every figure
#
# Open a paper to see all its figures. The column `tolerance` is the largest difference that counts as agreement, and `cause` points to the list above the table.


# %% tags=["hide-input"]
def listing(paper, ledger):
    codes, causes = pd.factorize(ledger.to_frame()["cause"].replace("", None))
    table = ledger.table().assign(cause=[code + 1 if code >= 0 else "" for code in codes])
    key = pd.DataFrame({"cause": range(1, len(causes) + 1), "meaning": causes})
    tables = "".join(f"<div>{x.to_html(index=False, border=0)}</div>" for x in (key, table))
    title = f"{paper.replace('&', '&amp;')}: {len(table)} figures"
    return f"<details><summary>{title}</summary>{' '.join(tables.split()).replace('> <', '><')}</details>"


HTML("".join(listing(paper, ledger) for paper, ledger in ledgers.items()))

# %% [markdown]
# For a spreadsheet of the same, with our values unrounded, set `ledger_file` to the name of a new file.

# %%
columns = ["where", "quantity", "printed", "ours", "with_slip", "tolerance", "verdict", "cause"]
everything = pd.concat({paper: x.to_frame()[columns] for paper, x in ledgers.items()})
assert len(everything) == counts.loc["all five", "all"]
if ledger_file:
    everything.to_csv(ledger_file, index_label=["paper", "id"], mode="x")
