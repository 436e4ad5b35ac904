"""``pvcore batch`` as a whole process, against a loop of pvlib with SciPy.

    python benchmarks/batch.py [--quick] [--keep FOLDER]

The curves have 100 points, noise of 0.1 %, and each its own irradiance and temperature. The peer is given
arrays that are already in memory, and its imports are not timed.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pvlib
from scipy.optimize import least_squares
from timing import PVCORE, run_process

POINTS = 100
PEER_CURVES = 300
OUTDOOR = Path(__file__).parents[2] / "shared" / "data" / "outdoor-500-curves.csv"


def made_curves(first: int, count: int) -> pd.DataFrame:
    rng = np.random.default_rng(first)
    irradiance, temperature = rng.uniform(200, 1100, count), rng.uniform(15, 65, count)
    five = pvlib.pvsystem.calcparams_desoto(irradiance, temperature, 0.004, 1.65, 9.0, 8e-10, 300.0, 0.35)
    five = [np.broadcast_to(each, count)[:, None] for each in five]
    voltage = pvlib.pvsystem.v_from_i(0.0, *five) * np.linspace(0, 1, POINTS)
    current = pvlib.pvsystem.i_from_v(voltage, *five) + rng.normal(0, 1e-3, voltage.shape) * five[0]
    return pd.DataFrame(
        {
            "curve": np.repeat(first + np.arange(count), POINTS),
            "irradiance": np.repeat(irradiance.round(1), POINTS),
            "temperature": np.repeat(temperature.round(2), POINTS),
            "voltage": voltage.ravel().round(4),
            "current": current.ravel().round(5),
        }
    )


def write_curves(path: Path, count: int, with_texts: bool = False) -> Path:
    if not path.exists():
        with path.open("w") as file:
            for first in range(1, count + 1, 5000):
                frame = made_curves(first, min(5000, count + 1 - first))
                if with_texts:
                    frame.insert(
                        1, "time", pd.Timestamp("2025-03-01") + pd.to_timedelta(frame["curve"] * 7, "s")
                    )
                    frame = frame.assign(curve="SN" + frame["curve"].astype(str)).rename(
                        columns={"curve": "serial"}
                    )
                frame.to_csv(file, header=first == 1, index=False, lineterminator="\n")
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
    plain = write_curves(folder / "30000.csv", 30_000)
    sample = pd.read_csv(plain, nrows=PEER_CURVES * POINTS)
    rounds = [(peer(sample), run_process(*batch_command(plain, output)).seconds) for _ in range(3)]
    theirs, ours = min(seconds for (seconds, _), _ in rounds), min(seconds for _, seconds in rounds)
    compare_errors("Made curves", pd.read_csv(output), rounds[0][0][1])
    print(f"pvlib with SciPy: {theirs * 1e3:.2f} ms a curve")

    def tell(label: str, seconds: float, count: int) -> None:
        each = seconds / count
        print(f"{label}: {seconds:.2f} s, {each * 1e6:.0f} µs a curve, {theirs / each:.0f} times faster")

    tell("30,000 curves", ours, 30_000)
    worded = write_curves(folder / "30000-texts.csv", 30_000, with_texts=True)
    seconds = min(run_process(*batch_command(worded, output)).seconds for _ in range(2))
    tell("30,000 curves with a serial number and a time on each line", seconds, 30_000)
    if not quick:
        large = batch_command(write_curves(folder / "300000.csv", 300_000), output)
        seconds = run_process(*large).seconds
        tell("300,000 curves", seconds, 300_000)
        print(f"Ten times the curves take {seconds / ours:.1f} times as long")
        print(f"Peak memory at 300,000 curves, all processes together: {peak_megabytes(large):.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the 300,000 curves, a file of 1 GB")
    parser.add_argument("--keep", type=Path, help="a folder in which the made files are kept for another run")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peer overflows on its way
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.keep or Path(scratch), arguments.quick)
