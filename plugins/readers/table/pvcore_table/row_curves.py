"""What the layouts with one curve a row have in common."""

import numpy as np

from pvcore import Diagnostic
from pvcore_table.cells import Cells, Floats, Indices, fillers
from pvcore_table.describing import attach_columns
from pvcore_table.groups import is_mere_name
from pvcore_table.names import Heading
from pvcore_table.traces import Trace, describe_place

WIDE = 8
"""Without a label that says so, a row of fewer numbers is not taken for a curve."""

_RANKS = {"id": 0, "time": 1, "": 2}


def paired(
    voltage: Floats,
    current: Floats,
    axes: tuple[Heading, Heading],
    origin: dict[str, str],
    is_shared: bool = False,
) -> Trace:
    """The points that have both readings. A curve need not reach both ends of a voltage that ``is_shared``."""
    good = np.flatnonzero(~(np.isnan(voltage) | np.isnan(current) | fillers(voltage) | fillers(current)))
    trace = Trace(voltage[good], current[good], axes, origin)
    if 0 < len(good) < len(voltage):
        is_read = ~np.isnan(current) if is_shared else ~(np.isnan(current) & np.isnan(voltage))
        is_read[good[0] : good[-1]] = True
        if gaps := int(np.count_nonzero(is_read)) - len(good):
            text = f"Left out for a missing reading: {gaps} point{'s' * (gaps > 1)}."
            trace.notes.append(Diagnostic.note("missing-readings", text))
    return trace


def name_rows(cells: Cells, others: dict[int, Heading], rows: Indices, traces: list[Trace]) -> None:
    """The first id, time or other text that varies names each row's curve; the other columns describe it."""
    keys = {at: cells.keys(rows, at) for at in others}
    others = {at: part for at, part in others.items() if not np.isnan(keys[at]).all()}

    def rank(column: int) -> tuple[bool, int]:
        own = _RANKS[others[column].role]
        is_constant = len(rows) > 1 and np.fmin.reduce(keys[column]) == np.fmax.reduce(keys[column])
        return bool(is_constant) or own == _RANKS[""], own

    naming = min((at for at in others if others[at].role in _RANKS), key=rank, default=None)
    if naming is not None:
        for trace, row in zip(traces, rows.tolist()):
            trace.name = cells.text(row, naming)
    carried = {
        at: part for at, part in others.items() if part.text and (at != naming or not is_mere_name(part.text))
    }
    origin = traces[0].origin  # which all the rows share
    origin |= attach_columns(cells, carried, rows, np.arange(len(rows)), traces)
    origin["name_columns"] = "" if naming is None else str(naming)


def row_origin(cells: Cells, layout: str, rows: Indices, kind: str = "along") -> dict[str, str]:
    return {"layout": layout, **describe_place(cells, rows), "layout_kind": kind}
