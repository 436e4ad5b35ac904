import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "mgwo")


def reference(run, population):
    (pack, values), leaders = run.start(population), []
    for t in range(run.iterations - 1):
        run.offer(leaders, pack, values)
        pack = run.clip(run.hunt(leaders, pack, 2 * (1 - (t / run.iterations) ** 2)))
        values = run.f(pack)


def test_every_point_matches_plain_numpy(replay):
    replay("mgwo", reference)
