"""The figures of a finished fit: errors, key points, the residuals' character and the covariance."""

import math
from typing import Any, NamedTuple

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import run_model
from pvcore.engine.key_points import key_points
from pvcore.engine.residuals import errors_at, jacobian
from pvcore.engine.state import points_of, problem_in, state_of, vector
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import matrix_at, where_is
from pvcore.toolkit.linalg import back_substitute, dot, factorise, gram
from pvcore.types.curve import Floats

METRICS = ("rmse", "rmse_residual", "nrmse", "sum_iae", "max_iae", "sum_iae_power")


class Scores(NamedTuple):
    rmse: float
    rmse_residual: float
    nrmse: float
    sum_iae: float
    max_iae: float
    sum_iae_power: float
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    value: float
    evaluations: float
    iterations: float
    outside: float
    freedom: float  # points less free parameters
    serial_correlation: float
    spread_ratio: float  # of the errors in the noisiest third of the points to those in the quietest


_SCORE_COUNT = len(Scores._fields)


def assess(states: Any, vectors: Floats, diodes: int) -> tuple[list[Scores], Floats]:
    """Scores, and for each problem a row of standard errors (in the parameters' shapes) over the correlations."""
    count, _, size = vectors.shape
    scores, spreads = np.empty((count, _SCORE_COUNT)), np.empty((count, size + 1, size))
    _assess_all(states, diodes, scores, spreads)
    return [Scores._make(row) for row in scores.tolist()], spreads


@compiled(allocates=False)
def _sort_diodes(problem: Any, diodes: int) -> None:
    """By rising ideality, as far as each stays within the bounds of its new place."""
    best, low, high = vector(problem, layout.BEST), vector(problem, layout.LOW), vector(problem, layout.HIGH)
    for _ in range(diodes - 1):
        for first in range(1, 2 * diodes, 2):
            for second in range(first + 2, 2 * diodes, 2):
                swap = best[first + 1] > best[second + 1]
                for k in range(2):
                    swap &= low[first + k] <= best[second + k] <= high[first + k]
                    swap &= low[second + k] <= best[first + k] <= high[second + k]
                for k in range(2 if swap else 0):
                    best[first + k], best[second + k] = best[second + k], best[first + k]


@compiled
def _metrics(problem: Any, row: Floats) -> tuple[float, float, float, float, float, float]:
    voltage, current = points_of(problem)
    best, out = vector(problem, layout.BEST), matrix_at(where_is(row), 1, row.size)
    parameters = matrix_at(where_is(best), 1, best.size)
    run_model(problem, layout.IMBALANCE, parameters, voltage, current, out)
    residual = math.sqrt(dot(row, row) / row.size)
    run_model(problem, layout.SOLVE, parameters, voltage, current, out)
    squares = absolute = largest = power = 0.0
    for point in range(row.size):
        error = abs(row[point] - current[point])
        squares, absolute, power = (
            squares + error * error,
            absolute + error,
            power + error * abs(voltage[point]),
        )
        largest = max(largest, error)
    nrmse = 100.0 * math.sqrt(squares / dot(current, current))
    return math.sqrt(squares / row.size), residual, nrmse, absolute, largest, power


@compiled(allocates=False)
def _character(errors: Floats) -> tuple[float, float]:
    size, least, most = errors.size, math.inf, 0.0
    for third in range(3):
        part = errors[third * size // 3 : (third + 1) * size // 3]
        variance = dot(part, part) / part.size
        least, most = min(least, variance), max(most, variance)
    return dot(errors[1:], errors[:-1]) / dot(errors, errors), math.sqrt(most / least)


@compiled
def _spread(problem: Any, errors: Floats, out: Floats) -> float:
    """Linearised standard errors and correlations; returns the degrees of freedom."""
    low, high = vector(problem, layout.LOW), vector(problem, layout.HIGH)
    size, shape = low.size, vector(problem, layout.SHAPE)
    slopes, normal, inverse = np.empty((size, errors.size)), np.empty((size, size)), np.zeros((size, size))
    jacobian(problem, slopes)
    gram(slopes, normal)
    freedom, lengths = errors.size, out[0]
    for i in range(size):
        freedom -= low[i] < high[i]
        lengths[i] = math.sqrt(normal[i, i]) if low[i] < high[i] and normal[i, i] < math.inf else 0.0
    for i in range(size):
        for j in range(size):
            normal[i, j] = normal[i, j] / lengths[i] / lengths[j] if lengths[i] and lengths[j] else 0.0
        normal[i, i] = 1.0 + 1e-14  # keeps the factors sound when two parameters do the same job
    factorise(normal, size)
    for i in range(size):
        inverse[i, i] = 1.0
        back_substitute(normal, size, inverse[i])
    sigma = math.sqrt(dot(errors, errors) / freedom) if freedom > 0 else math.nan
    for i in range(size):
        for j in range(i + 1):
            correlation = inverse[i, j] / math.sqrt(inverse[i, i] * inverse[j, j])
            if (shape[i] == layout.RECIPROCAL) != (shape[j] == layout.RECIPROCAL):
                correlation = -correlation  # 1/p falls as p rises
            out[i + 1, j] = out[j + 1, i] = min(max(correlation, -1.0), 1.0)
        determined = lengths[i] > 0.0 and inverse[i, i] < 1e13
        lengths[i] = sigma * math.sqrt(inverse[i, i]) / lengths[i] if determined else math.inf
    return float(freedom)


@compiled
def _assess_all(states: Any, diodes: int, scores: Floats, spreads: Floats) -> None:
    for index in range(states.shape[0]):
        problem = problem_in(states, index)
        state, best, (voltage, _) = state_of(problem), vector(problem, layout.BEST), points_of(problem)
        _sort_diodes(problem, diodes)
        errors = np.empty(voltage.size)
        metrics = _metrics(problem, errors)
        top = voltage[voltage.size - 1]
        points = key_points(problem, best, top if top > 0.0 else 1.0)
        value = errors_at(problem, best, errors)
        freedom = _spread(problem, errors, spreads[index])
        if state.evaluations:
            value = state.best_value
        counts = value, float(state.evaluations), float(state.iterations), float(state.outside), freedom
        row = metrics + points + counts + _character(errors)
        for column in range(_SCORE_COUNT):
            scores[index, column] = row[column]
