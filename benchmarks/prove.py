"""Proofs: their cells beside those of a NumPy prototype, and their time beside the plain fit's.

python benchmarks/prove.py                 every problem of data/optima.csv, to a gap of 1e-6
python benchmarks/prove.py curves FILE     the default fit of each curve in FILE, to 1e-4
python benchmarks/prove.py above           a bound just above each optimum, which must never be proved
python benchmarks/prove.py devices         300 random devices, on which no optimizer may beat a bound
python benchmarks/prove.py certificates    writes certificates and checks them; this takes minutes
"""

import csv
import functools
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from timing import best_seconds

import pvcore
from pvcore.toolkit.physics import thermal_voltage
from pvcore_prove import verify
from pvcore_prove.search import Search
from pvcore_prove.statement import statement_of

# Cells to a gap of 1e-6, for rmse-residual and for rmse. Where a key covers several boxes, it is the worst's.
PROTOTYPE = {
    **{(name, "sdm", "literature"): (89, 93) for name in ("rtc-france", "pwp201", "stm6-40-36")},
    ("pwp201", "sdm", "per-cell"): (89, 93),
    ("rtc-france", "ddm", "literature"): (449, 772),
    ("pwp201", "ddm", "literature"): (1_464, 7_554),
    ("pwp201", "ddm", "per-cell"): (1_797, 2_409),
    ("stm6-40-36", "ddm", "literature"): (1_867, 1_277),
    **{("rtc-france", "tdm", box): (5_131, 2_743) for box in ("literature", "wide-third-diode")},
    ("pwp201", "tdm", "per-cell"): (20_772, 75_533),
    ("stm6-40-36", "tdm", "literature"): (76_542, 33_663),
}


def problems() -> Iterator[tuple[str, dict[str, Any]]]:
    text = (Path(__file__).parents[1] / "data" / "optima.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines()):
        yield row["dataset"], {key: row[key] for key in ("model", "box", "objective")}


def label(name: str, options: dict[str, Any]) -> str:
    return f"{' '.join([name, *options.values()]):48}"


def optima() -> None:
    pvcore.prove("rtc-france")
    print(f"{'':48}{'cells':>8}{'/ prototype':>13}{'seconds':>9}{'/ fit':>8}")
    total, worst = 0.0, 0.0
    for name, options in problems():
        (plain,) = best_seconds(functools.partial(pvcore.fit, name, **options), clock=time.process_time)
        start = time.process_time()
        proof = pvcore.prove(name, gap=1e-6, **options).proof
        seconds = time.process_time() - start
        if not proof["complete"]:
            raise SystemExit(f"{label(name, options)} is not proved")
        shown = ""
        if cells := PROTOTYPE.get((name, options["model"], options["box"])):
            ratio = proof["cells"] / cells[options["objective"] == "rmse"]
            total, worst, shown = total + seconds, max(worst, ratio), f"{ratio:.2f}"
        print(f"{label(name, options)}{proof['cells']:8,}{shown:>13}{seconds:9.3f}{seconds / plain:8.0f}")
    print(f"The prototype's 24 problems: {total:.1f} s of CPU, and at most {worst:.2f} times its cells.")


def curves(path: str) -> None:
    pvcore.prove("rtc-france")
    sweeps = pvcore.read_curves(path)
    (plain,) = best_seconds(lambda: [pvcore.fit(each) for each in sweeps], repeats=1, clock=time.process_time)
    start = time.process_time()
    proofs = [pvcore.prove(each).proof for each in sweeps]
    seconds = time.process_time() - start
    print(
        f"{sum(proof['complete'] for proof in proofs)} of {len(proofs)} are proved to 1e-4, with at most "
        f"{max(proof['cells'] for proof in proofs)} cells, in {seconds:.1f} s of CPU: {seconds / plain:.0f} fits each."
    )


def above() -> None:
    for name, options in problems():
        fit = pvcore.fit(name, **options)
        search = Search(statement_of(fit), fit.value * (1 + 1e-8))
        search.advance(2 * pvcore.prove(name, gap=1e-6, **options).proof["cells"] + 2000)
        print(
            f"{label(name, options)}open after {search.cells:8,} cells, {1 - search.lower_bound / fit.value:.0e} below"
        )
        if search.finished or search.lower_bound >= fit.value:
            raise SystemExit("That is a false proof.")


def device(seed: int) -> tuple[pvcore.Curve, dict[str, Any]]:
    """A noisy curve of two diodes, and a problem in which a third of the parameters are fixed or pressed."""
    rng = np.random.default_rng(seed)
    cells, light = int(rng.choice([1, 36, 72])), 10 ** rng.uniform(-2, 1)
    volts, ideality = thermal_voltage(cells, 25), rng.uniform(1, 1.6)
    open_circuit = cells * rng.uniform(0.5, 0.75)
    truth = {
        "photocurrent": light,
        "saturation_current_1": light * math.exp(-open_circuit / (ideality * volts)),
        "ideality_1": ideality,
        "saturation_current_2": light * math.exp(-open_circuit / (2 * volts)) * rng.uniform(0, 0.3),
        "ideality_2": 2.0,
        "resistance_series": open_circuit / light * rng.uniform(0, 0.1),
        "resistance_shunt": open_circuit / light * 10 ** rng.uniform(1, 3),
    }
    voltage = np.linspace(rng.uniform(-0.2, 0), 1, rng.integers(15, 100)) * open_circuit
    noise = light * 10 ** rng.uniform(-4.5, -2.3) * rng.standard_normal(voltage.size)
    current = pvcore.Circuit("ddm", truth, volts).current(voltage) + noise
    model = str(rng.choice(["sdm", "ddm", "tdm"], p=[0.6, 0.35, 0.05]))
    options: dict[str, Any] = {"model": model, "objective": str(rng.choice(["rmse", "rmse-residual"]))}
    options |= {"fix": {}, "bound": {"ideality": (1, 2)} if model == "tdm" else {}}
    for name, value in truth.items():
        if model == "sdm" and name.endswith("_2"):
            continue
        name, shift = (
            name.removesuffix("_1") if model == "sdm" else name,
            0.002 if name == "photocurrent" else 0.05,
        )
        kind = rng.integers(9)
        if kind == 0:
            options["fix"][name] = value
        elif kind < 3:
            options["bound"][name] = (
                (value * (1 + shift), 2 * value) if kind == 1 else (value / 2, value * (1 - shift))
            )
    return pvcore.Curve(voltage, current, cells=cells, temperature=25), options


def devices(count: str = "300") -> None:
    optimizers = [info.name for info in pvcore.plugins("optimizer")]
    proved = improved = limited = 0
    closest = math.inf
    for seed in range(int(count)):
        curve, options = device(seed)
        poor_start = {"optimizer": "random", "evaluations": 200} if seed % 3 == 0 else {}
        fit = pvcore.prove(curve, seconds=5, **options, **poor_start)
        rivals = (
            pvcore.fit(curve, optimizer=name, evaluations=3000, seed=seed, polish=True, **options)
            for name in optimizers
        )
        reached = min(fit.value, *(rival.value for rival in rivals))
        if fit.proof["lower_bound"] >= reached:
            raise SystemExit(f"Device {seed} has a false proof: {fit.proof} against {reached}")
        if not fit.proof["complete"]:
            print(
                f"Device {seed}, {fit.model}, {fit.objective}, misfit {fit.metrics['nrmse']:.2g} %: {fit.proof}"
            )
        proved, closest = proved + fit.proof["complete"], min(closest, 1 - fit.proof["lower_bound"] / reached)
        improved += not poor_start and any(getattr(each, "code", "") == "better-fit" for each in fit.messages)
        limited += bool(options["fix"] or options["bound"])
    print(
        f"{proved} of {count} are proved to 1e-4 within 5 s; {limited} have fixed or bounded parameters. The proof "
        f"improved {improved} default fits. None of {len(optimizers)} optimizers came within {closest:.1e} of a bound."
    )


def certificates() -> None:
    chosen = [(model, objective) for model in ("sdm", "ddm") for objective in ("rmse-residual", "rmse")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        for model, objective in [*chosen, ("tdm", "rmse-residual")]:
            options = {"model": model, "box": "literature", "objective": objective}
            cells = pvcore.prove("rtc-france", gap=1e-6, certificate=path, **options).proof["cells"]
            start = time.process_time()
            verify(path)
            seconds, megabytes = time.process_time() - start, path.stat().st_size / 1e6
            print(
                f"{label('rtc-france', options)}{cells:6,} cells, {megabytes:4.1f} MB, checked in {seconds:.1f} s"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (optima, curves, above, devices, certificates)}
    part, *arguments = sys.argv[1:] or ["optima"]
    if part not in parts:
        raise SystemExit(__doc__)
    parts[part](*arguments)
