"""A measured I-V curve and the conditions of its measurement."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike, NDArray

from pvcore.types.errors import InputError

Floats = NDArray[np.float64]

BOLTZMANN = 1.380649e-23
ELEMENTARY_CHARGE = 1.602176634e-19
ZERO_CELSIUS = 273.15

ASSUMED = {"cells": 1, "temperature": 25.0}  # where they are unknown
# Least value, greatest value, and what to tell someone who is outside them.
CONDITION_LIMITS = {
    "cells": (1, 1e6, "a whole number of cells in series, at least 1"),
    "strings": (1, 1e6, "a whole number of parallel strings, at least 1"),
    "temperature": (-273.0, 1000.0, "in °C, between -273 and 1000"),
    "irradiance": (-100.0, 1e8, "in W/m², and not negative"),  # pyranometers read below zero at night
    "area": (1e-12, 1e12, "in cm², above zero"),
}


def thermal_voltage(cells: Any, temperature: Any) -> Any:
    """Ns·kT/q in volts, for ``cells`` in series at ``temperature`` in °C."""
    return cells * (temperature + ZERO_CELSIUS) * (BOLTZMANN / ELEMENTARY_CHARGE)


def per_cell_factor(unit: str, cells: int, strings: int) -> float:
    """A quantity at the terminals over the same for one cell."""
    return {"A": strings, "V": cells, "Ω": cells / strings}.get(unit, 1)


def as_texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _readings(values: ArrayLike) -> Floats:
    try:
        array = np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"Voltage and current must be numbers: {error}") from error
    array.setflags(write=False)
    return array


def _number(value: Any) -> Any:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        return value  # refused later, with the field's name


def _count(value: Any) -> Any:
    number = value if value is None or type(value) is int else _number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


@frozen(eq=False)
class Curve:
    """Points in volts and amperes, in any order. Generated current is positive.

    ``temperature`` is the cells' in °C, ``irradiance`` is in W/m² and ``area`` in cm²; None means unknown.
    Unless ``oriented``, a fit reverses the sign of a current that rises with voltage, and says so.
    ``notes`` and ``warnings`` reach the fit's messages; ``labels`` are texts such as a serial number.
    ``origin`` is a reader's account of where in the file the points are, which ``pvcore inspect`` shows.
    """

    voltage: Floats = field(converter=_readings, repr=False)
    current: Floats = field(converter=_readings, repr=False)
    cells: int | None = field(default=None, kw_only=True, converter=_count)
    strings: int | None = field(default=None, kw_only=True, converter=_count)
    temperature: float | None = field(default=None, kw_only=True, converter=_number)
    irradiance: float | None = field(default=None, kw_only=True, converter=_number)
    area: float | None = field(default=None, kw_only=True, converter=_number)
    name: str = field(default="curve", kw_only=True, converter=str)
    oriented: bool = field(default=False, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True, converter=as_texts)
    warnings: tuple[str, ...] = field(default=(), kw_only=True, converter=as_texts)
    labels: Mapping[str, str] = field(factory=dict, kw_only=True)
    origin: Mapping[str, str] = field(factory=dict, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        for name, (low, high, wanted) in CONDITION_LIMITS.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, type(low)) and low <= value <= high):
                raise InputError(f"{self.name}: {name} must be {wanted}, not {value!r}.")
        if self.voltage.ndim != 1 or self.voltage.shape != self.current.shape:
            raise InputError(
                f"{self.name}: voltage and current must be two lists of equal length, "
                f"not of shapes {self.voltage.shape} and {self.current.shape}."
            )
        if math.isfinite(np.vdot(self.voltage, self.current)):  # which one bad reading would spoil
            return
        for quantity, values in (("voltage", self.voltage), ("current", self.current)):
            if not np.isfinite(values).all():
                point = next(index for index, value in enumerate(values) if not math.isfinite(value))
                raise InputError(
                    f"{self.name}: the {quantity} of point {point + 1} is {values[point]}. Remove that point."
                )
