"""Curves that run along the rows of a table, or sit as lists inside its cells."""

import re

import numpy as np

from pvcore import Diagnostic
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import CELL_UNITS, Cells, Floats, Indices, fillers, median
from pvcore_table.columns import not_a_number
from pvcore_table.groups import is_mere_name
from pvcore_table.names import Heading, parse_heading, stack
from pvcore_table.pairs import Pair
from pvcore_table.sweeps import bend
from pvcore_table.traces import Trace, attach_columns, describe_column, describe_place

_WIDE = 8
_LISTED = re.compile(r"((?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\bnan\b|\bNaN\b)")
_SEARCHED_ROWS = 500


def row_traces(cells: Cells) -> tuple[int, list[Trace]]:
    """The first row of such a table and its traces; no traces if the grid has none."""
    for row in np.flatnonzero(cells.lengths)[:_SEARCHED_ROWS].tolist():
        traces = _under_voltages(cells, row) if cells.counts[row] >= SHORTEST else _in_lists(cells, row)
        traces = traces or _in_one_cell(cells, row)
        if traces:
            return row, traces
    return 0, []


def numbered_points(cells: Cells, block: Block, pairs: list[Pair]) -> list[Trace]:
    """One curve a row under headings V1, V2, ... and I1, I2, ...; none if the voltages run down instead."""
    voltages, currents = (list(side) for side in zip(*pairs))
    sample = np.nan_to_num(cells.values[block.rows[:200]][:, voltages])
    if len(set(voltages)) < _WIDE or median(np.ptp(sample, axis=1)) <= median(np.ptp(sample, axis=0)):
        return []
    if (np.abs(np.diff(sample, axis=1)).sum(axis=1) > 2.5 * np.ptp(sample, axis=1)).mean() > 0.5:
        return []
    span = slice(block.start, int(block.rows[-1]) + 1)
    rows = block.start + np.flatnonzero(cells.lengths[span])
    axes = block.headings[voltages[0]], block.headings[currents[0]]
    origin = _origin(cells, "one curve a row, with a column for each reading", rows)
    origin |= {"voltage": _span(voltages), "current": _span(currents)}
    traces = [_trace(cells, (row, voltages), (row, currents), axes, origin) for row in rows.tolist()]
    others = {at: part for at, part in enumerate(block.headings) if part.role not in ("voltage", "current")}
    _name_rows(cells, others, rows, traces)
    return traces


def _lead(cells: Cells, row: int) -> tuple[int, Heading, str]:
    """Where a row's numbers begin, what the texts before them say, and the rest of those cells."""
    texts = cells.grid.rows[row][:6]
    parts = [parse_heading(text) for text in texts]
    named = [
        at
        for at, part in enumerate(parts)
        if part.role in ("voltage", "current") and cells.codes[row, at] > 0
    ]
    named = (
        named[1:] if named and parts[named[0]].text in ("a", "A") else named
    )  # a curve's name, not amperes
    if not named:
        return 0, Heading(), ""
    heading = stack([parts[at] for at in named])
    return named[-1] + 1, heading, " ".join(filter(None, (*texts[: named[0]], heading.title)))


def _under_voltages(cells: Cells, top: int) -> list[Trace]:
    """Rows of currents under a row of voltages, which a later row named as a voltage replaces."""
    first, axis, _ = _lead(cells, top)
    columns = (first + np.flatnonzero(cells.numeric[top, first:])).tolist()
    below = top + 1 + np.flatnonzero(cells.lengths[top + 1 :])
    wide = np.flatnonzero(cells.counts[below] >= SHORTEST)
    if not len(wide) or len(columns) < SHORTEST:
        return []
    if axis.role == "current" and _lead(cells, int(below[0]))[1].role == "voltage":
        return _named_rows(cells, [top, *below[wide].tolist()], voltage_first=False)
    if axis.role == "voltage" and _lead(cells, int(below[wide[0]]))[1].role == "current":
        return _named_rows(cells, [top, *below[wide].tolist()], voltage_first=True)
    if not axis.role and any(_lead(cells, row)[1].role == "voltage" for row in below[:2].tolist()):
        return []  # this row only counts the points
    voltage = cells.values[top, columns]
    steps = np.diff(voltage)
    if axis.role != "voltage" and (
        axis.role or len(columns) < _WIDE or not ((steps > 0).all() or (steps < 0).all())
    ):
        return []
    sample = cells.values[below[wide[:: 1 + len(wide) // 40]]][:, columns]
    bends = sorted(
        abs(bend(voltage[~np.isnan(row)], row[~np.isnan(row)])) for row in sample if not np.isnan(row).all()
    )
    if axis.role != "voltage" and (not bends or bends[len(bends) * 3 // 4] < 0.08):
        return []
    # Empty rows at the end of the day are curves too; a footer has a text among its first cells.
    rows = below[(below <= below[wide[-1]]) | (cells.lengths[below] > columns[-1])]
    corner = parse_heading(cells.text(top, 0))
    axes = axis, corner if corner.role == "current" else Heading()
    origin = _origin(cells, "one curve a row, under a row of voltages", rows)
    origin |= {"voltage": _line(cells, top), "current": _span(columns)}
    traces = [_trace(cells, (top, columns), (row, columns), axes, origin) for row in rows.tolist()]
    others = {
        at: parse_heading(cells.text(top, at)) for at in sorted({*range(cells.values.shape[1])} - {*columns})
    }
    _name_rows(cells, {at: Heading() if at < first else part for at, part in others.items()}, rows, traces)
    traces[0].guessed = len(traces) == 1 and not axis.role
    return traces


def _named_rows(cells: Cells, rows: list[int], voltage_first: bool) -> list[Trace]:
    leads = {row: _lead(cells, row) for row in rows}
    traces, voltage_row = [], None
    for row in rows if voltage_first else reversed(rows):
        first, heading, name = leads[row]
        if heading.role == "voltage":
            voltage_row = row
        elif heading.role == "current" and voltage_row is not None and not heading.secondary:
            start, axis, voltage_name = leads[voltage_row]
            columns = list(range(max(first, start), cells.values.shape[1]))
            origin = {"layout": "voltages and currents in rows", "voltage": _line(cells, voltage_row)}
            origin |= {"current": _line(cells, row), "layout_kind": "other"}
            traces.append(_trace(cells, (voltage_row, columns), (row, columns), (axis, heading), origin))
            traces[-1].name = name or voltage_name
    return traces if voltage_first else traces[::-1]


def _trace(
    cells: Cells,
    voltage_at: tuple[int, list[int]],
    current_at: tuple[int, list[int]],
    axes: tuple[Heading, Heading],
    origin: dict[str, str],
) -> Trace:
    codes = [int(cells.codes[place].min()) for place in (voltage_at, current_at)]
    voltage, current = (
        axis._replace(unit=CELL_UNITS.get(code, axis.unit)) for axis, code in zip(axes, codes)
    )
    trace = _paired(cells.values[voltage_at], cells.values[current_at], (voltage, current), origin)
    for row, columns in (voltage_at, current_at):
        if cells.worded[row] and (worded := cells.codes[row, columns] > 0).any():
            trace.problem = not_a_number(cells, row, columns[int(worded.argmax())])
    return trace


def _paired(voltage: Floats, current: Floats, axes: tuple[Heading, Heading], origin: dict[str, str]) -> Trace:
    good = np.flatnonzero(~(np.isnan(voltage) | np.isnan(current) | fillers(voltage) | fillers(current)))
    trace = Trace(voltage[good], current[good], axes, origin)
    if len(good) and (gaps := good[-1] + 1 - good[0] - len(good)):
        trace.notes.append(
            Diagnostic.note(
                "missing-readings", f"Left out for a missing reading: {gaps} point{'s' * int(gaps > 1)}."
            )
        )
    return trace


def _in_lists(cells: Cells, top: int) -> list[Trace]:
    """One curve a row, with all its voltages in one cell and all its currents in another."""
    headings = [parse_heading(text) for text in cells.grid.rows[top][: min(200, cells.values.shape[1])]]
    voltages, currents = (
        [at for at, part in enumerate(headings) if part.role == role] for role in ("voltage", "current")
    )
    if not (voltages and currents):
        return []
    rows = top + 1 + np.flatnonzero(cells.lengths[top + 1 :] > min(voltages[0], currents[0]))
    if not any(len(_list(cells, row, at)) >= SHORTEST for row in rows[:50].tolist() for at in voltages):
        return []
    voltage, current = (
        max(side, key=lambda at: max(len(_list(cells, row, at)) for row in rows[:50].tolist()))
        for side in (voltages, currents)
    )
    axes = headings[voltage], headings[current]
    origin = _origin(cells, "one curve a row, as lists inside two cells", rows)
    origin |= {"voltage": describe_column(voltage, axes[0]), "current": describe_column(current, axes[1])}
    origin |= {"voltage_column": str(voltage), "current_column": str(current)}
    traces = []
    for row in rows.tolist():
        lists = _list(cells, row, voltage), _list(cells, row, current)
        numbers = [np.array([cells.grid.number(text) for text in texts], dtype=float) for texts in lists]
        words = [
            text
            for texts, values in zip(lists, numbers)
            for text, value in zip(texts, values)
            if value != value
        ]
        words = [word for word in words if word.lower() not in ("nan", "none", "null")]
        length = min(map(len, numbers))
        traces.append(_paired(numbers[0][:length], numbers[1][:length], axes, origin))
        if words:
            traces[-1].problem = Diagnostic.error(
                "not-a-number",
                f"{cells.grid.place(row)}: {words[0][:40]!r} is not a number. Correct it or delete it.",
            )
        elif len(lists[0]) != len(lists[1]):
            counts = f"{len(lists[0])} voltages and {len(lists[1])} currents"
            traces[-1].problem = Diagnostic.error(
                "unequal-lists", f"{cells.grid.place(row)}: there are {counts}. Make the lists equally long."
            )
    _name_rows(
        cells, {at: part for at, part in enumerate(headings) if at not in voltages + currents}, rows, traces
    )
    return traces


def _in_one_cell(cells: Cells, top: int) -> list[Trace]:
    """One curve a row, with all its points in one cell, as in ``[[0, 9.2], [1, 9.1]]`` or ``V*I#0*9.2#1*9.1``."""
    texts = cells.grid.rows[top][: min(200, cells.values.shape[1])]
    column = next(
        (at for at, text in enumerate(texts) if len(text) > 60 and len(_points(text)) >= _WIDE), None
    )
    if column is None or cells.counts[top:].sum() > 2 * len(texts) * np.count_nonzero(cells.worded[top:]):
        return []
    headings = [parse_heading(text) for text in cells.grid.rows[top - 1][: len(texts)]] if top else []
    rows = top + np.flatnonzero(cells.lengths[top:] > column)
    origin = _origin(cells, "a list of points inside one cell of each row", rows, "other")
    traces = []
    for row in rows.tolist():
        text = cells.text(row, column)
        points = _points(text)
        named = [parse_heading(name) for name in re.split(r"[*#,;:|]", _LISTED.split(text, 1)[0])[:2]]
        roles = [name.role for name in named]
        order = [1, 0] if roles == ["current", "voltage"] else [0, 1]
        is_named = sorted(roles) == ["current", "voltage"]
        axes = (named[order[0]], named[order[1]]) if is_named else (Heading(), Heading())
        traces.append(_paired(points[:, order[0]], points[:, order[1]], axes, origin))
        traces[-1].guessed = not is_named
        if text and not len(points):
            traces[-1].problem = Diagnostic.error(
                "not-a-number",
                f"{cells.grid.place(row, column)}: these are not pairs of numbers. Correct them.",
            )
    _name_rows(cells, {at: part for at, part in enumerate(headings) if at != column}, rows, traces)
    return traces


def _points(text: str) -> Floats:
    """The pairs in a text that has one mark within pairs and another between them; else none."""
    parts = _LISTED.split(text)
    numbers, marks = parts[1::2], [mark.strip() for mark in parts[2:-1:2]]
    within, between = set(marks[::2]), set(marks[1::2])
    is_paired = len(within) == len(between) == 1 and within != between and len(numbers) % 2 == 0
    has_decimal_commas = within == {","} and "." not in text
    return np.array(numbers if is_paired and not has_decimal_commas else [], dtype=float).reshape(-1, 2)


def _list(cells: Cells, row: int, column: int) -> list[str]:
    text = re.sub(r"^(np\.)?array|np\.float\d+|[()\[\]{}'\"]", "", cells.text(row, column)).strip()
    has_decimal_commas = "." not in text and re.search(r"\d[;| ]", text)
    return [part for part in re.split(r"[\s;|]+" if has_decimal_commas else r"[\s;|,]+", text) if part]


def _name_rows(cells: Cells, others: dict[int, Heading], rows: Indices, traces: list[Trace]) -> None:
    """The first id, time or other text names each row's curve; the remaining columns describe it."""
    others = {at: part for at, part in others.items() if not np.isnan(cells.keys(rows, at)).all()}
    ranks = {"id": 0, "time": 1, "": 2}
    naming = min(
        (at for at in others if others[at].role in ranks), key=lambda at: ranks[others[at].role], default=None
    )
    if naming is not None:
        for trace, row in zip(traces, rows.tolist()):
            trace.name = cells.text(row, naming)
    carried = {
        at: part for at, part in others.items() if part.text and (at != naming or not is_mere_name(part.text))
    }
    origin = traces[0].origin  # which all the rows share
    origin |= attach_columns(cells, carried, rows, np.arange(len(rows)), traces)
    origin["name_columns"] = "" if naming is None else str(naming)


def _line(cells: Cells, row: int) -> str:
    return f"{'row' if cells.grid.sheet else 'line'} {row + 1}"


def _span(columns: list[int]) -> str:
    return f"columns {columns[0] + 1} to {columns[-1] + 1}"


def _origin(cells: Cells, layout: str, rows: Indices, kind: str = "along") -> dict[str, str]:
    return {"layout": layout, **describe_place(cells, rows), "layout_kind": kind}
