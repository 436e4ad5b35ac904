"""Runs one check under a time limit, and turns what happens into an outcome."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from attrs import frozen
from numba.core import event

from pvcore.plugin import registry
from pvcore.types.errors import PvcoreError

Check = Callable[[str, Any], str | None]
"""Takes a plugin's name and component. It raises Breach to fail, and may return a remark."""

PREREQUISITES = ("loads", "runs")  # after either fails, the rest would only repeat its message
TIME_LIMIT = 60.0  # seconds for one check, compilation aside
_TICK = 0.1
_hung: dict[Any, str] = {}


class Breach(PvcoreError):
    """A plugin broke its contract. The message says how, and what to do."""


@frozen
class Outcome:
    """``expected`` is a failure that the plugin states itself. A check that passed may leave a remark."""

    check: str
    status: Literal["passed", "failed", "expected"]
    message: str = ""


def run(kind: str, name: str, check: Check) -> Outcome:
    title = check.__name__
    component = _within_limit(lambda: registry.load(kind, name))
    if component is _Overdue:
        return Outcome(title, "failed", "Its import never ended. Do the work in functions, not at import.")
    if isinstance(component, BaseException):
        return Outcome(title, "failed", str(registry.blame(kind, name, component)))
    if component in _hung:
        return Outcome(title, "failed", f"Not run, because {_hung[component]} never ended.")
    result = _within_limit(lambda: check(name, component))
    if result is _Overdue:
        _hung[component] = title
        message = (
            f"It was still running after {TIME_LIMIT:g} s. Look for a loop whose condition never changes."
        )
        return Outcome(title, "failed", message)
    excuse = getattr(component, "expected_failures", {}).get(title) if title not in PREREQUISITES else None
    if isinstance(result, BaseException):
        if excuse and isinstance(result, Breach):
            return Outcome(title, "expected", excuse)
        return Outcome(title, "failed", str(registry.blame(kind, name, result)))
    if excuse:
        return Outcome(title, "failed", "It passes, so remove it from expected_failures.")
    return Outcome(title, "passed", result or "")


class _Overdue(BaseException):
    """Raised in a check's thread. It is no Exception, so that a plugin cannot swallow it."""


class _Compiler(event.Listener):
    depth = 0

    def on_start(self, started: Any) -> None:
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


def _within_limit(action: Callable[[], Any]) -> Any:
    """What ``action`` returns or raises, or ``_Overdue``. A thread, since no signal reaches a compiled loop."""
    results = []

    def work() -> None:
        try:
            with np.errstate(all="ignore"):
                results.append(action())
        except BaseException as error:
            results.append(error)

    worker, compiler, spent = threading.Thread(target=work, daemon=True), _Compiler(), 0.0
    with event.install_listener("numba:compile", compiler):
        worker.start()
        while worker.is_alive() and spent < TIME_LIMIT:
            worker.join(_TICK)
            spent += _TICK * (compiler.depth <= 0)
    if results:
        return results[0]
    # This ends a loop in Python. One in compiled code runs on until the process exits.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident or 0), ctypes.py_object(_Overdue))
    return _Overdue
