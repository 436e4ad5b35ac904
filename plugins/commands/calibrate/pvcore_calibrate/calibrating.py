"""The steps of a calibration: fit each law, choose one, and assess it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats, thermal_voltage
from pvcore.toolkit.sheets import TYPICAL, build_datasheet
from pvcore_calibrate import assessment, joint_fit, messages
from pvcore_calibrate.measurements import Measurements, measurements_of, without
from pvcore_calibrate.outliers import disagreeing
from pvcore_calibrate.quantities import KEY_POINTS
from pvcore_calibrate.result import Calibration
from pvcore_calibrate.sources import Module
from pvcore_calibrate.variables import Variables

_PREFERRED = ("pvsyst", "desoto")  # where the data cannot tell the laws apart
_TIE = 0.02, 1e-4  # left-out errors that differ by this share, plus this much, are equal
_LEAST_WARMING, _LEAST_DIMMING = 5.0, 1.25
_COEFFICIENTS = {"alpha": "alpha_sc", "beta": "beta_voc", "gamma": "gamma_pmp"}


class Fit(NamedTuple):
    """``errors`` and those of ``left`` have a column for each key point, and for curves one for the current."""

    variables: Variables
    x: Floats
    errors: Floats
    left: assessment.LeftOut | None
    assumed: list[str]
    remarks: list[str]

    def figures(self) -> dict[str, Any]:
        """The RMS errors by which laws are compared: of Pmp, or of the current where no curve reaches its maximum."""
        column = -1 if np.isnan(self.errors[:, 4]).all() else 4
        left = math.nan if self.left is None else float(assessment.rms(self.left.errors[:, column]))
        return {
            "law": self.variables.law_name,
            "rms": float(assessment.rms(self.errors[:, column])),
            "left_out": left,
        }


def calibrated(module: Module, given: Mapping[str, Any]) -> Calibration:
    data = measurements_of(module, given)
    fit, fits = _chosen(data, given)
    flagged, errors_without = disagreeing(fit.variables, fit.x, data, fit.left)
    if given.get("exclude") == "auto" and flagged.any():
        data = without(data, flagged)
        fit, fits = _chosen(data, given)
        flagged, errors_without = disagreeing(fit.variables, fit.x, data, fit.left)
    model = fit.variables.model(fit.x)
    circuit = model.at(1000.0, 25.0)
    key_points = {name: float(value) for name, value in circuit.key_points().items()}
    intervals = assessment.intervals(fit.variables, fit.x, data, fit.left)
    on_bounds = _on_bounds(fit)
    warnings = [
        *data.warnings,
        *(each for each in fit.remarks if getattr(each, "severity", "") != "note"),
        *messages.of_disagreement(data, flagged, errors_without, fit.errors),
        *messages.of_the_fit(data, errors_without[~flagged], model.name, given["law"] == "auto"),
        *messages.of_the_cells(data, key_points["v_oc"]),
    ]
    notes = [
        *data.notes,
        *(each for each in fit.remarks if getattr(each, "severity", "") == "note"),
        *messages.of_other_key_points(errors_without[~flagged]),
        *messages.of_the_gap(data, fit.variables),
        *messages.of_loose_parameters(intervals, on_bounds),
        *model.law.notes,
    ]
    versions = {
        info.distribution: info.version
        for info in pvcore.plugins()
        if (info.kind, info.name) in (("command", "calibrate"), ("law", model.name)) and info.distribution
    }
    return Calibration(
        name=data.name,
        status="warning" if warnings else "ok",
        messages=(*warnings, *notes),
        warnings=len(warnings),
        law=model.name,
        calcparams=model.numbers(),
        parameters={
            "photocurrent": float(circuit.photocurrent),
            "saturation_current": float(circuit.diodes[0][0]),
            "ideality": float(circuit.diodes[0][1] / thermal_voltage(data.cells, 25.0)),
            "resistance_series": float(circuit.resistance_series),
            "resistance_shunt": float(circuit.resistance_shunt),
        },
        key_points=key_points,
        standard_errors={name: each[0] for name, each in intervals.items()},
        intervals={name: each[1:] for name, each in intervals.items()},
        on_bounds=on_bounds,
        measured=assessment.measured_coefficients(data),
        achieved={name: float(value) for name, value in model.coefficients(key_points).items()},
        errors=_statistics(fit),
        comparison=tuple(each.figures() for each in fits),
        rows=_rows(fit, model, data, flagged),
        assumed=tuple(fit.assumed),
        cells=data.cells,
        technology=data.technology,
        area=data.area,
        noct=given.get("noct"),
        versions={"pvcore": pvcore.__version__, **versions},
    )


def _chosen(data: Measurements, given: Mapping[str, Any]) -> tuple[Fit, list[Fit]]:
    fits = [
        _fitted(law, data, given)
        for law in (_candidates(given) if given["law"] == "auto" else [given["law"]])
    ]
    # With too few conditions to leave one out, the error of the fit itself decides.
    scores = np.array([each.figures()["rms" if each.left is None else "left_out"] for each in fits])
    scores = np.nan_to_num(scores, nan=np.inf)
    fit = fits[np.argmax(scores <= scores.min() * (1 + _TIE[0]) + _TIE[1])]
    if not np.isfinite(fit.errors[:, -1]).all():
        text = f"{data.name}: the law {fit.variables.law_name} has no model at these conditions. Check their units."
        raise pvcore.InputError(Diagnostic.error("no-calibration", text))
    return fit, fits


def _candidates(given: Mapping[str, Any]) -> list[str]:
    names = []
    for name in dict.fromkeys(info.name for info in pvcore.plugins("law") if not info.problem):
        try:
            law = pvcore.load("law", name)
        except pvcore.PluginError:  # a broken plugin is reported when it is asked for by name
            continue
        # A law that cannot move Voc would seem to fit one temperature as well as the others, and miss the rest.
        names += [name] if law.candidate and not ("beta" in given and law.voc_target) else []
    if not names:
        raise pvcore.PluginError(
            "No installed law is a candidate for --law auto. Name one, or install pvcore-pvsyst."
        )
    return sorted(names, key=lambda name: (*_PREFERRED, name).index(name))


def _fitted(law: str, data: Measurements, given: Mapping[str, Any]) -> Fit:
    """What the conditions cannot show is held: at the user's coefficients, or else at typical values."""
    variables = Variables(law, data, given.get("band_gap"))
    stated = {name: given[flag] for flag, name in _COEFFICIENTS.items() if flag in given}
    varies = {
        "temperature": np.ptp(data.temperature) >= _LEAST_WARMING,
        "irradiance": data.irradiance.max() >= _LEAST_DIMMING * data.irradiance.min(),
    }
    unshown = [
        each
        for each, free in zip(variables.all, variables.free)
        if free and not varies.get(each.shown_by, True)
    ]
    for each in unshown:
        variables.hold(each.name, each.starts[0])
    typical = [name for name in TYPICAL if not varies["temperature"] and name not in stated]
    typical = [name for name in typical if name != "beta_voc" or "gamma_pmp" not in stated]
    _separate_alpha(variables, data)
    x = joint_fit.best_fit(variables, data)
    remarks: list[str] = []
    if wanted := {name: f"{TYPICAL[name]}%/K" for name in typical} | stated:
        x, remarks = _with_coefficients(variables, x, data, wanted)
    dark = [each.name for each in unshown if each.shown_by == "irradiance"]
    remarks += messages.of_assumptions(typical, dark, variables.model(x), data)
    errors = assessment.errors(variables, x, data)
    return Fit(variables, x, errors, assessment.left_out(variables, x, data), [*typical, *dark], remarks)


def _separate_alpha(variables: Variables, data: Measurements) -> None:
    """Where one of the law's unknowns only rescales alpha_sc, alpha_sc is taken from the measured Isc."""
    if "alpha_sc" not in variables.names or not variables.free[at := variables.names.index("alpha_sc")]:
        return
    some = data.only(np.argsort(data.temperature)[:: 1 + len(data) // 20])
    slopes = joint_fit.sensitivities(variables, variables.starts()[:1], some)[1][0].reshape(
        len(variables.names), -1
    )
    sizes = np.linalg.norm(slopes, axis=1)
    if (np.abs(slopes @ slopes[at]) > 0.999 * sizes * sizes[at])[variables.free].sum() > 1:
        alpha = assessment.measured_coefficients(data).get("alpha_sc")
        share = TYPICAL["alpha_sc"] if alpha is None else 100 * alpha / variables.i_sc
        variables.hold("alpha_sc", math.copysign(max(abs(share), 0.01), share))


def _with_coefficients(
    variables: Variables, x: Floats, data: Measurements, wanted: Mapping[str, Any]
) -> tuple[Floats, list[str]]:
    """The fit with these coefficients held. They depend a little on the circuit, so it takes a few rounds."""
    unknown = variables.law.unknown("temperature")
    is_tuned = unknown is not None and not (unknown.name == "EgRef" and variables.band_gap is not None)
    for _ in range(20):
        model = variables.model(x)
        points = {name: float(value) for name, value in model.at(1000.0, 25.0).key_points().items()}
        sheet = build_datasheet(data.name, {**points, "cells": 1, **wanted})
        if sheet.refusal:
            refusal = pvcore.InputError(sheet.refusal).message
            raise pvcore.InputError(refusal.with_text(f"{data.name}: {refusal}"))
        held = {name: getattr(sheet, name) for name in wanted if name in model.parameters}
        model = evolve(model, parameters={**model.parameters, **held})
        if unknown is not None and is_tuned and wanted.keys() - {"alpha_sc"}:
            model = model.meeting(sheet.beta_voc or math.nan, sheet.gamma_pmp or math.nan, points)
            held[unknown.name] = None
        for name in held:
            variables.hold_as_in(name, model.parameters)
        before, ((x,), _) = x, joint_fit.minimise(variables, x[None], data)
        if np.allclose(x, before, rtol=1e-6, atol=1e-9):
            break
    doubts = [each for each in sheet.doubts() if getattr(each, "code", "") != "half-cut-cells"]
    return x, [*doubts, *sheet.notes, *messages.of_held_coefficients(variables.model(x), sheet)]


def _on_bounds(fit: Fit) -> tuple[str, ...]:
    variables, margin = fit.variables, 1e-9 * (fit.variables.high - fit.variables.low)
    held = variables.free & ((fit.x <= variables.low + margin) | (fit.x >= variables.high - margin))
    names = [name for name, is_held in zip(variables.names, held) if is_held]
    return tuple(
        "gamma_ref" if name == "a_ref" and name not in variables.law.arguments else name for name in names
    )


def _statistics(fit: Fit) -> dict[str, dict[str, float]]:
    left = np.full_like(fit.errors, np.nan) if fit.left is None else fit.left.errors
    statistics = {}
    for name, errors, unseen in zip((*KEY_POINTS, "current"), fit.errors.T, left.T):
        known = errors[~np.isnan(errors)]
        statistics[name] = {
            "rms": float(assessment.rms(errors)),
            "mean": float(known.mean()) if known.size else math.nan,
            "largest": float(known[np.argmax(np.abs(known))]) if known.size else math.nan,
            "left_out": float(assessment.rms(unseen)),
        }
    return statistics


def _rows(fit: Fit, model: LawModel, data: Measurements, flagged: Any) -> dict[str, Any]:
    rows = {
        "row": data.numbers,
        "source": data.labels,
        "irradiance": data.irradiance,
        "temperature": data.temperature,
    }
    rows |= model.at(data.irradiance, data.temperature).key_points()
    rows |= {f"measured_{name}": column for name, column in zip(KEY_POINTS, data.key_points.T)}
    rows |= {f"relative_error_{name}": column for name, column in zip((*KEY_POINTS, "current"), fit.errors.T)}
    rows["left_out_error_p_mp"] = np.full(len(data), np.nan) if fit.left is None else fit.left.errors[:, 4]
    return rows | {"disagrees": flagged}
