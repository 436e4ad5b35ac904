import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "whho")


def reference(run, population, ep, et, growth):
    hawks, values = run.start(population)
    prey = run.follow(None, hawks, values)
    for iteration in range(2, run.iterations + 1):
        values = run.besiege(hawks, values, prey[0], (iteration - 2) / run.iterations)
        prey = run.follow(prey, hawks, values)
        if iteration % ep == 0:
            run.upper += growth & (prey[0] > 0.95 * run.upper)
            for i in np.argsort(values, kind="stable")[population - int(et * population + 0.5) :]:
                hawks[i] = run.point()
                values[i] = run.f(hawks[i])
            prey = run.follow(prey, hawks, values)


def test_every_point_matches_plain_numpy(replay):
    replay("whho", reference)
    replay("whho", reference, population=10, ep=2, et=0.25, growth=True)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("whho", iterations=5000)
    assert 32.28 / 2 < median < 32.28 * 2
    assert cost == pytest.approx(266_000, rel=0.01)


def test_only_growth_leaves_the_box():
    def reached(**options):
        return pvcore.minimize(
            lambda x: (x[:, 0] - 2.5) ** 2, [-1], [1], optimizer="whho", evaluations=5000, set=options
        ).point[0]

    assert reached() == 1
    assert reached(growth=True) == pytest.approx(2.5, abs=0.01)


@pytest.mark.parametrize(("options", "words"), [({"population": 10, "et": 0.95}, "all 10 hawks")])
def test_refuses_options_that_do_not_go_together(options, words):
    with pytest.raises(pvcore.UsageError, match=words):
        pvcore.fit("rtc-france", optimizer="whho", set=options)
