"""Intervals, warnings, the choice of model and pooling, against known truth."""

import attrs
import numpy as np
import pandas as pd
import pytest
from pvlib.pvsystem import i_from_v
from scipy import stats
from scipy.optimize import curve_fit

import pvcore
from pvcore.fitting.uncertainty import student_95
from pvcore.toolkit.physics import thermal_voltage

FIVE = ["photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "ideality"]


def _said(result, words):
    return any(words in message for message in result.messages)


def _module(rng):
    return {
        "photocurrent": rng.uniform(3, 10),
        "saturation_current": 10 ** rng.uniform(-9, -7),
        "ideality": rng.uniform(1, 1.5),
        "resistance_series": rng.uniform(0.15, 0.6),
        "resistance_shunt": rng.uniform(100, 600),
    }


def test_student_t_matches_scipy():
    for freedom in (1, 2, 3, 4, 5, 6, 10, 30, 10_000):
        assert student_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-4)


def test_errors_and_correlations_match_scipy():
    result = pvcore.fit("rtc-france")
    best = np.array([result.parameters[name] for name in FIVE])
    scale = best * [1, 1, 1, 1, result.thermal_voltage]
    _, covariance = curve_fit(
        lambda voltage, *x: i_from_v(voltage, *(x * scale)),
        result.curve.voltage,
        result.curve.current,
        np.ones(5),
    )
    spread = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose([result.standard_errors[name] for name in FIVE], spread * best, rtol=1e-3)
    ours = [[result.correlations[row][column] for column in FIVE] for row in FIVE]
    np.testing.assert_allclose(ours, covariance / np.outer(spread, spread), atol=1e-3)


def test_intervals_hold_the_truth_and_good_curves_stay_quiet(simulated):
    rng = np.random.default_rng(4)
    curves, truths = zip(*(simulated(rng, noise=1e-3, **_module(rng)) for _ in range(1000)))
    results = pvcore.fit_all(curves)
    for name in FIVE:
        held = [
            fit.intervals[name][0] <= truth[name] <= fit.intervals[name][1]
            for fit, truth in zip(results, truths)
        ]
        assert 0.92 <= np.mean(held) <= 0.98
    assert np.mean([not result.messages for result in results]) >= 0.95


def test_bootstrap_agrees_when_the_assumptions_hold(simulated):
    curve, _ = simulated(np.random.default_rng(5), points=400, noise=1e-3)
    linear, resampled = pvcore.fit(curve), pvcore.fit(curve, bootstrap=300)
    assert resampled.parameters == linear.parameters
    assert resampled.standard_errors == pytest.approx(linear.standard_errors, rel=0.3)
    assert "bootstrap" in resampled.uncertainty


def test_correlated_noise_is_noted_and_widens_both_kinds_of_interval(simulated):
    curve, _ = simulated(points=400)
    noise = np.convolve(np.random.default_rng(6).normal(0, 2e-3, 409), np.ones(10), "valid")
    shuffled = pvcore.fit(
        attrs.evolve(curve, current=curve.current + np.random.default_rng(6).permutation(noise))
    )
    curve = attrs.evolve(curve, current=curve.current + noise)
    linear, resampled = pvcore.fit(curve), pvcore.fit(curve, bootstrap=200)
    assert _said(linear, "correlated along the sweep")
    for result in (linear, resampled):
        assert result.standard_errors["photocurrent"] > 1.5 * shuffled.standard_errors["photocurrent"]


@pytest.mark.parametrize(
    ("device", "options", "words"),
    [
        ({"resistance_shunt": 1e7}, {}, "resistance_shunt is undetermined"),
        ({}, {"bound": {"ideality": (1, 1.2)}}, "ideality is on its upper bound"),
        ({"resistance_series": 4.0}, {}, "fill factor"),
        ({}, {"cells": 120}, "about 58 in series"),
        ({}, {"cells": 20}, "about 58 in series"),
        ({}, {"fix": {"resistance_series": 1.0}}, "Poor fit"),
        ({}, {"model": "ddm", "fix": {"saturation_current_2": 0}}, "Diode 2 carries no current"),
        ({}, {"model": "ddm", "fix": {"ideality": 1.25, "saturation_current_1": 1e-8}}, "duplicates"),
    ],
)
def test_warnings(simulated, device, options, words):
    result = pvcore.fit(simulated(np.random.default_rng(7), noise=1e-3, **device)[0], **options)
    assert result.status == "warning"
    assert _said(result, words)


def test_millivolts_are_suspected():
    curve = pvcore.read_curves("rtc-france")[0]
    assert _said(pvcore.fit(attrs.evolve(curve, voltage=1000 * curve.voltage)), "mV")


@pytest.mark.parametrize("light", [0.9, 0.6, 0.2])
def test_a_shaded_module_is_flagged(light):
    current, slope = np.linspace(0, 7.99, 3000), 1.2 * thermal_voltage(20, 25)
    grid = np.linspace(-0.5, 15, 3000)  # a bypass diode holds a group of cells at -0.5 V
    groups = (i_from_v(grid, 8 * share, 1e-8, 0.1, 100, slope) for share in (1, 1, light))
    voltage = sum(np.interp(-current, -group, grid) for group in groups)
    measured_at = np.linspace(0, voltage[0], 120)
    measured = np.interp(measured_at, voltage[::-1], current[::-1]) + np.random.default_rng(8).normal(
        0, 0.01, 120
    )
    result = pvcore.fit(pvcore.Curve(measured_at, measured, cells=60, temperature=25))
    assert result.status == "warning"
    assert _said(result, "bypass")


@pytest.mark.parametrize("points", [10, 40, 400])
@pytest.mark.parametrize(
    ("level", "slope", "noise"), [(0, 0, 1e-6), (1, 0, 0.01), (1, -1, 0.002), (1, -1, 0)]
)
def test_a_trace_with_no_diode_fails(points, level, slope, noise):
    voltage = np.linspace(0, 1, points)
    current = level + slope * voltage + np.random.default_rng(9).normal(0, noise, points)
    with pytest.raises(pvcore.InputError, match="no diode behaviour"):
        pvcore.fit(pvcore.Curve(voltage, current))


def _two_diode_curve(rng):
    """Explicit in the junction voltage, so that no solver is involved."""
    vt, share = thermal_voltage(1, 25), rng.uniform(0.2, 0.6)
    junction = np.linspace(0.03, 0.62, 100)
    first, second = (np.expm1(junction / (n * vt)) / np.expm1(0.62 / (n * vt)) for n in (1, 2))
    current = 5 * (1 - (1 - share) * first - share * second) - junction / rng.uniform(5, 20)
    return pvcore.Curve(
        junction - 0.005 * current, current + rng.normal(0, 2e-4, 100), cells=1, temperature=25
    )


def test_auto_picks_the_generating_model(simulated):
    rng = np.random.default_rng(10)
    for expected, curves in [
        ("sdm", [simulated(rng, noise=1e-3, **_module(rng))[0] for _ in range(50)]),
        ("ddm", [_two_diode_curve(rng) for _ in range(50)]),
    ]:
        results = pvcore.fit_all(curves, model="auto")
        assert np.mean([result.model == expected for result in results]) >= 0.9
        assert [rival["model"] for rival in results[0].comparison] == ["sdm", "ddm", "tdm"]


def test_auto_applies_a_second_diodes_bound_only_where_there_is_one():
    assert len(pvcore.fit("rtc-france", model="auto", fix={"ideality_2": 2}).comparison) == 3
    with pytest.raises(pvcore.UsageError, match="Unknown parameter"):
        pvcore.fit("rtc-france", model="auto", fix={"idealty": 2})


def test_pooling_narrows_the_intervals(simulated):
    rng = np.random.default_rng(11)
    sweeps = [simulated(rng, noise=1e-3)[0] for _ in range(16)]
    alone = pvcore.fit(sweeps[0]).standard_errors["ideality"]
    pooled, resampled = pvcore.fit(sweeps, pool=True), pvcore.fit(sweeps, pool=True, bootstrap=100)
    assert (pooled.status, pooled.points) == ("ok", 1600)
    assert pooled.standard_errors["ideality"] == pytest.approx(alone / 4, rel=0.2)
    assert resampled.standard_errors["ideality"] == pytest.approx(alone / 4, rel=0.5)


def test_pooling_unlike_sweeps_is_questioned(simulated):
    bright, dim = simulated()[0], simulated(photocurrent=6)[0]
    assert _said(pvcore.fit([bright, dim], pool=True), "Pool only like sweeps")
    with pytest.raises(pvcore.InputError, match="differ in cells"):
        pvcore.fit([bright, simulated(cells=72)[0]], pool=True)


def _scores(folder, case, **options):
    """Sandia's score: the sum of the five relative errors."""
    truth = pd.read_csv(folder / "known-truth" / f"{case}-truth.csv")
    results = pvcore.fit_all(folder / "known-truth" / f"{case}.csv", cells=72, temperature=25, **options)
    found = pd.DataFrame([result.parameters for result in results])
    assert len(found) == len(truth)
    return (found[FIVE] / truth[FIVE] - 1).abs().sum(axis=1, skipna=False).to_numpy()


@pytest.mark.parametrize(
    ("case", "options", "limit"),
    [
        ("case1", {}, 1e-6),
        ("case3a", {"pool": True}, 0.1),
        ("case3b", {"pool": True}, 0.045),
        ("case3b", {"pool": True, "objective": "weighted"}, 0.025),
    ],
)
def test_sandias_benchmark(shared_data, case, options, limit):
    assert _scores(shared_data, case, **options).max() < limit
