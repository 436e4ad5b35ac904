"""Compiles on a second core. It takes a process, since numba compiles under one lock."""

import contextlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

_PROGRAM = """
import gc, pickle, pkgutil, sys
gc.disable()
sys.path[:], jobs = pickle.load(sys.stdin.buffer)
for name, signature in pickle.loads(jobs):
    pkgutil.resolve_name(name).compile(signature)
"""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def compiling_meanwhile(jobs: Sequence[tuple[Any, Any]]) -> Iterator[None]:
    """Put these functions, each with its signature, into the disk cache while the block runs, and wait for that.

    Whatever cannot be done in this way is compiled as usual, when it is first called.
    """
    names = [(f"{function.__module__}:{function.__qualname__}", signature) for function, signature in jobs]
    # In a program that embeds Python, sys.executable is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    process, quiet = None, subprocess.DEVNULL
    try:
        if is_python and usable_cores() > 1 and multiprocessing.parent_process() is None:
            with contextlib.suppress(OSError):
                line = [sys.executable, "-P", "-c", _PROGRAM]
                process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
                assert process.stdin is not None
                with process.stdin as pipe:
                    pickle.dump((sys.path, pickle.dumps(names)), pipe)
        yield
        if process:
            process.wait()
    finally:
        if process:
            process.kill()
            process.wait()
