"""Reading and fitting one very long curve: time and memory should grow linearly with its points."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import PVCORE, best_seconds, run_process

import pvcore

SIZES = (1_000, 100_000, 1_000_000)
PHOTOCURRENT = 8.2


def write_curve(path: Path, points: int, awkward: bool) -> None:
    """A 60-cell module with noise, made from the diode's own voltage so that no solver is needed."""
    junction = np.linspace(2.4, 37.6, points)
    current = PHOTOCURRENT - 2e-9 * np.expm1(junction / 1.7) - junction / 400
    voltage = junction - 0.3 * current
    current += np.random.default_rng(0).normal(0, 0.005, points)
    if not awkward:
        np.savetxt(path, np.c_[voltage, current], "%.6f", ",", header="voltage,current", comments="")
        return
    with path.open("w", encoding="utf-16", newline="\r\n") as file:
        file.write("Flash test\nZeit;U [mV];I [mA];Status\n")
        for index, (volts, amperes) in enumerate(zip(voltage.tolist(), current.tolist())):
            file.write(
                f"10:{index // 60_000:02}:{index // 1000 % 60:02};{volts * 1e3:.3f};{-amperes * 1e3:.3f};ok\n".replace(
                    ".", ","
                )
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curve.csv"
        for awkward in (False, True):
            print("UTF-16, decimal commas, mV and mA, two columns of text" if awkward else "Plain CSV")
            runs = []
            for points in SIZES:
                # Written by another process, since a child's peak memory starts at its parent's.
                run_process(sys.executable, __file__, path, points, int(awkward))
                runs.append(min(run_process(*PVCORE, "fit", path, "--cells", 60, "--json") for _ in range(2)))
                (fit,) = json.loads(runs[-1].output)["fits"]
                error = abs(fit["parameters"]["photocurrent"] / PHOTOCURRENT - 1)
                print(
                    f"  {points:>9,} points: {runs[-1].seconds:5.2f} s, {runs[-1].megabytes:4.0f} MB, "
                    f"photocurrent off by {error:.0e}"
                )
            base, small, large = runs
            print(
                f"  Ten times the points: {large.seconds / small.seconds:.1f} times the time and "
                f"{large.megabytes / small.megabytes:.1f} times the memory of the whole command; "
                f"{(large.seconds - base.seconds) / (SIZES[2] - SIZES[0]) * 1e6:.1f} µs a point"
            )
        reading = []
        for points in SIZES[1:]:
            write_curve(path, points, awkward=False)
            ours, peer = best_seconds(
                lambda: pvcore.read_curves(path),
                lambda: np.loadtxt(path, delimiter=",", skiprows=1),
                repeats=3,
            )
            reading.append(ours)
            print(f"Reading alone, {points:,} points: {ours:.3f} s, {ours / peer:.1f} times numpy.loadtxt")
        print(f"Ten times the points: {reading[1] / reading[0]:.1f} times the time to read")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_curve(Path(sys.argv[1]), int(sys.argv[2]), bool(int(sys.argv[3])))
    else:
        main()
