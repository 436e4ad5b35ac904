"""Key points as laboratories find them, after ASTM E1036: by local fits, and only near measured points."""

import math
from typing import Any

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import back_substitute, factorise
from pvcore.toolkit.measured.shape import scatter_at
from pvcore.types.curve import Floats

_NEAR = 0.005  # of Voc or Isc: a point this close to an axis is on it
_LATEST_START, _EARLIEST_END = 0.22, 0.35  # of the highest voltage and of Isc: a shorter sweep does not tell


@compiled(allocates=False)
def _fit_polynomial(
    x: Floats, y: Floats, first: int, end: int, centre: float, degree: int, times_x: bool, room: Floats
) -> float:
    """Fit y, or x·y, over these points. The coefficients, in (x − centre)/scale, go to room[5]; returns the scale."""
    scale = max(abs(x[first] - centre), abs(x[end - 1] - centre), 1e-300)
    terms, sums = room[5], room[6]
    for power in range(9):
        terms[power] = sums[power] = 0.0
    for point in range(first, end):
        u, product, value = (x[point] - centre) / scale, 1.0, y[point] * x[point] if times_x else y[point]
        for power in range(2 * degree + 1):
            sums[power] += product
            terms[power] += product * value
            product *= u
    for i in range(degree + 1):
        for j in range(degree + 1):
            room[i, j] = sums[i + j]
    factorise(room, degree + 1)
    back_substitute(room, degree + 1, terms)
    return scale


@compiled(allocates=False)
def _current_at(
    voltage: Floats, current: Floats, volts: float, reach: float, degree: int, room: Floats
) -> float:
    """From the points within ``reach`` of ``volts``, and from further ones until a fit of this degree is possible."""
    size, first = voltage.size, 0
    while first < size - 1 and voltage[first + 1] <= volts:
        first += 1
    end, distinct = first + 1, 1
    while first > 0 or end < size:
        below = volts - voltage[first - 1] if first > 0 else math.inf
        above = voltage[end] - volts if end < size else math.inf
        if distinct > degree and min(below, above) > reach and (voltage[end - 1] >= volts or end == size):
            break
        if below < above:
            first, distinct = first - 1, distinct + (voltage[first - 1] != voltage[first])
        else:
            end, distinct = end + 1, distinct + (voltage[end] != voltage[end - 1])
    _fit_polynomial(voltage, current, first, end, volts, min(degree, distinct - 1), False, room)
    return room[5, 0]


@compiled(allocates=False)
def short_circuit(voltage: Floats, current: Floats, found: Any, room: Floats) -> None:
    lowest, highest = found.lowest_voltage, found.highest_voltage
    found.i_sc_extrapolated = lowest > _NEAR * highest or highest < 0.0
    if lowest <= _LATEST_START * highest and highest >= 0.0:
        reach = lowest + max(lowest, 0.15 * (highest - lowest)) if found.i_sc_extrapolated else 0.03 * highest
        found.i_sc = _current_at(voltage, current, 0.0, reach, 1, room)


@compiled(allocates=False)
def open_circuit(voltage: Floats, current: Floats, peak: int, found: Any, room: Floats) -> None:
    size, light, end = voltage.size, found.photocurrent, peak + 1
    while end < size and current[end] > 0.0:
        end += 1
    if end == size:
        found.v_oc_extrapolated = current[size - 1] > _NEAR * light
        if current[size - 1] > _EARLIEST_END * light or peak == size - 1:
            return
        first, ceiling = size - 2, current[size - 1] + max(0.1 * light, 5.0 * found.noise)
    else:
        # Some tracers read Voc apart from the sweep, which may then run past it.
        later = min(current[end - 1], current[min(end + 1, size - 1)])
        found.stray_v_oc = current[end] > -1e-3 * light and later > max(0.01 * light, 7.0 * found.noise)
        first, ceiling, end = end - 1, 0.04 * light, end + 1
        if found.stray_v_oc:
            found.v_oc = voltage[end - 1]
            return
        while end < size and abs(current[end]) < ceiling and current[end] < current[first]:
            end += 1
    while first > peak and current[first - 1] < ceiling and voltage[first - 1] > 0.95 * voltage[end - 1]:
        first -= 1
    scale = _fit_polynomial(voltage, current, first, end, voltage[first], 1, False, room)
    crossing = voltage[first] - scale * room[5, 0] / room[5, 1]
    if found.v_oc_extrapolated:
        # Rs goes on as a straight line and the diode as a logarithm, so take the mean of the two.
        middle = 0.5 * (voltage[first] + voltage[end - 1])
        share = min(0.5 * (current[first] + current[end - 1]) / light, 0.9)
        crossing = middle + (crossing - middle) * 0.5 * (1.0 - (1.0 - share) * math.log1p(-share) / share)
    if room[5, 1] < 0.0 and crossing < (1.15 if found.v_oc_extrapolated else 1.02) * voltage[end - 1]:
        found.v_oc = max(crossing, voltage[first])
    elif not found.v_oc_extrapolated:  # the points share one voltage, or noise hides their slope
        found.v_oc = voltage[end - 1]


@compiled(allocates=False)
def maximum_power(voltage: Floats, current: Floats, peak: int, found: Any, room: Floats) -> None:
    """A quartic of power over 75 to 115 % of the best point's voltage and current, else that point itself.

    Where the points are exact enough to show that a quartic cannot follow the knee, the window narrows.
    """
    size, volts, amperes, width = voltage.size, voltage[peak], current[peak], 1.0
    if peak == 0 or peak == size - 1:  # the sweep does not pass over the maximum
        return
    found.v_mp, found.i_mp, found.p_mp = volts, amperes, volts * amperes
    while width > 0.2:
        first, end, distinct, scatter, low, high = (
            peak,
            peak + 1,
            1,
            0.0,
            1.0 - 0.25 * width,
            1.0 + 0.15 * width,
        )
        while first > 0 and voltage[first - 1] >= low * volts and current[first - 1] <= high * amperes:
            first -= 1
        while end < size and voltage[end] <= high * volts and current[end] >= low * amperes:
            end += 1
        for point in range(first + 1, end):
            distinct += voltage[point] != voltage[point - 1]
            scatter += scatter_at(voltage, current, min(point, size - 2))
        if distinct < 5:
            return
        scale, c, u = _fit_polynomial(voltage, current, first, end, volts, 4, True, room), room[5], 0.0
        noise, excess = max(found.noise, 1.25 * scatter / (end - first - 1)), c[0] / volts - amperes
        for _ in range(8):
            slope = c[1] + u * (2.0 * c[2] + u * (3.0 * c[3] + 4.0 * u * c[4]))
            bend = 2.0 * c[2] + u * (6.0 * c[3] + 12.0 * u * c[4])
            u += min(max(-slope / bend, -0.3), 0.3) if bend < 0.0 else math.copysign(0.2, slope)
        v_mp, p_mp = volts + scale * u, c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * c[4])))
        # Noise lifts the best point, so the quartic may well pass under it, but hardly over it.
        if (
            voltage[first] < v_mp < voltage[end - 1]
            and -4.0 * noise - 1e-3 * amperes < excess < 1e-3 * amperes + noise
        ):
            found.v_mp, found.i_mp, found.p_mp = v_mp, p_mp / v_mp, p_mp
            return
        width *= 0.5


@compiled(allocates=False)
def sandia_currents(voltage: Floats, current: Floats, found: Any, room: Floats) -> None:
    for which in range(2):
        volts = 0.5 * (found.v_oc + found.v_mp) if which else 0.5 * found.v_oc
        if found.distinct_voltages > 5 and found.lowest_voltage <= volts <= found.highest_voltage:
            amperes = _current_at(voltage, current, volts, 0.02 * found.v_oc, 2, room)
            if which:
                found.i_xx = amperes
            else:
                found.i_x = amperes
