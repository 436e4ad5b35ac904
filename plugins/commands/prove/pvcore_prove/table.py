"""The terms of the diode equation over one cell, each enclosed as a midpoint and a radius.

The proof rests on this file and on bound.py; docs/proofs.md derives both and has the symbols. Every radius
includes the allowance η for rounding, which also covers the rounding of a weighted sum of rows.

``points`` has the rows V, J, ê = J − I, and the least that the model's current can be. ``sides`` has the two ends
of Rs, then those of each diode's b. ``anchors`` has each diode's (V*, J*), which may be any numbers.
"""

import math

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, splat, store
from pvcore.toolkit.physics import Floats

VOLTAGE, REFERENCE, MISFIT, LEAST = range(4)
MID, RADIUS = LOW, HIGH = 0, 1

# A row stands for Iph·ONE − CURRENT − G·JUNCTION − Σ c·E, with JUNCTION at both ends of Rs. Each diode has E at
# its four corners, then ½h²·∂²E along b and along Rs. The rows are the N points, the origin, and −Rs·g at each point.
ONE, CURRENT, JUNCTION, DIODES = 0, 1, 2, 4
BEND_B, BEND_RS, PER_DIODE = 4, 5, 6
COLUMNS = 3 * WIDTH

EPSILON = 2.0**-52
MOST_EXPONENT, LEAST_EXPONENT = 60.0, -600.0
FLOOR = 3e-261  # above exp(LEAST_EXPONENT), and so above any loss to underflow


@compiled(allocates=False)
def _put(table: Floats, row: int, column: int, low: float, high: float, allowance: float) -> None:
    table[row, MID, column] = 0.5 * (low + high)
    table[row, RADIUS, column] = 0.5 * (high - low) + allowance + FLOOR


@compiled(allocates=False)
def _squares(low: float, high: float) -> tuple[float, float]:
    nearest, furthest = max(low, -high, 0.0), max(-low, high)
    return nearest * nearest, furthest * furthest


@compiled(allocates=False)
def scaled(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    """The range of the product of [low, high] and [least, most], where 0 ≤ least ≤ most."""
    return low * (least if low >= 0.0 else most), high * (most if high > 0.0 else least)


@compiled(allocates=False)
def tabulate(points: Floats, sides: Floats, anchors: Floats, solved: bool, table: Floats) -> float:
    """Fill the table and return η. It is infinite if the cell is too wide for its table to be trusted."""
    size, rs_low, rs_high = points.shape[1], sides[0, LOW], sides[0, HIGH]
    volts = amperes = steepest = 0.0
    for i in range(size):
        volts = max(volts, abs(points[VOLTAGE, i]))
        amperes = max(amperes, abs(points[REFERENCE, i]), abs(points[LEAST, i]))
    for j in range(len(anchors)):
        volts, amperes = max(volts, abs(anchors[j, 0])), max(amperes, abs(anchors[j, 1]))
        steepest = max(steepest, sides[j + 1, HIGH])
    blur = 8.0 * EPSILON * (volts + rs_high * amperes)  # no u and no Δ is computed worse than this
    eta = EPSILON * (128.0 + size) + steepest * blur
    trusted = eta < 1e-6

    for i in range(size):
        current = points[REFERENCE, i]
        _put(table, i, ONE, 1.0, 1.0, eta)
        _put(table, i, CURRENT, current, current, eta * abs(current))
        for end in range(2):
            rs = sides[0, end]
            junction = points[VOLTAGE, i] + current * rs
            _put(table, i, JUNCTION + end, junction, junction, eta * abs(junction) + blur)
            _put(table, size + 1 + i, JUNCTION + end, rs, rs, eta * rs)

    along_rs = 0.125 * (rs_high - rs_low) * (rs_high - rs_low)
    for j in range(len(anchors)):
        b_low, b_high, first = sides[j + 1, LOW], sides[j + 1, HIGH], DIODES + PER_DIODE * j
        along_b = 0.125 * (b_high - b_low) * (b_high - b_low)
        for i in range(size + 1):
            across = (points[VOLTAGE, i] if i < size else 0.0) - anchors[j, 0]
            lever = (points[REFERENCE, i] if i < size else 0.0) - anchors[j, 1]
            has_slope, least, most = solved and i < size, math.inf, 0.0
            for corner in range(4):
                rs, b = sides[0, corner & 1], sides[j + 1, corner >> 1]
                exponent = b * (across + lever * rs)
                trusted = trusted and exponent <= MOST_EXPONENT
                value = math.exp(min(max(exponent, LEAST_EXPONENT), MOST_EXPONENT))
                least, most = min(least, value - FLOOR), max(most, value)
                _put(table, i, first + corner, value, value, eta * value)
                if has_slope:
                    slope = rs * b * value
                    _put(table, size + 1 + i, first + corner, slope, slope, eta * slope + rs * b * FLOOR)
            least = max(least, 0.0)
            delta_low = across + min(lever * rs_low, lever * rs_high) - blur
            delta_high = across + max(lever * rs_low, lever * rs_high) + blur
            lever_low, lever_high = lever - 4.0 * EPSILON * amperes, lever + 4.0 * EPSILON * amperes
            for side in range(2):
                # ∂E is E times Δ along b, and E times b·(J − J*) along Rs.
                low, high = scaled(lever_low, lever_high, b_low, b_high) if side else (delta_low, delta_high)
                along, column = (along_rs if side else along_b), first + BEND_B + side
                bend_low, bend_high = _squares(low, high)
                bend_low, bend_high = along * bend_low * least, along * bend_high * most
                _put(table, i, column, bend_low, bend_high, eta * bend_high)
                if has_slope:
                    # ∂²(Rs·b·E) = Rs·b·∂²E + 2·∂E times the other side.
                    other_low, other_high = (b_low, b_high) if side else (rs_low, rs_high)
                    low, high = scaled(
                        low, high, 2.0 * along * other_low * least, 2.0 * along * other_high * most
                    )
                    bend_low, bend_high = rs_low * b_low * bend_low, rs_high * b_high * bend_high
                    allowance = eta * (bend_high + abs(low) + abs(high))
                    _put(table, size + 1 + i, column, bend_low + low, bend_high + high, allowance)
    return eta if trusted else math.inf


@compiled(allocates=False)
def add_rows(rows: Floats, weights: Floats, diodes: int, sums: Floats) -> None:
    """Add each row times its weight to the enclosures in ``sums``."""
    for start in range(0, DIODES + PER_DIODE * diodes, WIDTH):
        mid, radius = splat(0.0), splat(0.0)
        for row in range(weights.size):
            mid += weights[row] * load(rows, 2 * COLUMNS * row + start)
            radius += abs(weights[row]) * load(rows, 2 * COLUMNS * row + COLUMNS + start)
        store(sums, start, load(sums, start) + mid)
        store(sums, COLUMNS + start, load(sums, COLUMNS + start) + radius)


@compiled(allocates=False)
def add_origin(origin: Floats, prices: Floats, sums: Floats) -> None:
    """Give each diode's E₀ the weight y₀ = −Σy − t, where t is the price of its saturation current."""
    for j in range(prices.size):
        weight = -sums[MID, ONE] - prices[j]
        doubt = sums[RADIUS, ONE] + 2.0 * EPSILON * abs(weight)
        for column in range(DIODES + PER_DIODE * j, DIODES + PER_DIODE * (j + 1)):
            mid, radius = origin[MID, column], origin[RADIUS, column]
            sums[MID, column] += weight * mid
            sums[RADIUS, column] += abs(weight) * radius + doubt * (abs(mid) + radius)
