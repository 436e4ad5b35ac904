"""What the hooks return. docs/hooks.md describes each field in full."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from attrs import field, frozen

from pvcore.plugin.validators import distinct, is_argument_name, is_function, one_of, with_reasons
from pvcore.types.errors import UsageError

if TYPE_CHECKING:
    import click

    from pvcore.types.box import Box
    from pvcore.types.report import Report
    from pvcore.types.source import ReadOptions, Source

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}


@frozen
class Option:
    """A setting, given as ``--set NAME=VALUE``. Its type is that of its default."""

    name: str = field(validator=is_argument_name)
    default: bool | int | float | str
    help: str = ""
    minimum: float = field(default=-math.inf, kw_only=True)
    maximum: float = field(default=math.inf, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.default, int | float | str):
            raise TypeError(
                f"The default of {self.name} must be a bool, int, float or str: it sets the type."
            )
        if not isinstance(self.default, str) and not self.minimum <= self.default <= self.maximum:
            raise ValueError(f"The default of {self.name} must lie between its minimum and its maximum.")

    def parse(self, value: object) -> bool | int | float | str:
        """``value`` as this option's type, or a UsageError that says what is allowed."""
        if isinstance(self.default, str):
            return str(value)
        if isinstance(self.default, bool):
            if str(value).lower() not in _SWITCHES:
                raise UsageError(f"Option {self.name} must be true or false, not '{value}'.")
            return _SWITCHES[str(value).lower()]
        whole = isinstance(self.default, int)
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        in_range = math.isfinite(number) and self.minimum <= number <= self.maximum
        if not in_range or (whole and not (number.is_integer() and abs(number) < 2**53)):
            limits = (("at least", self.minimum), ("at most", self.maximum))
            allowed = " and".join(f" {word} {limit:g}" for word, limit in limits if math.isfinite(limit))
            kind = "a whole number" if whole else "a number"
            raise UsageError(f"Option {self.name} must be {kind}{allowed and ',' + allowed}, not '{value}'.")
        return int(number) if whole else number


SCALES = ("one", "current", "voltage", "resistance", "leakage", "saturation", "ideality")
SHAPES = ("linear", "log", "reciprocal")


@frozen
class Parameter:
    """One unknown of a model.

    The ``auto`` box runs from ``low`` to ``high`` times the curve's ``scale``, on a log axis if ``log``.
    ``shape`` is the transform in which the equation is most nearly linear; least squares works in it.
    ``minimum`` is the least value that has a meaning, whatever the box.
    """

    name: str = field(validator=is_argument_name)
    unit: str
    low: float
    high: float
    scale: str = field(default="one", kw_only=True, validator=one_of(*SCALES))
    log: bool = field(default=False, kw_only=True)
    shape: str = field(default="linear", kw_only=True, validator=one_of(*SHAPES))
    minimum: float = field(default=-math.inf, kw_only=True)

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


@frozen(kw_only=True, eq=False)
class Model:
    """An equivalent circuit, given as the imbalance of its equation: zero on the curve, falling with current.

    A plain function takes, by name, any of ``voltage``, ``current``, ``thermal_voltage`` (Ns·kT/q) and the
    parameters, and must broadcast. Only ``imbalance`` is required. ``diodes`` is nonzero only for the
    standard equation with that many diodes, whose results pvlib and ``simulate`` understand.
    """

    parameters: Sequence[Parameter] = field(
        validator=distinct(Parameter, "voltage", "current", "thermal_voltage")
    )
    imbalance: Callable[..., Any] = field(validator=is_function)
    current: Callable[..., Any] | None = field(default=None, validator=is_function)
    derivatives: Callable[..., Any] | None = field(default=None, validator=is_function)
    starts: Callable[..., Any] | None = field(default=None, validator=is_function)
    diodes: int = 0
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)

    def __attrs_post_init__(self) -> None:
        if not self.parameters:
            raise ValueError("A model needs at least one Parameter.")


@frozen(kw_only=True, eq=False)
class Objective:
    """A measure of error: the root mean square of ``errors``, unless ``reduce`` says otherwise.

    ``errors`` takes, by name, any of ``modelled`` (candidates × points), ``voltage``, ``current``,
    ``prepared`` and the options, and treats each point on its own. Left out, it is ``modelled - current``.
    ``modelled`` is the model's solved current or, if not ``solved``, the measured current plus the
    equation's imbalance there. ``prepare`` takes ``curve`` and the options, once, and returns a 1-D array.
    ``boxes`` and ``remarks`` take ``source`` (the curve or datasheet); ``remarks`` also takes ``result``.
    """

    errors: Callable[..., Any] | None = field(default=None, validator=is_function)
    solved: bool = True
    prepare: Callable[..., Any] | None = field(default=None, validator=is_function)
    reduce: Callable[..., Any] | None = field(default=None, validator=is_function)
    unit: str = "A"
    takes: Literal["curves", "datasheets"] = field(default="curves", validator=one_of("curves", "datasheets"))
    boxes: Callable[..., Mapping[str, Box]] | None = field(default=None, validator=is_function)
    remarks: Callable[..., Sequence[str]] | None = field(default=None, validator=is_function)
    options: Sequence[Option] = field(
        default=(),
        validator=distinct(
            Option, "modelled", "voltage", "current", "prepared", "errors", "curve", "source", "result"
        ),
    )
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)


@frozen(kw_only=True, eq=False)
class Optimizer:
    """An algorithm. ``search`` takes, by name, ``problem`` and any of ``rng`` and its options.

    It returns nothing: the problem keeps the best point. ``check`` takes options by name and raises
    ValueError on a bad combination. ``expected_failures`` names the contract checks that it cannot pass,
    each with the reason. ``evidence`` says what the code rests on, and ``reconstruction`` that its source
    leaves steps to be guessed.
    """

    search: Callable[..., Any] = field(validator=is_function)
    options: Sequence[Option] = field(default=(), validator=distinct(Option, "problem", "rng"))
    check: Callable[..., None] | None = field(default=None, validator=is_function)
    evaluations: int = 50_000
    counts_iterations: bool = False
    deterministic: bool = False
    needs_residuals: bool = False
    evidence: str = ""
    reconstruction: bool = False
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)


@frozen(kw_only=True, eq=False)
class Reader:
    """Turns a file into what it ``gives``. ``claims`` judges the content: 0 declines, the highest wins."""

    gives: Literal["tables", "curves", "datasheets"] = field(
        validator=one_of("tables", "curves", "datasheets")
    )
    claims: Callable[[Source], int] = field(validator=is_function)
    read: Callable[[Source, ReadOptions], Sequence[Any]] = field(validator=is_function)


@frozen(kw_only=True, eq=False)
class Writer:
    """Turns a report into the bytes of a file, which the core then writes atomically.

    One that ``takes`` models needs a report of fits. ``draw`` puts one chart on matplotlib axes, and returns them.
    """

    render: Callable[[Report], bytes] = field(validator=is_function)
    takes: Literal["reports", "models"] = field(default="reports", validator=one_of("reports", "models"))
    draw: Callable[..., Any] | None = field(default=None, validator=is_function)


@frozen(kw_only=True, eq=False)
class Command:
    """A click command and the Python function that it wraps."""

    cli: click.Command
    function: Callable[..., Any] = field(validator=is_function)


@frozen(kw_only=True, eq=False)
class Check:
    """Looks at a finished fit. ``review`` takes, by name, any of ``curve``, ``result``, ``features`` and ``model``,
    and returns Diagnostics.
    """

    review: Callable[..., Any] = field(validator=is_function)
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)
