import math

import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "who")


def reference(run, population, ps, pc):
    x, values = run.start(population)
    count = math.ceil(ps * population)
    stallions = list(range(count))
    foals = [list(range(count + k, population, count)) for k in range(count)]

    def draw(tdr):
        shared, (chance, fresh) = run.u(), run.vectors(2)
        z = np.where(chance < tdr, fresh, shared)
        return 2 * z * np.cos(2 * np.pi * (4 * z - 2))

    def exchange():
        for k, group in enumerate(foals):
            best = np.argmin(values[group])
            if values[group[best]] < values[stallions[k]]:
                stallions[k], group[best] = group[best], stallions[k]

    spiral = draw(1)
    exchange()
    water = run.follow(None, x[stallions], values[stallions])
    for t in range(2, run.iterations + 1):
        for k, stallion in enumerate(stallions):
            foals[k].sort(key=lambda foal: values[foal])
            for foal in foals[k]:
                if run.u() > pc:
                    spiral = draw(1 - t / run.iterations)
                    x[foal] = run.clip(x[stallion] + spiral * (x[stallion] - x[foal]))
                else:
                    x[foal] = x[[foals[other][-1] for other in run.others(2, count, k)]].mean(axis=0)
                values[foal] = run.f(x[foal])
            y = spiral * (water[0] - x[stallion]) + (water[0] if run.u() < 0.5 else -water[0])
            run.attempt(x, values, stallion, run.clip(y))
        exchange()
        water = run.follow(water, x[stallions], values[stallions])


def test_every_point_matches_plain_numpy(replay):
    replay("who", reference)
    replay("who", reference, population=11, pc=0.5)


def test_median_on_rtc_france(thirty_runs):
    median, cost = thirty_runs("who", iterations=10_000)
    assert round(median, 4) == 9.8602
    assert cost == 500_000


@pytest.mark.parametrize(
    ("options", "words"),
    [({"population": 10}, "fewer than 3 groups"), ({"population": 7, "ps": 0.5}, "no foal")],
)
def test_refuses_options_that_do_not_go_together(options, words):
    with pytest.raises(pvcore.UsageError, match=words):
        pvcore.fit("rtc-france", optimizer="who", set=options)
