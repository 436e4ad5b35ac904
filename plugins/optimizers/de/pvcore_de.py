"""Differential evolution, DE/rand/1/bin."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, redraw
from pvcore.toolkit.heuristics.chance import Stream, new_stream, pick, pick_three
from pvcore.toolkit.heuristics.population import first_population, greedy, new_trials, population_option
from pvcore.toolkit.heuristics.steps import crossover
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _breed(
    problem: pvcore.Problem, stream: Stream, members: Floats, f: float, cr: float, trials: Floats
) -> None:
    for i in range(len(members)):
        a, b, c = pick_three(stream, len(members), i)
        forced = pick(stream, problem.dimensions)
        for j in blocks(problem):
            mutant = load(members[a], j) + f * (load(members[b], j) - load(members[c], j))
            y = where(crossover(stream, j, cr, forced), mutant, load(members[i], j))
            store(trials[i], j, redraw(problem, j, y, stream))


@compiled
def search(problem: pvcore.Problem, population: int, f: float, cr: float) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    while problem.next_iteration():
        _breed(problem, stream, members, f, cr, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(members, values, trials, trial_values, ties=True)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=4),
            pvcore.Option("f", 0.5, "Scale of the difference", minimum=0, maximum=2),
            pvcore.Option("cr", 0.9, "Crossover rate", minimum=0, maximum=1),
        ],
        counts_iterations=True,
        citation="Storn and Price 1997, J. Global Optim. 11(4), 341-359",
        evidence="Other people's code, not the authors'.",
    )
