"""A digest of everything that goes into a compiled function, so that the cache never serves old code."""

import functools
import hashlib
import re
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np

_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}  # their versions stand for their code
_PLAIN = (type(None), int, float, complex, str, bytes, np.generic, np.dtype)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(function: types.FunctionType, options: object) -> str:
    """Of the function's code, and of every value, function and module attribute that it names, at any depth."""
    parts = _platform(), repr(options), *_parts(function, (), {})
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:24]


@functools.cache
def _platform() -> str:
    """The machine, the compiler, and the core's types and methods, which code reaches without naming them."""
    core = Path(__file__).parents[1]
    sources = [
        _source(str(path)) for folder in ("jit", "engine") for path in sorted(core.glob(f"{folder}/*.py"))
    ]
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    settings = [getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK", "OPT")]
    return repr((sources, processor, settings, numba.__version__, np.__version__, sys.version, sys.platform))


@functools.cache
def _source(path: str | None) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest() if path and Path(path).is_file() else ""


def _is_library(module: object) -> bool:
    """A user's file may have the name of a standard module that is not in use, such as ``code``."""
    top = sys.modules.get(name := str(module).partition(".")[0])
    file = getattr(top, "__file__", None) or sys.base_prefix
    return name in _LIBRARIES and (name not in sys.stdlib_module_names or file.startswith(sys.base_prefix))


def _parts(value: Any, names: tuple[str, ...], seen: dict[Any, Any]) -> Iterator[str]:
    """``names`` are those that the code in hand uses, and so may take from a module."""
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list | frozenset):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in sorted(value, key=repr) if isinstance(value, frozenset) else value:
            yield from _parts(item, names, seen)
    elif isinstance(value, types.CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_exceptiontable.hex()}"
        yield from _parts(value.co_consts, (), seen)
    elif (key := (id(value), names if isinstance(value, types.ModuleType) else ())) in seen:
        yield f"again {list(seen).index(key)}"
    else:
        seen[key] = value  # which also keeps its id from being used again
        yield from _parts_of_object(value, names, seen)


def _parts_of_object(value: Any, names: tuple[str, ...], seen: dict[Any, Any]) -> Iterator[str]:
    if isinstance(value, types.ModuleType):
        yield value.__name__
        for name in () if _is_library(value.__name__) else names:
            yield from _parts(vars(value).get(name), names, seen)
    elif known := getattr(value, "known_fingerprint", None):
        yield known()
    elif isinstance(value, types.FunctionType) and str(value.__module__).startswith("pvcore.jit."):
        yield f"{value.__qualname__} {value.__code__.co_firstlineno}"  # its source is in the platform's digest
        yield from _parts([cell.cell_contents for cell in value.__closure__ or ()], (), seen)
    elif isinstance(value, types.FunctionType) and not _is_library(value.__module__):
        names = tuple(_names(value.__code__))
        yield f"{value.__module__} {value.__qualname__}"
        yield from _parts((value.__code__, value.__defaults__), names, seen)
        yield from _parts([value.__globals__.get(name) for name in names], names, seen)
        yield from _parts([cell.cell_contents for cell in value.__closure__ or ()], names, seen)
        if len(seen) > 1:  # not compiled itself, so it may have an overload beside it
            yield _source(value.__code__.co_filename)
    else:
        module = getattr(value, "__module__", None)
        yield _ADDRESS.sub("", f"{value!r} {getattr(value, 'targetoptions', '')}")
        yield "" if _is_library(module) else _source(getattr(sys.modules.get(str(module)), "__file__", None))
        # numba's own decorators keep the function, or a class's methods, under one of these names.
        methods = getattr(getattr(value, "class_type", None), "jit_methods", {})
        inside = [getattr(value, name, None) for name in ("py_func", "_defn", "__wrapped__")]
        yield from _parts([*inside, *methods.values()], names, seen)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from _names(constant) if isinstance(constant, types.CodeType) else ()
