"""Compiled scanning of a long table. Only voltages and currents are parsed; other cells are compared as bytes."""

import math
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from pvcore.toolkit.jit import compiled

MOST_COLUMNS = 62  # each has a bit of one integer
LEAST_POINTS = 8

_NEWLINE, _RETURN, _BLANK, _QUOTE, _PLUS, _MINUS, _ZERO, _SMALL_E, _CAPITAL_E = b'\n\r "+-0eE'
_TENS = np.array([float(10**power) for power in range(27)])
_FIVES = np.array([5**power for power in range(27)], np.int64)
_EXACT_TENS = 22
_FOR_PYTHON = math.inf  # a number that is left to ``float``


@frozen(eq=False)
class Runs:
    """The runs of lines that share their key cells. The arrays other than the points have a row for each run.

    ``offsets`` counts points, ``starts`` bytes and ``lines`` lines, and each ends with the total. ``spans``
    (where each cell starts and stops) and ``numbers`` are those of a run's first line. ``varying`` has a bit
    for each column that changes within the run.
    """

    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    offsets: NDArray[np.int64]
    starts: NDArray[np.int64]
    lines: NDArray[np.int64]
    varying: NDArray[np.int64]
    spans: NDArray[np.int64]
    numbers: NDArray[np.float64]


@compiled(allocates=False)
def _long_quotient(digits: Any, places: int) -> float:
    """``digits`` over 10 ** ``places``, correctly rounded: an estimate, mended by its exact remainder."""
    fraction, exponent = math.frexp(float(digits) / _TENS[places])
    mantissa, shift = np.int64(fraction * 2.0**53), 53 - exponent - places
    if not 0 <= shift < 64:
        return _FOR_PYTHON
    divisor = _FIVES[places]  # odd, so there is no tie
    # Both products overflow, but their difference is small and comes out right.
    remainder = np.int64((digits << np.uint64(shift)) - np.uint64(mantissa) * np.uint64(divisor))
    while abs(remainder) > divisor >> 1:
        step = 1 if remainder > 0 else -1
        mantissa, remainder = mantissa + step, remainder - step * divisor
    return math.ldexp(float(mantissa), exponent - 53) if 2**52 < mantissa <= 2**53 else _FOR_PYTHON


@compiled(allocates=False, inline=True)
def _more_digits(text: Any, at: int, digits: Any) -> tuple[Any, int]:
    while True:
        digit = np.uint64(text[np.uint64(at)]) - np.uint64(_ZERO)
        if digit > np.uint64(9):
            return digits, at
        digits, at = digits * np.uint64(10) + digit, at + 1


@compiled(allocates=False, inline=True)
def _read_number(text: Any, at: int, mark: int) -> tuple[float, int]:
    """The number at ``at``, just as ``float`` reads it, or NaN; and where it and the blanks after it end."""
    while text[at] == _BLANK:
        at += 1
    sign = -1.0 if text[at] == _MINUS else 1.0
    first = at + (text[at] == _MINUS or text[at] == _PLUS)
    digits, at = _more_digits(text, first, np.uint64(0))
    count, places = at - first, 0
    if text[at] == mark:
        point = at + 1
        digits, at = _more_digits(text, point, digits)
        places = at - point
    count += places
    if not count:
        return math.nan, at
    while count > 19 and (text[first] == _ZERO or text[first] == mark):
        count, first = count - (text[first] == _ZERO), first + 1
    if text[at] == _SMALL_E or text[at] == _CAPITAL_E:
        first = at + 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        power, at = _more_digits(text, first, np.uint64(0))
        if not 0 < at - first < 5:
            return math.nan, at
        places += int(np.int64(power)) * (1 if text[first - 1] == _MINUS else -1)
    while text[at] == _BLANK or text[at] == _RETURN:
        at += 1
    if count <= 19 and digits < np.uint64(2**53) and abs(places) <= _EXACT_TENS:
        size = float(np.int64(digits))
        return sign * (size / _TENS[places] if places >= 0 else size * _TENS[-places]), at
    if count <= 19 and 0 < places < _TENS.size:
        return sign * _long_quotient(digits, places), at
    return _FOR_PYTHON, at


@compiled(allocates=False)
def _cell_end(text: Any, at: int, separator: int) -> int:
    quoted, may_quote = False, text[at] == _QUOTE
    while text[at] != _NEWLINE and (quoted or text[at] != separator):
        quoted ^= may_quote and text[at] == _QUOTE
        at += 1
    return at


@compiled(allocates=False)
def _scan(
    text: Any, form: Any, points: Any, hard: Any, runs: Any, spans: Any, numbers: Any
) -> tuple[int, int]:
    """Fills in the arrays, and counts the runs and the ``hard`` numbers. It gives up with no runs."""
    separator, mark, voltage, current, keys = form
    width = spans.shape[1]
    at = line = point = count = hards = 0
    while at < text.size:
        line += 1
        if text[at] == _NEWLINE or (text[at] == _RETURN and text[at + 1] == _NEWLINE):
            at += 1 + (text[at] == _RETURN)
            continue
        changed = 0 if count else -1
        for column in range(width):
            spans[count, column, 0] = start = at
            if (column == voltage) | (column == current):
                value, at = _read_number(text, at, mark)
                if text[at] != separator and text[at] != _NEWLINE:
                    value, at = math.nan, _cell_end(text, start, separator)
                points[np.int64(column == current), point] = value
                if abs(value) == _FOR_PYTHON:
                    if hards == len(hard):
                        return 0, 0
                    hard[hards, 0], hard[hards, 1] = (column == current) * points.shape[1] + point, start
                    hard[hards, 2], hards = at, hards + 1
            else:
                above, last = spans[max(count - 1, 0), column, 0], spans[max(count - 1, 0), column, 1]
                while above <= last and text[np.uint64(above)] == text[np.uint64(at)]:
                    above, at = above + 1, at + 1
                if count and above > last:
                    at -= 1
                else:
                    changed, at = changed | 1 << column, _cell_end(text, start, separator)
            if (text[at] == _NEWLINE) != (column == width - 1):
                return 0, 0
            spans[count, column, 1], at = at, at + 1
        if changed & keys:
            if count + 1 == len(spans):
                return 0, 0
            runs[0, count], runs[1, count], runs[2, count] = point, spans[count, 0, 0], line - 1
            runs[3, count] = 0
            for column in range(width):
                value, end = _read_number(text, spans[count, column, 0], mark)
                numbers[count, column] = value if end == spans[count, column, 1] else math.nan
            count += 1
        else:
            runs[3, count - 1] |= changed
        point += 1
    runs[0, count], runs[1, count], runs[2, count] = point, at, line
    return count, hards


def scan(
    text: bytes,
    lines: int,
    width: int,
    separator: str,
    decimal: str,
    axes: tuple[int, int],
    keys: int,
    most_runs: int,
) -> Runs | None:
    """The runs in at most ``lines`` lines of ``width`` cells; None if this is no way to read them.

    That is so if a line has more or fewer cells, there are too many runs, or many numbers have over 19 digits.
    ``axes`` are the columns of voltage and current, and ``keys`` has a bit for each column that names curves.
    """
    text += b"" if text.endswith(b"\n") else b"\n"
    most = most_runs + 2
    points, hard = np.empty((2, lines)), np.empty((lines // 2 + 16, 3), np.int64)
    runs, spans = np.empty((4, most), np.int64), np.empty((most, width, 2), np.int64)
    numbers = np.empty((most, width))
    spans[0] = 0, -1
    form = ord(separator), ord(decimal), *axes, keys
    count, hards = _scan(np.frombuffer(text, np.uint8), form, points, hard, runs, spans, numbers)
    if not count:
        return None
    cells = [text[start:stop].replace(b",", b".") for start, stop in hard[:hards, 1:].tolist()]
    points.ravel()[hard[:hards, 0]] = list(map(float, cells))
    offsets, starts, numbered = runs[:3, : count + 1]
    voltage, current = points[:, : offsets[-1]]
    return Runs(voltage, current, offsets, starts, numbered, runs[3, :count], spans[:count], numbers[:count])


@compiled(allocates=False)
def _ends_level(voltage: Any, current: Any, first: int, last: int, level: float) -> bool:
    """Whether two or more points at the top of the sweep are at or below this current, as at a meter's limit."""
    edge, beyond = -math.inf, 0
    for at in range(first, last + 1):
        edge = max(edge, voltage[at]) if current[at] > level else edge
    for at in range(first, last + 1):
        beyond += voltage[at] > edge
    return beyond > 1


@compiled(allocates=False)
def _judge(voltage: Any, current: Any, offsets: Any, plain: Any, extremes: Any) -> None:
    for run in range(plain.size):
        first, last = offsets[run], offsets[run + 1] - 1
        low = high = voltage[first]
        least, second, most = math.inf, math.inf, -math.inf
        travel = volts = amperes = products = 0.0
        padded = False
        for at in range(np.uint64(first), np.uint64(last + 1)):
            volt, ampere = voltage[at], current[at]
            travel += abs(volt - voltage[at - np.uint64(at > np.uint64(first))])
            low, high, most = min(low, volt), max(high, volt), max(most, ampere)
            second, least = min(second, max(least, ampere)), min(least, ampere)
            volts, amperes, products = volts + volt, amperes + ampere, products + volt * ampere
            padded |= (volt == 0) & (ampere == 0)
        count = last + 1 - first
        short, open_ = (first, last) if voltage[first] < voltage[last] else (last, first)
        plain[run] = (
            count >= LEAST_POINTS
            and math.isfinite(products)
            and not padded
            and travel < 1.15 * (voltage[open_] - voltage[short])  # one sweep
            and low > -0.25 * high  # in forward bias
            and current[short] > 0.8 * most > 0  # under light
            and current[open_] < 0.7 * current[short]
            and least > -most
            and products * count < volts * amperes  # and falling
            and (
                least > 0
                or second > 0.99 * least
                or not _ends_level(voltage, current, first, last, 0.99 * least)
            )
        )
        extremes[run, 0], extremes[run, 1], extremes[run, 2] = high, most, count


def judge(voltage: Any, current: Any, offsets: Any) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Which runs are one plain sweep of a lit device; and the greatest voltage, greatest current and length."""
    plain, extremes = np.empty(len(offsets) - 1, bool), np.empty((len(offsets) - 1, 3))
    _judge(voltage, current, offsets, plain, extremes)
    return plain, extremes
