"""Jaya: towards the best member and away from the worst."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream
from pvcore.toolkit.heuristics.population import (
    best_of,
    first_population,
    greedy,
    new_trials,
    population_option,
    worst_of,
)
from pvcore.toolkit.heuristics.steps import toward_best
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _move(problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, trials: Floats) -> None:
    best, worst = members[best_of(values)], members[worst_of(values)]
    for i in range(len(members)):
        for j in blocks(problem):
            y = toward_best(stream, load(members[i], j), load(best, j), load(worst, j), 1.0)
            store(trials[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    while problem.next_iteration():
        _move(problem, stream, members, values, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(members, values, trials, trial_values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(25, least=2)],
        counts_iterations=True,
        citation="Rao 2016, Int. J. Ind. Eng. Comput. 7(1), 19-34",
        evidence="An unsigned copy of the authors' code.",
    )
