"""Nelder and Mead's simplex, for an objective that is no sum of squares, such as the mean absolute error."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import dot, factorise, gram
from pvcore.toolkit.physics import Floats

_RESTARTS, _STEPS_PER_DIMENSION = 6, 150


@compiled
def _first_simplex(problem: pvcore.Problem, errors: Floats, scale: float) -> Floats:
    """The best point, and a step from it along each axis of the least-squares valley."""
    best, box, size = problem.shaped_best(), problem.shaped_box(), problem.dimensions
    slopes, factors, corners = (
        np.empty((size, errors.size)),
        np.empty((size, size)),
        np.zeros((size + 1, size)),
    )
    problem.residuals(best, errors)
    problem.jacobian(slopes)
    gram(slopes, factors)
    cost = dot(errors, errors)
    for i in range(size):
        factors[i, i] += min(100.0 * cost / (box[1, i] - box[0, i]) ** 2, 1e200)
    factorise(factors, size)
    for corner in range(size + 1):
        edge = corners[corner]
        if corner < size:
            edge[corner] = scale * math.sqrt(cost / errors.size * factors[corner, corner])
            for i in range(corner - 1, -1, -1):
                for j in range(i + 1, corner + 1):
                    edge[i] -= factors[j, i] * edge[j]
        for i in range(size):
            edge[i] += best[i]
    return corners


@compiled(allocates=False)
def _between(origin: Floats, target: Floats, share: float, out: Floats) -> None:
    for i in range(out.size):
        out[i] = origin[i] + share * (target[i] - origin[i])


@compiled
def _shrink_to_minimum(problem: pvcore.Problem, corners: Floats, errors: Floats) -> None:
    size = problem.dimensions
    values, spare = np.empty(size + 1), np.empty((3, size))
    centre, mirrored, other = spare[0], spare[1], spare[2]
    for corner in range(size + 1):
        values[corner] = problem.residuals(corners[corner], errors)
    for _ in range(_STEPS_PER_DIMENSION * size):
        best = worst = 0
        for corner in range(size + 1):
            best = corner if values[corner] < values[best] else best
            worst = corner if values[corner] > values[worst] else worst
        if problem.remaining == 0 or not values[worst] - values[best] > 1e-10 * abs(values[best]):
            return
        second_worst, counted = values[best], 0
        _between(corners[best], corners[best], 0.0, centre)
        for corner in range(size + 1):
            if corner != worst:
                second_worst, counted = max(second_worst, values[corner]), counted + 1
                _between(centre, corners[corner], 1.0 / counted, centre)
        _between(centre, corners[worst], -1.0, mirrored)
        value, share = problem.residuals(mirrored, errors), -1.0
        if value < values[best] or value >= second_worst:
            further = -2.0 if value < values[best] else -0.5 if value < values[worst] else 0.5
            _between(centre, corners[worst], further, other)
            other_value = problem.residuals(other, errors)
            if other_value < value:
                value, share = other_value, further
        if value < values[worst]:
            _between(centre, corners[worst], share, corners[worst])
            values[worst] = value
            continue
        for corner in range(size + 1):
            if corner != best:
                _between(corners[best], corners[corner], 0.5, corners[corner])
                values[corner] = problem.residuals(corners[corner], errors)


@compiled
def crawl(problem: pvcore.Problem) -> None:
    """Improve the best point without derivatives of the value, restarting since a simplex can collapse."""
    errors = np.empty(problem.points)
    scale = 1.0
    for _ in range(_RESTARTS):
        if problem.remaining and problem.best_value < math.inf:
            _shrink_to_minimum(problem, _first_simplex(problem, errors, scale), errors)
        scale *= -0.5
