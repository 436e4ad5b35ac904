"""Each fault of a measurement is named, and its cure works."""

import re

import numpy as np
import pytest
from attrs import evolve
from pvlib.singlediode import bishop88

import pvcore
from pvcore.toolkit.physics import thermal_voltage

CELL = {"photocurrent": 0.2, "saturation_current": 2e-9, "resistance_series": 0.2, "resistance_shunt": 300.0}
TRUTH = CELL | {"ideality": 1.25}


def cell(junction, **terms):
    current, voltage, _ = bishop88(junction, nNsVth=1.25 * thermal_voltage(1, 25), **CELL, **terms)
    return pvcore.Curve(voltage, current, cells=1, temperature=25)


def said(result):
    return {each.code: each for each in result.diagnostics}


def advised_range(diagnostic):
    return re.search(r"--voltage-range (\S*:[\w.]*\w)", diagnostic)[1]


def ragged(scale=1):
    whole = cell(np.linspace(0, 0.63, 60))
    tail = whole.current[-1] * np.array([0.8, 0.55, 0.7, 0.5])
    voltage = np.append(whole.voltage, whole.voltage[-1] + [0.02, 0.04, 0.06, 0.08])
    return evolve(whole, voltage=scale * voltage, current=np.append(whole.current, tail))


def test_a_ragged_tail_is_not_blamed_on_shade_and_the_advised_range_cures_it():
    found = said(pvcore.fit(ragged()))
    assert "step-or-kink" not in found
    cured = pvcore.fit(ragged(), voltage_range=advised_range(found["ragged-tail"]))
    assert (cured.status, cured.points) == ("ok", 60)
    assert cured.parameters == pytest.approx(TRUTH, rel=1e-6)
    assert "4 of 64" in said(cured)["voltage-range"]


def test_one_warning_does_not_hide_another():
    found = said(pvcore.fit(ragged(scale=1000)))
    assert "ragged-tail" in found
    assert "mV" in found["implausible-ideality"]


def test_breakdown_is_named_and_the_advised_range_cures_it():
    curve = cell(np.linspace(-5.6, 0.6, 200), breakdown_factor=2e-3, breakdown_voltage=-6.0)
    warning = said(pvcore.fit(curve))["into-breakdown"]
    assert "--model breakdown" in warning
    assert pvcore.fit(curve, voltage_range=advised_range(warning)).parameters == pytest.approx(
        TRUTH, rel=0.01
    )


def test_a_voc_read_apart_from_the_sweep_is_named(simulated):
    true, _ = simulated(points=300)
    curve = evolve(true, voltage=np.append(1.02 * true.voltage[:-1], true.voltage[-1]))
    result = pvcore.fit(curve)
    assert "voc-behind-sweep" in said(result)
    assert result.measured["v_oc"] == true.voltage[-1]


def test_a_passing_cloud_is_not_called_shade(simulated):
    curve, _ = simulated(np.random.default_rng(0), noise=1e-3)
    dip = 1 - 0.06 * np.exp(-(((curve.voltage - 12) / 2) ** 2))
    found = said(pvcore.fit(evolve(curve, current=dip * curve.current)))
    assert ("light-changed" in found, "step-or-kink" in found) == (True, False)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_leads_resistance_is_taken_out(sign):
    true = cell(np.linspace(0, 0.6, 50))
    read = evolve(true, voltage=true.voltage - 0.35 * true.current, current=sign * true.current)
    assert pvcore.fit(read).parameters["resistance_series"] == pytest.approx(0.55)
    assert pvcore.fit(read, lead_resistance=0.35).parameters == pytest.approx(TRUTH, rel=1e-6)


@pytest.mark.parametrize(("v_oc", "ideality"), [(0.9, 3.0), (1.15, 2.8), (1.9, 3.6), (2.7, 4.2), (3.4, 6.0)])
def test_a_sound_thin_film_or_multi_junction_cell_draws_no_warning(simulated, v_oc, ideality):
    saturation = 0.01 / np.expm1(v_oc / (ideality * thermal_voltage(1, 25)))
    device = {"photocurrent": 0.01, "saturation_current": saturation, "ideality": ideality}
    curve, _ = simulated(
        np.random.default_rng(1), cells=1, noise=2e-4, resistance_series=8.0, resistance_shunt=8e3, **device
    )
    assert pvcore.fit(curve).status == "ok"


@pytest.mark.parametrize(
    ("file", "code", "options"),
    [
        ("ragged-tail.csv", "ragged-tail", {}),
        ("reverse-breakdown.csv", "into-breakdown", {}),
        ("step-hides-units.txt", "ragged-tail", {"units": "mV"}),
    ],
)
def test_the_outside_cases_give_their_cell(shared_data, file, code, options):
    path = shared_data / "cases" / file
    limits = advised_range(said(pvcore.fit(path, **options))[code])
    cured = pvcore.fit(path, voltage_range=limits, **options)
    assert list(cured.parameters.values()) == pytest.approx([0.14, 1e-9, 1.3, 0.25, 500], rel=0.01)


def test_the_outside_cases_give_their_key_points(shared_data):
    def fit(name):
        return pvcore.fit(shared_data / "cases" / name)

    assert fit("noisy-maximum.csv").measured["p_mp"] == pytest.approx(268.2, abs=0.05)
    assert np.isnan(fit("short-of-voc.csv").measured["v_oc"])
    assert " 1.9 % behind" in said(fit("voc-behind-sweep.csv"))["voc-behind-sweep"]
    assert "mV" in " ".join(fit("step-hides-units.txt").messages)
