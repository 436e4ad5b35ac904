"""The component that ``pvcore_law`` returns. docs/law-plugins.md describes each field in full."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from attrs import field, frozen

from pvcore.plugin.validators import distinct, is_argument_name, is_function, one_of, with_reasons
from pvcore.types.errors import unknown_name

# What pvcore knows of a device at its reference conditions, under pvlib's names, with each one's unit.
REFERENCE_UNITS = {
    "alpha_sc": "A/K",
    "beta_voc": "V/K",
    "a_ref": "V",
    "gamma_ref": "",
    "I_L_ref": "A",
    "I_o_ref": "A",
    "R_sh_ref": "Ω",
    "R_s": "Ω",
    "I_sc_ref": "A",
    "V_oc_ref": "V",
    "cells_in_series": "",
    "EgRef": "eV",
    "irrad_ref": "W/m²",
    "temp_ref": "°C",
}


@frozen
class Unknown:
    """A law's own parameter, which measurements must fix. ``start`` stands where they cannot.

    ``start``, the bounds and ``other_starts`` are multiples of the reference value ``relative_to``, if one is
    named. ``shown_by`` is the condition that must vary for the parameter to have an effect.
    """

    name: str = field(validator=is_argument_name)
    unit: str
    start: float
    low: float
    high: float
    shown_by: Literal["irradiance", "temperature"] = field(
        kw_only=True, validator=one_of("irradiance", "temperature")
    )
    relative_to: str = field(default="", kw_only=True, validator=one_of("", *REFERENCE_UNITS))
    log: bool = field(default=False, kw_only=True)
    other_starts: Sequence[float] = field(default=(), kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf or (self.log and self.low <= 0):
            raise ValueError(f"{self.name} needs finite bounds in rising order, above zero on a log axis.")
        if not all(self.low <= start <= self.high for start in (self.start, *self.other_starts)):
            raise ValueError(f"Each start of {self.name} must lie between {self.low:g} and {self.high:g}.")


@frozen(kw_only=True, eq=False)
class Law:
    """How a one-diode circuit changes with light and temperature.

    ``circuit`` takes the irradiance (W/m²) and the cell temperature (°C), and then, by name, reference values,
    its ``unknowns`` and its ``constants``. All must broadcast. As pvlib's ``calcparams`` functions do, it returns
    the photocurrent, the saturation current, the series and shunt resistances, and n·Ns·kT/q.

    ``voc_target`` is for a law whose unknown cannot move Voc. It takes a datasheet's Voc coefficient and that
    unknown, and returns the coefficient that the ideality is chosen to give.
    """

    circuit: Callable[..., Any] = field(validator=is_function)
    unknowns: Sequence[Unknown] = field(default=(), validator=distinct(Unknown))
    constants: Mapping[str, float] = field(factory=dict)
    voc_target: Callable[..., Any] | None = field(default=None, validator=is_function)
    candidate: bool = False  # for --law auto
    notes: Sequence[str] = ()
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)
    arguments: tuple[str, ...] = field(init=False)

    def __attrs_post_init__(self) -> None:
        own = [*(unknown.name for unknown in self.unknowns), *self.constants]
        known = [*REFERENCE_UNITS, *own]
        taken = list(inspect.signature(getattr(self.circuit, "py_func", self.circuit)).parameters.values())
        if len(taken) < 2 or {taken[0].name, taken[1].name} & set(known):
            raise TypeError("The first two arguments of circuit must be the irradiance and the temperature.")
        for each in taken[2:]:
            if each.name not in known and each.default is each.empty:
                raise TypeError(f"circuit: {unknown_name('argument', each.name, known)}")
        arguments = tuple(each.name for each in taken[2:] if each.name in known)
        for name in own:
            if name not in arguments:
                raise TypeError(f"circuit does not take {name}. Add that argument, or do not declare it.")
            if own.count(name) > 1 or (name in REFERENCE_UNITS and name != "EgRef"):
                raise ValueError(f"The name {name} is taken. Rename that unknown or constant.")
        for unknown in self.unknowns:
            if unknown.relative_to not in ("", *arguments):
                raise TypeError(
                    f"{unknown.name} is relative to {unknown.relative_to}, so circuit must take that too."
                )
        object.__setattr__(self, "arguments", arguments)

    def unknown(self, shown_by: str) -> Unknown | None:
        """The first unknown that this condition shows: the one that a datasheet's figures can set."""
        return next((each for each in self.unknowns if each.shown_by == shown_by), None)
