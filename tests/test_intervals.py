"""The 95 % intervals hold the truth about that often, or a diagnostic says why they may not."""

import numpy as np
import pytest
from attrs import evolve
from scipy.signal import lfilter

import pvcore
from pvcore.toolkit.physics import thermal_voltage


def coverage(fits, truth):
    return np.mean(
        [[low <= truth[name] <= high for name, (low, high) in fit.intervals.items()] for fit in fits]
    )


def codes(result):
    return {each.code for each in result.diagnostics}


@pytest.fixture
def noisy(simulated):
    """Makes sweeps of one module, with noise that has this correlation from point to point."""
    rng = np.random.default_rng(0)

    def make(count, points, correlation=0.0):
        exact, truth = simulated(points=points)
        white = rng.standard_normal((count, points + 50))
        noise = 4e-3 * lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 50:]
        return [evolve(exact, current=exact.current + row) for row in noise], truth

    return make


@pytest.mark.parametrize("points", [50, 100, 400])
def test_default_intervals_hold_under_correlated_noise(noisy, points):
    curves, truth = noisy(600, points, 0.7)
    assert 0.90 <= coverage(pvcore.fit_all(curves), truth) <= 0.98


@pytest.mark.parametrize("points", [15, 26, 100])
def test_the_bootstrap_holds_with_few_points(noisy, points):
    curves, truth = noisy(250, points)
    assert 0.92 <= coverage(pvcore.fit_all(curves, bootstrap=60), truth) <= 0.98


def test_the_bootstrap_holds_with_five_sweeps(noisy):
    curves, truth = noisy(1250, 26)
    fits = [pvcore.fit(curves[at : at + 5], pool=True, bootstrap=60) for at in range(0, 1250, 5)]
    assert "whole sweeps" in fits[0].uncertainty
    assert 0.92 <= coverage(fits, truth) <= 0.98


def test_pooled_points_at_one_voltage_are_not_taken_for_correlated(noisy):
    curves, _ = noisy(400, 100)
    fits = [pvcore.fit(curves[at : at + 10], pool=True) for at in range(0, 400, 10)]
    assert sum("correlated-residuals" in codes(fit) for fit in fits) <= 3


def two_diodes(rng, points, noise):
    junction, vt = np.linspace(0.03, 0.62, points), thermal_voltage(1, 25)
    first, second = (np.expm1(junction / (n * vt)) / np.expm1(0.62 / (n * vt)) for n in (1, 2))
    current = 5 * (1 - 0.6 * first - 0.4 * second) - junction / 10
    return pvcore.Curve(
        junction - 0.005 * current, current + rng.normal(0, noise, points), cells=1, temperature=25
    )


def test_a_second_diode_draws_the_advice_to_try_auto():
    rng = np.random.default_rng(1)
    fits = pvcore.fit_all([two_diodes(rng, 100, 5e-3) for _ in range(200)])
    assert np.mean(["--model auto" in " ".join(fit.messages) for fit in fits]) >= 0.9


def test_an_undetermined_model_says_that_no_interval_holds():
    result = pvcore.fit(two_diodes(np.random.default_rng(2), 200, 5e-4), model="tdm")
    assert "intervals-do-not-hold" in codes(result)


def test_a_very_long_curve_reaches_the_minimum_of_a_full_search(monkeypatch):
    curve = two_diodes(np.random.default_rng(3), 20_000, 5e-3)
    quick = pvcore.fit(curve, model="ddm")
    monkeypatch.setattr("pvcore.fitting.setup._MANY_POINTS", 10**9)
    full = pvcore.fit(curve, model="ddm")
    assert quick.value == pytest.approx(full.value, rel=1e-9)
    assert quick.evaluations < full.evaluations / 2
