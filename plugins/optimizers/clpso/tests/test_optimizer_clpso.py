import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "clpso")


def reference(run, population):
    bests, values = run.start(population)
    x, v, stalls = bests.copy(), run.velocities(population, 0.2), [0] * population
    chances = 0.5 * (np.exp(np.linspace(0, 5, population)) - 1) / (np.exp(5) - 1)

    def choose(i):
        winners = {j: run.tournament(values) for j in range(run.dimensions) if run.u() < chances[i]}
        winners = winners or {run.pick(run.dimensions): run.tournament(values)}
        return [winners.get(j, i) for j in range(run.dimensions)]

    exemplars = [choose(i) for i in range(population)]
    for t in range(run.iterations):
        for i in range(population):
            if stalls[i] >= 5:
                exemplars[i], stalls[i] = choose(i), 0
            if run.follow_exemplars(x[i], v[i], bests, exemplars[i], t / run.iterations):
                stalls[i] += not run.attempt(bests, values, i, x[i])


def test_every_point_matches_plain_numpy(replay):
    replay("clpso", reference, iterations=25)
