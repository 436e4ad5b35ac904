"""What the hooks return. docs/hooks.md describes each field in full."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from attrs import field, frozen, validators

from pvcore.errors import UsageError

if TYPE_CHECKING:
    import click

    from pvcore.box import Box
    from pvcore.report import Report
    from pvcore.sources import ReadOptions, Source

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}


@frozen
class Option:
    """A setting, given as ``--set NAME=VALUE``. Its type is that of its default."""

    name: str
    default: bool | int | float | str
    help: str = ""
    minimum: float = field(default=-math.inf, kw_only=True)
    maximum: float = field(default=math.inf, kw_only=True)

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

    name: str
    unit: str
    low: float
    high: float
    scale: str = field(default="one", kw_only=True, validator=validators.in_(SCALES))
    log: bool = field(default=False, kw_only=True)
    shape: str = field(default="linear", kw_only=True, validator=validators.in_(SHAPES))
    minimum: float = field(default=-math.inf, kw_only=True)


@frozen(kw_only=True, eq=False)
class Model:
    """An equivalent circuit, given as the imbalance of its equation: zero on the curve, falling with current.

    A plain function takes, by name, any of ``voltage``, ``current``, ``thermal_voltage`` (Ns·kT/q) and the
    parameters, and must broadcast. Only ``imbalance`` is required. ``diodes`` is nonzero only for the
    standard equation with that many diodes, whose results pvlib and ``simulate`` understand.
    """

    parameters: Sequence[Parameter]
    imbalance: Callable[..., Any]
    current: Callable[..., Any] | None = None
    derivatives: Callable[..., Any] | None = None
    starts: Callable[..., Any] | None = None
    diodes: int = 0
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict)


@frozen(kw_only=True, eq=False)
class Objective:
    """A measure of error: the root mean square of ``errors``, unless ``reduce`` says otherwise.

    ``errors`` takes, by name, any of ``modelled`` (candidates × points), ``voltage``, ``current``,
    ``prepared`` and the options, and treats each point on its own. Left out, it is ``modelled - current``.
    ``modelled`` is the model's solved current or, if not ``solved``, the measured current plus the
    equation's imbalance there. ``prepare`` takes ``curve`` and the options, once, and returns a 1-D array.
    ``boxes`` and ``remarks`` take ``source`` (the curve or datasheet); ``remarks`` also takes ``result``.
    """

    errors: Callable[..., Any] | None = None
    solved: bool = True
    prepare: Callable[..., Any] | None = None
    reduce: Callable[..., Any] | None = None
    unit: str = "A"
    takes: Literal["curves", "datasheets"] = "curves"
    boxes: Callable[..., Mapping[str, Box]] | None = None
    remarks: Callable[..., Sequence[str]] | None = None
    options: Sequence[Option] = ()
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict)


@frozen(kw_only=True, eq=False)
class Optimizer:
    """An algorithm. ``search`` takes, by name, ``problem`` and any of ``rng`` and its options.

    It returns nothing: the problem keeps the best point. ``check`` takes options by name and raises
    ValueError on a bad combination. ``expected_failures`` names the contract checks that it cannot pass,
    each with the reason.
    """

    search: Callable[..., Any]
    options: Sequence[Option] = ()
    check: Callable[..., None] | None = None
    evaluations: int = 50_000
    counts_iterations: bool = False
    deterministic: bool = False
    needs_residuals: bool = False
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict)


@frozen(kw_only=True, eq=False)
class Reader:
    """Turns a file into what it ``gives``. ``claims`` judges the content: 0 declines, the highest wins."""

    gives: Literal["tables", "curves", "datasheets"]
    claims: Callable[[Source], int]
    read: Callable[[Source, ReadOptions], Sequence[Any]]


@frozen(kw_only=True, eq=False)
class Writer:
    """Turns a report into the bytes of a file, which the core then writes atomically."""

    render: Callable[[Report], bytes]


@frozen(kw_only=True, eq=False)
class Command:
    """A click command and the Python function that it wraps."""

    cli: click.Command
    function: Callable[..., Any]


Component = Model | Objective | Optimizer | Reader | Writer | Command
KINDS: dict[str, type] = {
    kind.__name__.lower(): kind for kind in (Model, Objective, Optimizer, Reader, Writer, Command)
}
