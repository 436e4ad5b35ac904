import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem
from pvlib.ivtools.sdm import fit_pvsyst_iec61853_sandia_2025
from scipy.optimize import least_squares

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("command", "calibrate")

KEYS = "i_sc", "v_oc", "i_mp", "v_mp"


def codes(result):
    return [each.code for each in result.diagnostics]


def through_pvlib(law, arguments, table):
    conditions = (np.asarray(table[key], dtype=float) for key in ("irradiance", "temperature"))
    return pvsystem.singlediode(*getattr(pvsystem, f"calcparams_{law}")(*conditions, **arguments))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def noisy(table, rng, size=0.002):
    return table | {key: table[key] * (1 + size * rng.standard_normal(table[key].size)) for key in KEYS}


def curves_of(table, truth, points=40):
    curves = []
    for light, heat, v_oc in zip(table["irradiance"], table["temperature"], table["v_oc"]):
        voltage = np.linspace(-0.02, 1.02, points) * v_oc
        current = pvsystem.i_from_v(voltage, *pvsystem.calcparams_pvsyst(light, heat, **truth))
        curves.append(pvcore.Curve(voltage, current, irradiance=light, temperature=heat, cells=60))
    return curves


@pytest.mark.parametrize("law", ["desoto", "pvsyst"])
def test_known_parameters_and_their_law_come_back(matrix, truths, law):
    result = pvcore.calibrate(matrix(law), cells=60)
    assert (result.law, result.status) == (law, "ok")
    assert {name: result.to_pvlib()[name] for name in truths[law]} == pytest.approx(truths[law], rel=1e-5)


def test_under_cec_alpha_is_the_measured_one_and_its_product_comes_back(matrix):
    found = pvcore.calibrate(matrix("cec", Adjust=20), cells=60, law="cec").to_pvlib()
    assert found["alpha_sc"] * (1 - found["Adjust"] / 100) == pytest.approx(0.0032, rel=1e-5)
    assert (found["alpha_sc"], found["EgRef"], found["R_s"]) == pytest.approx((0.0032, 1.121, 0.3), rel=2e-3)


def test_modules_of_any_size_and_quality_come_back(matrix):
    rng = np.random.default_rng(0)
    for _ in range(25):
        cells, light, ideality = int(rng.integers(1, 200)), 10 ** rng.uniform(-2, 1.3), rng.uniform(0.95, 2)
        v_oc = cells * rng.uniform(0.55, 0.8)
        shunt = v_oc / light * 10 ** rng.uniform(1, 3)
        truth = {"cells_in_series": cells, "I_L_ref": light, "gamma_ref": ideality, "R_sh_ref": shunt}
        truth |= {"I_o_ref": light * np.exp(-v_oc / (ideality * cells * 0.0257)), "alpha_sc": light * 5e-4}
        truth |= {"R_s": v_oc / light * rng.uniform(0.01, 0.15), "R_sh_0": shunt * 10 ** rng.uniform(0.1, 2)}
        found = pvcore.calibrate(matrix(**truth), cells=cells, law="pvsyst").to_pvlib()
        assert {name: found[name] for name in truth} == pytest.approx(truth, rel=1e-3)


def test_the_fit_is_the_minimum_that_scipy_finds_and_left_out_errors_are_refits(matrix):
    table = noisy(matrix(), np.random.default_rng(1), 0.005)
    result = pvcore.calibrate(table, cells=60, law="pvsyst")
    found, names = result.to_pvlib(), list(result.intervals)

    def residuals(factors):
        points = through_pvlib("pvsyst", found | {k: found[k] * f for k, f in zip(names, factors)}, table)
        power = points["p_mp"] / (table["i_mp"] * table["v_mp"]) - 1
        return np.concatenate([*(points[key] / table[key] - 1 for key in KEYS), 3 * power])

    ours = residuals(np.ones(len(names)))
    assert 2 * least_squares(residuals, np.ones(len(names)), max_nfev=4).cost > (1 - 1e-6) * ours @ ours
    assert result.errors["p_mp"]["rms"] == pytest.approx(rms(ours[-22:]) / 3, rel=1e-5)
    others = pvcore.calibrate(table, cells=60, law="pvsyst", exclude=[19]).to_pvlib()
    unseen = through_pvlib("pvsyst", others, table)["p_mp"][18] / (table["i_mp"] * table["v_mp"])[18] - 1
    assert result.rows["left_out_error_p_mp"][18] == pytest.approx(unseen, abs=2e-5)


def test_the_intervals_hold_the_truth(matrix, truths):
    rng, exact, held = np.random.default_rng(2), matrix(), []
    for _ in range(40):
        intervals = pvcore.calibrate(noisy(exact, rng), cells=60, law="pvsyst").intervals
        held += [low <= truths["pvsyst"][name] <= high for name, (low, high) in intervals.items()]
    assert 0.9 < np.mean(held) < 0.995


@pytest.mark.parametrize("count", [8, 70])
def test_known_parameters_come_back_from_curves(matrix, truths, count):
    rng = np.random.default_rng(3)
    table = matrix(conditions=list(zip(rng.uniform(150, 1100, count), rng.uniform(10, 65, count))))
    curves = curves_of(table, truths["pvsyst"])
    first = curves[0]  # with the load's sign, and descending
    curves[0] = pvcore.Curve(
        first.voltage[::-1], -first.current[::-1], irradiance=first.irradiance, temperature=first.temperature
    )
    result = pvcore.calibrate(curves)
    assert (result.law, result.status) == ("pvsyst", "ok")
    assert {name: result.to_pvlib()[name] for name in truths["pvsyst"]} == pytest.approx(
        truths["pvsyst"], rel=1e-4
    )
    assert result.errors["current"]["left_out"] < 1e-7


def test_curves_with_a_wrong_irradiance_are_named_among_many(matrix, truths):
    rng = np.random.default_rng(4)
    table = matrix(conditions=list(zip(rng.uniform(150, 1100, 80), rng.uniform(10, 65, 80))))
    curves = curves_of(table, truths["pvsyst"])
    for at in (3, 17, 18, 40, 41, 42, 77):
        own = curves[at]
        curves[at] = pvcore.Curve(
            own.voltage, own.current, irradiance=1.2 * own.irradiance, temperature=own.temperature
        )
    assert np.flatnonzero(pvcore.calibrate(curves).rows["disagrees"]).tolist() == [3, 17, 18, 40, 41, 42, 77]
    assert pvcore.calibrate(curves, exclude="auto").errors["current"]["rms"] < 1e-6


@pytest.mark.parametrize("bad", [[9], [21], [0, 1], [4, 15]])
def test_rows_that_disagree_are_named_and_can_be_left_out(matrix, bad):
    table = noisy(matrix(), np.random.default_rng(5), 0.001)
    for key in ("v_oc", "v_mp"):
        table[key][bad] *= 0.92
    result = pvcore.calibrate(table, cells=60)
    assert (result.status, np.flatnonzero(result.rows["disagrees"]).tolist()) == ("warning", bad)
    assert f"{bad[0] + 1} ({table['irradiance'][bad[0]]:g} W/m²" in result.messages[0]
    mended = pvcore.calibrate(table, cells=60, exclude="auto")
    assert (mended.status, len(mended.rows["row"])) == ("ok", 22 - len(bad))
    assert mended.errors["p_mp"]["rms"] < 0.002


@pytest.mark.parametrize("law", ["auto", "desoto", "pvsyst", "naeijian"])
def test_one_temperature_takes_given_or_typical_coefficients(matrix, law):
    table = matrix(conditions=[(light, 45) for light in (200, 400, 600, 800, 1000)])
    assumed = pvcore.calibrate(table, cells=60, law=law)
    assert ("one-temperature" in codes(assumed), assumed.assumed) == (True, ("alpha_sc", "beta_voc"))
    assert assumed.achieved["beta_voc"] == pytest.approx(-0.0034 * assumed.key_points["v_oc"], rel=0.01)
    given = pvcore.calibrate(table, cells=60, law=law, alpha="4mA/K", beta=-0.125)
    assert (given.status, given.errors["p_mp"]["rms"] < 0.003) == ("ok", True)
    assert (given.achieved["alpha_sc"], given.achieved["beta_voc"]) == pytest.approx(
        (0.004, -0.125), rel=0.01
    )


def test_one_irradiance_leaves_the_dark_shunt_assumed(matrix):
    result = pvcore.calibrate(
        matrix(conditions=[(1000, heat) for heat in (15, 25, 50, 75)]), cells=60, law="pvsyst"
    )
    assert result.to_pvlib()["R_sh_0"] == pytest.approx(4 * result.to_pvlib()["R_sh_ref"])
    assert ("one-irradiance" in codes(result), result.assumed) == (True, ("R_sh_0",))


def test_the_material_sets_the_band_gap(matrix):
    table = matrix(EgRef=1.5, mu_gamma=0.002)
    for options in ({"technology": "cadmium telluride"}, {"band_gap": 1.5}):
        found = pvcore.calibrate(table, cells=60, law="pvsyst", **options).to_pvlib()
        assert (found["EgRef"], found["mu_gamma"]) == pytest.approx((1.5, 0.002), rel=1e-5)


def test_the_command_writes_what_simulate_and_pvlib_take(cli, matrix):
    table = matrix()
    pd.DataFrame(table).to_csv("matrix.csv", index=False)
    run = cli("calibrate", "matrix.csv", "--cells", 60, "-o", "m.json", "-o", "m.csv", "-o", "m.html")
    (entry,) = json.loads(Path("m.json").read_text(encoding="utf-8"))["fits"]
    assert (run.exit_code, entry["law"]) == (0, "pvsyst")
    assert [each["text"] for each in entry["diagnostics"]] == entry["messages"]
    np.testing.assert_allclose(
        through_pvlib("pvsyst", entry["calcparams_pvsyst"], table)["v_oc"], table["v_oc"]
    )
    simulated = pvcore.simulate("m.json", conditions="matrix.csv")
    np.testing.assert_allclose(simulated.columns["i_mp"], table["i_mp"], rtol=1e-6)
    (row,) = csv.DictReader(Path("m.csv").read_text(encoding="utf-8").splitlines())
    assert (row["law"], float(row["R_s"])) == ("pvsyst", pytest.approx(0.3))
    assert all(text in Path("m.html").read_text(encoding="utf-8") for text in ("Error of Pmp", "75 °C"))
    cli("calibrate", "matrix.csv", "--cells", 60, "--rows", "-o", "rows.csv")
    assert pd.read_csv("rows.csv")["measured_v_mp"].tolist() == pytest.approx(table["v_mp"])


def test_of_several_modules_one_fails_alone(cli, matrix):
    parts = {
        "a": pd.DataFrame(matrix()),
        "b": pd.DataFrame(matrix("desoto")),
        "c": pd.DataFrame(matrix())[:1],
    }
    frame = pd.concat([part.assign(module=name, cells=60) for name, part in parts.items()])
    frame.to_csv("three.csv", index=False)
    run = cli("calibrate", "three.csv", "--json")
    found = [(each["name"], each.get("law"), each["status"]) for each in json.loads(run.stdout)["fits"]]
    assert (run.exit_code, found) == (
        1,
        [("a", "pvsyst", "ok"), ("b", "desoto", "ok"), ("c", None, "failed")],
    )
    with pytest.raises(pvcore.InputError, match=r"3 modules.*module="):
        pvcore.calibrate(frame)
    chosen = pvcore.calibrate(frame, module="b")
    assert (len(chosen.to_dataframe()), len(repr(chosen)) < 100) == (22, True)


def test_a_stored_calibration_still_opens_and_has_todays_keys(matrix):
    path = Path(__file__).with_name("calibration-schema-1.json")
    (stored,) = json.loads(path.read_text(encoding="utf-8"))["fits"]
    table = matrix(conditions=[(row["irradiance"], row["temperature"]) for row in stored["rows"]])
    today = pvcore.calibrate(table, cells=60).to_dict()
    assert today.keys() >= stored.keys()
    assert today["rows"][0].keys() >= stored["rows"][0].keys()
    assert pvcore.read_results(path)[0].parameters["resistance_series"] == pytest.approx(0.3, rel=1e-4)
    np.testing.assert_allclose(
        pvcore.simulate(path, conditions=table).columns["v_oc"], table["v_oc"], rtol=1e-6
    )


def test_the_ten_measured_matrices(cli, shared_data):
    path = shared_data / "matrices" / "mpert.csv"
    entries = {each["name"]: each for each in json.loads(cli("calibrate", path, "--json").stdout)["fits"]}
    errors = {}
    for name, table in pd.read_csv(path).groupby("module"):
        law, columns = (
            entries[name]["law"],
            [table[key].to_numpy() for key in ("irradiance", "temperature", *KEYS)],
        )
        theirs = fit_pvsyst_iec61853_sandia_2025(*columns, table["cells"].iloc[0])
        errors[name], peer = (
            rms(through_pvlib(*model, table)["p_mp"].to_numpy() / table["p_mp"].to_numpy() - 1)
            for model in ((law, entries[name][f"calcparams_{law}"]), ("pvsyst", theirs))
        )
        assert not errors[name] >= peer
    assert np.median(list(errors.values())) <= 0.009
    assert [name for name, error in errors.items() if not error <= 0.013] == ["CIGS39017"]
    assert entries["CIGS39017"]["status"] == "warning"
    assert entries["CIGS39017"]["messages"][0].startswith("Rows 1 (100 W/m², 15 °C) and 3 (200 W/m², 15 °C)")
    for file, options in (("CdTe75638.txt", {}), ("HIT05667.csv", {"cells": 72})):
        original = pvcore.calibrate(path.with_name(file), **options)
        assert original.to_pvlib() == pytest.approx(entries[original.name][f"calcparams_{original.law}"])


def test_the_outdoor_curves(shared_data):
    table = pd.read_csv(shared_data / "outdoor-500-curves.csv").query("current >= 0")
    result = pvcore.calibrate(shared_data / "outdoor-500-curves.csv", cells=36)
    circuit = getattr(pvsystem, f"calcparams_{result.law}")(
        table.irradiance, table.temperature, **result.to_pvlib()
    )
    misses = pvsystem.i_from_v(table.voltage, *circuit) - table.current
    assert rms(misses / table.groupby("curve").current.transform("max")) < 0.0065
    assert rms(result.rows["p_mp"] / (table.voltage * table.current).groupby(table.curve).max() - 1) < 0.004
