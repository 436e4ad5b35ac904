"""``pvcore inspect``: what was understood, assumed and left out of a file."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import condition_options, deliver, output_options, reading_options
from pvcore.toolkit.frames import Displayed
from pvcore.toolkit.reading import Source
from pvcore.toolkit.reports import Report
from pvcore_inspect.reading import CONDITIONS, KEY_POINTS, Reading
from pvcore_inspect.report import inspection_report
from pvcore_inspect.terminal import show

PVCORE_API = 1

File = str | os.PathLike[str] | Source


class Readings(list[Reading], Displayed):
    """A Reading for each curve, file after file."""

    def report(self) -> Report:
        return inspection_report(self)


def inspect(source: File | Iterable[File], **options: Any) -> Readings:
    """Read a file, or a list of them, as ``pvcore.fit`` would, and fit nothing.

    The options are those of ``pvcore.read_curves``.
    """
    sources: Any = source if isinstance(source, list | tuple) or hasattr(source, "__next__") else [source]
    return Readings(reading for each in sources for reading in _readings(each, options))


def _name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return source.name if isinstance(source, Source) else "table"


def _readings(source: File, options: dict[str, Any]) -> list[Reading]:
    curves = pvcore.read_curves(source, **options)
    from pvcore.toolkit import measured  # imports numba, which a refused file need not wait for

    usable = [
        curve for curve in curves if len(curve.voltage) > 2 and curve.voltage.min() < curve.voltage.max()
    ]
    indices = dict(zip(usable, measured.hysteresis(usable).tolist())) if usable else {}
    given = {key: f"--{key}" for key in CONDITIONS if options.get(key) is not None}
    readings = []
    for curve in curves:
        key_points, extrapolated = measured.key_points(curve) if curve in indices else ({}, ())
        performance = measured.performance(curve) if curve in indices else {}
        if math.isfinite(index := indices.get(curve, math.nan)):
            performance["hysteresis_index"] = index
        stated = {
            key: curve.origin.get(f"{key} from", "the file")
            for key in CONDITIONS
            if getattr(curve, key) is not None
        }
        key_points = dict.fromkeys(KEY_POINTS, math.nan) | key_points
        readings.append(Reading(curve, key_points, extrapolated, performance, stated | given, _name(source)))
    return readings


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@reading_options
@condition_options
@output_options
def command(files: Sequence[str], as_json: bool, outputs: Sequence[str], **options: Any) -> None:
    """Show how each FILE is read, without fitting it.

    You see its columns, units and curves, where each condition came from, the measured key points, and whatever
    was assumed or left out. FILE is a text file, a workbook, JSON or Parquet, - for standard input, or the name
    of a bundled curve.

    \b
    Examples:
      pvcore inspect my-curve.csv
      pvcore inspect day/*.txt --area 0.16 -o points.png
    """
    readings, refusals = Readings(), {}
    for file in dict.fromkeys(files):
        try:
            readings += inspect(file, **options)
        except (pvcore.InputError, pvcore.UsageError) as error:
            if len(files) == 1:
                raise
            refusals[_name(file)] = error.message
    try:
        if readings or as_json:
            report = inspection_report(readings, refusals)
            deliver(report, lambda: show(readings), as_json, outputs, files)
    finally:
        for message in dict.fromkeys(refusals.values()):
            click.echo("Error: " + "".join(char if char.isprintable() else "?" for char in message), err=True)
    if refusals:
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=inspect)
