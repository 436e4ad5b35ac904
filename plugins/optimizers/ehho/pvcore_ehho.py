"""A reconstruction of HHO with opposition and orthogonal learning. It is far from its printed mean."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.besieging import besiege
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream, pick, pick_other, shuffle, uniform
from pvcore.toolkit.heuristics.opposition import jump_to_opposites
from pvcore.toolkit.heuristics.population import (
    best_of,
    copy,
    first_best,
    first_population,
    follow_best,
    new_trials,
    padded_rows,
    population_option,
    progress_at,
    worst_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_GROUPS, _DESIGNED = 4, 9


@compiled(allocates=False, inline=True)
def _level(point: int, group: int) -> int:
    """An entry of the orthogonal array L9(3⁴)."""
    p, q = point // 3, point % 3
    return p if group == 0 else ((group - 1) * p + q) % 3


@compiled(allocates=False)
def _draw_levels(
    problem: pvcore.Problem, stream: Stream, hawks: Floats, prey: Floats, levels: Floats
) -> None:
    a = pick(stream, len(hawks))
    b, size = pick_other(stream, len(hawks), a), uniform(stream)
    for j in blocks(problem):
        g = load(prey, j)
        v = clip(problem, j, g + size * (load(hawks[a], j) - load(hawks[b], j)))
        store(levels[0], j, g)
        store(levels[1], j, 0.5 * (g + v))
        store(levels[2], j, v)


@compiled(allocates=False)
def _try_levels(
    problem: pvcore.Problem, levels: Floats, dealt: Indices, sums: Floats, trials: Floats, values: Floats
) -> None:
    """Evaluate the nine points of the design, and a tenth with each group at its level of least summed value."""
    for point in range(_DESIGNED):
        for k in range(dealt.size):
            trials[point, dealt[k]] = levels[_level(point, k % _GROUPS), dealt[k]]
    problem.evaluate_into(trials[:_DESIGNED], values[:_DESIGNED])
    for group in range(_GROUPS):
        sums[0] = sums[1] = sums[2] = 0.0
        for point in range(_DESIGNED):
            sums[_level(point, group)] += values[point]
        level = best_of(sums)
        for k in range(group, dealt.size, _GROUPS):
            trials[_DESIGNED, dealt[k]] = levels[level, dealt[k]]
    values[_DESIGNED] = problem.evaluate_one(trials[_DESIGNED])


@compiled
def search(problem: pvcore.Problem, population: int, jr: float) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 3)
    problem.next_iteration()  # as in HHO, the first evaluation is an iteration
    hawks, values = first_population(problem, population)
    prey, prey_value = first_best(hawks, values)
    trials, trial_values = new_trials(problem, _DESIGNED + 1)
    dealt, sums = np.empty(problem.dimensions, np.int64), np.empty(3)
    while problem.next_iteration():
        besiege(problem, stream, hawks, values, prey, progress_at(problem, -1), room)
        if uniform(stream) < jr:
            jump_to_opposites(problem, stream, hawks, values, at_start=False)
        prey_value = follow_best(hawks, values, prey, prey_value)
        _draw_levels(problem, stream, hawks, prey, room)
        shuffle(stream, dealt)
        _try_levels(problem, room, dealt, sums, trials, trial_values)
        value = follow_best(trials, trial_values, prey, prey_value)
        if value < prey_value:
            worst, prey_value = worst_of(values), value
            copy(prey, hawks[worst])
            values[worst] = value


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(30, least=2),
            pvcore.Option(
                "jr", 0.3, "Chance of a jump to opposite points in an iteration", minimum=0, maximum=1
            ),
        ],
        counts_iterations=True,
        citation="Jiao et al. 2020, Energy 203, 117804",
        evidence="Not checked against the article or its code. Its two additions to HHO are from memory and all their "
        "details are assumed; the result is far from the printed mean.",
        reconstruction=True,
    )
