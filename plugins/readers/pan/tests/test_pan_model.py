"""A PAN file's own model and its weak-light data."""

import json
from pathlib import Path

import numpy as np
import pytest
from pvlib.pvsystem import calcparams_pvsyst, singlediode
from pvlib.singlediode import bishop88_i_from_v, bishop88_mpp, bishop88_v_from_i

import pvcore

TRUE = {
    "alpha_sc": 0.005,
    "gamma_ref": 1.02,
    "mu_gamma": -0.0003,
    "I_L_ref": 11.0,
    "I_o_ref": 5e-11,
    "R_s": 0.25,
}
TRUE |= {"R_sh_ref": 200.0, "R_sh_0": 1500.0, "R_sh_exp": 4.5, "cells_in_series": 60}
MODEL = "RShunt=200\nRp_0=1500\nRp_Exp=4.5\nRSerie=0.25\nGamma=1.02\nmuGamma=-0.0003\n"
LIGHTS, HEATS = np.array([1000.0, 400, 100, 800]), np.array([25.0, 25, 10, 60])


@pytest.fixture
def pan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(lines, points=None):
        points = points or singlediode(*calcparams_pvsyst(1000, 25, **TRUE))
        values = "".join(
            f"{key.title().replace('_', '')}={points[key]:.6f}\n" for key in ("i_sc", "v_oc", "i_mp", "v_mp")
        )
        head = "PVObject_=pvModule\nNCelS=60\nmuISC=5\nmuVocSpec=-118\nmuPmpReq=-0.35\n"
        Path("m.PAN").write_text(f"{head}{values}{lines}End of PVObject pvModule\n")
        return "m.PAN"

    return write


def codes(result):
    return [each.code for each in result.diagnostics]


def efficiency(result, light):
    dim, full = pvcore.simulate(result, irradiance=[light, 1000]).columns["p_mp"]
    return dim / full * 1000 / light


@pytest.mark.parametrize("options", [(), ("--law", "pvsyst")])
def test_the_files_own_model_is_simulated(cli, pan, options):
    (entry,) = json.loads(cli("datasheet", pan(MODEL), *options, "--json", "-o", "m.json").stdout)["fits"]
    assert {name: entry["calcparams_pvsyst"][name] for name in TRUE} == pytest.approx(TRUE, rel=1e-5)
    assert (entry["law"], "calcparams_desoto" in entry) == ("pvsyst", not options)
    found = pvcore.simulate("m.json", irradiance=LIGHTS, temperature=HEATS, paired=True).columns["p_mp"]
    np.testing.assert_allclose(
        found, singlediode(*calcparams_pvsyst(LIGHTS, HEATS, **TRUE))["p_mp"], rtol=1e-6
    )


def test_without_a_law_python_gets_de_sotos_arguments_and_the_files_on_request(pan):
    result = pvcore.datasheet(pan(MODEL))
    assert ("a_ref" in result.to_pvlib(), "two-models" in codes(result)) == (True, True)
    assert result.to_pvlib("pvsyst")["R_sh_0"] == 1500


def test_a_chosen_coefficient_retunes_the_files_model(pan):
    result = pvcore.datasheet(pan(MODEL), law="pvsyst", beta="-150mV/K", meet="voc")
    assert (result.achieved["beta_voc"], result.to_pvlib()["R_s"]) == pytest.approx((-0.15, 0.25))


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (MODEL, {"law": "cec"}),
        (MODEL, {"vmp": 33.0}),
        (MODEL, {"cells": 54}),
        (MODEL.replace("Gamma=1.02\n", ""), {}),
        (MODEL.replace("=200", "=0"), {}),
        (MODEL.replace("=1500", "=high"), {}),
    ],
)
def test_a_model_that_is_not_used_is_mentioned(pan, lines, options):
    result = pvcore.datasheet(pan(lines), **options)
    assert ("file-model-unused" in codes(result), result.file_model) == (True, None)


def test_a_model_that_contradicts_its_file_draws_warnings(pan):
    result = pvcore.datasheet(pan(MODEL.replace("0.25", "0.4") + "RelEffic200=-6\n"), law="pvsyst")
    assert {"file-model-differs", "weak-light-missed"} <= set(codes(result))


@pytest.mark.parametrize(
    "lines", ["RelEffic800=0.00\nRelEffic200=-3.5\n", "Point_1=False,200,25.0,-3.5,0.00,0.000\n"]
)
def test_weak_light_data_shape_a_model_where_the_file_has_none(pan, lines):
    assert efficiency(pvcore.datasheet(pan(lines)), 200) == pytest.approx(0.965, abs=1e-5)


def test_a_model_with_recombination_is_followed_in_weak_light(pan):
    extra = {"d2mutau": 0.8, "NsVbi": 0.9 * 60}
    full, dim = (calcparams_pvsyst(light, 25, **TRUE) for light in (1000, 200))
    i_mp, v_mp, p_mp = bishop88_mpp(*full, **extra)
    points = {"i_sc": bishop88_i_from_v(0, *full, **extra), "v_oc": bishop88_v_from_i(0, *full, **extra)}
    result = pvcore.datasheet(pan(MODEL + "D2MuTau=0.8\n", points | {"i_mp": i_mp, "v_mp": v_mp}))
    assert efficiency(result, 200) == pytest.approx(5 * bishop88_mpp(*dim, **extra)[2] / p_mp, abs=0.003)


def test_the_listed_powers_of_the_shunt_law(shared_data):
    model = pvcore.datasheet(shared_data / "cases" / "shunt-law.PAN")
    found = pvcore.simulate(model, irradiance=[1000, 400, 200, 100]).columns["p_mp"]
    assert found == pytest.approx([266.5, 105.3, 51.21, 24.50], rel=5e-4)
