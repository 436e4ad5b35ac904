"""A grid as arrays, so that finding a table in a million lines takes no loop over them."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid
from pvcore_table.units import Unit, parse_quantity, parse_unit

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_CELLS = 40_000_000
MAX_COLUMNS = 20_000
# Cells such as "12 mA" are converted at once, and their code tells to what.
CELL_UNITS = {
    code: Unit(kind, 1.0, "as written with each value")
    for code, kind in ((-1, "voltage"), (-2, "current"), (-3, "density"))
}

_CODE_OF_KIND = {unit.kind: code for code, unit in CELL_UNITS.items()}
_OVERFLOW = 9e37  # source meters write 9.9e37 and 9.91e37 for a reading out of range
_FILLERS = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_MISSING = re.compile(
    r"[-+]?(nan|inf(inity)?|n/?a|n\.a\.|null|none|[-–—]+|#n/?[av]|#[\w/]+[!?]|1\.#\w+)?", re.I
)
_COMMENT = re.compile(r"#(?!\d+$|N/?[AV]$|[\w/]+[!?]$)|[%!;]|//")
_THOUSANDS = {mark: re.compile(rf"-?[1-9]\d?[{other}]\d{{3}}") for mark, other in ((".", ","), (",", "."))}
_PLAIN = re.compile(r"[-+0-9.eE\n ]*")


class Cells:
    """``values`` holds each cell's number or NaN; ``codes`` is above zero for a text, and indexes ``texts``.

    A comment line has neither. A mark for a missing reading, such as N/A, counts as an empty cell.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.texts = [""]
        self._known: dict[str, tuple[float, int]] = {}
        count = len(grid.rows)
        self.comment = np.zeros(count, dtype=bool)
        self.lengths = np.zeros(count, dtype=np.int32)
        pieces = []
        # The top goes in small steps, since a heading there spoils the shortcut for its whole step.
        edges = [edge for edge in (0, 1, 64) if edge < count] + list(range(2048, count, 2048)) + [count]
        for start, stop in itertools.pairwise(edges):
            pieces.append((start, *self._convert(start, stop)))
            self._check_size(stop, pieces[-1][1].shape[1])
        width = max((values.shape[1] for _, values, _ in pieces), default=0)
        if count * width > MAX_CELLS / 10:  # one wordy line must not widen a million others
            width = min(width, max(int(np.sort(self.lengths)[-min(count, 4)]), MAX_CELLS // 10 // count))
        self._check_size(count, width)
        self.values = np.full((count, width), np.nan)
        self.codes = np.zeros((count, width), dtype=np.int32)
        while pieces:
            start, values, codes = pieces.pop()
            where = slice(start, start + len(values)), slice(values.shape[1])
            self.values[where] = values[:, :width]
            self.codes[where] = codes[:, :width]
        self.numeric = (self.values < _OVERFLOW) & (self.values > -_OVERFLOW)
        self.values[~self.numeric] = np.nan
        self.worded = self.comment | (_per_row(self.codes > 0) > 0)
        self.counts = _per_row(self.numeric)
        self._known.clear()

    def text(self, row: int, column: int) -> str:
        cells = self.grid.rows[row]
        return cells[column] if column < len(cells) else ""

    def filled(self, rows: Indices) -> Mask:
        """Which columns have a number in any of these rows."""
        return np.ascontiguousarray(self.numeric.take(rows, axis=0).T).sum(axis=1, dtype=np.int32) > 0

    def keys(self, rows: Indices, column: int) -> Floats:
        """Numbers that are equal where the cells are, and NaN where they are empty."""
        codes = self.codes[rows, column]
        return np.where(codes > 0, codes * 1e100, self.values[rows, column])

    def absorb_units(self, rows: Indices, column: int, kinds: Sequence[str]) -> None:
        """Converts a column by the units in the next one, if that holds nothing else, as in ``12, mA``."""
        rows = rows[self.numeric[rows, column]]
        beside = self.codes[rows, column + 1]
        if not len(rows) or beside.min() <= 0 or not parse_unit(self.texts[beside[0]]):
            return
        units = {code: parse_unit(self.texts[code]) for code in set(beside.tolist())}
        if all(unit and unit.kind in kinds for unit in units.values()):
            for code, unit in units.items():
                assert unit is not None
                self.values[rows[beside == code], column] *= unit.factor
                self.codes[rows[beside == code], column] = _CODE_OF_KIND[unit.kind]
            self.codes[rows, column + 1] = 0

    def _check_size(self, rows: int, width: int) -> None:
        if rows * width > MAX_CELLS or width > MAX_COLUMNS:
            raise pvcore.InputError(
                Diagnostic.error(
                    "file-too-large",
                    f"{self.grid.place()} has more than the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} "
                    "columns. Split it, or remove the columns that are not needed.",
                )
            )

    def _convert(self, start: int, stop: int) -> tuple[Floats, NDArray[np.int32]]:
        columns: Iterable[Any]
        if self.grid.bulk and (bulk := self.grid.bulk(start, stop)) and not _has_comment(bulk[0]):
            columns, width = bulk, len(bulk)
            self.lengths[start:stop] = width
        else:
            rows = list(self.grid.rows[start:stop])
            for index, row in enumerate(rows):
                if row and row[0][:1] in "#%!;/" and _COMMENT.match(row[0]):
                    self.comment[start + index], rows[index] = True, ()
            self.lengths[start:stop] = list(map(len, rows))
            width = int(self.lengths[start:stop].max())
            columns = itertools.zip_longest(*rows, fillvalue="")
        self._check_size(stop - start, width)
        values, codes = (
            np.full((stop - start, width), np.nan),
            np.zeros((stop - start, width), dtype=np.int32),
        )
        if width > stop - start:
            for index, row in enumerate(self.grid.rows[start:stop]):
                if self.lengths[start + index]:
                    values[index, : len(row)], codes[index, : len(row)] = self._series(row)
            return values, codes
        for index, column in enumerate(columns):
            if not isinstance(column, np.ndarray):
                values[:, index], codes[:, index] = self._series(column)
            elif column.dtype != object:
                values[:, index] = column
            else:  # a name or a time repeats on every row of its curve
                changed = np.concatenate([[True], column[1:] != column[:-1]])
                runs = changed.cumsum() - 1
                found = self._series(column[changed].tolist())
                values[:, index], codes[:, index] = (np.take(each, runs, mode="clip") for each in found)
        return values, codes

    def _series(self, cells: Sequence[str]) -> tuple[ArrayLike, ArrayLike]:
        joined = "\n".join(cells)
        if self.grid.decimal == ",":
            joined = "?" if "." in joined else joined.replace(",", ".")
        if _PLAIN.fullmatch(joined) and len(plain := joined.split("\n")) == len(cells):
            try:
                return list(map(float, [cell or "nan" for cell in plain] if "" in plain else plain)), 0
            except ValueError:
                pass
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        distinct = list(map(str.strip, places))
        parsed = [self._known.get(cell) or self._cell(cell) for cell in distinct]
        thousands = _THOUSANDS[self.grid.decimal]
        if odd := {at for at, cell in enumerate(distinct) if thousands.fullmatch(cell)}:
            # Among values like 1.661, a 1,663 is more likely a slip than a thousand times larger.
            others = [abs(value) for at, (value, _) in enumerate(parsed) if at not in odd and value == value]
            if len(others) > 2 * len(odd) and max(others) < 100 and any(value % 1 for value in others):
                parsed = [self._word(distinct[at]) if at in odd else cell for at, cell in enumerate(parsed)]
        values, codes = np.array(parsed)[np.fromiter(map(places.__getitem__, cells), np.intp)].T
        return values, codes

    def _cell(self, cell: str) -> tuple[float, int]:
        quantity = None if cell[:1].isalpha() else parse_quantity(cell.partition(" #")[0], self.grid.decimal)
        number, unit = quantity or (None, None)
        if number is not None and unit is None:
            return number, 0
        if number is not None and unit is not None and unit.kind in _CODE_OF_KIND:
            return number * unit.factor, _CODE_OF_KIND[unit.kind]
        self._known[cell] = (math.nan, 0) if _MISSING.fullmatch(cell) else self._word(cell)
        return self._known[cell]

    def _word(self, cell: str) -> tuple[float, int]:
        self.texts.append(cell)
        return math.nan, len(self.texts) - 1


def _has_comment(column: NDArray[Any]) -> bool:
    return column.dtype == object and any(_COMMENT.match(cell.lstrip()) for cell in set(column))


def _per_row(mask: Mask) -> NDArray[np.int32]:
    # NumPy sums along a short last axis slowly.
    return np.ascontiguousarray(mask.T).sum(axis=0, dtype=np.int32)


def fillers(values: Floats) -> Mask:
    """Where a logger wrote a number such as -9999 for a reading that it lacks, far beyond the real ones."""
    found = (values >= _FILLERS[0]) | (values <= -_FILLERS[0])
    if np.count_nonzero(found):
        sizes = np.abs(values)
        found[found] = np.isin(sizes[found], _FILLERS)
        found &= sizes > 3 * np.fmax.reduce(sizes[~found], initial=np.nan)
    return found


def median(values: Floats | Indices) -> float:
    """The middle value, without the modules that NumPy's own median imports."""
    return float(np.sort(values)[len(values) // 2]) if len(values) else math.nan
