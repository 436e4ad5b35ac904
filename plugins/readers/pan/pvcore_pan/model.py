"""A PAN file's own model, and what it states of weak light."""

import math
import re
from collections.abc import Mapping

import numpy as np
from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.reading import parse_number
from pvcore.toolkit.sheets import TYPICAL
from pvcore.toolkit.technology import junctions, material_gap

_LAW = "pvsyst"
_CIRCUIT = ("RShunt", "RSerie", "Gamma")
_DARK_SHUNT, _SHUNT_EXPONENT = 4.0, 5.5  # PVsyst's defaults, of which the first is a multiple of RShunt
_BUILT_IN = 0.9  # volts for each junction, in the recombination term
_WEAK = np.array([0.2, 0.4, 0.6, 0.8])
_OPERATING_POINT = re.compile(
    r"^\s*Point_\d+\s*=\s*(?:True|False),([\d.]+),([-\d.]+),([-\d.]+),", re.I | re.M
)


def with_model(
    sheet: pvcore.Datasheet, entries: Mapping[str, str], text: str, *, applies: bool
) -> pvcore.Datasheet:
    """The sheet with the file's model and weak-light data. ``applies`` is False if options changed its conditions."""
    numbers = {
        key: parse_number(value.replace(",", ".")) for key, value in entries.items() if len(value) < 40
    }
    known = {key: number for key, number in numbers.items() if number is not None}
    weak_light = _weak_light(sheet, known, text)
    if all(info.name != _LAW for info in pvcore.plugins("law")):
        note = Diagnostic.note("file-model-unused", f"Install the law {_LAW} to use the file's own model.")
        return evolve(sheet, weak_light=weak_light, notes=(*sheet.notes, note))
    sheet = evolve(sheet, weak_light=weak_light, law=_LAW if weak_light else None)
    if not (entries.get("rshunt") or entries.get("rserie")):
        return sheet
    lacking = [key for key in _CIRCUIT if key.lower() not in known]
    unread = [
        key for key in ("rp_0", "rp_exp", "mugamma", "d2mutau") if entries.get(key) and key not in known
    ]
    model = None if lacking or unread or not applies else _model(sheet, known)
    if model is None:
        reason = "its values make no circuit"
        if lacking or unread:
            reason = f"it has no number for {' or '.join(lacking + unread)}"
        elif not applies:
            reason = "the options change the cells or the conditions"
        note = Diagnostic.note("file-model-unused", f"The file's own model is not used, since {reason}.")
        return evolve(sheet, notes=(*sheet.notes, note))
    if not known.get("d2mutau"):
        return evolve(sheet, law=_LAW, law_parameters=model.numbers())
    lights = sheet.irradiance * np.append(_WEAK, 1.0)
    efficiencies = _power(model, lights, sheet, known["d2mutau"]) / lights
    note = Diagnostic.note(
        "file-model-unused",
        "The file's model has a recombination term (D2MuTau), which the law pvsyst lacks. So this model meets the "
        "key points, and follows the file's efficiency in weak light.",
    )
    own = dict(zip(lights[:-1], np.clip(efficiencies[:-1] / efficiencies[-1], 0.3, 1.3)))
    return evolve(sheet, law=_LAW, weak_light=weak_light or own, notes=(*sheet.notes, note))


def _weak_light(sheet: pvcore.Datasheet, known: Mapping[str, float], text: str) -> dict[float, float]:
    """Both kinds of entry give the change of efficiency in per cent. PVsyst writes zeros where it has none."""
    changes = {}
    for match in _OPERATING_POINT.finditer(text):
        light, heat, change = map(parse_number, match.groups())
        if light and change is not None and heat == sheet.temperature:
            changes[light] = change
    changes |= {
        float(key[8:]): value for key, value in known.items() if re.fullmatch(r"releffic[1-9]\d*", key)
    }
    return {
        light: 1 + change / 100 for light, change in changes.items() if change and light != sheet.irradiance
    }


def _kept(sheet: pvcore.Datasheet, d2mutau: float, junction: Floats) -> Floats:
    """The share of the photocurrent that recombination leaves."""
    built_in = _BUILT_IN * sheet.cells * junctions(sheet.technology, sheet.v_oc / sheet.cells)
    return 1 - d2mutau / np.maximum(built_in - junction, 1e-9)


def _model(sheet: pvcore.Datasheet, known: Mapping[str, float]) -> LawModel | None:
    """The file stores neither current of the circuit: they follow from Isc and Voc."""
    parameters = {
        "alpha_sc": TYPICAL["alpha_sc"] / 100 * sheet.i_sc if sheet.alpha_sc is None else sheet.alpha_sc,
        "gamma_ref": known["gamma"],
        "mu_gamma": known.get("mugamma", 0.0),
        "I_L_ref": sheet.i_sc,
        "I_o_ref": 0.0,
        "R_sh_ref": known["rshunt"],
        "R_sh_0": known.get("rp_0") or _DARK_SHUNT * known["rshunt"],
        "R_s": known["rserie"],
        "cells_in_series": sheet.cells,
        "R_sh_exp": known.get("rp_exp") or _SHUNT_EXPONENT,
        "EgRef": material_gap(sheet.technology, sheet.v_oc / sheet.cells),
        "irrad_ref": sheet.irradiance,
        "temp_ref": sheet.temperature,
    }
    if (
        min(parameters[key] for key in ("gamma_ref", "R_sh_ref", "R_sh_0", "R_sh_exp")) <= 0
        or known["rserie"] < 0
    ):
        return None
    model = LawModel(_LAW, parameters, sheet.irradiance, sheet.temperature)
    circuit = model.at(sheet.irradiance, sheet.temperature)
    junction = np.array([sheet.i_sc * known["rserie"], sheet.v_oc])
    kept, rest = _kept(sheet, known.get("d2mutau", 0.0), junction), junction / circuit.resistance_shunt
    with np.errstate(all="ignore"):
        growth, rest = np.expm1(junction / circuit.diodes[0][1]), rest + np.array([sheet.i_sc, 0.0])
        saturation = (rest[0] * kept[1] - rest[1] * kept[0]) / (growth[1] * kept[0] - growth[0] * kept[1])
    if not 0 < saturation < sheet.i_sc:
        return None
    currents = {"I_L_ref": (rest[0] + saturation * growth[0]) / kept[0], "I_o_ref": saturation}
    model = evolve(model, parameters=parameters | currents)
    if "mugamma" in known or (sheet.gamma_pmp is None and sheet.beta_voc is None):
        return model
    return model.meeting(sheet.beta_voc or math.nan, sheet.gamma_pmp or math.nan)


def _power(model: LawModel, lights: Floats, sheet: pvcore.Datasheet, d2mutau: float) -> Floats:
    """The maximum power with the recombination term, on a grid of junction voltages."""
    circuits, junction = model.at(lights, sheet.temperature), np.linspace(0, sheet.v_oc, 2000)[:, None]
    current = circuits.at_junction(junction)[0] - circuits.photocurrent * (
        1 - _kept(sheet, d2mutau, junction)
    )
    return (np.maximum(current, 0) * (junction - current * circuits.resistance_series)).max(axis=0)
