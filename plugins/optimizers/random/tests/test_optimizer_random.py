import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "random")


def reference(run, population):
    run.start(population)
    run.f([run.point() for _ in range(population * run.iterations)])


def test_every_point_matches_plain_numpy(replay):
    replay("random", reference)
