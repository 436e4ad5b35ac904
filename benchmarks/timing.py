"""Measuring, shared by the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

PVCORE = (sys.executable, "-m", "pvcore")


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def best_seconds(*calls: Callable[[], object], repeats: int = 5, loops: int = 1) -> list[float]:
    """The least time of each call, after a warm-up. The calls take turns, so a busy spell hits them alike."""
    best = [float("inf")] * len(calls)
    for call in calls:
        call()
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            for _ in range(loops):
                call()
            best[index] = min(best[index], (time.perf_counter() - start) / loops)
    return best


def run_process(*command: object) -> Process:
    """Wall time, peak memory of its largest process, and standard output of a whole command."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        child = subprocess.Popen([str(part) for part in command], stdout=output, stderr=messages)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        messages.seek(0)
        if child.returncode:
            raise SystemExit(f"{command} exited with {child.returncode}:\n{messages.read()}")
        return Process(seconds, usage.ru_maxrss / 1024, output.read())
