"""Sets aside the columns that are named as a voltage or a current but hold no curve."""

import numpy as np

from pvcore import Diagnostic
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells, Floats, Indices, median
from pvcore_table.subjects import subject_of
from pvcore_table.traces import describe_column

_MOST_LISTED = 6


def set_aside_extras(cells: Cells, block: Block) -> None:
    """Beside columns that are swept, one of texts or constants becomes a label, and one of zeros is left out."""
    voltages = block.having("voltage")
    currents = block.having("current") or [
        at for at in block.having("") if at > voltages[0] and block.headings[at].text
    ]
    if all(len(block.headings[at].text) == 1 for at in currents):  # pixels A to H
        currents = sorted({*currents, *(at for at in block.having("") if len(block.headings[at].text) == 1)})
    if len(block.rows) < SHORTEST or max(len(voltages), len(currents)) < 2:
        return
    values = {at: cells.values[block.rows, at] for at in (*voltages, *currents)}
    is_real = np.logical_or.reduce([np.abs(column) > 0 for column in values.values()])
    if np.count_nonzero(is_real) < SHORTEST:
        return
    values = {at: column[is_real] for at, column in values.items()}  # without the padding
    swept = np.nan_to_num(values[max(voltages, key=lambda at: _changes(values[at]))])
    starts = np.flatnonzero(np.r_[True, np.abs(np.diff(swept)) > 0.5 * np.ptp(swept)])
    if len(swept) < SHORTEST * len(starts):
        starts = starts[:1]
    roles: dict[int, str] = {}
    for side in (voltages, currents):
        roles |= _extras(cells, block, {at: values[at] for at in side}, starts)
    if len(voltages) == len(currents):  # an unused channel may still have its voltages
        for pair in zip(voltages, currents):
            if roles.get(pair[1]) == "empty" and len(roles) < 2 * len(voltages) - 2:
                roles[pair[0]] = "empty"
    block.headings = [
        heading._replace(role=roles[at]) if at in roles else heading
        for at, heading in enumerate(block.headings)
    ]
    if empty := block.having("empty"):
        block.notes.append(empty_columns(block, empty))
    if steady := _listed(block, block.having("steady")):
        text = f"Left out for hardly changing during the sweep: {steady}. --columns overrides that."
        block.notes.append(Diagnostic.note("steady-columns", text))


def empty_columns(block: Block, columns: list[int]) -> Diagnostic:
    return Diagnostic.note(
        "empty-columns", f"Left out for holding only zeros or nothing: {_listed(block, columns)}."
    )


def _extras(cells: Cells, block: Block, values: dict[int, Floats], starts: Indices) -> dict[int, str]:
    """The new role of each of these columns that is no part of a curve."""
    swings = {at: _swing(column, starts) for at, column in values.items()}
    plain = [
        at
        for at in values
        if not block.headings[at].title or subject_of(block.headings[at].title) == "device"
    ]
    live = [at for at in values if swings[at] > 0] or plain[:1]
    liveliest = max((_changes(values[at]) for at in plain if swings[at] > 0.3), default=0)
    roles = {}
    for at, column in values.items() if live else ():
        if at in live:
            is_steady = 10 * _changes(column) <= liveliest or swings[at] < 0.1
            if liveliest and is_steady and at not in plain:
                roles[at] = "steady"
        elif (cells.codes[block.rows, at] > 0).any() or np.nan_to_num(column).any():
            roles[at] = "other"
        else:
            roles[at] = "empty"
    return roles


def _swing(values: Floats, starts: Indices) -> float:
    """How far the column moves within a typical sweep, as a share of its size. Sweeps at night do not count."""
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    sizes = np.fmax(np.abs(lows), np.abs(highs))
    return median(((highs - lows) / sizes)[sizes > 0]) if (sizes > 0).any() else 0.0


def _changes(values: Floats) -> int:
    return int(np.count_nonzero(np.abs(np.diff(values)) > 0))


def _listed(block: Block, columns: list[int]) -> str:
    names = [describe_column(at, block.headings[at]) for at in columns]
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED} more" * (
        len(names) > _MOST_LISTED
    )
