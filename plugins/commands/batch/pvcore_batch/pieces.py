"""Cuts a long table between curves, into pieces that the ordinary readers take one at a time.

Nothing here reads a curve. The reader's own account of the table's start (``Curve.origin``) says where the
header ends and which columns tell the curves apart, and each piece's account is then checked against it.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.reading import Source, parse_number, read_tables
from pvcore_batch.inputs import Blocks

SAMPLE_BYTES = 2**17
_LEAST_CURVES = 4
_COLUMN = re.compile(r"column (\d+)(?: '(.*?)'(?=, column \d|$))?")
_LINE_NUMBER = re.compile(r"(?<=\bline )\d+")
_REPEAT = re.compile(r" #\d+$")
_SWEEP = re.compile(r"( sweep \d+)?( forward| reverse)?$")
# The reader carries a clipping level on to later curves, and tells of stray lines with a table's first curve.
_BEARS_ON_OTHERS = re.compile("clipped at|not part of the table|the table at")
_DOWN, _ALONG = "one curve after another", "one curve a row"


@frozen
class Layout:
    """``head`` is the text above the first curve. ``keys`` are the columns, by number and name, that name
    the curves; without any, each line is a curve. ``account`` is what every piece must have in common.
    """

    head: bytes
    separator: str
    keys: tuple[tuple[int, str], ...]
    voltage: int
    account: tuple[str, ...]
    curve_bytes: int
    keys_are_labels: bool

    def _key(self, line: bytes) -> tuple[Any, ...] | None:
        """What names the curve of this line; None if it is not surely a point of a named curve."""
        text = line.decode(errors="replace").strip("\r\n")
        if text.count('"') % 2 or text.startswith(("%", "!", "//", "# ")):
            return None
        cells = self.cells(text)
        if len(cells) <= max(self.voltage, *(at for at, _ in self.keys)):
            return None
        names = [cells[at] for at, _ in self.keys]
        if not all(names) or any(name == heading for name, (_, heading) in zip(names, self.keys)):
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
        mark, count = self.separator.encode(), max(at for at, _ in self.keys) + 1
        parts = line.split(mark, count)
        return b"" if mark == b" " or b'"' in line or len(parts) <= count else line[: -len(parts[-1]) or None]


@frozen
class Piece:
    """Whole curves of a file. ``skipped`` lines lie between the head and them."""

    name: str
    layout: Layout
    text: bytes
    skipped: int


def _account(origin: Mapping[str, str]) -> tuple[str, ...]:
    layout = origin.get("layout", "")
    return layout if layout.startswith(_ALONG) else "", *(
        origin.get(key, "") for key in ("voltage", "current")
    )


def _naming(origin: Mapping[str, str]) -> tuple[tuple[int, str], ...]:
    layout = origin.get("layout", "")
    return (
        tuple((int(at) - 1, name) for at, name in _COLUMN.findall(layout)) if layout.startswith(_DOWN) else ()
    )


def _lines(curves: Sequence[pvcore.Curve]) -> tuple[int, int] | None:
    """The first and last line of the table, if all the curves are in one."""
    places = {curve.origin.get("place", "") for curve in curves}
    match = re.fullmatch(r"lines (\d+) to (\d+)", places.pop()) if len(places) == 1 else None
    return (int(match[1]), int(match[2])) if match else None


def find_layout(name: str, start: bytes, reading: Mapping[str, Any]) -> Layout | None:
    """The layout of a table that begins with ``start``; None if it cannot be cut safely."""
    for size in (SAMPLE_BYTES, len(start)) if len(start) > SAMPLE_BYTES else (len(start),):
        sample = start[: start.rfind(b"\n", 0, size) + 1]
        if b"\0" in sample or b"\r" in sample.replace(b"\r\n", b""):
            return None
        try:
            curves = pvcore.read_curves(Source(name, sample), **reading)
            separator = read_tables(Source(name, sample))[0].separator
        except pvcore.PvcoreError:
            continue
        origin, lines = curves[0].origin, _lines(curves)
        keys, voltage = _naming(origin), _COLUMN.match(origin.get("voltage", ""))
        if lines and len(curves) >= _LEAST_CURVES and ((keys and voltage) or _account(origin)[0]):
            head = b"".join(sample.splitlines(keepends=True)[: lines[0] - 1])
            column = int(voltage[1]) - 1 if voltage else 0
            carried = all(key in curves[0].labels for _, key in keys)
            layout = Layout(
                head, separator, keys, column, _account(origin), len(sample) // len(curves), carried
            )
            return layout if not keys or _are_adjacent(layout, sample, len(curves)) else None
    return None


def _are_adjacent(layout: Layout, sample: bytes, curves: int) -> bool:
    """Whether the name changes no more often than the curve does."""
    offset: int | None = max(len(layout.head) - 1, 0)
    for _ in range(curves):
        if offset is None:
            break
        offset = layout.boundary(sample, max(offset - 1, 0))
    return offset is None


def cut(name: str, layout: Layout, blocks: Blocks, size: int) -> Iterator[tuple[Piece, float]]:
    """Pieces of about ``size`` bytes, each with its share of the file."""
    text, shares, skipped, head = bytearray(), 0.0, 0, len(layout.head)
    wanted = size + size // 4  # so that the last piece too holds several curves
    for block, share in blocks:
        text += block[head:]
        head, shares = max(0, head - len(block)), shares + share
        while len(text) >= wanted:
            end = layout.boundary(text, size)
            if end is None and len(text) > max(64 * size, 2**26):
                line = skipped + layout.head.count(b"\n") + 1
                raise pvcore.InputError(
                    f"{name}, line {line}: the curves from here on are not "
                    "told apart as those above are. Give every row its curve's name, or split the file."
                )
            if end is None or len(text) - end < size // 4:
                wanted = len(text) + len(text) // 4
                break
            piece, share = (
                Piece(name, layout, bytes(memoryview(text)[:end]), skipped),
                shares * end / len(text),
            )
            del text[:end]
            yield piece, share
            shares, skipped, wanted = shares - share, skipped + _line_ends(piece.text), size + size // 4
    yield Piece(name, layout, bytes(text), skipped), shares


def read_piece(piece: Piece, reading: Mapping[str, Any]) -> tuple[list[pvcore.Curve], bool]:
    """The curves, and whether the piece was read just as the file's start was.

    A piece that is refused is halved until the curve at fault stands alone. That comes with no points, and
    with the reason as its warning.
    """
    layout = piece.layout
    content = layout.head + piece.text
    middle = None
    try:
        curves = pvcore.read_curves(Source(piece.name, content), **reading)
        origin = curves[0].origin
        if _account(origin) != layout.account:
            line = layout.head.count(b"\n") + 1
            raise pvcore.InputError(
                f"{piece.name}, line {line}: this is not laid out as the file's start is. Check it."
            )
        if layout.keys and not _naming(origin) and (middle := _middle(piece)):
            raise pvcore.InputError("Its curves were not told apart.")
    except pvcore.PvcoreError as error:
        if not (middle := middle or _middle(piece)):
            refused = pvcore.Curve((), (), name=_first_name(piece), warnings=[str(error)])
            return [_renumbered(refused, piece)], False
        top = evolve(piece, text=piece.text[:middle])
        rest = evolve(piece, text=piece.text[middle:], skipped=piece.skipped + top.text.count(b"\n"))
        return read_piece(top, reading)[0] + read_piece(rest, reading)[0], False
    lines = _lines(curves)
    is_regular = lines is not None and _ends_at(content, lines[1]) and _naming(origin) == layout.keys
    is_regular &= not any(_BEARS_ON_OTHERS.search(note) for curve in curves for note in curve.notes)
    if _naming(origin) != layout.keys:
        curves = [_renamed(curve, piece) for curve in curves]
    return [
        _renumbered(curve, piece) if curve.notes or curve.warnings else curve for curve in curves
    ], is_regular


def _line_ends(text: bytes) -> int:
    return int(
        np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    )  # several times quicker than count


def _ends_at(content: bytes, line: int) -> bool:
    """Whether nothing follows this line. A footer may state conditions for the whole file."""
    end = content[-4096:]
    return _line_ends(content) - end[len(end.rstrip()) :].count(b"\n") + 1 == line


def _middle(piece: Piece) -> int | None:
    # The header is no curve, so the search from the top begins at the line end before the text.
    first = piece.layout.boundary(b"\n" + piece.text if piece.layout.keys else piece.text, 0)
    first = first and first - bool(piece.layout.keys)
    return first and (piece.layout.boundary(piece.text, len(piece.text) // 2) or first)


def _first_name(piece: Piece) -> str:
    cells = piece.layout.cells(
        piece.text.lstrip(b"\r\n").partition(b"\n")[0].decode(errors="replace").rstrip("\r")
    )
    return " ".join(cells[at] for at, _ in piece.layout.keys or [(0, "")] if at < len(cells))


def without_repeat(name: str) -> str:
    """A curve's name without the number by which the reader sets it apart from its namesakes."""
    return _REPEAT.sub("", name) if "#" in name else name


def _renamed(curve: pvcore.Curve, piece: Piece) -> pvcore.Curve:
    """The curve named by the columns that name the file's first curves, where the reader chose others."""
    keys, own = [name for _, name in piece.layout.keys], _naming(curve.origin)
    name = without_repeat(curve.name)
    sweep = name[next(_SWEEP.finditer(name)).start() :]
    labels = dict(curve.labels)
    if own and not all(key in labels for key in keys):
        return curve
    name = " ".join(labels[key] for key in keys) if own else _first_name(piece)
    if len(keys) == 1 and not piece.layout.keys_are_labels:
        labels.pop(keys[0], None)
    return evolve(curve, name=name + sweep, labels=labels)


def _renumbered(curve: pvcore.Curve, piece: Piece) -> pvcore.Curve:
    """The curve with the file's line numbers in its messages, in place of the piece's."""
    if not piece.skipped or not any("line " in message for message in (*curve.notes, *curve.warnings)):
        return curve
    head = piece.layout.head.count(b"\n")

    def moved(message: str) -> str:
        before, name, rest = message.rpartition(piece.name)
        rest = _LINE_NUMBER.sub(lambda line: str(int(line[0]) + piece.skipped * (int(line[0]) > head)), rest)
        return before + name + rest

    return evolve(curve, notes=map(moved, curve.notes), warnings=map(moved, curve.warnings))
