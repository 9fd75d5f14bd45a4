"""The mixed-model core against slow, direct forms: dense matrices and brute-force integrals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from iccpy._maths.mixed import intercepts, latent, nested, newton


def study(seed, levels=2, sd=0.8, top=6):
    """A simulated unbalanced tree, the rows' units at each level, a slope, a factor, an outcome."""
    rng, starts, parents, count = np.random.default_rng(seed), [], [], top
    for _ in range(levels):
        children = rng.integers(1, 4, count) + (np.arange(count) == 0)
        starts.append(children.cumsum() - children)
        parents.append(np.repeat(np.arange(count), children))
        count = children.sum()
    units = [rng.permutation(parents[-1])]
    for parent in parents[-2::-1]:
        units.insert(0, parent[units[0]])
    x, factor = rng.normal(size=count), rng.permutation(np.arange(count) % 3)
    y = x + rng.normal(size=count) + sum(sd * rng.normal(size=count)[own] for own in units)
    return nested.Tree(units[-1], tuple(starts[:-1])), units, x, factor, y


def dense_deviance(units, x, y, variances, reml):
    v = sum(s * (own[:, None] == own) for s, own in zip(variances, units, strict=False))
    inverse = np.linalg.inv(v + variances[-1] * np.eye(len(y)))
    information = x.T @ inverse @ x
    r = y - x @ np.linalg.solve(information, x.T @ inverse @ y)
    constant = (len(y) - reml * x.shape[1]) * np.log(2 * np.pi)
    logs = reml * np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
    return constant + logs + r @ inverse @ r


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.sampled_from([0, 0.8, 30]))
def test_the_fit_is_a_maximum_of_the_dense_likelihood(seed, levels, reml, sd):
    tree, units, x, factor, y = study(seed, levels, sd, top=10)
    design = nested.Nested.of(tree, [x, y], [factor])
    fit = intercepts.fit(design, reml, design.guess())
    columns = np.column_stack([np.ones_like(x), factor == 1, factor == 2, x])
    assert fit.converged
    assert fit.deviance == pytest.approx(dense_deviance(units, columns, y, fit.variances, reml))
    for step in np.vstack([np.eye(levels + 1), -np.eye(levels + 1)]):
        moved = np.abs(fit.variances + 0.01 * step * (fit.variances + fit.variances[-1]))
        assert dense_deviance(units, columns, y, moved, reml) > fit.deviance - 1e-6
    careful = nested.NestedFit(design, reml)
    np.testing.assert_allclose(careful.variances, fit.variances, rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(careful.coefficients, fit.coefficients, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("part", [[1, 0, 0], [1, 1, 0]])
def test_profile_limits_are_where_a_constrained_dense_fit_has_fallen_by_the_drop(part):
    tree, units, x, _, y = study(4, top=14, sd=1.5)
    fit = intercepts.fit(nested.Nested.of(tree, [x, y]))
    columns = np.column_stack([np.ones_like(x), x])
    limits = fit.profile_interval(part, [1, 1, 1], 2.0)
    assert 0 < limits[0] < fit.share(part, [1, 1, 1]) < limits[1] < 1
    for share in limits:

        def constrained(free, share=share):
            split = special.expit([free[0], -free[0]])
            shares = [*share * split, 1 - share] if part[1] else [share, *(1 - share) * split]
            return dense_deviance(units, columns, y, np.exp(free[1]) * np.array(shares), True)

        best = optimize.minimize(constrained, [0, 1]).fun
        assert best - fit.deviance == pytest.approx(2.0, abs=1e-3)


def test_leaving_each_unit_out_matches_refitting():
    tree, units, _, _, y = study(2, top=12)
    fit = intercepts.fit(nested.Nested.of(tree, [y]))
    for unit, ratios in enumerate(nested.without_each(tree, y, True, fit.ratios)):
        kept = units[0] != unit
        children = np.delete(tree.children[0], unit)
        codes = np.unique(tree.codes[kept], return_inverse=True)[1]
        rest = nested.Nested.of(nested.Tree(codes, (children.cumsum() - children,)), [y[kept]])
        np.testing.assert_allclose(ratios, intercepts.fit(rest).ratios, atol=2e-3)


def grid_deviance(units, x, y, sd, slopes):
    """Two levels, each integrated by the rectangle rule on a fixed grid."""
    z = np.linspace(-7, 7, 141)
    weights = stats.norm.pdf(z) * 0.1
    logit = (x @ slopes)[:, None, None] + sd[0] * z[:, None] + sd[1] * z
    chance, total = special.expit(np.where(y[:, None, None], logit, -logit)), 0
    for outer in np.unique(units[0]):
        inner = [chance[units[1] == j].prod(0) @ weights for j in set(units[1][units[0] == outer])]
        total -= 2 * np.log(np.prod(inner, axis=0) @ weights)
    return total


def test_nested_quadrature_finds_the_maximum_and_curvature_of_a_brute_force_integral():
    tree, units, x, _, y = study(5, top=25, sd=1.0)
    columns = np.column_stack([np.ones_like(x), x])
    fit = latent.LatentFit(tree, columns, 1.0 * (y > 0), np.ones_like(y))
    best = np.append(np.sqrt(fit.variances[:2]), fit.coefficients)
    assert fit.converged and fit.accurate and fit.ratios.all()
    values = [grid_deviance(units, columns, y > 0, p[:2], p[2:]) for p in best + newton.stencil(4)]
    value, gradient, hessian = (x[0] for x in newton.differences(np.array([values]), 4))
    assert value == pytest.approx(fit.deviance, abs=2e-3)
    assert np.abs(gradient).max() < 5e-3
    errors = np.sqrt(2 * np.diag(np.linalg.inv(hessian)))[2:]
    np.testing.assert_allclose(fit.standard_errors, errors, rtol=5e-3)


def test_blocks_of_units_do_not_change_the_logistic_fit(monkeypatch):
    tree, _, x, _, y = study(6, top=15, sd=1.0)
    arguments = tree, np.column_stack([np.ones_like(x), x]), 1.0 * (y > 0), np.ones_like(y)
    whole = latent.LatentFit(*arguments)
    monkeypatch.setattr(latent, "_CELLS", 2000)
    np.testing.assert_allclose(latent.LatentFit(*arguments).variances, whole.variances, atol=1e-3)
