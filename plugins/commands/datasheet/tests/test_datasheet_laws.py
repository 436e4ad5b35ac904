"""Other laws, the choice of coefficient, weak light, and records in Python."""

import json

import attrs
import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem

import pvcore

VALUES = {"isc": 13.98, "voc": 38.16, "imp": 13.18, "vmp": 31.92, "cells": 54, "alpha": 0.00733}
KEYS = "i_sc", "v_oc", "i_mp", "v_mp"


def codes(result):
    return [each.code for each in result.diagnostics]


def through_pvlib(result, light=1000.0, heat=25.0):
    return pvsystem.singlediode(
        *getattr(pvsystem, f"calcparams_{result.law}")(light, heat, **result.to_pvlib())
    )


@pytest.fixture(scope="module")
def cec_list():
    return pvsystem.retrieve_sam("CECMod").iloc[:, ::100]


@pytest.mark.parametrize("law", ["cec", "pvsyst"])
@pytest.mark.parametrize("meet", ["power", "voc"])
def test_any_law_is_exact_and_has_the_coefficients_that_it_reports(cec_list, law, meet):
    results = pvcore.datasheet(cec_list, law=law, meet=meet)
    arguments = results.to_dataframe().drop(columns=["name", "status", "messages", "codes"]).to_dict("series")
    cold, cool, standard, warm = (
        pvsystem.singlediode(*getattr(pvsystem, f"calcparams_{law}")(1000.0, heat, **arguments))
        for heat in (-10.0, 24.5, 25.0, 25.5)
    )
    for key in KEYS:
        np.testing.assert_allclose(standard[key], [getattr(each.sheet, key) for each in results], rtol=1e-6)
    found = {"beta_voc": warm.v_oc - cool.v_oc, "gamma_pmp": 100 * (warm.p_mp - cool.p_mp) / standard.p_mp}
    for name, values in found.items():
        np.testing.assert_allclose(values, [each.achieved[name] for each in results], rtol=2e-3, atol=1e-5)
    met = "beta_voc" if meet == "voc" else "gamma_pmp"
    is_met = [each.achieved[met] == pytest.approx(each.asked[met], rel=1e-6) for each in results]
    assert np.mean(is_met) > (0.7 if (law, meet) == ("cec", "voc") else 0.98)
    for result, v_oc in zip(results, cold.v_oc):
        is_off = abs(v_oc / (result.sheet.v_oc - 35 * result.sheet.beta_voc) - 1) >= 0.01
        assert ("cold-voc" in codes(result)) == is_off


def test_cec_gives_the_parameters_of_the_cec_list(cec_list):
    found = pvcore.datasheet(cec_list, law="cec").to_dataframe()
    assert np.median(np.abs(found.a_ref.to_numpy() / cec_list.loc["a_ref"].to_numpy(float) - 1)) < 0.005
    assert np.median(np.abs(found.Adjust.to_numpy() - cec_list.loc["Adjust"].to_numpy(float))) < 1


def test_pvsyst_meets_both_coefficients_where_it_can():
    true = {
        "alpha_sc": 0.004,
        "gamma_ref": 1.1,
        "mu_gamma": -0.0006,
        "I_L_ref": 9.0,
        "I_o_ref": 1e-9,
        "R_s": 0.3,
    }
    true |= {"R_sh_ref": 300.0, "R_sh_0": 1200.0, "cells_in_series": 60}
    cool, points, warm = (
        pvsystem.singlediode(*pvsystem.calcparams_pvsyst(1000, heat, **true)) for heat in (24.9, 25, 25.1)
    )
    slopes = {key: (warm[key] - cool[key]) / 0.2 for key in points}
    coefficients = {
        "alpha_sc": 0.004,
        "beta_voc": slopes["v_oc"],
        "gamma_pmp": 100 * slopes["p_mp"] / points["p_mp"],
    }
    result = pvcore.datasheet(**{key: points[key] for key in KEYS}, **coefficients, cells=60, law="pvsyst")
    assert {name: result.to_pvlib()[name] for name in true} == pytest.approx(true, rel=2e-3)


def test_a_cold_voc_that_is_off_draws_a_warning_whose_cure_works():
    options = VALUES | {"beta": "-138mV/K", "gamma": "-0.31%/K"}
    by_power, by_voc = pvcore.datasheet(**options), pvcore.datasheet(**options, meet="voc")
    assert (codes(by_power), "--meet voc" in by_power.messages[0], codes(by_voc)) == (["cold-voc"], True, [])
    string = pvcore.simulate(by_voc, temperature=-10, series=24).columns["v_oc"][0]
    assert string == pytest.approx(24 * (38.16 + 35 * 0.138), rel=0.002)
    assert codes(pvcore.simulate(by_power)) == ["cold-voc"]
    assert codes(pvcore.simulate(by_power, beta="-138mV/K")) == []


def test_a_thin_film_is_pointed_to_pvsyst():
    thin = {"isc": 1.2, "voc": 88.0, "imp": 1.0, "vmp": 64.0, "cells": 116}
    assert "--law pvsyst" in pvcore.datasheet(**thin).messages[0]
    assert "thin-film-law" in codes(pvcore.datasheet(**VALUES, technology="CIGS"))
    assert "thin-film-law" not in codes(pvcore.datasheet(**thin, technology="mono-Si"))
    chosen = pvcore.datasheet(**thin, law="pvsyst", technology="CdTe")
    assert (chosen.status, chosen.to_pvlib()["EgRef"]) == ("ok", 1.5)


def test_the_standard_row_alone_predicts_weak_light_under_pvsyst(shared_data):
    for _, table in (
        pd.read_csv(shared_data / "matrices" / "mpert.csv").query("temperature == 25").groupby("module")
    ):
        rows = table.set_index("irradiance")
        result = pvcore.datasheet(**rows.loc[1000, [*KEYS, "cells"]], law="pvsyst")
        assert through_pvlib(result, 200.0)["p_mp"] == pytest.approx(rows.p_mp[200], rel=0.1)


@pytest.mark.parametrize("law", ["desoto", "pvsyst"])
@pytest.mark.parametrize("share", [0.975, 0.995])
def test_weak_light_data_are_met(law, share):
    result = pvcore.datasheet("KC200GT", weak_light={200: share}, law=law)
    assert 5 * through_pvlib(result, 200.0)["p_mp"] / (26.3 * 7.61) == pytest.approx(share, abs=1e-5)
    assert result.achieved["beta_voc"] == pytest.approx(-0.123)
    assert "weak-light-missed" in codes(pvcore.datasheet("KC200GT", weak_light={200: 0.5}, law=law))


def test_pvlibs_record_in_every_form(cec_list):
    row = cec_list.iloc[:, 3]
    expected = pvcore.datasheet(row).to_pvlib()
    names = "I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "N_s", "alpha_sc", "beta_oc", "gamma_r"
    for result in (
        pvcore.datasheet(dict(row)),
        pvcore.datasheet(**row),
        pvcore.datasheet(**attrs.asdict(pvcore.read_datasheets(row)[0])),
        pvcore.datasheet(**row[list(names)]),
        pvcore.datasheet(row.to_frame()),
        pvcore.datasheet(cec_list.T)[3],
    ):
        assert result.to_pvlib() == pytest.approx(expected)
    assert pvsystem.singlediode(**pvcore.datasheet(row).to_dict()["pvlib"])["v_oc"] == pytest.approx(
        row.V_oc_ref
    )
    for keywords, message in (({"i_sc": 9.0}, "Two keywords"), ({"betta": -0.1}, "Unknown keyword")):
        with pytest.raises(pvcore.UsageError, match=message):
            pvcore.datasheet(**VALUES, **keywords)


def test_the_json_and_the_table_name_the_law_and_the_codes(cli):
    (entry,) = json.loads(cli("datasheet", "SW255", "--law", "cec", "--json", "-o", "m.csv").stdout)["fits"]
    assert (entry["law"], entry["diagnostics"][0]["code"]) == ("cec", "unusual-coefficient")
    table = pd.read_csv("m.csv")
    assert table.codes[0].split() == [each["code"] for each in entry["diagnostics"]]
    assert table.a_ref[0] == pytest.approx(entry["calcparams_cec"]["a_ref"])
