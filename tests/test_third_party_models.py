"""Models as an outsider writes them: plain NumPy, with nothing but the public fields."""

import itertools
import json

import numpy as np
import pytest
from attrs import evolve
from scipy.optimize import brentq, minimize_scalar

import pvcore
import pvcore.testing
from pvcore import Check, Diagnostic, Model, Option, Parameter
from pvcore.toolkit.diode import diode_parameters
from pvcore.toolkit.measured import has_steps
from pvcore.toolkit.physics import thermal_voltage

BYPASS = 0.02  # the saturation current of each bypass diode, in A
VT = thermal_voltage(60, 25)


def staircase_voltage(current, thermal_voltage, steps, leak, ideality, series, **others):
    """Equal substrings in series, each a diode with a bypass diode across it."""
    total = -current * series
    for step in range(1, steps + 1):
        surplus = others[f"light_{step}"] - current + leak - BYPASS
        exponent = np.arcsinh(surplus / (2 * np.sqrt(leak * BYPASS))) + 0.5 * np.log(BYPASS / leak)
        total = total + ideality * thermal_voltage / steps * exponent
    return total


def staircase_starts(voltage, current, steps):
    plateaus = np.interp((np.arange(steps) + 0.4) / steps * voltage.max(), voltage, current)
    lights = {f"light_{step + 1}": light for step, light in enumerate(plateaus)}
    return [lights | {"leak": 1e-8, "ideality": 1.2, "series": 0.1}]


def staircase(steps=2):
    lights = [Parameter(f"light_{step + 1}", "A", 0.0, 1.5, scale="current") for step in range(steps)]
    return Model(
        parameters=[
            *lights,
            Parameter("leak", "A", 1e-12, 1e-5, log=True, shape="log"),
            Parameter("ideality", "", 0.8, 2.5),
            Parameter("series", "Ω", 0.0, 0.5, scale="resistance", minimum=0.0),
        ],
        voltage=staircase_voltage,
        starts=staircase_starts,
        interchangeable=[[f"-{light.name}"] for light in lights],
        options=[Option("steps", 2, "The number of plateaus.", minimum=1, maximum=4)],
        configure=staircase,
        candidate=lambda features: has_steps(features),
    )


def truth_of(lights):
    named = {f"light_{step + 1}": light for step, light in enumerate(lights)}
    return named | {"leak": 2e-8, "ideality": 1.25, "series": 0.3}


def volts_of(current, parameters):
    return staircase_voltage(current, VT, len(parameters) - 3, **parameters)


def stepped_curve(lights, noise=0.0):
    truth = truth_of(lights)
    voltage = np.linspace(0, volts_of(0.0, truth), 80)
    current = np.array([brentq(lambda i, v=v: volts_of(i, truth) - v, -5, 50, xtol=1e-14) for v in voltage])
    current += noise * np.random.default_rng(0).standard_normal(voltage.size)
    return pvcore.Curve(voltage, current, cells=60, temperature=25)


def highest_peak(parameters):
    """By SciPy, along the current, so that it shares no solver with pvcore."""
    edges = [0.0, *sorted(value for name, value in parameters.items() if name.startswith("light"))]
    peaks = [
        minimize_scalar(lambda i: -i * volts_of(i, parameters), bounds=ends, options={"xatol": 1e-12})
        for ends in itertools.pairwise(edges)
    ]
    best = min(peaks, key=lambda peak: peak.fun)
    return {"p_mp": -best.fun, "i_mp": best.x, "v_mp": volts_of(best.x, parameters)}


@pytest.mark.parametrize("steps", [2, 3])
def test_a_model_of_voltage_keeps_the_contract(steps, register):
    register("staircase", evolve(staircase(), variants=lambda: [{"steps": steps}]))
    outcomes = pvcore.testing.check("model", "staircase")
    assert len(outcomes) > 5
    assert [each for each in outcomes if each.status != "passed"] == []


def test_an_option_sets_the_number_of_parameters(register):
    register("staircase", staircase())
    result = pvcore.fit(stepped_curve([8.0, 5.0, 2.0]), model="staircase", set={"steps": 3})
    assert result.parameters == pytest.approx(truth_of([8.0, 5.0, 2.0]), rel=1e-6)
    assert (result.options["steps"], result.status) == (3, "ok")
    with pytest.raises(pvcore.UsageError, match="at most 4"):
        pvcore.fit(result.curve, model="staircase", set={"steps": 5})


def test_variants_choose_the_number_of_steps():
    model = evolve(staircase(), variants=lambda: [{"steps": steps} for steps in (2, 3, 4)])
    result = pvcore.fit(stepped_curve([8.0, 5.0, 2.0], noise=2e-3), model=model)
    assert result.options["steps"] == 3
    assert [each["options"]["steps"] for each in result.comparison] == [2, 3, 4]


def test_auto_chooses_it_only_where_it_fits_best(register, simulated):
    register("staircase", staircase())
    stepped, plain = pvcore.fit_all([stepped_curve([8.0, 4.5], noise=1e-3), simulated()[0]], model="auto")
    assert min(stepped.comparison, key=lambda each: each["bic"])["model"] == "staircase"
    assert (stepped.model, plain.model) == ("staircase", "sdm")
    assert "staircase" not in [each["model"] for each in plain.comparison]


@pytest.mark.parametrize(
    "lights",
    [(8, 1), (8, 3.6), (8, 3.7), (8, 3.8), (8, 7.5), (8, 3, 1), (8, 7, 2), (8, 7, 6), (8, 3.5, 2.3, 1.7)],
    ids=str,
)
def test_the_highest_peak_is_found(lights, register):
    register("staircase", staircase())
    truth = truth_of(lights)
    result = pvcore.evaluate(stepped_curve(lights), truth, model="staircase", set={"steps": len(lights)})
    expected = highest_peak(truth)
    assert {name: result.key_points[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert result.key_points["v_oc"] == pytest.approx(volts_of(0.0, truth), rel=1e-9)


def test_a_model_in_a_file_is_fitted_stored_and_drawn(cli, tmp_path):
    curve = stepped_curve([8.0, 5.0, 2.0], noise=1e-3)
    np.savetxt("steps.csv", np.column_stack([curve.voltage, curve.current]), delimiter=",", header="V,I")
    (tmp_path / "mine.py").write_text(f"import runpy\nmodel = runpy.run_path({__file__!r})['staircase']()\n")
    options = "--cells", 60, "--temperature", 25, "--model", "mine.py:model", "--set", "steps=3"
    done = cli("fit", "steps.csv", *options, "-o", "fit.json", "-o", "fit.svg")
    assert done.exit_code == 0, done.stderr
    (stored,) = pvcore.read_results("fit.json")
    assert stored.key_points["p_mp"] == pytest.approx(highest_peak(stored.parameters)["p_mp"], rel=1e-6)
    assert stored.circuit().current(curve.voltage) == pytest.approx(curve.current, abs=5e-3)


def one_diode(**fields):
    def imbalance(voltage, current, thermal_voltage, **values):
        junction = voltage + current * values["resistance_series"]
        diode = values["saturation_current"] * np.expm1(junction / (values["ideality"] * thermal_voltage))
        return values["photocurrent"] - diode - junction / values["resistance_shunt"] - current

    return Model(parameters=diode_parameters(1), **{"imbalance": imbalance} | fields)


def test_each_stage_of_starts_sees_the_best_of_the_last(simulated):
    curve, truth = simulated()
    seen = []

    def starts(stage, best, low, high):
        seen.append((stage, best, low, high))
        return [[truth | {"ideality": 1.3}], [{"resistance_series": 0.1}], []][stage]

    assert pvcore.fit(curve, model=one_diode(starts=starts)).parameters == pytest.approx(truth, rel=1e-6)
    assert [stage for stage, *_ in seen] == [0, 1, 2]
    _, best, low, high = seen[1]
    assert best == pytest.approx(truth, rel=1e-3)
    assert all(low[name] < truth[name] < high[name] for name in truth)


def test_a_model_draws_its_own_box_around_each_curve(simulated):
    def box(features):
        return {"photocurrent": (features.i_sc, 1.1 * features.i_sc), "ideality": (1.25, 1.25)}

    curves = [simulated(photocurrent=light)[0] for light in (2.0, 8.0)]
    model = one_diode(box=box)
    for result in pvcore.fit_all(curves, model=model):
        i_sc = result.measured["i_sc"]
        assert result.bounds["photocurrent"] == pytest.approx((i_sc, 1.1 * i_sc))
        assert (result.parameters["ideality"], "ideality" in result.intervals) == (1.25, False)
    assert pvcore.fit(curves[0], model=model, bound={"ideality": (1, 2)}).bounds["ideality"] == (1, 2)


def test_prepare_changes_the_points_and_nothing_else(simulated):
    def prepare(curve):
        note = Diagnostic.note("first-point", "The first point is left out.")
        return pvcore.Curve(curve.voltage[1:], curve.current[1:], notes=[note])

    curve = evolve(simulated()[0], name="roof", labels={"serial": "A1"}, notes=["It was clean."])
    result = pvcore.fit(curve, model=one_diode(prepare=prepare))
    assert (result.name, result.labels, result.conditions["cells"]) == ("roof", {"serial": "A1"}, 60)
    assert (result.points, result.messages) == (99, ("It was clean.", "The first point is left out."))
    with pytest.raises(pvcore.PluginError, match="prepare must return"):
        pvcore.fit(curve, model=one_diode(prepare=lambda: None))


def test_derived_figures_reach_the_checks_and_every_output(simulated, register, tmp_path):
    def derived(result):
        return {"series_loss": result.key_points["i_mp"] ** 2 * result.parameters["resistance_series"]}

    def review(result):
        if result.derived["series_loss"] > 10:
            yield Diagnostic.warning("series-loss", "The leads are warm.")

    register(
        "lossy", one_diode(derived=derived, derived_columns=["series_loss"], checks=[Check(review=review)])
    )
    fits = pvcore.fit_table([simulated(resistance_series=ohms)[0] for ohms in (0.05, 0.5)], model="lossy")
    expected = [result.key_points["i_mp"] ** 2 * ohms for result, ohms in zip(fits, (0.05, 0.5))]
    assert list(fits.columns()["series_loss"]) == pytest.approx(expected, rel=1e-5)
    assert fits.columns()["codes"] == ["", "series-loss"]
    fits.save(tmp_path / "fits.json")
    stored = json.loads((tmp_path / "fits.json").read_text(encoding="utf-8"))["fits"]
    assert [entry["derived"]["series_loss"] for entry in stored] == pytest.approx(expected, rel=1e-5)
    assert pvcore.fit(fits.curves[1]).messages == ()  # the check belongs to that model alone


@pytest.mark.parametrize(
    ("verdict", "winner", "codes"),
    [
        (True, "rival", []),
        (False, "sdm", []),
        (Diagnostic.note("no-gain", "It gains nothing."), "sdm", ["no-gain"]),
    ],
)
def test_prefer_decides_in_place_of_the_bic(verdict, winner, codes, register, simulated):
    asked = []

    def prefer(result, rival, bic_gain):
        asked.append((result.model, rival.model, round(bic_gain, 2)))
        return verdict

    register("rival", one_diode(candidate=True, prefer=prefer))
    result = pvcore.fit(simulated(np.random.default_rng(1), noise=1e-3)[0], model="auto")
    assert asked == [("rival", "sdm", 0)]  # it is the same equation
    assert (result.model, [each.code for each in result.diagnostics]) == (winner, codes)


@pytest.mark.parametrize("field", ["candidate", "box", "starts", "imbalance", "prefer", "configure"])
def test_a_broken_model_does_not_stop_auto(field, register, caplog):
    register("broken", one_diode(**{"candidate": True, field: lambda: 1 / 0}))
    assert pvcore.fit("rtc-france", model="auto").model == "sdm"
    assert "'broken'" in caplog.text


def test_a_winner_whose_derived_figures_raise_keeps_its_fit_under_auto(register):
    register("broken", one_diode(candidate=True, prefer=lambda: True, derived=lambda: 1 / 0))
    result = pvcore.fit("rtc-france", model="auto")
    assert (result.model, result.derived, result.diagnostics[0].code) == ("broken", {}, "check-failed")
    assert result.value == pytest.approx(pvcore.fit("rtc-france").value)
    with pytest.raises(pvcore.PluginError, match="ZeroDivisionError"):
        pvcore.fit("rtc-france", model="broken")
