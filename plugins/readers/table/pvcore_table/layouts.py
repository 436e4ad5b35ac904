"""Decides how a grid holds its curves, and gives each the facts that the file states about it."""

import re

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import ReadOptions
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells
from pvcore_table.columns import column_traces
from pvcore_table.extras import set_aside_extras
from pvcore_table.fact import Fact, Standing
from pvcore_table.facts import read_facts
from pvcore_table.finding import find_blocks
from pvcore_table.key_point_tables import refuse_key_points
from pvcore_table.names import CONDITIONS, STATED
from pvcore_table.pairs import given_pairs, named_pairs, note_other_curves, unnamed_pair
from pvcore_table.rows import numbered_points, row_parts, runs_along
from pvcore_table.sharing import Part, attach_facts, worded_rows
from pvcore_table.traces import Pair, Trace

_UNSPLIT = re.compile(r"[-+]?\d[-+\d.eE]*+(?:[,;|\s]++[-+]?\d[-+\d.eE]*+)+")


def find_traces(cells: Cells, options: ReadOptions) -> list[Trace]:
    """The grid's traces: under named columns, else along rows, else in the only two columns there are."""
    blocks = find_blocks(cells)
    named = _long_enough([block for block in blocks if _names_voltage(cells, block)])
    if not (named and len(named[0].rows) >= SHORTEST) and (parts := row_parts(cells, options.columns)):
        attach_facts(cells, parts)
        return [trace for part in parts for trace in part.traces]
    if options.columns is None:
        refuse_key_points(cells, blocks)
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
    attach_facts(cells, [_part(cells, block, *table) for block, table in zip(chosen, tables)])
    names = [trace.name for _, traces in tables for trace in traces]
    if len(chosen) > 1 and not (all(names) and len(set(names)) == len(names)):
        captions = [block.caption for block in chosen]
        distinct = all(captions) and len(set(captions)) == len(captions)
        for number, (caption, (_, traces)) in enumerate(zip(captions, tables), 1):
            for trace in traces:
                trace.name = f"{caption if distinct else f'table {number}'} {trace.name}".strip()
    _doubt_unsplit_lines(cells, tables[0][1][0])
    read = set(chosen)
    for block in blocks:
        if block not in read and (why := _why_left_out(cells, block, chosen[0])):
            text = f"Left out: the table at {cells.grid.place(block.top)}, which has {why}."
            tables[0][1][0].notes.append(Diagnostic.note("other-table", text))
    return [trace for _, traces in tables for trace in traces]


def _doubt_unsplit_lines(cells: Cells, trace: Trace) -> None:
    """Warns of lines of numbers that have another separator than the table, and so went for mere text."""
    lone = np.flatnonzero(cells.worded & (cells.lengths == 1)).tolist()
    rows = [row for row in lone if _UNSPLIT.fullmatch(cells.texts[max(0, cells.codes[row, 0])][:200])]
    if len(rows) > 2:
        text = (
            f"Left out: {len(rows)} lines of numbers that are separated unlike the others, the first at "
            f"{cells.grid.place(rows[0])}. Use one separator throughout."
        )
        trace.warnings.append(Diagnostic.warning("mixed-separators", text))


def _why_left_out(cells: Cells, block: Block, first: Block) -> str:
    """Why a table that may hold points is not read; nothing for a table of settings or results."""
    if block.having("voltage") and block.headings == first.headings:
        return f"only {len(block.rows)} row{'s' * (len(block.rows) > 1)}"
    is_summary = block.start < first.start and any(
        part.role in (*CONDITIONS, *STATED) for part in block.headings
    )
    return "other columns" * (
        len(block.rows) >= SHORTEST and not (is_summary or cells.worded[block.rows].all())
    )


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
        if not runs_along(cells, block, block.having("voltage")):
            set_aside_extras(cells, block)
        pairs = named_pairs(cells, block)
        note_other_curves(cells, block, pairs)
        return pairs, numbered_points(cells, block, pairs) or column_traces(cells, block, pairs, chosen=False)
    pairs = [unnamed_pair(cells, block)]
    traces = column_traces(cells, block, pairs, chosen=False)
    for trace in traces:
        trace.guessed = trace.axes[1].role != "current"
    return pairs, traces


def stated_conditions(cells: Cells) -> list[Fact]:
    """The conditions on a sheet without curves, such as one of settings."""
    facts = read_facts(
        cells, worded_rows(cells, 0, len(cells.counts)), len(cells.counts), title=cells.grid.sheet
    )
    facts = [fact for fact in facts if fact.role in CONDITIONS and fact.standing <= Standing.KEY]
    return [fact for fact in facts if len(set(fact.values)) == 1]


def _part(cells: Cells, block: Block, pairs: list[Pair], traces: list[Trace]) -> Part:
    """The rows that a table takes, and the facts that stand beside its columns or under its headings."""
    points = block.rows[cells.numeric[block.rows, pairs[0][0]]]
    start, stop = (int(points[0]), int(points[-1]) + 1) if len(points) else (block.start, block.stop)
    own = {column for pair in pairs for column in pair}
    own |= {at for at in block.core if min(own) < at < max(own)}
    own |= {
        at
        for at, part in enumerate(block.headings)
        if part.text and not np.isnan(cells.keys(points[:50], at)).any()
    }
    rows = [*range(block.top, block.start), *worded_rows(cells, start, min(stop, start + 100))]
    under = read_facts(cells, worded_rows(cells, block.start, start), start)
    return Part(min(block.top, start), stop, traces, under + read_facts(cells, rows, stop, own))
