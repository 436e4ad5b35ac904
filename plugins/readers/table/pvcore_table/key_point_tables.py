"""Recognises a table of key points, which holds no curve and has commands of its own."""

import re
from collections.abc import Iterable

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells
from pvcore_table.names import parse_heading, plain_words

_KEY_POINTS = [
    re.compile(rf"\b({pattern})\b")
    for pattern in (
        r"[ij] ?(sc|cc)|short circuit current|kurzschlussstrom",
        r"[vu] ?(oc|co)|open circuit voltage|leerlaufspannung",
        r"[vuijp] ?(mpp?|pm|max|m)|max(imum)? power|mpp",
    )
]
_CONDITION = re.compile(r"\b(irrad\w*|temp(erature?)?)\b(?! ?coef)")
_SEARCHED_ROWS = 500


def refuse_key_points(cells: Cells, blocks: list[Block]) -> None:
    """Raises an error that names the right command, if the grid's main table is one of Isc, Voc and Pmp."""
    longest = max(blocks, key=lambda block: len(block.rows), default=None)
    if any(_may_be_curve(cells, block) for block in blocks):
        return
    if longest and longest.top < longest.start:
        _refuse(cells, longest.top, [heading.text for heading in longest.headings], len(longest.rows))
    labelled = np.flatnonzero(cells.worded & (cells.counts > 0))[:_SEARCHED_ROWS].tolist()
    if labelled and not (longest and len(longest.rows) >= SHORTEST and not cells.worded[longest.rows].all()):
        entries = int(cells.counts[labelled].max())
        _refuse(cells, labelled[0], [cells.text(row, 0) for row in labelled], entries)


def _may_be_curve(cells: Cells, block: Block) -> bool:
    """Whether a table has a voltage, unless its Voc changes from row to row as beside a ``Voltage at Pmax``."""
    voltages, stated = block.having("voltage"), block.having("v_oc")
    if len(block.rows) < SHORTEST or not voltages:
        return len(block.rows) >= SHORTEST and len(block.core) == 2
    steps = np.abs(np.diff(cells.values[block.rows[:200], stated[0]])) if stated else np.zeros(1)
    return len(voltages) > 2 or bool(np.mean(steps > 0) < 0.5)


def _refuse(cells: Cells, row: int, names: Iterable[str], entries: int) -> None:
    phrases = {name: plain_words(name) for name in names if len(name) < 100}
    if not all(any(map(pattern.search, phrases.values())) for pattern in _KEY_POINTS):
        return
    has_conditions = any(
        parse_heading(name).role in ("irradiance", "temperature") or _CONDITION.search(phrase)
        for name, phrase in phrases.items()
    )
    if has_conditions and entries > 1:
        what = "at several conditions, not a curve. Use pvcore calibrate, which fits one model to all of them"
    else:
        what = "and no curve. Use pvcore datasheet, or pvcore calibrate for one device at several conditions"
    text = f"{cells.grid.place(row)}: this is a table of key points (Isc, Voc and the maximum power point) {what}."
    raise pvcore.InputError(Diagnostic.error("key-point-table", text))
