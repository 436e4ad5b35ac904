"""The compiled part of the joint fit.

A circuit is a row of Iph, ln I0, 1/(n·Ns·Vt), Rs and 1/Rsh. A measurement's *block* is the 6 × 6 matrix of inner
products among its residuals' derivatives by those five and, last, the residuals themselves. The law stays in
NumPy: its derivatives are applied to the blocks, whose size does not grow with the number of points.
"""

import math
from typing import Any

import numpy as np

from pvcore.toolkit.diode import diode_model
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import gram, minimise_quadratic
from pvcore.toolkit.physics import Floats

_ONE_DIODE: Any = diode_model(1)
_solve_current, _derivatives = _ONE_DIODE.current, _ONE_DIODE.derivatives
_POWER_WEIGHT = 3.0
_MOST_STEPS, _SETTLED = 100, 1e-9


@compiled(allocates=False, inline=True)
def _at(circuit: Floats, saturation: float, junction: float) -> tuple[float, float, float]:
    """The terminal current, the conductance, and I0·exp(junction/(n·Ns·Vt))."""
    flow = saturation * math.exp(min(junction * circuit[2], 700.0))
    return circuit[0] + saturation - flow - junction * circuit[4], flow * circuit[2] + circuit[4], flow


@compiled(allocates=False)
def _junctions(circuit: Floats, saturation: float) -> tuple[float, float, float]:
    """The junction voltage at short circuit, open circuit and maximum power. Newton's method comes from above."""
    steepness, series = circuit[2], circuit[3]
    top = min(math.log1p(circuit[0] / saturation) / steepness, circuit[0] / circuit[4])
    for _ in range(_MOST_STEPS):
        current, conductance, _ = _at(circuit, saturation, top)
        top += current / conductance
        if not abs(current / conductance) > _SETTLED * top:
            break
    short = min(series * circuit[0], top)
    for _ in range(_MOST_STEPS):
        current, conductance, _ = _at(circuit, saturation, short)
        step = (series * current - short) / (1 + series * conductance)
        short += step
        if not abs(step) > _SETTLED * top:
            break
    low, high, peak = short, top, short + 0.87 * (top - short)
    for _ in range(_MOST_STEPS):
        current, conductance, flow = _at(circuit, saturation, peak)
        lever = peak - 2 * series * current
        rise = current - conductance * lever
        low, high = (peak, high) if rise > 0 else (low, peak)
        step = rise / (2 * conductance * (1 + series * conductance) + flow * steepness * steepness * lever)
        if not low <= peak + step <= high:
            step = 0.5 * (low + high) - peak
        peak += step
        if not abs(step) > _SETTLED * top:
            break
    return short, top, peak


@compiled(allocates=False)
def _key_points(circuit: Floats, out: Floats) -> None:
    """Fills six rows: the derivatives of Isc, Voc, Imp, Vmp and Pmp by the circuit's five values, then their values."""
    saturation, steepness, series = math.exp(circuit[1]), circuit[2], circuit[3]
    junctions = _junctions(circuit, saturation)
    for point in range(3):
        junction = junctions[point]
        current, conductance, flow = _at(circuit, saturation, junction)
        voltage, lever = junction - series * current, junction - 2 * series * current
        of_current = 1.0, saturation - flow, -flow * junction, 0.0, -junction
        of_conductance = 0.0, flow * steepness, flow * (1 + steepness * junction), 0.0, 1.0
        stiffness = 2 * conductance * (1 + series * conductance) + flow * steepness * steepness * lever
        for k in range(5):
            drop = current if k == 3 else 0.0  # what Rs takes from the terminal voltage
            if point == 0:
                out[k, 0] = (of_current[k] - conductance * drop) / (1 + series * conductance)
            elif point == 1:
                out[k, 1] = of_current[k] / conductance
            else:
                pull = of_current[k] * (1 + 2 * series * conductance) - of_conductance[k] * lever
                shift = (pull + 2 * conductance * drop) / stiffness
                out[k, 2] = of_current[k] - conductance * shift
                out[k, 3] = shift - series * out[k, 2] - drop
                out[k, 4] = voltage * out[k, 2] + current * out[k, 3]
        out[5, point] = voltage if point == 1 else current
        out[5, 3], out[5, 4] = voltage, voltage * current


@compiled(allocates=False)
def key_point_blocks(
    circuits: Floats, measured: Floats, blocks: Floats, modelled: Floats, scratch: Floats
) -> None:
    """Circuit k belongs to measurement k modulo their count. A residual is model/measured − 1, or 0 if unknown."""
    for k in range(circuits.shape[0]):
        _key_points(circuits[k], scratch)
        for point in range(5):
            value = measured[k % measured.shape[0], point]
            modelled[k, point] = scratch[5, point]
            weight = (_POWER_WEIGHT if point == 4 else 1.0) / value if value > 0 else 0.0
            scratch[5, point] -= value if value > 0 else 0.0
            for row in range(6):
                scratch[row, point] *= weight
        gram(scratch, blocks[k])


@compiled
def curve_blocks(
    circuits: Floats, voltage: Floats, current: Floats, starts: Any, ends: Any, i_sc: Floats, blocks: Floats
) -> None:
    """A residual is the solved current minus the measured one, over Isc and the root of the number of points."""
    row = np.empty((1, 5))
    for k in range(circuits.shape[0]):
        curve, circuit = k % starts.size, circuits[k]
        volts, amperes = voltage[starts[curve] : ends[curve]], current[starts[curve] : ends[curve]]
        row[0, 0], row[0, 1], row[0, 2] = circuit[0], math.exp(circuit[1]), 1 / circuit[2]
        row[0, 3], row[0, 4] = circuit[3], 1 / circuit[4]
        solved, rows = np.empty((1, volts.size)), np.empty((7, volts.size))
        _solve_current(row, volts, amperes, 1.0, solved)
        _derivatives(row[0], volts, solved[0], 1.0, rows)
        weight = 1 / (i_sc[curve] * math.sqrt(volts.size))
        for point in range(volts.size):
            factor = -weight / rows[5, point]
            for each in range(5):
                rows[each, point] *= factor
            rows[5, point] = weight * (solved[0, point] - amperes[point])
        gram(rows[:6], blocks[k])


@compiled(allocates=False)
def bounded_steps(
    hessians: Floats, downhill: Floats, low: Floats, high: Floats, steps: Floats, scratch: Floats
) -> None:
    for k in range(steps.shape[0]):
        minimise_quadratic(hessians[k], downhill[k], low[k], high[k], steps[k], scratch)
