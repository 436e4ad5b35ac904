"""The model of one datasheet, and its stored form."""

import math
from typing import Any, Literal

from attrs import field, frozen

import pvcore
from pvcore.toolkit.desoto import GAP_SLOPE
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.frames import Displayed, data_frame
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reports import Report
from pvcore_datasheet.report import COEFFICIENT_UNITS, flat_table, report

DEFAULT_LAW = "desoto"


@frozen(kw_only=True, repr=False)
class DatasheetResult(Displayed):
    """A one-diode model at the conditions of its ``sheet``, in SI units at the terminals, under its ``law``.

    ``asked`` and ``achieved`` are the temperature coefficients, in A/K, V/K and %/K; those that the sheet
    lacked are named in ``assumed``, and ``meet`` says which came first. The first ``warnings`` of the messages
    are warnings, and the rest notes. Where no law was chosen and the sheet's file has one, ``file_model`` is the
    model under that law, and is the one that is shown, stored and simulated.
    """

    name: str
    status: Literal["ok", "warning", "failed"]
    messages: tuple[str, ...] = ()
    warnings: int = 0
    parameters: dict[str, float] = field(factory=dict)
    band_gap: float = field(default=math.nan, eq=str)
    asked: dict[str, float | None] = field(factory=dict)
    achieved: dict[str, float] = field(factory=dict)
    meet: str = "power"
    weak_light: tuple[dict[str, float], ...] = ()
    assumed: tuple[str, ...] = ()
    sheet: pvcore.Datasheet
    law: str = DEFAULT_LAW
    law_is_chosen: bool = False
    file_model: "DatasheetResult | None" = None
    versions: dict[str, str] = field(factory=dict)
    _calcparams: dict[str, float] | None = None
    _key_points: dict[str, float] | None = None

    def __repr__(self) -> str:
        power = f", {self.key_points['p_mp']:.5g} W" if self.status != "failed" else ""
        return f"<DatasheetResult of {self.name}: {self.status}, law {self.law}{power}>"

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        return diagnostics_of(self.messages, self.warnings, self.status == "failed") if self.messages else ()

    @property
    def thermal_voltage(self) -> float:
        return thermal_voltage(self.sheet.cells, self.sheet.temperature)

    @property
    def key_points(self) -> dict[str, float]:
        """The model's key points. They are the datasheet's, unless the model is a file's own or its law is inexact."""
        return {} if self.status == "failed" else self._key_points or _key_points(self.sheet)

    def to_pvlib(self, law: str | None = None) -> dict[str, float]:
        """The keyword arguments of pvlib's ``calcparams`` function for the model's law, and for a ModelChain.

        Name the law of a ``file_model`` to get its arguments.
        """
        if self.status == "failed":
            raise pvcore.InputError(f"{self.name} has no model: {' '.join(self.messages)}")
        if law not in (None, self.law):
            if self.file_model is None or law != self.file_model.law:
                raise pvcore.UsageError(
                    f"This model is under the law {self.law}. Make another with --law {law}."
                )
            return self.file_model.to_pvlib()
        if self._calcparams is not None:
            return dict(self._calcparams)
        parameters, sheet = self.parameters, self.sheet
        return {
            "alpha_sc": self.asked["alpha_sc"] or 0.0,
            "a_ref": parameters["ideality"] * thermal_voltage(sheet.cells, sheet.temperature),
            "I_L_ref": parameters["photocurrent"],
            "I_o_ref": parameters["saturation_current"],
            "R_sh_ref": parameters["resistance_shunt"],
            "R_s": parameters["resistance_series"],
            "EgRef": self.band_gap,
            "dEgdT": GAP_SLOPE,
            "irrad_ref": sheet.irradiance,
            "temp_ref": sheet.temperature,
        }

    def report(self) -> Report:
        return report([self])

    def to_dataframe(self) -> Any:
        """One row, with the arguments of ``to_pvlib``."""
        return data_frame(flat_table([self], with_codes=True))

    def to_dict(self) -> dict[str, Any]:
        """One entry of ``fits`` in a result file."""
        if self.file_model is not None:
            return self.file_model.to_dict() | {f"calcparams_{self.law}": self.to_pvlib()}
        sheet, parameters = self.sheet, self.parameters
        entry: dict[str, Any] = {
            "name": self.name,
            "status": self.status,
            "messages": self.messages,
            "warnings": self.warnings,
            "diagnostics": [each.to_dict() for each in self.diagnostics],
            "model": "sdm",
            "objective": "datasheet",
            "diodes": 1,
            "parameters": parameters,
            "law": self.law,
        }
        if self.status != "failed":
            entry["pvlib"], volts = dict(parameters), self.thermal_voltage
            entry["pvlib"]["nNsVth"] = entry["pvlib"].pop("ideality") * volts
            entry[f"calcparams_{self.law}"] = self.to_pvlib()
            entry["coefficients"] = {
                "asked": self.asked,
                "achieved": self.achieved,
                "units": COEFFICIENT_UNITS,
                "meet": self.meet,
            }
            entry["thermal_voltage"] = volts
        if self.weak_light:
            entry["weak_light"] = self.weak_light
        entry["technology"], entry["assumed"] = sheet.technology, self.assumed
        entry["measured"] = {} if sheet.refusal else _key_points(sheet)
        entry["key_points"] = self.key_points
        conditions = {"cells": sheet.cells, "strings": 1, "temperature": sheet.temperature}
        conditions |= {"irradiance": sheet.irradiance}
        entry["conditions"] = {} if sheet.refusal else {**conditions, "area": None, "noct": sheet.noct}
        entry["versions"] = self.versions
        return entry


class DatasheetResults(Displayed, list[DatasheetResult]):
    """A list with one result for each module, which can be saved and tabulated as a whole."""

    def __repr__(self) -> str:
        failed = sum(result.status == "failed" for result in self)
        return f"<DatasheetResults: {len(self):,} modules, {failed:,} failed>"

    def report(self) -> Report:
        return report(self)

    def to_dataframe(self) -> Any:
        """One row for each module, with the arguments of its ``to_pvlib``."""
        return data_frame(flat_table(self, with_codes=True))


def _key_points(sheet: pvcore.Datasheet) -> dict[str, float]:
    power = sheet.i_mp * sheet.v_mp
    return {"i_sc": sheet.i_sc, "v_oc": sheet.v_oc, "i_mp": sheet.i_mp, "v_mp": sheet.v_mp, "p_mp": power}
