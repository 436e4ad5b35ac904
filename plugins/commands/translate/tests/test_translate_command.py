import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from pvlib.pvsystem import calcparams_pvsyst, i_from_v, singlediode

import pvcore

test_contract = pvcore.testing.contract_tests("command", "translate")

MODULE = {"alpha_sc": 0.004, "gamma_ref": 1.05, "mu_gamma": -0.0004, "I_L_ref": 9.0, "I_o_ref": 3e-10}
MODULE |= {"R_sh_ref": 400.0, "R_sh_0": 1600.0, "R_s": 0.3, "cells_in_series": 60}


def truth(irradiance=1000, temperature=25, **changes):
    return singlediode(*calcparams_pvsyst(irradiance, temperature, **MODULE | changes))


def measured(irradiance, temperature, labels=(), **changes):
    circuit = calcparams_pvsyst(irradiance, temperature, **MODULE | changes)
    voltage = np.linspace(0, singlediode(*circuit)["v_oc"], 120)
    conditions = {"cells": 60, "irradiance": irradiance, "temperature": temperature}
    return pvcore.Curve(voltage, i_from_v(voltage, *circuit), labels=dict(labels), **conditions)


def codes(result):
    return [message.code for message in result.diagnostics]


MATRIX = [measured(*each) for each in itertools.product((600, 800, 1100), (15, 40, 65))]
BETA = float(truth(1000, 45)["v_oc"] - truth()["v_oc"]) / 20


@pytest.mark.parametrize("procedure", [1, 2, 4])
def test_each_point_moves_as_the_equations_say(procedure):
    curve, alpha, beta, rs, kappa, b1, b2 = measured(700, 50), 0.0005, -0.0033, 0.31, 0.002, 0.045, 0.002
    v, i, i_sc, v_oc, d = curve.voltage, curve.current, curve.current[0], curve.voltage[-1], -25
    if procedure == 1:
        given = {"alpha": 0.004, "beta": -0.13, "kappa": kappa}
        current = i + i_sc * (1000 / 700 - 1) + 0.004 * d
        voltage = v - rs * (current - i) - kappa * current * d - 0.13 * d
    elif procedure == 2:
        given = {"alpha": "0.05%/K", "beta": "-0.33%/K", "kappa": kappa, "b1": b1, "b2": b2}
        f = 1 + b1 * math.log(1000 / 700) + b2 * math.log(1000 / 700) ** 2
        at_stc = v_oc * f / (1 - beta * d * f**2)
        current = i * (1000 / 700) / (1 - alpha * d)
        voltage = (
            v - (rs - kappa * d) * (current - i) - kappa * current * d + at_stc * (beta * d * f + 1 - 1 / f)
        )
    else:
        given = {"alpha": "4mA/K"}
        lit = i + i_sc * (1000 / 700 - 1)
        current, inner = lit + 0.004 * d, v - rs * (lit - i)
        voltage = inner + d * (inner - 60 * 1.232) / 323.15
    result = pvcore.translate(curve, procedure=procedure, rs=rs, **given)
    assert result.curves[0].current == pytest.approx(current, abs=1e-4)
    assert result.curves[0].voltage == pytest.approx(voltage, abs=1e-3)
    assert (result.status, result.curves[0].irradiance, result.curves[0].temperature) == ("ok", 1000, 25)


@pytest.mark.parametrize("target", [(1000, 25), (700, 50)])
@pytest.mark.parametrize(("procedure", "tolerance"), [(1, 0.004), (2, 0.006), (4, 0.015)])
def test_without_any_coefficient_the_curves_land_on_the_true_one(procedure, tolerance, target):
    result = pvcore.translate(MATRIX, procedure=procedure, to_irradiance=target[0], to_temperature=target[1])
    for each, name in itertools.product(result.corrections, ("i_sc", "v_oc", "p_mp")):
        assert each.key_points[name] == pytest.approx(truth(*target)[name], rel=tolerance)
    assert result.status == "ok"


def test_the_coefficients_found_are_the_modules():
    (device,) = pvcore.translate(MATRIX, procedure=1).devices
    assert set(device.origins.values()) == {"found"}
    for name, value in (("alpha_sc", 0.004), ("beta_voc", BETA), ("rs", 0.3)):
        assert device.coefficients[name] == pytest.approx(value, rel=0.1)


def test_what_the_conditions_cannot_fix_is_not_tuned():
    result = pvcore.translate([measured(light, 50) for light in (600, 700, 800, 900, 1000)], procedure=1)
    origins = {"alpha_sc": "assumed", "beta_voc": "assumed", "rs": "found", "kappa": "estimated"}
    assert result.devices[0].origins == origins
    assert (result.status, codes(result)[0]) == ("warning", "voc-coefficient-assumed")
    result = pvcore.translate([measured(1000, heat) for heat in (20, 30, 40, 50, 60)], procedure=1)
    assert [name for name, origin in result.devices[0].origins.items() if origin != "found"] == ["rs"]
    assert codes(result) == []  # Rs hardly counts at one irradiance


def test_a_few_alike_curves_are_not_tuned_to_their_errors():
    curves = [measured(800, 45), evolve(measured(900, 47), irradiance=905), measured(850, 52)]
    result = pvcore.translate(curves, procedure=1, alpha=0.004, beta=BETA)
    assert "found" not in result.devices[0].origins.values()
    assert result.devices[0].mean["p_mp"] == pytest.approx(truth()["p_mp"], rel=0.004)


def test_one_curve_with_a_datasheets_coefficients():
    result = pvcore.translate(measured(600, 60), procedure=1, alpha=0.004, beta=BETA)
    (one,) = result.corrections
    assert one.key_points["p_mp"] == pytest.approx(truth()["p_mp"], rel=0.004)
    assert one.curve.current.min() > 3
    assert one.key_points["v_oc"] == pytest.approx(truth()["v_oc"], rel=0.004)
    assert "v_oc" in one.extrapolated
    assert (codes(result), codes(one)) == (["coefficient-from-shape"], ["corrected-voc-extrapolated"])


def test_the_order_and_the_sign_of_the_points_do_not_matter():
    curve = measured(800, 45)
    turned = evolve(curve, voltage=curve.voltage[::-1], current=-curve.current[::-1])
    first, second = (pvcore.translate(each).corrections[0].key_points for each in (curve, turned))
    assert second == pytest.approx(first)


def test_a_curve_that_ends_before_its_maximum_gets_no_power():
    (one,) = pvcore.translate(measured(40, 25), procedure=1).corrections
    assert math.isnan(one.key_points["p_mp"])
    assert math.isnan(one.key_points["v_oc"])
    assert {"long-translation", "maximum-not-reached"} <= set(codes(one))


def test_a_wrong_reading_is_named_and_does_not_bend_the_coefficients():
    result = pvcore.translate([*MATRIX, evolve(measured(700, 30), irradiance=800, name="odd")])
    assert [each.name for each in result.corrections if "corrected-power-apart" in codes(each)] == ["odd"]
    undisturbed = pvcore.translate(MATRIX).to_dataframe()["p_mp"]
    assert list(result.to_dataframe()["p_mp"][:-1]) == pytest.approx(list(undisturbed), rel=0.001)


def test_devices_are_not_tuned_into_agreement():
    curves = [measured(1000, 25, {"Serial": "a"}), measured(400, 25, {"Serial": "b"}, R_s=0.4)]
    for by in (None, "serial", "curve"):
        powers = [
            each.key_points["p_mp"] for each in pvcore.translate(curves, procedure=1, by=by).corrections
        ]
        assert powers == pytest.approx([truth()["p_mp"], truth(R_s=0.4)["p_mp"]], rel=0.002)
    assert "tuned-on-few-curves" in codes(pvcore.translate(curves, procedure=1, by="none"))
    mixed = MATRIX + [evolve(each, current=1.1 * each.current) for each in MATRIX]
    assert "corrected-curves-disagree" in codes(pvcore.translate(mixed))


def test_a_bad_curve_fails_alone():
    good = measured(800, 45)
    bad = [evolve(good, irradiance=None), evolve(good, irradiance=-2), evolve(good, current=0 * good.current)]
    result = pvcore.translate([*bad, good])
    assert [each.status for each in result.corrections] == ["failed"] * 3 + ["ok"]
    assert len(result.curves) == 1
    table = result.to_dataframe()
    assert (table["codes"][0], list(table["p_mp"].isna())) == ("conditions-unknown", [True] * 3 + [False])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"procedure": 3}, "1, 2 or 4"),
        ({"procedure": 4, "beta": -0.1}, "does not use"),
        ({"to_irradiance": 0}, "above zero"),
        ({"to_temperature": 298.15}, "°C"),
        ({"kappa": 1.5}, "not in mΩ/K"),
        ({"rs": math.nan}, "in Ω"),
        ({"beta": "0.3%/K"}, "must be negative"),
        ({"by": "serial"}, "not a label"),
        ({"gamma": -0.4}, "Unknown keyword"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(pvcore.UsageError, match=message):
        pvcore.translate(measured(800, 45), **options)


def test_doubtful_inputs_draw_warnings():
    curve = measured(800, 45)
    assert pvcore.translate(curve, alpha=0.004, beta=-0.33).status == "warning"  # meant as %/K
    assert "not-crystalline-silicon" in codes(pvcore.translate(curve, procedure=4, cells=120).corrections[0])
    with pytest.raises(pvcore.InputError, match="cells"):
        pvcore.translate(evolve(curve, cells=None), procedure=4)


@pytest.mark.parametrize("name", ["stc.csv", "stc.excel.csv", "stc.xlsx"])
def test_the_corrected_curves_are_read_back(name, cli):
    curves = [evolve(each, labels={"serial": "Ω-1"}, area=16000) for each in MATRIX]
    rows = pvcore.translate(curves, to_irradiance=900, to_temperature=40).to_dataframe(curves=True)
    rows.to_csv("sweeps.csv", index=False)
    outcome = cli("translate", "sweeps.csv", "--beta", f"{BETA}V/K", "--curves", "-o", name, "--json")
    assert outcome.exit_code == 0
    written, read = json.loads(outcome.stdout)["curves"], pvcore.read_curves(name)
    assert len(written) == len(MATRIX)
    for entry, curve in zip(written, read, strict=True):
        assert (curve.name, curve.irradiance, curve.temperature, curve.cells) == (entry["name"], 1000, 25, 60)
        assert (list(curve.voltage), list(curve.current)) == (
            pytest.approx(entry["voltage"]),
            pytest.approx(entry["current"]),
        )
        assert (curve.labels, curve.warnings) == ({"serial": "Ω-1"}, ())
    assert pvcore.fit_all(read)[0].key_points["p_mp"] == pytest.approx(truth()["p_mp"], rel=0.01)


def test_the_stored_form_keeps_its_keys(cli):
    def keys(node, path=""):
        if isinstance(node, list):
            return {key for item in node for key in keys(item, path)}
        inner = node.items() if isinstance(node, dict) else ()
        return {path} | {key for name, item in inner for key in keys(item, f"{path}/{name}")}

    sample = json.loads((Path(__file__).parent / "translation-schema-1.json").read_text(encoding="utf-8"))
    outcome = cli("translate", "rtc-france", "--json", "-o", "one.svg")
    assert keys(sample) <= keys(json.loads(outcome.stdout))
    assert "Corrected to 1000" in Path("one.svg").read_text(encoding="utf-8")


def test_the_outdoor_curves_agree_at_stc(shared_data):
    curves = pvcore.read_curves(shared_data / "outdoor-500-curves.csv", cells=36)
    for procedure, power in ((1, 117.5), (2, 117.2), (4, 118.0)):
        powers = pvcore.translate(curves, procedure=procedure).to_dataframe()["p_mp"]
        assert (powers.count(), powers.mean()) == (500, pytest.approx(power, rel=0.005))
        assert powers.std() / powers.mean() < 0.004
