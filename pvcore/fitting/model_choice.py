"""Which of several models fitted to one curve the points support."""

import math
from collections.abc import Sequence

from attrs import evolve

from pvcore.fitting.plan import DEFAULT_OBJECTIVE
from pvcore.types.result import FitResult


def best_supported(rivals: Sequence[FitResult]) -> FitResult:
    fitted = [rival for rival in rivals if rival.status != "failed"]
    if not fitted:
        return rivals[0]
    # Below a hundred-millionth of the current, the fits differ by rounding and by the box, not by physics.
    floor = max(1e-6 * fitted[0].value / max(fitted[0].metrics["nrmse"], 1e-300), 1e-300)
    share = _telling_share(min(fitted, key=lambda rival: rival.value))
    criteria = [_information_criterion(rival, floor, share) for rival in fitted]
    comparison = tuple(
        {"model": rival.model, "unknowns": len(rival.intervals), "value": rival.value, "bic": criterion}
        for rival, criterion in zip(fitted, criteria)
    )
    return evolve(fitted[criteria.index(min(criteria))], comparison=comparison)


def _telling_share(result: FitResult) -> float:
    """The share of the points that decides an unweighted error; 1 if they all have the same normal noise.

    Noise in the voltage gathers at the few steep points, where a spare diode could fit it.
    """
    if result.curve is None or not result.objective.startswith(DEFAULT_OBJECTIVE):
        return 1.0
    errors = result.circuit().current(result.curve.voltage) - result.curve.current
    squares = (errors / max(result.metrics["max_iae"], 1e-300)) ** 2
    return min(1.0, float(3 * squares.mean() ** 2 / max((squares**2).mean(), 1e-300))) or 1.0


def _information_criterion(result: FitResult, floor: float, share: float) -> float:
    """Schwarz's criterion, with McQuarrie's correction for few points."""
    points, unknowns = result.points, len(result.intervals)
    penalty = unknowns * math.log(points) * points / max(points - unknowns - 2, 0.5)
    return 2 * share * points * math.log(max(result.value, floor)) + penalty
