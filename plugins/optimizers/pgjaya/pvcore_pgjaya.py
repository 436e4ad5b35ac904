"""Performance-guided Jaya: a member's rank chooses its move."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    new_stream,
    pick_other,
    rank_wheel,
    roulette,
    uniform,
    uniforms,
)
from pvcore.toolkit.heuristics.population import (
    accept,
    best_of,
    copy,
    first_population,
    padded_rows,
    population_option,
    rank,
    spent,
    value_of,
    worst_of,
)
from pvcore.toolkit.heuristics.steps import logistic, toward_best, worst_weight
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _move(
    problem: pvcore.Problem,
    stream: Stream,
    members: Floats,
    values: Floats,
    order: Indices,
    wheel: Floats,
    chances: Floats,
    room: Floats,
) -> None:
    size, best, worst, trial = len(members), room[0], room[1], room[2]
    rank(values, order)
    copy(members[order[0]], best)
    copy(members[order[size - 1]], worst)
    weight = worst_weight(values[order[0]], values[order[size - 1]])
    for place in range(size):
        standing = (size - 1 - place) / size
        chances[order[place]] = standing * standing
    for i in range(size):
        if uniform(stream) > chances[i]:
            for j in blocks(problem):
                y = toward_best(stream, load(members[i], j), load(best, j), load(worst, j), weight)
                store(trial, j, clip(problem, j, y))
        else:
            a = i
            while a == i:
                a = order[roulette(stream, wheel)]
            b = pick_other(stream, size, i, a)
            for j in blocks(problem):
                y = load(members[i], j) + uniforms(stream) * (load(members[a], j) - load(members[b], j))
                store(trial, j, clip(problem, j, y))
        accept(members, values, i, trial, value_of(problem, trial))


@compiled(allocates=False)
def _perturb_best(
    problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, z: float, trial: Floats
) -> None:
    best, chance = best_of(values), 1.0 - spent(problem)
    for j in blocks(problem):
        step = where(uniforms(stream) < chance, uniforms(stream) * (2.0 * z - 1.0), 0.0)
        store(trial, j, clip(problem, j, load(members[best], j) + step))
    accept(members, values, worst_of(values), trial, value_of(problem, trial))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 3)
    members, values = first_population(problem, population)
    order, wheel, chances = np.empty(population, np.int64), rank_wheel(population, 2.0), np.empty(population)
    z = uniform(stream)
    while problem.next_iteration():
        _move(problem, stream, members, values, order, wheel, chances, room)
        z = logistic(z)
        _perturb_best(problem, stream, members, values, z, room[0])


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(20, least=3)],
        counts_iterations=True,
        citation="Yu, Qu, Yue, Ge, Chen and Liang 2019, Appl. Energy 237, 241-257",
        evidence="Other people's code, not the authors'.",
    )
