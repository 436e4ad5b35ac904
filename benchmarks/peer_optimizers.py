"""The papers' first problem as other libraries take it. As a script, it times mealpy and prints JSON.

It does not import pvcore, since mealpy needs an environment of its own.
"""

import json
import math
import sys
import time
from functools import partial
from typing import Any

import numba
import numpy as np
from timing import best_seconds

LOWER, UPPER = [0.0, 0.0, 1.0, 0.0, 0.0], [1.0, 1.0, 2.0, 0.5, 100.0]  # Iph, I0 in µA, n, Rs, Rsh
THERMAL_VOLTAGE = 1.380649e-23 * 306.15 / 1.602176634e-19

# Processor time: on a busy machine, the clock would count waiting against whichever run is longer.
cpu_seconds = partial(best_seconds, clock=time.process_time)


def objective(voltage: Any, current: Any) -> Any:
    """The RMSE of the single-diode residual, compiled, as a function of one point."""
    voltage, current = np.array(voltage), np.array(current)

    @numba.njit(error_model="numpy")
    def rmse(x: Any) -> float:
        squares = 0.0
        for k in range(voltage.size):
            junction = voltage[k] + current[k] * x[3]
            diode = 1e-6 * x[1] * (math.exp(junction / (x[2] * THERMAL_VOLTAGE)) - 1.0)
            squares += (x[0] - diode - junction / x[4] - current[k]) ** 2
        return math.sqrt(squares / voltage.size) if squares < 1e300 else 1e150

    return rmse


def time_mealpy(voltage: Any, current: Any, evaluations: int) -> dict[str, float]:
    """Seconds per evaluation, counting the calls that each algorithm really makes."""
    from mealpy import GWO, HBA, HHO, FloatVar

    rmse, calls = objective(voltage, current), [0]

    def counted(x: Any) -> float:
        calls[0] += 1
        return rmse(x)

    def solve(algorithm: Any, size: int, cost: float) -> None:
        calls[0] = 0
        problem = {"obj_func": counted, "bounds": FloatVar(LOWER, UPPER), "minmax": "min", "log_to": None}
        algorithm(epoch=round(evaluations / (cost * size)), pop_size=size).solve(problem, seed=0)

    runs = {
        "gwo": (GWO.OriginalGWO, 30, 1),
        "hho": (HHO.OriginalHHO, 30, 1.7),
        "hba": (HBA.OriginalHBA, 50, 1),
    }
    return {name: cpu_seconds(partial(solve, *run), repeats=1)[0] / calls[0] for name, run in runs.items()}


if __name__ == "__main__":
    print(json.dumps(time_mealpy(*json.loads(sys.argv[1]))))
