"""What reader plugins share: files as text, files as grids of cells, and numbers as people write them."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from attrs import field, frozen

from pvcore.io.sources import read_tables
from pvcore.toolkit.decoding import decode
from pvcore.types.source import ReadOptions, Source

__all__ = [
    "Grid",
    "ReadOptions",
    "Source",
    "are_one_sweep",
    "decimal_mark",
    "decode",
    "parse_number",
    "read_tables",
]

_ASCII = str.maketrans("−–‐‑﹣－＋．，’\u00a0\u202f\u2009dD", "------+.,'   ee")
_NUMBER = re.compile(r"([-+]?) ?([\d.,][\d.,' ]{0,400}?)(?:[eE]([-+]?\d+)| ?[×x*·] ?10\^([-+]?\d+))?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_FRACTION = re.compile(r"[-+−]?(\d*)([.,])(\d+)([eE][-+−]?\d+)?")


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The finite number that ``text`` spells, or None.

    Decimal commas, thousands separators and the Unicode minus are understood. ``decimal``, the file's decimal
    mark, matters only for a text such as ``1,234``, which could be either.
    """
    try:
        if "_" in text or (decimal != "." and "." in text):
            raise ValueError(text)
        number = float(text if decimal == "." else text.replace(",", "."))
    except ValueError:
        number = _spelled_out(text, decimal)
    return number if math.isfinite(number) else None


def _spelled_out(text: str, decimal: str) -> float:
    match = _NUMBER.fullmatch(text.strip().translate(_ASCII))
    if match is None:
        return math.nan
    sign, digits, exponent = match[1], match[2], match[3] or match[4]
    grouped = None if exponent else _GROUPED.fullmatch(digits)
    if grouped and (grouped[2] != decimal or grouped[3] is not None or digits.count(decimal) > 1):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        return float(f"{sign}{digits.replace(',', '.')}e{exponent or 0}")
    except ValueError:
        return math.nan


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark of these cells. Those that cannot be whole thousands count first."""
    sure, unsure = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in cells:
        if match := _FRACTION.fullmatch(cell):
            (unsure if _GROUPED.fullmatch(cell.lstrip("-+−")) else sure)[match[2]] += 1
        elif (match := _GROUPED.fullmatch(cell.lstrip("-+−"))) and match[3]:
            sure[cell[-len(match[3]) - 1]] += 1
    # A stray version number in a preamble must not turn a table's decimals into thousands.
    return max(".,", key=lambda mark: 10 * sure[mark] + unsure[mark])


def are_one_sweep(ranges: Sequence[tuple[float, float]]) -> bool:
    """Whether runs of rows, given by their least and greatest voltages, are the parts of one sweep.

    Each part takes up where another ends, whereas repeated sweeps begin together.
    """
    span = max(high for _, high in ranges) - min(low for low, _ in ranges)
    return len(ranges) > 1 and all(
        next_low >= low + 0.9 * (high - low) and next_high > high and next_low - low > 1e-3 * span
        for (low, high), (next_low, next_high) in itertools.pairwise(sorted(ranges))
    )


@frozen(eq=False)
class Grid:
    """Rows of trimmed texts, of any lengths. ``rows[k]`` is line or row k + 1, and is empty if that is blank.

    ``name`` is the file's. A text has a ``separator`` (a space for any run of them), and a workbook's grid a
    ``sheet``. Rows may be made on demand, so keep those that you use twice. ``bulk(start, stop)`` is a
    shortcut: the columns of those rows as arrays of floats or of untrimmed texts, or None if they are ragged.
    A ``format`` without lines, such as JSON, has ``paths``: what messages call each row.
    """

    name: str
    rows: Sequence[Sequence[str]] = field(repr=False)
    decimal: str = field(default=".", kw_only=True)
    sheet: str = field(default="", kw_only=True)
    separator: str = field(default="", kw_only=True)
    bulk: Callable[[int, int], Sequence[Any] | None] | None = field(default=None, kw_only=True, repr=False)
    format: str = field(default="", kw_only=True)
    paths: Sequence[str] = field(default=(), kw_only=True, repr=False)

    def number(self, cell: str) -> float | None:
        """The number in a cell of this grid, or None."""
        return parse_number(cell, self.decimal)

    def line(self, row: int) -> str:
        """What messages call a row, such as ``line 7`` for the index 6."""
        return self.paths[row] if self.paths else f"{'row' if self.sheet else 'line'} {row + 1}"

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """The start of a message, such as ``iv.csv, line 7, column 2``, from indices that count from 0."""
        parts = [self.name, f"sheet '{self.sheet}'"] if self.sheet else [self.name]
        if row is not None:
            parts.append(self.line(row))
        if column is not None and not self.paths:
            parts.append(f"column {column + 1}")
        return ", ".join(parts)
