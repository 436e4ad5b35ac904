"""What a comparison costs beside its runs, and how much faster two workers finish it than one.

Whole commands are timed, so start-up, statistics, figures and the report all count. The peer of a short
comparison is one fit, which has the same start-up.
"""

import csv
import statistics
import tempfile
from pathlib import Path

from timing import PVCORE, run_process

OPTIMIZERS = ("gwo", "i-gwo", "hba", "who", "gwocs", "l-shade")
COMPARISON = ["compare", "--problem=rtc-france:sdm", "--problem=pwp201:ddm", "--runs=30"]
COMPARISON += [f"--optimizer={name}" for name in OPTIMIZERS]
SHORT, LONG = 100, 200_000  # evaluations
REPEATS = 3


def compare(jobs: int, evaluations: int) -> tuple[float, list[dict[str, str]]]:
    with tempfile.TemporaryDirectory() as folder:
        process = run_process(
            *PVCORE, *COMPARISON, "--evaluations", evaluations, "--jobs", jobs, "-o", folder
        )
        rows = csv.DictReader(Path(folder, "runs.csv").read_text(encoding="utf-8").splitlines())
        return process.seconds, [row | {"seconds": ""} for row in rows]


def short_comparison() -> None:
    commands = {
        "one fit by gwo": lambda: run_process(*PVCORE, "fit", "rtc-france", "--optimizer=gwo").seconds,
        "short comparison, printed": lambda: (
            run_process(*PVCORE, *COMPARISON, "--evaluations", SHORT).seconds
        ),
        "with its folder, one worker": lambda: compare(1, SHORT)[0],
        "with its folder, two workers": lambda: compare(2, SHORT)[0],
    }
    rounds = [[command() for command in commands.values()] for _ in range(REPEATS)]
    medians = [statistics.median(times) for times in zip(*rounds)]
    for name, seconds in zip(commands, medians):
        print(f"{name}: {seconds:.2f} s, {seconds / medians[0]:.2f} times one fit")


def long_comparison() -> None:
    (one, rows), (two, same_rows) = compare(1, LONG), compare(2, LONG)
    if rows != same_rows:
        raise SystemExit("The results depend on the number of workers.")
    print(f"{len(rows)} runs of {LONG:,} evaluations, with identical results")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times faster")


if __name__ == "__main__":
    compare(1, SHORT)  # compiles
    short_comparison()
    long_comparison()
