"""The contract of a law, tried on a module of 60 silicon cells."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pvcore.plugin.law import Law
from pvcore.testing.running import Breach
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import LawModel
from pvcore.types.curve import Floats

_NAMES = ("photocurrent", "saturation current", "series resistance", "shunt resistance", "n·Ns·kT/q")
_MODULE = np.array([9.0, 3e-10, 0.3, 400.0, 1.62])
_LIGHTS, _HEATS = (each.ravel() for each in np.meshgrid([20.0, 200.0, 1000.0, 1300.0], [-20.0, 25.0, 75.0]))


def _model(
    name: str, values: Any = _MODULE, light: float = 1000.0, heat: float = 25.0, **unknowns: Any
) -> LawModel:
    circuit = Circuits(values[0], [(values[1], values[4])], values[2], values[3])
    known = {"cells": 60, "alpha_sc": 0.004, "beta_voc": -0.125, "band_gap": 1.121}
    return LawModel.through(name, circuit, **known, irradiance=light, temperature=heat, unknowns=unknowns)


def _values(model: LawModel, light: Any, heat: Any) -> Floats:
    photocurrent, ((saturation, slope),), series, shunt = model.at(light, heat)
    return np.array(np.broadcast_arrays(photocurrent, saturation, series, shunt, slope, light, heat)[:5])


def _corners(law: Law) -> Iterator[dict[str, float]]:
    """The starts, and each unknown in turn a tenth of the way to each of its bounds."""
    yield {}
    for unknown in law.unknowns:
        for bound in (unknown.low, unknown.high):
            yield {unknown.name: unknown.start + 0.1 * (bound - unknown.start)}


def runs(name: str, law: Law) -> None:
    returned = law.circuit(np.array(800.0), np.array(45.0), **_model(name).parameters)
    if not isinstance(returned, tuple | list) or len(returned) != len(_NAMES):
        raise Breach(f"circuit must return five values, in this order: {', '.join(_NAMES)}.")


def keeps_the_reference_circuit(name: str, law: Law) -> None:
    for unknowns, (light, heat) in itertools.product(_corners(law), ((1000.0, 25.0), (700.0, 48.0))):
        found = _values(_model(name, _MODULE, light, heat, **unknowns), light, heat)
        for label, value, given in zip(_NAMES, found, _MODULE):
            if not abs(value / given - 1) < 1e-9:
                raise Breach(
                    f"With the reference at {light:g} W/m² and {heat:g} °C, the {label} there is {value:.6g} and not "
                    f"the {given:g} given. Check the order of the five values, and use irrad_ref and temp_ref."
                )


def broadcasts(name: str, law: Law) -> None:
    modules = _MODULE[:, None, None] * np.array([[1.0], [1.1]])
    starts: dict[str, Any] = {unknown.name: np.full((2, 1), unknown.start) for unknown in law.unknowns}
    together = _values(_model(name, modules, **starts), _LIGHTS, _HEATS)
    for module, condition in np.ndindex(together.shape[1:]):
        alone = _values(_model(name, modules[:, module, 0]), _LIGHTS[condition], _HEATS[condition])
        if not np.allclose(together[:, module, condition], alone, rtol=1e-9, atol=0, equal_nan=True):
            raise Breach(
                "Arrays give other values than numbers do. Treat each entry on its own, with np.where."
            )


def stays_physical(name: str, law: Law) -> None:
    for unknowns in _corners(law):
        found = _values(_model(name, **unknowns), _LIGHTS, _HEATS)
        for label, values in zip(_NAMES, found):
            for at in np.flatnonzero(~(values >= 0))[:1]:
                raise Breach(
                    f"At {_LIGHTS[at]:g} W/m² and {_HEATS[at]:g} °C, with {unknowns or 'the starts'}, the {label} is "
                    f"{values[at]:.3g}. Keep it from falling below zero, or narrow the bounds."
                )


def gives_no_power_in_the_dark(name: str, law: Law) -> None:
    power = _model(name).at(0.0, 10.0).key_points()["p_mp"]
    if power != 0:
        raise Breach(
            f"Without light the power is {power:g} W. Let the photocurrent vanish, and avoid 0/0 and 0·∞."
        )


def each_unknown_has_its_effect(name: str, law: Law) -> None:
    for unknown in law.unknowns:
        light, heat = (200.0, 25.0) if unknown.shown_by == "irradiance" else (1000.0, 60.0)
        low, high = (
            _values(_model(name, **{unknown.name: end}), light, heat) for end in (unknown.low, unknown.high)
        )
        if np.allclose(low, high, rtol=1e-9, atol=0):
            raise Breach(
                f"{unknown.name} changes nothing when only the {unknown.shown_by} leaves the reference. Use it in "
                "circuit, or correct its shown_by."
            )


CHECKS = {
    "law": (
        runs,
        keeps_the_reference_circuit,
        broadcasts,
        stays_physical,
        gives_no_power_in_the_dark,
        each_unknown_has_its_effect,
    )
}
