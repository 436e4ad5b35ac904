"""Curves that run along the rows of a table."""

import itertools
from typing import NamedTuple

import numpy as np

from pvcore import Diagnostic
from pvcore_table import row_shapes as shapes
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import CELL_UNITS, Cells, Indices, Mask, median
from pvcore_table.columns import not_a_number
from pvcore_table.fact import facts_in_name
from pvcore_table.lists import in_lists, in_one_cell
from pvcore_table.names import Heading, parse_heading, stack
from pvcore_table.row_curves import WIDE, name_rows, paired, row_origin
from pvcore_table.sharing import Part
from pvcore_table.siblings import parse_headings
from pvcore_table.traces import Pair, Trace

_SEARCHED_ROWS = 500
_LABEL_COLUMNS = 6


class _Lead(NamedTuple):
    """Where a row's numbers begin, what the texts before them say, and the rest of those cells."""

    first: int = 0
    heading: Heading = Heading()
    name: str = ""


def row_parts(cells: Cells, columns: str | None) -> list[Part]:
    """The traces of the first such table, with the rows that they take; none if the grid has no such table."""
    for row in np.flatnonzero(cells.lengths)[:_SEARCHED_ROWS].tolist():
        if cells.counts[row] >= SHORTEST and columns is None and (parts := _from_row(cells, row)):
            return parts
        if traces := in_lists(cells, row, columns) or (in_one_cell(cells, row) if columns is None else []):
            return [Part(row, int(traces[0].origin["last_line"]), traces)]
    return []


def runs_along(cells: Cells, block: Block, voltages: list[int]) -> bool:
    """Whether the voltage is swept along each row, under headings V1, V2, ..., instead of down the columns."""
    if len(set(voltages)) < WIDE:
        return False
    sample = np.nan_to_num(cells.values[block.rows[:200]][:, voltages])
    spans = np.ptp(sample, axis=1)
    is_unordered = (np.abs(np.diff(sample, axis=1)).sum(axis=1) > 2.5 * spans).mean() > 0.5
    return median(spans) > median(np.ptp(sample, axis=0)) and not is_unordered


def numbered_points(cells: Cells, block: Block, pairs: list[Pair]) -> list[Trace]:
    """One curve a row under headings V1, V2, ... and I1, I2, ...; none if the voltages run down instead."""
    voltages, currents = (list(side) for side in zip(*pairs))
    if not runs_along(cells, block, voltages):
        return []
    span = slice(block.start, int(block.rows[-1]) + 1)
    rows = block.start + np.flatnonzero(cells.lengths[span])
    axes = block.headings[voltages[0]], block.headings[currents[0]]
    origin = row_origin(cells, "one curve a row, with a column for each reading", rows)
    origin |= {"voltage": _span(voltages), "current": _span(currents)}
    traces = [_trace(cells, (row, voltages), (row, currents), axes, origin) for row in rows.tolist()]
    others = {at: part for at, part in enumerate(block.headings) if part.role not in ("voltage", "current")}
    name_rows(cells, others, rows, traces)
    return traces


def _leads(cells: Cells, rows: list[int]) -> list[_Lead]:
    """The labels of these rows, read together, so that ``VField`` above ``IField`` is a voltage."""
    width = min(_LABEL_COLUMNS, cells.codes.shape[1])
    labels = [[cells.texts[code] for code in codes] for codes in cells.codes[rows, :width].clip(0).tolist()]
    leads = []
    for row, parts in zip(rows, zip(*map(parse_headings, zip(*labels)))):
        named = [at for at, part in enumerate(parts) if part.role in ("voltage", "current")]
        if named and parts[named[0]].text in ("a", "A"):  # a curve's name, not amperes
            del named[0]
        if not named:
            leads.append(_Lead())
            continue
        heading = stack([parts[at] for at in named])
        name = " ".join(filter(None, (*cells.grid.rows[row][: named[0]], heading.title)))
        leads.append(_Lead(named[-1] + 1, heading, name))
    return leads


def _from_row(cells: Cells, top: int) -> list[Part]:
    """The curves whose first row of numbers is ``top``: by the rows' labels, or else by their shapes."""
    wide = top + np.flatnonzero(cells.counts[top:] >= SHORTEST)
    if len(wide) < 2:
        return []
    leads = _leads(cells, wide[:4].tolist())
    role, *others = (lead.heading.role for lead in leads)
    if (role == "current" and "voltage" in others) or (role == "voltage" and "current" in others):
        return _named_rows(cells, wide.tolist(), voltage_first=role == "voltage")
    if role == "current" or (not role and "voltage" in others[:2]):
        return []  # this row only counts the points, or times them
    lead = leads[0] if role else _Lead(_numbering_width(cells, wide))
    columns = (lead.first + np.flatnonzero(cells.numeric[top, lead.first :])).tolist()
    if len(columns) < (SHORTEST if role else WIDE):
        return []
    first = columns[0]
    if not role:
        head = shapes.without_padding(cells.values[wide[:200], first:])
        if shapes.counts_points(cells.values[top, columns], cells.values[wide[1], columns]):
            return []
        if (
            len(wide) % 2 == 0
            and cells.counts[top] == cells.counts[wide[1]]
            and shapes.are_currents_first(head)
        ):
            return _currents_first(cells, wide, first)
        if not shapes.is_swept(head[0]) or _follows_its_like(cells, top):
            return []
        sample = shapes.without_padding(cells.values[wide[1 :: 1 + len(wide) // 40 * 6], first:])
        bends = sorted(abs(shapes.row_bend(head[0], row)) for row in sample if not np.isnan(row).all())
        if not bends or bends[len(bends) * 3 // 4] < shapes.DIODE_BEND:
            return []
    labels = cells.codes[wide, :first]
    is_labelled = (labels == labels[0]).all(axis=1) & (labels[0] > 0).any() & (labels[0] != labels[1]).any()
    is_voltage = shapes.voltage_rows(shapes.without_padding(cells.values[wide, first:]), is_labelled)
    if is_voltage[1:].any():
        return _under_own_voltages(cells, wide, is_voltage, lead.heading, first)
    return _under_one_voltage(cells, wide, lead, columns)


def _numbering_width(cells: Cells, rows: Indices) -> int:
    """One if the first column numbers the curves, as in 1, 1, 2, 2; else zero."""
    numbers = cells.values[rows[:4], 0]
    return int(len(numbers) == 4 and numbers[0] == numbers[1] < numbers[3] and not (numbers % 1).any())


def _follows_its_like(cells: Cells, row: int) -> bool:
    """Whether the row above holds as many readings, so that this row cannot be where the table begins."""
    if not row or cells.counts[row - 1] != cells.counts[row] or cells.worded[row - 1] != cells.worded[row]:
        return False
    return bool((cells.values[row - 1, cells.numeric[row - 1]] % 1).any())


def _under_one_voltage(cells: Cells, wide: Indices, lead: _Lead, columns: list[int]) -> list[Part]:
    top = int(wide[0])
    below = top + 1 + np.flatnonzero(cells.lengths[top + 1 :])
    # Empty rows at the end of the day are curves too; a footer has a text among its first cells.
    rows = below[(below <= wide[-1]) | (cells.lengths[below] > columns[-1])]
    powers = rows[:0]
    values, voltage = cells.values[:, columns[0] :], cells.values[top, columns[0] :]
    if shapes.are_powers(values[rows[:2]], voltage).any():
        is_power = shapes.are_powers(values[rows], voltage)
        rows, powers = rows[~is_power], rows[is_power]
    corner = parse_heading(cells.text(top, 0))
    axes = lead.heading, corner if corner.role == "current" else Heading()
    origin = row_origin(
        cells, "one curve a row, under a row of voltages", rows, "other" if len(powers) else "along"
    )
    origin |= {
        "voltage": cells.grid.line(top),
        "current": _span(columns),
        **_left_out(cells, powers.tolist()),
    }
    traces = [_trace(cells, (top, columns), (row, columns), axes, origin, True) for row in rows.tolist()]
    others = {
        at: Heading() if at < lead.first else parse_heading(cells.text(top, at))
        for at in sorted({*range(cells.values.shape[1])} - {*columns})
    }
    name_rows(cells, others, rows, traces)
    for trace in traces if facts_in_name(traces[0].name, top, "") else ():
        trace.facts += facts_in_name(trace.name, top, "the name of its row")
    traces[0].guessed = len(traces) == 1 and not lead.heading.role
    return [Part(top, int(max(rows[-1], wide[-1])) + 1, traces)]


def _under_own_voltages(
    cells: Cells, rows: Indices, is_voltage: Mask, axis: Heading, first: int
) -> list[Part]:
    """Rows of currents, each under the nearest row of voltages above it."""
    own = rows[np.maximum.accumulate(np.where(is_voltage, np.arange(len(rows)), 0))]
    is_power = shapes.are_powers(cells.values[rows, first:], cells.values[own, first:]) & ~is_voltage
    is_current = ~is_voltage & ~is_power
    parts = _in_turn(cells, own[is_current].tolist(), rows[is_current].tolist(), axis, first)
    if not axis.role:
        text = (
            "The rows have no labels that name them. By their shapes, they are voltages and currents in turn."
        )
        _tell(parts, Diagnostic.note("alternating-rows", text))
    for part in parts[:1]:
        part.traces[0].origin |= _left_out(cells, rows[is_power].tolist())
    return parts


def _currents_first(cells: Cells, rows: Indices, first: int) -> list[Part]:
    parts = _in_turn(cells, rows[1::2].tolist(), rows[::2].tolist(), Heading(), first)
    text = (
        "The rows have no labels that name them. By their shapes, each row of currents comes before its "
        "voltages. To be sure, begin the rows with I and V."
    )
    _tell(parts, Diagnostic.warning("currents-first", text))
    return parts


def _in_turn(
    cells: Cells, voltage_rows: list[int], current_rows: list[int], axis: Heading, first: int
) -> list[Part]:
    found = []
    for voltage_row, row in zip(voltage_rows, current_rows):
        name = " ".join(filter(None, cells.grid.rows[row][:first]))
        found.append((voltage_row, row, _Lead(first, axis), _Lead(first, name=name)))
    return _parts(cells, found)


def _named_rows(cells: Cells, rows: list[int], voltage_first: bool) -> list[Part]:
    leads = dict(zip(rows, _leads(cells, rows)))
    found, others, voltage_row = [], [], None
    for row in rows if voltage_first else reversed(rows):
        heading = leads[row].heading
        if heading.role == "voltage":
            voltage_row = row
        elif heading.role == "current" and voltage_row is not None and not heading.secondary:
            found.append((voltage_row, row, leads[voltage_row], leads[row]))
        else:
            others.append(row)
    voltages = [row for row in rows if leads[row].heading.role == "voltage"]
    if len(voltages) == len(found):  # also where all the voltages come before all the currents
        currents = sorted(row for _, row, _, _ in found)
        found = [(own, row, leads[own], leads[row]) for own, row in zip(voltages, currents)]
    else:
        others += sorted({*voltages} - {own for own, *_ in found})
    parts = _parts(cells, sorted(found, key=lambda each: each[1]))
    if parts and others:
        first, more = cells.grid.line(min(others)), f", and {len(others) - 1} more" * (len(others) > 1)
        text = f"Left out: {first}, which is not a measured curve's voltage or current{more}."
        parts[0].traces[0].notes.append(Diagnostic.note("other-rows", text))
    return parts


def _parts(cells: Cells, found: list[tuple[int, int, _Lead, _Lead]]) -> list[Part]:
    """A part for each row of voltages with its rows of currents; one for all, if their rows are mingled."""
    parts, unused = [], []
    for voltage_row, group in itertools.groupby(found, key=lambda each: each[0]):
        traces, rows = [], [voltage_row]
        for _, row, voltage, current in group:
            columns = list(range(max(voltage.first, current.first), cells.values.shape[1]))
            origin = {"layout": "voltages and currents in rows", "voltage": cells.grid.line(voltage_row)}
            origin |= {"current": cells.grid.line(row), "layout_kind": "other"}
            trace = _trace(
                cells, (voltage_row, columns), (row, columns), (voltage.heading, current.heading), origin
            )
            trace.name = current.name or voltage.name
            label = " ".join(text for at in (row, voltage_row) for text in cells.grid.rows[at][: columns[0]])
            trace.facts += facts_in_name(label, row, cells.grid.line(row))
            traces.append(trace)
            rows.append(row)
        if any(trace.voltage.any() or trace.current.any() or trace.problem for trace in traces):
            parts.append(Part(min(rows), max(rows) + 1, traces))
        else:
            unused += rows
    if parts and unused:
        text = f"Left out for holding only zeros: {len(unused)} rows, the first on {cells.grid.line(min(unused))}."
        parts[0].traces[0].notes.append(Diagnostic.note("empty-columns", text))
    if any(later.start < earlier.stop for earlier, later in itertools.pairwise(parts)):
        traces = [trace for part in parts for trace in part.traces]
        return [Part(min(part.start for part in parts), max(part.stop for part in parts), traces)]
    return parts


def _tell(parts: list[Part], message: Diagnostic) -> None:
    for part in parts:
        for trace in part.traces:
            (trace.notes if message.severity == "note" else trace.warnings).append(message)


def _left_out(cells: Cells, powers: list[int]) -> dict[str, str]:
    more = f" and {len(powers) - 1} more" * (len(powers) > 1)
    return {"left out": f"the powers on {cells.grid.line(powers[0])}{more}"} if powers else {}


def _trace(
    cells: Cells,
    voltage_at: tuple[int, list[int]],
    current_at: tuple[int, list[int]],
    axes: tuple[Heading, Heading],
    origin: dict[str, str],
    is_shared: bool = False,
) -> Trace:
    codes = [int(cells.codes[place].min()) for place in (voltage_at, current_at)]
    voltage, current = (
        axis._replace(unit=CELL_UNITS.get(code, axis.unit)) for axis, code in zip(axes, codes)
    )
    trace = paired(cells.values[voltage_at], cells.values[current_at], (voltage, current), origin, is_shared)
    for row, columns in (voltage_at, current_at):
        if cells.worded[row] and (worded := cells.codes[row, columns] > 0).any():
            trace.problem = not_a_number(cells, row, columns[int(worded.argmax())])
    return trace


def _span(columns: list[int]) -> str:
    return f"columns {columns[0] + 1} to {columns[-1] + 1}"
