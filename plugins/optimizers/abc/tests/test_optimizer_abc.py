import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "abc")


def reference(run, population, limit):
    (x, values), failures = run.start(population), np.zeros(population)

    def visit(i):
        k, j, y = run.pick(population, i), run.pick(run.dimensions), x[i].copy()
        y[j] += (2 * run.u() - 1) * (x[i, j] - x[k, j])
        failures[i] = 0 if run.attempt(x, values, i, run.clip(y)) else failures[i] + 1

    for _ in range(run.iterations):
        for i in range(population):
            visit(i)
        quality = np.array([1 / (1 + value) if value >= 0 else 1 + abs(value) for value in values])
        chances, i, done = 0.1 + 0.9 * quality / quality.max(), 0, 0
        while done < population:
            if run.u() < chances[i]:
                visit(i)
                done += 1
            i = (i + 1) % population
        if failures[i := np.argmax(failures)] > (limit or population * run.dimensions):
            x[i], failures[i] = run.point(), 0
            values[i] = run.f(x[i])


def test_every_point_matches_plain_numpy(replay):
    replay("abc", reference, population=4, iterations=30)
    replay("abc", reference, limit=2)
