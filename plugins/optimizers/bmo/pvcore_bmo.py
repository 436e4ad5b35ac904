"""A reconstruction of the bird mating optimizer."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import between, blocks, bounds, clip, scatter
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream, pick, uniform, uniforms
from pvcore.toolkit.heuristics.functions import counting
from pvcore.toolkit.heuristics.population import (
    copy,
    first_population,
    greedy,
    new_trials,
    population_option,
    rank,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, splat, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_MUTATION_RATE, _LONE_STEP = 0.1, 0.001


@compiled(allocates=False, inline=True)
def _classes(size: int) -> tuple[int, int, int, int]:
    """The places, from the best bird, at which the mating females, both kinds of male and the drifters begin."""
    lone = (size + 10) // 20
    return lone, 2 * lone, 2 * lone + (size + 1) // 2, size - (size + 5) // 10


@compiled(allocates=False, inline=True)
def _breed_alone(problem: pvcore.Problem, stream: Stream, bird: Floats, brood: Floats) -> None:
    rate = 0.9 - 0.8 * problem.progress
    for j in blocks(problem):
        x, changes = load(bird, j), uniforms(stream) < rate
        y = x * (1.0 + _LONE_STEP * (uniforms(stream) - uniforms(stream)))
        store(brood, j, clip(problem, j, where(changes, y, x)))


@compiled(allocates=False)
def _breed(
    problem: pvcore.Problem, stream: Stream, birds: Floats, order: Indices, mates: Indices, broods: Floats
) -> None:
    females, monogamous, polygynous, drifters = _classes(len(birds))
    weight = 2.0 - 1.75 * problem.progress
    for i in order[:females]:
        _breed_alone(problem, stream, birds[i], broods[i])
    for place in range(females, len(birds)):
        is_female, i = place < monogamous, order[place]
        first, choices = (monogamous, polygynous - monogamous) if is_female else (0, monogamous)
        count = 3 if is_female or polygynous <= place < drifters else 1
        for k in range(count):
            mates[k] = order[first + pick(stream, choices)]
        mutated, share = -1, 0.0
        if uniform(stream) < _MUTATION_RATE:
            mutated, share = pick(stream, problem.dimensions), uniform(stream)
        for j in blocks(problem):
            x, pull = load(birds[i], j), splat(0.0)
            for k in range(count):
                pull += uniforms(stream) * (load(birds[mates[k]], j) - x)
            lower, upper = bounds(problem, j)
            y = where(counting() == mutated - j, between(lower, upper, splat(share)), x + weight * pull)
            store(broods[i], j, clip(problem, j, y))


@compiled(allocates=False)
def _replace(
    problem: pvcore.Problem,
    stream: Stream,
    birds: Floats,
    values: Floats,
    worst: Indices,
    room: Floats,
    found: Floats,
) -> None:
    for k in range(len(worst)):
        scatter(problem, stream, room[k])
    problem.evaluate_into(room[: len(worst)], found[: len(worst)])
    for k in range(len(worst)):
        copy(room[k], birds[worst[k]])
        values[worst[k]] = found[k]


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, order, mates = new_stream(problem.seed), np.empty(population, np.int64), np.empty(3, np.int64)
    birds, values = first_population(problem, population)
    broods, brood_values = new_trials(problem, population)
    drifters = order[_classes(population)[3] :]
    while problem.next_iteration():
        rank(values, order)
        _replace(problem, stream, birds, values, drifters, broods, brood_values)
        _breed(problem, stream, birds, order, mates, broods)
        problem.evaluate_into(broods, brood_values)
        greedy(birds, values, broods, brood_values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=10)],
        counts_iterations=True,
        citation="Askarzadeh and Rezazadeh 2013, Sol. Energy 90, 123-133",
        evidence="One third party's code. The choice of mates and the replacement of the worst birds are from memory "
        "or assumed, with no check against the article.",
        reconstruction=True,
    )
