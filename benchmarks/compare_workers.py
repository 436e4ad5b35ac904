"""How much faster two workers finish a comparison than one, and that their results are the same.

The whole command is timed, so start-up, statistics, figures and the report, which one process does, all count.
"""

import csv
import tempfile
from pathlib import Path

from timing import PVCORE, run_process

OPTIMIZERS = ("gwo", "i-gwo", "hba", "who", "gwocs", "l-shade")
COMPARISON = ["compare", "--problem=rtc-france:sdm", "--problem=pwp201:ddm", "--runs=30"]
COMPARISON += [f"--optimizer={name}" for name in OPTIMIZERS]
EVALUATIONS = 1_000_000
REPEATS = 2


def compare(jobs: int, evaluations: int) -> tuple[float, list[dict[str, str]]]:
    with tempfile.TemporaryDirectory() as folder:
        process = run_process(
            *PVCORE, *COMPARISON, "--evaluations", evaluations, "--jobs", jobs, "-o", folder
        )
        rows = csv.DictReader(Path(folder, "runs.csv").read_text(encoding="utf-8").splitlines())
        return process.seconds, [row | {"seconds": ""} for row in rows]


def main() -> None:
    compare(1, 100)  # compiles
    fixed, _ = compare(1, 100)
    attempts = [(jobs, *compare(jobs, EVALUATIONS)) for _ in range(REPEATS) for jobs in (1, 2)]
    if any(rows != attempts[0][2] for _, _, rows in attempts):
        raise SystemExit("The results depend on the number of workers.")
    one, two = (min(seconds for jobs, seconds, _ in attempts if jobs == count) for count in (1, 2))
    print(f"{len(attempts[0][2])} runs of {EVALUATIONS:,} evaluations, with identical results")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times faster")
    print(f"{fixed:.1f} s of each is start-up and output")


if __name__ == "__main__":
    main()
