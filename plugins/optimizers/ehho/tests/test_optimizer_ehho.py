import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "ehho")


DESIGN = np.array([[p, q, p + q, 2 * p + q] for p in range(3) for q in range(3)]) % 3


def reference(run, population, jr):
    hawks, values = run.start(population)
    prey, every = run.follow(None, hawks, values), range(run.dimensions)
    for t in range(run.iterations - 1):
        values = run.besiege(hawks, values, prey[0], t / run.iterations)
        prey = run.follow(prey, hawks, values)
        if run.u() < jr:
            hawks, values = run.jump(hawks, values, hawks.min(axis=0), hawks.max(axis=0))
            prey = run.follow(prey, hawks, values)
        a, b = run.others(2, population, None)
        v = run.clip(prey[0] + run.u() * (hawks[a] - hawks[b]))
        levels, groups = (
            np.array([prey[0], (prey[0] + v) / 2, v]),
            np.argsort(run.permutation(run.dimensions)) % 4,
        )
        trials = levels[DESIGN[:, groups], every].copy()  # in rows, so that the prey rounds as before
        found = run.f(trials)
        chosen = np.array(
            [np.argmin([found[column == level].sum() for level in range(3)]) for column in DESIGN.T]
        )
        tenth = levels[chosen[groups], every]
        best = run.follow(prey, [*trials, tenth], [*found, run.f(tenth)])
        if best is not prey:
            prey, worst = best, np.argmax(values)
            hawks[worst], values[worst] = best


def test_every_point_matches_plain_numpy(replay):
    replay("ehho", reference, iterations=8)
    replay("ehho", reference, iterations=6, population=7, jr=1)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("ehho", iterations=5000)
    assert 16.5 / 1.5 < median < 16.5 * 1.5
    assert cost == pytest.approx(5000 * (2 * 30 + 10), rel=0.05)
