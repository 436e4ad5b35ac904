"""Laws as plugins, paired conditions, and the way to pvlib's ModelChain."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib import pvsystem

import pvcore

EXAMPLES = Path(__file__).parents[4] / "docs" / "examples"
KEYS = "i_sc", "v_oc", "i_mp", "v_mp", "p_mp"


def codes(result):
    return [each.code for each in result.diagnostics]


@pytest.fixture
def year():
    rng, hours = np.random.default_rng(0), pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
    light = np.maximum(np.sin(np.pi * (hours.hour - 6.01) / 12), 0) * rng.uniform(5, 1200, 8760)
    return pd.DataFrame({"effective_irradiance": light, "temp_cell": rng.uniform(-25, 75, 8760)}, hours)


@pytest.mark.parametrize("law", ["desoto", "cec", "pvsyst"])
def test_a_year_of_hours_agrees_with_pvlib(year, law):
    model = pvcore.datasheet("KC200GT", gamma="-0.48%/K", law=law)
    table = pvcore.simulate(
        model, irradiance=year.effective_irradiance, temperature=year.temp_cell, paired=True
    ).to_dataframe()
    lit = year[year.effective_irradiance > 0]
    expected = pvsystem.singlediode(
        *getattr(pvsystem, f"calcparams_{law}")(**lit, **model.to_pvlib()), method="newton"
    )
    np.testing.assert_allclose(table.loc[lit.index, list(KEYS)], expected[list(KEYS)], rtol=1e-6)
    assert not table.drop(lit.index)[list(KEYS)].to_numpy().any()
    assert table.equals(pvcore.simulate(model, conditions=year).to_dataframe())


def test_a_file_of_hours_keeps_its_times_nights_and_gaps(cli):
    cli("datasheet", "KC200GT", "-o", "m.json")
    Path("hours.csv").write_text(
        "time;POA;T_amb\n;kW/m²;°C\n06:00;-0,002;10\n07:00;;11\n08:00;0,8;20\nTotal;1;41\n"
    )
    run = cli(
        "simulate",
        "m.json",
        "--conditions",
        "hours.csv",
        "--noct",
        45,
        "--json",
        "-o",
        "out.csv",
        "-o",
        "o.html",
    )
    table, document = pd.read_csv("out.csv"), json.loads(run.stdout)
    assert (
        table.time.tolist()
        == [each["label"] for each in document["predictions"]]
        == ["06:00", "07:00", "08:00"]
    )
    noon = pvcore.simulate("m.json", irradiance=800, temperature=45).predictions[0].key_points["p_mp"]
    np.testing.assert_allclose(table.p_mp, [0, np.nan, noon])
    assert [each["code"] for each in document["diagnostics"]] == ["missing-conditions", "negative-irradiance"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"irradiance": [1, 2, 3], "temperature": [1, 2], "paired": True}, "equal length"),
        (
            {"irradiance": pd.Series([5, 6]), "temperature": pd.Series([5, 6], [1, 0]), "paired": True},
            "Align",
        ),
        ({"conditions": {"G": [500, -9999], "T": [20, 20]}}, "condition 2 is -9999"),
        ({"conditions": {"ghi": [500], "temp_air": [20]}}, "no headings"),
        ({"conditions": {"G": [500, "dark"], "T": [20, 20]}}, "'dark' is not a number"),
        ({"irradiance": np.ones(8760), "temperature": np.ones(8760)}, "paired="),
        ({"conditions": {"G": [500, 600], "T": [np.inf, 20]}}, "'inf' is not a number"),
        ({"law": "naeijian", "gamma": -0.4}, "no use for gamma"),
    ],
)
def test_a_refusal_names_the_cure(options, message):
    with pytest.raises(pvcore.PvcoreError, match=message):
        pvcore.simulate(pvcore.datasheet("KC200GT"), **options)


@pytest.mark.parametrize("model", ["sdm", "ddm"])
def test_a_curve_fit_under_pvsyst_keeps_its_curve_and_meets_the_coefficient(model):
    fit = pvcore.fit("pwp201", model=model)
    columns = pvcore.simulate(fit, temperature=[44.9, 45, 45.1], beta="-60mV/K", law="pvsyst").columns
    assert [columns[key][1] for key in KEYS] == pytest.approx([fit.key_points[key] for key in KEYS], rel=1e-8)
    assert (columns["v_oc"][2] - columns["v_oc"][0]) / 0.2 == pytest.approx(-0.06, rel=1e-4)


def test_an_implausible_band_gap_or_a_missed_coefficient_draws_a_warning():
    fit, given = pvcore.fit("pwp201"), {"alpha": "0.06%/K", "beta": "-0.35%/K"}
    assert "implausible-band-gap" in codes(pvcore.simulate(fit, **given))
    assert pvcore.simulate(fit, **given, law="pvsyst").status == "ok"
    assert "cold-voc" in codes(pvcore.simulate(fit, **given, law="cec"))


def test_a_stored_entry_or_simulation_may_be_given_as_a_dict():
    first = pvcore.simulate(pvcore.datasheet("SM55", law="pvsyst"), irradiance=300, temperature=50)
    least = {"law": "pvsyst", "calcparams_pvsyst": first.to_pvlib(), "conditions": {"cells": 36}}
    for entry in (least, first.to_dict()):
        assert pvcore.simulate(entry, irradiance=300, temperature=50).columns["p_mp"] == first.columns["p_mp"]
    assert "law-changed" in codes(pvcore.simulate(least, law="desoto"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: pvcore.simulate(pvcore.fit("pwp201", irradiance=800), alpha="0.06%/K", beta="-0.35%/K"),
        lambda: pvcore.simulate(pvcore.fit("pwp201", irradiance=800), beta="-0.35%/K", law="pvsyst"),
        lambda: pvcore.datasheet("KC200GT", gamma="-0.48%/K", law="cec"),
        lambda: pvcore.calibrate(EXAMPLES / "matrix.csv"),
    ],
)
def test_a_model_chain_gives_the_same_power(year, make):
    model = make()
    weather = year[year.effective_irradiance > 0][:50].rename(columns={"temp_cell": "cell_temperature"})
    system = pvsystem.PVSystem(
        module_parameters=model.to_pvlib(),
        inverter_parameters={"pdc0": 500},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )
    chain = pvlib.modelchain.ModelChain(
        system, pvlib.location.Location(40, 0), aoi_model="no_loss", spectral_model="no_loss"
    )
    chain.run_model_from_effective_irradiance(weather)
    ours = pvcore.simulate(model, conditions=weather)
    np.testing.assert_allclose(chain.results.dc.p_mp, ours.columns["p_mp"], rtol=1e-7)
