"""Plans for rater studies, against whole simulated tables."""

import numpy as np
import pytest
from scipy.stats import qmc

from iccpy import design
from iccpy._maths.raters import two_way
from iccpy.design._raters import _sobol_points


@pytest.mark.parametrize(
    ("form", "share", "interval", "average"),
    [
        ("agreement", 0.1, "robust", False),
        ("agreement", 0.1, "fixed", False),
        ("consistency", 0, "f", True),
        ("one-way", 0, "robust", False),
    ],
)
def test_a_plan_matches_simulated_tables(form, share, interval, average):
    rng, options = np.random.default_rng(0), {"form": form, "average": average}
    shifts = np.array([-1, 0, 1]) if interval == "fixed" else rng.normal(size=(4000, 1, 3))
    ratings = rng.normal(0, 0.7**0.5, (4000, 25, 1)) + share**0.5 * shifts
    ratings += rng.normal(0, (0.3 - share) ** 0.5, ratings.shape[:2] + (3,))
    found = two_way.table_icc(ratings, method=interval, **options)
    above = 0.75 if average else 0.4
    plan = design.assess_raters(
        0.7, 3, 25, rater_share=share, interval=interval, above=above, **options
    )
    assert plan.width == pytest.approx(np.mean(found.high - found.low), rel=0.025)
    assert plan.assurance == pytest.approx(np.mean(found.low > above), abs=0.03)


def test_the_fewest_subjects_are_just_enough():
    plan = design.subjects_for_width(0.8, 3, 0.2, form="consistency")
    fewer = design.assess_raters(0.8, 3, plan.n_subjects - 1, form="consistency")
    assert plan.width <= 0.2 < fewer.width
    options = {"interval": "fixed", "above": 0.7}
    plan = design.subjects_for_assurance(0.85, 2, **options)
    fewer = design.assess_raters(0.85, 2, plan.n_subjects - 1, **options)
    assert fewer.assurance < 0.8 <= plan.assurance


def test_few_raters_set_a_floor():
    with pytest.raises(ValueError, match="Use more raters"):
        design.subjects_for_width(0.7, 3, 0.2, rater_share=0.1)


def test_raters_for_reliability():
    assert [design.raters_for_reliability(0.6, x) for x in (0.5, 0.75, 0.9, 0.901)] == [1, 2, 6, 7]


@pytest.mark.parametrize(
    "options", [{"rater_share": 0.4}, {"rater_share": 0.1, "form": "one-way"}, {"interval": "z"}]
)
def test_bad_plans(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        design.assess_raters(0.7, 3, 20, **options)


def test_a_plan_for_unstated_raters_keeps_its_number_and_shows_that_for_fixed_raters():
    unstated, random, fixed = (
        design.subjects_for_width(0.8, 2, 0.2, fixed_raters=x) for x in (None, False, True)
    )
    assert (unstated.n_subjects, random.n_subjects, fixed.n_subjects) == (551, 551, 63)
    assert fixed.interval == "fixed" and unstated.if_fixed == fixed
    assert "551" in repr(unstated) and "63" in repr(unstated)
    assert random.if_fixed is None and fixed.if_fixed is None
    assert design.subjects_for_width(0.8, 2, 0.2, form="consistency").if_fixed is None


def test_the_textbook_interval_needs_about_as_many_subjects_as_bonett_s_formula_gives():
    """Bonett (2002): 8 z² (1 − ρ)² (1 + ρ)² / (2 w²) + 1, and 5ρ more for two raters."""
    bonett = 8 * 1.96**2 * 0.2**2 * 1.8**2 / (2 * 0.2**2) + 1 + 5 * 0.8
    plan = design.subjects_for_width(0.8, 2, 0.2, interval="textbook", fixed_raters=True)
    assert plan.n_subjects == pytest.approx(bonett, abs=2)


def test_where_random_raters_fall_short_the_message_gives_the_number_for_fixed_ones():
    fixed = design.subjects_for_width(0.7, 3, 0.2, rater_share=0.1, fixed_raters=True)
    with pytest.raises(ValueError, match=f"fixed_raters=True.* {fixed.n_subjects} subjects"):
        design.subjects_for_width(0.7, 3, 0.2, rater_share=0.1)


@pytest.mark.parametrize(
    "options", [{"fixed_raters": "yes"}, {"fixed_raters": False, "interval": "fixed"}]
)
def test_bad_statements_about_the_raters(options):
    with pytest.raises(ValueError, match="fixed_raters"):
        design.assess_raters(0.7, 3, 20, **options)


def test_the_studies_lie_at_scipy_s_sobol_points():
    points = qmc.Sobol(4, scramble=False).random(1024).T + 0.5 / 1024
    assert np.array_equal(_sobol_points(), points)
