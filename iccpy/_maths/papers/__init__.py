"""The mathematics of the five papers. If you are new to the code, start here.

Each function's docstring gives its formula and says where a paper prints it, and its body uses the
same symbols. ``docs/concordance.md`` is the index from the papers' equations to these functions.
Where a paper misprints a formula, the code has the corrected one and the docstring says so.

The files, in the order in which to read them
---------------------------------------------
estimators.py          The ANOVA estimator and four other moment estimators. Read ``anova`` first.
variances.py           Their variances for normal data: Swiger's, Smith's, Kaart's, Srivastava's.
intervals.py           The Wald, chi-squared and generalised-pivot intervals, and the Wald test.
equality_tests.py      Three tests that several groups of families share one ICC.
sizes.py               Functions of the cluster sizes: n0, imbalance, the design effect.
count_variance.py      The estimators' variances for binary and categorical outcomes.
beta_binomial.py       The beta-binomial likelihood and its information.
level_correlations.py  Correlations between the levels of a categorical outcome.
proportions.py         A difference of proportions, corrected by the design effect.

These support them, and hold standard theory that the papers cite or assume:

totals.py              Three ways to add over clusters, which give estimate, jackknife and variance.
common_icc.py          ``OneWayFit``: one estimator applied to data in one group or several.
normal_model.py        The normal likelihood and Wald's (1940) F pivot.
f_pivots.py            The exact and the approximate F intervals, from that pivot.
likelihood.py          The likelihood of an ICC that several groups share.

Two things from the supporting files appear early. Read ``total(...)`` as Σ over the clusters. An
argument ``fit`` is a ``OneWayFit``: ``fit.estimate`` is ρ̂, ``fit.variance`` is Var(ρ̂), and
``fit.groups`` holds the data of each group, such as each arm of a trial.

The symbols, as in ``docs/notation.md``
---------------------------------------
k          the number of clusters          n     the clusters' sizes, n_i
N          the number of members, Σ n_i    Q     Σ n_i²
H          ordered pairs, Σ n_i (n_i − 1)  n0    the typical size, (N − Q/N) / (k − 1)
y          a cluster's count of events     pi    π, the chance of an event or of a level
MSB, MSW   the mean squares between and within clusters
rho        ρ, the ICC                      theta θ = ρ / (1 − ρ)

The shape of the data
---------------------
No function sees the individual observations. The data come as a ``summary`` (see
``../summaries.py``), which holds a few numbers for each cluster:

Measurements   a continuous outcome    ``sizes`` n_i, ``means`` ȳ_i, ``squares`` Σ_j (y_ij − ȳ_i)²
Events         a binary outcome        ``sizes`` n_i, ``events`` y_i
Counts         a categorical outcome   ``sizes`` n_i, ``counts`` y_hi at each level (category) h

The clusters are on the last axis of each array, so ``.sum(-1)`` adds over them. The first axis is a
*batch* of separate data sets: one for a user's study, thousands for a simulation. An argument
``rows`` picks data sets from the batch, so that a numerical search can skip those it has solved.
"""
