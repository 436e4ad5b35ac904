"""The component that ``pvcore_model`` returns. docs/model-plugins.md describes each field in full."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from attrs import field, frozen

from pvcore.plugin.components import Check, Option
from pvcore.plugin.validators import distinct, is_argument_name, is_function, one_of, with_reasons

SCALES = ("one", "current", "voltage", "resistance", "leakage", "saturation", "ideality")
SHAPES = ("linear", "log", "reciprocal")


@frozen
class Parameter:
    """One unknown of a model.

    The ``auto`` box runs from ``low`` to ``high`` times the curve's ``scale``, on a log axis if ``log``.
    ``shape`` is the transform in which the equation is most nearly linear; least squares works in it.
    ``minimum`` is the least value that has a meaning, whatever the box. An ``effective`` parameter only helps to
    describe the curve's shape, so no check warns that it is undetermined or on a bound.
    """

    name: str = field(validator=is_argument_name)
    unit: str
    low: float
    high: float
    scale: str = field(default="one", kw_only=True, validator=one_of(*SCALES))
    log: bool = field(default=False, kw_only=True)
    shape: str = field(default="linear", kw_only=True, validator=one_of(*SHAPES))
    minimum: float = field(default=-math.inf, kw_only=True)
    effective: bool = field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        name, low, high = self.name, self.low, self.high
        if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in (low, high)):
            raise ValueError(f"{name} needs finite numbers as low and high, not {low!r} and {high!r}.")
        if low > high:
            raise ValueError(f"The bounds of {name} are reversed. Give {high:g}, then {low:g}.")
        if low <= 0 and (self.log or (low < 0 and self.shape != "linear")):
            raise ValueError(f"{name} starts at {low:g}. With a log axis or a shape, give a low above zero.")
        if low < self.minimum and self.scale == "one":
            raise ValueError(f"{name} starts at {low:g}, below its minimum. Raise low.")


_PASSED = ("voltage", "current", "thermal_voltage")


@frozen(kw_only=True, eq=False)
class Model:
    """An equivalent circuit. Only ``parameters`` and one of ``imbalance`` and ``voltage`` are required.

    ``imbalance`` is the equation's right side minus the current: zero on the curve, and falling with current.
    ``voltage`` gives the voltage at each current instead. A plain function takes, by name, any of ``voltage``,
    ``current``, ``thermal_voltage`` (Ns·kT/q), the parameters and the options, and must broadcast. ``diodes`` is
    nonzero only for the standard equation with that many diodes, whose results pvlib and ``simulate`` understand.
    """

    # The equation
    parameters: Sequence[Parameter] = field(validator=distinct(Parameter, *_PASSED))
    imbalance: Callable[..., Any] | None = field(default=None, validator=is_function)
    voltage: Callable[..., Any] | None = field(default=None, validator=is_function)
    current: Callable[..., Any] | None = field(default=None, validator=is_function)
    derivatives: Callable[..., Any] | None = field(default=None, validator=is_function)
    diodes: int = 0
    single_peak: bool = False
    # Its options
    options: Sequence[Option] = field(default=(), validator=distinct(Option, *_PASSED))
    configure: Callable[..., "Model"] | None = field(default=None, validator=is_function)
    variants: Callable[..., Sequence[Mapping[str, Any]]] | None = field(default=None, validator=is_function)
    # The search
    prepare: Callable[..., Any] | None = field(default=None, validator=is_function)
    box: Callable[..., Mapping[str, Any]] | None = field(default=None, validator=is_function)
    starts: Callable[..., Any] | None = field(default=None, validator=is_function)
    interchangeable: Sequence[Sequence[str]] = ()
    # --model auto
    candidate: bool | Callable[..., Any] = False
    priority: int = 0
    prefer: Callable[..., Any] | None = field(default=None, validator=is_function)
    # The result
    checks: Sequence[Check] = ()
    derived: Callable[..., Mapping[str, Any]] | None = field(default=None, validator=is_function)
    derived_columns: Sequence[str] = ()
    marks: Callable[..., Mapping[str, float]] | None = field(default=None, validator=is_function)
    pvlib: Callable[..., Mapping[str, float]] | None = field(default=None, validator=is_function)
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)

    def __attrs_post_init__(self) -> None:
        if not self.parameters:
            raise ValueError("A model needs at least one Parameter.")
        if (self.imbalance is None) == (self.voltage is None):
            raise TypeError("A model needs its equation as imbalance= or as voltage=, and not as both.")
        names = [parameter.name for parameter in self.parameters]
        for name in (name.removeprefix("-") for group in self.interchangeable for name in group):
            if name not in names:
                raise ValueError(f"interchangeable names {name}, which is no Parameter.")
        for option in self.options:
            if option.name in names:
                raise ValueError(f"{option.name} names both a Parameter and an Option. Rename one.")
