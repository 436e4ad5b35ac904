"""``pvcore fit``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from pvcore.toolkit.cli import (
    assignments,
    condition_options,
    deliver,
    fit_options,
    output_options,
    protect_inputs,
    reading_options,
)
from pvcore.types.errors import UsageError

if TYPE_CHECKING:
    from pvcore.types.result import FitResult


def _size(ctx: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, float] | None:
    try:
        width, height = map(float, text.lower().split("x")) if text else (0.0, 0.0)
    except ValueError:
        raise UsageError(
            f"--size takes a width and a height in inches, such as 3.5x2.8, not '{text}'."
        ) from None
    return (width, height) if text else None


@click.command("fit")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@condition_options
@fit_options()
@click.option("--pool", is_flag=True, help="Fit all the curves together, as sweeps of one device.")
@click.option(
    "--bootstrap", type=click.IntRange(min=20), metavar="N", help="Take the intervals from N refits."
)
@assignments("--start", "NAME=VALUE", float, "An optional start value, in SI units.")
@reading_options
@output_options
@click.option("--panels", metavar="LIST", help="The figure's panels, out of iv,pv,residuals.")
@click.option("--size", metavar="WxH", callback=_size, help="The figure's size in inches, such as 3.5x2.8.")
@click.option("--title", metavar="TEXT", help="The title of a figure or page; an empty one is left out.")
@click.option(
    "--figure-units",
    type=click.Choice(["auto", "current", "density"]),
    default="auto",
    help="Draw amperes or mA/cm²; auto draws the density of a cell whose area is known.",
)
def command(sources: tuple[str, ...], as_json: bool, outputs: tuple[str, ...], **options: Any) -> None:
    """Fit a model to each I-V curve in SOURCE. No start values are needed.

    SOURCE is a text file, a workbook, - for standard input, or a bundled curve such as rtc-france or pwp201.

    \b
    Examples:
      pvcore fit my-curve.csv --cells 36 --temperature 45
      pvcore fit rtc-france --model ddm --box literature -o fit.png
    """
    from pvcore.fitting.api import fit_all  # imports numba, which --help need not wait for

    figure = {key: options.pop(key) for key in ("panels", "size", "title")} | {
        "units": options.pop("figure_units")
    }
    protect_inputs(outputs, sources)
    present(fit_all(sources, **options), as_json, outputs, sources, **figure)


def present(
    results: Sequence["FitResult"],
    as_json: bool,
    outputs: Sequence[str],
    sources: Sequence[str],
    points: bool = False,
    **figure: Any,
) -> None:
    """Show and write the results, say their messages, and exit with 1 if any failed."""
    from pvcore.toolkit.fit_report import fit_report, fit_summary, point_table
    from pvcore.toolkit.terminal import show_blocks, show_outcomes

    def show() -> None:
        show_blocks([*fit_summary(results), *([point_table(results[0])] if points else [])])

    failures = sum(result.status == "failed" for result in results)
    try:
        deliver(fit_report(results, points=points, **figure), show, as_json, outputs, sources)
    finally:
        show_outcomes(results, sources[0] if len(results) == 1 and sources[0] != "-" else None, most=8)
    if failures:
        raise SystemExit(1)
