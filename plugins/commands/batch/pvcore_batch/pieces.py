"""Cuts a long table between curves, into pieces that the ordinary readers take one at a time."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Source
from pvcore_batch.inputs import Blocks
from pvcore_batch.layout import Layout, columns_of, keys_of, lines_of, signature_of

_LINE_NUMBER = re.compile(r"(?<=\bline )\d+")
_REPEAT = re.compile(r" #\d+$")
_SWEEP = re.compile(r"( sweep \d+)?( forward| reverse)?$")
# The reader carries a clipping level on to later sweeps, and tells of stray lines with a table's first curve.
_BEAR_ON_OTHERS = frozenset({"clipped-points", "stray-lines", "other-table"})


@frozen
class Piece:
    """Whole curves of a file, on ``lines`` lines. ``skipped`` lines lie between the head and them."""

    name: str
    layout: Layout
    text: bytes
    skipped: int
    lines: int

    @classmethod
    def of(cls, name: str, layout: Layout, text: bytes, skipped: int = 0) -> "Piece":
        return cls(name, layout, text, skipped, _line_ends(text) + (not text.endswith(b"\n")))


def cut(name: str, layout: Layout, blocks: Blocks, sizes: Iterator[int]) -> Iterator[tuple[Piece, float]]:
    """Pieces of about these sizes in bytes, each with its share of the file."""
    text, shares, skipped, head = bytearray(), 0.0, 0, len(layout.head)
    size = next(sizes)
    wanted = size + size // 4  # so that the last piece too holds several curves
    for block, share in blocks:
        text += memoryview(block)[head:]
        head, shares = max(0, head - len(block)), shares + share
        while len(text) >= wanted:
            end = layout.boundary(text, size)
            if end is None and len(text) > max(64 * size, 2**26):
                line = skipped + layout.head.count(b"\n") + 1
                raise pvcore.InputError(
                    Diagnostic.error(
                        "layout-changes",
                        f"{name}, line {line}: the curves from here on are not told apart as those above are. "
                        "Give every row its curve's name, or split the file.",
                    )
                )
            if end is None or len(text) - end < size // 4:
                wanted = len(text) + len(text) // 4
                break
            piece = Piece.of(name, layout, bytes(memoryview(text)[:end]), skipped)
            share, text = shares * end / len(text), text[end:]
            yield piece, share
            size = next(sizes)
            shares, skipped, wanted = shares - share, skipped + piece.lines, size + size // 4
    yield Piece.of(name, layout, bytes(text), skipped), shares


def read_piece(piece: Piece, reading: Mapping[str, Any]) -> tuple[list[pvcore.Curve], bool]:
    """The curves, and whether the piece means the same alone as within its file.

    A piece that is refused is halved until the curve at fault stands alone. That comes with no points, and
    with the reason as its warning.
    """
    try:
        curves, is_one_table = read_alone(piece, reading)
    except pvcore.PvcoreError as error:
        if middle := _middle(piece):
            top = Piece.of(piece.name, piece.layout, piece.text[:middle], piece.skipped)
            rest = Piece.of(piece.name, piece.layout, piece.text[middle:], piece.skipped + top.lines)
            return read_piece(top, reading)[0] + read_piece(rest, reading)[0], False
        curves, is_one_table = (
            [pvcore.Curve((), (), name=_first_name(piece), warnings=[error.message])],
            False,
        )
    is_independent = is_one_table and keys_of(curves[0].origin) == piece.layout.keys
    is_independent &= not any(map(bears_on_others, curves))
    # A sweep without a partner may have one in another piece.
    is_independent &= all("pair" in curve.labels for curve in curves if "direction" in curve.labels)
    if piece.skipped:
        curves = [renumbered(curve, piece, lambda line: line + piece.skipped) for curve in curves]
    return curves, is_independent


def read_alone(piece: Piece, reading: Mapping[str, Any]) -> tuple[list[pvcore.Curve], bool]:
    """The curves, named as those at the file's start are, and whether they are one table with nothing below it."""
    layout = piece.layout
    curves = list(pvcore.read_curves(Source(piece.name, layout.head + piece.text), **reading))
    origin, head = curves[0].origin, layout.head.count(b"\n")
    if signature_of(origin) != layout.signature or (layout.keys and not keys_of(origin) and _middle(piece)):
        raise pvcore.InputError(
            Diagnostic.error(
                "layout-changes",
                f"{piece.name}, line {head + 1}: this is not laid out as the file's start is. Check it.",
            )
        )
    lines = lines_of(curves)
    # A footer may state conditions for the whole file.
    end = piece.text[-4096:]
    blank_lines = max(0, end[len(end.rstrip()) :].count(b"\n") - end.endswith(b"\n"))
    is_one_table = lines is not None and lines[1] == head + piece.lines - blank_lines
    if keys_of(origin) != layout.keys:
        curves = [_renamed(curve, piece) for curve in curves]
    return curves, is_one_table


def bears_on_others(curve: pvcore.Curve) -> bool:
    return any(getattr(note, "code", "") in _BEAR_ON_OTHERS for note in (*curve.notes, *curve.warnings))


def _line_ends(text: bytes) -> int:
    # Several times quicker than bytes.count.
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _middle(piece: Piece) -> int | None:
    # The header is no curve, so the search from the top begins at the line end before the text.
    first = piece.layout.boundary(b"\n" + piece.text if piece.layout.keys else piece.text, 0)
    first = first and first - bool(piece.layout.keys)
    return first and (piece.layout.boundary(piece.text, len(piece.text) // 2) or first)


def _first_name(piece: Piece) -> str:
    cells = piece.layout.first_cells(piece.text)
    return " ".join(cells[at] for at in piece.layout.keys or [0] if at < len(cells))


def without_repeat(name: str) -> str:
    """A curve's name without the number by which the reader sets it apart from others of that name."""
    return _REPEAT.sub("", name) if "#" in name else name


def label_headings(curves: Sequence[pvcore.Curve]) -> dict[int, str]:
    """The heading of each column that gives labels, if some curve has a label from every one."""
    columns = columns_of(curves[0].origin, "label_columns")
    for curve in curves:
        headings = list(curve.labels)
        while len(headings) > len(columns) and headings[-1] in ("direction", "pair"):  # the reader's own
            headings.pop()
        if len(headings) == len(columns):
            return dict(zip(columns, headings))
    return {}


def _renamed(curve: pvcore.Curve, piece: Piece) -> pvcore.Curve:
    """The curve named by the columns that name the file's first curves, where the reader chose others."""
    headings, labels = label_headings([curve]), dict(curve.labels)
    keys = [headings[at] for at in piece.layout.keys if at in headings]
    has_others = bool(keys_of(curve.origin))
    if has_others and len(keys) < len(piece.layout.keys):
        return curve
    name = without_repeat(curve.name)
    sweep = name[next(_SWEEP.finditer(name)).start() :]
    name = " ".join(labels[key] for key in keys) if has_others else _first_name(piece)
    if len(keys) == 1 and not piece.layout.keys_are_labels:
        del labels[keys[0]]
    return evolve(curve, name=name + sweep, labels=labels)


def renumbered(curve: pvcore.Curve, piece: Piece, in_file: Callable[[int], int]) -> pvcore.Curve:
    """The curve with the file's line numbers in its messages. ``in_file`` counts lines from 0, below the head."""
    if not curve.notes and not curve.warnings:
        return curve
    first = piece.layout.head.count(b"\n") + 1

    def number(found: re.Match[str]) -> str:
        line = int(found[0]) - first
        return str(first + (in_file(line) if line >= 0 else line))

    def moved(message: str) -> str:
        before, name, rest = message.rpartition(piece.name)
        text = before + name + _LINE_NUMBER.sub(number, rest)
        return message.with_text(text) if isinstance(message, Diagnostic) else text

    return evolve(curve, notes=map(moved, curve.notes), warnings=map(moved, curve.warnings))
