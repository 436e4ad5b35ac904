"""The metaheuristics against pygmo and mealpy, their cost beside the bare kernel, their memory, and Ctrl-C.

mealpy pins an old NumPy, so give it an environment of its own:

    python -m venv mealpy-env && mealpy-env/bin/pip install mealpy numba
    python benchmarks/optimizers.py --mealpy mealpy-env/bin/python
"""

import argparse
import json
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peer_optimizers as peer
from algorithms import EVALUATIONS, NAMES, fit
from peer_optimizers import cpu_seconds
from timing import run_process

import pvcore
from pvcore.toolkit.diode.equation import imbalance
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.hunting import hunt_all, new_leaders, offer
from pvcore.toolkit.heuristics.population import first_population
from pvcore.toolkit.jit import compiled

HERE = Path(__file__).parent
PACK = 30


@compiled
def bare_kernel(voltage: Any, current: Any) -> None:
    parameters, out = np.full((PACK, 5), 0.7), np.empty((PACK, voltage.size))
    for _ in range(EVALUATIONS // PACK):
        imbalance(parameters, voltage, current, 0.0264, out)


@compiled
def gwo_in_full(problem: pvcore.Problem) -> None:
    """The same run as gwo's, but without dropping hopeless wolves early, which pygmo cannot do."""
    stream = new_stream(problem.seed)
    pack, values = first_population(problem, PACK)
    leaders, leader_values = new_leaders(pack)
    while problem.next_iteration():
        offer(pack, values, leaders, leader_values)
        hunt_all(problem, stream, pack, leaders, 2.0 * (1.0 - problem.progress), pack)
        problem.evaluate_into(pack, values)


def costs(curve: pvcore.Curve) -> None:
    kernel = partial(bare_kernel, curve.voltage, curve.current)
    bare, *runs = cpu_seconds(kernel, *(partial(fit, name, 0, EVALUATIONS) for name in NAMES), repeats=30)
    print(f"{EVALUATIONS:,} evaluations through pvcore.fit: ns for each, and times the bare kernel")
    for name, seconds in zip(["kernel", *NAMES], [bare, *runs]):
        print(f"  {name:9} {1e9 * seconds / EVALUATIONS:6.1f} {seconds / bare:5.1f}")


def against_pygmo(curve: pvcore.Curve) -> None:
    import pygmo

    rmse = peer.objective(curve.voltage, curve.current)
    ours = fit("gwo", 0, EVALUATIONS)
    point = np.array(list(ours.parameters.values())) * [1, 1e6, 1, 1, 1]
    if not np.isclose(rmse(point), ours.value, rtol=1e-3):
        raise SystemExit("The peers' objective is not the one that pvcore minimises.")

    class Cell:
        def fitness(self, x: Any) -> tuple[float]:
            return (rmse(x),)

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return peer.LOWER, peer.UPPER

    def evolve(seed: int) -> None:
        pack = pygmo.population(Cell(), PACK, seed=seed)
        pygmo.algorithm(pygmo.gwo(EVALUATIONS // PACK - 1, seed=seed)).evolve(pack)

    # How many wolves are hopeless depends on the run, so each turn has its own seed.
    runs = [partial(fit, name, evaluations=EVALUATIONS) for name in ("gwo", "gwo-in-full")]
    pvcore.register("gwo-in-full", pvcore.Optimizer(search=gwo_in_full))
    turns = [cpu_seconds(*(partial(run, seed) for run in (*runs, evolve)), repeats=3) for seed in range(15)]
    own, in_full, other = np.median(turns, axis=0)
    compare("gwo", "pygmo", own, other / (EVALUATIONS // PACK * PACK))
    compare("gwo with every value in full", "pygmo", in_full, other / (EVALUATIONS // PACK * PACK))


def against_mealpy(curve: pvcore.Curve, python: str) -> None:
    given = json.dumps([curve.voltage.tolist(), curve.current.tolist(), EVALUATIONS])
    for name, each in json.loads(run_process(python, HERE / "peer_optimizers.py", given).output).items():
        compare(name, "mealpy", cpu_seconds(partial(fit, name, 0, EVALUATIONS), repeats=100)[0], each)


def compare(name: str, library: str, seconds: float, peer_seconds_each: float) -> None:
    own, other = 1e9 * seconds / EVALUATIONS, 1e9 * peer_seconds_each
    print(
        f"{name}: {other / own:,.0f} times faster than {library} ({own:.0f} against {other:,.0f} ns an evaluation)"
    )


def memory() -> None:
    for budget in (EVALUATIONS, 10_000_000):
        script = f"import sys; sys.path.insert(0, {str(HERE)!r}); from algorithms import NAMES, fit\n"
        script += f"for name in NAMES: assert fit(name, 0, {budget}).evaluations == {budget}"
        peak = run_process(sys.executable, "-c", script).megabytes
        print(f"Peak memory of a process that runs each for {budget:,} evaluations: {peak:.0f} MB")


def seconds_to_stop(name: str) -> float:
    sent = []

    def press() -> None:
        sent.append(time.perf_counter())
        signal.raise_signal(signal.SIGINT)

    threading.Timer(0.2, press).start()
    try:
        fit(name, 0, 10**9)
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    raise SystemExit(f"{name} ignored Ctrl-C.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mealpy", metavar="PYTHON", help="an interpreter that has mealpy and numba")
    mealpy = parser.parse_args().mealpy
    (curve,) = pvcore.read_curves("rtc-france")
    costs(curve)
    against_pygmo(curve)
    if mealpy:
        against_mealpy(curve, mealpy)
    else:
        print("mealpy: left out; give --mealpy")
    memory()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    slowest, name = max((seconds_to_stop(name), name) for name in NAMES)
    print(f"Ctrl-C: the slowest to stop is {name}, in {1e3 * slowest:.0f} ms")


if __name__ == "__main__":
    main()
