"""``pvcore evaluate``."""

from typing import Any

import click

import pvcore
from pvcore.cli.fit import present
from pvcore.toolkit.cli import (
    assignments,
    condition_options,
    output_options,
    reading_options,
    trimming_options,
)


@click.command("evaluate")
@click.argument("source")
@assignments(
    "--param", "NAME=VALUE", float, "A parameter in SI units; repeat for all. nNsVth may replace ideality."
)
@click.option("--model", metavar="NAME", help="sdm (the default), ddm, tdm or a plugin.")
@click.option("--objective", metavar="NAME", help="The measure of error; rmse by default.")
@assignments("--set", "KEY=VALUE", str, "An option of the model or of the objective.")
@click.option(
    "--convention",
    type=click.Choice(["terminal", "per-cell", "lumped"]),
    default="terminal",
    help="With per-cell, currents and resistances are those of one cell. With lumped, the ideality is n·Ns.",
)
@click.option(
    "--claimed", type=float, metavar="RMSE", help="A published RMSE to check against the parameters."
)
@click.option("--points", is_flag=True, help="Give the errors at each point too.")
@trimming_options
@condition_options
@reading_options
@output_options
def command(source: str, points: bool, as_json: bool, outputs: tuple[str, ...], **options: Any) -> None:
    """Score given parameters, such as a paper's, against the curve in SOURCE.

    \b
    Example:
      pvcore evaluate rtc-france --param photocurrent=0.76078 \\
        --param saturation_current=3.2302e-7 --param ideality=1.48118 \\
        --param resistance_series=0.036377 --param resistance_shunt=53.718
    """
    present([pvcore.evaluate(source, **options)], as_json, outputs, [source], points)
