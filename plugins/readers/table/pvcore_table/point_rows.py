"""Which rows of a table hold points, and which are footers, summaries or statements."""

import re

import numpy as np

from pvcore_table.block import Block
from pvcore_table.cells import Cells, Indices, fillers
from pvcore_table.names import CONDITIONS, STATED, parse_heading
from pvcore_table.sweeps import ends_in_order, footer_length
from pvcore_table.traces import Pair

_MISTYPED = re.compile(r"\S{0,2}\d[\d.,]*\S{0,3}[\d.,]*|[-+]?\S?[.,]\d+")
SUMMARY = re.compile(
    r"(mean|average|avg|median|max(imum)?|min(imum)?|sum(me)?|total|st\w{0,3} ?dev|std|mittel\w*|moyenne|mpp"
    r"|pm(ax|pp?))[.:]?",
    re.IGNORECASE,
)


def own_rows(cells: Cells, block: Block, used: list[int]) -> tuple[Indices, list[int]]:
    """The rows that hold points, or should; and other rows of numbers or lone texts among them."""
    span = slice(block.start, block.stop)
    rows = block.start + np.flatnonzero((cells.lengths[span] > 0) & ~cells.comment[span])
    if len(used) > 1 and all(cells.numeric[span, column].all() for column in used):
        return rows, []
    numbers = np.zeros(len(rows), dtype=np.intp)
    for column in used:
        numbers += cells.numeric[rows, column]
    full = np.flatnonzero(numbers >= 2)
    if len(full) == len(rows) or not len(full):
        return rows[full], _commented(cells, block, used)
    first, last = int(full[0]), int(full[-1])

    def is_damaged_point(index: int) -> bool:
        words = [cells.texts[code] for code in cells.codes[rows[index], used].tolist() if code > 0]
        starts_with_number = cells.numeric[rows[index], : used[0] + 1].any()
        is_named = cells.worded[rows[[first, last, index]]].all()
        if not words and cells.lengths[rows[index]] > used[-1] and is_named:
            return True  # a named curve without readings
        return bool(starts_with_number or (numbers[index] and (not words or _MISTYPED.fullmatch(words[0]))))

    while first and (is_damaged_point(first - 1) or (numbers[first - 1] and block.top < block.start)):
        if cells.text(int(rows[first - 1]), used[0]).endswith(":"):
            break
        first -= 1
    while last + 1 < len(rows) and rows[last + 1] == rows[last] + 1 and is_damaged_point(last + 1):
        last += 1
    outside = np.r_[rows[:first], rows[last + 1 :]]
    outside = outside[(cells.counts[outside] > 0) & ~cells.worded[outside]]
    rows = rows[first : last + 1]
    lone = (cells.lengths[rows] <= used[0]) & (cells.counts[rows] == 0)
    return rows[~lone], [*rows[lone].tolist(), *outside.tolist(), *_commented(cells, block, used)]


def _commented(cells: Cells, block: Block, used: list[int]) -> list[int]:
    """Comment lines that would be points but for their first cell, as with a sample called ``#A1``."""
    rows = (
        block.start + np.flatnonzero(cells.comment[block.start : block.stop]) if used[0] else block.rows[:0]
    )
    width = cells.lengths[block.rows[0]]
    return [
        row
        for row in rows.tolist()
        if len(texts := cells.grid.rows[row]) == width > used[-1]
        and all(cells.grid.number(texts[at]) is not None for at in used)
    ]


def footer_rows(cells: Cells, rows: Indices, pairs: list[Pair]) -> int:
    """How many closing rows of bare numbers are no points."""
    if ends_in_order(*(cells.values[rows[-64:], column] for column in pairs[0])):
        return 0
    voltage, current = (cells.values[rows, column] for column in pairs[0])
    real = np.flatnonzero(~np.isnan(voltage + current) & ((voltage != 0) | (current != 0)))
    if not len(real) or real[-1] != len(rows) - 1 or (len(pairs) > 1 and cells.counts[rows[-1]] > 2):
        return 0
    if fillers(voltage)[-1] or fillers(current)[-1]:
        return 0
    count = footer_length(voltage[real], current[real])
    return count if count and real[-count] == len(rows) - count else 0


def without_statements(cells: Cells, rows: Indices, voltage: int) -> Indices:
    """Without rows such as ``Temperature, 20, 50`` at either end, which are read as facts."""

    def is_statement(row: int) -> bool:
        return parse_heading(cells.texts[max(0, cells.codes[row, voltage])]).role in (*CONDITIONS, *STATED)

    while len(rows) > 1 and (is_statement(rows[0]) or is_statement(rows[-1])):
        rows = rows[1:] if is_statement(rows[0]) else rows[:-1]
    return rows


def without_summaries(cells: Cells, rows: Indices) -> tuple[Indices, list[int]]:
    """Parts the points from closing rows such as ``Mean`` and ``Max``, whose labels no point has."""
    labels: set[str] = set()
    end = len(rows)
    while end > 1 and (label := next(filter(SUMMARY.fullmatch, cells.grid.rows[int(rows[end - 1])]), "")):
        if label in labels:
            return rows, []  # the name of a curve
        labels.add(label)
        end -= 1
    return rows[:end], rows[end:].tolist()
