"""``pvcore.datasheet`` and its keywords."""

import os
from collections.abc import Mapping
from typing import Any, TypedDict, Unpack, overload

from attrs import fields_dict

import pvcore
from pvcore.toolkit.plugins import name_of
from pvcore.toolkit.technology import known_technology
from pvcore_datasheet.modelling import model_all
from pvcore_datasheet.result import DatasheetResult, DatasheetResults
from pvcore_datasheet.sources import gather, gather_all, is_record

Single = pvcore.Datasheet | str | os.PathLike[str]

# The keywords of pvcore.Datasheet, of pvlib's fit_desoto and fit_cec_sam, and of its CEC list.
_OTHER_NAMES = {
    "isc": ("i_sc", "I_sc_ref"),
    "voc": ("v_oc", "V_oc_ref"),
    "imp": ("i_mp", "I_mp_ref"),
    "vmp": ("v_mp", "V_mp_ref"),
    "cells": ("cells_in_series", "N_s"),
    "alpha": ("alpha_sc",),
    "beta": ("beta_voc", "beta_oc"),
    "gamma": ("gamma_pmp", "gamma_r"),
    "noct": ("T_NOCT",),
    "temperature": ("temp_ref",),
    "irradiance": ("irrad_ref",),
    "module": ("name",),
    "technology": ("celltype",),
}
_KEYWORDS = {other: keyword for keyword, others in _OTHER_NAMES.items() for other in others}
_MARKS_OF_A_ROW = (
    {"I_sc_ref", "STC"},
    {"I_sc_ref", "Technology"},
    {"Isco", "Voco"},
)  # of pvlib's retrieve_sam


class DatasheetOptions(TypedDict, total=False):
    """Each but ``weak_light`` mirrors the flag of its name; None is the same as leaving it out."""

    isc: float | str | None
    voc: float | str | None
    imp: float | str | None
    vmp: float | str | None
    cells: int | None
    alpha: float | str | None
    beta: float | str | None
    gamma: float | str | None
    noct: float | None
    temperature: float | None
    irradiance: float | None
    technology: str | None
    weak_light: Mapping[float, float] | None
    law: str | pvcore.Law | None
    meet: str | None
    module: str | None
    sheet: str | None


@overload
def datasheet(source: Single | None = None, **options: Unpack[DatasheetOptions]) -> DatasheetResult: ...
@overload
def datasheet(
    source: list[Any] | tuple[Any, ...], **options: Unpack[DatasheetOptions]
) -> DatasheetResults: ...
@overload
def datasheet(source: Any = None, **options: Any) -> Any: ...
def datasheet(source: Any = None, **options: Any) -> DatasheetResult | DatasheetResults:
    """The exact model of a Datasheet, a file, a bundled name, a dict or Series, or ``isc``, ``voc`` and so on.

    The keywords of ``pvcore.Datasheet`` and pvlib's names, such as ``I_sc_ref``, serve too. A coefficient is a
    text with its unit, such as ``"-0.27%/K"``, or a number in A/K (``alpha``), V/K (``beta``) or %/K (``gamma``).
    A datasheet with no model raises InputError. A list, such as ``["modules.csv"]``, or a DataFrame of
    several modules gives a list with a result for every module, where a bad one has the status failed.
    """
    if source is None and any(options.keys() >= marks for marks in _MARKS_OF_A_ROW):
        source = {
            key: options.pop(key) for key in list(options) if key not in DatasheetOptions.__annotations__
        }
    elif source is None and options.keys() & {"notes", "warnings", "refusal", "law_parameters"}:
        source = pvcore.Datasheet(
            **{key: options.pop(key) for key in fields_dict(pvcore.Datasheet) if key in options}
        )
    given = checked(options)
    if isinstance(source, list | tuple):
        return DatasheetResults(model_all(gather_all(source, given), given))
    sheets = gather(source, given)
    if len(sheets) == 1:
        return require_model(model_all(sheets, given)[0])
    if is_record(source):
        return DatasheetResults(model_all(sheets, given))
    raise pvcore.InputError(
        f"{source} holds {len(sheets)} modules. Choose one with module=, or pass it in a list to get them all."
    )


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, each under the name of its flag."""
    given: dict[str, Any] = {}
    for key, value in options.items():
        keyword = _KEYWORDS.get(key, key)
        if keyword not in DatasheetOptions.__annotations__:
            raise pvcore.UsageError(
                f"Unknown keyword '{key}'. Choose from: {', '.join(DatasheetOptions.__annotations__)}."
            )
        if value is not None and given.setdefault(keyword, value) is not value:
            raise pvcore.UsageError(f"Two keywords give {keyword}, and {key} is one of them. Keep one.")
    if "technology" in given:
        given["technology"] = known_technology(given["technology"])
    if given.get("meet", "voc") not in ("voc", "power"):
        raise pvcore.UsageError(f"--meet takes voc or power, not '{given['meet']}'.")
    if "law" in given:
        given["law"] = name_of("law", given["law"])
        pvcore.load("law", given["law"])
    return given


def require_model(result: DatasheetResult) -> DatasheetResult:
    if result.status == "failed":
        raise pvcore.InputError(
            result.diagnostics[-1].with_text(f"{result.name}: {' '.join(result.messages)}")
        )
    return result
