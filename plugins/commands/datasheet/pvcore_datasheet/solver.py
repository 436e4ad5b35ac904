"""The one-diode model that passes through a datasheet's three points and has its maximum at the middle one.

All sheets are solved at once, in units of their own Voc and Isc. With the diode's slope a = n·Ns·Vt and Rs
given, the three points are linear in the other parameters, and dP/dV = 0 fixes Rs. That leaves a family in a.
Along it Rs and 1/Rsh fall and the Voc coefficient steepens, so the slope wanted is the largest at which none
of the three has gone too far. NumPy is enough here, and spares a run the start-up of the compiler.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.desoto import GAP_SLOPE, SILICON_GAP, Diode, Response, circuit, response
from pvcore.toolkit.laws import COLD
from pvcore.toolkit.physics import Floats

LEAST_SLOPE, _MOST_SLOPE = 1 / 300, 0.5
_LEAST_LEAK = 1e-3  # times (Isc − Imp)/Voc: keeps the shunt resistance finite
_EXACT = 1e-9


class Models(NamedTuple):
    """One entry for each sheet, in SI units; the coefficients are those achieved. ``exact`` is False if none fits."""

    exact: Floats
    photocurrent: Floats
    saturation_current: Floats
    resistance_series: Floats
    resistance_shunt: Floats
    nNsVth: Floats
    band_gap: Floats
    alpha_sc: Floats
    beta_voc: Floats
    gamma_pmp: Floats
    cold_voc: Floats


def crossing(rising: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float) -> Floats:
    """Where a function passes zero, approached from below; the nearer end if it does not.

    Chandrupatla's method. A finished entry is frozen, so that no sheet's result depends on its neighbours.
    """
    new, far = low, high
    at_new, at_far = rising(new), rising(far)
    new, at_new = np.where(at_far <= 0, far, new), np.where(at_far <= 0, at_far, at_new)
    active = (at_new < 0) & (at_far > 0)
    far, at_far = np.where(active, far, new), np.where(active, at_far, at_new)
    share = np.full_like(low, 0.5)
    for _ in range(100):
        if not active.any():
            break
        trial = np.where(active, new + share * (far - new), new)
        at_trial = rising(trial)
        crossed = active & ((at_trial > 0) != (at_new > 0))
        old, at_old = np.where(crossed, far, new), np.where(crossed, at_far, at_new)
        far, at_far = np.where(crossed, new, far), np.where(crossed, at_new, at_far)
        new, at_new = trial, np.where(active, at_trial, at_new)
        least = tolerance / np.abs(far - new)
        active &= (least < 0.5) & (at_new != 0)
        along, rise = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
        quadratic = (at_new / (at_far - at_old)) * (
            at_old / (at_far - at_new) - (old - new) / (far - new) * at_far / (at_old - at_new)
        )
        smooth = (rise**2 < along) & ((1 - rise) ** 2 < 1 - along)
        share = np.clip(np.where(smooth, quadratic, 0.5), least, 1 - least)
    return np.where(at_new <= 0, new, far)


class Family:
    """The exact models of sheets whose maximum is at ``current`` times Isc and ``voltage`` times Voc."""

    def __init__(self, current: Floats, voltage: Floats) -> None:
        self.current, self.voltage = current, voltage
        self.zero = np.zeros_like(current)

    def through_points(self, slope: Floats, series: Floats) -> tuple[Floats, Floats, Floats]:
        """The diode's current at Voc, 1/Rsh, and how much too steep the curve is at the stated maximum."""
        short, peak = 1 - series, 1 - self.voltage - self.current * series  # junction voltages below Voc
        short_fall, peak_fall = -np.expm1(-short / slope), -np.expm1(-peak / slope)
        determinant = short_fall * peak - peak_fall * short
        diode = (peak - self.current * short) / determinant
        leak = (short_fall * self.current - peak_fall) / determinant
        conductance = diode * np.exp(-peak / slope) / slope + leak
        return diode, leak, conductance * (self.voltage / self.current - series) - 1

    def series(self, slope: Floats) -> Floats:
        most = (1 - 1e-6) * (1 - self.voltage) / self.current
        # The logarithm tames the pole at the upper end.
        return crossing(
            lambda series: np.log1p(np.maximum(self.through_points(slope, series)[2], -0.999)),
            self.zero,
            most,
            1e-14,
        )

    def unphysical(self, slope: Floats, leak: Floats) -> Floats:
        """Above zero where this slope would need a negative Rs, or too little current in the shunt."""
        needs_negative_series = self.through_points(slope, self.zero)[2]
        return np.maximum(needs_negative_series, _LEAST_LEAK - leak / (1 - self.current))

    def most_slope(self) -> Floats:
        def excess(slope: Floats) -> Floats:
            return self.unphysical(slope, self.through_points(slope, self.series(slope))[1])

        return crossing(excess, self.zero + LEAST_SLOPE, self.zero + _MOST_SLOPE, 1e-12)

    def member(
        self, slope: Floats, alpha: Floats, temperature: Floats
    ) -> tuple[Floats, Floats, Floats, Response]:
        """The saturation current, Rs, 1/Rsh and the response to temperature."""
        series = self.series(slope)
        diode, leak, _ = self.through_points(slope, series)
        saturation = diode * np.exp(-1 / slope)
        key_points = 1.0, 1.0, self.current, self.voltage
        drifts = response([Diode(saturation, slope)], series, 1 / leak, key_points, alpha, temperature)
        return saturation, series, leak, drifts


def solve(
    i_sc: Floats,
    v_oc: Floats,
    i_mp: Floats,
    v_mp: Floats,
    alpha_sc: Floats,
    beta_voc: Floats,
    gamma_pmp: Floats,
    temperature: Floats,
) -> Models:
    """The band gap meets ``gamma_pmp`` (%/K), or ``beta_voc`` (V/K) where that is NaN."""
    family = Family(i_mp / i_sc, v_mp / v_oc)
    alpha, beta, power = alpha_sc / i_sc, beta_voc / v_oc, family.current * family.voltage

    def excess(slope: Floats) -> Floats:
        _, _, leak, drifts = family.member(slope, alpha, temperature)
        too_steep = drifts.v_oc.at(SILICON_GAP) / beta - 1
        return np.fmax(family.unphysical(slope, leak), too_steep)

    with np.errstate(all="ignore"):
        slope = crossing(excess, family.zero + LEAST_SLOPE, family.zero + _MOST_SLOPE, 1e-12)
        saturation, series, leak, drifts = family.member(slope, alpha, temperature)
        diode, _, steepness = family.through_points(slope, series)
        gap = np.where(
            np.isnan(gamma_pmp), drifts.v_oc.gap_for(beta), drifts.p_mp.gap_for(gamma_pmp / 100 * power)
        )
        ohms, light = v_oc / i_sc, diode - saturation + leak
        cold = circuit(
            1.0, COLD, alpha, slope, light, saturation, 1 / leak, series, gap, GAP_SLOPE, 1.0, temperature
        )
        return Models(
            (np.abs(steepness) < _EXACT) & (leak > 0) & (saturation > 0) & np.isfinite(gap),
            light * i_sc,
            saturation * i_sc,
            series * ohms,
            ohms / leak,
            slope * v_oc,
            gap,
            drifts.i_sc.at(gap) * i_sc,
            drifts.v_oc.at(gap) * v_oc,
            100 * drifts.p_mp.at(gap) / power,
            Circuits(cold[0], [(cold[1], cold[4])], series, cold[3]).open_circuit() * v_oc,
        )
