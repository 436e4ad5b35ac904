import mpmath
import numpy as np
import pytest
from pvlib.pvsystem import v_from_i
from scipy.signal import argrelmax

import pvcore
from pvcore.toolkit.physics import thermal_voltage

test_contract = pvcore.testing.contract_tests("model", "shaded")

VT = thermal_voltage(60, 25)
CELLS = {"photocurrent": 8.0, "saturation_current": 2e-9, "ideality": 1.1}
CELLS |= {"resistance_series": 0.3, "resistance_shunt": 400.0}


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def groups_by_pvlib(lights, shares):
    """Currents, and each group's voltage without its bypass diodes."""
    current = np.linspace(8.0, 0, 20_000)
    alone = [
        share * v_from_i(current, 8 * light, 2e-9, 0.3, 400, 1.1 * VT) for light, share in zip(lights, shares)
    ]
    return current, np.array(alone)


def module(lights, shares, noise=0.001, seed=0):
    current, alone = groups_by_pvlib(lights, shares)
    voltage = np.maximum(alone, -1.5 * np.array(shares)[:, None]).sum(axis=0)
    swept = np.linspace(0, voltage[-1], 150)
    readings = np.interp(swept, voltage, current) + np.random.default_rng(seed).normal(0, 8 * noise, 150)
    return pvcore.Curve(swept, readings, cells=60, temperature=25)


def exact_voltage(values, lights, shares, current):
    light, saturation, ideality, series, shunt, *_, bypass = map(mpmath.mpf, values.values())
    slope, total = ideality * VT, 0
    for fraction, share in zip(lights, shares):
        ohmic = (fraction * light - current + saturation) * shunt
        junction = ohmic - slope * mpmath.lambertw(saturation * shunt / slope * mpmath.exp(ohmic / slope))
        total += share * max(junction - current * series, -bypass)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_currents_agree_with_mpmath(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 3
    lights, shares = (
        [1.0, *rng.uniform(0, 1, count - 1)],
        0.02 + (1 - 0.02 * count) * rng.dirichlet([1] * count),
    )
    lights[-1] = {0: 0.0, 1: 1.0, 2: lights[1]}.get(seed % 5, lights[-1])
    ideality = 10 ** rng.uniform(-0.7, 0.5)
    values = CELLS | {"saturation_current": 8 * np.exp(-38 / (ideality * VT)), "ideality": ideality}
    values |= {"resistance_series": rng.choice([0, 0.3, 3]), "resistance_shunt": 10 ** rng.uniform(1, 9)}
    for number in range(2, count + 1):
        values |= {f"light_{number}": lights[number - 1], f"share_{number}": shares[number - 1]}
    values["bypass_voltage"] = 1.5
    voltage = np.linspace(-1.4, 39, 27)
    with mpmath.workdps(50):
        for volts, current in zip(voltage, pvcore.Circuit("shaded", values, VT).current(voltage)):
            margin = 1e-11 * max(8, abs(current))
            ends = (
                exact_voltage(values, lights, shares, mpmath.mpf(current) + step)
                for step in (margin, -margin)
            )
            assert next(ends) < volts < next(ends)


def test_shares_that_leave_no_room_shrink_and_keep_exact_derivatives():
    values = CELLS | {"light_2": 0.7, "share_2": 0.8, "light_3": 0.3, "share_3": 0.6, "bypass_voltage": 1.5}
    voltage = np.linspace(0, 36, 19)

    def current(**changes):
        return pvcore.Circuit("shaded", values | changes, VT).current(voltage)

    assert current() == pytest.approx(current(share_2=0.995 * 4 / 7, share_3=0.995 * 3 / 7))
    difference = (current(share_2=0.8 + 1e-6) - current(share_2=0.8 - 1e-6)) / 2e-6
    assert pvcore.Circuit("shaded", values, VT).derivatives(voltage, current())[6] == pytest.approx(
        difference, abs=1e-6
    )


@pytest.mark.parametrize("model", ["shaded", "auto"])
@pytest.mark.parametrize(
    ("lights", "shares"),
    [
        ((1, 0.2), (2 / 3, 1 / 3)),
        ((1, 0.9), (1 / 6, 5 / 6)),
        ((1, 0.85, 0.4), (1 / 3, 1 / 3, 1 / 3)),
        ((1, 0.7, 0.6, 0.15), (1 / 3, 1 / 6, 1 / 3, 1 / 6)),
    ],
)
def test_groups_peaks_and_losses_match_pvlib(lights, shares, model):
    result = pvcore.fit(module(lights, shares), model=model)
    found = result.derived
    assert (result.model, result.options["groups"], result.status) == ("shaded", len(lights), "ok")
    assert [group["light"] for group in found["groups"]] == pytest.approx(lights, abs=0.005)
    assert [group["share"] for group in found["groups"]] == pytest.approx(shares, abs=0.01)
    assert [round(group["cells"]) for group in found["groups"]] == [round(60 * share) for share in shares]

    current, alone = groups_by_pvlib(lights, shares)
    power = current * np.maximum(alone, -1.5 * np.array(shares)[:, None]).sum(axis=0)
    assert [peak["power"] for peak in found["power_peaks"]] == pytest.approx(
        power[argrelmax(power)], rel=0.01
    )
    assert result.key_points["p_mp"] == pytest.approx(
        max(peak["power"] for peak in found["power_peaks"]), rel=1e-9
    )
    apart = (alone * current).max(axis=1)
    assert found["mismatch_loss"] == pytest.approx(1 - power.max() / apart.sum(), abs=0.005)
    assert found["shading_loss"] == pytest.approx(1 - power.max() * shares[0] / apart[0], abs=0.005)


def test_a_shallow_step_has_no_peak_of_its_own():
    result = pvcore.fit(module((1, 0.96), (0.9, 0.1), noise=0), model="shaded")
    assert len(result.derived["groups"]) == 2
    assert len(result.derived["power_peaks"]) == 1
    assert {"partial-shade", "masked-cell"} <= codes(result)
    assert "several-power-peaks" not in codes(result)


def test_the_words_say_what_is_shaded_and_what_it_costs():
    text = " ".join(pvcore.fit(module((1, 0.2), (2 / 3, 1 / 3)), model="auto").messages)
    assert "33 % of the cells (about 20 of 60) get 20 % of the light" in text
    assert "search for the global peak" in text


def test_an_even_module_is_not_called_shaded():
    curve = module((1, 1), (0.5, 0.5))
    assert pvcore.fit(curve, model="auto").diodes
    forced = pvcore.fit(curve, model="shaded")
    assert "groups-not-shown" in codes(forced)
    assert "partial-shade" not in codes(forced)


def test_a_passing_cloud_is_not_called_shade():
    curve = module((1, 1), (0.5, 0.5))
    dimmed = curve.current * (1 - 0.2 * np.exp(-(((curve.voltage - 15) / 4) ** 2)))
    assert pvcore.fit(pvcore.Curve(curve.voltage, dimmed, cells=60), model="auto").diodes


def test_points_that_only_the_bypass_diodes_carry_are_left_out():
    curve = module((1, 0.5), (2 / 3, 1 / 3))
    longer = pvcore.Curve([-1.8, -1.7, *curve.voltage], [15, 10, *curve.current], cells=60, temperature=25)
    result = pvcore.fit(longer, model="shaded")
    assert "below-bypass-voltage" in codes(result)
    assert result.parameters == pytest.approx(pvcore.fit(curve, model="shaded").parameters, rel=1e-3)


def test_fixing_and_bounding():
    curve = module((1, 0.7, 0.4), (1 / 3, 1 / 3, 1 / 3))
    held = pvcore.fit(curve, model="shaded", set={"groups": 3}, fix={"share": 1 / 3})
    assert [group["share"] for group in held.derived["groups"]] == pytest.approx([1 / 3] * 3, abs=1e-12)
    assert "bypass_voltage" not in held.intervals
    assert held.intervals["light_3"][0] < 0.4 < held.intervals["light_3"][1]
    freed = pvcore.fit(curve, model="shaded", fix={"share": 1 / 3}, bound={"bypass_voltage": (0.5, 3)})
    assert freed.parameters["bypass_voltage"] == pytest.approx(1.5, rel=0.05)
    with pytest.raises(pvcore.UsageError, match="sdm"):
        pvcore.fit(curve, model="shaded", set={"groups": 1})


def test_another_optimizer_lists_the_groups_by_falling_light():
    curve = module((1, 0.7, 0.4), (0.5, 0.2, 0.3))
    for seed in range(3):
        choices = {"optimizer": "de", "evaluations": 4000, "seed": seed, "fix": CELLS, "polish": True}
        found = pvcore.fit(curve, model="shaded", set={"groups": 3}, **choices).parameters
        assert [found[name] for name in ("light_2", "share_2", "light_3", "share_3")] == pytest.approx(
            [0.7, 0.2, 0.4, 0.3], abs=0.01
        )


def test_a_stored_result_gives_the_same_curve_and_refuses_pvlib(tmp_path):
    curve = module((1, 0.7, 0.4), (0.5, 0.2, 0.3))
    result = pvcore.fit(curve, model="auto")
    result.save(tmp_path / "fit.json")
    (stored,) = pvcore.read_results(tmp_path / "fit.json")
    assert stored.derived == result.derived
    assert stored.circuit().current(curve.voltage) == pytest.approx(curve.current, abs=0.05)
    again = pvcore.evaluate(curve, model="shaded", param=stored.parameters)
    assert again.value == pytest.approx(result.value)
    with pytest.raises(pvcore.UsageError, match="pvlib"):
        stored.to_pvlib()


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("2-deep", 0.55),
        ("2-medium", 0.58),
        ("2-shallow", 0.31),
        ("3-close-peaks", 0.26),
        ("3-middle-peak-highest", 0.53),
        ("3-last-peak-highest", 0.41),
        ("3-morning", 0.34),
    ],
)
def test_measured_steps(name, reference, shared_data):
    result = pvcore.fit(shared_data / f"nonideal/steps-{name}.csv", cells=60, model="auto")
    assert (result.model, len(result.derived["groups"])) == ("shaded", int(name[0]))
    assert 100 * result.value / result.measured["i_sc"] <= 1.15 * reference + 0.05
    assert result.key_points["p_mp"] == pytest.approx(
        (result.curve.voltage * result.curve.current).max(), rel=0.025
    )


@pytest.mark.parametrize("name", ["passing-dip", "high-first-points"])
def test_measured_curves_that_only_look_stepped(name, shared_data):
    assert pvcore.fit(shared_data / f"nonideal/no-step-{name}.csv", cells=60, model="auto").diodes


def test_a_dark_curve_is_refused():
    voltage = np.linspace(0, 40, 50)
    dark = pvcore.Circuit("sdm", CELLS | {"photocurrent": 0}, VT).current(voltage)
    (result,) = pvcore.fit_all(pvcore.Curve(voltage, dark), model="shaded")
    assert (result.status, codes(result)) == ("failed", {"no-light"})


def test_spare_groups_do_not_spoil_the_fit():
    two, *more = (
        tried["value"] for tried in pvcore.fit(module((1, 0.4), (2 / 3, 1 / 3)), model="shaded").comparison
    )
    assert max(more) <= 1.001 * two
