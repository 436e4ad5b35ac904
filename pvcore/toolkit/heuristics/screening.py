"""Drops a point that is sure to lose, before its whole curve is computed."""

import math
from typing import Any

from pvcore.engine import state as layout
from pvcore.engine.accounting import decode, evaluate_into, note_work
from pvcore.engine.calls import run_model
from pvcore.engine.state import points_of, scratch, state_of
from pvcore.jit.pointers import matrix_at, where_is
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, splat, total
from pvcore.types.curve import Floats


@compiled(allocates=False, inline=True)
def _last_squares(problem: Any, points: Floats, count: int, sums: Floats) -> None:
    """Each row's sum of squared errors over the last ``count`` points, which tell most; 0 outside the box."""
    state, (voltage, current) = state_of(problem), points_of(problem)
    voltage, current = voltage[-count:], current[-count:]
    outside, parameters, room = scratch(problem, sums.size)
    errors = matrix_at(where_is(room), sums.size, count)
    decode(problem, points, outside, parameters)
    run_model(
        problem, layout.SOLVE if state.solved else layout.IMBALANCE, parameters, voltage, current, errors
    )
    for row in range(sums.size):
        squares = splat(0.0)
        for start in range(0, count, WIDTH):
            error = load(errors[row], start) - state.solved * load(current, start)
            squares += error * error
        sums[row] = 0.0 if outside[row] else total(squares)


@compiled(allocates=False)
def evaluate_below(problem: Any, points: Floats, values: Floats, limit: float) -> None:
    """``evaluate_into`` for a caller that has no use for a value above ``limit``, and may get +∞ in its place.

    A row is dropped once a quarter of the curve puts its RMSE above the limit. It counts as an evaluation, and
    the best point and the history are those of ``evaluate_into``.
    """
    state, rows = state_of(problem), values.size
    is_rmse = state.function == state.errors == state.reduce == layout.NOTHING
    is_cheap = (state.solve if state.solved else state.imbalance) != 0 and state.points > 2 * WIDTH
    affordable = min(state.rows, state.budget - state.evaluations)
    fits = points.shape == (rows, state.dimensions) and rows <= affordable
    if not (is_rmse and is_cheap and fits and limit < math.inf):
        evaluate_into(problem, points, values)
        return
    count = -(-state.points // (4 * WIDTH)) * WIDTH
    _last_squares(problem, points, count, values)
    # A solver may round otherwise on part of a curve.
    reach = max(limit, state.best_value) * (1.0 + 1e-6) + 1e-12 * abs(points_of(problem)[1][0])
    most, row = reach * reach * state.points, 0
    while row < rows:
        first = row
        while row < rows and not values[row] > most:
            row += 1
        if row > first:
            evaluate_into(problem, points[first:row], values[first:row])
        else:
            values[row] = math.inf
            state.evaluations += 1
            row += 1
    state.idle = 0
    note_work(problem, rows * (count + 200))
