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
# # Variance and design: how precise will the ICC be?
#
# You can afford to measure 360 animals. Should they be 4 families of 90, or 90 families of 4?
# And how much is lost if the families turn out to be of very different sizes?
#
# Both are questions about how much the estimated intraclass correlation (ICC) varies from one study to the next. Following Kaart (2005), you will learn to
#
# - derive a formula for the variance of the estimate, for clusters of any sizes;
# - prove that equal sizes are best, and find the best size;
# - work out how many clusters a study needs.
#
# **You need** [lesson 1](01_family_intervals.ipynb), derivatives, and to know how two matrices are multiplied. Eigenvalues are explained here from the beginning, and the [glossary](../docs/glossary.md) lists the terms.
#
# **On a first reading** you can leave out [the quadratic form](#the-sum-of-squares-as-a-quadratic-form) and [Theorem 1](#theorem-1-the-variance-of-the-estimate), noting only formulas (9) and (11). The proof of [Theorem 2](#theorem-2-equal-sizes-are-best) and [Heritability](#heritability) can wait too.
# If you only want to plan a study, go straight to [A worked plan](#a-worked-plan).

# %%
import numpy as np
import pandas as pd
from scipy import stats

import iccpy
from iccpy import design, lesson, methods, plot, simulate
from iccpy.coursework import Sketch, check, sliders

# %% tags=["parameters"]
seed = 2005
replicates = 1000  # the paper simulates this many studies of a design; we run ten times as many
n_designs = 40  # used only by the replication
figure_dir = None  # a folder to save the figures in

# For "A worked plan".
plan_icc = 0.15  # the ICC that you expect
plan_sizes = [4, 6, 8, 10, 22]  # one cluster size, or a list of typical ones
plan_width = 0.15  # the wanted interval: upper limit minus lower
plan_null = 0.05  # the ICC that the test should rule out
plan_power = 0.8  # the wanted chance of ruling it out
plan_budget = 20000  # in any currency
cluster_cost = 200  # to recruit one cluster
member_cost = 15  # to measure one member
confidence_level = 0.95
alpha = 0.05  # the level of the test

# For "Your own data": a pilot study.
file = None  # such as "pilot.csv"
outcome = None  # the column of measurements
cluster = None  # the column that names each member's cluster
members = None  # or, if each row is a cluster, the columns of its members
group = None  # the column of groups, if there are any
size = None  # `size` and `counts` describe counted outcomes: see lessons 4 and 5
counts = None
kind = None  # only if the outcome is misread: "continuous", "ordinal", "binary" or "categorical"

# %% tags=["hide-input"]
# Say so if the text below quotes a run with other parameters.
as_written = lesson.check_parameters(
    globals(),
    quoted={"seed": 2005, "replicates": 1000},
    moved={"n_designs": 40},
    replication="kaart_2005",
)
rng, n_studies = np.random.default_rng(seed), 10 * replicates
BLUE, ORANGE, GREEN = plot.COLORS[:3]

# %% [markdown]
# ## Three ways to measure 360 animals
#
# A **design** is the list of a study's cluster sizes. It is **balanced** if they are all equal.
#
# A design is chosen before there are any data, so this lesson, like the paper, works by simulation. We simulate studies whose true ICC is 0.15, in three designs, and estimate the ICC from each study.

# %% tags=["hide-input"]
# Draw one study of each design, and the estimates from many such studies.
opening = {
    "4 families of 90": [90] * 4,
    "90 families of 4": [4] * 90,
    "90 families: 2 of 92, 88 of 2": [92] * 2 + [2] * 88,
}
fig, axes = plot.subplots(2, 3, sharey="row", height=4.8)
spreads = []
for (top, bottom), (title, sizes) in zip(axes.T, opening.items(), strict=True):
    family = np.repeat(np.arange(len(sizes)), sizes)
    values = rng.normal(0, 0.15**0.5, len(sizes))[family] + rng.normal(0, 0.85**0.5, 360)
    top.plot(family + 1 + rng.uniform(-0.2, 0.2, 360), values, ".", ms=3, alpha=0.7)
    top.set(title=title, xlabel="family", xticks=[1, 2, 3, 4] if len(sizes) == 4 else [1, 45, 90])
    estimates = methods.estimate(simulate.normal(0.15, sizes).draw(n_studies, rng))
    spreads.append(estimates.std())
    bottom.hist(estimates, np.linspace(-0.2, 0.6, 41), color="0.7")
    bottom.axvline(0.15, color=ORANGE)
    bottom.set(title=f"SD of the estimates: {spreads[-1]:.3f}", xlabel="estimated ICC")
axes[0, 0].set_ylabel("measurement")
axes[1, 0].set_ylabel("number of studies")
if as_written:
    assert 1.7 < spreads[0] / spreads[1] < 2.3 and spreads[2] > 1.3 * spreads[1]
plot.show(
    fig,
    "03_three_designs",
    caption=f"Top: one simulated study of each design, with a dot for each of 360 animals. Bottom: the estimates from {n_studies:,} such studies. The vertical line is the true ICC.",
    alt="Three dot plots above three histograms. The estimates cluster tightly round 0.15 with 90 families of 4, and spread much more widely with 4 families of 90 or with very unequal families.",
    folder=figure_dir,
)

# %% [markdown]
# The three designs need the same number of measurements, but they are not equally good: the narrower the histogram, the more precise the estimate. With 4 large families, the standard deviation (SD) of the estimate is about twice what it is with 90 small ones.
# The third design shows that the number of families is not all that matters: unequal sizes lose precision too.
#
# We want a formula that predicts these SDs without simulation, so that we can see why they differ and search for the best design.
#
# ## The model and the estimate
#
# As in lesson 1, member $j$ of cluster $i$ has the outcome $y_{ij} = \mu + b_i + e_{ij}$.
# The cluster effects $b_i$ and the errors $e_{ij}$ are independent and normal, with mean 0 and variances $\sigma_b^2$ and $\sigma_w^2$. The ICC is $\rho = \sigma_b^2/(\sigma_b^2 + \sigma_w^2)$.
#
# | Symbol | Meaning | In the paper |
# |---|---|---|
# | $k$ | the number of clusters, whose sizes are $n_1, \dots, n_k$ | $a$ |
# | $N$, $Q$ | the sum of the sizes, and the sum of their squares | $N$, $\sum n_i^2$ |
# | $r = N - k$ | the degrees of freedom within clusters | $N - a$ |
# | $n_0 = (N - Q/N)/(k-1)$ | the typical size; for equal sizes, the common size | $d$ |
# | $\theta = \sigma_b^2/\sigma_w^2 = \rho/(1-\rho)$ | the variance ratio | $\tau$ |
#
# With cluster means $\bar y_i$ and overall mean $\bar y$, the sums of squares between and within clusters are
# $\mathrm{SSB} = \sum_i n_i(\bar y_i - \bar y)^2$ and $\mathrm{SSW} = \sum_i\sum_j (y_{ij} - \bar y_i)^2$.
# Dividing each by its degrees of freedom gives the mean squares, MSB and MSW.
#
# The analysis of variance (ANOVA) estimate is $(\mathrm{MSB} - \mathrm{MSW})/[\mathrm{MSB} + (n_0 - 1)\,\mathrm{MSW}]$. Divide its top and bottom by MSW, and it depends on the outcomes only through their ratio $F$:
#
# $$
# \begin{gathered}
# F = \frac{\mathrm{MSB}}{\mathrm{MSW}} = \frac{\mathrm{SSB}/(k-1)}{\mathrm{SSW}/r}, \\
# \hat\rho = \frac{F - 1}{F + n_0 - 1}.
# \end{gathered} \tag{1}
# $$
#
# That gives us a route: find the variance of SSB, then that of $F$, then that of $\hat\rho$.
#
# A change of units does not change $F$, so we choose units in which $\sigma_w^2 = 1$, and hence $\sigma_b^2 = \theta$.
# Lesson 1 showed that SSW is then $\chi^2_r$, a chi-squared variable with $r$ degrees of freedom, and is independent of SSB. Only the distribution of SSB is new.
#
# ### Measuring imbalance
#
# To say how unequal the sizes are, the paper uses the measure of Ahrens and Pincus (1981), written with the Greek letter nu:
#
# $$
# \nu = \frac{N^2}{kQ}. \tag{2}
# $$
#
# The sizes 2, 2, 2 give $\nu = 36/(3 \times 12) = 1$, and the sizes 1, 1, 4 give $36/(3 \times 18) = 0.67$.
# So although $\nu$ is called the **imbalance**, *lower is worse*. It is 1 for equal sizes, and falls towards $1/k$ as one cluster takes nearly everyone.
#
# Here are three designs of 360 members in 20 clusters, at the three values of $\nu$ that the paper studies. We call them the *example designs*.

# %%
examples = {nu: design.draw_sizes(20, 360, nu, rng=2005) for nu in (0.9, 0.6, 0.3)}
for nu, sizes in examples.items():
    print(f"nu = {nu}:", *sizes)

# %% [markdown]
# ## The sum of squares as a quadratic form
#
# A chi-squared variable is a sum of squares of *independent* standard normal variables. SSB is a sum of squares too, but its terms are correlated, since they all contain $\bar y$.
# So we shall rewrite it as a weighted sum of independent squares. The weights are called *eigenvalues*, and we meet them first in the smallest case.
#
# ### Eigenvalues: an example with two members
#
# Take two siblings with $\mu = 0$ and $\theta = 1$, so that $\rho = 0.5$. Each outcome has variance $1 + \theta = 2$, and their covariance is $\theta = 1$. What is the distribution of $y_1^2 + y_2^2$?

# %% tags=["hide-input"]
# Draw simulated pairs on the original axes, and on axes turned by 45 degrees.
pairs = rng.multivariate_normal([0, 0], [[2, 1], [1, 2]], 400)
turn = np.array([[1, 1], [1, -1]]) / 2**0.5
fig, (left, right) = plot.subplots(1, 2, height=3.7)
for ax, rotation in (left, np.eye(2)), (right, turn):
    ax.plot(*(pairs @ rotation).T, ".", color="0.65", ms=3)
    for direction, variance, color in (turn[0], 3, BLUE), (turn[1], 1, ORANGE):
        tip = 2 * variance**0.5 * direction @ rotation
        ax.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "-|>", "color": color, "lw": 2})
        words = {"color": color, "weight": "bold", "bbox": {"fc": "white", "ec": "none", "pad": 1}}
        ax.text(
            tip[0] + 0.2, tip[1] + (0.4 if tip[1] > -1 else -0.6), f"variance {variance}", **words
        )
    ax.set(xlim=(-5, 6.5), ylim=(-5, 5), aspect="equal")
left.set(title="Correlated", xlabel="first sibling, $y_1$", ylabel="second sibling, $y_2$")
right.set(title="Independent", xlabel="scaled sum, $u_1$", ylabel="scaled difference, $u_2$")
plot.show(
    fig,
    "03_eigenvalues",
    caption="Left: 400 simulated pairs of siblings, with arrows along the cloud's long and short axes. Right: the same points, measured along those arrows. Every point keeps its distance from the origin.",
    alt="A tilted oval cloud of points has variance 3 along its long axis and 1 along its short axis. Measured along those axes, the same cloud lies level.",
    folder=figure_dir,
)

# %% [markdown]
# The cloud is tilted because the siblings are correlated. Measure each point along the two arrows instead, by $u_1 = (y_1 + y_2)/\sqrt2$ and $u_2 = (y_1 - y_2)/\sqrt2$. This is Helmert's transformation from lesson 1.
#
# The tilt is gone: as that lesson showed, $u_1$ and $u_2$ are independent.
# To find their variances, add the two siblings' variances, and then add twice the covariance for the sum, or subtract it for the difference. Dividing by $\sqrt2$ halves a variance.
# So $u_1$ has the variance $(2 + 2 + 2 \times 1)/2 = 3$, and $u_2$ has $(2 + 2 - 2 \times 1)/2 = 1$.
#
# We can therefore write $u_1 = \sqrt3\,z_1$ and $u_2 = z_2$, with independent standard normal $z_1$ and $z_2$. Distances from the origin have not changed, so
#
# $$
# y_1^2 + y_2^2 = u_1^2 + u_2^2 = 3z_1^2 + 1z_2^2.
# $$
#
# The weights 3 and 1 can be found from the **covariance matrix** alone, which has the variances on its diagonal and the covariance elsewhere. The long arrow points in the direction $(1, 1)$, and the short one in the direction $(1, -1)$. Multiply the matrix by each:
#
# $$
# \begin{gathered}
# \begin{pmatrix}2&1\\1&2\end{pmatrix}\begin{pmatrix}1\\1\end{pmatrix} = \begin{pmatrix}3\\3\end{pmatrix} = 3\begin{pmatrix}1\\1\end{pmatrix}, \\
# \begin{pmatrix}2&1\\1&2\end{pmatrix}\begin{pmatrix}1\\-1\end{pmatrix} = \begin{pmatrix}1\\-1\end{pmatrix} = 1\begin{pmatrix}1\\-1\end{pmatrix}.
# \end{gathered}
# $$
#
# Each direction comes back as a multiple of itself. Such a direction is an **eigenvector** of the matrix, and the multiple is its **eigenvalue**.
#
# A theorem of linear algebra says that every covariance matrix, of any size, has as many eigenvectors at right angles to each other as it has rows.
# Measured along those directions, the variables are uncorrelated, and their variances are the eigenvalues (written $\lambda$, "lambda"). So the same argument always works:
#
# > A sum of squares of jointly normal variables with mean 0 equals $\sum_j \lambda_j z_j^2$. The $z_j$ are independent standard normal variables, and the $\lambda_j$ are the eigenvalues of the covariance matrix.
#
# ### The general case
#
# To apply this to SSB we need two matrices. Stack all $N$ outcomes in a column $\mathbf y$.
#
# The first is the covariance matrix of $\mathbf y$. Let $Z$ have a row for each member and a column for each cluster, with a 1 where the member belongs to the cluster and 0 elsewhere.
# Its *transpose*, $Z^\top$, has the rows and columns swapped. The product $ZZ^\top$ has a row and a column for each member, with a 1 wherever the two are in the same cluster.
#
# Each member has the variance $1 + \theta$. Two members have the covariance $\theta$ if they share a cluster, and otherwise 0. So with $I$ for the *identity matrix*, which has 1 on its diagonal and 0 elsewhere, the covariance matrix is
#
# $$
# V = I + \theta ZZ^\top. \tag{3}
# $$
#
# The second, $A$, is the matrix that replaces each $y_{ij}$ by $\bar y_i - \bar y$. A cluster's mean gives each of its members the weight $1/n_i$, and the overall mean gives everyone $1/N$.
# So the entry of $A$ for two members is $1/n_i - 1/N$ if both are in cluster $i$, and otherwise $-1/N$.
#
# Our small example will be three clusters, of 1, 1 and 4 members, at $\theta = 1$. Here is its $V$, in which the block of four siblings is easy to see. (In Python, `@` multiplies matrices.)


# %%
def matrices(sizes, theta):
    Z = np.repeat(np.eye(len(sizes)), sizes, axis=0)
    A = (Z / sizes) @ Z.T - 1 / len(Z)
    V = np.eye(len(Z)) + theta * Z @ Z.T
    return A, V


A, V = matrices([1, 1, 4], theta=1)
print(V)

# %% [markdown]
# To see what $A$ does, give these six members the invented outcomes 3, 5, 0, 1, 1 and 2. The cluster means are 3, 5 and 1, and the overall mean is 2.

# %%
y = np.array([3, 5, 0, 1, 1, 2])
print((A @ y).round(3))

# %% [markdown]
# Each outcome has become its cluster's mean less 2. The squares add up to $1 + 9 + 4 \times 1 = 14$, which is SSB. Now we take the general case, in three steps.
#
# **Step 1: SSB is the sum of squares of $A\mathbf y$.** That column holds $\bar y_i - \bar y$ once for each of the $n_i$ members of cluster $i$, as the definition of SSB requires.
# Its entries are jointly normal with mean 0, so the rule in the box applies to them.
#
# **Step 2: two properties of $A$.** It is *symmetric*, which means that $A^\top = A$. And applying it a second time changes nothing, because the entries of $A\mathbf y$ are already equal within each cluster, and already average 0. So $AA = A$.
#
# The sum of squares of a column is its transpose times itself. So $\mathrm{SSB} = (A\mathbf y)^\top(A\mathbf y) = \mathbf y^\top AA\,\mathbf y = \mathbf y^\top A\,\mathbf y$. An expression of this last kind is called a **quadratic form**.
#
# **Step 3: the eigenvalues.** The rule needs the covariance matrix of $A\mathbf y$. For one variable, $cy$ has the variance $c \times \operatorname{Var}(y) \times c$. The matrix version of this is $AVA$.
#
# We can shorten that by a fact of linear algebra: for square matrices $X$ and $Y$, the products $XY$ and $YX$ have the same eigenvalues. With $X = AV$ and $Y = A$, it says that $AVA$ has the same eigenvalues as $AAV$, which is $AV$.
#
# There are $N$ eigenvalues, but most are 0. The column $A\mathbf y$ holds only $k$ different numbers, and the last follows from the others, because $\sum_i n_i(\bar y_i - \bar y) = 0$.
# So it can vary in only $k - 1$ directions, and in every other direction its variance is 0. That leaves
#
# $$
# \mathrm{SSB} = \sum_{j=1}^{k-1} \lambda_j z_j^2, \tag{4}
# $$
#
# where the $\lambda_j$ are the eigenvalues of $AV$. This is the paper's equation 6. Here they are for two ways to put six members in three clusters.


# %%
def eigenvalues(sizes, theta):
    A, V = matrices(sizes, theta)
    return np.linalg.eigvalsh(A @ V @ A)[1 - len(sizes) :]  # the k - 1 largest


print("sizes 2, 2, 2:", eigenvalues([2, 2, 2], theta=1).round(3))
print("sizes 1, 1, 4:", eigenvalues([1, 1, 4], theta=1).round(3))

# %% [markdown]
# With a common size $n$, every eigenvalue is $1 + n\theta$, which is $n$ times the variance of a cluster's mean. So the balanced design has $\mathrm{SSB} = 3z_1^2 + 3z_2^2$, which is 3 times a $\chi^2_2$ variable.
# The unbalanced one has $\mathrm{SSB} = 2z_1^2 + 3z_2^2$, which is not a multiple of any chi-squared variable.
#
# ### Its mean and variance, without the matrices
#
# Each $z_j^2$ has mean 1 and variance 2, and they are independent. So $2z_1^2 + 3z_2^2$ has mean $2 + 3 = 5$ and variance $2(2^2 + 3^2) = 26$. In general,
#
# $$
# \begin{aligned}
# \operatorname{E}(\mathrm{SSB}) &= T_1, & T_1 &= \textstyle\sum_j\lambda_j, \\
# \operatorname{Var}(\mathrm{SSB}) &= 2T_2, & T_2 &= \textstyle\sum_j\lambda_j^2.
# \end{aligned} \tag{5}
# $$
#
# Two more facts of linear algebra give these sums without finding any eigenvalue. The eigenvalues of a matrix add up to its **trace** (tr), the sum of its diagonal: for the two siblings, $3 + 1 = 2 + 2$.
# And squaring a matrix squares its eigenvalues. So $T_1 = \operatorname{tr}(AV)$ and $T_2 = \operatorname{tr}(AVAV)$.
#
# The paper leaves $T_2$ in this form. Three more steps remove the matrices altogether; on a first reading you may skip to the result, (6).
#
# **Multiply out.** By (3), $AV = A + \theta AZZ^\top$. A trace does not change when the last factor of a product moves to the front, so $\operatorname{tr}(AZZ^\top) = \operatorname{tr}C$, where $C = Z^\top AZ$.
#
# The square of $AV$ has four terms. We find the trace of each by the same rule, and by $AA = A$:
#
# | term | its trace |
# |---|---|
# | $AA$ | $\operatorname{tr}A$ |
# | $\theta\,AAZZ^\top$ | $\theta\operatorname{tr}C$ |
# | $\theta\,AZZ^\top A$ | $\theta\operatorname{tr}C$ |
# | $\theta^2 AZZ^\top AZZ^\top$ | $\theta^2\operatorname{tr}(C^2)$ |
#
# The trace of a sum is the sum of the traces, so
#
# $$
# \begin{aligned}
# T_1 &= \operatorname{tr}A + \theta\operatorname{tr}C, \\
# T_2 &= \operatorname{tr}A + 2\theta\operatorname{tr}C + \theta^2\operatorname{tr}(C^2).
# \end{aligned}
# $$
#
# **Add up the diagonals.** Cluster $i$ puts $n_i(1/n_i - 1/N) = 1 - n_i/N$ on the diagonal of $A$. Adding over the $k$ clusters gives $\operatorname{tr}A = k - 1$.
#
# The matrix $C$ has a row and a column for each cluster. Its entry $C_{il}$ adds up the entries of $A$ in the rows of cluster $i$ and the columns of cluster $l$.
#
# - On the diagonal, there are $n_i^2$ such entries, each $1/n_i - 1/N$. So $C_{ii} = n_i - n_i^2/N$.
# - Elsewhere there are $n_in_l$, each $-1/N$. So $C_{il} = -n_in_l/N$.
#
# Adding up the diagonal gives $\operatorname{tr}C = N - Q/N$, which is $(k-1)n_0$.
#
# **Add up the squares.** Since $C$ is symmetric, $\operatorname{tr}(C^2)$ is the sum of the squares of all its entries. Call it $S$.
# Off the diagonal, the square is $n_i^2n_l^2/N^2$. On it, the square is $n_i^2 - 2n_i^3/N + n_i^2n_i^2/N^2$, whose last term has the same form.
#
# Over all $i$ and $l$, the terms of that form add up to $(\sum_i n_i^2)(\sum_l n_l^2)/N^2 = Q^2/N^2$. The diagonal's other terms add up to $Q - 2\sum_i n_i^3/N$. Altogether,
#
# $$
# \begin{aligned}
# T_1 &= (k-1)(1 + n_0\theta), \\
# T_2 &= (k-1)(1 + 2n_0\theta) + \theta^2 S, \\
# S &= Q - \frac{2}{N}\sum_i n_i^3 + \frac{Q^2}{N^2}.
# \end{aligned} \tag{6}
# $$
#
# For the sizes 1, 1, 4 we have $n_0 = 1.5$ and $S = 18 - 22 + 9 = 5$. So $T_1 = 2 \times 2.5 = 5$ and $T_2 = 2 \times 4 + 5 = 13$, just as the eigenvalues 2 and 3 gave.


# %%
def traces(sizes, theta):
    n = np.array(sizes, dtype=float)
    k, N, Q = len(n), n.sum(), (n**2).sum()
    n0, S = (N - Q / N) / (k - 1), Q - 2 * (n**3).sum() / N + (Q / N) ** 2
    return (k - 1) * (1 + n0 * theta), (k - 1) * (1 + 2 * n0 * theta) + theta**2 * S


print("T1 = {:g}, T2 = {:g}".format(*traces([1, 1, 4], theta=1)))

# %% [markdown]
# ### Satterthwaite's approximation
#
# A weighted sum such as (4) has no simple density. The paper follows Satterthwaite (1941), and replaces it by one scaled chi-squared variable, $\lambda\chi^2_m$, with the same mean and variance.
#
# That variable has mean $\lambda m$ and variance $2\lambda^2 m$, so we need $\lambda m = T_1$ and $\lambda^2 m = T_2$. Divide the second equation by the first to get $\lambda$, and then solve for $m$:
#
# $$
# \lambda = T_2/T_1, \qquad m = T_1^2/T_2. \tag{7}
# $$
#
# The number $m$ is called the **effective degrees of freedom**. It is $k - 1$ for a balanced design, and usually less for an unbalanced one: $25/13 = 1.92$ in our small example.

# %% tags=["hide-input"]
# Simulate SSB in each example design, and draw the approximation over it.
fig, axes = plot.subplots(1, 3, sharey=True, height=2.9)
edges, grid = np.linspace(0, 1000, 51), np.linspace(1, 1000, 300)
for ax, (nu, sizes) in zip(axes, examples.items(), strict=True):
    means = rng.normal(0, np.sqrt(1 + 1 / sizes), (20_000, 20))
    ssb = (means - (means @ sizes / 360)[:, None]) ** 2 @ sizes
    T1, T2 = traces(sizes, theta=1)
    ax.stairs(
        np.histogram(ssb, edges)[0] / len(ssb) / edges[1],
        edges,
        fill=True,
        color="0.8",
        label="simulated",
    )
    ax.plot(grid, stats.chi2.pdf(grid, T1**2 / T2, scale=T2 / T1), c=ORANGE, label="Satterthwaite")
    ax.set(title=f"ν = {nu}, m = {T1**2 / T2:.1f}", xlabel="SSB")
    weights = eigenvalues(sizes, theta=1)
    assert np.allclose([T1, T2], [weights.sum(), weights @ weights])
    if as_written:
        assert np.allclose([ssb.mean(), ssb.var()], [T1, 2 * T2], rtol=0.06)
assert np.allclose(A @ y, [1, 3, -1, -1, -1, -1]) and np.isclose(y @ A @ y, 14)
assert np.allclose(eigenvalues([1, 1, 4], 1), [2, 3]) and np.allclose(traces([1, 1, 4], 1), [5, 13])
axes[0].set_ylabel("density")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
plot.show(
    fig,
    "03_satterthwaite",
    caption="SSB in 20,000 simulated studies of each example design, at ρ = 0.5, and Satterthwaite's approximation. With 20 equal clusters, m would be 19.",
    alt="Three histograms, each with a fitted curve. The curve fits closely at imbalance 0.9. At 0.3 it is too flat at the peak and too high on the far left.",
    folder=figure_dir,
)

# %% [markdown]
# Imbalance lowers $m$, because a few large clusters then supply most of SSB. It also spoils the shape of the approximation.
# That will not harm us: the next step uses only the mean and the variance, which match exactly.
#
# ## Theorem 1: the variance of the estimate
#
# ### From SSB to F
#
# By (1), $F$ is the constant $r/(k-1)$ times the product of two independent variables, SSB and $1/\mathrm{SSW}$. We need the mean of each, and the mean of its square.
# For SSB they come from (5), since the mean of a square is the variance plus the squared mean. For the reciprocal of a $\chi^2_r$ variable they are standard results, which we use without proof. They hold for $r > 4$.
#
# | variable | mean | mean of its square |
# |---|---|---|
# | SSB | $T_1$ | $2T_2 + T_1^2$ |
# | 1/SSW | $\dfrac{1}{r-2}$ | $\dfrac{1}{(r-2)(r-4)}$ |
#
# The mean of a product of independent variables is the product of their means. So multiplying down the first column, and by the constant, gives $\operatorname{E}(F)$. The second column, with the constant squared, gives $\operatorname{E}(F^2)$. Then we use $\operatorname{Var}(F) = \operatorname{E}(F^2) - \operatorname{E}(F)^2$:
#
# $$
# \begin{aligned}
# \operatorname{Var}(F) &= \frac{r^2}{(k-1)^2}\left[\frac{2T_2 + T_1^2}{(r-2)(r-4)} - \frac{T_1^2}{(r-2)^2}\right] \\
# &= \frac{2r^2\,[(r-2)T_2 + T_1^2]}{(k-1)^2(r-2)^2(r-4)}.
# \end{aligned} \tag{8}
# $$
#
# The second line puts both fractions over $(r-2)^2(r-4)$, where $T_1^2$ is multiplied by $(r-2) - (r-4) = 2$. Nothing so far is approximate.
#
# ### From F to the estimate
#
# The estimate (1) is a curved function of $F$. The [**delta method**](primer_delta_method.ipynb) replaces the curve by its tangent line.
# A straight line multiplies an SD by its slope, and therefore a variance by the square of its slope.

# %% tags=["hide-input"]
# Draw the estimate as a function of F, its tangent, and the range in which F usually falls.
fig, axes = plot.subplots(1, 2, sharey=True, height=3.2)
for ax, k in zip(axes, (90, 4), strict=True):
    n = 360 // k
    centre = 1 + n * 0.15 / 0.85
    F = np.linspace(0, 3.3 * centre, 200)
    usual = centre * stats.f.ppf([0.025, 0.975], k - 1, 360 - k)
    ax.axvspan(*usual, color=BLUE, alpha=0.12, linewidth=0, label="F in 95% of studies")
    ax.plot(F, (F - 1) / (F + n - 1), color=BLUE, label="the estimate")
    ax.plot(F, 0.15 + 0.85**2 / n * (F - centre), "--", color=ORANGE, label="its tangent")
    ax.plot(centre, 0.15, "ko")
    ax.set(title=f"{k} families of {n}", xlabel="F", ylim=(-0.35, 0.65))
axes[0].set_ylabel("estimated ICC")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
plot.show(
    fig,
    "03_tangent",
    caption="The delta method at a true ICC of 0.15 (the dot). With many families, F stays where the tangent is close to the curve. With few, it reaches values where they part.",
    alt="Two rising curves, each with a tangent. For 90 families the shaded range of F is narrow, and curve and tangent coincide in it. For 4 families it is wide, and they separate.",
    folder=figure_dir,
)

# %% [markdown]
# Write (1) as $\hat\rho = 1 - n_0/(F + n_0 - 1)$. Differentiating gives the slope $n_0/(F + n_0 - 1)^2$.
#
# We take the slope at the centre of $F$'s distribution. By (6), MSB has the expected value $T_1/(k-1) = 1 + n_0\theta$, and in our units that of MSW is 1. So we take $F = 1 + n_0\theta$, which is also the value at which $\hat\rho$ equals $\rho$.
#
# There $F + n_0 - 1 = n_0(1 + \theta)$, and $1 + \theta = 1/(1-\rho)$, so the slope is $(1-\rho)^2/n_0$. Multiply (8) by its square:
#
# $$
# \operatorname{Var}(\hat\rho) \approx \frac{(1-\rho)^4}{n_0^2}\cdot\frac{2r^2\,[(r-2)T_2 + T_1^2]}{(k-1)^2(r-2)^2(r-4)}. \tag{9}
# $$
#
# This is **Kaart's formula**, the paper's Theorem 1. The paper writes the square bracket as $m\lambda^2(r + m - 2)$, which by (7) is the same thing.


# %%
def kaart_sd(rho, sizes):
    k, N, Q = len(sizes), np.sum(sizes), np.sum(np.square(sizes))
    r, n0 = N - k, (N - Q / N) / (k - 1)
    T1, T2 = traces(sizes, theta=rho / (1 - rho))
    variance_of_f = 2 * r**2 * ((r - 2) * T2 + T1**2) / ((k - 1) ** 2 * (r - 2) ** 2 * (r - 4))
    return (1 - rho) ** 2 / n0 * np.sqrt(variance_of_f)


# %% [markdown]
# We can now predict the three SDs that we simulated at the start.

# %%
for name, sizes in opening.items():  # the three designs of the first figure
    print(f"{kaart_sd(0.15, sizes):.3f} for {name}")

# %% [markdown]
# Compare these with the SDs in the first figure. The formula is very close for 90 equal families. It is roughly 10% too high for the other two designs, in which a few large families make $F$ vary widely.
#
# ### Its older relatives
#
# Three older formulas are simplifications of (9), and you will meet them in other books and software.
#
# When $r$ is large, $r - 2$ and $r - 4$ are nearly $r$. Replacing them by $r$ gives **Smith's formula** (1957), which is behind the standard error of `iccpy.icc`:
#
# $$
# \operatorname{Var}(\hat\rho) \approx \frac{2(1-\rho)^4}{n_0^2\,(k-1)^2}\left[T_2 + \frac{T_1^2}{r}\right]. \tag{10}
# $$
#
# Next, treat the $k-1$ eigenvalues as equal, as they are in a balanced design. Each is then $T_1/(k-1)$, so $T_2 = T_1^2/(k-1)$. Since $r + k - 1 = N - 1$, the square bracket in (10) becomes
#
# $$
# T_1^2\left[\frac{1}{k-1} + \frac{1}{r}\right] = \frac{T_1^2\,(N-1)}{r\,(k-1)}.
# $$
#
# To get back from $\theta$ to $\rho$, use $(1-\rho)\theta = \rho$. It gives $(1-\rho)(1 + n_0\theta) = 1 + (n_0-1)\rho$, and so by (6), $(1-\rho)T_1 = (k-1)[1 + (n_0-1)\rho]$.
# Putting these into (10) gives **Swiger's formula** (Swiger et al. 1964):
#
# $$
# \operatorname{Var}(\hat\rho) \approx \frac{2(N-1)(1-\rho)^2\,[1 + (n_0-1)\rho]^2}{n_0^2\,r\,(k-1)}. \tag{11}
# $$
#
# Finally, with a common size $n$, and $N$ in place of $N-1$, this is the formula of Osborne and Paterson (1952): $2(1-\rho)^2[1 + (n-1)\rho]^2/[n(n-1)(k-1)]$.
#
# What is the effect of treating the eigenvalues as equal? For a given total, a sum of squares is least when the numbers are equal: $2^2 + 3^2 = 13$, but $2.5^2 + 2.5^2 = 12.5$. So in truth
#
# $$
# T_2 \ge \frac{T_1^2}{k-1}, \tag{12}
# $$
#
# and Swiger's formula can never exceed Smith's. Smith's in turn is below Kaart's: with $r$ in place of $r - 2$ and $r - 4$, both $T_2$ and $T_1^2$ are divided by larger numbers. So **for every design, Swiger ≤ Smith < Kaart**.
#
# ## How good are the formulas?
#
# To see whether Kaart's formula or Swiger's is nearer the truth, we simulate studies of 360 members in very unequal clusters, with $\nu = 0.3$. The package has all of these formulas, in `design.variance`.

# %% tags=["hide-input"]
# Compare each formula with the SD of simulated estimates.
iccs, smooth = np.array([0.0125, 0.15, 0.3, 0.45, 0.6, 0.8]), np.linspace(0, 0.9, 60)
fig, axes = plot.subplots(1, 3, sharey=True)
ratios = {}
for ax, k in zip(axes, (4, 20, 90), strict=True):
    sizes = design.draw_sizes(k, 360, 0.3, rng=2005)
    studies = [simulate.normal(rho, sizes).draw(n_studies, rng) for rho in iccs]
    observed = np.array([methods.estimate(study).std() for study in studies])
    for name, style, color in ("kaart", "-", BLUE), ("swiger", "--", ORANGE):
        ax.plot(
            smooth,
            design.variance(smooth, sizes, method=name) ** 0.5,
            style,
            c=color,
            label=f"{name.title()}'s formula",
        )
        ratios[name, k] = design.variance(iccs, sizes, method=name) ** 0.5 / observed
    ax.plot(iccs, observed, "ko", label="simulated")
    ax.set(title=f"{k} clusters", xlabel="true ICC")
    assert np.isclose(kaart_sd(0.15, sizes) ** 2, design.variance(0.15, sizes, method="kaart"))
axes[0].set(ylabel="SD of the estimate", ylim=(0, None))
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
if as_written:
    assert all(abs(ratios["kaart", k] - 1).max() < 0.2 for k in (20, 90))
    assert 0.6 < ratios["swiger", 20].min() < 0.7 and ratios["kaart", 4].max() > 1.2
    assert ratios["kaart", 4].min() < 0.9
    predicted = np.array([kaart_sd(0.15, sizes) for sizes in opening.values()]) / spreads
    assert abs(predicted[1] - 1) < 0.05 and (abs(predicted[[0, 2]] - 1.1) < 0.06).all()
plot.show(
    fig,
    "03_formulas",
    caption=f"Two formulas against simulation, for 360 members at an imbalance of 0.3. Each dot is the SD of {n_studies:,} estimates. Where a curve is below the dots, the formula understates the SD.",
    alt="With 20 or 90 clusters Kaart's curve passes near the simulated dots, and Swiger's runs well below them. With 4 clusters both curves miss the dots.",
    folder=figure_dir,
)

# %% [markdown]
# With 20 or 90 clusters, Kaart's formula stays near the simulation, and errs on the high side. Swiger's can be too small by about a third, because it ignores the spread of the eigenvalues.
# With 4 clusters neither can be trusted, because $F$ then varies too widely for the tangent to be a good approximation.
#
# > **If you read the paper:** in the copy we read, Table 1 often shows Swiger's value *above* Kaart's, which no design can produce. Do not conclude that Swiger's formula is the cautious choice. The [replication](replications/kaart_2005.ipynb#could-other-designs-explain-it) has the evidence.
#
# ## Theorem 2: equal sizes are best
#
# **Claim.** For fixed $N$, $k$ and $\rho$, formula (9) is least when the design is balanced, and only then.
#
# The sizes enter (9) in two ways: through the spread of the eigenvalues, and through $n_0$. We show that equal sizes are best for each.
#
# **The eigenvalues.** By (12), the square bracket in (9) is at least $T_1^2\,[(r-2)/(k-1) + 1]$, which is $T_1^2(N-3)/(k-1)$, because $r + k = N$.
# Formula (9) divides this by $n_0^2$, and by (6), $T_1/n_0 = (k-1)(1/n_0 + \theta)$. So (9) is at least
#
# $$
# \frac{2r^2(N-3)(1-\rho)^4}{(k-1)(r-2)^2(r-4)}\left(\frac{1}{n_0} + \theta\right)^2.
# $$
#
# A balanced design reaches this *lower bound*, because its eigenvalues are equal.
#
# **The typical size.** The bound depends on the sizes only through $n_0$, and falls as $n_0$ rises. By (2), $Q/N = N/(k\nu)$, so
#
# $$
# n_0 = \frac{N}{k-1}\left(1 - \frac{1}{k\nu}\right).
# $$
#
# This rises with $\nu$. So it is greatest at $\nu = 1$, that is, for equal sizes and no others. A balanced design thus has the lowest bound and also reaches it, which proves the claim. (It is a claim about the approximation (9), and not about the true variance.)
#
# In a balanced design, $n_0$ is the common size $n = N/k$, and $(1-\rho)(1/n + \theta) = [1 + (n-1)\rho]/n$. Putting this into the bound gives the **balanced formula**, the paper's equation 18:
#
# $$
# \operatorname{Var}(\hat\rho) \approx \frac{2(1-\rho)^2\,[1 + (n-1)\rho]^2\,r^2(N-3)}{n^2(k-1)(r-2)^2(r-4)}. \tag{13}
# $$
#
# ### How much does imbalance cost?
#
# The theorem does not say how much better equal sizes are. So we divide the SD of each example design by that of 20 clusters of 18.

# %%
rhos = np.array([0.0125, 0.15, 0.8])
cost = {f"ν = {nu}": kaart_sd(rhos, examples[nu]) / kaart_sd(rhos, [18] * 20) for nu in examples}
pd.DataFrame(cost, index=[f"ICC = {rho}" for rho in rhos]).round(2)

# %% [markdown]
# Mild imbalance adds only a few per cent to the SD, so there is no need to insist on exactly equal clusters. Severe imbalance can add over 50% when the ICC is high.
#
# ## The best cluster size
#
# Equal sizes are best, but which size? With $N$ fixed there is a trade-off. Larger clusters measure each cluster's effect more precisely, but leave fewer clusters to compare.
#
# The figure draws the balanced formula (13) against the cluster size. **Raise the ICC**, and watch the lowest point move. Then change the number of members, and see how little the best size changes.


# %% tags=["hide-input"]
# Draw the balanced formula at each position of the sliders.
def balanced_sd(rho, n, N):
    k, r = N / n, N - N / n
    top = 2 * (1 - rho) ** 2 * (1 + (n - 1) * rho) ** 2 * r**2 * (N - 3)
    return np.sqrt(top / (n**2 * (k - 1) * (r - 2) ** 2 * (r - 4)))


def best_size(rho, N):
    n = np.arange(2, 91)
    sd, x = balanced_sd(rho, n, N), np.log(n)
    ticks = {np.log(tick): str(tick) for tick in (2, 4, 10, 20, 45, 90)}
    sketch = Sketch(
        {0.55: ""} | ticks | {4.65: ""}, [0, 0.1, 0.2, 0.3], "Cluster size", "SD of the estimate"
    )
    sketch.lines(x[:-1], sd[:-1], x[1:], sd[1:], BLUE, 2)
    sketch.dots(x[sd.argmin()], sd.min(), ORANGE, 10)
    sketch.caption = (
        f"With {N:,} members and an ICC of {rho}, the best size is {n[sd.argmin()]} (the dot), "
        f"with an SD of {sd.min():.3f}. Clusters of 4 give {sd[2]:.3f}, and of 90 give {sd[-1]:.3f}."
    )
    return sketch


assert np.isclose(balanced_sd(0.15, 18, 360), kaart_sd(0.15, [18] * 20))
assert (cost["ν = 0.9"] < 1.06).all() and cost["ν = 0.3"][-1] > 1.5
assert balanced_sd(0.15, np.arange(2, 91), 360).argmin() + 2 == 7
assert balanced_sd(0.15, np.arange(5, 13), 360).max() < 1.05 * balanced_sd(0.15, 7, 360)
assert balanced_sd(0.045, 90, 360) < balanced_sd(0.045, 4, 360)
assert balanced_sd(0.055, 90, 360) > balanced_sd(0.055, 4, 360)
controls = {"ICC": [0.02, 0.05, 0.1, 0.15, 0.25, 0.5, 0.8], "Members": [360, 720, 1440]}
sliders(best_size, controls, start=[0.15, 360])

# %% [markdown]
# Calculus finds the lowest point. We use Swiger's formula (11), which is simpler than (13) and nearly the same for a balanced design.
#
# With $k = N/n$ clusters of size $n$, we have $n_0 = n$, $k - 1 = (N-n)/n$ and $r = N(n-1)/n$. So the denominator of (11) is $N(N-n)(n-1)$.
# In the numerator, write $1 + (n-1)\rho$ as $(1-\rho)(1 + n\theta)$. Leaving out the factors that do not depend on $n$, we must minimise
#
# $$
# \frac{(1 + n\theta)^2}{(N-n)(n-1)}.
# $$
#
# It is least where its logarithm, $2\log(1 + n\theta) - \log(N-n) - \log(n-1)$, is least. So we set the derivative of that to zero:
#
# $$
# \frac{2\theta}{1 + n\theta} + \frac{1}{N-n} - \frac{1}{n-1} = 0.
# $$
#
# Multiply by all three denominators, to get $2\theta(N-n)(n-1) + (1 + n\theta)(2n - N - 1) = 0$. On multiplying out, the terms in $n^2$ cancel, and leave $n[(N+1)\theta + 2] - N(2\theta + 1) - 1 = 0$. So
#
# $$
# n = \frac{N(2\theta + 1) + 1}{(N+1)\theta + 2}. \tag{14}
# $$
#
# For large $N$ only the multiples of $N$ matter, so this approaches $(2\theta + 1)/\theta = 2 + 1/\theta$. Since $1/\theta = 1/\rho - 1$, **the best cluster size is about $1 + 1/\rho$**.
#
# The paper quotes an older result, of Hammersley (1949), for a different aim: to estimate $\sigma_b^2$ itself.
# The best size for that is $n = [N(\theta + 1) + 1]/(N\theta + 2)$, or about $1/\rho$; the [replication](replications/kaart_2005.ipynb#the-best-cluster-size) gives the variance that it minimises. The two rules differ by about one member, which seldom matters.
#
# We can now answer the opening question. At an ICC of 0.15 the best size is 7, and any size from 5 to 12 gives an SD within 5% of the best.
# Of our two balanced designs, 90 families of 4 is the better one, unless the ICC is below about 0.05.
#
# ## From a variance to a plan
#
# Here we go beyond the paper. A study will report a test or an interval, so we plan for one of two things.
#
# - A test asks whether the data rule out some value $\rho_0$ of the ICC, the *null value*. If they do, it *rejects* that value. Its **power** is the chance that it rejects, when the true ICC is the one that we expect.
# - An interval's width is its upper limit minus its lower. Its **mean width** is the average of that over many studies.
#
# For normal data both can be computed exactly, without the delta method.
#
# Recall the exact method of lesson 1, for clusters of a common size $n$. We saw above that SSB is then $1 + n\theta$ times a $\chi^2_{k-1}$ variable.
# So if we divide the ratio $F = \mathrm{MSB}/\mathrm{MSW}$ by $1 + n\theta$, the result has the F distribution with $k - 1$ and $r$ degrees of freedom.
# Write $q_p$ for the $p$ quantile of that distribution, the value that has probability $p$ below it.
#
# We do not know the true $\theta$. To try a value $\rho_0$, we put $\theta_0 = \rho_0/(1-\rho_0)$ in its place. That gives the pivot of lesson 1:
#
# $$
# F(\rho_0) = \frac{F}{1 + n\theta_0}.
# $$
#
# The test rejects $\rho_0$, in favour of a higher ICC, if $F(\rho_0) > q_{0.95}$. It is *one-sided*, because it looks in only that direction. If $\rho_0$ is true it rejects in 5% of studies, and that is called its *level*.
# The 95% interval holds every $\rho_0$ for which $F(\rho_0)$ lies between $q_{0.025}$ and $q_{0.975}$.
#
# Now suppose that the true ICC is $\rho$, and not $\rho_0$. Then it is $F(\rho)$ that has the F distribution. The two pivots differ only in their denominators, so $F(\rho_0)$ is $F(\rho)$ times $(1 + n\theta)/(1 + n\theta_0)$.
# The chance that $F(\rho_0)$ exceeds any cut-off $c$ is therefore a tail probability of the F distribution, which SciPy calls `sf`:
#
# $$
# P\{F(\rho_0) > c\} = P\left\{F(\rho) > c\,\frac{1 + n\theta_0}{1 + n\theta}\right\}. \tag{15}
# $$


# %%
def chance_above(p, null, rho, n, k):
    """The chance that F(null) exceeds the quantile q_p, for k clusters of n and a true ICC rho."""
    f = stats.f(k - 1, k * (n - 1))
    theta, theta_0 = rho / (1 - rho), null / (1 - null)
    return f.sf(f.ppf(p) * (1 + n * theta_0) / (1 + n * theta))


# %% [markdown]
# This one probability gives both the power and the mean width. Each is an area under a curve.

# %% tags=["hide-input"]
# Draw power and mean width as areas.
fig, (left, right) = plot.subplots(1, 2, height=3.2)
f, F, stretch = stats.f(19, 80), np.linspace(0, 6, 400), 1 + 5 * 0.2 / 0.8
density = f.pdf(F / stretch) / stretch
left.plot(F, f.pdf(F), "--", color="0.4", label="if the ICC were 0")
left.plot(F, density, color=BLUE, label="at the true ICC")
left.fill_between(F, density, where=f.ppf(0.95) < F, color=BLUE, alpha=0.2, linewidth=0)
left.text(2.6, 0.15, "power", ha="center")
left.vlines(f.ppf(0.95), 0, 0.75, color=ORANGE)
left.text(f.ppf(0.95), 0.77, "cut-off", color=ORANGE)
left.set(title="The test", xlabel="F", ylabel="density", ylim=(0, None))
left.legend()
trial = np.linspace(-0.24, 0.8, 300)
inside = chance_above(0.025, trial, 0.2, 5, 20) - chance_above(0.975, trial, 0.2, 5, 20)
right.plot(trial, inside, color=BLUE)
right.fill_between(trial, inside, color=BLUE, alpha=0.2, linewidth=0)
right.text(0.21, 0.25, "mean\nwidth", ha="center")
right.set(
    title="The interval",
    xlabel="trial value $ρ_0$",
    ylabel="chance of being in the interval",
    ylim=(0, 1),
)
plot.show(
    fig,
    "03_power_and_width",
    caption="Twenty clusters of 5, with a true ICC of 0.2. Left: the shaded area, beyond the test's cut-off, is the power. Right: the shaded area is the interval's mean width.",
    alt="Left: the distribution of F at the true ICC lies to the right of that at 0, with about three quarters of it beyond the cut-off. Right: a bell-shaped curve that peaks at 0.95 near the true ICC.",
    folder=figure_dir,
)

# %% [markdown]
# The power is (15) with $c = q_{0.95}$. For the study in the figure, and $\rho_0 = 0$:

# %%
power = chance_above(0.95, null=0, rho=0.2, n=5, k=20)
print(f"power = {power:.3f}")

# %% [markdown]
# For the mean width, divide the possible ICCs, from $-1/(n-1)$ to 1, into tiny steps. An interval's width is the total length of the steps that it contains.
# So its mean width adds up each step's length times the chance that the step is in the interval (Pratt 1963). That is the area on the right of the figure.
#
# The chance that $\rho_0$ is in the interval is the chance that $F(\rho_0)$ exceeds $q_{0.025}$, less the chance that it exceeds $q_{0.975}$.

# %%
nulls, step = np.linspace(-1 / 4, 1, 2000, endpoint=False, retstep=True)
inside = chance_above(0.025, nulls, 0.2, 5, 20) - chance_above(0.975, nulls, 0.2, 5, 20)
print(f"mean width = {inside.sum() * step:.3f}")

# %% [markdown]
# So this study has a fair chance of showing that the ICC is not 0, but its interval will be too wide to say much more.
#
# `design.assess` does both calculations for any design. With unequal sizes it works with a weighted sum like (4), by numerical integration (Imhof 1961).

# %%
assessed = design.assess(0.2, sizes=5, n_clusters=20)
print(f"power = {assessed.power:.3f}, mean width = {assessed.width:.3f}")

# %% [markdown]
# ## A worked plan
#
# Suppose that we want to learn how alike the patients of one medical practice are. The numbers below come from the `parameters` cell at the top: put in your own, and run the notebook again.
#
# A plan needs a guess at the ICC, `plan_icc`, from an earlier study or a pilot. It also needs a target: either the *mean width* of the confidence interval (upper limit minus lower, averaged over studies), or the *power* of a test.
#
# **How many clusters give an interval of the wanted width?** The function keeps the mix of sizes in `plan_sizes`, and adds clusters until the mean width is small enough.

# %%
level = {"confidence_level": confidence_level}
for_width = design.clusters_for_width(plan_icc, plan_sizes, plan_width, **level)


# %% tags=["hide-input"]
# Put the plan into words.
def in_words(plan):
    smallest, largest = plan.sizes.min(), plan.sizes.max()
    each = f"{smallest}" if smallest == largest else f"{smallest} to {largest}"
    return f"**{plan.n_clusters:,} clusters** of {each} members ({plan.n_observations:,} in all)"


assert np.allclose([assessed.power, assessed.width], [power, inside.sum() * step], atol=1e-4)
lesson.say(
    f"If the ICC is {plan_icc}, it takes {in_words(for_width)} to bring the mean width of the "
    f"{100 * confidence_level:g}% interval down to {plan_width}."
)

# %% [markdown]
# **How many give the test the wanted power?** The power is the chance that the study will rule out the ICC `plan_null`, if the true ICC is `plan_icc`.

# %%
side = "greater" if plan_icc > plan_null else "less"
for_power = design.clusters_for_power(
    plan_icc, plan_sizes, plan_power, null=plan_null, alpha=alpha, alternative=side
)

# %% tags=["hide-input"]
# Put the plan into words.
lesson.say(
    f"With {in_words(for_power)}, a one-sided test at the {100 * alpha:g}% level has a chance of "
    f"{for_power.power:.0%} of showing that the ICC is {side} than {plan_null}."
)

# %% [markdown]
# **What is the best that a budget buys,** if we are free to choose the size? Each cluster costs something to recruit, and each member something to measure.
# The best design is the one with the least mean width. For comparison, we also find the best design with the same number of members, if extra clusters cost nothing.

# %%
costs = {"cluster_cost": cluster_cost, "member_cost": member_cost}
for_budget = design.best_for_budget(plan_icc, plan_budget, **costs, **level)
for_total = design.best_for_total(plan_icc, for_budget.n_observations, **level)

# %% tags=["hide-input"]
# Put both plans into words.
lesson.say(
    f"At {cluster_cost:,} a cluster and {member_cost:,} a member, a budget of {plan_budget:,} is "
    f"best spent on {in_words(for_budget)}, for a mean width of {for_budget.width:.3f}. If "
    f"clusters were free, we would choose {in_words(for_total)}, for {for_total.width:.3f}."
)

# %% [markdown]
# The second answer is the one that the rule $1 + 1/\rho$ approximates. The more a cluster costs to recruit, the more it pays to have fewer and larger ones.
# The [replication](replications/kaart_2005.ipynb#checking-the-lessons-plans) checks all four plans by simulation.
#
# Each of these functions returns a plan. `plan.n_clusters` is its number of clusters, `plan.sizes` holds their sizes, and `print(plan)` gives a summary.
#
# ## Heritability
#
# The paper's own motive is animal breeding. The **heritability** $h^2$ of a trait is the share of its variance that is due to an animal's *genetic value*, the sum of its genes' effects.
#
# A father passes on half of his genes, and so on average half of his genetic value. For **half sibs** (half-siblings), who share only their father, that half is the cluster effect.
# The genetic value has the variance $h^2\sigma^2$, where $\sigma^2$ is the trait's total variance. Halving a variable divides its variance by four, so $\sigma_b^2 = h^2\sigma^2/4$, and $\rho = h^2/4$.
#
# **Full sibs** share both parents. If the parents are unrelated, each adds $h^2/4$ to the ICC, so $\rho = h^2/2$.
#
# `design.heritability` multiplies an ICC and its limits by 4 or 2. Here are the 14 families of lesson 1, taken as full sibs.

# %%
soles = iccpy.icc(iccpy.load_dataset("soles_of_feet"), "intensity", "family")
h2 = design.heritability(soles, "full-sib", method="exact")
print(f"heritability {h2.estimate:.2f}, 95% interval {h2.low:.2f} to {h2.high:.2f}")

# %% [markdown]
# A true heritability cannot exceed 1, but this interval's upper limit does. Multiplying the ICC multiplies its uncertainty too, so heritability needs large studies.
# It also needs care: a shared home makes siblings alike, and the formula credits that to their genes.
#
# ## What to use
#
# - **To choose a cluster size,** start from $1 + 1/\rho$, or use `design.best_for_budget` if clusters cost extra. Aim at equal sizes, but do not worry about mild imbalance.
# - **To choose the number of clusters,** use `design.clusters_for_width` or `design.clusters_for_power`. Try every ICC that you find plausible, and take the largest answer.
# - **For the SD of an estimate,** use Kaart's or Smith's formula, and not Swiger's if the sizes are very unequal. Trust none of them with only a handful of clusters.
# - **If the data may not be normal,** allow more clusters. Everything here assumes normality, and [lesson 8](08_real_data.ipynb) shows that real data often need wider intervals.
#
# These plans are for estimating the ICC itself. For a trial that compares two treatments in clusters, see [Planning](../docs/planning.md).
#
# ## Your own data
#
# A **pilot study** is a small study that is run to plan a larger one. It supplies the two things that a plan needs: typical cluster sizes, and a range of plausible ICCs.
#
# Set `file`, `outcome` and `cluster` in the `parameters` cell, and `plan_width` to the width that you want. Or, from a terminal:
#
# ```sh
# papermill 03_variance_and_design.ipynb my_plan.ipynb -p file pilot.csv \
#     -p outcome height -p cluster family -p plan_width 0.2
# ```
#
# With no file, the 14 families serve as the pilot.

# %%
mine = lesson.own_data(
    file,
    outcome=outcome,
    cluster=cluster,
    members=members,
    group=group,
    size=size,
    counts=counts,
    kind=kind,
    example={"file": "soles_of_feet", "outcome": "intensity", "cluster": "family"},
    kinds=["continuous", "ordinal"],
)

# %% tags=["hide-input"]
# Judge the pilot's design. The planners need an ICC of at least 0 and below 1.
HIGHEST_PLANNED = 0.99
if mine:
    pilot_sizes = mine.fit.clusters["size"].to_numpy(int)
    k, N = len(pilot_sizes), int(pilot_sizes.sum())
    guess = float(np.clip(mine.fit.estimate, 0, HIGHEST_PLANNED))
    words = [f"**The pilot's design.** Its imbalance is ν = {design.imbalance(pilot_sizes):.2f}."]
    if guess != mine.fit.estimate:
        words.append(
            f"Plans here need an ICC from 0 to {HIGHEST_PLANNED}, so we use {guess:g} in place of the estimate."
        )
    if N - k > 4:
        pilot_sd = design.variance(guess, pilot_sizes, method="kaart") ** 0.5
        words.append(
            f"At an ICC of {guess:.3f}, Kaart's formula gives the estimate an SD of {pilot_sd:.3f}."
        )
        if np.ptp(pilot_sizes) > 0:
            saving = 1 - balanced_sd(guess, N / k, N) / pilot_sd
            words.append(f"Equal sizes would have lowered that by {saving:.1%}.")
        if k < 20:
            words.append("With fewer than 20 clusters the formula is only a rough guide.")
    else:
        words.append(f"Kaart's formula needs N − k to be above 4, and here it is {N - k}.")
    lesson.say(" ".join(words))

# %% tags=["hide-input"]
# Plan the main study at the pilot's estimate, and at the least favourable ICC in its interval.
if mine:
    interval = mine.fit.confidence_interval(confidence_level, method="auto")
    plausible = np.linspace(*np.clip([interval.low, interval.high], 0, HIGHEST_PLANNED), 50)
    hardest = float(plausible[design.variance(plausible, pilot_sizes).argmax()])
    at_guess, at_hardest = (
        design.clusters_for_width(rho, pilot_sizes, plan_width, **level) for rho in (guess, hardest)
    )
    words = [
        f"**The main study.** For {100 * confidence_level:g}% intervals with a mean width of "
        f"{plan_width}, and sizes like the pilot's, you need {in_words(at_guess)} if the ICC is "
        f"{guess:.3f}. The pilot's own interval (method `{interval.method}`) allows any ICC from "
        f"{interval.low:.3f} to {interval.high:.3f}."
    ]
    if at_hardest.n_clusters > at_guess.n_clusters:
        words.append(
            f"Among those, the estimate is least precise at {hardest:.3f}, which needs "
            f"**{at_hardest.n_clusters:,} clusters**. That is the safer number to plan for."
        )
    else:
        words.append("Planning for the least favourable ICC adds no clusters.")
    if k >= max(at_guess.n_clusters, at_hardest.n_clusters):
        words.append(f"Your {k:,} clusters are already enough.")
    words.append("These numbers are for the exact interval and normal data.")
    lesson.say(" ".join(words))
    if hardest > 0:  # at an ICC of 0 the search would always choose two huge clusters
        regrouped = design.best_for_total(hardest, at_hardest.n_observations, **level)
        if regrouped.width < 0.95 * at_hardest.width:  # a smaller gain is not worth a new design
            advice = (
                f"{in_words(regrouped)} would lower the mean width from {at_hardest.width:.3f} to "
                f"{regrouped.width:.3f}, with no more members."
            )
        else:
            advice = "no other cluster size would narrow the interval by more than 5%."
        lesson.say(f"**If you can choose the sizes.** At an ICC of {hardest:.3f}, {advice}")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: a small design by hand
#
# Four families have 2, 2, 4 and 12 children. With a calculator, find the imbalance $\nu$, and call it `nu_by_hand`.
# Then find the typical size $n_0$, and the SD of $\hat\rho$ by Swiger's formula (11) at $\rho = 0.25$. Call the SD `sd_by_hand`. Give both to three decimals.

# %% tags=["solution"]
### BEGIN SOLUTION
nu_by_hand = 20**2 / (4 * 168)
n0 = (20 - 168 / 20) / 3
sd_by_hand = np.sqrt(2 * 19 * 0.75**2 * (1 + (n0 - 1) * 0.25) ** 2 / (n0**2 * 16 * 3))
print(f"nu = {nu_by_hand:.4f}, n0 = {n0:.4f}, SD = {sd_by_hand:.4f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(nu_by_hand, 0.5952, tolerance=0.001, hint="Q is the sum of the squared sizes.")

# %% tags=["check"]
# Check your answer.
check(sd_by_hand, 0.2963, tolerance=0.002, hint="Use n0, not the mean size, and take the root.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Here $k = 4$, $N = 20$, $r = 16$ and $Q = 4 + 4 + 16 + 144 = 168$. So $\nu = 400/672 = 0.595$ and $n_0 = (20 - 8.4)/3 = 3.867$. Then
#
# $$
# \operatorname{Var}(\hat\rho) \approx \frac{2 \times 19 \times 0.75^2 \times 1.717^2}{3.867^2 \times 16 \times 3} = 0.0878,
# $$
#
# and the SD is 0.296. That is more than $\rho$ itself: four families say almost nothing.
#
# </details>

# %% [markdown]
# ### Exercise 2: a breeding experiment
#
# A breeder expects a heritability of 0.3, and can measure 15 half-sib offspring of each father.
# She wants a 95% interval for $h^2$ with a mean width of at most 0.2. Set `fathers_needed` to the number of fathers.

# %% tags=["solution"]
### BEGIN SOLUTION
# Both the ICC and the width of its interval are a quarter of the heritability's.
experiment = design.clusters_for_width(0.3 / 4, sizes=15, width=0.2 / 4)
fathers_needed = experiment.n_clusters
print(f"{fathers_needed} fathers and {experiment.n_observations} offspring")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(fathers_needed, 216, hint="Turn both the heritability and the width into the ICC's scale.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# For half sibs $\rho = h^2/4 = 0.075$. The limits for $h^2$ are four times the ICC's, so the ICC's interval may be only $0.2/4 = 0.05$ wide.
# With clusters of 15 that takes 216 fathers, or 3,240 offspring.
#
# </details>

# %% [markdown]
# ### Exercise 3: two clusters
#
# Show that with two clusters, of any sizes $n_1$ and $n_2$, SSB is exactly a multiple of $\chi^2_1$, so that Satterthwaite's approximation is no approximation at all.
# Find the multiple without using matrices, by writing SSB in terms of the difference between the two cluster means. Set `multiple` to its value for sizes 3 and 12, at $\theta = 0.5$ and $\sigma_w^2 = 1$.

# %% tags=["solution"]
### BEGIN SOLUTION
multiple = 1 + 0.5 * 2 * 3 * 12 / (3 + 12)
print(f"by the formula: {multiple:.3f}; the eigenvalue: {eigenvalues([3, 12], 0.5)[0]:.3f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(multiple, 3.4, tolerance=0.001, hint="Write SSB in terms of the difference of the two means.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Let $d = \bar y_1 - \bar y_2$. Then $\bar y_1 - \bar y = n_2 d/N$ and $\bar y_2 - \bar y = -n_1 d/N$, so $\mathrm{SSB} = n_1 n_2 d^2/N$.
# The difference $d$ is normal, with mean 0 and variance $2\theta + 1/n_1 + 1/n_2 = 2\theta + N/(n_1 n_2)$. Hence
#
# $$
# \mathrm{SSB} = \left(1 + \frac{2 n_1 n_2}{N}\,\theta\right)\chi^2_1.
# $$
#
# This agrees with (6), because $n_0 = 2n_1n_2/N$, the harmonic mean of the two sizes.
#
# </details>

# %% [markdown]
# ### Exercise 4: the best size depends on the question
#
# A budget $B$ buys $k = B/(c_1 + c_2 n)$ clusters of size $n$, where a cluster costs $c_1$ and a member $c_2$.
# By the design effect of [lesson 0](00_start_here.ipynb#why-it-matters), the variance of the overall mean is proportional to $[1 + (n-1)\rho]/(kn)$. Derive the $n$ that makes it least.
#
# Set `size_for_mean` to that $n$, unrounded, for $\rho = 0.05$, $c_1 = 100$ and $c_2 = 10$.
# Then set `size_for_icc` to the mean cluster size that `design.best_for_budget` chooses with $B = 30{,}000$. Why do they differ?

# %% tags=["solution"]
### BEGIN SOLUTION
size_for_mean = np.sqrt(100 / 10 * (1 - 0.05) / 0.05)
size_for_icc = design.best_for_budget(0.05, 30_000, cluster_cost=100, member_cost=10).sizes.mean()
print(f"for the mean: {size_for_mean:.1f}; for the ICC: {size_for_icc:.1f}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(size_for_mean, 13.78, tolerance=0.05, hint="Multiply out, and keep the terms in n and 1/n.")

# %% tags=["check"]
# Check your answer.
check(size_for_icc, 30, tolerance=1, hint="A plan's sizes are in its attribute `sizes`.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Putting in $k$, the variance is proportional to
#
# $$
# \begin{aligned}
# &\left(\rho + \frac{1-\rho}{n}\right)(c_1 + c_2 n) \\
# &\quad = \text{constant} + \rho c_2 n + \frac{(1-\rho)c_1}{n}.
# \end{aligned}
# $$
#
# Its derivative, $\rho c_2 - (1-\rho)c_1/n^2$, is zero at $n = \sqrt{c_1(1-\rho)/(c_2\rho)} = \sqrt{190} = 13.8$.
#
# For the ICC, the best clusters are more than twice as large. For a mean, a second member of a cluster partly repeats the first. For an ICC, that repetition is the very thing being measured.
#
# </details>

# %% [markdown]
# ### Exercise 5: how sure is the width?
#
# A plan for a *mean* width leaves many studies with a wider interval. At $\rho = 0.1$, it takes 48 clusters of 10 to get a mean width of 0.15.
#
# `studies = simulate.normal(0.1, 10, 48).draw(4000, rng=1)` simulates 4,000 such studies, and `low, high = methods.interval(studies)` gives the lower and upper 95% limits of each.
# Find `share_narrow`, the share of these intervals that are no wider than 0.15, to two decimals.
# Then add clusters until the share reaches 0.9, and call that number of clusters `clusters_for_90`.


# %% tags=["solution"]
### BEGIN SOLUTION
def share_within_target(n_clusters):
    low, high = methods.interval(simulate.normal(0.1, 10, n_clusters).draw(4000, rng=1))
    return np.mean(high - low <= 0.15)


share_narrow, clusters_for_90 = share_within_target(48), 48
while share_within_target(clusters_for_90) < 0.9:
    clusters_for_90 += 1
print(f"{share_narrow:.2f} with 48 clusters; 0.9 with {clusters_for_90}")
### END SOLUTION

# %% tags=["check"]
# Check your answer.
check(share_narrow, 0.512, tolerance=0.033, hint="A width is the upper limit minus the lower.")

# %% tags=["check"]
# Check your answer.
check(clusters_for_90, 62, tolerance=2, hint="Raise the number of clusters one at a time.")

# %% [markdown] tags=["solution"]
# <details><summary>Worked solution</summary>
#
# Only about half of the planned studies meet the target, and it takes about a quarter more clusters to be 90% sure.
#
# An interval's width follows the SD at the *estimated* ICC. The figure in "How good are the formulas?" shows that the SD rises steeply near 0.1, so a study that happens to overestimate $\rho$ gets a much wider interval.
# Near 0.5 the curve is flat, and all studies get about the same width.
#
# </details>

# %% [markdown]
# ## References
#
# - Kaart, T. (2005). A new approximation to the variance of the ANOVA estimate of the intraclass correlation coefficient. (The copy we read does not name its journal.)
# - Pratt, J. W. (1963). Shorter confidence intervals for the mean of a normal distribution with known variance. *Annals of Mathematical Statistics* 34, 574–586. We read its opening, which states the rule for the mean width.
#
# Read second-hand, as cited by Kaart:
#
# - Ahrens, H. and Pincus, R. (1981). On two measures of unbalancedness in a one-way model and their relation to efficiency. *Biometrical Journal* 23, 227–235.
# - Hammersley, J. M. (1949). The unbiased estimate and standard error of the interclass variance. *Metron* 15, 189–205.
# - Osborne, R. and Paterson, W. S. B. (1952). On the sampling variance of heritability estimates derived from variance analysis. *Proceedings of the Royal Society of Edinburgh B* 64, 456–461.
# - Satterthwaite, F. E. (1941). Synthesis of variance. *Psychometrika* 6, 309–316.
# - Swiger, L. A., Harvey, W. R., Everson, D. O. and Gregory, K. E. (1964). The variance of intraclass correlation involving groups with one observation. *Biometrics* 20, 818–826.
#
# Read second-hand, as cited in the documentation of R packages:
#
# - Imhof, J. P. (1961). Computing the distribution of quadratic forms in normal variables. *Biometrika* 48, 419–426.
# - Smith, C. A. B. (1957). On the estimation of intraclass correlation. *Annals of Human Genetics* 21, 363–373.
