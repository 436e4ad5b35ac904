import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "igwo-long")


def reference(run, population, mu):
    (pack, values), leaders = run.start(population), []
    for t in range(run.iterations - 1):
        run.offer(leaders, pack, values)
        tau = t / run.iterations
        a = 1e12 if abs(1 - mu * tau) < 1e-12 else (1 - tau) / (1 - mu * tau)
        pack = run.clip(run.hunt(leaders, pack, a))
        values = run.f(pack)


def test_every_point_matches_plain_numpy(replay):
    replay("igwo-long", reference)


def test_the_range_passes_its_pole(replay):
    replay("igwo-long", reference, iterations=10, mu=2)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("igwo-long", evaluations=50_000)
    assert 30.9 / 1.5 < median < 30.9 * 1.5
