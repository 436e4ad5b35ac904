"""Compiles functions with numba, with a disk cache that notices changes in what they call."""

import functools
import logging
import multiprocessing
import os
import sys
import types
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from pvcore.jit import interpreter
from pvcore.jit.cache import DiskCache
from pvcore.jit.fingerprint import fingerprint
from pvcore.jit.linking import EntryCompiler, LinkedCompiler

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
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    return _Entry(
        function, {}, options | {"forceinline": inline, "no_cfunc_wrapper": True, "_nrt": allocates}
    )


def is_compiled(function: object) -> bool:
    """Whether this function has ``@compiled``, or numba's own ``njit``."""
    return isinstance(function, numba.core.dispatcher.Dispatcher)


def is_ready(function: Any) -> bool:
    """Whether calling this function is likely to need no compiling."""
    return not isinstance(function, _Entry) or bool(function.overloads) or function._cache.holds_any()


class _Cached(CPUDispatcher):
    def __init__(self, function: Any, locals: Any, targetoptions: Any, pipeline: Any = EntryCompiler) -> None:
        super().__init__(function, locals, targetoptions, pipeline)
        self._cache, self._fingerprint = DiskCache(self._folder), ""

    def known_fingerprint(self) -> str:
        if not self._fingerprint:
            self._fingerprint = self.py_func.__qualname__  # what a function that calls itself finds
            self._fingerprint = fingerprint(self.py_func, self.targetoptions)
        return self._fingerprint

    def _folder(self) -> str | None:
        function = self.py_func
        if function.__module__ not in sys.modules or not os.path.isfile(function.__code__.co_filename):
            return None
        if not self._fingerprint:
            return self.known_fingerprint()
        known, self._fingerprint = self._fingerprint, ""
        # A program may have changed a global since. What was compiled before that is still in memory.
        unchanged, self._fingerprint = self.known_fingerprint() == known, known
        return known if unchanged else None


class _Entry(_Cached):
    """The function as Python calls it. Compiled code calls ``_linked``, which is quicker to compile."""

    @functools.cached_property
    def _linked(self) -> "_Linked":
        function = self.py_func
        twin = types.FunctionType(
            function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
        )
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Linked(functools.update_wrapper(twin, function), {}, options, LinkedCompiler)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._linked)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        if interpreter.is_active():
            return interpreter.as_python(self)
        return super()._compile_for_args(*arguments, **keywords)


class _Linked(_Cached):
    def get_call_template(self, kinds: Any, keywords: Any) -> Any:
        """numba would compile a function again for each constant integer that it is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, kinds)), keywords)


class _Notice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        ours = isinstance(dispatcher := started.data["dispatcher"], _Cached) and dispatcher._folder()
        is_worker = multiprocessing.parent_process() is not None  # which leaves it to its parent
        if ours and not self.said and not is_worker:
            self.said = True
            logging.getLogger("pvcore.compiling").warning(
                "Compiling for this machine, which takes some seconds. The code is kept for later runs."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
