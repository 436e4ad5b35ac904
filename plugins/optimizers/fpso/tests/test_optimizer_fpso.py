import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "fpso")


def reference(run, population, ep, et):
    bests, values = run.start(population)
    x, v, leader = bests.copy(), run.velocities(population, 0.5), run.follow(None, bests, values)
    for t in range(run.iterations):
        leader, latest = run.fly(x, v, bests, values, leader, t / run.iterations)
        if (t + 1) % ep == 0:
            for i in np.argsort(latest, kind="stable")[population - int(et * population + 0.5) :]:
                x[i] = bests[i] = run.point()
                v[i], values[i] = 0, run.f(x[i])
            leader = run.follow(leader, bests, values)


def test_every_point_matches_plain_numpy(replay):
    replay("fpso", reference, ep=4)
    replay("fpso", reference, population=10, ep=1, et=0.25)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("fpso", iterations=5000)
    assert 10.69 / 1.5 < median < 10.69 * 1.5
    assert cost == 150_030 + 50 * 9


def test_refuses_to_restart_every_particle():
    with pytest.raises(pvcore.UsageError, match="all 10 particles"):
        pvcore.fit("rtc-france", optimizer="fpso", set={"population": 10, "et": 0.95})
