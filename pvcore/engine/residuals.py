"""What a least-squares optimizer may ask of a problem. It works in each parameter's shape: p, ln p or 1/p."""

import math
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.accounting import keep_best, note_idle, note_work, to_coordinate
from pvcore.engine.calls import (
    ask_about,
    differentiate,
    finish_errors,
    reduce_errors,
    run_on_curve,
    to_errors,
)
from pvcore.engine.state import points_of, scratch, state_of, vector
from pvcore.jit.compiler import compiled
from pvcore.jit.lanes import WIDTH, load, splat, store
from pvcore.jit.pointers import call, matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

MOST_STARTS = 32
_ROUNDING = 4e-16  # of an RMSE, as a share of the current
_SMALLEST = 1e-300  # stands in for zero under a logarithm or a reciprocal


@compiled(allocates=False)
def to_shape(value: float, shape: float) -> float:
    if shape == layout.LOG:
        return math.log(max(value, _SMALLEST))
    return 1.0 / max(value, _SMALLEST) if shape == layout.RECIPROCAL else value


@compiled(allocates=False)
def from_shape(shaped: float, shape: float) -> float:
    if shape == layout.LOG:
        return math.exp(shaped) if shaped > -690.7 else 0.0
    if shape == layout.RECIPROCAL:
        return 1.0 / shaped if shaped > 0.0 else math.inf
    return shaped


@compiled(inline=True)
def _box(problem: Any) -> tuple[Floats, Floats, Floats]:
    return vector(problem, layout.LOW), vector(problem, layout.HIGH), vector(problem, layout.SHAPE)


@compiled
def shaped_box(problem: Any) -> Floats:
    low, high, shape = _box(problem)
    box = np.empty((2, low.size))
    for i in range(low.size):
        ends = to_shape(low[i], shape[i]), to_shape(high[i], shape[i])
        box[0, i], box[1, i] = min(ends[0], ends[1]), max(ends[0], ends[1])
    return box


@compiled
def shaped_best(problem: Any) -> Floats:
    best, shape = vector(problem, layout.BEST), vector(problem, layout.SHAPE)
    shaped = np.empty(best.size)
    for i in range(best.size):
        shaped[i] = to_shape(best[i], shape[i])
    return shaped


@compiled(allocates=False)
def errors_at(problem: Any, parameters: Floats, out: Floats) -> float:
    """The objective's errors and value, uncounted. The model's output stays behind for ``jacobian``."""
    _, kept, modelled = scratch(problem, 1)
    for i in range(parameters.size):
        kept[0, i] = parameters[i]
    run_on_curve(problem, kept, modelled)
    for start in range(0, out.size, WIDTH):
        store(out, start, load(modelled, start))
    errors, value = matrix_at(where_is(out), 1, out.size), vector_at(state_of(problem).scratch, 1)
    finish_errors(problem, errors)
    reduce_errors(problem, errors, value)
    return value[0] if abs(value[0]) < math.inf else math.inf


@compiled(allocates=False)
def residuals(problem: Any, shaped: Floats, out: Floats) -> float:
    state = state_of(problem)
    if shaped.size != state.dimensions or out.size != state.points or state.points == 0:
        raise ValueError("residuals takes problem.dimensions numbers, and room for problem.points errors")
    if state.evaluations >= state.budget:
        note_idle(problem)
        return math.inf
    low, high, shape = _box(problem)
    parameters = scratch(problem, 1)[1][0]
    for i in range(shaped.size):
        parameter = from_shape(shaped[i], shape[i])
        parameters[i] = min(parameter, high[i]) if parameter > low[i] else low[i]
    value = errors_at(problem, parameters, out)
    state.evaluations += 1
    # Within rounding the later point wins: a last small step is then kept however the processor rounds.
    rounding = _ROUNDING * abs(points_of(problem)[1][0]) if state.errors == layout.NOTHING else 0.0
    if value < state.best_value + rounding:
        point = vector(problem, layout.BEST_POINT)
        unit, axis = vector(problem, layout.UNIT), vector(problem, layout.AXIS)
        lower, upper = vector(problem, layout.LOWER), vector(problem, layout.UPPER)
        for i in range(shaped.size):
            point[i] = min(max(to_coordinate(parameters[i], unit[i], axis[i]), lower[i]), upper[i])
        keep_best(problem, parameters, point, value)
    note_work(problem, 10 * state.points + 1000)
    return value


@compiled(allocates=False)
def _sensitivity(problem: Any, output: Floats, offset: float, pair: Floats) -> None:
    """Set pair[0] to the slope of each error by the modelled current, which is output + offset·measured."""
    _, current = points_of(problem)
    floor = 1e-9 * max(abs(current[0]), abs(current[current.size - 1]), _SMALLEST)
    for point in range(current.size):
        step = 1e-7 * (abs(current[point]) + abs(output[point]) + floor)
        modelled = output[point] + offset * current[point]
        pair[0, point], pair[1, point] = modelled + step, modelled - step
    to_errors(problem, pair)
    for point in range(current.size):
        step = 1e-7 * (abs(current[point]) + abs(output[point]) + floor)
        pair[0, point] = (pair[0, point] - pair[1, point]) / (2.0 * step)


@compiled(allocates=False)
def jacobian(problem: Any, out: Floats) -> None:
    state = state_of(problem)
    size, points = state.dimensions, state.points
    if out.shape[0] != size or out.shape[1] != points or points == 0:
        raise ValueError("jacobian takes room for problem.dimensions rows of problem.points numbers")
    voltage, current = points_of(problem)
    _, parameters, modelled = scratch(problem, 1)
    pair = matrix_at(where_is(modelled) + 8 * points, 2, points)
    slopes = matrix_at(where_is(modelled) + 24 * points, size + 2, points)
    differentiate(problem, parameters[0], voltage, modelled[0] if state.solved else current, slopes)
    own_errors = state.errors != layout.NOTHING
    if own_errors:
        _sensitivity(problem, modelled[0], 0.0 if state.solved else 1.0, pair)
    for start in range(0, points, WIDTH):
        factor = -1.0 / load(slopes[size], start) if state.solved else splat(1.0)
        if own_errors:
            factor *= load(pair[0], start)
        for i in range(size):
            store(out[i], start, factor * load(slopes[i], start))


@compiled(allocates=False)
def _weigh_points(problem: Any, at_best: bool, room: Floats) -> None:
    """Fill room[0] with weights under which plain least squares acts as the objective does.

    They hold for small errors, or ``at_best`` for those of the best point, where an outlier may count less.
    """
    state, (_, current) = state_of(problem), points_of(problem)
    output, errors, offset = current, room[2], 0.0
    if at_best:
        errors_at(problem, vector(problem, layout.BEST), errors)
        output, offset = scratch(problem, 1)[2][0], 0.0 if state.solved else 1.0
    _sensitivity(problem, output, offset, matrix_at(where_is(room), 2, current.size))
    for point in range(current.size):
        miss, slope = output[point] + (offset - 1.0) * current[point], room[0, point]
        weight = (
            math.sqrt(abs(slope * errors[point] / miss))
            if abs(miss) > 1e-9 * abs(current[point])
            else abs(slope)
        )
        # An error with a corner at zero, such as |e|, has no slope there.
        room[0, point] = weight if (at_best or weight > 1e-6) and 0.0 < weight < math.inf else 1.0


@compiled
def starts(problem: Any, stage: int) -> Floats:
    state = state_of(problem)
    voltage, current = points_of(problem)
    low, high, shape = _box(problem)
    pair, out = np.empty((3, current.size)), np.empty((MOST_STARTS, low.size))
    for point in range(current.size):
        pair[0, point] = 1.0
    if state.errors != layout.NOTHING:
        _weigh_points(problem, stage > 0 and state.best_value < math.inf, pair)
    best = vector(problem, layout.BEST)
    if state.local:
        count = 1 if stage == 0 else 0
        for i in range(low.size):
            out[0, i] = best[i]
    elif state.starts:
        arguments = stage, voltage, current, pair[0], state.thermal_voltage, low, high, best, out
        count = call(state.starts, 0, arguments)
    else:
        count = ask_about(problem, layout.STARTS, where_is(pair), stage, voltage, current, where_is(out))
    for row in range(count):
        for i in range(low.size):
            out[row, i] = to_shape(min(out[row, i], high[i]) if out[row, i] > low[i] else low[i], shape[i])
    return out[: max(count, 0)]
