"""Reaches a problem's model and objective: directly if they are compiled, through Python if they are plain."""

import math
from typing import Any

from numba.core import types

from pvcore.engine import state as layout
from pvcore.engine.state import address_in, points_of, state_of
from pvcore.jit.compiler import compiled
from pvcore.jit.lanes import WIDTH, load, splat, store, total
from pvcore.jit.pointers import MATRIX, VECTOR, call, call_python, vector_at, where_is
from pvcore.types.curve import Floats

_BATCH = types.none(MATRIX, VECTOR, VECTOR, types.float64, MATRIX)
SIGNATURES = {
    "imbalance": _BATCH,
    "solve": _BATCH,
    "derivatives": types.none(VECTOR, VECTOR, VECTOR, types.float64, MATRIX),
    "starts": types.int64(types.int64, VECTOR, VECTOR, VECTOR, types.float64, VECTOR, VECTOR, VECTOR, MATRIX),
    "errors": MATRIX(MATRIX, VECTOR, VECTOR, VECTOR),
    "function": VECTOR(MATRIX),
}


@compiled(allocates=False)
def ask_python(
    problem: Any, request: int, given: int, rows: int, voltage: int, current: int, points: int, out: int
) -> int:
    integers = request, address_in(problem), given, rows, voltage, current, points, out
    return call_python(state_of(problem).python, integers)


@compiled(allocates=False)
def ask_about(
    problem: Any, request: int, given: int, rows: int, voltage: Floats, current: Floats, out: int
) -> int:
    return ask_python(problem, request, given, rows, where_is(voltage), where_is(current), voltage.size, out)


@compiled(allocates=False, inline=True)
def run_model(
    problem: Any, request: int, parameters: Floats, voltage: Floats, current: Floats, out: Floats
) -> None:
    """The IMBALANCE at the given points, or SOLVE for the current with ``current`` as the guess."""
    state = state_of(problem)
    address = state.solve if request == layout.SOLVE else state.imbalance
    if address:
        call(address, None, (parameters, voltage, current, state.thermal_voltage, out))
    else:
        ask_about(
            problem, request, where_is(parameters), parameters.shape[0], voltage, current, where_is(out)
        )


@compiled(allocates=False)
def differentiate(problem: Any, parameters: Floats, voltage: Floats, current: Floats, out: Floats) -> None:
    state = state_of(problem)
    if state.derivatives:
        call(state.derivatives, None, (parameters, voltage, current, state.thermal_voltage, out))
    else:
        ask_about(problem, layout.DERIVATIVES, where_is(parameters), 1, voltage, current, where_is(out))


@compiled
def to_errors(problem: Any, modelled: Floats) -> None:
    """Overwrite modelled currents with the errors of an objective that defines its own."""
    state = state_of(problem)
    if state.errors:
        voltage, current = points_of(problem)
        prepared = vector_at(state.prepared, state.prepared_size)
        errors = call(state.errors, modelled, (modelled, voltage, current, prepared))
        if errors.shape != modelled.shape:
            raise ValueError("an objective's errors must have the shape of modelled")
        for start in range(0, modelled.size, WIDTH):
            store(modelled, start, load(errors, start))
    else:
        here, rows = where_is(modelled), modelled.shape[0]
        ask_python(problem, layout.ERRORS, here, rows, state.voltage, state.current, state.points, here)


@compiled(allocates=False, inline=True)
def add_rows(matrix: Floats, factor: float, row: Floats) -> None:
    for index in range(matrix.shape[0]):
        target = matrix[index]
        for start in range(0, row.size, WIDTH):
            store(target, start, load(target, start) + factor * load(row, start))


@compiled(allocates=False, inline=True)
def run_on_curve(problem: Any, parameters: Floats, out: Floats) -> None:
    """The solved current or the imbalance, whichever the objective is built on."""
    voltage, current = points_of(problem)
    request = layout.SOLVE if state_of(problem).solved else layout.IMBALANCE
    run_model(problem, request, parameters, voltage, current, out)


@compiled(allocates=False, inline=True)
def finish_errors(problem: Any, out: Floats) -> None:
    """Turn what ``run_on_curve`` gave into the objective's errors."""
    state = state_of(problem)
    _, current = points_of(problem)
    if state.errors != layout.NOTHING:
        if not state.solved:
            add_rows(out, 1.0, current)
        to_errors(problem, out)
    elif state.solved:
        add_rows(out, -1.0, current)


@compiled(allocates=False, inline=True)
def reduce_errors(problem: Any, errors: Floats, values: Floats) -> None:
    state = state_of(problem)
    rows, points = errors.shape
    if state.reduce != layout.NOTHING:
        ask_python(problem, layout.REDUCE, where_is(errors), rows, 0, 0, points, where_is(values))
        return
    for row in range(rows):
        values[row] = root_mean_square(errors[row])


@compiled(allocates=False, inline=True)
def root_mean_square(errors: Floats) -> float:
    squares = splat(0.0)
    for start in range(0, errors.size, WIDTH):
        error = load(errors, start)
        squares += error * error
    return math.sqrt(total(squares) * (1.0 / errors.size))


@compiled
def run_function(problem: Any, points: Floats, values: Floats) -> None:
    """The values of a problem that is a bare function."""
    state = state_of(problem)
    if state.function:
        found = call(state.function, values, (points,))
        if found.size != values.size:
            raise ValueError("a function must return one value for each point")
        for row in range(values.size):
            values[row] = found[row]
    else:
        ask_python(problem, layout.FUNCTION, where_is(points), values.size, 0, 0, 0, where_is(values))
