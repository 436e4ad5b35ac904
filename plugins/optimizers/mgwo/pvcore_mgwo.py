"""The modified grey wolf optimizer: GWO that explores for longer."""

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
    problem.next_iteration()  # as in GWO, the first evaluation is an iteration
    pack, values = first_population(problem, population)
    leaders, leader_values = new_leaders(pack)
    while problem.next_iteration():
        offer(pack, values, leaders, leader_values)
        progress = progress_at(problem, -1)
        hunt_all(problem, stream, pack, leaders, 2.0 * (1.0 - progress * progress), pack)
        evaluate_below(problem, pack, values, leader_values[2])  # a wolf that is behind δ changes nothing


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=3)],
        counts_iterations=True,
        citation="Mittal, Singh and Sohi 2016, Appl. Comput. Intell. Soft Comput., 7950348",
        evidence="Pseudo-code, and a third party's code for the schedule.",
    )
