"""A report's blocks as plain text for the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable

import click

from pvcore.report import Block, Heading, Table
from pvcore.toolkit.cells import readable_columns

__all__ = ["show_blocks", "show_message"]

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # a file's text must not steer the terminal


def _printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _wrapped(text: str, indent: str = "") -> str:
    if not sys.stdout.isatty():
        return _printable(text)
    width = min(shutil.get_terminal_size().columns, 110)
    return textwrap.fill(
        _printable(text), width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _lines(table: Table) -> list[str]:
    columns = []
    for column in readable_columns(table):
        texts = [
            _printable(column.heading),
            *(_printable("–" if cell.text is None else cell.text) for cell in column.cells),
        ]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if column.is_numeric else text.ljust(width) for text in texts])
    return ["  " + "  ".join(row).rstrip() for row in zip(*columns)]


def show_blocks(blocks: Iterable[Block]) -> None:
    """Print headings, paragraphs and tables on standard output. Charts are passed over."""
    gap = ""
    for block in blocks:
        if isinstance(block, Heading):
            click.secho(gap + _printable(block.text), bold=True)
            gap = ""
        elif isinstance(block, str):
            click.echo(gap + _wrapped(block))
            gap = "\n"
        elif isinstance(block, Table):
            heading, *rows = _lines(block)
            click.echo(gap + "\n".join([click.style(heading, dim=True), *rows]))
            gap = "\n"


def show_message(text: str) -> None:
    """Print a note, a warning or an error on standard error."""
    click.echo(_wrapped(text, "  "), err=True)
