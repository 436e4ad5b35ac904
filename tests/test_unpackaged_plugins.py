"""Components that come as objects, as plain functions or from a file."""

import csv
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from scipy.optimize import least_squares, rosen

import pvcore

SEARCH = """
import numpy as np
import pvcore

def search(problem, rng, population=20):
    problem.evaluate(problem.initial_points(population))
    while problem.next_iteration():
        spread = (problem.upper - problem.lower) * 0.2 * 1e-4**problem.progress
        trials = rng.normal(problem.best_point, spread, (population, problem.dimensions))
        problem.evaluate(np.clip(trials, problem.lower, problem.upper))

largest = pvcore.Objective(reduce=lambda errors: abs(errors).max(axis=1))
"""
FIELD_DAY = Path(__file__).parents[1] / "docs/examples/field-day.csv"


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """What the file mine.py, in the working folder, defines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("mine.py").write_text(SEARCH)
    return runpy.run_path("mine.py")


def test_a_function_a_component_a_name_and_a_file_make_the_same_run(mine, register):
    component = pvcore.Optimizer(search=mine["search"], options=[pvcore.Option("population", 20)])
    register("named", mine["search"])
    results = [
        pvcore.fit("rtc-france", optimizer=given, box="literature", evaluations=600, set={"population": 30})
        for given in (mine["search"], component, "named", "mine.py:search")
    ]
    assert {(each.value, each.evaluations, each.options["population"]) for each in results} == {
        (results[0].value, 600, 30)
    }


def test_a_plain_function_may_count_iterations(mine):
    result = pvcore.fit("rtc-france", optimizer=mine["search"], iterations=5)
    assert (result.optimizer, result.iterations, result.evaluations) == ("search", 5, 120)


def test_a_function_defined_anew_is_the_one_that_runs():
    def searching(count):
        def search(problem):
            problem.evaluate(problem.initial_points(count))

        return search

    assert [pvcore.fit_all("pwp201", optimizer=searching(count))[0].evaluations for count in (70, 90)] == [
        70,
        90,
    ]


def test_an_edited_file_is_read_again(mine):
    before = pvcore.fit("rtc-france", optimizer="mine.py:search", iterations=5)
    Path("mine.py").write_text(SEARCH.replace("population=20", "population=100"))
    after = pvcore.fit("rtc-france", optimizer="mine.py:search", iterations=5)
    assert (before.evaluations, after.evaluations) == (120, 600)


def test_a_list_of_models_is_judged_by_the_bic(simulated):
    circuit = {"photocurrent": 0.8, "saturation_current_1": 1e-10, "ideality_1": 1.0}
    circuit |= {
        "saturation_current_2": 3e-6,
        "ideality_2": 2.0,
        "resistance_series": 0.03,
        "resistance_shunt": 80.0,
    }
    voltage, rng = np.linspace(0, 0.6, 100), np.random.default_rng(0)
    current = pvcore.Circuit("ddm", circuit, 0.0257).current(voltage) + rng.normal(0, 2e-5, 100)
    curves = [pvcore.Curve(voltage, current, cells=1, temperature=25), simulated(rng, noise=1e-3)[0]]
    two, one = pvcore.fit_all(curves, model=["sdm", evolve(pvcore.load("model", "ddm"))])
    assert (two.diodes, one.diodes) == (2, 1)
    assert [each["unknowns"] for each in one.comparison] == [5, 7]


@pytest.mark.parametrize(
    ("given", "lesson"),
    [
        ({"optimizer": "absent.py:search"}, "absent.py: no such file"),
        ({"optimizer": "mine.py:serch"}, "Did you mean 'search'"),
        ({"model": "mine.py:search"}, "model= takes a name or a pvcore.Model"),
        ({"optimizer": len}, "a function that takes `problem`"),
        ({"model": ["sdm", "dmm"]}, "Did you mean"),
    ],
    ids=str,
)
def test_what_is_no_such_component_is_refused(given, lesson, mine):
    with pytest.raises(pvcore.PvcoreError, match=lesson):
        pvcore.fit("rtc-france", **given)


def test_compare_takes_a_file_to_its_workers(mine, cli):
    words = "compare", "--problem", "rtc-france:sdm", "--optimizer", "mine.py:search", "--optimizer", "gwo"
    budget = "--runs", 4, "--evaluations", 300, "--json"
    alone, shared = (cli(*words, *budget, "--jobs", jobs) for jobs in (1, 2))
    assert (alone.exit_code, shared.exit_code) == (0, 0), shared.stderr
    values = [[run["value"] for run in json.loads(done.stdout)["runs"]] for done in (alone, shared)]
    assert values[0] == values[1]
    assert len(set(values[0])) == 8


def test_batch_takes_a_file_to_its_workers(mine, cli):
    options = {"optimizer": "mine.py:search", "objective": "mine.py:largest", "evaluations": 200, "cells": 60}
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    cli("batch", FIELD_DAY, *flags, "--jobs", 2, "-o", "out.csv")
    with open("out.csv", encoding="utf-8") as file:
        values = [float(row["value"] or "nan") for row in csv.DictReader(file)]
    expected = [result.value for result in pvcore.fit_all(FIELD_DAY, **options)]
    assert np.isfinite(expected).sum() > 10
    assert values == pytest.approx(expected, nan_ok=True)


def test_batch_takes_a_function_and_a_registered_check_to_its_workers(mine, register):
    register("seen", pvcore.Check(review=lambda: pvcore.Diagnostic.note("seen", "It was seen.")))
    table = pvcore.batch(FIELD_DAY, cells=60, optimizer=mine["search"], evaluations=200, jobs=2)
    fitted = table[table["status"] != "failed"]
    assert len(fitted) > 10
    assert set(fitted["optimizer"]) == {"search"}
    assert fitted["codes"].str.contains("seen").all()


def test_as_function_is_the_objective_of_the_fit():
    options = {"box": "literature", "objective": "rmse-residual"}
    function, best = pvcore.as_function("rtc-france", **options), pvcore.fit("rtc-france", **options)
    assert function.bounds == [(0, 1), (0, 1), (1, 2), (0, 0.5), (0, 100)]
    point = np.array(list(best.parameters.values())) / [1, 1e-6, 1, 1, 1]
    assert function(point) == pytest.approx(best.value, rel=1e-9)
    assert function.parameters(point) == pytest.approx(best.parameters)
    assert list(function([point, function.upper + 1])) == [function(point), np.inf]
    assert pickle.loads(pickle.dumps(function))(point) == function(point)


def test_as_function_decodes_the_automatic_box():
    function = pvcore.as_function("pwp201", fix={"resistance_series": 1.2})
    point = function.lower + 0.55 * (function.upper - function.lower)
    parameters = function.parameters(point)
    assert parameters["resistance_series"] == 1.2
    assert function(point) == pytest.approx(pvcore.evaluate("pwp201", parameters).value, rel=1e-9)
    with pytest.raises(pvcore.UsageError, match="one curve and one model"):
        pvcore.as_function("pwp201", model="auto")


def test_minimize_takes_a_function_of_one_point(mine):
    box, options = ([-2, -2], [2, 2]), {"optimizer": mine["search"], "evaluations": 500}
    single = pvcore.minimize(rosen, *box, vectorized=False, **options)
    assert (
        single.value
        == rosen(single.point)
        == pvcore.minimize(lambda rows: rosen(rows.T), *box, **options).value
    )

    def residuals(x):
        return [x[0] - 1, 10 * (x[1] - x[0] ** 2), x[1] - 0.5]

    found = pvcore.minimize(residuals, *box, optimizer="least-squares", residuals=3, vectorized=False)
    assert found.point == pytest.approx(least_squares(residuals, [1, 1], xtol=1e-14, ftol=1e-14).x, rel=1e-5)
