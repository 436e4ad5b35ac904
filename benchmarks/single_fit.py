"""One fit of RTC France, against pvlib's fit_sandia_simple followed by SciPy's least_squares."""

import sys
from pathlib import Path

from peer_fit import fit_with_pvlib
from timing import PVCORE, best_seconds, run_process

import pvcore

HERE = Path(__file__).parent
FILE = HERE.parent / "data" / "curves" / "rtc-france.csv"


def main() -> None:
    curve = pvcore.read_curves(FILE, cells=1, temperature=33)[0]
    voltage, current = curve.voltage, curve.current
    ours, theirs = best_seconds(
        lambda: pvcore.fit(pvcore.Curve(voltage, current, cells=1, temperature=33)),
        lambda: fit_with_pvlib(voltage, current),
        repeats=10,
        loops=50,
    )
    print(
        f"RMSE           pvcore {pvcore.fit(curve).value:.9e}  peer {fit_with_pvlib(voltage, current)[1]:.9e}"
    )
    print(f"warm call      pvcore {1e3 * ours:.3f} ms  peer {1e3 * theirs:.3f} ms  ratio {theirs / ours:.1f}")
    commands = (
        (*PVCORE, "fit", FILE, "--cells", 1, "--temperature", 33),
        (sys.executable, HERE / "peer_fit.py", FILE),
    )
    rounds = [[run_process(*command) for command in commands] for _ in range(7)]
    command, script = (min(runs) for runs in zip(*rounds))
    print(
        f"whole process  pvcore {command.seconds:.2f} s, {command.megabytes:.0f} MB  "
        f"peer {script.seconds:.2f} s, {script.megabytes:.0f} MB  ratio {script.seconds / command.seconds:.2f}"
    )


if __name__ == "__main__":
    main()
