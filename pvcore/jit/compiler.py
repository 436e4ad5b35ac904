"""Compiles functions with numba, with a disk cache that notices changes in what they call."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from pvcore.jit.cache import is_compiled, keep_on_disk

__all__ = ["compiled", "is_compiled"]

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, allocates: bool = True, inline: bool = False) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, allocates: bool = True, inline: bool = False) -> Any:
    """``numba.njit`` as pvcore needs it: cached on disk, without the GIL, and with NaN and ∞ intact.

    ``allocates=False`` drops reference counting, for a hot function that neither makes nor returns an array.
    ``inline=True`` merges a small function into its callers.
    """
    if function is None:
        return functools.partial(compiled, allocates=allocates, inline=inline)
    dispatcher = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        fastmath={"contract"},
        forceinline=inline,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )
    keep_on_disk(dispatcher)
    _ignore_literals(dispatcher)
    return dispatcher


def _ignore_literals(dispatcher: Any) -> None:
    """numba would compile a function again for each constant integer that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: resolve(
        tuple(map(numba.types.unliteral, kinds)), keywords
    )
