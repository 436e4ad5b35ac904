"""A start from the staircase that is nearest to the curve: its treads are the lights, its edges the shares."""

import math

import numpy as np

from pvcore.toolkit.devices import start_cell, sweep_scales
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import dot
from pvcore.toolkit.physics import Floats
from pvcore_shaded.equation import imbalance

BYPASS_DROP = 0.04  # of Voc: about 0.5 V for each 20 silicon cells
LEAST_GAIN = 0.006  # of Isc; a further group that lowers the RMSE by less has only split a sloping tread
_SAMPLES = 48
_SPACING = 0.96 / (_SAMPLES - 1)  # of Voc
_STEEPNESS, _SERIES, _SHUNT = 0.05, 0.03, 55.0  # a usual module's n·Ns·Vt, Rs and Rsh, where Voc = Isc = 1


@compiled(allocates=False)
def _resample(voltage: Floats, current: Floats, spacing: float, heights: Floats) -> None:
    """Currents at even voltages from 0 V, sorted to fall, so that the middle of any run is its median."""
    point = 1
    for sample in range(_SAMPLES):
        while point < voltage.size - 1 and voltage[point] < sample * spacing:
            point += 1
        gap = voltage[point] - voltage[point - 1]
        share = min(max((voltage[point] - sample * spacing) / gap, 0.0), 1.0) if gap > 0.0 else 0.0
        height, place = current[point] + share * (current[point - 1] - current[point]), sample
        while place > 0 and heights[place - 1] < height:
            heights[place] = heights[place - 1]
            place -= 1
        heights[place] = height


@compiled(allocates=False)
def _staircases(heights: Floats, sums: Floats, errors: Floats, edges: Floats) -> None:
    """Dynamic programming for the least absolute error.

    With t + 1 treads over the first n heights, the error is errors[t, n] and the last begins at edges[t, n].
    """
    sums[0] = 0.0
    for sample in range(_SAMPLES):
        sums[sample + 1] = sums[sample] + heights[sample]
    for tread in range(errors.shape[0]):
        for end in range(tread + 1, _SAMPLES + 1):
            least, edge = math.inf, tread
            for first in range(tread, end if tread else 1):
                half = (end - first) >> 1
                error = sums[first + half] - sums[first] - sums[end] + sums[end - half]
                error += errors[tread - 1, first] if tread else 0.0
                if error < least:
                    least, edge = error, first
            errors[tread, end], edges[tread, end] = least, edge


@compiled(allocates=False)
def _last_knee(heights: Floats, errors: Floats) -> int:
    """Where the staircase best gives way to a straight fall to Voc, which would otherwise claim a tread."""
    least, knee = math.inf, _SAMPLES
    for end in range(3 * _SAMPLES // 4, _SAMPLES + 1):
        error, slope = errors[end], heights[end - 1] / (1.0 - (end - 1) * _SPACING)
        for sample in range(end, _SAMPLES):
            error += abs(heights[sample] - slope * (1.0 - sample * _SPACING))
        if error < least:
            least, knee = error, end
    return knee


@compiled(allocates=False)
def _trace_treads(
    heights: Floats, edges: Floats, end: int, skipped: int, lights: Floats, begins: Floats
) -> None:
    """The height of each tread before ``end``, and where it begins, in units of Voc. One may be skipped."""
    group = lights.size - 1
    for tread in range(edges.shape[0] - 1, -1, -1):
        first = int(edges[tread, end])
        if tread != skipped:
            lights[group], begins[group] = heights[(first + end - 1) // 2], (first - 0.5) * _SPACING
            group -= 1
        end = first


@compiled(allocates=False)
def _place_groups(row: Floats, lights: Floats, begins: Floats, shares: Floats) -> None:
    """Halfway down each step, the groups that still work must give the voltage at which the next tread begins."""
    left = 1.0
    for group in range(1, lights.size):
        halfway = 0.5 * (lights[group - 1] + lights[group]) / lights[0]
        wanted = begins[group] + BYPASS_DROP
        for brighter in range(group):
            surplus = max(lights[brighter] / lights[0] - halfway, 0.005)
            gives = 1.0 + _STEEPNESS * math.log(surplus) - _SERIES * halfway + BYPASS_DROP
            if brighter == group - 1:
                shares[brighter] = min(max(wanted / gives, 0.02), left - 0.02 * (lights.size - group))
            wanted -= shares[brighter] * gives
        left -= shares[group - 1]
    shares[lights.size - 1] = left
    for group in range(1, lights.size):
        row[3 + 2 * group], row[4 + 2 * group] = lights[group] / lights[0], shares[group]


@compiled
def _rmse(best: Floats, voltage: Floats, current: Floats, thermal_voltage: float) -> float:
    errors = np.empty((1, voltage.size))
    parameters = np.empty((1, best.size))
    for column in range(best.size):
        parameters[0, column] = best[column]
    imbalance(parameters, voltage, current, thermal_voltage, errors)
    return math.sqrt(dot(errors[0], errors[0]) / voltage.size)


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
    """First a tread for each group. If that fits badly, one may have gone to a slope, so the second stage
    takes a staircase with one tread more, and leaves out each in turn. The third does so again for a small,
    dark group that was mistaken for the fall to Voc.
    """
    if stage > 2 or voltage.size < 2:
        return 0
    groups, scales = low.size // 2 - 2, sweep_scales(voltage, current)
    i_sc, fall, v_oc = scales
    if stage > 0 and _rmse(best, voltage, current, thermal_voltage) < LEAST_GAIN * i_sc:
        return 0
    treads = groups + min(stage, 1)
    tables = np.empty((3, treads, _SAMPLES + 1))
    heights, edges = tables[0, 0], tables[2]
    _resample(voltage, current, _SPACING * v_oc, heights)
    _staircases(heights, tables[0, 1], tables[1], edges)
    count = treads if stage else 1
    knee = _last_knee(heights, tables[1, treads - 1]) if stage < 2 else _SAMPLES
    found = np.empty((3, groups))
    for index in range(count):
        row = out[index]
        start_cell(row, scales, _STEEPNESS * v_oc / thermal_voltage, thermal_voltage, low, high)
        row[3], row[4], row[row.size - 1] = _SERIES * v_oc / fall, _SHUNT * v_oc / fall, BYPASS_DROP * v_oc
        _trace_treads(heights, edges, knee, index if stage else -1, found[0], found[1])
        if stage == 2:
            found[0, groups - 1] = heights[_SAMPLES - 1]
        _place_groups(row, found[0], found[1], found[2])
    return count
