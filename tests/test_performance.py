"""The laboratory's figures: Jsc, fill factor, efficiency, resistances of an area, and hysteresis."""

import json
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from pvlib.pvsystem import singlediode

import pvcore
from pvcore.toolkit.physics import thermal_voltage

CELL = {"photocurrent": 3.5e-3, "saturation_current": 1e-15, "ideality": 1.5, "resistance_shunt": 2e4}
AREA = 0.16


@pytest.fixture
def sweep(simulated):
    """Makes a small cell's curve, and gives it with pvlib's key points."""

    def sweep(ohms=20.0, **fields):
        curve, _ = simulated(cells=1, points=120, resistance_series=ohms, **CELL)
        expected = singlediode(3.5e-3, 1e-15, ohms, 2e4, 1.5 * thermal_voltage(1, 25))
        return evolve(curve, **{"area": AREA, "irradiance": 800} | fields), expected

    return sweep


def test_the_figures_follow_their_definitions(sweep):
    curve, true = sweep()
    assert pvcore.fit(curve).performance == pytest.approx(
        {
            "j_sc": 1e3 * true["i_sc"] / AREA,
            "fill_factor": true["p_mp"] / (true["i_sc"] * true["v_oc"]),
            "efficiency": true["p_mp"] / (800 * AREA * 1e-4),
            "specific_resistance_series": 20 * AREA,
            "specific_resistance_shunt": 2e4 * AREA,
        },
        rel=3e-3,
    )


def test_what_is_unknown_is_left_out(sweep):
    assert list(pvcore.fit(sweep(area=None)[0]).performance) == ["fill_factor"]
    for irradiance in (None, 0, -2):
        assert "efficiency" not in pvcore.fit(sweep(irradiance=irradiance)[0]).performance
    curve = sweep()[0]
    dark = evolve(curve, current=curve.current - curve.current[0])
    assert set(pvcore.fit(dark).performance) == {"specific_resistance_series", "specific_resistance_shunt"}


@pytest.mark.parametrize("model", ["sdm", "auto", ["ddm", "sdm"]], ids=str)
def test_both_sweeps_of_a_pair_get_its_hysteresis_index(model, sweep):
    made = [
        sweep(ohms, labels={"pair": pair, "direction": direction})
        for ohms, pair, direction in [(20, "a", "reverse"), (30, "b", "forward"), (60, "a", "forward")]
    ]
    fits = pvcore.fit_table([curve for curve, _ in made], model=model)
    index = 1 - made[2][1]["p_mp"] / made[0][1]["p_mp"]
    expected = pytest.approx([index, np.nan, index], abs=4e-3, nan_ok=True)
    assert [result.performance.get("hysteresis_index", np.nan) for result in fits] == expected
    assert list(fits.columns()["hysteresis_index"]) == expected


def test_a_pair_keeps_its_index_when_its_sweeps_get_different_models(sweep):
    reverse = sweep(labels={"pair": "a", "direction": "reverse"})[0]
    kinked = reverse.current * (1 - 0.5 / (1 + np.exp((0.7 - reverse.voltage) / 0.05)))
    forward = evolve(reverse, current=kinked, labels={"pair": "a", "direction": "forward"})
    fits = pvcore.fit_all([reverse, forward], model="auto")
    assert fits[0].model != fits[1].model
    index = 1 - fits[1].measured["p_mp"] / fits[0].measured["p_mp"]
    assert [result.performance.get("hysteresis_index") for result in fits] == pytest.approx([index, index])


def test_the_terminal_uses_the_units_of_a_small_cell(sweep, cli):
    curve = sweep()[0]
    np.savetxt(
        "cell.csv", np.column_stack([curve.voltage, curve.current]), delimiter=",", header="V (V),I (A)"
    )
    lines = [
        line.split()
        for line in cli("fit", "cell.csv", "--area", AREA, "--irradiance", 800).stdout.splitlines()
    ]
    units = {line[0]: line[-1] for line in lines if line}
    assert [units[name] for name in ("i_sc", "p_mp", "Jsc", "Efficiency", "Rs")] == [
        "mA",
        "mW",
        "mA/cm²",
        "%",
        "Ω·cm²",
    ]


def test_fit_inspect_and_batch_agree():
    file = Path(__file__).parents[1] / "docs/examples/source-meter.txt"
    table = pvcore.batch(file)
    for row, (result, reading) in enumerate(zip(pvcore.fit_all(file), pvcore.inspect(file), strict=True)):
        for name in ("j_sc", "fill_factor", "efficiency", "hysteresis_index"):
            assert [reading.performance[name], table[name][row]] == pytest.approx(
                [result.performance[name]] * 2
            )


@pytest.mark.parametrize(
    ("file", "j_sc", "fill_factors", "efficiency"),
    [
        (
            "six-sweeps-wide.txt",
            [21.990, 21.944, 21.920, 21.907, 22.156, 22.112],
            [0.7995, 0.7865, 0.7980, 0.7869, 0.8030, 0.7955],
            21.3,
        ),
        ("hysteresis-with-average.csv", [20.123, 19.805], [0.6798, 0.6168], 14.0),
    ],
)
def test_real_files_give_the_figures_in_their_headers(file, j_sc, fill_factors, efficiency, cli, shared_data):
    done = cli("fit", shared_data / "instruments" / file, "--irradiance", 1000, "--json")
    found = [entry["performance"] for entry in json.loads(done.stdout)["fits"]]
    assert [each["j_sc"] for each in found] == pytest.approx(j_sc, rel=0.01)
    assert [each["fill_factor"] for each in found] == pytest.approx(fill_factors, rel=0.01)
    assert round(100 * found[0]["efficiency"], 1) == efficiency
    assert all(each["hysteresis_index"] > 0 for each in found)
