import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "ga")


def reference(run, population, pc, eta_c, eta_m):
    x, values = run.start(population)
    for _ in range(run.iterations):
        children = []
        while len(children) < population:
            a, b, crosses = x[run.tournament(values)], x[run.tournament(values)], run.u() < pc
            size, contracts, keeps_order, coin = run.vectors(4)
            beta = (1 - size) ** (np.where(contracts < 0.5, 1, -1) / (eta_c + 1))
            pair = np.array([(1 + beta) * a + (1 - beta) * b, (1 - beta) * a + (1 + beta) * b]) / 2
            children.extend(
                np.where(crosses & (coin < 0.5), np.where(keeps_order < 0.5, pair, pair[::-1]), [a, b])
            )
        size, up, coin = np.stack([run.vectors(3) for _ in x], axis=1)
        delta = (
            (1 - (1 - size) ** (1 / (eta_m + 1))) * np.where(up < 0.5, 1, -1) * (coin < 1 / run.dimensions)
        )
        children = run.clip(children[:population] + delta * (run.upper - run.lower))
        x, values = np.vstack([x, children]), np.append(values, run.f(children))
        kept = np.argsort(values, kind="stable")[:population]
        x, values = x[kept], values[kept]


def test_every_point_matches_plain_numpy(replay):
    replay("ga", reference)
    replay("ga", reference, population=7, pc=0.5, eta_c=2, eta_m=5)
