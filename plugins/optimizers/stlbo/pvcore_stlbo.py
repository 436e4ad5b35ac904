"""Simplified TLBO: a chaotic step of the teacher, then the learners' sweep. It rests on one second-hand code."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    accept,
    best_of,
    first_population,
    greedy,
    new_trials,
    population_option,
    worst_of,
)
from pvcore.toolkit.heuristics.steps import better_and_worse, logistic
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _perturb_teacher(
    problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, z: float, trial: Floats
) -> None:
    best = best_of(values)
    for j in blocks(problem):
        factor = where(uniforms(stream) < 1.0 - problem.progress, 2.0 * z, 1.0)
        store(trial, j, clip(problem, j, factor * load(members[best], j)))
    accept(members, values, worst_of(values), trial, problem.evaluate_one(trial))


@compiled(allocates=False)
def _learn(problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, trials: Floats) -> None:
    for i in range(len(members)):
        (a, b), u = better_and_worse(stream, values, i), uniform(stream)
        for j in blocks(problem):
            y = load(members[i], j) + u * (load(members[a], j) - load(members[b], j))
            store(trials[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    z = uniform(stream)
    while problem.next_iteration():
        z = logistic(z)
        _perturb_teacher(problem, stream, members, values, z, trials[0])
        _learn(problem, stream, members, values, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(members, values, trials, trial_values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(20, least=3)],
        counts_iterations=True,
        citation="Niu, Zhang and Li 2014, Int. J. Hydrogen Energy 39(8), 3837-3854",
        evidence="One third party's code, with no second source to confirm it.",
    )
