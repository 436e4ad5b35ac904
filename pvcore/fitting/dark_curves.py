"""Two marks that instruments leave on a dark curve, which would otherwise pass into its faintest decades."""

from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve

from pvcore.types.curve import Curve
from pvcore.types.result import FitResult

_LEAST_GAIN = 1.5  # by which a repair must divide the objective's value
_LEAST_T = 6.0  # an offset in its own standard errors
_NEAR_ZERO = 0.15  # of the highest voltage: how near a sweep must come to tell its current at 0 V


def mended(result: FitResult, refit: Callable[[list[Curve]], list[FitResult]]) -> FitResult:
    """The fit of a repaired curve if that is far better, with a note that says so; otherwise ``result``."""
    if result.curve is None or result.status == "failed" or result.value < 1e-9:
        return result
    refits = [each for each in refit(list(_repairs(result.curve))) if each.status != "failed"]
    best = min(refits, key=lambda each: each.value, default=result)
    if best.value * _LEAST_GAIN < result.value and best.parameters.get("photocurrent") == 0:
        return evolve(best, checksum=result.checksum)
    return result


def _repairs(curve: Curve) -> Iterator[Curve]:
    voltage, current = curve.voltage, curve.current
    reverse = voltage < 0
    if reverse.any() and (current[reverse] <= 0).all():
        note = "The current has one sign throughout, as for a log plot, so its sign below 0 V was restored."
        yield evolve(curve, current=np.where(reverse, -current, current), notes=(*curve.notes, note))
    levels = np.unique(voltage)
    nearest = levels[np.argsort(np.abs(levels), kind="stable")[: max(levels.size // 16, 6)]]
    if nearest.size >= 6 and abs(nearest[0]) < _NEAR_ZERO * voltage[-1]:
        near = np.isin(voltage, nearest)
        terms, covariance = np.polyfit(voltage[near] / voltage[-1], current[near], 2, cov=True)
        offset = terms[-1]
        if offset**2 <= _LEAST_T**2 * covariance[-1, -1]:
            return
        note = (
            f"The meter reads {abs(offset):.2g} A at 0 V, where a dark device passes nothing, so that offset "
            "was taken off every point. Zero the meter, and shut out stray light."
        )
        yield evolve(curve, current=current - offset, notes=(*curve.notes, note))
