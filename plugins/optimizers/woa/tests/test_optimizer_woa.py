import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "woa")


def reference(run, population):
    x, values = run.start(population)
    prey = run.follow(None, x, values)
    for progress in np.arange(run.iterations) / run.iterations:
        g = prey[0]
        for i in range(population):
            a, c, turns = 2 * (1 - progress) * (2 * run.u() - 1), 2 * run.u(), 1 - (2 + progress) * run.u()
            if run.u() >= 0.5:
                x[i] = g + abs(g - x[i]) * np.exp(turns) * np.cos(2 * np.pi * turns)
            elif abs(a) < 1:
                x[i] = g - a * abs(c * g - x[i])
            else:
                other = x[(run.vector() * population).astype(int), range(run.dimensions)]
                x[i] = other - a * abs(c * other - x[i])
        x = run.clip(x)
        prey = run.follow(prey, x, run.f(x))


def test_every_point_matches_plain_numpy(replay):
    replay("woa", reference)
