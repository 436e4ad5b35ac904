import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("objective", "datasheet-rmse")
test_contract_of_nrmse = pvcore.testing.contract_tests("objective", "datasheet-nrmse")

# Touabi et al. 2022, Table 4.
PRINTED = {
    "photocurrent": 8.212,
    "saturation_current": 1.067e-6,
    "ideality": 1.497,
    "resistance_series": 0.08988,
    "resistance_shunt": 201.4,
}


def test_both_values_follow_the_papers_equations():
    voltage, current = np.array([0, 26.3, 32.9]), np.array([8.21, 7.61, 0])
    junction = voltage + current * 0.08988
    slope = 1.497 * 54 * 1.380649e-23 * 298.15 / 1.602176634e-19
    rmse = np.sqrt(np.mean((8.212 - 1.067e-6 * np.expm1(junction / slope) - junction / 201.4 - current) ** 2))
    assert pvcore.evaluate("KC200GT", PRINTED, objective="datasheet-rmse").value == pytest.approx(rmse)
    normalised = pvcore.evaluate("KC200GT", PRINTED, objective="datasheet-nrmse")
    assert normalised.value == pytest.approx(100 * rmse / np.sqrt(np.mean(current**2)))
    assert "maximum at 26.77 V" in " ".join(normalised.messages)


@pytest.mark.parametrize("model", ["sdm", "ddm", "tdm"])
@pytest.mark.parametrize("objective", ["datasheet-rmse", "datasheet-nrmse"])
@pytest.mark.parametrize("box", ["auto", "literature"])
def test_least_squares_meets_the_points_and_says_that_others_do_too(model, objective, box):
    result = pvcore.fit("KC200GT", model=model, objective=objective, box=box)
    assert result.circuit().current([0, 26.3, 32.9]) == pytest.approx([8.21, 7.61, 0], abs=1e-8)
    assert "do not determine" in result.messages[-1]


def test_the_papers_experiment_stays_in_its_box():
    result = pvcore.fit(
        "KC200GT", objective="datasheet-rmse", optimizer="gwo", box="literature", iterations=1000
    )
    assert result.evaluations == 30_000
    assert result.value < 0.15
    assert result.bounds["resistance_series"] == pytest.approx((0, 6.6 / 7.61))
    assert result.bounds["resistance_shunt"] == pytest.approx((26.3 / 0.6, 1500))
    assert result.bounds["saturation_current"] == (1e-6, 5e-6)


def test_a_sheets_own_conditions_are_used():
    result = pvcore.fit("STP050D-outdoor", objective="datasheet-rmse")
    assert result.conditions["irradiance"] == 632
    assert result.thermal_voltage == pytest.approx(36 * 8.617333e-5 * 318.72)


def test_an_impossible_row_fails_alone(tmp_path):
    table = tmp_path / "two.csv"
    table.write_text("name,isc,voc,imp,vmp,cells\nbad,8.2,26,7.6,33,54\ngood,8.2,33,7.6,26,54\n")
    bad, good = pvcore.fit_all(table, objective="datasheet-rmse", box="literature")
    assert (bad.status, good.status) == ("failed", "ok")
    assert "line 2: v_mp" in bad.messages[0]
    with pytest.raises(pvcore.InputError, match="v_mp"):
        pvcore.fit(table, objective="datasheet-rmse", curve="bad")
