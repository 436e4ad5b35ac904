import numpy as np
import pytest
from pvlib.singlediode import bishop88, bishop88_mpp

import pvcore
from pvcore.toolkit.physics import thermal_voltage

test_contract = pvcore.testing.contract_tests("model", "thin-film")

VT = thermal_voltage(100, 25)
TRUTH = {"photocurrent": 1.25, "saturation_current": 3e-8, "ideality": 1.7}
TRUTH |= {"resistance_series": 6.0, "resistance_shunt": 4000.0, "d2mutau": 7.0, "NsVbi": 90.0}


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def by_pvlib(values, junction):
    arguments = {name: value for name, value in values.items() if name != "ideality"}
    current, voltage, _ = bishop88(junction, nNsVth=values["ideality"] * VT, **arguments)
    return voltage, current


def module(seed=0, **changes):
    voltage, current = by_pvlib(TRUTH | changes, np.linspace(0, 73, 120))
    noise = np.random.default_rng(seed).normal(0, 0.001, 120)
    return pvcore.Curve(voltage, current + noise, cells=100, temperature=25)


@pytest.mark.parametrize("seed", range(20))
def test_currents_agree_with_pvlib_up_to_the_pole(seed):
    rng = np.random.default_rng(seed)
    values = TRUTH | {name: TRUTH[name] * 10 ** rng.uniform(-3, 1) for name in list(TRUTH)[3:6]}
    voltage, current = by_pvlib(values, 90 - np.geomspace(0.1, 95, 60))
    assert pvcore.Circuit("thin-film", values, VT).current(voltage) == pytest.approx(
        current, rel=1e-11, abs=1e-11
    )


def test_no_voltage_reaches_the_false_branch():
    voltage = np.linspace(0, 500, 101)
    current = pvcore.Circuit("thin-film", TRUTH | {"saturation_current": 1e-30}, VT).current(voltage)
    assert (np.diff(current) < 0).all()
    assert (voltage + 6 * current < 90).all()


@pytest.mark.parametrize("seed", range(5))
def test_d2mutau_comes_back_when_the_built_in_voltage_is_given(seed):
    result = pvcore.fit(module(seed), model="thin-film", fix={"NsVbi": 90})
    assert result.parameters["d2mutau"] == pytest.approx(7, rel=0.05)
    assert (result.status, result.messages) == ("ok", ())


def test_the_result_serves_pvlib():
    result = pvcore.fit(module(), model="thin-film")
    assert "built-in-voltage-free" in codes(result)
    assert bishop88_mpp(**result.to_pvlib(), method="brentq")[2] == pytest.approx(result.key_points["p_mp"])


def test_auto_suggests_it_for_a_thin_film_alone():
    suggested = pvcore.fit(module(d2mutau=12), model="auto")
    assert suggested.diodes > 1
    assert "try-thin-film" in codes(suggested)
    assert "try-thin-film" not in codes(pvcore.fit(module(d2mutau=0), model="auto"))


def test_it_fits_no_worse_than_one_diode():
    assert pvcore.fit("rtc-france", model="thin-film").value <= pvcore.fit("rtc-france").value * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "reference"), [("mild", 0.22), ("strong", 0.90), ("low-fill-factor", 0.36), ("organic", 0.09)]
)
def test_measured_thin_films(name, reference, shared_data):
    file = shared_data / f"nonideal/thin-film-{name}.csv"
    result = pvcore.fit(file, cells=1, model="thin-film")
    assert (
        100 * result.value / np.interp(0, result.curve.voltage, result.curve.current)
        <= 1.15 * reference + 0.05
    )
    assert "try-thin-film" in codes(pvcore.fit(file, cells=1, model="auto"))
