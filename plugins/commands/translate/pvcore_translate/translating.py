"""``pvcore.translate``: from measured curves to corrected ones."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

import numpy as np
from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore_translate.coefficients import Determined, determine, stacked
from pvcore_translate.doubts import about_agreement, about_coefficients, about_curve, about_outliers
from pvcore_translate.procedures import USED, Target
from pvcore_translate.result import Correction, Device, Translation, mean_and_spread
from pvcore_translate.sweeps import KEY_POINTS, Sweep

_COEFFICIENTS = {"alpha": "alpha_sc", "beta": "beta_voc"}
_COEFFICIENTS |= {name: name for name in ("rs", "kappa", "b1", "b2", "epsilon")}
_RANGES = {
    "to_irradiance": (1e-3, 1e7, "in W/m², above zero"),
    "to_temperature": (-100.0, 200.0, "in °C, between -100 and 200"),
    "rs": (0.0, math.inf, "in Ω, and not negative"),
    "kappa": (-math.inf, math.inf, "in Ω/K"),
    "b1": (0.0, 0.3, "between 0 and 0.3"),
    "b2": (-0.05, 0.1, "between -0.05 and 0.1"),
    "epsilon": (0.5, 5.0, "in volts for each cell, between 0.5 and 5"),
}
_CONDITIONS = ("cells", "strings", "temperature", "irradiance", "area")
_READING = (*_CONDITIONS, "columns", "units", "sheet", "sign", "curve")
_NAMES_A_DEVICE = re.compile(
    r"(serial|s\W?n|barcode|module?|device|panel|string|pixel)[\W_]*(id|no|nr|number|name)?\W*", re.IGNORECASE
)


class TranslateOptions(TypedDict, total=False):
    """Each mirrors the flag of its name; None is the same as leaving it out."""

    to_irradiance: float | None
    to_temperature: float | None
    procedure: int | None
    alpha: float | str | None
    beta: float | str | None
    rs: float | None
    kappa: float | None
    b1: float | None
    b2: float | None
    epsilon: float | None
    by: str | None
    cells: int | None
    strings: int | None
    temperature: float | None
    irradiance: float | None
    area: float | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None


def translate(source: Any, **options: Unpack[TranslateOptions]) -> Translation:
    """Measured curves corrected to ``to_irradiance`` (1000 W/m²) and ``to_temperature`` (25 °C), after IEC 60891.

    ``source`` is a file, a Curve, a pandas DataFrame, or a list of them. ``procedure`` is 1, 2 or 4. ``alpha`` and
    ``beta`` are texts with a unit, such as ``"-0.31%/K"``, or numbers in A/K and V/K; ``rs`` is in Ω and ``kappa``
    in Ω/K. A coefficient that is left out is found from the curves. A curve that cannot be corrected has the
    status failed, and if none can be, InputError is raised.
    """
    stated = _checked(options)
    target = Target(stated["procedure"], stated["to_irradiance"], stated["to_temperature"])
    given = {name: stated[flag] for flag, name in _COEFFICIENTS.items() if flag in stated}
    curves = _gather(source, {key: stated[key] for key in _READING if key in stated})
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else _name_of(curves)
    names, messages = _device_names(curves, stated.get("by"))

    corrections: dict[int, Correction] = {}
    devices: dict[str, dict[int, Sweep]] = {}
    for index, (curve, sweep) in enumerate(zip(curves, _sweeps(curves, target))):
        if isinstance(sweep, Sweep):
            devices.setdefault(names[index], {})[index] = sweep
        else:
            corrections[index] = Correction(
                name=curve.name, device=names[index], messages=[sweep], source=curve
            )
    if not devices:
        reason, which = corrections[0].messages[0], f", {curves[0].name}" * (len(curves) > 1)
        raise pvcore.InputError(reason.with_text(f"{name}{which}: {reason}"))

    summaries, findings = [], []
    for device, members in devices.items():
        sweeps = list(members.values())
        found = determine(sweeps, given, target)
        own = [_correction(curves[index], sweep, device, found, target) for index, sweep in members.items()]
        own = [evolve(each, messages=[*each.messages, *more]) for each, more in zip(own, about_outliers(own))]
        corrections |= zip(members, own)
        summaries.append(_device(device, sweeps, own, found))
        findings.append((found, sweeps))
    messages += about_coefficients(findings, target) + about_agreement(summaries)
    versions = {
        each.distribution: each.version for each in pvcore.plugins("command") if each.name == "translate"
    }
    return Translation(
        name=name,
        procedure=target.procedure,
        irradiance=target.irradiance,
        temperature=target.temperature,
        messages=messages,
        devices=tuple(summaries),
        corrections=tuple(corrections[index] for index in range(len(curves))),
        versions={"pvcore": pvcore.__version__, **versions},
    )


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    for key in options.keys() - TranslateOptions.__optional_keys__:
        raise pvcore.UsageError(
            f"Unknown keyword '{key}'. Choose from: {', '.join(TranslateOptions.__annotations__)}."
        )
    stated: dict[str, Any] = {"procedure": 2, "to_irradiance": 1000.0, "to_temperature": 25.0}
    stated |= {key: value for key, value in options.items() if value is not None}
    if str(stated["procedure"]) not in map(str, USED):
        raise pvcore.UsageError(f"--procedure must be 1, 2 or 4, not {stated['procedure']!r}.")
    stated["procedure"] = procedure = int(stated["procedure"])
    for key in [key for key in _RANGES if key in stated]:
        low, high, wanted = _RANGES[key]
        try:
            number = float(stated[key])
        except (TypeError, ValueError):
            number = math.nan
        if not (math.isfinite(number) and low <= number <= high):
            raise pvcore.UsageError(
                f"--{key.replace('_', '-')} must be a number {wanted}, not {stated[key]!r}."
            )
        stated[key] = number
    for flag, name in _COEFFICIENTS.items():
        if flag in stated and name not in USED[procedure]:
            raise pvcore.UsageError(f"Procedure {procedure} does not use --{flag}. Leave it out.")
    return stated


def _gather(source: Any, reading: Mapping[str, Any]) -> list[pvcore.Curve]:
    conditions = {key: reading[key] for key in _CONDITIONS if key in reading}
    is_many = isinstance(source, Sequence) and not isinstance(source, str)
    curves: list[pvcore.Curve] = []
    for item in source if is_many else [source]:
        if isinstance(item, pvcore.Curve):
            curves.append(evolve(item, **conditions) if conditions else item)
        else:
            curves += pvcore.read_curves(item, **reading)
    if not curves:
        raise pvcore.InputError("There is no curve to translate. Give a file, a Curve or a DataFrame.")
    return curves


def _name_of(curves: Sequence[pvcore.Curve]) -> str:
    return curves[0].name if len(curves) == 1 else f"{len(curves):,} curves"


def _device_names(curves: Sequence[pvcore.Curve], by: str | None) -> tuple[list[str], list[Diagnostic]]:
    """Tuning makes curves agree, so those of different devices must be kept apart."""
    labels = list(dict.fromkeys(label for curve in curves for label in curve.labels))
    if by is None:
        keys = [label for label in labels if _NAMES_A_DEVICE.fullmatch(label)]
    elif keys := [label for label in labels if label.casefold() == str(by).casefold()]:
        pass
    elif by == "curve":
        return [f"{number}: {curve.name}" for number, curve in enumerate(curves, 1)], []
    elif by != "none":
        raise pvcore.UsageError(
            f"--by '{by}' is not a label of these curves. Choose from: {', '.join([*labels, 'curve', 'none'])}."
        )
    names = [" ".join(str(curve.labels.get(key, "")) for key in keys).strip() for curve in curves]
    if by is not None or len(set(names)) == 1:
        return names, []
    text = (
        f"The curves are of {len(set(names)):,} devices, by their {' and '.join(keys)}, and each device has its own "
        "coefficients. If they are all alike, give --by none."
    )
    return names, [Diagnostic.note("several-devices", text)]


def _sweeps(curves: Sequence[pvcore.Curve], target: Target) -> list[Sweep | Diagnostic]:
    """Each curve made ready for the equations, or the reason why it cannot be."""
    found: dict[int, Sweep | Diagnostic | None] = {
        index: _lacking(curve, target) for index, curve in enumerate(curves)
    }
    complete = [index for index, reason in found.items() if reason is None]
    fits = pvcore.fit_all([curves[index] for index in complete], objective="rmse") if complete else []
    for index, fit in zip(complete, fits):
        if fit.status == "failed":
            reasons = diagnostics_of(fit.messages, fit.warnings, failed=True)
            found[index] = next(each for each in reasons if each.severity == "error")
        elif not (fit.measured["p_mp"] > 0 and fit.key_points["p_mp"] > 0):
            text = "The curve gives no power, so it cannot be scaled to another light. Give a lit curve."
            found[index] = Diagnostic.error("no-power-to-translate", text)
        else:
            found[index] = Sweep.of(curves[index], fit)
    return [each for each in found.values() if each is not None]


def _lacking(curve: pvcore.Curve, target: Target) -> Diagnostic | None:
    needed = (
        ("irradiance", "temperature", "cells") if target.procedure == 4 else ("irradiance", "temperature")
    )
    if missing := [name for name in needed if getattr(curve, name) is None]:
        flags = " and ".join(f"--{name}" for name in missing)
        text = f"The curve does not state its {' or its '.join(missing)}, which the correction needs. Give {flags}."
        return Diagnostic.error("conditions-unknown", text)
    if not (curve.irradiance or 0) > 0:
        text = f"The irradiance is {curve.irradiance:g} W/m², which cannot be scaled to another. Give a lit curve."
        return Diagnostic.error("no-power-to-translate", text)
    return None


def _correction(
    source: pvcore.Curve, sweep: Sweep, device: str, found: Determined, target: Target
) -> Correction:
    moved = sweep.moved(found.coefficients, target)
    points, extrapolated = sweep.corrected_key_points(found.coefficients, target)
    conditions: dict[str, Any] = {"irradiance": target.irradiance, "temperature": target.temperature}
    messages = diagnostics_of((*source.warnings, *source.notes), len(source.warnings))
    return Correction(
        name=source.name,
        device=device,
        messages=[*messages, *about_curve(sweep, points, extrapolated, found.coefficients, target)],
        key_points=points,
        extrapolated=extrapolated,
        measured={name: sweep.fit.measured[name] for name in KEY_POINTS},
        source=evolve(source, voltage=sweep.curve.voltage, current=sweep.curve.current, oriented=True),
        curve=evolve(
            source,
            voltage=moved.voltage,
            current=moved.current,
            oriented=True,
            notes=(),
            origin={},
            **conditions,
        ),
    )


def _device(
    name: str, sweeps: Sequence[Sweep], corrections: Sequence[Correction], found: Determined
) -> Device:
    coefficients, measured = found.coefficients, stacked(sweeps)
    wholes = {"alpha_sc": coefficients.isc_at_stc(measured), "beta_voc": coefficients.voc_at_stc(measured)}
    scales = {key: float(np.median(wholes[key])) for key in coefficients.relative}
    return Device(
        name=name,
        curves=len(corrections),
        coefficients={key: getattr(coefficients, key) * scales.get(key, 1.0) for key in found.origins},
        origins=found.origins,
        standard_errors={key: error * scales.get(key, 1.0) for key, error in found.standard_errors.items()},
        **mean_and_spread(corrections),
    )
