import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "gwo")


def reference(run, population):
    (pack, values), leaders = run.start(population), []
    for t in range(run.iterations - 1):
        run.offer(leaders, pack, values)
        pack = run.clip(run.hunt(leaders, pack, 2 * (1 - t / run.iterations)))
        values = run.f(pack)


def test_every_point_matches_plain_numpy(replay):
    replay("gwo", reference)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("gwo", evaluations=50_000)
    assert 28.27 / 2 < median < 28.27 * 2


def test_sphere_is_near_the_published_figure():
    def sphere(points):
        return (points * points).sum(axis=1)

    found = pvcore.minimize(sphere, [-100] * 30, [100] * 30, optimizer="gwo", iterations=500)
    assert 1e-30 < found.value < 1e-25
    assert found.evaluations == 30 * 500
