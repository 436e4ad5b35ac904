"""Starts: a grid of barriers in front of a plausible cell, then variations on the best fit so far."""

from pvcore.toolkit.devices import start_cell, sweep_scales
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

# In units of Isc, Voc and Voc/Isc. The last barrier hardly acts, and leads to the fit of one plain diode.
_BARRIERS = (
    *(
        (current, voltage, shunt)
        for current in (0.002, 0.03, 0.3, 1.5)
        for voltage in (0.03, 0.1)
        for shunt in (1 / 3, 2.0)
    ),
    (1.5, 0.1, 0.05),
)
# The forward diode's current and voltage in the same units, and a factor for the barrier's shunt.
_FORWARD_DIODES = tuple(
    (current, voltage, factor) for current in (0.01, 0.3) for voltage in (0.05, 0.2) for factor in (1.0, 7.0)
)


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
    scales = sweep_scales(voltage, current)
    _, i_sc, v_oc = scales
    has_forward_diode, unit_ideality = low.size > 8, v_oc / thermal_voltage
    if stage == 0:
        for index in range(len(_BARRIERS)):
            row, (saturation, ideality, shunt) = out[index], _BARRIERS[index]
            start_cell(row, scales, 0.06 * unit_ideality, thermal_voltage, low, high)
            row[5], row[6], row[7] = saturation * i_sc, ideality * unit_ideality, shunt * v_oc / i_sc
            if has_forward_diode:
                row[8], row[9] = low[8], high[9]
        return len(_BARRIERS)
    if stage == 1 and has_forward_diode:
        for index in range(len(_FORWARD_DIODES)):
            row, (saturation, ideality, factor) = out[index], _FORWARD_DIODES[index]
            for column in range(7):
                row[column] = best[column]
            row[7], row[8], row[9] = factor * best[7], saturation * i_sc, ideality * unit_ideality
        return len(_FORWARD_DIODES)
    return 0
