"""The command and the Python function. Both load the rest when they are called."""

import os
import sys
from collections.abc import Iterable
from typing import Any

import click

from pvcore.toolkit.cli import condition_options, fit_options, output_options, reading_options
from pvcore.toolkit.jobs import job_options

StrPath = str | os.PathLike[str]


def batch(
    source: Any,
    *,
    by: Any = None,
    output: StrPath | Iterable[StrPath] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Any:
    """Fit every curve, and return a pandas DataFrame with one row for each, in input order.

    ``source`` is a file, a folder, a glob, a DataFrame laid out as a CSV file would be, a Curve, a CurveTable,
    or any iterable of these. A curve that cannot be read or fitted has the status ``failed`` and a reason in
    ``messages``. Without pandas, the same columns come as a dict of NumPy arrays.

    ``by`` names the columns of a DataFrame that tell its curves apart, as in ``groupby``, and ``source`` may be a
    groupby itself. The keys come back as columns with their own types.

    ``output`` is one or more files to write, as with ``-o``; with one, an interrupted call carries on when it
    is repeated. ``jobs`` counts local processes, and ``scheduler`` is the address of a Dask cluster. The other
    keywords are those of ``pvcore.fit``, except ``pool`` and ``weights``.
    """
    from pvcore_batch.frames import grouped_by
    from pvcore_batch.running import run_batch
    from pvcore_batch.tables import as_frame

    source = source if by is None else grouped_by(source, by)
    outputs = [output] if isinstance(output, str | os.PathLike) else output or ()
    with run_batch(source, [os.fspath(path) for path in outputs], jobs, scheduler, options) as results:
        return as_frame(results)


@click.command("batch")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@output_options
@job_options
@condition_options
@fit_options()
@click.option(
    "--bootstrap", type=click.IntRange(min=20), metavar="N", help="Take the intervals from N refits."
)
@reading_options
def command(
    sources: tuple[str, ...],
    as_json: bool,
    outputs: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Fit every curve in files, folders or globs, and write one table with a row for each.

    A curve that cannot be fitted gets the status failed and a reason, and the others are still fitted. After an
    interruption, run the same command again and it carries on.

    The table goes to -o FILE.csv, FILE.xlsx or FILE.parquet, or else to standard output as CSV. Name it
    FILE.excel.csv for CSV that Excel on Windows shows rightly. -o FILE.html or FILE.png adds a report.

    \b
    Examples:
      pvcore batch flashes.csv --cells 60 -o results.csv
      pvcore batch traces/ -o results.parquet -o report.html
    """
    from pvcore.toolkit.terminal import show_blocks, show_message
    from pvcore_batch.running import run_batch
    from pvcore_batch.summary import Summary
    from pvcore_batch.tables import write_csv, write_json

    printed = "json" if as_json else "" if outputs else "csv"
    with run_batch(sources, outputs, jobs, scheduler, options, printed) as results:
        summary = Summary(results)
        if printed:
            (write_json if as_json else write_csv)(results, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    if outputs and not as_json:
        show_blocks(summary.spread())
    for line in summary.messages():
        show_message(line)
    show_message(summary.headline() + f" Wrote {', '.join(outputs)}." * bool(outputs))
    if summary.counts["failed"]:
        raise SystemExit(1)
