"""One model for many conditions, and its stored form."""

from collections.abc import Mapping
from typing import Any, Literal

from attrs import field, frozen

import pvcore
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.frames import Displayed, data_frame
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reports import Report
from pvcore_calibrate.quantities import COEFFICIENT_UNITS
from pvcore_calibrate.report import report


@frozen(kw_only=True, eq=False, repr=False)
class Calibration(Displayed):
    """A one-diode model under its ``law``. ``parameters`` and ``key_points`` hold at 1000 W/m² and 25 °C.

    ``errors`` gives each key point's ``rms``, ``mean``, ``largest`` and ``left_out`` error as fractions, and
    ``rows`` has a column for each figure of the single measurements. ``measured`` and ``achieved`` are the
    temperature coefficients of the data and of the model. The first ``warnings`` of the messages are warnings.
    """

    name: str
    status: Literal["ok", "warning", "failed"]
    messages: tuple[str, ...] = ()
    warnings: int = 0
    law: str = ""
    parameters: Mapping[str, float] = field(factory=dict)
    key_points: Mapping[str, float] = field(factory=dict)
    standard_errors: Mapping[str, float] = field(factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(factory=dict)
    on_bounds: tuple[str, ...] = ()
    measured: Mapping[str, float] = field(factory=dict)
    achieved: Mapping[str, float] = field(factory=dict)
    errors: Mapping[str, Mapping[str, float]] = field(factory=dict)
    comparison: tuple[Mapping[str, Any], ...] = ()
    rows: Mapping[str, Any] = field(factory=dict)
    assumed: tuple[str, ...] = ()
    cells: int = 1
    technology: str | None = None
    area: float | None = None
    noct: float | None = None
    versions: Mapping[str, str] = field(factory=dict)
    _calcparams: Mapping[str, float] = field(factory=dict)

    def __repr__(self) -> str:
        if self.status == "failed":
            return f"<Calibration of {self.name}: failed>"
        error = f"Pmp within {100 * self.errors['p_mp']['rms']:.2f} % (RMS) on {len(self.rows['row']):,} rows"
        return f"<Calibration of {self.name}: {self.status}, law {self.law}, {error}>"

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        return diagnostics_of(self.messages, self.warnings, self.status == "failed")

    def to_pvlib(self) -> dict[str, float]:
        """The keyword arguments of pvlib's ``calcparams`` function for this law, and for a ModelChain."""
        if self.status == "failed":
            raise pvcore.InputError(f"{self.name} has no model: {' '.join(self.messages)}")
        return dict(self._calcparams)

    def report(self) -> Report:
        return report([self])

    def to_dataframe(self) -> Any:
        """One row for each measurement, with the model's key points, the measured ones and the errors."""
        return data_frame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """One entry of ``fits`` in a result file."""
        entry: dict[str, Any] = {
            name: getattr(self, name) for name in ("name", "status", "messages", "warnings")
        }
        entry["diagnostics"] = [each.to_dict() for each in self.diagnostics]
        entry |= {"model": "sdm", "objective": "calibration", "diodes": 1, "parameters": self.parameters}
        if self.status == "failed":
            return entry
        volts, circuit = thermal_voltage(self.cells, 25.0), dict(self.parameters)
        circuit["nNsVth"] = circuit.pop("ideality") * volts
        entry |= {
            "law": self.law,
            f"calcparams_{self.law}": self.to_pvlib(),
            "pvlib": circuit,
            "thermal_voltage": volts,
        }
        names = (
            "key_points",
            "standard_errors",
            "intervals",
            "on_bounds",
            "errors",
            "comparison",
            "assumed",
            "technology",
        )
        entry |= {name: getattr(self, name) for name in names}
        entry["coefficients"] = {
            "measured": self.measured,
            "achieved": self.achieved,
            "units": COEFFICIENT_UNITS,
        }
        entry["conditions"] = {"cells": self.cells, "strings": 1, "temperature": 25.0, "irradiance": 1000.0}
        entry["conditions"] |= {"area": self.area, "noct": self.noct}
        columns = {name: column.tolist() for name, column in self.rows.items()}
        entry["range"] = {
            name: (min(columns[name]), max(columns[name])) for name in ("irradiance", "temperature")
        }
        entry["rows"] = [dict(zip(columns, row)) for row in zip(*columns.values())]
        return entry | {"versions": self.versions}
