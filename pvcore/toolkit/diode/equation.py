"""I = Iph - Σ I0·(exp(Vd/(n·Ns·Vt)) - 1) - Vd/Rsh, with Vd = V + I·Rs.

A row of parameters is Iph, then I0 and n of each diode, then Rs and Rsh.
"""

import math

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import (
    WIDTH,
    any_lane,
    at_least,
    at_most,
    expm1,
    first_lanes,
    load,
    splat,
    store,
)
from pvcore.types.curve import Floats

_BLOCK = 16 * WIDTH  # points solved together: enough to hide each step's latency
_SETTLED = 1e-6  # Halley's method leaves the cube of its last step in the exponent
_LARGEST = 1e300


@compiled(allocates=False)
def imbalance(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    last = parameters.shape[1] - 1
    for row in range(parameters.shape[0]):
        p, target = parameters[row], out[row]
        photocurrent, series, conductance = p[0], p[last - 1], 1.0 / p[last]
        saturation, steepness = p[1], 1.0 / (p[2] * thermal_voltage)
        for start in range(0, voltage.size, WIDTH):
            measured = load(current, start)
            junction = measured * series + load(voltage, start)
            rest = photocurrent - measured - junction * conductance
            store(target, start, rest - saturation * expm1(junction * steepness))
        for diode in range(3, last - 1, 2):
            saturation, steepness = p[diode], 1.0 / (p[diode + 1] * thermal_voltage)
            for start in range(0, voltage.size, WIDTH):
                junction = load(current, start) * series + load(voltage, start)
                store(target, start, load(target, start) - saturation * expm1(junction * steepness))


@compiled(allocates=False, inline=True)
def _ceiling(p: Floats, supply: float, highest: float, thermal_voltage: float) -> float:
    """A junction voltage above the true one: no diode carries more than the light and Rs let in."""
    series, ceiling = p[p.size - 2], math.inf
    for diode in range(1, p.size - 2, 2):
        if p[diode] > 0.0 and series > 0.0:
            doublings = math.frexp(min((max(supply, p[diode]) + highest / series) / p[diode], _LARGEST))[1]
            ceiling = min(ceiling, p[diode + 1] * thermal_voltage * 0.6932 * doublings)
    return ceiling


@compiled(allocates=False)
def solve_current(
    parameters: Floats, voltage: Floats, guess: Floats, thermal_voltage: float, out: Floats
) -> None:
    """Halley's method, kept below two upper bounds of the current so that no exponent can overflow."""
    last, size, per_volt = parameters.shape[1] - 1, voltage.size, 1.0 / thermal_voltage
    highest = 0.0
    for volts in voltage:
        if volts > highest:
            highest = volts
    for row in range(parameters.shape[0]):
        p, target = parameters[row], out[row]
        photocurrent, series, conductance = p[0], p[last - 1], 1.0 / p[last]
        steepness = per_volt / p[2], per_volt / p[min(4, last - 2)], per_volt / p[last - 2]
        leak, supply = 1.0 + series * conductance, photocurrent
        for diode in range(1, last - 1, 2):
            supply += p[diode]
        ceiling = _ceiling(p, supply, highest, thermal_voltage)
        per_series, per_leak = min(abs(1.0 / series), _LARGEST), 1.0 / leak
        settled = _SETTLED / abs(series * max(steepness[0], steepness[1], steepness[2]))
        for first in range(0, size, _BLOCK):
            source, end = guess, min(first + _BLOCK, size)
            for _ in range(100):
                unsettled = first_lanes(0)
                for start in range(first, end, WIDTH):
                    volts = load(voltage, start)
                    current = at_most(load(source, start), (supply - volts * conductance) * per_leak)
                    current = at_most(current, (ceiling - volts) * per_series)
                    junction = current * series + volts
                    excess = photocurrent - current - junction * conductance
                    slope, bend = splat(leak), splat(0.0)
                    for diode in range(last // 2 - 1):
                        saturation, gain = p[2 * diode + 1], series * steepness[diode]
                        flow = saturation * expm1(junction * steepness[diode])
                        added = (flow + saturation) * gain
                        excess, slope, bend = excess - flow, slope + added, bend + added * gain
                    square = slope * slope
                    step = excess * slope / at_least(0.5 * excess * bend + square, 0.5 * square)
                    store(target, start, at_least(current + step, -_LARGEST))
                    unsettled = unsettled | ((abs(step) > settled) & first_lanes(size - start))
                if not any_lane(unsettled):
                    break
                source = target


@compiled(allocates=False)
def derivatives(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    """Rows of the imbalance's derivatives by Iph, each ln I0 and 1/n, Rs, 1/Rsh, the current and the voltage."""
    last = parameters.size - 1
    series, per_volt = parameters[last - 1], 1.0 / thermal_voltage
    for start in range(0, voltage.size, WIDTH):
        amperes = load(current, start)
        junction = amperes * series + load(voltage, start)
        conductance = splat(1.0 / parameters[last])
        for diode in range(1, last - 1, 2):
            saturation, steepness = parameters[diode], per_volt / parameters[diode + 1]
            flow = saturation * expm1(junction * steepness)
            store(out[diode], start, -flow)
            store(out[diode + 1], start, (flow + saturation) * junction * -per_volt)
            conductance += (flow + saturation) * steepness
        store(out[0], start, splat(1.0))
        store(out[last - 1], start, -conductance * amperes)
        store(out[last], start, -junction)
        store(out[last + 1], start, -conductance * series - 1.0)
        store(out[last + 2], start, -conductance)
