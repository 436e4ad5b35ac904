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
