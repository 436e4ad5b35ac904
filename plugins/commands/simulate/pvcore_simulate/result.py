"""What a simulation gives, and its stored form."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from attrs import field, frozen

import pvcore
from pvcore.toolkit.physics import Floats

SCHEMA_VERSION = 1


@frozen(kw_only=True, eq=False)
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
    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    curve: pvcore.Curve | None = field(default=None, repr=False)
    measured: Mapping[str, float] = field(factory=dict)
    extrapolated: tuple[str, ...] = ()

    @property
    def power(self) -> Floats:
        return self.voltage * self.current

    @property
    def relative_errors(self) -> dict[str, float]:
        """Predicted less measured, as a fraction of measured; NaN where the sweep does not tell."""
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


@frozen(kw_only=True, eq=False)
class Simulation:
    """``predictions`` run through the irradiances at each temperature in turn, or through the measured curves.

    ``reference`` holds one module's conditions and the coefficients used there; ``assumed`` names what was not
    given. The first ``warnings`` of the messages are warnings, and the rest notes.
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
    versions: Mapping[str, str] = field(repr=False)
    predictions: tuple[Prediction, ...]

    def to_dict(self) -> dict[str, Any]:
        """The whole document that ``--json`` prints."""
        names = (
            "name",
            "status",
            "messages",
            "warnings",
            "model",
            "law",
            "series",
            "parallel",
            "reference",
            "assumed",
        )
        return {
            "schema_version": SCHEMA_VERSION,
            **{name: getattr(self, name) for name in (*names, "versions")},
            "predictions": [prediction.to_dict() for prediction in self.predictions],
        }
