"""Whole processes with an empty cache, against the pvlib and SciPy script; and the time to compile the default fit.

    python benchmarks/first_run.py [PYTHON]

PYTHON is the interpreter of an environment with another release of pvcore, whose compile time is then given too.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from timing import PVCORE, run_process

HERE = Path(__file__).parent
PEER = (sys.executable, HERE / "peer_fit.py", HERE.parent / "data" / "curves" / "pwp201.csv")
COMPILED_FIT = "import pvcore; pvcore.fit_all(pvcore.read_curves('pwp201') * 100)"  # too many to interpret


def cold_seconds(*command: object) -> float:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PVCORE_CACHE_DIR"] = cache
        return run_process(*command).seconds


def main() -> None:
    for arguments in (("fit", "pwp201"), ("datasheet", "KC200GT")):
        rounds = [(cold_seconds(*PVCORE, *arguments), cold_seconds(*PEER)) for _ in range(7)]
        ours, theirs = map(median, zip(*rounds))
        print(
            f"pvcore {' '.join(arguments):18} {ours:.2f} s  peer {theirs:.2f} s  {ours / theirs:.2f} times as long"
        )
    pythons = [sys.executable, *sys.argv[1:2]]
    rounds = [[cold_seconds(python, "-P", "-c", COMPILED_FIT) for python in pythons] for _ in range(3)]
    ours, *other = map(median, zip(*rounds))
    print(
        f"compiling the default fit {ours:.1f} s",
        *(f" other release {each:.1f} s  ratio {ours / each:.2f}" for each in other),
    )


if __name__ == "__main__":
    main()
