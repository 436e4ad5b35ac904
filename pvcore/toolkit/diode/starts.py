"""Start values from the equation's linear structure.

With Rs and the idealities given, the imbalance is linear in Iph, each I0 and 1/Rsh, so a coarse grid over
the former and a bounded linear fit of the latter find each basin. Diodes are switched on one at a time,
beside the best fit so far, which is why more diodes never fit worse.
"""

import math

import numpy as np

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, at_least, exp, load, store
from pvcore.toolkit.linalg import gram, minimise_quadratic, quadratic_workspace
from pvcore.types.curve import Floats

_SAMPLE = 32
_LEVELS = 12
_IDEALITY_FACTORS = (1.0, 0.93, 1.08, 0.8, 1.25, 0.6, 1.6)
_SERIES_SHIFTS = (0.0, -0.02, 0.02, -0.06, 0.06, 0.15)  # as shares of the largest possible Rs
_SERIES_SHARES = (0.02, 0.1, 0.3, 0.65)
_STEEP_SHARES = (
    0.003,
    0.03,
    0.3,
)  # of the current, for a very steep diode, whose basins the grid often misses
_TRUSTED_MISFIT = 0.01  # one diode that fits this well has no better basin to look for
# For each stage: how many diodes are on, and which of them is placed anew.
_STAGES = ((1, 0), (1, 0), (2, 1), (2, 0), (3, 2), (3, 0), (3, 1))


@compiled
def _thin(voltage: Floats, current: Floats, weights: Floats, wanted: int) -> Floats:
    """Rows of voltage, current and weight, for points spread along the curve so that the knee is kept."""
    size = voltage.size
    sample = np.empty((3, min(size, wanted)))
    drop = max(current[0] - current[size - 1], 1e-300)
    taken, lowest = 0, current[0]
    for point in range(size):
        lowest = min(lowest, current[point])
        along = 0.6 * point / size + 0.4 * min((current[0] - lowest) / drop, 1.0)
        room = sample.shape[1] - taken
        if size - point <= room or (room > 1 and along * wanted >= taken):
            sample[0, taken], sample[1, taken], sample[2, taken] = (
                voltage[point],
                current[point],
                weights[point],
            )
            taken += 1
    return sample


@compiled
def _workspace(diodes: int, points: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    size = diodes + 2
    columns, products = np.empty((size + 1, points)), np.empty((size + 1, size + 1))
    return columns, products, np.empty((size, size)), np.empty((5, size)), quadratic_workspace(size)


@compiled(allocates=False)
def _fit_linear(
    p: Floats,
    sample: Floats,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
    workspace: tuple[Floats, Floats, Floats, Floats, Floats],
    placed: int,
    least_flow: float,
) -> float:
    """Set the linear parameters of p, for as many diodes as the workspace has; returns the squared error.

    Diode ``placed`` carries at least ``least_flow`` at the highest voltage.
    """
    columns, products, hessian, vectors, scratch = workspace
    least, most, downhill, x, peaks = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    voltage, current, weights = sample[0], sample[1], sample[2]
    last, size = p.size - 1, x.size
    series, top, plateau, ideality = p[last - 1], 0.0, 0.0, p[2]
    for point in range(voltage.size):
        top = max(top, voltage[point] + current[point] * series)
        plateau = max(plateau, current[point])
    least[0], most[0], least[1], most[1] = low[0], high[0], 1.0 / high[last], 1.0 / low[last]
    for diode in range(1, size - 1):
        # Each exponential is scaled to peak at one, which keeps its square finite.
        peaks[diode] = math.exp(min(top / (p[2 * diode] * thermal_voltage), 600.0))
        least[diode + 1], most[diode + 1] = (
            low[2 * diode - 1] * peaks[diode],
            high[2 * diode - 1] * peaks[diode],
        )
    least[placed + 2] = min(max(least[placed + 2], least_flow), most[placed + 2])
    gain = series / (ideality * thermal_voltage)
    for start in range(0, voltage.size, WIDTH):
        amperes = load(current, start)
        junction = amperes * series + load(voltage, start)
        # Dividing by the equation's slope makes the imbalance a fair stand-in for the error of the current.
        weight = load(weights, start) / (at_least(plateau - amperes, 0.0) * gain + 1.0)
        store(columns[0], start, weight)
        store(columns[1], start, -weight * junction)
        for diode in range(1, size - 1):
            rise = exp((junction - top) * (1.0 / (p[2 * diode] * thermal_voltage)))
            store(columns[diode + 1], start, weight * (1.0 / peaks[diode] - rise))
        store(columns[size], start, weight * amperes)
    gram(columns, products)
    for i in range(size):
        downhill[i] = products[size, i]
        for j in range(size):
            hessian[i, j] = products[i, j]
    minimise_quadratic(hessian, downhill, least, most, x, scratch)
    error = products[size, size]
    for i in range(size):
        error -= 2.0 * downhill[i] * x[i]
        for j in range(size):
            error += x[i] * hessian[i, j] * x[j]
    p[0], p[last] = x[0], 1.0 / x[1]
    for diode in range(1, size - 1):
        # A diode left at zero would have no derivative to come back by.
        p[2 * diode - 1] = max(x[diode + 1], 1e-4 * (current[0] - current[current.size - 1])) / peaks[diode]
    return error if error == error else math.inf


@compiled(allocates=False, inline=True)
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compiled(allocates=False)
def _level(low: float, high: float, steepest: float, softest: float, share: float) -> float:
    """An ideality on a log scale across the part of its bounds that lies between the two limits."""
    first, final = _clip(steepest, low, high), _clip(softest, low, high)
    return _clip(first * (final / first) ** share, low, high)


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
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@compiled(allocates=False)
def _sort_rows(rows: Floats, errors: Floats) -> None:
    """The most promising first, so that the descents from the others can be given up early."""
    for place in range(1, errors.size):
        while place and errors[place] < errors[place - 1]:
            errors[place], errors[place - 1] = errors[place - 1], errors[place]
            for i in range(rows.shape[1]):
                rows[place, i], rows[place - 1, i] = rows[place - 1, i], rows[place, i]
            place -= 1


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
    """Fill rows of ``out`` and return their number, or 0 once there is no such stage."""
    last = low.size - 1
    if stage >= len(_STAGES) or 2 * _STAGES[stage][0] + 2 > last:
        return 0
    active, placed = _STAGES[stage]
    sample = _thin(voltage, current, weights, _SAMPLE * active)
    span, drop = voltage[voltage.size - 1] - voltage[0], abs(current[0] - current[current.size - 1])
    if stage == 1 and _misfit(best, sample, thermal_voltage) < _TRUSTED_MISFIT * drop:
        _copy(best, out[0])
        return 0 if last == 4 else 1  # no rows would end the search
    workspace = _workspace(active, sample.shape[1])
    reach = max(voltage[voltage.size - 1], 0.1 * span) / thermal_voltage
    most_series = min(span / max(drop, 1e-300), 1e300)
    p = np.empty(last + 1)
    _copy(best, p)
    for off in range(2 * active + 1, last - 1, 2):
        p[off], p[off + 1] = low[off], high[off + 1]
    # Moving a diode that is already on seldom helps, unless to the steepest level. So the other levels get a
    # smaller grid then, and only the best of them are tried.
    again, slot, shares = placed < active - 1, 2 * placed + 2, len(_SERIES_SHARES)
    levels = 1 if stage == 0 else _LEVELS // 2 if stage == 1 else _LEVELS
    errors = np.empty(levels + (len(_STEEP_SHARES) if active > 1 and not again else 0))
    for row in range(errors.size):
        factors, shifts = (3, 5) if again and row > 0 else (len(_IDEALITY_FACTORS), len(_SERIES_SHIFTS))
        trials = 3 * shares if stage == 0 else shares if stage == 1 else factors * shifts
        flow = _STEEP_SHARES[row - levels] * drop if row >= levels else 0.0
        for trial in range(trials):
            if stage == 0:
                p[slot] = _level(low[slot], high[slot], reach / 28, reach / 8, trial // shares / 2)
            else:
                p[slot] = _level(
                    low[slot], high[slot], reach / 150, 2 * reach, row / (levels - 1) if row < levels else 0.0
                )
            series = most_series * _SERIES_SHARES[trial % shares]
            if active > 1:
                series = best[last - 1] + most_series * _SERIES_SHIFTS[trial % shifts]
            for other in range(2, 2 * active + 2, 2):
                if other != slot:
                    p[other] = _clip(
                        best[other] * _IDEALITY_FACTORS[trial // shifts], low[other], high[other]
                    )
            p[last - 1] = _clip(series, low[last - 1], high[last - 1])
            error = _fit_linear(p, sample, thermal_voltage, low, high, workspace, placed, flow)
            if trial == 0 or error < errors[row]:
                errors[row] = error
                _copy(p, out[row])
    errors[0] = -math.inf if again else errors[0]
    _sort_rows(out, errors)
    return 2 * active - 2 if again else errors.size
