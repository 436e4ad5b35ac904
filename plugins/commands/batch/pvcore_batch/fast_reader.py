"""Reads the plain curves of a long table straight into columns, and leaves the others to the ordinary reader.

This module knows no headings, units or signs. It copies what the ordinary reader did with the table's start.
In every piece that reader also reads a few control curves, those with the extreme values, and unless the two
agree on them exactly it reads the whole piece.
"""

import contextlib
import functools
import itertools
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import define, evolve
from numpy.typing import NDArray

import pvcore
from pvcore_batch.layout import TableForm, columns_of
from pvcore_batch.pieces import Piece, bears_on_others, label_headings, read_alone, renumbered
from pvcore_batch.scanning import LEAST_POINTS, MOST_COLUMNS, Runs, judge, scan
from pvcore_batch.settings import CONDITIONS

Floats = NDArray[np.float64]

# A cell with any other form might be a comment, an overflow or a missing value, and a word might mean something.
_ORDINARY = re.compile(r"\w[^#\[\"\r\ufffd]*(?<![eE]\d\d)(?<![eE][+\d]\d\d)")
_WORD = re.compile(r"(?<![^\W_])[^\W\d_]+(?![^\W_])")


def find_form(sample: Piece, curves: Sequence[pvcore.Curve], given: Mapping[str, Any]) -> TableForm | None:
    """The form of a table whose start the ordinary reader reads as ``curves``; None if few of them are plain."""
    layout, width = sample.layout, len(sample.layout.first_cells(sample.text))
    if not layout.keys or layout.separator in (" ", layout.decimal) or width > MOST_COLUMNS:
        return None
    notes = [curve.notes for curve in curves]
    typical = curves[notes.index(max(dict.fromkeys(notes), key=notes.count))]
    origin = typical.origin
    if "current_factor" not in origin or bears_on_others(typical):
        return None
    pairs = (entry.split(":") for entry in origin.get("condition_columns", "").split(",") if entry)
    columns = {name: int(column) for name, column in pairs}
    form = TableForm(
        width,
        (layout.voltage, int(origin["current_column"])),
        (float(origin["voltage_factor"]), float(origin["current_factor"])),
        tuple(getattr(typical, name) for name in CONDITIONS),
        {name: column for name, column in columns.items() if name not in given},
        label_headings(curves),
        typical.notes,
    )
    if (runs := scan_piece(sample, form)) is None or len(runs.varying) != len(curves):
        return None
    row = curves.index(typical)
    known = {*form.axes, *layout.keys, *columns.values(), *columns_of(origin, "label_columns")}
    varying = int(runs.varying[row])
    form = evolve(
        form,
        varying=varying,
        fixed=tuple(
            (column, _cells(sample, runs, column)[row])
            for column in range(width)
            if column not in known and not varying >> column & 1
        ),
        rounded=tuple(
            name
            for name, column in form.condition_columns.items()
            if any(
                getattr(curve, name) not in (None, cell)
                for curve, cell in zip(curves, runs.numbers[:, column])
            )
        ),
    )
    if varying & _bits(form.condition_columns.values()):
        return None
    scanned = _Scanned.of(sample, form, runs)
    plain = np.flatnonzero(scanned.plain).tolist()
    return (
        form if 2 * len(plain) > len(curves) and all(scanned.agrees(at, curves[at]) for at in plain) else None
    )


def read_fast(
    piece: Piece, form: TableForm, reading: Mapping[str, Any]
) -> tuple[pvcore.CurveTable, bool] | None:
    """What ``read_piece`` gives, as a table; None if the piece must be left to it."""
    if (runs := scan_piece(piece, form)) is None:
        return None
    text, starts = piece.text, runs.starts.tolist()
    return read_runs(
        piece, form, reading, runs, lambda rows: b"".join([text[starts[at] : starts[at + 1]] for at in rows])
    )


def read_runs(
    piece: Piece,
    form: TableForm,
    reading: Mapping[str, Any],
    runs: Runs,
    text_of: Callable[[list[int]], bytes],
) -> tuple[pvcore.CurveTable, bool] | None:
    """The same for runs whose first lines are in the piece. ``text_of`` gives all the lines of some runs."""
    scanned = _Scanned.of(piece, form, runs)
    if not scanned.plain.any() or not _are_distinct(scanned.names):
        return None
    rows = sorted({0, *scanned.controls(), *np.flatnonzero(~scanned.plain).tolist()})
    if 2 * len(rows) > len(scanned.names) + 32:
        return None
    try:
        curves, is_one_table = read_alone(Piece.of(piece.name, piece.layout, text_of(rows)), reading)
    except pvcore.PvcoreError:
        return None
    if not is_one_table or [curve.name for curve in curves] != [scanned.names[row] for row in rows]:
        return None
    if not all(scanned.agrees(row, curve) for row, curve in zip(rows, curves) if scanned.plain[row]):
        return None
    ends = np.diff(runs.lines)[rows].cumsum()

    def in_file(line: int) -> int:
        at = min(int(np.searchsorted(ends, line, "right")), len(rows) - 1)
        return piece.skipped + int(runs.lines[rows[at] + 1] - ends[at]) + line

    others = {
        row: renumbered(curve, piece, in_file) for row, curve in zip(rows, curves) if not scanned.plain[row]
    }
    # Every run is one whole curve, so only the last can bear on a sweep, the next piece's first.
    last = others.get(len(scanned.names) - 1)
    return scanned.table(others), last is None or not bears_on_others(last)


def _bits(columns: Iterable[int]) -> int:
    return functools.reduce(operator.or_, (1 << column for column in columns), 0)


def scan_piece(piece: Piece, form: TableForm, most_runs: int = 0) -> Runs | None:
    layout = piece.layout
    return scan(
        piece.text,
        piece.lines,
        form.width,
        layout.separator,
        layout.decimal,
        form.axes,
        _bits(layout.keys),
        most_runs or piece.lines // LEAST_POINTS + 16,
    )


def _cells(piece: Piece, runs: Runs, column: int) -> list[str]:
    """The text in this column on each run's first line."""
    text, (starts, stops) = piece.text, runs.spans[:, column].T.tolist()
    joined = b"\n".join([text[start:stop] for start, stop in zip(starts, stops)]).decode(errors="replace")
    cells = list(map(str.strip, joined.split("\n")))
    if '"' in joined:
        return [cell[1:-1].strip() if cell[:1] == '"' == cell[-1:] else cell for cell in cells]
    return cells


def _are_distinct(names: list[str]) -> bool:
    """To the ordinary reader, 1 and 01 are one name."""
    with contextlib.suppress(ValueError):
        return len(set(map(float, names))) == len(names) == len(set(names))
    return len(set(names)) == len(names)


@define(eq=False)
class _Scanned:
    """A piece's runs as curves. Only those that are ``plain`` can be trusted."""

    form: TableForm
    runs: Runs
    voltage: Floats
    current: Floats
    names: list[str]
    conditions: Floats
    texts: dict[int, list[str]]
    plain: NDArray[np.bool_]
    extremes: Floats

    @classmethod
    def of(cls, piece: Piece, form: TableForm, runs: Runs) -> "_Scanned":
        voltage, current = map(_scaled, (runs.voltage, runs.current), form.factors)
        plain, extremes = judge(voltage, current, runs.offsets)
        plain &= runs.varying == form.varying
        conditions = np.tile(np.array(form.conditions, float), (len(plain), 1))
        measures = [extremes]
        for name, column in form.condition_columns.items():
            values = runs.numbers[:, column]
            if name in form.rounded:
                values = np.array([float(f"{value:.14g}") for value in values.tolist()])
            plain &= np.isfinite(values) & (name not in ("cells", "strings") or values == values.round())
            conditions[:, CONDITIONS.index(name)] = values
            measures += [values, np.diff(runs.spans[:, column])]
        texts = {column: _cells(piece, runs, column) for column in {*piece.layout.keys, *form.labels}}
        for cells in texts.values():
            plain &= "" not in cells or np.array(list(map(bool, cells)))
        for column, text in form.fixed:
            plain &= np.array(list(map(text.__eq__, _cells(piece, runs, column))))
        names = list(map(" ".join, zip(*(texts[column] for column in piece.layout.keys))))
        return cls(form, runs, voltage, current, names, conditions, texts, plain, np.column_stack(measures))

    def controls(self) -> set[int]:
        """The plain curves that are the likeliest to be read otherwise: each extreme, and each odd text."""
        rows = np.flatnonzero(self.plain)
        extremes = self.extremes[rows]
        found = {
            *rows[extremes.argmin(axis=0)].tolist(),
            *rows[extremes.argmax(axis=0)].tolist(),
            int(rows[-1]),
        }
        for cells in self.texts.values():
            if "".join(cells).isdecimal():
                continue
            holders = dict(zip(map(cells.__getitem__, rows.tolist()), rows.tolist()))
            found.update(map(holders.__getitem__, itertools.filterfalse(_ORDINARY.fullmatch, holders)))
            if _WORD.search("\n".join(holders)):
                found.update({tuple(_WORD.findall(text)): row for text, row in holders.items()}.values())
        return found

    def agrees(self, row: int, curve: pvcore.Curve) -> bool:
        points = slice(*self.runs.offsets[row : row + 2])
        conditions = [None if value != value else value for value in self.conditions[row].tolist()]
        labels = [(heading, self.texts[column][row]) for column, heading in self.form.labels.items()]
        return (
            (curve.name, curve.notes, curve.warnings) == (self.names[row], self.form.notes, ())
            and curve.oriented
            and list(curve.labels.items()) == labels
            and [getattr(curve, name) for name in CONDITIONS] == conditions
            and curve.voltage.tobytes() == self.voltage[points].tobytes()
            and curve.current.tobytes() == self.current[points].tobytes()
        )

    def table(self, others: Mapping[int, pvcore.Curve]) -> pvcore.CurveTable:
        """The curves, with ``others`` from the ordinary reader in place of those that are not plain."""
        count, offsets = len(self.names), self.runs.offsets
        labels: dict[str, list[Any]] = {heading: self.texts[at] for at, heading in self.form.labels.items()}
        notes = dict.fromkeys(range(count), self.form.notes) if self.form.notes else {}
        voltages, currents, sizes, done = [], [], np.diff(offsets), 0
        oriented = np.ones(count, bool)
        for row, curve in others.items():
            voltages += [self.voltage[done : offsets[row]], curve.voltage]
            currents += [self.current[done : offsets[row]], curve.current]
            sizes[row], done, notes[row] = len(curve.voltage), offsets[row + 1], curve.notes
            oriented[row] = curve.oriented
            self.conditions[row] = np.array([getattr(curve, name) for name in CONDITIONS], float)
            for heading in dict.fromkeys([*labels, *curve.labels]):
                labels.setdefault(heading, [None] * count)[row] = curve.labels.get(heading)
        return pvcore.CurveTable(
            voltage=np.concatenate([*voltages, self.voltage[done:]]) if others else self.voltage,
            current=np.concatenate([*currents, self.current[done:]]) if others else self.current,
            offsets=np.concatenate([[0], sizes.cumsum()]),
            names=self.names,
            conditions=self.conditions,
            oriented=oriented,
            labels=labels,
            notes={row: texts for row, texts in notes.items() if texts},
            warnings={row: curve.warnings for row, curve in others.items() if curve.warnings},
        )


def _scaled(values: Floats, factor: float) -> Floats:
    """As the ordinary reader does it, which leaves no negative zero when it reverses a sign."""
    scaled = values if abs(factor) == 1 else values * abs(factor)
    return 0.0 - scaled if factor < 0 else scaled
