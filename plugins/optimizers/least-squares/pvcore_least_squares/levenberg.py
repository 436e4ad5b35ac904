"""Levenberg-Marquardt in a box, with a second-order correction for curved valleys."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import dot, gram, minimise_quadratic, quadratic_workspace
from pvcore.toolkit.physics import Floats

_BELOW_ROUNDING = 1e-10  # of the sum of squares
_FIRST_STEPS, _PATIENCE = 4, 30.0  # steps
_MANY_POINTS, _IMPERCEPTIBLE = 10_000, 1e-3  # the latter in units of one point's squared error


@compiled(allocates=False)
def _promise(hessian: Floats, downhill: Floats, step: Floats) -> float:
    """The fall in the sum of squares that the linear model predicts."""
    fall = 0.0
    for i in range(step.size):
        fall += step[i] * (2.0 * downhill[i] - dot(hessian[i], step))
    return fall


@compiled(allocates=False)
def _try(
    problem: pvcore.Problem, x: Floats, step: Floats, box: Floats, trial: Floats, errors: Floats
) -> float:
    for i in range(x.size):
        trial[i] = min(max(x[i] + step[i], box[0, i]), box[1, i])
    return dot(errors, errors) if problem.residuals(trial, errors) < math.inf else math.inf


@compiled
def descend(problem: pvcore.Problem, start: Floats, tolerance: float, most_steps: int) -> None:
    """Go downhill from ``start`` until a step promises less than ``tolerance`` of the sum of squares.

    A descent is given up once it is too slow to catch up with the best point so far.
    """
    box, size = problem.shaped_box(), start.size
    vectors, squares = np.zeros((7, size)), np.empty((2, size, size))
    x, trial, step, downhill = vectors[0], vectors[1], vectors[2], vectors[3]
    low, high, bent = vectors[4], vectors[5], vectors[6]
    hessian, damped, workspace = squares[0], squares[1], quadratic_workspace(size)
    errors, slopes = np.empty(problem.points), np.empty((size, problem.points))
    cost = _try(problem, start, step, box, x, errors)
    damping, growth, moved, probed, blind_steps = 1e-5, 4.0, True, False, 0
    pace, rival = 0.0, errors.size * problem.best_value**2 if problem.sums_squares else math.inf
    for count in range(most_steps):
        if not 0.0 < cost < math.inf or problem.remaining == 0:
            return
        if moved:
            problem.jacobian(slopes)
            gram(slopes, hessian)
            for i in range(size):
                downhill[i] = -dot(slopes[i], errors)
                low[i], high[i] = box[0, i] - x[i], box[1, i] - x[i]
        for i in range(size):
            for j in range(size):
                damped[i, j] = hessian[i, j]
            # The floor keeps a parameter that hardly matters from leaping across the box.
            floor = cost / (high[i] - low[i]) ** 2
            damped[i, i] += damping * max(hessian[i, i], floor if floor < math.inf else 0.0)
        minimise_quadratic(damped, downhill, low, high, step, workspace)
        promised = _promise(hessian, downhill, step)
        if not promised > tolerance * cost:
            if not moved or probed:
                return
            damping, probed = min(damping, 1e-10), True  # it may be hiding a long, flat valley
            continue
        new_cost = _try(problem, x, step, box, trial, errors)
        kept = new_cost <= errors.size * problem.best_value**2 * (1.0 + 1e-14)
        if kept and promised < _BELOW_ROUNDING * cost and blind_steps < 3:
            cost, blind_steps = new_cost + promised, blind_steps + 1  # a gain too small for the sums to show
        if cost - new_cost < 0.25 * promised and new_cost < math.inf:
            # What the errors at the trial add to the linear model is the valley's bend; step again with it.
            for i in range(size):
                bent[i] = dot(hessian[i], step) - dot(slopes[i], errors)
            minimise_quadratic(damped, bent, low, high, step, workspace)
            new_cost = _try(problem, x, step, box, trial, errors)
        moved = new_cost < cost
        if moved:
            pace = max(cost - new_cost, 0.5 * pace) if count > 1 else 0.0
            if count >= _FIRST_STEPS and new_cost - rival > _PATIENCE * pace:
                return
            # On a long curve each step is dear, and creeping along a flat valley would only fit the noise.
            if (
                count >= _PATIENCE
                and errors.size >= _MANY_POINTS
                and pace * errors.size < _IMPERCEPTIBLE * cost
            ):
                return
            gain = (cost - new_cost) / promised
            damping = max(damping * max(0.1, 1.0 - (2.0 * gain - 1.0) ** 3), 1e-15)
            cost, growth = new_cost, 4.0
            for i in range(size):
                x[i] = trial[i]
        else:
            damping, growth = damping * growth, 2.0 * growth
