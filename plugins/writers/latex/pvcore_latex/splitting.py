"""Dividing a table into parts that each fit on a page. Widths are in characters."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pvcore.toolkit.cells import Cell, Column, MeanAndSd
from pvcore.toolkit.reports import Table

PROSE_WIDTH = 40  # beyond which a column wraps
_MOST_LINES = 42  # of one table on a page
_MOST_CHARACTERS = 120  # across a table, which is still legible when shrunk to the text's width
_FULL_SIZE_CHARACTERS = 85
_NOTE_CHARACTERS = 75  # in a line


class Part(NamedTuple):
    """With ``is_stacked``, each standard deviation goes under its mean."""

    columns: list[int]
    rows: range
    is_stacked: bool


def parts_of(table: Table, columns: Sequence[Column]) -> list[Part]:
    is_stacked = sum(_width(column, False) for column in columns) > _FULL_SIZE_CHARACTERS
    sets = [list(range(len(columns)))] if table.whole and columns else _column_sets(columns, is_stacked)
    room = max(10, _MOST_LINES - math.ceil(len(table.note) / _NOTE_CHARACTERS))
    return [
        Part(chosen, rows, is_stacked)
        for chosen in sets
        for rows in _pages([columns[index] for index in chosen], room, is_stacked)
    ]


def _number_length(text: str) -> int:
    return len(text) + 3 * ("e" in text)


def _length(cell: Cell, is_stacked: bool) -> int:
    text = cell.text or ""
    if isinstance(text, MeanAndSd):
        lengths = _number_length(text.mean), 2 + _number_length(text.sd) + len(text.marks)
        return max(lengths) if is_stacked else sum(lengths)
    return _number_length(text) if cell.is_number else len(text)


def wraps(column: Column) -> bool:
    return any(_length(cell, True) > PROSE_WIDTH for cell in column.cells)


def _width(column: Column, is_stacked: bool) -> int:
    lengths = [len(column.heading), *(_length(cell, is_stacked) for cell in column.cells)]
    return 2 + min(PROSE_WIDTH, max(lengths))


def _column_sets(columns: Sequence[Column], is_stacked: bool) -> list[list[int]]:
    """Sets of columns that fit across a page, each led by the one or two that name the rows."""
    names_rows = len(columns) > 1 and not columns[1].is_numeric and not wraps(columns[1])
    keys = list(range(min(len(columns), 1 + names_rows)))
    widths = [_width(column, is_stacked) for column in columns]

    def packed(room: int) -> Iterator[list[int]]:
        chosen = list(keys)
        for index in range(len(keys), len(columns)):
            if len(chosen) > len(keys) and sum(widths[each] for each in chosen) + widths[index] > room:
                yield chosen
                chosen = list(keys)
            chosen.append(index)
        if chosen:
            yield chosen

    # The narrowest parts of which no more are needed, so that the last is not left with a single column.
    fewest = len(list(packed(_MOST_CHARACTERS)))
    return next(sets for room in range(_MOST_CHARACTERS + 1) if len(sets := list(packed(room))) <= fewest)


def _height(cell: Cell, is_stacked: bool) -> float:
    if isinstance(cell.text, MeanAndSd):
        return 2.2 if is_stacked else 1
    return max(1, math.ceil(_length(cell, is_stacked) / PROSE_WIDTH))


def _pages(columns: Sequence[Column], room: int, is_stacked: bool) -> Iterator[range]:
    start, lines = 0, 0.0
    for row, cells in enumerate(zip(*(column.cells for column in columns))):
        height = max(_height(cell, is_stacked) for cell in cells)
        if lines and lines + height > room:
            yield range(start, row)
            start, lines = row, 0
        lines += height
    yield range(start, len(columns[0].cells))
