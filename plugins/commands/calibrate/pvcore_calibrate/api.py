"""``pvcore.calibrate`` and its keywords."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict, Unpack

import pvcore
from pvcore.toolkit.cli import choose
from pvcore.toolkit.plugins import name_of
from pvcore.toolkit.technology import known_technology
from pvcore_calibrate.result import Calibration

_RANGES = {"cells": (1, 1e6), "band_gap": (0.01, 10.0), "noct": (20.0, 100.0), "area": (1e-12, 1e12)}


class CalibrateOptions(TypedDict, total=False):
    """Each mirrors the flag of its name; None is the same as leaving it out."""

    cells: int | None
    law: str | pvcore.Law | None
    technology: str | None
    band_gap: float | None
    alpha: float | str | None
    beta: float | str | None
    gamma: float | str | None
    noct: float | None
    module: str | None
    exclude: str | Iterable[int] | None
    area: float | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None


def calibrate(source: Any, **options: Unpack[CalibrateOptions]) -> Calibration:
    """One model of a module, from its key points or its curves at many conditions.

    ``source`` is a file, a DataFrame, a dict of columns, or a list of files or Curves. Key points stand under
    ``irradiance``, ``temperature``, ``i_sc``, ``v_oc``, ``i_mp`` and ``v_mp``, in any usual spelling. Without
    ``law``, the one that best predicts each condition from the others is taken.
    """
    return calibrate_each(source, options, only_one=True)[0]


def calibrate_each(source: Any, options: Mapping[str, Any], *, only_one: bool = False) -> list[Calibration]:
    """A model for each module. Of several, one that is refused fails alone."""
    given = _checked(options)
    from pvcore_calibrate.calibrating import calibrated  # compiled code, which --help does not need
    from pvcore_calibrate.sources import modules_of

    modules = modules_of(source, given)
    if "module" in given:
        modules = [choose("The input", modules, str(given["module"]), "--module", "modules")]
    if len(modules) == 1:
        return [calibrated(modules[0], given)]
    if only_one or given.get("exclude", "auto") != "auto":
        names = ", ".join(module.name for module in modules[:8]) + ", ..." * (len(modules) > 8)
        raise pvcore.InputError(f"The input holds {len(modules)} modules: {names}. Choose one with --module.")
    results = []
    for module in modules:
        try:
            results.append(calibrated(module, given))
        except pvcore.InputError as error:
            results.append(
                Calibration(
                    name=module.name, status="failed", messages=(error.about(module.name),), warnings=1
                )
            )
    return results


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    for key in options.keys() - CalibrateOptions.__optional_keys__:
        raise pvcore.UsageError(
            f"Unknown keyword '{key}'. Choose from: {', '.join(CalibrateOptions.__annotations__)}."
        )
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() & _RANGES:
        (low, high), value = _RANGES[key], given[key]
        if not (isinstance(value, numbers.Real) and low <= float(value) <= high) or (
            key == "cells" and value % 1
        ):
            kind = "a whole number" if key == "cells" else "a number"
            raise pvcore.UsageError(
                f"--{key.replace('_', '-')} takes {kind} from {low:g} to {high:g}, not {value!r}."
            )
        given[key] = type(low)(given[key])
    if "technology" in given:
        given["technology"] = known_technology(given["technology"])
    given["law"] = name_of("law", given.get("law", "auto"))
    if given["law"] != "auto":
        pvcore.load("law", given["law"])
    if "exclude" in given and not (isinstance(given["exclude"], str) and given["exclude"] == "auto"):
        rows = given["exclude"]
        try:
            given["exclude"] = [int(row) for row in (rows if _is_list(rows) else str(rows).split(","))]
        except (TypeError, ValueError):
            raise pvcore.UsageError(
                f"--exclude takes auto, or row numbers such as 1,3, not '{rows}'."
            ) from None
    return given


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
