"""Reads stored fits."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError
from pvcore.types.result import SCHEMA_VERSION, STORED, FitList, FitResult


def _restored(entry: Mapping[str, Any]) -> FitResult:
    """JSON has only null for what was infinite or unknown; which it was follows from the field."""

    def number(value: Any, null: float) -> float:
        return null if value is None else float(value)

    values = {name: entry[name] for name in STORED if name in entry}
    for name in ("parameters", "standard_errors", "performance", *["pvlib"] * ("pvlib" in entry)):
        values[name] = {key: number(value, math.inf) for key, value in entry.get(name, {}).items()}
    for name in ("metrics", "measured", "key_points", "sandia_points"):
        values[name] = {key: number(value, math.nan) for key, value in entry.get(name, {}).items()}
    for name in ("bounds", "intervals"):
        values[name] = {
            key: (number(low, math.inf if name == "bounds" else -math.inf), number(high, math.inf))
            for key, (low, high) in entry.get(name, {}).items()
        }
    values |= {name: number(entry.get(name), math.nan) for name in ("value", "thermal_voltage")}
    values |= {
        name: tuple(entry.get(name, ())) for name in ("messages", "extrapolated", "comparison", "assumed")
    }
    if "diagnostics" in entry:
        values["messages"] = tuple(Diagnostic(**each) for each in entry["diagnostics"])
    return FitResult(**values)


def read_results(path: str | os.PathLike[str]) -> FitList:
    """The fits in a file written by ``--json`` or ``-o FILE.json``, by this or any earlier release."""
    cure = "Give a file written by pvcore fit -o FILE.json."
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. {cure}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {cure}") from error
    if isinstance(document, dict) and "parameters" in document:  # one result's to_dict()
        document = {"schema_version": SCHEMA_VERSION, "fits": [document]}
    version = document.get("schema_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or "fits" not in document:
        raise InputError(f"{path} holds no fits. {cure}")
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path} has schema_version {version}, from a later pvcore. Upgrade pvcore to read it."
        )
    try:
        return FitList(map(_restored, document["fits"]))
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). {cure}") from error
