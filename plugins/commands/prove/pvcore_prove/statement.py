"""What is to be proved, as the numbers that the search works with."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import frozen

import pvcore
from pvcore.toolkit.physics import Floats
from pvcore_prove.table import EPSILON

_VOLTS_PER_KELVIN = Fraction("1.380649e-23") / Fraction("1.602176634e-19")


@frozen(eq=False)
class Statement:
    """A curve, a box and an objective. table.py and bound.py say what the arrays hold.

    The box is a little wider than the fit's, so that it also holds the limits as they are written in decimals.
    ``twins`` are the pairs of sides whose diodes have equal limits, and so may be put in order.
    """

    voltage: Floats
    current: Floats
    reference: Floats
    box: Floats
    root: Floats
    solved: bool
    twins: tuple[tuple[int, int], ...]

    @property
    def size(self) -> int:
        return self.voltage.size

    def norm(self, rmse: float) -> float:
        """T: an error norm no less than this RMSE's, whether the currents are read as doubles or as decimals."""
        currents = float(np.linalg.norm(self.current))
        return rmse * math.sqrt(self.size) * (1 + 4 * EPSILON) + 2 * EPSILON * currents

    def rmse(self, square: float) -> float:
        """An RMSE whose ``norm`` is below the root of ``square``."""
        return max(math.sqrt(square) * (1 - 8 * EPSILON) - 2 * self.norm(0.0), 0.0) / math.sqrt(self.size)


def diode_names(diodes: int) -> list[tuple[str, str]]:
    suffixes = [""] if diodes == 1 else [f"_{number + 1}" for number in range(diodes)]
    return [(f"saturation_current{suffix}", f"ideality{suffix}") for suffix in suffixes]


def _widened(ends: Any) -> Floats:
    return np.array(ends, dtype=np.float64) * [1 - 4 * EPSILON, 1 + 4 * EPSILON]


def _reciprocals(ends: tuple[float, float], factor: float = 1.0) -> list[float]:
    return [1 / (end * factor) if end * factor else math.inf for end in reversed(ends)]


def statement_of(fit: pvcore.FitResult) -> Statement:
    assert fit.curve is not None
    voltage, current, bounds = fit.curve.voltage, fit.curve.current, fit.bounds
    solved = fit.objective == "rmse"
    reference = fit.circuit().current(voltage) if solved else current
    kelvin = Fraction(repr(float(fit.conditions["temperature"]))) + Fraction("273.15")
    thermal_voltage = float(fit.conditions["cells"] * kelvin * _VOLTS_PER_KELVIN)
    diodes = [(bounds[saturation], bounds[ideality]) for saturation, ideality in diode_names(fit.diodes)]
    box = [bounds["photocurrent"], _reciprocals(bounds["resistance_shunt"]), *(each[0] for each in diodes)]
    root = [bounds["resistance_series"], *(_reciprocals(each[1], thermal_voltage) for each in diodes)]
    twins = [(j + 1, k + 1) for k in range(fit.diodes) for j in range(k) if diodes[j] == diodes[k]]
    return Statement(voltage, current, reference, _widened(box), _widened(root), solved, tuple(twins))
