"""Curves that sit as lists inside the cells of a table."""

import re

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import parse_number
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells, Floats, Indices
from pvcore_table.names import Heading, parse_heading, stack
from pvcore_table.pairs import given_pairs
from pvcore_table.point_rows import SUMMARY
from pvcore_table.row_curves import WIDE, name_rows, paired, row_origin
from pvcore_table.siblings import parse_headings
from pvcore_table.traces import Pair, Trace, describe_column
from pvcore_table.units import parse_unit

_LISTED = re.compile(r"((?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\bnan\b|\bNaN\b)")
_MOST_COLUMNS = 200
_SAMPLED_ROWS = 50


def in_lists(cells: Cells, top: int, columns: str | None) -> list[Trace]:
    """One curve a row, with all its voltages in one cell and all its currents in another."""
    below = top + 1 + np.flatnonzero(cells.lengths[top + 1 : top + 1 + _SAMPLED_ROWS])
    if cells.counts[top] < SHORTEST and cells.worded[top] and (traces := _unnamed_lists(cells, top, columns)):
        return traces
    if cells.counts[top] or not len(below) or not cells.worded[below[0]]:
        return []
    headings = list(parse_headings(tuple(cells.grid.rows[top][: min(_MOST_COLUMNS, cells.values.shape[1])])))
    lengths = {
        at: max(_length(cells.texts[code]) for code in cells.codes[below, at].clip(0).tolist())
        for at, heading in enumerate(headings)
        if heading.text
    }
    if len(lengths) < 2 or any(_length(heading.text) >= SHORTEST for heading in headings):
        return []
    voltages, currents = (
        [at for at in lengths if headings[at].role == role and not (columns and lengths[at] < SHORTEST)]
        for role in ("voltage", "current")
    )
    listed = [at for at, length in lengths.items() if length >= WIDE]
    heads_lists = len(listed) > 1 and cells.lengths[top] == cells.lengths[below[0]]
    heads_lists = heads_lists and all(_length(cells.text(int(below[0]), at)) for at in listed)
    if columns and (heads_lists or (voltages and currents)):
        voltage, current = given_pairs(cells, Block(below, [], top, headings=headings), columns)[0]
    elif currents and any(lengths[at] >= SHORTEST for at in voltages):
        voltage, current = (max(side, key=lengths.__getitem__) for side in (voltages, currents))
    elif heads_lists and not (cells.counts[below] >= 2).sum() > 2 * cells.worded[below].sum():
        choices = ", ".join(describe_column(at, headings[at]).removeprefix("column ") for at in listed[:12])
        raise pvcore.InputError(
            Diagnostic.error(
                "unclear-columns",
                f"{cells.grid.place(top)}: no heading tells which lists are the voltages and the currents. "
                f"Choose with --columns V,I, by name or number, from: {choices}.",
            )
        )
    else:
        return []
    rows = top + 1 + np.flatnonzero(cells.lengths[top + 1 :] > min(voltage, current))
    if len(rows) > 1 and any(parse_unit(cells.text(int(rows[0]), at)) for at in (voltage, current)):
        headings = [
            stack([part, parse_heading(cells.text(int(rows[0]), at))]) for at, part in enumerate(headings)
        ]
        rows = rows[1:]
    last = int(rows[-1])
    has_total = (
        len(rows) > 1 and SUMMARY.fullmatch(cells.text(last, 0)) and _length(cells.text(last, voltage)) < 2
    )
    skipped = [*voltages, *currents, *listed]
    traces = _listed_traces(cells, rows[:-1] if has_total else rows, (voltage, current), headings, skipped)
    if has_total:
        text = f"Left out: {cells.grid.place(last)}, which is not part of the table."
        traces[0].notes.append(Diagnostic.note("stray-lines", text))
    return traces


def _unnamed_lists(cells: Cells, top: int, columns: str | None) -> list[Trace]:
    """Rows without a header that have two lists of equal length, of which the first is taken as the voltages."""
    lengths = [_length(cells.texts[code]) for code in cells.codes[top, :_MOST_COLUMNS].clip(0).tolist()]
    listed = [at for at, length in enumerate(lengths) if length >= WIDE]
    if len(listed) < 2 or (len(listed) > 2 and not columns):
        return []
    rows, headings = top + np.flatnonzero(cells.lengths[top:] > listed[-1]), [Heading()] * len(lengths)
    pair = (
        given_pairs(cells, Block(rows, [], top, headings=headings), columns)[0]
        if columns
        else (listed[0], listed[1])
    )
    traces = _listed_traces(cells, rows, pair, headings, listed)
    for trace in traces:
        trace.guessed = not columns
    return traces


def _listed_traces(
    cells: Cells, rows: Indices, pair: Pair, headings: list[Heading], skipped: list[int]
) -> list[Trace]:
    axes = headings[pair[0]], headings[pair[1]]
    origin = row_origin(cells, "one curve a row, as lists inside two cells", rows)
    for side, column in zip(("voltage", "current"), pair):
        origin |= {side: describe_column(column, headings[column]), f"{side}_column": str(column)}
    traces = [_listed_trace(cells, row, pair, axes, origin) for row in rows.tolist()]
    name_rows(
        cells, {at: part for at, part in enumerate(headings) if at not in (*pair, *skipped)}, rows, traces
    )
    return traces


def _listed_trace(
    cells: Cells, row: int, pair: Pair, axes: tuple[Heading, Heading], origin: dict[str, str]
) -> Trace:
    lists = [_list(cells.text(row, column)) for column in pair]
    numbers = [np.array([parse_number(text, mark) for text in texts], dtype=float) for texts, mark in lists]
    words = [
        texts[at]
        for (texts, _), values in zip(lists, numbers)
        for at in np.flatnonzero(np.isnan(values)).tolist()
        if texts[at].lower() not in ("nan", "none", "null", "")
    ]
    length = min(map(len, numbers))
    trace = paired(numbers[0][:length], numbers[1][:length], axes, origin)
    trace.pair, place = pair, cells.grid.place(row)
    if words:
        text = f"{place}: {words[0][:40]!r} is not a number. Correct it or delete it."
        trace.problem = Diagnostic.error("not-a-number", text)
    elif len(numbers[0]) != len(numbers[1]):
        counts = f"{len(numbers[0])} voltages and {len(numbers[1])} currents"
        trace.problem = Diagnostic.error(
            "unequal-lists", f"{place}: there are {counts}. Make the lists equally long."
        )
    return trace


def _list(text: str) -> tuple[list[str], str]:
    """The entries of a list, and their decimal mark. An entry that is left empty keeps its place."""
    text = re.sub(r"^(np\.)?array|np\.float\d+|[()\[\]{}'\"]", "", text).strip(" ;|,")
    if "." not in text and re.search(r"\d[;| ]", text):
        return re.split(r"\s*[;|]\s*|\s+", text), ","
    return re.split(r"\s*[;|,]\s*|\s+", text) if text else [], "."


def _length(text: str) -> int:
    """How many entries the list in a cell has; zero if it is no list of numbers."""
    entries, mark = _list(text[:2000]) if len(text) > SHORTEST else ([], ".")
    numbers = sum(parse_number(entry, mark) is not None for entry in entries[:WIDE])
    return len(entries) if 2 * numbers > min(len(entries), WIDE) else 0


def in_one_cell(cells: Cells, top: int) -> list[Trace]:
    """One curve a row, with all its points in one cell, as in ``[[0, 9.2], [1, 9.1]]`` or ``V*I#0*9.2#1*9.1``."""
    texts = cells.grid.rows[top][: min(_MOST_COLUMNS, cells.values.shape[1])]
    column = next(
        (at for at, text in enumerate(texts) if len(text) > 60 and len(_points(text)) >= WIDE), None
    )
    if column is None or cells.counts[top:].sum() > 2 * len(texts) * np.count_nonzero(cells.worded[top:]):
        return []
    headings = [parse_heading(text) for text in cells.grid.rows[top - 1][: len(texts)]] if top else []
    rows = top + np.flatnonzero(cells.lengths[top:] > column)
    origin = row_origin(cells, "a list of points inside one cell of each row", rows, "other")
    traces = []
    for row in rows.tolist():
        text = cells.text(row, column)
        points = _points(text)
        named = [parse_heading(name) for name in re.split(r"[*#,;:|]", _LISTED.split(text, 1)[0])[:2]]
        roles = [name.role for name in named]
        order = [1, 0] if roles == ["current", "voltage"] else [0, 1]
        is_named = sorted(roles) == ["current", "voltage"]
        axes = (named[order[0]], named[order[1]]) if is_named else (Heading(), Heading())
        traces.append(paired(points[:, order[0]], points[:, order[1]], axes, origin))
        traces[-1].guessed = not is_named
        if text and not len(points):
            traces[-1].problem = Diagnostic.error(
                "not-a-number",
                f"{cells.grid.place(row, column)}: these are not pairs of numbers. Correct them.",
            )
    name_rows(cells, {at: part for at, part in enumerate(headings) if at != column}, rows, traces)
    return traces


def _points(text: str) -> Floats:
    """The pairs in a text that has one mark within pairs and another between them; else none."""
    parts = _LISTED.split(text)
    numbers, marks = parts[1::2], [mark.strip() for mark in parts[2:-1:2]]
    within, between = set(marks[::2]), set(marks[1::2])
    is_paired = len(within) == len(between) == 1 and within != between and len(numbers) % 2 == 0
    has_decimal_commas = within == {","} and "." not in text
    return np.array(numbers if is_paired and not has_decimal_commas else [], dtype=float).reshape(-1, 2)
