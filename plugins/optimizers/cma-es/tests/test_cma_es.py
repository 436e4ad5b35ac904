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
