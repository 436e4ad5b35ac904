"""One fit of RTC France, against pvlib's fit_sandia_simple followed by SciPy's least_squares."""

import sys
from pathlib import Path
from statistics import median

from peer_fit import fit_with_pvlib
from timing import PVCORE, median_seconds, run_process

import pvcore

HERE = Path(__file__).parent
FILE = HERE.parent / "data" / "curves" / "rtc-france.csv"


def main() -> None:
    curve = pvcore.read_curves(FILE, cells=1, temperature=33)[0]
    voltage, current = curve.voltage, curve.current

    def fit() -> object:
        """What the peer gives too."""
        result = pvcore.fit(pvcore.Curve(voltage, current, cells=1, temperature=33))
        return result.parameters, result.value

    def checked_fit() -> object:
        """The checks run when the status is first read."""
        result = pvcore.fit(pvcore.Curve(voltage, current, cells=1, temperature=33))
        return result.parameters, result.value, result.status

    pvcore.fit_all([curve] * 1000)  # a job large enough to be compiled
    print(
        f"RMSE           pvcore {pvcore.fit(curve).value:.9e}  peer {fit_with_pvlib(voltage, current)[1]:.9e}"
    )
    for label, repeats, loops in (("in a loop", 15, 50), ("single calls", 400, 1)):
        for name, call in ((label, fit), ("  with status", checked_fit)):
            ours, theirs = median_seconds(
                call, lambda: fit_with_pvlib(voltage, current), repeats=repeats, loops=loops
            )
            print(
                f"{name:14} pvcore {1e3 * ours:.3f} ms  peer {1e3 * theirs:.3f} ms  ratio {theirs / ours:.1f}"
            )
    commands = (
        (*PVCORE, "fit", FILE, "--cells", 1, "--temperature", 33),
        (sys.executable, HERE / "peer_fit.py", FILE),
    )
    rounds = [[run_process(*command) for command in commands] for _ in range(7)]
    (seconds, megabytes), (peer_seconds, peer_megabytes) = (
        (median(run.seconds for run in runs), median(run.megabytes for run in runs)) for runs in zip(*rounds)
    )
    print(
        f"whole process  pvcore {seconds:.2f} s, {megabytes:.0f} MB  "
        f"peer {peer_seconds:.2f} s, {peer_megabytes:.0f} MB  ratio {peer_seconds / seconds:.2f}"
    )


if __name__ == "__main__":
    main()
