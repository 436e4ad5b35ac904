"""How a long table is laid out, from the ordinary reader's account (``Curve.origin``) of its start."""

import csv
import re
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen

import pvcore
from pvcore.toolkit.reading import Source, parse_number, read_tables

_FIRST_SAMPLE_BYTES = 2**16
_LEAST_CURVES = 4
_READING = re.compile(r"[-+−]?[\d.,]")
_SHARED_ORIGIN = ("voltage_column", "current_column", "voltage", "current")


@frozen
class TableForm:
    """What the ordinary reader makes of a plain curve of this table. Columns are counted from 0.

    ``conditions`` holds for each condition its value or, in ``condition_columns``, where to find it; those in
    ``rounded`` lose all beyond 14 digits. A plain curve has the ``fixed`` cells, and changes from line to line
    in just those columns that have a bit in ``varying``.
    """

    width: int
    axes: tuple[int, int]
    factors: tuple[float, float]
    conditions: tuple[float | None, ...]
    condition_columns: Mapping[str, int]
    labels: Mapping[int, str]
    notes: tuple[str, ...]
    rounded: tuple[str, ...] = ()
    fixed: tuple[tuple[int, str], ...] = ()
    varying: int = 0


@frozen
class Layout:
    """``head`` is the text above the first curve, and ``voltage`` a column's number, counted from 0.

    ``keys`` are the columns that name the curves; without any, each line is a curve. ``keys_are_labels`` says
    whether they are carried to the table too. ``signature`` is what every piece must have in common. A table
    with a ``form`` suits the fast reader.
    """

    head: bytes
    separator: str
    decimal: str
    keys: tuple[int, ...]
    voltage: int
    signature: tuple[str, ...]
    curve_bytes: int
    keys_are_labels: bool
    form: TableForm | None = None

    def _key(self, line: bytes) -> tuple[Any, ...] | None:
        """What names the curve of this line; None if it is not surely a point of a named curve."""
        text = line.decode(errors="replace").strip("\r\n")
        if text.count('"') % 2 or text.startswith(("%", "!", "//", "# ")):
            return None
        cells = self.cells(text)
        if len(cells) <= max(self.voltage, *self.keys) or not _READING.match(cells[self.voltage]):
            return None
        names = [cells[at] for at in self.keys]
        if not all(names):
            return None
        return tuple(name if (number := parse_number(name)) is None else number for name in names)

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.separator.strip(" ") or None)]
        try:
            return [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            ]
        except csv.Error:
            return []

    def first_cells(self, text: bytes) -> list[str]:
        line = text[: 2**16].lstrip(b"\r\n").partition(b"\n")[0]
        return self.cells(line.decode(errors="replace").rstrip("\r"))

    def boundary(self, text: bytes | bytearray, start: int) -> int | None:
        """The offset of the first line after ``start`` that surely begins a curve."""
        start, previous, seen = text.find(b"\n", start) + 1, None, b""
        while start and (stop := text.find(b"\n", start) + 1):
            line = bytes(text[start:stop])
            if not self.keys:
                if line.strip() and not line.count(b'"') % 2:
                    return start
            elif not (seen and line.startswith(seen)) and (key := self._key(line)) is not None:
                if previous not in (None, key):
                    return start
                previous, seen = key, self._lead(line)
            start = stop
        return None

    def _lead(self, line: bytes) -> bytes:
        """The line as far as its keys go. Lines that begin alike need no closer look."""
        mark, count = self.separator.encode(), max(self.keys) + 1
        parts = line.split(mark, count)
        return b"" if mark == b" " or b'"' in line or len(parts) <= count else line[: -len(parts[-1]) or None]


def columns_of(origin: Mapping[str, str], entry: str) -> tuple[int, ...]:
    return tuple(int(column) for column in origin.get(entry, "").split(",") if column)


def keys_of(origin: Mapping[str, str]) -> tuple[int, ...]:
    return columns_of(origin, "name_columns") if origin.get("layout_kind") == "down" else ()


def signature_of(origin: Mapping[str, str]) -> tuple[str, ...]:
    along = origin.get("layout", "") if origin.get("layout_kind") == "along" else ""
    return along, *(origin.get(entry, "") for entry in _SHARED_ORIGIN)


def lines_of(curves: Sequence[pvcore.Curve]) -> tuple[int, int] | None:
    """The first and last line of the table, if all the curves are in one."""
    (first, last), *others = {
        (each.origin.get("first_line"), each.origin.get("last_line")) for each in curves
    }
    return (int(first), int(last)) if first and last and not others else None


def find_layout(
    name: str, start: bytes, reading: Mapping[str, Any]
) -> tuple[Layout, bytes, Sequence[pvcore.Curve]] | None:
    """The layout of a table that begins with ``start``; None if it cannot be cut safely.

    With it come the lines below the head from which it was learnt, and their curves.
    """
    for size in sorted({min(_FIRST_SAMPLE_BYTES, len(start)), len(start)}):
        sample = start[: start.rfind(b"\n", 0, size) + 1]
        if b"\0" in sample or b"\r" in sample.replace(b"\r\n", b""):
            return None
        try:
            curves = pvcore.read_curves(Source(name, sample), **reading)
            grid = read_tables(Source(name, sample))[0]
        except pvcore.PvcoreError:
            continue
        origin, lines = curves[0].origin, lines_of(curves)
        keys = keys_of(origin)
        if lines and len(curves) >= _LEAST_CURVES and (keys or origin.get("layout_kind") == "along"):
            head = b"".join(sample.splitlines(keepends=True)[: lines[0] - 1])
            layout = Layout(
                head,
                grid.separator,
                grid.decimal,
                keys,
                int(origin["voltage_column"]) if keys else 0,
                signature_of(origin),
                len(sample) // len(curves),
                set(keys) <= set(columns_of(origin, "label_columns")),
            )
            is_sorted = not keys or _are_adjacent(layout, sample, len(curves))
            return (layout, sample[len(head) :], curves) if is_sorted else None
    return None


def _are_adjacent(layout: Layout, sample: bytes, curves: int) -> bool:
    """Whether the name changes no more often than the curve does."""
    offset: int | None = max(len(layout.head) - 1, 0)
    for _ in range(curves):
        if offset is None:
            break
        offset = layout.boundary(sample, max(offset - 1, 0))
    return offset is None
