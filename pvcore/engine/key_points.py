"""Short circuit, open circuit and maximum power of any model."""

import math
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import differentiate, run_model
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")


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


@compiled
def key_points(
    problem: Any, parameters: Floats, v_oc_guess: float
) -> tuple[float, float, float, float, float]:
    room = np.zeros(parameters.size + 5)
    if _probe(problem, parameters, 0.0, False, room) <= 0.0:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    v_oc = _zero(problem, parameters, v_oc_guess, math.inf, False, room)
    i_sc = _probe(problem, parameters, 0.0, True, room)
    v_mp = _zero(problem, parameters, 0.8 * v_oc, v_oc, True, room)
    return i_sc, v_oc, room[1], v_mp, v_mp * room[1]
