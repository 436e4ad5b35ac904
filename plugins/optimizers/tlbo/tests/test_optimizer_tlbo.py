import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "tlbo")


def reference(run, population):
    x, values = run.start(population)
    for _ in range(run.iterations):
        run.lesson(x, values)


def test_every_point_matches_plain_numpy(replay):
    replay("tlbo", reference)
