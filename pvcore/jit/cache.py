"""numba's disk cache, made to notice changes in called functions, to load quickly and to survive damage."""

import contextlib
import functools
import hashlib
import importlib
import logging
import os
import sys
import tempfile
import threading
import types
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, sigutils
from numba.core.runtime import rtsys

_configuring = threading.Lock()


def is_compiled(function: object) -> bool:
    return isinstance(function, numba.core.dispatcher.Dispatcher)


def keep_on_disk(dispatcher: Any) -> None:
    function, root = dispatcher.py_func, _root()
    if root is None or not os.path.isfile(function.__code__.co_filename):
        return
    folder = root / _fingerprint(function.__globals__)
    with _configuring:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = previous


class _Cache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, and SciPy with it: half of a short command's time.
        # Loading needs only the symbols that its runtime and its hashing define.
        rtsys.initialize(context)
        importlib.import_module("numba.cpython.hashing")
        try:
            loaded = self._load_overload(signature, context)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        # Two processes that save at once can leave one signature pointing at another's code.
        if loaded is not None and loaded.signature.args == tuple(sigutils.normalize_signature(signature)[0]):
            return loaded
        context.refresh()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the cache, not the fit
            super().save_overload(signature, result)


@functools.cache
def _root() -> Path | None:
    """The first folder that can be written, or None to compile in every process."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    chosen = os.environ.get("PVCORE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    beside = os.path.join(os.path.dirname(__file__), "__pycache__")
    for folder in filter(None, (chosen, os.path.join(home, "pvcore"), beside)):
        path = Path(os.path.expanduser(folder))
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError:
            continue
        return path
    logging.getLogger("pvcore").warning("No cache folder can be written. Set PVCORE_CACHE_DIR to one.")
    return None


def _fingerprint(namespace: dict[str, Any]) -> str:
    """A digest of a module's source and of all the compiled code and constants that it imports.

    numba watches only a function's own file, and would go on using the old body of a function that it calls.
    """
    if "__compiled_fingerprint__" not in namespace:
        namespace["__compiled_fingerprint__"] = ""  # ends a cycle of imports
        digest = hashlib.sha256(
            _source(sys.modules["pvcore.jit.compiler"].__file__) + _source(namespace.get("__file__"))
        )
        digest.update(f"{numba.__version__} {sys.version}".encode())
        package = namespace["__name__"].partition(".")[0]
        if package != "pvcore":  # a plugin reaches the problem's compiled methods without importing them
            digest.update(_fingerprint(vars(importlib.import_module("pvcore.engine.problem"))).encode())
        for name, value in list(namespace.items()):
            if isinstance(value, int | float):
                digest.update(f"{name}={value}".encode())
            elif (home := _home(value, package)) is not None and home is not namespace:
                digest.update(_fingerprint(home).encode())
        namespace["__compiled_fingerprint__"] = digest.hexdigest()[:16]
    return namespace["__compiled_fingerprint__"]


def _home(value: object, package: str) -> dict[str, Any] | None:
    """The namespace that defines ``value``, if compiled code could depend on it."""
    if isinstance(value, types.ModuleType):
        own = value.__name__.startswith((f"{package}.", "pvcore."))
        return vars(value) if own else None
    if is_compiled(value) or isinstance(value, numba.core.extending._Intrinsic):
        return vars(sys.modules[value.__module__]) if value.__module__ in sys.modules else None
    if isinstance(value, type) and (hasattr(value, "_numba_type_") or hasattr(value, "_fields")):
        return vars(sys.modules[value.__module__]) if value.__module__ in sys.modules else None
    return None


def _source(path: str | None) -> bytes:
    return Path(path).read_bytes() if path and os.path.isfile(path) else b""


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and isinstance(getattr(started.data["dispatcher"], "_cache", None), _Cache):
            self.said = True
            logging.getLogger("pvcore").warning(
                "Compiling for this machine, which can take half a minute. It happens once."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
