"""A measured curve with what a correction needs to know of it, and the key points of its corrected form."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import frozen

import pvcore
from pvcore.toolkit.measured import key_points
from pvcore.toolkit.physics import Floats
from pvcore_translate.procedures import Coefficients, Measurement, Target, corrected

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
_PAST_THE_MAXIMUM = 0.97  # of Pmp: the power must have fallen so far at both ends of a curve
_WORST_DIODE_FIT = 0.015  # of Isc


@frozen(eq=False)
class Sweep:
    """``curve`` rises in voltage and has the generator's sign. ``fit`` is its one-diode model."""

    curve: pvcore.Curve
    fit: pvcore.FitResult
    measured: Measurement

    @classmethod
    def of(cls, source: pvcore.Curve, fit: pvcore.FitResult) -> "Sweep":
        """Where the points miss an end of the curve, the model's stands in."""
        assert fit.curve is not None
        ends = [
            fit.measured[name] if fit.measured[name] > 0 else fit.key_points[name] for name in KEY_POINTS[:2]
        ]
        return cls(fit.curve, fit, Measurement(source.irradiance, source.temperature, *ends))

    @property
    def is_diode_shaped(self) -> bool:
        return self.fit.metrics["rmse"] < _WORST_DIODE_FIT * self.measured.i_sc

    def reaches(self, end: str) -> bool:
        return self.fit.measured[end] > 0

    def moved(self, coefficients: Coefficients, target: Target) -> pvcore.Curve:
        points = corrected(self.curve.voltage, self.curve.current, self.measured, coefficients, target)
        return pvcore.Curve(*points, oriented=True)

    def corrected_power(self, coefficients: Coefficients, target: Target) -> float:
        moved = self.moved(coefficients, target)
        return key_points(moved)[0]["p_mp"] if _spans_its_maximum(moved) else math.nan

    def corrected_key_points(
        self, coefficients: Coefficients, target: Target
    ) -> tuple[dict[str, float], tuple[str, ...]]:
        """NaN where the corrected curve cannot tell, and the names of those that lie beyond its ends."""
        moved = self.moved(coefficients, target)
        found, beyond = key_points(moved)
        points = {name: found[name] for name in KEY_POINTS}
        if not _spans_its_maximum(moved):
            points |= dict.fromkeys(KEY_POINTS[1:], math.nan)
            beyond = tuple(name for name in beyond if name == "i_sc")
        missed = [name for name in KEY_POINTS[:2] if name in beyond or math.isnan(points[name])]
        if missed and self.is_diode_shaped:
            ends = self._ends_along_the_model(coefficients, target)
            missed = [
                name for name in missed if self.reaches(name) and (name == "i_sc" or points["p_mp"] > 0)
            ]
            points |= {name: ends[name] for name in missed}
        return points, tuple(name for name in KEY_POINTS if name in (*missed, *beyond) and points[name] > 0)

    def _ends_along_the_model(self, coefficients: Coefficients, target: Target) -> dict[str, float]:
        """Isc and Voc after the correction, from the measured curve continued beyond its ends by its model.

        A straight line would not do: from 600 W/m², procedure 1 leaves two fifths of the current to cover.
        """
        circuit, measured = self.fit.to_pvlib(), self.measured
        slope, v_oc = circuit["nNsVth"], self.fit.key_points["v_oc"]
        voltage, current = _diode_points(circuit, v_oc + slope * np.linspace(-3, 6, 361))
        voltage, current = corrected(voltage + measured.v_oc - v_oc, current, measured, coefficients, target)
        start, i_sc = corrected(0.0, measured.i_sc, measured, coefficients, target)
        return {
            "i_sc": float(i_sc + start / circuit["resistance_shunt"]),
            "v_oc": float(np.interp(0.0, -current, voltage, math.nan, math.nan)),
        }


def _diode_points(circuit: Mapping[str, float], junction: Floats) -> tuple[Floats, Floats]:
    current = circuit["photocurrent"] - junction / circuit["resistance_shunt"]
    current -= circuit["saturation_current"] * np.expm1(junction / circuit["nNsVth"])
    return junction - current * circuit["resistance_series"], current


def _spans_its_maximum(curve: pvcore.Curve) -> bool:
    power = np.maximum(curve.voltage, 0) * curve.current
    return bool(power.max() > 0 and max(power[0], power[-1]) < _PAST_THE_MAXIMUM * power.max())
