"""A report's blocks as plain text for the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import click

from pvcore.toolkit.cells import readable_columns
from pvcore.types.diagnostic import UNCLASSIFIED, Diagnostic, diagnostics_of, with_severity
from pvcore.types.errors import with_keywords
from pvcore.types.report import Block, Heading, Table

__all__ = ["show_blocks", "show_message", "show_outcomes"]

_MOST_NAMED = 3
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # a file's text must not steer the terminal


def _printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _wrapped(text: str, indent: str = "") -> str:
    if not (sys.stdout and sys.stdout.isatty()):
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


def as_text(blocks: Iterable[Block]) -> str:
    """The same for a caller in Python, so with keywords in place of flags."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append("\n".join(_lines(block)))
        elif isinstance(block, Heading | str):
            parts.append(_printable(block.text if isinstance(block, Heading) else with_keywords(block)))
    return "\n\n".join(parts)


def show_message(text: str) -> None:
    """Print a note, a warning or an error on standard error."""
    click.echo(_wrapped(text, "  "), err=True)


def show_outcomes(results: Sequence[Any], source: str | None = None, most: int | None = None) -> None:
    """Print the messages of results, each message once, and of each severity no more than ``most``.

    A result has a ``name``, a ``status``, ``messages`` and a count of ``warnings``. A failure is laid to
    ``source``, if that is given.
    """
    named: dict[Diagnostic, list[str]] = {}
    for result in results:
        said = diagnostics_of(result.messages, result.warnings, result.status == "failed")
        if result.status == "failed" and said:
            named.setdefault(with_severity(said[-1].with_text(" ".join(said)), "error"), []).append(
                source or result.name
            )
        for diagnostic in said if result.status != "failed" else ():
            named.setdefault(diagnostic, []).append(result.name)
    if most is not None and len(named) > most:
        named = _by_code(named)
    counts = dict.fromkeys(("error", "warning", "note"), 0)
    for diagnostic, names in named.items():
        counts[diagnostic.severity] += 1
        if most is None or counts[diagnostic.severity] <= most:
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            concerns_all = len(names) == len(results) and diagnostic.severity != "error"
            whose = "" if concerns_all else f"{', '.join(names[:_MOST_NAMED])}{more}: "
            show_message(f"{diagnostic.severity.title()}: {whose}{diagnostic}")
    for severity, count in counts.items():
        if most is not None and count > most:
            show_message(
                f"{severity.title()}: there are {count - most:,} more; -o FILE.json keeps every message."
            )


def _by_code(named: dict[Diagnostic, list[str]]) -> dict[Diagnostic, list[str]]:
    """Of warnings and notes with one code, the first stands for all."""
    kinds: dict[str, list[tuple[str, Diagnostic]]] = {}
    for diagnostic, names in named.items():
        alone = diagnostic.severity == "error" or diagnostic.code == UNCLASSIFIED
        kinds.setdefault(diagnostic if alone else diagnostic.code, []).extend(
            (name, diagnostic) for name in names
        )
    return {
        first.with_text(first + f" Likewise for {len(others):,} more." * bool(others)): [name]
        for (name, first), *others in kinds.values()
    }
