"""The outcome of a fit, and its stored form."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from attrs import evolve, field, fields, frozen

import pvcore
from pvcore.types.curve import Curve, Floats
from pvcore.types.diagnostic import Diagnostic, diagnostics_of
from pvcore.types.errors import InputError, UsageError

SCHEMA_VERSION = 1
_UNSTORED = {"stored": False}


@frozen(kw_only=True)
class FitResult:
    """Parameters in SI units at the terminals, with the ideality per cell. docs/results.md has every field.

    ``curve`` (the points as fitted) and ``history`` (rows of evaluations and best value, kept when one curve
    is fitted alone) are not stored.
    """

    name: str
    status: Literal["ok", "warning", "failed"]
    messages: tuple[str, ...] = ()
    warnings: int = 0  # how many of the messages, from the first, are warnings and not notes
    model: str
    objective: str
    optimizer: str | None = None
    seed: int | None = None
    evaluations: int = 0
    iterations: int = 0
    value: float = math.nan
    unit: str = "A"
    parameters: Mapping[str, float] = field(factory=dict)
    diodes: int = 0
    thermal_voltage: float = math.nan
    metrics: Mapping[str, float] = field(factory=dict)
    measured: Mapping[str, float] = field(factory=dict)
    extrapolated: tuple[str, ...] = ()
    key_points: Mapping[str, float] = field(factory=dict)
    standard_errors: Mapping[str, float] = field(factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(factory=dict, repr=False)
    uncertainty: str = field(default="", repr=False)
    polish: Mapping[str, float] | None = None
    proof: Mapping[str, Any] | None = None
    comparison: tuple[Mapping[str, Any], ...] = ()
    conditions: Mapping[str, Any] = field(factory=dict)
    assumed: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(factory=dict)
    box: str = "auto"
    bounds: Mapping[str, tuple[float, float]] = field(factory=dict, repr=False)
    options: Mapping[str, Any] = field(factory=dict)
    budget: Mapping[str, int | None] = field(factory=dict)
    versions: Mapping[str, str] = field(factory=dict, repr=False)
    points: int = 0
    checksum: str = field(default="", repr=False)
    curve: Curve | None = field(default=None, repr=False, eq=False, metadata=_UNSTORED)
    history: Floats | None = field(default=None, repr=False, eq=False, metadata=_UNSTORED)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The messages, each with its code and severity."""
        return diagnostics_of(self.messages, self.warnings, self.status == "failed")

    def to_pvlib(self) -> dict[str, float]:
        """The keyword arguments of ``pvlib.pvsystem.singlediode``."""
        self._require_parameters()
        if self.diodes != 1:
            raise UsageError(
                f"pvlib takes one plain diode, and this fit is {self.model}. Fit with the model sdm."
            )
        names = "photocurrent", "saturation_current", "resistance_series", "resistance_shunt"
        nNsVth = self.parameters["ideality"] * self.thermal_voltage
        return {name: self.parameters[name] for name in names} | {"nNsVth": nNsVth}

    def circuit(self) -> pvcore.Circuit:
        """The fitted model, to compute currents with."""
        self._require_parameters()
        return pvcore.Circuit(self.model, self.parameters, self.thermal_voltage)

    def _require_parameters(self) -> None:
        if self.status == "failed":
            raise InputError(
                f"The fit of {self.name} failed, so it has no parameters: {' '.join(self.messages)}"
            )

    def to_dict(self) -> dict[str, Any]:
        """One entry of ``fits`` in a result file."""
        entry = {}
        for name in _STORED:
            entry[name] = getattr(self, name)
            if name == "parameters" and self.diodes == 1 and self.status != "failed":
                entry["pvlib"] = self.to_pvlib()
        entry["diagnostics"] = [each.to_dict() for each in self.diagnostics]
        if self.proof is None:
            del entry["proof"]
        return entry

    def to_row(self) -> dict[str, Any]:
        """One row of a flat table. A label that shares a column's name gets ``label_`` in front."""
        row: dict[str, Any] = {"name": self.name, "status": self.status, "messages": " ".join(self.messages)}
        row |= self.conditions
        row |= self.parameters
        if self.diodes == 1 and self.parameters:
            row["nNsVth"] = self.parameters["ideality"] * self.thermal_voltage
        row |= self.metrics
        row |= self.key_points
        row |= {f"measured_{name}": value for name, value in self.measured.items()}
        row |= {f"standard_error_{name}": value for name, value in self.standard_errors.items()}
        row |= {"model": self.model, "objective": self.objective, "optimizer": self.optimizer}
        row |= {"value": self.value, "evaluations": self.evaluations}
        for name, text in self.labels.items():
            clashes = name in row or name in _COLUMNS or name.startswith(_COLUMN_PREFIXES)
            row[f"label_{name}" if clashes else name] = text
        return row


_STORED = [each.name for each in fields(FitResult) if each.metadata.get("stored", True)]
# Columns that a failed fit's row lacks, and that its labels must avoid all the same.
_COLUMNS = {"i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "nNsVth", "photocurrent", "nrmse", "max_iae"}
_COLUMN_PREFIXES = ("rmse", "sum_iae", "saturation_current", "ideality", "resistance_s", "standard_error_")


def with_warnings(result: FitResult, warnings: Sequence[str]) -> FitResult:
    if not warnings:
        return result
    messages = (*warnings, *result.messages)
    return evolve(result, status="warning", messages=messages, warnings=result.warnings + len(warnings))


def _restored(entry: Mapping[str, Any]) -> FitResult:
    """JSON has only null for what was infinite or unknown; which it was follows from the field."""

    def number(value: Any, null: float) -> float:
        return null if value is None else float(value)

    values = {name: entry[name] for name in _STORED if name in entry}
    for name, null in (("parameters", math.inf), ("standard_errors", math.inf)):
        values[name] = {key: number(value, null) for key, value in entry.get(name, {}).items()}
    for name in ("metrics", "measured", "key_points"):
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


def read_results(path: str | os.PathLike[str]) -> list[FitResult]:
    """The fits in a file written by ``--json`` or ``-o FILE.json``, by this or any earlier release."""
    cure = "Give a file written by pvcore fit -o FILE.json."
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. {cure}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {cure}") from error
    version = document.get("schema_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or "fits" not in document:
        raise InputError(f"{path} holds no fits. {cure}")
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path} has schema_version {version}, from a later pvcore. Upgrade pvcore to read it."
        )
    try:
        return [_restored(entry) for entry in document["fits"]]
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). {cure}") from error
