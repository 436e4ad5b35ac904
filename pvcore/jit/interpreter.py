"""Runs compiled functions as plain Python, so that a first small job need not wait for the compiler.

The functions are the same ones. Only the intrinsics have stand-ins here, which work on the same memory, so
interpreted and compiled code can be mixed. The results agree to rounding.
"""

import ctypes
import math
import types
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

import numba
import numpy as np

from pvcore.types.errors import InputError, PvcoreError, UsageError

Result = TypeVar("Result")

_WIDTH = 128  # lanes: NumPy wants few calls
_active = ContextVar("interpreting", default=False)
_stand_ins: dict[int, Callable[..., Any]] = {}
_namespaces: dict[int, dict[str, Any]] = {}
_allowance = 4000  # points that this process may still interpret, which takes a few seconds
_LARGEST_JOB = 2000


class _NeedsCompiling(PvcoreError):
    pass


def is_active() -> bool:
    return _active.get() or bool(numba.config.DISABLE_JIT)


def always_compile() -> None:
    """For a process that has much to do, or whose results must not depend on the cache even by rounding."""
    global _allowance
    _allowance = 0


def may_interpret(points: int) -> bool:
    return max(points, 1) <= min(_allowance, _LARGEST_JOB)


def interpret(job: Callable[[], Result], points: int) -> Result:
    """Run the job without compiling if that can be done, and else as usual."""
    global _allowance
    _allowance -= points
    before = _active.set(True)
    try:
        with np.errstate(all="ignore"):
            return job()
    except (InputError, UsageError):
        raise
    except Exception:  # such as a division by zero, which compiled code survives; any other fault will recur
        pass
    finally:
        _active.reset(before)
    return job()


def stands_in_for(intrinsic: object) -> Callable[[Result], Result]:
    def record(function: Any) -> Any:
        _stand_ins[id(intrinsic)] = function
        return function

    return record


def as_python(compiled: Any) -> Callable[..., Any]:
    function = compiled.py_func
    return types.FunctionType(
        function.__code__, _namespace(function.__globals__), None, function.__defaults__, function.__closure__
    )


def _namespace(original: dict[str, Any]) -> dict[str, Any]:
    if id(original) not in _namespaces:
        _namespaces[id(original)] = copied = dict(original)
        for name, value in original.items():
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                copied[name] = as_python(value)
            elif isinstance(value, numba.core.extending._Intrinsic):
                copied[name] = _stand_ins.get(id(value), _refuse)
            elif value is math or (name == "WIDTH" and value == 8):
                copied[name] = _MATH if value is math else _WIDTH
    return _namespaces[id(original)]


def _refuse(*arguments: Any) -> Any:
    raise _NeedsCompiling("This cannot run without compiling. Unset NUMBA_DISABLE_JIT.")


# NumPy's functions give NaN and infinity where Python's raise, as compiled code does.
_MATH = types.SimpleNamespace(
    **vars(math) | {name: getattr(np, name) for name in ("exp", "log", "log10", "log1p", "sqrt")}
)


def array_at(address: int, *shape: int) -> Any:
    memory = (ctypes.c_char * (8 * math.prod(shape))).from_address(int(address))
    return np.ndarray(shape, float, memory)  # type: ignore[arg-type]


class Record:
    """Fields of eight bytes each, at an address."""

    def __init__(self, fields: Any, address: int) -> None:
        vars(self)["_record"] = array_at(address, len(fields)).view(fields)[0]

    def __getattr__(self, name: str) -> Any:
        return self._record[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


class Lanes(np.ndarray):
    """Lanes are values, so ``+=`` must not change what another name holds."""

    def _leave_alone(self, other: Any) -> Any:
        return NotImplemented  # so Python falls back on + - * /

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _leave_alone


def _load(array: Any, start: int) -> Any:
    lanes, part = np.zeros(_WIDTH).view(Lanes), array.reshape(-1)[start : start + _WIDTH]
    lanes[: part.size] = part
    return lanes


def _store(array: Any, start: int, lanes: Any) -> None:
    part = array.reshape(-1)[start : start + _WIDTH]
    part[:] = lanes[: part.size]


LANE_STAND_INS: dict[str, Callable[..., Any]] = {
    "load": _load,
    "store": _store,
    "splat": lambda number: np.full(_WIDTH, number, float).view(Lanes),
    "first_lanes": lambda count: np.arange(_WIDTH) < count,
    "where": lambda mask, chosen, otherwise: np.asarray(np.where(mask, chosen, otherwise)).view(Lanes),
    "any_lane": lambda mask: mask.any(),
    "total": lambda lanes: np.asarray(lanes).sum(),
    "_as_exponent": lambda lanes: (lanes.view(np.int64) << 52).view(float),
}
