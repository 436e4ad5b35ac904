import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from pvlib.pvsystem import calcparams_desoto, i_from_v, singlediode

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("command", "simulate")

LIGHTS, HEATS = [1, 200, 1000, 1400], [-30, 25, 80]


def key_points(source, **options):
    return pvcore.simulate(source, **options).predictions[0].key_points


def slope(source, name, at, **options):
    cool, warm = pvcore.simulate(source, temperature=[at - 0.05, at + 0.05], **options).predictions
    return (warm.key_points[name] - cool.key_points[name]) / 0.1


def check_against_pvlib(simulation, arguments):
    assert len(simulation.predictions) == len(LIGHTS) * len(HEATS)
    for each in simulation.predictions:
        expected = calcparams_desoto(each.irradiance, each.temperature, **arguments)
        names = "photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth"
        np.testing.assert_allclose([each.to_pvlib()[name] for name in names], expected, rtol=1e-9)
        points = singlediode(*expected, method="brentq")
        np.testing.assert_allclose(
            list(each.key_points.values()), [points[name] for name in each.key_points], rtol=1e-9
        )
        np.testing.assert_allclose(
            each.current, i_from_v(each.voltage, *expected), atol=1e-9 * points["i_sc"]
        )


@pytest.mark.parametrize("name", ["KC200GT", "SW255", "STP050D-outdoor"])
def test_a_datasheet_model_agrees_with_pvlib(name):
    model = pvcore.datasheet(name, gamma="-0.42%/K")
    check_against_pvlib(pvcore.simulate(model, irradiance=LIGHTS, temperature=HEATS), model.to_pvlib())


def test_a_curve_fit_agrees_with_pvlib_from_its_own_conditions():
    fit = pvcore.fit("pwp201", irradiance=800)
    light, dark, series, shunt, a_ref = fit.to_pvlib().values()
    arguments = {
        "alpha_sc": 0.8 * 0.0006,
        "a_ref": a_ref,
        "I_L_ref": light,
        "I_o_ref": dark,
        "R_sh_ref": shunt,
    }
    arguments |= {"R_s": series, "irrad_ref": 800, "temp_ref": 45}
    simulation = pvcore.simulate(fit, irradiance=LIGHTS, temperature=HEATS, alpha="0.6mA/K", band_gap=1.121)
    check_against_pvlib(simulation, arguments)
    assert simulation.assumed == ()


@pytest.mark.parametrize("model", ["sdm", "ddm", "tdm"])
def test_any_number_of_diodes_returns_the_fit_and_meets_the_coefficients(model):
    fit = pvcore.fit("rtc-france", model=model)
    assert key_points(fit) == pytest.approx(fit.key_points, rel=1e-9)
    assert slope(fit, "v_oc", 33, beta="-2mV/K") == pytest.approx(-0.002, rel=1e-4)
    assert slope(fit, "v_oc", 33, beta="-2mV/K", law="naeijian") == pytest.approx(-0.002, rel=0.01)
    # A share is of the value at 25 °C, as on a datasheet.
    at_25 = key_points(fit, temperature=25, gamma="-0.45%/K")["p_mp"]
    assert slope(fit, "p_mp", 33, gamma="-0.45%/K") == pytest.approx(-0.0045 * at_25, rel=1e-3)


def test_what_a_curve_fit_lacks_is_named_as_assumed():
    curve = pvcore.read_curves("pwp201")[0]
    simulation = pvcore.simulate(
        pvcore.fit(pvcore.Curve(curve.voltage, curve.current, cells=36)), air_temperature=20
    )
    assert set(simulation.assumed) == {
        "reference_irradiance",
        "reference_temperature",
        "alpha_sc",
        "beta_voc",
        "noct",
    }
    assert len(simulation.messages) == 5
    assert simulation.predictions[0].temperature == pytest.approx(20 + 25 * 1000 / 800)


def test_naeijians_equations():
    model = pvcore.datasheet("SM55")
    (found,) = pvcore.simulate(model, irradiance=400, temperature=60, law="naeijian").predictions
    a = model.parameters["ideality"] * 36 * 1.380649e-23 * 333.15 / 1.602176634e-19
    expected = model.parameters | {
        "photocurrent": (model.parameters["photocurrent"] + 0.0014 * 35) * 0.4,
        "saturation_current": (3.45 + 0.0014 * 35) / math.expm1((21.7 - 0.076 * 35) / a),
    }
    assert found.parameters == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("law", ["desoto", "naeijian"])
def test_no_light_gives_no_power(law):
    (dark,) = pvcore.simulate(pvcore.datasheet("SM55"), irradiance=0, law=law).predictions
    assert set(dark.key_points.values()) == {0}
    assert not dark.power.any()


def test_an_array_multiplies_voltage_and_current():
    fit = pvcore.fit("stm6-40-36", model="ddm")
    one, many = key_points(fit, irradiance=300), key_points(fit, irradiance=300, series=12, parallel=3)
    factors = {"i_sc": 3, "v_oc": 12, "i_mp": 3, "v_mp": 12, "p_mp": 36}
    assert many == pytest.approx({name: one[name] * factor for name, factor in factors.items()})


def test_the_main_path_and_its_tables(cli):
    cli("datasheet", "KC200GT", "-o", "x.json")
    conditions = "--irradiance", "200,1000", "--temperature", "25,50"
    run = cli("simulate", "x.json", *conditions, "--json", "-o", "points.csv", "-o", "page.html")
    found = json.loads(run.stdout)["predictions"]
    assert [(each["irradiance"], each["temperature"]) for each in found] == [
        (200, 25),
        (1000, 25),
        (200, 50),
        (1000, 50),
    ]
    assert found[1]["key_points"]["p_mp"] == pytest.approx(26.3 * 7.61)
    rows = list(csv.DictReader(Path("points.csv").read_text().splitlines()))
    assert [float(row["p_mp"]) for row in rows] == [each["key_points"]["p_mp"] for each in found]
    assert "P-V, 50 °C" in Path("page.html").read_text(encoding="utf-8")


def test_a_result_may_be_piped_in(cli):
    piped = cli("simulate", "-", "--json", stdin=cli("datasheet", "SM55", "--json").stdout)
    assert json.loads(piped.stdout)["predictions"][0]["key_points"]["v_oc"] == pytest.approx(21.7)
    assert cli("simulate", "-", stdin="").stderr.startswith("Error: standard input is not JSON")


def test_an_overlay_takes_each_curves_conditions_and_gives_relative_errors(cli):
    cli("datasheet", "KC200GT", "-o", "x.json")
    cli("simulate", "x.json", "--irradiance", "300,900", "--temperature", 40, "--curves", "-o", "sweeps.csv")
    run = cli("simulate", "x.json", "--measured", "sweeps.csv", "--parallel", 2, "--json", "-o", "page.html")
    found = json.loads(run.stdout)["predictions"]
    assert [each["irradiance"] for each in found] == [300, 900]
    for each in found:
        expected = {"i_sc": 1, "v_oc": 0, "i_mp": 1, "v_mp": 0, "p_mp": 1}
        assert each["relative_errors"] == pytest.approx(expected, abs=0.01)
    assert "Error (%)" in cli("simulate", "x.json", "--measured", "sweeps.csv", "--curve", 2).stdout


def test_one_outdoor_curve_predicts_the_rest(shared_data):
    curves = pvcore.read_curves(shared_data / "outdoor-500-curves.csv", cells=36)
    fit = pvcore.fit(curves.pop(157))
    simulation = pvcore.simulate(fit, measured=curves, alpha="0.0054A/K", beta="-0.0774V/K", points=2)
    errors = np.abs([each.relative_errors["p_mp"] for each in simulation.predictions])
    assert errors.mean() < 0.005
    assert errors.max() < 0.02


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("x.json", "--irradiance", "-5"), 2, "--irradiance takes numbers"),
        (("x.json", "--temperature", "25;50"), 2, "separated by commas"),
        (("x.json", "--temperature", "nan"), 2, "--temperature"),
        (("x.json", "--noct", 45), 2, "--air-temperature"),
        (("x.json", "--temperature", 25, "--air-temperature", 25), 2, "Keep one"),
        (("x.json", "--beta", "0.3%/K"), 1, "beta_voc must be negative"),
        (("x.json", "--beta", "-0.27"), 1, "in doubt"),
        (("x.json", "--law", "naeijian", "--temperature", 299), 1, "no Voc"),
        (("x.json", "--measured", "bare.csv"), 1, "Give --irradiance and --temperature"),
        (("two.json",), 2, "Choose one with --fit"),
        (("later.json",), 1, "Upgrade"),
        (("damaged.json",), 1, "damaged"),
        (("KC200GT",), 1, "Save a model first"),
    ],
)
def test_a_refusal_names_the_cure(cli, arguments, status, message):
    cli("datasheet", "KC200GT", "-o", "x.json")
    cli("datasheet", "KC200GT", "SM55", "-o", "two.json")
    saved = Path("x.json").read_text()
    Path("later.json").write_text(saved.replace('"schema_version": 1', '"schema_version": 2'))
    Path("damaged.json").write_text(saved.replace('"EgRef"', '"gone"'))
    Path("bare.csv").write_text("V,I\n0,8\n10,7.9\n20,7.8\n26,7.4\n30,4\n33,0\n")
    run = cli("simulate", *arguments)
    assert run.exit_code == status
    assert message in run.stderr


def test_a_stored_simulation_has_todays_keys_and_values():
    stored = json.loads(Path(__file__).with_name("simulation-schema-1.json").read_text())
    today = pvcore.simulate(
        pvcore.datasheet("KC200GT"), irradiance=[0, 800], temperature=50, points=3
    ).to_dict()
    assert today.keys() >= stored.keys()
    for old, new in zip(stored["predictions"], today["predictions"], strict=True):
        assert new.keys() >= old.keys()
        assert new["key_points"] == pytest.approx(old["key_points"])
        assert new["current"] == pytest.approx(old["current"])
