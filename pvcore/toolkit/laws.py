"""A circuit under a law: what ``simulate``, ``datasheet`` and ``calibrate`` share.

Every value may be a number or an array, so that one call serves many modules or many conditions.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from pvcore.plugin import registry
from pvcore.plugin.law import REFERENCE_UNITS, Law, Unknown
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.physics import thermal_voltage
from pvcore.types.diagnostic import Diagnostic

__all__ = ["COLD", "LawModel", "Unknown", "cold_voc_warning"]

_STEP = 1e-3  # kelvin, either side of the reference
COLD = -10.0  # °C: a temperature at which strings are commonly sized
_TOLERABLE = 0.01  # of the cold Voc


@frozen(eq=False)
class LawModel:
    """The law of this ``name`` with its ``parameters``: the keyword arguments of its ``circuit``."""

    name: str
    parameters: Mapping[str, Any]
    irradiance: Any = 1000.0
    temperature: Any = 25.0

    @classmethod
    def through(
        cls,
        name: str,
        circuit: Circuits,
        *,
        cells: Any,
        alpha_sc: Any,
        beta_voc: Any,
        band_gap: Any,
        irradiance: Any = 1000.0,
        temperature: Any = 25.0,
        unknowns: Mapping[str, Any] | None = None,
    ) -> Self:
        """The model that has this ``circuit`` at these conditions. The circuit's first diode is the law's.

        ``unknowns`` are in the terms of their bounds. One that is left out takes its start.
        """
        law: Law = registry.load("law", name)
        saturation, slope = circuit.diodes[0]
        values = {
            "alpha_sc": alpha_sc,
            "beta_voc": beta_voc,
            "a_ref": slope,
            "gamma_ref": slope / thermal_voltage(cells, temperature),
            "I_L_ref": circuit.photocurrent,
            "I_o_ref": saturation,
            "R_sh_ref": circuit.resistance_shunt,
            "R_s": circuit.resistance_series,
            "cells_in_series": cells,
            "EgRef": band_gap,
            "irrad_ref": irradiance,
            "temp_ref": temperature,
        }
        if {"I_sc_ref", "V_oc_ref"} & set(law.arguments):
            points = circuit.key_points()
            values |= {"I_sc_ref": points["i_sc"], "V_oc_ref": points["v_oc"]}
        for unknown in law.unknowns:
            value = (unknowns or {}).get(unknown.name, unknown.start)
            values[unknown.name] = value * values[unknown.relative_to] if unknown.relative_to else value
        values |= law.constants
        return cls(name, {key: values[key] for key in law.arguments}, irradiance, temperature)

    @property
    def law(self) -> Law:
        return registry.load("law", self.name)

    @property
    def units(self) -> dict[str, str]:
        known = REFERENCE_UNITS | {unknown.name: unknown.unit for unknown in self.law.unknowns}
        return {name: known.get(name, "") for name in self.parameters}

    def numbers(self) -> dict[str, Any]:
        """The parameters of a single device as plain numbers, for pvlib or for JSON."""
        return {
            name: int(value) if name == "cells_in_series" else float(value)
            for name, value in self.parameters.items()
        }

    def at(self, irradiance: Any, temperature: Any) -> Circuits:
        """The circuit at these irradiances (W/m²) and cell temperatures (°C)."""
        conditions = np.asarray(irradiance, dtype=float), np.asarray(temperature, dtype=float)
        law = self.law
        try:
            with np.errstate(all="ignore"):
                light, saturation, series, shunt, slope = law.circuit(*conditions, **self.parameters)
        except Exception as error:
            raise registry.blame("law", self.name, error) from error
        return Circuits(np.maximum(light, 0.0), [(saturation, slope)], series, shunt)

    def coefficients(self, points: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """``alpha_sc`` (A/K), ``beta_voc`` (V/K) and ``gamma_pmp`` (%/K) as the model has them at its reference.

        ``points`` are its key points there, if the caller has them.
        """
        cool, circuit, warm = (self.at(self.irradiance, self.temperature + by) for by in (-_STEP, 0.0, _STEP))
        points, series = points or circuit.key_points(), circuit.resistance_series

        def drift(voltage: Any, current: Any, *, of_voltage: bool = False) -> Any:
            before, after = (
                each.at_junction(voltage + current * each.resistance_series)[0] for each in (cool, warm)
            )
            conductance = circuit.at_junction(voltage + current * series)[1]
            return (after - before) / (2 * _STEP * (conductance if of_voltage else 1 + series * conductance))

        with np.errstate(all="ignore"):
            return {
                "alpha_sc": drift(0.0, points["i_sc"]),
                "beta_voc": drift(points["v_oc"], 0.0, of_voltage=True),
                # At the maximum, power does not change with voltage, so only the current's drift counts.
                "gamma_pmp": 100 * drift(points["v_mp"], points["i_mp"]) / points["i_mp"],
            }

    def meeting(self, beta_voc: Any, gamma_pmp: Any, points: Mapping[str, Any] | None = None) -> Self:
        """With its temperature unknown set to meet ``gamma_pmp``, or ``beta_voc`` where that is NaN, if it can."""
        unknown = self.law.unknown("temperature")
        if unknown is None:
            return self
        points = points or self.at(self.irradiance, self.temperature).key_points()
        scale = self.parameters[unknown.relative_to] if unknown.relative_to else 1.0
        by_voc = np.isnan(gamma_pmp)

        def model(value: Any) -> Any:
            return evolve(self, parameters={**self.parameters, unknown.name: value * scale})

        def miss(value: Any) -> Any:
            has = model(value).coefficients(points)
            return np.where(by_voc, has["beta_voc"] / beta_voc, has["gamma_pmp"] / gamma_pmp) - 1

        # The coefficients are almost linear in the unknown, so the secant method needs few steps.
        far = unknown.high if unknown.start < unknown.high else unknown.low
        old: Any = unknown.start
        new: Any = old + (far - old) / 30
        with np.errstate(all="ignore"):
            at_old = miss(old)
            for _ in range(12):
                at_new = miss(new)
                moving = (np.abs(at_new) > 1e-8) & (new != old) & (at_new != at_old)
                if not moving.any():
                    break
                root = np.clip(new - at_new * (new - old) / (at_new - at_old), unknown.low, unknown.high)
                old, at_old, new = new, at_new, np.where(moving, root, new)
        return model(np.where(by_voc & (self.law.voc_target is not None), unknown.start, new))


def cold_voc_warning(
    cold_voc: float, v_oc: float, temperature: float, beta_voc: float, cure: str
) -> list[Diagnostic]:
    """A warning, if a model's Voc at ``COLD`` is 1 % from what ``beta_voc`` (V/K) makes of the reference's."""
    stated = v_oc + beta_voc * (COLD - temperature)
    if not (miss := abs(cold_voc / stated - 1)) >= _TOLERABLE:
        return []
    text = (
        f"At {COLD:g} °C the model's Voc is {cold_voc:.4g} V, {100 * miss:.1f} % "
        f"{'below' if cold_voc < stated else 'above'} the {stated:.4g} V that beta_voc gives. {cure}"
    )
    return [Diagnostic.warning("cold-voc", text)]
