"""Whether a trace bends as a diode does, and only as a diode does."""

import math

import numpy as np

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


@compiled
def without_spikes(current: Floats) -> tuple[Floats, int]:
    """The currents with their neighbours' in place of any that is off by more than the whole curve's span."""
    least, most, calm, spikes = math.inf, -math.inf, current, 0
    for point in range(current.size):
        median = _median_at(current, point)
        least, most = min(least, median), max(most, median)
    for point in range(current.size):
        median = _median_at(current, point)
        if 1.5 * (most - least) < abs(current[point] - median) < 1e30:
            if spikes == 0:
                calm = np.empty(current.size)
                for each in range(current.size):
                    calm[each] = current[each]
            calm[point], spikes = median, spikes + 1
    return calm, spikes


@compiled
def step_depth(voltage: Floats, current: Floats, v_oc: float, i_sc: float) -> float:
    """How far the curve sinks below its concave hull, with Voc and Isc as the units. A diode's never does."""
    size, first = voltage.size, 0
    while voltage[first] < 0.0:
        first += 1
    x, y, hull = np.empty(size), np.empty(size), np.empty(size, np.int64)
    corners = 0
    for point in range(first, size):
        median = _median_at(current, point)  # one stray point is no step
        x[point], y[point] = voltage[point] / v_oc, median / i_sc
        while corners >= 2:
            a, b = hull[corners - 2], hull[corners - 1]
            if (x[b] - x[a]) * (y[point] - y[a]) < (y[b] - y[a]) * (x[point] - x[a]):
                break
            corners -= 1
        hull[corners] = point
        corners += 1
    depth = 0.0
    for corner in range(1, corners):
        a, b = hull[corner - 1], hull[corner]
        length = math.sqrt((x[b] - x[a]) ** 2 + (y[b] - y[a]) ** 2)
        for point in range(a + 1, b):
            below = (y[b] - y[a]) * (x[point] - x[a]) - (x[b] - x[a]) * (y[point] - y[a])
            if below > depth * length:
                depth = below / length
    return depth
