import numpy as np

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "gwocs")


def reference(run, population, pa, pb):
    (x, values), leaders = run.start(population), []
    run.offer(leaders, x, values)
    for t in range(run.iterations):
        hunted = run.hunt(leaders, x, 2 * (1 - t / run.iterations))
        run.select(x, values, run.clip(hunted), np.less_equal)
        run.offer(leaders, x, values)
        flights = [wolf + 0.01 * run.levy(*run.vectors(2)) * (wolf - leaders[0][1]) for wolf in x]
        run.select(x, values, run.clip(flights), np.less_equal)
        p, q = run.permutation(population), run.permutation(population)
        sizes = np.array([[(run.u() > pa) * run.u()] for _ in x])
        run.select(x, values, run.clip(x + sizes * (x[p] - x[q])), np.less_equal)
        run.offer(leaders, x, values)
        for place, (value, leader) in enumerate(leaders):
            if run.u() < pb:
                opposite = run.lower + run.upper - leader
                if np.inf > (found := run.f(opposite)) <= value:
                    leaders[place] = found, opposite
        leaders.sort(key=lambda leader: leader[0])


def test_every_point_matches_plain_numpy(replay):
    replay("gwocs", reference)
    replay("gwocs", reference, population=3, pa=0.6, pb=1)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("gwocs", evaluations=50_000)
    assert median <= 9.95


def test_opposite_leaders_win_ties_and_cancel_on_a_symmetric_function():
    def reached(pb):
        box, options = ([-100] * 30, [100] * 30), {"population": 30, "pb": pb}
        return pvcore.minimize(
            lambda x: (x * x).sum(axis=1), *box, optimizer="gwocs", iterations=500, set=options
        ).value

    assert reached(0.5) < 1e-150
    assert 1e-50 < reached(0) < 1e-25
