"""Measured key points, and sweeps that stop short, against known truth."""

import numpy as np
import pytest
from pvlib.ivtools.utils import astm_e1036
from pvlib.pvsystem import singlediode
from scipy.optimize import brentq

import pvcore
from pvcore.toolkit.physics import thermal_voltage

EXTRAPOLATED = {"isc-extrapolated", "voc-extrapolated"}


def device(rng, start=0.0, stop=1.0):
    """A sweep of one or two diodes between these shares of Voc, with its true Isc and Voc."""
    cells, light = int(rng.choice([1, 36, 60, 72])), rng.uniform(0.5, 10)
    v_oc, vt = cells * rng.uniform(0.55, 0.72), thermal_voltage(cells, 25)
    series, shunt = v_oc / light * rng.uniform(0.01, 0.12), v_oc / light * 10 ** rng.uniform(1.3, 3.5)
    share, first = rng.choice([0, rng.uniform(0.1, 0.7)]), rng.uniform(1, 1.5)

    def current(junction):
        flows = [np.expm1(junction / (n * vt)) / np.expm1(v_oc / (n * vt)) for n in (first, 2.2)]
        return light - (light - v_oc / shunt) * ((1 - share) * flows[0] + share * flows[1]) - junction / shunt

    grid = np.linspace(0, 1.02 * v_oc, 2000)
    wanted = np.linspace(start * v_oc, stop * v_oc, rng.choice([30, 60, 150]))
    junction = np.interp(wanted, grid - series * current(grid), grid)
    noise = light * rng.choice([3e-4, 1e-3, 3e-3]) * rng.standard_normal(wanted.size)
    curve = pvcore.Curve(
        junction - series * current(junction), current(junction) + noise, cells=cells, temperature=25
    )
    return curve, current(brentq(lambda each: each - series * current(each), 0, v_oc)), v_oc


def codes(result):
    return {each.code for each in result.diagnostics}


@pytest.fixture(scope="module")
def partial():
    rng = np.random.default_rng(0)
    ends = [(rng.uniform(0, 0.9), 1) if rng.random() < 0.5 else (0, rng.uniform(0.6, 1)) for _ in range(800)]
    ends += [(rng.uniform(0, 0.6), rng.uniform(0.8, 1)) for _ in range(200)]
    curves, *truths = zip(*(device(rng, *each) for each in ends))
    return list(zip(pvcore.fit_all(curves), *truths))


def test_no_partial_sweep_is_ok_with_a_wrong_isc_or_voc(partial):
    passed = [(fit, i_sc, v_oc) for fit, i_sc, v_oc in partial if fit.status == "ok"]
    assert len(passed) > 80
    for fit, i_sc, v_oc in passed:
        assert [fit.key_points["i_sc"], fit.key_points["v_oc"]] == pytest.approx([i_sc, v_oc], rel=0.02)


def test_a_measured_key_point_is_right_or_absent(partial):
    for name, column in (("i_sc", 1), ("v_oc", 2)):
        errors = np.array(
            [row[0].measured[name] / row[column] - 1 for row in partial if row[0].status != "failed"]
        )
        assert 0.3 < np.isfinite(errors).mean() < 0.8
        assert np.nanmax(np.abs(errors)) < 0.02


def test_a_full_sweep_draws_no_such_warning():
    rng = np.random.default_rng(1)
    fits = pvcore.fit_all(
        [device(rng, rng.uniform(0, 0.03), rng.uniform(0.985, 1.01))[0] for _ in range(500)]
    )
    assert not any(codes(fit) & EXTRAPOLATED for fit in fits)


def test_tables_mark_what_lies_beyond_the_sweep():
    curve = pvcore.read_curves("pwp201")[0]
    short = pvcore.fit(curve, voltage_range=(None, 14))
    assert "voc-extrapolated" in codes(short)
    assert "v_oc" in short.to_row()["extrapolated"].split()
    assert np.isnan(short.to_row()["measured_v_oc"])


def test_noisy_key_points_agree_with_pvlibs_astm_e1036(simulated):
    rng = np.random.default_rng(2)
    for _ in range(30):
        curve, _ = simulated(rng, noise=3e-3)
        ours, theirs = pvcore.fit(curve).measured, astm_e1036(curve.voltage, curve.current)
        assert ours["p_mp"] == pytest.approx(theirs["pmp"], rel=1e-6)
        assert ours["v_oc"] == pytest.approx(theirs["voc"], rel=2e-3)
        assert ours["i_sc"] == pytest.approx(theirs["isc"], rel=8e-3)


@pytest.mark.parametrize("series", [0.0, 0.3])
def test_exact_points_give_pvlibs_seven_key_points(simulated, series):
    result = pvcore.fit(simulated(points=200, resistance_series=series, ideality=1.0)[0])
    truth = singlediode(**result.to_pvlib())
    assert result.measured["p_mp"] == pytest.approx(truth["p_mp"], rel=1e-3)
    for name in ("i_x", "i_xx"):
        assert result.sandia_points[name] == pytest.approx(truth[name], rel=1e-6)
        assert result.sandia_points[f"measured_{name}"] == pytest.approx(truth[name], rel=5e-3)
