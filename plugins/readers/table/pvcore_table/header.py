"""Reads the names and units above a table."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pvcore_table.block import Block
from pvcore_table.cells import CELL_UNITS, Cells
from pvcore_table.names import CONDITIONS, KINDS, STATED, Heading, parse_heading, stack
from pvcore_table.siblings import parse_headings
from pvcore_table.subjects import is_foreign
from pvcore_table.units import CURRENTS, UNITS_LINE, parse_unit

_NUMBERED = re.compile(r"\W*(label|column|col|name|unit)s?[ _]?(\d{1,3})\s*[:=]?\s*(\S.*)", re.IGNORECASE)
_WITH_STRAY_SIGN = re.compile(r"\W{0,2}\d*[.,]?\d+(?:[eE][-+]?\d+)?[^\w:=]?")


def read_headings(cells: Cells, block: Block, gap: list[int]) -> None:
    """The nearest row above that names a voltage is the header; units may follow it, and titles precede it."""
    first = _first_point(cells, block)
    gap = [row for row in gap if row < first]
    width = int(min(cells.lengths[block.rows[:50]].max(), cells.values.shape[1]))
    filled = cells.filled(block.rows[:200])
    used = int(np.flatnonzero(filled | (cells.codes[block.rows[:200]] > 0).any(axis=0))[-1]) + 1
    near = [row for row in gap[-6:] if not _is_statement(cells, row)]
    lines = [list(parse_headings(tuple(_aligned(cells, row, block, used)[: len(filled)]))) for row in near]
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

    def is_header(index: int) -> bool:
        """Not a line such as ``X axis, Voltage``, which is part of a list or has the real header below it."""
        if not names_voltage(index):
            return False
        column = [part.role for part in lines[index]].index("voltage")
        beside = [line[column].role for line in lines[max(0, index - 1) : index + 2] if column < len(line)]
        is_listed = "current" in beside and not any(part.role == "current" for part in lines[index])
        last = len(near) - 1
        is_apart = near[last] - near[index] > last - index
        return not is_listed and not (is_apart and names_columns(last) and not is_units(last))

    order = range(len(near) - 1, -1, -1)
    anchor = next(filter(is_header, order), next(filter(names_columns, order[:2]), None))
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
        if top and near[top - 1] == near[top] - 1 and not cells.counts[near[top - 1]]:
            _disown(block, [part.text for part in lines[top - 1]])
        if top and near[top - 1] == near[top] - 1 and len(block.having("voltage")) > 1:
            titles = [part.text for part in lines[top - 1]]
            block.titles = titles if sum(map(bool, titles)) >= len(block.having("voltage")) else []
    if not block.having("voltage"):
        _numbered_headings(cells, block, gap)
    block.headings = (block.headings + [Heading()] * width)[
        : max(width, min(len(block.headings), len(filled)))
    ]
    if anchor is None and near and not block.having("voltage") and (unit := _stray_unit(cells, near[-1])):
        block.headings = [Heading(strange=unit)] * width
    adjoins = block.top == first and near[-1:] == [first - 1] and cells.grid.separator != " "
    if (
        adjoins
        and cells.numeric[first - 1, block.core[0]]
        and cells.lengths[first - 1] == cells.lengths[first]
    ):
        block.top = block.start = first - 1  # not a title, but a first point with a mistake in it


def _first_point(cells: Cells, block: Block) -> int:
    """A table's first row, counting those whose number has a stray sign, as ``(0.5)`` has. They are no preamble."""

    def is_damaged(row: int) -> bool:
        if cells.counts[row] != 1 or cells.lengths[row] != cells.lengths[block.rows[0]]:
            return False
        texts = [cells.text(row, column) for column in block.core if not cells.numeric[row, column]]
        return len(texts) == 1 and bool(_WITH_STRAY_SIGN.fullmatch(texts[0]))

    first = int(block.rows[0])
    while first and is_damaged(first - 1):
        first -= 1
    return first


def _disown(block: Block, titles: list[str]) -> None:
    """A condition under a title such as ``Ambient`` is a mere label. A title spans the columns up to the next."""
    title = ""
    for column, heading in enumerate(block.headings):
        own = titles[column] if column < len(titles) else ""
        title = own or ("" if heading.role in ("voltage", "current") else title)
        if is_foreign(title, heading.role, heading.text):
            block.headings[column] = Heading(f"{title} {heading.text}", "other")


def _stray_unit(cells: Cells, row: int) -> str:
    """A unit other than V and A in a header that does not line up, which must not be lost in silence."""
    line = " ".join(cells.grid.rows[row])[:500]
    words = [] if cells.counts[row] or re.search(r"\d ", line) else re.findall(r"[^\s()\[\],;_]+", line)
    units = [parse_unit(word) or parse_unit(word.partition("/")[2]) for word in words]
    electrical = [unit for unit in units if unit and unit.kind in ("voltage", *CURRENTS)]
    return next((unit.symbol for unit in electrical if unit.symbol not in ("V", "A")), "")


def use_cell_units(cells: Cells, block: Block) -> None:
    """Units written with each value convert it, and tell voltage from current where no heading does."""
    is_named = bool(block.having("voltage"))
    for column in block.core if cells.worded[block.rows[-1]] or not is_named else ():
        heading = block.headings[column]
        kinds = KINDS[heading.role] if heading.role in ("voltage", "current") else ("voltage", *CURRENTS)
        if heading.role in ("voltage", "current") or not (is_named or heading.role):
            if not heading.unit and column + 1 < cells.codes.shape[1]:
                cells.absorb_units(block.rows, column, kinds)
            if (code := int(cells.codes[block.rows, column].min())) < 0:
                role = "voltage" if CELL_UNITS[code].kind == "voltage" else "current"
                block.headings[column] = heading._replace(role=heading.role or role)


def _is_statement(cells: Cells, row: int) -> bool:
    """Whether a line is like ``Units: V, mA`` or ``Label1: Voltage``, and so not a row of headings."""
    first = cells.text(row, 0)
    return ":" in first and bool(UNITS_LINE.match(first) or _NUMBERED.match(f"{first} x"))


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
    names = list(filter(None, texts))
    if cells.grid.separator == "\t" and len(names) == len(block.core) == width < len(texts):
        return names  # padded with extra tabs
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
    for cut in range(1, min(len(words), 8)):
        halves = [" ".join(words[:cut]), " ".join(words[cut:])]
        is_start = not (parse_unit(words[cut]) or words[cut] in ("in", "/"))
        if is_start and {parse_heading(half).role for half in halves} == {"voltage", "current"}:
            yield halves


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
