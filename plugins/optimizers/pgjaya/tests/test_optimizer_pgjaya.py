import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "pgjaya")


def reference(run, population):
    (x, values), z = run.start(population), run.u()
    for t in range(1, run.iterations + 1):
        order, chances = (
            np.argsort(values, kind="stable"),
            ((population - run.ranks(values)) / population) ** 2,
        )
        (best, worst), weight = x[order[[0, -1]]], run.worst_weight(values)
        for i in range(population):
            if run.u() > chances[i]:
                r1, r2 = run.vectors(2)
                step = r1 * (best - abs(x[i])) - weight * r2 * (worst - abs(x[i]))
            else:
                while (a := order[run.roulette(chances[order])]) == i:
                    pass
                step = run.vector() * (x[a] - x[run.pick(population, i, a)])
            run.attempt(x, values, i, run.clip(x[i] + step))
        z, (coin, size) = 4 * z * (1 - z), run.vectors(2)
        y = x[np.argmin(values)] + (coin < 1 - t / run.iterations) * size * (2 * z - 1)
        run.attempt(x, values, np.argmax(values), run.clip(y))


def test_every_point_matches_plain_numpy(replay):
    replay("pgjaya", reference)
