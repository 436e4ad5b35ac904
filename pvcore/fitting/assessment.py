"""The figures of a finished fit: its errors, its key points and the intervals of its parameters."""

import math
from typing import Any

import numpy as np
from numba.core import types

from pvcore.engine import state as layout
from pvcore.engine.calls import run_model
from pvcore.engine.key_points import key_points, power_peaks
from pvcore.engine.problem_set import ProblemSet
from pvcore.engine.residuals import errors_at, jacobian
from pvcore.engine.state import points_of, problem_in, state_of, vector
from pvcore.fitting.uncertainty import estimate_intervals, room_for_intervals
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import MATRIX, VECTOR, matrix_at, record_reader, vector_at, where_is
from pvcore.plugin.model import Model
from pvcore.types import result_table as rows
from pvcore.types.curve import Floats
from pvcore.types.features import KEY_POINTS, METRICS, SANDIA_POINTS, Scores

scores_at = record_reader(np.dtype([(name, "f8") for name in Scores._fields]))
ASSESS = types.none(types.int64[:, ::1], *[types.boolean] * 3, MATRIX, types.float64[:, :, ::1], VECTOR)
_FIRST_KEY_POINT, _KEY_POINT_COUNT = len(METRICS), len(KEY_POINTS + SANDIA_POINTS)


def assess(problems: ProblemSet, model: Model, searched: bool, converged: bool) -> tuple[Floats, Floats]:
    """A row of Scores and a block of estimates for each curve; NaN for one that is no problem of the set."""
    count, _, size = problems.vectors.shape
    scores = np.empty((count, len(Scores._fields)))
    estimates = np.empty((count, rows.CORRELATIONS + size, size))
    if len(problems.rows) < count:
        scores[:] = estimates[:] = np.nan
    one_peak = bool(model.diodes or model.single_peak)
    room = np.empty(room_for_intervals(size, problems.longest))
    assess_all(problems.states, one_peak, searched, converged, scores, estimates, room)
    for index, row in enumerate(() if one_peak else problems.rows):
        points = scores[row, _FIRST_KEY_POINT:][:_KEY_POINT_COUNT]
        power_peaks(problems.problem(index), estimates[row, rows.VALUE], points)
    return scores, estimates


def put_in_order(problems: ProblemSet, model: Model) -> None:
    """Sort the model's interchangeable groups, as far as each stays within the bounds of its new place."""
    names = [parameter.name for parameter in model.parameters]
    groups = [[names.index(name.removeprefix("-")) for name in group] for group in model.interchangeable]
    sign = -1 if model.interchangeable[0][0].startswith("-") else 1
    low, high, best = (problems.vectors[:, row] for row in (layout.LOW, layout.HIGH, layout.BEST))
    pairs = [(first, second) for at, first in enumerate(groups) for second in groups[at + 1 :]]
    for first, second in pairs * (len(groups) - 1):
        swap = sign * best[:, first[0]] > sign * best[:, second[0]]
        if swap.any():
            old, new = first + second, second + first
            swap &= ((low[:, old] <= best[:, new]) & (best[:, new] <= high[:, old])).all(axis=1)
            best[:, old] = np.where(swap[:, None], best[:, new], best[:, old])


@compiled(allocates=False)
def _set_metrics(problem: Any, row: Floats, scores: Any) -> None:
    voltage, current = points_of(problem)
    best, out = vector(problem, layout.BEST), matrix_at(where_is(row), 1, row.size)
    parameters = matrix_at(where_is(best), 1, best.size)
    run_model(problem, layout.IMBALANCE, parameters, voltage, current, out)
    imbalances = squares = fourths = absolute = largest = power = currents = 0.0
    for point in range(row.size):
        imbalances += row[point] ** 2
    run_model(problem, layout.SOLVE, parameters, voltage, current, out)
    for point in range(row.size):
        error = abs(row[point] - current[point])
        squares, fourths, currents = squares + error**2, fourths + error**4, currents + current[point] ** 2
        absolute, largest, power = absolute + error, max(largest, error), power + error * abs(voltage[point])
    scores.rmse, scores.rmse_residual = math.sqrt(squares / row.size), math.sqrt(imbalances / row.size)
    scores.nrmse = 100.0 * math.sqrt(squares / currents)
    scores.sum_iae, scores.max_iae, scores.sum_iae_power = absolute, largest, power
    share = 3.0 * squares**2 / (row.size * fourths) if 0.0 < fourths < math.inf else 1.0
    scores.telling_share = min(1.0, share)


@compiled(allocates=False)
def assess_all(
    states: Any,
    one_peak: bool,
    searched: bool,
    converged: bool,
    scores: Floats,
    estimates: Floats,
    room: Floats,
) -> None:
    for index in range(states.shape[0]):
        problem = problem_in(states, index)
        state, best, (voltage, _) = state_of(problem), vector(problem, layout.BEST), points_of(problem)
        size, here = best.size, where_is(scores[state.row])
        found, own, errors = scores_at(here), estimates[state.row], vector_at(where_is(room), voltage.size)
        _set_metrics(problem, errors, found)
        top, points = voltage[voltage.size - 1], vector_at(here + 8 * _FIRST_KEY_POINT, _KEY_POINT_COUNT)
        key_points(problem, best, top if top > 0.0 else 1.0, one_peak, room, points)
        value = errors_at(problem, best, errors)
        found.value = state.best_value if state.evaluations else value
        found.evaluations, found.iterations = max(state.evaluations, 1), state.iterations
        found.outside, found.grown, found.refits = state.outside, state.grown, 0.0
        found.searched, found.converged = searched, converged
        found.exhausted = converged and state.evaluations >= state.budget
        low, high = vector(problem, layout.LOW), vector(problem, layout.HIGH)
        for i in range(size):
            own[rows.VALUE, i], own[rows.LOW, i], own[rows.HIGH, i] = best[i], low[i], high[i]
        jacobian(problem, matrix_at(where_is(room) + 8 * voltage.size, size, voltage.size))
        estimate_intervals(problem, found, own, where_is(room))
