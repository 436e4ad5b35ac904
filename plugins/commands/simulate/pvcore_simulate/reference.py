"""A saved result as the starting point of a translation: its circuit, conditions and coefficients."""

import json
import math
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.cli import choose
from pvcore.toolkit.desoto import Diode, Response, response
from pvcore.toolkit.sheets import TYPICAL, build_datasheet, is_share

_COEFFICIENTS = {"alpha": "alpha_sc", "beta": "beta_voc", "gamma": "gamma_pmp"}


@frozen(kw_only=True)
class Reference:
    """``alpha_sc`` (A/K) and ``beta_voc`` (V/K) hold at this ``irradiance``."""

    name: str
    model: str
    parameters: Mapping[str, float]
    suffixes: tuple[str, ...]  # of each diode's parameters
    thermal_voltage: float
    key_points: Mapping[str, float]
    irradiance: float
    temperature: float
    noct: float | None
    alpha_sc: float = math.nan
    beta_voc: float = math.nan
    band_gap: float = math.nan

    def diodes(self) -> list[Diode]:
        """De Soto's law is for one diode. Here the one that carries most current at Voc follows it, and each
        other in inverse proportion to its ideality, as the currents of diffusion and recombination do."""
        diodes = [
            Diode(
                self.parameters[f"saturation_current{each}"],
                self.parameters[f"ideality{each}"] * self.thermal_voltage,
            )
            for each in self.suffixes
        ]
        main = max(diodes, key=self.open_circuit_flow)
        return [diode._replace(weight=main.nNsVth / diode.nNsVth) for diode in diodes]

    def open_circuit_flow(self, diode: Diode) -> float:
        return diode.saturation_current * math.expm1(min(self.key_points["v_oc"] / diode.nNsVth, 700))

    def response(self) -> Response:
        points = [self.key_points[name] for name in ("i_sc", "v_oc", "i_mp", "v_mp")]
        series, shunt = self.parameters["resistance_series"], self.parameters["resistance_shunt"]
        diodes = [diode for diode in self.diodes() if diode.saturation_current > 0]
        return response(diodes, series, shunt, points, self.alpha_sc, self.temperature)


class Remarks:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.assumed: list[str] = []

    def assume(self, name: str, value: str, flag: str) -> None:
        self.assumed.append(name)
        self.notes.append(f"Assumed {name} = {value}. Give {flag} if it is known.")


def entry_of(source: Any, wanted: str | None) -> Mapping[str, Any]:
    """One entry of ``fits``, from a result file or from a result in memory."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "to_dict") or not hasattr(source, "parameters"):
            raise pvcore.UsageError(
                f"Cannot simulate a {type(source).__name__}. Give a path, or a result of fit or datasheet."
            )
        return source.to_dict()
    file = os.fspath(source)
    if file == "-" and not sys.stdin.isatty():
        with tempfile.TemporaryDirectory() as folder:  # results are read by path
            piped = Path(folder, "standard input")
            piped.write_bytes(sys.stdin.buffer.read())
            try:
                return entry_of(piped, wanted)
            except pvcore.PvcoreError as error:
                raise type(error)(str(error).replace(str(piped), piped.name)) from error
    if not os.path.exists(file):
        raise pvcore.InputError(
            f"{file}: no such file. Save a model first, with pvcore fit or pvcore datasheet and -o FILE.json."
        )
    fits = pvcore.read_results(file)
    if len(fits) != 1 and wanted is None:
        raise pvcore.UsageError(f"{file} holds {len(fits)} fits. Choose one with --fit, by name or number.")
    fit = fits[0] if wanted is None else choose(file, fits, str(wanted), "--fit", "fits")
    stored = json.loads(Path(file).read_bytes())["fits"][[each is fit for each in fits].index(True)]
    return {**stored, "parameters": fit.parameters}  # in which null is infinity again


def reference_of(entry: Mapping[str, Any], options: Mapping[str, Any], remarks: Remarks) -> Reference:
    name = entry["name"]
    if entry["status"] == "failed":
        raise pvcore.InputError(
            f"{name} failed, so it has no model to simulate: {' '.join(entry['messages'])}"
        )
    if not entry.get("diodes"):
        raise pvcore.InputError(
            f"{name} has the model {entry['model']}, for which no law is known. Fit it with sdm, ddm or tdm."
        )
    try:
        reference = _stored(entry, options, remarks)
    except pvcore.PvcoreError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise pvcore.InputError(f"The result of {name} is damaged ({error!r}). Make it again.") from error
    if entry["status"] == "warning":
        remarks.warnings += entry["messages"][: entry.get("warnings", 0)]
    return _with_coefficients(reference, entry, options, remarks)


def _stored(entry: Mapping[str, Any], options: Mapping[str, Any], remarks: Remarks) -> Reference:
    name, parameters, conditions = entry["name"], entry["parameters"], entry["conditions"]
    thermal_voltage = float(entry["thermal_voltage"])
    key_points = pvcore.Circuit(entry["model"], parameters, thermal_voltage).key_points()
    if not key_points["p_mp"] > 0:
        raise pvcore.InputError(
            f"{name} gives no power, so it cannot be scaled to any light. Fit a lit curve."
        )
    irradiance = options.get("reference_irradiance", conditions["irradiance"])
    if irradiance is None:
        irradiance = 1000.0
        remarks.assume("reference_irradiance", "1000 W/m² for the fitted curve", "--reference-irradiance")
    if not 0 < irradiance < math.inf:
        raise pvcore.InputError(
            f"{name} cannot have been measured at {irradiance:g} W/m². Give --reference-irradiance, above zero."
        )
    if "temperature" in entry.get("assumed", ()):
        remarks.assumed.append("reference_temperature")
        remarks.notes.append(
            "The fit assumed a cell temperature of 25 °C. If it was not, fit again with --temperature."
        )
    count = entry["diodes"]
    reference = Reference(
        name=name,
        model=entry["model"],
        parameters=parameters,
        suffixes=("",) if count == 1 else tuple(f"_{number + 1}" for number in range(count)),
        thermal_voltage=thermal_voltage,
        key_points=key_points,
        irradiance=float(irradiance),
        temperature=float(conditions["temperature"]),
        noct=conditions.get("noct"),
    )
    if "calcparams_desoto" not in entry:
        return reference
    desoto, beta = entry["calcparams_desoto"], float(entry["coefficients"]["asked"]["beta_voc"])
    return evolve(
        reference, alpha_sc=float(desoto["alpha_sc"]), beta_voc=beta, band_gap=float(desoto["EgRef"])
    )


def _with_coefficients(
    reference: Reference, entry: Mapping[str, Any], options: Mapping[str, Any], remarks: Remarks
) -> Reference:
    """Flags win over a datasheet's coefficients, and typical values fill in for a curve fit's."""
    given = {name: options[flag] for flag, name in _COEFFICIENTS.items() if flag in options}
    from_sheet = not math.isnan(reference.band_gap)
    lacking = [name for name in TYPICAL if name not in given and (not from_sheet or name in entry["assumed"])]
    gap_is_known = "band_gap" in options or "gamma_pmp" in given
    if from_sheet and "beta_voc" not in given:
        gap_is_known |= entry["coefficients"]["asked"].get("gamma_pmp") is not None
    for name in lacking:
        if name == "alpha_sc" or options.get("law") == "naeijian" or not gap_is_known:
            remarks.assume(
                name, f"{TYPICAL[name]:g} %/K, as is typical of silicon", f"--{name.partition('_')[0]}"
            )
    typical = {} if from_sheet else {name: f"{TYPICAL[name]}%/K" for name in lacking}
    changes = _at_reference(reference, given | typical, remarks)
    reference = evolve(
        reference,
        alpha_sc=changes.get("alpha_sc", reference.alpha_sc),
        beta_voc=changes.get("beta_voc", reference.beta_voc),
    )
    if "band_gap" in options:
        gap = options["band_gap"]
    elif "gamma_pmp" in changes:
        gap = reference.response().p_mp.gap_for(changes["gamma_pmp"])
    elif "beta_voc" in changes:
        gap = reference.response().v_oc.gap_for(reference.beta_voc)
    else:
        gap = reference.band_gap
    return evolve(reference, band_gap=float(gap))


def _at_reference(reference: Reference, given: Mapping[str, Any], remarks: Remarks) -> dict[str, float]:
    """Coefficients as a datasheet states them, at 1000 W/m² and 25 °C, in A/K, V/K and W/K at the reference."""
    points, suns = reference.key_points, reference.irradiance / 1000
    wholes = {"alpha_sc": points["i_sc"], "beta_voc": points["v_oc"], "gamma_pmp": points["p_mp"]}
    scales = {"alpha_sc": suns, "beta_voc": 1.0, "gamma_pmp": suns}
    currents = {name: points[name] / suns for name in ("i_sc", "i_mp")}
    sheet = build_datasheet(reference.name, {**points, **currents, "p_mp": None, "cells": 1, **given})
    if sheet.refusal:
        raise pvcore.InputError(f"{reference.name}: {sheet.refusal}")
    remarks.notes += sheet.notes
    remarks.warnings += [doubt for doubt in sheet.doubts() if doubt.startswith(tuple(given))]
    changes = {}
    for name, written in given.items():
        whole = wholes[name]
        change = getattr(sheet, name) * (whole / 100 if name == "gamma_pmp" else scales[name])
        if is_share(
            name, written, whole / scales[name]
        ):  # of the value at 25 °C, not of that at the reference
            change /= 1 + change / whole * (reference.temperature - 25)
        changes[name] = change
    return changes
