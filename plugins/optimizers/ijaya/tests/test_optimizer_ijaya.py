import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "ijaya")


def reference(run, population):
    (x, values), z = run.start(population), run.u()
    for _ in range(run.iterations):
        z, best, worst, trials = 4 * z * (1 - z), np.argmin(values), np.argmax(values), x.copy()
        for i in range(population):
            coin, (a, b) = run.u(), run.others(2, population, i)
            if i == best:
                trials[i] += run.vector() * (2 * z - 1)
            elif coin < 0.5:
                r1, r2 = run.vectors(2)
                trials[i] += r1 * (x[best] - abs(x[i])) - run.worst_weight(values) * r2 * (
                    x[worst] - abs(x[i])
                )
            else:
                trials[i] += run.vector() * (x[a] - x[b] if values[a] < values[b] else x[b] - x[a])
        run.select(x, values, run.clip(trials))


def test_every_point_matches_plain_numpy(replay):
    replay("ijaya", reference)
