import pytest

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "hho")


def reference(run, population):
    hawks, values = run.start(population)
    prey = run.follow(None, hawks, values)
    for t in range(run.iterations - 1):
        values = run.besiege(hawks, values, prey[0], t / run.iterations)
        prey = run.follow(prey, hawks, values)


def test_every_point_matches_plain_numpy(replay):
    replay("hho", reference, iterations=8)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("hho", iterations=5000)
    assert 34.55 / 2 < median < 34.55 * 2
    assert cost == pytest.approx(258_000, rel=0.01)
