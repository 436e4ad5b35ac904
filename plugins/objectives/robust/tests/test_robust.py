import attrs
import numpy as np
import pytest
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("objective", "robust")


@pytest.fixture
def spiked(simulated):
    curve, truth = simulated(np.random.default_rng(0), noise=5e-4)
    current = curve.current.copy()
    current[[7, 40, 78, 85, 93]] += [-1.5, 0.8, -2.0, -0.9, 0.7]
    return attrs.evolve(curve, current=current), truth


def test_spikes_do_not_move_the_parameters(spiked):
    curve, truth = spiked
    robust, plain = (pvcore.fit(curve, objective=name).parameters for name in ("robust", "rmse"))
    for name in ("photocurrent", "ideality", "resistance_series"):
        assert robust[name] == pytest.approx(truth[name], rel=0.02)
    assert plain["ideality"] != pytest.approx(truth["ideality"], rel=0.1)


def test_matches_scipys_soft_l1(spiked):
    curve, _ = spiked
    result = pvcore.fit(curve, objective="robust", set={"outlier_scale": 0.01})
    start = 1.01 * np.array(list(result.to_pvlib().values()))
    theirs = least_squares(
        lambda x: i_from_v(curve.voltage, *(x * start)) - curve.current,
        np.ones(5),
        loss="soft_l1",
        f_scale=0.01,
    )
    assert result.value == pytest.approx(np.sqrt(2 * theirs.cost / 100), rel=1e-6)
