"""Tells apart the curves of a table that holds one after another in the same columns."""

import re

import numpy as np

from pvcore.toolkit.reading import are_one_sweep
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells, Floats, Indices, Mask, median
from pvcore_table.sweeps import idle_rows
from pvcore_table.traces import Pair

_NAMES_CURVE = re.compile(r"(i\W?v\W?)?(curve|kurve|courbe|curva|sweep|trace)|id$|name$", re.IGNORECASE)


def group_rows(
    cells: Cells, block: Block, rows: Indices, pair: Pair, others: list[int]
) -> tuple[Indices, Indices, list[str], list[int]]:
    """The rows sorted by curve, where each curve starts among them, the curves' names, and their columns."""
    volts = cells.values[rows, pair[0]]
    columns = {column: cells.keys(rows, column) for column in others}
    if others and (padding := _padding(volts, cells.values[rows, pair[1]])).any():
        for keys in columns.values():
            keys[padding & ((keys == 0) | (keys == volts))] = np.nan
        volts = np.where(
            padding, volts[np.maximum.accumulate(np.where(padding, 0, np.arange(len(rows))))], volts
        )
    columns = {column: _filled_down(keys) for column, keys in columns.items()}
    ids = [at for at in others if block.headings[at].role == "id" and _is_id(columns[at], volts)]
    naming = [at for at in ids if _NAMES_CURVE.match(block.headings[at].text)]
    if not naming:
        columns |= {at: _without_glitches(columns[at], volts) for at in others if at not in ids}
        ids += [at for at in others if at not in ids and _changes_with_sweep(columns[at], volts)]
    varying = [at for at in ids if columns[at].min() < columns[at].max()]
    if not varying:
        names = [_name(cells, rows[:1], columns, 0, naming[:1])]
        return rows, np.zeros(1, dtype=np.intp), names, naming[:1]
    starts = _starts([columns[at] for at in varying])
    # Only an id joins rows that lie apart: an irradiance may recur in another curve.
    identities = list(zip(*(columns[at][starts].tolist() for at in varying)))
    if len(set(identities)) < len(starts):
        numbers = _curve_numbers(identities, volts, starts)
        order = np.argsort(np.repeat(numbers, np.diff(starts, append=len(rows))), kind="stable")
        rows, columns = rows[order], {at: keys[order] for at, keys in columns.items()}
        starts = _starts([columns[at] for at in varying])
    ranked = sorted(varying, key=lambda at: (at not in naming, _rank(block, at)))
    alone = next((at for at in ranked if len(set(columns[at][starts].tolist())) == len(starts)), None)
    naming = [alone] if alone is not None else [at for at in varying if _rank(block, at) < 2] or varying
    return rows, starts, [_name(cells, rows, columns, start, naming) for start in starts.tolist()], naming


def _padding(volts: Floats, amperes: Floats) -> Mask:
    """Rows without a point, in a run or at the end. The zeros in their other columns begin no new curve."""
    idle = idle_rows(volts, amperes) & ~np.isnan(volts)
    return idle & (np.append(idle[1:], True) | np.append(False, idle[:-1]))


def _curve_numbers(identities: list[tuple[float, ...]], volts: Floats, starts: Indices) -> Indices:
    """A number for each run of rows. The runs of one curve share it; a device measured again does not."""
    runs: dict[tuple[float, ...], list[int]] = {}
    for run, identity in enumerate(identities):
        runs.setdefault(identity, []).append(run)
    ranges = np.column_stack([np.fmin.reduceat(volts, starts), np.fmax.reduceat(volts, starts)])
    numbers, are_whole = np.arange(len(starts)), _are_whole_sweeps(volts, starts)
    for own in runs.values():
        if len(own) > 1 and (not are_whole or are_one_sweep(ranges[own].tolist())):
            numbers[own] = own[0]
    return numbers


def is_mere_name(heading: str) -> bool:
    """Whether a column only names curves. A serial number or a time that names them is worth keeping too."""
    return bool(_NAMES_CURVE.match(heading))


def _rank(block: Block, column: int) -> int:
    return {"id": 0, "time": 1}.get(block.headings[column].role, 2)


def _name(cells: Cells, rows: Indices, columns: dict[int, Floats], start: int, naming: list[int]) -> str:
    row = cells.grid.rows[int(rows[start])] if naming else ()
    texts = [row[at] if at < len(row) else "" for at in naming]
    codes = [round(columns[at][start] / 1e100) if columns[at][start] > 1e99 else 0 for at in naming]
    return " ".join(filter(None, (text or cells.texts[code] for text, code in zip(texts, codes))))


def _filled_down(keys: Floats) -> Floats:
    """A name that stands only on a curve's first row holds for the rows below it."""
    empty = np.isnan(keys)
    if empty.any():
        keys = keys[np.maximum.accumulate(np.where(empty, 0, np.arange(len(keys))))]
        keys[np.isnan(keys)] = -np.inf
    return keys


def _without_glitches(keys: Floats, volts: Floats) -> Floats:
    """One odd irradiance or time is no curve: it goes with the neighbour that is nearer in voltage."""
    starts = _starts([keys])
    if len(keys) < (SHORTEST + 1) * len(starts):
        return keys
    lone = starts[np.diff(starts, append=len(keys)) == 1]
    before, after = np.abs(lone - 1), np.where(lone + 1 < len(keys), lone + 1, lone - 1)
    nearer = np.abs(volts[before] - volts[lone]) <= np.abs(volts[after] - volts[lone])
    mended = keys.copy()
    mended[lone] = keys[np.where(nearer, before, after)]
    return mended


def _starts(columns: list[Floats]) -> Indices:
    changed = np.ones(len(columns[0]), dtype=bool)
    changed[1:] = np.logical_or.reduce([keys[1:] != keys[:-1] for keys in columns])
    return np.flatnonzero(changed)


def _spans(volts: Floats, starts: Indices) -> Floats:
    return np.nan_to_num(np.fmax.reduceat(volts, starts) - np.fmin.reduceat(volts, starts))


def _is_id(keys: Floats, volts: Floats) -> bool:
    """Whether the column names curves. One called ``sample`` or ``id`` may count the points instead."""
    if len(keys) >= 2.5 * len(_starts([keys])):
        return True
    order = np.argsort(keys, kind="stable")
    spans = _spans(volts[order], _starts([keys[order]]))
    return len(keys) >= 2.5 * len(spans) and median(spans) > 0.3 * float(np.ptp(np.nan_to_num(volts)))


def _changes_with_sweep(keys: Floats, volts: Floats) -> bool:
    """Whether the column, such as a time or an irradiance, changes just where the voltage jumps back."""
    starts = _starts([keys])
    if len(starts) < 2 or len(keys) < (SHORTEST + 1) * len(starts):
        return False
    spans = _spans(volts, starts)[:-1]
    jumps = np.abs(volts[starts[1:]] - volts[starts[1:] - 1])
    travel = np.add.reduceat(np.nan_to_num(np.abs(np.diff(volts, append=volts[-1]))), starts)[:-1]
    steps = travel / np.diff(starts)
    return bool(((jumps > 0.5 * spans) & (jumps > 2 * steps)).mean() >= 0.7)


def _are_whole_sweeps(volts: Floats, starts: Indices) -> bool:
    """Whether each run of rows is a sweep by itself, so that a recurring id means a new measurement."""
    spans = _spans(volts, starts)
    return len(volts) >= 8 * len(starts) and median(spans) > 0.6 * spans.max()
