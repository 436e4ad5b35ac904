"""The readings as the writers take them: a document, a flat table and a page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import pvcore
from pvcore.toolkit.diagnostics import codes_of
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table
from pvcore_inspect.reading import CONDITIONS, KEY_POINTS, Reading
from pvcore_inspect.summary import account, by_file, remarks, tables

SCHEMA_VERSION = 1

_PERFORMANCE = ("fill_factor", "j_sc", "efficiency", "hysteresis_index")
_MOST_CHARTS = 6
_MOST_PLOTTED_CURVES = 12
_MOST_PLOTTED_POINTS = 2000


def inspection_report(
    readings: Sequence[Reading], refusals: Mapping[str, pvcore.Diagnostic] | None = None
) -> Report:
    """``refusals`` holds the reason for each file that could not be read."""
    refused = dict(refusals or {})
    files = [*dict.fromkeys(reading.file for reading in readings), *refused]
    name = files[0] if len(files) == 1 else f"{len(files)} files"
    return Report(
        title=f"{name}: {len(readings)} curve{'s' * (len(readings) != 1)}",
        document=lambda: {
            "schema_version": SCHEMA_VERSION,
            "file": files[0] if len(files) == 1 else None,
            "curves": list(map(_entry, readings)),
            "refused": [{"file": file, **reason.to_dict()} for file, reason in refused.items()],
        },
        table=lambda: _flat_table(readings, refused),
        blocks=lambda: _blocks(readings, refused, len(files) > 1),
    )


def _entry(reading: Reading) -> dict[str, Any]:
    curve = reading.curve
    ranges = {
        f"{side}_range": [float(values.min()), float(values.max())] if len(values) else None
        for side, values in (("voltage", curve.voltage), ("current", curve.current))
    }
    return {
        "name": curve.name,
        "file": reading.file,
        "points": len(curve.voltage),
        **ranges,
        "measured": dict(reading.measured),
        "extrapolated": list(reading.extrapolated),
        "performance": dict(reading.performance),
        "conditions": {key: getattr(curve, key) for key in CONDITIONS},
        "condition_sources": dict(reading.condition_sources),
        "labels": dict(curve.labels),
        "origin": reading.origin,
        "notes": list(curve.notes),
        "warnings": list(curve.warnings),
        "diagnostics": [diagnostic.to_dict() for diagnostic in reading.diagnostics],
    }


def _flat_table(readings: Sequence[Reading], refused: Mapping[str, pvcore.Diagnostic]) -> Table:
    columns = [
        "name",
        "points",
        *CONDITIONS,
        *KEY_POINTS,
        "extrapolated",
        "messages",
        "codes",
        *_PERFORMANCE,
        "file",
    ]
    entries: list[dict[str, Any]] = [
        {
            **{"name": reading.curve.name, "points": len(reading.curve.voltage), "file": reading.file},
            **{key: getattr(reading.curve, key) for key in CONDITIONS},
            **reading.measured,
            **reading.performance,
            "extrapolated": " ".join(reading.extrapolated),
            "messages": " ".join(reading.diagnostics),
            "codes": codes_of(reading.diagnostics),
        }
        for reading in readings
    ]
    entries += [
        {"name": file, "points": 0, "messages": reason.text, "codes": reason.code, "file": file}
        for file, reason in refused.items()
    ]
    return Table(columns, [[entry.get(column) for column in columns] for entry in entries])


def _blocks(readings: Sequence[Reading], refused: Mapping[str, str], has_headings: bool) -> Iterator[Block]:
    files = list(by_file(readings))
    for title, own in files:
        if has_headings:
            yield Heading(title)
        if found := account(own):
            yield Table(["what", "found"], found)
        yield from tables(own)
        yield from remarks(own)
        if len(files) <= _MOST_CHARTS:  # a cell would vanish on a module's axes
            yield _chart(PurePath(own[0].file).name if has_headings else "Points as read", own)
    if len(files) > _MOST_CHARTS:
        yield _chart("Points as read", readings)
    if refused:
        yield Heading("Not read")
        yield from refused.values()


def _chart(title: str, readings: Sequence[Reading]) -> Chart:
    curves = [reading.curve for reading in readings if len(reading.curve.voltage)]
    series = []
    for curve in curves[:: math.ceil(len(curves) / _MOST_PLOTTED_CURVES) or 1]:
        stride = math.ceil(len(curve.voltage) / _MOST_PLOTTED_POINTS)
        series.append(Series(curve.name, curve.voltage[::stride], curve.current[::stride], "points"))
    title += f": {len(series)} of {len(curves)} curves" * (len(series) < len(curves))
    return Chart(title, "Voltage (V)", "Current (A)", series)
