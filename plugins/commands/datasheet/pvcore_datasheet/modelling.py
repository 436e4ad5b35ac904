"""``pvcore.datasheet``: from whatever the user has to results."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from attrs import asdict

import pvcore
from pvcore.toolkit.cli import choose
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reading import ReadOptions
from pvcore.toolkit.sheets import TYPICAL, build_datasheet
from pvcore_datasheet.result import DatasheetResult
from pvcore_datasheet.solver import solve

Single = pvcore.Datasheet | str | os.PathLike[str]

_FIELDS = {"isc": "i_sc", "voc": "v_oc", "imp": "i_mp", "vmp": "v_mp", "cells": "cells"}
_REQUIRED = tuple(_FIELDS)
_FIELDS |= {"alpha": "alpha_sc", "beta": "beta_voc", "gamma": "gamma_pmp", "noct": "noct"}
_CONDITIONS = ("cells", "temperature", "irradiance")
_PLAUSIBLE_IDEALITY, _PLAUSIBLE_GAP = (0.7, 2.5), (0.7, 1.9)
_TOLERABLE_MISS = 0.3  # of the Voc coefficient, when the band gap goes to meet that of power
_NO_MODEL = "No diode has such a curve: Imp is too near Isc, or Vmp too near Voc or its half. Check these four values."


class DatasheetOptions(TypedDict, total=False):
    """Each mirrors the flag of its name; None is the same as leaving it out."""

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
    module: str | None
    sheet: str | None


@overload
def datasheet(source: Single | None = None, **options: Unpack[DatasheetOptions]) -> DatasheetResult: ...
@overload
def datasheet(
    source: list[Any] | tuple[Any, ...], **options: Unpack[DatasheetOptions]
) -> list[DatasheetResult]: ...
def datasheet(
    source: Any = None, **options: Unpack[DatasheetOptions]
) -> DatasheetResult | list[DatasheetResult]:
    """The exact model of a Datasheet, a file, a bundled name, or the values ``isc``, ``voc``, ``imp`` and so on.

    A coefficient is a text with its unit, such as ``"-0.27%/K"``, or a number in A/K (``alpha``), V/K (``beta``)
    or %/K (``gamma``). A sheet without a model raises InputError. A list of sources, such as ``["modules.csv"]``,
    gives a list with a result for every module in them, where a bad one has the status failed.
    """
    for key in options.keys() - DatasheetOptions.__optional_keys__:
        raise pvcore.UsageError(
            f"Unknown keyword '{key}'. Choose from: {', '.join(DatasheetOptions.__annotations__)}."
        )
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(source, list | tuple):
        return model_all(gather_all(source, given))
    sheets = gather(source, given)
    if len(sheets) > 1:
        raise pvcore.InputError(
            f"{source} holds {len(sheets)} modules. Choose one with module=, or pass it in a list to get them all."
        )
    return require_model(model_all(sheets)[0])


def require_model(result: DatasheetResult) -> DatasheetResult:
    if result.status == "failed":
        raise pvcore.InputError(f"{result.name}: {' '.join(result.messages)}")
    return result


def gather_all(sources: Sequence[Single | None], given: dict[str, Any]) -> list[pvcore.Datasheet]:
    """Of several sources, one that is refused fails alone."""
    sheets = []
    for source in sources:
        try:
            sheets += gather(source, given)
        except pvcore.InputError as error:
            if len(sources) == 1:
                raise
            name = source.name if isinstance(source, pvcore.Datasheet) else str(source)
            sheets.append(pvcore.Datasheet.refused(name, str(error).removeprefix(f"{name}: ")))
    return sheets


def gather(source: Single | None, given: dict[str, Any]) -> list[pvcore.Datasheet]:
    """The sheets that ``source`` stands for, with the values that the user gave put over their own."""
    stated = {name: given[flag] for flag, name in _FIELDS.items() if flag in given}
    conditions = {key: given[key] for key in _CONDITIONS if key in given}
    if source is None:
        if missing := [f"--{flag}" for flag in _REQUIRED if flag not in given]:
            raise pvcore.UsageError(
                f"Give a file, a bundled name such as KC200GT, or the module's values. Missing: {', '.join(missing)}."
            )
        return [build_datasheet(given.get("module", "datasheet"), stated, ReadOptions(**conditions))]
    if isinstance(source, pvcore.Datasheet):
        sheets = [source]
    elif isinstance(source, str | os.PathLike):
        sheets = pvcore.read_datasheets(source, sheet=given.get("sheet"), **conditions)
        if "module" in given:
            sheets = [choose(os.fspath(source), sheets, str(given["module"]), "--module", "modules")]
        conditions = {}
        stated.pop("cells", None)
    else:
        raise pvcore.UsageError(
            f"Cannot read a {type(source).__name__}. Give a pvcore.Datasheet, a path or a name."
        )
    if len(sheets) > 1 and stated.keys() & {"i_sc", "v_oc", "i_mp", "v_mp"}:
        raise pvcore.UsageError("--isc, --voc, --imp and --vmp describe one module. Choose it with --module.")
    return [_amended(sheet, stated, conditions) for sheet in sheets] if stated or conditions else sheets


def _amended(sheet: pvcore.Datasheet, stated: dict[str, Any], conditions: dict[str, Any]) -> pvcore.Datasheet:
    values = asdict(sheet, recurse=False)
    name, notes, warnings, refusal = (values.pop(key) for key in ("name", "notes", "warnings", "refusal"))
    if refusal:
        return sheet
    return build_datasheet(name, values | stated, ReadOptions(**conditions), notes=notes, warnings=warnings)


def _asked(sheet: pvcore.Datasheet) -> dict[str, Any]:
    alpha, beta = sheet.alpha_sc, sheet.beta_voc
    return {
        "alpha_sc": TYPICAL["alpha_sc"] / 100 * sheet.i_sc if alpha is None else alpha,
        "beta_voc": TYPICAL["beta_voc"] / 100 * sheet.v_oc if beta is None else beta,
        "gamma_pmp": sheet.gamma_pmp,
    }


def model_all(sheets: Sequence[pvcore.Datasheet]) -> list[DatasheetResult]:
    asked = [_asked(sheet) for sheet in sheets]
    rows = [
        (sheet.i_sc, sheet.v_oc, sheet.i_mp, sheet.v_mp, *own.values(), sheet.temperature)
        for sheet, own in zip(sheets, asked)
    ]
    columns = np.array(rows, dtype=float).reshape(-1, 8).T.copy()
    models = zip(*(column.tolist() for column in solve(*columns)))
    versions = {"pvcore": pvcore.__version__}
    versions |= {
        info.distribution: info.version for info in pvcore.plugins("command") if info.name == "datasheet"
    }
    return [_result(sheet, own, model, versions) for sheet, own, model in zip(sheets, asked, models)]


def _result(
    sheet: pvcore.Datasheet, asked: dict[str, Any], model: Iterable[float], versions: dict[str, str]
) -> DatasheetResult:
    exact, photocurrent, saturation, series, shunt, slope, gap, alpha, beta, gamma = model
    if sheet.refusal or not exact:
        messages = (sheet.refusal or _NO_MODEL,)
        return DatasheetResult(
            name=sheet.name, status="failed", messages=messages, warnings=1, sheet=sheet, versions=versions
        )
    ideality = slope / thermal_voltage(sheet.cells, sheet.temperature)
    warnings, notes = sheet.doubts() + _doubts(sheet, ideality, gap, beta), list(sheet.notes)
    assumed = tuple([name for name in TYPICAL if getattr(sheet, name) is None])
    if assumed:
        values = " and ".join(
            f"{name} = {TYPICAL[name]:g} %/K (--{name.partition('_')[0]})" for name in assumed
        )
        notes.append(f"Assumed {values}, as is typical of silicon.")
    return DatasheetResult(
        name=sheet.name,
        status="warning" if warnings else "ok",
        messages=(*warnings, *notes),
        warnings=len(warnings),
        parameters={
            "photocurrent": photocurrent,
            "saturation_current": saturation,
            "ideality": ideality,
            "resistance_series": series,
            "resistance_shunt": shunt,
        },
        band_gap=gap,
        asked=asked,
        achieved={"alpha_sc": alpha, "beta_voc": beta, "gamma_pmp": gamma},
        assumed=assumed,
        sheet=sheet,
        versions=versions,
    )


def _doubts(sheet: pvcore.Datasheet, ideality: float, gap: float, beta: float) -> list[str]:
    doubts = []
    if not _PLAUSIBLE_IDEALITY[0] <= ideality <= _PLAUSIBLE_IDEALITY[1]:
        doubts.append(
            f"The ideality, {ideality:.2f} a cell, is unphysical for one junction. The model still meets the key "
            "values. Check cells, beta_voc and Imp."
        )
    if not _PLAUSIBLE_GAP[0] <= gap <= _PLAUSIBLE_GAP[1]:
        doubts.append(
            f"The band gap that meets the temperature coefficient, {gap:.2f} eV, is unphysical. Check the "
            "coefficients and Imp, and trust the model less in weak light."
        )
    if sheet.beta_voc is not None and abs(beta / sheet.beta_voc - 1) > _TOLERABLE_MISS:
        doubts.append(
            f"Meeting gamma_pmp makes beta_voc {beta:.3g} V/K, not {sheet.beta_voc:.3g}. Check both, or leave "
            "gamma_pmp out to meet beta_voc instead."
        )
    return doubts
