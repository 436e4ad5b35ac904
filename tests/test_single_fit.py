"""``pvcore.fit`` takes a shorter way for one ordinary curve, which must not show in the result."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from attrs import evolve

import pvcore
from pvcore.fitting import api

CHANGES = {
    "as it is": lambda v, i: {},
    "swept downwards": lambda v, i: {"voltage": v[::-1], "current": i[::-1]},
    "in the load's sign": lambda v, i: {"current": -i},
    "no conditions": lambda v, i: {"cells": None, "temperature": None},
    "freezing": lambda v, i: {"temperature": 0},
    "described": lambda v, i: {"area": 1.6e4, "irradiance": 900, "labels": {"a": "b"}, "warnings": ["Odd."]},
    "cut short": lambda v, i: {"voltage": v[:-12], "current": i[:-12]},
}
UNUSUAL = {
    "shuffled": lambda v, i: {"voltage": np.roll(v, 7), "current": np.roll(i, 7)},
    "dark": lambda v, i: {"current": -1e-9 * np.expm1(v / 2) - v / 1e4},
    "long": lambda v, i: {"voltage": np.repeat(v, 40), "current": np.repeat(i, 40)},
}


def changed(simulated, change, seed=0):
    curve = simulated(np.random.default_rng(seed), points=60 + seed, noise=1e-3)[0]
    return evolve(curve, **change(curve.voltage, curve.current))


def assert_same(result, expected):
    np.testing.assert_equal(result.to_dict(), expected.to_dict())
    np.testing.assert_equal(result.history, expected.history)
    np.testing.assert_equal(result.residuals, expected.residuals)


@pytest.mark.parametrize("options", [{}, {"objective": "rmse-residual"}, {"evaluations": 4, "seed": 3}])
def test_an_ordinary_curve_takes_the_short_way_to_the_same_result(simulated, options, monkeypatch):
    curves = [changed(simulated, change, seed) for seed, change in enumerate(CHANGES.values())]
    expected = [pvcore.fit_all(curve, **options)[0] for curve in curves]
    monkeypatch.delattr(api, "fit_curves")
    results = [pvcore.fit(curve, **options) for curve in curves]  # all before any is read
    for result, wanted in zip(results, expected):
        assert_same(pickle.loads(pickle.dumps(result)), wanted)


@pytest.mark.parametrize("change", UNUSUAL)
def test_any_other_curve_gets_all_the_steps(simulated, change):
    curve = changed(simulated, UNUSUAL[change])
    assert_same(pvcore.fit(curve), pvcore.fit_all(curve)[0])


@pytest.mark.parametrize("current", [np.ones(30), np.linspace(1, 0, 30), np.zeros(0)], ids=len)
def test_a_trace_without_a_diode_is_still_refused(current):
    with pytest.raises(pvcore.InputError):
        pvcore.fit(np.linspace(0, 1, current.size), current)


def test_threads_do_not_share_a_fit(simulated):
    curves = [changed(simulated, CHANGES["as it is"], seed) for seed in range(20)] * 30
    with ThreadPoolExecutor(4) as threads:
        values = [result.value for result in threads.map(pvcore.fit, curves)]
    assert values == [result.value for result in pvcore.fit_all(curves)]
