"""The rows that disagree with the others."""

from typing import Any

import numpy as np

from pvcore.toolkit.physics import Floats
from pvcore_calibrate import joint_fit
from pvcore_calibrate.assessment import LeftOut, errors, left_out, rms
from pvcore_calibrate.measurements import Measurements
from pvcore_calibrate.variables import Variables

# What a row must miss by, in Isc, Voc, Imp, Vmp, Pmp or current. Imp and Vmp are the hardest to measure.
_LEAST_MISS = np.array([0.025, 0.025, 0.05, 0.05, 0.025, 0.025])
_IN_WEAKER_LIGHT = 0.15  # no law predicts well below the weakest light that it was fitted to
_TIMES_THE_REST = 6.0
_LEAST_ROWS = 6


def disagreeing(
    variables: Variables, x: Floats, data: Measurements, left: LeftOut | None
) -> tuple[Any, Floats]:
    """The rows that a fit to the others misses by far more than it misses those, and that fit's errors on every row.

    Bad rows hide one another and make sound ones look bad. So the fit starts from the three quarters of the rows
    that agree best, and takes back each other row that it can predict.
    """
    with_all = errors(variables, x, data)
    least = _LEAST_MISS[: with_all.shape[1]]
    if left is None or len(data) < _LEAST_ROWS or not (np.abs(left.errors) > least).any():
        return np.zeros(len(data), bool), with_all
    kept, x = _core(variables, x, data, left)
    while not kept.all():
        rest = data.only(kept)
        (x,), _ = joint_fit.minimise(variables, x[None], rest, tolerance=1e-6)
        found, unseen = errors(variables, x, data), left_out(variables, x, rest)
        limits = np.fmax(_TIMES_THE_REST * rms(found[kept] if unseen is None else unseen.errors), least)
        misses = np.nan_to_num(np.abs(found))
        scores = np.where(kept, np.inf, (misses / limits).max(axis=1))
        is_dimmer = data.irradiance < 0.9 * rest.irradiance.min()
        excused = np.where(is_dimmer & (misses.max(axis=1) < _IN_WEAKER_LIGHT), scores, np.inf)
        if (scores <= 1).any():
            kept |= scores <= 1
        elif np.isfinite(excused).any():
            kept[np.argmin(excused)] = True
        else:
            return ~kept, found
    return ~kept, with_all


def _core(variables: Variables, x: Floats, data: Measurements, left: LeftOut) -> tuple[Any, Floats]:
    """Least trimmed squares, started without the worst-predicted rows and without each edge of the conditions."""

    def all_but_the_highest(values: Floats) -> Any:
        return values.argsort(axis=1).argsort(axis=1) < len(data) - len(data) // 4

    misses = np.nan_to_num(np.abs(left.errors)).max(axis=1)
    kept = all_but_the_highest(np.array([misses, -data.irradiance, -data.temperature, data.temperature]))
    points = np.tile(x, (len(kept), 1))
    for _ in range(4):
        points, _ = joint_fit.minimise(variables, points, data, kept, 1e-3)
        squares = joint_fit.blocks_of(joint_fit.circuits(variables, points[:, None], data), data)[..., 5, 5]
        before, kept = kept, all_but_the_highest(squares)
        if (kept == before).all():
            break
    best = np.argmin(np.nan_to_num(np.where(kept, squares, 0.0).sum(axis=1), nan=np.inf))
    return kept[best], points[best]
