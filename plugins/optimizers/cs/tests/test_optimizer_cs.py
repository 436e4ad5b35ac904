import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "cs")


def reference(run, population, pa, step):
    x, values = run.start(population)
    for _ in range(run.iterations):
        flights = []
        for nest in x:
            draws = run.vectors(4)
            stride = run.levy(*draws[:2]) * run.normals(*draws[2:])[0]
            flights.append(nest + step * stride * (nest - x[np.argmin(values)]))
        run.select(x, values, run.clip(flights), np.less_equal)
        p, q, r = run.permutation(population), run.permutation(population), run.u()
        moves = np.array([run.vector() > pa for _ in x])
        run.select(x, values, run.clip(x + r * (x[p] - x[q]) * moves), np.less_equal)


def test_every_point_matches_plain_numpy(replay):
    replay("cs", reference)
    replay("cs", reference, pa=0.6, step=0.3)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("cs", evaluations=50_000)
    assert median <= 11
