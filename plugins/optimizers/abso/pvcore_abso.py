"""A reconstruction of artificial bee swarm optimization."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, bounds
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream, pick, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    copy,
    first_population,
    greedy,
    new_trials,
    population_option,
    rank,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_ELITES = 5


@compiled(allocates=False)
def _forage(
    problem: pvcore.Problem,
    stream: Stream,
    bees: Floats,
    order: Indices,
    bests: Floats,
    best_values: Floats,
    moved: Floats,
) -> None:
    """Fill ``moved`` from the best bee to the worst: the onlookers, then the scouts."""
    onlookers = len(bees) - (len(bees) + 3) // 6
    weight, walk = 2.5 - problem.progress, 0.2 - 0.18 * problem.progress
    for place in range(len(bees)):
        i, elite, own_pull, elite_pull = order[place], 0, 0.0, 0.0
        if place < onlookers:
            a, b = order[pick(stream, _ELITES)], order[pick(stream, _ELITES)]
            elite = a if best_values[a] < best_values[b] else b
            own_pull, elite_pull = weight * uniform(stream), weight * uniform(stream)
        for j in blocks(problem):
            x = load(bees[i], j)
            lower, upper = bounds(problem, j)
            if place < onlookers:
                y = x + own_pull * (load(bests[i], j) - x) + elite_pull * (load(bests[elite], j) - x)
            else:
                y = x + walk * (2.0 * uniforms(stream) - 1.0) * (upper - lower)
            store(moved[i], j, where((y >= lower) & (y <= upper), y, x))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, order = new_stream(problem.seed), np.empty(population, np.int64)
    bees, values = first_population(problem, population)
    bests, best_values = new_trials(problem, population)
    moved, _ = new_trials(problem, population)
    copy(bees, bests)
    copy(values, best_values)
    while problem.next_iteration():
        rank(values, order)
        _forage(problem, stream, bees, order, bests, best_values, moved)
        bees, moved = moved, bees
        problem.evaluate_into(bees, values)
        greedy(bests, best_values, bees, values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=6)],
        counts_iterations=True,
        citation="Askarzadeh and Rezazadeh 2013, Appl. Energy 102, 943-949",
        evidence="The settings are second-hand and the moves from memory, with no check against the article.",
        reconstruction=True,
    )
