"""``pvcore fit``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import pvcore
from pvcore.toolkit.cli import condition_options, deliver, fit_options, output_options, reading_options

if TYPE_CHECKING:
    from pvcore.types.result import FitResult


@click.command("fit")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@condition_options
@fit_options()
@click.option("--pool", is_flag=True, help="Fit all the curves together, as sweeps of one device.")
@click.option(
    "--bootstrap", type=click.IntRange(min=20), metavar="N", help="Take the intervals from N refits."
)
@reading_options
@output_options
def command(sources: tuple[str, ...], as_json: bool, outputs: tuple[str, ...], **options: Any) -> None:
    """Fit a model to each I-V curve in SOURCE. No start values are needed.

    SOURCE is a text file, a workbook, - for standard input, or a bundled curve: rtc-france, pwp201 or
    stm6-40-36.

    \b
    Examples:
      pvcore fit my-curve.csv --cells 36 --temperature 45
      pvcore fit rtc-france --model ddm --box literature -o fit.png
    """
    present(pvcore.fit_all(sources, **options), as_json, outputs, sources)


def present(
    results: Sequence["FitResult"],
    as_json: bool,
    outputs: Sequence[str],
    sources: Sequence[str],
    points: bool = False,
) -> None:
    """Show and write the results, say their messages, and exit with 1 if any failed."""
    from pvcore.toolkit.fit_report import fit_report, fit_summary, point_table
    from pvcore.toolkit.terminal import show_blocks, show_outcomes

    def show() -> None:
        show_blocks([*fit_summary(results), *([point_table(results[0])] if points else [])])

    failures = sum(result.status == "failed" for result in results)
    try:
        deliver(fit_report(results, points=points), show, as_json, outputs, sources)
    finally:
        show_outcomes(results, sources[0] if len(results) == 1 and sources[0] != "-" else None, most=8)
    if failures:
        raise SystemExit(1)
