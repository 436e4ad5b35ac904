"""Improved Jaya: a self-adaptive weight, learning from experience, and a chaotic step for the best member."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    best_of,
    first_population,
    greedy,
    new_trials,
    population_option,
    worst_of,
)
from pvcore.toolkit.heuristics.steps import better_and_worse, logistic, toward_best, worst_weight
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _move(
    problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, z: float, trials: Floats
) -> None:
    best, worst = best_of(values), worst_of(values)
    weight = worst_weight(values[best], values[worst])
    for i in range(len(members)):
        follows, (a, b) = uniform(stream) < 0.5, better_and_worse(stream, values, i)
        for j in blocks(problem):
            x = load(members[i], j)
            if i == best:
                y = x + uniforms(stream) * (2.0 * z - 1.0)
            elif follows:
                y = toward_best(stream, x, load(members[best], j), load(members[worst], j), weight)
            else:
                y = x + uniforms(stream) * (load(members[a], j) - load(members[b], j))
            store(trials[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    z = uniform(stream)
    while problem.next_iteration():
        z = logistic(z)
        _move(problem, stream, members, values, z, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(members, values, trials, trial_values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(20, least=3)],
        counts_iterations=True,
        citation="Yu, Liang, Qu, Chen and Wang 2017, Energy Convers. Manage. 150, 742-753",
        evidence="Other people's code, not the authors'.",
    )
