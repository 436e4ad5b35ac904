"""What the user of a long command sees: its options and its progress."""

import contextlib
import html
import importlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import click

_REDRAW_SECONDS = 0.1
_NOTEBOOK_REDRAW_SECONDS = 0.5


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--jobs`` and ``--scheduler``, which arrive as ``jobs`` and ``scheduler``, None if not given."""
    jobs = click.option(
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="Work in N local processes. The default is one for each core.",
    )
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address."
    )
    return jobs(scheduler(command))


@contextlib.contextmanager
def progress_bar(description: str, total: float | None, done: float = 0) -> Iterator[Callable[..., None]]:
    """A bar in a notebook's cell, or on standard error if that is a terminal, which vanishes at the end.

    It gives ``advance(amount=1, note="")``. The note, such as a count, stands beside the bar.
    ``done`` is the part of ``total`` that an earlier run finished.
    """
    if _in_notebook():
        yield from _notebook_bar(description, total, done)
    elif sys.stderr is not None and sys.stderr.isatty():
        yield from _terminal_bar(description, total, done)
    else:
        yield lambda amount=1, note="": None


def _in_notebook() -> bool:
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
    return hasattr(get_shell(), "kernel")


def _notebook_bar(description: str, total: float | None, done: float) -> Iterator[Callable[..., None]]:
    """Plain HTML, which needs no widgets. Work that ends at once shows none."""
    display = importlib.import_module("IPython.display").display
    shown, drawn = None, time.monotonic()

    def advance(amount: float = 1, note: str = "") -> None:
        nonlocal shown, drawn, done
        done += amount
        if time.monotonic() - drawn < _NOTEBOOK_REDRAW_SECONDS:
            return
        drawn, share = time.monotonic(), min(done / total, 1) if total else None
        bar = "<progress></progress>" if share is None else f'<progress value="{share:.3f}"></progress>'
        after = note if share is None else f"{100 * share:.0f} % {note}"
        forms = {
            "text/html": f"{html.escape(description)} {bar} {html.escape(after)}",
            "text/plain": f"{description} {after}",
        }
        if shown is None:
            shown = display(forms, raw=True, display_id=True)
        else:
            shown.update(forms, raw=True)

    try:
        yield advance
    finally:
        if shown is not None:
            shown.update({"text/html": "", "text/plain": ""}, raw=True)


def _terminal_bar(description: str, total: float | None, done: float) -> Iterator[Callable[..., None]]:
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
