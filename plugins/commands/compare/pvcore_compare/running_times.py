"""How many evaluations the runs need to reach a value, as COCO and IOHanalyzer count them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pvcore_compare.results import Run, Target
from pvcore_compare.statistics import Floats

LEVELS = 51
EARLY_EVALUATIONS = 50


def best_so_far(runs: Sequence[Run], counts: Floats) -> Floats:
    """A row for each run: its best value after each count of evaluations, or +∞ before it has one."""
    rows = []
    for run in runs:
        values = np.concatenate([[math.inf], run.history[:, 1]])
        rows.append(values[np.searchsorted(run.history[:, 0], counts, side="right")])
    return np.array(rows)


def evaluations_to_reach(run: Run, levels: ArrayLike) -> Floats:
    """For each level, to the 1 % resolution of the history; +∞ if the run never got there."""
    wanted = np.asarray(levels, dtype=float)
    counts = np.append(run.history[:, 0], run.evaluations or 0)
    return np.where(run.value <= wanted, counts[np.searchsorted(-run.history[:, 1], -wanted)], math.inf)


def expected_running_time(runs: Sequence[Run], levels: ArrayLike) -> Floats:
    """For each level, what all runs spent until they reached it or ended, over the number that reached it.

    A failed run is charged as much as the longest, or failing would pay.
    """
    needed = np.array([evaluations_to_reach(run, levels) for run in runs])
    longest = max(run.evaluations or 0 for run in runs)
    spent = np.array([[longest if run.failed else run.evaluations] for run in runs], dtype=float)
    successes = np.isfinite(needed).sum(axis=0)
    return np.where(successes, np.minimum(needed, spent).sum(axis=0) / successes.clip(1), math.inf)


def levels_of(runs: Sequence[Run], target: Target) -> Floats:
    """Values to reach, from the median early value down to a success, in equal ratios above the best known."""
    finished = [run for run in runs if not run.failed]
    nearest = target.threshold - target.best_known or target.resolution
    early = best_so_far(finished, np.array([EARLY_EVALUATIONS])).ravel()
    early = early[np.isfinite(early)]
    farthest = float(np.median(early)) - target.best_known if early.size else 0.0
    if not farthest > nearest > 0:
        return np.full(LEVELS, target.threshold)
    return np.append(target.best_known + np.geomspace(farthest, nearest, LEVELS)[:-1], target.threshold)
