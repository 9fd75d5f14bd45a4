"""The raters' intervals, digit for digit against scalar forms of their definitions."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from iccpy import rater_icc
from iccpy._maths.raters import crossed, two_way

N, K = 14, 4
DF = np.array([N - 1, K - 1, (N - 1) * (K - 1)])


def simulated(seed, n=N, k=K):
    """Long-tailed subjects, and raters who differ in their means and in their accuracy."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_t(4, (n, k)) * np.geomspace(0.3, 2, k)
    return 2 * rng.standard_t(3, (n, 1)) + np.linspace(0, 2, k) + noise


TABLE = simulated(0)


def residuals(table):
    return table - table.mean(0) - table.mean(1, keepdims=True) + table.mean()


def mean_squares(table):
    n, k = table.shape
    error = np.sum(residuals(table) ** 2) / (n - 1) / (k - 1)
    return np.array([k * table.mean(1).var(ddof=1), n * table.mean(0).var(ddof=1), error])


def contrast(rho, form):
    """The multiples of the mean squares whose sum has mean 0 if the ICC is ``rho``."""
    subject, rater, error = np.array([1, 0, -1]) / K, np.array([0, 1, -1]) / N, np.array([0, 0, 1])
    return subject - rho * (subject + error + (form == "agreement") * rater)


def lower_bound(terms, df, tail, known=0):
    """The modified large-sample bound on a sum of mean squares with either sign."""
    g, h = 1 - df / stats.chi2.isf(tail, df), df / stats.chi2.ppf(tail, df) - 1
    square = np.sum((np.where(terms > 0, g, h) * terms) ** 2) + stats.norm.isf(tail) ** 2 * known
    for i in np.flatnonzero(terms > 0):
        for j in np.flatnonzero(terms < 0):
            f = stats.f.isf(tail, df[i], df[j])
            square -= ((f - 1) ** 2 - g[i] ** 2 * f**2 - h[j] ** 2) / f * terms[i] * terms[j]
    return terms.sum() - square**0.5


def by_subject(table):
    """The jackknife variance of log F over subjects, as a multiple of the normal one."""
    rests = np.array([mean_squares(np.delete(table, i, 0)) for i in range(len(table))])
    normal = special.polygamma(1, (len(table) - 1) * np.array([1, table.shape[1] - 1]) / 2).sum()
    return (len(table) - 1) * np.log(rests[:, 0] / rests[:, 2]).var() / normal


def influences(table):
    """Each rating's first-order effect on log F, when its rater is put back among the others."""
    k, e, subjects = table.shape[1], residuals(table), table.mean(1) - table.mean()
    on_between = 2 * subjects[:, None] * e / (k * subjects @ subjects)
    # A rating's share of the residual squares is what its rater's absence takes from them.
    lost = np.transpose(
        [(e**2).sum(1) - (residuals(np.delete(table, j, 1)) ** 2).sum(1) for j in range(k)]
    )
    on_error = (lost - lost.mean(1, keepdims=True)) / np.sum(e**2) * (k - 1) ** 2 / (k * (k - 2))
    return on_between - on_error


def by_rater(table):
    """The variance of the sum of the raters' influences, from products of different subjects'."""
    (n, k), u = table.shape, influences(table)
    products = u @ u.T
    return (products.sum() - products.trace()) * n / (n - 1) * k / (k - 1)


@pytest.mark.parametrize("method", ["mls", "robust", "fixed"])
@pytest.mark.parametrize("form", ["agreement", "consistency"])
def test_each_limit_is_where_a_bound_on_the_contrast_is_zero(method, form):
    squares, df, widening = mean_squares(TABLE), DF.astype(float), by_subject(TABLE)
    assert widening > 1.1 and by_rater(TABLE) > 0.01
    if (method, form) == ("robust", "agreement"):
        widening += by_rater(TABLE) / (2 / DF[0] + 2 / DF[2])
    if method != "mls":
        df[[0, 2]] /= widening
    variance = 0
    if method == "fixed":  # the raters' mean square is a non-central chi-squared, taken as normal
        df[1], shift = 1e12, DF[1] * squares[1] / squares[2]
        variance = stats.ncx2.var(DF[1], shift, scale=squares[2] / DF[1])
    fit = rater_icc(TABLE, form=form)
    for sign, limit in zip((1, -1), fit.confidence_interval(0.9, method), strict=True):
        c = sign * contrast(limit, form)
        assert lower_bound(c * squares, df, 0.05, c[1] ** 2 * variance) == approx(0, abs=1e-6)
        assert fit.test(limit, "two-sided", method=method).pvalue == approx(0.1, abs=1e-6)


@pytest.mark.parametrize("k", [3, 6])
def test_each_table_of_a_batch_gets_its_own_jackknives(k):
    tables = np.array([simulated(seed, k=k) for seed in (0, 3, 5)])
    found = two_way.complete(tables)
    assert found.inflation == approx([max(by_subject(x), 1) for x in tables])
    assert found.among_raters == approx([max(by_rater(x), 0) for x in tables])


def test_a_wild_subject_leaves_one_degree_of_freedom_and_no_fewer():
    table = TABLE + 100 * (np.arange(N) == 0)[:, None]
    found = two_way.complete(table[None])
    assert DF[0] < found.inflation < DF[2]
    between, _, error = mean_squares(table)
    f = between / error / stats.f.isf([0.25, 0.75], 1, DF[2] / found.inflation)
    limits = rater_icc(table, form="consistency").confidence_interval(0.5)
    assert limits == approx((f - 1) / (f + K - 1))


@pytest.mark.parametrize("average", [False, True])
def test_limits_far_below_zero_are_still_those_of_the_f_distribution(average):
    table = TABLE - 0.9 * TABLE.mean(1, keepdims=True)
    between, _, error = mean_squares(table)
    f = between / error / stats.f.isf([0.025, 0.975], DF[0], DF[2])
    assert f[0] < 0.1
    found = two_way.table_icc(table[None], "consistency", average, method="mls")
    assert np.ravel(found[1:3]) == approx(1 - 1 / f if average else (f - 1) / (f + K - 1))


def test_light_tails_never_shorten_the_robust_interval():
    table = np.outer([1, -1] * 6, [3, 3, 3]) + np.tile([[1, 0, -1], [-1, 1, 0], [0, -1, 1]], (4, 1))
    assert by_subject(table) < 1
    fit = rater_icc(table + [0, 1, 2])
    assert fit.confidence_interval(method="robust") == approx(fit.confidence_interval(method="mls"))


@pytest.mark.parametrize("form", two_way.FORMS)
@pytest.mark.parametrize("average", [False, True])
def test_a_batch_of_tables_gets_the_textbook_values(form, average):
    msb, msj, mse = mean_squares(TABLE)
    if form == "one-way":
        mse, test = TABLE.var(1, ddof=1).mean(), stats.f_oneway(*TABLE).pvalue
    else:
        test = stats.f.sf(msb / mse, DF[0], DF[2])
    error = (mse + (form == "agreement") * (msj - mse) / N) / (K if average else 1)
    found = two_way.table_icc(TABLE[None], form, average, 0.9)
    assert found.estimate == approx((msb - mse) / (msb - mse + K * error))
    assert (found.sem, found.pvalue) == (approx(error**0.5), approx(test))
    assert found.shift_pvalue == approx(stats.f.sf(msj / mean_squares(TABLE)[2], *DF[1:]))
    alone = rater_icc(TABLE, form=form, average=average).confidence_interval(0.9)
    assert np.ravel([found.low, found.high]) == approx(alone)


def cells(table):
    subject, rater = np.nonzero(~np.isnan(table))
    return crossed.Cells.of(table[subject, rater], subject, rater)


@pytest.mark.parametrize("k", [3, 6])
def test_reml_widens_a_complete_table_as_the_jackknife_does(k):
    table = simulated(5, k=k) + 100 * np.arange(k)  # so far apart that no effect is shrunken
    found = crossed.fit(cells(table)).mean_squares
    assert found.inflation == approx(by_subject(table), rel=1e-3)


@pytest.mark.parametrize("k", [3, 6])
def test_reml_finds_nearly_a_complete_tables_variance_among_raters(k):
    table = simulated(5, 300, k) + 100 * np.arange(k)
    found = crossed.fit(cells(table)).mean_squares.among_raters
    assert found == approx(by_rater(table), rel=0.01)  # they may differ by a term of order 1/n


def test_with_gaps_and_repeats_each_subject_adds_its_generalised_sums_of_squares():
    rng = np.random.default_rng(0)
    subject, rater = np.indices((N, K)).reshape(2, -1).repeat(rng.integers(0, 4, N * K), axis=1)
    y = TABLE[subject, rater] + rng.normal(size=subject.size)
    found = crossed.fit(rows := crossed.Cells.of(y, subject, rater))
    of_subject, _, interaction, error = found.mean_squares.variances[:, 0]
    assert interaction > 0
    means, precisions, within, df = np.zeros((4, N))
    for i in range(N):
        own = rows.subject == i
        x = rows.mean[own] - found.rater_effects[rows.rater[own]]
        inverse = np.linalg.inv(of_subject + np.diag(interaction + error / rows.count[own]))
        means[i], precisions[i], df[i] = (
            (inverse @ x).sum() / inverse.sum(),
            inverse.sum(),
            x.size - 1,
        )
        within[i] = (x - means[i]) @ inverse @ (x - means[i])
    between = precisions * (means - np.average(means, weights=precisions)) ** 2
    rests = [x.sum() - x * N / (N - 1) for x in (between, within)]
    log_f = np.log(rests[0] / (rests[1] / (df.sum() - df)))
    normal = special.polygamma(1, np.array([N, df.sum()]) * (N - 1) / N / 2).sum()
    assert found.mean_squares.inflation == approx((N - 1) * log_f.var() / normal)


def test_reml_for_one_rater_widens_by_the_one_way_jackknife():
    found = crossed.fit(
        crossed.Cells.of(TABLE.ravel(), np.arange(N * K) // K, np.zeros(N * K, int))
    )
    left_out = np.log([stats.f_oneway(*np.delete(TABLE, i, 0)).statistic for i in range(N)])
    normal = special.polygamma(1, DF[0] / 2) + special.polygamma(1, DF[2] / 2)
    # Not exact: the package scales each subject's squares as it would in a two-way table.
    assert found.mean_squares.inflation == approx((N - 1) * left_out.var() / normal, rel=0.01)


def test_a_large_sparse_design_maximises_the_dense_likelihood():
    """Each subject meets two or three of many raters, so that the fit uses sparse matrices."""
    rng, n, k = np.random.default_rng(0), 150, 140
    subject = np.r_[np.arange(n).repeat(2), np.arange(20)]
    rater = np.r_[np.c_[np.arange(n), np.arange(n) + 1].ravel(), np.arange(20) + 50] % k
    y = 2 * rng.normal(size=n)[subject] + rng.normal(size=k)[rater] + rng.normal(size=rater.size)
    shapes = np.array([subject[:, None] == subject, rater[:, None] == rater, np.eye(y.size)])
    variances = crossed.fit(crossed.Cells.of(y, subject, rater)).mean_squares.variances[
        [0, 1, 3], 0
    ]
    inverse = np.linalg.inv(np.tensordot(variances, shapes, 1))
    p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    assert shapes @ (p @ y) @ (p @ y) == approx(
        (shapes * p).sum((1, 2)), rel=1e-4
    )  # REML's equations
