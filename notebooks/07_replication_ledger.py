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
# # The replication ledger
#
# **How much of the five papers comes out again?**
# Each paper has a *replication*: a notebook that reruns its examples and simulations, and gives a verdict on every *printed figure*, that is, every number that the paper reports.
#
# - [Bhandary and Fujiwara (2009)](replications/bhandary_fujiwara_2009.ipynb), on intervals
# - [Bhandary and Fujiwara (2014)](replications/bhandary_fujiwara_2014.ipynb), on tests of equality
# - [Kaart (2005)](replications/kaart_2005.ipynb), on variance and design
# - [Saha and Sen (2015)](replications/saha_sen_2015.ipynb), on binary outcomes
# - [Choi and Landis](replications/choi_landis.ipynb), on categorical outcomes
#
# This page gathers their verdicts into one list, the *ledger*. It is for a researcher who doubts a number; you do not need it to follow the lessons.
# It says what tolerance each verdict has, what another random seed does to the verdicts, and what we would tell the authors.
#
# **What we found.** Every paper has figures that reproduce, and every paper, in the copy we read, has some that do not. Three of the errors matter to a reader:
#
# - Bhandary and Fujiwara (2009) recommend an interval that covers far too seldom when the ICC is high.
# - Saha and Sen's (2015) case against maximum likelihood rests mostly on a slip in its variance.
# - Choi and Landis print a test statistic near 0 for the shares of cured and of worse patients on a drug, which differ clearly.
#
# We worked from machine-read copies, so a fault may sometimes lie in the copy and not with the authors.
# Finding these errors was possible only because the authors printed their formulas and, mostly, their data.

# %%
from pathlib import Path

import pandas as pd
from IPython.display import HTML, Markdown

from iccpy import plot
from iccpy.ledger import errata_page, load, other_seeds

# %% tags=["parameters"]
figure_dir = None  # a folder to save the figure in
ledger_file = ""  # a CSV file to write the whole ledger to

# %% [markdown]
# ## The verdicts
#
# | Verdict | Meaning |
# |---|---|
# | reproduced | our value, from the data and correct formulas, agrees with the printed one |
# | explained | we get the printed value back by putting a named slip in |
# | likely explained | we suspect a cause, but can only show that it makes the printed value plausible |
# | not reproduced | it disagrees, and we found no slip that accounts for it |
# | cannot be checked | the data or the design is not available, or the figure is not legible in the copy we read |
#
# `load` gives a replication's ledger at its default parameters. That ledger is stored with the project each time the replication is rerun, so loading it takes no time.

# %%
chapters = {
    "Bhandary & Fujiwara 2009": "01_family_intervals",
    "Bhandary & Fujiwara 2014": "02_equality_tests",
    "Kaart 2005": "03_variance_and_design",
    "Saha & Sen 2015": "04_solar_protection",
    "Choi & Landis": "05_drug_trial",
}
ledgers = {paper: load(chapter) for paper, chapter in chapters.items()}
family, equality, kaart, solar, trial = ledgers.values()

# %%
counts = pd.DataFrame({paper: ledger.summary().loc["all"] for paper, ledger in ledgers.items()}).T
counts.loc["all five"] = counts.sum()
counts

# %% tags=["hide-input"]
verdicts = list(counts.columns.drop("all"))
assert (counts[verdicts].sum(axis=1) == counts["all"]).all() and counts["reproduced"].all()
assert counts.loc["all five"].tolist() == [572, 307, 63, 56, 254, 1252], "a verdict has changed"
shares = 100 * counts[verdicts].div(counts["all"], axis=0).iloc[:-1]
fig, ax = plot.subplots(height=3)
colours = [plot.COLORS[0], plot.COLORS[5], plot.COLORS[4], plot.COLORS[1], "0.85"]
for verdict, colour in zip(verdicts, colours, strict=True):
    left = shares.cumsum(axis=1)[verdict] - shares[verdict]
    bars = ax.barh(shares.index, shares[verdict], left=left, color=colour, label=verdict)
    labels = counts[verdict].iloc[:-1].astype(str).where(shares[verdict] > 3, "")
    ink = "white" if verdict in ("reproduced", "not reproduced") else "black"
    ax.bar_label(bars, labels, label_type="center", color=ink)
ax.set(xlabel="share of the paper's printed figures (%)", xlim=(0, 100))
ax.invert_yaxis()
ax.grid(False)
fig.legend(loc="outside upper center", ncols=5, columnspacing=1, handlelength=1, fontsize="small")
plot.show(
    fig,
    "07_verdicts",
    caption="The verdicts on each paper. The numbers on the bars count printed figures.",
    alt="Five stacked bars, one for each paper, split into figures that are reproduced, explained, likely explained, not reproduced, or cannot be checked. Every paper has some that are reproduced and some that are not or need a slip.",
    folder=figure_dir,
)

# %% [markdown]
# Do not read these counts as marks. Most figures are cells of simulation tables, so one slip can change hundreds of verdicts and do no harm, while another changes two and hides a real difference.
# The accounts below say which is which.
#
# ## Every allowance
#
# Two values *agree* if they differ by at most half a unit in the last printed digit, plus so many standard errors if either was simulated.
# That number grows with the number of a paper's simulated figures, so that a wholly right paper has at most one chance in twenty of a single false alarm.
# The table has that rule and every departure from it, as the replications record them.

# %% tags=["hide-input"]
lines = [("all five", counts.loc["all five", "all"], "half a unit in the last digit", "rounding")]
for paper, ledger in ledgers.items():
    if ledger.n_simulated:
        room = f"{ledger.errors_allowed:.2f} standard errors of the difference"
        lines.append((paper, ledger.n_simulated, room, "simulation error, in so many figures"))
    lines += [(paper, len(x["ids"]), x["what"], x["why"]) for x in ledger.allowances]
header = [("Paper", "Figures", "Allowance", "Why"), ("---", "--:", "---", "---")]
Markdown("\n".join(f"| {' | '.join(map(str, line))} |" for line in header + lines))

# %% [markdown]
# ## What each error changes
#
# Each account shows a few rows of the ledger. The column `ours` is the value from correct formulas, and `with_slip` is our value with the slip put back in.


# %% tags=["hide-input"]
def rows(ledger, *ids):
    """Some figures, as a table with nothing cut short."""
    table = ledger.table(ids).drop(columns=["where", "tolerance"], errors="ignore")
    return HTML(table.to_html(index=False, border=0))


def ours(ledger, name):
    return ledger.to_frame().loc[name, "ours"]


# %% [markdown]
# ### Bhandary and Fujiwara (2009): intervals
#
# **The example's estimate does not follow from its data.** We found no cause, and the authors print our value in their later paper.
# The printed interval lengths do follow from the printed estimate; the right ones are about twice as long or more.

# %%
assert ours(family, "length-chi2-95") > 2 * family.printed.loc["length-chi2-95", "value"]
rows(family, "estimate", "variance", "length-z-95", "length-chi2-95")

# %% [markdown]
# **The variance behind the Z interval has two slips.** They make that interval too long at a low ICC, and so flatter its rival.
# The table's lengths also scatter as they would if family sizes had been drawn once for each row. That is our inference, so they are only likely explained.
# For two coverages, both printed as exactly 1, we found no cause.

# %%
missed = family.to_frame().query("verdict == 'not reproduced' and measure == 'coverage'")
assert missed["value"].tolist() == [1, 1]
rows(family, "length-z-k30-rho0.3-alpha0.05", "coverage-z-k30-rho0.3-alpha0.05")

# %% [markdown]
# **The chi-squared interval treats an estimated variance as known.** This is no misprint, and its printed coverages mostly reproduce.
# But the table stops before the high ICCs at which the coverage collapses, as [lesson 1](01_family_intervals.ipynb) shows. *The paper's recommendation does not stand.*
#
# ### Bhandary and Fujiwara (2014): tests of equality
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
# A few other figures differ in the last digit, which changes nothing.
# *The paper's recommendation stands on its own terms.* Its stated assumption of equal variances matters greatly, though: see [lesson 2](02_equality_tests.ipynb).
#
# ### Kaart (2005): variance and design
#
# The paper's Table 1 sets its formula for the ICC's standard deviation beside an older one, Swiger's. In the rows below, `nu` measures balance, and is 1 for equal sizes.
#
# **Many values of Swiger's formula in Table 1 are larger than any design near the stated balance could give**, as are a few of Kaart's own. We found no slip that yields them.
# With the right values, Swiger's formula is too small for unbalanced designs and Kaart's is not, so *the paper's case is stronger than its table shows.*

# %%
rows(kaart, "swiger-rho0.8-nu0.9-k20", "swiger-rho0.8-nu0.3-k20", "kaart-rho0.8-nu0.9-k20")

# %% [markdown]
# A few more values miss ours narrowly. The paper does not give its designs, which may account for them, so they cannot be checked.
#
# **The paper's rule for the best cluster size is sound.** It says that the best size for estimating the ICC is the same as Hammersley's for the variance between clusters, which we enter as a printed difference of 0.
# In whole members the two are the same, or differ by one; see [lesson 3](03_variance_and_design.ipynb#the-best-cluster-size).

# %%
rows(kaart, "same-size-rho0.0625", "same-size-rho0.8")

# %% [markdown]
# ### Saha and Sen (2015): binary outcomes
#
# **The information of the maximum likelihood (ML) estimate has an index that is off by one.** The ML interval is therefore too short, in the example and in the simulations.
# Mended, it covers about as well as the paper's pivot, so *most of the paper's case against ML falls away*; see [the replication](replications/saha_sen_2015.ipynb).

# %%
rows(solar, "t5_ml_low", "t5_ml_high", "t1_i_0.2_0.4_0.5_ml")

# %% [markdown]
# **The variance of the ANOVA (AOV) estimate has a wrong sign and is expanded about the wrong point**, and can be negative. It moves the pooled estimate a little, and makes the example's interval too short.

# %%
rows(solar, "t4_aov_common", "t5_aov_low", "t5_aov_high")

# %% [markdown]
# One mean class size is misprinted, which changes nothing else.
# Some simulated cells at the lowest ICCs agree only if studies with a negative estimate are set aside and Wald intervals are cut at 0. The paper states neither rule, so those cells are only likely explained.
# Most of the simulation tables cannot be checked: half use litter sizes that we lack, though real litters from another study come close, and many of the rest are garbled in our copy.

# %%
rows(solar, "t3_mean_size_intervention", "t1_i_0.2_0.4_0.1_aov")

# %% [markdown]
# ### Choi and Landis: categorical outcomes
#
# **The statistic that compares cured with worse, among patients on the drug, is far too small.** The printed value is what results if the number of patients multiplies the variance where it should divide it; that slip is our inference.
# The paper draws no conclusion from it, but *a difference that looks negligible is significant*, even after allowing for the clusters.

# %%
assert ours(trial, "z_levels_adjusted") > 1.96
rows(trial, "z_levels", "z_levels_adjusted")

# %% [markdown]
# **Two faults in the formulas touch no figure that we can check.** Two quantities defined as averages must be sums, and the variance lacks a factor of the number of clusters and overstates when their sizes differ; see [the replication](replications/choi_landis.ipynb).
# The trial's own ICCs cannot be checked, because its counts are not in the paper. Their standard deviations look about twice too large.
#
# ## At other seeds
#
# A verdict on a simulated figure is itself a little random. So we ran the five replications again at other seeds, and stored what moved. The table counts the figures whose verdict differs from the one above.

# %% tags=["hide-input"]
record, papers = other_seeds(), {chapter: paper for paper, chapter in chapters.items()}
runs = pd.DataFrame(record["runs"]).assign(paper=lambda x: x["chapter"].map(papers))
for run in runs.itertuples():
    today = ledgers[run.paper].to_frame()["verdict"]
    same = all(today[name] == was for name, (was, _) in run.moved.items())
    assert same and run.standard == today.value_counts().to_dict(), f"run {record['command']}"
assert not runs["doubts"].sum(), "the text of a replication does not hold at every seed"
moved = runs.assign(n=runs["moved"].map(len)).pivot(index="paper", columns="seed", values="n")
moved = moved.loc[list(chapters)].add_prefix("seed ").rename_axis(index=None, columns=None)
moved.insert(0, "simulated figures", [ledger.n_simulated for ledger in ledgers.values()])
moved.loc["all five"] = moved.sum()
print("Made by:", record["command"])
moved

# %% [markdown]
# And here is where they went, added over the seeds.

# %% tags=["hide-input"]
moves = pd.DataFrame(
    [(run.paper, name, *pair) for run in runs.itertuples() for name, pair in run.moved.items()],
    columns=["paper", "id", "from", "to"],
)
borderline = moves["from"].eq("reproduced") | moves["to"].eq("reproduced")
swaps = moves[["from", "to"]].isin(["reproduced", "explained"]).all(axis=1)
assert swaps.mean() > 0.5 and borderline.mean() > 0.9
moves.value_counts(["from", "to"]).sort_index().to_frame("moves")

# %% tags=["hide-input"]
failed = {
    (x, name)
    for x in ledgers
    for name in ledgers[x].to_frame().query("verdict == 'not reproduced'").index
}
steady = failed - set(zip(moves["paper"], moves["id"], strict=True))
print(f"Of the {len(failed)} figures not reproduced, {len(steady)} are so at every seed.")

# %% [markdown]
# Most moves are between "reproduced" and "explained". They are cells that a slip shifts by about as much as the tolerance, so that chance decides whether the correct value agrees as well.
# Every statement that the five replications check in their own text held at each of these seeds.
#
# To try a seed of your own, run a replication with `papermill ... -p seed 4`, or call `load("kaart_2005", seed=4).summary()`. Neither touches the stored figures or ledgers.
#
# ## Errata
#
# Each paper has a page that could be sent to its authors: the place, what is printed, what it should be, and the cell that shows it. What we can prove is a *correction*, and what we only suspect is a *question*.
# Every figure that differs from ours is under one or the other.
#
# - [Bhandary and Fujiwara (2009)](../docs/errata/bhandary-fujiwara-2009.md)
# - [Bhandary and Fujiwara (2014)](../docs/errata/bhandary-fujiwara-2014.md)
# - [Kaart (2005)](../docs/errata/kaart-2005.md)
# - [Saha and Sen (2015)](../docs/errata/saha-sen-2015.md)
# - [Choi and Landis](../docs/errata/choi-landis.md)
#
# This cell builds the pages from the ledgers, and in a clone it keeps them up to date.

# %% tags=["hide-input"]
references = [
    "*Confidence interval estimation for intraclass correlation coefficient under unequal family sizes.* Journal of Modern Applied Statistical Methods 8(2), article 16.",
    "*An alternative test for the equality of intraclass correlation coefficients under unequal family sizes for several populations.* Journal of Modern Applied Statistical Methods 13(1), article 4.",
    "*A new approximation to the variance of the ANOVA estimate of the intraclass correlation coefficient.*",
    "*Analysis of intraclass correlation coefficients for correlated binomial data from several treatment groups.* JSM 2015, Biometrics Section.",
    "On correlations within and between the levels of clustered categorical data. Our copy has no title or year.",
]
for (paper, ledger), reference in zip(ledgers.items(), references, strict=True):
    page = errata_page(ledger, paper, reference=reference)
    file = Path("../docs/errata", f"{ledger.paper}.md")
    if file.exists() and file.read_text(encoding="utf-8") != page:
        file.write_text(page, encoding="utf-8", newline="\n")

proved = {paper: pd.DataFrame(x.errata)["proved"] for paper, x in ledgers.items()}
pd.DataFrame(
    {paper: {"corrections": x.sum(), "questions": (~x).sum()} for paper, x in proved.items()}
).T

# %% [markdown]
# ## An index of the papers
#
# Open a paper to see where each of its numbered equations, tables and figures is walked through, or why it is not. The numbers in the first column are the paper's; the lessons number their own equations.
#
# <details><summary>Bhandary and Fujiwara (2009)</summary>
#
# | In the paper | What it is | Where, or why not |
# |---|---|---|
# | (2.1) | the model | [Lesson 1: The model](01_family_intervals.ipynb#the-model) |
# | (2.2) | the orthogonal transformation | [Lesson 1: Making siblings independent](01_family_intervals.ipynb#making-siblings-independent) |
# | (2.3) | Srivastava's estimator | [Lesson 1: Srivastava's estimator: every family counts once](01_family_intervals.ipynb#srivastavas-estimator-every-family-counts-once). Our (7) |
# | (2.4) | its variance | [Replication: The variance as printed](replications/bhandary_fujiwara_2009.ipynb#the-variance-as-printed). The lesson's (9) corrects it |
# | (2.5), (2.6) | the Z statistic and interval | [Lesson 1: The Z interval](01_family_intervals.ipynb#the-z-interval). Our (8) |
# | (2.7), (2.8) | the chi-squared pivot and interval | [Lesson 1: The chi-squared interval](01_family_intervals.ipynb#the-chi-squared-interval). Our (3) and (10) |
# | Table 1 | coverages and lengths | [Replication: The paper's simulation](replications/bhandary_fujiwara_2009.ipynb#the-papers-simulation) |
# | Table 2 | the data | [Lesson 1: The data](01_family_intervals.ipynb#the-data) |
# | Example | estimates and lengths | [Replication: The paper's example](replications/bhandary_fujiwara_2009.ipynb#the-papers-example) |
#
# </details>
#
# <details><summary>Bhandary and Fujiwara (2014)</summary>
#
# | In the paper | What it is | Where, or why not |
# |---|---|---|
# | (1), (2) | the model and the transformation | [Lesson 1: Making siblings independent](01_family_intervals.ipynb#making-siblings-independent) |
# | (3) | Srivastava's estimator | [Lesson 2: The question and the data](02_equality_tests.ipynb#the-question-and-the-data) |
# | (4), (5), (6), (7) | the same for each of three groups | [Lesson 2: The question and the data](02_equality_tests.ipynb#the-question-and-the-data). We write it once, with an index for the group |
# | (8) | the likelihood ratio | [Lesson 2: The paper's likelihood ratio](02_equality_tests.ipynb#the-papers-likelihood-ratio). Our (5) and (6) |
# | (9), (10), (11), (12), (13) | the six ratios and their largest | [Lesson 2: Two tests from F ratios](02_equality_tests.ipynb#two-tests-from-f-ratios) |
# | (14), (15), (16) | their distributions | [Lesson 2: Two tests from F ratios](02_equality_tests.ipynb#two-tests-from-f-ratios). Our (1) and (2) |
# | (17), (18) | the critical value and region | [Lesson 2: Two tests from F ratios](02_equality_tests.ipynb#two-tests-from-f-ratios) |
# | (19), (20) | the new test | [Lesson 2: The new test](02_equality_tests.ipynb#the-new-test). Our (3) and (4) |
# | Table 1, Figures 1 and 2 | size | [Replication: Size: Table 1, and Figures 1 and 2](replications/bhandary_fujiwara_2014.ipynb#size-table-1-and-figures-1-and-2). The pictures are missing from our copy, so we redraw them |
# | Table 2, Figures 3 to 7 | power | [Replication: Power: Table 2, and Figures 3 to 7](replications/bhandary_fujiwara_2014.ipynb#power-table-2-and-figures-3-to-7). Likewise |
# | Table 3 | the data | [Lesson 2: The question and the data](02_equality_tests.ipynb#the-question-and-the-data) |
# | Table 4 | the new test, worked | [Replication: Table 4](replications/bhandary_fujiwara_2014.ipynb#table-4) |
# | Table 5 | statistics and critical values | [Replication: Table 5](replications/bhandary_fujiwara_2014.ipynb#table-5) |
#
# </details>
#
# <details><summary>Kaart (2005)</summary>
#
# | In the paper | What it is | Where, or why not |
# |---|---|---|
# | (1), (3) | the model | [Lesson 3: The model and the estimate](03_variance_and_design.ipynb#the-model-and-the-estimate) |
# | (2), (4) | the covariance matrix and the quadratic form | [Lesson 3: The sum of squares as a quadratic form](03_variance_and_design.ipynb#the-sum-of-squares-as-a-quadratic-form). Our (3) |
# | (5) | the distribution of SSW | [Lesson 1: Making siblings independent](01_family_intervals.ipynb#making-siblings-independent) |
# | (6) | the distribution of SSB | [Lesson 3: The sum of squares as a quadratic form](03_variance_and_design.ipynb#the-sum-of-squares-as-a-quadratic-form). Our (4) |
# | (7), (8) | Satterthwaite's approximation | [Lesson 3: Satterthwaite's approximation](03_variance_and_design.ipynb#satterthwaites-approximation). Our (7) |
# | (9), (10), (14) | the typical size and the estimate | [Lesson 3: The model and the estimate](03_variance_and_design.ipynb#the-model-and-the-estimate). Our (1) |
# | (11) | Swiger's formula | [Lesson 3: Its older relatives](03_variance_and_design.ipynb#its-older-relatives). We reach it from (13), and not by the variance of a ratio |
# | (12), (13) | the delta method and Theorem 1 | [Lesson 3: Theorem 1: the variance of the estimate](03_variance_and_design.ipynb#theorem-1-the-variance-of-the-estimate). Our (8) and (9) |
# | (16), (17) | the traces | [Lesson 3: Its mean and variance, without the matrices](03_variance_and_design.ipynb#its-mean-and-variance-without-the-matrices). Our (5) and (6) |
# | (15), (18) | Theorem 2 | [Lesson 3: Theorem 2: equal sizes are best](03_variance_and_design.ipynb#theorem-2-equal-sizes-are-best). Our proof splits the formula as (15) does, but needs no outside result |
# | Section 4 | the measure of imbalance | [Lesson 3: Measuring imbalance](03_variance_and_design.ipynb#measuring-imbalance). The paper's algorithm for drawing designs is in a book that we have not seen, so we use our own |
# | Table 1 | the simulation | [Replication: Table 1, rerun](replications/kaart_2005.ipynb#table-1-rerun) |
# | Figure 1 | the cost of imbalance | [Lesson 3: How much does imbalance cost?](03_variance_and_design.ipynb#how-much-does-imbalance-cost). The picture is missing from our copy, so we redraw it from its caption |
# | Section 5 | imbalance with few groups | [Replication: Imbalance with few clusters](replications/kaart_2005.ipynb#imbalance-with-few-clusters) |
# | Section 6, Figure 2 | the best size, and two conclusions | [Lesson 3: The best cluster size](03_variance_and_design.ipynb#the-best-cluster-size). The picture is missing from our copy, so we redraw it from its caption |
#
# </details>
#
# <details><summary>Saha and Sen (2015)</summary>
#
# | In the paper | What it is | Where, or why not |
# |---|---|---|
# | Section 2.1 | the beta-binomial distribution | [Lesson 4: Each class has its own chance: the beta-binomial model](04_solar_protection.ipynb#each-class-has-its-own-chance-the-beta-binomial-model) |
# | (1), the only numbered equation | the log-likelihood | [Lesson 4: The likelihood](04_solar_protection.ipynb#the-likelihood) |
# | Section 2.1 | the estimating equations | [Lesson 4: The likelihood equations](04_solar_protection.ipynb#the-likelihood-equations) |
# | Section 2.1 | the information and the ML interval | [Lesson 4: From the likelihood to an interval](04_solar_protection.ipynb#from-the-likelihood-to-an-interval) |
# | Sections 2.2 and 2.3 | the AOV, FC and PP estimators | [Lesson 4: Three estimators without a likelihood](04_solar_protection.ipynb#three-estimators-without-a-likelihood) |
# | Section 2.2 | the AOV variance | [Replication: Where the printed formula goes wrong](replications/saha_sen_2015.ipynb#where-the-printed-formula-goes-wrong) |
# | Section 2.3 | the FC and PP variances | [Replication: Their variances](replications/saha_sen_2015.ipynb#their-variances) |
# | Sections 2.2 and 2.3 | pooling, and three Wald intervals | [Replication: Pooling the arms](replications/saha_sen_2015.ipynb#pooling-the-arms) |
# | Section 2.2 | the GP interval | [Lesson 4: The generalised pivot](04_solar_protection.ipynb#the-generalised-pivot). We have not seen Tian (2005) |
# | Table 1, Figure 1 | coverage | [Replication: Coverage: the paper's Table 1](replications/saha_sen_2015.ipynb#coverage-the-papers-table-1). Half of the table is garbled in our copy, and the picture is missing |
# | Table 2 | length | [Replication: Length: the paper's Table 2](replications/saha_sen_2015.ipynb#length-the-papers-table-2). Half of it is garbled |
# | Tables 1 and 2, case (ii) | 73 and 87 litters | [Replication: Case (ii), on the borrowed litters](replications/saha_sen_2015.ipynb#case-ii-on-the-borrowed-litters). The paper does not give their sizes |
# | Table 3, Figure 2 | the study | [Lesson 4: The data](04_solar_protection.ipynb#the-data). The picture is missing from our copy, so we redraw it from its caption |
# | Table 4 | the estimates | [Replication: Pooling the arms](replications/saha_sen_2015.ipynb#pooling-the-arms) |
# | Table 5 | the intervals | [Replication: The five intervals](replications/saha_sen_2015.ipynb#the-five-intervals) |
#
# </details>
#
# <details><summary>Choi and Landis, who number no equation and have no table or figure</summary>
#
# | In the paper | What it is | Where, or why not |
# |---|---|---|
# | Sections 2 and 2.1 | the continuous model and its correlations | [Lesson 5: The paper's general model](05_drug_trial.ipynb#the-papers-general-model) |
# | Section 2.2 | the categorical correlations | [Lesson 5: Three kinds of correlation](05_drug_trial.ipynb#three-kinds-of-correlation) |
# | Section 3 | sampling from a finite population | Left out. The paper takes the sampling fractions to be ignorable, and none of its results uses them |
# | Section 3.1 | the ANOVA estimator | [Lesson 5: The paper's way of writing it](05_drug_trial.ipynb#the-papers-way-of-writing-it) |
# | Section 3.1 | its bias | [Lesson 5: Are the estimators biased?](05_drug_trial.ipynb#are-the-estimators-biased) |
# | Section 3.2 | the direct estimator | [Lesson 5: The direct estimator](05_drug_trial.ipynb#the-direct-estimator). Its variance is left to Choi (1987), which we have not seen |
# | Section 3.3 | the three variances | [Lesson 5: The paper's variance formula](05_drug_trial.ipynb#the-papers-variance-formula). We code the overall one as printed, and derive all three afresh |
# | Section 4 | the tests | [Lesson 5: Is there any clustering?](05_drug_trial.ipynb#is-there-any-clustering) |
# | Section 5 | the ICCs and design effects | [Lesson 5: The paper's example](05_drug_trial.ipynb#the-papers-example) |
# | Section 5 | their standard deviations | [Replication: The printed standard deviations](replications/choi_landis.ipynb#the-printed-standard-deviations) |
# | Section 5 | the test of two levels | [Replication: Cured against worse](replications/choi_landis.ipynb#cured-against-worse) |
#
# </details>
#
# ## Every figure
#
# Open a paper to see all its figures. The column `tolerance` is the largest difference that counts as agreement, and `cause` points to the list above the table. For a figure that is not reproduced, the cause is what we know or what we tried.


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
