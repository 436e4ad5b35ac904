"""The fast reader for a DataFrame, whose points need no detour through text."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from pvcore_batch.fast_reader import read_runs, scan_piece
from pvcore_batch.frames import Frame, frame_text
from pvcore_batch.layout import Layout, TableForm
from pvcore_batch.pieces import Piece
from pvcore_batch.work import Chunk


def suits(item: Frame, layout: Layout) -> bool:
    """Whether the layout's lines and columns are the frame's, and every row names its curve."""
    frame = item.frame
    if layout.form is None or layout.form.width != frame.shape[1] or layout.head.count(b"\n") != 1:
        return False
    has_numbers = all(frame.dtypes.iloc[column].kind in "iuf" for column in layout.form.axes)
    return has_numbers and not any(frame.iloc[:, column].hasnans for column in layout.keys)


def cut_frame(
    item: Frame, layout: Layout, reading: Mapping[str, Any], sizes: Iterator[int]
) -> Iterator[tuple[Chunk | Piece, float]]:
    """Parts with about as many curves as ``sizes`` bytes of text would hold, each with its share of the frame."""
    frame = item.frame
    changes = np.logical_or.reduce([_changes(frame.iloc[:, column]) for column in layout.keys])
    offsets, first = np.append(np.flatnonzero(changes), len(frame)), 0
    while first < len(offsets) - 1:
        count = next(sizes) // layout.curve_bytes
        last = first + count if first + count + count // 4 < len(offsets) else len(offsets) - 1
        start, stop = offsets[[first, last]].tolist()
        part = frame.iloc[start:stop]
        assert layout.form is not None
        chunk = _chunk(
            item.name, layout, layout.form, reading, part, offsets[first : last + 1] - start, start
        )
        yield chunk or Piece.of(item.name, layout, frame_text(part), start), len(part) / len(frame)
        first = last


def _changes(column: Any) -> NDArray[np.bool_]:
    """Whether each cell differs from the one above."""
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufM"
    values = column.to_numpy().view(f"u{column.dtype.itemsize}") if is_plain else column.factorize()[0]
    return np.append(True, values[1:] != values[:-1])


def _chunk(
    name: str,
    layout: Layout,
    form: TableForm,
    reading: Mapping[str, Any],
    part: Any,
    offsets: NDArray[np.int64],
    skipped: int,
) -> Chunk | None:
    """Only each curve's first row, and the curves for the ordinary reader, are turned into text."""
    starts = offsets[:-1]
    first_lines = Piece.of(name, layout, frame_text(part.iloc[starts]), skipped)
    runs = scan_piece(first_lines, form, most_runs=len(starts))
    if runs is None or len(runs.varying) != len(starts):
        return None
    varying = np.zeros(len(starts), np.int64)
    for column in set(range(form.width)) - {*form.axes, *layout.keys}:
        changes = _changes(part.iloc[:, column])
        changes[starts] = False
        varying |= np.logical_or.reduceat(changes, starts).astype(np.int64) << column
    voltage, current = (np.array(part.iloc[:, at].to_numpy(float, na_value=np.nan)) for at in form.axes)
    runs = evolve(runs, voltage=voltage, current=current, offsets=offsets, lines=offsets, varying=varying)

    def text_of(rows: list[int]) -> bytes:
        return frame_text(part.iloc[np.concatenate([np.arange(*offsets[row : row + 2]) for row in rows])])

    found = read_runs(first_lines, form, reading, runs, text_of)
    return found and Chunk(name, *found)
