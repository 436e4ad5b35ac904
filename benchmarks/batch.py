"""``pvcore batch`` as a whole process, against a loop of pvlib with SciPy.

    python benchmarks/batch.py [--quick] [--keep FOLDER]

The curves have 100 points, noise of 0.1 %, and each its own irradiance and temperature. The peer is given
arrays that are already in memory, and its imports are not timed. Each ratio is the median of rounds in which
the peer and pvcore take turns.
"""

import argparse
import functools
import os
import statistics
import subprocess
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pvlib
import pyarrow.csv
from scipy.optimize import least_squares
from timing import PVCORE, run_process

import pvcore

POINTS = 100
DEVICES = 10_000
PEER_CURVES = 150
OUTDOOR = Path(__file__).parents[2] / "shared" / "data" / "outdoor-500-curves.csv"


@functools.cache
def true_curves() -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(0)
    irradiance, temperature = rng.uniform(200, 1100, DEVICES), rng.uniform(15, 65, DEVICES)
    five = pvlib.pvsystem.calcparams_desoto(irradiance, temperature, 0.004, 1.65, 9.0, 8e-10, 300.0, 0.35)
    five = [np.broadcast_to(each, DEVICES)[:, None] for each in five]
    voltage = pvlib.pvsystem.v_from_i(0.0, *five) * np.linspace(0, 1, POINTS)
    return irradiance, temperature, voltage, pvlib.pvsystem.i_from_v(voltage, *five), five[0]


def made_curves(first: int) -> pd.DataFrame:
    """The true curves under new names and with new noise."""
    irradiance, temperature, voltage, current, photocurrent = true_curves()
    noisy = current + np.random.default_rng(first).normal(0, 1e-3, voltage.shape) * photocurrent
    return pd.DataFrame(
        {
            "curve": np.repeat(first + np.arange(DEVICES), POINTS),
            "irradiance": np.repeat(irradiance.round(1), POINTS),
            "temperature": np.repeat(temperature.round(2), POINTS),
            "voltage": voltage.ravel().round(4),
            "current": noisy.ravel().round(5),
        }
    )


def write_curves(path: Path, count: int, with_texts: bool = False) -> Path:
    if not path.exists():
        bare = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        with path.open("wb") as file:
            for first in range(1, count + 1, DEVICES):
                frame = made_curves(first)
                if with_texts:
                    numbers = frame.pop("curve")
                    frame.insert(0, "serial", "SN" + numbers.astype(str))
                    frame.insert(1, "time", np.datetime64("2025-03-01", "s") + 7 * numbers.to_numpy())
                file.write(f"{','.join(frame)}\n".encode() * (first == 1))
                pyarrow.csv.write_csv(pyarrow.Table.from_pandas(frame), file, bare)
    return path


def peer_rmse(voltage: np.ndarray, current: np.ndarray) -> float:
    """pvlib's start, refined by SciPy on pvlib's own current. NaN where that fails."""

    def errors(x: np.ndarray) -> np.ndarray:
        return pvlib.pvsystem.i_from_v(voltage, x[0], np.exp(x[1]), x[2], np.exp(x[3]), x[4]) - current

    try:
        light, saturation, series, shunt, slope = pvlib.ivtools.sde.fit_sandia_simple(voltage, current)
        found = least_squares(
            errors, [light, np.log(saturation), series, np.log(shunt), slope], x_scale="jac"
        )
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.nan
    return float(np.sqrt(np.mean(found.fun**2))) if found.x[2] >= 0 else np.nan


def peer(frame: pd.DataFrame) -> tuple[float, np.ndarray]:
    """Seconds for each curve that the peer can fit, and every curve's RMSE."""
    seconds, errors = [], []
    for _, rows in frame.groupby("curve", sort=False):
        voltage, current = rows["voltage"].to_numpy(), rows["current"].to_numpy()
        start = time.perf_counter()
        errors.append(peer_rmse(voltage, current))
        seconds.append(time.perf_counter() - start)
    return float(np.mean(seconds, where=~np.isnan(errors))), np.array(errors)


def batch_command(source: Path, output: Path, cells: int = 60) -> list[str]:
    return [*PVCORE, "batch", str(source), "--cells", str(cells), "--jobs", "2", "-o", str(output)]


def peak_megabytes(command: list[str]) -> float:
    """The greatest sum of resident memory over the command and its workers, shared pages counted in each."""
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    return peak / 2**20


def compare_errors(label: str, ours: pd.DataFrame, theirs: np.ndarray) -> None:
    ratios = ours["rmse"].to_numpy()[: len(theirs)] / theirs
    print(
        f"{label}: {(ours['status'] != 'failed').sum():,} of {len(ours):,} fitted; the peer fits "
        f"{np.isfinite(theirs).sum()} of {len(theirs)}; our RMSE is at most {np.nanmax(ratios):.9f} times its"
    )


def measure(folder: Path, quick: bool) -> None:
    output = folder / "results.csv"
    if OUTDOOR.exists():
        run_process(*batch_command(OUTDOOR, output, cells=36))
        compare_errors("Outdoor curves", pd.read_csv(output), peer(pd.read_csv(OUTDOOR))[1])
    frame = made_curves(1)
    sample = frame[: PEER_CURVES * POINTS]

    def compare(label: str, count: int, seconds: Callable[[], float], rounds: int = 3) -> None:
        pairs = [(peer(sample)[0], seconds() / count) for _ in range(rounds)]
        theirs, ours = (statistics.median(each) for each in zip(*pairs))
        ratio = statistics.median(theirs / ours for theirs, ours in pairs)
        print(
            f"{label}: {ours * count:.2f} s, {ours * 1e6:.0f} µs a curve against {theirs * 1e3:.2f} ms, "
            f"{ratio:.0f} times faster"
        )

    def process(source: Path) -> Callable[[], float]:
        return lambda: run_process(*batch_command(source, output)).seconds

    def call(function: Callable[[], object]) -> Callable[[], float]:
        function()
        return lambda: timeit.timeit(function, "gc.enable()", number=1)

    plain = process(write_curves(folder / "30000.csv", 30_000))
    plain()  # compiles
    compare_errors("Made curves", pd.read_csv(output), peer(sample)[1])
    compare("30,000 curves from CSV to CSV", 30_000, plain, rounds=5)
    worded = process(write_curves(folder / "30000-texts.csv", 30_000, with_texts=True))
    compare("The same with a serial number and a time on each line", 30_000, worded)
    table = in_columns(frame)
    compare("From arrays on one core", DEVICES, call(lambda: pvcore.batch(table, cells=60, jobs=1)))
    compare("From a DataFrame on one core", DEVICES, call(lambda: pvcore.batch(frame, cells=60, jobs=1)))
    if not quick:
        large = write_curves(folder / "300000.csv", 300_000)
        peak = peak_megabytes(batch_command(large, output))
        print(f"Peak memory at 300,000 curves, all processes together: {peak:.0f} MB")
        compare("300,000 curves from CSV to CSV", 300_000, process(large), rounds=1)


def in_columns(frame: pd.DataFrame) -> pvcore.CurveTable:
    return pvcore.CurveTable.of(
        [
            pvcore.Curve(voltage, current, name=str(name), irradiance=light, temperature=heat)
            for (name, light, heat), voltage, current in zip(
                frame[["curve", "irradiance", "temperature"]][::POINTS].itertuples(index=False),
                *(frame[axis].to_numpy().reshape(-1, POINTS) for axis in ("voltage", "current")),
            )
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the 300,000 curves, a file of 1 GB")
    parser.add_argument("--keep", type=Path, help="a folder in which the made files are kept for another run")
    arguments = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed pvcore has its bytecode at hand
    warnings.simplefilter("ignore")  # the peer overflows on its way
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.keep or Path(scratch), arguments.quick)
