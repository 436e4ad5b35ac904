import numpy as np
import pytest

import pvcore


@pytest.mark.parametrize("row", [0, 20, 27, 39, 159])
def test_one_odd_irradiance_does_not_split_a_curve(tmp_path, row):
    sweep = [(volts, 1 - np.exp((volts - 0.6) / 0.04)) for volts in np.linspace(0, 0.6, 20)]
    rows = [[f"M{number}", 500 + 50 * number, *point] for number in range(8) for point in sweep]
    rows[row][1] = 123
    lines = [",".join(map(str, cells)) for cells in [["serial", "irradiance", "voltage", "current"], *rows]]
    (tmp_path / "iv.csv").write_text("\n".join(lines))
    assert [curve.voltage.size for curve in pvcore.read_curves(tmp_path / "iv.csv")] == [20] * 8


@pytest.mark.parametrize("sign", [1, -1])
def test_one_huge_spike_does_not_turn_the_sign(tmp_path, sign):
    voltage = np.linspace(0, 0.6, 60)
    current = 1 - voltage / 50 - np.exp((voltage - 0.6) / 0.04)
    current[50] = 60
    np.savetxt(tmp_path / "iv.csv", np.c_[voltage, sign * current], delimiter=",", header="V,I", comments="")
    np.testing.assert_array_equal(pvcore.read_curves(tmp_path / "iv.csv")[0].current, current)


@pytest.mark.parametrize("header", [[], ["U (mV),I (A)"]])
@pytest.mark.parametrize("spelling", ["({})", "{}-", "~{}"])
@pytest.mark.parametrize("count", [1, 4, 5, 6, 30])
def test_unreadable_first_points_do_not_pass_for_a_preamble(tmp_path, header, spelling, count):
    reverse = [f"{spelling.format(10.5 * step)},1.0" for step in range(count, 0, -1)]
    forward = [f"{volts},{1 - np.exp((volts - 600) / 40)}" for volts in range(0, 601, 10)]
    (tmp_path / "iv.csv").write_text("\n".join(header + reverse + forward))
    with pytest.raises(pvcore.InputError, match=f"line {len(header) + 1}, column 1: .* is not a number"):
        pvcore.read_curves(tmp_path / "iv.csv")
