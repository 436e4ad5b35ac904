"""Exact models under any law.

The three points leave a family of circuits, along which the diode's slope n·Ns·Vt varies. The law's temperature
unknown meets one coefficient. The slope then serves the weak-light data, or else the other coefficient.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.technology import material_gap
from pvcore_datasheet.solver import LEAST_SLOPE, Family, crossing

# How far the slope may leave De Soto's, as a factor. It also sets the efficiency in weak light.
_FOR_A_COEFFICIENT, _FOR_WEAK_LIGHT = 1.3, 2.0
_NEAR = 0.11  # a miss of the Voc coefficient that leaves the cold Voc within about 1 %
_TOLERANCE = 1e-9


def relative_efficiency(model: LawModel, irradiance: Any) -> Floats:
    """The efficiency at these irradiances, as a share of that at the reference."""
    dim, full = (
        model.at(light, model.temperature).key_points()["p_mp"] for light in (irradiance, model.irradiance)
    )
    return dim / full * model.irradiance / irradiance


class _Sheets:
    def __init__(
        self, law: str, sheets: Sequence[pvcore.Datasheet], asked: Mapping[str, Floats], by_voc: Any
    ) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(sheet, name) for sheet in sheets], dtype=float)

        self.law, self.asked, self.by_voc = law, asked, by_voc
        self.points = {name: column(name) for name in ("i_sc", "v_oc", "i_mp", "v_mp")}
        self.family = Family(
            self.points["i_mp"] / self.points["i_sc"], self.points["v_mp"] / self.points["v_oc"]
        )
        self.known = {name: column(name) for name in ("cells", "irradiance", "temperature")}
        self.known |= {name: asked[name] for name in ("alpha_sc", "beta_voc")}
        volts, technologies = (
            self.points["v_oc"] / self.known["cells"],
            [sheet.technology for sheet in sheets],
        )
        self.known["band_gap"] = gaps = np.empty_like(volts)
        for technology in set(technologies):
            chosen = np.array([each == technology for each in technologies])
            gaps[chosen] = material_gap(technology, volts[chosen])

    def untuned(self, slope: Floats, **unknowns: Floats) -> LawModel:
        i_sc, v_oc = self.points["i_sc"], self.points["v_oc"]
        series = self.family.series(slope)
        diode, leak, _ = self.family.through_points(slope, series)
        saturation, ohms = diode * np.exp(-1 / slope), v_oc / i_sc
        circuit = Circuits(
            (diode - saturation + leak) * i_sc,
            [(saturation * i_sc, slope * v_oc)],
            series * ohms,
            ohms / leak,
        )
        return LawModel.through(self.law, circuit, **self.known, unknowns=unknowns)

    def model(self, slope: Floats, **unknowns: Floats) -> LawModel:
        gamma = np.where(self.by_voc, np.nan, self.asked["gamma_pmp"])
        return self.untuned(slope, **unknowns).meeting(self.asked["beta_voc"], gamma, self.points)


def solve_under(
    name: str, sheets: Sequence[pvcore.Datasheet], asked: Mapping[str, Floats], by_voc: Any, nNsVth: Floats
) -> LawModel:
    """A model whose values are arrays, with an entry for each sheet. ``nNsVth`` is that of De Soto's model."""
    law: pvcore.Law = pvcore.load("law", name)
    many, unknown = _Sheets(name, sheets, asked, by_voc), law.unknown("temperature")
    usual = slope = nNsVth / many.points["v_oc"]
    with np.errstate(all="ignore"):
        most = np.maximum(many.family.most_slope(), usual)
        if unknown is not None and law.voc_target is not None:
            target, own = law.voc_target, unknown.name

            def too_steep(slope: Floats) -> Floats:
                model = many.model(slope)
                wanted = target(asked["beta_voc"], model.parameters[own])
                return (model.coefficients(many.points)["beta_voc"] - wanted) / asked["beta_voc"]

            return many.model(crossing(too_steep, np.maximum(usual / 4, LEAST_SLOPE), most, _TOLERANCE))
        if unknown is not None and not np.isnan(asked["gamma_pmp"]).all():

            def other_miss(slope: Floats) -> Floats:
                has = many.model(slope).coefficients(many.points)
                misses = [has[key] / asked[key] - 1 for key in ("gamma_pmp", "beta_voc")]
                return np.where(by_voc, *misses)

            both = _root(other_miss, usual / _FOR_A_COEFFICIENT, np.minimum(usual * _FOR_A_COEFFICIENT, most))
            miss, usual_miss = np.abs(other_miss(both)), np.abs(other_miss(usual))
            slope = np.where((miss < 1e-6) | ((miss < _NEAR) & (usual_miss > _NEAR)), both, usual)
        if not any(sheet.weak_light for sheet in sheets):
            return many.model(slope)
        return _for_weak_light(
            many, sheets, slope, usual / _FOR_WEAK_LIGHT, np.minimum(usual * _FOR_WEAK_LIGHT, most)
        )


def _for_weak_light(
    many: _Sheets, sheets: Sequence[pvcore.Datasheet], slope: Floats, low: Floats, high: Floats
) -> LawModel:
    """The slope does what it can, and the law's unknown for the irradiance, if it has one, the rest."""
    count = max(len(sheet.weak_light) for sheet in sheets)
    padded = [
        [*sheet.weak_light, *[(sheet.irradiance, 1.0)] * (count - len(sheet.weak_light))] for sheet in sheets
    ]
    lights, shares = np.array(padded).T
    has_data = np.array([bool(sheet.weak_light) for sheet in sheets])
    # Efficiency changes with the slope about as log(G) does, so this sum vanishes near the least-squares fit.
    weights = np.log(lights / many.known["irradiance"])

    def miss(slope: Floats, **unknowns: Floats) -> Floats:
        return (weights * (relative_efficiency(many.untuned(slope, **unknowns), lights) - shares)).sum(axis=0)

    slope = np.where(has_data, _root(miss, np.maximum(low, LEAST_SLOPE), high), slope)
    unknown = pvcore.load("law", many.law).unknown("irradiance")
    if unknown is None:
        return many.model(slope)
    ends = (np.full_like(slope, end) for end in (unknown.low, unknown.high))
    value = _root(lambda value: miss(slope, **{unknown.name: value}), *ends)
    is_needed = has_data & (np.abs(miss(slope)) > 1e-6)
    return many.model(slope, **{unknown.name: np.where(is_needed, value, unknown.start)})


def _root(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a rising or falling function passes zero; the nearer end if it does not."""
    sign = np.where(function(high) < function(low), -1.0, 1.0)
    return crossing(lambda value: sign * function(value), low, high, _TOLERANCE)


def own_model(sheet: pvcore.Datasheet, asked: Mapping[str, Any], by_voc: bool, retune: bool) -> LawModel:
    """The model that the sheet's file holds. With ``retune``, its temperature unknown meets a coefficient."""
    parameters = {key: np.array([value], dtype=float) for key, value in (sheet.law_parameters or {}).items()}
    model = LawModel(str(sheet.law), parameters, np.array([sheet.irradiance]), np.array([sheet.temperature]))
    if "alpha_sc" in parameters:
        model = evolve(model, parameters=parameters | {"alpha_sc": np.array([asked["alpha_sc"]])})
    return model.meeting(asked["beta_voc"], np.nan if by_voc else asked["gamma_pmp"]) if retune else model
