"""What the user of a long command sees: its options and its progress."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import click

_REDRAW_SECONDS = 0.1


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--jobs`` and ``--scheduler``, which arrive as ``jobs`` and ``scheduler``, None if not given."""
    jobs = click.option(
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="Local processes; one for each core by default.",
    )
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address."
    )
    return jobs(scheduler(command))


@contextlib.contextmanager
def progress_bar(description: str, total: float | None, done: float = 0) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal, which vanishes at the end.

    It gives ``advance(amount=1, note="")``. The note, such as a count, stands beside the bar.
    ``done`` is the part of ``total`` that an earlier run finished.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda amount=1, note="": None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,  # a thread would rule out forking the workers
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(description, total=total, completed=int(done), note="")
    drawn = 0.0

    def advance(amount: float = 1, note: str = "") -> None:
        nonlocal drawn
        bar.update(task, advance=amount, note=note)
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            drawn = time.monotonic()
            bar.refresh()

    with bar:
        yield advance
