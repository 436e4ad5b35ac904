"""I = Iph − I0·(exp(Vd/a) − 1) − Vd/Rsh − Iph·d2mutau/(NsVbi − Vd), with Vd = V + I·Rs.

A row of parameters is the five of one diode, then d2mutau and NsVbi.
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
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, any_lane, at_least, at_most, load, splat, store
from pvcore.toolkit.physics import Floats

_NEAREST = 1e-9  # of NsVbi
_SETTLED = (
    1e-7  # of the voltage over which the slope changes; Newton's method leaves the square of its last step
)
# d2mutau as a share of NsVbi, and NsVbi as a multiple of Voc. The last leads to the fit of one plain diode.
_STARTS = (*((loss, built_in) for loss in (0.03, 0.2) for built_in in (1.1, 1.4, 2.0)), (1e-4, 4.0))


@compiled(inline=True)
def _pole(built_in: float, junction: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """1/(NsVbi − Vd), its slope and the distance to the pole. A tangent replaces the false branch behind it."""
    distance = at_least(built_in - junction, _NEAREST * built_in)
    inverse = 1.0 / distance
    return inverse + (distance - (built_in - junction)) * inverse * inverse, inverse * inverse, distance


@compiled(allocates=False)
def _delivered(p: Floats, diode: Diode, junction: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The current at a junction voltage, how fast it falls, and the distance to the pole."""
    lost, conductance, _ = current_through(diode, junction)
    inverse, slope, distance = _pole(p[6], junction)
    return p[0] - lost - p[0] * p[5] * inverse, conductance + p[0] * p[5] * slope, distance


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
            furthest = volts + series * p[0] * (1.0 - p[5] / p[6])  # Vd, if the current stayed as at Vd = 0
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
    photocurrent, series, d2mutau = parameters[0], parameters[3], parameters[5]
    diode = shunted_diode(parameters[1], parameters[2] * thermal_voltage, 1.0 / parameters[4])
    for start in range(0, voltage.size, WIDTH):
        amperes = load(current, start)
        junction = load(voltage, start) + amperes * series
        _, conductance, flow = current_through(diode, junction)
        inverse, slope, _ = _pole(parameters[6], junction)
        conductance += photocurrent * d2mutau * slope
        store(out[0], start, 1.0 - d2mutau * inverse)
        store(out[1], start, -flow)
        store(out[2], start, (flow + diode.saturation) * junction * (-1.0 / thermal_voltage))
        store(out[3], start, -conductance * amperes)
        store(out[4], start, -junction)
        store(out[5], start, -photocurrent * inverse)
        store(out[6], start, photocurrent * d2mutau * slope)
        store(out[7], start, -conductance * series - 1.0)
        store(out[8], start, -conductance)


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
    i_sc, _, v_oc = scales
    for index in range(len(_STARTS)):
        row, (loss, built_in) = out[index], _STARTS[index]
        start_cell(row, scales, 0.06 * v_oc / thermal_voltage, thermal_voltage, low, high)
        row[6] = min(max(built_in * v_oc, low[6]), high[6])
        row[0], row[5] = i_sc / (1.0 - loss), loss * row[6]
    return len(_STARTS)
