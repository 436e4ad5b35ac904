"""Compares a law with pvlib's function of the same name."""

import numpy as np
import pytest
from pvlib import pvsystem

import pvcore

RANGES = {
    "alpha_sc": (-0.002, 0.01),
    "a_ref": (0.5, 6),
    "gamma_ref": (0.8, 5),
    "mu_gamma": (-0.003, 0.003),
    "I_L_ref": (1, 15),
    "I_o_ref": (1e-12, 1e-7),
    "R_sh_ref": (20, 500),
    "R_sh_0": (100, 20_000),
    "R_sh_exp": (2, 9),
    "R_s": (0, 3),
    "Adjust": (-50, 50),
    "cells_in_series": (1, 200),
    "EgRef": (0.6, 3.4),
    "dEgdT": (-0.0004, 0),
    "irrad_ref": (500, 1100),
    "temp_ref": (10, 60),
}


@pytest.fixture
def beside_pvlib():
    """A law's five values and pvlib's, for 2,000 random modules at random conditions."""

    def both(name):
        rng, law = np.random.default_rng(0), pvcore.load("law", name)
        conditions = rng.uniform(1, 1500, 2000), rng.uniform(-40, 90, 2000)
        arguments = {key: rng.uniform(*RANGES[key], 2000) for key in law.arguments}
        theirs = getattr(pvsystem, f"calcparams_{name}")
        return np.array(law.circuit(*conditions, **arguments)), np.array(theirs(*conditions, **arguments))

    return both
