import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "gotlbo")


def reference(run, population, jr):
    def jump(x, values, low, high):
        opposites = run.u() * (low + high) - x
        shares = np.hstack([[run.lanes() for _ in x] for _ in range(0, run.dimensions, 8)])[
            :, : run.dimensions
        ]
        opposites = np.where(run.outside(opposites), low + shares * (high - low), opposites)
        x, values = np.vstack([x, opposites]), np.append(values, run.f(opposites))
        kept = np.argsort(values, kind="stable")[:population]
        return x[kept], values[kept]

    x, values = jump(*run.start(population), run.lower, run.upper)
    for _ in range(run.iterations):
        run.lesson(x, values)
        if run.u() < jr:
            x, values = jump(x, values, x.min(axis=0), x.max(axis=0))


def test_every_point_matches_plain_numpy(replay):
    replay("gotlbo", reference)
    replay("gotlbo", reference, population=9, jr=1)
