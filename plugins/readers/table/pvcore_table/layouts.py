"""Decides how a grid holds its curves, and gives each the facts that the file states about it."""

import itertools
from collections.abc import Sequence

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import ReadOptions
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells
from pvcore_table.columns import column_traces
from pvcore_table.facts import Fact, read_facts
from pvcore_table.finding import find_blocks
from pvcore_table.names import CONDITIONS
from pvcore_table.pairs import Pair, given_pairs, named_pairs, unnamed_pair
from pvcore_table.rows import numbered_points, row_traces
from pvcore_table.traces import Trace

_MOST_LINES = 400
"""Of a longer preamble, only this many lines at each end are searched for facts."""


def find_traces(cells: Cells, options: ReadOptions) -> list[Trace]:
    """The grid's traces: under named columns, else along rows, else in the only two columns there are."""
    blocks = find_blocks(cells)
    named = _long_enough([block for block in blocks if _names_voltage(cells, block)])
    if options.columns is None and not (named and len(named[0].rows) >= SHORTEST):
        top, traces = row_traces(cells)
        if traces:
            _share(read_facts(cells, _worded(cells, 0, top)), traces)
            return traces
    if not blocks:
        return []
    longest = max(blocks, key=lambda block: len(block.rows))
    if named and (len(named[0].rows) >= SHORTEST or longest in named):
        chosen = named
    else:
        chosen = _long_enough([block for block in blocks if block.core == longest.core])
    if options.columns is not None:
        chosen = _with_columns(cells, chosen, [longest], options.columns)
    tables = [_read_block(cells, block, options) for block in chosen]
    _attach_facts(cells, chosen, tables)
    names = [trace.name for _, traces in tables for trace in traces]
    if len(chosen) > 1 and not (all(names) and len(set(names)) == len(names)):
        captions = [block.caption for block in chosen]
        distinct = all(captions) and len(set(captions)) == len(captions)
        for number, (caption, (_, traces)) in enumerate(zip(captions, tables), 1):
            for trace in traces:
                trace.name = f"{caption if distinct else f'table {number}'} {trace.name}".strip()
    read = set(chosen)
    for block in blocks:
        is_table = len(block.rows) >= SHORTEST and not cells.worded[block.rows].all()
        if is_table and block.start > chosen[0].start and block not in read:
            place = cells.grid.place(block.top)
            tables[0][1][0].notes.append(
                Diagnostic.note("other-table", f"Left out: the table at {place}, which has other columns.")
            )
    return [trace for _, traces in tables for trace in traces]


def _names_voltage(cells: Cells, block: Block) -> bool:
    return any(cells.numeric[block.rows[:200], column].any() for column in block.having("voltage"))


def _long_enough(blocks: list[Block]) -> list[Block]:
    """Without summaries, nor tables that lack a current where others have one."""
    blocks = [block for block in blocks if len(block.rows) >= SHORTEST] or blocks[-1:]
    return [block for block in blocks if block.having("current")] or blocks


def _with_columns(cells: Cells, blocks: list[Block], spare: list[Block], columns: str) -> list[Block]:
    """The tables that have the user's columns."""
    errors = []
    for candidates in (blocks, spare):
        found = []
        for block in candidates:
            try:
                given_pairs(cells, block, columns)
                found.append(block)
            except pvcore.UsageError as error:
                errors.append(error)
        if found:
            return found
    raise errors[0]


def _read_block(cells: Cells, block: Block, options: ReadOptions) -> tuple[list[Pair], list[Trace]]:
    if options.columns is not None:
        pairs = given_pairs(cells, block, options.columns)
        return pairs, column_traces(cells, block, pairs, chosen=True)
    if _names_voltage(cells, block):
        pairs = named_pairs(cells, block)
        return pairs, numbered_points(cells, block, pairs) or column_traces(cells, block, pairs, chosen=False)
    pairs = [unnamed_pair(cells, block)]
    traces = column_traces(cells, block, pairs, chosen=False)
    for trace in traces:
        trace.guessed = trace.axes[1].role != "current"
    return pairs, traces


def stated_conditions(cells: Cells) -> list[Fact]:
    """The conditions on a sheet without curves, such as one of settings."""
    facts = read_facts(cells, _worded(cells, 0, len(cells.counts)))
    return [fact for fact in facts if fact.role in CONDITIONS and len(set(fact.values)) == 1]


def _worded(cells: Cells, start: int, stop: int) -> list[int]:
    rows = (start + np.flatnonzero(cells.worded[start:stop])).tolist()
    return rows if len(rows) <= 2 * _MOST_LINES else rows[:_MOST_LINES] + rows[-_MOST_LINES:]


def _attach_facts(cells: Cells, blocks: list[Block], tables: list[tuple[list[Pair], list[Trace]]]) -> None:
    """A fact stated once holds for every table. One stated for each belongs to the table beside it."""
    edges, beside = [0], []
    for block, (pairs, _) in zip(blocks, tables):
        points = block.rows[cells.numeric[block.rows, pairs[0][0]]]
        start, stop = (int(points[0]), int(points[-1]) + 1) if len(points) else (block.start, block.stop)
        edges += [start, stop]
        own = {column for pair in pairs for column in pair}
        own.update(range(min(own), max(own)))
        own |= {
            at
            for at, part in enumerate(block.headings)
            if not np.isnan(cells.keys(points[:50], at)).any() and part.text
        }
        header = [*range(block.top, block.start)]
        beside.append(read_facts(cells, header + _worded(cells, start, min(stop, start + 100)), own))
    edges.append(len(cells.counts))
    headers = {row for block in blocks for row in range(block.top, block.start)}
    between = [
        read_facts(cells, [row for row in _worded(cells, start, stop) if row not in headers])
        for start, stop in zip(edges[::2], edges[1::2])
    ]
    everything = [trace for _, traces in tables for trace in traces]
    for role in dict.fromkeys(fact.role for fact in itertools.chain(*between, *beside)):
        outside, inside = (
            [[fact for fact in part if fact.role == role] for part in parts] for parts in (between, beside)
        )
        if not any(outside[1:-1]) and not any(inside[1:]):
            _share(outside[0] + inside[0] + outside[-1], everything)
            continue
        follows = bool(outside[-1]) and not outside[0]
        for near, within, (_, traces) in zip(outside[follows:], inside, tables):
            inherited = outside[0] if role in (*CONDITIONS, "unit", "limit") else []
            _share(near + within or inherited, traces)


def _share(facts: list[Fact], traces: Sequence[Trace]) -> None:
    """Hands out a value for each trace in order, or else the same fact to all."""
    for fact in facts:
        if len(fact.values) == len(traces):
            for trace, value in zip(traces, fact.values):
                trace.facts.append(fact._replace(values=[value]))
        else:
            for trace in traces:
                trace.facts.append(fact)
