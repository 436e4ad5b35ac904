import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "pso")


def reference(run, population):
    bests, values = run.start(population)
    x, v, leader = bests.copy(), run.velocities(population, 0.5), run.follow(None, bests, values)
    for t in range(run.iterations):
        leader, _ = run.fly(x, v, bests, values, leader, t / run.iterations)


def test_every_point_matches_plain_numpy(replay):
    replay("pso", reference)
