"""Cuckoo search, as in its authors' code."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    levy,
    new_stream,
    normals,
    shuffle,
    uniform,
    uniforms,
)
from pvcore.toolkit.heuristics.population import (
    best_of,
    first_population,
    greedy,
    new_trials,
    population_option,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _fly(
    problem: pvcore.Problem, stream: Stream, nests: Floats, best: int, step: float, trials: Floats
) -> None:
    for i in range(len(nests)):
        for j in blocks(problem):
            x = load(nests[i], j)
            y = x + step * levy(stream) * (x - load(nests[best], j)) * normals(stream)
            store(trials[i], j, clip(problem, j, y))


@compiled(allocates=False)
def _discover(
    problem: pvcore.Problem, stream: Stream, nests: Floats, pa: float, p: Indices, q: Indices, trials: Floats
) -> None:
    shuffle(stream, p)
    shuffle(stream, q)
    r = uniform(stream)
    for i in range(len(nests)):
        for j in blocks(problem):
            x = load(nests[i], j)
            y = where(uniforms(stream) > pa, x + r * (load(nests[p[i]], j) - load(nests[q[i]], j)), x)
            store(trials[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int, pa: float, step: float) -> None:
    stream = new_stream(problem.seed)
    nests, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    p, q = np.empty(population, np.int64), np.empty(population, np.int64)
    while problem.next_iteration():
        _fly(problem, stream, nests, best_of(values), step, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(nests, values, trials, trial_values, ties=True)
        _discover(problem, stream, nests, pa, p, q, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(nests, values, trials, trial_values, ties=True)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(25, least=2),
            pvcore.Option("pa", 0.25, "Chance that discovery leaves a component alone", minimum=0, maximum=1),
            pvcore.Option("step", 0.01, "Scale of the Lévy flights", minimum=0),
        ],
        counts_iterations=True,
        citation="Yang and Deb 2009, World Congress on Nature & Biologically Inspired Computing, 210-214",
        evidence="A third party's copy of the authors' code.",
    )
