"""Judges the points of a curve: where its sweeps part, which way it faces, and which readings are not real."""

import itertools

import numpy as np

from pvcore_table.cells import Floats, Mask, fillers, median

_LEAST_POINTS = 5


def find_sweeps(voltage: Floats, current: Floats) -> list[tuple[int, str, str]]:
    """The first point, the name and the direction of each sweep; none if the points make one curve.

    Out and back are two curves. Repeats in one direction are one, unless their currents differ.
    """
    if voltage[-1] == current[-1] == 0:
        real = ~padding(voltage, current)
        end = int(np.flatnonzero(real)[-1]) + 1
        voltage, current = voltage[:end], current[:end]
    span = np.ptp(voltage)
    turns = _turns(voltage, 0.3 * span) if span > 0 else []
    legs: list[tuple[int, int]] = []
    for start, stop in itertools.pairwise(turns):
        steps = np.abs(np.diff(voltage[start : stop + 1]))
        length = abs(voltage[stop] - voltage[start])
        if legs and (steps > 0.5 * length).any() and (steps > 0.03 * length).sum() <= 2:
            continue  # the jump back to the start
        travel = np.abs(
            np.diff(voltage[start : stop + 1 : 1 + len(steps) // 30])
        ).sum()  # thinned against jitter
        if len(steps) < _LEAST_POINTS or length < 0.5 * span or travel > 1.15 * length:
            if start == 0 or stop == turns[-1]:
                continue  # the approach, or the return to rest
            return []
        legs.append((start, stop))
    if len(legs) < 2 or sum(stop + 1 - start for start, stop in legs) < 0.8 * len(voltage):
        return []
    starts = [0]
    for (_, end), (start, _) in itertools.pairwise(legs):
        jump = int(np.abs(np.diff(voltage[end : start + 1])).argmax()) if start > end else 0
        starts.append(end + 1 + jump)
    rising = [bool(voltage[stop] > voltage[start]) for start, stop in legs]
    if len(set(rising)) == 1:
        pieces = list(zip(np.split(voltage, starts[1:]), np.split(current, starts[1:])))
        if all(_alike(*pieces[0], *piece) for piece in pieces[1:]):
            return []
        return [(start, f"sweep {number}", "") for number, start in enumerate(starts, 1)]
    return [
        (start, f"sweep {number}" * (len(starts) > 2), "forward" if up else "reverse")
        for number, (start, up) in enumerate(zip(starts, rising), 1)
    ]


def _turns(voltage: Floats, retreat: float) -> list[int]:
    """The ends, and the extremes from which the voltage goes back by more than ``retreat``."""
    moving = np.flatnonzero(np.diff(voltage))
    rising = voltage[moving + 1] > voltage[moving]
    candidates = [*(moving[:-1][rising[1:] != rising[:-1]] + 1).tolist(), len(voltage) - 1]
    if np.abs(np.diff(voltage)).sum() > retreat * len(voltage):
        return []  # shuffled
    turns, extreme, direction = [0], 0, 0.0
    best = float(voltage[0])
    for index, value in zip(candidates, voltage[candidates].tolist()):
        if direction * (value - best) > 0:
            extreme, best = index, value
        elif abs(value - best) > retreat:
            turns += [extreme] if direction else []
            extreme, best, direction = index, value, 1.0 if value > best else -1.0
    return [*turns, extreme]


def _alike(voltage: Floats, current: Floats, other_voltage: Floats, other_current: Floats) -> bool:
    order = np.argsort(voltage)
    difference = other_current - np.interp(other_voltage, voltage[order], current[order])
    noise = median(np.abs(np.diff(difference)))
    reach = abs(voltage.max() - other_voltage.max()) <= 0.03 * np.ptp(voltage)
    return bool(reach and abs(difference.mean()) <= 0.02 * np.abs(current).max() + noise)


def bend(voltage: Floats, current: Floats) -> float:
    """How far the curve bulges from its chord, as a share of its box: near 0.3 for a diode, either sign of
    current, and below zero for its mirror image, which is steep at low voltage."""
    order = np.argsort(voltage)
    voltage, current = voltage[order], current[order]
    box = (voltage[-1] - voltage[0]) * np.ptp(current) if len(order) > 3 else 0
    if not box:
        return 0.0
    above_chord = np.trapezoid(current - (current[0] + current[-1]) / 2, voltage) / box
    return float(above_chord * (current[0] - current[-1]) / np.ptp(current))


def falls(voltage: Floats, current: Floats) -> bool:
    """Whether the current has the generator's sign: it falls with voltage, or is a positive plateau."""
    low, high = current.item(current.argmin()), current.item(current.argmax())  # quicker than min and max
    if low > 0.5 * high or high < 0.5 * low:
        return high > 0
    centred = voltage - np.add.reduce(voltage) / len(voltage)
    by_trend = bool(centred.dot(current) <= 0)
    by_ends = current.item(voltage.argmin()) >= current.item(voltage.argmax())
    if by_trend == by_ends or len(voltage) < 8:
        return by_trend
    # One huge spike can turn the trend; ranks give it no more weight than any other point.
    return bool(centred.dot(current.argsort().argsort()) <= 0)


def leads_swapped(voltage: Floats, current: Floats) -> bool:
    """Whether the diode conducts at negative voltage. A sweep into breakdown has its knee on the other side."""
    if voltage.max() > -0.5 * voltage.min() or bend(voltage, current) > -0.05:
        return False
    forward = current[voltage >= min(0.0, np.sort(voltage)[-3])]
    drop, at_zero = np.ptp(forward), abs(current[np.abs(voltage).argmin()])
    has_knee = 0.3 * drop < at_zero < 1.5 * drop and at_zero > 1e-3 * np.ptp(current)
    return bool(drop < 0.15 * np.ptp(current) and not has_knee)


def padding(voltage: Floats, current: Floats) -> Mask:
    """Points at 0 V and 0 A that fill a buffer. A dark curve may pass through there once."""
    zero = (voltage == 0) & (current == 0)
    if np.count_nonzero(zero) in (0, len(zero)):
        return np.zeros_like(zero)
    others = np.flatnonzero(~zero)
    nearest = others[np.abs(voltage[others]).argmin()]
    # Only under light does the current nearest to 0 V match the currents at three times that voltage.
    farther = others[np.abs(np.abs(voltage[others]) - 3 * abs(voltage[nearest])).argmin()]
    is_level = farther == nearest or 0.7 < current[farther] / current[nearest] < 1.3
    if is_level and abs(current[nearest]) > 0.02 * np.ptp(current):
        return zero
    tail = np.arange(len(zero)) > others[-1]
    return tail if tail.sum() > 1 else np.zeros_like(zero)


def idle_rows(voltage: Floats, current: Floats) -> Mask:
    """Rows that may only fill a buffer: with zeros, a filler, nothing, or the point before them over again."""
    idle = (
        ((voltage == 0) & (current == 0)) | np.isnan(voltage + current) | fillers(voltage) | fillers(current)
    )
    idle[1:] |= (voltage[1:] == voltage[:-1]) & (current[1:] == current[:-1])
    return idle


def starts_astray(voltage: Floats, current: Floats) -> bool:
    """Whether the first pair is far from all the rest, as a line of counts or settings above them is."""
    if len(voltage) < 2 * _LEAST_POINTS:
        return False
    steps = np.abs(np.diff(voltage))
    is_beyond = any(
        values[0] - values[1:].mean() > spans * np.ptp(values[1:]) > 0
        for values, spans in ((voltage, 0.8), (current, 2))
    )
    is_plateau = abs(current[0] - current[1]) < 0.1 * abs(current[1])
    return bool(is_beyond and not is_plateau and steps[0] > 5 * steps[1:].max())


def footer_length(voltage: Floats, current: Floats) -> int:
    """How many pairs at the end are no points, as a closing line of settings or of results is not.

    Such a pair breaks the steps of an orderly sweep and lies far from its curve. A spike keeps to the steps,
    and a Voc or an Isc that was measured apart lies near the curve, so both stay.
    """
    for count in range(min(3, len(voltage) - 2 * _LEAST_POINTS), 0, -1):
        sweep, rest = (voltage[:-count], current[:-count]), zip(voltage[-count:], current[-count:])
        if _breaks_off(voltage, current, count) and all(_is_astray(*sweep, *point) for point in rest):
            return count
    return 0


def ends_in_order(voltage: Floats, current: Floats) -> bool:
    """Whether these last rows of a table already show that it has no footer."""
    if len(voltage) <= 2 * _LEAST_POINTS or idle_rows(voltage, current).any():
        return False
    return not any(_breaks_off(voltage, current, count) for count in (1, 2, 3))


def _breaks_off(voltage: Floats, current: Floats, count: int) -> bool:
    """Whether an orderly sweep ends ``count`` pairs before the last."""
    steps = np.diff(voltage[-count - _LEAST_POINTS - 1 : -count])
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    goes_on = 0.3 < (voltage[-count] - voltage[-count - 1]) / steps[-1] < 3
    return not (goes_on and abs(current[-count] - current[-count - 1]) < 100 * np.ptp(current[:-count]))


def _is_astray(voltage: Floats, current: Floats, volts: float, amperes: float) -> bool:
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    reach, span = np.ptp(current), voltage[-1] - voltage[0]
    place = int(np.searchsorted(voltage, volts))
    near = current[max(0, place - 1) : place + 1]
    gap = max(near.min() - amperes, amperes - near.max())
    if abs(amperes) < 0.02 * reach and volts < 3 * voltage[-1]:
        return False
    if volts > voltage[-1] + 2 * span and volts > 3 * voltage[-1]:
        return True
    steep = slice(-2, None) if place == len(voltage) else slice(1, None, -1)
    inner, outer = current[steep]
    if place in (0, len(voltage)) and (amperes - outer) * (outer - inner) > 0:  # beyond an end, and onward
        step = abs(np.diff(voltage[steep])[0]) or span
        expected = abs(outer - inner) * abs(volts - voltage[steep][1]) / step
        return bool(gap > max(10 * expected, 2 * reach if place else 0.25 * max(reach, abs(outer))))
    return bool(gap > 0.25 * max(reach, np.abs(near).max()))


def clipped(voltage: Floats, current: Floats) -> Mask:
    """Points at the top of the sweep that stay level where a diode's current would go on falling."""
    none = np.zeros(len(voltage), dtype=bool)
    level = current.item(current.argmin())
    tolerance = 2e-3 * abs(level)
    flat = current <= level + tolerance
    if level > 0 or not 2 <= np.count_nonzero(flat) < len(flat):
        return none
    edge = voltage[~flat].max()
    flat &= voltage > edge
    if not flat.any() or not np.ptp(voltage[flat]):
        return none
    # Over an equal stretch before them, the current must fall by much more than noise or rounding.
    width = np.ptp(voltage[flat])
    order = np.argsort(voltage[~flat])
    volts, amperes = voltage[~flat][order], current[~flat][order]
    fall = np.interp(edge - width, volts, amperes) - amperes[-1]
    gaps = np.diff(np.sort(current))
    noise = max(gaps[gaps > 0].min(), median(np.abs(np.diff(amperes, 2))) if len(amperes) > 2 else 0.0)
    margin = 4 if np.count_nonzero(flat) > 2 else 8  # two readings agree by chance more easily
    return flat if fall > 5 * tolerance + margin * noise else none


def looks_transposed(voltage: Floats, current: Floats) -> bool:
    """Whether two unnamed columns look more like current and voltage.

    The voltage is usually stepped evenly, and a lit curve keeps more of Isc than of Voc at its best point.
    """
    uneven = _unevenness(voltage)
    if _unevenness(current) < min(0.15, uneven / 2):
        return True
    power = np.where(voltage > 0, voltage * current, 0)
    best = int(power.argmax())
    if power[best] <= 0.05 * voltage.max() * current.max():
        return False
    order = np.argsort(voltage)
    short_circuit = np.interp(0, voltage[order], current[order])
    open_circuit = np.interp(0, np.sort(current), voltage[np.argsort(current)])
    if min(short_circuit, open_circuit) <= 0 or current.min() > 0.3 * short_circuit:
        return False
    lead = voltage[best] / open_circuit - current[best] / short_circuit
    step = np.diff(voltage[order]).max() / open_circuit
    return bool(lead > (0.07 + step if uneven < 0.15 else 0.0))


def _unevenness(values: Floats) -> float:
    """The mean departure of the steps from their median, from 0 to 1."""
    steps = np.diff(np.sort(values))
    distinct = steps[steps > 0]
    # Rounded readings are evenly spaced too, but those of a plateau recur.
    repeats = np.diff(np.flatnonzero(np.r_[1, steps, 1])).max()
    if len(distinct) < _LEAST_POINTS or repeats > 1.5 * len(values) / len(distinct) + 1:
        return 1.0
    return float(np.abs(distinct / median(distinct) - 1).clip(max=1).mean())
