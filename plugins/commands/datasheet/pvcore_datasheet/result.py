"""The model of one datasheet, and its stored form."""

import math
from typing import Any, Literal

from attrs import field, frozen

import pvcore
from pvcore.toolkit.desoto import GAP_SLOPE
from pvcore.toolkit.physics import thermal_voltage

COEFFICIENT_UNITS = {"alpha_sc": "A/K", "beta_voc": "V/K", "gamma_pmp": "%/K"}
DESOTO_NAMES = (
    "alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "EgRef", "dEgdT", "irrad_ref", "temp_ref"
)  # fmt: skip


@frozen(kw_only=True)
class DatasheetResult:
    """A one-diode model at the conditions of its ``sheet``, in SI units at the terminals.

    ``asked`` and ``achieved`` are the temperature coefficients, in A/K, V/K and %/K; those that the sheet
    lacked are named in ``assumed``. The first ``warnings`` of the messages are warnings, and the rest notes.
    """

    name: str
    status: Literal["ok", "warning", "failed"]
    messages: tuple[str, ...] = ()
    warnings: int = 0
    parameters: dict[str, float] = field(factory=dict)
    band_gap: float = math.nan
    asked: dict[str, float | None] = field(factory=dict)
    achieved: dict[str, float] = field(factory=dict)
    assumed: tuple[str, ...] = ()
    sheet: pvcore.Datasheet = field(repr=False)
    versions: dict[str, str] = field(factory=dict, repr=False)

    @property
    def thermal_voltage(self) -> float:
        return thermal_voltage(self.sheet.cells, self.sheet.temperature)

    @property
    def key_points(self) -> dict[str, float]:
        """The model's, which are the sheet's: a model that misses them by a billionth has failed."""
        return {} if self.status == "failed" else _key_points(self.sheet)

    def to_pvlib(self) -> dict[str, float]:
        """The keyword arguments of ``pvlib.pvsystem.calcparams_desoto``."""
        if self.status == "failed":
            raise pvcore.InputError(f"{self.name} has no model: {' '.join(self.messages)}")
        return dict(zip(DESOTO_NAMES, desoto_values(self)))

    def to_dict(self) -> dict[str, Any]:
        """One entry of ``fits`` in a result file."""
        sheet = self.sheet
        entry: dict[str, Any] = {"name": self.name, "status": self.status, "messages": self.messages}
        entry |= {"warnings": self.warnings, "model": "sdm", "objective": "datasheet", "diodes": 1}
        entry["parameters"] = self.parameters
        if self.status != "failed":
            desoto = self.to_pvlib()
            entry["pvlib"] = {name: value for name, value in self.parameters.items() if name != "ideality"}
            entry["pvlib"]["nNsVth"] = desoto["a_ref"]
            entry["calcparams_desoto"] = desoto
            entry["coefficients"] = {
                "asked": self.asked,
                "achieved": self.achieved,
                "units": COEFFICIENT_UNITS,
            }
            entry["thermal_voltage"] = self.thermal_voltage
        entry["assumed"] = self.assumed
        entry["measured"] = {} if sheet.refusal else _key_points(sheet)
        entry["key_points"] = self.key_points
        conditions = {"cells": sheet.cells, "strings": 1, "temperature": sheet.temperature}
        conditions |= {"irradiance": sheet.irradiance}
        entry["conditions"] = {} if sheet.refusal else {**conditions, "area": None, "noct": sheet.noct}
        entry["versions"] = self.versions
        return entry


def _key_points(sheet: pvcore.Datasheet) -> dict[str, float]:
    power = sheet.i_mp * sheet.v_mp
    return {"i_sc": sheet.i_sc, "v_oc": sheet.v_oc, "i_mp": sheet.i_mp, "v_mp": sheet.v_mp, "p_mp": power}


def desoto_values(result: DatasheetResult) -> tuple[Any, ...]:
    """In the order of ``DESOTO_NAMES``; all None for a failed result."""
    if result.status == "failed":
        return (None,) * len(DESOTO_NAMES)
    parameters = result.parameters
    return (
        result.asked["alpha_sc"],
        parameters["ideality"] * result.thermal_voltage,
        parameters["photocurrent"],
        parameters["saturation_current"],
        parameters["resistance_shunt"],
        parameters["resistance_series"],
        result.band_gap,
        GAP_SLOPE,
        result.sheet.irradiance,
        result.sheet.temperature,
    )
