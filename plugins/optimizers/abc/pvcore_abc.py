"""The artificial bee colony."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip, scatter
from pvcore.toolkit.heuristics.chance import Stream, new_stream, pick, pick_other, uniform
from pvcore.toolkit.heuristics.functions import counting
from pvcore.toolkit.heuristics.population import (
    accept,
    best_of,
    first_population,
    fitness,
    padded_rows,
    population_option,
    value_of,
    worst_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False, inline=True)
def _visit(
    problem: pvcore.Problem,
    stream: Stream,
    sources: Floats,
    values: Floats,
    failures: Floats,
    i: int,
    trial: Floats,
) -> None:
    k, moved = pick_other(stream, len(sources), i), pick(stream, problem.dimensions)
    y = sources[i, moved] + (2.0 * uniform(stream) - 1.0) * (sources[i, moved] - sources[k, moved])
    for j in blocks(problem):
        store(trial, j, clip(problem, j, where(counting() == moved - j, y, load(sources[i], j))))
    failures[i] = 0 if accept(sources, values, i, trial, value_of(problem, trial)) else failures[i] + 1


@compiled(allocates=False)
def _forage(
    problem: pvcore.Problem,
    stream: Stream,
    sources: Floats,
    values: Floats,
    failures: Floats,
    chances: Floats,
    trial: Floats,
) -> None:
    size = len(sources)
    for i in range(size):
        _visit(problem, stream, sources, values, failures, i, trial)
    richest = fitness(values[best_of(values)])
    for i in range(size):
        chances[i] = 0.1 + 0.9 * fitness(values[i]) / richest
    i = onlookers = 0
    while onlookers < size:
        if uniform(stream) < chances[i]:
            _visit(problem, stream, sources, values, failures, i, trial)
            onlookers += 1
        i = i + 1 if i + 1 < size else 0


@compiled
def search(problem: pvcore.Problem, population: int, limit: int) -> None:
    stream, trial = new_stream(problem.seed), padded_rows(problem, 1)[0]
    sources, values = first_population(problem, population)
    failures, chances = np.zeros(population), np.empty(population)
    while problem.next_iteration():
        _forage(problem, stream, sources, values, failures, chances, trial)
        stalest = worst_of(failures)
        if failures[stalest] > (limit or population * problem.dimensions):
            scatter(problem, stream, sources[stalest])
            values[stalest], failures[stalest] = value_of(problem, sources[stalest]), 0


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(25, least=2, help="Number of food sources, which is half the colony"),
            pvcore.Option(
                "limit", 0, "Failures that a source survives; 0 means population × dimensions", minimum=0
            ),
        ],
        counts_iterations=True,
        citation="Karaboga 2005, Technical Report TR06, Erciyes University",
        evidence="An unsigned copy of the authors' code.",
    )
