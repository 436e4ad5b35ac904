"""For the true current: narrows each W, by writing the slope at its point as a mix of the points' imbalances.

The mix p is a guess, by ridge regression. What follows from it is computed in table.py and bound.py.
"""

import math

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import dot
from pvcore.toolkit.physics import Floats
from pvcore_prove.bound import ALONE, PHOTOCURRENT, REACH, SATURATION, SHUNT, enclose, weight_range
from pvcore_prove.nnls import add_to
from pvcore_prove.table import (
    COLUMNS,
    CURRENT,
    DIODES,
    HIGH,
    LOW,
    MID,
    ONE,
    PER_DIODE,
    RADIUS,
    add_origin,
    add_rows,
)

MOST_GROUPS = 48  # neighbouring points share an entry of p, so that the work grows only as the points do
_WIDE = 0.05  # a range is left alone if it is narrower than this share of the widest
_WORTH = 0.8  # a range is replaced only by one that is this much narrower, which keeps certificates short


@compiled(allocates=False)
def _clear(values: Floats) -> None:
    for column in range(COLUMNS):
        values[MID, column] = values[RADIUS, column] = 0.0


@compiled(allocates=False)
def prepare(
    table: Floats,
    box: Floats,
    caps: Floats,
    known: Floats,
    distance: float,
    ones: Floats,
    groups: Floats,
    heft: Floats,
    basis: Floats,
) -> None:
    """Add up the rows of each group, and factor the regression that serves every point.

    Afterwards p = −Σ qₖ·(aₖ·target), where row k of ``basis`` is qₖ followed by aₖ.
    """
    size, count, diodes = known.shape[1], heft.size, len(box) - SATURATION
    columns, origin, ridge, scales = len(basis) - 1, table[size], basis[-1], basis[-1, count:]
    for column in range(columns):
        group = SATURATION + (column - DIODES) // PER_DIODE if column >= DIODES else min(column, SHUNT)
        least = box[group, LOW] if group in (PHOTOCURRENT, SHUNT) else 0.0
        scales[column] = 0.0 if column == CURRENT else min(caps[group, ALONE] - least, 1e30)
    for group in range(count):
        first, last = group * ones.size, min((group + 1) * ones.size, size)
        _clear(groups[group])
        add_rows(table[first:last], ones[: last - first], diodes, groups[group])
        heft[group] = dot(known[HIGH, first:last], known[HIGH, first:last])
        blur = 0.0
        for column in range(columns):
            blur += scales[column] * groups[group, RADIUS, column]
        ridge[group] = 1.0 / math.sqrt(heft[group] * distance * distance + 4.0 * blur * blur)
    for column in range(columns):
        own = basis[column]
        for group in range(count):
            value = groups[group, MID, column] - groups[group, MID, ONE] * origin[MID, column]
            own[group] = value * scales[column] * ridge[group]
        for other in range(columns):
            own[count + other] = 1.0 if other == column else 0.0
        for other in range(column):
            add_to(own, -dot(own, basis[other]), basis[other])
        unit = 1.0 / math.sqrt(dot(own, own))
        for entry in range(own.size):
            own[entry] *= unit
    for column in range(columns):
        for entry in range(count + columns):
            basis[column, entry] *= ridge[entry]


@compiled(allocates=False)
def narrow(
    table: Floats,
    box: Floats,
    caps: Floats,
    sides: Floats,
    known: Floats,
    distance: float,
    eta: float,
    groups: Floats,
    heft: Floats,
    basis: Floats,
    sums: Floats,
    scratch: Floats,
    log: Floats,
) -> int:
    """Narrow the widest ranges. Returns the number of steps taken, negated if the last shows the cell empty.

    As far as ``log`` has room, each step is a row of it: the point's number, then p.
    """
    size, count, diodes, columns = known.shape[1], heft.size, len(sides) - 1, len(basis) - 1
    unity, free = scratch[:1], scratch[1:]
    unity[0], widest, steps = 1.0, 0.0, 0
    for i in range(size):
        widest = max(widest, 1.0 - known[LOW, i] / known[HIGH, i])
    for i in range(size):
        low, high, row = known[LOW, i], known[HIGH, i], size + 1 + i
        if 1.0 - low / high < _WIDE * widest:
            continue
        entry = log[min(steps, len(log) - 1)]
        entry[0], mix = i, entry[1:]
        for group in range(count):
            mix[group] = 0.0
        for column in range(columns):
            add_to(mix, -dot(basis[column, count:], table[row, MID, :columns]), basis[column, :count])
        _clear(sums)
        add_rows(table[row:], unity, diodes, sums)
        add_rows(groups, mix, diodes, sums)
        add_origin(table[size], free, sums)
        least, most = enclose(sums, mix, heft, distance, free, box, caps, eta)
        least, most = weight_range(least, most, sides, known[REACH, i], eta)
        least, most = (least if least > low else low), (most if most < high else high)
        if least > most:
            return -1 - steps
        if most - least < _WORTH * (high - low):
            known[LOW, i], known[HIGH, i], steps = least, most, steps + 1
    return steps
