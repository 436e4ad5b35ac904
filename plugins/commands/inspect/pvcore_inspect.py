"""``pvcore inspect``: what was understood, assumed and left out of a file."""

import math
import os
import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click
from attrs import frozen

import pvcore
from pvcore.toolkit.cli import condition_options, deliver, output_options, reading_options
from pvcore.toolkit.reading import Source
from pvcore.toolkit.reports import Block, Chart, Report, Series, Table

PVCORE_API = 1
SCHEMA_VERSION = 1

_KEY_POINTS = {"i_sc": "Isc (A)", "v_oc": "Voc (V)", "i_mp": "Imp (A)", "v_mp": "Vmp (V)", "p_mp": "Pmp (W)"}
_CONDITIONS = {
    "cells": "cells",
    "strings": "strings",
    "temperature": "°C",
    "irradiance": "W/m²",
    "area": "cm²",
}
_FOR_PROGRAMS = {
    *("layout_kind", "first_line", "last_line", "voltage_column", "current_column", "name_columns"),
    *("voltage_factor", "current_factor", "condition_columns", "label_columns"),
}
_MOST_SHOWN = 20
_MOST_PLOTTED_POINTS = 2000


@frozen(eq=False)
class Reading:
    """A curve with the key points of its points alone: NaN where they cannot tell, and some ``extrapolated``."""

    curve: pvcore.Curve
    measured: Mapping[str, float]
    extrapolated: tuple[str, ...]


def inspect(source: str | os.PathLike[str] | Source, **options: Any) -> list[Reading]:
    """Read a file as ``pvcore.fit`` would, with the options of ``pvcore.read_curves``, and fit nothing."""
    curves = pvcore.read_curves(source, **options)
    from pvcore.toolkit.measured import key_points  # imports numba, which a refused file need not wait for

    unknown = dict.fromkeys(_KEY_POINTS, math.nan), ()
    return [Reading(curve, *(key_points(curve) if _has_shape(curve) else unknown)) for curve in curves]


def _has_shape(curve: pvcore.Curve) -> bool:
    return len(curve.voltage) > 2 and curve.voltage.min() < curve.voltage.max()


def _readable_origin(curve: pvcore.Curve) -> dict[str, str]:
    return {key: text for key, text in curve.origin.items() if key not in _FOR_PROGRAMS}


def _facts(reading: Reading) -> dict[str, Any]:
    curve = reading.curve
    ranges = {
        f"{side}_range": [float(values.min()), float(values.max())] if len(values) else None
        for side, values in (("voltage", curve.voltage), ("current", curve.current))
    }
    return {
        "name": curve.name,
        "points": len(curve.voltage),
        **ranges,
        "measured": dict(reading.measured),
        "extrapolated": list(reading.extrapolated),
        "conditions": {key: getattr(curve, key) for key in _CONDITIONS},
        "labels": dict(curve.labels),
        "origin": _readable_origin(curve),
        "notes": list(curve.notes),
        "warnings": list(curve.warnings),
    }


def _flat_table(readings: Sequence[Reading]) -> Table:
    rows = [
        [
            reading.curve.name,
            len(reading.curve.voltage),
            *(getattr(reading.curve, key) for key in _CONDITIONS),
            *(reading.measured[key] for key in _KEY_POINTS),
            " ".join(reading.extrapolated),
            " ".join(reading.curve.warnings + reading.curve.notes),
        ]
        for reading in readings
    ]
    return Table(["name", "points", *_CONDITIONS, *_KEY_POINTS, "extrapolated", "messages"], rows)


def _account(readings: Sequence[Reading]) -> dict[str, str]:
    """Where the points are and what else is known of them, with the first few of what differs by curve."""
    said: dict[str, dict[str, None]] = {}
    for reading in readings:
        for key, text in (*_readable_origin(reading.curve).items(), *reading.curve.labels.items()):
            said.setdefault(key, {})[text] = None
    order = ["format", "layout", "place", "voltage", "current", "units"]
    return {
        key: "; ".join(list(said[key])[:3]) + ("; ..." if len(said[key]) > 3 else "")
        for key in sorted(said, key=lambda key: order.index(key) if key in order else len(order))
    }


def _summary(readings: Sequence[Reading]) -> Table:
    known = [key for key in _CONDITIONS if any(getattr(part.curve, key) is not None for part in readings)]
    rows = [
        [
            str(number),
            reading.curve.name,
            str(len(reading.curve.voltage)),
            *(_short(reading.measured[key]) + "*" * (key in reading.extrapolated) for key in _KEY_POINTS),
            *(_short(getattr(reading.curve, key)) for key in known),
        ]
        for number, reading in enumerate(readings, 1)
    ]
    return Table(["#", "curve", "points", *_KEY_POINTS.values(), *(_CONDITIONS[key] for key in known)], rows)


def _short(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.4g}"


def _remarks(readings: Sequence[Reading]) -> Iterator[str]:
    """Each message once, with the numbers of the curves that it concerns unless that is all of them."""
    if any(reading.extrapolated for reading in readings):
        yield "* Extrapolated: the sweep does not reach this point."
    for kind, field in (("Warning", "warnings"), ("Note", "notes")):
        numbers: dict[str, list[int]] = {}
        for number, reading in enumerate(readings, 1):
            for message in getattr(reading.curve, field):
                numbers.setdefault(message, []).append(number)
        commonest = sorted(numbers.items(), key=lambda item: -len(item[1]))
        for message, which in commonest[: _MOST_SHOWN // 2]:
            listed = ", ".join(map(str, which[:5])) + (
                f" and {len(which) - 5} more" if len(which) > 5 else ""
            )
            yield f"{kind}{'' if len(which) == len(readings) else f' on #{listed}'}: {message}"
        if len(numbers) > _MOST_SHOWN // 2:
            yield f"--json lists the other {field}."


def _blocks(readings: Sequence[Reading]) -> Iterator[Block]:
    if account := _account(readings):
        yield Table(["what", "found"], list(account.items()))
    yield _summary(readings)
    yield from _remarks(readings)
    curves = [reading.curve for reading in readings if len(reading.curve.voltage)]
    series = []
    for curve in curves[:: math.ceil(len(curves) / 12) or 1]:
        stride = math.ceil(len(curve.voltage) / _MOST_PLOTTED_POINTS)
        series.append(Series(curve.name, curve.voltage[::stride], curve.current[::stride], "points"))
    title = "Points as read" + (
        f": {len(series)} of {len(curves)} curves" if len(series) < len(curves) else ""
    )
    yield Chart(title, "Voltage (V)", "Current (A)", series)


def _show(title: str, readings: Sequence[Reading]) -> None:
    account, table = _account(readings), _summary(readings)
    width = max(map(len, account), default=0)
    lines = [title, *(f"  {key:{width}}  {text}" for key, text in account.items()), ""]
    stride = math.ceil(len(readings) / _MOST_SHOWN)
    rows = [table.columns, *table.rows[::stride]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        cells = [
            cell.ljust(size) if at == 1 else cell.rjust(size)
            for at, (cell, size) in enumerate(zip(row, widths))
        ]
        lines.append("  " + "  ".join(cells))
    if stride > 1:
        lines.append(
            f"  One curve in {stride} is listed. --curve shows any one, and --json or -o all of them."
        )
    columns = max(shutil.get_terminal_size((110, 0)).columns, 40)
    remarks = [
        textwrap.fill(text, columns, subsequent_indent="  ", break_on_hyphens=False)
        for text in _remarks(readings)
    ]
    text = "\n".join([*lines, *([""] if remarks else []), *remarks])
    click.echo("".join(char if char.isprintable() or char == "\n" else "?" for char in text))


@click.command("inspect")
@click.argument("file")
@reading_options
@condition_options
@output_options
def command(file: str, as_json: bool, outputs: Sequence[str], **options: Any) -> None:
    """Show how FILE is understood: its columns, units and curves, and what is assumed or left out.

    FILE is delimited text or an xlsx workbook, - for standard input, or a bundled name.
    """
    readings = inspect(file, **options)
    name = "standard input" if file == "-" else file
    report = Report(
        title=f"{name}: {len(readings)} curve{'s' * (len(readings) > 1)}",
        document=lambda: {
            "schema_version": SCHEMA_VERSION,
            "file": name,
            "curves": list(map(_facts, readings)),
        },
        table=lambda: _flat_table(readings),
        blocks=lambda: _blocks(readings),
    )
    deliver(report, lambda: _show(report.title, readings), as_json, outputs, [file])


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=inspect)
