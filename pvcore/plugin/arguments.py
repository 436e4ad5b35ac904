"""A plugin's functions take only the arguments that they name, so the core can offer more in time."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from pvcore.types.errors import unknown_name


@functools.lru_cache(maxsize=512)
def wanted(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(getattr(function, "py_func", function)).parameters


def call_by_name(function: Callable[..., Any], offered: Mapping[str, Any]) -> Any:
    chosen = {}
    for name, parameter in wanted(function).items():
        if parameter.kind is parameter.VAR_KEYWORD:
            return function(**offered)
        if name in offered:
            chosen[name] = offered[name]
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL:
            label = getattr(function, "__name__", "a function")
            raise TypeError(f"{label}: {unknown_name('argument', name, offered)}")
    return function(**chosen)
