"""The bundled tables that no paper's replication checks, against figures from their sources."""

import pytest

import iccpy


def test_skin_trial_has_every_rated_patient_and_weak_clustering():
    trial = iccpy.load_dataset("skin_trial")
    levels = list(trial.columns[2:])
    assert trial.groupby("arm")[levels].sum().sum(axis=1).tolist() == [85, 84]
    estimates = [iccpy.icc(rows, counts=levels).estimate for _, rows in trial.groupby("arm")]
    assert estimates == pytest.approx([0.025, 0.091], abs=5e-4)


def test_peak_flow_gives_bland_and_altmans_difference_between_the_meters():
    """Their first readings differ by -2.1 l/min on average, with an SD of 38.8."""
    readings = iccpy.load_dataset("peak_flow")
    flow = readings.pivot(index="person", columns=["meter", "reading"], values="flow")
    assert flow.shape == (17, 4)
    difference = flow["Wright", 1] - flow["mini Wright", 1]
    assert (difference.mean(), difference.std()) == pytest.approx((-2.1, 38.8), abs=0.05)
