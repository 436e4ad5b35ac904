import pytest

import pvcore
import pvcore_scipy_de
from pvcore.toolkit.references import best_known

test_contract = pvcore.testing.contract_tests("optimizer", "scipy-de")


@pytest.fixture(autouse=True)
def _available(register):
    if all(info.name != "scipy-de" for info in pvcore.plugins("optimizer")):
        register("scipy-de", pvcore_scipy_de)


def test_reaches_the_best_known_fit():
    result = pvcore.fit("rtc-france", optimizer="scipy-de", box="literature", evaluations=20_000)
    assert result.value == pytest.approx(best_known("rtc-france", "sdm", "rmse", "literature"), rel=1e-6)


@pytest.mark.parametrize("strategy", pvcore_scipy_de._STRATEGIES)
def test_every_strategy_works_with_the_least_population(strategy):
    options = {"strategy": strategy, "population": 6}
    assert pvcore.fit("rtc-france", optimizer="scipy-de", set=options, evaluations=60).evaluations == 60


def test_a_flat_function_does_not_end_the_run():
    found = pvcore.minimize(lambda x: 0 * x[:, 0], [0, 0], [1, 1], optimizer="scipy-de", evaluations=500)
    assert found.evaluations == 500
