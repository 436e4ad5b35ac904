"""The equations that move a point of a curve from its own irradiance and temperature to others."""

from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from pvcore.toolkit.physics import ZERO_CELSIUS

STC_IRRADIANCE, STC_TEMPERATURE = 1000.0, 25.0
SILICON_EPSILON = 1.232  # volts for each cell

# The coefficients that stand in each procedure's equations.
USED = {
    1: ("alpha_sc", "beta_voc", "rs", "kappa"),
    2: ("alpha_sc", "beta_voc", "rs", "kappa", "b1", "b2"),
    4: ("alpha_sc", "rs", "epsilon"),
}


class Measurement(NamedTuple):
    """A curve's conditions and its ends; numbers for one curve, or arrays for many."""

    irradiance: Any
    temperature: Any
    i_sc: Any
    v_oc: Any


class Target(NamedTuple):
    procedure: int
    irradiance: float
    temperature: float


@frozen(kw_only=True)
class Coefficients:
    """``alpha_sc`` and ``beta_voc`` hold at STC, in 1/K if named in ``relative`` and otherwise in A/K and V/K.

    ``rs`` is in Ω, ``kappa`` in Ω/K, and ``epsilon`` in volts for each of the ``cells``.
    """

    alpha_sc: float
    beta_voc: float
    relative: frozenset[str]
    rs: float
    kappa: float
    b1: float
    b2: float
    epsilon: float = SILICON_EPSILON
    cells: int = 1

    def voc_ratio(self, irradiance: Any) -> Any:
        """The standard's f(G): Voc at 1000 W/m² over Voc at this irradiance, both at 25 °C."""
        dimming = np.log(STC_IRRADIANCE / irradiance)
        return 1 + self.b1 * dimming + self.b2 * dimming**2

    def isc_at_stc(self, measured: Measurement) -> Any:
        in_full_sun = measured.i_sc * STC_IRRADIANCE / measured.irradiance
        change = self.alpha_sc * (measured.temperature - STC_TEMPERATURE)
        return in_full_sun / (1 + change) if "alpha_sc" in self.relative else in_full_sun - change

    def voc_at_stc(self, measured: Measurement) -> Any:
        ratio = self.voc_ratio(measured.irradiance)
        change = self.beta_voc * (measured.temperature - STC_TEMPERATURE) * ratio**2
        in_full_sun = measured.v_oc * ratio
        return in_full_sun / (1 + change) if "beta_voc" in self.relative else in_full_sun - change

    def amperes_per_kelvin(self, measured: Measurement) -> Any:
        return self.alpha_sc * (self.isc_at_stc(measured) if "alpha_sc" in self.relative else 1.0)

    def volts_per_kelvin(self, measured: Measurement) -> Any:
        return self.beta_voc * (self.voc_at_stc(measured) if "beta_voc" in self.relative else 1.0)


def corrected(voltage: Any, current: Any, measured: Measurement, c: Coefficients, target: Target) -> Any:
    """The voltages and currents to which these points of the ``measured`` curve move."""
    brightening = target.irradiance / measured.irradiance
    warming = target.temperature - measured.temperature
    alpha, beta = c.amperes_per_kelvin(measured), c.volts_per_kelvin(measured)
    if target.procedure == 2:
        before, after = measured.temperature - STC_TEMPERATURE, target.temperature - STC_TEMPERATURE
        isc, voc = c.isc_at_stc(measured), c.voc_at_stc(measured)
        moved = current * brightening * (isc + alpha * after) / (isc + alpha * before)
        f_before, f_after = c.voc_ratio(measured.irradiance), c.voc_ratio(target.irradiance)
        shift = beta * (f_after * after - f_before * before) + voc * (1 / f_after - 1 / f_before)
        drop = (c.rs + c.kappa * before) * (moved - current) + c.kappa * moved * warming
        return voltage - drop + shift, moved
    lit = current + measured.i_sc * (brightening - 1)
    moved = lit + alpha * warming * target.irradiance / STC_IRRADIANCE
    if target.procedure == 1:
        return voltage - c.rs * (moved - current) - c.kappa * moved * warming + beta * warming, moved
    inner = voltage - c.rs * (lit - current)
    return inner + warming * (inner - c.cells * c.epsilon) / (measured.temperature + ZERO_CELSIUS), moved
