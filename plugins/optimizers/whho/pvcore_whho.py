"""A reconstruction of whippy Harris hawks optimization. It does not reach its paper's results."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.besieging import besiege
from pvcore.toolkit.heuristics.box import scatter
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    follow_best,
    padded_rows,
    population_option,
    progress_at,
    rank,
    round_half_up,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled
def _grow(problem: pvcore.Problem, prey: Floats) -> None:
    upper = problem.upper
    for j in range(prey.size):
        if prey[j] > 0.95 * upper[j]:
            problem.raise_upper(j, 1.0)


@compiled(allocates=False)
def _replace(problem: pvcore.Problem, stream: Stream, hawks: Floats, values: Floats, worst: Indices) -> None:
    for i in worst:
        scatter(problem, stream, hawks[i])
        values[i] = value_of(problem, hawks[i])


@compiled
def search(problem: pvcore.Problem, population: int, ep: int, et: float, growth: bool) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 3)
    problem.next_iteration()  # as in HHO, the first evaluation is an iteration
    hawks, values = first_population(problem, population)
    prey, prey_value = first_best(hawks, values)
    order, iteration = np.empty(population, np.int64), 1
    while problem.next_iteration():
        besiege(problem, stream, hawks, values, prey, progress_at(problem, -1), room)
        prey_value = follow_best(hawks, values, prey, prey_value)
        iteration += 1
        if iteration % ep == 0:
            if growth:
                _grow(problem, prey)
            rank(values, order)
            _replace(problem, stream, hawks, values, order[population - round_half_up(et * population) :])
            prey_value = follow_best(hawks, values, prey, prey_value)


def check(population: int, et: float) -> None:
    if et * population + 0.5 >= population:
        raise ValueError(f"et={et:g} would replace all {population} hawks. Lower et, or raise population.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(30, least=2),
            pvcore.Option("ep", 10, "Iterations between replacements of the worst hawks", minimum=1),
            pvcore.Option("et", 0.7, "Share of the hawks that is replaced", minimum=0, maximum=1),
            pvcore.Option(
                "growth", False, "Raise upper bounds that the best point nears; results may leave the box"
            ),
        ],
        check=check,
        counts_iterations=True,
        citation="Naeijian et al. 2021, Energy Reports, doi 10.1016/j.egyr.2021.06.085",
        evidence="The article's text alone. Its two settings are assumed, and it does not reach the printed results.",
        reconstruction=True,
    )
