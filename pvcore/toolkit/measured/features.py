"""What the points alone say, before any model: their order, sign, key points, noise and scales."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pvcore.plugin.components import SCALES
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured.shape import bend_evidence, step_depth, without_spikes
from pvcore.types.curve import Curve, Floats, thermal_voltage

ASSUMED = {"cells": 1, "temperature": 25.0}
_SCALE_COUNT = len(SCALES)


class Features(NamedTuple):
    """All floats, so that compiled code can store them as a row; flags are 0 or 1."""

    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    i_sc_extrapolated: float
    v_oc_extrapolated: float
    flipped: float
    dark: float
    distinct_voltages: float
    top_voltage: float
    top_current: float
    current_span: float
    noise: float
    line_rmse: float
    bend: float
    step: float
    spikes: float

    def extrapolated(self) -> tuple[str, ...]:
        return ("i_sc",) * int(self.i_sc_extrapolated) + ("v_oc",) * int(self.v_oc_extrapolated)


_FEATURE_COUNT = len(Features._fields)


class Survey:
    """The curves' points end to end, each by rising voltage and with the generator's sign."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        self.offsets = [0]
        self.thermal_voltages = []
        hints = []
        for curve in curves:
            self.offsets.append(self.offsets[-1] + curve.voltage.size)
            temperature = ASSUMED["temperature"] if curve.temperature is None else curve.temperature
            self.thermal_voltages.append(thermal_voltage(curve.cells or ASSUMED["cells"], temperature))
            hints.append((curve.oriented, curve.cells is not None, self.thermal_voltages[-1]))
        self.voltage = np.concatenate([curve.voltage for curve in curves])
        self.current = np.concatenate([curve.current for curve in curves])
        features = np.empty((len(curves), _FEATURE_COUNT))
        self.scales = np.empty((len(curves), 2, _SCALE_COUNT))
        arrays = self.voltage, self.current, np.array(self.offsets), np.array(hints), features, self.scales
        self.reordered = {index for index, curve in enumerate(curves) if _falls(curve.voltage)}
        shuffled = _survey_from(0, *arrays)
        while shuffled < len(curves):  # NumPy's sort is far quicker to run, and to compile, than numba's
            voltage, current = self.points(shuffled)
            order = np.lexsort((current, voltage))
            voltage[:], current[:] = voltage[order], current[order]
            self.reordered.add(shuffled)
            shuffled = _survey_from(shuffled, *arrays)
        self.features = [Features._make(row) for row in features.tolist()]

    def points(self, index: int) -> tuple[Floats, Floats]:
        span = slice(self.offsets[index], self.offsets[index + 1])
        return self.voltage[span], self.current[span]


def _falls(voltage: Floats) -> bool:
    return voltage.size > 1 and voltage[0] > voltage[-1]


@compiled(allocates=False)
def _put_in_order(voltage: Floats, current: Floats) -> bool:
    """Reverse a falling sweep; False if the points need sorting."""
    size, rises, falls = voltage.size, False, False
    for point in range(1, size):
        tied = voltage[point] == voltage[point - 1]
        change = current[point] - current[point - 1] if tied else voltage[point] - voltage[point - 1]
        rises, falls = rises or change > 0.0, falls or change < 0.0
    if falls and not rises:
        for point in range(size // 2):
            mirror = size - 1 - point
            voltage[point], voltage[mirror] = voltage[mirror], voltage[point]
            current[point], current[mirror] = current[mirror], current[point]
    return not (rises and falls)


@compiled(allocates=False)
def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The intercept and slope of the least-squares line."""
    mean_x = mean_y = spread = joint = 0.0
    for point in range(x.size):
        mean_x, mean_y = mean_x + x[point], mean_y + y[point]
    mean_x, mean_y = mean_x / x.size, mean_y / x.size
    for point in range(x.size):
        spread += (x[point] - mean_x) ** 2
        joint += (x[point] - mean_x) * (y[point] - mean_y)
    slope = joint / spread if spread > 0.0 else 0.0
    return mean_y - slope * mean_x, slope


@compiled(allocates=False, inline=True)
def scatter_at(voltage: Floats, current: Floats, point: int) -> float:
    """How far an inner point lies from the line through its neighbours, scaled to be the size of the noise."""
    gap = voltage[point + 1] - voltage[point - 1]
    share = (voltage[point] - voltage[point - 1]) / gap if gap > 0.0 else 0.5
    between = current[point - 1] + share * (current[point + 1] - current[point - 1])
    return abs(current[point] - between) / math.sqrt(1.0 + share**2 + (1.0 - share) ** 2)


@compiled(allocates=False)
def _noise(voltage: Floats, current: Floats) -> float:
    """The current's scatter about its neighbours on the plateau, where the curve itself hardly bends."""
    count, scatter = min(max(voltage.size // 2, 3), voltage.size - 2), 0.0
    for point in range(1, count + 1):
        scatter += scatter_at(voltage, current, point)
    return 1.2533 * scatter / count if count > 0 else 0.0


@compiled(allocates=False)
def _short_circuit(voltage: Floats, current: Floats) -> tuple[float, float]:
    size, after = voltage.size, 0
    while after < size and voltage[after] < 0.0:
        after += 1
    if after == size or voltage[0] > 0.6 * voltage[size - 1]:
        return math.nan, 0.0
    end = after
    while end < size and voltage[end] == 0.0:
        end += 1
    if end > after:
        return _line(voltage[after:end], current[after:end])[0], 0.0
    if after > 0:
        return _line(voltage[after - 1 : after + 1], current[after - 1 : after + 1])[0], 0.0
    while end < size and (end < 2 or voltage[end] < voltage[0] + 0.15 * (voltage[size - 1] - voltage[0])):
        end += 1
    return _line(voltage[:end], current[:end])[0], 1.0 if voltage[0] > 0.005 * voltage[size - 1] else 0.0


@compiled(allocates=False)
def _open_circuit(voltage: Floats, current: Floats, peak: int) -> tuple[float, float]:
    size = voltage.size
    for point in range(peak + 1, size):
        if current[point] <= 0.0:
            return _line(current[point - 1 : point + 1], voltage[point - 1 : point + 1])[0], 0.0
    if current[size - 1] > 0.7 * current[peak]:
        return math.nan, 0.0
    first = size - 2
    while first > peak and current[first] < current[size - 1] + 0.1 * current[peak]:
        first -= 1
    v_oc = max(_line(current[first:], voltage[first:])[0], voltage[size - 1])
    return v_oc, 1.0 if current[size - 1] > 0.005 * current[peak] else 0.0


@compiled(allocates=False)
def _set_scales(voltage: Floats, current: Floats, features: Features, hints: Floats, scales: Floats) -> None:
    """What the low and the high bounds of the automatic box are multiples of, in the order of SCALES."""
    span = voltage[voltage.size - 1] - voltage[0]
    conducts = features.v_oc > 0.0 or (
        features.dark != 0.0 and -current[current.size - 1] > 0.5 * features.top_current
    )
    reach, thermal = max(features.top_voltage, (1e-3 if conducts else 0.1) * span), hints[2]
    resistance = leakage = span / features.current_span
    if features.dark:
        for point in range(voltage.size):
            if current[point] != 0.0:
                leakage = max(leakage, min(abs(voltage[point] / current[point]), 1e9 * resistance))
    # With a cell count, an ideality under 0.5 is allowed only as far as a wrong count could explain it.
    steepest = max(reach / 150, min(0.5 * thermal, reach / 45)) if hints[1] else reach / 150
    faintest = features.top_current * math.exp(-reach / steepest)
    low = 1.0, features.top_current, reach, resistance, resistance, faintest, steepest / thermal
    # Behind a large Rs, or where a sweep starts past the knee, the terminals never show the whole photocurrent.
    hidden = features.v_oc > 0.0 and not features.p_mp > 0.35 * features.i_sc * features.v_oc
    high = (
        1.0,
        features.top_current * (10.0 if hidden else 1.0),
        reach,
        resistance,
        leakage,
        features.top_current,
        reach / thermal,
    )
    for scale in range(len(low)):
        scales[0, scale], scales[1, scale] = low[scale], high[scale]


@compiled
def _survey(voltage: Floats, readings: Floats, oriented: bool) -> Features:
    size = voltage.size
    current, spikes = without_spikes(readings)
    intercept, slope = _line(voltage, current)
    flipped = slope > 0.0 and not oriented
    if flipped:
        intercept, slope = -intercept, -slope
        for point in range(size):
            readings[point], current[point] = -readings[point], -current[point]
    distinct, peak, least, most, generated = 1, 0, current[0], current[0], -math.inf
    forward = 0.0  # the largest current in forward bias: breakdown says nothing about the light
    for point in range(size):
        distinct += point > 0 and voltage[point] != voltage[point - 1]
        least, most = min(least, current[point]), max(most, current[point])
        if voltage[point] >= 0.0:
            generated, forward = max(generated, current[point]), max(forward, abs(current[point]))
            if voltage[peak] < 0.0 or voltage[point] * current[point] > voltage[peak] * current[peak]:
                peak = point
    top, noise = max(most, -least), _noise(voltage, current)
    i_sc, i_sc_extrapolated = _short_circuit(voltage, current)
    faint = generated <= 1e-5 * forward or generated <= min(4.0 * noise, 0.01 * forward)
    dark = faint and generated > -0.02 * top
    v_oc = i_mp = v_mp = math.nan
    v_oc_extrapolated = step = 0.0
    if not dark and voltage[peak] > 0.0 and current[peak] > 0.0 and size > 1:
        i_mp, v_mp = current[peak], voltage[peak]
        v_oc, v_oc_extrapolated = _open_circuit(voltage, current, peak)
        step = step_depth(voltage, current, v_oc if v_oc == v_oc else voltage[size - 1], generated)
    line_rmse, bend = bend_evidence(voltage, current, intercept, slope)
    key_points = i_sc, v_oc, i_mp, v_mp, i_mp * v_mp
    flags = i_sc_extrapolated, v_oc_extrapolated, 1.0 if flipped else 0.0, 1.0 if dark else 0.0
    extent = float(distinct), voltage[size - 1], top, most - least
    return Features(*(key_points + flags + extent + (noise, line_rmse, bend, step, float(spikes))))


@compiled
def _survey_from(
    first: int,
    voltage: Floats,
    current: Floats,
    offsets: Any,
    hints: Floats,
    features: Floats,
    scales: Floats,
) -> int:
    """Survey curves until one needs sorting, and return its index."""
    for index in range(first, offsets.size - 1):
        volts, amperes = (
            voltage[offsets[index] : offsets[index + 1]],
            current[offsets[index] : offsets[index + 1]],
        )
        if volts.size == 0:
            for column in range(_FEATURE_COUNT):
                features[index, column] = math.nan if column < 5 else 0.0
            continue
        if not _put_in_order(volts, amperes):
            return index
        found = _survey(volts, amperes, hints[index, 0] != 0.0)
        for column in range(_FEATURE_COUNT):
            features[index, column] = found[column]
        _set_scales(volts, amperes, found, hints[index], scales[index])
    return offsets.size - 1
