import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "stlbo")


def reference(run, population):
    (x, values), z = run.start(population), run.u()
    for t in range(run.iterations):
        z = 4 * z * (1 - z)
        teacher = x[np.argmin(values)] * np.where(run.vector() < 1 - t / run.iterations, 2 * z, 1)
        run.attempt(x, values, np.argmax(values), run.clip(teacher))
        trials = x.copy()
        for i in range(population):
            a, b = run.others(2, population, i)
            trials[i] += run.u() * (x[a] - x[b] if values[a] < values[b] else x[b] - x[a])
        run.select(x, values, run.clip(trials))


def test_every_point_matches_plain_numpy(replay):
    replay("stlbo", reference)
