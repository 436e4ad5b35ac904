"""A report's tables as booktabs tables, for ``\\input``."""

import math
from collections.abc import Iterator, Sequence

import pvcore
from pvcore.toolkit.cells import Cell, Column, readable_columns
from pvcore.toolkit.reports import Report, Table
from pvcore_latex.escaping import LETTER_MACRO, escape

PVCORE_API = 1

_MOST_LINES = 42  # of one table on a page
_MOST_CHARACTERS = 120  # across a table, which is still legible when shrunk to the text's width
_PROSE_WIDTH = 40  # characters, beyond which a column wraps
_FLOATS_IN_WAITING = 12  # LaTeX stops when too many floats wait for a place

_PREAMBLE = (
    r"% Needs \usepackage{booktabs}. With \usepackage{graphicx}, wide tables shrink to the text's width."
    "\n"
    r"\providecommand{\pvcorefit}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\ifdefined\resizebox"
    "\n"
    r"  \resizebox{\linewidth}{!}{\usebox0}\else\makebox[\linewidth]{\usebox0}\fi\else\usebox0\fi}"
)


def _render(report: Report) -> bytes:
    tables = [block for block in report.blocks() if isinstance(block, Table)] or [report.table()]
    floats = [part for table in tables for part in _floats(table, table.title or report.title)]
    if not floats:
        raise pvcore.InputError(
            "This result has no table to write in a .tex file. Write it as .html or .json."
        )
    body = "".join(
        ("\n\\clearpage\n" if number and number % _FLOATS_IN_WAITING == 0 else "") + f"\n{part}\n"
        for number, part in enumerate(floats)
    )
    macros = f"{_PREAMBLE}\n{LETTER_MACRO}" if r"\pvcoreletter" in body else _PREAMBLE
    return f"{macros}\n{body}".encode()


def _floats(table: Table, title: str) -> Iterator[str]:
    """The table in as many parts as it takes to fit on pages."""
    parts = [(columns, rows) for columns in _column_sets(readable_columns(table)) for rows in _pages(columns)]
    for number, (columns, rows) in enumerate(parts, 1):
        caption = f"{title} (part {number} of {len(parts)})" if len(parts) > 1 else title
        # The list of tables is typeset before this file's macros exist.
        listed = "" if escape(caption, plain=True) == escape(caption) else f"[{escape(caption, plain=True)}]"
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{listed}{{{escape(caption)}}}",
                r"\smallskip",
                rf"\pvcorefit{{\begin{{tabular}}{{{''.join(map(_alignment, columns))}}}",
                r"\toprule",
                _row([escape(column.heading) for column in columns]),
                r"\midrule",
                *(_row([_typeset(column, row) for column in columns]) for row in rows),
                r"\bottomrule",
                r"\end{tabular}}",
                r"\end{table}",
            ]
        )


def _length(cell: Cell) -> int:
    text = cell.text or ""
    return len(text) + (3 if cell.is_number and "e" in text else 0)


def _wraps(column: Column) -> bool:
    return any(_length(cell) > _PROSE_WIDTH for cell in column.cells)


def _width(column: Column) -> int:
    return 2 + min(_PROSE_WIDTH, max([len(column.heading), *map(_length, column.cells)]))


def _column_sets(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Sets of columns that fit across a page, each led by the one or two that name the rows."""
    keys = list(columns[:1])
    if len(columns) > 1 and not columns[1].is_numeric and not _wraps(columns[1]):
        keys.append(columns[1])
    chosen, room = list(keys), _MOST_CHARACTERS - sum(map(_width, keys))
    left = room
    for column in columns[len(keys) :]:
        if _width(column) > left and len(chosen) > len(keys):
            yield chosen
            chosen, left = list(keys), room
        chosen.append(column)
        left -= _width(column)
    if chosen:
        yield chosen


def _pages(columns: Sequence[Column]) -> Iterator[range]:
    start = lines = 0
    for row, cells in enumerate(zip(*(column.cells for column in columns))):
        height = max(1, *(math.ceil(_length(cell) / _PROSE_WIDTH) for cell in cells))
        if lines and lines + height > _MOST_LINES:
            yield range(start, row)
            start, lines = row, 0
        lines += height
    yield range(start, len(columns[0].cells))


def _alignment(column: Column) -> str:
    if _wraps(column):
        return f"p{{{_PROSE_WIDTH // 2}em}}"
    return "r" if column.is_numeric else "l"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _typeset(column: Column, row: int) -> str:
    text, is_number = column.cells[row]
    if text is None:
        return "--"
    if not is_number:
        return escape(text)
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    return rf"${mantissa} \times 10^{{{exponent}}}$" if exponent else f"${mantissa}$"


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=_render)
