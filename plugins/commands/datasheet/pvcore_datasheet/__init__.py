"""``pvcore datasheet``: an exact one-diode model from a module's datasheet."""

from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import coefficient_options, deliver, output_options
from pvcore.toolkit.terminal import show_blocks, show_outcomes
from pvcore_datasheet.api import checked, datasheet, require_model
from pvcore_datasheet.modelling import model_all
from pvcore_datasheet.report import report, shown, summary
from pvcore_datasheet.result import DatasheetResult
from pvcore_datasheet.sources import gather_all

__all__ = ["DatasheetResult", "datasheet"]

PVCORE_API = 1


@click.command("datasheet")
@click.argument("sources", metavar="[SOURCE]...", nargs=-1)
@click.option("--isc", metavar="A", help="Short-circuit current.")
@click.option("--voc", metavar="V", help="Open-circuit voltage.")
@click.option("--imp", metavar="A", help="Current at maximum power.")
@click.option("--vmp", metavar="V", help="Voltage at maximum power.")
@click.option(
    "--cells",
    type=click.IntRange(min=1),
    metavar="N",
    help="Cells in series, such as 54 for a module of 108 half cells.",
)
@coefficient_options
@click.option(
    "--temperature", type=float, metavar="°C", help="Cell temperature of the values; 25 by default."
)
@click.option("--irradiance", type=float, metavar="W/m²", help="Irradiance of the values; 1000 by default.")
@click.option("--law", metavar="NAME", help="desoto (the default), pvsyst, cec or a plugin.")
@click.option(
    "--meet",
    type=click.Choice(["power", "voc"]),
    help="The temperature coefficient to meet where both cannot be met; power by default.",
)
@click.option(
    "--technology", metavar="NAME", help="c-Si, CdTe, CIGS or a-Si. It sets the band gap under pvsyst."
)
@click.option(
    "--module", metavar="NAME", help="One module of many, by name or number; without SOURCE, its name."
)
@click.option("--sheet", metavar="NAME", help="The worksheet to read, by name or number.")
@output_options
def command(sources: tuple[str, ...], as_json: bool, outputs: tuple[str, ...], **options: Any) -> None:
    """Make a model that meets a datasheet's Isc, Voc and maximum power point exactly, ready for pvlib.

    SOURCE is a TOML, JSON or PAN file, a table of many modules, - for standard input, or a bundled name:
    KC200GT, SM55, SW255 or STP050D-12/MEA. The options can replace SOURCE, or override its values.

    \b
    Examples:
      pvcore datasheet KC200GT -o model.json
      pvcore datasheet --isc 8.21 --voc 32.9 --imp 7.61 --vmp 26.3 --cells 54 --beta -123mV/K
      pvcore datasheet module.PAN --law pvsyst -o model.json
      pvcore datasheet modules.csv -o models.csv
    """
    given = checked(options)
    results = model_all(gather_all(sources or [None], given), given)
    if len(results) == 1:
        require_model(results[0])
    try:
        deliver(report(results), lambda: show_blocks(summary(shown(results))), as_json, outputs, sources)
    finally:
        show_outcomes(shown(results), most=12)
    if any(result.status == "failed" for result in results):
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=datasheet)
