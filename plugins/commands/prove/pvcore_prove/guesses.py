"""The choices that make a bound tight: anchors, multipliers and cuts. A bad one costs time, never truth."""

import math

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats
from pvcore_prove.bound import ALONE, SATURATION, ceiling, least_junction
from pvcore_prove.table import (
    BEND_B,
    BEND_RS,
    CURRENT,
    DIODES,
    HIGH,
    JUNCTION,
    LOW,
    MID,
    MISFIT,
    PER_DIODE,
    RADIUS,
    REFERENCE,
    VOLTAGE,
)

_STIFFNESS = 1e3  # of a limit, beside the points


@compiled(allocates=False)
def place_anchors(points: Floats, sides: Floats, solved: bool, anchors: Floats) -> int:
    """Put each anchor where its diode conducts, and return the point of the highest junction voltage."""
    rs, top, highest, k = 0.5 * (sides[0, LOW] + sides[0, HIGH]), 0.0, -math.inf, 0
    for i in range(points.shape[1]):
        top = max(top, points[VOLTAGE, i] + rs * points[REFERENCE, i])
        junction = least_junction(points, sides, i, solved)
        if junction > highest:
            highest, k = junction, i
    for j in range(len(anchors)):
        twice_b = sides[j + 1, LOW] + sides[j + 1, HIGH]
        volts, amperes, weights = 0.0, 0.0, math.exp(-twice_b * top)
        for i in range(points.shape[1]):
            exponent = twice_b * (points[VOLTAGE, i] + rs * points[REFERENCE, i] - top)
            if exponent > -12.0:
                weight = math.exp(exponent)
                volts, amperes = volts + weight * points[VOLTAGE, i], amperes + weight * points[REFERENCE, i]
                weights += weight
        anchors[j, 0], anchors[j, 1] = volts / weights, amperes / weights
    return k


@compiled(allocates=False)
def pose(points: Floats, box: Floats, table: Floats, known: Floats, matrix: Floats, units: Floats) -> None:
    """The least squares whose residual gives λ: Iph, G at both ends of Rs, and each diode at its four corners.

    Each limit is a row with a slack column. The upper limits' rows come first, the lower ones' next. ``units``
    gets each column's scale, and in its second row each limit's weight.
    """
    size, groups, right = points.shape[1], len(box), len(matrix) - 1
    norm = 0.0
    for column in range(right + 1):
        for row in range(2 * groups):
            matrix[column, row] = 0.0
    for i in range(size):
        current = points[REFERENCE, i]
        matrix[right, 2 * groups + i] = 2.0 * current / (known[LOW, i] + known[HIGH, i]) - points[MISFIT, i]
        norm += current * current
    stiff, column = _STIFFNESS * math.sqrt(norm), 2 * groups
    for group in range(groups):
        first = DIODES + PER_DIODE * (group - SATURATION) if group >= SATURATION else JUNCTION * group
        corners, most = min(1 << group, 4), 0.0
        for corner in range(corners):
            origin, norm = table[size, MID, first + corner], 1e-300
            for i in range(size):
                value = table[i, MID, first + corner] - origin
                value *= (-2.0 if group else 2.0) / (known[LOW, i] + known[HIGH, i])
                matrix[column + corner, 2 * groups + i] = value
                norm += value * value
            unit = units[0, column + corner] = 1.0 / math.sqrt(norm)
            for i in range(size):
                matrix[column + corner, 2 * groups + i] *= unit
            usage = matrix[column + corner, group] = unit * (origin if group >= SATURATION else 1.0)
            most = max(most, usage)
        for end in range(1, -1, -1):
            row, edge = group + groups * end, box[group, 1 - end]
            weight = units[1, row] = min(stiff / edge, (1e4 if end else 1e9) / (most + 1e-290))
            for corner in range(corners):
                matrix[column + corner, row] = (
                    weight * matrix[column + corner, group] if edge > 0.0 or not end else 0.0
                )
            matrix[row, row], matrix[right, row] = (
                1.0 - 2.0 * end,
                (weight * edge if edge < math.inf else 1.0),
            )
            for i in range(size):
                matrix[row, 2 * groups + i] = 0.0
        column += corners


@compiled(allocates=False)
def read_multipliers(
    residual: Floats, known: Floats, units: Floats, multipliers: Floats, prices: Floats
) -> None:
    groups = SATURATION + prices.size
    for i in range(multipliers.size):
        multipliers[i] = -2.0 * residual[2 * groups + i] / (known[LOW, i] + known[HIGH, i])
    for j in range(prices.size):
        upper, lower = SATURATION + j, groups + SATURATION + j
        prices[j] = units[1, upper] * max(-residual[upper], 0.0) - units[1, lower] * max(residual[lower], 0.0)


@compiled(allocates=False)
def best_scale(points: Floats, known: Floats, multipliers: Floats, least: float) -> tuple[float, float]:
    """The factor for λ that makes Q greatest, and what the spread of W takes from Q without that factor."""
    low, high, scale, loss = 0.0, math.inf, 1.0, 0.0
    for attempt in range(6):
        rise, fall = least, 1e-300
        for i in range(multipliers.size):
            misfit, near, far = (
                points[MISFIT, i],
                multipliers[i] * known[LOW, i],
                multipliers[i] * known[HIGH, i],
            )
            worse = near if abs(scale * near - misfit) > abs(scale * far - misfit) else far
            rise, fall = rise + worse * misfit, fall + worse * worse
            if attempt == 0:
                loss += (worse - misfit) * (worse - misfit) - (0.5 * (near + far) - misfit) * (
                    0.5 * (near + far) - misfit
                )
        better = rise / fall
        if abs(better - scale) < 1e-9:
            break
        low, high = (scale, high) if better > scale else (low, scale)
        scale = better if low < better < high else 0.5 * (low + high)
    return scale if 0.0 < scale < math.inf else 1.0, loss


@compiled(allocates=False)
def widest_side(table: Floats, size: int, diodes: int) -> tuple[int, float]:
    """The side along which some E, capped at 1, moves most, and the square of that move."""
    side, greatest = 0, 0.0
    for j in range(diodes):
        first = DIODES + PER_DIODE * j
        for i in range(size + 1):
            most = max(
                table[i, MID, first],
                table[i, MID, first + 1],
                table[i, MID, first + 2],
                table[i, MID, first + 3],
            )
            for bend in range(BEND_B, BEND_RS + 1):
                move = (
                    2.0
                    * (table[i, MID, first + bend] + table[i, RADIUS, first + bend])
                    * (most if most < 1.0 else 1.0 / most)
                )
                if move > greatest:
                    side, greatest = (j + 1 if bend == BEND_B else 0), move
    return side, greatest


@compiled(allocates=False)
def costliest_side(
    sides: Floats, sums: Floats, caps: Floats, known: Floats, amounts: Floats, loss: float, scores: Floats
) -> int:
    """The side whose width takes most from the bound, or −1 if none is wide enough to cut.

    ``amounts`` are G at both ends, then c at each corner. ``loss`` is what the spread of W takes from Q.
    """
    diodes, costs, blame = len(sides) - 1, scores[0], scores[1]
    everything, upper, heaviest = 1e-300, 0.0, 1.0
    for corner in range(4 * diodes):
        everything += amounts[2 + corner]
        upper += amounts[2 + corner] * (corner & 1)
    for i in range(known.shape[1]):
        heaviest = max(heaviest, 0.5 * (known[LOW, i] + known[HIGH, i]))
    width = sides[0, HIGH] - sides[0, LOW]
    costs[0] = (amounts[0] + amounts[1]) * 0.5 * width * abs(sums[MID, CURRENT])
    most_blame = blame[0] = width / (sides[0, HIGH] + sides[0, LOW] + 1e-300) * (1.0 - 1.0 / heaviest)
    for j in range(diodes):
        f, radius = sums[MID, DIODES + PER_DIODE * j :], sums[RADIUS, DIODES + PER_DIODE * j :]
        cap, own = caps[SATURATION + j, ALONE], amounts[2 + 4 * j :]
        amount = own[0] + own[1] + own[2] + own[3]
        # A side costs what a mix of its ends gains over its middle, and what its curvature adds to v.
        at_corners, on_edges, inside = ceiling(sums, j, 1.0)
        costs[j + 1] = 4.0 * amount * (abs(f[BEND_B]) + radius[BEND_B])
        costs[0] += 4.0 * amount * (abs(f[BEND_RS]) + radius[BEND_RS])
        if inside > 0.0:
            costs[j + 1] += cap * (on_edges - at_corners)
            costs[0] += cap * (inside - on_edges)
        # The least squares also gains by giving each diode an Rs of its own.
        change = max(abs(f[1] - f[0]), abs(f[3] - f[2]))
        costs[0] += change * abs(own[1] + own[3] - amount * upper / everything)
        low, high = sides[j + 1, LOW], sides[j + 1, HIGH]
        blame[j + 1] = (high - low) / (high + low) * (0.1 + amount / everything)
        most_blame = max(most_blame, blame[j + 1])
    side, greatest = -1, -math.inf
    for each in range(diodes + 1):
        share = blame[each] / (most_blame + 1e-300)
        cost = costs[each] + loss * share * share
        if not cost <= greatest and sides[each, HIGH] > sides[each, LOW] * (1.0 + 1e-11):
            side, greatest = each, cost
    return side
