"""Tells rows of voltages, currents and powers apart by their shapes, where no label does."""

import numpy as np

from pvcore_table.cells import Floats, Mask
from pvcore_table.row_curves import WIDE
from pvcore_table.sweeps import bend, looks_transposed

DIODE_BEND = 0.08
"""The least by which a lit curve bulges from its chord."""
_SAMPLED = 20


def without_padding(values: Floats) -> Floats:
    """The rows with NaN in place of the zeros at their ends, where there are several."""
    is_filled = np.nan_to_num(values) != 0
    trailing = np.cumsum(is_filled[..., ::-1], axis=-1)[..., ::-1] == 0
    zeros = (trailing & (values == 0)).sum(axis=-1, keepdims=True)
    return np.where(trailing & (zeros > 1), np.nan, values)


def is_swept(values: Floats) -> bool:
    """Whether the values run one way, but for a little noise."""
    steps = np.diff(values[~np.isnan(values)])
    net = steps.sum()
    return bool(np.abs(steps).sum() < 1.1 * abs(net) and np.mean(steps * net > 0) > 0.8)


def row_bend(voltage: Floats, current: Floats) -> float:
    known = ~np.isnan(voltage + current)
    return bend(voltage[known], current[known])


def counts_points(top: Floats, below: Floats) -> bool:
    """Whether the row is 0, 1, 2, ... above a voltage, which no diode's current would resemble."""
    is_counting = top[0] in (0, 1) and bool((np.diff(top) == 1).all())
    rises = np.nanmax(below, initial=0) > 5 * abs(below[0]) and is_swept(below)
    return is_counting and bool(rises) and row_bend(top, below) < 0.03


def voltage_rows(values: Floats, is_labelled: Mask) -> Mask:
    """Which rows hold voltages as the first does. Those that are labelled like it surely do."""

    def is_voltage(at: int) -> bool:
        own = values[at]
        is_straight = is_swept(own) and -0.2 < row_bend(values[0], own) < DIODE_BEND
        return is_straight and row_bend(own, values[at + 1]) > DIODE_BEND

    found = np.zeros(len(values), dtype=bool)
    for period in (2, 3):
        places = range(period, len(values), period)[:_SAMPLED]
        if places and len(values) % period == 0 and all(map(is_voltage, places)):
            found[::period] = True
            return found
    lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    spans = highs - lows
    is_near = (np.abs(lows - lows[0]) < 0.2 * spans[0]) & (spans > spans[0] / 3) & (spans < 3 * spans[0])
    is_near &= np.abs((values[:, 0] - lows) / spans - (values[0, 0] - lows[0]) / spans[0]) < 0.2
    found[0] = True
    for at in (1 + np.flatnonzero((is_near | is_labelled)[1:-1])).tolist():
        found[at] = not found[at - 1] and (is_labelled[at] or is_voltage(at))
    return found


def are_currents_first(values: Floats) -> bool:
    """Whether the rows come in pairs whose second is the voltage."""
    if len(values) % 2:
        return False
    for current, voltage in zip(values[: 2 * _SAMPLED : 2], values[1::2]):
        known = ~np.isnan(current + voltage)
        current, voltage = current[known], voltage[known]
        if len(voltage) < WIDE or not is_swept(voltage) or bend(voltage, current) < DIODE_BEND:
            return False
        current = current * np.sign(current[np.abs(voltage).argmin()])
        if looks_transposed(voltage, current) or not looks_transposed(current, voltage):
            return False
    return True


def are_powers(values: Floats, voltages: Floats) -> Mask:
    """Which rows are the product of their voltages and of the row above."""
    own, product = np.nan_to_num(values), np.nan_to_num(np.roll(values, 1, axis=0) * voltages)
    own, product = own * (product != 0), product * (own != 0)
    sizes = (own * own).sum(axis=1) * (product * product).sum(axis=1)
    found = ((own * product).sum(axis=1) ** 2 > 0.99999 * sizes) & (np.count_nonzero(own, axis=1) >= WIDE - 2)
    found[0] = False
    return found
