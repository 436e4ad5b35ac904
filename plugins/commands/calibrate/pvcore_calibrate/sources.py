"""From whatever the user has to each module's tables of key points and its curves."""

import os
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from attrs import define, field

import pvcore
from pvcore.toolkit.condition_columns import columns_named, grids_of, opened
from pvcore.toolkit.matrices import QUANTITIES, Matrix, find_matrices
from pvcore.toolkit.reading import Grid

_READING = ("columns", "units", "sheet", "sign", "curve", "area")


@define(eq=False)
class Module:
    name: str
    matrices: list[Matrix] = field(factory=list)
    curves: list[pvcore.Curve] = field(factory=list)


def modules_of(source: Any, given: Mapping[str, Any]) -> list[Module]:
    """Measurements belong to one module, unless their files name several."""
    is_single = (
        isinstance(source, str | os.PathLike) or hasattr(source, "items") or not isinstance(source, Iterable)
    )
    sources = [source] if is_single else list(source)
    if not sources:
        raise pvcore.UsageError(
            "There is nothing to calibrate. Give a file, a DataFrame or a list of curves."
        )
    paths = [PurePath(each) for each in sources if isinstance(each, str | os.PathLike) and each != "-"]
    unnamed = (
        "module" if not paths else paths[0].stem if len(paths) == 1 else paths[0].parent.name or "module"
    )
    modules: dict[str, Module] = {}
    for each in sources:
        for found in [each] if isinstance(each, pvcore.Curve) else _read(each, given):
            if isinstance(found, Matrix):
                name = found.name if found.is_named else unnamed
                modules.setdefault(name, Module(name)).matrices.append(found)
            else:
                name = _module_of(found) or unnamed
                modules.setdefault(name, Module(name)).curves.append(found)
    return list(modules.values())


def _module_of(curve: pvcore.Curve) -> str | None:
    return next((str(text) for key, text in curve.labels.items() if key.casefold() == "module"), None)


def _read(source: Any, given: Mapping[str, Any]) -> Iterable[Matrix | pvcore.Curve]:
    """A table of key points if there is one. A curve's file may state its own key points, which are no table."""
    source = opened(source) if isinstance(source, str | os.PathLike) else source
    reading = {key: given[key] for key in _READING if key in given}
    grids: list[Grid] = []
    if not (
        hasattr(source, "keys")
        and {"voltage", "current"} <= columns_named(list(map(str, source.keys()))).keys()
    ):
        try:
            grids = [] if "columns" in given else grids_of(source, given.get("sheet"))
        except pvcore.InputError:
            if hasattr(source, "keys"):
                raise
    matrices = find_matrices(grids)
    if any(len(matrix.conditions()) > 1 for matrix in matrices) or len(matrices) > 1:
        for key in reading.keys() - {"sheet", "area"}:
            raise pvcore.UsageError(
                f"--{key} is for curves. A table of key points gives its units in its headings."
            )
        return matrices
    lacking = "" if matrices else _lacking(grids)
    if grids and hasattr(source, "keys") and not (matrices or hasattr(source, "iloc")):
        raise pvcore.InputError(
            lacking or f"The columns hold no rows of {', '.join(QUANTITIES[:-1])}. Give all six."
        )
    try:
        curves = pvcore.read_curves(source, **reading)
    except pvcore.PvcoreError:
        if matrices:
            return matrices
        if lacking:
            raise pvcore.InputError(lacking) from None
        raise
    if lacking and all(None in (curve.irradiance, curve.temperature) for curve in curves):
        raise pvcore.InputError(lacking)
    return curves


def _lacking(grids: Iterable[Grid]) -> str:
    """What a table that seems to be of key points has no heading for."""
    for grid in grids:
        for index in range(min(len(grid.rows), 200)):
            named = columns_named(grid.rows[index]).keys()
            if len(named & set(QUANTITIES[2:])) > 1 and (
                missing := [key for key in QUANTITIES[:-1] if key not in named]
            ):
                return (
                    f"{grid.place(index)}: no heading was found for {', '.join(missing)}. A table of key points needs "
                    "irradiance (W/m²), temperature (°C, of the cells), Isc, Voc, Imp and Vmp."
                )
    return ""
