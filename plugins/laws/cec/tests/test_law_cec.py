import numpy as np

import pvcore.testing

test_contract = pvcore.testing.contract_tests("law", "cec")


def test_it_agrees_with_pvlib(beside_pvlib):
    np.testing.assert_allclose(*beside_pvlib("cec"), rtol=1e-12, atol=0)
