"""Plugins with no distribution: a bare search function, and a name in a file."""

import os
import re
import sys
import types
from typing import Any

from pvcore.plugin.arguments import wanted
from pvcore.plugin.components import Optimizer, Option
from pvcore.types.errors import InputError, UsageError, unknown_name

_IN_FILE = re.compile(r"(.+\.py)(?::(\w+))?")


def is_search(plugin: object) -> bool:
    try:
        return callable(plugin) and not isinstance(plugin, type) and "problem" in wanted(plugin)
    except (TypeError, ValueError):  # it tells no signature
        return False


def as_optimizer(search: Any) -> Optimizer:
    """Each argument with a number, a switch or a text as its default becomes an option."""
    options = [
        Option(name, each.default)
        for name, each in wanted(search).items()
        if isinstance(each.default, int | float | str) and name not in ("problem", "rng")
    ]
    code = getattr(getattr(search, "py_func", search), "__code__", None)
    counts = "next_iteration" in getattr(code, "co_names", ())
    return Optimizer(search=search, options=options, counts_iterations=counts)


def is_in_file(name: object) -> bool:
    return isinstance(name, str) and _IN_FILE.fullmatch(name) is not None


def stamp_of(target: str) -> object:
    """Changes when the file is edited, or when the name comes to mean another file."""
    try:
        status = os.stat(path := _IN_FILE.findall(target)[0][0])
    except OSError:
        return None
    return os.path.abspath(path), status.st_mtime_ns, status.st_size


def run_file(target: str) -> object:
    """What ``file.py:name`` names, or the whole module for ``file.py``.

    The module stays out of ``sys.modules``, so its functions travel to worker processes by value.
    """
    path, name = _IN_FILE.findall(target)[0]
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file. Check the path.")
    module = types.ModuleType(f"{os.path.basename(path)[:-3]}_from_file")
    module.__file__ = os.path.abspath(path)
    if os.path.dirname(module.__file__) not in sys.path:
        sys.path.append(os.path.dirname(module.__file__))  # for the files beside it
    with open(path, "rb") as file:
        exec(compile(file.read(), module.__file__, "exec"), vars(module))
    if name and not hasattr(module, name):
        raise UsageError(
            f"{path}: {unknown_name('name', name, (key for key in vars(module) if key[0] != '_'))}"
        )
    return getattr(module, name) if name else module
