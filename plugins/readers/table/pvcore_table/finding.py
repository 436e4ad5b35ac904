"""Finds the tables in a grid: runs of rows of numbers, each with the headings above it."""

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import are_one_sweep
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells, Indices, Mask
from pvcore_table.header import read_headings, use_cell_units
from pvcore_table.names import CONDITIONS, STATED, parse_heading

MAX_TABLES = 20_000


def find_blocks(cells: Cells) -> list[Block]:
    """Every table, in order. Each extends to the headings of the next, so that no row goes unjudged."""
    data = (cells.counts >= 2) & ~_heading_rows(cells)
    rows = np.flatnonzero(data)
    gaps = np.flatnonzero(cells.worded & ~data)
    cuts = sorted({cut for cut in np.searchsorted(rows, gaps).tolist() if 0 < cut < len(rows)})
    if len(cuts) >= MAX_TABLES:
        raise pvcore.InputError(
            Diagnostic.error(
                "file-too-large",
                f"{cells.grid.place()}: text interrupts the numbers more often than the limit of {MAX_TABLES:,} "
                "times. Save the curves as one table with a column named curve.",
            )
        )
    blocks: list[Block] = []
    parts: list[list[Indices]] = []
    for run in np.split(rows, cuts) if len(rows) else ():
        block = Block(run, _core(cells, run))
        after = int(parts[-1][-1][-1]) + 1 if blocks else 0
        gap = gaps[np.searchsorted(gaps, after) : np.searchsorted(gaps, run[0])].tolist()
        read_headings(cells, block, gap)
        if not block.having("voltage") and (lead := _settings_rows(cells, run)):
            run, gap = run[lead:], []
            block = Block(run, _core(cells, run))
            read_headings(cells, block, gap)
        if blocks and _continues(cells, blocks[-1], parts[-1][-1], block, gap):
            parts[-1].append(run)
            continue
        if blocks and _shares_header(blocks[-1], block):
            block.headings, block.titles = blocks[-1].headings, blocks[-1].titles
            block.top = block.start = int(run[0])
        block.caption = _caption(cells, [row for row in gap if row < block.top])
        blocks.append(block)
        parts.append([run])
    for block, runs, stop in zip(blocks, parts, [*(block.top for block in blocks[1:]), len(data)]):
        block.rows, block.stop = np.concatenate(runs), stop
        use_cell_units(cells, block)
    return blocks


def _shares_header(before: Block, block: Block) -> bool:
    is_alike = block.core == before.core and len(block.rows) >= SHORTEST
    is_bare = not block.having("voltage") and not any(heading.role for heading in block.headings[1:])
    return is_alike and is_bare and bool(before.having("voltage"))


def _heading_rows(cells: Cells) -> Mask:
    """Rows that name a voltage above a number, though they hold numbers too, as in ``V, 200, 400``."""
    found = np.zeros(len(cells.counts), dtype=bool)
    filled = np.flatnonzero(cells.lengths)
    mixed = np.flatnonzero((cells.worded & (cells.counts >= 2))[filled[:-1]])
    rows, below = filled[mixed], filled[mixed + 1]
    for index, column in np.argwhere((cells.codes[rows] > 0) & cells.numeric[below])[:MAX_TABLES].tolist():
        found[rows[index]] |= parse_heading(cells.texts[cells.codes[rows[index], column]]).role == "voltage"
    return found


def _settings_rows(cells: Cells, run: Indices) -> int:
    """How many rows at the top stand apart from the rest, above a blank line and with other columns."""
    for count in range(1, min(SHORTEST, len(run) - SHORTEST)):
        if run[count] > run[count - 1] + 1 and cells.lengths[run[count - 1]] != cells.lengths[run[count]]:
            return count
    return 0


def _core(cells: Cells, rows: Indices) -> list[int]:
    filled = cells.numeric[rows[:: 1 + len(rows) // 2000]].mean(axis=0)
    return np.flatnonzero(filled >= min(0.5, np.sort(filled)[-2])).tolist()


def _continues(cells: Cells, before: Block, last_run: Indices, block: Block, gap: list[int]) -> bool:
    """Whether the text in ``gap`` interrupts one table, instead of parting two."""
    swept = before.having("voltage") if block.core == before.core else []
    if block.having("voltage"):
        if block.headings != before.headings or _restarts(cells, last_run, block, swept):
            return False
        if block.top > gap[0] and not _goes_on(cells, last_run, block.rows, block.having("voltage")[0]):
            return False
        cells.comment[gap] = True  # the headings again, at the top of a page
        return True
    same_edge = np.array_equal(cells.numeric[last_run[-1]], cells.numeric[block.rows[0]])
    if block.core != before.core and not same_edge:
        return False
    names = np.flatnonzero((cells.codes[last_run[-1]] > 0) & (cells.codes[block.rows[0]] > 0))
    if cells.numeric[gap, block.core[0]].any() or (len(names) and (cells.codes[gap, names[0]] > 0).all()):
        return True
    if _restarts(cells, last_run, block, swept):
        return False
    if min(len(last_run), len(block.rows)) >= SHORTEST:
        return True
    words = (cell for row in gap[-8:] if not cells.comment[row] for cell in cells.grid.rows[row][:50])
    return not any(parse_heading(word).role in (*CONDITIONS, *STATED, "time", "other") for word in words)


def _goes_on(cells: Cells, before: Indices, after: Indices, column: int) -> bool:
    """Whether the voltage takes up where it left off, and keeps its direction."""
    one, other = (cells.values[rows, column] for rows in (before, after))
    is_near = abs(other[0] - one[-1]) < 0.5 * abs(one[-1] - one[0])
    return bool(is_near) and are_one_sweep([(part.min(), part.max()) for part in (one, other)])


def _restarts(cells: Cells, before: Indices, block: Block, swept: list[int]) -> bool:
    """Whether a ``swept`` column, or without those any, sweeps the same range before and after the gap."""
    if min(len(before), len(block.rows)) < SHORTEST:
        return False
    for column in (swept or block.core)[:8]:
        spans = []
        for rows in (before, block.rows):
            values = cells.values[rows, column][cells.numeric[rows, column]]
            if len(values) >= SHORTEST and 0 < np.abs(np.diff(values)).sum() < 2.2 * np.ptp(values):
                spans.append((values.min(), values.max()))
        if len(spans) == 2:
            (low, high), (other_low, other_high) = spans
            shorter, longer = sorted((high - low, other_high - other_low))
            if min(high, other_high) - max(low, other_low) > max(0.6 * shorter, 0.1 * longer):
                return True
    return False


def _caption(cells: Cells, rows: list[int]) -> str:
    """The nearest short title above a table, which names it among others."""
    for row in reversed(rows[-12:]):
        text = " ".join(filter(None, cells.grid.rows[row])).strip("#%!*=-_/[]: ")
        if 0 < len(text) <= 40 and (cells.grid.separator == " " or not cells.counts[row]):
            return text
    return ""
