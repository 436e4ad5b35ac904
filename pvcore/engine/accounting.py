"""Evaluation as every optimizer meets it: inside the box, within the budget, with the best point kept."""

import math
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import (
    add_rows,
    ask_python,
    finish_errors,
    reduce_errors,
    root_mean_square,
    run_function,
    run_on_curve,
)
from pvcore.engine.state import points_of, scratch, state_of, vector
from pvcore.jit.compiler import compiled
from pvcore.jit.lanes import WIDTH, any_lane, at_most, exp, first_lanes, load, store, where
from pvcore.jit.pointers import call, matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

_WORK_BETWEEN_SIGNALS = 5_000_000  # in points computed: some milliseconds
_MOST_IDLE_CALLS = 1_000_000


@compiled(allocates=False, inline=True)
def note_work(problem: Any, points: int) -> None:
    """Now and then let Python run, which is when it acts on Ctrl-C."""
    state = state_of(problem)
    state.work += points
    if state.work > _WORK_BETWEEN_SIGNALS:
        state.work = 0
        ask_python(problem, layout.SIGNALS, 0, 0, 0, 0, 0, 0)


@compiled(allocates=False)
def note_idle(problem: Any) -> None:
    """Count a call that evaluated nothing, and end a search that does only that."""
    state = state_of(problem)
    state.idle += 1
    note_work(problem, 1000)
    if state.idle > _MOST_IDLE_CALLS:
        ask_python(problem, layout.STALLED, 0, 0, 0, 0, 0, 0)


@compiled(allocates=False)
def to_coordinate(value: float, unit: float, axis: float) -> float:
    if axis == layout.LOG:
        return math.log10(value)
    return 1.0 / value if axis == layout.RECIPROCAL else value / unit


@compiled(allocates=False)
def keep_best(problem: Any, parameters: Floats, point: Floats, value: float) -> None:
    state = state_of(problem)
    state.best_value = value
    best, best_point = vector(problem, layout.BEST), vector(problem, layout.BEST_POINT)
    for i in range(state.dimensions):
        best[i], best_point[i] = parameters[i], point[i]
    if state.history_room:
        # Improvements within 1 % of the same count share an entry, so the history's size is bounded.
        if state.evaluations >= state.history_next and state.history_size < state.history_room:
            state.history_size += 1
            state.history_next = state.evaluations + 1 + state.evaluations // 100
        entry = vector_at(state.history + 16 * (state.history_size - 1), 2)
        entry[0], entry[1] = state.evaluations, value


@compiled(allocates=False, inline=True)
def decode(problem: Any, points: Floats, outside: Floats, parameters: Floats) -> None:
    """Turn coordinates into parameter values inside the box, and flag the rows that were not."""
    state = state_of(problem)
    size, coded = state.dimensions, state.coded
    for row in range(outside.size):
        outside[row] = 0.0
    # A load cannot be served from a partial store still in flight, so every store is whole. What it spills
    # into the next row is overwritten by that row's first block, which therefore comes last.
    roomy = vector_at(where_is(parameters), parameters.size + WIDTH)
    for start in range((size - 1) // WIDTH * WIDTH, -1, -WIDTH):
        lower, upper = load(vector(problem, layout.LOWER), start), load(vector(problem, layout.UPPER), start)
        low, high = load(vector(problem, layout.LOW), start), load(vector(problem, layout.HIGH), start)
        unit, axis = load(vector(problem, layout.UNIT), start), load(vector(problem, layout.AXIS), start)
        real = first_lanes(size - start)
        for row in range(outside.size):
            x = load(points[row], start)
            if any_lane(real & ~((x >= lower) & (x <= upper))):
                outside[row] = 1.0
            value = x * unit
            if coded:
                value = where(axis == layout.LOG, exp(x * layout.LN10), value)
                value = where(axis == layout.RECIPROCAL, 1.0 / abs(x), value)
            store(roomy, row * size + start, at_most(where(value > low, value, low), high))


@compiled(allocates=False, inline=True)
def _count(problem: Any, parameters: Floats, point: Floats, outside: float, value: float) -> float:
    state = state_of(problem)
    state.evaluations += 1
    if outside or not abs(value) < math.inf:
        state.outside += int(outside)
        return math.inf
    if value < state.best_value:
        keep_best(problem, parameters, point, value)
    return value


@compiled(allocates=False, inline=True)
def _evaluate_rows(problem: Any, points: Floats, values: Floats) -> None:
    state = state_of(problem)
    outside, parameters, errors = scratch(problem, values.size)
    decode(problem, points, outside, parameters)
    if state.function != layout.NOTHING:
        run_function(problem, parameters, values)
    else:
        run_on_curve(problem, parameters, errors)
        finish_errors(problem, errors)
        reduce_errors(problem, errors, values)
    for row in range(values.size):
        values[row] = _count(problem, parameters[row], points[row], outside[row], values[row])
    state.idle = 0
    note_work(problem, values.size * (state.points + 200))


@compiled(allocates=False)
def evaluate_into(problem: Any, points: Floats, values: Floats) -> None:
    state = state_of(problem)
    size = state.dimensions
    if points.shape[1] != size or values.size != points.shape[0]:
        raise ValueError("evaluate takes one row of problem.dimensions numbers for each value")
    affordable = min(values.size, state.budget - state.evaluations)
    first = 0
    while first < affordable:
        rows = min(state.rows, affordable - first)
        part = matrix_at(where_is(points) + 8 * first * size, rows, size)
        _evaluate_rows(problem, part, vector_at(where_is(values) + 8 * first, rows))
        first += rows
    for row in range(affordable, values.size):
        values[row] = math.inf
    if affordable == 0:
        note_idle(problem)


@compiled(allocates=False)
def evaluate_one(problem: Any, point: Floats) -> float:
    state = state_of(problem)
    if point.size != state.dimensions:
        raise ValueError("evaluate_one takes problem.dimensions numbers")
    model = state.solve if state.solved else state.imbalance
    is_rmse = state.function == state.errors == state.reduce == layout.NOTHING
    if not (model and is_rmse and state.evaluations < state.budget):
        return _evaluate_any(problem, point)
    # The usual case stands apart, since the branches for all the others would slow it.
    (outside, parameters, errors), (voltage, current) = scratch(problem, 1), points_of(problem)
    decode(problem, matrix_at(where_is(point), 1, point.size), outside, parameters)
    call(model, None, (parameters, voltage, current, state.thermal_voltage, errors))
    if state.solved:
        add_rows(errors, -1.0, current)
    value = _count(problem, parameters[0], point, outside[0], root_mean_square(errors[0]))
    state.idle = 0
    note_work(problem, state.points + 200)
    return value


@compiled(allocates=False)
def _evaluate_any(problem: Any, point: Floats) -> float:
    if state_of(problem).evaluations >= state_of(problem).budget:
        note_idle(problem)
        return math.inf
    value = vector_at(state_of(problem).scratch - 8, 1)
    _evaluate_rows(problem, matrix_at(where_is(point), 1, point.size), value)
    return value[0]


@compiled(allocates=False)
def next_iteration(problem: Any) -> bool:
    state = state_of(problem)
    if state.evaluations >= state.budget or state.iterations >= state.iteration_limit:
        return False
    if state.start_up == 0:
        state.start_up = state.evaluations
    spent = (state.evaluations - state.start_up) / (state.budget - state.start_up)
    counted = state.iteration_limit != layout.UNLIMITED
    state.progress = state.iterations / state.iteration_limit if counted else spent
    if state.budget != layout.UNLIMITED:
        state.progress = max(state.progress, spent)
    state.iterations += 1
    note_idle(problem)
    return True


@compiled
def initial_points(problem: Any, count: int) -> Floats:
    lower, upper = vector(problem, layout.LOWER), vector(problem, layout.UPPER)
    points = np.empty((count, lower.size))
    counter = scramble(np.uint64(state_of(problem).seed) ^ np.uint64(0x5851F42D4C957F2D))
    for row in range(count):
        for i in range(lower.size):
            counter += np.uint64(0x9E3779B97F4A7C15)
            share = (scramble(counter) >> np.uint64(11)) * 2.0**-53
            points[row, i] = min(lower[i] + share * (upper[i] - lower[i]), upper[i])
    for i in range(lower.size if count and state_of(problem).started else 0):
        points[0, i] = vector(problem, layout.BEST_POINT)[i]
    return points


@compiled(allocates=False)
def scramble(bits: Any) -> Any:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled(allocates=False)
def raise_upper(problem: Any, dimension: int, amount: float) -> None:
    lower, upper = vector(problem, layout.LOWER), vector(problem, layout.UPPER)
    axis = vector(problem, layout.AXIS)[dimension]
    if lower[dimension] == upper[dimension] or axis == layout.RECIPROCAL or not amount > 0.0:
        return
    upper[dimension] += amount
    state_of(problem).grown = 1
    linear = upper[dimension] * vector(problem, layout.UNIT)[dimension]
    vector(problem, layout.HIGH)[dimension] = 10.0 ** upper[dimension] if axis == layout.LOG else linear
