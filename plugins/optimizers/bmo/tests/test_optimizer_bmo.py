import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "bmo")


def reference(run, population):
    x, values = run.start(population)
    k, half, tenth = (int(share * population + 0.5 + 1e-9) for share in (0.05, 0.5, 0.1))
    for t in range(run.iterations):
        tau, order = t / run.iterations, np.argsort(values, kind="stable")
        lone, mating, one_mate, several, drifters = np.split(
            order, [k, 2 * k, 2 * k + half, population - tenth]
        )
        x[drifters] = [run.point() for _ in drifters]
        values[drifters], y = run.f(x[drifters]), x.copy()
        for i in lone:
            chance, first, second = run.vectors(3)
            y[i] = np.where(chance < 0.9 - 0.8 * tau, x[i] * (1 + 0.001 * (first - second)), x[i])
        females = order[: 2 * k]
        for birds, pool, count in (
            (mating, one_mate, 3),
            (one_mate, females, 1),
            (several, females, 3),
            (drifters, females, 1),
        ):
            for i in birds:
                mates = [pool[run.pick(len(pool))] for _ in range(count)]
                mutation = (run.pick(run.dimensions), run.u()) if run.u() < 0.1 else None
                y[i] += (2 - 1.75 * tau) * (run.vectors(count) * (x[mates] - x[i])).sum(axis=0)
                if mutation:
                    j, share = mutation
                    y[i, j] = run.lower[j] + share * (run.upper[j] - run.lower[j])
        run.select(x, values, run.clip(y))


def test_every_point_matches_plain_numpy(replay):
    replay("bmo", reference)
    replay("bmo", reference, population=11)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("bmo", iterations=5000)
    assert median == pytest.approx(10.07, rel=0.05)
    assert cost == 165_030
