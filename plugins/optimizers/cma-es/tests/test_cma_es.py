import pytest

import pvcore
import pvcore_cma_es
from pvcore.toolkit.references import best_known

test_contract = pvcore.testing.contract_tests("optimizer", "cma-es")


@pytest.fixture(autouse=True)
def _available(register):
    if all(info.name != "cma-es" for info in pvcore.plugins("optimizer")):
        register("cma-es", pvcore_cma_es)


def test_reaches_the_best_known_fit_and_leaves_no_trace(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = pvcore.fit("rtc-france", optimizer="cma-es", box="literature", evaluations=8000)
    assert result.value == pytest.approx(best_known("rtc-france", "sdm", "rmse", "literature"), rel=1e-6)
    assert capsys.readouterr().out == ""
    assert not list(tmp_path.iterdir())


def runs_of(restarts, monkeypatch):
    """The population, first step and evaluations of each run, on a function where cma soon gives up."""
    runs, strategy = [], pvcore_cma_es.cma.CMAEvolutionStrategy

    def recording(start, sigma, settings):
        runs.append([settings["popsize"], sigma, 0])
        return strategy(start, sigma, settings)

    def terraces(points):
        runs[-1][2] += len(points)
        return (points**2).sum(axis=1).round()

    monkeypatch.setattr(pvcore_cma_es.cma, "CMAEvolutionStrategy", recording)
    pvcore.minimize(
        terraces, [-5] * 3, [5] * 3, optimizer="cma-es", evaluations=4000, set={"restarts": restarts}
    )
    return runs


def test_ipop_doubles_the_population(monkeypatch):
    runs = runs_of("ipop", monkeypatch)
    assert len(runs) > 3
    assert [run[:2] for run in runs] == [[7 * 2**k, 0.25] for k in range(len(runs))]


def test_bipop_gives_the_next_run_to_the_kind_that_has_spent_less(monkeypatch):
    (_, _, small), *runs = runs_of("bipop", monkeypatch)
    large = k = 0
    for population, sigma, spent in runs:
        if small < large:
            assert 7 <= population <= 7 * 2**k
            assert 0.0025 <= sigma < 0.25
            assert spent <= large / 2
            small += spent
        else:
            k, large = k + 1, large + spent
            assert (population, sigma) == (7 * 2**k, 0.25)
    assert 2 < k < len(runs) - 2
