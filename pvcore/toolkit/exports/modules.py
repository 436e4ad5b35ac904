"""A result's model as a module at STC under the one law that another program knows, refitted if need be."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.exports.entries import Entry, models_in, one_line, unopposed
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats
from pvcore.types.report import Report

_log = logging.getLogger("pvcore")

# The conditions of IEC 61853-1, with STC first.
_MATRIX = [(1000, 25), (1000, 15), (1000, 50), (1000, 75), (1100, 25), (1100, 50), (1100, 75)]
_MATRIX += [(light, heat) for light in (800, 600) for heat in (15, 25, 50, 75)]
_MATRIX += [(400, 15), (400, 25), (400, 50), (200, 15), (200, 25), (100, 15), (100, 25)]
_LIGHT, _HEAT = np.array(_MATRIX, dtype=float).T
_KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
_TYPICAL_EFFICIENCY = 0.2
_MOST_VOLTS_A_CELL = 1.5  # where no count of cells was given
_NEGLIGIBLE, _NOTABLE = 1e-4, 0.02  # shares of Pmp


@frozen(kw_only=True, eq=False)
class Module:
    """``model`` holds at 1000 W/m² and 25 °C, where it has these ``key_points``. ``area`` is in m².

    ``cost`` is the largest share by which a refit moved Pmp, and ``remark`` states it in a few words.
    """

    entry: Entry
    model: LawModel
    key_points: Mapping[str, float]
    cost: float = 0.0
    remark: str = ""

    @property
    def name(self) -> str:
        """A reader would take a name such as 12 or None for a number or a gap, so those get a word in front."""
        name = one_line(self.entry["name"])
        try:
            float(name)
        except ValueError:
            if name.casefold() not in (
                "",
                "na",
                "n/a",
                "#n/a",
                "#na",
                "<na>",
                "null",
                "none",
                "true",
                "false",
            ):
                return name
        return f"Module {name}".strip()

    @property
    def has_area(self) -> bool:
        return bool(self.entry["conditions"].get("area"))

    @property
    def area(self) -> float:
        """Where it is not known, that of a module which is 20 % efficient."""
        known = self.entry["conditions"].get("area")
        return known / 1e4 if known else self.key_points["p_mp"] / (1000 * _TYPICAL_EFFICIENCY)

    @property
    def beta_voc(self) -> float:
        """In V/K. Strings are sized by it, so a datasheet's own comes before the model's."""
        stated = None if "beta_voc" in self.entry.get("assumed", ()) else _asked(self.entry).get("beta_voc")
        return float(stated or self.model.coefficients()["beta_voc"])


def modules_in(
    report: Report, what: str, law: str, band_gap: Callable[[Entry, float], float], *, single: bool = False
) -> list[Module]:
    """The report's models under ``law``, for ``what``, such as "a PAN file", which may hold only a ``single`` one.

    ``band_gap`` gives the EgRef that the other program will take for an entry with this Voc. What is assumed,
    and what a refit costs, is stated on the logger ``pvcore``.
    """
    entries = models_in(report, what, _objection)
    if single and len(entries) > 1:
        reason = (
            f"The result holds {len(entries):,} models, and {what} takes one. Choose it with --curve or --module, "
            "or make one model of many curves with pvcore calibrate."
        )
        raise pvcore.InputError(pvcore.Diagnostic.error("too-many-models", reason))
    sources = [_Source(entry, law, band_gap) for entry in entries]
    _refit_datasheets([each for each in sources if each.refits_as_datasheet()])
    for each in sources:
        if each.target is None and not each.refusal:
            each.calibrate()
    sources = unopposed([(each, each.entry["name"], each.refusal) for each in sources], what)
    modules = [each.module() for each in sources]
    _state_assumptions(sources)
    _state_cost(sources, modules, what)
    return modules


def _objection(entry: Entry) -> str:
    if f"calcparams_{entry.get('law', 'desoto')}" in entry:
        return ""
    if not entry.get("diodes"):
        return (
            f"That format describes an evenly lit module by one diode, which has no place for the model "
            f"{entry.get('model')}. Fit with --model sdm, or write FILE.cir."
        )
    points = entry["key_points"]
    if not (points.get("p_mp") or 0) > 0:
        return "It gives no power. Fit a lit curve."
    if "cells" in entry.get("assumed", ()) and points["v_oc"] > _MOST_VOLTS_A_CELL:
        return "Its number of cells in series is not known. Give --cells."
    return ""


def _stored(entry: Entry, law: str) -> LawModel | None:
    if (stored := entry.get(f"calcparams_{law}")) is None:
        return None
    values = {"irrad_ref": 1000.0, "temp_ref": 25.0}
    values |= {key: math.inf if value is None else value for key, value in stored.items()}
    own = {key: values[key] for key in pvcore.load("law", law).arguments}
    return LawModel(law, own, values["irrad_ref"], values["temp_ref"])


def _is_at_stc(model: LawModel) -> bool:
    return bool((model.irradiance, model.temperature) == (1000, 25))


def _asked(entry: Entry) -> Mapping[str, Any]:
    """A datasheet's coefficients, if it is stated at STC."""
    conditions = entry["conditions"]
    is_at_stc = (conditions.get("irradiance"), conditions.get("temperature")) == (1000, 25)
    return entry.get("coefficients", {}).get("asked", {}) if is_at_stc else {}


class _Source:
    """One entry on its way to the ``target`` model. ``matrix`` holds its own key points at every condition."""

    def __init__(self, entry: Entry, law: str, band_gap: Callable[[Entry, float], float]) -> None:
        self.entry, self.law, self.refusal = entry, law, ""
        self.own, stored = _stored(entry, entry.get("law", "desoto")), _stored(entry, law)
        self.assumed: Sequence[str] = ()
        self.matrix: Mapping[str, Floats]
        if self.own is not None:
            self.matrix = self.own.at(_LIGHT, _HEAT).key_points()
        else:
            # A curve's fit has no law yet. CEC's could not give it a usual Voc coefficient, as its gap is fixed.
            first_law = "desoto" if law == "cec" else law
            simulation = pvcore.simulate(
                entry, irradiance=_LIGHT, temperature=_HEAT, paired=True, law=first_law
            )
            self.matrix = {name: simulation.columns[name] for name in _KEY_POINTS}
            self.assumed, stored = simulation.assumed, _stored(simulation.to_dict(), law)
        self.band_gap = band_gap(entry, float(self.matrix["v_oc"][0]))
        self.target = self._if_it_serves(stored)

    def _if_it_serves(self, model: LawModel | None) -> LawModel | None:
        if model is None or not (_is_at_stc(model) and all(map(math.isfinite, model.parameters.values()))):
            return None
        return model if math.isclose(model.parameters["EgRef"], self.band_gap) else None

    def refits_as_datasheet(self) -> bool:
        """Whether a new model is needed, and is to be exact at STC rather than near the old one at all conditions.

        A calibration has data behind every condition, and PVsyst's law can keep the circuit of a curve's fit.
        """
        if self.target is not None or self.entry.get("objective") == "calibration":
            return False
        return self.law == "cec" or "asked" in self.entry.get("coefficients", {})

    def take(self, entry: Entry) -> None:
        self.target = self._if_it_serves(_stored(entry, self.law))

    def datasheet(self) -> pvcore.Datasheet:
        at_stc = {name: float(self.matrix[name][0]) for name in _KEY_POINTS}
        rates = dict(_asked(self.entry))
        if not rates:
            warm = _MATRIX.index((1000, 50))
            slopes = {name: (float(self.matrix[name][warm]) - at_stc[name]) / 25 for name in _KEY_POINTS}
            rates = {"alpha_sc": slopes["i_sc"], "beta_voc": slopes["v_oc"]}
            rates["gamma_pmp"] = 100 * slopes["p_mp"] / at_stc["p_mp"]
        elif self.entry["coefficients"].get("meet") == "voc":
            rates["gamma_pmp"] = None
        values: dict[str, Any] = {name: at_stc[name] for name in _KEY_POINTS[:4]} | rates
        try:
            return pvcore.Datasheet(**values, **self._device())
        except pvcore.InputError as error:
            return pvcore.Datasheet.refused("datasheet", error.about("datasheet"))

    def _device(self) -> dict[str, Any]:
        return {"cells": self.entry["conditions"]["cells"], "technology": self.entry.get("technology")}

    def calibrate(self) -> None:
        rows = {"irradiance": _LIGHT, "temperature": _HEAT, **self.matrix}
        held = {} if self.law == "cec" else {"band_gap": self.band_gap}
        try:
            self.target = _stored(
                pvcore.calibrate(rows, law=self.law, **self._device(), **held).to_dict(), self.law
            )
        except pvcore.InputError as error:
            self.refusal = f"It has no model under the law {self.law}: {error.message}"

    def differences(self) -> dict[str, Floats]:
        assert self.target is not None
        points = self.target.at(_LIGHT, _HEAT).key_points()
        return {name: points[name] / self.matrix[name] - 1 for name in _KEY_POINTS}

    def module(self) -> Module:
        assert self.target is not None
        differences = self.differences()
        points = {name: float(self.matrix[name][0] * (1 + differences[name][0])) for name in _KEY_POINTS}
        module = Module(entry=self.entry, model=self.target, key_points=points)
        cost = float(np.abs(differences["p_mp"]).max())
        if cost < _NEGLIGIBLE:
            return module
        return evolve(
            module,
            cost=cost,
            remark=f"refitted under the law {self.law}: Pmp moved by up to {100 * cost:.2g} %",
        )


def _refit_datasheets(sources: Sequence[_Source]) -> None:
    """All in one call, which is far quicker for a list of thousands."""
    if not sources:
        return
    law = sources[0].law
    for source, result in zip(sources, pvcore.datasheet([each.datasheet() for each in sources], law=law)):
        source.take(result.to_dict())  # if that failed, a calibration may still come near


def _state_assumptions(sources: Sequence[_Source]) -> None:
    assumed = {name for source in sources for name in source.assumed}
    if assumed & {"alpha_sc", "beta_voc"}:
        _log.warning(
            "Warning: one curve tells no temperature coefficients, so the export has those typical of silicon. To give "
            "your own, save the fit as JSON and export it with pvcore simulate --alpha and --beta."
        )
    for name, value in (("irradiance", "1000 W/m²"), ("temperature", "25 °C")):
        if f"reference_{name}" in assumed:
            _log.warning(
                f"Warning: the export takes the curve as measured at {value}. If it was not, give --{name}."
            )


def _state_cost(sources: Sequence[_Source], modules: Sequence[Module], what: str) -> None:
    source, module = max(zip(sources, modules), key=lambda pair: pair[1].cost)
    if not module.cost:
        return
    count, differences = sum(each.cost > 0 for each in modules), source.differences()
    power, worst = 100 * differences["p_mp"], int(np.abs(differences["p_mp"]).argmax())
    who = f"{module.name} is" if count == 1 else f"{count:,} models are"
    whose = "its" if count == 1 else f"most changed is {module.name}, whose"
    cure = f" A model made with --law {source.law} is written as it is." * (source.own is not None)
    _log.warning(
        f"{'Warning' if module.cost > _NOTABLE else 'Note'}: {who} refitted under the law {source.law}, which {what} "
        f"needs. From 100 to 1100 W/m² and 15 to 75 °C, {'the ' * (count > 1)}{whose} Pmp moves by "
        f"{math.sqrt(np.mean(power**2)):.2g} % (RMS): by {abs(power[0]):.2f} % at STC, and at most by "
        f"{power[worst]:+.2g} %, at {_LIGHT[worst]:g} W/m² and {_HEAT[worst]:g} °C. Voc moves by up to "
        f"{100 * np.abs(differences['v_oc']).max():.2g} %.{cure}"
    )
