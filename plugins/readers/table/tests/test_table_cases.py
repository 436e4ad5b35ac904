"""Made-up files from outside the project against the devices that they were computed from."""

import numpy as np
import pytest

import pvcore

CELL, MODULE, WARM = (0.13993, 0.06527), (8.993, 268.0), (8.192, 212.3)
THREE_SWEEPS = [(9.073, 243.9), (7.244, 200.8), (5.422, 154.4)]
CASES = {
    "sample-name-as-unit.txt": ([CELL], {"area": [4], "temperature": [25]}),
    "labelled-rows.csv": (THREE_SWEEPS, {}),
    "alternating-rows.csv": (THREE_SWEEPS, {}),
    "uneven-tabs.txt": ([CELL], {}),
    "unused-zero-columns.csv": ([MODULE], {}),
    "side-by-side-conditions.txt": (
        [CELL, (0.07051, 0.02867), (0.02842, 0.009438)],
        {"temperature": [25, 40, 55], "irradiance": [1000, 500, 200]},
    ),
    "irradiance-over-padding.csv": ([MODULE], {"irradiance": [1000]}),
    "of-as-fahrenheit.txt": ([(0.14006, 0.06442)], {"temperature": [26.85]}),
    "sensor-temperature.csv": ([WARM], {"temperature": [52], "irradiance": [900]}),
    "ambient-temperature.csv": ([WARM], {"temperature": [None]}),
    "area-in-sentence.txt": ([CELL], {"area": [4]}),
    "lists-with-semicolons.csv": (THREE_SWEEPS, {}),
    "curve.json": ([MODULE], {"cells": [60], "temperature": [25], "irradiance": [1000]}),
}


@pytest.mark.parametrize("file", CASES)
def test_right_readings(shared_data, file):
    curves, (key_points, conditions) = pvcore.read_curves(shared_data / "cases" / file), CASES[file]
    assert len(curves) == len(key_points)
    for curve, (i_sc, p_mp) in zip(curves, key_points):
        assert np.interp(0, curve.voltage, curve.current) == pytest.approx(i_sc, rel=1e-3)
        assert 0.992 * p_mp < (curve.voltage * curve.current).max() < 1.001 * p_mp
        assert not curve.warnings
    for name, values in conditions.items():
        assert [getattr(curve, name) for curve in curves] == [
            value and pytest.approx(value, rel=1e-3) for value in values
        ]


@pytest.mark.parametrize(
    ("file", "points"),
    [
        ("uneven-tabs.txt", 33),
        ("ragged-tail.csv", 46),
        ("step-hides-units.txt", 46),
        ("voc-behind-sweep.csv", 61),
    ],
)
def test_every_point_is_kept(shared_data, file, points):
    assert len(pvcore.read_curves(shared_data / "cases" / file)[0].voltage) == points


def test_kelvin_is_suggested(shared_data):
    assert (
        "--temperature -123.15"
        in pvcore.read_curves(shared_data / "cases" / "bare-kelvin.csv")[0].warnings[0]
    )


@pytest.mark.parametrize(
    "file",
    [
        "cases/key-points-by-condition.csv",
        "matrices/mpert.csv",
        "matrices/HIT05667.csv",
        "matrices/CdTe75638.txt",
    ],
)
def test_matrices_are_sent_to_calibrate(shared_data, file):
    with pytest.raises(pvcore.InputError, match="Use pvcore calibrate"):
        pvcore.read_curves(shared_data / file)


@pytest.mark.parametrize(
    ("file", "area", "irradiance", "pairs"),
    [("six-sweeps-wide.txt", 0.16, 1000, 3), ("hysteresis-with-average.csv", 0.0784, None, 1)],
)
def test_pairs_of_sweeps(shared_data, file, area, irradiance, pairs):
    curves = pvcore.read_curves(shared_data / "instruments" / file)
    assert {(curve.area, curve.irradiance) for curve in curves} == {(area, irradiance)}
    assert [curve.labels["direction"] for curve in curves] == ["reverse", "forward"] * pairs
    assert len({curve.labels["pair"] for curve in curves}) == pairs
