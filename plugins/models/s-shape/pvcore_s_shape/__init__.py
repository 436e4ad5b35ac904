"""A cell in series with a barrier: an opposed diode with its own shunt, which puts a kink in the curve."""

import functools
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.devices import box_scales, wins
from pvcore.toolkit.diode import diode_parameters
from pvcore.toolkit.measured import Features, features_of, has_steps, light_changed
from pvcore_s_shape import equation
from pvcore_s_shape.starts import starts

PVCORE_API = 1

_DIODES = ("barrier", "barrier_forward")
_SATURATION, _SLOPE, _SHUNT = (1e-6, 100.0), (1 / 150, 2.0), (1e-3, 1e3)  # of Isc, Voc and Voc/Isc
_CLOSE_FIT = 0.007  # of Isc; fits of measured steps stay below it
_SMALL_SHARE = 0.15
_LEVEL = 1e-3  # of the limit: how well a meter holds it


def _parameters(barrier_diodes: int) -> list[pvcore.Parameter]:
    def positive(name: str, unit: str, ends: tuple[float, float], scale: str, shape: str) -> pvcore.Parameter:
        return pvcore.Parameter(name, unit, *ends, scale=scale, log=True, shape=shape, minimum=0.0)

    opposed, forward = (
        [
            positive(f"{diode}_saturation_current", "A", _SATURATION, "current", "log"),
            positive(f"{diode}_ideality", "", (1.0, 2.0), "ideality", "reciprocal"),
        ]
        for diode in _DIODES
    )
    shunt = positive("barrier_resistance_shunt", "Ω", _SHUNT, "resistance", "reciprocal")
    return [*diode_parameters(1), *opposed, shunt, *(forward if barrier_diodes == 2 else [])]


def _box(features: Features, diodes: tuple[str, ...]) -> dict[str, tuple[Any, ...]]:
    i_sc, v_oc = box_scales(features)
    box = {"barrier_resistance_shunt": tuple(end * v_oc / i_sc for end in _SHUNT)}
    for diode in diodes:
        box[f"{diode}_saturation_current"] = tuple(end * i_sc for end in _SATURATION)
        box[f"{diode}_ideality"] = tuple(end * v_oc / features.thermal_voltage for end in _SLOPE)
    return box


def _prepare(curve: pvcore.Curve) -> pvcore.Curve:
    """Leave out points at the meter's limit. They level off at once, where a barrier does so by degrees."""
    current = curve.current
    if current.size < 6 or current[-1] >= 0:
        return curve
    above = np.abs(current / current[-1] - 1)
    kept = current.size - int(np.argmax(above[::-1] > _LEVEL))
    if not 3 <= kept <= current.size - 3 or above[kept - 2] < 20 * _LEVEL:
        return curve
    note = pvcore.Diagnostic.note(
        "at-current-limit",
        f"Left out the last {current.size - kept} points, which stay at {current[-1]:.4g} A as at a meter's limit.",
    )
    return evolve(curve, voltage=curve.voltage[:kept], current=current[:kept], notes=(*curve.notes, note))


def _variants(barrier_diodes: int) -> list[dict[str, int]]:
    return [] if barrier_diodes else [{"barrier_diodes": 1}, {"barrier_diodes": 2}]


def _is_explained(fit: pvcore.FitResult, features: Features) -> bool:
    """Whether another model follows the sag. Small shaded groups can mimic a kink, but not to within the noise."""
    has_small_group = any(group["share"] < _SMALL_SHARE for group in fit.derived.get("groups", ()))
    allowed = max(2 * features.noise, 0 if has_small_group else _CLOSE_FIT * features.photocurrent)
    return not fit.diodes and fit.metrics["rmse"] < allowed


def _candidate(fits: pvcore.ResultTable, features: Features) -> Any:
    wanted = has_steps(features) & ~light_changed(features)
    for row in np.flatnonzero(wanted):
        own = features_of(_prepare(fits.curves[row]))  # a sag that the meter made is no barrier
        wanted[row] = has_steps(own) and not _is_explained(fits[row], own)
    return wanted


def _review(result: pvcore.FitResult, features: Features) -> list[pvcore.Diagnostic]:
    if not has_steps(features):
        text = (
            "The curve has no clear kink, so the barrier may only mimic another loss. Compare --model auto."
        )
        return [pvcore.Diagnostic.note("no-kink", text)]
    text = (
        "The curve has a kink, as from a barrier at a contact. The barrier's values describe its shape, "
        "and need not be those of a real junction."
    )
    return [pvcore.Diagnostic.note("contact-barrier", text)]


@functools.cache
def _model(barrier_diodes: int) -> pvcore.Model:
    summary = "1, or 2 if the current steepens again past the kink; 0 finds out"
    return pvcore.Model(
        parameters=_parameters(barrier_diodes),
        imbalance=equation.imbalance,
        current=equation.solve_current,
        derivatives=equation.derivatives,
        starts=starts,
        options=[pvcore.Option("barrier_diodes", 0, summary, minimum=0, maximum=2)],
        configure=_model,
        variants=_variants,
        box=lambda features: _box(features, _DIODES[: barrier_diodes or 1]),
        prepare=_prepare,
        priority=20,
        candidate=_candidate,
        prefer=wins,
        checks=[pvcore.Check(review=_review, priority=5)],
        citation="Romero, del Pozo and Arredondo 2012, hdl:10115/12030",
    )


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    return _model(0)
