"""V(I) = U(Iph − I) − B − I·Rs, where the barrier's voltage B solves

    I = Ib·(exp(B/ab) − 1) + B/Rb − Ic·(exp(−B/ac) − 1)

A row of parameters is the five of one diode, then Ib, its ideality and Rb, then Ic and its ideality if there
is a second barrier diode. The solver works on the cell's junction voltage, in which the current is explicit.
"""

import math

from pvcore.toolkit.devices import Diode, current_through, newton_step, shunted_diode, voltage_across
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, any_lane, at_least, at_most, load, splat, store, where
from pvcore.toolkit.physics import Floats

_ONE_BARRIER_DIODE = 8  # parameters
_SETTLED = 1e-8  # of the least n·Ns·Vt; Newton's method leaves the square of its last step


@compiled(allocates=False)
def _diodes(p: Floats, thermal_voltage: float) -> tuple[Diode, Diode, Diode]:
    """The cell's, the barrier's opposed one and its forward one. The last two each have half of its shunt."""
    cell = shunted_diode(p[1], p[2] * thermal_voltage, 1.0 / p[4])
    if p.size == _ONE_BARRIER_DIODE:
        opposed = shunted_diode(p[5], p[6] * thermal_voltage, 1.0 / p[7])
        return cell, opposed, opposed
    opposed = shunted_diode(p[5], p[6] * thermal_voltage, 0.5 / p[7])
    return cell, opposed, shunted_diode(p[8], p[9] * thermal_voltage, 0.5 / p[7])


@compiled(allocates=False)
def _barrier(opposed: Diode, forward: Diode, both: bool, current: Lanes) -> tuple[Lanes, Lanes]:
    """The barrier's voltage and its conductance."""
    drop, conductance = voltage_across(opposed, current)
    if not both:
        return drop, conductance
    # Either diode alone would need more voltage than the two together.
    drop = where(current < 0.0, at_least(-voltage_across(forward, -current)[0], drop), drop)
    low, high, step = at_most(drop, 0.0), at_least(drop, 0.0), splat(math.inf)
    tolerance = _SETTLED * min(opposed.nNsVth, forward.nNsVth) + 1e-14 * abs(drop)
    for _ in range(200):
        one, other = current_through(opposed, drop), current_through(forward, -drop)
        conductance = one[1] + other[1]
        step, low, high = newton_step(
            drop, one[0] - other[0] - current, conductance, low, high, step, tolerance
        )
        drop += step
        if not any_lane(abs(step) > tolerance):
            break
    return drop, conductance


@compiled(allocates=False)
def _solve(
    p: Floats, voltage: Floats, guess: Floats, thermal_voltage: float, out: Floats, junctions: Floats
) -> None:
    """Fill in the current and, if there is room for it, the cell's junction voltage."""
    cell, opposed, forward = _diodes(p, thermal_voltage)
    photocurrent, series, both = p[0], p[3], p.size > _ONE_BARRIER_DIODE
    v_oc = voltage_across(cell, splat(photocurrent))[0]
    for start in range(0, voltage.size, WIDTH):
        volts = load(voltage, start)
        # The barrier and Rs take voltage in the direction of the current, which turns at open circuit.
        low, high = at_most(volts, v_oc), at_least(volts, v_oc)
        junction = at_most(at_least(voltage_across(cell, photocurrent - load(guess, start))[0], low), high)
        step = splat(math.inf)
        for _ in range(200):
            lost, conductance, _ = current_through(cell, junction)
            current = photocurrent - lost
            drop, barrier_conductance = _barrier(opposed, forward, both, current)
            excess, gain = junction - drop - current * series - volts, conductance / barrier_conductance
            reach = at_most(min(opposed.nNsVth, forward.nNsVth) / gain, cell.nNsVth)
            tolerance = _SETTLED * reach + 1e-15 * (abs(junction) + cell.nNsVth)
            slope = 1.0 + gain + conductance * series
            step, low, high = newton_step(junction, excess, slope, low, high, step, tolerance)
            junction += step
            store(out, start, current - conductance * step)
            if not any_lane(abs(step) > tolerance):
                break
        if junctions.size:
            store(junctions, start, junction)


@compiled(allocates=False)
def solve_current(
    parameters: Floats, voltage: Floats, guess: Floats, thermal_voltage: float, out: Floats
) -> None:
    for row in range(parameters.shape[0]):
        _solve(parameters[row], voltage, guess, thermal_voltage, out[row], guess[:0])


@compiled(allocates=False)
def imbalance(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    for row in range(parameters.shape[0]):
        _solve(parameters[row], voltage, current, thermal_voltage, out[row], current[:0])
        for start in range(0, voltage.size, WIDTH):
            store(out[row], start, load(out[row], start) - load(current, start))


@compiled(allocates=False)
def derivatives(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    """∂I/∂p is ∂V/∂p divided by −∂V/∂I, the resistance of cell, barrier and Rs in series."""
    cell, opposed, forward = _diodes(parameters, thermal_voltage)
    size, series, per_volt = parameters.size, parameters[3], 1.0 / thermal_voltage
    both = size > _ONE_BARRIER_DIODE
    _solve(parameters, voltage, current, thermal_voltage, out[0], out[1])
    for start in range(0, voltage.size, WIDTH):
        amperes, junction = load(out[0], start), load(out[1], start)
        drop = junction - amperes * series - load(voltage, start)
        _, conductance, flow = current_through(cell, junction)
        _, barrier_conductance, opposed_flow = current_through(opposed, drop)
        _, forward_conductance, forward_flow = current_through(forward, -drop)
        if both:
            barrier_conductance += forward_conductance
        per_resistance = 1.0 / (1.0 / conductance + 1.0 / barrier_conductance + series)
        of_cell, of_barrier = per_resistance / conductance, per_resistance / barrier_conductance
        store(out[0], start, of_cell)
        store(out[1], start, -of_cell * flow)
        store(out[2], start, -of_cell * (flow + cell.saturation) * junction * per_volt)
        store(out[3], start, -per_resistance * amperes)
        store(out[4], start, -of_cell * junction)
        store(out[5], start, of_barrier * opposed_flow)
        store(out[6], start, of_barrier * (opposed_flow + opposed.saturation) * drop * per_volt)
        store(out[7], start, of_barrier * drop)
        if both:
            store(out[8], start, -of_barrier * forward_flow)
            store(out[9], start, of_barrier * (forward_flow + forward.saturation) * drop * per_volt)
        store(out[size], start, splat(-1.0))
        store(out[size + 1], start, -per_resistance)
