import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "egwo")


def reference(run, population):
    pack, values = run.start(population)
    leader = run.follow(None, pack, values)
    for _ in range(run.iterations - 1):
        a, alpha = run.u(), leader[0]
        for i in range(population):
            r1, r2 = run.vectors(2)
            pack[i] = run.clip(alpha - a * (2 * r1 - 1) * abs(2 * r2 * alpha - pack[i]))
        leader = run.follow(leader, pack, run.f(pack))


def test_every_point_matches_plain_numpy(replay):
    replay("egwo", reference)
    replay("egwo", reference, population=1)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("egwo", evaluations=50_000)
    assert 26.8 / 1.5 < median < 26.8 * 1.5
