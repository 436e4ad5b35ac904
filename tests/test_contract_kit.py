"""Each check of the contract fails on a plugin that is broken in just that way."""

import itertools
import random
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from pvcore import (
    Check,
    Command,
    Diagnostic,
    Model,
    Objective,
    Optimizer,
    Option,
    Parameter,
    Reader,
    Writer,
    testing,
)
from pvcore.testing import running


def climber(start=None, trial=None, going=None, **fields):
    """A sound optimizer, but for the parts given."""

    def search(problem, rng, **options):
        rng = (start and start(problem, rng, **options)) or rng
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (20, problem.dimensions)))
        while going(problem) if going else problem.next_iteration():
            spread = 0.2 * (problem.upper - problem.lower) * 0.01 ** rng.random((20, 1))
            points = rng.normal(problem.best_point, spread)
            inside = points.clip(problem.lower, problem.upper)
            problem.evaluate(trial(problem, points, inside) if trial else inside)

    return Optimizer(search=search, **fields)


def sample(problem, rng):
    while problem.next_iteration():
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (100, problem.dimensions)))


def weighted_by_value(problem, points, inside):
    values = problem.evaluate(inside)
    return inside + 0 * (values - values.min())[:, None]


def through_unit_cube(problem, points, inside):
    width = problem.upper - problem.lower
    return (problem.lower + (inside - problem.lower) / width * width).clip(problem.lower, problem.upper)


def line(**fields):
    """The model I = light − V·leak."""
    parameters = [Parameter("light", "A", 0.0, 2.0), Parameter("leak", "S", 0.0, 1.0)]
    sound = {"imbalance": lambda voltage, current, light, leak: light - voltage * leak - current}
    return Model(parameters=parameters, **sound | fields)


def slopes(sign):
    return lambda voltage, leak: {"light": 1.0, "leak": sign * voltage, "current": -1.0, "voltage": -leak}


def reader(claims=lambda source: 1, read=lambda source, options: []):
    return Reader(gives="curves", claims=claims, read=read)


def rounds(report):
    return str([round(row[1]) for row in report.table().rows]).encode()


def spike_check(code="spiky", **fields):
    return Check(review=lambda features: [Diagnostic.note(code, "A spike.")] * int(features.spikes), **fields)


RUNS = itertools.count()
BROKEN = [
    ("loads", climber(expected_failures={"beats_random": "Why."}), "Did you mean 'beats_random_search'"),
    ("runs", Optimizer(search=lambda problem: problem.lower), "problem.evaluate"),
    ("runs", Optimizer(search=lambda problem, rgn: None), "Did you mean 'rng'"),
    ("runs", Optimizer(search=lambda problem: problem.evaluate(problem.lower)), "evaluate_one"),
    ("stays_in_the_box", climber(trial=lambda problem, points, inside: points), "np.clip"),
    ("honours_any_budget", climber(going=lambda problem: problem.remaining >= 20), "budget of 53, it made 40"),
    ("honours_any_budget", climber(lambda problem, rng: 0 // (problem.remaining // 20)), "budget of 1:"),
    ("honours_any_budget", climber(going=lambda problem: True, counts_iterations=True), "3 iterations"),
    ("repeats_with_one_seed", climber(lambda problem, rng: np.random.default_rng(next(RUNS))), "rng argument"),
    ("varies_with_the_seed", climber(lambda problem, rng: np.random.default_rng(1)), "fixed seed"),
    ("varies_with_the_seed", climber(deterministic=True), "depends on the seed"),
    ("leaves_global_random_state_alone", climber(lambda problem, rng: np.random.seed(problem.seed)), "np.random"),
    ("leaves_global_random_state_alone", climber(lambda problem, rng: 0 * random.random()), "global random"),
    ("survives_nan_and_infinity", climber(trial=weighted_by_value), "inf - inf"),
    ("survives_fixed_parameters", climber(trial=through_unit_cube), "do not divide"),
    ("rejects_bad_options", climber(options=[Option("size", 5)]), "minimum=..."),
    ("rejects_bad_options", climber(lambda *_, rate: 0 / rate, options=[Option("rate", 0.5)]), "rate=0"),
    ("rejects_bad_options", climber(options=[Option("mode", "fast")]), "accepts mode="),
    ("beats_random_search", Optimizer(search=sample), "random search reaches"),
    ("reports_bias", climber(lambda problem, rng: 0 / int(problem.upper[0] == 5)), "ZeroDivisionError"),
    ("runs", line(imbalance=lambda volts: volts), "Did you mean 'voltage'"),
    ("runs", line(imbalance=lambda voltage, light: (light - voltage).sum(axis=1)), "a column for each point"),
    ("runs", line(imbalance=lambda voltage: None), "not None"),
    ("imbalance_falls_with_current", line(imbalance=lambda current, light: current - light), "right side"),
    ("imbalance_falls_with_current", line(imbalance=None, voltage=lambda current, light: current - light), "rises"),
    ("current_zeroes_the_imbalance", line(current=lambda voltage, light, leak: light + voltage * leak), "not a zero"),
    ("derivatives_match_differences", line(derivatives=slopes(+1)), "derivative by leak"),
    ("derivatives_match_differences", line(derivatives=lambda: {"light": 1}), "entry for leak, current, voltage"),
    ("batch_equals_one_at_a_time", line(imbalance=lambda current, light: light[:1] - current), "other candidates"),
    ("finite_across_the_box", line(imbalance=lambda current, leak: np.sqrt(leak - 0.01) - current), "leak=0"),
    ("runs", Objective(errors=lambda modelled: modelled[0]), "each element of modelled"),
    ("runs", Objective(reduce=lambda errors: errors.mean()), "axis=1"),
    ("zero_on_exact_data", Objective(errors=lambda modelled, current: modelled - abs(current)), "must vanish"),
    ("positive_on_wrong_parameters", Objective(reduce=lambda errors: errors.mean(axis=1)), "either sign"),
    ("independent_of_point_order", Objective(reduce=lambda errors: abs(errors[:, 0])), "position"),
    ("batch_equals_one_at_a_time", Objective(reduce=lambda errors: errors.std(1) / errors.std()), "other candidates"),
    ("runs", Check(review=lambda resalt: []), "Did you mean 'result'"),
    ("runs", Check(review=lambda: ["A plain text."]), "pvcore.Diagnostic.note or .warning"),
    ("runs", Check(review=lambda curve: [] * int(curve.temperature)), "TypeError"),
    ("has_plain_codes", spike_check("Spike 1"), "small words with hyphens"),
    ("screen_misses_nothing", spike_check(screen=lambda features: features.spikes > 1), "For a spike"),
    ("screen_misses_nothing", spike_check(screen=lambda features: features.spike > 0), "AttributeError"),
    ("judges_any_file", reader(claims=lambda source: int("V" in source.content.decode())), "UnicodeDecodeError"),
    ("judges_any_file", reader(claims=lambda source: None), "0 to decline"),
    ("refuses_bad_files_clearly", reader(read=lambda source, options: [float(source.content)]), "InputError"),
    ("renders_bytes", Writer(render=lambda report: report.title), "text.encode()"),
    ("survives_gaps_and_odd_text", Writer(render=rounds), "NaN"),
    ("explains_itself", Command(cli=click.Command("mute"), function=len), "docstring"),
]  # fmt: skip


def kind_of(component):
    return type(component).__name__.lower()


@pytest.fixture
def outcomes(register):
    def check(component):
        register("tried", component)
        return {outcome.check: outcome for outcome in testing.check(kind_of(component), "tried")}

    return check


@pytest.mark.parametrize(("check", "component", "lesson"), BROKEN, ids=[case[0] for case in BROKEN])
def test_a_broken_plugin_fails_with_a_lesson(check, component, lesson, register):
    register("tried", component)
    with pytest.raises(pytest.fail.Exception) as failure:
        testing.contract_tests(kind_of(component), "tried")(check)
    assert lesson in str(failure.value)


def test_every_check_has_a_broken_plugin_and_a_line_in_the_reference():
    shown = {(kind_of(component), check) for check, component, _ in BROKEN}
    reference = (Path(__file__).parent.parent / "docs/hooks.md").read_text(encoding="utf-8")
    for kind in ("optimizer", "model", "objective", "law", "check", "reader", "writer", "command"):
        for check in testing.contract_tests(kind, "any").pytestmark[0].args[1]:
            assert (kind, check) in shown or check == "loads" or kind == "law"  # test_laws.py breaks those
            assert f"`{check}`" in reference


def spacing(curve):
    assert (np.diff(curve.voltage) > 0).all()
    return np.gradient(curve.voltage)


@pytest.mark.parametrize(
    "component",
    [
        climber(counts_iterations=True),
        line(derivatives=slopes(-1), current=lambda voltage, light, leak: light - voltage * leak),
        Objective(reduce=lambda errors: np.abs(errors).max(axis=1)),
        Objective(
            errors=lambda modelled, current, prepared: (modelled - current) * prepared, prepare=spacing
        ),
        Objective(takes="datasheets"),
        spike_check(screen=lambda features: features.spikes > 0),
        reader(),
    ],
    ids=kind_of,
)
def test_the_sound_originals_pass(component, outcomes):
    assert [each for each in outcomes(component).values() if each.status != "passed"] == []


@pytest.mark.parametrize(
    ("pull", "remark"),
    [
        (None, ""),
        (lambda problem: np.clip(0.0, problem.lower, problem.upper), "It favours the origin"),
        (lambda problem: (problem.lower + problem.upper) / 2, "It favours the centre of the box"),
    ],
)
def test_a_bias_is_reported_and_passes(pull, remark, outcomes):
    found = outcomes(climber(trial=pull and (lambda problem, _, inside: np.vstack([inside, pull(problem)]))))
    assert (found["reports_bias"].status, found["reports_bias"].message.partition(":")[0]) == (
        "passed",
        remark,
    )


def test_a_stated_failure_is_honoured_only_while_it_is_true(register, cli):
    stated = {"beats_random_search": "It is random search."}
    register("honest", Optimizer(search=sample, expected_failures=stated))
    register("stale", climber(expected_failures=stated))
    honest, stale = cli("plugins", "check", "honest"), cli("plugins", "check", "stale")
    assert (honest.exit_code, stale.exit_code) == (0, 1)
    assert "It is random search." in honest.stdout
    assert "remove it from expected_failures" in stale.stdout
    with pytest.raises(pytest.xfail.Exception, match="It is random search"):
        testing.contract_tests("optimizer", "honest")("beats_random_search")


def test_checking_stops_at_a_plugin_that_does_not_run(outcomes):
    assert list(outcomes(Optimizer(search=lambda problem: 1 / 0))) == ["loads", "runs"]


def test_an_endless_loop_fails_instead_of_hanging(outcomes, monkeypatch):
    outcomes(climber())  # loading compiled code is not under test
    monkeypatch.setattr(running, "TIME_LIMIT", 2.0)

    def spin(problem, rng):
        while problem.remaining == 1:
            pass

    found = outcomes(climber(spin))
    assert "still running" in found["honours_any_budget"].message
    assert "Not run" in found["reports_bias"].message


SPINS_WHEN_COMPILED = """
import pvcore
from pvcore.cli.launcher import main
from pvcore.testing import running
from pvcore.toolkit.jit import compiled

def search(problem):
    while problem.seed == 0:
        pass

running.TIME_LIMIT = 2.0
pvcore.register("spin", pvcore.Optimizer(search=compiled(search)))
main()
"""


def test_so_does_one_in_compiled_code():
    command = [sys.executable, "-c", SPINS_WHEN_COMPILED, "plugins", "check", "spin"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 1
    assert "still running" in done.stdout
