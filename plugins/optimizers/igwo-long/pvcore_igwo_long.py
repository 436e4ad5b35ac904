"""The improved grey wolf optimizer of Long et al. 2017: GWO with a rational schedule for its range."""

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

_POLE = 1e-12


@compiled(allocates=False, inline=True)
def _range(progress: float, mu: float) -> float:
    """(1 - τ)/(1 - μτ). With μ above 1 it has a pole, and is negative after it."""
    divisor = 1.0 - mu * progress
    return 1.0 / _POLE if abs(divisor) < _POLE else (1.0 - progress) / divisor


@compiled
def search(problem: pvcore.Problem, population: int, mu: float) -> None:
    stream = new_stream(problem.seed)
    problem.next_iteration()  # as in GWO, the first evaluation is an iteration
    pack, values = first_population(problem, population)
    leaders, leader_values = new_leaders(pack)
    while problem.next_iteration():
        offer(pack, values, leaders, leader_values)
        hunt_all(problem, stream, pack, leaders, _range(progress_at(problem, -1), mu), pack)
        evaluate_below(problem, pack, values, leader_values[2])  # a wolf that is behind δ changes nothing


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(30, least=3),
            pvcore.Option("mu", 1.1, "The μ of the range a = (1 - τ)/(1 - μτ)", minimum=0, maximum=3),
        ],
        counts_iterations=True,
        citation="Long, Liang, Cai, Jiao and Zhang 2017, Neural Comput. Appl. 28, 421-438",
        evidence="One third party's code, which cites the article. The article was not seen.",
    )
