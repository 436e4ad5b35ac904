"""V(I) = Σ share·max(U(light·Iph − I) − I·Rs, −Vb), over groups of cells in series.

A row of parameters is the five of one diode, then the light and share of each group but the first, then Vb.
At any voltage, the dimmest group that is not bypassed limits the current. The solver works on that group's
junction voltage, in which the current is explicit and the terminal voltage nearly linear.
"""

import math
from typing import NamedTuple

from pvcore.toolkit.devices import Diode, current_through, newton_step, shunted_diode, voltage_across
from pvcore.toolkit.heuristics.functions import counting, lane
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, any_lane, at_least, at_most, load, splat, store, total, where
from pvcore.toolkit.physics import Floats

_LEAST_FIRST_SHARE = 0.005
_SETTLED = 1e-7  # of n·Ns·Vt; Newton's method leaves the square of its last step


class _Module(NamedTuple):
    groups: int
    lights: Lanes  # a lane for each group
    shares: Lanes
    shrink: float  # below 1 if the shares given had to shrink to leave room for the first group
    photocurrent: float
    diode: Diode
    loaded: Diode  # with Rs as a further shunt, which is how it acts at a given terminal voltage
    series: float
    bypass: float


@compiled(allocates=False)
def _module(p: Floats, thermal_voltage: float) -> _Module:
    groups, lights, shares = p.size // 2 - 2, splat(1.0), splat(0.0)
    for group in range(1, groups):
        own = counting() == group
        lights, shares = where(own, p[3 + 2 * group], lights), where(own, p[4 + 2 * group], shares)
    shrink = min((1.0 - _LEAST_FIRST_SHARE) / total(shares), 1.0)
    shares = where(counting() == 0, max(1.0 - total(shares), _LEAST_FIRST_SHARE), shrink * shares)
    diode = shunted_diode(p[1], p[2] * thermal_voltage, 1.0 / p[4])
    series = max(p[3], 1e-150)
    loaded = shunted_diode(p[1], diode.nNsVth, diode.conductance + 1.0 / series)
    return _Module(groups, lights, shares, shrink, p[0], diode, loaded, series, p[p.size - 1])


@compiled(allocates=False)
def _junction_alone(module: _Module, light: Lanes, voltage: Lanes) -> Lanes:
    """The junction voltage of an evenly lit module at this terminal voltage."""
    return voltage_across(module.loaded, light * module.photocurrent + voltage * (1.0 / module.series))[0]


@compiled(allocates=False)
def _terminals(module: _Module, light: Lanes, junction: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """I, V, −dV/dI and −dI/d(junction), if the group with this light limits the current."""
    lost, conductance, _ = current_through(module.diode, junction)
    current = light * module.photocurrent - lost
    voltage = resistance = splat(0.0)
    for group in range(module.groups):
        surplus, share = lane(module.lights, group) - light, lane(module.shares, group)
        own, own_conductance = junction, conductance
        if any_lane(surplus > 0.0):
            across, slope = voltage_across(module.diode, lost + surplus * module.photocurrent)
            own, own_conductance = where(surplus > 0.0, across, own), where(surplus > 0.0, slope, conductance)
        voltage += share * where(surplus < 0.0, -module.bypass, own - current * module.series)
        resistance += where(surplus < 0.0, 0.0, share * (1.0 / own_conductance + module.series))
    return current, voltage, resistance, conductance


@compiled(allocates=False)
def _solve(
    p: Floats,
    voltage: Floats,
    thermal_voltage: float,
    out: Floats,
    guess: Floats,
    lights: Floats,
    junctions: Floats,
) -> None:
    """Fill in the current, and the limiting group's light and junction voltage. The last three may be empty.

    The upper bound is a better start than any guess but a current that was already solved.
    """
    module = _module(p, thermal_voltage)
    # Each group's tread begins where its bypass diodes stop conducting.
    first_junctions = _junction_alone(module, module.lights, splat(-module.bypass))
    edges = _terminals(module, module.lights, first_junctions)[1]
    for start in range(0, voltage.size, WIDTH):
        volts = load(voltage, start)
        light, edge, first = splat(1.0), splat(lane(edges, 0)), splat(lane(first_junctions, 0))
        for group in range(1, module.groups):
            limits = (volts > lane(edges, group)) & (light > lane(module.lights, group))
            light = where(limits, lane(module.lights, group), light)
            edge = where(limits, lane(edges, group), edge)
            first = where(limits, lane(first_junctions, group), first)
        limiting = working = splat(0.0)
        for group in range(module.groups):
            limiting += where(light == lane(module.lights, group), lane(module.shares, group), 0.0)
            working += where(light > lane(module.lights, group), 0.0, lane(module.shares, group))
        # The limiting group gains no more voltage than the terminals, and has less than any brighter group.
        furthest = first + (volts - edge) / limiting
        evenly = _junction_alone(module, light, (volts + (1.0 - working) * module.bypass) / working)
        low, high = at_most(furthest, first), at_most(at_least(furthest, first), evenly)
        junction, step = high, splat(math.inf)
        if guess.size and any_lane(light < 1.0):  # on the first tread, the upper bound is the answer
            guessed = voltage_across(module.diode, light * module.photocurrent - load(guess, start))[0]
            junction = where(light < 1.0, at_most(at_least(guessed, low), high), high)
        tolerance = _SETTLED * module.diode.nNsVth + 1e-14 * abs(junction)
        for _ in range(200):
            current, found, resistance, conductance = _terminals(module, light, junction)
            slope = resistance * conductance
            step, low, high = newton_step(junction, found - volts, slope, low, high, step, tolerance)
            junction += step
            store(out, start, current - conductance * step)
            if not any_lane(abs(step) > tolerance):
                break
        if lights.size:
            store(lights, start, light)
            store(junctions, start, junction)


@compiled(allocates=False)
def solve_current(
    parameters: Floats, voltage: Floats, guess: Floats, thermal_voltage: float, out: Floats
) -> None:
    """Below −Vb, where the equation has no current, the brightest group goes on as if it had no bypass diode."""
    nothing = voltage[:0]
    for row in range(parameters.shape[0]):
        _solve(parameters[row], voltage, thermal_voltage, out[row], nothing, nothing, nothing)


@compiled(allocates=False)
def imbalance(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    nothing = voltage[:0]
    for row in range(parameters.shape[0]):
        _solve(parameters[row], voltage, thermal_voltage, out[row], nothing, nothing, nothing)
        for start in range(0, voltage.size, WIDTH):
            store(out[row], start, load(out[row], start) - load(current, start))


@compiled(allocates=False)
def derivatives(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    """Each parameter's row is first ∂V/∂p, and becomes ∂I/∂p when divided by −∂V/∂I."""
    module, last = _module(parameters, thermal_voltage), parameters.size - 1
    diode = module.diode
    _solve(parameters, voltage, thermal_voltage, out[0], current, out[1], out[2])
    for start in range(0, voltage.size, WIDTH):
        amperes, light, junction = load(out[0], start), load(out[1], start), load(out[2], start)
        lost = current_through(diode, junction)[0]
        by_photocurrent = by_saturation = by_ideality = by_shunt = working = resistance = splat(0.0)
        brightest = others = splat(0.0)
        for group in range(module.groups):
            own_light, share = lane(module.lights, group), lane(module.shares, group)
            own, bypassed = junction, light > own_light
            if any_lane(light < own_light):
                across = voltage_across(diode, lost + (own_light - light) * module.photocurrent)[0]
                own = where(light < own_light, across, own)
            _, conductance, flow = current_through(diode, own)
            weight = where(bypassed, 0.0, share / conductance)
            by_photocurrent += weight * own_light
            by_saturation -= weight * flow
            by_ideality -= weight * (flow + diode.saturation) * own
            by_shunt -= weight * own
            working, resistance = working + where(bypassed, 0.0, share), resistance + weight
            volts = where(bypassed, -module.bypass, own - amperes * module.series)
            if group == 0:
                brightest = volts
            else:
                others += share * volts
                store(out[3 + 2 * group], start, weight * module.photocurrent)
                store(out[4 + 2 * group], start, volts)
        # A group grows at the cost of the first or, once that is at its least, of all the others.
        displaced = brightest if module.shrink == 1.0 else others * (1.0 / (1.0 - _LEAST_FIRST_SHARE))
        for row in range(6, last, 2):
            store(out[row], start, module.shrink * (load(out[row], start) - displaced))
        store(out[0], start, by_photocurrent)
        store(out[1], start, by_saturation)
        store(out[2], start, by_ideality * (1.0 / thermal_voltage))
        store(out[3], start, -working * amperes)
        store(out[4], start, by_shunt)
        store(out[last], start, working - 1.0)
        per_resistance = 1.0 / (resistance + working * module.series)
        for row in range(last + 1):
            store(out[row], start, load(out[row], start) * per_resistance)
        store(out[last + 1], start, splat(-1.0))
        store(out[last + 2], start, -per_resistance)


@compiled(allocates=False)
def describe_treads(p: Floats, thermal_voltage: float, out: Floats) -> None:
    """Fill a column for each group, and six rows.

    They are its light, its share, the voltage where its tread begins, the voltage and current of the most power
    if no dimmer group ever joined in, and the most power of a module that is all in this light.
    """
    module = _module(p, thermal_voltage)
    lights = module.lights
    low = low_alone = _junction_alone(module, lights, splat(-module.bypass))
    high = high_alone = voltage_across(module.diode, lights * module.photocurrent)[0]
    store(out[0], 0, lights)
    store(out[1], 0, module.shares)
    current, voltage, resistance, _ = _terminals(module, lights, low)
    store(out[2], 0, voltage)
    has_peak, power = voltage < current * resistance, splat(0.0)
    for _ in range(40):  # power is concave along a tread, so its slope changes sign once
        middle = 0.5 * (low + high)
        current, voltage, resistance, _ = _terminals(module, lights, middle)
        rising = voltage < current * resistance
        low, high = where(rising, middle, low), where(rising, high, middle)

        middle = 0.5 * (low_alone + high_alone)
        lost, conductance, _ = current_through(module.diode, middle)
        amperes = lights * module.photocurrent - lost
        volts = middle - amperes * module.series
        rising, power = volts < amperes * (1.0 / conductance + module.series), volts * amperes
        low_alone, high_alone = where(rising, middle, low_alone), where(rising, high_alone, middle)
    store(out[3], 0, where(has_peak, voltage, math.nan))
    store(out[4], 0, current)
    store(out[5], 0, power)
