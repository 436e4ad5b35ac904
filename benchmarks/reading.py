"""How many generated files are read rightly with no option, and whether any is misread without a word.

Each file combines a layout, units, names that resemble units, a preamble with distracting lines, padding, extra
columns and conditions for each curve. The points and conditions that went in are the truth.

    python benchmarks/reading.py [FILES [FIRST_SEED]]
"""

import collections
import math
import sys

import numpy as np
from made_up_files import KEYS, LAYOUTS, Truth, Writer, saved

import pvcore
from pvcore.toolkit.reading import Source


def _differences(truth: Truth, curve: pvcore.Curve) -> list[str]:
    found = [
        role
        for role in KEYS
        if not math.isclose(truth.conditions.get(role, -1), getattr(curve, role) or -1, rel_tol=1e-6)
    ]
    for wanted, read in ((truth.voltage, curve.voltage), (truth.current, curve.current)):
        if len(wanted) != len(read) or not np.allclose(wanted, read, rtol=1e-6, atol=0):
            return [*found, "points"]
    return found


def outcome(seed: int) -> tuple[str, str]:
    """The file's layout, and ``right``, ``refused``, ``flagged`` or ``silently wrong``.

    A wrong reading is flagged only by a warning, or where it leaves a condition unknown and a note says so.
    """
    writer = Writer(seed)
    try:
        curves = pvcore.read_curves(Source(f"{seed}.dat", saved(writer)))
    except pvcore.InputError:
        return writer.layout, "refused"
    warned = any(curve.warnings for curve in curves)
    if len(curves) != len(writer.curves):
        return writer.layout, "flagged" if warned else "silently wrong"
    verdict = "flagged" if warned else "right"
    for truth, curve in zip(writer.curves, curves):
        for difference in () if curve.warnings else _differences(truth, curve):
            codes = {getattr(note, "code", "") for note in curve.notes}
            if getattr(curve, difference, 0) is not None or not codes & {
                "unused-condition",
                "other-condition",
            }:
                return writer.layout, "silently wrong"
            verdict = "flagged"
    return writer.layout, verdict


def main(files: int = 2000, first: int = 0) -> None:
    outcomes = {seed: outcome(seed) for seed in range(first, first + files)}
    counts, verdicts = (
        collections.Counter(outcomes.values()),
        ("right", "flagged", "refused", "silently wrong"),
    )
    print(f"{'layout':18}" + "".join(f"{verdict:>16}" for verdict in verdicts))
    for layout in LAYOUTS:
        print(f"{layout:18}" + "".join(f"{counts[layout, verdict]:16}" for verdict in verdicts))
    for verdict in verdicts:
        seeds = [seed for seed, (_, found) in outcomes.items() if found == verdict]
        listed = f"; seeds {', '.join(map(str, seeds[:12]))}" if seeds and verdict != "right" else ""
        print(f"{verdict}: {len(seeds)} of {files} ({len(seeds) / files:.1%}){listed}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
