import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "abso")


def reference(run, population):
    x, values = run.start(population)
    bests, best_values, scouts = x.copy(), values.copy(), int(population / 6 + 0.5)
    for t in range(run.iterations):
        tau, order, y = t / run.iterations, np.argsort(values, kind="stable"), x.copy()
        for i in order[:-scouts]:
            a, b = order[run.pick(5)], order[run.pick(5)]
            elite = bests[a] if best_values[a] < best_values[b] else bests[b]
            y[i] += (2.5 - tau) * run.u() * (bests[i] - x[i]) + (2.5 - tau) * run.u() * (elite - x[i])
        for i in order[-scouts:]:
            y[i] += (0.2 - 0.18 * tau) * (2 * run.vector() - 1) * (run.upper - run.lower)
        x = np.where(run.outside(y), x, y)
        values = run.f(x)
        wins = values < best_values
        bests[wins], best_values[wins] = x[wins], values[wins]


def test_every_point_matches_plain_numpy(replay):
    replay("abso", reference)
    replay("abso", reference, population=9)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("abso", iterations=5000)
    assert median == pytest.approx(9.8604, rel=0.01)
    assert cost == 150_030
