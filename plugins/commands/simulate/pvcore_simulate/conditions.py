"""The conditions to simulate: two lists crossed, rows of a table or time series, or those of measured curves."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.condition_columns import Column, columns_named, grids_of, is_summary
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.reading import Grid
from pvcore_simulate.options import RANGES, READING, flag
from pvcore_simulate.reference import Reference, Remarks

_TYPICAL_NOCT = 45.0
_MOST_POINTS, _MOST_PAIRS = 5_000_000, 2_000_000
_NIGHT_OFFSET = -100.0  # W/m²: pyranometers read below zero at night
_GAPS = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-"}


@frozen(eq=False)
class Conditions:
    """``labels`` are a file's column of times or names, and ``index`` is that of a Series or DataFrame."""

    irradiance: Floats
    temperature: Floats
    air_temperature: Floats | None = None
    noct: float | None = None
    curves: Sequence[pvcore.Curve] = ()
    labels: Mapping[str, Sequence[str]] = field(factory=dict)
    index: Any = None


def conditions_of(reference: Reference, given: Mapping[str, Any], remarks: Remarks) -> Conditions:
    by_air = "air_temperature" in given
    if "paired" in given:
        conditions, by_air = _paired(reference, given, remarks)
    else:
        conditions = _of_curves(given, remarks) if "measured" in given else _crossed(reference, given)
    count = conditions.irradiance.size
    if "paired" not in given or "points" in given:
        _check_size(count, given)
    if by_air:
        noct = given.get("noct", reference.noct)
        if noct is None:
            noct = _TYPICAL_NOCT
            remarks.assume("noct", f"{noct:g} °C", "--noct")
        air = conditions.temperature
        cells = air + (noct - 20) * conditions.irradiance / 800
        conditions = evolve(conditions, temperature=cells, air_temperature=air, noct=noct)
    coldest, hottest = np.fmin.reduce(conditions.temperature), np.fmax.reduce(conditions.temperature)
    if coldest < RANGES["temperature"][0] or hottest > RANGES["temperature"][1]:
        worst = hottest if hottest > RANGES["temperature"][1] else coldest
        raise pvcore.InputError(f"No law holds at a cell temperature of {worst:g} °C. Check the conditions.")
    if hottest > 200:
        text = f"{hottest:g} °C looks like kelvin. Temperatures are in °C."
        remarks.warnings.append(Diagnostic.warning("kelvin-conditions", text))
    return conditions


def _check_size(count: int, given: Mapping[str, Any]) -> None:
    if count * max(given.get("points", 101), 20) > _MOST_POINTS:
        cure = (
            "" if given.keys() & {"paired", "measured"} else " To pair the two lists instead, add --paired."
        )
        raise pvcore.UsageError(
            f"{count:,} curves would exceed the limit of {_MOST_POINTS:,} points. Give fewer conditions or "
            f"--points.{cure}"
        )


def _crossed(reference: Reference, given: Mapping[str, Any]) -> Conditions:
    lights = given.get("irradiance") or [reference.irradiance]
    heats = given.get("temperature") or given.get("air_temperature") or [reference.temperature]
    _check_size(len(lights) * len(heats), given)
    return Conditions(np.tile(lights, len(heats)), np.repeat(heats, len(lights)))


def _of_curves(given: Mapping[str, Any], remarks: Remarks) -> Conditions:
    lights, heats = given.get("irradiance"), given.get("temperature") or given.get("air_temperature")
    if len(lights or ()) > 1 or len(heats or ()) > 1:
        raise pvcore.UsageError("A measured curve has one irradiance and one temperature. Give one of each.")
    curves, pairs = _curves(given), []
    for curve in curves:
        light = lights[0] if lights else curve.irradiance
        heat = heats[0] if heats else curve.temperature
        if light is None or heat is None:
            unknown = ["irradiance"] * (light is None) + ["temperature"] * (heat is None)
            raise pvcore.InputError(
                f"{curve.name} does not state its {' or '.join(unknown)}. Give {' and '.join(map(flag, unknown))}."
            )
        pairs.append((max(light, 0.0), heat))
        remarks.warnings += [
            Diagnostic(getattr(each, "code", "unclassified"), "warning", f"{curve.name}: {each}")
            for each in curve.warnings
        ]
    remarks.notes += itertools.islice(dict.fromkeys(note for curve in curves for note in curve.notes), 20)
    irradiance, temperature = np.array(pairs, dtype=float).T
    return Conditions(irradiance, temperature, curves=curves)


def _curves(given: Mapping[str, Any]) -> list[pvcore.Curve]:
    source = given["measured"]
    if isinstance(source, str | os.PathLike) or hasattr(source, "iloc"):
        return list(pvcore.read_curves(source, **{key: given[key] for key in READING if key in given}))
    curves = list(source) if isinstance(source, Iterable) else [source]
    if not curves or not all(isinstance(curve, pvcore.Curve) for curve in curves):
        raise pvcore.UsageError("measured takes a pvcore.Curve, a list of them, a DataFrame or a path.")
    return curves


def _paired(reference: Reference, given: Mapping[str, Any], remarks: Remarks) -> tuple[Conditions, bool]:
    """The rows, and whether their temperature is the air's."""
    stated = {key: given[key] for key in RANGES if key in given}
    indexed = [
        each.index for each in (*stated.values(), given.get("conditions", ())) if hasattr(each, "iloc")
    ]
    if not all(index.equals(indexed[0]) for index in indexed):
        raise pvcore.InputError(
            "The irradiance and the temperature have different indexes. Align them first."
        )
    arrays, labels = _table(given) if "conditions" in given else ({}, {})
    arrays |= {key: _array(key, value) for key, value in stated.items()}
    heat = "air_temperature" if "air_temperature" in arrays else "temperature"
    pair = arrays.get("irradiance", [reference.irradiance]), arrays.get(heat, [reference.temperature])
    if len({len(each) for each in pair} - {1}) > 1:
        raise pvcore.UsageError(
            f"--paired needs lists of equal length, not {len(pair[0]):,} irradiances and {len(pair[1]):,} temperatures."
        )
    irradiance, temperature = (np.array(each) for each in np.broadcast_arrays(*pair))
    if irradiance.size > _MOST_PAIRS:
        raise pvcore.UsageError(
            f"{irradiance.size:,} conditions exceed the limit of {_MOST_PAIRS:,}. Split them."
        )
    for key, values in (("irradiance", irradiance), (heat, temperature)):
        low, high = _NIGHT_OFFSET if key == "irradiance" else RANGES[key][0], RANGES[key][1]
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            raise pvcore.InputError(
                f"The {key.replace('_', ' ')} of condition {row + 1} is {values[row]:g}, outside {low:g} to "
                f"{high:g}. Check its unit, and leave a missing value empty."
            )
    if nights := int((irradiance < 0).sum()):
        text = f"{nights:,} of the irradiances lie below zero, and are taken as zero."
        remarks.notes.append(Diagnostic.note("negative-irradiance", text))
    if gaps := int(np.isnan(irradiance + temperature).sum()):
        text = f"{gaps:,} of the {irradiance.size:,} conditions lack a value, so their results are empty."
        remarks.warnings.append(Diagnostic.warning("missing-conditions", text))
    if irradiance.size > 1 and 0 < np.fmax.reduce(irradiance) <= 2:
        text = "No irradiance is above 2 W/m², so they may be in kW/m² or in suns. Check their unit."
        remarks.warnings.append(Diagnostic.warning("irradiance-unit", text))
    index = indexed[0] if indexed and len(indexed[0]) == irradiance.size else None
    return Conditions(
        np.maximum(irradiance, 0.0), temperature, labels=labels, index=index
    ), heat != "temperature"


def _array(key: str, value: Any) -> Floats:
    try:
        array = np.atleast_1d(np.array(value.split(",") if isinstance(value, str) else value, dtype=float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if not array.size or array.ndim > 1:
        raise pvcore.UsageError(f"{flag(key)} takes a flat list of numbers, not '{str(value)[:60]}'.")
    return array


def _table(given: Mapping[str, Any]) -> tuple[dict[str, Floats], dict[str, Sequence[str]]]:
    """The irradiance and one temperature, and a file's first column if that is neither."""
    source = given["conditions"]
    grids = grids_of(source, given.get("sheet"))
    has_heat = bool(given.keys() & {"temperature", "air_temperature"})
    for grid in grids:
        for start, headings in enumerate(itertools.islice(grid.rows, 100)):
            named = columns_named(headings)
            heat = [key for key in ("temperature", "air_temperature") if key in named and not has_heat][:1]
            if "irradiance" not in named or not (heat or has_heat):
                continue
            rows = [
                (at, row) for at, row in enumerate(grid.rows) if at > start and _is_condition(row, source)
            ]
            columns = [_only(grid, start, named[key]) for key in ("irradiance", *heat)]
            if rows and _is_units(rows[0][1]):
                columns = [each.with_unit(_cell(rows[0][1], each.place)) or each for each in columns]
                del rows[0]
            if not rows:
                raise pvcore.InputError(f"{grid.place(start)}: no conditions stand under these headings.")
            arrays = {each.quantity: each.converted(_numbers(grid, rows, each)) for each in columns}
            if hasattr(source, "items") or any(each.place == 0 for each in columns):
                return arrays, {}
            return arrays, {headings[0] or "label": [row[0] for _, row in rows]}
    raise pvcore.InputError(
        f"{grids[0].name}: no headings were found for the conditions. Call the irradiance on the module "
        "'irradiance' or 'poa_global', and the temperature 'temp_cell' or 'temp_air'."
    )


def _is_condition(row: Sequence[str], source: Any) -> bool:
    """Every row of a DataFrame is one. A file may also have rules, comments and totals."""
    if hasattr(source, "items"):
        return True
    return any(map(str.isalnum, "".join(row))) and not (row[0].startswith("#") or is_summary(row))


def _only(grid: Grid, start: int, columns: Sequence[Column]) -> Column:
    """Of pvlib's two irradiances the effective one is meant. Any other doubt is the user's to settle."""
    names = [grid.rows[start][column.place] for column in columns]
    if "effective_irradiance" in names:
        return columns[names.index("effective_irradiance")]
    if columns[1:]:
        raise pvcore.InputError(
            f"{grid.place(start)}: '{names[0]}' and '{names[1]}' both give the {columns[0].quantity}. Rename one."
        )
    return columns[0]


def _is_units(row: Sequence[str]) -> bool:
    """A row of words alone, where neither numbers nor gaps stand."""
    words = [cell for cell in row if cell.casefold() not in _GAPS]
    return len(words) > 1 and not any(cell.lstrip("+-−.")[:1].isdigit() for cell in words)


def _cell(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _numbers(grid: Grid, rows: Sequence[tuple[int, Sequence[str]]], column: Column) -> Floats:
    numbers = []
    for at, row in rows:
        cell = _cell(row, column.place)
        number = grid.number(cell)
        if number is None and cell.casefold() not in _GAPS:
            raise pvcore.InputError(
                f"{grid.place(at, column.place)}: '{cell[:30]}' is not a number. Correct it, or leave it empty."
            )
        numbers.append(math.nan if number is None else number)
    return np.array(numbers)
