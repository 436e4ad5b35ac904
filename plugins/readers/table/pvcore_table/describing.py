"""The columns that describe curves instead of holding them: conditions, key points and labels."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvcore import Diagnostic
from pvcore_table.cells import Cells, Floats, Indices, Mask, fillers
from pvcore_table.conditions import MAYBE_KELVIN, is_in_watts
from pvcore_table.fact import Fact, Standing
from pvcore_table.names import CONDITIONS, STATED, Heading
from pvcore_table.subjects import names_device
from pvcore_table.traces import Trace, describe_column
from pvcore_table.units import parse_quantity

_MOST_DRIFT = 10  # kelvins within one sweep


def attach_columns(
    cells: Cells,
    columns: dict[int, Heading],
    rows: Indices,
    starts: Indices,
    traces: Sequence[Trace],
    idle: Mask | None = None,
) -> dict[str, str]:
    """Gives each trace the conditions and labels in ``columns``. Its rows begin at its entry in ``starts``.

    ``idle`` marks the rows without a point, such as padding. Returns the entries of the curves' origin that
    say which columns were used.
    """
    keys = {column: _without(cells.keys(rows, column), idle, starts) for column in columns}
    ranges = {at: (np.fmin.reduceat(own, starts), np.fmax.reduceat(own, starts)) for at, own in keys.items()}
    candidates = [at for at, heading in columns.items() if _is_statement(heading, *ranges[at])]
    chosen: dict[str, int] = {}
    for column in sorted(candidates, key=lambda at: not names_device(columns[at].text)):
        chosen.setdefault(columns[column].role, column)
    unconverted, labelling = [], []
    for column, heading in columns.items():
        lows, highs = ranges[column]
        if chosen.get(heading.role) == column:
            for trace, fact in zip(traces, _means(cells, column, heading, rows, starts, traces, idle)):
                trace.facts += fact
            unconverted += [f"{heading.role}:{column}"] * _is_unconverted(heading, highs)
            continue
        # Of a time that runs during the sweep, the first is kept.
        kept = (lows == highs) | ((highs > 1e99) & (heading.role == "time"))
        filled = np.flatnonzero(~np.isnan(keys[column]))
        firsts = rows[filled[np.searchsorted(filled, starts[kept])]]
        for index, row in zip(np.flatnonzero(kept).tolist(), firsts.tolist()):
            traces[index].labels[heading.text] = cells.text(row, column)
        labelling += [str(column)] * bool(kept.any())
    return {"condition_columns": ",".join(unconverted), "label_columns": ",".join(labelling)}


def _is_statement(heading: Heading, lows: Floats, highs: Floats) -> bool:
    """Whether the column gives a condition or a key point. A bare T may be a clock, and a bare E a potential."""
    if heading.role not in (*CONDITIONS, *STATED) or heading.strange:
        return False
    if heading.text == "T" and not heading.unit:
        return not (highs - lows > 0.3 * np.abs(highs)).any()
    return heading.text != "E" or bool(heading.unit) or bool((lows == highs).all())


def _is_unconverted(heading: Heading, highs: Floats) -> bool:
    """Whether the column's numbers are the curves' conditions as they stand, and draw no note."""
    if heading.role not in CONDITIONS or (highs > 1e99).any():
        return False
    if heading.unit:
        return heading.unit.factor == 1 and not heading.unit.offset
    if heading.role == "temperature":
        return not (highs >= MAYBE_KELVIN).any()
    return is_in_watts(heading.text) if heading.role == "irradiance" else heading.role != "area"


def _without(values: Floats, unreal: Mask | None, starts: Indices) -> Floats:
    """NaN in place of the ``unreal`` values, except for a curve that has no others."""
    if unreal is not None and unreal.any():
        has_real = np.logical_or.reduceat(~unreal & ~np.isnan(values), starts)
        own = slice(starts[0], None)
        values[own][unreal[own] & np.repeat(has_real, np.diff(starts, append=len(values)))] = np.nan
    return values


def _unfilled(values: Floats, starts: Indices) -> Mask | None:
    """The zeros under a value that stands only on its curve's first row."""
    zero = values == 0
    if not zero.any():
        return None
    sizes = np.diff(starts, append=len(values))
    is_lone = ~zero[starts] & (np.add.reduceat(zero, starts, dtype=int) == sizes - 1)
    zero[starts[0] :] &= np.repeat(is_lone, sizes)
    return zero


def _means(
    cells: Cells,
    column: int,
    heading: Heading,
    rows: Indices,
    starts: Indices,
    traces: Sequence[Trace],
    idle: Mask | None,
) -> Iterator[list[Fact]]:
    values = _without(cells.values[rows, column], idle, starts)
    values = _without(_without(values, fillers(values), starts), _unfilled(values, starts), starts)
    known = ~np.isnan(values)
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    counts = np.add.reduceat(known, starts, dtype=int).clip(1)
    means = np.where(lows == highs, lows, np.add.reduceat(np.where(known, values, 0), starts) / counts)
    if heading.role == "irradiance":
        unsteady = (highs - lows > 0.05 * np.abs(highs)) & (0.05 * np.abs(highs) > 1)
    else:
        unsteady = (highs - lows > _MOST_DRIFT) & (heading.role == "temperature")
    for at in np.flatnonzero(unsteady).tolist():
        text = f"'{heading.text}' moves from {lows[at]:g} to {highs[at]:g} within this curve."
        traces[at].warnings.append(Diagnostic.warning("unsteady-condition", text))
    role, name, place, standing = (
        heading.role,
        heading.text,
        describe_column(column, heading),
        Standing.COLUMN,
    )
    firsts = rows[starts]
    are_converted = (cells.codes[firsts, column] < 0).tolist()
    for row, mean, is_known, is_converted in zip(
        firsts.tolist(), means.tolist(), (lows <= highs).tolist(), are_converted
    ):
        if is_known:
            yield [Fact(role, [mean], None if is_converted else heading.unit, name, row, (), standing, place)]
        elif quantity := parse_quantity(cells.text(row, column), cells.grid.decimal):
            yield [Fact(role, [quantity[0]], quantity[1], name, row, (), standing, place)]
        else:
            yield []
