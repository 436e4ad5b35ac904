"""The kernels against mpmath, pvlib and SciPy."""

import mpmath
import numpy as np
import pvlib
import pytest
from scipy.optimize import lsq_linear

import pvcore
from pvcore.toolkit import lanes, linalg
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import thermal_voltage

MODELS = {"sdm": 1, "ddm": 2, "tdm": 3}


@compiled
def _exponentials(x, out):
    for start in range(0, x.size, lanes.WIDTH):
        lanes.store(out[0], start, lanes.exp(lanes.load(x, start)))
        lanes.store(out[1], start, lanes.expm1(lanes.load(x, start)))


def test_vector_exponentials_match_the_c_library():
    x = np.concatenate([np.linspace(-700, 700, 20_001), np.geomspace(1e-300, 1, 500), [np.nan]])
    out = np.empty((2, x.size))
    _exponentials(x, out)
    np.testing.assert_allclose(out, [np.exp(x), np.expm1(x)], rtol=7e-16)


def test_bounded_quadratic_matches_scipy():
    rng = np.random.default_rng(0)
    for _ in range(100):
        matrix, target = rng.normal(size=(12, 6)), rng.normal(size=12)
        low = rng.normal(size=6) / 3 - 0.3
        high, x = low + rng.uniform(0.01, 1, 6), np.empty(6)
        linalg.minimise_quadratic(
            matrix.T @ matrix, matrix.T @ target, low, high, x, linalg.quadratic_workspace(6)
        )
        np.testing.assert_allclose(x, lsq_linear(matrix, target, (low, high), method="bvls").x, atol=1e-10)


def _exact_current(values, vt, voltage):
    """Bisection at 60 digits, which shares nothing with the solver."""
    with mpmath.workdps(60):
        photocurrent, *diodes, series, shunt = map(mpmath.mpf, values)

        def imbalance(current):
            junction = voltage + current * series
            flows = (i0 * mpmath.expm1(junction / (n * vt)) for i0, n in zip(diodes[::2], diodes[1::2]))
            return photocurrent - sum(flows) - junction / shunt - current

        if series == 0:
            return float(imbalance(0))
        low, high = mpmath.mpf(-1e22), mpmath.mpf(1e22)
        for _ in range(190):
            middle = (low + high) / 2
            low, high = (middle, high) if imbalance(middle) > 0 else (low, middle)
        return float(low)


@pytest.mark.parametrize("model", MODELS)
def test_currents_match_mpmath_in_every_regime(model):
    rng = np.random.default_rng(MODELS[model])
    names = [parameter.name for parameter in pvcore.load("model", model).parameters]
    for case in range(20):
        vt = thermal_voltage(int(rng.choice([1, 36, 264])), 25)
        values = [10 ** rng.uniform(-14, -9) if case % 3 == 0 else 10 ** rng.uniform(-3, 1.3)]
        for _ in range(MODELS[model]):
            values += [10 ** rng.uniform(-30, -5), rng.uniform(0.8, 4)]
        values.append(0.0 if case % 5 == 0 else 10 ** rng.uniform(-8, 3))
        values.append(np.inf if case % 4 == 0 else 10 ** rng.uniform(0, 9))
        circuit = pvcore.Circuit(model, dict(zip(names, values)), vt)
        points = circuit.key_points()
        overflowing = 300 if values[-2] == 0 else 1e5
        voltage = [0, points["v_mp"], points["v_oc"], 1.1 * points["v_oc"], -1e4 * vt, overflowing * vt]
        exact = np.array([_exact_current(values, vt, volts) for volts in voltage])
        np.testing.assert_allclose(circuit.current(voltage), exact, rtol=1e-12, atol=1e-12 * exact[0])
        assert abs(exact[2]) < 1e-10 * exact[0]


def test_current_stays_finite_where_the_true_one_overflows():
    values = {"photocurrent": 1, "saturation_current": 1e-9, "ideality": 1}
    circuit = pvcore.Circuit("sdm", values | {"resistance_series": 0, "resistance_shunt": np.inf}, 0.025)
    current = circuit.current([-1e6, 1e3, 1e6])
    assert np.isfinite(current).all()
    assert current[0] == pytest.approx(1)
    assert (current[1:] < -1e200).all()


@pytest.mark.parametrize("name", ["rtc-france", "pwp201", "stm6-40-36"])
def test_pvlib_draws_the_same_curve(name):
    result = pvcore.fit(name)
    voltage = result.curve.voltage
    theirs = pvlib.pvsystem.i_from_v(voltage, **result.to_pvlib())
    np.testing.assert_allclose(result.circuit().current(voltage), theirs, atol=1e-12)
    points = pvlib.pvsystem.singlediode(**result.to_pvlib(), method="newton")
    assert result.key_points == pytest.approx({key: points[key] for key in result.key_points}, rel=1e-8)


def test_pvlib_keeps_its_digits_when_the_shunt_is_absent(simulated):
    result = pvcore.fit(simulated(resistance_shunt=np.inf)[0])
    assert pvlib.pvsystem.singlediode(**result.to_pvlib())["v_oc"] == pytest.approx(result.key_points["v_oc"])
