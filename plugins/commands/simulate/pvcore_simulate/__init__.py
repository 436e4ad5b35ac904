"""``pvcore simulate``: a saved model at any irradiance and temperature."""

from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import coefficient_options, deliver, output_options, reading_options
from pvcore.toolkit.terminal import show_blocks, show_outcomes
from pvcore_simulate.report import report, summary
from pvcore_simulate.result import Prediction, Simulation
from pvcore_simulate.simulating import simulate

__all__ = ["Prediction", "Simulation", "simulate"]

PVCORE_API = 1


@click.command("simulate")
@click.argument("source", metavar="RESULT.json")
@click.option("--irradiance", metavar="G,...", help="Irradiances in W/m²; the model's own by default.")
@click.option("--temperature", metavar="T,...", help="Cell temperatures in °C; the model's own by default.")
@click.option(
    "--air-temperature",
    metavar="T,...",
    help="Air temperatures in °C, which --noct turns into cell temperatures.",
)
@click.option(
    "--paired", is_flag=True, help="Pair the two lists in order, instead of taking every combination."
)
@click.option(
    "--conditions", metavar="FILE", help="A table with an irradiance and a temperature in each row."
)
@click.option(
    "--law", metavar="NAME", help="desoto, cec, pvsyst, naeijian or a plugin; the model's own by default."
)
@coefficient_options
@click.option(
    "--band-gap", type=float, metavar="eV", help="The band gap, EgRef. Under desoto it replaces --beta."
)
@click.option(
    "--reference-irradiance", type=float, metavar="W/m²", help="The irradiance of the fitted curve."
)
@click.option("--series", type=click.IntRange(min=1), metavar="N", help="Modules in a string.")
@click.option("--parallel", type=click.IntRange(min=1), metavar="N", help="Strings in parallel.")
@click.option("--fit", metavar="NAME", help="One model of many in the result, by name or number.")
@click.option(
    "--points", type=click.IntRange(min=2), metavar="N", help="Points on each curve; 101 by default."
)
@click.option("--curves", is_flag=True, help="Put the curves' points in -o FILE.csv, not the key points.")
@click.option("--measured", metavar="FILE", help="Compare with these curves, each at its own conditions.")
@reading_options
@click.option("--area", type=float, metavar="cm²", help="The device's area, for measured current densities.")
@output_options
def command(source: str, curves: bool, as_json: bool, outputs: tuple[str, ...], **options: Any) -> None:
    """Give a model's key points and its I-V and P-V curves at every irradiance and temperature listed.

    RESULT.json is a file written by pvcore datasheet, pvcore calibrate or pvcore fit, with one to three
    diodes; - is standard input.

    \b
    Examples:
      pvcore simulate model.json --irradiance 200,600,1000 --temperature 25,50 -o family.png
      pvcore simulate model.json --irradiance 800 --air-temperature 20 --series 12 --parallel 2
      pvcore simulate model.json --conditions year.csv -o hours.csv
      pvcore simulate fit.json --alpha 0.05%/K --beta -0.33%/K --measured sweeps.csv
    """
    if curves and options["points"] is None:
        options["points"] = 101
    simulation = simulate(source, **options)
    inputs = [source, options["measured"] or options["conditions"] or source]
    try:
        deliver(
            report(simulation, curves=curves),
            lambda: show_blocks(summary(simulation)),
            as_json,
            outputs,
            inputs,
        )
    finally:
        show_outcomes([simulation], most=12)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=simulate)
