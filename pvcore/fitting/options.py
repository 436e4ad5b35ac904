"""The keywords of a fit."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict

from pvcore.plugin.components import Objective, Optimizer
from pvcore.plugin.model import Model
from pvcore.types.box import Box
from pvcore.types.errors import UsageError, unknown_name

DEFAULT_MODEL, DEFAULT_OBJECTIVE, DEFAULT_OPTIMIZER = "sdm", "rmse", "least-squares"
DARK_OBJECTIVE = "logarithmic"
# What users of other libraries try first.
_INSTEAD = {
    "output": "Write a file with the result's save(path).",
    "x0": 'Start values are optional, and go by name: start={"ideality": 1.3}.',
    "callback": "The result's history has the best value after each improvement.",
}


class SourceOptions(TypedDict, total=False):
    """Conditions and reading options. Each mirrors the flag of its name; None is the same as leaving it out."""

    cells: int | None
    strings: int | None
    temperature: float | None
    irradiance: float | None
    area: float | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None


class FitOptions(SourceOptions, total=False):
    model: str | Model | Sequence[str | Model] | None
    objective: str | Objective | None
    optimizer: str | Optimizer | Callable[..., None] | None
    box: str | Box | None
    bound: Mapping[str, tuple[float, float]] | None
    fix: Mapping[str, float] | None
    set: Mapping[str, Any] | None
    evaluations: int | None
    iterations: int | None
    seed: int | None
    polish: bool | None
    pool: bool | None
    bootstrap: int | None
    voltage_range: tuple[float | None, float | None] | None
    lead_resistance: float | None
    start: Mapping[str, float] | None
    weights: Any


def whole_number(name: str, value: Any, least: int, most: int = 2**62 - 1) -> int | None:
    if value is None:
        return None
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number <= most:
        raise UsageError(
            f"{name} must be a whole number from {least} up to {min(most, 4e18):g}, not {value!r}."
        )
    return number


def check_keywords(options: Mapping[str, Any], known: frozenset[str]) -> None:
    if not known.issuperset(options):
        for key in options.keys() & _INSTEAD.keys():
            raise UsageError(f"Unknown keyword '{key}'. {_INSTEAD[key]}")
        raise UsageError(
            unknown_name("keyword", next(key for key in options if key not in known), sorted(known))
        )
    for key in ("bound", "fix", "set", "start"):
        if key in options and not isinstance(options[key], Mapping | None):
            raise UsageError(f"{key} takes a dict, not a {type(options[key]).__name__}.")
    if "box" in options and not isinstance(box := options["box"], str | Box | None):
        raise UsageError(
            f"box takes a name or a pvcore.Box; give your own limits as bound=, not a {type(box).__name__}."
        )
