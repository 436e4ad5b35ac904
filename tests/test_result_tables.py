"""Many curves as columns give what each would give alone."""

import json
import math

import numpy as np
import pytest
from attrs import evolve

import pvcore
from pvcore import CurveTable


@pytest.fixture
def mixed(simulated):
    """Sound curves, and some with each fault that a check looks for."""
    rng, curves = np.random.default_rng(3), []
    for noise in (2e-4, 5e-3):
        curve = simulated(rng, noise=noise, points=60)[0]
        voltage, current = curve.voltage, curve.current
        faults = {
            "sound": {"labels": {"serial": "A1", "model": "M"}, "area": 16000, "irradiance": 900},
            "no conditions": {"cells": None, "temperature": None},
            "one cell": {"cells": 1},
            "too many cells": {"cells": 120},
            "kelvin": {"temperature": 298},
            "load sign": {"current": -current},
            "shuffled": dict(zip(("voltage", "current"), rng.permutation([voltage, current], axis=1))),
            "stepped": {"current": np.minimum(current, np.where(voltage > 15, 5, 9))},
            "cloud": {"current": current * np.where(abs(voltage - 15) < 4, 0.8, 1)},
            "spike": {"current": current + 30 * (voltage == voltage[20])},
            "ragged": {"voltage": [*voltage, 39, 40, 41, 42], "current": [*current, -2, -3, -1, -0.5]},
            "breakdown": {
                "voltage": [-40, -36, -30, -20, -10, *voltage],
                "current": [12, 10, 8.5, 8.1, 8, *current],
            },
            "stops short": {"voltage": voltage[:48], "current": current[:48]},
            "starts late": {"voltage": voltage[30:], "current": current[30:]},
            "wavy": {"current": current + 0.05 * np.sin(voltage / 2)},
            "noisy end": {"current": current + 0.1 * (voltage > 27) * rng.standard_normal(60)},
            "dark": {"current": -1e-8 * np.expm1(voltage / 2) - voltage / 1e5},
            "flat": {"current": 0 * current + 1},
            "three points": {"voltage": voltage[::25], "current": current[::25]},
            "empty": {"voltage": [], "current": []},
            "with a note": {"notes": ["From the roof."], "warnings": ["It rained."]},
        }
        curves += [evolve(curve, name=f"{name} {noise}", **changes) for name, changes in faults.items()]
        for changes in ({"resistance_shunt": 1e7}, {"resistance_series": 0.0}, {"resistance_series": 12.0}):
            curves.append(simulated(rng, noise=noise, points=60, **changes)[0])
    return curves


def same(first, second):
    if first in (None, "") or first != first:
        return second in (None, "") or second != second
    return first == second


OPTIONS = [
    {},
    {"model": "ddm"},
    {"model": "auto"},
    {"bootstrap": 20},
    {"evaluations": 8},
    {"optimizer": "gwo", "evaluations": 300},
    {"bound": {"ideality": (1.3, 2)}, "voltage_range": (1, None), "lead_resistance": 0.01},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_a_curve_gets_the_same_result_alone_and_among_many(options, mixed):
    together = pvcore.fit_table(mixed, **options)
    alone = [pvcore.fit_table(curve, **options)[0] for curve in mixed]
    assert [(each.name, each.messages) for each in together] == [(each.name, each.messages) for each in alone]
    assert [json.dumps(each.to_dict()) for each in together] == [json.dumps(each.to_dict()) for each in alone]
    assert len({each.code for result in together for each in result.diagnostics}) > 12


def test_the_bootstraps_intervals_reach_the_checks_of_many_curves():
    (module,), rng = pvcore.read_curves("pwp201"), np.random.default_rng(0)
    noise = 0.004 * (1 + 3 * (module.voltage < 6))
    curves = [evolve(module, current=module.current + rng.normal(0, noise)) for _ in range(60)]
    alone = [pvcore.fit_table(curve, bootstrap=30)[0].messages for curve in curves]
    assert [result.messages for result in pvcore.fit_table(curves, bootstrap=30)] == alone


@pytest.mark.parametrize("options", OPTIONS[:4], ids=str)
def test_the_columns_hold_each_row(options, mixed):
    fits = pvcore.fit_table(mixed, **options)
    columns = fits.columns()
    for number, result in enumerate(fits):
        row = result.to_row()
        assert row.keys() <= columns.keys()
        wrong = [name for name, column in columns.items() if not same(column[number], row.get(name))]
        assert wrong == [], result.name
    assert list(columns)[-2:] == ["serial", "label_model"]


def test_the_columns_follow_from_the_options_alone(mixed):
    sound, failed, none = (pvcore.fit_table(some, model="auto") for some in (mixed[5:6], mixed[17:18], []))
    assert (sound[0].status, failed[0].status, len(none)) == ("ok", "failed", 0)
    assert list(sound.columns()) == list(failed.columns()) == list(none.columns())


def test_every_message_of_a_fit_has_a_code(mixed):
    for result in pvcore.fit_table([curve for curve in mixed if not curve.notes], model="auto"):
        assert "unclassified" not in [each.code for each in result.diagnostics], result.messages


def test_a_table_made_of_arrays_fits_as_its_curves_do(simulated):
    curves = [simulated(points=points, photocurrent=light)[0] for points, light in ((20, 2.0), (35, 8.0))]
    voltage, current = (
        np.concatenate([getattr(each, name) for each in curves]) for name in ("voltage", "current")
    )
    untouched = (-current).copy()
    table = CurveTable(
        voltage,
        untouched,
        [0, 20, 55],
        conditions=[60, math.nan, 25, 800, math.nan],
        labels={"site": ["roof", None]},
    )
    assert [(each.name, each.cells, each.strings, each.labels) for each in table] == [
        ("1", 60, None, {"site": "roof"}),
        ("2", 60, None, {}),
    ]
    fits = pvcore.fit_table(table)
    assert list(fits.parameters["photocurrent"]) == pytest.approx([2, 8])
    assert [each.points for each in fits[::-1]] == [35, 20]
    assert list(untouched) == list(-current)


def test_slices_keep_each_curve_whole(mixed):
    table = CurveTable.of(mixed)
    for index in (slice(None, None, -3), slice(0, 0), np.array([20, 0, 19])):
        expected = mixed[index] if isinstance(index, slice) else [mixed[row] for row in index]
        assert [(repr(each), list(each.current)) for each in table[index]] == [
            (repr(each), list(each.current)) for each in expected
        ]


@pytest.mark.parametrize(
    ("changes", "lesson"),
    [
        ({"offsets": [0, 2, 5]}, "offsets must run from 0"),
        ({"offsets": []}, "offsets must run from 0"),
        ({"offsets": [0, 5, 4]}, "must not fall"),
        ({"names": ["one"]}, "an entry for each curve"),
        ({"current": [1, 1, math.nan, 1]}, "2: the current of point 1 is nan"),
        ({"conditions": [1.5, 1, 25, 1000, 1]}, "cells must be a whole number"),
        ({"conditions": [60, 25]}, "conditions"),
    ],
    ids=str,
)
def test_a_table_that_does_not_add_up_is_refused(changes, lesson):
    with pytest.raises(pvcore.InputError, match=lesson):
        CurveTable(**{"voltage": [0, 1, 0, 1], "current": [1, 0, 1, 0], "offsets": [0, 2, 4]} | changes)
