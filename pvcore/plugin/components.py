"""What the hooks return. docs/hooks.md describes each field in full."""

from __future__ import annotations

import math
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


def parse_options(declared: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        each.name: each.parse(given[each.name]) if each.name in given else each.default for each in declared
    }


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
    leaves steps to be guessed. ``finish`` is a second search, for an objective that is no sum of squares.
    """

    search: Callable[..., Any] = field(validator=is_function)
    options: Sequence[Option] = field(default=(), validator=distinct(Option, "problem", "rng"))
    check: Callable[..., None] | None = field(default=None, validator=is_function)
    finish: Callable[..., Any] | None = field(default=None, validator=is_function)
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
    warm_up: Callable[[], object] | None = field(default=None, validator=is_function)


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
    """A click command and the Python function that it wraps. ``warm_up`` runs whatever it has to compile."""

    cli: click.Command
    function: Callable[..., Any] = field(validator=is_function)
    warm_up: Callable[[], object] | None = field(default=None, validator=is_function)


@frozen(kw_only=True, eq=False)
class Check:
    """Reviews finished fits, in order of rising ``priority``.

    ``review`` takes, by name, any of ``curve``, ``result``, ``model``, ``features`` and ``scores``, and returns
    Diagnostics. ``screen`` makes a batch quick: it takes any of ``fits`` (a ResultTable), ``model``, ``features``
    and ``scores``, and returns for each fit whether ``review`` might say something.
    """

    review: Callable[..., Any] = field(validator=is_function)
    screen: Callable[..., Any] | None = field(default=None, validator=is_function)
    priority: int = 50
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)
