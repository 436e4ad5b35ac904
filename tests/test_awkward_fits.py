"""Curves and options at the edge of what users bring, against known truth."""

import json
from pathlib import Path

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import pvcore
from pvcore.toolkit.physics import thermal_voltage

VT = thermal_voltage(1, 25)
DARK = {"saturation_current": 1e-10, "resistance_series": 0.5, "resistance_shunt": 1e5, "ideality": 1.3}


def _said(result, words):
    return any(words in message for message in result.messages)


def _dark(start, noise=0.003, floor=0.0, seed=0):
    voltage, rng = np.linspace(start, 0.95, 120), np.random.default_rng(seed)
    current = i_from_v(voltage, 0, 1e-10, 0.5, 1e5, 1.3 * VT)
    return voltage, current * (1 + rng.normal(0, noise, 120)) + rng.normal(0, floor, 120)


def _fit(voltage, current, **options):
    return pvcore.fit(pvcore.Curve(voltage, current, cells=1, temperature=25), **options)


@pytest.mark.parametrize("start", [-0.4, 0.01])
@pytest.mark.parametrize("offset", [-5e-6, 1e-6])
def test_a_meter_offset_stays_out_of_a_dark_fit(start, offset):
    voltage, current = _dark(start)
    result = _fit(voltage, current + offset)
    assert result.parameters == pytest.approx(DARK | {"photocurrent": 0}, rel=0.02, abs=0)
    assert _said(result, "offset")


def test_noise_is_not_taken_for_an_offset():
    assert not any(_said(_fit(*_dark(0.01, floor=1e-4, seed=seed)), "offset") for seed in range(20))


def test_a_dark_curve_saved_for_a_log_plot_gets_its_signs_back():
    voltage, current = _dark(-0.4)
    result = _fit(voltage, np.abs(current))
    assert result.parameters == pytest.approx(DARK | {"photocurrent": 0}, rel=0.02, abs=0)


def test_rounding_errors_do_not_choose_the_model_of_a_dark_curve():
    for start in np.linspace(-0.4, 0.1, 6):
        assert _fit(*_dark(start, noise=0), model="auto").model == "sdm"


def test_a_photocurrent_far_above_isc_is_found():
    voltage = np.linspace(0, 0.62, 80)
    current = i_from_v(voltage, 1.0, 1e-9, 1.3, 500, 1.15 * VT)
    assert current[0] < 0.5
    assert _fit(voltage, current).parameters["photocurrent"] == pytest.approx(1.0, rel=1e-4)


def test_deep_breakdown_neither_hides_the_light_nor_stretches_the_box():
    junction = np.r_[np.linspace(-3.8, 0, 50, endpoint=False), np.linspace(0, 0.53, 50)]
    current = (
        0.1 - 2e-10 * np.expm1(junction / VT) - junction / 1e3 * (1 + 0.1 * (1 + junction / 3.9) ** -3.3)
    )
    assert current[0] > 500 * 0.1
    voltage = junction - 0.3 * current
    result = _fit(voltage, current, bound={"resistance_series": (0, 1)})
    assert result.measured["p_mp"] == pytest.approx((voltage * current).max(), rel=1e-3)
    assert result.bounds["ideality"][1] * VT == pytest.approx(2 * voltage[-1])


@pytest.mark.parametrize("ends", [(0, np.inf), (-np.inf, np.inf)])
def test_open_bounds_change_nothing(ends):
    free = pvcore.fit("rtc-france")
    result = pvcore.fit("rtc-france", bound=dict.fromkeys(free.parameters, ends))
    assert result.parameters == pytest.approx(free.parameters, rel=1e-6)


def test_nNsVth_can_be_held_whatever_the_conditions():
    for result in pvcore.fit_all(["pwp201", "stm6-40-36"], fix={"nNsVth": 1.4}):
        assert result.to_pvlib()["nNsVth"] == pytest.approx(1.4, rel=1e-14)


def test_the_bound_behind_a_poor_fit_is_named(cli):
    said = cli("fit", "rtc-france", "--bound", "resistance_series=:0.01").stderr
    assert "Poor fit" in said
    assert "resistance_series is on its upper bound" in said


def test_a_held_ideality_is_said_to_depend_on_what_was_assumed():
    curve = pvcore.read_curves("rtc-france")[0]
    result = pvcore.fit(pvcore.Curve(curve.voltage, curve.current), fix={"ideality": 1.5})
    assert _said(result, "The ideality is read with that")


def test_kelvin_is_questioned():
    assert _said(pvcore.fit("rtc-france", temperature=306.15), "--temperature 33.")
    assert _said(pvcore.simulate(pvcore.datasheet("KC200GT"), temperature=298), "kelvin")


@pytest.mark.parametrize(
    "command",
    [["fit", "rtc-france", "--box", "literature"], ["datasheet", "KC200GT"]],
    ids=lambda each: each[0],
)
def test_a_refused_file_does_not_cost_the_others(cli, command):
    outcome = cli(*command, "missing.csv", "-o", "out.json")
    assert outcome.exit_code == 1
    assert "missing.csv: no such file" in outcome.stderr
    assert [each["status"] for each in json.loads(Path("out.json").read_text())["fits"]] == ["ok", "failed"]


def test_a_failed_fit_is_drawn_and_one_output_does_not_cost_the_others(cli):
    Path("flat.csv").write_text("V,I\n" + "".join(f"{volts},1\n" for volts in range(9)))
    assert cli("fit", "flat.csv", "-o", "flat.svg").exit_code == 1
    assert Path("flat.svg").stat().st_size > 1000
    assert "no chart" in cli("fit", "a.csv", "b.csv", "-o", "none.svg", "-o", "none.json").stderr
    assert Path("none.json").exists()


def _cell():
    voltage = np.linspace(0, 0.62, 100)
    return voltage, i_from_v(voltage, 1.0, 1e-9, 0.03, 30, 1.15 * VT)


@pytest.mark.parametrize("place", [20, 90])
def test_a_huge_spike_is_named_and_withstood(place):
    voltage, current = _cell()
    current[place] = 100
    assert _said(_fit(voltage, current), "spike")
    robust = _fit(voltage, current, objective="robust")
    assert robust.parameters["ideality"] == pytest.approx(1.15, rel=1e-3)
    assert _said(robust, "Outliers: 1 of 100")


def test_noise_in_the_voltage_is_not_taken_for_a_second_diode():
    (voltage, current), rng = _cell(), np.random.default_rng(0)
    noisy = [(voltage + rng.normal(0, 3e-4, 100), current + rng.normal(0, 3e-4, 100)) for _ in range(60)]
    assert sum(_fit(*points, model="auto").model == "sdm" for points in noisy) >= 54
