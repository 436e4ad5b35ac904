"""From whatever the user has to datasheets."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import asdict, evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.cli import choose
from pvcore.toolkit.reading import ReadOptions
from pvcore.toolkit.sheets import build_datasheet

_FIELDS = {"isc": "i_sc", "voc": "v_oc", "imp": "i_mp", "vmp": "v_mp", "cells": "cells"}
_REQUIRED = tuple(_FIELDS)
_FIELDS |= {"alpha": "alpha_sc", "beta": "beta_voc", "gamma": "gamma_pmp", "noct": "noct"}
_FIELDS |= {"technology": "technology", "weak_light": "weak_light"}
_CONDITIONS = ("cells", "temperature", "irradiance")
_KEY_VALUES = {"i_sc", "v_oc", "i_mp", "v_mp"}
_BY_CONDITION = (
    "holds a module's key points at many conditions, and not datasheets. To make one model of them, use pvcore "
    "calibrate."
)


def is_record(source: object) -> bool:
    """Whether this is a dict, a Series or a DataFrame."""
    return isinstance(source, Mapping) or hasattr(source, "iloc")


def gather_all(sources: Sequence[Any], given: dict[str, Any]) -> list[pvcore.Datasheet]:
    """Of several sources, one that is refused fails alone."""
    sheets = []
    for source in sources:
        try:
            sheets += gather(source, given)
        except pvcore.InputError as error:
            if len(sources) == 1:
                raise
            name = _name(source)
            sheets.append(pvcore.Datasheet.refused(name, error.about(name)))
    return sheets


def gather(source: Any, given: dict[str, Any]) -> list[pvcore.Datasheet]:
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
    elif isinstance(source, str | os.PathLike) or is_record(source):
        sheets = _read(source, given.get("sheet"), conditions)
        if "module" in given:
            sheets = [choose(_name(source), sheets, str(given["module"]), "--module", "modules")]
        conditions = {}
        stated.pop("cells", None)
    else:
        raise pvcore.UsageError(
            f"Cannot read a {type(source).__name__}. Give a pvcore.Datasheet, a path, a name, a dict or a DataFrame."
        )
    if len(sheets) > 1 and stated.keys() & _KEY_VALUES:
        raise pvcore.UsageError("--isc, --voc, --imp and --vmp describe one module. Choose it with --module.")
    return [_amended(sheet, stated, conditions) for sheet in sheets] if stated or conditions else sheets


def _name(source: Any) -> str:
    if isinstance(source, pvcore.Datasheet):
        return source.name
    return "The table" if is_record(source) else str(source)


def _read(source: Any, sheet: str | None, conditions: dict[str, Any]) -> list[pvcore.Datasheet]:
    name = _name(source)
    if isinstance(source, str) and source == "-":
        from pvcore.toolkit.condition_columns import opened

        source, name = opened(source), "standard input"
    pointer = f"{name} {_BY_CONDITION}"
    try:
        sheets = pvcore.read_datasheets(source, sheet=sheet, **conditions)
    except pvcore.InputError:
        if _is_by_condition(source, sheet):
            raise pvcore.InputError(Diagnostic.error("table-of-conditions", pointer)) from None
        raise
    all_refused = all(each.refusal for each in sheets)
    varied = len({(each.irradiance, each.temperature) for each in sheets}) > 2
    if not ((all_refused or varied) and _is_by_condition(source, sheet)):
        return sheets
    if all_refused:
        raise pvcore.InputError(Diagnostic.error("table-of-conditions", pointer))
    warning = Diagnostic.warning("table-of-conditions", pointer)
    return [evolve(each, warnings=(warning, *each.warnings)) for each in sheets]


def _is_by_condition(source: Any, sheet: str | None) -> bool:
    from pvcore.toolkit.condition_columns import grids_of
    from pvcore.toolkit.matrices import holds_matrix

    try:
        return holds_matrix(grids_of(source, sheet))
    except pvcore.PvcoreError:
        return False


def _amended(sheet: pvcore.Datasheet, stated: dict[str, Any], conditions: dict[str, Any]) -> pvcore.Datasheet:
    values = asdict(sheet, recurse=False)
    name, notes, warnings, refusal = (values.pop(key) for key in ("name", "notes", "warnings", "refusal"))
    if refusal:
        return sheet
    if sheet.law_parameters and (conditions or stated.keys() & {*_KEY_VALUES, "technology", "weak_light"}):
        text = "The file's own model is not used, since the options change the values that it was made for."
        notes = (*notes, Diagnostic.note("file-model-unused", text))
        values |= {"law_parameters": None, "law": sheet.law if sheet.weak_light else None}
    return build_datasheet(name, values | stated, ReadOptions(**conditions), notes=notes, warnings=warnings)
