"""pvcore's own process pool against loky's, each in a whole process: speed, a crashed worker and a killed parent.

    python benchmarks/process_pools.py

The work is 6,000 fits in 24 jobs on two workers.
loky is tried as it is meant to be used, and with fork, which it advises against.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

POOLS = ("pvcore", "loky", "loky with fork")
JOBS = 24


def fits(_: int) -> int:
    import pvcore

    return len(pvcore.fit_all(pvcore.read_curves("pwp201") * 250))


def crash(job: int) -> int:
    if job == 5:
        os._exit(7)
    time.sleep(0.01)
    return job


def wait(job: int) -> None:
    os.write(1, b"busy\n")
    time.sleep(20)


def finished_jobs(pool: str, function: Callable[[int], object], jobs: Sequence[int]) -> int:
    if pool == "pvcore":
        from pvcore.toolkit.jobs import Lost, run_jobs

        with run_jobs(function, jobs, workers=2, isolate=True) as finished:
            return sum(not isinstance(outcome, Lost) for _, outcome in finished)
    import loky

    warnings.simplefilter("ignore")
    context = loky.backend.get_context("fork" if pool == "loky with fork" else "loky")
    with loky.ProcessPoolExecutor(2, context=context) as executor:
        return sum(future.exception() is None for future in [executor.submit(function, job) for job in jobs])


def command(pool: str, task: str) -> list[str]:
    return [sys.executable, str(Path(__file__).resolve()), pool, task]


def timed(pool: str) -> tuple[float, float]:
    """Wall and processor seconds, the workers' included."""
    before, start = os.times(), time.perf_counter()
    subprocess.run(command(pool, "fits"), check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def orphans(pool: str) -> int:
    """How many processes still run two seconds after their parent is killed."""
    with tempfile.TemporaryFile() as errors:
        parent = psutil.Popen(command(pool, "wait"), stdout=subprocess.PIPE, stderr=errors)
        busy = [parent.stdout.readline() for _ in range(2)]
        children = parent.children(recursive=True)
        parent.kill()
        parent.wait()
        time.sleep(2)
        left = 0
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                left += child.status() != psutil.STATUS_ZOMBIE
                child.terminate()  # loky's trackers ignore this, tidy up, and end with the workers
    return left if all(busy) else -1


def compare() -> None:
    timed("pvcore")  # compiles
    rounds = [{pool: timed(pool) for pool in POOLS} for _ in range(3)]
    for pool in POOLS:
        wall, processor = (
            statistics.median(each[pool][clock] / each["pvcore"][clock] for each in rounds)
            for clock in (0, 1)
        )
        survivors = subprocess.run(command(pool, "crash"), capture_output=True, text=True, check=True).stdout
        print(
            f"{pool}: {wall:.2f} times the wall time and {processor:.2f} times the processor time; "
            f"{survivors.strip()} of {JOBS} jobs finish when one crashes; {orphans(pool)} processes outlive kill -9"
        )


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if len(sys.argv) == 1:
        compare()
    else:
        work = {"fits": fits, "crash": crash, "wait": wait}[sys.argv[2]]
        if work is fits:
            fits(0)  # a command, too, loads and checks its plugins before it starts workers
        print(finished_jobs(sys.argv[1], work, range(JOBS)))
