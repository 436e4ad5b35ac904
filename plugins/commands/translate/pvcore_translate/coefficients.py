"""The coefficients of one device: as given, else tuned until its curves agree, else from the curves' shape."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.physics import ZERO_CELSIUS, Floats
from pvcore.toolkit.sheets import TYPICAL, build_datasheet, is_share
from pvcore_translate.procedures import STC_TEMPERATURE, USED, Coefficients, Measurement, Target
from pvcore_translate.sweeps import Sweep

Origin = Literal["given", "found", "estimated", "assumed"]

# The scatter of a usual measurement. It counts as two more curves, so that a few cannot seem exact by chance.
_USUAL_SCATTER, _USUAL_WEIGHT = {"i_sc": 0.004, "v_oc": 0.0015, "p_mp": 0.004}, 2
_WEAKEST_SHARE = 0.35  # of the light: weaker curves would bend Rs and κ to the procedure's own error


class Limits(NamedTuple):
    """A tuned value is kept if its standard error is under ``error`` and it lies from ``low`` to ``high``."""

    error: float
    low: float
    high: float


class Determined(NamedTuple):
    coefficients: Coefficients
    origins: dict[str, Origin]
    standard_errors: dict[str, float]
    messages: list[pvcore.Diagnostic]


def stacked(sweeps: Sequence[Sweep]) -> Measurement:
    return Measurement(*np.array([sweep.measured for sweep in sweeps], dtype=float).reshape(-1, 4).T)


def determine(sweeps: Sequence[Sweep], given: Mapping[str, Any], target: Target) -> Determined:
    sound = [sweep for sweep in sweeps if sweep.is_diode_shaped]
    light = min(target.irradiance, max(sweep.measured.irradiance for sweep in sound or sweeps))
    bright = [sweep for sweep in sound if sweep.measured.irradiance >= _WEAKEST_SHARE * light]
    coefficients, messages = _with_given(_from_shape(bright or sweeps), given, bright or sweeps)
    origins: dict[str, Origin] = dict.fromkeys(("rs", "kappa", "b1", "b2"), "estimated")
    origins |= dict.fromkeys(("alpha_sc", "beta_voc", "epsilon"), "assumed")
    if "b1" in given:
        coefficients, origins["b2"] = evolve(coefficients, b2=given.get("b2", 0.0)), "assumed"
    origins |= dict.fromkeys(given, "given")

    with_isc = stacked([sweep for sweep in bright if sweep.reaches("i_sc")])
    with_voc = stacked([sweep for sweep in sound if sweep.reaches("v_oc")])
    ohms = _characteristic_resistance(coefficients, bright or sweeps)
    stages: dict[str, tuple[Callable[[Coefficients], Floats], dict[str, Limits]]] = {
        "i_sc": (lambda trial: trial.isc_at_stc(with_isc), {"alpha_sc": Limits(2e-4, -5e-4, 2.5e-3)}),
        "v_oc": (
            lambda trial: trial.voc_at_stc(with_voc),
            {"beta_voc": Limits(2e-4, -8e-3, -1e-3), "b1": Limits(5e-3, 0.0, 0.2)}
            | ({} if "b1" in given else {"b2": Limits(1e-3, -0.03, 0.05)}),
        ),
        "p_mp": (
            lambda trial: np.array([sweep.corrected_power(trial, target) for sweep in bright]),
            {
                "rs": Limits(0.01 * ohms, 0.0, 2 * coefficients.rs + 0.05 * ohms),
                "kappa": Limits(2e-4 * ohms, -2e-3 * ohms, 2.5e-3 * ohms),
            },
        ),
    }
    errors: dict[str, float] = {}
    for quantity in ("i_sc",) if target.procedure == 4 else stages:
        values, limits = stages[quantity]
        free = {name: limit for name, limit in limits.items() if name not in given}
        coefficients, found = _tuned(values, coefficients, free, _USUAL_SCATTER[quantity])
        errors |= found
    origins |= dict.fromkeys(errors, "found")
    used = USED[target.procedure]
    errors = {name: error for name, error in errors.items() if name in used}
    return Determined(coefficients, {name: origins[name] for name in used}, errors, messages)


def _characteristic_resistance(coefficients: Coefficients, sweeps: Sequence[Sweep]) -> float:
    measured = stacked(sweeps)
    return float(np.median(coefficients.voc_at_stc(measured) / coefficients.isc_at_stc(measured)))


def _from_shape(sweeps: Sequence[Sweep]) -> Coefficients:
    """What the one-diode fits imply, beside the temperature coefficients that are typical of silicon.

    With a = n·Ns·kT/q, Voc grows as a·ln(G), which gives B1 and B2. The maximum lies a·ln(1 − Imp/Isc) under Voc,
    and a grows with T, which gives κ.
    """
    rows = []
    for sweep in sweeps:
        circuit, points, measured = sweep.fit.to_pvlib(), sweep.fit.key_points, sweep.measured
        per_kelvin = circuit["nNsVth"] / (measured.temperature + ZERO_CELSIUS)
        suns = measured.irradiance / 1000
        kappa = -per_kelvin * math.log(max(1 - points["i_mp"] / points["i_sc"], 0.01)) * suns / points["i_mp"]
        v_oc = measured.v_oc - circuit["nNsVth"] * math.log(suns)
        v_oc /= 1 + TYPICAL["beta_voc"] / 100 * min(measured.temperature - STC_TEMPERATURE, 200)
        rows.append(
            (circuit["resistance_series"], kappa, per_kelvin * (STC_TEMPERATURE + ZERO_CELSIUS) / v_oc)
        )
    rs, kappa, b1 = np.median(rows, axis=0).tolist()
    return Coefficients(
        alpha_sc=TYPICAL["alpha_sc"] / 100,
        beta_voc=TYPICAL["beta_voc"] / 100,
        relative=frozenset(TYPICAL),
        rs=rs,
        kappa=kappa,
        b1=b1,
        b2=b1**2,
        cells=sweeps[0].curve.cells or 1,
    )


def _with_given(
    coefficients: Coefficients, given: Mapping[str, Any], sweeps: Sequence[Sweep]
) -> tuple[Coefficients, list[pvcore.Diagnostic]]:
    """The user's values, read and checked against the size of this device as a datasheet's would be."""
    measured = stacked(sweeps)
    i_sc = float(np.median(coefficients.isc_at_stc(measured)))
    v_oc = float(np.median(coefficients.voc_at_stc(measured)))
    for name, most, unit in (("rs", v_oc / i_sc, "Ω"), ("kappa", 0.01 * v_oc / i_sc, "Ω/K")):
        if abs(given.get(name, 0.0)) > most:
            raise pvcore.UsageError(
                f"--{name} {given[name]:g} is too large for a device of {v_oc:.3g} V and {i_sc:.3g} A. "
                f"Give it in {unit}, not in m{unit}."
            )
    rates = {name: given[name] for name in TYPICAL if name in given}
    ends = {"i_sc": i_sc, "v_oc": v_oc, "i_mp": 0.9 * i_sc, "v_mp": 0.8 * v_oc, "cells": 1}
    sheet = build_datasheet("", ends | rates)
    if sheet.refusal and rates:
        raise pvcore.UsageError(sheet.refusal)
    values, relative = dict(given), set(coefficients.relative)
    for name, written in rates.items():
        whole = i_sc if name == "alpha_sc" else v_oc
        if is_share(name, written, whole):
            values[name] = getattr(sheet, name) / whole
        else:
            values[name] = getattr(sheet, name)
            relative.remove(name)
    doubts = sheet.doubts() if rates else []
    messages = list(diagnostics_of([*doubts, *sheet.notes], len(doubts)))
    return evolve(coefficients, relative=frozenset(relative), **values), messages


def _tuned(
    values: Callable[[Coefficients], Floats], start: Coefficients, free: Mapping[str, Limits], scatter: float
) -> tuple[Coefficients, dict[str, float]]:
    """The coefficients under which ``values`` agree best, and the standard errors of those that they fix.

    The least certain one goes back to its starting value until all that remain are within their limits.
    """
    free = dict(free)
    while free:
        tuned, errors = _least_spread(values, start, free, scatter)
        doubt = {name: errors[name] / limits.error for name, limits in free.items()}
        if max(doubt.values()) <= 1:
            doubt = {
                name: doubt[name]
                for name, (_, low, high) in free.items()
                if not low <= getattr(tuned, name) <= high
            }
            if not doubt:
                return tuned, errors
        del free[max(reversed(doubt), key=doubt.__getitem__)]
    return start, {}


def _least_spread(
    values: Callable[[Coefficients], Floats], start: Coefficients, free: Mapping[str, Limits], scatter: float
) -> tuple[Coefficients, dict[str, float]]:
    """Gauss-Newton steps on the logarithms, which are so nearly linear that one Jacobian serves for all steps."""
    names, units = list(free), np.array([limits.error for limits in free.values()])
    origin = np.array([getattr(start, name) for name in names])

    def at(step: Floats) -> Coefficients:
        changes: dict[str, Any] = dict(zip(names, (origin + step * units).tolist()))
        return evolve(start, **changes)

    def logarithms(step: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log(values(at(step)))

    step = np.zeros(len(names))
    now = logarithms(step)
    slopes = np.column_stack([logarithms(unit) - now for unit in np.eye(len(names))])
    design = np.column_stack([slopes, np.ones(len(now))])  # the last column is the value that they agree on
    kept = np.isfinite(design).all(axis=1)
    for attempt in range(4):
        kept &= np.isfinite(now)
        spare = int(kept.sum()) - design.shape[1]
        if spare < 0:
            return start, dict.fromkeys(names, math.inf)
        # The ridge gives a coefficient that has no effect a huge error, and no step.
        inverse = np.linalg.inv(design[kept].T @ design[kept] + np.diag([1e-12] * len(names) + [0.0]))
        solution = inverse @ design[kept].T @ now[kept]
        misses = now - design @ solution
        step = step - solution[:-1]
        usual = _USUAL_WEIGHT * scatter**2
        variances = np.diag(inverse)[:-1] / (spare + _USUAL_WEIGHT)
        errors = np.sqrt((usual + np.sum(misses[kept] ** 2)) * variances)
        if attempt == 3 or (usual * variances > 1).any():  # even exact curves could not tell
            break
        if spare >= 3:
            kept = np.isfinite(misses) & ~outliers(misses)
        now = logarithms(step)
    return at(step), dict(zip(names, (errors * units).tolist()))


def outliers(shares: Floats, least: float = 0.01) -> Any:
    """Which values lie over five robust standard deviations, and over ``least``, from the median."""
    distance = np.abs(shares - np.nanmedian(shares))
    return distance > max(least, 5 * 1.4826 * np.nanmedian(distance))
