"""``pvcore calibrate``: one model for many conditions."""

from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import coefficient_options, deliver, output_options, reading_options
from pvcore.toolkit.terminal import show_blocks, show_outcomes
from pvcore_calibrate.api import calibrate, calibrate_each
from pvcore_calibrate.report import report, summary
from pvcore_calibrate.result import Calibration

__all__ = ["Calibration", "calibrate"]

PVCORE_API = 1


@click.command("calibrate")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--cells", type=click.IntRange(min=1), metavar="N", help="Cells in series, if the file does not say."
)
@click.option("--law", metavar="NAME", help="auto (the default), desoto, cec, pvsyst or a plugin.")
@click.option(
    "--technology", metavar="NAME", help="c-Si, CdTe, CIGS or a-Si. It sets the band gap under pvsyst."
)
@click.option("--band-gap", type=float, metavar="eV", help="Hold the band gap, EgRef, at this value.")
@coefficient_options
@click.option("--module", metavar="NAME", help="One module of many, by name or number.")
@click.option(
    "--exclude", metavar="ROW,...", help="Rows to leave out, by number; auto for those that disagree."
)
@click.option(
    "--area", type=float, metavar="cm²", help="The device's area, for its efficiency and for densities."
)
@reading_options
@click.option("--rows", is_flag=True, help="Put each condition's errors in -o FILE.csv, not the model.")
@output_options
def command(
    sources: tuple[str, ...], rows: bool, as_json: bool, outputs: tuple[str, ...], **options: Any
) -> None:
    """Fit one model to measurements at many irradiances and temperatures, ready for pvlib.

    SOURCE is a table with the columns irradiance, temperature, Isc, Voc, Imp and Vmp, such as an IEC 61853-1
    matrix, or it holds I-V curves that state their conditions. A table of several modules gives a model for each.
    If all measurements share one temperature, give the temperature coefficients. They are then held fixed.

    \b
    Examples:
      pvcore calibrate matrix.csv --cells 60 -o model.json -o model.png
      pvcore calibrate sweeps/*.csv --cells 36 --law pvsyst -o model.pan
    """
    results = calibrate_each(list(sources), options)
    try:
        deliver(report(results, rows=rows), lambda: show_blocks(summary(results)), as_json, outputs, sources)
    finally:
        show_outcomes(results, most=12)
    if any(result.status == "failed" for result in results):
        raise SystemExit(1)


def _warm_up() -> None:
    """Full curves, which use the kernels of key points too."""
    cell = pvcore.read_curves("rtc-france")[0]
    curves = [
        pvcore.Curve(
            cell.voltage, cell.current - 0.76 * (1 - suns), cells=1, temperature=33, irradiance=1000 * suns
        )
        for suns in (1.0, 0.9, 0.8, 0.7)
    ]
    calibrate(curves, law="desoto")


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=calibrate, warm_up=_warm_up)
