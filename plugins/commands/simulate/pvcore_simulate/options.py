"""The keywords of ``pvcore.simulate``, checked."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

import pvcore
from pvcore.toolkit.plugins import name_of

READING = ("columns", "units", "sheet", "sign", "curve", "area")
RANGES = {"irradiance": (0.0, 1e7), "temperature": (-200.0, 300.0), "air_temperature": (-200.0, 300.0)}
_NUMBERS = {"noct": (20.0, 100.0), "band_gap": (0.01, 10.0), "reference_irradiance": (1e-6, 1e8)}
_COUNTS = {"series": 1, "parallel": 1, "points": 2}
_EXCLUSIVE = (
    ("temperature", "air_temperature"),
    ("measured", "paired"),
    *(("conditions", other) for other in ("measured", "irradiance")),
)


class SimulateOptions(TypedDict, total=False):
    """Each mirrors the flag of its name; None is the same as leaving it out."""

    irradiance: ArrayLike | None
    temperature: ArrayLike | None
    air_temperature: ArrayLike | None
    paired: bool | None
    conditions: Any
    noct: float | None
    law: str | pvcore.Law | None
    alpha: float | str | None
    beta: float | str | None
    gamma: float | str | None
    band_gap: float | None
    reference_irradiance: float | None
    series: int | None
    parallel: int | None
    points: int | None
    fit: str | None
    measured: pvcore.Curve | Iterable[pvcore.Curve] | str | os.PathLike[str] | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None
    area: float | None


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _numbers(key: str, value: Any, low: float, high: float) -> list[float]:
    try:
        numbers = (
            np.array(value.split(",") if isinstance(value, str) else value, dtype=float).ravel().tolist()
        )
    except (TypeError, ValueError):
        numbers = []
    if (
        not numbers
        or not all(low <= number <= high for number in numbers)
        or (key not in RANGES and numbers[1:])
    ):
        kind = "numbers, separated by commas," if key in RANGES else "a number"
        cure = " For a time series, with its gaps and nights, add --paired." * (len(numbers) > 20)
        raise pvcore.UsageError(
            f"{flag(key)} takes {kind} from {low:g} to {high:g}, not '{str(value)[:60]}'.{cure}"
        )
    return numbers


def refuse_both(given: Mapping[str, Any], first: str, second: str) -> None:
    if first in given and second in given:
        raise pvcore.UsageError(f"{flag(first)} and {flag(second)} settle the same thing. Keep one.")


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given. Paired conditions stay as they came, since they may have gaps and an index."""
    for key in options.keys() - SimulateOptions.__optional_keys__:
        raise pvcore.UsageError(
            f"Unknown keyword '{key}'. Choose from: {', '.join(SimulateOptions.__annotations__)}."
        )
    given = {key: value for key, value in options.items() if value is not None}
    if not given.get("paired"):
        given.pop("paired", None)
    for pair in _EXCLUSIVE:
        refuse_both(given, *pair)
    if "conditions" in given:
        given["paired"] = True
    if "paired" not in given:
        given |= {key: _numbers(key, given[key], *ends) for key, ends in RANGES.items() if key in given}
    given |= {key: _numbers(key, given[key], *ends)[0] for key, ends in _NUMBERS.items() if key in given}
    for key in _COUNTS.keys() & given.keys():
        number = _numbers(key, given[key], _COUNTS[key], 1e6)[0]
        if not number.is_integer():
            raise pvcore.UsageError(f"{flag(key)} takes a whole number, not {number:g}.")
        given[key] = int(number)
    if "law" in given:
        given["law"] = name_of("law", given["law"])
        pvcore.load("law", given["law"])
    if "noct" in given and not given.keys() & {"air_temperature", "conditions"}:
        raise pvcore.UsageError(
            "--noct turns the air's temperature into the cells'. Give --air-temperature with it."
        )
    allowed = READING if "measured" in given else ("sheet",) * ("conditions" in given)
    for key in given.keys() & set(READING) - set(allowed):
        raise pvcore.UsageError(f"{flag(key)} is about the file of --measured. To choose a model, use --fit.")
    return given
