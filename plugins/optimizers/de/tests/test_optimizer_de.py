import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "de")


def reference(run, population, f, cr):
    x, values = run.start(population)
    for _ in range(run.iterations):
        trials = []
        for i in range(population):
            (a, b, c), forced = x[run.others(3, population, i)], run.pick(run.dimensions)
            coin, share = run.vectors(2)
            y = np.where((coin < cr) | (np.arange(run.dimensions) == forced), a + f * (b - c), x[i])
            trials.append(np.where(run.outside(y), run.lower + share * (run.upper - run.lower), y))
        run.select(x, values, trials, np.less_equal)


def test_every_point_matches_plain_numpy(replay):
    replay("de", reference)
    replay("de", reference, population=4, f=0.9, cr=0.1)
