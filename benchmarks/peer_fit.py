"""The peer: what a pvlib user would write to fit a curve. Run as a script, it fits one CSV file."""

import sys

import numpy as np
from numpy.typing import NDArray
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

Floats = NDArray[np.float64]


def fit_with_pvlib(voltage: Floats, current: Floats) -> tuple[Floats, float]:
    """The five parameters of pvlib's singlediode, and their RMSE."""
    lit = (voltage >= 0) & (current >= 0)  # fit_sandia_simple takes only these
    photocurrent, saturation, series, shunt, slope = fit_sandia_simple(voltage[lit], current[lit])

    def parameters(x: Floats) -> Floats:
        return np.array([x[0], np.exp(x[1]), x[2], np.exp(x[3]), x[4]])

    start = [photocurrent, np.log(saturation), max(series, 0.0), np.log(abs(shunt)), slope]
    found = least_squares(lambda x: i_from_v(voltage, *parameters(x)) - current, start, x_scale="jac")
    return parameters(found.x), float(np.sqrt(np.mean(found.fun**2)))


if __name__ == "__main__":
    print(fit_with_pvlib(*np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)))
