import numpy as np
from pvlib.pvsystem import v_from_i

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("law", "naeijian")


def test_without_a_shunt_voc_follows_its_coefficient():
    module = {
        "alpha_sc": 0.004,
        "beta_voc": -0.12,
        "a_ref": 1.6,
        "I_L_ref": 9.0,
        "R_sh_ref": np.inf,
        "R_s": 0.3,
    }
    module |= {"I_sc_ref": 9.0, "V_oc_ref": 38.0, "irrad_ref": 1000.0, "temp_ref": 25.0}
    heat = np.array([-20.0, 25.0, 80.0])
    circuit = pvcore.load("law", "naeijian").circuit(1000.0, heat, **module)
    np.testing.assert_allclose(v_from_i(0.0, *circuit), 38 - 0.12 * (heat - 25), rtol=1e-12)
