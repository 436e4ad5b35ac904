"""A bee colony whose employed bees are taught, whose onlookers learn, and whose scouts try opposite points."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, redraw, reflect, scatter
from pvcore.toolkit.heuristics.chance import Stream, new_stream, pick, pick_three, roulette, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    accept,
    best_of,
    extremes,
    first_population,
    fitness,
    mean_of,
    padded_rows,
    population_option,
    value_of,
    worst_of,
)
from pvcore.toolkit.heuristics.teaching import examine, learn, taught
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _employ(
    problem: pvcore.Problem, stream: Stream, sources: Floats, values: Floats, failures: Floats, room: Floats
) -> None:
    mean, trial, best = room[0], room[1], best_of(values)
    mean_of(sources, mean)
    for i in range(len(sources)):
        factor, (a, b, c), u = 1.0 + pick(stream, 2), pick_three(stream, len(sources), i), uniform(stream)
        for j in blocks(problem):
            y = taught(stream, load(sources[i], j), load(sources[best], j), load(mean, j), factor)
            mutant = load(sources[a], j) + u * (load(sources[b], j) - load(sources[c], j))
            store(trial, j, reflect(problem, j, where(uniforms(stream) < 0.5, mutant, y)))
        failures[i] = 0 if examine(problem, sources, values, i, trial, mean) else failures[i] + 1
        best = i if (values[i], i) < (values[best], best) else best


@compiled(allocates=False)
def _look_on(
    problem: pvcore.Problem, stream: Stream, sources: Floats, values: Floats, wheel: Floats, trial: Floats
) -> None:
    running = 0.0
    for i in range(len(sources)):
        running += fitness(values[i])
        wheel[i] = running
    for _ in range(len(sources)):
        learn(problem, stream, sources, values, roulette(stream, wheel), trial)


@compiled(allocates=False)
def _scout(
    problem: pvcore.Problem, stream: Stream, sources: Floats, values: Floats, i: int, opposite: Floats
) -> None:
    k = uniform(stream)
    for j in blocks(problem):
        low, high = extremes(sources, j)
        store(opposite, j, redraw(problem, j, k * (low + high) - load(sources[i], j), stream))
    scatter(problem, stream, sources[i])
    values[i] = value_of(problem, sources[i])
    accept(sources, values, i, opposite, value_of(problem, opposite))


@compiled
def search(problem: pvcore.Problem, population: int, limit: int) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 2)
    sources, values = first_population(problem, population)
    failures, wheel = np.zeros(population), np.empty(population)
    while problem.next_iteration():
        _employ(problem, stream, sources, values, failures, room)
        _look_on(problem, stream, sources, values, wheel, room[0])
        stalest = worst_of(failures)
        if failures[stalest] > limit:
            failures[stalest] = 0
            _scout(problem, stream, sources, values, stalest, room[0])


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=4, help="Number of food sources"),
            pvcore.Option("limit", 200, "Failures that a source survives", minimum=0),
        ],
        counts_iterations=True,
        citation="Chen, Xu, Mei, Ding and Li 2018, Appl. Energy 212, 1578-1588",
        evidence="Other people's code, not the authors'.",
    )
