"""What a translation gives, and its stored form."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from attrs import field, frozen

import pvcore
from pvcore.toolkit.frames import Displayed, data_frame
from pvcore.toolkit.reports import Report
from pvcore_translate.report import report
from pvcore_translate.sweeps import KEY_POINTS

SCHEMA_VERSION = 1
Status = Literal["ok", "warning", "failed"]


def in_order(messages: Iterable[pvcore.Diagnostic]) -> tuple[pvcore.Diagnostic, ...]:
    """Each message once, with the notes last."""
    return tuple(sorted(dict.fromkeys(messages), key=lambda message: message.severity == "note"))


class _WithMessages:
    __slots__ = ()
    messages: tuple[pvcore.Diagnostic, ...]

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        return self.messages

    @property
    def warnings(self) -> int:
        """How many of the messages, from the first, are not mere notes."""
        return sum(message.severity != "note" for message in self.messages)

    @property
    def status(self) -> Status:
        if any(message.severity == "error" for message in self.messages):
            return "failed"
        return "warning" if self.warnings else "ok"

    def _outcome(self) -> dict[str, Any]:
        entry = {"status": self.status, "messages": self.messages, "warnings": self.warnings}
        return entry | {"diagnostics": [message.to_dict() for message in self.messages]}


@frozen(kw_only=True, eq=False)
class Correction(_WithMessages):
    """One curve: ``source`` as it was measured, and ``curve`` at the new conditions, or None if it failed.

    ``key_points`` are the corrected curve's, and ``extrapolated`` names those that lie beyond its points.
    """

    name: str
    device: str = ""
    messages: tuple[pvcore.Diagnostic, ...] = field(converter=in_order)
    key_points: Mapping[str, float] = field(factory=lambda: dict.fromkeys(KEY_POINTS, math.nan))
    extrapolated: tuple[str, ...] = ()
    measured: Mapping[str, float] = field(factory=lambda: dict.fromkeys(KEY_POINTS, math.nan), repr=False)
    source: pvcore.Curve = field(repr=False)
    curve: pvcore.Curve | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        conditions = {"irradiance": self.source.irradiance, "temperature": self.source.temperature}
        entry = {"name": self.name, "device": self.device, "labels": self.source.labels, **self._outcome()}
        entry |= {"key_points": self.key_points, "extrapolated": self.extrapolated}
        entry["measured"] = {**conditions, **self.measured}
        if self.curve is not None:
            entry |= {key: getattr(self.curve, key) for key in ("cells", "irradiance", "temperature")}
            entry |= {"voltage": self.curve.voltage.tolist(), "current": self.curve.current.tolist()}
        return entry


@frozen(kw_only=True, eq=False)
class Device:
    """The curves that share one set of ``coefficients``, which are in A/K, V/K, Ω, Ω/K and V.

    ``origins`` says of each whether it was given, found, estimated or assumed. ``mean`` holds the corrected key
    points, and ``spread`` their standard deviations as fractions of the mean.
    """

    name: str
    curves: int
    coefficients: Mapping[str, float]
    origins: Mapping[str, str]
    standard_errors: Mapping[str, float]
    mean: Mapping[str, float]
    spread: Mapping[str, float]

    def to_dict(self) -> dict[str, Any]:
        names = "name", "curves", "coefficients", "origins", "standard_errors", "mean", "spread"
        return {name: getattr(self, name) for name in names}


def mean_and_spread(corrections: Sequence[Correction]) -> dict[str, dict[str, float]]:
    mean, spread = {}, {}
    for name in KEY_POINTS:
        known = np.array([each.key_points[name] for each in corrections if each.key_points[name] > 0])
        mean[name] = float(known.mean()) if known.size else math.nan
        spread[name] = float(known.std(ddof=1) / known.mean()) if known.size > 1 else math.nan
    return {"mean": mean, "spread": spread}


@frozen(kw_only=True, eq=False, repr=False)
class Translation(_WithMessages, Displayed):
    """Curves moved to ``irradiance`` (W/m²) and cell ``temperature`` (°C), with one Correction for each, in order.

    ``messages`` concern the coefficients and the curves as a whole. Each Correction has its own as well.
    """

    name: str
    procedure: int
    irradiance: float
    temperature: float
    messages: tuple[pvcore.Diagnostic, ...] = field(converter=in_order)
    devices: tuple[Device, ...]
    corrections: tuple[Correction, ...]
    versions: Mapping[str, str]

    def __repr__(self) -> str:
        what = f"{len(self.curves)} of {len(self.corrections)} curves"
        where = f"{self.irradiance:g} W/m² and {self.temperature:g} °C"
        power = f", Pmp {self.devices[0].mean['p_mp']:.5g} W" if len(self.devices) == 1 else ""
        return f"<Translation of {what} to {where} by procedure {self.procedure}{power}, {self.status}>"

    @property
    def curves(self) -> list[pvcore.Curve]:
        """The corrected curves, without those that failed, ready for ``pvcore.fit_all``."""
        return [each.curve for each in self.corrections if each.curve is not None]

    def report(self, *, curves: bool = False) -> Report:
        """With ``curves``, the flat table has a row for each corrected point instead of one for each curve."""
        return report(self, curves)

    def to_dataframe(self, *, curves: bool = False) -> Any:
        """A pandas DataFrame with a row of key points for each curve or, with ``curves``, a row for each point."""
        return data_frame(self.report(curves=curves).table())

    def to_dict(self) -> dict[str, Any]:
        """The whole document that ``--json`` prints."""
        return {
            "schema_version": SCHEMA_VERSION,
            "name": self.name,
            **self._outcome(),
            "procedure": self.procedure,
            "target": {"irradiance": self.irradiance, "temperature": self.temperature},
            "devices": [device.to_dict() for device in self.devices],
            "curves": [each.to_dict() for each in self.corrections],
            "versions": self.versions,
        }
