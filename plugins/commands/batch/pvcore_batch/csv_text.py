"""Columns as lines of CSV, cell for cell as the ``csv`` writer gives them, but many times sooner."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from pvcore.toolkit.reports import spreadsheet_text

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_NEEDS_CARE = re.compile(r'[,"\r\n]|\0[\s=+@-]')


def csv_lines(columns: Sequence[Any], whole: Sequence[bool]) -> bytes:
    """``columns`` are lists of texts, or arrays of floats that are ``whole`` numbers or not. NaN is an empty cell."""
    cells = []
    for is_ordinary, run in itertools.groupby(zip(columns, whole), lambda pair: _is_ordinary(*pair)):
        if is_ordinary:  # neighbouring columns at one go
            cells.append(_dumped(np.column_stack([column for column, _ in run]))[1:-2].split(b"],["))
        else:
            cells += [
                text_cells(each) if isinstance(each, list) else _number_cells(each, is_whole)
                for each, is_whole in run
            ]
    return b"\r\n".join([*map(b",".join, zip(*cells)), b""])


def _is_ordinary(column: Any, whole: bool) -> bool:
    """Whether orjson spells every cell as ``repr`` does."""
    if whole or isinstance(column, list):
        return False
    sizes = np.abs(column)
    return not (((sizes >= 1e-9) & (sizes < 1e-4)) | (sizes >= 1e16)).any()


def text_cells(column: Sequence[str | None]) -> list[bytes]:
    if column.count(column[0]) == len(column):
        return [_text_cell(column[0])] * len(column)
    if None not in column:
        joined = "\0".join(["", *column])  # type: ignore[list-item]
        if not _NEEDS_CARE.search(joined) and joined.count("\0") == len(column):
            return joined.encode(errors="replace").split(b"\0")[1:]
    cells = {text: _text_cell(text) for text in set(column)}
    return list(map(cells.__getitem__, column))


def _text_cell(text: str | None) -> bytes:
    cell = spreadsheet_text(text) if text else ""
    return ('"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell).encode(
        errors="replace"
    )


def _number_cells(column: NDArray[np.float64], whole: bool) -> list[bytes]:
    """Each number as ``repr`` spells it, in the fewest digits that read back exactly."""
    if whole:
        return _dumped(column).replace(b".0,", b",").split(b",")[:-1]
    cells, sizes = _dumped(column).split(b",")[:-1], np.abs(column)
    # The digits are the same, but orjson writes no infinity, and may write 1e-05 as 0.00001 and 1e-07 as 1e-7.
    short = np.flatnonzero((sizes >= 1e-9) & (sizes < 1e-5))
    if len(short):
        padded = _dumped(column[short]).replace(b"e-0", b"e-").replace(b"e-", b"e-0").split(b",")
        for at, cell in zip(short.tolist(), padded):
            cells[at] = cell
    others = np.flatnonzero(((sizes >= 1e-5) & (sizes < 1e-4)) | (sizes >= 1e16))
    for at, value in zip(others.tolist(), column[others].tolist()):
        cells[at] = repr(value).encode()
    return cells


def _dumped(column: NDArray[np.float64]) -> bytes:
    """The numbers, or the rows in brackets, each with a comma after it."""
    text = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","
    return text.replace(b"null", b"") if b"n" in text else text
