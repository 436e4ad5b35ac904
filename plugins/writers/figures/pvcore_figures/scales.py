"""Where a value lies along an axis, and the ticks that say so.

Every axis is linear to matplotlib. Its own log scale drops zeros, which an optimizer does reach, and
overflows on several hundred decades.
"""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ticks = list[tuple[float, str]]

_LARGEST = 1e300
_NARROWEST = 1e-6  # of the values: anything finer is rounding noise, not worth an axis
_MARGIN = 0.04
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 3: "k", 6: "M", 9: "G"}
_UNIT = re.compile(r"(?<=[(\[])(?:A|V|W|s|Ω|A/cm²|W/cm²)(?=[)\]]$)")


def is_time(values: Any) -> bool:
    array = np.asarray(values)
    if array.dtype.kind == "O":
        return isinstance(next((item for item in array.flat if item is not None), None), datetime.date)
    return array.dtype.kind == "M"


def numbers(values: Any) -> Floats:
    """A flat array with times as days, and NaN for whatever cannot be drawn."""
    array = np.ravel(values)
    if is_time(array):
        if array.dtype.kind == "O":
            clock_times = [item.replace(tzinfo=None) if hasattr(item, "tzinfo") else item for item in array]
            array = np.array([item if item == item else None for item in clock_times], "datetime64[us]")
        return (array - np.datetime64(dates.get_epoch(), "s")) / np.timedelta64(1, "D")
    array = array.astype(float)
    return np.where(np.abs(array) <= _LARGEST, array, np.nan)


def _power(exponent: int) -> str:
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}"


def _round_ticks(low: float, high: float, count: int, whole: bool = False) -> list[float]:
    unit = 1.0 if whole else 10.0 ** math.floor(math.log10(high - low))
    locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole)
    return [
        tick * unit for tick in locator.tick_values(low / unit, high / unit) if low <= tick * unit <= high
    ]


def _tick_texts(values: Sequence[float]) -> list[str]:
    """Evenly spaced values with just the digits that tell them apart."""
    largest = max(map(abs, values))
    step = values[1] - values[0] if len(values) > 1 else largest or 1
    exponent = 0 if largest == 0 or 1e-3 <= largest < 1e6 else math.floor(math.log10(largest) + 1e-9)
    decimals = max(0, exponent - math.floor(math.log10(step) + 1e-6))
    suffix = f"×{_power(exponent)}" if exponent else ""
    return [
        "0" if abs(value) < step / 1e3 else f"{value / 10.0**exponent:.{decimals}f}{suffix}".replace("-", "−")
        for value in values
    ]


def _padded(low: float, high: float, narrowest: float, when_equal: float) -> tuple[float, float]:
    if low == high:
        return low - when_equal, high + when_equal
    pad = max((high - low) * _MARGIN, (narrowest - (high - low)) / 2)
    return low - pad, high + pad


class Scale:
    """A linear axis. A plain SI unit at the end of the label takes a prefix, so 2e-6 A reads 2 µA."""

    def __init__(self, label: str, values: Floats) -> None:
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        size = max(abs(low), abs(high))
        exponent = 3 * math.floor(math.log10(size) / 3) if 0 < size < 1e-2 or size >= 1e5 else 0
        if exponent in _PREFIXES and _UNIT.search(label):
            label = _UNIT.sub(lambda unit: _PREFIXES[exponent] + unit[0], label)
        else:
            exponent = 0
        self.label = label
        self._unit = 10.0**exponent
        self._whole = not exponent and 2 <= high - low <= 20 and bool(np.all(values == np.round(values)))
        # Positions stay near one, as matplotlib takes very small ranges for empty ones.
        self._size = max(size, 1 / _LARGEST) if size else 1.0
        self.limits = _padded(low / self._size, high / self._size, _NARROWEST, 0.05 if size else 1)

    def place(self, values: Floats) -> Floats:
        return values / self._size

    def share(self, positions: Floats) -> Floats:
        """How far along the axis each position lies, from 0 to 1."""
        return (positions - self.limits[0]) / (self.limits[1] - self.limits[0])

    def ticks(self, count: int) -> Ticks:
        low, high = (limit * self._size / self._unit for limit in self.limits)
        values = _round_ticks(low, high, count, self._whole)
        return [(value * self._unit / self._size, text) for value, text in zip(values, _tick_texts(values))]

    def minor_ticks(self) -> list[float]:
        return []


class LogScale(Scale):
    """Decades. Zero has a tick of its own below the smallest, and negative values mirror the positive."""

    def __init__(self, label: str, values: Floats) -> None:
        self.label = label
        decades = np.log10(np.abs(values[values != 0]))
        self._signed = bool(values.min() <= 0)
        self._first = math.floor(decades.min())
        self._zero = self._first - max(1.0, float(np.ptp(decades)) / 8)
        low, high = self.place(np.array([values.min(), values.max()]))
        # Floats too small to subdivide get whole decades.
        narrowest = _NARROWEST / math.log(10) if decades.min() > -math.log10(_LARGEST) else 2
        self.limits = _padded(float(low), float(high), narrowest, max(0.02, narrowest / 2))

    def place(self, values: Floats) -> Floats:
        return np.sign(values) * (np.log10(np.where(values == 0, 1, np.abs(values))) - self._zero)

    def ticks(self, count: int) -> Ticks:
        low, high = self.limits
        if not self._signed and high - low < 1:
            values = _round_ticks(10 ** (low + self._zero), 10 ** (high + self._zero), count)
            return list(zip(self.place(np.array(values)).tolist(), _tick_texts(values)))
        steps = (1, 2, 5, 10, 20, 25, 50, 100, 200, 500)
        step = next((step for step in steps if (high - low) / step <= count + 1), steps[-1])
        factors = (1, 2, 5) if high - low < min(2.7, count / 2) else (1,)
        ticks = [(0.0, "0")] if self._signed else []
        last = math.ceil(max(high, -low) + self._zero)
        for exponent in range(self._first - (0 if self._signed else step), last + 1):
            for factor in factors if exponent % step == 0 else ():
                position = exponent + math.log10(factor) - self._zero
                text = _power(exponent) if factor == 1 else f"{factor}×{_power(exponent)}"
                if not self._signed:
                    ticks.append((position, text))
                elif position >= step / 2:
                    ticks += [(position, text), (-position, f"−{text}")]
        return sorted(tick for tick in ticks if low <= tick[0] <= high)

    def minor_ticks(self) -> list[float]:
        low, high = self.limits
        if self._signed or not 1 <= high - low <= 6:
            return []
        steps = np.log10(np.arange(1, 10)) + np.arange(self._first - 1, self._first + 8)[:, None] - self._zero
        return steps[(low <= steps) & (steps <= high)].tolist()


class TimeScale(Scale):
    """Days, as dates and clock times. What the ticks have in common joins the label."""

    def __init__(self, label: str, values: Floats) -> None:
        self._size = 1.0
        self.limits = _padded(float(values.min()), float(values.max()), 10 / 86400, 1 / 24)
        locator = dates.AutoDateLocator(tz=datetime.UTC, minticks=3, maxticks=7)
        first, last = (dates.num2date(limit, datetime.UTC) for limit in self.limits)
        days = [day for day in locator.tick_values(first, last) if self.limits[0] <= day <= self.limits[1]]
        self._ticks = list(zip(days, dates.ConciseDateFormatter(locator, datetime.UTC).format_ticks(days)))
        start, end = (dates.num2date(day, datetime.UTC).date() for day in (values.min(), values.max()))
        period = str(start) if start == end else f"{start} to {end}"
        self.label = f"{label}, {period}" if label else period

    def ticks(self, count: int) -> Ticks:
        return self._ticks


class DataScale(Scale):
    """Positions are the values themselves, for axes that their owner goes on drawing in."""

    def __init__(self, label: str, arrays: Sequence[Floats], *, log: bool, time: bool = False) -> None:
        values = _drawable(arrays)
        self.label, self.is_time, self._size = label, time, 1.0
        self.is_log = log and bool(np.any(values > 0))
        self.nearest_to_zero = float(np.abs(values[values != 0]).min(initial=_LARGEST))
        self.is_signed = bool(np.any(values <= 0))
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        self.limits = _padded(low, high, 0, abs(low) or 1)

    def share(self, positions: Floats) -> Floats:
        if not self.is_log:
            return super().share(positions)
        spread = np.arcsinh(positions / self.nearest_to_zero)
        low, high = np.arcsinh(np.array(self.limits) / self.nearest_to_zero)
        return (spread - low) / (high - low)


def _drawable(arrays: Sequence[Floats]) -> Floats:
    values = np.concatenate([np.empty(0), *arrays])
    return values[~np.isnan(values)]


def scale_for(label: str, arrays: Sequence[Floats], *, log: bool, time: bool = False) -> Scale:
    """The axis that holds all these values."""
    values = _drawable(arrays)
    if time and values.size:
        return TimeScale(label, values)
    return LogScale(label, values) if log and np.any(values > 0) else Scale(label, values)
