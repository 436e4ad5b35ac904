"""Finds the tables in a grid: runs of rows of numbers, each with the headings above it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, field

import pvcore
from pvcore_table.cells import CELL_UNITS, Cells, Indices
from pvcore_table.names import CONDITIONS, STATED, Heading, parse_heading, stack
from pvcore_table.units import parse_unit

MAX_TABLES = 20_000
SHORTEST = 4
"""Beside a longer table, one with fewer rows is a summary."""

_NUMBERED = re.compile(r"\W*(label|column|col|name|unit)s?[ _]?(\d{1,3})\s*[:=]?\s*(\S.*)", re.IGNORECASE)


@define(eq=False)
class Block:
    """``rows`` hold numbers, mostly in the ``core`` columns. The headings take lines ``top`` to ``start``."""

    rows: Indices
    core: list[int]
    top: int = 0
    start: int = 0
    stop: int = 0
    headings: list[Heading] = field(factory=list)
    titles: list[str] = field(factory=list)
    caption: str = ""

    def having(self, role: str) -> list[int]:
        return [column for column, heading in enumerate(self.headings) if heading.role == role]


def find_blocks(cells: Cells) -> list[Block]:
    """Every table, in order. Each extends to the headings of the next, so that no row goes unjudged."""
    data = (cells.counts >= 2) & ~_heading_rows(cells)
    rows = np.flatnonzero(data)
    gaps = np.flatnonzero(cells.worded & ~data)
    cuts = sorted({cut for cut in np.searchsorted(rows, gaps).tolist() if 0 < cut < len(rows)})
    if len(cuts) >= MAX_TABLES:
        raise pvcore.InputError(
            f"{cells.grid.place()}: text interrupts the numbers more often than the limit of {MAX_TABLES:,} "
            "times. Save the curves as one table with a column named curve."
        )
    blocks: list[Block] = []
    parts: list[list[Indices]] = []
    for run in np.split(rows, cuts) if len(rows) else ():
        block = Block(run, _core(cells, run))
        after = int(parts[-1][-1][-1]) + 1 if blocks else 0
        gap = gaps[np.searchsorted(gaps, after) : np.searchsorted(gaps, run[0])].tolist()
        _read_headings(cells, block, gap)
        if blocks and _continues(cells, blocks[-1], parts[-1][-1], block, gap):
            parts[-1].append(run)
            continue
        if blocks and not block.having("voltage") and block.core == blocks[-1].core and len(run) >= SHORTEST:
            if blocks[-1].having("voltage") and not any(heading.role for heading in block.headings[1:]):
                block.headings, block.titles = blocks[-1].headings, blocks[-1].titles
                block.top = block.start = int(run[0])
        block.caption = _caption(cells, [row for row in gap if row < block.top])
        blocks.append(block)
        parts.append([run])
    for block, runs, stop in zip(blocks, parts, [*(block.top for block in blocks[1:]), len(data)]):
        block.rows, block.stop = np.concatenate(runs), stop
    return blocks


def _heading_rows(cells: Cells) -> np.ndarray:
    """Rows that name a voltage above a number, though they hold numbers too, as in ``V, 200, 400``."""
    found = np.zeros(len(cells.counts), dtype=bool)
    filled = np.flatnonzero(cells.lengths)
    mixed = np.flatnonzero((cells.worded & (cells.counts >= 2))[filled[:-1]])
    rows, below = filled[mixed], filled[mixed + 1]
    for index, column in np.argwhere((cells.codes[rows] > 0) & cells.numeric[below])[:MAX_TABLES].tolist():
        found[rows[index]] |= parse_heading(cells.texts[cells.codes[rows[index], column]]).role == "voltage"
    return found


def _core(cells: Cells, rows: Indices) -> list[int]:
    filled = cells.numeric[rows[:: 1 + len(rows) // 2000]].mean(axis=0)
    return np.flatnonzero(filled >= min(0.5, np.sort(filled)[-2])).tolist()


def _continues(cells: Cells, before: Block, last_run: Indices, block: Block, gap: list[int]) -> bool:
    """Whether the text in ``gap`` interrupts one table, instead of parting two."""
    if block.having("voltage"):
        if block.headings != before.headings or block.top > gap[0] or _restarts(cells, last_run, block):
            return False
        cells.comment[gap] = True  # the headings again, at the top of a page
        return True
    same_edge = np.array_equal(cells.numeric[last_run[-1]], cells.numeric[block.rows[0]])
    if block.core != before.core and not same_edge:
        return False
    if cells.numeric[gap, block.core[0]].any():
        return True
    if _restarts(cells, last_run, block):
        return False
    if min(len(last_run), len(block.rows)) >= SHORTEST:
        return True
    words = (cell for row in gap[-8:] if not cells.comment[row] for cell in cells.grid.rows[row][:50])
    return not any(parse_heading(word).role in (*CONDITIONS, *STATED, "time", "other") for word in words)


def _restarts(cells: Cells, before: Indices, block: Block) -> bool:
    """Whether some column sweeps the same range before and after the gap."""
    if min(len(before), len(block.rows)) < SHORTEST:
        return False
    for column in block.core[:8]:
        spans = []
        for rows in (before, block.rows):
            values = cells.values[rows, column][cells.numeric[rows, column]]
            if len(values) >= SHORTEST and 0 < np.abs(np.diff(values)).sum() < 2.2 * np.ptp(values):
                spans.append((values.min(), values.max()))
        if len(spans) == 2:
            (low, high), (other_low, other_high) = spans
            if min(high, other_high) - max(low, other_low) > 0.1 * max(high - low, other_high - other_low):
                if min(high, other_high) - max(low, other_low) > 0.6 * min(
                    high - low, other_high - other_low
                ):
                    return True
    return False


def _read_headings(cells: Cells, block: Block, gap: list[int]) -> None:
    """The nearest row above that names a voltage is the header; units may follow it, and titles precede it."""
    first = int(block.rows[0])
    width = int(min(cells.lengths[block.rows[:50]].max(), cells.values.shape[1]))
    filled = cells.numeric[block.rows[:200]].any(axis=0)
    used = int(np.flatnonzero(filled | (cells.codes[block.rows[:200]] > 0).any(axis=0))[-1]) + 1
    near = gap[-6:]
    lines = [
        [parse_heading(text) for text in _aligned(cells, row, block, used)[: len(filled)]] for row in near
    ]
    block.top = block.start = first

    def names_voltage(index: int) -> bool:
        line, row = lines[index], near[index]
        is_setting = (
            cells.counts[row] == 1 and sum(bool(part.text) for part in line) == 2 and index < len(near) - 1
        )
        is_table_wide = sum(bool(part.text) for part in line) > 1 and not is_setting
        return is_table_wide and any(part.role == "voltage" and filled[at] for at, part in enumerate(line))

    def names_columns(index: int) -> bool:
        line = lines[index]
        covered = [column < len(line) and bool(line[column].text) for column in block.core]
        is_setting = any(text.endswith(":") for text in cells.grid.rows[near[index]][:1])
        return sum(covered) >= max(2, len(covered) - 1) and not cells.counts[near[index]] and not is_setting

    def is_units(index: int) -> bool:
        texts = [part.text for part in lines[index] if part.text]
        return 2 * sum(parse_unit(text) is not None for text in texts) >= len(texts) > 0

    order = range(len(near) - 1, -1, -1)
    anchor = next(filter(names_voltage, order), next(filter(names_columns, order[:2]), None))
    if anchor is not None:
        top = anchor
        named = anchor and (names_voltage(anchor - 1) or names_columns(anchor - 1))
        if named and is_units(anchor) and near[anchor] - near[anchor - 1] <= 2:
            top -= _units_suit(lines[anchor - 1], lines[anchor])
        elif anchor and names_voltage(anchor - 1) and near[anchor - 1] == near[anchor] - 1:
            top -= 1
        chosen = [index for index in range(top, len(near)) if index <= anchor or is_units(index)]
        block.top, block.start = near[top], near[chosen[-1]] + 1
        block.headings = [
            stack([lines[index][column] for index in chosen if column < len(lines[index])])
            for column in range(max(len(lines[index]) for index in chosen))
        ]
        if top and near[top - 1] == near[top] - 1 and len(block.having("voltage")) > 1:
            titles = [part.text for part in lines[top - 1]]
            block.titles = titles if sum(map(bool, titles)) >= len(block.having("voltage")) else []
    if not block.having("voltage"):
        _numbered_headings(cells, block, gap)
    block.headings = (block.headings + [Heading()] * width)[
        : max(width, min(len(block.headings), len(filled)))
    ]
    if not any(heading.role for heading in block.headings):
        for column, code in enumerate(cells.codes[block.rows[len(block.rows) // 2], :width].tolist()):
            if code < 0:
                block.headings[column] = parse_heading(CELL_UNITS[code].symbol)


def _units_suit(names: list[Heading], units: list[Heading]) -> bool:
    """Whether a row such as ``V, mA`` gives the units of the row above, and is not the header itself."""
    return all(
        parse_unit(part.text) or part.role not in ("voltage", "current") for part in units
    ) and not any(
        name.role in (*CONDITIONS, *STATED) and unit.role == "voltage" and name.text != "E"
        for name, unit in zip(names, units)
    )


def _aligned(cells: Cells, row: int, block: Block, width: int) -> Sequence[str]:
    """A row's texts, one for each column, also where it is spaced or separated unlike the numbers."""
    texts = list(cells.grid.rows[row])
    if cells.grid.separator == " " or (cells.grid.separator and sum(map(bool, texts)) == 1):
        line = "  ".join(texts).lstrip("#%!/;* ")[:5000]
        for split in _splittings(line):
            if len(split) == width or (len(split) == width - 1 > 1 and _is_numbered(cells, block)):
                texts = split
                break
        else:
            return [line]
    if len(texts) == width - 1 and _is_numbered(cells, block):
        return ["", *texts]  # R and pandas may leave out the heading of the row names
    if cells.grid.separator == "\t" and texts[:1] == ["#"] and len(texts) == width + 1:
        return texts[1:]
    return texts


def _is_numbered(cells: Cells, block: Block) -> bool:
    first = cells.values[block.rows[:50], 0]
    return len(block.core) > 2 and first[0] in (0, 1) and bool((np.diff(first) == 1).all())


def _splittings(line: str) -> Iterator[list[str]]:
    for pattern in (r"\s*[;\t]\s*", r"\s*,\s*", r"\s{2,}"):
        split = re.split(pattern, line)
        if not any(re.fullmatch(r"[(\[].*[)\]]", part) for part in split[1:]) or line[:1] in "([":
            yield split
    words = line.split()
    if line[:1] in "([":
        yield re.findall(r"[(\[][^)\]]*[)\]]|\S+", line)
    for with_units in (False, True):
        names: list[str] = []
        for word in words:
            last = names[-1] if names else ""
            is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
            belongs = re.match(r"[(\[/]|(in|density|\d+)$", word, re.I) or last.endswith((" in", "/"))
            if with_units and (unit := parse_unit(word)):
                belongs = belongs or parse_heading(f"{last} {word}").unit == unit != parse_heading(last).unit
            if names and (is_open or belongs):
                names[-1] += f" {word}"
            else:
                names.append(word)
        yield names
    yield re.findall(r"\S[^)\]]*[)\]]|\S.*", " ".join(words))


def _numbered_headings(cells: Cells, block: Block, gap: list[int]) -> None:
    """Names given one to a line, as in ``Label1: Voltage`` and ``Unit1: mV``."""
    parts: dict[int, list[tuple[bool, Heading]]] = {}
    for row in gap[-200:]:
        if match := _NUMBERED.fullmatch(" ".join(cells.grid.rows[row]).strip()):
            parts.setdefault(int(match[2]), []).append((match[1].lower() == "unit", parse_heading(match[3])))
    headings = [
        stack([heading for _, heading in sorted(parts.get(number, []), key=lambda part: part[0])])
        for number in range(0 if 0 in parts else 1, max(parts, default=0) + 1)
    ]
    if any(heading.role == "voltage" for heading in headings):
        block.headings, block.top, block.start = headings, int(block.rows[0]), int(block.rows[0])


def _caption(cells: Cells, rows: list[int]) -> str:
    """The nearest short title above a table, which names it among others."""
    for row in reversed(rows[-12:]):
        text = " ".join(filter(None, cells.grid.rows[row])).strip("#%!*=-_/[]: ")
        if 0 < len(text) <= 40 and (cells.grid.separator == " " or not cells.counts[row]):
            return text
    return ""
