"""What the points alone say, before any model: their order, sign, key points, noise and scales."""

import math
from typing import Any

import numpy as np

from pvcore.jit import interpreter
from pvcore.jit.compiler import is_ready
from pvcore.jit.pointers import matrix_at, record_reader, vector_at, where_is
from pvcore.plugin.model import SCALES
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured.local_fits import maximum_power, open_circuit, sandia_currents, short_circuit
from pvcore.toolkit.measured.shape import bend_evidence, find_departures, plateau_noise, remove_spikes
from pvcore.types.curve import ASSUMED, BOLTZMANN, ELEMENTARY_CHARGE, ZERO_CELSIUS, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import KEY_POINTS, SANDIA_POINTS, Features

features_at = record_reader(np.dtype([(name, "f8") for name in Features._fields]))
_KEY_POINT_COUNT, _REORDERED = len(KEY_POINTS + SANDIA_POINTS), Features._fields.index("reordered")
_ASSUMED_CELLS, _ASSUMED_TEMPERATURE = float(ASSUMED["cells"]), ASSUMED["temperature"]
_FIT_ROOM = 7 * 9  # for a local polynomial


def measure(curves: CurveTable) -> tuple[CurveTable, Floats, Floats]:
    """The curves by rising voltage and with the generator's sign, their Features as rows, and their scales.

    The scales are what the low and the high bounds of the automatic box are multiples of, in the order of SCALES.
    """
    count, offsets = len(curves.oriented), curves.offsets
    voltage, current, oriented = curves.voltage.copy(), curves.current.copy(), curves.oriented.copy()
    features, scales = np.zeros((count, len(Features._fields))), np.zeros((count, 2, len(SCALES)))
    longest = voltage.size if count < 2 else np.diff(offsets).max()
    room = np.empty(room_for_measuring(longest))
    arrays = voltage, current, offsets, curves.conditions, oriented, features, scales, room
    shuffled = measure_from(0, *arrays)
    while shuffled < count:  # NumPy's sort is far quicker to run, and to compile, than numba's
        points = slice(offsets[shuffled], offsets[shuffled + 1])
        order = np.lexsort((current[points], voltage[points]))
        voltage[points], current[points] = voltage[points][order], current[points][order]
        features[shuffled, _REORDERED] = 1.0
        shuffled = measure_from(shuffled, *arrays)
    return curves._with(voltage=voltage, current=current, oriented=oriented), features, scales


def room_for_measuring(points: int) -> int:
    return 4 * points + _FIT_ROOM


def measure_soon(curves: CurveTable) -> Floats:
    """The features alone, without waiting for the compiler if there are few points."""
    if interpreter.may_interpret(work := curves.voltage.size // 8) and not is_ready(measure_from):
        return interpreter.interpret(lambda: measure(curves), work)[1]
    return measure(curves)[1]


@compiled(allocates=False)
def _put_in_order(voltage: Floats, current: Floats, found: Any) -> bool:
    """Reverse a falling sweep; False if the points need sorting."""
    size, rises, falls = voltage.size, False, False
    for point in range(1, size):
        tied = voltage[point] == voltage[point - 1]
        change = current[point] - current[point - 1] if tied else voltage[point] - voltage[point - 1]
        rises, falls = rises or change > 0.0, falls or change < 0.0
    if falls and not rises:
        found.reordered = 1.0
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


@compiled(allocates=False)
def _set_scales(voltage: Floats, current: Floats, found: Any, scales: Floats) -> None:
    span = found.highest_voltage - found.lowest_voltage
    top, thermal = found.largest_current, found.thermal_voltage
    ends_lit = not found.dark and found.photocurrent > 0.0 and found.last_current <= 0.7 * found.photocurrent
    conducts = ends_lit or (found.dark != 0.0 and -found.last_current > 0.5 * top)
    reach = max(found.highest_voltage, (1e-3 if conducts else 0.1) * span)
    resistance = leakage = span / found.current_span
    for point in range(voltage.size if found.dark else 0):
        if current[point] != 0.0:
            leakage = max(leakage, min(abs(voltage[point] / current[point]), 1e9 * resistance))
    # With a cell count, an ideality under 0.5 is allowed only as far as a wrong count could explain it.
    steepest = max(reach / 150, min(0.5 * thermal, reach / 45)) if found.cells > 0.0 else reach / 150
    # Behind a large Rs, or where a sweep starts past the knee, the terminals never show the whole photocurrent.
    square = found.p_mp > 0.35 * found.photocurrent * (found.v_oc if found.v_oc > 0.0 else reach)
    hidden = ends_lit and not (square and found.lowest_voltage <= 0.6 * found.highest_voltage)
    low = 1.0, top, reach, resistance, resistance, top * math.exp(-reach / steepest), steepest / thermal
    high = 1.0, top * (10.0 if hidden else 1.0), reach, resistance, leakage, top, reach / thermal
    for scale in range(len(low)):
        scales[0, scale], scales[1, scale] = low[scale], high[scale]


@compiled(allocates=False)
def _measure(voltage: Floats, readings: Floats, oriented: bool, found: Any, workspace: int) -> None:
    size = voltage.size
    current, room = vector_at(workspace + 8 * _FIT_ROOM, size), matrix_at(workspace, 7, 9)
    rows = matrix_at(where_is(current) + 8 * size, 3, size)
    found.spikes = remove_spikes(readings, current)
    intercept, slope = _line(voltage, current)
    if slope > 0.0 and not oriented:
        intercept, slope, found.flipped = -intercept, -slope, 1.0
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
    found.distinct_voltages = distinct
    found.lowest_voltage, found.highest_voltage = voltage[0], voltage[size - 1]
    found.photocurrent, found.largest_current, found.current_span = generated, max(most, -least), most - least
    found.last_current, found.noise = current[size - 1], plateau_noise(voltage, current, rows[0])
    found.line_rmse, found.bend = bend_evidence(voltage, current, intercept, slope)
    faint = generated <= 1e-5 * forward or generated <= min(4.0 * found.noise, 0.01 * forward)
    found.dark = faint and generated > -0.02 * found.largest_current
    short_circuit(voltage, current, found, room)
    if not found.dark and voltage[peak] > 0.0 and current[peak] > 0.0 and size > 1:
        maximum_power(voltage, current, peak, found, room)
        open_circuit(voltage, current, peak, found, room)
        sandia_currents(voltage, current, found, room)
    if found.highest_voltage > 0.0 and (generated > 0.0 or (found.dark != 0.0 and most > least)):
        find_departures(voltage, current, found, rows)


@compiled(allocates=False)
def measure_from(
    first: int,
    voltage: Floats,
    current: Floats,
    offsets: Any,
    conditions: Floats,
    oriented: Any,
    features: Floats,
    scales: Floats,
    workspace: Floats,
) -> int:
    """Measure curves until one needs sorting, and return its index."""
    for index in range(first, offsets.size - 1):
        size, found = offsets[index + 1] - offsets[index], features_at(where_is(features[index]))
        volts = vector_at(where_is(voltage) + 8 * offsets[index], size)
        amperes = vector_at(where_is(current) + 8 * offsets[index], size)
        for column in range(_KEY_POINT_COUNT):
            features[index, column] = math.nan
        cells, celsius = conditions[index, 0], conditions[index, 2]
        kelvin = (celsius if celsius == celsius else _ASSUMED_TEMPERATURE) + ZERO_CELSIUS
        found.thermal_voltage = (
            (cells if cells > 0.0 else _ASSUMED_CELLS) * kelvin * (BOLTZMANN / ELEMENTARY_CHARGE)
        )
        found.points, found.cells, found.temperature, found.tail_voltage = size, cells, celsius, math.nan
        if size:
            if not _put_in_order(volts, amperes, found):
                return index
            _measure(volts, amperes, oriented[index], found, where_is(workspace))
            if 1e-150 < found.current_span < 1e150 and abs(volts[0]) + abs(volts[size - 1]) < 1e150:
                _set_scales(volts, amperes, found, scales[index])
            oriented[index] = True
    return offsets.size - 1
