"""Whether a trace bends as a diode does, and only as a diode does."""

import math
from typing import Any

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, exp, first_lanes, load, splat, total, where
from pvcore.types.curve import Floats


@compiled(allocates=False)
def bend_evidence(voltage: Floats, current: Floats, intercept: float, slope: float) -> tuple[float, float]:
    """The RMSE of the best straight line, and the F statistic of adding the best of a few exponentials to it."""
    size = voltage.size
    top, per_span = voltage[size - 1], 1.0 / (voltage[size - 1] - voltage[0])
    unexplained = explained = 0.0
    for steepness in (3.0, 12.0, 40.0):
        xs = xx = es = ex = ee = er = rr = splat(0.0)
        for start in range(0, size, WIDTH):
            real, volts = first_lanes(size - start), load(voltage, start)
            x = where(real, (volts - top) * per_span, 0.0)
            rise = where(real, exp(x * steepness), 0.0)
            rest = where(real, load(current, start) - intercept - slope * volts, 0.0)
            xs, xx, es, ex = xs + x, xx + x * x, es + rise, ex + rise * x
            ee, er, rr = ee + rise * rise, er + rise * rest, rr + rest * rest
        spread = total(xx) - total(xs) ** 2 / size
        joint = total(ex) - total(es) * total(xs) / size
        novel = total(ee) - total(es) ** 2 / size - joint**2 / spread
        unexplained = total(rr)
        if novel > 0.0:
            explained = max(explained, total(er) ** 2 / novel)
    left = max(unexplained - explained, 1e-12 * unexplained, 1e-300)
    return math.sqrt(unexplained / size), explained * (size - 3) / left


@compiled(allocates=False, inline=True)
def _median_at(current: Floats, point: int) -> float:
    before, after = current[max(point - 1, 0)], current[min(point + 1, current.size - 1)]
    return max(min(before, current[point]), min(max(before, current[point]), after))


@compiled(allocates=False, inline=True)
def scatter_at(voltage: Floats, current: Floats, point: int) -> float:
    """How far an inner point lies from the line through its neighbours, scaled to be the size of the noise."""
    gap = voltage[point + 1] - voltage[point - 1]
    share = (voltage[point] - voltage[point - 1]) / gap if gap > 0.0 else 0.5
    between = current[point - 1] + share * (current[point + 1] - current[point - 1])
    return abs(current[point] - between) / math.sqrt(1.0 + share**2 + (1.0 - share) ** 2)


@compiled(allocates=False)
def plateau_noise(voltage: Floats, current: Floats, room: Floats) -> float:
    """The current's scatter about its neighbours on the plateau, leaving out the few points at a step or a bend."""
    count, mean = min(max(voltage.size // 2, 3), voltage.size - 2), math.inf
    for point in range(count):
        room[point] = scatter_at(voltage, current, point + 1)
    for _ in range(3):
        total_scatter = kept = 0.0
        for point in range(count):
            if room[point] <= 6.0 * mean:
                total_scatter, kept = total_scatter + room[point], kept + 1.0
        mean = total_scatter / kept if total_scatter > 0.0 else mean
    return 1.2533 * mean if mean < math.inf else 0.0


@compiled(allocates=False)
def remove_spikes(readings: Floats, calm: Floats) -> int:
    """Copy the currents, with their neighbours' in place of any that is off by more than the whole curve's span."""
    least, most, spikes = math.inf, -math.inf, 0
    for point in range(readings.size):
        calm[point] = _median_at(readings, point)
        least, most = min(least, calm[point]), max(most, calm[point])
    for point in range(readings.size):
        if 1.5 * (most - least) < abs(readings[point] - calm[point]) < 1e30:
            spikes += 1
        else:
            calm[point] = readings[point]
    return spikes


@compiled(allocates=False)
def find_departures(voltage: Floats, current: Floats, found: Any, room: Floats) -> None:
    """Where a curve is not as a diode's, which only falls and never sinks below its concave hull."""
    size, first, light = voltage.size, 0, found.largest_current if found.dark else found.photocurrent
    x, y, hull = room[0], room[1], room[2]
    per_volt = 1.0 / (found.v_oc if found.v_oc > 0.0 else voltage[size - 1])
    for point in range(size):
        x[point], y[point] = (
            voltage[point] * per_volt,
            _median_at(current, point) / light,
        )  # one stray is no step
        first += voltage[point] < 0.0
    for point in range(1, first):
        chord = y[0] + (y[first] - y[0]) * (x[point] - x[0]) / (x[first] - x[0])
        found.reverse_sag = max(found.reverse_sag, chord - y[point])
    if found.dark:
        return
    lowest, end, corners, ragged = first, first, 0, max(7.0 * found.noise / light, 0.03)
    while end < size:
        lowest = end if y[end] < y[lowest] else lowest
        if y[lowest] < 0.0 and y[end] - y[lowest] > max(ragged, -0.05 * y[lowest]):
            end = lowest + 1
            while end < size and current[end] < current[end - 1]:  # the median has clipped the turn
                end += 1
            end -= current[end - 1] > current[end - 2]
            found.tail_voltage = voltage[end - 1]
            break
        found.rise = max(found.rise, (y[end] - y[lowest]) * light) if y[lowest] > 0.0 else found.rise
        end += 1
    for point in range(first, end if end == size else end - 1):
        while corners >= 2:
            a, b = int(hull[corners - 2]), int(hull[corners - 1])
            if (x[b] - x[a]) * (y[point] - y[a]) < (y[b] - y[a]) * (x[point] - x[a]):
                break
            corners -= 1
        hull[corners] = point
        corners += 1
    for corner in range(1, corners):
        a, b = int(hull[corner - 1]), int(hull[corner])
        length = math.sqrt((x[b] - x[a]) ** 2 + (y[b] - y[a]) ** 2) if b > a + 1 else 0.0
        for point in range(a + 1, b):
            below = (y[b] - y[a]) * (x[point] - x[a]) - (x[b] - x[a]) * (y[point] - y[a])
            if below > found.sag * length:
                found.sag, found.sag_voltage = below / length, voltage[point]
