import json

import numpy as np
import pandas as pd
import pytest

import pvcore
from pvcore.toolkit.reading import Source

V = np.linspace(0, 0.6, 13).round(2).tolist()
AMPERES = (1.5 - 1e-9 * np.expm1(np.array(V) / 0.029)).round(3).tolist()
DIM = [round(value - 0.5, 3) for value in AMPERES]
MILLI = [round(1e3 * value) for value in AMPERES]
CURVE = {"voltage": V, "current": AMPERES}
FRAME = pd.DataFrame(CURVE)


def read(document, **options):
    text = document if isinstance(document, str) else json.dumps(document, indent=1)
    return pvcore.read_curves(Source("iv.json", text.encode()), **options)


def assert_points(curves, *currents):
    assert len(curves) == len(currents)
    for curve, current in zip(curves, currents):
        np.testing.assert_allclose([curve.voltage, curve.current], [V, current])
        assert not curve.warnings


ONE_CURVE = {
    "two lists": CURVE,
    "nested": {"version": 2, "size": [1, 2], "result": {"iv": {"I": AMPERES, "V": V}}},
    "units in the keys": {"U_V": V, "I_mA": MILLI},
    "units in keys of their own": {"voltage": V, "current": MILLI, "current_unit": "mA"},
    "an object of units": {
        "units": {"v": "V", "i": "mA"},
        "points": [{"v": v, "i": i} for v, i in zip(V, MILLI)],
    },
    "units among the metadata": {"meta": {"units": {"current": "mA"}}, "voltage": V, "current": MILLI},
    "a list of units": {"units": ["V", "mA"], "voltage": V, "current": MILLI},
    "units beside the values": {
        "voltage": {"unit": "V", "values": V},
        "current": {"unit": "mA", "values": MILLI},
    },
    "numbers as texts": {"voltages": list(map(str, V)), "currents": list(map(str, AMPERES))},
    "with a power and a clock": {"t": list(range(13)), "power": np.multiply(V, AMPERES).tolist(), **CURVE},
    "a plot's axes": {"x": V, "y": MILLI, "xlabel": "Voltage (V)", "ylabel": "Current (mA)"},
    "a second voltage": {"Voltages": V, "Currents": AMPERES, "diode_voltage": np.add(V, 0.01).tolist()},
    "pairs": list(zip(V, AMPERES)),
    "pairs under their names": {"columns": ["I (mA)", "V"], "rows": list(zip(MILLI, V))},
    "pairs after a header": [["I (mA)", "V"], *zip(MILLI, V)],
    "two bare lists": [V, AMPERES],
    **{
        f"pandas {form}": FRAME.to_json(orient=form)
        for form in ("columns", "records", "split", "index", "table")
    },
    "lines of points": FRAME.to_json(orient="records", lines=True),
    "settings above a table": '{"operator": "A"}\n' + FRAME.to_csv(index=False),
}


@pytest.mark.parametrize("document", ONE_CURVE.values(), ids=ONE_CURVE)
def test_one_curve(document):
    assert_points(read(document), AMPERES)


LIT, SHADED = {"name": "a", **CURVE}, {"name": "b", "voltage": V, "current": DIM}
MANY_CURVES = {
    "a list": [LIT, SHADED],
    "lines": f"{json.dumps(LIT)}\n{json.dumps(SHADED)}\n",
    "by name": {"a": CURVE, "b": {"voltage": V, "current": DIM}},
    "one voltage": {"voltage": V, "curves": [{"id": "a", "current": AMPERES}, {"id": "b", "current": DIM}]},
    "a long table": pd.concat(map(pd.DataFrame, (LIT, SHADED))).to_json(orient="records"),
}


@pytest.mark.parametrize("document", MANY_CURVES.values(), ids=MANY_CURVES)
def test_many_curves(document):
    assert_points(curves := read(document), AMPERES, DIM)
    assert [curve.name for curve in curves] == ["a", "b"]


def test_a_matrix_of_currents():
    assert_points(read({"voltage": V, "current": [AMPERES, DIM]}), AMPERES, DIM)


def test_each_curve_has_its_own_conditions_before_those_of_the_file():
    first, second = read(
        {
            "cells": 2,
            "temperature": 25,
            "serial": "X1",
            "curves": [
                {"ambient": {"temperature": 5}, "conditions": {"irradiance": 900}, **CURVE},
                {"temperature": {"value": 313.15, "unit": "K"}, "area": "3 cm2", **CURVE},
            ],
        }
    )
    assert (first.cells, first.temperature, first.irradiance, first.area) == (2, 25, 900, None)
    assert (second.cells, second.temperature, second.irradiance, second.area) == (2, 40, None, 3)
    assert first.labels == {"serial": "X1"}
    assert not first.notes + second.notes


def test_a_missing_reading_is_counted():
    (curve,) = read({"voltage": V, "current": [*AMPERES[:4], None, *AMPERES[5:]]})
    assert len(curve.voltage) == 12
    assert "point 5" in curve.notes[0]


def test_keys_that_name_nothing_are_chosen_by_the_user():
    document = {"p": DIM, "q": AMPERES, "x": V, "y": V}
    with pytest.raises(pvcore.InputError, match=r"--columns.*'q'"):
        read(document)
    assert_points(read(document, columns="x,q"), AMPERES)


@pytest.mark.parametrize(
    ("document", "code"),
    [
        ({"voltage": V, "current": AMPERES[:-1]}, "unequal-lists"),
        ({"voltage": V, "current": [*AMPERES[:4], "oops", *AMPERES[5:]]}, "not-a-number"),
        (json.dumps(CURVE)[:-20], "damaged-file"),
        ('{"a":' * 5000, "damaged-file"),
        ({"name": "no points"}, "unknown-format"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals(document, code):
    with pytest.raises(pvcore.InputError) as refusal:
        read(document)
    assert refusal.value.message.code == code
