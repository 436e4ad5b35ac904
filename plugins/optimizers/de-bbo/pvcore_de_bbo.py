"""DE/BBO: the worse a member ranks, the more it takes from a DE mutant or from better members."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, reflect
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    new_stream,
    pick,
    pick_three,
    rank_wheel,
    roulettes,
    uniforms,
)
from pvcore.toolkit.heuristics.population import (
    first_population,
    from_members,
    greedy,
    new_trials,
    population_option,
    rank,
)
from pvcore.toolkit.heuristics.steps import crossover
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import any_lane, first_lanes, load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _migrate(
    problem: pvcore.Problem,
    stream: Stream,
    members: Floats,
    order: Indices,
    wheel: Floats,
    cr: float,
    trials: Floats,
) -> None:
    for place in range(order.size):
        i, immigration = order[place], (place + 1) / order.size
        a, b, c = pick_three(stream, order.size, i)
        forced = pick(stream, problem.dimensions)
        for j in blocks(problem):
            opens, crosses = uniforms(stream) < immigration, crossover(stream, j, cr, forced)
            y = load(members[a], j) + uniforms(stream) * (load(members[b], j) - load(members[c], j))
            copies = opens & ~crosses & first_lanes(problem.dimensions - j)
            if any_lane(copies):
                y = where(copies, from_members(members, j, roulettes(stream, wheel, order, copies)), y)
            store(trials[i], j, reflect(problem, j, where(opens, y, load(members[i], j))))


@compiled
def search(problem: pvcore.Problem, population: int, cr: float) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    order, wheel = np.empty(population, np.int64), rank_wheel(population, 1.0)
    while problem.next_iteration():
        rank(values, order)
        _migrate(problem, stream, members, order, wheel, cr, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(members, values, trials, trial_values, ties=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(100, least=4),
            pvcore.Option("cr", 0.9, "Crossover rate", minimum=0, maximum=1),
        ],
        counts_iterations=True,
        citation="Gong, Cai and Ling 2010, Soft Comput. 15(4), 645-665",
        evidence="The code of a later variant by another author.",
    )
