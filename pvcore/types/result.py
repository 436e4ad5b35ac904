"""The outcome of a fit."""

from __future__ import annotations

import importlib
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from attrs import Factory, evolve, field, fields, fields_dict, frozen

from pvcore.types.curve import Curve, Floats
from pvcore.types.diagnostic import Diagnostic, codes_of, diagnostics_of
from pvcore.types.errors import InputError, UsageError
from pvcore.types.report import Report

SCHEMA_VERSION = 1
_UNSTORED = {"stored": False}


def helper(module: str) -> Any:
    """A result is data. Its conveniences are the work of modules above it, which load when first called."""
    return importlib.import_module(f"pvcore.{module}")


class ShownFits:
    """What one fit and many fits can all do."""

    __slots__ = ()

    def _fits(self) -> Any:
        return self

    def report(self) -> Report:
        """The fits as the writers take them."""
        return helper("toolkit.fit_report").fit_report(self._fits())

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        panels: Sequence[str] | str | None = None,
        size: tuple[float, float] | None = None,
        title: str | None = None,
        units: str = "auto",
    ) -> None:
        """Write a file, as ``-o`` does. The keywords shape a figure, as those of ``pvcore fit`` do."""
        figure = {"panels": panels, "size": size, "title": title, "units": units}
        helper("io.output").write(helper("toolkit.fit_report").fit_report(self._fits(), **figure), path)

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each fit, and the columns of a CSV file."""
        return helper("toolkit.frames").data_frame(self._flat())

    def _flat(self) -> Any:
        return self.report().table()

    def plot(
        self, ax: Any = None, *, panel: str = "iv", title: str | None = None, units: str = "auto"
    ) -> Any:
        """Draw the points and the model into matplotlib axes, new ones if ``ax`` is None, and return the axes.

        ``panel`` is "iv", "pv" or "residuals". ``units`` is "auto", "current" or "density".
        """
        return helper("toolkit.fit_charts").plot(self._fits(), ax, panel, title, units)

    def summary(self) -> str:
        """The tables and messages that the terminal shows, as a text to print."""
        return helper("toolkit.terminal").as_text(helper("toolkit.fit_report").fit_overview(self._fits()))

    def _repr_html_(self) -> str:
        return helper("toolkit.frames").as_html(helper("toolkit.fit_report").fit_overview(self._fits()))


class _Row(ShownFits):
    """Lets a FitResult be a view of a row in a ResultTable, which makes each field when it is first read."""

    __slots__ = ("_row", "_table")

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(f"'FitResult' object has no attribute '{name}'", name=name, obj=self)
        try:
            table = self._table
        except AttributeError:  # pickled by a release that lacked this field
            default: Any = _FIELDS[name].default
            return default.factory() if isinstance(default, Factory) else default  # type: ignore[arg-type]
        value = table._field(name, self._row)
        if name not in ("status", "messages", "warnings"):  # these change while the checks run
            object.__setattr__(self, name, value)
        return value


@frozen(kw_only=True, repr=False)
class FitResult(_Row):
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
    pvlib: Mapping[str, float] | None = field(default=None, eq=False)  # read it through to_pvlib()
    diodes: int = 0
    thermal_voltage: float = math.nan
    metrics: Mapping[str, float] = field(factory=dict)
    measured: Mapping[str, float] = field(factory=dict)
    extrapolated: tuple[str, ...] = ()
    key_points: Mapping[str, float] = field(factory=dict)
    sandia_points: Mapping[str, float] = field(factory=dict)
    performance: Mapping[str, float] = field(factory=dict)
    derived: Mapping[str, Any] = field(factory=dict)
    standard_errors: Mapping[str, float] = field(factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(factory=dict)
    uncertainty: str = ""
    polish: Mapping[str, float] | None = None
    proof: Mapping[str, Any] | None = None
    comparison: tuple[Mapping[str, Any], ...] = ()
    conditions: Mapping[str, Any] = field(factory=dict)
    assumed: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(factory=dict)
    box: str = "auto"
    bounds: Mapping[str, tuple[float, float]] = field(factory=dict)
    options: Mapping[str, Any] = field(factory=dict)
    budget: Mapping[str, int | None] = field(factory=dict)
    versions: Mapping[str, str] = field(factory=dict)
    points: int = 0
    checksum: str = ""
    curve: Curve | None = field(default=None, eq=False, metadata=_UNSTORED)
    history: Floats | None = field(default=None, eq=False, metadata=_UNSTORED)

    def __repr__(self) -> str:
        value = f"{self.objective} {self.value:.4g} {self.unit}".rstrip()
        outcome = value if self.parameters else "no parameters"
        codes = f" ({codes_of(self.messages[: self.warnings])})" if self.warnings else ""
        return f"<FitResult {self.name!r}: {self.model}, {outcome}, {self.status}{codes}>"

    def _fits(self) -> list[FitResult]:
        return [self]

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The messages, each with its code and severity."""
        return diagnostics_of(self.messages, self.warnings, self.status == "failed")

    @property
    def residuals(self) -> Floats:
        """The modelled current minus the measured one, in amperes, at each point of ``curve``."""
        if self.curve is None:
            raise UsageError(
                f"The stored result of {self.name} does not hold its points. Fit the curve again."
            )
        return self.circuit().current(self.curve.voltage) - self.curve.current

    def to_pvlib(self) -> dict[str, float]:
        """The keyword arguments of ``pvlib.pvsystem.singlediode``, or of the pvlib function that the model names."""
        self._require_parameters()
        if self.diodes == 1:
            names = "photocurrent", "saturation_current", "resistance_series", "resistance_shunt"
            nNsVth = self.parameters["ideality"] * self.thermal_voltage
            return {name: self.parameters[name] for name in names} | {"nNsVth": nNsVth}
        if self.pvlib is None:
            cure = "Fit with the model sdm." if self.diodes else "The fit's circuit() gives its currents."
            raise UsageError(
                f"pvlib takes one plain diode, and has no equation for the model {self.model}. {cure}"
            )
        return dict(self.pvlib)

    def circuit(self) -> Any:
        """The fitted model as a ``pvcore.Circuit``, to compute currents with."""
        self._require_parameters()
        circuit_type = helper("engine.circuit").Circuit
        return circuit_type(self.model, self.parameters, self.thermal_voltage, self.options)

    def _require_parameters(self) -> None:
        if not self.parameters and self.status == "failed":
            raise InputError(
                f"The fit of {self.name} failed, so it has no parameters: {' '.join(self.messages)}"
            )

    def to_dict(self) -> dict[str, Any]:
        """One entry of ``fits`` in a result file."""
        entry = {name: getattr(self, name) for name in STORED}
        entry["diagnostics"] = [each.to_dict() for each in self.diagnostics]
        if self.diodes == 1 and self.status != "failed":
            entry["pvlib"] = self.to_pvlib()
        absent = [key for key in ("proof", "pvlib") if entry[key] is None]
        return {key: value for key, value in entry.items() if key not in absent}

    def to_row(self) -> dict[str, Any]:
        """One row of a flat table. A label that shares a column's name gets ``label_`` in front."""
        return helper("toolkit.flat_table").row_of(self)


_FIELDS = fields_dict(FitResult)
STORED = [each.name for each in fields(FitResult) if each.metadata.get("stored", True)]


_set_table, _set_row = _Row._table.__set__, _Row._row.__set__  # type: ignore[attr-defined]


def view_of(table: Any, row: int) -> FitResult:
    """A result that takes each field from ``table._field(name, row)`` when it is first read."""
    result = object.__new__(FitResult)
    _set_table(result, table)
    _set_row(result, row)
    return result


def with_warnings(result: FitResult, warnings: Sequence[str]) -> FitResult:
    if not warnings:
        return result
    messages = (*warnings, *result.messages)
    return evolve(result, status="warning", messages=messages, warnings=result.warnings + len(warnings))


class FitList(ShownFits, list[FitResult]):
    """A list of fits that can also be saved, tabulated and drawn as a whole."""

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return FitList(found) if isinstance(index, slice) else found
