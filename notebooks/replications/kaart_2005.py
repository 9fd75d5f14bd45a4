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
# # Replication: Kaart (2005)
#
# Kaart (2005) derives an approximation to the variance of the estimated intraclass correlation (ICC) for clusters of any sizes, proves that equal sizes make it least, and looks for the best size.
# This notebook checks the paper's formulas, reruns its Table 1, redraws its two figures, and gives a verdict on each number that it prints.
# The derivations are in [lesson 3](../03_variance_and_design.ipynb), which is also the place to plan a study.
#
# **What we found**
#
# - Both of the paper's theorems hold, and its variance formula can be computed without the eigenvalues in which it is stated.
# - With 20 or 90 clusters the formula comes within about 10% of the simulated standard deviation (SD), where the older one of Swiger et al. (1964) can be about 40% too small. With 4 clusters neither can be trusted.
# - The paper's Table 1 hides that advantage. In 20 of the 36 rows of the copy we read, Swiger's value is printed above Kaart's, which no design can produce. Three of Kaart's own values are also too high for the stated imbalance.
# - The best cluster size for an ICC $\rho$ is about $1 + 1/\rho$. In whole members, the paper's rule gives the same size or one fewer, and its advice is sound.
#
# The text describes the run at the default parameters. A line `ledger.claim(...)` tests one of its statements: it stops that run if the statement is false, and prints a notice in any other run.

# %%
from functools import partial

import numpy as np
import pandas as pd
from IPython.display import HTML
from scipy import linalg, optimize, stats

import iccpy
from iccpy import design, methods, plot, simulate
from iccpy.ledger import Ledger

# %% tags=["parameters"]
seed = 2005
replicates = 1000  # simulated studies for each design in Table 1, as in the paper
n_designs = 40  # designs drawn for each row of Table 1
figure_dir = None  # a folder to save the figures in

# The lesson's worked plan, which we check by simulation.
plan_icc = 0.15  # the ICC that you expect
plan_sizes = [4, 6, 8, 10, 22]  # one cluster size, or a list of typical ones
plan_width = 0.15  # the wanted interval: upper limit less lower
plan_null = 0.05  # the ICC that the test should rule out
plan_power = 0.8
plan_budget = 20000
cluster_cost = 200
member_cost = 15
confidence_level = 0.95
alpha = 0.05

# %%
rng = np.random.default_rng(seed)
standard_run = (seed, replicates, n_designs) == (2005, 1000, 40)
ledger = Ledger("kaart-2005", standard_run=standard_run, n_simulated=217)

# %% [markdown]
# ## The formulas under test
#
# Member $j$ of cluster $i$ has the outcome $y_{ij} = \mu + b_i + e_{ij}$, with independent normal cluster effects $b_i$ and errors $e_{ij}$.
# A **design** is the list of cluster sizes $n_1, \dots, n_k$. It is **balanced** if they are all equal.
# As in the paper, we take $\sigma_w^2 = 1$. **Equation numbers in this notebook are the paper's.**
#
# | Here | In the paper | Meaning |
# |---|---|---|
# | $k$ | $a$ | the number of clusters |
# | $N$, $Q$ | $N$, $\sum n_i^2$ | the sum of the sizes, and the sum of their squares |
# | $r = N - k$ | $N - a$ | the degrees of freedom within clusters |
# | $n_0 = (N - Q/N)/(k-1)$ | $d$ | the typical size |
# | $\sigma_b^2$, $\sigma_w^2$ | $\sigma_u^2$, $\sigma_e^2$ | the variances between and within clusters |
# | $\theta = \rho/(1-\rho)$ | $\tau$ | their ratio, $\sigma_b^2/\sigma_w^2$ |
# | SSB, SSW | $SS(u)$, $SS(e)$ | the sums of squares between and within clusters |
#
# The paper measures **imbalance** by $\nu = N^2/(kQ)$, which is 1 for equal sizes and falls as they become unequal.
#
# The analysis of variance (ANOVA) estimate is $\hat\rho = (F - 1)/(F + n_0 - 1)$, where $F$ is the ratio of the mean squares between and within clusters.
# Three formulas for its variance are at issue. **Swiger's formula** is
#
# $$
# \frac{2(N-1)(1-\rho)^2\,[1 + (n_0-1)\rho]^2}{n_0^2\,r\,(k-1)}. \tag{11}
# $$
#
# **Kaart's formula** is
#
# $$
# \frac{(1-\rho)^4}{n_0^2}\cdot\frac{2r^2\,[(r-2)T_2 + T_1^2]}{(k-1)^2(r-2)^2(r-4)}. \tag{13}
# $$
#
# Here $T_1$ and $T_2$ are the sum, and the sum of squares, of the eigenvalues of $AV$, where $\mathrm{SSB} = \mathbf y^\top A\mathbf y$ and $V$ is the covariance matrix of the outcomes $\mathbf y$.
# The paper writes the square bracket as $m\lambda^2(r + m - 2)$, with $\lambda = T_2/T_1$ and $m = T_1^2/T_2$. The lesson shows that
#
# $$
# \begin{aligned}
# T_1 &= (k-1)(1 + n_0\theta), \\
# T_2 &= (k-1)(1 + 2n_0\theta) + \theta^2 S, \\
# S &= Q - \frac{2}{N}\sum_i n_i^3 + \frac{Q^2}{N^2}.
# \end{aligned}
# $$
#
# With a common size $n$, Kaart's formula becomes the **balanced formula**,
#
# $$
# \frac{2(1-\rho)^2\,[1 + (n-1)\rho]^2\,r^2(N-3)}{n^2(k-1)(r-2)^2(r-4)}. \tag{18}
# $$


# %%
def sums(sizes):
    n = np.asarray(sizes, dtype=float)
    N, Q = n.sum(), (n**2).sum()
    return len(n), N, Q, Q - 2 * (n**3).sum() / N + (Q / N) ** 2


def traces(theta, k, N, Q, S):
    n0 = (N - Q / N) / (k - 1)
    return (k - 1) * (1 + n0 * theta), (k - 1) * (1 + 2 * n0 * theta) + theta**2 * S


def kaart(rho, k, N, Q, S):
    r, n0 = N - k, (N - Q / N) / (k - 1)
    T1, T2 = traces(rho / (1 - rho), k, N, Q, S)
    variance_of_f = 2 * r**2 * ((r - 2) * T2 + T1**2) / ((k - 1) ** 2 * (r - 2) ** 2 * (r - 4))
    return (1 - rho) ** 4 / n0**2 * variance_of_f


def balanced(rho, n, N):
    k, r = N / n, N - N / n
    top = 2 * (1 - rho) ** 2 * (1 + (n - 1) * rho) ** 2 * r**2 * (N - 3)
    return top / (n**2 * (k - 1) * (r - 2) ** 2 * (r - 4))


def sd(rho, sizes, method="kaart"):
    return np.sqrt(design.variance(rho, sizes, method=method))


# %% [markdown]
# The paper's studies have 360 members. `design.draw_sizes` draws a design with a stated imbalance; here is one with 20 clusters at each of the paper's three levels.

# %%
examples = {nu: design.draw_sizes(20, 360, nu, rng=rng) for nu in (0.9, 0.6, 0.3)}
for sizes in examples.values():
    print(f"nu = {design.imbalance(sizes):.3f}:", *sizes)

# %% [markdown]
# ## Theorem 1: the variance of the estimate
#
# We compute (13) in three ways for the last of those designs: as printed, from the eigenvalues of a 360 by 360 matrix; from the sums above; and with the package.


# %%
def matrices(sizes, theta):
    Z = np.repeat(np.eye(len(sizes)), sizes, axis=0)
    A = (Z / sizes) @ Z.T - 1 / len(Z)
    V = np.eye(len(Z)) + theta * Z @ Z.T
    return A, V


def eigenvalues(sizes, theta):
    A, V = matrices(sizes, theta)
    return np.sort(linalg.eigvals(A @ V).real)[1 - len(sizes) :]  # the k - 1 largest


# %%
sizes, rho, r = examples[0.3], 0.15, 360 - 20
weights, n0 = eigenvalues(sizes, rho / (1 - rho)), (360 - sizes @ sizes / 360) / 19
lam, m = weights @ weights / weights.sum(), weights.sum() ** 2 / (weights @ weights)
as_printed = 2 * m * lam**2 * r**2 * (r + m - 2) * (1 - rho) ** 4
as_printed /= n0**2 * 19**2 * (r - 2) ** 2 * (r - 4)

three = as_printed, kaart(rho, *sums(sizes)), design.variance(rho, sizes, method="kaart")
assert np.allclose(three, as_printed, rtol=1e-10, atol=0)
assert np.isclose(balanced(0.15, 18, 360), design.variance(0.15, 18, 20, method="balanced"))
print("as printed: {:.6f}   from the sums: {:.6f}   iccpy: {:.6f}".format(*three))

# %% [markdown]
# ### Satterthwaite's approximation
#
# The paper's proof replaces SSB by the scaled chi-squared variable $\lambda\chi^2_m$, its (7). To see how good the replacement is, we simulate 100,000 studies from each of the three designs, at $\rho = 0.5$.


# %%
def simulated_ssb(sizes):
    x = simulate.normal(0.5, sizes, sd=2**0.5).draw(100_000, rng)  # both variances are 1
    overall = x.means @ sizes / sizes.sum()
    return (x.means - overall[:, None]) ** 2 @ sizes


def satterthwaite(sizes, theta):
    T1, T2 = traces(theta, *sums(sizes))
    return stats.chi2(df=T1**2 / T2, scale=T2 / T1)


ssb = {nu: simulated_ssb(sizes) for nu, sizes in examples.items()}
fitted = {nu: satterthwaite(sizes, theta=1) for nu, sizes in examples.items()}

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 3, sharey=True)
edges, grid = np.linspace(0, 1000, 61), np.linspace(1, 1000, 300)
for ax, nu in zip(axes, examples, strict=True):
    heights = np.histogram(ssb[nu], edges)[0] / len(ssb[nu]) / edges[1]
    ax.stairs(heights, edges, fill=True, color="0.8", label="simulated")
    ax.plot(grid, fitted[nu].pdf(grid), color=plot.COLORS[1], label="Satterthwaite")
    ax.set(title=f"ν = {nu}, m = {fitted[nu].kwds['df']:.1f}", xlabel="SSB")
    assert np.allclose([ssb[nu].mean(), ssb[nu].var()], fitted[nu].stats(), rtol=0.05)
axes[0].set_ylabel("density")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
plot.show(
    fig,
    "rep03_satterthwaite",
    caption="The simulated distribution of SSB and Satterthwaite's approximation, for 360 members in 20 clusters at ρ = 0.5. A balanced design would have m = 19.",
    alt="Three histograms, each with a fitted curve. The curve fits closely at imbalance 0.9. At 0.3 it is too flat at the peak and too high on the far left.",
    folder=figure_dir,
)

# %% [markdown]
# The fit is close for mild imbalance, and visibly off for severe. A test or an interval depends on the tails, so let us count how often SSB falls beyond the approximation's 2.5% points.

# %%
below = {nu: np.mean(ssb[nu] < fitted[nu].ppf(0.025)) for nu in examples}
above = {nu: np.mean(ssb[nu] > fitted[nu].ppf(0.975)) for nu in examples}
ledger.claim(below[0.3] < 0.0125, "the lower tail is far out")
pd.DataFrame({"below": below, "above": above}).rename_axis(columns="nu").round(3)

# %% [markdown]
# Each share should be 0.025. At $\nu = 0.3$ the lower one is less than half of that, so the approximation should not be used for tests or intervals in such designs.
# Theorem 1 is unaffected, because it uses only the mean and the variance of SSB, which the approximation matches exactly.
#
# ## Theorem 2: equal sizes are best
#
# The theorem says that for fixed $N$, $k$ and $\rho$, formula (13) is least when the design is balanced. For a small study we can check that by trying every design, at each of several values of $\rho$.


# %%
def all_designs(N, k, least=1):
    """Every way to divide N members among k clusters, with the sizes in increasing order."""
    if k == 1:
        return [(N,)]
    return [(n, *rest) for n in range(least, N // k + 1) for rest in all_designs(N - n, k - 1, n)]


for N, k in (24, 2), (24, 4), (30, 6), (32, 6):
    candidates = all_designs(N, k)
    winners = {candidates[sd(rho, candidates).argmin()] for rho in (0, 0.05, 0.3, 0.6, 0.95)}
    assert all(max(sizes) - min(sizes) == (N % k > 0) for sizes in winners)
    print(f"N = {N}, k = {k}: the best of {len(candidates)} designs is", *winners)

# %% [markdown]
# The balanced design wins every time. In the last line none exists, and the nearest one wins.
# Bear in mind that the theorem is about the approximation (13), and not about the true variance.
#
# ### How much does imbalance cost?
#
# The paper's Figure 1 plots the SD from (13) against $\nu$ and $\rho$, for 360 members in 20 clusters, averaging five designs at each $\nu$.
# The picture is missing from the copy we read, so we redraw it from its caption, as two sets of slices through its surface.

# %%
nus = [0.06, 0.07, 0.08, 0.1, 0.125, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
rhos = np.linspace(0, 1, 81).round(4)
surface = pd.DataFrame(index=rhos)
for nu in nus:
    five = [design.draw_sizes(20, 360, nu, tolerance=nu / 100, rng=rng) for _ in range(5)]
    surface[nu] = sd(rhos[:, None], five).mean(axis=1)

# %% tags=["hide-input"]
paper_rhos = [0.0125, 0.0625, 0.15, 0.8]
fig, (left, right) = plot.subplots(1, 2, sharey=True)
for rho, marker in zip(paper_rhos, plot.MARKERS, strict=False):
    left.plot(nus, surface.loc[rho], marker=marker, label=f"ρ = {rho}")
for nu, style in {0.1: ":", 0.3: "-.", 0.6: "--", 1.0: "-"}.items():
    right.plot(rhos, surface[nu], style, color="black", label=f"ν = {nu:g}")
left.set(xlabel="imbalance ν (1 is balanced)", ylabel="SD of the estimate", ylim=(0, 0.3))
right.set(xlabel="true ICC ρ")
left.legend()
right.legend(ncols=2, loc="upper center")
ledger.claim(
    surface[[0.1, 0.3, 0.6, 1.0]].idxmax().between(0.25, 0.65), "the SD peaks in the middle"
)
plot.show(
    fig,
    "rep03_imbalance",
    caption="The paper's Figure 1, redrawn: the SD of the estimate by Kaart's formula, for 360 members in 20 clusters. The far left is ragged because designs that share a low ν differ widely.",
    alt="Left: the SD rises slowly as the imbalance falls from 1 to 0.5, and steeply below 0.2. Right: at every imbalance the SD is largest for middling values of the ICC.",
    folder=figure_dir,
)

# %% [markdown]
# The next table divides each SD by that of the balanced design, with a row for each $\rho$ and a column for each $\nu$.

# %% tags=["hide-input"]
penalty = surface.loc[paper_rhos, [0.9, 0.6, 0.3, 0.06]].div(surface.loc[paper_rhos, 1.0], axis=0)
ledger.claim(penalty[0.9] < 1.08, "nu = 0.9 costs little")
ledger.claim(penalty[0.06].is_monotonic_decreasing, "extreme imbalance hurts a small ICC most")
ledger.claim(penalty[0.6].is_monotonic_increasing, "moderate imbalance hurts a high ICC most")
ledger.claim(1.18 < penalty.loc[0.8, 0.6] < 1.32, "nu = 0.6 adds about a quarter at rho = 0.8")
penalty.rename_axis(index="rho", columns="nu").round(2)

# %% [markdown]
# The paper's reading holds: the SD is largest for middling $\rho$, mild imbalance costs little, and extreme imbalance hurts most when $\rho$ is small.
# But where the paper finds that even a notable imbalance costs practically nothing, we add a caution. *Moderate* imbalance hurts most when $\rho$ is high: at $\rho = 0.8$, $\nu = 0.6$ already adds about a quarter to the SD.
#
# ## Table 1, rerun
#
# Are the formulas any good? The paper simulates 1,000 studies of 360 members at each of 36 settings of $\rho$, $\nu$ and $k$. It prints six numbers for each:
#
# | Our name | What it is |
# |---|---|
# | `mean`, `sd` | the mean and the SD of the 1,000 estimates $\hat\rho$ |
# | `swiger`, `kaart` | the SD *predicted* by (11) and by (13), at the true $\rho$ |
# | `swiger-estimated`, `kaart-estimated` | the same at $\hat\rho$, as an analyst would compute it; we read these as means over the 1,000 studies |


# %%
def table_row(rho, sizes):
    estimates = methods.estimate(simulate.normal(rho, sizes).draw(replicates, rng))
    row = {"mean": estimates.mean(), "sd": estimates.std(ddof=1)}
    for name in "swiger", "kaart":
        row[name] = sd(rho, sizes, name)
        row[f"{name}-estimated"] = sd(estimates, sizes, name).mean()
    return row


# %% [markdown]
# There is an obstacle: the paper does not give its designs, and many designs share one $\nu$.
#
# So we repeat the paper's whole experiment $R$ times (`n_designs`), each time on a newly drawn design. Our value is the mean of the repeats.
# Their SD, $s$, measures how much one such experiment varies, through both its design and its 1,000 studies.
# If the paper's experiment is one more of the same kind, its difference from our mean has the standard error $s\sqrt{1 + 1/R}$.
# We make two adjustments. If `replicates` is above the paper's 1,000, the paper's experiment is noisier than ours, and we enlarge the standard error to match. And $s$ is itself estimated, so the largest difference that counts as agreement comes from Student's $t$ with $R - 1$ degrees of freedom.

# %%
keys = ["rho", "nu", "k"]
cells = ledger.printed.query("where == 'Table 1'").astype({"k": int})
printed = cells.pivot(index=keys, columns="measure", values="value")
repeats = pd.DataFrame(
    {"rho": rho, "nu": nu, "k": k, **table_row(rho, design.draw_sizes(k, 360, nu, rng=rng))}
    for rho, nu, k in printed.index
    for _ in range(n_designs)
).groupby(keys)
ours, spread = repeats.mean(), repeats.std()
printed = printed[ours.columns]

# %% tags=["hide-input"]
error = spread * np.sqrt(1 + 1 / n_designs)
simulated = ["mean", "sd", "swiger-estimated", "kaart-estimated"]
error[simulated] *= np.sqrt(max(replicates / 1000, 1))
error *= stats.t.isf(stats.norm.sf(ledger.errors_allowed), n_designs - 1) / ledger.errors_allowed

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 3, sharey=True, height=3.3)
titles = {"sd": "observed SD", "kaart": "Kaart's formula", "swiger": "Swiger's formula"}
for ax, (measure, title) in zip(axes, titles.items(), strict=True):
    ax.axline((0.1, 0.1), (0.2, 0.2), color="0.5", linewidth=0.8)
    for k, marker in zip((4, 20, 90), plot.MARKERS, strict=False):
        pair = (frame[measure].xs(k, level="k") for frame in (ours, printed))
        ax.loglog(*pair, marker, fillstyle="none", label=f"k = {k}")
    ax.minorticks_off()
    ticks = [0.02, 0.05, 0.1, 0.2, 0.5]
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_yticks(ticks, map(str, ticks))
    ax.set(title=title, xlabel="our value", xlim=(0.015, 0.6), ylim=(0.015, 0.6))
axes[0].set_ylabel("printed value")
axes[0].legend()
plot.show(
    fig,
    "rep03_table_1",
    caption="Three columns of the paper's Table 1 against our rerun, on logarithmic scales. Points on the line agree.",
    alt="The observed SDs lie along the line of equality, and so do Kaart's values but for one clear exception. Most of Swiger's values for 20 and 90 clusters lie well above it.",
    folder=figure_dir,
)

# %% [markdown]
# The observed SDs agree well, and so, mostly, does Kaart's formula. Swiger's does not.
#
# ### Could other designs explain it?
#
# Our designs are not the paper's, so we need arguments that hold for *every* design. There are two.
#
# The first is an inequality that [the lesson proves](../03_variance_and_design.ipynb#its-older-relatives): for any one design, whatever its imbalance, Swiger's value is below Kaart's. The printed table often has them the other way round.

# %%
reversed_rows = printed["swiger"] > printed["kaart"]
assert reversed_rows.sum() == 20
print(f"Swiger's value is printed above Kaart's in {reversed_rows.sum()} of {len(printed)} rows.")

# %% [markdown]
# The second is a **ceiling**, an upper bound on what each formula can give. Given $N$ and $k$, the imbalance fixes $Q = N^2/(k\nu)$. That fixes $n_0$, and with it Swiger's value.
#
# Kaart's value also rises with $S$, but $S$ is limited. Pick a member at random. The size of its cluster has the mean $Q/N$ and the mean square $\sum n_i^3/N$.
# A mean square is at least the square of the mean, so $\sum n_i^3 \ge Q^2/N$, and hence $S \le Q - Q^2/N^2$.
#
# The paper's designs may not hit their $\nu$ exactly, so we take the highest value over every $\nu$ within 0.05 of the stated one.


# %%
def swiger_sd(rho, nu, k, N=360):
    n0 = N * (1 - 1 / (k * nu)) / (k - 1)
    return (1 - rho) * (1 + (n0 - 1) * rho) / n0 * np.sqrt(2 * (N - 1) / ((N - k) * (k - 1)))


def ceilings(rho, nu, k, N=360):
    near = np.linspace(nu - 0.0499, nu + 0.0499, 100)
    Q = N**2 / (k * near)
    highest = kaart(rho, k, N, Q, Q - (Q / N) ** 2).max() ** 0.5
    return {"swiger": swiger_sd(rho, near, k).max(), "kaart": highest}


ceiling = pd.DataFrame([ceilings(*row) for row in printed.index], printed.index)
assert (ours[ceiling.columns] <= ceiling).all(axis=None)
impossible = printed[ceiling.columns] - 0.00005 > ceiling  # allowing for the printed rounding
impossible.groupby("k").sum()

# %% [markdown]
# The table counts the printed values, out of 12 for each $k$, that are above their ceiling. Here is the row with the worst of them.

# %% tags=["hide-input"]
assert impossible.sum().tolist() == [23, 3] and impossible["swiger"][reversed_rows].all()
excess = (printed[ceiling.columns] / ceiling).to_numpy()[impossible]
assert ((excess > 1.2).sum(), (excess < 1.01).sum()) == (17, 2)
beside = (printed > ours)[["swiger-estimated", "kaart-estimated"]].to_numpy()[impossible]
ledger.claim(beside.sum() >= 24, "the estimated value beside nearly each is above ours")
worst = (printed["swiger"] / ceiling["swiger"]).idxmax()
print("rho = {}, nu = {}, k = {}".format(*worst))
sources = {"printed": printed, "ours": ours, "ceiling": ceiling}
pd.DataFrame({name: x.loc[worst, ["swiger", "kaart"]] for name, x in sources.items()}).round(4)

# %% [markdown]
# And here are the three rows in which Kaart's own formula is printed above its ceiling. `ours` is the formula's mean over our designs at the stated imbalance.

# %%
too_high = pd.DataFrame({name: table["kaart"] for name, table in sources.items()})
too_high = too_high[impossible["kaart"]].sort_index(ascending=False)
too_high.round(5)

# %% [markdown]
# Of the 26 values above a ceiling, two pass it by less than 1%, and so depend on our choice of 0.05 as the margin. But 17 pass it by more than 20%.
# Those cannot have come from the stated formulas at the stated settings, and we found no slip that produces them.
#
# A misread digit in our copy is an unlikely cause, since the *estimated* value beside nearly every one of them is above ours as well.
#
# The paper's designs do miss their $\nu$ by a little. Swiger's value fixes $\nu$, so where it is sound we can solve for the imbalance that the design really had. Here are the rows with four clusters and a small ICC.

# %% tags=["hide-input"]
implied = pd.Series(
    {
        (rho, nu): optimize.brentq(lambda x, r=rho, v=value: swiger_sd(r, x, 4) - v, 0.26, 1)
        for (rho, nu), value in printed["swiger"].xs(4, level="k").drop(0.8).items()
    }
).unstack()
assert (abs(implied - implied.columns) < 0.05).all(axis=None) and (implied[0.6] > 0.62).all()
implied.rename_axis(index="rho", columns="stated nu").round(3)

# %% [markdown]
# So a design for "0.6" had about 0.64. That is no error, but it means that a printed value which narrowly misses ours tells us nothing.
#
# ### How good are the formulas?
#
# We now leave the printed values aside, and divide each formula's SD by the SD that we observed. A perfect formula would give 1. Here are the least and the greatest of the 12 ratios for each $k$.

# %%
ratio = ours[["swiger", "kaart"]].div(ours["sd"], axis=0)
ratio.groupby("k").agg(["min", "max"]).round(2)

# %% tags=["hide-input"]
fig, axes = plot.subplots(1, 3, sharey=True)
for ax, k in zip(axes, (4, 20, 90), strict=True):
    ax.axhline(1, color="0.5", linewidth=0.8)
    for name, color, marker in zip(ratio, plot.COLORS, plot.MARKERS, strict=False):
        for nu, style in {0.9: "-", 0.3: "--"}.items():
            values, label = ratio[name].loc[:, nu, k], f"{name.title()}, ν = {nu}"
            ax.plot(list(map(str, values.index)), values, style + marker, c=color, label=label)
    ax.set(title=f"k = {k} clusters", xlabel="true ICC ρ")
axes[0].set_ylabel("formula's SD / observed SD")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
many, few = ratio.query("k > 4"), ratio.query("k == 4")["kaart"]
ledger.claim(abs(many["kaart"] - 1) < 0.14, "Kaart's formula is close from 20 clusters")
ledger.claim(0.34 < 1 - many["swiger"].min() < 0.48, "Swiger's can be about 40% too small")
ledger.claim(few.min() < 0.8 and few.max() > 1.2, "with 4 clusters it errs by a fifth either way")
plot.show(
    fig,
    "rep03_formulas",
    caption="How near each formula comes to the simulated SD, with mild imbalance (solid) and severe (dashed). A ratio below 1 promises more precision than the study has.",
    alt="With 20 or 90 clusters Kaart's ratio stays near 1, while Swiger's falls far below 1 under severe imbalance as the ICC rises. With 4 clusters both stray far from 1.",
    folder=figure_dir,
)

# %% [markdown]
# With 20 or 90 clusters, Kaart's formula is within about 10% throughout. Swiger's can be about 40% too small, where the printed table mostly shows it as too large.
# So the right figures make a better case for the paper's formula than the printed ones do.
#
# With 4 clusters, even Kaart's formula is out by more than a fifth, in either direction. $F$ then varies so widely that the delta method, which treats $\hat\rho$ as a straight-line function of $F$, is a poor approximation.
# The paper also notes that both formulas fall short there at high $\rho$, and that $\hat\rho$ itself is too low on average.
#
# ### Imbalance with few clusters
#
# The paper adds, from experiments that it does not show, that imbalance does more harm when clusters are few. Our rerun can test that.
# We divide the SD at $\nu = 0.3$ by that of the balanced design with as many clusters, once by the formula and once by simulation.

# %% tags=["hide-input"]
level_sd = simulate.accuracy(
    lambda rho, k: simulate.normal(rho, 360 // k, k),
    settings={"rho": paper_rhos, "k": [4, 20, 90]},
    replicates=10 * replicates,
    rng=seed,
).set_index(["rho", "k"])["sd"]
severe = ours.xs(0.3, level="nu")
by_formula = severe["kaart"] / [balanced(rho, 360 / k, 360) ** 0.5 for rho, k in severe.index]
harm = {"formula": by_formula.unstack(), "simulated": (severe["sd"] / level_sd).unstack()}
for name, table in harm.items():
    small = table.loc[paper_rhos[:2]]
    ledger.claim(np.diff(small) < 0, f"at a small ICC, fewer clusters suffer more ({name})")
    ledger.claim(table.loc[0.8].idxmax() != 4, f"at 0.8, four clusters do not suffer most ({name})")
pd.concat(harm, axis=1).round(2)

# %% [markdown]
# At the smallest ICCs, which are the paper's concern, it is right, and the effect is large: at $\rho = 0.0125$ this imbalance more than doubles the SD with 4 clusters, and hardly touches it with 90.
# The reason is $n_0$. As in the lesson's proof of Theorem 2, it is the balanced size times $(k - 1/\nu)/(k-1)$, which here is 0.22 for $k = 4$ and 0.97 for $k = 90$. By that proof the SD grows at least like $1/n_0 + \theta$, so $n_0$ matters most when the ICC is small.
#
# At $\rho = 0.8$ the order is lost. There the harm comes from the few large clusters that dominate SSB, and many small ones beside them do not help.
#
# ## The best cluster size
#
# Equal sizes are best, but which size? With $N$ fixed, larger clusters mean fewer of them.
#
# The paper quotes from Hammersley (1949) the size that minimises the variance of the estimated $\sigma_b^2$:
#
# $$
# \begin{gathered}
# \operatorname{Var}(\hat\sigma_b^2) = \frac{2}{n^2}\left[\frac{(1 + n\theta)^2}{k-1} + \frac{1}{r}\right], \\
# n = \frac{N(\theta + 1) + 1}{N\theta + 2}.
# \end{gathered}
# $$
#
# It then reports, from numerical experiments, that the same size is best for $\hat\rho$. Minimising (11) by calculus, as the lesson does, gives instead
#
# $$
# n = \frac{N(2\theta + 1) + 1}{(N+1)\theta + 2}.
# $$
#
# In a large study the two are about $1/\rho$ and $1 + 1/\rho$. But clusters hold whole members, and at least two if there is to be any variance within them.
# So the fair test is to search the whole sizes from 2 up: for $\hat\sigma_b^2$ by the variance above, and for $\hat\rho$ by the balanced formula (18).

# %%
WHOLE = np.arange(2, 181)


def component_variance(rho, n, N=360):
    return 2 / n**2 * ((1 + n * rho / (1 - rho)) ** 2 / (N / n - 1) + 1 / (N - N / n))


def best_sizes(rho, N=360):
    theta, for_icc = rho / (1 - rho), balanced(rho, WHOLE, N)
    hammersley = component_variance(rho, WHOLE).argmin()
    return {
        "unrounded, Hammersley": design.hammersley_size(rho, N),
        "unrounded, ICC": (N * (2 * theta + 1) + 1) / ((N + 1) * theta + 2),
        "whole, Hammersley": WHOLE[hammersley],
        "whole, ICC": WHOLE[for_icc.argmin()],
        "% added to the SD": 100 * (np.sqrt(for_icc[hammersley] / for_icc.min()) - 1),
    }


best = pd.DataFrame(map(best_sizes, paper_rhos), paper_rhos).rename_axis(columns="rho")
best.round(2)

# %% tags=["hide-input"]
curves = pd.DataFrame(map(best_sizes, rhos[1:-1]), rhos[1:-1])
assert set(curves["whole, ICC"] - curves["whole, Hammersley"]) == {0, 1}
assert (abs(curves["whole, ICC"] - curves["unrounded, ICC"]) < 0.7).all()
assert (abs(curves["whole, Hammersley"] - curves["unrounded, Hammersley"]) < 1).all()
assert (best["whole, ICC"] - best["whole, Hammersley"]).tolist() == [0, 1, 0, 0]
assert best["% added to the SD"].max() < 0.1
cost = curves["% added to the SD"]
assert cost.max() < 10 and cost[:0.15].max() < 1
print(
    f"Over all ICCs, the most added to the SD is {cost.max():.0f}%, at rho = {cost.idxmax():.2f}."
)

# %% [markdown]
# The last column is the cost of using Hammersley's whole size for the ICC. At three of the paper's four ICCs the two sizes are the same, and at the other they differ by one member, at a cost of under 0.1%.
# They never differ by more than one, and up to $\rho = 0.15$, which covers the paper's own field, the cost is under 1%. **The paper's advice is sound.**
#
# Only do not take Hammersley's size unrounded at a high ICC: a mean size of 1.25 would mean mostly single members, who say nothing of the variance within clusters.
#
# The paper's Figure 2, also missing from our copy, shows the whole picture.

# %% tags=["hide-input"]
fig, (left, right) = plot.subplots(1, 2)
n = np.geomspace(1.2, 180, 200)
for rho, color, marker in zip(paper_rhos, plot.COLORS, plot.MARKERS, strict=False):
    whole = best.loc[rho, "whole, ICC"]
    left.plot(n, balanced(rho, n, 360) ** 0.5, color=color)
    left.plot(whole, balanced(rho, whole, 360) ** 0.5, marker, c=color, ms=7, label=f"ρ = {rho}")
left.set(xscale="log", xlabel="cluster size n", ylabel="SD of the estimate", ylim=(0, 0.25))
left.legend(loc="upper center")
right.plot(curves["whole, ICC"], ".", color="0.6", label="best whole size for the ICC")
right.plot(curves["unrounded, ICC"], "k-", label="unrounded, for the ICC")
right.plot(curves["unrounded, Hammersley"], "k:", label="unrounded, Hammersley's")
right.set(yscale="log", xlabel="true ICC ρ", ylabel="best cluster size")
right.legend()
for axis, ticks in (left.xaxis, [2, 5, 10, 20, 50, 100]), (right.yaxis, [1, 2, 5, 10, 20, 50]):
    axis.set_ticks(ticks, map(str, ticks))
plot.show(
    fig,
    "rep03_best_size",
    caption="The paper's Figure 2, redrawn for 360 members in equal clusters. Left: the SD by the balanced formula, with a marker at the best whole size. Right: the best size at each ICC.",
    alt="Left: each SD curve has a broad minimum, at a smaller cluster size for a higher ICC. Right: the best size falls from about 60 to 2 as the ICC rises, and Hammersley's unrounded size runs about one below it.",
    folder=figure_dir,
)

# %% [markdown]
# The paper draws two conclusions from its figure. The first is that the design matters least when $\rho$ is near 0 or 1. To test it, we take the best and the worst SD among equal sizes from 2 to 90.

# %% tags=["hide-input"]
some = np.array([0, 0.0125, 0.0625, 0.15, 0.5, 0.8, 0.95, 0.99])
every = pd.DataFrame(balanced(some[:, None], WHOLE[WHOLE <= 90], 360) ** 0.5, some)
stakes = every.agg(["min", "max"], axis=1).set_axis(["best", "worst"], axis=1)
stakes = stakes.assign(
    difference=stakes["worst"] - stakes["best"], ratio=stakes["worst"] / stakes["best"]
)
assert stakes["difference"].idxmax() == 0.5 and stakes["difference"].idxmin() == 0.99
assert stakes.loc[0, "difference"] < stakes.loc[0.5, "difference"] / 2
assert set(stakes["ratio"].nlargest(2).index) == {0, 0.99}
stakes.rename_axis(columns="rho").round(3)

# %% [markdown]
# As a *difference*, which is what a picture of the surface shows, that is so: the gap is widest in the middle, less than half as wide at 0, and closes towards 1.
# As a *ratio* it is the other way round, because near either end the best SD is itself so small. The ratio is what decides how much larger a badly designed study must be to reach the same precision.
#
# The minima are broad, so a rough guess at $\rho$ will do. As the paper's second conclusion says, the mistakes to avoid are a few huge clusters when $\rho$ is high, and tiny clusters when it is low.
# By the balanced formula, which is rough for so few clusters, 4 families of 90 beat 90 families of 4 only if $\rho$ is below about 0.05.

# %%
even = optimize.brentq(lambda rho: balanced(rho, 90, 360) - balanced(rho, 4, 360), 0, 0.5)
assert round(even, 2) == 0.05
print(f"By the balanced formula, the two designs are equally good at rho = {even:.3f}.")

# %% [markdown]
# ## Checking the lesson's plans
#
# This section is not about the paper. [Lesson 3](../03_variance_and_design.ipynb#a-worked-plan) plans a study in four ways, from the exact distribution of the $F$ statistic: for an interval's width, for a test's power, for a budget, and for a fixed number of members.
# We make the same plans here, from the same parameters.

# %%
level = {"confidence_level": confidence_level}
costs = {"cluster_cost": cluster_cost, "member_cost": member_cost}
side = "greater" if plan_icc > plan_null else "less"

for_width = design.clusters_for_width(plan_icc, plan_sizes, plan_width, **level)
for_power = design.clusters_for_power(
    plan_icc, plan_sizes, plan_power, null=plan_null, alpha=alpha, alternative=side
)
for_budget = design.best_for_budget(plan_icc, plan_budget, **costs, **level)
for_total = design.best_for_total(plan_icc, for_budget.n_observations, **level)

# %% [markdown]
# We simulate each planned study many times, and analyse it with the package's own exact method. Each simulated figure has its Monte Carlo standard error (SE) beside it.


# %% tags=["hide-input"]
def mean_width(plan, sizes):
    model = simulate.normal(plan.icc, sizes, plan.n_clusters)
    study = simulate.coverage(model, "exact", confidence_level=confidence_level, **run)
    return plan.width, study["length"].item(), study["length_error"].item()


def rejection_rate(plan, sizes):
    model = simulate.normal(plan.icc, sizes, plan.n_clusters)
    test = {"exact": partial(methods.test, alternative=side)}
    study = simulate.rejection(model, test, null=plan_null, alpha=alpha, **run)
    return plan.power, study["rate"].item(), study["rate_error"].item()


def drawn_at_random(rng, shape):
    return rng.choice(np.atleast_1d(plan_sizes), shape)


run = {"replicates": 10 * replicates, "rng": rng}
trials = {
    "width plan: mean width": mean_width(for_width, for_width.sizes),
    "power plan: power": rejection_rate(for_power, for_power.sizes),
    "budget plan: mean width": mean_width(for_budget, for_budget.sizes),
    "regrouped plan: mean width": mean_width(for_total, for_total.sizes),
    "width plan, random sizes": mean_width(for_width, drawn_at_random),
    "power plan, random sizes": rejection_rate(for_power, drawn_at_random),
}
delivered = pd.DataFrame(trials, index=["planned", "simulated", "SE"]).T
gap = abs(delivered["simulated"] - delivered["planned"])
ledger.claim((gap < 4 * delivered["SE"] + 1 / run["replicates"]).iloc[:4], "each plan delivers")
delivered.round(4)

# %% [markdown]
# In the first four rows, plan and simulation agree to within a few standard errors.
# In the last two, every simulated study draws its own sizes from `plan_sizes`, as real recruitment would. The plan does not allow for that, and these rows show what difference it makes.
#
# ## Heritability
#
# The paper's introduction says that among half sibs the ICC is a quarter of the heritability $h^2$, the share of a trait's variance that is due to the added-up effects of genes.
#
# We test that on simulated half sibs, built gene by gene. There are 10 genes, each with two copies that add 0 or 1 to the trait, with equal chances.
# The sum has variance $20 \times 1/4 = 5$, and we add noise of variance 5 to make $h^2 = 0.5$.

# %%
shape = (40_000, 10, 10)  # fathers, offspring of each, genes
fathers = rng.integers(2, size=(2, shape[0], 1, shape[2]), dtype=np.int8)  # both copies
from_father = np.where(rng.integers(2, size=shape, dtype=bool), *fathers)
from_mother = rng.integers(2, size=shape, dtype=np.int8)  # every mother is different
trait = (from_father + from_mother).sum(axis=2) + rng.normal(0, 5**0.5, shape[:2])
half_sibs = iccpy.icc(trait)
print(f"ICC = {half_sibs.estimate:.4f}, and four times that is {4 * half_sibs.estimate:.3f}")

# %% [markdown]
# ## The ledger
#
# The verdicts follow the rule of [the first replication](bhandary_fujiwara_2009.ipynb#how-we-judge-a-printed-figure).
#
# **Outside Table 1** the paper gives two constants, and says in words that Hammersley's size is also best for the ICC. We enter that as a difference of 0 between the two whole sizes, at each of its four values of $\rho$.
# Where they differ by one member the statement cannot be checked, since the paper does not say which sizes it tried: among those that divide 360, both are 15.

# %% tags=["hide-input"]
ledger.check("half-sib-share", half_sibs.estimate / 0.5, error=half_sibs.standard_error / 0.5)
ledger.check("imbalance-balanced", design.imbalance([18] * 20))
ledger.cannot_check(["figure-1", "figure-2"], "the picture is missing from the copy we read")
same = [f"same-size-rho{rho}" for rho in paper_rhos]
apart = best["whole, ICC"] - best["whole, Hammersley"]
ledger.check(same, apart, expect={"reproduced": 3, "not reproduced": 1})
divisors = WHOLE[360 % WHOLE == 0]
assert {divisors[f(0.0625, divisors, 360).argmin()] for f in (balanced, component_variance)} == {15}
ledger.excuse(
    same[1], "the paper does not say which sizes it tried; among divisors of 360, both are 15"
)
ledger.table(ledger.printed.query("where != 'Table 1'").index).drop(columns="quantity")

# %% [markdown]
# **In Table 1** the standard error is the one that we measured from repeated designs, so it is wider than Monte Carlo error alone, and agreement in an observed SD is a mild test.
#
# For the formulas the test is too strict. *Our* designs hit $\nu$ almost exactly. The paper's come from another algorithm (Khuri, Mathew and Sinha 1998), and we saw that they do not. So we sort the figures that disagree into two kinds:
#
# - **Not reproduced:** a predicted value above its ceiling, which no design near the stated $\nu$ can give, or the estimated value beside it.
# - **Cannot be checked:** any other. The paper's own designs may well give these, and it does not print them.

# %% tags=["hide-input"]
causes = {
    True: "the row's predicted value is above the most that any such design gives",
    False: "the paper's designs are not given, and may account for the difference",
}
expected = {
    True: {"not reproduced": 49, "reproduced": 3},
    False: {"not reproduced": 13, "reproduced": 151},  # before they are excused
}
flags = impossible.assign(mean=False, sd=False)
for name, frame in {"ours": ours, "error": error}.items():
    cells[name] = [frame.loc[(x.rho, x.nu, x.k), x.measure] for x in cells.itertuples()]
cells["broken"] = [
    flags.loc[(x.rho, x.nu, x.k), x.measure.split("-")[0]] for x in cells.itertuples()
]
for broken, x in cells.groupby("broken"):
    ledger.check(
        x.index, x["ours"], error=x["error"], cause=causes[broken], expect=expected[broken]
    )
ledger.excuse(cells.index[~cells["broken"]], causes[False])

cells["verdict"] = ledger.to_frame()["verdict"]
misses = abs(cells["value"] / cells["ours"] - 1)[cells["verdict"] == "cannot be checked"]
ledger.claim(misses.median() < 0.05, "most of the other misses are within a few per cent")
tally = pd.crosstab(cells["measure"], cells["verdict"]).loc[ours.columns]
tally = tally.reindex(columns=["reproduced", "not reproduced", "cannot be checked"], fill_value=0)
ledger.claim(tally.loc[["mean", "sd"], "reproduced"] >= 35, "the simulated columns agree")
share = tally["not reproduced"].filter(like="swiger").sum() / tally["not reproduced"].sum()
ledger.claim(share > 0.75, "most that are not reproduced are Swiger's")
allowed = ledger.errors_allowed * error["sd"] / ours["sd"]
print(f"The tolerance of an observed SD is typically {allowed.median():.0%} of it.")
tally.rename_axis(index=None, columns=None)

# %% [markdown]
# The simulated means and SDs come out again. Most of the values that are not reproduced are Swiger's, and most of those that cannot be checked are within a few per cent of ours.
#
# Here is the whole table, with our value in brackets after each printed one. A double dagger (‡) marks "not reproduced", and a dagger (†) "cannot be checked".

# %% tags=["hide-input"]
marks = cells["verdict"].map({"not reproduced": "‡", "cannot be checked": "†"}).fillna("")
shown = cells.assign(text=cells["printed"] + marks + cells["ours"].map(" ({:.4f})".format))
shown = shown.pivot(index=keys, columns="measure", values="text")[ours.columns]
HTML(f"<details><summary>Table 1</summary>{shown.rename_axis(None, axis=1).to_html()}</details>")

# %% [markdown]
# The folded cell records where we judged more leniently than that rule, and the paper's errata, which [notebook 7](../07_replication_ledger.ipynb) gathers.

# %% tags=["hide-input"]
ledger.allow(
    cells.index,
    "the error is the spread of repeats on new designs, with a limit from Student's t",
    "the paper does not give its designs",
)
ledger.allow(
    cells.index[~cells["broken"]],
    "a miss counts as 'cannot be checked', as no ceiling is broken at any imbalance within 0.05 of the stated one",
    "the paper's designs miss their imbalance by nearly that much",
)
ledger.allow(
    same,
    "sizes are whole numbers from 2 up, and one miss by one member counts as 'cannot be checked'",
    "the statement is in words, and does not say which sizes were tried",
)
ledger.erratum(
    r"Table 1, the two columns of $\sigma_S$",
    r"In 20 of the 36 rows $\sigma_S(\hat\rho|\rho)$ is above $\sigma_K(\hat\rho|\rho)$. In 23 it is above the most that (11) gives at any imbalance within 0.05 of the stated one.",
    "For every design, (11) is below (13). With the right values the table makes a stronger case for (13), since (11) falls short of the simulated SD by up to about 40%.",
    ids=cells.query("measure.str.startswith('swiger')").index,
    see="reversed_rows = ",
)
kaart_rows = [rf"$\rho = {rho}$, $\nu = {nu}$" for rho, nu, _ in too_high.index]
kaart_printed = "; ".join(map("{:.4f} at {}".format, too_high["printed"], kaart_rows))
kaart_right = "; ".join(
    f"at most {np.ceil(row.ceiling * 1e5) / 1e5:.5f} (our designs average {row.ours:.4f})"
    for row in too_high.itertuples()
)
ledger.erratum(
    r"Table 1, the two columns of $\sigma_K$",
    r"In three rows with $a = 20$, $\sigma_K(\hat\rho|\rho)$ is " + f"{kaart_printed}.",
    f"In the same order: {kaart_right}. Each bound is the most that (13) can give at any imbalance within 0.05 of the stated one; the last is passed so narrowly that it depends on this margin. The exact values depend on the paper's designs, which it does not print.",
    ids=cells.query("measure.str.startswith('kaart')").index,
    see="too_high = pd.DataFrame",
)
ledger.erratum(
    "Section 5, on Figure 1",
    "Even a notable imbalance costs practically no accuracy.",
    r"That holds at small ICCs. At $\rho = 0.8$, an imbalance of 0.6 adds about a quarter to the SD by (13). Was the remark meant for small ICCs only?",
    see="penalty = ",
    proved=False,
)

# %% tags=["ledger"]
ledger.summary()

# %% [markdown]
# ## References
#
# - Kaart, T. (2005). A new approximation to the variance of the ANOVA estimate of the intraclass correlation coefficient. (The copy we read does not name its journal.)
#
# As cited by Kaart:
#
# - Ahrens, H. and Pincus, R. (1981). On two measures of unbalancedness in a one-way model and their relation to efficiency. *Biometrical Journal* 23, 227–235. (227–237 in the copy we read. Our pages are those in the manual of the R package plm.)
# - Hammersley, J. M. (1949). The unbiased estimate and standard error of the interclass variance. *Metron* 15, 189–205. ("Hammarsley" in the copy we read.)
# - Khuri, A. I., Mathew, T. and Sinha, B. K. (1998). *Statistical Tests for Mixed Linear Models*. Wiley.
# - Satterthwaite, F. E. (1941). Synthesis of variance. *Psychometrika* 6, 309–316.
# - Swiger, L. A., Harvey, W. R., Everson, D. O. and Gregory, K. E. (1964). The variance of intraclass correlation involving groups with one observation. *Biometrics* 20, 818–826. ("Swinger" in the copy we read.)
