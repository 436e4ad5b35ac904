"""What a file states around its tables: conditions, its own key points, the current limit and units."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pvcore_table.cells import Cells
from pvcore_table.names import CONDITIONS, KINDS, STATED, Heading, parse_heading
from pvcore_table.units import CURRENTS, NUMBER, UNITS_LINE, Unit, parse_quantity, parse_unit

_IN_TEXT = re.compile(
    rf"(?<![\w^.(\[/−-])({NUMBER})(?![\d:/)\]-])\s*([(\[]?(?:deg\w* |sq\.? )?[^\s,;|]*(?: c?m\S*2)?)"
)
_TOLERANCE = re.compile(r" ?(?:±|\+/-) ?\d+(?:[.,]\d+)?(?: ?%)?")
_SENSOR = re.compile(r"[^\d:=]+ \d(?: ?[(\[].*[)\]])?")
_MOST_COLUMNS = 200


class Fact(NamedTuple):
    """One value, or one for each curve. ``name`` and ``row`` say where it stands."""

    role: str
    values: list[float]
    unit: Unit | None
    name: str
    row: int


def read_facts(cells: Cells, rows: Iterable[int], skipped: Iterable[int] = ()) -> list[Fact]:
    """The facts on these rows, outside the ``skipped`` columns."""
    grid, blanked = cells.grid, set(skipped)
    found: list[Fact] = []
    for row in rows:
        texts = [
            "" if column in blanked else text for column, text in enumerate(grid.rows[row][:_MOST_COLUMNS])
        ]
        # In "Temperature 1, 45" the first number only counts the sensors.
        prose = [
            "" if _SENSOR.fullmatch(text) and parse_quantity(after, grid.decimal) else text
            for text, after in zip(texts, [*texts[1:], ""])
        ]
        line = _TOLERANCE.sub("", {" ": " ", ",": ","}.get(grid.separator, "; ").join(prose)[:2000])
        if UNITS_LINE.match(line):
            units = map(parse_unit, re.split(r"[\s,;:=]+", UNITS_LINE.sub("", line)))
            found += [
                Fact("unit", [], unit, "", row)
                for unit in units
                if unit and unit.kind in ("voltage", *CURRENTS)
            ]
            continue
        in_text = list(_in_text(line, row, grid.decimal))
        found += in_text
        for column, text in enumerate(texts):
            heading = parse_heading(text)
            is_new = heading.role in (*CONDITIONS, *STATED) and texts.index(text) == column
            if is_new and not (in_text and re.search(r"[:= ] ?\d", prose[column])):
                beside = _values(heading, texts[column + 1 :], row, grid.decimal)
                found += beside or _values(heading, _below(cells, row, column, texts), row, grid.decimal)
    return [
        fact
        for fact in found
        if fact.role == "unit" or not fact.unit or fact.unit.kind in KINDS.get(fact.role, ())
    ]


def _in_text(line: str, row: int, decimal: str) -> Iterator[Fact]:
    """Facts written out, as in ``# Area: 0.16 cm2, T = 25 °C``."""
    start = 0
    for match in _IN_TEXT.finditer(line):
        name = re.split(r"[,;|]|[:=](?=.*\w)", line[start : match.start()])[-1]
        tail = match[2].rstrip(".")
        unit = parse_unit(tail) or parse_unit(tail.rstrip(")]").partition(" ")[0])
        start = match.end() if unit else match.end(1)
        heading = parse_heading(name.strip())
        if unit and unit.kind == "area" and name.strip():
            heading = parse_heading(f"{name.strip(' :=')} [{unit.symbol}]")._replace(text=heading.text)
        quantity = parse_quantity(match[1], decimal)
        # Something unknown after the number, as in "4 x 4 mm", makes it another number.
        is_whole = unit or not tail or tail[-1] in ":=" or parse_heading(tail.partition("=")[0]).role
        if quantity and is_whole and heading.role in (*CONDITIONS, *STATED) and not heading.strange:
            yield Fact(heading.role, [quantity[0]], unit or heading.unit, heading.text, row)


def _below(cells: Cells, row: int, column: int, texts: Sequence[str]) -> Iterator[str]:
    """The cells under a name, if its row is a row of names."""
    if sum(map(bool, texts)) > 1 and not cells.counts[row]:
        for below in range(row + 1, min(row + 5000, len(cells.counts))):
            if not cells.counts[below] and below > row + 1:
                return
            yield cells.text(below, column)


def _values(heading: Heading, texts: Iterable[str], row: int, decimal: str) -> list[Fact]:
    """The numbers that follow a name, with a unit in the name, before them, among them or after them."""
    values: list[float] = []
    unit = heading.unit
    for text in texts:
        if quantity := parse_quantity(_TOLERANCE.sub("", text), decimal):
            values.append(quantity[0])
            unit = quantity[1] or unit
        elif text.strip(":="):
            unit = unit or parse_unit(text)
            if values or not parse_unit(text):
                break
    return [Fact(heading.role, values, unit, heading.text, row)] if values and not heading.strange else []
