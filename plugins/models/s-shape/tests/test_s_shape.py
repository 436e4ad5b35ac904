import mpmath
import numpy as np
import pytest
from pvlib.pvsystem import v_from_i

import pvcore
from pvcore.toolkit.physics import thermal_voltage

test_contract = pvcore.testing.contract_tests("model", "s-shape")

VT = thermal_voltage(1, 25)
ONE = {"photocurrent": 0.02, "saturation_current": 1e-12, "ideality": 1.6}
ONE |= {"resistance_series": 1.0, "resistance_shunt": 2000.0}
ONE |= {"barrier_saturation_current": 1e-3, "barrier_ideality": 1.5, "barrier_resistance_shunt": 80.0}
TWO = ONE | {"barrier_forward_saturation_current": 1e-4, "barrier_forward_ideality": 3.0}


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def barrier_current(values, drop, expm1=np.expm1):
    _, _, _, _, _, saturation, ideality, shunt, *forward = values.values()
    current = saturation * expm1(drop / (ideality * VT)) + drop / shunt
    return current - forward[0] * expm1(-drop / (forward[1] * VT)) if forward else current


def cell(values, noise=0.0):
    drop = np.linspace(0.2, -0.42, 20_000)
    drop = drop[barrier_current(values, drop) < 0.021]
    current = barrier_current(values, drop)
    voltage = v_from_i(current, 0.02, 1e-12, 1.0, 2000.0, 1.6 * VT) - drop
    swept = np.linspace(-0.1, voltage[-1], 100)
    readings = np.interp(swept, voltage, current) + np.random.default_rng(0).normal(0, 0.02 * noise, 100)
    return pvcore.Curve(swept, readings, cells=1, temperature=25)


@pytest.mark.parametrize("seed", range(12))
def test_currents_agree_with_mpmath(seed):
    """Any voltage across the barrier gives a point of the curve without solving."""
    rng = np.random.default_rng(seed)
    values = {name: value * 10 ** rng.uniform(-2, 2) for name, value in (TWO if seed % 2 else ONE).items()}
    values |= {name: 10 ** rng.uniform(-0.5, 1) for name in values if name.endswith("ideality")}
    points = []
    with mpmath.workdps(50):
        light, saturation, ideality, series, shunt, *_ = map(mpmath.mpf, values.values())
        for drop in np.geomspace(1e-5, 1, 20) * np.array([[1], [-1]]).repeat(20, 1):
            for each in map(mpmath.mpf, drop):
                current, slope = barrier_current(values, each, mpmath.expm1), ideality * VT
                ohmic = (light - current + saturation) * shunt
                junction = ohmic - slope * mpmath.lambertw(
                    saturation * shunt / slope * mpmath.exp(ohmic / slope)
                )
                points.append((float(junction - each - current * series), float(current)))
    voltage, current = np.array([point for point in points if abs(point[0]) < 50]).T
    assert voltage.size > 15
    found = pvcore.Circuit("s-shape", values, VT).current(voltage)
    assert found == pytest.approx(current, rel=1e-11, abs=1e-11 * values["photocurrent"])


@pytest.mark.parametrize("values", [ONE, TWO], ids=["one", "two"])
def test_known_parameters_come_back(values):
    result = pvcore.fit(cell(values), model="s-shape", set={"barrier_diodes": 1 + (values is TWO)})
    assert result.parameters == pytest.approx(values, rel=0.01)


@pytest.mark.parametrize("model", ["s-shape", "auto"])
@pytest.mark.parametrize("values", [ONE, TWO], ids=["one", "two"])
def test_the_second_diode_is_taken_only_if_needed(values, model):
    result = pvcore.fit(cell(values, noise=0.001), model=model)
    assert (result.model, result.parameters.keys()) == ("s-shape", values.keys())
    assert result.value < 0.0011 * 0.02
    assert "contact-barrier" in codes(result)
    with pytest.raises(pvcore.UsageError, match="pvlib"):
        result.to_pvlib()


def test_a_meters_limit_is_not_taken_for_a_barrier():
    voltage = np.linspace(0, 1.3, 100)
    sound = pvcore.Circuit("sdm", dict(list(ONE.items())[:5]), VT).current(voltage)
    clipped = pvcore.Curve(voltage, np.maximum(sound, -0.03), cells=1, temperature=25)
    assert pvcore.fit_all(clipped, model="auto")[0].model != "s-shape"
    forced = pvcore.fit(clipped, model="s-shape")
    assert forced.points == np.count_nonzero(sound > -0.03)
    assert {"at-current-limit", "no-kink"} <= codes(forced)


@pytest.mark.parametrize(
    ("name", "reference"),
    [("kink-at-voc", 0.40), ("kink-then-rise", 0.71), ("rollover-forward", 1.70), ("rollover-reverse", 0.35)],
)
def test_measured_kinks(name, reference, shared_data):
    result = pvcore.fit(shared_data / f"nonideal/s-shape-{name}.csv", cells=1, model="auto")
    assert (result.model, result.options["barrier_diodes"]) == ("s-shape", 1 + (name == "kink-then-rise"))
    assert (
        100 * result.value / np.interp(0, result.curve.voltage, result.curve.current)
        <= 1.15 * reference + 0.05
    )


def test_a_kinked_module_is_not_called_shaded():
    one = cell(ONE, noise=0.001)
    lit = one.current > 0
    module = pvcore.Curve(60 * one.voltage[lit][10:], 400 * one.current[lit][10:], cells=60)
    result = pvcore.fit(module, model="auto")
    assert "shaded" in [tried["model"] for tried in result.comparison]
    assert result.model == "s-shape"
