import numpy as np
import pytest

import pvcore
import pvcore.testing
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.hunting import hunt_all, new_leaders, offer
from pvcore.toolkit.heuristics.population import evaluate_below

test_contract = pvcore.testing.contract_tests("optimizer", "gwo")


def reference(run, population):
    (pack, values), leaders = run.start(population), []
    for t in range(run.iterations - 1):
        run.offer(leaders, pack, values)
        pack = run.clip(run.hunt(leaders, pack, 2 * (1 - t / run.iterations)))
        values = run.f(pack)


def test_every_point_matches_plain_numpy(replay):
    replay("gwo", reference)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("gwo", evaluations=50_000)
    assert 28.27 / 2 < median < 28.27 * 2


def test_sphere_is_near_the_published_figure():
    def sphere(points):
        return (points * points).sum(axis=1)

    found = pvcore.minimize(sphere, [-100] * 30, [100] * 30, optimizer="gwo", iterations=500)
    assert 1e-30 < found.value < 1e-25
    assert found.evaluations == 30 * 500


def with_every_value_in_full(problem):
    stream, pack = new_stream(problem.seed), problem.initial_points(30)
    values, leaders = problem.evaluate(pack), new_leaders(pack)
    while problem.next_iteration():
        offer(pack, values, *leaders)
        hunt_all(problem, stream, pack, leaders[0], 2 * (1 - problem.progress), pack)
        values = problem.evaluate(pack)


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
@pytest.mark.parametrize(("curve", "box"), [("rtc-france", "literature"), ("pvm752", "auto")])
def test_dropping_hopeless_wolves_early_changes_no_result(curve, box, objective):
    settings = {"objective": objective, "box": box, "evaluations": 6011, "seed": 5}
    quick, full = (
        pvcore.fit(curve, optimizer=each, **settings) for each in ("gwo", with_every_value_in_full)
    )
    assert (quick.parameters, quick.value, quick.evaluations) == (full.parameters, full.value, 6011)


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
def test_only_values_above_the_limit_are_dropped(objective):
    seen = {}

    def search(problem):
        points, seen["screened"] = problem.initial_points(40), np.empty(40)
        points[7, 0] = 2  # outside the box
        seen["full"] = problem.evaluate(points)
        evaluate_below(problem, points, seen["screened"], np.median(seen["full"]))

    fit = pvcore.fit("rtc-france", optimizer=search, objective=objective, box="literature")
    dropped = seen["screened"] != seen["full"]
    assert dropped.any()
    assert np.isinf(seen["screened"][dropped]).all()
    assert (seen["full"][dropped] > np.median(seen["full"])).all()
    assert fit.evaluations == 80
