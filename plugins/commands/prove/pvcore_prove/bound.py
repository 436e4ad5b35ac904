"""What follows in one cell from supposing that its error norm is at most T, the ``limit``.

The proof rests on this file and on table.py. Multipliers come from guesses.py, and any values are valid.

``box`` has the two ends of Iph, of G and of each I0. ``caps`` has, for the same rows, the most that Iph, G or c
can be, and for a diode also C. ``known`` has the ends of each W, and the most that each |d| can be.
"""

import math

import numpy as np

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats
from pvcore_prove.table import (
    BEND_B,
    BEND_RS,
    CURRENT,
    DIODES,
    EPSILON,
    HIGH,
    JUNCTION,
    LEAST,
    LEAST_EXPONENT,
    LOW,
    MID,
    MISFIT,
    MOST_EXPONENT,
    ONE,
    PER_DIODE,
    RADIUS,
    REFERENCE,
    VOLTAGE,
)

PHOTOCURRENT, SHUNT, SATURATION = 0, 1, 2
ALONE, SHARED = 0, 1
REACH = 2
_TINY = 1e-300  # covers underflow, and keeps 0·∞ and 0/0 away


def lowest_by_shape(points: Floats, multipliers: Floats, price: float, reach: Floats, eta: float) -> float:
    """The least of λ·d + price/Rs for any curve that falls, is concave, is no steeper than 1/Rs, and lies
    within ``reach`` of J. The voltages must rise, and the price must not be negative.

    Such a curve is its first current less a mix of ramps, each of which ends at 1 on the last point.
    """
    voltage, current, sizes = points[VOLTAGE], points[REFERENCE], abs(multipliers)
    span, later = voltage[-1] - voltage[:-1], np.cumsum(multipliers[:0:-1])[::-1]
    ramps = (np.cumsum((np.diff(voltage) * later)[::-1])[::-1] - price)[span > 0] / span[span > 0]
    blur = 2.0 * eta + 4.0 * EPSILON * abs(voltage).max() / span[span > 0]
    doubt = blur * (sizes.sum() + abs(ramps))
    fall = max(current[0] - current[-1], 0.0) + reach[0] + reach[-1]
    losses = np.array([abs(multipliers.sum()) * reach[0], fall * (ramps + doubt).max(initial=0.0)])
    size = sizes @ (abs(current) + abs(current[0]) + reach[0]) + losses.sum()
    return float(multipliers @ (current[0] - current) - losses.sum() - eta * size)


@compiled(allocates=False)
def least_junction(points: Floats, sides: Floats, i: int, solved: bool) -> float:
    """The least that the junction voltage of point i can be."""
    voltage, current = points[VOLTAGE, i], points[LEAST if solved else REFERENCE, i]
    blur = 8.0 * EPSILON * (abs(voltage) + sides[0, HIGH] * abs(current))
    return voltage + min(current * sides[0, LOW], current * sides[0, HIGH]) - blur


@compiled(allocates=False)
def _origin_range(origin: Floats, j: int) -> tuple[float, float]:
    least, most = math.inf, 0.0
    for column in range(DIODES + PER_DIODE * j, DIODES + PER_DIODE * j + 4):
        least = min(least, origin[MID, column] - origin[RADIUS, column])
        most = max(most, origin[MID, column] + origin[RADIUS, column])
    return max(least, 0.0), most


@compiled(allocates=False)
def find_caps(
    points: Floats,
    box: Floats,
    sides: Floats,
    anchors: Floats,
    origin: Floats,
    k: int,
    solved: bool,
    eta: float,
    caps: Floats,
) -> bool:
    """Limit G and each c by what they may carry at point k. False if the cell turns out to be empty."""
    light, current = box[PHOTOCURRENT, HIGH], points[LEAST if solved else REFERENCE, k]
    supply = light - points[LEAST, k] + eta * (light + abs(points[LEAST, k])) + _TINY
    junction = least_junction(points, sides, k, solved)
    caps[PHOTOCURRENT, ALONE], caps[SHUNT, ALONE] = light, box[SHUNT, HIGH]
    if junction > 0.0:
        if supply <= 0.0:
            return False
        caps[SHUNT, ALONE] = min(box[SHUNT, HIGH], supply / junction * (1.0 + eta))
    possible = box[SHUNT, LOW] <= caps[SHUNT, ALONE]
    for j in range(len(anchors)):
        across, lever = points[VOLTAGE, k] - anchors[j, 0], current - anchors[j, 1]
        delta = across + min(lever * sides[0, LOW], lever * sides[0, HIGH])
        exponent = min(delta * sides[j + 1, LOW], delta * sides[j + 1, HIGH], MOST_EXPONENT)
        shared = math.inf
        if junction > 0.0 and exponent > LEAST_EXPONENT:
            flow = math.exp(exponent) * -math.expm1(-sides[j + 1, LOW] * junction)
            shared = supply / flow * (1.0 + 2.0 * eta)
        least, most = _origin_range(origin, j)
        caps[SATURATION + j, SHARED] = shared
        caps[SATURATION + j, ALONE] = min(shared, (box[SATURATION + j, HIGH] + _TINY) / least * (1.0 + eta))
        possible = possible and not box[SATURATION + j, LOW] / most * (1.0 - eta) > shared
    return possible


@compiled(allocates=False)
def _peak(left: float, right: float, bulge: float) -> float:
    """The top of the parabola through two ends that lies ``bulge`` above their chord at its middle."""
    top, share = max(left, right), 1.0 - abs(left - right) / (4.0 * bulge)
    rise = bulge * share * share if bulge > 0.0 and share > 0.0 else 0.0
    return top + rise + 16.0 * EPSILON * (abs(top) + abs(bulge))


@compiled(allocates=False)
def ceiling(sums: Floats, j: int, sign: float) -> tuple[float, float, float]:
    """The most that sign·f can be for diode j: at its corners, on its edges along b, and in the whole cell."""
    mid, radius = sums[MID, DIODES + PER_DIODE * j :], sums[RADIUS, DIODES + PER_DIODE * j :]
    corner, lower, upper = -math.inf, 0.0, 0.0
    for end in range(2):
        left, right = sign * mid[end] + radius[end], sign * mid[end + 2] + radius[end + 2]
        corner = max(corner, left, right)
        lower, upper = upper, _peak(left, right, radius[BEND_B] - sign * mid[BEND_B])
    return corner, max(lower, upper), _peak(lower, upper, radius[BEND_RS] - sign * mid[BEND_RS])


@compiled(allocates=False)
def lowest(sums: Floats, sign: float, prices: Floats, box: Floats, caps: Floats, eta: float) -> float:
    """L: the least, over the cell, of ``sign`` times the weighted sum of rows in ``sums``."""
    spread = 0.0
    for column in range(DIODES + PER_DIODE * prices.size):
        spread += sums[RADIUS, column] + abs(sums[MID, column])
    if not spread < math.inf:  # max and min would drop a NaN
        return -math.inf
    count = sign * sums[MID, ONE] - sums[RADIUS, ONE]
    light = count * box[PHOTOCURRENT, LOW if count > 0.0 else HIGH]
    current = sign * sums[MID, CURRENT] + sums[RADIUS, CURRENT]
    junction = -math.inf
    for column in range(JUNCTION, JUNCTION + 2):
        junction = max(junction, sign * sums[MID, column] + sums[RADIUS, column])
    shunt = junction * (caps[SHUNT, ALONE] if junction > 0.0 else box[SHUNT, LOW])
    alone = shared = priced = size = 0.0
    for j in range(prices.size):
        most, price = max(ceiling(sums, j, sign)[2], 0.0) + _TINY, sign * prices[j]
        alone += most * caps[SATURATION + j, ALONE]
        shared = max(shared, most * caps[SATURATION + j, SHARED])
        cost = price * box[SATURATION + j, HIGH if price > 0.0 else LOW]
        priced, size = priced + cost, size + abs(cost)
    diodes = min(alone, shared)
    size += abs(light) + abs(current) + abs(shunt) + diodes
    return light - current - shunt - priced - diodes - eta * size - _TINY


@compiled(allocates=False)
def _shift(sides: Floats, reach: float, eta: float) -> tuple[float, float]:
    """The greatest b, and how far an exponent moves when the current moves by ``reach``."""
    steepest = 0.0
    for side in range(1, len(sides)):
        steepest = max(steepest, sides[side, HIGH])
    return steepest, steepest * sides[0, HIGH] * reach * (1.0 + eta) + 1e-9


@compiled(allocates=False)
def cap_weights(
    points: Floats, box: Floats, sides: Floats, origin: Floats, caps: Floats, eta: float, known: Floats
) -> bool:
    """Limit each W by the current that the diodes can carry. False if some W is still practically unlimited."""
    source, shunt, limited = box[PHOTOCURRENT, HIGH], caps[SHUNT, ALONE], True
    for j in range(len(sides) - 1):
        source += min(box[SATURATION + j, HIGH], caps[SATURATION + j, ALONE] * _origin_range(origin, j)[1])
    for i in range(points.shape[1]):
        current, backward = points[LEAST, i], -least_junction(points, sides, i, True)
        supply = source + (shunt * backward if backward > 0.0 else 0.0)
        supply = max(supply - current + eta * (supply + abs(current)), 0.0)
        steepest, shift = _shift(sides, known[REACH, i], eta)
        slope = sides[0, HIGH] * (shunt + steepest * supply)
        if 1.0 + slope < known[HIGH, i]:
            most = (1.0 + slope * math.expm1(shift) / shift) * (1.0 + eta)
            known[HIGH, i] = most if most < known[HIGH, i] else known[HIGH, i]
        limited = limited and known[HIGH, i] < 1e60
    return limited


@compiled(allocates=False)
def _mismatch(points: Floats, known: Floats, i: int, multiplier: float, eta: float) -> float:
    """The most that |λ·W − ê| can be at point i."""
    misfit, low, high = points[MISFIT, i], multiplier * known[LOW, i], multiplier * known[HIGH, i]
    return max(abs(low - misfit), abs(high - misfit)) + eta * (abs(high) + abs(misfit))


@compiled(allocates=False)
def least_square(
    points: Floats, known: Floats, multipliers: Floats, least: float, scale: float, eta: float
) -> tuple[float, float]:
    """Q, which no squared error norm in the cell is below, and M. ``least`` is L, and ``scale`` is positive."""
    misfit = mismatch = 0.0
    for i in range(multipliers.size):
        misfit += points[MISFIT, i] * points[MISFIT, i]
        gap = _mismatch(points, known, i, scale * multipliers[i], eta)
        mismatch += gap * gap
    mismatch, gain = mismatch * (1.0 + eta) + _TINY, 2.0 * scale * least
    return gain + misfit - mismatch - eta * (abs(gain) + misfit + mismatch), mismatch


@compiled(allocates=False)
def limit_distances(
    points: Floats,
    known: Floats,
    multipliers: Floats,
    scale: float,
    square: float,
    mismatch: float,
    limit: float,
    eta: float,
) -> float:
    """Limit each |d| in a cell that ``square``, its Q, leaves open. Returns D, a limit for the norm of d."""
    room = math.sqrt(limit * limit * (1.0 + eta) - square)
    for i in range(multipliers.size):
        reach = (room + _mismatch(points, known, i, scale * multipliers[i], eta)) * (1.0 + eta)
        known[REACH, i] = reach if reach < known[REACH, i] else known[REACH, i]
    return (room + math.sqrt(mismatch)) * (1.0 + eta)


@compiled(allocates=False)
def enclose(
    sums: Floats,
    mix: Floats,
    heft: Floats,
    distance: float,
    free: Floats,
    box: Floats,
    caps: Floats,
    eta: float,
) -> tuple[float, float]:
    """The range of one row, given ``sums`` for that row plus p·r. ``mix`` is p, and ``free`` is zeros.

    Each entry of p serves a group of points, whose greatest W² add up to its ``heft``.
    """
    norm = _TINY
    for group in range(mix.size):
        norm += mix[group] * mix[group] * heft[group]
    slack = math.sqrt(norm) * distance * (1.0 + eta)
    low, high = lowest(sums, 1.0, free, box, caps, eta), -lowest(sums, -1.0, free, box, caps, eta)
    return low - slack - eta * (abs(low) + slack), high + slack + eta * (abs(high) + slack)


@compiled(allocates=False)
def weight_range(low: float, high: float, sides: Floats, reach: float, eta: float) -> tuple[float, float]:
    """The ends of W at a point where −Rs·g lies from ``low`` to ``high`` and |d| is at most ``reach``."""
    shift = _shift(sides, reach, eta)[1]
    least = 1.0 + high * math.expm1(-shift) / shift if high < 0.0 else 1.0
    most = 1.0 if low >= 0.0 else 1.0 - low * math.expm1(shift) / shift
    return least * (1.0 - eta), most * (1.0 + eta)
