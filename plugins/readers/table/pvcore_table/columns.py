"""Curves that run down the columns of a table."""

import bisect
import itertools
import re

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import are_one_sweep
from pvcore_table.block import Block
from pvcore_table.cells import CELL_UNITS, Cells, Indices, Mask, fillers
from pvcore_table.describing import attach_columns
from pvcore_table.fact import facts_in_name
from pvcore_table.groups import group_rows, is_mere_name
from pvcore_table.names import Heading
from pvcore_table.pairs import describe_unused, unclear
from pvcore_table.point_rows import footer_rows, own_rows, without_statements, without_summaries
from pvcore_table.sweeps import bend, find_sweeps, idle_rows
from pvcore_table.traces import Pair, Trace, describe_column, describe_place, zone_starts
from pvcore_table.units import CURRENTS

_AT_STC = re.compile(r"\bSTC\b", re.IGNORECASE)


def column_traces(cells: Cells, block: Block, pairs: list[Pair], chosen: bool) -> list[Trace]:
    """A trace for each pair of columns, each id and each sweep. ``chosen`` pairs are the user's."""
    used = {column for pair in pairs for column in pair}
    others = [
        at
        for at, part in enumerate(block.headings)
        if at not in used and part.role not in ("voltage", "current", "empty", "steady")
    ]
    others = [at for at in others if block.headings[at].text or (not chosen and at < min(used))]
    rows, stray = own_rows(cells, block, sorted(used))
    if not len(rows):
        for column in pairs[0]:
            if cells.text(int(block.rows[0]), column).startswith("="):
                raise pvcore.InputError(not_a_number(cells, int(block.rows[0]), column))
        raise unclear(cells, block, "no row has a number for both the voltage and the current")
    rows, summaries = without_summaries(cells, without_statements(cells, rows, pairs[0][0]))
    stray += summaries
    if not chosen:
        _check_alignment(cells, block, rows, pairs[0])
    rows, starts, names, naming = group_rows(cells, block, rows, pairs[0], others)
    if len(starts) == 1 and (footer := footer_rows(cells, rows, pairs)):
        rows, stray = rows[:-footer], stray + rows[-footer:].tolist()
    carried = [
        at
        for at in others
        if block.headings[at].text and not ([at] == naming and is_mere_name(block.headings[at].text))
    ]
    runs_down = len(pairs) == 1 and len(starts) > 1
    origin = {
        "layout": _layout(block, pairs, naming, len(starts)),
        **describe_place(cells, rows),
        "layout_kind": "down" if runs_down else "other",
        "name_columns": ",".join(map(str, naming)) if runs_down else "",
    }
    is_shared = len({voltage for voltage, _ in pairs}) == 1
    has_titles = len({_title_above(block, pair) for pair in pairs}) > 1
    found = []
    for number, pair in enumerate(pairs):
        axes = (
            _axis(cells, block, rows, pair[0], ("voltage",)),
            _axis(cells, block, rows, pair[1], CURRENTS),
        )
        own = origin | {
            key: describe_column(at, block.headings[at]) for key, at in zip(("voltage", "current"), pair)
        }
        own |= {"voltage_column": str(pair[0]), "current_column": str(pair[1])}
        traces, bounds, idle = _pair_traces(cells, rows, starts, names, pair, axes, own)
        own |= attach_columns(cells, _own_columns(block, carried, pairs, number), rows, bounds, traces, idle)
        title = _title(block, pair, is_shared, has_titles) if len(pairs) > 1 else ""
        texts = [block.headings[pair[1]].text, *(block.titles[at] for at in pair if at < len(block.titles))]
        stated = [fact for text in texts for fact in facts_in_name(text, block.top, f"the heading '{text}'")]
        for trace in traces:
            trace.name = f"{trace.name} {title}".strip()
            trace.facts += stated
            if _AT_STC.search(title):  # beside the measured curve, whose conditions the file states
                trace.facts[:0] = facts_in_name("25 °C, 1000 W/m²", block.top, f"the heading '{title}'")
            trace.notes += block.notes
        found.append(traces)
    if len(pairs) > 1 and len(starts) == 1 and is_shared:
        _turn_backward_columns([traces[0] for traces in found if len(traces) == 1])
    elif len(pairs) > 1 and len(starts) == 1:
        found = _joined(found)
    everything = [trace for traces in found for trace in traces]
    kept = {*everything[0].labels, *(fact.name for fact in everything[0].facts)}
    unused = describe_unused(
        block, used | set(naming) | {at for at in carried if block.headings[at].text in kept}
    )
    for traces in found:
        traces[0].origin.update({"left out": unused} if unused else {})
    if stray:
        more = f", and {len(stray) - 1} more" * (len(stray) > 1)
        everything[0].notes.append(
            Diagnostic.note(
                "stray-lines",
                f"Left out: {cells.grid.place(min(stray))}, which is not part of the table{more}.",
            )
        )
    return everything


def _joined(found: list[list[Trace]]) -> list[list[Trace]]:
    """One trace, where a sweep runs on from one pair of columns into the next, as in a printed table."""
    parts = [trace for traces in found for trace in traces]
    first = parts[0]
    if any(part.axes != first.axes or part.name or part.problem or len(part.voltage) < 2 for part in parts):
        return found
    if not are_one_sweep([(part.voltage.min(), part.voltage.max()) for part in parts]):
        return found
    first.voltage = np.concatenate([part.voltage for part in parts])
    first.current = np.concatenate([part.current for part in parts])
    first.notes = [note for part in parts for note in part.notes]
    first.notes.append(
        Diagnostic.note(
            "joined-columns",
            "Each pair of columns goes on where another ends, so they are read as one curve.",
        )
    )
    return [[first]]


def _check_alignment(cells: Cells, block: Block, rows: Indices, pair: Pair) -> None:
    """Refuses rows whose cells have slipped out of their columns, which would give wrong numbers."""
    grid = cells.grid
    named = max((at + 1 for at, heading in enumerate(block.headings) if heading.text), default=0)
    width = named or len(block.core)
    if grid.separator == "," and max(pair) < width < cells.values.shape[1]:
        surplus = rows[cells.numeric[rows, width]]
        whole = cells.values[surplus, : width + 1] % 1 == 0
        slipped = surplus[whole.all(axis=1) if 2 * len(surplus) > len(rows) else whole[:, pair].any(axis=1)]
        if len(slipped) > 0.9 * len(surplus) * (2 * len(surplus) > len(rows)):
            raise pvcore.InputError(
                Diagnostic.error(
                    "misaligned-row",
                    f"{grid.place(int(slipped[0]))}: there are more numbers than columns, as when commas are both "
                    "decimal marks and separators. Save it with decimal points or semicolons. If the header "
                    "only lacks a name, give --columns.",
                )
            )
    if grid.separator == " " and len(block.core) > 2:
        short = rows[(cells.lengths[rows] <= block.core[-1]) & (cells.counts[rows] > 1)]
        if len(short):
            raise pvcore.InputError(
                Diagnostic.error(
                    "misaligned-row",
                    f"{grid.place(int(short[0]))}: a value is missing, and spaces do not show which. Write NaN in "
                    "its place. If it lies to the right of the voltage and the current, give --columns.",
                )
            )


def _axis(cells: Cells, block: Block, rows: Indices, column: int, kinds: tuple[str, ...]) -> Heading:
    """The column's heading, with the unit that stands in its cells."""
    heading = block.headings[column]
    if heading.unit and heading.unit.kind not in kinds:
        heading = heading._replace(unit=None)
    codes = cells.codes[rows, column]
    if (code := int(codes.min())) < 0:
        odd = rows[(codes != code) & (np.abs(cells.values[rows, column]) > 0)]
        if len(odd) or CELL_UNITS[code].kind not in kinds:
            row = int(odd[0] if len(odd) and 2 * len(odd) < len(rows) else rows[codes.argmin()])
            raise pvcore.InputError(
                Diagnostic.error(
                    "unclear-units",
                    f"{cells.grid.place(row, column)}: '{cells.text(row, column)}' does not match the units of "
                    "its column. Give the unit in every cell or in none.",
                )
            )
        return heading._replace(unit=CELL_UNITS[code], density=CELL_UNITS[code].kind == "density")
    return heading


def _pair_traces(
    cells: Cells,
    rows: Indices,
    starts: Indices,
    names: list[str],
    pair: Pair,
    axes: tuple[Heading, Heading],
    origin: dict[str, str],
) -> tuple[list[Trace], Indices, Mask]:
    """The traces in one pair of columns, the index in ``rows`` at which each begins, and the rows without a point."""
    voltage, current = cells.values[rows, pair[0]], cells.values[rows, pair[1]]
    good = ~(np.isnan(voltage) | np.isnan(current) | fillers(voltage) | fillers(current))
    idle = idle_rows(voltage, current)
    places = np.flatnonzero(good)
    complete = len(places) == len(rows)
    if not complete:
        voltage, current = voltage[places], current[places]
    edges = np.searchsorted(places, [*starts, len(rows)]).tolist()
    travel = np.concatenate([[0.0], np.abs(np.diff(voltage)).cumsum()])
    traces, bounds = [], []
    for name, start, stop, low, high in zip(
        names, starts.tolist(), [*starts[1:], len(rows)], edges, edges[1:]
    ):
        sweeps = []
        if high - low > 7 and travel[high - 1] - travel[low] > 1.2 * abs(voltage[high - 1] - voltage[low]):
            sweeps = find_sweeps(voltage[low:high], current[low:high])
        cuts = [low + cut for cut, _, _ in sweeps[1:]]
        limits = itertools.pairwise([start, *places[cuts].tolist(), stop] if cuts else (start, stop))
        for (first, last), (_, sweep, direction), (top, end) in zip(
            itertools.pairwise([low, *cuts, high]), sweeps or [(0, "", "")], limits
        ):
            traces.append(
                Trace(voltage[first:last], current[first:last], axes, origin, name, sweep, direction, pair)
            )
            bounds.append(top)
            if not complete and last - first < end - top:
                _explain_gaps(cells, traces[-1], rows[top:end], good[top:end], pair)
    return traces, np.array(bounds, dtype=np.intp), idle


def _explain_gaps(cells: Cells, trace: Trace, rows: Indices, good: Mask, pair: Pair) -> None:
    """Text among the points makes a trace unusable; a missing reading only costs its point."""
    after = int(np.flatnonzero(good)[-1]) + 1 if good.any() else len(good)
    worded = (cells.codes[rows[:, None], pair] > 0) & ~good[:, None]
    halves = cells.numeric[rows, pair[0]] != cells.numeric[rows, pair[1]]
    # Below its last point a short column may hold remarks. Only a half-numeric next row is still a point.
    worded[after + int(halves[after : after + 1].sum()) :] = False
    if worded.any():
        index, side = np.argwhere(worded)[0].tolist()
        row, column = int(rows[index]), pair[side]
        trace.problem = not_a_number(cells, row, column)
        return
    filled_in = cells.numeric[rows[:, None], pair].all(axis=1)
    has_words = (cells.codes[rows[:, None], pair] > 0).any(axis=1)
    missing = rows[~good & (filled_in | (np.arange(len(rows)) < after) | (halves & ~has_words))]
    missing = missing[cells.lengths[missing] > min(pair)]
    if len(missing) and good.any():
        where = cells.grid.line(int(missing[0]))
        count = (
            f"{len(missing)} points, the first on {where}" if len(missing) > 1 else f"the point on {where}"
        )
        trace.notes.append(
            Diagnostic.note("missing-readings", f"Left out for a missing or out-of-range reading: {count}.")
        )


def not_a_number(cells: Cells, row: int, column: int) -> str:
    text = cells.text(row, column)
    if text.startswith("=") and cells.grid.sheet:
        cure = "is a formula whose value was never stored. Open the workbook in a spreadsheet program and save it."
        return Diagnostic.error("unstored-formula", f"{cells.grid.place(row, column)}: {text[:40]!r} {cure}")
    shown = repr(text if len(text) <= 40 else text[:37] + "...")
    return Diagnostic.error(
        "not-a-number", f"{cells.grid.place(row, column)}: {shown} is not a number. Correct it or delete it."
    )


def _own_columns(block: Block, columns: list[int], pairs: list[Pair], number: int) -> dict[int, Heading]:
    """Of a kind of column that is repeated along the table, such as a temperature, only this pair's."""
    kinds: dict[str, list[int]] = {}
    for column in columns:
        heading = block.headings[column]
        kinds.setdefault(heading.text if heading.role in ("", "other") else heading.role, []).append(column)
    starts = zone_starts(pairs) if len(pairs) > 1 and len(kinds) < len(columns) else [0]
    zone = bisect.bisect_right(starts, pairs[number][1])
    own = []
    for same in kinds.values():
        if len(same) == len(pairs):
            own.append(same[number])
        elif len(same) == len(starts):
            own.append(same[zone - 1])
        elif len({bisect.bisect_right(starts, at) for at in same} - {0}) > 1:
            own += [at for at in same if bisect.bisect_right(starts, at) in (0, zone)]
        else:
            own += same
    return {at: block.headings[at] for at in sorted(own)}


def _title_above(block: Block, pair: Pair) -> str:
    return next((block.titles[at] for at in sorted(pair) if at < len(block.titles) and block.titles[at]), "")


def _title(block: Block, pair: Pair, is_shared: bool, has_titles: bool) -> str:
    """What tells this pair from the others. A bare number keeps the words of its heading, as in ``Current [2]``."""
    voltage, current = (block.headings[at] for at in pair)
    own = current.title or (current.text * (current.text in ("A", "a")) if is_shared else voltage.title)
    above = _title_above(block, pair) if has_titles else ""
    if (
        own.isdecimal()
        and not above
        and (words := re.match(rf"[^\W\d_]{{3,}}[^\d(\[]*[(\[]?{own}[)\]]?", current.text))
    ):
        return words[0]
    return f"{above} {own}".strip()


def _layout(block: Block, pairs: list[Pair], naming: list[int], groups: int) -> str:
    if len(pairs) > 1:
        shared = len({voltage for voltage, _ in pairs}) == 1
        return f"{len(pairs)} currents against one voltage" if shared else f"{len(pairs)} pairs of columns"
    if groups > 1:
        return "one curve after another, told apart by " + ", ".join(
            describe_column(at, block.headings[at]) for at in naming
        )
    return "one pair of columns"


def _turn_backward_columns(traces: list[Trace]) -> None:
    """Reverses currents that were stored in the order of their own sweep, against a shared voltage."""
    bends = [bend(trace.voltage, trace.current) for trace in traces]
    if max(bends, default=0) < 0.1:
        return
    for trace, own in zip(traces, bends):
        if (
            own < -0.1
            and bend(trace.voltage, trace.current[::-1]) > 0.1
            and trace.voltage.max() > -trace.voltage.min()
        ):
            trace.current, trace.turned = trace.current[::-1], True
