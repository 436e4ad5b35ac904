"""The problem keeps the accounts, whatever the optimizer does, in plain and in compiled code alike."""

import os
import signal
import threading

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.jit import compiled


def _sphere(points):
    return ((points - 0.5) ** 2).sum(axis=1)


def _run(search, function=_sphere, **options):
    pvcore.register("under-test", pvcore.Optimizer(search=search, counts_iterations=True))
    return pvcore.minimize(function, [0, 0], [1, 1], optimizer="under-test", **options)


def _never_stops(problem):
    points = problem.initial_points(7)
    while True:
        problem.evaluate(points)


def _strays(problem):
    problem.evaluate(np.array([[2.0, 0.5], [np.nan, 0.5], [0.25, 0.5]]))


def _iterates(problem):
    points = problem.initial_points(10)
    problem.evaluate(points)
    while problem.next_iteration():
        points[0, 0] = problem.progress
        problem.evaluate(points)


@pytest.fixture(params=[lambda search: search, compiled], ids=["plain", "compiled"])
def either(request):
    return request.param


def test_stops_at_exactly_the_budget(either):
    seen = []
    found = _run(
        either(_never_stops), lambda points: seen.append(len(points)) or _sphere(points), evaluations=45
    )
    assert found.evaluations == sum(seen) == 45


def test_points_outside_the_box_cannot_win(either):
    found = _run(either(_strays), lambda points: -points[:, 0])
    assert (found.value, found.outside, found.evaluations) == (-0.25, 2, 3)


@pytest.mark.parametrize("budget", [{"iterations": 4}, {"evaluations": 50}])
def test_progress_runs_evenly_under_either_budget(either, budget):
    progress = []
    found = _run(either(_iterates), lambda points: progress.append(points[0, 0]) or _sphere(points), **budget)
    assert progress[1:] == [0, 0.25, 0.5, 0.75]
    assert (found.iterations, found.evaluations) == (4, 50)


def test_values_that_are_not_finite_count_as_infinity():
    received = []
    _run(
        lambda problem: received.extend(problem.evaluate(problem.initial_points(4))),
        lambda points: np.array([np.nan, -np.inf, np.inf, 3.0]),
    )
    assert received == [np.inf, np.inf, np.inf, 3.0]


def test_history_is_the_running_minimum_and_stays_small():
    countdown = iter(range(10**6, 0, -1))
    found = _run(_never_stops, lambda points: [next(countdown) for _ in points], evaluations=70_000)
    evaluations, values = found.history.T
    np.testing.assert_array_equal(values, 10**6 + 1 - evaluations)
    assert len(values) < 1000
    assert (evaluations[0], values[-1]) == (1, found.value)


def test_an_exception_in_a_plain_model_crosses_compiled_code_and_names_the_model():
    def imbalance(current, level):
        raise ZeroDivisionError("on purpose")

    pvcore.register(
        "raises", pvcore.Model(parameters=[pvcore.Parameter("level", "A", 0, 1)], imbalance=imbalance)
    )
    with pytest.raises(pvcore.PluginError, match=r"model 'raises' raised ZeroDivisionError.*on purpose"):
        pvcore.fit("rtc-france", model="raises")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_reaches_a_compiled_search():
    options = {"optimizer": "endless", "objective": "rmse-residual"}
    pvcore.register("endless", pvcore.Optimizer(search=compiled(_iterates)))
    pvcore.fit("rtc-france", evaluations=20, **options)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            pvcore.fit("rtc-france", evaluations=10**9, **options)
    finally:
        signal.signal(signal.SIGINT, previous)
