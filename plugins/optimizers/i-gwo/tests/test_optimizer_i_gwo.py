import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "i-gwo")


def reference(run, population, draws):
    (pack, values), leaders = run.start(population), []
    for t in range(run.iterations):
        run.offer(leaders, pack, values)
        hunted = np.array([run.midpoint(run.hunt(leaders, x, 2 * (1 - t / run.iterations)), x) for x in pack])
        hunted_values, partners, learnt = run.f(hunted), run.permutation(population), pack.copy()
        for i, x in enumerate(pack):
            near = pack[np.linalg.norm(pack - x, axis=1) <= np.linalg.norm(hunted[i] - x)]
            which, size = run.vectors(2) if draws == "dimension" else np.array([run.u(), run.u()])
            neighbour = near[(which * len(near)).astype(int), range(run.dimensions)]
            learnt[i] = run.midpoint(x + size * (neighbour - pack[partners[i]]), x)
        for i, value in enumerate(run.f(learnt)):
            y, value = (hunted[i], hunted_values[i]) if hunted_values[i] < value else (learnt[i], value)
            if value < values[i]:
                pack[i], values[i] = y, value


def test_every_point_matches_plain_numpy(replay):
    replay("i-gwo", reference)
    replay("i-gwo", reference, draws="wolf")


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("i-gwo", iterations=25_000)
    assert median <= 9.88
    assert cost == 750_015


def test_one_draw_for_each_wolf_reaches_the_optimum(thirty_runs):
    median, _ = thirty_runs("i-gwo", iterations=25_000, set={"draws": "wolf"})
    assert round(median, 4) == 9.8602
