"""Real instruments' files against the readings that their headers or their publishers give."""

import numpy as np
import pytest

import pvcore


def key_points(curve):
    order = np.argsort(curve.voltage)
    voltage, current = curve.voltage[order], curve.current[order]
    beyond = np.flatnonzero((current <= 0) & (voltage > 0))
    v_oc = (
        np.interp(0, current[[beyond[0], beyond[0] - 1]], voltage[[beyond[0], beyond[0] - 1]])
        if len(beyond)
        else None
    )
    return np.interp(0, voltage, current), v_oc, (voltage * current).max()


@pytest.mark.parametrize(
    ("file", "options", "count", "index", "expected"),
    [
        ("clipped-at-compliance.txt", {}, 1, 0, (3.795e-3, 1.078, 2.782e-3)),
        ("six-sweeps-wide.txt", {}, 6, 0, (21.99e-3 * 0.16, 1.213, 21.32e-3 * 0.16)),
        ("hysteresis-with-average.csv", {}, 2, 0, (20.12e-3 * 0.0784, 1.021, None)),
        ("potentiostat-utf16.csv", {}, 2, 0, (4.461e-3, 1.062, 2.978e-3)),
        ("current-first-no-header.csv", {"columns": "2,1"}, 1, 0, (4.502, 20.05, 66.27)),
        ("outdoor-day-in-rows.csv", {}, 360, 359, (6.64, None, 171.3)),
        ("reverse-sweeps-stored-backwards.txt", {}, 12, 1, (17.8e-3 * 0.15, 1.135, 12.43e-3 * 0.15)),
        ("multijunction-dark-and-light.csv", {}, 2, 1, (12.11e-3, 3.449, None)),
    ],
)
def test_readings(shared_data, file, options, count, index, expected):
    curves = pvcore.read_curves(shared_data / "instruments" / file, **options)
    assert len(curves) == count
    assert not curves[index].warnings
    for found, wanted in zip(key_points(curves[index]), expected):
        assert wanted is None or found == pytest.approx(wanted, rel=2e-3)


def test_what_is_said(shared_data):
    folder = shared_data / "instruments"
    assert "13 points clipped" in " ".join(pvcore.read_curves(folder / "clipped-at-compliance.txt")[0].notes)
    for curve in pvcore.read_curves(folder / "multijunction-dark-and-light.csv"):
        assert all(words in " ".join(curve.notes) for words in ("mA/cm²", "clipped"))
    with pytest.raises(pvcore.InputError, match="--columns"):
        pvcore.read_curves(folder / "current-first-no-header.csv")


def test_noise_and_night_are_no_good_fits(shared_data):
    fits = pvcore.fit_all(shared_data / "instruments" / "no-photocurrent.csv")
    assert len(fits) == 4
    assert all(fit.status != "ok" for fit in fits)
    day = pvcore.fit_all(shared_data / "instruments" / "outdoor-day-in-rows.csv")
    assert all(fit.status == "failed" and fit.messages for fit in day[:5])
    assert day[-1].status != "failed"


@pytest.mark.parametrize(
    "file", ["outdoor-500-curves.csv", "known-truth/case1.csv", "known-truth/case3b.csv"]
)
def test_long_tables_keep_every_point(shared_data, file):
    curves, table = (
        pvcore.read_curves(shared_data / file),
        np.loadtxt(shared_data / file, delimiter=",", skiprows=1),
    )
    assert [float(curve.name) for curve in curves] == np.unique(table[:, 0]).tolist()
    np.testing.assert_array_equal(np.concatenate([curve.voltage for curve in curves]), table[:, -2])
    np.testing.assert_array_equal(np.concatenate([curve.current for curve in curves]), table[:, -1])
    assert not any(curve.notes or curve.warnings for curve in curves)
