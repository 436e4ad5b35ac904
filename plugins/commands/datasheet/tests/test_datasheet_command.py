import csv
import json
from pathlib import Path

import numpy as np
import pvlib
import pytest
from pvlib.pvsystem import calcparams_desoto, singlediode

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("command", "datasheet")

STORED = Path(__file__).with_name("datasheet-schema-1.json")
FLAGS = ("--isc", 8.21, "--voc", 32.9, "--imp", 7.61, "--vmp", 26.3, "--cells", 54)
KEY_VALUES = ("i_sc", "v_oc", "i_mp", "v_mp")


def through_pvlib(results, warming=0.0):
    arguments = [result.to_pvlib() for result in results]
    columns = {name: np.array([each[name] for each in arguments]) for name in arguments[0]}
    return singlediode(*calcparams_desoto(columns["irrad_ref"], columns["temp_ref"] + warming, **columns))


def check_through_pvlib(results):
    standard, cool, warm = (through_pvlib(results, warming) for warming in (0, -0.5, 0.5))
    for name in KEY_VALUES:
        np.testing.assert_allclose(standard[name], [getattr(each.sheet, name) for each in results], rtol=1e-6)
    assert min(each.parameters["resistance_series"] for each in results) >= 0
    assert all(0 < each.parameters["resistance_shunt"] < np.inf for each in results)
    slopes = {name: warm[name] - cool[name] for name in standard}
    found = {"beta_voc": slopes["v_oc"], "gamma_pmp": 100 * slopes["p_mp"] / standard["p_mp"]}
    for name, values in found.items():
        np.testing.assert_allclose(values, [each.achieved[name] for each in results], rtol=1e-3, atol=1e-5)
    for each in results:
        met = "beta_voc" if each.sheet.gamma_pmp is None else "gamma_pmp"
        assert each.achieved[met] == pytest.approx(each.asked[met], rel=1e-9)


def test_the_whole_cec_list_as_pvlib_ships_it():
    results = pvcore.datasheet(
        [next((Path(pvlib.__file__).parent / "data").glob("sam-library-cec-modules*"))]
    )
    assert len(results) > 21_000
    check_through_pvlib(results)
    for result in results[::4000]:
        assert pvcore.datasheet(result.sheet) == result  # whatever its neighbours


def test_sheets_of_any_size_shape_and_conditions():
    chance, sheets = np.random.default_rng(0), []
    for number in range(1500):
        i_sc, cells = 10 ** chance.uniform(-5, 2), int(chance.integers(1, 300))
        v_oc = cells * chance.uniform(0.4, 2.5)
        sheets.append(
            pvcore.Datasheet(
                i_sc=i_sc,
                v_oc=v_oc,
                i_mp=i_sc * chance.uniform(0.56, 0.98),
                v_mp=v_oc * chance.uniform(0.6, 0.95),
                cells=cells,
                beta_voc=v_oc * chance.uniform(-0.008, -0.0005),
                gamma_pmp=chance.uniform(-0.7, -0.1) if number % 2 else None,
                temperature=chance.uniform(-20, 80),
                irradiance=chance.uniform(100, 1200),
            )
        )
    check_through_pvlib(pvcore.datasheet(sheets))


def test_known_parameters_come_back():
    true = {"alpha_sc": 0.004, "a_ref": 1.6, "I_L_ref": 9.0, "I_o_ref": 2e-10, "R_sh_ref": 400.0, "R_s": 0.3}
    cool, points, warm = (singlediode(*calcparams_desoto(1000, heat, **true)) for heat in (24.9, 25, 25.1))
    values = {name.replace("_", ""): points[name] for name in KEY_VALUES}
    result = pvcore.datasheet(**values, cells=60, alpha=0.004, beta=(warm["v_oc"] - cool["v_oc"]) / 0.2)
    assert {name: result.to_pvlib()[name] for name in true} == pytest.approx(true, rel=1e-4)
    assert result.band_gap == pytest.approx(1.121)


def test_the_outcomes_of_the_public_cases(shared_data):
    results = pvcore.datasheet([shared_data / "datasheets.csv", shared_data / "ET-M772BH550GL.PAN"])
    odd = {each.name: each.status for each in results if each.status != "ok"}
    assert odd == {"SW255": "warning", "half-cut-550w": "warning", "swapped-coefficients": "failed"}
    check_through_pvlib([each for each in results if each.status != "failed"])


def test_flags_give_what_the_name_gives(cli):
    named = json.loads(cli("datasheet", "KC200GT", "--json").stdout)["fits"][0]
    run = cli("datasheet", *FLAGS, "--alpha", "3.18mA/°C", "--beta", "-123mV/K", "--json")
    (flagged,) = json.loads(run.stdout)["fits"]
    assert flagged["calcparams_desoto"] == pytest.approx(named["calcparams_desoto"], rel=1e-9)
    assert singlediode(**flagged["pvlib"])["p_mp"] == pytest.approx(26.3 * 7.61)
    assert (run.exit_code, run.stderr) == (0, "")


def test_missing_coefficients_are_named_as_assumed():
    result = pvcore.datasheet("STP050D-12/MEA", beta="-0.3%/K")
    assert result.assumed == ("alpha_sc",)
    assert "Assumed alpha_sc" in result.messages[0]
    assert result.achieved["beta_voc"] == pytest.approx(-0.003 * 21.8)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"cells": 108}, "half-cut"),
        ({"cells": 18}, "ideality"),
        ({"imp": 8.1}, "band gap"),
        ({"gamma": "-0.2%/K"}, "Meeting gamma_pmp"),
    ],
)
def test_a_doubtful_sheet_is_fitted_with_a_warning(options, warning):
    result = pvcore.datasheet("KC200GT", **options)
    assert result.status == "warning"
    assert warning in " ".join(result.messages[: result.warnings])
    check_through_pvlib([result])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((*FLAGS, "--vmp", 33), 1, "v_mp (Vmp, 33 V) must be below v_oc"),
        ((*FLAGS, "--alpha", -0.123, "--beta", 0.00318), 1, "swapped"),
        ((*FLAGS, "--beta", -0.27), 1, "-0.27V/K or -0.27%/K"),
        ((*FLAGS, "--imp", 8.2099, "--vmp", 32.8), 1, "No diode has such a curve"),
        (FLAGS[:6], 2, "Missing: --vmp, --cells"),
        (("KC200GT", "--module", "other"), 2, "matches no modules"),
    ],
)
def test_a_refusal_names_the_field_and_writes_nothing(cli, arguments, status, message):
    run = cli("datasheet", *arguments, "-o", "model.json")
    assert (run.exit_code, run.stdout) == (status, "")
    assert message in run.stderr
    assert not Path("model.json").exists()


def test_a_bad_row_fails_alone_and_the_others_are_written(cli):
    rows = [f"=m{number},8.2,33,7.6,{34 if number == 1 else 26},54" for number in range(50)]
    Path("many.csv").write_text("\n".join(["name,isc,voc,imp,vmp,cells", *rows]))
    run = cli("datasheet", "many.csv", "-o", "out.csv", "-o", "out.html")
    assert run.exit_code == 1
    assert "49 ok, 0 with warnings, 1 failed" in run.stdout
    assert "many.csv, line 3: v_mp" in run.stderr
    assert len(run.output.splitlines()) < 40
    first, second, *rest = csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines())
    assert (first.pop("name"), second["status"], second["R_s"], len(rest)) == ("'=m0", "failed", "", 48)
    arguments = {name: float(value) for name, value in first.items() if name not in ("status", "messages")}
    assert singlediode(*calcparams_desoto(1000, 25, **arguments))["p_mp"] == pytest.approx(7.6 * 26)
    with pytest.raises(pvcore.InputError, match="50 modules"):
        pvcore.datasheet("many.csv")
    assert pvcore.datasheet("many.csv", module="=m7").name == "=m7"


def test_a_long_result_is_strict_json_too(cli):
    Path("many.csv").write_text("isc,voc,imp,vmp,cells\n" + "8.2,33,7.6,26,54\n" * 1001 + "1,2,3,4,5\n")
    fits = json.loads(cli("datasheet", "many.csv", "--json").stdout, parse_constant=pytest.fail)["fits"]
    assert [fit["status"] for fit in fits] == ["ok"] * 1001 + ["failed"]


def test_the_figure_shows_both_curves_with_the_maximum(cli):
    cli("datasheet", "KC200GT", "-o", "model.html")
    page = Path("model.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Current (A)", "Power (W)", "Maximum, 200.1 W"))


def test_a_stored_result_still_opens_and_has_todays_keys():
    good, bad = pvcore.read_results(STORED)
    assert singlediode(**good.to_pvlib())["v_oc"] == pytest.approx(32.9)
    assert good.circuit().key_points()["p_mp"] == pytest.approx(26.3 * 7.61)
    assert bad.status == "failed"
    stored, today = json.loads(STORED.read_text())["fits"][0], pvcore.datasheet("KC200GT").to_dict()
    assert today.keys() >= stored.keys()
    assert today["calcparams_desoto"] == pytest.approx(stored["calcparams_desoto"], rel=1e-8)
    simulation = pvcore.simulate(STORED, fit="KC200GT", air_temperature=20, irradiance=800)
    assert simulation.predictions[0].temperature == 47
