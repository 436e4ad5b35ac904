"""What a file states around its tables: conditions, its own key points, the current limit and units."""

import bisect
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from pvcore_table.cells import Cells
from pvcore_table.directions import stated_direction
from pvcore_table.fact import Fact, Standing
from pvcore_table.names import CONDITIONS, KINDS, STATED, Heading, is_key, parse_heading
from pvcore_table.sentences import facts_in_text
from pvcore_table.subjects import Sections, is_foreign, mentions_other_subject, names_device, subject_of
from pvcore_table.units import CURRENTS, UNITS_LINE, parse_quantity, parse_unit

_KEYS = (*CONDITIONS, *STATED)
_TOLERANCE = re.compile(r" ?(?:±|\+/-) ?\d+(?:[.,]\d+)?(?: ?%)?")
_SENSOR = re.compile(r"[^\d:=]+ \d(?: ?[(\[].*[)\]])?")
_TWO_NAMES = re.compile(r"\W*([^:=,;|]{3,40}?)\s*(?:[:,;|]| - )[\s,;]*([^\d:=,;|]+)")
_LAST_WORDS = re.compile(
    r"\d\s*(?:[,;\s]\s*|°)?(?:°?[CKF]\b)?[\s,;]*\(?([^\W\d][^\d,;:=()]{2,30})\)?[\s,;]*$"
)
_WEATHER = re.compile(r"\b(humidity|wind|(luft)?feuchte|luftfeuchtigkeit|humidité|humedad)\b", re.IGNORECASE)
_COLD = re.compile(r"cryo|kryo|liquid (nitrogen|helium)|\bLN2\b", re.IGNORECASE)
_MOST_COLUMNS = 2000
_MOST_CHARACTERS = 20_000
_MOST_VALUES = 5000

Place = tuple[int, int]


def read_facts(
    cells: Cells, rows: Iterable[int], stop: int, skipped: Iterable[int] = (), title: str = ""
) -> list[Fact]:
    """The facts on these rows, outside the ``skipped`` columns. No value is taken from row ``stop`` or below.

    ``title`` is what all the rows are about, such as the name of their sheet.
    """
    grid, blanked = cells.grid, set(skipped)
    sections = Sections(title)
    found: list[Fact] = []
    is_cold, weather = False, {}
    for row in rows:
        entries = enumerate(grid.rows[row][:_MOST_COLUMNS])
        texts = ["" if at in blanked else text.replace("\u00a0", " ") for at, text in entries]
        if not any(texts):
            continue
        line, starts = _line(cells, texts)
        is_cold |= bool(_COLD.search(line))
        if match := _WEATHER.search(line):
            weather[row] = match[0]
        if UNITS_LINE.match(line):
            found += _units(line, row)
            continue
        written = [
            fact._replace(columns=(bisect.bisect_right(starts, offset) - 1,))
            for offset, fact in facts_in_text(line, row, grid.decimal)
        ]
        follows_blank = row > 0 and not (cells.lengths[row - 1] or cells.comment[row - 1])
        sections.enter(texts, bool(written or cells.counts[row]), follows_blank, grid.separator == " ")
        own = written + list(_in_cells(cells, row, texts, stop, written))
        lead = _lead(line) or (_trailer(line) if len(own) == 1 else "") if own else ""
        for fact in filter(_has_suitable_unit, own):
            found.append(_attributed(fact._replace(place=f"{grid.line(row)} '{fact.name}'"), lead, sections))
        found += [*stated_direction(line, row), *_sample_names(texts, row)]
    found = [_beside_weather(fact, weather) for fact in found] if weather else found
    return [fact._replace(is_cold=True) for fact in found] if is_cold else found


def _line(cells: Cells, texts: list[str]) -> tuple[str, list[int]]:
    """The row as one text, and where each cell starts in it."""
    # In "Temperature 1, 45" the first number only counts the sensors.
    prose = [
        "" if _SENSOR.fullmatch(text) and parse_quantity(after, cells.grid.decimal) else text
        for text, after in zip(texts, [*texts[1:], ""])
    ]
    mark = {" ": " ", ",": ","}.get(cells.grid.separator, "; ")
    line = _TOLERANCE.sub(lambda match: " " * len(match[0]), mark.join(prose)[:_MOST_CHARACTERS])
    return line, list(itertools.accumulate((len(text) + len(mark) for text in prose), initial=0))


def _units(line: str, row: int) -> list[Fact]:
    units = map(parse_unit, re.split(r"[\s,;:=]+", UNITS_LINE.sub("", line)))
    return [Fact("unit", [], unit, "", row) for unit in units if unit and unit.kind in ("voltage", *CURRENTS)]


def _has_suitable_unit(fact: Fact) -> bool:
    return not fact.unit or fact.unit.kind in KINDS.get(fact.role, ())


def _lead(line: str) -> str:
    """What a line such as ``Reference cell: T = 31 °C`` is about."""
    match = _TWO_NAMES.match(line)
    is_subject = match and subject_of(match[1]) and parse_heading(match[1]).role not in _KEYS
    return match[1] if match and is_subject and parse_heading(match[2].strip()).role else ""


def _trailer(line: str) -> str:
    """What a line such as ``Temperature: 22 °C (ambient)`` is about."""
    match = _LAST_WORDS.search(line[-80:])
    return match[1] if match and subject_of(match[1]) else ""


def _beside_weather(fact: Fact, weather: dict[int, str]) -> Fact:
    """A plain temperature next to a humidity or a wind speed may well be the air's."""
    near = [weather[row] for row in (fact.row, fact.row + 1, fact.row - 1) if row in weather]
    is_plain = fact.role == "temperature" and fact.standing is Standing.KEY
    return fact._replace(standing=Standing.DOUBTFUL, owner=near[0]) if near and is_plain else fact


def _attributed(fact: Fact, lead: str, sections: Sections) -> Fact:
    """The fact with the values that are the device's; if there are none, as a mere mention."""
    titles = [fact.owner or lead or sections.title(column) for column in fact.columns]
    own = [at for at, title in enumerate(titles) if not is_foreign(title, fact.role, fact.name)]
    if not own:
        return fact._replace(standing=Standing.MENTION, owner=titles[0])
    if fact.standing is Standing.KEY and is_foreign(sections.opening, fact.role, fact.name):
        return fact._replace(standing=Standing.DOUBTFUL, owner=sections.opening)
    is_named = names_device(fact.name) or "device" in map(subject_of, (titles[own[0]], sections.opening))
    return fact._replace(
        values=[fact.values[at] for at in own],
        columns=tuple(fact.columns[at] for at in own),
        standing=Standing.DEVICE if is_named and fact.standing is Standing.KEY else fact.standing,
        owner="",
    )


def _in_cells(cells: Cells, row: int, texts: list[str], stop: int, written: list[Fact]) -> Iterator[Fact]:
    """Facts whose name fills a cell, with the value after it, before it or below it."""
    taken = {fact.columns[0] for fact in written if fact.standing is Standing.KEY}
    for column, text in enumerate(texts):
        heading = parse_heading(text) if text and not cells.numeric[row, column : column + 1].any() else None
        if not heading or heading.role not in _KEYS or heading.strange or not is_key(heading):
            continue
        if column in taken or (cells.grid.separator == " " and taken & {column + 1, column + 2}):
            continue
        after = [(row, at) for at in range(column + 1, len(texts)) if texts[at]]
        if _value_comes_first(cells, row, column, texts):
            places = [(row, column - 1), *(place for place in after[:1] if parse_unit(texts[place[1]]))]
        else:
            places = [] if _is_qualified(cells, texts, column) else after
        facts = _values(cells, heading, row, places) or _below(cells, heading, row, column, texts, stop)
        for fact in facts:
            yield fact._replace(is_repeated=texts.count(text) > 1)


def _is_qualified(cells: Cells, texts: list[str], column: int) -> bool:
    """Whether, between spaces, the name is only the last word of another, such as ``Annealing temperature``."""
    if cells.grid.separator != " ":
        return False
    before = itertools.takewhile(
        lambda text: re.fullmatch(r"[^\W\d]\D*[^\W\d]", text), reversed(texts[:column])
    )
    words = [word for word in before if not parse_unit(word)]
    is_key_and_value = len(words) % 2 == 0 and texts[column][0].isupper()
    return bool(words) and (not is_key_and_value or mentions_other_subject(" ".join(words)))


def _value_comes_first(cells: Cells, row: int, column: int, texts: list[str]) -> bool:
    """Whether the row is like ``25, Temperature (°C)``, and the number does not merely count the rows."""
    filled, decimal = list(filter(None, texts)), cells.grid.decimal
    if not 0 < column < cells.values.shape[1] or not (texts[column - 1] and cells.numeric[row, column - 1]):
        return False
    if not parse_quantity(filled[0], decimal) or parse_quantity(filled[-1], decimal):
        return False
    near = [at for at in (row - 1, row + 1) if 0 <= at < len(cells.counts) and cells.numeric[at, column - 1]]
    counts_rows = any(cells.values[at, column - 1] - cells.values[row, column - 1] == at - row for at in near)
    named = [at for at in near if cells.codes[at, column] > 0]
    return not counts_rows and (bool(named) if near else bool(parse_heading(texts[column]).unit))


def _below(
    cells: Cells, heading: Heading, row: int, column: int, texts: Sequence[str], stop: int
) -> list[Fact]:
    """The values under a name, if its row is a row of names and they stand in rows of values."""
    if sum(map(bool, texts)) < 2 or any(parse_quantity(text, cells.grid.decimal) for text in texts):
        return []
    places: list[Place] = []
    others: list[Fact] = []
    for below in range(row + 1, min(row + _MOST_VALUES, stop)):
        entries = cells.grid.rows[below]
        is_value = column < len(entries) and parse_quantity(entries[column], cells.grid.decimal)
        if not is_value and below == row + 1 and not cells.counts[below]:
            places += [(below, column)] * bool(parse_unit(cells.text(below, column)))
        elif not is_value or _has_own_key(cells, entries, column, len(texts)):
            break
        elif column and is_foreign(entries[0], heading.role, heading.text):
            others += [
                fact._replace(owner=entries[0]) for fact in _values(cells, heading, row, [(below, column)])
            ]
        else:
            places.append((below, column))
    return _values(cells, heading, row, places) or others


def _has_own_key(cells: Cells, entries: Sequence[str], column: int, width: int) -> bool:
    """Whether a number belongs to its own line, as in ``Points: 40``, and not to the name above it."""
    before = next(filter(None, reversed(entries[:column])), "")
    is_key = not re.search(r"\d", before) and parse_heading(before).role in (*_KEYS, "other", "time")
    return is_key or before.endswith((":", "=")) or (cells.grid.separator == " " and len(entries) < width)


def _values(cells: Cells, heading: Heading, row: int, places: Iterable[Place]) -> list[Fact]:
    """The numbers at these places, with a unit in the name, before them, among them or after them."""
    values: list[float] = []
    columns, unit, last_row = [], heading.unit, -1
    entries: Sequence[str] = ()
    for at, column in places:
        if at != last_row:
            last_row, entries = at, cells.grid.rows[at]
        text = entries[column]
        if quantity := parse_quantity(_TOLERANCE.sub("", text), cells.grid.decimal):
            values.append(quantity[0])
            columns.append(column)
            unit = quantity[1] or unit
        elif text.strip(":="):
            is_next_key = (
                len(text) == 1 and values and any(map(cells.grid.number, entries[column + 1 : column + 2]))
            )
            unit = unit or (None if is_next_key else parse_unit(text))
            if values or not parse_unit(text):
                break
    return [Fact(heading.role, values, unit, heading.text, row, tuple(columns))] if values else []


def _sample_names(texts: list[str], row: int) -> list[Fact]:
    """The names in a row such as ``Sample, one, Sample, two``, which heads curves side by side."""
    keys = [at for at, text in enumerate(texts[:-1]) if text and parse_heading(text).role == "id"]
    if len(keys) < 2 or len({texts[at] for at in keys}) > 1:
        return []
    return [Fact("name", [], None, texts[at + 1], row, (at + 1,), is_repeated=True) for at in keys]
