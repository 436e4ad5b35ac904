"""``pvcore translate``: measured curves corrected to other conditions, after IEC 60891."""

from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import condition_options, deliver, output_options, reading_options
from pvcore.toolkit.terminal import show_blocks, show_outcomes
from pvcore_translate.report import summary
from pvcore_translate.result import Correction, Device, Translation
from pvcore_translate.translating import translate

__all__ = ["Correction", "Device", "Translation", "translate"]

PVCORE_API = 1


@click.command("translate")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--to-irradiance", type=float, metavar="W/m²", help="The new irradiance; 1000 by default.")
@click.option("--to-temperature", type=float, metavar="°C", help="The new cell temperature; 25 by default.")
@click.option(
    "--procedure",
    type=click.Choice(["1", "2", "4"]),
    help="1 shifts the current, 2 (the default) scales it, and 4 needs no --beta but only suits crystalline silicon.",
)
@click.option("--alpha", metavar="RATE", help="Temperature coefficient of Isc at STC: 0.05%/K, 3.18mA/K.")
@click.option("--beta", metavar="RATE", help="Temperature coefficient of Voc at STC: -0.27%/K, -123mV/K.")
@click.option("--rs", type=float, metavar="Ω", help="The procedure's series resistance.")
@click.option("--kappa", type=float, metavar="Ω/K", help="The curve correction factor of procedures 1 and 2.")
@click.option("--b1", type=float, metavar="B1", help="How Voc follows irradiance in procedure 2: about 0.05.")
@click.option("--b2", type=float, metavar="B2", help="The quadratic term beside --b1: about 0.003.")
@click.option(
    "--epsilon", type=float, metavar="V", help="The cell constant of procedure 4; 1.232 by default."
)
@click.option(
    "--by",
    metavar="LABEL",
    help="The column that tells devices apart; a serial number by default. Also: curve, or none for one device.",
)
@click.option("--curves", is_flag=True, help="Put the corrected points in -o FILE.csv, not the key points.")
@condition_options
@reading_options
@output_options
def command(
    sources: tuple[str, ...], curves: bool, as_json: bool, outputs: tuple[str, ...], **options: Any
) -> None:
    """Correct measured curves to standard test conditions (STC) or to others, after IEC 60891.

    SOURCE holds curves with their irradiance and cell temperature; --irradiance and --temperature state those of
    a curve that lacks them. A coefficient that is not given is found from the curves.

    \b
    Examples:
      pvcore translate sweeps.csv -o key-points.csv -o stc.png
      pvcore translate sweeps.csv --curves -o corrected.csv
      pvcore translate trace.csv --irradiance 840 --temperature 47 --alpha 0.05%/K --beta -0.31%/K
    """
    translation = translate(sources[0] if len(sources) == 1 else sources, **options)
    try:
        deliver(
            translation.report(curves=curves),
            lambda: show_blocks(summary(translation)),
            as_json,
            outputs,
            sources,
        )
    finally:
        show_outcomes([translation], most=12)
        show_outcomes(translation.corrections, most=12)
    if any(each.status == "failed" for each in translation.corrections):
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=translate)
