"""De Soto's law, how it responds to temperature, and the band gap that gives a wanted response.

Every function takes numbers or arrays alike. Temperatures are in °C and band gaps in eV.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pvcore.types.curve import BOLTZMANN, ELEMENTARY_CHARGE, ZERO_CELSIUS

__all__ = [
    "GAP_SLOPE",
    "SILICON_GAP",
    "Diode",
    "Drift",
    "Response",
    "circuit",
    "response",
    "saturation_growth",
]

SILICON_GAP = 1.121
GAP_SLOPE = -0.0002677  # the gap's relative change per kelvin; pvlib's dEgdT
_VOLTS_PER_KELVIN = BOLTZMANN / ELEMENTARY_CHARGE


class Diode(NamedTuple):
    """``weight`` is the power to which this diode takes the growth of the saturation current."""

    saturation_current: Any
    nNsVth: Any
    weight: Any = 1.0


class Drift(NamedTuple):
    """A change per kelvin, which is linear in the band gap."""

    base: Any
    per_gap: Any

    def at(self, gap: Any) -> Any:
        return self.base + self.per_gap * gap

    def gap_for(self, change: Any) -> Any:
        return (change - self.base) / self.per_gap


class Response(NamedTuple):
    """In A/K, V/K and W/K."""

    i_sc: Drift
    v_oc: Drift
    p_mp: Drift


def saturation_growth(gap: Any, reference: Any, temperature: Any, gap_slope: Any = GAP_SLOPE) -> Any:
    """The logarithm of the saturation current at ``temperature`` over that at ``reference``."""
    start, end = reference + ZERO_CELSIUS, temperature + ZERO_CELSIUS
    warm_gap = gap * (1 + gap_slope * (end - start))
    return 3 * np.log(end / start) + (gap / start - warm_gap / end) / _VOLTS_PER_KELVIN


def circuit(
    irradiance: Any,
    temperature: Any,
    alpha_sc: Any,
    a_ref: Any,
    I_L_ref: Any,
    I_o_ref: Any,
    R_sh_ref: Any,
    R_s: Any,
    EgRef: Any,
    dEgdT: Any,
    irrad_ref: Any,
    temp_ref: Any,
) -> tuple[Any, ...]:
    """What pvlib's ``calcparams_desoto`` returns: Iph, I0, Rs, Rsh and n·Ns·kT/q."""
    light = irradiance / irrad_ref
    growth = saturation_growth(EgRef, temp_ref, temperature, dEgdT)
    return (
        light * (I_L_ref + alpha_sc * (temperature - temp_ref)),
        I_o_ref * np.exp(np.minimum(growth, 700)),
        R_s,
        np.divide(R_sh_ref, light),
        a_ref * ((temperature + ZERO_CELSIUS) / (temp_ref + ZERO_CELSIUS)),
    )


def response(
    diodes: Sequence[Diode],
    series: Any,
    shunt: Any,
    key_points: Sequence[Any],
    alpha_sc: Any,
    temperature: Any,
) -> Response:
    """The exact derivatives at a model's reference conditions, where it has these Isc, Voc, Imp and Vmp."""
    i_sc, v_oc, i_mp, v_mp = key_points
    kelvin = temperature + ZERO_CELSIUS
    growth_per_gap = (1 - GAP_SLOPE * kelvin) / (_VOLTS_PER_KELVIN * kelvin**2)

    def drift(junction: Any, times: Any = 1.0, *, of_voltage: bool = False) -> Drift:
        base, growing, conductance = alpha_sc, 0.0, 1 / shunt
        for saturation, slope, weight in diodes:
            flow = saturation * np.exp(junction / slope)
            base = base + flow * junction / (slope * kelvin)
            growing = growing + weight * (flow - saturation)
            conductance = conductance + flow / slope
        scale = times / (conductance if of_voltage else 1 + series * conductance)
        return Drift(scale * (base - 3 * growing / kelvin), -scale * growing * growth_per_gap)

    # At the maximum, power does not change with voltage, so only the current's drift counts.
    return Response(drift(i_sc * series), drift(v_oc, of_voltage=True), drift(v_mp + i_mp * series, v_mp))
