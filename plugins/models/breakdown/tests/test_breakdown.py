import numpy as np
import pytest
from pvlib.singlediode import bishop88

import pvcore
from pvcore.toolkit.physics import thermal_voltage

test_contract = pvcore.testing.contract_tests("model", "breakdown")

VT = thermal_voltage(1, 25)
TRUTH = {"photocurrent": 5.0, "saturation_current": 2e-8, "ideality": 1.25}
TRUTH |= {"resistance_series": 0.006, "resistance_shunt": 30.0}
TRUTH |= {"breakdown_factor": 0.01, "breakdown_voltage": -15.0, "breakdown_exp": 3.28}


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def by_pvlib(values, junction):
    arguments = {name: value for name, value in values.items() if name != "ideality"}
    current, voltage, _ = bishop88(junction, nNsVth=values["ideality"] * VT, **arguments)
    return voltage, current


def cell(lowest=-13.4, noise=0.005, seed=0, **changes):
    junction = np.concatenate([np.linspace(lowest, -0.1, 80), np.linspace(0, 0.63, 40)])
    voltage, current = by_pvlib(TRUTH | changes, junction)
    return pvcore.Curve(
        voltage, current + np.random.default_rng(seed).normal(0, noise, 120), cells=1, temperature=25
    )


@pytest.mark.parametrize("seed", range(20))
def test_currents_agree_with_pvlib_up_to_the_pole(seed):
    rng = np.random.default_rng(seed)
    values = TRUTH | {name: TRUTH[name] * 10 ** rng.uniform(-2, 2) for name in list(TRUTH)[3:6]}
    values["breakdown_exp"] = rng.uniform(1, 6)
    voltage, current = by_pvlib(values, np.append(np.geomspace(0.05, 15, 40) - 15, np.linspace(0, 0.7, 20)))
    assert pvcore.Circuit("breakdown", values, VT).current(voltage) == pytest.approx(
        current, rel=1e-11, abs=5e-11
    )


def test_no_voltage_reaches_the_false_branch():
    voltage = np.linspace(-100, 0, 101)
    current = pvcore.Circuit("breakdown", TRUTH, VT).current(voltage)
    assert (np.diff(current) < 0).all()
    assert (voltage + 0.006 * current > -15).all()


@pytest.mark.parametrize("model", ["breakdown", "auto"])
@pytest.mark.parametrize("photocurrent", [5.0, 0.0], ids=["lit", "dark"])
def test_the_breakdown_voltage_comes_back(photocurrent, model):
    result = pvcore.fit(cell(photocurrent=photocurrent, noise=0.005 if photocurrent else 1e-6), model=model)
    assert result.model == "breakdown"
    assert result.parameters["breakdown_voltage"] == pytest.approx(-15, rel=0.005)
    assert result.parameters["breakdown_exp"] == 3.28
    assert "reverse-breakdown" in codes(result)


def test_a_bound_frees_the_exponent():
    result = pvcore.fit(cell(noise=0, breakdown_exp=2.5), model="breakdown", bound={"breakdown_exp": (1, 10)})
    assert result.parameters == pytest.approx(TRUTH | {"breakdown_exp": 2.5}, rel=1e-5)


def test_the_result_serves_pvlib():
    result = pvcore.fit(cell(), model="breakdown")
    current, voltage, _ = bishop88(np.linspace(-13, 0.6, 30), **result.to_pvlib())
    assert result.circuit().current(voltage) == pytest.approx(current, abs=5e-10)


def test_a_sweep_must_reach_the_upturn():
    short = cell(lowest=-2)
    assert "breakdown-not-reached" in codes(pvcore.fit(short, model="breakdown"))
    assert pvcore.fit(short, model="auto").diodes
    (refused,) = pvcore.fit_all(pvcore.Curve(short.voltage[-35:], short.current[-35:]), model="breakdown")
    assert (refused.status, codes(refused)) == ("failed", {"no-reverse-bias"})


def test_a_bypass_diode_is_not_called_breakdown(simulated):
    curve, _ = simulated(np.random.default_rng(0), noise=0.001)
    reverse = np.linspace(-1.5, -0.1, 15)
    bypassed = curve.current[0] + 1e-5 * np.expm1(-reverse / 0.11)
    swept = pvcore.Curve(np.append(reverse, curve.voltage), np.append(bypassed, curve.current), cells=60)
    assert "bypass-not-breakdown" in codes(pvcore.fit(swept, model="breakdown"))
