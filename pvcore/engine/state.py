"""The memory of one problem. Compiled code knows a problem as a pointer to it."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import from_dtype
from numba.core import types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from pvcore.jit.compiler import compiled
from pvcore.jit.interpreter import Record, stands_in_for
from pvcore.jit.lanes import WIDTH
from pvcore.jit.pointers import matrix_at, vector_at, where_is
from pvcore.types.curve import Floats

# Addresses of compiled functions; zero sends the call to Python, and -1 means that there is nothing to call.
_FUNCTIONS = ["python", "imbalance", "solve", "derivatives", "starts", "errors", "reduce", "function"]
_SETTINGS = ["dimensions", "solved", "coded", "rows", "row"]
_LIMITS = ["budget", "iteration_limit", "seed", "history_room"]
_PLACES = ["vectors", "voltage", "current", "points", "prepared", "prepared_size", "scratch", "history"]
_COUNTS = ["evaluations", "iterations", "start_up", "outside", "idle", "work", "history_size", "history_next"]
# From the user's start values; only near the best point; beyond the box.
_FLAGS = ["started", "local", "grown"]
_INTEGERS = _FUNCTIONS + _SETTINGS + _LIMITS + _PLACES + _COUNTS + _FLAGS
_REALS = ["thermal_voltage", "best_value", "progress"]
STATE = np.dtype([(name, "i8") for name in _INTEGERS] + [(name, "f8") for name in _REALS])
WORDS = STATE.itemsize // 8
NOTHING = -1
UNLIMITED = 2**62

# Rows of a problem's vectors. LOW, HIGH and BEST are parameter values; LOWER, UPPER and BEST_POINT are in
# the optimizer's coordinates, which UNIT and AXIS turn into values.
LOW, HIGH, UNIT, AXIS, SHAPE, MINIMUM, LOWER, UPPER, BEST, BEST_POINT = range(10)
VECTOR_ROWS = 10
LINEAR, LOG, RECIPROCAL = 0.0, 1.0, 2.0
LN10 = float(np.log(10))

# What compiled code asks of Python.
IMBALANCE, SOLVE, DERIVATIVES, STARTS, ERRORS, REDUCE, FUNCTION, SIGNALS, STALLED = range(9)


def word_of(field: str) -> int:
    return (STATE.names or ()).index(field)


class ProblemType(types.Type):
    pass


problem_type = ProblemType("pvcore.Problem")
register_model(ProblemType)(models.OpaqueModel)
_record_type = from_dtype(STATE)


@unbox(ProblemType)
def _unbox_problem(kind: Any, problem: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(problem, "_address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(pointer, is_error=unboxing.pyapi.c_api_error())


@intrinsic
def state_of(typing: Any, problem: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(_record_type))

    return _record_type(problem_type), lower


@intrinsic
def problem_at(typing: Any, address: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(problem_type))

    return problem_type(types.int64), lower


@intrinsic
def address_in(typing: Any, problem: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], context.get_value_type(types.int64))

    return types.int64(problem_type), lower


stands_in_for(state_of)(lambda problem: Record(STATE, problem._address))
stands_in_for(problem_at)(lambda address: SimpleNamespace(_address=address))
stands_in_for(address_in)(lambda problem: problem._address)


@compiled(allocates=False, inline=True)
def problem_in(states: Any, index: int) -> Any:
    return problem_at(where_is(states) + 8 * WORDS * index)


@compiled(inline=True)
def vector(problem: Any, row: int) -> Floats:
    state = state_of(problem)
    return vector_at(state.vectors + 8 * row * state.dimensions, state.dimensions)


@compiled(inline=True)
def points_of(problem: Any) -> tuple[Floats, Floats]:
    state = state_of(problem)
    return vector_at(state.voltage, state.points), vector_at(state.current, state.points)


def scratch_size(rows: int, dimensions: int, points: int) -> int:
    return rows * (1 + dimensions) + max(rows, dimensions + 5) * points + 2 * WIDTH


@compiled(inline=True)
def scratch(problem: Any, rows: int) -> tuple[Floats, Floats, Floats]:
    """Room for a flag, the parameters and the modelled points of ``rows`` candidates."""
    state = state_of(problem)
    parameters = state.scratch + 8 * state.rows
    modelled = parameters + 8 * state.rows * state.dimensions
    flags = vector_at(state.scratch, rows)
    return flags, matrix_at(parameters, rows, state.dimensions), matrix_at(modelled, rows, state.points)
