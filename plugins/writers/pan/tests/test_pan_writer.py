import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from pvlib.iotools import read_panond
from pvlib.pvsystem import calcparams_desoto, calcparams_pvsyst, singlediode

import pvcore
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reports import Report, write

test_contract = pvcore.testing.contract_tests("writer", "pan")

LIGHT, HEAT = np.array(
    list(itertools.product((50, 100, 200, 600, 1000, 1200), (-10, 15, 25, 50, 75))), float
).T
MODEL = {
    "alpha_sc": 0.004,
    "gamma_ref": 1.05,
    "mu_gamma": -1e-5,
    "I_L_ref": 9.0,
    "I_o_ref": 3e-10,
    "EgRef": 1.121,
}
MODEL |= {"R_sh_ref": 400.0, "R_sh_0": 1600.0, "R_sh_exp": 5.5, "R_s": 0.3, "cells_in_series": 60}
GAPS = {
    "mtSiMono": 1.121,
    "mtSiPoly": 1.121,
    "mtHIT": 1.121,
    "mtCIS": 1.03,
    "mtCdTe": 1.5,
    "mtuCSi_aSiH": 1.7,
}


def power(model, light=LIGHT, heat=HEAT):
    return np.asarray(singlediode(*calcparams_pvsyst(light, heat, **model))["p_mp"])


def model_in(path):
    """As a reader must: the two currents are those that put Isc and Voc on the curve."""
    pan = read_panond(path, encoding="utf-8")["PVObject_"]
    slope = pan["Gamma"] * thermal_voltage(pan["NCelS"], pan["TRef"])
    junction = np.array([pan["Isc"] * pan["RSerie"], pan["Voc"]])
    equations = np.column_stack([[1, 1], -np.expm1(junction / slope)])
    light, dark = np.linalg.solve(equations, [pan["Isc"], 0] + junction / pan["RShunt"])
    stack = max(1, pan["Voc"] / pan["NCelS"] // 0.65) if pan["Technol"] == "mtuCSi_aSiH" else 1
    model = {
        "I_L_ref": light,
        "I_o_ref": dark,
        "alpha_sc": pan["muISC"] / 1000,
        "EgRef": stack * GAPS[pan["Technol"]],
    }
    names = {
        "gamma_ref": "Gamma",
        "mu_gamma": "muGamma",
        "R_sh_ref": "RShunt",
        "R_sh_0": "Rp_0",
        "R_s": "RSerie",
    }
    names |= {"R_sh_exp": "Rp_Exp", "cells_in_series": "NCelS"}
    return model | {name: pan[key] for name, key in names.items()}, pan


def entry_of(name="Example", **changes):
    return {"name": name, "law": "pvsyst", "calcparams_pvsyst": MODEL | changes, "conditions": {"cells": 60}}


def export(path, *entries):
    write(Report(title="", document=lambda: {"fits": entries}, table=list, blocks=list), path)
    return model_in(path)


@pytest.mark.parametrize(("gap", "technol"), [(1.121, "mtSiMono"), (1.5, "mtCdTe"), (1.03, "mtCIS")])
def test_pvlib_gets_the_power_back(gap, technol, tmp_path, caplog):
    model, pan = export(tmp_path / "a.PAN", entry_of(EgRef=gap))
    assert power(model) == pytest.approx(power(MODEL | {"EgRef": gap}), rel=1e-7)
    assert (pan["Technol"], "refitted" in caplog.text) == (technol, False)
    cool, warm = power(model, 1000, np.array([25.0, 45.0]))
    assert (pan["PNom"], pan["muPmpReq"]) == pytest.approx((cool, 100 * (warm / cool - 1) / 20))


@pytest.mark.parametrize("changes", [{"EgRef": 1.2}, {"temp_ref": 45.0, "irrad_ref": 800.0}], ids=str)
def test_what_the_file_cannot_hold_is_refitted(changes, tmp_path):
    model, _ = export(tmp_path / "a.pan", entry_of(**changes))
    assert power(model) == pytest.approx(power(MODEL | changes), rel=0.005)


def test_a_datasheet_is_refitted_and_the_cost_is_stated(cli, caplog):
    outcome = cli("datasheet", "KC200GT", "-o", "a.pan", "--json")
    model, pan = model_in("a.pan")
    assert [pan[key] for key in ("Isc", "Voc", "Imp", "Vmp", "muVocSpec")] == pytest.approx(
        [8.21, 32.9, 7.61, 26.3, -123]
    )
    said = outcome.stderr + caplog.text
    moved, light, heat = map(
        float, re.search(r"at most by (\S+) %, at (\S+) W/m² and (\S+) °C", said).groups()
    )
    before = singlediode(
        *calcparams_desoto(light, heat, **json.loads(outcome.stdout)["fits"][0]["calcparams_desoto"])
    )
    assert 100 * (power(model, light, heat) / before["p_mp"] - 1) == pytest.approx(moved, rel=0.05)
    assert f"{abs(moved):g} %" in pan["PVObject_Commercial"]["Comment"]


def test_pvcore_reads_its_own_file_as_the_same_model(cli):
    made = cli("datasheet", "KC200GT", "--law", "pvsyst", "-o", "a.pan", "--json")
    read = cli("datasheet", "a.pan", "-o", "b.pan", "--json")
    first, second = (json.loads(each.stdout)["fits"][0]["calcparams_pvsyst"] for each in (made, read))
    for other in (second, model_in("a.pan")[0], model_in("b.pan")[0]):
        assert power(other) == pytest.approx(power(first), rel=1e-6)


@pytest.mark.parametrize("model", ["sdm", "ddm"])
def test_a_curves_fit_keeps_its_power_and_says_what_was_assumed(model, tmp_path, caplog):
    fit = pvcore.fit("pwp201", model=model)
    exported, _ = export(tmp_path / "a.pan", fit.to_dict())
    assert power(exported, 1000, 45) == pytest.approx(fit.key_points["p_mp"], rel=0.002)
    assert "typical of silicon" in caplog.text


def test_a_simulation_brings_its_coefficients(cli):
    cli("fit", "pwp201", "-o", "fit.json")
    cli("simulate", "fit.json", "--law", "pvsyst", "--alpha", "0.8mA/K", "--beta", "-70mV/K", "-o", "a.pan")
    _, pan = model_in("a.pan")
    assert (pan["muISC"], pan["muVocSpec"]) == pytest.approx((0.8, -70), rel=0.03)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("12", "Module 12"),
        ("1.5", "Module 1.5"),
        ("a,b=c\r\n  Isc=1\u2028x", "a;b-c Isc-1 x"),
        ("Sönne Ω", "Sönne Ω"),
    ],
)
def test_a_name_stays_text(name, written, tmp_path):
    _, pan = export(tmp_path / "a.pan", entry_of(name))
    assert (pan["PVObject_Commercial"]["Model"], pan["Isc"]) == (written, pytest.approx(8.993, abs=1e-3))


def test_what_has_no_meaning_is_refused_and_leaves_no_file(tmp_path):
    curve = pvcore.read_curves("pwp201")[0]
    uncounted = pvcore.fit(pvcore.Curve(curve.voltage, curve.current)).to_dict()
    shaded = uncounted | {"model": "shaded", "diodes": 0}
    cases = {
        "holds no model": [],
        "takes one": [entry_of()] * 2,
        "model shaded": [shaded],
        "cells": [uncounted],
    }
    for reason, entries in cases.items():
        with pytest.raises(pvcore.InputError, match=reason):
            export(tmp_path / "a.pan", *entries)
    assert not list(Path(tmp_path).iterdir())


def test_a_calibration_is_written_as_it_is(tmp_path):
    rows = {"irradiance": LIGHT, "temperature": HEAT, **singlediode(*calcparams_pvsyst(LIGHT, HEAT, **MODEL))}
    rows = {name: np.asarray(values) for name, values in rows.items()}
    calibration = pvcore.calibrate(rows, cells=60, law="pvsyst")
    calibration.save(tmp_path / "a.pan")
    assert power(model_in(tmp_path / "a.pan")[0]) == pytest.approx(power(calibration.to_pvlib()), rel=1e-7)
