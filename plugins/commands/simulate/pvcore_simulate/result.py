"""What a simulation gives, and its stored form."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from attrs import field, frozen

import pvcore
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.diagnostics import codes_of, diagnostics_of
from pvcore.toolkit.frames import Displayed, data_frame
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.reports import Report
from pvcore_simulate.conditions import Conditions
from pvcore_simulate.report import report

SCHEMA_VERSION = 1


@frozen(kw_only=True, eq=False, repr=False)
class Prediction:
    """The model at one ``irradiance`` (W/m²) and cell ``temperature`` (°C), at the terminals of the whole array.

    Against a measured ``curve``, it also has that curve's key points, ``measured``.
    """

    irradiance: float
    temperature: float
    air_temperature: float | None = None
    parameters: Mapping[str, float]
    thermal_voltage: float
    key_points: Mapping[str, float]
    voltage: Floats
    current: Floats
    curve: pvcore.Curve | None = None
    measured: Mapping[str, float] = field(factory=dict)
    extrapolated: tuple[str, ...] = ()

    def __repr__(self) -> str:
        power = self.key_points["p_mp"]
        return f"<Prediction at {self.irradiance:g} W/m² and {self.temperature:.4g} °C: {power:.5g} W>"

    @property
    def power(self) -> Floats:
        return self.voltage * self.current

    @property
    def relative_errors(self) -> dict[str, float]:
        """Predicted minus measured, as a fraction of measured; NaN where the sweep does not tell."""
        return {
            name: self.key_points[name] / value - 1 if value else math.nan
            for name, value in self.measured.items()
        }

    def to_pvlib(self) -> dict[str, float]:
        """The keyword arguments of ``pvlib.pvsystem.singlediode``."""
        if "ideality" not in self.parameters:
            raise pvcore.UsageError("pvlib takes one diode, and this model has more. Fit with the model sdm.")
        arguments = dict(self.parameters)
        arguments["nNsVth"] = arguments.pop("ideality") * self.thermal_voltage
        return arguments

    def to_dict(self) -> dict[str, Any]:
        names = "irradiance", "temperature", "air_temperature", "key_points", "parameters", "thermal_voltage"
        entry = {name: getattr(self, name) for name in names}
        if "ideality" in self.parameters:
            entry["pvlib"] = self.to_pvlib()
        if self.curve is not None:
            entry |= {"curve": self.curve.name, "measured": self.measured, "extrapolated": self.extrapolated}
            entry["relative_errors"] = self.relative_errors
        return entry | {name: getattr(self, name).tolist() for name in ("voltage", "current", "power")}


@frozen(kw_only=True, eq=False, repr=False)
class Simulation(Displayed):
    """A model at many conditions: as ``columns`` or ``to_dataframe()``, or as ``predictions`` with their curves.

    The rows run through the irradiances at each temperature in turn, or follow the paired conditions or the
    measured curves. ``reference`` holds one module's conditions and the coefficients used there; ``assumed`` names
    what was not given. The first ``warnings`` of the messages are warnings, and the rest notes.
    """

    name: str
    status: Literal["ok", "warning"]
    messages: tuple[str, ...]
    warnings: int
    model: str
    law: str
    series: int
    parallel: int
    reference: Mapping[str, float | None]
    assumed: tuple[str, ...]
    versions: Mapping[str, str]
    technology: str | None
    paired: bool
    _calcparams: Mapping[str, float]
    _device: Mapping[str, Any]
    _points: int
    _conditions: Conditions
    _circuits: Circuits
    _key_points: Mapping[str, Floats]
    _parameter_columns: Mapping[str, Floats]
    _thermal_voltage: Floats

    def __repr__(self) -> str:
        count = self._conditions.irradiance.size
        return f"<Simulation of {self.name}: {self.status}, law {self.law}, {count:,} condition{'s' * (count > 1)}>"

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        return diagnostics_of(self.messages, self.warnings)

    @functools.cached_property
    def columns(self) -> dict[str, Any]:
        """The conditions, the key points and the circuit's parameters, each with one value for each row."""
        conditions = self._conditions
        columns: dict[str, Any] = {"irradiance": conditions.irradiance, "temperature": conditions.temperature}
        columns |= (
            {} if conditions.air_temperature is None else {"air_temperature": conditions.air_temperature}
        )
        columns |= {**self._key_points, **self._parameter_columns}
        columns |= {"nNsVth": self._circuits.diodes[0][1]} if "ideality" in columns else {}
        if conditions.curves:
            columns["curve"] = [curve.name for curve in conditions.curves]
            for prefix, kind in (("measured", "measured"), ("relative_error", "relative_errors")):
                rows = [getattr(each, kind) for each in self.predictions]
                columns |= {
                    f"{prefix}_{name}": np.array([row[name] for row in rows]) for name in self._key_points
                }
        taken = {*columns, "name", "codes"}
        return {
            "label_" * (name in taken) + name: texts for name, texts in conditions.labels.items()
        } | columns

    @functools.cached_property
    def predictions(self) -> tuple[Prediction, ...]:
        """One for each row. Those of paired conditions have no curves, unless ``points`` was given."""
        conditions, count = self._conditions, self._conditions.irradiance.size
        voltage = np.linspace(0.0, self._key_points["v_oc"], self._points)
        current = self._circuits.current(voltage)
        current[-1:] *= 0.0
        air = [None] * count if conditions.air_temperature is None else conditions.air_temperature.tolist()
        rows = zip(
            _records(self._parameter_columns), _records(self._key_points), voltage.T.copy(), current.T.copy()
        )
        return tuple(
            Prediction(
                irradiance=float(conditions.irradiance[row]),
                temperature=float(conditions.temperature[row]),
                air_temperature=air[row],
                parameters=parameters,
                thermal_voltage=float(self._thermal_voltage[row]),
                key_points=key_points,
                voltage=volts,
                current=amperes + 0.0,
                **(_measured(conditions.curves[row], key_points) if conditions.curves else {}),
            )
            for row, (parameters, key_points, volts, amperes) in enumerate(rows)
        )

    def to_pvlib(self) -> dict[str, float]:
        """One module's keyword arguments for pvlib's ``calcparams`` function of this law, and for a ModelChain."""
        if not self._calcparams:
            raise pvcore.UsageError("pvlib takes one diode, and this model has more. Fit with the model sdm.")
        return dict(self._calcparams)

    def flat_columns(self) -> dict[str, Any]:
        """``columns``, between the name and the codes of the messages: the table of ``-o FILE.csv``."""
        count = self._conditions.irradiance.size
        return {"name": [self.name] * count, **self.columns, "codes": [codes_of(self.diagnostics)] * count}

    def to_dataframe(self) -> Any:
        """One row for each condition, with the index of the Series or DataFrame that gave them."""
        frame = data_frame(self.flat_columns())
        return frame if self._conditions.index is None else frame.set_axis(self._conditions.index)

    def report(self) -> Report:
        return report(self)

    def to_dict(self) -> dict[str, Any]:
        """The whole document that ``--json`` prints."""
        names = "name", "status", "messages", "warnings", "model", "law", "series", "parallel", "reference"
        document = {"schema_version": SCHEMA_VERSION, **{name: getattr(self, name) for name in names}}
        document |= {"assumed": self.assumed, "versions": self.versions}
        document["diagnostics"] = [each.to_dict() for each in self.diagnostics]
        document |= {f"calcparams_{self.law}": self.to_pvlib()} if self._calcparams else {}
        own = {name: self.reference[name] for name in ("irradiance", "temperature")}
        document |= {"technology": self.technology, "conditions": {**self._device, **own}}
        predictions = [prediction.to_dict() for prediction in self.predictions]
        for texts in self._conditions.labels.values():
            predictions = [{"label": text} | entry for text, entry in zip(texts, predictions)]
        return document | {"predictions": predictions}


def _records(columns: Mapping[str, Floats]) -> list[dict[str, float]]:
    return [dict(zip(columns, row)) for row in zip(*(column.tolist() for column in columns.values()))]


def _measured(curve: pvcore.Curve, names: Mapping[str, float]) -> dict[str, Any]:
    from pvcore.toolkit import measured  # it is compiled, which nothing else here needs

    points, extrapolated = measured.key_points(curve)
    return {"curve": curve, "measured": {name: points[name] for name in names}, "extrapolated": extrapolated}
