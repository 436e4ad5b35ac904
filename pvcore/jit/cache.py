"""Compiled code on disk. Each file is named by a digest of what went into it, so none is ever out of date."""

import contextlib
import functools
import hashlib
import importlib
import logging
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite.binding import parse_assembly, parse_bitcode
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys


class DiskCache(caching.NullCache):
    """``name`` gives the folder of this function's files, or None if its code must not be kept."""

    def __init__(self, name: Callable[[], str | None]) -> None:
        self._name = name

    def _file(self, signature: Any) -> str | None:
        arguments = repr(tuple(sigutils.normalize_signature(signature)[0]))
        return (name := self._name()) and f"{name}/{hashlib.sha256(arguments.encode()).hexdigest()[:16]}.code"

    def holds_any(self) -> bool:
        return (name := self._name()) is not None and any((root / name).is_dir() for root in _roots())

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, and SciPy with it: half of a short command's time.
        # Loading needs only the symbols that its runtime and its hashing define.
        rtsys.initialize(context)
        importlib.import_module("numba.cpython.hashing")
        for root in _roots() if (file := self._file(signature)) else ():
            with contextlib.suppress(Exception):  # an absent or damaged file is compiled anew
                content = (root / str(file)).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    return _rebuilt(context, *pickle.loads(content[32:]))
        context.refresh()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._file(signature)
        if file is None or result.library.has_dynamic_globals or result.lifted:
            return
        module = result.library._get_module_for_linking()
        symbols = {
            each.name for each in (*module.functions, *module.global_variables) if not each.is_declaration
        }
        content = serialize.dumps((symbols, *result._replace(type_annotation=None)._reduce()))
        for root in _roots():
            draft = root / f".{os.urandom(8).hex()}.part"
            try:
                root.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                (root / file).parent.mkdir(exist_ok=True)
                draft.replace(root / file)
                return
            except OSError:  # a full disk costs the cache, not the fit
                with contextlib.suppress(OSError):
                    draft.unlink()
        _warn_of_no_folder()


def _rebuilt(context: Any, symbols: set[str], library: Any, *rest: Any) -> Any:
    """Parsing the bitcode would be most of the time of loading, and only a caller that is compiled needs it."""
    name, kind, (machine_code, bitcode) = library
    context.codegen()._engine._defined_symbols |= symbols
    without_bitcode = name, kind, (machine_code, parse_assembly("").as_bitcode())
    result = compiler.CompileResult._rebuild(context, without_bitcode, *rest)
    result.library._get_module_for_linking = functools.cache(lambda: parse_bitcode(bitcode))
    return result


@functools.cache
def _roots() -> list[Path]:
    """The folders to read, as far as the first that can be written. One before it may hold code compiled ahead."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    chosen = os.environ.get("PVCORE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    roots = []
    for folder in filter(
        None, (chosen, os.path.join(home, "pvcore"), str(Path(__file__).with_name("__pycache__")))
    ):
        roots.append(root := Path(os.path.expanduser(folder)).absolute())
        # tempfile would try for hours in a Windows folder that denies writing.
        with contextlib.suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            (probe := root / f".{os.urandom(8).hex()}.part").touch()
            probe.unlink()
            break
    return roots


@functools.cache
def _warn_of_no_folder() -> None:
    logging.getLogger("pvcore").warning(
        "Compiled code cannot be kept. Set PVCORE_CACHE_DIR to a folder with room."
    )
