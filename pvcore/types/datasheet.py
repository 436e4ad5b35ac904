"""A module's datasheet, and what makes one impossible or doubtful."""

import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any

from attrs import field, frozen

from pvcore.types.curve import CONDITION_LIMITS, Curve, _count, _number, as_texts
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError
from pvcore.types.technology import technology_of

_KEY_VALUES = {"i_sc": "Isc", "v_oc": "Voc", "i_mp": "Imp", "v_mp": "Vmp"}
_LIMITS: dict[str, tuple[Any, Any, str]] = {
    **dict.fromkeys(_KEY_VALUES, (1e-12, 1e6, "a number above zero, in volts or amperes")),
    "cells": CONDITION_LIMITS["cells"],
    "temperature": (-200.0, 300.0, "in °C, between -200 and 300"),
    "irradiance": (1e-6, 1e8, "in W/m², above zero"),
}
_OPTIONAL_LIMITS = {
    **dict.fromkeys(("alpha_sc", "beta_voc", "gamma_pmp"), (-1e9, 1e9, "a number")),
    "noct": (20.0, 100.0, "in °C, between 20 and 100"),
}
_RANGES = [
    (type(low), low, high, name, text) for name, (low, high, text) in (_LIMITS | _OPTIONAL_LIMITS).items()
]
_limited_values = operator.attrgetter(*_LIMITS, *_OPTIONAL_LIMITS)
_UNITS_CURE = "Check its unit, and write it with the number"


def _as_pairs(given: Mapping[float, float] | Iterable[Iterable[float]]) -> tuple[tuple[float, float], ...]:
    if not given:
        return ()
    try:
        pairs = given.items() if isinstance(given, Mapping) else given
        return tuple(sorted((float(light), float(share)) for light, share in pairs))
    except (TypeError, ValueError):
        raise InputError(
            "weak_light takes irradiances and relative efficiencies, as in {200: 0.97}."
        ) from None


@frozen(kw_only=True)
class Datasheet:
    """Key points in volts and amperes, stated at ``irradiance`` (W/m²) and cell ``temperature`` (°C).

    ``alpha_sc`` is in A/K, ``beta_voc`` in V/K, ``gamma_pmp`` in %/K and ``noct`` in °C; None means unknown.
    ``technology`` may be in any usual spelling. ``weak_light`` pairs irradiances with the efficiency there,
    as a share of that at ``irradiance``. A file that holds a model of its own gives its ``law`` and
    ``law_parameters``.

    An impossible datasheet raises InputError. A table's bad row is ``Datasheet.refused(name, reason)``, which
    holds no values and fails alone in every fit.
    """

    i_sc: float = field(converter=_number)
    v_oc: float = field(converter=_number)
    i_mp: float = field(converter=_number)
    v_mp: float = field(converter=_number)
    cells: int = field(converter=_count)
    alpha_sc: float | None = field(default=None, converter=_number)
    beta_voc: float | None = field(default=None, converter=_number)
    gamma_pmp: float | None = field(default=None, converter=_number)
    noct: float | None = field(default=None, converter=_number)
    irradiance: float = field(default=1000.0, converter=_number)
    temperature: float = field(default=25.0, converter=_number)
    technology: str | None = field(default=None, converter=technology_of, repr=False)
    weak_light: tuple[tuple[float, float], ...] = field(default=(), converter=_as_pairs, repr=False)
    law: str | None = field(default=None, repr=False)
    law_parameters: Mapping[str, float] | None = field(default=None, hash=False, repr=False)
    name: str = field(default="datasheet", converter=str)
    notes: tuple[str, ...] = field(default=(), converter=as_texts)
    warnings: tuple[str, ...] = field(default=(), converter=as_texts)
    refusal: str = ""

    def __attrs_post_init__(self) -> None:
        if self.refusal:
            return
        if fault := _out_of_range(self) or _impossible_points(self):
            raise InputError(Diagnostic.error("impossible-datasheet", f"{self.name}: {fault}"))
        if fault := _impossible_coefficients(self):
            raise InputError(Diagnostic.error("impossible-coefficient", f"{self.name}: {fault}"))

    @classmethod
    def refused(cls, name: str, reason: str) -> "Datasheet":
        """Keeps the place of a row that cannot be used."""
        nan = math.nan
        return cls(i_sc=nan, v_oc=nan, i_mp=nan, v_mp=nan, cells=1, name=name, refusal=reason)

    def doubts(self) -> list[str]:
        """The sheet's ``warnings``, and what is possible in it but more likely a slip."""
        doubts = list(self.warnings)
        if self.v_oc < 0.42 * self.cells and self.temperature < 60 and self.irradiance >= 200:
            halved = 0.5 <= 2 * self.v_oc / self.cells <= 0.8
            cure = f"Give --cells {self.cells // 2} for a half-cut module" if halved else "Check cells"
            text = (
                f"Voc is only {self.v_oc / self.cells:.2f} V a cell, so the count of {self.cells} may include "
                f"half cells in parallel. {cure}: only those in series count."
            )
            doubts.append(Diagnostic.warning("half-cut-cells", text))
        alpha, beta, gamma = _in_percent(self)
        for name, value, low, high in (
            ("alpha_sc", alpha, 0.002, 0.2),
            ("beta_voc", beta, -0.6, -0.15),
            ("gamma_pmp", gamma, -0.7, -0.15),
        ):
            if value is not None and not low <= value <= high:
                text = f"{name} is {value:.2g} %/K, where modules have {low:g} to {high:g}. Check its sign and unit."
                doubts.append(Diagnostic.warning("unusual-coefficient", text))
        return doubts

    def to_curve(self) -> Curve:
        """Short circuit, maximum power and open circuit as a curve of three points; none if refused."""
        if self.refusal:
            return Curve((), (), name=self.name)
        return Curve(
            [0.0, self.v_mp, self.v_oc],
            [self.i_sc, self.i_mp, 0.0],
            cells=self.cells,
            temperature=self.temperature,
            irradiance=self.irradiance,
            name=self.name,
            oriented=True,
            notes=self.notes,
            warnings=self.doubts(),
        )


def _in_percent(sheet: Datasheet) -> tuple[float | None, float | None, float | None]:
    alpha = None if sheet.alpha_sc is None else 100 * sheet.alpha_sc / sheet.i_sc
    beta = None if sheet.beta_voc is None else 100 * sheet.beta_voc / sheet.v_oc
    return alpha, beta, sheet.gamma_pmp


def _out_of_range(sheet: Datasheet) -> str:
    for value, (kind, low, high, name, wanted) in zip(_limited_values(sheet), _RANGES):
        if not (type(value) is kind and low <= value <= high) and (value is not None or name in _LIMITS):
            label = f"{name} ({_KEY_VALUES[name]})" if name in _KEY_VALUES else name
            return f"{label} must be {wanted}, not {value!r}."
    for light, share in sheet.weak_light:
        if not (0 < light < math.inf and 0.3 <= share <= 1.3):
            return f"weak_light must give shares near 1, such as 0.97 at 200 W/m², not {share:g} at {light:g} W/m²."
    return ""


def _impossible_points(sheet: Datasheet) -> str:
    if sheet.v_oc / 2 < sheet.v_mp < sheet.v_oc and sheet.i_sc / 2 < sheet.i_mp < sheet.i_sc:
        return ""
    for inner, outer, unit in (("v_mp", "v_oc", "V"), ("i_mp", "i_sc", "A")):
        part, whole = getattr(sheet, inner), getattr(sheet, outer)
        # A diode's curve lies below its tangent at the maximum, which meets the axes at 2·Vmp and 2·Imp.
        if not whole / 2 < part < whole:
            first, second = (
                f"{name} ({_KEY_VALUES[name]}, {value:g} {unit})"
                for name, value in ((inner, part), (outer, whole))
            )
            if part >= whole:
                return f"{first} must be below {second}. Check whether they are swapped."
            return f"{first} must be above half of {second}, or no diode has its maximum there. Check both."
    return ""


def _impossible_coefficients(sheet: Datasheet) -> str:
    alpha, beta, gamma = _in_percent(sheet)
    if alpha is not None and beta is not None and alpha < 0 < beta:
        return (
            f"alpha_sc ({sheet.alpha_sc:g} A/K) is negative and beta_voc ({sheet.beta_voc:g} V/K) positive, but "
            "warmth raises Isc and lowers Voc. They look swapped: exchange them."
        )
    for name, value, quantity in (("beta_voc", beta, "Voc"), ("gamma_pmp", gamma, "power")):
        if value is not None and value >= 0:
            return (
                f"{name} must be negative, since warmth lowers {quantity}, not {getattr(sheet, name):g}. "
                "Check its sign, or leave it out if it is unknown."
            )
    if alpha is not None and alpha < -0.2:
        return f"alpha_sc is {alpha:.2g} %/K, but warmth raises Isc. Check its sign, and that it is not beta_voc."
    for name, value, low, high, example in (
        ("alpha_sc", alpha, -0.2, 0.55, "0.05%/K or 3.18mA/K"),
        ("beta_voc", beta, -1.5, -0.02, "-0.27%/K or -123mV/K"),
        ("gamma_pmp", gamma, -2.0, -0.02, "-0.35%/K"),
    ):
        if value is not None and not low <= value <= high:
            return f"{name} amounts to {value:.2g} %/K, which no module has. {_UNITS_CURE}, as in {example}."
    return ""
