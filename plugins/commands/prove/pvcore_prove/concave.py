"""The falling, concave curve nearest to the points. It gives multipliers, so its errors cost no truth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvcore.toolkit.physics import Floats

_MOST_KNOTS, _MOST_ROUNDS = 400, 60


def _polyline(voltage: Floats, current: Floats, knots: Floats) -> Floats:
    """The heights at the knots of the least-squares polyline. It is level up to the first knot."""
    if knots.size == 1:
        return current.mean(keepdims=True)
    left = np.clip(np.searchsorted(knots, voltage) - 1, 0, knots.size - 2)
    share = np.maximum((voltage - knots[left]) / np.diff(knots)[left], 0.0)

    def at_knots(before: Floats, after: Floats) -> NDArray[Any]:
        return np.bincount(left, before, knots.size) + np.bincount(left + 1, after, knots.size)

    coupling = np.diag(np.bincount(left, share * (1 - share), knots.size - 1), 1)
    normal = coupling + coupling.T + np.diag(at_knots((1 - share) ** 2, share**2))
    return np.linalg.solve(normal, at_knots((1 - share) * current, share * current))


def _kinks(knots: Floats, heights: Floats) -> Floats:
    """By how much the slope falls at each knot but the last."""
    return -np.diff(np.diff(heights) / np.diff(knots), prepend=0.0)


def _new_knots(voltage: Floats, excess: Floats, knots: Floats) -> NDArray[np.intp]:
    """Between each two knots, the point at which a kink would lower the error fastest, if any would."""
    gain = np.cumsum((np.diff(voltage) * np.cumsum(excess[:0:-1])[::-1])[::-1])[::-1]
    noise = 1e-11 * np.abs(excess).sum() * (voltage[-1] - voltage[:-1])
    useful = np.flatnonzero((gain > noise) & ~np.isin(voltage[:-1], knots))
    useful = useful[np.argsort(-gain[useful])]
    return useful[np.unique(np.searchsorted(knots, voltage[useful]), return_index=True)[1]]


def nearest_concave(voltage: Floats, current: Floats) -> Floats:
    """Its current at each of the rising voltages, by an active-set method."""
    knots = voltage[-1:]
    heights = _polyline(voltage, current, knots)
    for _ in range(_MOST_ROUNDS):
        added = voltage[_new_knots(voltage, np.interp(voltage, knots, heights) - current, knots)]
        if not added.size or knots.size > _MOST_KNOTS:
            break
        more = np.union1d(knots, added)
        knots, heights = more, np.interp(more, knots, heights)
        while (after := _kinks(knots, wanted := _polyline(voltage, current, knots))).min(initial=0.0) < 0:
            # Go toward the free solution until a kink vanishes, and drop its knot.
            before, wrong = np.maximum(_kinks(knots, heights), 0.0), np.flatnonzero(after < 0)
            steps = before[wrong] / (before - after)[wrong]
            heights = np.delete(heights + steps.min() * (wanted - heights), wrong[steps.argmin()])
            knots = np.delete(knots, wrong[steps.argmin()])
        heights = wanted
    return np.interp(voltage, knots, heights)


def nearest_flattened(voltage: Floats, current: Floats, norm: float) -> tuple[Floats, float]:
    """The nearest concave curve under a price on its last slope, and that price, which is raised until the
    curve is about ``norm`` from the points."""
    before = np.searchsorted(voltage, voltage[-1]) - 1
    push = np.zeros_like(current)
    push[[before, -1]] = np.array([-1.0, 1.0]) / (voltage[-1] - voltage[before])
    high = norm * np.ptp(voltage) * np.sqrt(voltage.size)
    low = 1e-4 * high
    for _ in range(7):
        price = float(np.sqrt(low * high))
        curve = nearest_concave(voltage, current + price * push)
        low, high = (price, high) if np.linalg.norm(curve - current) < norm else (low, price)
    return curve, price
