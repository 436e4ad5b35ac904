"""The readings as plain text."""

import math
import shutil
import textwrap
from collections.abc import Iterator, Sequence

import click

from pvcore_inspect.reading import Reading
from pvcore_inspect.summary import account, by_file, remarks, tables

_MOST_SHOWN = 20


def show(readings: Sequence[Reading]) -> None:
    text = "\n\n".join("\n".join(_lines(title, own)) for title, own in by_file(readings))
    click.echo("".join(char if char.isprintable() or char == "\n" else "?" for char in text))


def _lines(title: str, readings: Sequence[Reading]) -> Iterator[str]:
    yield title
    found = account(readings)
    width = max((len(key) for key, _ in found), default=0)
    yield from (f"  {key:{width}}  {text}" for key, text in found)
    stride = math.ceil(len(readings) / _MOST_SHOWN)
    for table in tables(readings):
        yield ""
        rows = [table.columns, *table.rows[::stride]]
        widths = [max(map(len, column)) for column in zip(*rows)]
        for row in rows:
            cells = (
                cell.ljust(size) if at == 1 else cell.rjust(size)
                for at, (cell, size) in enumerate(zip(row, widths))
            )
            yield "  " + "  ".join(cells)
    if stride > 1:
        yield f"  One curve in {stride} is listed. --curve shows any one, and --json or -o all of them."
    columns = max(shutil.get_terminal_size((110, 0)).columns, 40)
    for number, text in enumerate(remarks(readings)):
        yield "\n" * (number == 0) + textwrap.fill(
            text, columns, subsequent_indent="  ", break_on_hyphens=False
        )
