"""Start values for two and three diodes.

Diodes are switched on one at a time, beside the best fit so far, which is why more diodes never fit worse.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from pvcore.jit.pointers import matrix_at, where_is
from pvcore.toolkit.diode.equation import derivatives, solve_current
from pvcore.toolkit.diode.linear import new_workspace
from pvcore.toolkit.diode.projection import project
from pvcore.toolkit.diode.starts import clip, copy, level, starts
from pvcore.toolkit.jit import compiled
from pvcore.types.curve import Floats

_BINS = 256
# For each stage after the two of one diode: how many diodes are on, and which of them is placed anew.
_STAGES = ((2, 1), (2, 0), (3, 2), (3, 0), (3, 1))
_LEVELS_TO_ADD, _LEVELS_TO_MOVE = 10, 3  # idealities at which a diode is tried
_STEEP_SHARES = (0.003, 0.03, 0.3)  # of the current, for a very steep diode, which a descent would switch off
_TWIN = 0.9  # of the first diode's ideality
_MOST_KEPT, _NEAR_TIE = 3, 1.01


@compiled
def _bins(voltage: Floats, current: Floats, weights: Floats, fitted: Floats) -> Floats:
    """Rows of voltages, currents, weights and what the currents exceed the fit by, as means of neighbours."""
    size, taken = voltage.size, -1
    bins, drop = np.zeros((4, min(size, _BINS))), max(fitted[0] - fitted[size - 1], 1e-300)
    for point in range(size):
        along = 0.6 * point / size + 0.4 * min((fitted[0] - fitted[point]) / drop, 1.0)
        room, share = bins.shape[1] - taken - 1, weights[point] ** 2
        taken += point == 0 or size - point <= room or (room > 0 and along * _BINS >= taken + 1)
        bins[0, taken] += share * voltage[point]
        bins[1, taken] += share * current[point]
        bins[2, taken] += share
        bins[3, taken] += share * (current[point] - fitted[point])
    for at in range(bins.shape[1]):
        share = max(bins[2, at], 1e-300)
        for row in range(4):
            bins[row, at] = math.sqrt(share) if row == 2 else bins[row, at] / share
    return bins


@compiled
def _sample(
    voltage: Floats, current: Floats, weights: Floats, thermal_voltage: float, best: Floats, solved: bool
) -> Floats:
    """A sample whose errors are, near the best fit so far, those of the objective.

    For the solved current, the equation is taken on the fitted curve, so that no noise enters it.
    """
    row, fitted = matrix_at(where_is(best), 1, best.size), np.empty((1, voltage.size))
    solve_current(row, voltage, current, thermal_voltage, fitted)
    sample = _bins(voltage, current, weights, fitted[0])
    slopes, fitted = np.empty((best.size + 2, sample.shape[1])), np.empty((1, sample.shape[1]))
    solve_current(row, sample[0], sample[1], thermal_voltage, fitted)
    derivatives(best, sample[0], fitted[0], thermal_voltage, slopes)
    for at in range(sample.shape[1]):
        weight, excess = sample[2, at], sample[3, at]
        sample[1, at] = fitted[0, at] + (0.0 if solved else excess)
        sample[2, at] = -weight / slopes[best.size, at] if solved else weight
        sample[3, at] = sample[2, at] * fitted[0, at] + weight * excess
    return sample


@compiled(allocates=False)
def _keep_distinct(rows: Floats, errors: Floats) -> int:
    """Put the best row first, and after it those that nearly tie with it; returns their number."""
    for place in range(1, errors.size):
        while place and errors[place] < errors[place - 1]:
            errors[place], errors[place - 1] = errors[place - 1], errors[place]
            for i in range(rows.shape[1]):
                rows[place, i], rows[place - 1, i] = rows[place - 1, i], rows[place, i]
            place -= 1
    count = 1
    for row in range(1, errors.size):
        if count < _MOST_KEPT and errors[row - 1] * (1.0 + 1e-6) < errors[row] < errors[0] * _NEAR_TIE:
            copy(rows[row], rows[count])
            count += 1
    return count


@compiled
def _place_diode(
    active: int,
    placed: int,
    sample: Floats,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
    best: Floats,
    out: Floats,
) -> int:
    """Descend from the best fit with one diode at each of several idealities."""
    points, slot, is_new = sample.shape[1], 2 * placed + 2, placed == active - 1
    reach = max(sample[0, points - 1], 0.1 * (sample[0, points - 1] - sample[0, 0])) / thermal_voltage
    rooms = new_workspace(active + 2, points), new_workspace(2 * active + 3, points), np.empty(best.size)
    levels, least, held = _LEVELS_TO_ADD if is_new else _LEVELS_TO_MOVE, np.zeros(active), np.empty(best.size)
    errors, rival = np.empty(1 + levels + len(_STEEP_SHARES)), math.inf
    for row in range(errors.size):
        p, share = out[row], (row - 1) / (levels - 1) if row <= levels else 0.0
        copy(best, p)
        for off in range(2 * active + 1, p.size - 2, 2):
            p[off], p[off + 1] = low[off], high[off + 1]
        if row:
            p[slot] = level(low[slot], high[slot], reach / 150, 2 * reach, share)
        elif is_new:
            p[slot] = clip(_TWIN * best[2], low[slot], high[slot])
        if row > levels:
            copy(high, held)
            held[slot] = p[slot]
            least[placed] = _STEEP_SHARES[row - levels - 1] * abs(sample[1, 0] - sample[1, points - 1])
            project(p, sample, thermal_voltage, low, held, rooms, least, 1e-3, 6, math.inf)
            least[placed] = 0.0
        errors[row] = project(p, sample, thermal_voltage, low, high, rooms, least, 1e-8, 40, rival)
        rival = min(rival, errors[row])
    return _keep_distinct(out, errors)


@functools.cache
def staged_starts(solved: bool) -> Callable[..., int]:
    """A model's ``starts``, for an objective on the solved current or for one on the imbalance."""

    @compiled
    def diode_starts(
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
        if stage < 2:
            copy(best, out[0])  # for want of others, since no rows would end the search
            return max(starts(stage, voltage, current, weights, thermal_voltage, low, high, best, out), 1)
        if stage - 2 >= len(_STAGES) or 2 * _STAGES[stage - 2][0] + 3 > best.size:
            return 0
        active, placed = _STAGES[stage - 2]
        sample = _sample(voltage, current, weights, thermal_voltage, best, solved)
        return _place_diode(active, placed, sample, thermal_voltage, low, high, best, out)

    return diode_starts
