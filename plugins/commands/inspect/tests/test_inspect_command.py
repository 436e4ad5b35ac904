import csv
import json

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.reading import Source

V = np.linspace(0.1, 0.59, 50)
AMPERES = 0.5 - 1e-9 * np.expm1(V / 0.03)
FILE = (
    "Area (cm2);20\ncurve;U (mV);J (mA/cm2);P\n"
    + "".join(f"lit;{1e3 * volts};{-50 * amperes};1\n" for volts, amperes in zip(V, AMPERES))
    + "night;;;\n"
)


def test_terminal(cli):
    result = cli("inspect", "-", stdin=FILE)
    assert result.exit_code == 0
    for text in (
        "2 curves",
        "semicolons",
        "column 2 'U (mV)'",
        "mV, mA/cm²",
        "0.5*",
        "Warning on #2",
        "--sign",
    ):
        assert text in result.stdout


def test_json_and_files(cli, tmp_path):
    (tmp_path / "iv.txt").write_text(FILE)
    lit, night = json.loads(cli("inspect", "iv.txt", "--json", "-o", "t.csv", "--temperature", 30).stdout)[
        "curves"
    ]
    assert lit["measured"]["i_sc"] == pytest.approx(0.5, rel=1e-4)
    assert lit["measured"]["v_oc"] == pytest.approx(0.03 * np.log(0.5e9), rel=0.01)
    assert lit["extrapolated"] == ["i_sc", "v_oc"]
    assert (lit["points"], lit["conditions"]["area"], lit["conditions"]["temperature"]) == (50, 20, 30)
    assert (night["points"], night["measured"]["p_mp"], night["voltage_range"]) == (0, None, None)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(rows[0]["p_mp"]), rows[1]["p_mp"]] == [lit["measured"]["p_mp"], ""]


def test_the_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "iv.csv").write_text(FILE)
    assert cli("inspect", "iv.csv", "-o", "iv.csv").exit_code == 2
    assert (tmp_path / "iv.csv").read_text() == FILE


def test_python():
    (reading,) = pvcore.inspect(Source("iv", FILE.encode()), curve="lit")
    assert reading.measured["p_mp"] == pytest.approx((V * AMPERES).max(), rel=3e-3)
    assert reading.curve.origin["place"] == "lines 3 to 53"


def test_many_files_and_one_that_is_refused(cli, tmp_path):
    for name, text in {"a.txt": FILE, "bad.txt": "no numbers\n", "b.txt": FILE}.items():
        (tmp_path / name).write_text(text)
    result = cli("inspect", "a.txt", "bad.txt", "b.txt", "-o", "all.json")
    assert result.exit_code == 1
    assert all(f"{name}: 2 curves" in result.stdout for name in ("a.txt", "b.txt"))
    assert "bad.txt: no row has two numbers" in result.stderr
    document = json.loads((tmp_path / "all.json").read_text(encoding="utf-8"))
    assert [curve["file"] for curve in document["curves"]] == ["a.txt", "a.txt", "b.txt", "b.txt"]
    assert [(entry["file"], entry["code"]) for entry in document["refused"]] == [("bad.txt", "no-curve")]
    assert len(pvcore.inspect([tmp_path / "a.txt", tmp_path / "b.txt"]).to_dataframe()) == 4


def test_where_each_condition_came_from(cli):
    lines = [
        " ".join(line.split()) for line in cli("inspect", "-", "--cells", 1, stdin=FILE).stdout.splitlines()
    ]
    wanted = {"area from line 1 'Area (cm2)'", "cells from --cells", "not stated temperature, irradiance"}
    assert wanted <= set(lines)
    assert not [line for line in lines if "factor " in line and "fill" not in line]


def test_the_laboratorys_figures():
    voltage = np.linspace(0, 0.61, 200)
    current = 0.5 - 1e-9 * np.expm1(voltage / 0.03)
    rows = "".join(f"{volts},{0.9 * amperes},{amperes}\n" for volts, amperes in zip(voltage, current))
    text = f"Area (cm2),20\nIrradiance,800\nV,I fwd,I rev\n{rows}"
    forward, reverse = pvcore.inspect(Source("iv", text.encode()))
    power = (voltage * current).max()
    wanted = {"j_sc": 25, "fill_factor": power / (0.5 * 0.03 * np.log(0.5e9)), "efficiency": power / 1.6}
    assert reverse.performance == pytest.approx(wanted | {"hysteresis_index": 0.1}, rel=5e-3)
    assert forward.performance["hysteresis_index"] == reverse.performance["hysteresis_index"]
