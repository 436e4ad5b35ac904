"""Short circuit, open circuit and maximum power of any model."""

import math
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import differentiate, run_model
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

_GRID = 256  # even steps from 0 V to Voc, on which each peak of power is first seen


@compiled(allocates=False)
def _probe(problem: Any, parameters: Floats, volts: float, of_power: bool, room: Floats) -> float:
    """dP/dV, or the imbalance at zero current. ``room[1]`` carries the last current solved, as the next guess."""
    size, here = parameters.size, where_is(room)
    voltage, current, out = vector_at(here, 1), vector_at(here + 8, 1), matrix_at(here + 16, 1, 1)
    row = matrix_at(where_is(parameters), 1, size)
    voltage[0] = volts
    if not of_power:
        current[0] = 0.0
    run_model(problem, layout.SOLVE if of_power else layout.IMBALANCE, row, voltage, current, out)
    if not of_power:
        return out[0, 0]
    current[0] = out[0, 0]
    slopes = matrix_at(here + 24, size + 2, 1)
    differentiate(problem, parameters, voltage, current, slopes)
    return current[0] - volts * slopes[size + 1, 0] / slopes[size, 0]


@compiled(allocates=False)
def _zero(
    problem: Any, parameters: Floats, low: float, guess: float, high: float, of_power: bool, room: Floats
) -> float:
    """Where the probe falls through zero in a bracket: by secants, or by halving if they stray or crawl."""
    x, previous, f_previous, last_step = guess, math.nan, math.nan, math.inf
    for attempt in range(300):
        f = _probe(problem, parameters, x, of_power, room)
        low, high = (x, high) if f > 0.0 else (low, x)
        step = math.copysign(0.01 * x, f) if attempt == 0 else f * (previous - x) / (f - f_previous)
        settled = abs(step) <= 1e-13 * x and abs(previous - x) < 1e-4 * x
        if f == 0.0 or settled or high - low <= 4e-16 * low:
            return x
        if not (low < x + step < high and (attempt < 3 or abs(step) < 0.7 * last_step)):
            step = x if high == math.inf else 0.5 * (low + high) - x
        previous, f_previous, last_step, x = x, f, abs(step), x + step
    return math.nan


@compiled(allocates=False)
def _set_peak(problem: Any, parameters: Floats, v_mp: float, room: Floats, out: Floats) -> None:
    """The key points that follow from Vmp, whose current is in ``room[1]``."""
    out[2], out[3], out[4] = room[1], v_mp, v_mp * room[1]
    for i in range(2):
        _probe(problem, parameters, 0.5 * (out[1] + i * v_mp), True, room)
        out[5 + i] = room[1]


@compiled(allocates=False)
def key_points(
    problem: Any, parameters: Floats, v_oc_guess: float, one_peak: bool, room: Floats, out: Floats
) -> None:
    """Fill ``out`` with KEY_POINTS and SANDIA_POINTS; only Isc and Voc unless ``one_peak``."""
    for i in range(7):
        out[i] = 0.0
    if _probe(problem, parameters, 0.0, False, room) <= 0.0:
        return
    out[1] = v_oc = _zero(problem, parameters, 0.0, v_oc_guess, math.inf, False, room)
    out[0] = _probe(problem, parameters, 0.0, True, room)
    if one_peak:
        v_mp = _zero(problem, parameters, 0.0, 0.8 * v_oc, v_oc, True, room)
        _set_peak(problem, parameters, v_mp, room, out)


@compiled
def power_peaks(problem: Any, parameters: Floats, points: Floats) -> Floats:
    """The voltage and current of every local maximum of power, by rising voltage.

    ``points`` are key points with Isc and Voc. The others are filled in, for the highest peak.
    """
    i_sc, v_oc = points[0], points[1]
    peaks, count = np.empty((_GRID // 2, 2)), 0
    for i in range(2, 7):
        points[i] = 0.0 if v_oc == 0.0 else math.nan
    if not v_oc > 0.0:
        return peaks[:0]
    grid, room = np.empty((3, _GRID + 1)), np.zeros(parameters.size + 5)
    voltage, guess, current = grid[0], grid[1], grid[2]
    for i in range(_GRID + 1):
        voltage[i], guess[i] = v_oc * i / _GRID, i_sc * (1.0 - (i / _GRID) ** 8)
    row, out = matrix_at(where_is(parameters), 1, parameters.size), matrix_at(where_is(current), 1, _GRID + 1)
    run_model(problem, layout.SOLVE, row, voltage, guess, out)
    for i in range(1, _GRID):
        power = voltage[i] * current[i]
        if voltage[i - 1] * current[i - 1] < power >= voltage[i + 1] * current[i + 1]:
            room[1] = current[i]
            volts = _zero(problem, parameters, voltage[i - 1], voltage[i], voltage[i + 1], True, room)
            if not volts * room[1] >= power:  # a kink beside the peak led the search astray
                volts, room[1] = voltage[i], current[i]
            peaks[count, 0], peaks[count, 1] = volts, room[1]
            count += 1
            if not volts * room[1] <= points[4]:
                _set_peak(problem, parameters, volts, room, points)
    return peaks[:count]
