import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "gotlbo")


def reference(run, population, jr):
    x, values = run.jump(*run.start(population), run.lower, run.upper)
    for _ in range(run.iterations):
        run.lesson(x, values)
        if run.u() < jr:
            x, values = run.jump(x, values, x.min(axis=0), x.max(axis=0))


def test_every_point_matches_plain_numpy(replay):
    replay("gotlbo", reference)
    replay("gotlbo", reference, population=9, jr=1)
