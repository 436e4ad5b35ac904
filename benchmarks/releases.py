"""This release beside another, on the tasks of the first release's benchmarks.

    python benchmarks/releases.py PYTHON [WORD]

PYTHON is the interpreter of an environment with the other release, and WORD keeps only the tasks that name it. The two
take turns, and each ratio is the median over the turns of this release's time to the other's.
"""

import contextlib
import itertools
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import large_curve
from batch import write_curves
from compare_workers import COMPARISON
from datasheets import CEC
from timing import run_process

Timer = Callable[[], float]
# Times each line that it is sent.
_TIMER = """
import sys, time, pvcore
(curve,) = pvcore.read_curves("rtc-france")
PAPERS = dict(objective="rmse-residual", box="literature", evaluations=50_000)
for line in sys.stdin:
    code = compile(line, "task", "exec")
    start = time.perf_counter()
    exec(code)
    print(time.perf_counter() - start, flush=True)
"""
# Where its code and arrays happen to lie changes a process's speed by up to 10 %, so each release gets several.
PROCESSES = 5
_SHARED = "import pvcore; print(*(each.name for each in pvcore.plugins('optimizer')))"


def commands(folder: Path) -> Iterator[tuple[str, list[object], int]]:
    """Each task's name, its command line, and how many turns it gets."""
    out = folder / "out"
    yield "fit", ["fit", "rtc-france"], 15
    yield "one datasheet", ["datasheet", "KC200GT"], 15
    for kind in ("csv", "json"):
        yield f"CEC list to {kind}", ["datasheet", CEC, "-o", out / f"list.{kind}"], 9
    yield "batch of 30,000", ["batch", write_curves(folder / "many.csv", 30_000), "-o", out / "fits.csv"], 3
    for awkward, form in enumerate(("plain", "awkward")):
        for points in large_curve.SIZES:
            large_curve.write_curve(path := folder / f"{form}-{points}.csv", points, bool(awkward))
            yield f"{form} curve of {points:,} points", ["fit", path, "--cells", 60, "--json"], 9
    yield "short comparison, printed", [*COMPARISON, "--evaluations", 100], 9
    yield "long comparison", [*COMPARISON, "--evaluations", 200_000, "-o", out / "study"], 3


def statements(folder: Path, other: str) -> Iterator[tuple[str, str, int]]:
    new_curve = "pvcore.Curve(curve.voltage, curve.current, cells=1, temperature=33)"
    yield "one fit in a loop", f"for _ in range(50): pvcore.fit({new_curve}).status", 8
    yield "one bounded fit", "for _ in range(50): pvcore.fit(curve, bound={'ideality': (1, 2)}).status", 8
    for points in large_curve.SIZES[1:]:
        yield f"reading {points:,} points", f"pvcore.read_curves({str(folder / f'plain-{points}.csv')!r})", 4
    for name in run_process(other, "-P", "-c", _SHARED).output.split():
        yield (
            f"optimizer {name}",
            f"for _ in range(3): pvcore.fit('rtc-france', optimizer={name!r}, **PAPERS)",
            12,
        )


def command_seconds(python: str, line: list[object], folder: Path) -> float:
    shutil.rmtree(folder / "out", ignore_errors=True)  # or it would resume
    (folder / "out").mkdir()
    return run_process(python, "-P", "-m", "pvcore", *line).seconds


def statement_seconds(timers: Iterator[subprocess.Popen], statement: str) -> float:
    timer = next(timers)
    print(statement, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def compare(name: str, ours: Timer, theirs: Timer, turns: int, warm_ups: int = 1) -> None:
    for _ in range(warm_ups):
        ours(), theirs()
    pairs = [(ours(), theirs()) if turn % 2 else (theirs(), ours())[::-1] for turn in range(turns)]
    here, there = map(median, zip(*pairs))
    ratio = median(first / second for first, second in pairs)
    print(f"{name:36}{here:9.4f} s{there:9.4f} s{ratio:6.2f}{'  slower' * (ratio > 1.05)}", flush=True)


def main(other: str, word: str = "") -> None:
    pythons = sys.executable, other
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        folder, pipes = Path(scratch), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        for name, line, turns in commands(folder):
            if word in name:
                compare(name, *(partial(command_seconds, python, line, folder) for python in pythons), turns)
        lines = [[python, "-P", "-c", _TIMER] for python in pythons]
        timers = [
            itertools.cycle([stack.enter_context(subprocess.Popen(line, **pipes)) for _ in range(PROCESSES)])
            for line in lines
        ]
        for name, statement, turns in statements(folder, other):
            if word in name:
                both = (partial(statement_seconds, each, statement) for each in timers)
                compare(name, *both, turns * PROCESSES, PROCESSES)


if __name__ == "__main__":
    main(*sys.argv[1:])
