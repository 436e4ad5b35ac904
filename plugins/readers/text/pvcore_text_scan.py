"""Compiled parsing of plain delimited lines, for long files. Each number is exactly what ``float`` gives."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvcore.toolkit.jit import compiled

_LINE_END, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _E = b"\n +-09e"
_LOWER_CASE = 32
_MOST_DIGITS = 19  # that fit 64 bits
_REACH = 64  # powers of ten in the table, to either side
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_UNSURE = math.inf  # left for ``float``


def _leading_bits(power: int) -> tuple[int, int]:
    """The first 64 bits of a power of ten, rounded down, and the power of two that scales them."""
    value = Fraction(10) ** power
    scale = math.frexp(value)[1] - 64
    return math.floor(value / Fraction(2) ** scale), scale


_TABLE = [_leading_bits(power) for power in range(-_REACH, _REACH + 1)]
_BITS = np.array([bits for bits, _ in _TABLE], np.uint64)
_SCALES = np.array([scale for _, scale in _TABLE])


@compiled(allocates=False, inline=True)
def _high_product(one: Any, other: Any) -> Any:
    """The upper half of the 128-bit product."""
    half, mask = np.uint64(32), np.uint64(0xFFFFFFFF)
    cross = (one >> half) * (other & mask) + (((one & mask) * (other & mask)) >> half)
    second = (one & mask) * (other >> half) + (cross & mask)
    return (one >> half) * (other >> half) + (cross >> half) + (second >> half)


@compiled(allocates=False, inline=True)
def _scaled(digits: Any, power: int) -> float:
    """``digits`` times a power of ten, correctly rounded: by Clinger's shortcut, else by Eisel and Lemire's."""
    if digits < np.uint64(2**53) and abs(power) < _EXACT_POWERS.size:
        return float(digits) * _EXACT_POWERS[power] if power > 0 else float(digits) / _EXACT_POWERS[-power]
    if abs(power) > _REACH or digits == np.uint64(0):
        return _UNSURE
    scale = _SCALES[power + _REACH] + 64
    while digits < np.uint64(2**63):
        digits, scale = digits << np.uint64(1), scale - 1
    product = _high_product(digits, _BITS[power + _REACH])  # the true one is this, or one more
    spare = 11 if product >= np.uint64(2**63) else 10
    rest, half = np.int64(product & np.uint64(2**spare - 1)), 1 << (spare - 1)
    if half - 1 <= rest <= half:
        return _UNSURE
    return math.ldexp(float(np.int64(product >> np.uint64(spare)) + (rest > half)), scale + spare)


@compiled(allocates=False, inline=True)
def _number(text: Any, at: int, mark: int) -> tuple[float, int]:
    """The number that begins at ``at`` or NaN, and where it ends. The text ends with a line end."""
    while text[at] == _SPACE:
        at += 1
    start, negative = at, text[at] == _MINUS
    at += negative or text[at] == _PLUS
    first, digits, significant, point = at, np.uint64(0), 0, -1
    while True:
        if _ZERO <= text[at] <= _NINE:
            digits = digits * np.uint64(10) + np.uint64(text[at] - _ZERO)
            significant += significant > 0 or text[at] != _ZERO
        elif text[at] == mark and point < 0:
            point = at
        else:
            break
        at += 1
    if at - first == (point >= 0):
        return math.nan, start
    power = point + 1 - at if point >= 0 else 0
    if text[at] | _LOWER_CASE == _E:
        sign, exponent = -1 if text[at + 1] == _MINUS else 1, 0
        at += 2 if sign < 0 or text[at + 1] == _PLUS else 1
        if not _ZERO <= text[at] <= _NINE:
            return math.nan, start
        while _ZERO <= text[at] <= _NINE:
            exponent, at = min(10 * exponent + text[at] - _ZERO, 10**9), at + 1
        power += sign * exponent
    while text[at] == _SPACE:
        at += 1
    value = _scaled(digits, power) if significant <= _MOST_DIGITS else _UNSURE
    return -value if negative else value, at


@compiled(allocates=False)
def _scan(text: Any, separator: int, mark: int, values: Any, starts: Any, worded: Any) -> bool:
    """Fills in each cell's number and where it starts. False if a line is ragged or has no number."""
    at, (width, count) = 0, values.shape
    for row in range(count):
        numbers = 0
        for column in range(width):
            starts[row * width + column] = at
            value, at = _number(text, at, mark)
            while text[at] != separator and text[at] != _LINE_END:
                worded[column], value, at = True, math.nan, at + 1
            if (text[at] == _LINE_END) != (column == width - 1):
                return False
            values[column, row], numbers, at = value, numbers + (value == value), at + 1
        if not numbers:
            return False
    starts[count * width] = at
    return True


@compiled(allocates=False)
def _mark_changes(text: Any, starts: Any, column: int, width: int, changed: Any) -> None:
    for row in range(1, changed.size):
        cell = row * width + column
        length = starts[cell + 1] - starts[cell]
        differs = length != starts[cell - width + 1] - starts[cell - width]
        for offset in range(0 if differs else length):
            differs |= text[starts[cell] + offset] != text[starts[cell - width] + offset]
        changed[row] = differs


def scan(lines: str, count: int, width: int, separator: str, decimal: str) -> list[NDArray[Any]] | None:
    """The columns of ``count`` lines without quotes, as floats or as untrimmed texts; None if they are ragged."""
    content = lines.encode() + b"\n"
    text = np.frombuffer(content, np.uint8)
    values, starts, worded = (
        np.empty((width, count)),
        np.empty(width * count + 1, np.int64),
        np.zeros(width, bool),
    )
    if not _scan(text, ord(separator), ord(decimal), values, starts, worded):
        return None

    def cells(column: int, rows: NDArray[np.intp]) -> list[str]:
        places = rows * width + column
        return [
            content[a : b - 1].decode() for a, b in zip(starts[places].tolist(), starts[places + 1].tolist())
        ]

    columns = list(values)
    for column in np.flatnonzero(np.isinf(values).any(axis=1) & ~worded).tolist():
        rows = np.flatnonzero(np.isinf(values[column]))
        values[column, rows] = [float(cell.replace(decimal, ".")) for cell in cells(column, rows)]
    for column in np.flatnonzero(worded).tolist():
        _mark_changes(text, starts, column, width, changed := np.ones(count, bool))
        columns[column] = np.array(cells(column, np.flatnonzero(changed)), object)[changed.cumsum() - 1]
    return columns
