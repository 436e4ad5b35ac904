"""Measurements of known modules, made with pvlib."""

import numpy as np
import pytest
from pvlib import pvsystem

GRID = {15: (100, 200, 400, 600, 800, 1000), 25: (100, 200, 400, 600, 800, 1000, 1100)}
GRID |= {50: (400, 600, 800, 1000, 1100), 75: (600, 800, 1000, 1100)}
COMMON = {"alpha_sc": 0.004, "I_L_ref": 9.0, "I_o_ref": 3e-10, "R_sh_ref": 300.0, "R_s": 0.3}
TRUTHS = {
    "desoto": COMMON | {"a_ref": 1.62, "EgRef": 1.0},
    "cec": COMMON | {"a_ref": 1.62, "Adjust": 0.0},
    "pvsyst": COMMON | {"gamma_ref": 1.05, "mu_gamma": -0.0004, "R_sh_0": 2000.0, "cells_in_series": 60},
}


@pytest.fixture
def truths():
    return TRUTHS


@pytest.fixture
def matrix():
    """Makes the columns of a matrix, at the 22 conditions of IEC 61853-1 unless others are given."""

    def make(law="pvsyst", conditions=None, **changes):
        pairs = conditions or [(light, heat) for heat, lights in GRID.items() for light in lights]
        light, heat = np.array(pairs, dtype=float).T
        circuit = getattr(pvsystem, f"calcparams_{law}")(light, heat, **TRUTHS[law] | changes)
        points = pvsystem.singlediode(*circuit, method="newton")
        keys = "i_sc", "v_oc", "i_mp", "v_mp"
        return {"irradiance": light, "temperature": heat} | {key: np.array(points[key]) for key in keys}

    return make
