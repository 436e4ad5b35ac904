"""Start values for one diode: the best of a coarse grid over Rs and the ideality, with the rest fitted linearly."""

import math

import numpy as np

from pvcore.toolkit.diode.linear import PEAK, fit_linear, new_workspace
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, at_least, load, store
from pvcore.types.curve import Floats

_SAMPLE = 32
_LEVELS = 6
_SERIES_SHARES = (0.02, 0.1, 0.3, 0.65)  # of the largest possible Rs
_TRUSTED_MISFIT = 0.01  # one diode that fits this well has no better basin to look for


@compiled
def _thin(voltage: Floats, current: Floats, weights: Floats, wanted: int) -> Floats:
    """A sample of points spread along the curve so that the knee is kept, with their own weights in a fifth row."""
    size = voltage.size
    sample = np.empty((5, min(size, wanted)))
    drop = max(current[0] - current[size - 1], 1e-300)
    taken, lowest = 0, current[0]
    for point in range(size):
        lowest = min(lowest, current[point])
        along = 0.6 * point / size + 0.4 * min((current[0] - lowest) / drop, 1.0)
        room = sample.shape[1] - taken
        if size - point <= room or (room > 1 and along * wanted >= taken):
            sample[0, taken], sample[1, taken] = voltage[point], current[point]
            sample[4, taken] = weights[point]
            taken += 1
    return sample


@compiled(allocates=False, inline=True)
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compiled(allocates=False)
def level(low: float, high: float, steepest: float, softest: float, share: float) -> float:
    """An ideality on a log scale across the part of its bounds that lies between the two limits."""
    first, final = clip(steepest, low, high), clip(softest, low, high)
    return clip(first * (final / first) ** share, low, high)


@compiled(allocates=False)
def _misfit(p: Floats, sample: Floats, thermal_voltage: float) -> float:
    """About the RMSE of one diode's current, or NaN."""
    squares, steepness, series, shunt = 0.0, 1.0 / (p[2] * thermal_voltage), p[p.size - 2], p[p.size - 1]
    for point in range(sample.shape[1]):
        junction = sample[0, point] + sample[1, point] * series
        flow = p[1] * math.exp(junction * steepness)
        squares += (
            (p[0] + p[1] - flow - junction / shunt - sample[1, point]) / (1.0 + flow * series * steepness)
        ) ** 2
    return math.sqrt(squares / sample.shape[1])


@compiled(allocates=False)
def copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@compiled
def starts(
    stage: int,
    voltage: Floats,
    current: Floats,
    weights: Floats,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
    best: Floats,
    out: Floats,
) -> int:
    """One start in stage 0, and more in stage 1 if that fitted poorly. Any further diodes are off."""
    if stage > 1:
        return 0
    last, sample = low.size - 1, _thin(voltage, current, weights, _SAMPLE)
    span, drop = voltage[voltage.size - 1] - voltage[0], abs(current[0] - current[current.size - 1])
    if stage == 1 and _misfit(best, sample, thermal_voltage) < _TRUSTED_MISFIT * drop:
        return 0
    reach, plateau = max(voltage[voltage.size - 1], 0.1 * span) / thermal_voltage, 0.0
    for point in range(sample.shape[1]):
        plateau = max(plateau, sample[1, point])
    room, p, least = new_workspace(3, sample.shape[1]), np.empty(last + 1), np.empty(1)
    least[0], most_series, shares = 0.0, min(span / max(drop, 1e-300), 1e300), len(_SERIES_SHARES)
    for off in range(3, last - 1, 2):
        p[off], p[off + 1] = low[off], high[off + 1]
    rows = _LEVELS if stage else 1
    for row in range(rows):
        least_error = math.inf
        for trial in range(shares if stage else 3 * shares):
            if stage:
                p[2] = level(low[2], high[2], reach / 150, 2 * reach, row / (rows - 1))
            else:
                p[2] = level(low[2], high[2], reach / 28, reach / 8, trial // shares / 2)
            p[last - 1] = clip(most_series * _SERIES_SHARES[trial % shares], low[last - 1], high[last - 1])
            gain = p[last - 1] / (p[2] * thermal_voltage)
            for start in range(0, sample.shape[1], WIDTH):
                # Dividing by the equation's slope makes the imbalance a fair stand-in for the current's error.
                amperes = load(sample[1], start)
                weight = load(sample[4], start) / (at_least(plateau - amperes, 0.0) * gain + 1.0)
                store(sample[2], start, weight)
                store(sample[3], start, weight * amperes)
            error = fit_linear(p, sample, thermal_voltage, low, high, room, least)
            if trial == 0 or error < least_error:
                least_error = error
                copy(p, out[row])
                # A diode left at zero would have no derivative to come back by.
                out[row, 1] = max(p[1], 1e-4 * drop / room[2][PEAK, 2])
    return rows
