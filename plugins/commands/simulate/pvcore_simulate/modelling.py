"""From a saved result and the user's coefficients to a model under the chosen law."""

import math
from collections.abc import Mapping
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import COLD, LawModel, cold_voc_warning
from pvcore.toolkit.sheets import TYPICAL, build_datasheet, is_share
from pvcore.toolkit.technology import material_gap
from pvcore_simulate.options import flag, refuse_both
from pvcore_simulate.reference import Reference, Remarks, open_circuit_flows

_COEFFICIENTS = {"alpha": "alpha_sc", "beta": "beta_voc", "gamma": "gamma_pmp"}
_PLAUSIBLE_GAP = (0.7, 1.9)
# A datasheet's warnings about its response to temperature, which a new law or coefficient outdates.
_OF_THE_OLD_RESPONSE = {"cold-voc", "coefficient-missed", "implausible-band-gap"}


@frozen(eq=False, kw_only=True)
class SeveralDiodes(LawModel):
    """A law is for one diode, and is applied to the one that carries most current at Voc.

    Where that diode's saturation current grows by a factor, another's grows by that factor to the power of the
    ratio of their idealities, as the currents of diffusion and recombination do. Under a law that derives the
    saturation current from Voc, the diodes keep their shares of the current at Voc instead.
    """

    reference: Circuits

    def at(self, irradiance: Any, temperature: Any) -> Circuits:
        circuit = super().at(irradiance, temperature)
        (saturation, slope), (own_saturation, own_slope) = circuit.diodes[0], self.reference.diodes[0]
        ratios = [each_slope / own_slope for _, each_slope in self.reference.diodes]
        if "I_o_ref" in self.parameters:
            saturations = [
                each * (saturation / own_saturation) ** (1 / ratio)
                for (each, _), ratio in zip(self.reference.diodes, ratios)
            ]
        else:
            flows = open_circuit_flows(self.reference)
            saturations = [
                flow / sum(flows) * self._alone(ratio).at(irradiance, temperature).diodes[0][0]
                for flow, ratio in zip(flows, ratios)
            ]
        return circuit._replace(diodes=[(each, slope * ratio) for each, ratio in zip(saturations, ratios)])

    def _alone(self, ratio: float) -> LawModel:
        scaled = {
            key: self.parameters[key] * ratio for key in ("a_ref", "gamma_ref") if key in self.parameters
        }
        return LawModel(self.name, {**self.parameters, **scaled}, self.irradiance, self.temperature)


def model_of(reference: Reference, options: Mapping[str, Any], remarks: Remarks) -> LawModel:
    """Flags win over a result's coefficients, and typical values fill in for those of a curve's fit."""
    name = options.get("law", reference.law)
    law: pvcore.Law = pvcore.load("law", name)
    unknown = law.unknown("temperature")
    gap_is_held = "band_gap" in options and unknown is not None and unknown.name == "EgRef"
    for key, is_used in (("gamma", unknown is not None), ("band_gap", "EgRef" in law.arguments)):
        if key in options and not is_used:
            raise pvcore.UsageError(f"The law {name} has no use for {flag(key)}. Give --alpha and --beta.")
    for key in ("beta", "gamma") if gap_is_held else ():
        refuse_both(options, "band_gap", key)
    given = {key: options[each] for each, key in _COEFFICIENTS.items() if each in options}
    typical = {} if reference.coefficients else {key: f"{TYPICAL[key]}%/K" for key in TYPICAL}
    wanted = {"gamma_pmp": math.nan, **reference.coefficients}
    wanted |= {"gamma_pmp": math.nan} if "beta_voc" in given or unknown is None else {}
    wanted |= _at_reference(reference, typical | given, remarks)
    assumed = [key for key in TYPICAL if key not in given and (typical or key in reference.assumed)]

    stored = reference.models.get(name)
    is_remade = stored is None or bool(given.keys() - {"alpha_sc"}) or "band_gap" in options
    model = _under(name, reference, wanted) if stored is None else stored
    changes = {key: wanted[key] for key in given if key != "gamma_pmp"} | {"irrad_ref": reference.irradiance}
    changes |= {"EgRef": options["band_gap"]} if "band_gap" in options else {}
    parameters = {key: changes.get(key, value) for key, value in model.parameters.items()}
    model = evolve(model, parameters=parameters, irradiance=reference.irradiance)
    outdated = _OF_THE_OLD_RESPONSE if is_remade or name != reference.law else set()
    outdated = outdated | {"thin-film-law"} if name != reference.law else outdated
    remarks.warnings[:0] = [each for each in reference.warnings if each.code not in outdated]

    uses_beta = math.isnan(wanted["gamma_pmp"]) and not gap_is_held
    gap_doubt = ""
    if is_remade and not gap_is_held:
        model = model.meeting(wanted["beta_voc"], wanted["gamma_pmp"])
        gap_doubt = _gap_doubt(model, reference)
    if not gap_is_held and (is_remade or name != reference.law):
        remarks.warnings += _misses(model, reference, wanted, uses_beta or "beta_voc" not in assumed)
    for key in assumed:
        if key == "alpha_sc" or uses_beta:
            remarks.assume(
                key, f"{TYPICAL[key]:g} %/K, as is typical of silicon", flag(key.partition("_")[0])
            )
    if gap_doubt:
        # Where the coefficient itself was assumed, that is the likeliest cause, and one message says both.
        cause = f"{remarks.notes.pop()} " if uses_beta and "beta_voc" in assumed else ""
        remarks.warnings.append(Diagnostic.warning("implausible-band-gap", cause + gap_doubt))
    if stored is None and reference.models:
        text = (
            f"The model was made under the law {reference.law}. Under {name} it keeps its circuit at the reference "
            f"conditions, and may differ elsewhere. For the best model under that law, make it with --law {name}."
        )
        remarks.notes.append(Diagnostic.note("law-changed", text))
    remarks.notes += law.notes
    return model


def _under(name: str, reference: Reference, wanted: Mapping[str, float]) -> LawModel:
    model = LawModel.through(
        name,
        reference.circuit,
        cells=reference.cells,
        alpha_sc=wanted["alpha_sc"],
        beta_voc=wanted["beta_voc"],
        band_gap=material_gap(reference.technology, reference.key_points["v_oc"] / reference.cells),
        irradiance=reference.irradiance,
        temperature=reference.temperature,
    )
    if len(reference.suffixes) == 1:
        return model
    return SeveralDiodes(
        name, model.parameters, model.irradiance, model.temperature, reference=reference.circuit
    )


def _gap_doubt(model: LawModel, reference: Reference) -> str:
    if all(unknown.name != "EgRef" for unknown in model.law.unknowns):
        return ""
    if _PLAUSIBLE_GAP[0] <= (gap := float(model.parameters["EgRef"])) <= _PLAUSIBLE_GAP[1]:
        return ""
    return (
        f"With this circuit's ideality, the temperature coefficient needs a band gap of {gap:.2f} eV, which is "
        f"unphysical. Check the coefficient, trust the model less far from {reference.temperature:g} °C, and give "
        "EgRef to any other program that takes the model. For the material's own gap, use --law pvsyst."
    )


def _misses(
    model: LawModel, reference: Reference, wanted: Mapping[str, float], of_voc: bool
) -> list[Diagnostic]:
    has = {name: float(value) for name, value in model.coefficients().items()}
    cure = "Size strings by beta_voc."
    if not math.isnan(wanted["gamma_pmp"]):
        cure = "Give --beta alone to meet it in place of gamma_pmp."
    elif model.law.voc_target is not None:
        cure = f"The law {model.name} cannot change that for a given circuit. Choose another --law to size strings."
    v_oc, misses = reference.key_points["v_oc"], []
    if of_voc and "beta_voc" not in model.parameters:
        cold_voc = float(model.at(model.irradiance, COLD).open_circuit())
        misses += cold_voc_warning(cold_voc, v_oc, reference.temperature, wanted["beta_voc"], cure)
    if abs(has["gamma_pmp"] - wanted["gamma_pmp"]) > 0.01:
        text = (
            f"Under the law {model.name}, gamma_pmp is {has['gamma_pmp']:.3g} %/K and cannot reach "
            f"{wanted['gamma_pmp']:.3g}. Check that value, or choose another --law."
        )
        misses.append(Diagnostic.warning("coefficient-missed", text))
    return misses


def _at_reference(reference: Reference, given: Mapping[str, Any], remarks: Remarks) -> dict[str, float]:
    """Coefficients as a datasheet states them, at 1000 W/m² and 25 °C, in A/K, V/K and %/K at the reference."""
    if not given:
        return {}
    points, suns = reference.key_points, reference.irradiance / 1000
    wholes = {"alpha_sc": points["i_sc"], "beta_voc": points["v_oc"], "gamma_pmp": points["p_mp"]}
    scales = {"alpha_sc": suns, "beta_voc": 1.0, "gamma_pmp": suns}
    currents = {name: points[name] / suns for name in ("i_sc", "i_mp")}
    sheet = build_datasheet(reference.name, {**points, **currents, "p_mp": None, "cells": 1, **given})
    if sheet.refusal:
        refusal = pvcore.InputError(sheet.refusal).message
        raise pvcore.InputError(refusal.with_text(f"{reference.name}: {refusal}"))
    remarks.notes += sheet.notes
    remarks.warnings += [each for each in sheet.doubts() if getattr(each, "code", "") != "half-cut-cells"]
    changes = {}
    for name, written in given.items():
        whole = wholes[name]
        change = getattr(sheet, name) * (whole / 100 if name == "gamma_pmp" else scales[name])
        # A share is of the value at 25 °C, not of that at the reference.
        if is_share(name, written, whole / scales[name]):
            change /= 1 + change / whole * (reference.temperature - 25)
        changes[name] = 100 * change / whole if name == "gamma_pmp" else change
    return changes
