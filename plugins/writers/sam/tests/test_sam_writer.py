import csv
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pvlib
import pytest
from pvlib.pvsystem import calcparams_cec, calcparams_desoto, calcparams_pvsyst, retrieve_sam, singlediode

import pvcore
from pvcore.toolkit.reports import Report, write

test_contract = pvcore.testing.contract_tests("writer", "sam")

LIGHT, HEAT = np.array(list(itertools.product((100, 200, 600, 1000), (15, 25, 50, 75))), float).T
MODEL = {
    "alpha_sc": 0.004,
    "a_ref": 1.62,
    "I_L_ref": 9.0,
    "I_o_ref": 3e-10,
    "R_sh_ref": 400.0,
    "R_s": 0.3,
    "Adjust": 9.0,
}


def points(row, light=LIGHT, heat=HEAT):
    return singlediode(*calcparams_cec(light, heat, **{name: row[name] for name in MODEL}))


def entry_of(name):
    stored = MODEL | {"EgRef": 1.121, "dEgdT": -0.0002677, "irrad_ref": 1000.0, "temp_ref": 25.0}
    conditions = {"cells": 60, "noct": 47.0, "area": 16000.0}
    return {
        "name": name,
        "law": "cec",
        "calcparams_cec": stored,
        "conditions": conditions,
        "technology": "multi-Si",
    }


def export(path, *entries):
    write(Report(title="", document=lambda: {"fits": entries}, table=list, blocks=list), path)
    return retrieve_sam(path=str(path))


def test_a_model_under_cec_is_written_as_it_is(tmp_path, caplog):
    row = export(tmp_path / "a.sam", entry_of("Example 60"))["Example_60"]
    assert list(points(row)["p_mp"]) == pytest.approx(list(points(MODEL)["p_mp"]), rel=1e-9)
    cool, stc, warm = (points(MODEL, 1000, heat) for heat in (24, 25, 26))
    for column, name in {"STC": "p_mp", "I_sc_ref": "i_sc", "V_oc_ref": "v_oc", "V_mp_ref": "v_mp"}.items():
        assert row[column] == pytest.approx(stc[name])
    assert row["beta_oc"] == pytest.approx((warm["v_oc"] - cool["v_oc"]) / 2, rel=1e-4)
    assert row["gamma_r"] == pytest.approx(50 * (warm["p_mp"] - cool["p_mp"]) / stc["p_mp"], rel=1e-4)
    assert (row["A_c"], row["T_NOCT"], row["N_s"], row["Technology"], caplog.text) == (
        1.6,
        47,
        60,
        "Multi-c-Si",
        "",
    )


def test_the_headings_are_those_of_sams_library(tmp_path):
    export(tmp_path / "a.sam", entry_of("a"))
    library = next((Path(pvlib.__file__).parent / "data").glob("*cec-modules*"))
    ours, theirs = (
        path.read_text(encoding="utf-8").splitlines()[:3] for path in (tmp_path / "a.sam", library)
    )
    assert ours == theirs


def test_a_datasheet_is_refitted_and_the_cost_is_stated(cli, caplog):
    outcome = cli("datasheet", "KC200GT", "--gamma", "-0.48%/K", "-o", "a.sam", "--json")
    row = retrieve_sam(path="a.sam")["KC200GT"]
    stc = points(row, 1000, 25)
    assert [stc[name] for name in ("i_sc", "v_oc", "i_mp", "v_mp")] == pytest.approx([8.21, 32.9, 7.61, 26.3])
    assert (row["beta_oc"], row["gamma_r"]) == pytest.approx((-0.123, -0.48), rel=1e-3)
    said = outcome.stderr + caplog.text
    moved, light, heat = map(
        float, re.search(r"at most by (\S+) %, at (\S+) W/m² and (\S+) °C", said).groups()
    )
    before = singlediode(
        *calcparams_desoto(light, heat, **json.loads(outcome.stdout)["fits"][0]["calcparams_desoto"])
    )
    assert 100 * (points(row, light, heat)["p_mp"] / before["p_mp"] - 1) == pytest.approx(moved, rel=0.05)
    assert all(word in row["Version"] and word in said for word in ("refitted", "A_c", "T_NOCT"))
    (sheet,) = pvcore.read_datasheets("a.sam")
    assert (sheet.name, sheet.i_sc, sheet.v_mp) == ("KC200GT", pytest.approx(8.21), pytest.approx(26.3))


def test_a_calibration_under_another_law_is_refitted_at_all_conditions(tmp_path):
    truth = {"alpha_sc": 0.004, "gamma_ref": 1.05, "mu_gamma": -2e-4, "I_L_ref": 9.0, "I_o_ref": 3e-10}
    truth |= {"R_sh_ref": 400.0, "R_sh_0": 1600.0, "R_s": 0.3, "cells_in_series": 60}
    rows = {
        name: np.asarray(values)
        for name, values in singlediode(*calcparams_pvsyst(LIGHT, HEAT, **truth)).items()
    }
    calibration = pvcore.calibrate(rows | {"irradiance": LIGHT, "temperature": HEAT}, cells=60, law="pvsyst")
    row = export(tmp_path / "a.sam", calibration.to_dict()).iloc[:, 0]
    assert list(points(row)["p_mp"]) == pytest.approx(list(rows["p_mp"]), rel=0.02)
    assert "refitted" in row["Version"]


def test_a_curves_fit_keeps_its_power(tmp_path):
    fit = pvcore.fit("pwp201")
    row = export(tmp_path / "a.sam", fit.to_dict())["pwp201"]
    assert points(row, 1000, 45)["p_mp"] == pytest.approx(fit.key_points["p_mp"], rel=0.005)


def test_names_stay_text_and_apart(tmp_path):
    names = ["12", "None", "a-b", "a b", '=1+1,"x"\ny', "Sönne"]
    table = export(tmp_path / "a.sam", *map(entry_of, names), entry_of("night") | {"status": "failed"})
    assert list(table.columns) == ["Module_12", "Module_None", "a_b", "a_b_2", "'=1_1__x__y", "Sönne"]
    rows = csv.reader((tmp_path / "a.sam").read_text(encoding="utf-8").splitlines())
    assert {len(row) for row in rows} == {26}
