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
# # Replication: Bhandary and Fujiwara (2009)
#
# The paper gives two confidence intervals for the intraclass correlation (ICC) of families of unequal size: a *Z interval* and a *chi-squared interval*. It recommends the second, because it is shorter.
# This notebook recomputes all 116 results that the paper prints, and looks for the cause of each difference.
# To learn the methods, read [lesson 1](../01_family_intervals.ipynb), which derives them.
#
# **What we found**
#
# - At a high ICC the chi-squared interval is short because it misses. With 30 families and an ICC of 0.9, its "95%" limits hold the truth about seven times in ten.
# - The variance behind the Z interval has two slips, which make that interval too long.
# - The example's estimate, 0.8118, does not follow from its data. They give 0.4923, as the authors print in a later paper.
# - Nearly all the coverages of Table 1 come out again from the formulas as printed. Its lengths vary from row to row far more than they should, probably because each row used a single set of family sizes.
#
# We read a machine-made copy of the paper, so a fault may lie in that copy. Equation numbers with a dot, such as (2.4), are the paper's.

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import plot, simulate
from iccpy.ledger import Ledger, rate_error
from iccpy.summaries import Measurements

pd.set_option("display.max_colwidth", None)

# %% [markdown]
# You can change these parameters and run the notebook again. The paper used 3,000 replicates, that is, 3,000 simulated studies for each setting.

# %% tags=["parameters"]
seed = 2009
replicates = 3000
confidence_level = 0.95
figure_dir = None

# %% [markdown]
# A *ledger* holds every result that the paper prints, and records our verdict on each as we go.
# A line `ledger.claim(...)` stops the notebook if a statement in the text is no longer true. With other parameters it prints a notice instead.
# The text is written to hold at any seed, and every simulated result is judged afresh by the Monte Carlo error of your run.

# %%
standard_run = (seed, replicates, confidence_level) == (2009, 3000, 0.95)
ledger = Ledger("bhandary-fujiwara-2009", standard_run=standard_run, n_simulated=108)

# %% [markdown]
# ## The data and the formulas
#
# The paper's Table 2, which it takes from Srivastava and Katapa (1986), gives the pattern intensity on the soles of the feet of 49 children in 14 families.
# `Measurements` holds each family's size, its mean, and its sum of squares about that mean.


# %%
feet = iccpy.load_dataset("soles_of_feet")
families = {label: rows["intensity"].to_numpy() for label, rows in feet.groupby("family")}
assert (len(feet), len(families)) == (49, 14)

data = Measurements.from_clusters(list(families.values()))
n = data.sizes

# %% [markdown]
# There are $k$ families, of sizes $n_i$ (the paper's $p_i$), with $N$ children in all. A bar means an average over families, and $a_i = 1 - 1/n_i$.
# MSW (the paper's $\hat\gamma^2$) is the mean square within families, and $S^2$ is the sample variance of the family means. Srivastava's estimator, the paper's (2.3), is
#
# $$
# \hat\sigma^2 = S^2 + \bar a\,\mathrm{MSW}, \qquad \hat\rho = 1 - \frac{\mathrm{MSW}}{\hat\sigma^2}.
# $$
#
# Our functions add over the last axis, which runs over families, so they serve for one study or for a batch of simulated ones.


# %%
def msw(x):
    return x.squares.sum(axis=-1) / (x.sizes - 1).sum(axis=-1)


def total_variance(x):
    return x.means.var(axis=-1, ddof=1) + (1 - 1 / x.sizes).mean(axis=-1) * msw(x)


def srivastava(x):
    return 1 - msw(x) / total_variance(x)


fit = iccpy.icc(feet, "intensity", "family", method="srivastava")
assert np.isclose(srivastava(data), fit.estimate)
print(f"total variance = {total_variance(data):.4f}, estimate = {srivastava(data):.4f}")

# %% [markdown]
# The Z interval, (2.6), is $\hat\rho \pm z\sqrt V$. With $\eta_i = 1 - (1-\rho)a_i$, [the lesson](../01_family_intervals.ipynb#the-z-interval) finds by the delta method that
#
# $$
# V = \frac{2(1-\rho)^2}{k}\left[\,\overline{\eta^2} + \frac{\bar\eta^{\,2}}{\bar n - 1}\right]. \tag{1}
# $$
#
# The chi-squared interval, (2.8), has the limits $1 - (N-k)(1-\hat\rho)/q$, where $q$ is the $\alpha/2$ or the $1 - \alpha/2$ quantile of $\chi^2_{N-k}$.
# We let the Z interval take any formula for $V$, since we shall need the printed one to retrace the paper's steps.


# %%
def variance(n, rho):
    rho_by_family = np.expand_dims(rho, -1)  # adds an axis to match the families'
    eta = 1 - (1 - rho_by_family) * (1 - 1 / n)
    bracket = (eta**2).mean(axis=-1) + eta.mean(axis=-1) ** 2 / (n.mean(axis=-1) - 1)
    return 2 * (1 - rho) ** 2 * bracket / n.shape[-1]


def z_limits(n, estimate, confidence_level, formula=variance):
    margin = stats.norm.ppf((1 + confidence_level) / 2) * np.sqrt(formula(n, estimate))
    return estimate - margin, estimate + margin


def chi2_limits(n, estimate, confidence_level):
    degrees, alpha = (n - 1).sum(axis=-1), 1 - confidence_level
    quantiles = stats.chi2.ppf(alpha / 2, degrees), stats.chi2.ppf(1 - alpha / 2, degrees)
    return tuple(1 - degrees * (1 - estimate) / quantile for quantile in quantiles)


assert np.isclose(np.sqrt(variance(n, fit.estimate)), fit.standard_error)
assert np.allclose(chi2_limits(n, fit.estimate, 0.95), fit.confidence_interval(method="chi2"))

# %% [markdown]
# ## The variance as printed
#
# The paper's (2.4), which it credits to Srivastava and Katapa (1986), has the form
#
# $$
# V = \frac{2(1-\rho)^2}{k}\left[c^2 + \frac{1 - 2(1-\rho)\bar a}{\bar n - 1}\right].
# $$
#
# Put $\eta_i = 1 - (1-\rho)a_i$ into (1) and multiply out the squares, and it takes this form too. But the two $c^2$ differ:
#
# $$
# \begin{aligned}
# \text{from (1):}\quad c^2 = {}& 1 - 2\,\boxed{(1-\rho)}\,\bar a \\
# & + (1-\rho)^2\left[\,\boxed{\overline{a^2}} + \frac{\bar a^2}{\bar n - 1}\right], \\
# \text{as printed:}\quad c^2 = {}& 1 - 2\,\boxed{(1-\rho)^2}\,\bar a \\
# & + (1-\rho)^2\left[\,\boxed{\bar a} + \frac{\bar a^2}{\bar n - 1}\right].
# \end{aligned}
# $$
#
# One square has been gained and another lost. For $\rho$ between 0 and 1, both changes make $V$ larger.
# We have not seen the 1986 paper, so we cannot say where they first arose.


# %%
def printed_variance(n, rho):
    a, extra, rest = (1 - 1 / n).mean(axis=-1), n.mean(axis=-1) - 1, 1 - rho
    c2 = 1 - 2 * rest**2 * a + rest**2 * (a + a**2 / extra)
    return 2 * rest**2 * (c2 + (1 - 2 * rest * a) / extra) / n.shape[-1]


# %% [markdown]
# A simulation can decide between them. Both formulas are meant for large studies, so we simulate studies of 500 families of very unequal sizes, and see how much $\hat\rho$ really varies.
#
# `simulate.accuracy` takes a model, an estimator and the settings to try. Python's `partial` fixes some of a function's arguments, here the model's sizes.

# %%
sizes = np.array([2, 2, 3, 7, 12] * 100)
spread = simulate.accuracy(
    partial(simulate.normal, sizes=sizes),
    srivastava,
    settings={"icc": [0.1, 0.3, 0.5, 0.7, 0.9]},
    replicates=replicates,
    rng=seed,
).set_index("icc")

# %% tags=["hide-input"]
rhos, grid = spread.index.to_numpy(), np.linspace(0, 1, 101)
gaps = (spread["sd"] - np.sqrt(variance(sizes, rhos))) / spread["sd_error"]
ledger.claim(abs(gaps) < 4, "the simulation agrees with (1)")
assert printed_variance(sizes, 0.1) > 2 * variance(sizes, 0.1)

fig, ax = plot.subplots()
ax.plot(grid, 500 * variance(sizes, grid), label="the delta method, (1)")
ax.plot(grid, 500 * printed_variance(sizes, grid), "--", label="as printed, (2.4)")
ax.plot(rhos, 500 * spread["sd"] ** 2, "o", color="black", label="simulated")
ax.set(xlabel=r"True ICC, $\rho$", ylabel=r"$k$ times the variance of $\hat\rho$", ylim=0)
ax.legend()
plot.show(
    fig,
    "rep01_variance",
    caption="The variance of Srivastava's estimate in simulated studies of 500 families, against the two formulas.",
    alt="Simulated variances lie on the delta-method curve at every ICC. The printed formula's curve is more than twice as high at an ICC of 0.1, and joins the other as the ICC nears 1.",
    folder=figure_dir,
)

# %% [markdown]
# The simulation follows (1), and not the printed formula.
#
# ## The paper's example
#
# ### How we judge a printed figure
#
# Every printed result in this compendium gets one of five verdicts.
#
# | verdict | meaning |
# |---|---|
# | reproduced | our value, from the data and correct formulas, agrees with it |
# | explained | we get it back by putting in a named slip, or a named departure from the paper's text |
# | likely explained | we suspect a cause, but can only show that it makes the printed value plausible |
# | not reproduced | it disagrees, and we found no cause |
# | cannot be checked | the data, the design or the printed figure is not available to us |
#
# Two values *agree* if they differ by at most the **tolerance**: half a unit in the last printed digit, plus, if the figure comes from a simulation, an allowance for its *Monte Carlo error*, which we work out below.
# [Notebook 7](../07_replication_ledger.ipynb#every-allowance) lists every allowance that any figure gets. Each check also names the verdict that we expect, and stops the notebook if it finds another.
#
# ### The estimate
#
# The paper prints an estimate of the ICC and of the total variance.

# %%
ledger.check(
    ["estimate", "variance"],
    [srivastava(data), total_variance(data)],
    cause="no reading of (2.3) that we tried gives it; the 2014 paper prints our estimate, 0.4923",
    expect="not reproduced",
).drop(columns=["where", "quantity"])

# %% [markdown]
# These are far apart. Did we misread the method? The paper leaves room for a second reading.
# Its model needs the first entry of each transformed family, its $u_{i1}$, to be the family's mean, with the same expected value $\mu$ in every family. But the Helmert matrix that it prints gives $\sqrt{n_i}$ times the mean, as [the lesson](../01_family_intervals.ipynb#making-siblings-independent) shows.
#
# We try that reading, and we try both with the parents counted as members.


# %% tags=["hide-input"]
def times_root_size(x):
    return Measurements(x.sizes, np.sqrt(x.sizes) * x.means, x.squares)


parents = feet.groupby("family")[["mother", "father"]].first()
everyone = Measurements.from_clusters([[*y, *parents.loc[i]] for i, y in families.items()])
plus_ten = Measurements(data.sizes, data.means + 10, data.squares)
readings = {
    (who, first): {"estimate": srivastava(form), "total variance": total_variance(form)}
    for who, x in {"children": data, "with parents": everyone, "children, +10": plus_ten}.items()
    for first, form in {"mean": x, "√n × mean": times_root_size(x)}.items()
}
readings = pd.DataFrame(readings).T.rename_axis(["scores", "first entry"])
assert (abs(readings - [0.8118, 8.8578]) > 0.01).all(axis=None)
readings.round(4)

# %% [markdown]
# None gives 0.8118 and 8.8578. The last two rows show why the second reading cannot be right in any case: adding 10 to every score changes its answer, and no correlation should do that.
#
# In their later paper, Bhandary and Fujiwara (2014) print 0.4923 for the same 49 children. We take that as confirming our value.
#
# ### The lengths
#
# The paper prints the lengths of its two intervals at three levels. Both intervals depend on the scores only through $\hat\rho$, so we can ask whether the lengths follow from the *printed* estimate.
#
# They have five decimals and the estimate only four. So we look among the numbers that round to 0.8118 for the one that fits best. One number must then give all six lengths.


# %% tags=["hide-input"]
def lengths(estimate, formula):
    """The six lengths, in the paper's order: Z, then chi-squared, at 90%, 95% and 99%."""
    both = partial(z_limits, formula=formula), chi2_limits
    return np.array([np.ptp(f(n, estimate, level)) for level in (0.9, 0.95, 0.99) for f in both])


ids = [f"length-{name}-{level}" for level in (90, 95, 99) for name in ("z", "chi2")]
target = ledger.printed.loc[ids, "value"].to_numpy()
candidates = ledger.printed.loc["estimate", "value"] + np.arange(-49, 50) / 1e6
recovered = min(candidates, key=lambda rho: abs(lengths(rho, printed_variance) - target).max())
print(f"best fit: {recovered:.6f}")

# %% tags=["hide-input"]
ledger.check(
    ids,
    lengths(fit.estimate, variance),
    slip=lengths(recovered, printed_variance),
    cause="the printed estimate 0.8118, and for the Z interval the variance (2.4) as printed",
    expect="explained",
).drop(columns=["where", "quantity"])

# %% [markdown]
# The column `ours` is from the data and the correct variance, and `with_slip` from the printed estimate and the printed variance.
# With those, all six agree to the last digit. So the slips in (2.4) are not only in the typesetting, or in the copy we read: the calculation used them.
# With the right estimate, the intervals are about twice as long as printed, or more.

# %% tags=["hide-input"]
ratios = lengths(fit.estimate, variance) / target
print(f"our lengths are {ratios.min():.1f} to {ratios.max():.1f} times the printed ones")

# %% [markdown]
# ## The paper's simulation
#
# The paper's Table 1 estimates the coverage and the mean length of both intervals, from 3,000 simulated studies of 15 or 30 families.
#
# Its family sizes follow a negative binomial distribution, a common model for counts. It has a mean of 2.86 and a *shape* of 41.2552; the smaller the shape, the more the counts vary.
# The paper "truncated" it to lie from 2 to 15, so we redraw any size outside that range.
#
# We hand the simulator three intervals. As in the paper's formulas, they are not cut off at the edges of the possible values of $\rho$, as those of `iccpy` are.

# %%
family_sizes = simulate.negative_binomial_sizes(mean=2.86, shape=41.2552, low=2, high=15)


def population(k, rho):
    return simulate.normal(rho, family_sizes, n_clusters=k)


def z_corrected(x, confidence_level):
    return z_limits(x.sizes, srivastava(x), confidence_level)


def z_printed(x, confidence_level):
    return z_limits(x.sizes, srivastava(x), confidence_level, printed_variance)


def chi_squared(x, confidence_level):
    return chi2_limits(x.sizes, srivastava(x), confidence_level)


# %% [markdown]
# Each row of Table 1 is a number of families $k$, a level $1 - \alpha$ and a true $\rho$. We run the same 27 rows, with new family sizes in every replicate.

# %% tags=["hide-input"]
ROW = ["k", "alpha", "rho"]
cells = ledger.printed.query("where == 'Table 1'").astype({"k": int})
rows = cells[ROW].drop_duplicates()


def run_table(model, intervals, settings, replicates):
    """Coverage and length for every row of settings, each at its own level."""
    run = partial(simulate.coverage, model, intervals, replicates=replicates)
    rng = np.random.default_rng(seed)
    studies = [
        run(settings=part.drop(columns="alpha"), confidence_level=1 - a, rng=rng).assign(alpha=a)
        for a, part in settings.groupby("alpha")
    ]
    return pd.concat(studies).set_index(["method", *ROW]).sort_index()


rerun = run_table(population, [z_corrected, z_printed, chi_squared], rows, replicates)

# %% [markdown]
# Below, the paper's value stands beside our rerun. For the Z interval the rerun uses the variance as printed.

# %% tags=["hide-input"]
paper = cells.pivot(index=ROW, columns=["measure", "method"], values="value")
AS_IN_PAPER = {"z": "z_printed", "chi2": "chi_squared"}
TITLES = {"z": "Z", "chi2": "chi-squared"}
columns = {}
for measure, name in paper.columns:
    columns[measure, TITLES[name], "paper"] = paper[measure, name]
    columns[measure, TITLES[name], "rerun"] = rerun.loc[AS_IN_PAPER[name], measure]
pd.DataFrame(columns).round(3)

# %% [markdown]
# The coverages are close, and the lengths are roughly so. To say more we need to know how close they ought to be.
#
# ### Monte Carlo error
#
# A simulated figure is an average over $B$ replicates, so it has a standard error: their standard deviation over $\sqrt B$. For a coverage $p$ that is $\sqrt{p(1-p)/B}$, about 0.004 at $p = 0.95$ and $B = 3000$.
#
# The paper's figure has such an error and so has ours. They are independent, so the variance of the difference is the sum of the two variances. `rate_error` does that sum for two rates.
#
# How many standard errors are too many? By chance alone, one correct figure in 370 is more than three standard errors away, so one such among 108 would be no surprise.
# We set the limit so that a wholly right table has at most one chance in twenty of a single false alarm: each of its $m$ cells gets the chance $0.05/m$. This is Bonferroni's correction.


# %%
def difference_error(measure, name, method):
    """The standard error of one of our columns less the paper's."""
    ours = rerun.loc[method]
    if measure == "length":
        return ours["length_error"] * np.sqrt(1 + replicates / 3000)
    return rate_error(ours["coverage"], replicates, paper[measure, name], 3000)


assert np.isclose(ledger.errors_allowed, stats.norm.isf(0.05 / 108 / 2))
print(f"a cell may stray by {ledger.errors_allowed:.2f} standard errors")

# %% tags=["hide-input"]
gaps = pd.DataFrame(
    {
        (measure, TITLES[name]): (paper[measure, name] - rerun.loc[method, measure])
        / difference_error(measure, name, method)
        for measure in ("coverage", "length")
        for name, method in AS_IN_PAPER.items()
    }
)
ledger.claim(
    gaps["length"].std() > 3, "the lengths differ from the paper's by many standard errors"
)
ledger.claim(gaps["coverage"].std().between(0.5, 3), "the coverages scatter far less")
gaps.agg(["mean", "std"]).round(1)

# %% [markdown]
# These are the differences from the paper, in standard errors, summarised over the 27 rows. If we had repeated its simulation exactly, each column would have a mean near 0 and a standard deviation near 1.
#
# The coverages are not very far from that, but the lengths scatter many times too widely. Something else varies from row to row.
#
# ### Why the lengths scatter
#
# The table holds a clue. At $k = 15$ and $\rho = 0.1$ the 95% chi-squared interval is *longer* than the 99% one, 1.168 against 1.064. On the same families that is impossible, and it is far beyond Monte Carlo error.
#
# Suppose that the paper drew one set of family sizes for each row, and kept it for all 3,000 replicates. A row that happened to get small families would have long intervals, and no number of replicates would average that away.
# The paper does not say that it did so, though it does say that its analysis takes the sizes as fixed.
#
# We can test the idea. For each row we draw 50 sets of sizes, or *designs*, and run a short simulation on each.

# %%
design_rng = np.random.default_rng([seed, 1])


def fixed_design(k, rho, design):
    return simulate.normal(rho, family_sizes(design_rng, (k,)))


designs = rows.merge(pd.DataFrame({"design": range(50)}), how="cross")
short_run = max(replicates // 15, 50)
by_design = run_table(fixed_design, [z_printed, chi_squared], designs, short_run)

# %% tags=["hide-input"]
simulated, printed = {}, {}
for name, method in AS_IN_PAPER.items():
    usual, own = rerun.loc[method, "length"], by_design.loc[method, "length"]
    simulated[name] = 100 * (own.to_numpy() / usual.loc[own.index].to_numpy() - 1)
    printed[name] = 100 * (paper["length", name] / usual - 1)
ledger.claim(printed["z"].corr(printed["chi2"]) > 0.9, "a row's two lengths stray together")

fig, ax = plot.subplots(height=4)
ax.plot(simulated["chi2"], simulated["z"], ".", color="0.75", label="one simulated design")
ax.plot(printed["chi2"], printed["z"], "D", color=plot.COLORS[1], label="a row of Table 1")
ax.set_xlabel("Chi-squared interval: % longer than the average over designs")
ax.set_ylabel("Z interval: % longer than the average")
ax.legend()
plot.show(
    fig,
    "rep01_fixed_designs",
    caption="How far the two mean lengths stray when the family sizes are drawn only once. With new sizes in each of the paper's 3,000 replicates, all the points would lie within about 2% of the origin.",
    alt="Scatter plot. Simulated designs form a long, narrow, rising cloud. The 27 printed rows lie along the same cloud, with the same slope and a somewhat wider spread.",
    folder=figure_dir,
)
fresh = 3 * rerun["length_error"] / rerun["length"] * np.sqrt(replicates / 3000)
ledger.claim(fresh < 0.03, "with new sizes in each replicate, mean lengths vary by about 2%")

# %% [markdown]
# The printed rows lie along the simulated cloud, and spread somewhat more widely.
# Nothing in the cloud was fitted to the paper, so its slope makes a prediction: from how far a row's chi-squared length strays, we should be able to tell how far its Z length does.

# %% tags=["hide-input"]
slope, printed_slope = (np.polyfit(x["chi2"], x["z"], 1)[0] for x in (simulated, printed))
left = printed["z"] - slope * printed["chi2"]
ledger.claim(left.std() < printed["z"].std() / 3, "the prediction removes most of the scatter")
ledger.claim(
    1 < printed["chi2"].std() / simulated["chi2"].std() < 1.5,
    "the printed rows spread somewhat more widely than the simulated ones",
)
print(f"slope: {slope:.2f} in our simulation, {printed_slope:.2f} in Table 1")
print(f"printed Z lengths scatter by {printed['z'].std():.1f}% about our rerun,")
print(f"and by {left.std():.1f}% about the prediction")

# %% [markdown]
# The prediction works. That is good evidence, though only the authors' program could prove it.
#
# A printed length then has a further error, the standard deviation between designs.
# Our 50 short runs vary both with their designs and by their own Monte Carlo error. We subtract the variance due to the second, just as the ANOVA estimator subtracts MSW from MSB.
# Here again are the differences from the paper, in standard errors that now include the design's.

# %% tags=["hide-input"]
runs = by_design.assign(noise=by_design["length_error"] ** 2).groupby(["method", *ROW])
design_variance = (runs["length"].var() - runs["noise"].mean()).clip(lower=0)


def error_with_design(name):
    method = AS_IN_PAPER[name]
    return np.sqrt(difference_error("length", name, method) ** 2 + design_variance.loc[method])


for name, method in AS_IN_PAPER.items():
    gap = (paper["length", name] - rerun.loc[method, "length"]) / error_with_design(name)
    ledger.claim(0.7 < gap.std() < 1.7, "the scatter is now about what it should be")
    print(f"{TITLES[name]} lengths: mean {gap.mean():z.1f}, standard deviation {gap.std():.1f}")

# %% [markdown]
# Now both standard deviations are much nearer 1.
#
# ### The verdicts on Table 1
#
# A cell is *reproduced* if it agrees with the correct formula and new sizes in every replicate.
# A coverage is *explained* if it needs the printed variance. A length that needs the error from a single design is only *likely explained*.
#
# **That second allowance widens the tolerance a great deal**, and it rests on our inference. The table gives a typical (median) tolerance as a percentage of the length, and how many of the 27 lengths fall within their tolerance.

# %% tags=["hide-input"]
allowances = {}
for name, method in AS_IN_PAPER.items():
    gap = abs(paper["length", name] - rerun.loc[method, "length"])
    errors = difference_error("length", name, method), error_with_design(name)
    for sizes_drawn, error in zip(("in every replicate", "once a row"), errors, strict=True):
        allowances[TITLES[name], sizes_drawn] = {
            "tolerance, %": (100 * ledger.errors_allowed * error / paper["length", name]).median(),
            "lengths within it": (gap <= ledger.errors_allowed * error).sum(),
        }
allowances = pd.DataFrame.from_dict(allowances, orient="index")
allowances.rename_axis(["interval", "sizes drawn"]).round(1)

# %% [markdown]
# So we have not recovered these lengths, as we did in the example. We have shown only that one design could well have given each.
#
# The coverages get no such allowance. These are the ones that agree with neither formula.

# %% tags=["hide-input"]
cell_ids = cells.reset_index().pivot(index=ROW, columns=["measure", "method"], values="index")
CORRECT = {"z": "z_corrected", "chi2": "chi_squared"}


def judge(measure, name, **options):
    ours, error = rerun.loc[CORRECT[name], measure], difference_error(measure, name, CORRECT[name])
    if measure == "coverage":
        options["slip"] = rerun.loc[AS_IN_PAPER[name], measure]
        options["slip_error"] = difference_error(measure, name, AS_IN_PAPER[name])
    ledger.check(cell_ids[measure, name], ours, error=error, **options)


def suspect(name, cause, expect):
    ids, usual = cell_ids["length", name], rerun.loc[AS_IN_PAPER[name], "length"]
    ledger.suspect(ids, usual, error=error_with_design(name), cause=cause, expect=expect)


misprint = "the variance (2.4) as printed"
once = "family sizes drawn once for each row"
unknown = "no cause found"
judge("coverage", "chi2", cause=unknown, expect="reproduced")
judge(
    "coverage", "z", cause=misprint, expect={"reproduced": 3, "explained": 22, "not reproduced": 2}
)
judge("length", "chi2", cause=unknown, expect={"reproduced": 3, "not reproduced": 24})
judge("length", "z", cause=unknown, expect="not reproduced")
suspect("chi2", once, {"reproduced": 3, "likely explained": 24})
suspect("z", f"{misprint}, and {once}", "likely explained")

missed = ledger.to_frame().query("verdict == 'not reproduced' and measure == 'coverage'")
ledger.claim(len(missed) <= 8, "few coverages are missed")
beside = ledger.table().loc[missed.index].set_index("quantity").rename_axis(None)
beside[["printed", "ours", "with_slip"]]

# %% [markdown]
# Here `ours` uses the correct formulas and `with_slip` the paper's. Some seeds add a narrow miss or two, which may come from the row's design, as the lengths seem to.
#
# An unusual design cannot explain the two printed coverages of exactly 1.00000, those of the 99% Z interval at $\rho = 0.1$. We give each of 50 designs the paper's full 3,000 replicates, and count the misses of the design that does best.

# %% tags=["hide-input"]
perfect = pd.DataFrame({"k": [15, 30], "alpha": 0.01, "rho": 0.1})
assert (paper["coverage", "z"].loc[pd.MultiIndex.from_frame(perfect)] == 1).all()
tries = perfect.merge(pd.DataFrame({"design": range(50)}), how="cross")
tried = run_table(fixed_design, [z_printed], tries, 3000)
failures = ((1 - tried["coverage"]) * (3000 - tried["undefined"])).round().astype(int)
ledger.claim(failures > 0, "no design gives a coverage of 1")
failures.groupby("k").agg(["median", "min"]).set_axis(["typical design", "best design"], axis=1)

# %% [markdown]
# No design comes through without a miss. We have found no cause for those two figures.
#
# At a low ICC the printed variance can also come out *negative*, leaving no interval at all. The paper does not say what it did then; we leave those replicates out, and count them.

# %% tags=["hide-input"]
undefined = rerun.loc["z_printed", "undefined"]
print(f"no Z interval in {undefined.sum()} of {len(rows) * replicates:,} replicates")
print(f"most in one row: {undefined.max()}")

# %% [markdown]
# ## The rows that Table 1 leaves out
#
# The paper says that it ran $\rho$ from 0.1 to 0.9. But its table stops at 0.4 for the 90% and 95% intervals, and at 0.5 or 0.7 for the 99% ones.
# [The lesson](../01_family_intervals.ipynb#the-chi-squared-interval) predicts that the chi-squared interval fails at higher ICCs. So we run the whole range, and add Wald's exact interval, which the paper does not use.

# %%
whole = simulate.coverage(
    population,
    {"exact": "exact", "chi-squared": chi_squared, "Z": z_corrected, "Z as printed": z_printed},
    settings={"k": [15, 30], "rho": np.arange(1, 10) / 10},
    confidence_level=confidence_level,
    replicates=replicates,
    rng=seed,
)
coverage = whole.pivot(index=["k", "rho"], columns="method", values="coverage")
length = whole.pivot(index=["k", "rho"], columns="method", values="length")

# %% tags=["hide-input"]
fig, axes = plot.subplots(2, 2, sharex=True, sharey="row")
band = 4 * np.sqrt(confidence_level * (1 - confidence_level) / replicates)
for (top, bottom), count in zip(axes.T, (15, 30), strict=True):
    top.axhspan(confidence_level - band, confidence_level + band, color="0.88", linewidth=0)
    for method, marker in zip(whole["method"].unique(), plot.MARKERS, strict=False):
        top.plot(coverage.loc[count, method], marker=marker, label=method)
        bottom.plot(length.loc[count, method], marker=marker)
    top.set_title(f"{count} families")
    bottom.set(xlabel=r"True ICC, $\rho$", xticks=[0.1, 0.3, 0.5, 0.7, 0.9])
axes[0, 0].set_ylabel("Coverage")
axes[1, 0].set(ylabel="Mean length", ylim=0)
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
plot.show(
    fig,
    "rep01_coverage",
    caption=f"Simulated coverage and length of {100 * confidence_level:g}% intervals. The grey band is the promised coverage, give or take four Monte Carlo standard errors. Only the exact interval is cut off at the least possible ICC.",
    alt="Four panels. The exact interval's coverage stays in the band. The chi-squared interval's falls steadily to about 0.73 as the ICC rises to 0.9, where it is also the shortest. The Z interval covers a little too seldom, and as printed mostly too often.",
    folder=figure_dir,
)

# %% tags=["hide-input"]
ledger.claim(
    abs(coverage["exact"] - confidence_level) < band, "the exact interval has the stated coverage"
)
worst = coverage.loc[(30, 0.9), "chi-squared"]
ledger.claim(abs(worst - 0.72) < 2.5 * band, "at 95%, it covers about seven times in ten")
ledger.claim(0 < confidence_level - coverage["Z"].mean() < 0.05, "Z covers a little too seldom")
shorter = length["chi-squared"] < 0.9 * length["exact"]
too_few = coverage.loc[shorter, "chi-squared"] < confidence_level + band / 2
ledger.claim(too_few, "where it is clearly shorter, it covers too seldom")
ledger.claim(coverage["Z as printed"].mean() > confidence_level, "as printed, Z covers too often")
low = length.query("rho < 0.35")
ledger.claim(low["Z"] < low["chi-squared"], "the corrected Z is the shorter up to 0.3")
coverage.loc[30].round(3).T

# %% [markdown]
# The table gives the coverages for 30 families. Together with the figure, it shows:
#
# - **The exact interval has the stated coverage** everywhere, as its derivation says it must.
# - **The chi-squared interval** covers too often at a low ICC and far too seldom at a high one, as predicted. Wherever it is a tenth shorter than the exact interval, it covers too seldom.
# - **The Z interval** covers a little too seldom, because it is a large-sample method and these studies are small. As printed it is much longer at a low ICC, which makes the chi-squared interval look better than it is: once corrected, it is the shorter of the two up to $\rho = 0.3$.
#
# ## The ledger
#
# The paper prints 116 results: 108 in Table 1 and 8 in the example.
#
# - In the example, the estimate and the total variance are not reproduced. The six lengths are explained by that estimate and the printed variance.
# - In Table 1, nearly all the chi-squared coverages are reproduced, and the printed variance explains most of the Z coverages. Most lengths are only likely explained, by sizes drawn once for each row.
#
# A verdict of "reproduced" says only that two numbers agree. A cell from the printed variance can agree with the correct one by luck, and more cells will if you lower `replicates`.
#
# The folded cell lists our allowances and the paper's errata, which [notebook 7](../07_replication_ledger.ipynb) gathers.
# `ledger.summary()` fails if any printed result has been left without a verdict, and `ledger.table()` lists them all.

# %% tags=["hide-input"]
judged = ledger.to_frame().loc[cells.index]
agreeing = judged.query("measure == 'coverage'").groupby("method")["verdict"]
ledger.claim(agreeing.get_group("chi2").eq("reproduced").sum() >= 23, "chi-squared coverages agree")
ledger.claim(agreeing.get_group("z").eq("explained").sum() > 13, "most Z coverages need the slips")
ledger.claim(judged["verdict"].eq("likely explained").sum() > 27, "most lengths need one design")
ledger.allow(
    ids,
    "the slip uses the number that fits best among those that round to 0.8118",
    "the lengths have five decimals, and the estimate only four",
)
ledger.allow(
    judged.query("measure == 'length'").index,
    "for 'likely explained' only, the error includes the spread between sets of family sizes",
    "the sizes seem to have been drawn once for each row",
)
ledger.erratum(
    "Abstract and Data Simulation, the recommendation",
    "The chi-squared interval's coverage is competitive with the Z interval's.",
    r"Only at a low ICC, since (2.8) treats $\hat\sigma^2$ as known. With 30 families and $\rho = 0.9$, beyond the rows of Table 1, its 95% limits cover about 72% of the time.",
    see='"rep01_coverage"',
)
ledger.erratum(
    "Equation (2.4), and the Z columns of Table 1",
    r"$c^2 = 1 - 2(1-\rho)^2\bar a + (1-\rho)^2[\bar a + \bar a^2/(\bar p - 1)]$, where $\bar a$ is the mean of the $a_i$.",
    r"$1-\rho$ unsquared in the second term, and the mean of the $a_i^2$ for the first $\bar a$ in the bracket. We have not seen the 1986 paper to which the formula is credited.",
    ids=judged.query("verdict == 'explained'").index,
    see='"rep01_variance"',
)
ledger.erratum(
    "Real data example, the estimates",
    r"$\hat\rho = 0.8118$ and $\hat\sigma^2 = 8.8578$.",
    "0.4923 and 2.7941, by (2.3) on the children of Table 2. The authors' paper of 2014 prints 0.4923 for the same data.",
    ids=["estimate", "variance"],
    see="readings = {",
)
ledger.erratum(
    "Real data example, the six lengths",
    "Lengths that follow from the estimate 0.8118 and from (2.4) as printed.",
    f"In the paper's order, {', '.join(f'{x:.5f}' for x in lengths(srivastava(data), variance))}.",
    ids=ids,
    see="slip=lengths(recovered",
)
ledger.erratum(
    "Equation (2.2)",
    r"With $Q$ orthogonal, $u_{i1}$ has mean $\mu$ and variance $\sigma^2\eta_i$.",
    r"That holds for the family's mean. Helmert's matrix gives $\sqrt{p_i}$ times the mean, so $u_{i1}$ must be divided by $\sqrt{p_i}$ before it enters (2.3).",
    see="readings = {",
)
ledger.erratum(
    "Table 1, the lengths",
    r"At $k = 15$ and $\rho = 0.1$, the 95% chi-squared interval is longer than the 99% one.",
    "The lengths scatter as they would if one set of family sizes served all the replicates of a row. Was that so?",
    ids=judged.query("measure == 'length'").index,
    see='"rep01_fixed_designs"',
    proved=False,
)
ledger.erratum(
    "Table 1, two Z coverages",
    r"1.00000 for the 99% interval at $\rho = 0.1$.",
    "Some misses in 3,000 replicates, with either variance and with every set of sizes that we tried. How were negative estimates and variances treated?",
    ids=missed.index,
    see="failures = ",
    proved=False,
)

# %% tags=["ledger"]
ledger.summary()

# %% [markdown]
# ## References
#
# - Bhandary, M. and Fujiwara, K. (2009). Confidence interval estimation for intraclass correlation coefficient under unequal family sizes. *Journal of Modern Applied Statistical Methods* 8(2), article 16. doi:10.22237/jmasm/1257034500.
# - Bhandary, M. and Fujiwara, K. (2014). An alternative test for the equality of intraclass correlation coefficients under unequal family sizes for several populations. *Journal of Modern Applied Statistical Methods* 13(1), article 4. doi:10.22237/jmasm/1398916980.
# - Srivastava, M. S. (1984). Estimation of interclass correlations in familial data. *Biometrika* 71, 177–185. As cited by Bhandary and Fujiwara (2009).
# - Srivastava, M. S. and Katapa, R. S. (1986). Comparison of estimators of interclass and intraclass correlations from familial data. *Canadian Journal of Statistics* 14, 29–42. As cited by Bhandary and Fujiwara (2009).
# - Wald, A. (1940). A note on the analysis of variance with unequal class frequencies. *Annals of Mathematical Statistics* 11, 96–100. Named for credit; we have not consulted it, and derive the interval in the lesson.
