import numpy as np
import pytest

import pvcore


@pytest.mark.parametrize("depth", [2, 10, 100])
def test_a_sweep_deep_into_breakdown_is_not_taken_for_swapped_leads(tmp_path, depth):
    voltage = np.linspace(-5, 0.6, 200)
    current = 1 - np.exp((voltage - 0.6) / 0.04) + depth * np.exp((-5 - voltage) / 0.3)
    np.savetxt(
        tmp_path / "iv.csv", np.c_[voltage, current], delimiter=",", header="voltage,current", comments=""
    )
    (curve,) = pvcore.read_curves(tmp_path / "iv.csv")
    np.testing.assert_array_equal([curve.voltage, curve.current], [voltage, current])
