import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "pso")


def reference(run, population):
    bests, values = run.start(population)
    x, v, width = bests.copy(), run.velocities(population, 0.5), run.upper - run.lower
    leader = run.follow(None, bests, values)
    for t in range(run.iterations):
        for i in range(population):
            r1, r2, r3 = run.vectors(3)
            pull = 2 * r1 * (bests[i] - x[i]) + 2 * r2 * (leader[0] - x[i])
            v[i] = np.clip((0.9 - 0.5 * t / run.iterations) * v[i] + pull, -width / 2, width / 2)
            y = x[i] + v[i]
            x[i] = np.select(
                [y < run.lower, y > run.upper], [run.lower + r3 * width / 4, run.upper - r3 * width / 4], y
            )
            value = run.f(x[i])
            if value <= values[i]:
                bests[i], values[i] = x[i], value
            leader = run.follow(leader, [x[i]], [value])


def test_every_point_matches_plain_numpy(replay):
    replay("pso", reference)
