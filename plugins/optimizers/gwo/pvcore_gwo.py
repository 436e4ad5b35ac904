"""The grey wolf optimizer."""

import pvcore
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.hunting import hunt_all, new_leaders, offer
from pvcore.toolkit.heuristics.population import (
    evaluate_below,
    first_population,
    population_option,
    progress_at,
)
from pvcore.toolkit.jit import compiled

PVCORE_API = 1


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    problem.next_iteration()  # the authors count the first evaluation as an iteration
    pack, values = first_population(problem, population)
    leaders, leader_values = new_leaders(pack)
    while problem.next_iteration():
        offer(pack, values, leaders, leader_values)
        a = 2.0 * (1.0 - progress_at(problem, -1))
        hunt_all(problem, stream, pack, leaders, a, pack)
        evaluate_below(problem, pack, values, leader_values[2])  # a wolf that is behind δ changes nothing


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=3)],
        counts_iterations=True,
        citation="Mirjalili, Mirjalili and Lewis 2014, Adv. Eng. Softw. 69, 46-61",
        evidence="The authors' code.",
    )
