import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "tlabc")


def reference(run, population, limit):
    (x, values), failures = run.start(population), np.zeros(population)
    for _ in range(run.iterations):
        for i in range(population):
            factor, (a, b, c), u = 1 + run.pick(2), x[run.others(3, population, i)], run.u()
            size, coin = run.vectors(2)
            y = np.where(
                coin < 0.5, a + u * (b - c), x[i] + size * (x[np.argmin(values)] - factor * x.mean(axis=0))
            )
            failures[i] = 0 if run.attempt(x, values, i, run.reflect(y)) else failures[i] + 1
        weights = [1 / (1 + value) if value >= 0 else 1 + abs(value) for value in values]
        for _ in range(population):
            run.learn(x, values, run.roulette(weights))
        if failures[i := np.argmax(failures)] > limit:
            y = run.u() * (x.min(axis=0) + x.max(axis=0)) - x[i]
            opposite = np.where(run.outside(y), run.point(), y)
            x[i], failures[i] = run.point(), 0
            values[i] = run.f(x[i])
            run.attempt(x, values, i, opposite)


def test_every_point_matches_plain_numpy(replay):
    replay("tlabc", reference)
    replay("tlabc", reference, population=8, limit=1)
