"""Short circuit, open circuit and maximum power of any model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import differentiate, run_model
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

_GRID, _ZOOM, _ZOOMS = 513, 33, 7  # each zoom narrows the search sixteenfold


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
def _zero(problem: Any, parameters: Floats, guess: float, high: float, of_power: bool, room: Floats) -> float:
    """Where the probe falls through zero below ``high``: by secants, or by halving if they stray or crawl."""
    low, x, previous, f_previous, last_step = 0.0, guess, math.nan, math.nan, math.inf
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
def key_points(
    problem: Any, parameters: Floats, v_oc_guess: float, one_peak: bool, room: Floats, out: Floats
) -> None:
    """Fill ``out`` in the order of KEY_POINTS; only Isc and Voc unless ``one_peak``."""
    for i in range(7):
        out[i] = 0.0
    if _probe(problem, parameters, 0.0, False, room) <= 0.0:
        return
    out[1] = v_oc = _zero(problem, parameters, v_oc_guess, math.inf, False, room)
    out[0] = _probe(problem, parameters, 0.0, True, room)
    if one_peak:
        out[3] = v_mp = _zero(problem, parameters, 0.8 * v_oc, v_oc, True, room)
        out[2], out[4] = room[1], v_mp * room[1]
        for i in range(2):
            _probe(problem, parameters, 0.5 * (v_oc + i * v_mp), True, room)
            out[5 + i] = room[1]


def power_peaks(
    solve: Callable[[Floats, Floats], Floats], i_sc: float, v_oc: float
) -> list[dict[str, float]]:
    """Every local maximum of power, by rising voltage. ``solve`` takes voltages and guesses of the currents."""
    if not v_oc > 0:
        return []
    voltage = np.linspace(0, v_oc, _GRID)
    current = solve(voltage, i_sc * (1 - (voltage / v_oc) ** 8))
    power = voltage * current
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    volts, amperes, reach, each = voltage[tops], current[tops], voltage[1], np.arange(tops.size)
    for _ in range(_ZOOMS):
        near = volts[:, None] + reach * np.linspace(-1, 1, _ZOOM)
        solved = solve(near.ravel(), amperes.repeat(_ZOOM)).reshape(near.shape)
        best = np.nan_to_num(near * solved).argmax(axis=1)
        volts, amperes, reach = near[each, best], solved[each, best], reach * 2 / (_ZOOM - 1)
    return [{"voltage": v, "current": i, "power": v * i} for v, i in zip(volts.tolist(), amperes.tolist())]


def add_highest_peak(solve: Callable[[Floats, Floats], Floats], points: Floats) -> None:
    """Complete the key points of a model that may have several peaks."""
    if peaks := power_peaks(solve, points[0], points[1]):
        v_mp, i_mp, p_mp = max(peaks, key=lambda peak: peak["power"]).values()
        points[2:5] = i_mp, v_mp, p_mp
        points[5:7] = solve(0.5 * (points[1] + np.array([0.0, v_mp])), np.full(2, i_mp))
    elif points[1] != 0:
        points[2:7] = math.nan
