"""Measuring, shared by the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import NamedTuple

PVCORE = (sys.executable, "-m", "pvcore")


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def best_seconds(
    *calls: Callable[[], object],
    repeats: int = 5,
    loops: int = 1,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The least time of each call, after a warm-up. The calls take turns, so a busy spell hits them alike."""
    best = [float("inf")] * len(calls)
    for call in calls:
        call()
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = clock()
            for _ in range(loops):
                call()
            best[index] = min(best[index], (clock() - start) / loops)
    return best


def median_seconds(*calls: Callable[[], object], repeats: int, loops: int) -> list[float]:
    """The median time of each call, as they take turns of ``loops`` calls."""
    return [median(times) for times in zip(*(list(_turn(calls, loops)) for _ in range(repeats)))]


def _turn(calls: tuple[Callable[[], object], ...], loops: int) -> Iterator[float]:
    for call in calls:
        start = time.perf_counter()
        for _ in range(loops):
            call()
        yield (time.perf_counter() - start) / loops


# A child starts with its parent's peak memory, so a small go-between starts the command and measures it.
_GO_BETWEEN = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def run_process(*command: object) -> Process:
    """Wall time, peak memory of its largest process, and standard output of a whole command."""
    line = [sys.executable, "-S", "-c", _GO_BETWEEN, *map(str, command)]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{command} exited with {done.returncode}:\n{done.stderr}")
    seconds, megabytes = map(float, done.stderr.split()[-2:])
    return Process(seconds, megabytes, done.stdout)
