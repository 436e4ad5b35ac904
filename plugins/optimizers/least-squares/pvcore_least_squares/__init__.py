"""Levenberg-Marquardt from each of the model's starts, stage by stage."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats
from pvcore_least_squares.levenberg import descend
from pvcore_least_squares.simplex import crawl

PVCORE_API = 1

_ROUGH, _FINE = 1e-6, 1e-14  # the share of the squared error that a step must promise to remove
_ROUGH_STEPS, _FINE_STEPS = 60, 1000
_SAMPLES_PER_DIMENSION, _SAMPLES_KEPT = 100, 16


@compiled
def _screened_starts(problem: pvcore.Problem) -> Floats:
    """For a model that offers no starts: the best of an even lattice, one from each of its parts."""
    box = problem.shaped_box()
    size = problem.dimensions
    ratio = 2.0
    for _ in range(40):  # Roberts's generalised golden ratio
        ratio = (1.0 + ratio) ** (1.0 / (size + 1))
    kept, values = np.empty((_SAMPLES_KEPT, size)), np.full(_SAMPLES_KEPT, math.inf)
    point, errors = np.empty(size), np.empty(problem.points)
    for sample in range(max(min(_SAMPLES_PER_DIMENSION * size, problem.remaining // 2), _SAMPLES_KEPT)):
        for i in range(size):
            point[i] = box[0, i] + (box[1, i] - box[0, i]) * ((0.5 + sample / ratio ** (i + 1)) % 1.0)
        value, part = problem.residuals(point, errors), sample % _SAMPLES_KEPT
        if value <= values[part]:
            values[part] = value
            for i in range(size):
                kept[part, i] = point[i]
    return kept


@compiled
def search(problem: pvcore.Problem) -> None:
    if problem.best_value < math.inf:  # polishing another optimizer's result
        descend(problem, problem.shaped_best(), _FINE, _FINE_STEPS)
    stage, starts = 0, problem.starts(0)
    if len(starts) == 0:
        starts = _screened_starts(problem)
    while len(starts) and problem.remaining:
        before = problem.best_value
        for row in range(len(starts)):
            descend(problem, starts[row], _ROUGH, _ROUGH_STEPS)
        if problem.best_value < before:
            descend(problem, problem.shaped_best(), _FINE, _FINE_STEPS)
        stage += 1
        starts = problem.starts(stage)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        finish=crawl,
        evaluations=100_000,
        deterministic=True,
        needs_residuals=True,
        citation="Marquardt 1963, J. Soc. Ind. Appl. Math. 11, 431-441",
    )
