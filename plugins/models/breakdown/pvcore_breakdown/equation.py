"""I = Iph − I0·(exp(Vd/a) − 1) − Vd/Rsh·(1 + factor·(1 − Vd/Vbr)^−exponent), with Vd = V + I·Rs.

A row of parameters is the five of one diode, then the factor, Vbr and the exponent.
"""

import math

from pvcore.toolkit.devices import (
    Diode,
    current_through,
    newton_step,
    shunted_diode,
    start_cell,
    sweep_scales,
)
from pvcore.toolkit.heuristics.functions import log
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, any_lane, at_least, at_most, exp, load, splat, store
from pvcore.toolkit.physics import Floats

USUAL_EXPONENT = 3.28  # pvlib's default
_NEAREST = 1e-9  # of Vbr
_SETTLED = (
    1e-8  # of the voltage over which the slope changes; Newton's method leaves the square of its last step
)
# The factor, and Vbr as a multiple of the lowest voltage.
_STARTS = tuple((factor, depth) for factor in (0.001, 0.1) for depth in (1.02, 1.2, 1.6))


@compiled(allocates=False)
def _avalanche(p: Floats, junction: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """By what share avalanche raises the shunt's current, its slope by Vd/Vbr, and 1 − Vd/Vbr.

    A tangent replaces the false branch behind the pole.
    """
    margin = (p[6] - junction) / p[6]
    kept = at_least(margin, _NEAREST)
    gain = p[5] * exp(-p[7] * log(kept))
    slope = p[7] * gain / kept
    return gain + slope * (kept - margin), slope, kept


@compiled(allocates=False)
def _delivered(p: Floats, diode: Diode, junction: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The current at a junction voltage, how fast it falls, and the distance to the pole."""
    lost, conductance, _ = current_through(diode, junction)
    gain, slope, margin = _avalanche(p, junction)
    added = (gain + slope * junction / p[6]) / p[4]
    return p[0] - lost - gain * junction / p[4], conductance + added, margin * abs(p[6])


@compiled(allocates=False)
def imbalance(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    for row in range(parameters.shape[0]):
        p = parameters[row]
        diode = shunted_diode(p[1], p[2] * thermal_voltage, 1.0 / p[4])
        for start in range(0, voltage.size, WIDTH):
            amperes = load(current, start)
            store(out[row], start, _delivered(p, diode, load(voltage, start) + amperes * p[3])[0] - amperes)


@compiled(allocates=False)
def solve_current(
    parameters: Floats, voltage: Floats, guess: Floats, thermal_voltage: float, out: Floats
) -> None:
    for row in range(parameters.shape[0]):
        p = parameters[row]
        diode, series = shunted_diode(p[1], p[2] * thermal_voltage, 1.0 / p[4]), p[3]
        for start in range(0, voltage.size, WIDTH):
            volts = load(voltage, start)
            furthest = volts + series * p[0]  # Vd, if the current stayed as at Vd = 0
            low, high, step = at_most(furthest, 0.0), at_least(furthest, 0.0), splat(math.inf)
            junction = at_most(at_least(volts + series * load(guess, start), low), high)
            for _ in range(200):
                current, conductance, distance = _delivered(p, diode, junction)
                excess, slope = junction - volts - series * current, 1.0 + series * conductance
                tolerance = _SETTLED * at_most(distance, diode.nNsVth) + 4e-16 * abs(junction)
                step, low, high = newton_step(junction, excess, slope, low, high, step, tolerance)
                junction += step
                store(out[row], start, current - conductance * step)
                if not any_lane(abs(step) > tolerance):
                    break


@compiled(allocates=False)
def derivatives(
    parameters: Floats, voltage: Floats, current: Floats, thermal_voltage: float, out: Floats
) -> None:
    series, per_shunt, per_breakdown = parameters[3], 1.0 / parameters[4], 1.0 / parameters[6]
    diode = shunted_diode(parameters[1], parameters[2] * thermal_voltage, per_shunt)
    for start in range(0, voltage.size, WIDTH):
        amperes = load(current, start)
        junction = load(voltage, start) + amperes * series
        _, conductance, flow = current_through(diode, junction)
        gain, slope, margin = _avalanche(parameters, junction)
        ohmic, depth = junction * per_shunt, junction * per_breakdown
        conductance += (gain + slope * depth) * per_shunt
        store(out[0], start, splat(1.0))
        store(out[1], start, -flow)
        store(out[2], start, (flow + diode.saturation) * junction * (-1.0 / thermal_voltage))
        store(out[3], start, -conductance * amperes)
        store(out[4], start, -junction * (1.0 + gain))
        store(out[5], start, -ohmic * gain)
        store(out[6], start, ohmic * slope * depth * per_breakdown)
        store(out[7], start, ohmic * gain * log(margin))
        store(out[8], start, -conductance * series - 1.0)
        store(out[9], start, -conductance)


@compiled(allocates=False)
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
    if stage > 0:
        return 0
    scales = sweep_scales(voltage, current)
    for index in range(len(_STARTS)):
        row, (factor, depth) = out[index], _STARTS[index]
        start_cell(row, scales, 0.06 * scales[2] / thermal_voltage, thermal_voltage, low, high)
        row[5], row[6], row[7] = factor, depth * voltage[0], USUAL_EXPONENT
    return len(_STARTS)
