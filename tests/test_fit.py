"""``pvcore.fit``, its options and its results."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvcore
from pvcore.io.output import strict_json

RTC = pvcore.read_curves("rtc-france")[0]


def test_recovers_known_parameters(simulated):
    curve, truth = simulated()
    result = pvcore.fit(curve)
    assert (result.status, result.messages) == ("ok", ())
    assert result.parameters == pytest.approx(truth, rel=1e-8)


def test_order_sign_and_container_do_not_matter():
    order = np.random.default_rng(0).permutation(26)
    expected = pvcore.fit(RTC).parameters
    for voltage, current in [
        (RTC.voltage[order], RTC.current[order]),
        (RTC.voltage[::-1], -RTC.current[::-1]),
        (pd.Series(RTC.voltage, index=order), list(RTC.current)),
    ]:
        result = pvcore.fit(pvcore.Curve(voltage, current), cells=1, temperature=33)
        assert result.parameters == expected
        assert result.checksum == pvcore.fit(RTC).checksum


def test_unknown_conditions_change_only_the_ideality_and_are_named():
    known = pvcore.fit("pwp201")
    unknown = pvcore.fit(pvcore.Curve(known.curve.voltage, known.curve.current))
    assert unknown.to_pvlib() == pytest.approx(known.to_pvlib(), rel=1e-6)
    assert unknown.assumed == ("cells", "temperature")
    assert "--cells" in unknown.messages[0]


@pytest.mark.parametrize("optimizer", ["least-squares", "gwo"])
@pytest.mark.parametrize("box", ["auto", "literature"])
def test_any_parameter_can_be_fixed_or_bounded(optimizer, box):
    for name, best in pvcore.fit(RTC).parameters.items():
        options = {"optimizer": optimizer, "box": box, "evaluations": 600}
        fixed = pvcore.fit(RTC, fix={name: 1.01 * best}, **options)
        assert fixed.parameters[name] == 1.01 * best
        assert name not in fixed.standard_errors
        bounded = pvcore.fit(RTC, bound={name: (1.01 * best, 1.1 * best)}, **options)
        assert 1.01 * best <= bounded.parameters[name] <= 1.1 * best


def test_ideal_resistances_are_valid(simulated):
    curve, truth = simulated(resistance_series=0.0, resistance_shunt=np.inf)
    fixed = pvcore.fit(curve, fix={"resistance_series": 0, "resistance_shunt": np.inf})
    assert fixed.parameters == pytest.approx(truth, rel=1e-8)
    assert pvcore.fit(curve, bound={"resistance_shunt": (10, np.inf)}).value < 1e-10


def test_diodes_are_listed_by_ideality_unless_a_name_was_pinned():
    free = pvcore.fit(RTC, model="tdm", bound={"ideality": (1, 2)}).parameters
    assert 1 <= free["ideality_1"] <= free["ideality_2"] <= free["ideality_3"] <= 2
    pinned = pvcore.fit(RTC, model="ddm", fix={"ideality_1": 2}).parameters
    assert pinned["ideality_1"] == 2 > pinned["ideality_2"]


def test_polish_reports_both_values():
    options = {"optimizer": "gwo", "evaluations": 900, "box": "literature"}
    rough, polished = pvcore.fit(RTC, **options), pvcore.fit(RTC, polish=True, **options)
    assert polished.polish["before"] == rough.value > polished.polish["after"] == polished.value
    assert polished.value == pytest.approx(7.73006269e-4)
    assert polished.evaluations == 900 + polished.polish["evaluations"]


def test_a_bad_curve_among_many_fails_alone():
    flat, empty = pvcore.Curve(range(9), [1] * 9), pvcore.Curve([], [])
    results = pvcore.fit_all([flat, RTC, empty, "pwp201"])
    assert [result.status for result in results] == ["failed", "ok", "failed", "ok"]
    assert results[1].to_dict() == pvcore.fit(RTC).to_dict()
    with pytest.raises(pvcore.InputError, match="failed"):
        results[0].to_pvlib()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"modle": "sdm"}, "Did you mean 'model'"),
        ({"bound": {"ideality": (2, 1)}}, "reversed"),
        ({"bound": {"ideality": 2}}, "two as its bounds"),
        ({"fix": {"photocurrent": np.inf}}, "finite"),
        ({"fix": {"nNsVth": 0.04, "ideality": 1}}, "Keep one"),
        ({"box": {"ideality": (1, 2)}}, "as bound="),
        ({"set": {"noise_floor": 1e-9}}, "add --objective logarithmic"),
        ({"fix": {"resistance_series": -1}}, "least value is 0"),
        ({"fix": {"resistance_shunt": 0}}, "cannot be zero"),
        ({"fix": {"ideality": np.nan}}, "NaN"),
        ({"fix": {"ideality": 1}, "bound": {"ideality": (1, 2)}}, "Keep one"),
        ({"box": "literatur"}, "Did you mean 'literature'"),
        ({"evaluations": 0}, "whole number"),
        ({"iterations": 5}, "--evaluations"),
        ({"seed": -1}, "whole number"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(pvcore.UsageError, match=message):
        pvcore.fit(RTC, **options)


@pytest.mark.parametrize(
    ("voltage", "current", "conditions", "message"),
    [
        ([0, 1], [1], {}, "equal length"),
        ([0, 1], [1, np.nan], {}, "point 2 is nan"),
        ([0, "a"], [1, 0], {}, "must be numbers"),
        ([0, 1], [1, 0], {"cells": 1.5}, "whole number"),
        ([0, 1], [1, 0], {"temperature": -300}, "°C"),
    ],
)
def test_wrong_curves_are_refused(voltage, current, conditions, message):
    with pytest.raises(pvcore.InputError, match=message):
        pvcore.Curve(voltage, current, **conditions)


def test_measured_key_points_are_marked_when_extrapolated(simulated):
    whole, _ = simulated(points=400)
    truth = pvcore.fit(whole).key_points
    assert pvcore.fit(whole).extrapolated == ()
    result = pvcore.fit(pvcore.Curve(whole.voltage[30:-4], whole.current[30:-4]))
    assert result.extrapolated == ("i_sc", "v_oc")
    assert result.measured == pytest.approx(truth, rel=3e-3)
    assert math.isnan(pvcore.fit(pvcore.Curve(whole.voltage[:340], whole.current[:340])).measured["v_oc"])


def test_a_result_file_opens_whole(cli):
    cli("fit", "pwp201", "--model", "ddm", "--fix", "resistance_shunt=inf", "-o", "fit.json")
    fresh = pvcore.fit("pwp201", model="ddm", fix={"resistance_shunt": np.inf})
    assert pvcore.read_results("fit.json") == [fresh]


def test_the_stored_sample_of_version_1_opens_whole():
    path = Path(__file__).parent / "samples" / "result-v1.json"
    stored, results = json.loads(path.read_text(encoding="utf-8"))["fits"], pvcore.read_results(path)
    assert [result.status for result in results] == ["ok", "warning", "failed"]
    for entry, result in zip(stored, results):
        again = json.loads(strict_json(result.to_dict()))
        assert {key: again[key] for key in entry} == entry
    assert results[0].circuit().key_points()["p_mp"] == pytest.approx(0.3106947)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"schema_version": 99, "fits": []}', "Upgrade"), ("[1]", "no fits"), ("V,I", "not JSON")],
)
def test_other_files_are_not_taken_for_results(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(pvcore.InputError, match=message):
        pvcore.read_results(tmp_path / "r.json")
