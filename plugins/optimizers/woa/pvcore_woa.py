"""The whale optimization algorithm."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip_all
from pvcore.toolkit.heuristics.chance import Stream, new_stream, picks, uniform
from pvcore.toolkit.heuristics.functions import cos_turns
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    follow_best,
    from_members,
    population_option,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import exp, load, splat, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _swim(problem: pvcore.Problem, stream: Stream, whales: Floats, prey: Floats) -> None:
    progress = problem.progress
    for i in range(len(whales)):
        a, c = 2.0 * (1.0 - progress) * (2.0 * uniform(stream) - 1.0), 2.0 * uniform(stream)
        turns, spirals = splat(1.0 - (2.0 + progress) * uniform(stream)), uniform(stream) >= 0.5
        for j in blocks(problem):
            x, target = load(whales[i], j), load(prey, j)
            if spirals:
                y = target + abs(target - x) * exp(turns) * cos_turns(turns)
            else:
                if abs(a) >= 1.0:
                    target = from_members(whales, j, picks(stream, len(whales)))
                y = target - a * abs(c * target - x)
            store(whales[i], j, y)


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    whales, values = first_population(problem, population)
    prey, prey_value = first_best(whales, values)
    while problem.next_iteration():
        _swim(problem, stream, whales, prey)
        clip_all(problem, whales)
        problem.evaluate_into(whales, values)
        prey_value = follow_best(whales, values, prey, prey_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=2)],
        counts_iterations=True,
        citation="Mirjalili and Lewis 2016, Adv. Eng. Softw. 95, 51-67",
        evidence="An unsigned copy of the authors' code.",
    )
