import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "jaya")


def reference(run, population):
    x, values = run.start(population)
    for _ in range(run.iterations):
        r1, r2 = np.stack([run.vectors(2) for _ in x], axis=1)
        run.select(
            x,
            values,
            run.clip(x + r1 * (x[np.argmin(values)] - abs(x)) - r2 * (x[np.argmax(values)] - abs(x))),
        )


def test_every_point_matches_plain_numpy(replay):
    replay("jaya", reference)
