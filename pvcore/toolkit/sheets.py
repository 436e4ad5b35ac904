"""Datasheets from values as people write them, for readers and for the command line."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pvcore.toolkit.reading import ReadOptions, parse_number
from pvcore.types.datasheet import Datasheet
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError

__all__ = ["TYPICAL", "Quantity", "build_datasheet", "is_share", "parse_quantity", "plain_unit"]

# In %/K: the medians of the CEC list.
TYPICAL = {"alpha_sc": 0.05, "beta_voc": -0.34}

_REQUIRED = {"i_sc": "Isc", "v_oc": "Voc", "i_mp": "Imp", "v_mp": "Vmp", "cells": "the cells in series"}
_AMPERES = {"A": 1.0, "mA": 1e-3, "µA": 1e-6}
_VOLTS = {"V": 1.0, "mV": 1e-3}
_WATTS = {"W": 1.0, "mW": 1e-3, "kW": 1e3}
_SCALES = {
    **dict.fromkeys(("i_sc", "i_mp"), _AMPERES),
    **dict.fromkeys(("v_oc", "v_mp"), _VOLTS),
    "noct": {"°C": 1.0},
    "temperature": {"°C": 1.0},
    "p_mp": _WATTS,
    "irradiance": {"W/m²": 1.0, "kW/m²": 1e3, "mW/cm²": 10.0},
    "cells": {"cells": 1.0},
}
_SHARES = {"%/K": 1e-2, "1/K": 1.0, "ppm/K": 1e-6}
_RATES = {
    name: {f"{unit}/K": scale for unit, scale in units.items()}
    for name, units in (("alpha_sc", _AMPERES), ("beta_voc", _VOLTS), ("gamma_pmp", _WATTS))
}
# The units that a bare number may be in, and the sizes in %/K that make a reading believable.
_BARE = {
    "alpha_sc": (("A/K", "mA/K", "%/K", "1/K"), 0.01, 0.13),
    "beta_voc": (("V/K", "mV/K", "%/K", "1/K"), 0.17, 0.9),
    "gamma_pmp": (("%/K", "1/K"), 0.05, 1.0),
}
_SPELLINGS = {
    unit.casefold(): unit for units in (*_SCALES.values(), *_RATES.values(), _SHARES) for unit in units
}
_SPELLINGS |= {"c": "°C", "%": "%/K", "/k": "1/K", "k-1": "1/K", "wp": "W", "ua": "µA", "ua/k": "µA/K"}
_SPELLINGS |= {"amps": "A", "volts": "V", "watts": "W", "pcs": "cells"}
_SPELLINGS |= {unit.casefold().replace("²", "2"): unit for unit in _SCALES["irradiance"]}
_QUANTITY = re.compile(r"(.*?\d\.?)\s*(?:±\s*[\d.,]+\s*)?((?:(?<=\s)1)?[^\d\s.,'’][^\d]*[12]?)?")


class Quantity(NamedTuple):
    """A number with the unit written beside it, or else the unit that its name implies; each may be empty."""

    number: float
    unit: str = ""
    implied: str = ""


def plain_unit(text: str) -> str | None:
    """The usual spelling of a datasheet's unit, such as ``%/K`` for ``% / °C``; None if it is no such unit."""
    text = re.sub(r"[\s^()\[\]]", "", text.casefold().replace("per", "/")).replace("℃", "°c")
    text = re.sub(r"(?:[°º˚o]|deg\.?)([ck])$", r"\1", text)
    return _SPELLINGS.get(re.sub(r"/c$", "/k", text))


def parse_quantity(text: str, decimal: str = ".") -> Quantity | None:
    """A text such as ``-123mV/K``, ``45±2 °C`` or ``8.21``; None if it is not one number with a known unit."""
    if (number := parse_number(text, decimal)) is not None:
        return Quantity(number)
    match = _QUANTITY.fullmatch(text.strip()) if len(text) < 60 else None
    if match is None or (number := parse_number(match[1], decimal)) is None:
        return None
    unit = plain_unit(match[2]) if match[2] else ""
    return None if unit is None else Quantity(number, unit)


def build_datasheet(
    name: str,
    values: Mapping[str, Any],
    options: ReadOptions | None = None,
    *,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
) -> Datasheet:
    """A Datasheet from its fields, each None, a number in the field's own unit, a Quantity or a text.

    ``p_mp``, if given, is checked against Imp·Vmp. What ``options`` state wins. A sheet that is impossible,
    incomplete or in doubt about a unit comes back refused.
    """
    fields = {key: value for key, value in values.items() if value is not None}
    remarks: dict[str, Any] = {"notes": list(notes), "warnings": list(warnings)}
    try:
        for key, value in fields.items():
            if key in _SCALES and not isinstance(value, float):
                fields[key] = _in_own_unit(key, _quantity(key, value))
        if options is not None:
            _overrule(fields, options, remarks["warnings"])
        if not fields.keys() >= _REQUIRED.keys():
            missing = [f"{key} ({label})" for key, label in _REQUIRED.items() if key not in fields]
            raise InputError(
                Diagnostic.error(
                    "datasheet-value-missing",
                    f"No value is given for {', '.join(missing)}. "
                    f"Add it{' or give --cells' * ('cells' not in fields)}.",
                )
            )
        power = fields["i_mp"] * fields["v_mp"]
        for key, whole in (("alpha_sc", fields["i_sc"]), ("beta_voc", fields["v_oc"]), ("gamma_pmp", power)):
            if key in fields and not isinstance(fields[key], float):
                # A sheet with such a key value is refused for that, whatever its coefficients.
                fields[key] = (
                    _coefficient(key, _quantity(key, fields[key]), whole, remarks) if whole > 0 else None
                )
        if not 0.97 * power <= (stated := fields.pop("p_mp", power)) <= 1.03 * power:
            remarks["warnings"].append(
                Diagnostic.warning(
                    "stated-power-differs",
                    f"The datasheet states {stated:g} W, but Imp·Vmp is {power:.4g} W. Check all three.",
                )
            )
        return Datasheet(name=name, **fields, **remarks)
    except InputError as error:
        return Datasheet.refused(name, error.about(name))


def _overrule(fields: dict[str, Any], options: ReadOptions, warnings: list[str]) -> None:
    if options.cells is not None:
        fields["cells"] = options.cells
    for key, unit, given in (
        ("temperature", "°C", options.temperature),
        ("irradiance", "W/m²", options.irradiance),
    ):
        if given is not None:
            if fields.get(key, given) != given:
                warnings.append(
                    Diagnostic.warning(
                        "conditions-relabelled",
                        f"The values are stated at {fields[key]:g} {unit}, and --{key} only relabels them as at "
                        f"{given:g} {unit}. To carry a model there, use pvcore simulate.",
                    )
                )
            fields[key] = given


def _quantity(key: str, value: Any) -> Quantity:
    if isinstance(value, Quantity):
        return value
    quantity = parse_quantity(str(value))
    if quantity is None:
        units = ", ".join(_SCALES.get(key) or [*_RATES[key], "%/K"])
        raise InputError(
            Diagnostic.error(
                "datasheet-value-unreadable",
                f"{key} is '{str(value)[:40]}', which is not a number in {units}. Correct it.",
            )
        )
    return quantity


def _in_own_unit(key: str, quantity: Quantity) -> float:
    if quantity.unit and quantity.unit not in _SCALES[key]:
        raise InputError(
            Diagnostic.error(
                "datasheet-unit-unknown",
                f"{key} cannot be in {quantity.unit}. Give it in {', '.join(_SCALES[key])}.",
            )
        )
    return quantity.number * _SCALES[key].get(quantity.unit, 1.0)


def is_share(key: str, value: Any, whole: float) -> bool:
    """Whether ``build_datasheet`` takes this coefficient as a share of ``whole``: its Isc, Voc or power."""
    if isinstance(value, float):
        return key == "gamma_pmp"
    return _unit_of(key, _quantity(key, value), whole, {"notes": [], "warnings": []}) in _SHARES


def _percent(key: str, number: float, unit: str, whole: float) -> float:
    return 100 * number * (_SHARES[unit] if unit in _SHARES else _RATES[key][unit] / whole)


def _unit_of(key: str, quantity: Quantity, whole: float, remarks: dict[str, list[str]]) -> str:
    """A coefficient's unit: as written, as its name implies, or the only one that suits its size."""
    number, unit, implied = quantity
    if unit:
        return unit
    units, low, high = _BARE[key]
    sizes = {each: abs(_percent(key, number, each, whole)) for each in units}
    believable = [each for each in units if low <= sizes[each] <= high]
    if implied and key in TYPICAL:
        nearest = min(
            believable or [implied], key=lambda each: abs(math.log(sizes[each] / abs(TYPICAL[key]) or 1))
        )
        if nearest != implied:
            remarks["warnings"].append(
                Diagnostic.warning(
                    "coefficient-unit-doubtful",
                    f"{key} {number:g} has no unit and was read as {implied}, though {nearest} would be more typical. "
                    "Write the unit with it.",
                )
            )
        return implied
    wrongly_signed = number < 0 and not believable if key == "alpha_sc" else number > 0
    if wrongly_signed or number == 0 or implied in believable:
        return units[0]  # a wrong sign is left for the Datasheet to refuse
    if len(believable) != 1:
        choices = " or ".join(f"{number:g}{each}" for each in believable or units[:3])
        raise InputError(
            Diagnostic.error(
                "coefficient-unit-ambiguous",
                f"The unit of {key} is in doubt. Write it with the number: {choices}.",
            )
        )
    remarks["notes"].append(
        Diagnostic.note(
            "coefficient-unit-inferred",
            f"{key} has no unit and was read as {believable[0]}, the only one that suits its size.",
        )
    )
    return believable[0]


def _coefficient(key: str, quantity: Quantity, whole: float, remarks: dict[str, list[str]]) -> float:
    """The coefficient in its field's unit. ``whole`` is the Isc, Voc or power of which it may be a share."""
    number, unit = quantity.number, _unit_of(key, quantity, whole, remarks)
    if unit not in _SHARES and unit not in _RATES[key]:
        raise InputError(
            Diagnostic.error(
                "datasheet-unit-unknown",
                f"{key} cannot be in {unit}. Give it in {', '.join(_RATES[key])} or %/K, and check that "
                "alpha_sc (of Isc) and beta_voc (of Voc) are not swapped.",
            )
        )
    if key == "gamma_pmp":
        return number if unit == "%/K" else _percent(key, number, unit, whole)
    return number * _RATES[key][unit] if unit in _RATES[key] else number * _SHARES[unit] * whole
