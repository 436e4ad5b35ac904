import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "sca")


def reference(run, population):
    x, values = run.start(population)
    best = run.follow(None, x, values)
    for t in range(2, run.iterations + 1):
        for i in range(population):
            angle, coin, weight = run.vectors(3)
            wave = np.where(coin < 0.5, np.sin(2 * np.pi * angle), np.cos(2 * np.pi * angle))
            x[i] = run.clip(x[i] + 2 * (1 - t / run.iterations) * wave * abs(2 * weight * best[0] - x[i]))
        best = run.follow(best, x, run.f(x))


def test_every_point_matches_plain_numpy(replay):
    replay("sca", reference)
