"""What models of real devices share: a diode with its shunt, a safe Newton step, starts and a rule for choosing."""

import math
from typing import NamedTuple

import numpy as np

from pvcore.toolkit.heuristics.functions import log
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes, at_least, exp, expm1, where
from pvcore.types.curve import Floats
from pvcore.types.features import Features
from pvcore.types.result import FitResult

__all__ = [
    "Diode",
    "bishop88_arguments",
    "box_scales",
    "current_through",
    "newton_step",
    "shunted_diode",
    "start_cell",
    "sweep_scales",
    "voltage_across",
    "wins",
]

_LEAST_RMSE_CUT, _LEAST_BIC_GAIN = 0.4, 10.0
_FAINTEST_LIGHT = 0.01  # of the forward current; below it, Isc and Voc are no scales for a curve


class Diode(NamedTuple):
    """A diode and its shunt, which carry saturation·(exp(U/nNsVth) − 1) + conductance·U at a voltage U."""

    saturation: float
    nNsVth: float
    conductance: float
    log_ratio: float  # of the diode's conductance at 0 V to the shunt's


@compiled(allocates=False)
def shunted_diode(saturation: float, nNsVth: float, conductance: float) -> Diode:
    """A Diode. A missing diode or shunt is replaced by a negligible one, so that every current has a voltage."""
    saturation, conductance = (
        max(saturation, 1e-300),
        conductance + 1e-100 if conductance >= 0.0 else math.nan,
    )
    return Diode(saturation, nNsVth, conductance, math.log(saturation) - math.log(conductance * nNsVth))


@compiled(inline=True)
def current_through(diode: Diode, voltage: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The current of diode and shunt, its slope by the voltage, and the diode's own part of the current."""
    per_volt = 1.0 / diode.nNsVth
    own = diode.saturation * expm1(voltage * per_volt)
    return own + voltage * diode.conductance, (own + diode.saturation) * per_volt + diode.conductance, own


@compiled(allocates=False)
def _wright_omega(z: Lanes) -> tuple[Lanes, Lanes]:
    """The w with w + ln w = z, and ln w. The guess of ln w is within 0.06, so two of Halley's steps suffice."""
    z = at_least(z, -200.0)
    foot = at_least(z + 3.0, 0.0)
    logarithm = where(z > 1.0, log(at_least(z, 1.0)) * (z / (z + 1.0)), z - 0.0625 * foot * foot)
    w = step = z
    for _ in range(2):
        w = exp(logarithm)
        per_slope = 1.0 / (1.0 + w)
        step = (z - logarithm - w) * per_slope
        step = step / (1.0 + 0.5 * step * w * per_slope)
        logarithm += step
    return w + w * step * (1.0 + 0.5 * step), logarithm


@compiled(inline=True)
def voltage_across(diode: Diode, current: Lanes) -> tuple[Lanes, Lanes]:
    """The voltage at which diode and shunt carry a current, and their conductance there. It cannot overflow."""
    ohmic = (current + diode.saturation) * (1.0 / (diode.conductance * diode.nNsVth))
    w, logarithm = _wright_omega(diode.log_ratio + ohmic)
    # The two forms are equal, and each loses its digits where the other keeps them.
    return diode.nNsVth * where(w > 1.0, logarithm - diode.log_ratio, ohmic - w), diode.conductance * (
        1.0 + w
    )


@compiled(inline=True)
def newton_step(
    x: Lanes, excess: Lanes, slope: Lanes, low: Lanes, high: Lanes, last_step: Lanes, tolerance: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A step towards the zero of a rising function, and the narrowed bracket.

    It is Newton's step, unless that leaves the bracket or fails to shrink; then it leads to the middle.
    """
    below = excess < 0.0
    low, high = where(below, x, low), where(below, high, x)
    step = -excess / slope
    sound = (
        (x + step >= low - tolerance) & (x + step <= high + tolerance) & (abs(step) < 0.75 * abs(last_step))
    )
    # Small steps are always Newton's, so that a search never ends on a mere halving.
    trusted = (sound | (abs(step) <= 4.0 * tolerance)) & (slope < math.inf)
    return where(trusted, step, 0.5 * (low + high) - x), low, high


@compiled(allocates=False)
def sweep_scales(voltage: Floats, current: Floats) -> tuple[float, float, float]:
    """The current at 0 V, how far it falls from there to open circuit, and the voltage of open circuit.

    The last point stands in for open circuit if the sweep stops short of it, or is dark.
    """
    last, first = voltage.size - 1, 0
    while first < last - 2 and voltage[first + 1] <= 0.0:
        first += 1
    one, two, three = current[first], current[min(first + 1, last)], current[min(first + 2, last)]
    i_sc = max(min(one, two), min(max(one, two), three), 0.0)  # their median, since one may be a spike
    end = last
    if i_sc > -_FAINTEST_LIGHT * current[last]:
        while end > first + 1 and current[end - 1] <= 0.0:
            end -= 1
        if current[end] <= 0.0 < current[end - 1]:
            share = current[end] / (current[end] - current[end - 1])
            v_oc = voltage[end] - share * (voltage[end] - voltage[end - 1])
            if v_oc > 0.0:
                return i_sc, i_sc, v_oc
    return i_sc, max(i_sc - current[last], 1e-3 * i_sc, 1e-30), max(voltage[last], 1e-30)


@compiled(allocates=False)
def start_cell(
    row: Floats,
    scales: tuple[float, float, float],
    ideality: float,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
) -> None:
    """Set the five parameters of one diode to a plausible cell with these ``sweep_scales``."""
    i_sc, fall, v_oc = scales
    ideality = min(max(ideality, low[2]), high[2])
    row[0], row[1], row[2] = i_sc, fall * math.exp(-v_oc / (ideality * thermal_voltage)), ideality
    row[3], row[4] = 0.02 * v_oc / fall, 20.0 * v_oc / fall


def box_scales(features: Features) -> tuple[Floats, Floats]:
    """Each curve's Isc and Voc, or its largest current and voltage where it shows none."""
    lit = (features.photocurrent > _FAINTEST_LIGHT * features.largest_current) & (features.dark == 0)
    current = np.where(lit, features.photocurrent, features.largest_current)
    return current, np.where(lit & (features.v_oc > 0), features.v_oc, features.highest_voltage)


def wins(result: FitResult, rival: FitResult, bic_gain: float) -> bool:
    """Whether a fit cuts its rival's RMSE by 40 % and its BIC by 10.

    BIC alone is too easily convinced: real errors are smooth, and any further parameter lowers them.
    """
    to_beat, curve = rival.metrics["rmse"], result.curve
    if curve is not None and result.points < rival.points:  # leaving points out is no merit
        to_beat = math.sqrt(np.mean((rival.circuit().current(curve.voltage) - curve.current) ** 2))
    return bool(bic_gain >= _LEAST_BIC_GAIN and result.metrics["rmse"] <= (1 - _LEAST_RMSE_CUT) * to_beat)


def bishop88_arguments(result: FitResult) -> dict[str, float]:
    """The keywords of ``pvlib.singlediode.bishop88``, for a model whose own parameters have pvlib's names."""
    arguments = dict(result.parameters)
    arguments["nNsVth"] = arguments.pop("ideality") * result.thermal_voltage
    return arguments
