import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "de-bbo")


def reference(run, population, cr):
    x, values = run.start(population)
    emigration = (population - np.arange(1, population + 1)) / population
    for _ in range(run.iterations):
        order, trials = np.argsort(values, kind="stable"), x.copy()
        for i, mu in zip(order, emigration):
            (a, b, c), forced = x[run.others(3, population, i)], run.pick(run.dimensions)
            for j, (opens, crosses, scale) in enumerate(run.vectors(3).T):
                if opens < 1 - mu and (crosses < cr or j == forced):
                    trials[i, j] = a[j] + scale * (b[j] - c[j])
                elif opens < 1 - mu:
                    trials[i, j] = x[order[run.roulette(emigration)], j]
        run.select(x, values, run.reflect(trials))


def test_every_point_matches_plain_numpy(replay):
    replay("de-bbo", reference)
    replay("de-bbo", reference, population=9, cr=0.3)
