import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "hba")


def reference(run, population, beta, c):
    x, values = run.start(population)
    prey = run.follow(None, x, values)
    for t in range(1, run.iterations + 1):
        alpha, g, trials = c * np.exp(-t / run.iterations), prey[0], []
        strength = ((x - np.roll(x, -1, axis=0) + 2.22e-16) ** 2).sum(axis=1)
        smell = strength / (4 * np.pi * ((x - g + 2.22e-16) ** 2).sum(axis=1))
        for i, d in enumerate(g - x):
            intensity, sign = run.u() * smell[i], 1 if run.u() < 0.5 else -1
            if run.u() < 0.5:
                r3, r4, r5 = run.vectors(3)
                cardioid = abs(np.cos(2 * np.pi * r4) * (1 - np.cos(2 * np.pi * r5)))
                trials.append(g + sign * beta * intensity * g + sign * alpha * r3 * d * cardioid)
            else:
                trials.append(g + sign * alpha * run.vector() * d)
        run.select(x, values, run.clip(trials))
        prey = run.follow(prey, x, values)


def test_every_point_matches_plain_numpy(replay):
    replay("hba", reference, iterations=6)
    replay("hba", reference, iterations=6, beta=2, c=1)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("hba", iterations=10_000)
    assert round(median, 4) == 9.8602
    assert cost == 500_050
