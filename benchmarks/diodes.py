"""What two diodes, three diodes and --model auto cost beside one diode, and how auto grows with the points.

    python benchmarks/diodes.py [PYTHON]

PYTHON is the interpreter of an environment with another release of pvcore. It then takes turns with this one on the
same curves, and the errors that the two reach are compared.
"""

import json
import sys
import time
from functools import partial
from statistics import median

import numpy as np
from timing import median_seconds, run_process

import pvcore

MODELS = ("sdm", "ddm", "tdm", "auto")


def device(rng: np.random.Generator, diodes: int, points: int) -> pvcore.Curve:
    """Explicit in the junction voltage, so that no solver is involved."""
    cells, light = int(rng.choice([1, 36, 72])), rng.uniform(0.5, 10)
    v_oc, vt = cells * rng.uniform(0.55, 0.72), cells * 0.025693
    slopes = vt * rng.uniform([1, 1.7, 2.6], [1.3, 2.4, 5])[:diodes, None]
    shares = rng.uniform([1, 0.1, 0.01], [1, 1, 0.1])[:diodes, None]
    series, shunt = v_oc / light * rng.uniform(0.01, 0.12), v_oc / light * 10 ** rng.uniform(1.3, 3)

    def current(junction: np.ndarray) -> np.ndarray:
        flows = shares / shares.sum() * np.expm1(junction / slopes) / np.expm1(v_oc / slopes)
        return light * (1 - flows.sum(axis=0)) - junction / shunt

    grid = np.linspace(0, 1.01 * v_oc, 4000)
    junction = np.interp(np.linspace(0, v_oc, points), grid - series * current(grid), grid)
    noise = light * rng.choice([1e-5, 1e-4, 1e-3, 3e-3]) * rng.standard_normal(points)
    return pvcore.Curve(
        junction - series * current(junction), current(junction) + noise, cells=cells, temperature=25
    )


def measure() -> dict[str, tuple[float, list[float]]]:
    """For each set of curves and model: the seconds of one fit, and the errors reached."""
    rng = np.random.default_rng(0)
    sets = {
        "benchmark curves": [pvcore.read_curves(name)[0] for name in ("rtc-france", "pwp201", "stm6-40-36")]
        * 20,
        "seeded devices": [device(rng, 1 + at % 3, rng.choice([26, 60, 100, 200])) for at in range(240)],
    }
    found = {}
    for model in MODELS:
        pvcore.fit_all(sets["benchmark curves"], model=model)
        for label, curves in sets.items():
            start = time.perf_counter()
            values = [pvcore.fit(curve, model=model).value for curve in curves]
            found[f"{label:17}{model:5}"] = (time.perf_counter() - start) / len(curves), values
    return found


def main() -> None:
    pythons = [sys.executable, *sys.argv[1:2]]
    rounds = [
        [json.loads(run_process(python, __file__, "--json").output) for python in pythons] for _ in range(3)
    ]
    for key in sorted(rounds[0][0], key=lambda key: key[0]):
        ours, *other = (median(run[key][0] for run in runs) for runs in zip(*rounds))
        line = f"{key} {1e3 * ours:6.2f} ms"
        if other:
            excess = np.divide(rounds[0][0][key][1], rounds[0][1][key][1]) - 1
            line += f"  other release {1e3 * other[0]:6.2f} ms  {other[0] / ours:.1f} times faster;"
            line += f" of {excess.size}, {np.sum(excess > 1e-6)} are worse (by up to {excess.max():.1e})"
            line += f" and {np.sum(excess < -1e-6)} better"
        print(line)
    pvcore.fit_all(["rtc-france"] * 100, model="auto")
    sets = [
        [device(np.random.default_rng(seed), 1 + seed % 2, points) for seed in range(8)]
        for points in (20_000, 200_000)
    ]
    fits = (partial(pvcore.fit_all, curves, model="auto") for curves in sets)
    seconds = [each / 8 for each in median_seconds(*fits, repeats=5, loops=1)]
    print(
        f"auto on 20,000 points {seconds[0]:.3f} s, on 200,000 {seconds[1]:.3f} s: {seconds[1] / seconds[0]:.1f} times"
    )


if __name__ == "__main__":
    print(json.dumps(measure())) if sys.argv[1:] == ["--json"] else main()
