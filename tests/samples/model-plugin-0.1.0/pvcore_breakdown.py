"""One diode with reverse breakdown."""

import numpy as np

import pvcore
from pvcore.toolkit.diode import diode_parameters

PVCORE_API = 1

BREAKDOWN_EXPONENT = 3.28


def imbalance(
    voltage: np.ndarray,
    current: np.ndarray,
    thermal_voltage: float,
    photocurrent: np.ndarray,
    saturation_current: np.ndarray,
    ideality: np.ndarray,
    resistance_series: np.ndarray,
    resistance_shunt: np.ndarray,
    breakdown_factor: np.ndarray,
    breakdown_voltage: np.ndarray,
) -> np.ndarray:
    """The equation's right side minus the current. Each parameter is a column, with a row for each candidate."""
    junction = voltage + current * resistance_series
    diode = saturation_current * np.expm1(junction / (ideality * thermal_voltage))
    avalanche = breakdown_factor * (1 - junction / breakdown_voltage) ** -BREAKDOWN_EXPONENT
    return photocurrent - diode - junction / resistance_shunt * (1 + avalanche) - current


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    return pvcore.Model(
        parameters=[
            *diode_parameters(1),
            pvcore.Parameter("breakdown_factor", "", 0.0, 1.0, minimum=0.0),
            # With a scale, the bounds are multiples of the curve's own: here of its highest voltage.
            pvcore.Parameter("breakdown_voltage", "V", -50.0, -2.0, scale="voltage"),
        ],
        imbalance=imbalance,
        citation="Bishop 1988, Solar Cells 25, 73-89",
    )
