import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import pvcore
import pvcore.testing
from pvcore.toolkit.physics import thermal_voltage

test_contract = pvcore.testing.contract_tests("objective", "logarithmic")

TRUTH = {"saturation_current": 1e-10, "resistance_series": 0.5, "resistance_shunt": 1e5, "ideality": 1.3}


def _dark_curve(start, sign):
    voltage = np.linspace(start, 0.95, 120)
    current = i_from_v(voltage, 0, 1e-10, 0.5, 1e5, 1.3 * thermal_voltage(1, 25))
    assert abs(current[-1]) > 1e6 * np.abs(current[voltage > 0]).min()
    rng = np.random.default_rng(0)
    noisy = current * (1 + rng.normal(0, 0.003, 120)) + rng.normal(0, 1e-9, 120)
    return pvcore.Curve(voltage, sign * noisy, cells=1, temperature=25)


@pytest.mark.parametrize(("start", "sign"), [(0.01, 1), (0, -1), (-0.4, -1)])
def test_a_dark_curve_is_recognised_and_recovered(start, sign):
    result = pvcore.fit(_dark_curve(start, sign))
    assert (result.status, result.objective) == ("ok", "logarithmic")
    assert result.parameters == pytest.approx(TRUTH | {"photocurrent": 0}, rel=0.02, abs=0)


def test_the_value_is_the_relative_error_above_the_floor():
    result = pvcore.fit(_dark_curve(0.01, 1), objective="logarithmic", set={"noise_floor": 1e-12})
    ratio = i_from_v(result.curve.voltage, **result.to_pvlib()) / result.curve.current
    assert result.value == pytest.approx(np.sqrt(np.mean(np.log(ratio) ** 2)), rel=1e-5)


def test_a_named_objective_is_kept():
    result = pvcore.fit(_dark_curve(0, 1), objective="rmse")
    assert (result.objective, result.parameters["photocurrent"]) == ("rmse", 0)
