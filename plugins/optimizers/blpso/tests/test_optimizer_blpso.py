import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "blpso")


def reference(run, population):
    bests, values = run.start(population)
    x, v = bests.copy(), run.velocities(population, 0.2)
    standing = (population - np.arange(1, population + 1)) / population
    for t in range(run.iterations):
        for i in range(population):
            order, immigration = (
                np.argsort(values, kind="stable"),
                (1 - standing[run.ranks(values)[i] - 1]) ** 2,
            )
            exemplars = [order[run.roulette(standing**2)] if u < immigration else i for u in run.vector()]
            if set(exemplars) == {i}:
                j = run.pick(run.dimensions)
                exemplars[j] = run.pick(population, i)
            if run.follow_exemplars(x[i], v[i], bests, exemplars, t / run.iterations):
                run.attempt(bests, values, i, x[i])


def test_every_point_matches_plain_numpy(replay):
    replay("blpso", reference)
