"""TLBO with generalized opposition, at the start and in occasional jumps."""

import pvcore
from pvcore.toolkit.heuristics.chance import new_stream, uniform
from pvcore.toolkit.heuristics.opposition import jump_to_opposites
from pvcore.toolkit.heuristics.population import (
    first_population,
    padded_rows,
    population_option,
)
from pvcore.toolkit.heuristics.teaching import hold_lesson
from pvcore.toolkit.jit import compiled

PVCORE_API = 1


@compiled
def search(problem: pvcore.Problem, population: int, jr: float) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 2)
    members, values = first_population(problem, population)
    jump_to_opposites(problem, stream, members, values, at_start=True)
    while problem.next_iteration():
        hold_lesson(problem, stream, members, values, room)
        if uniform(stream) < jr:
            jump_to_opposites(problem, stream, members, values, at_start=False)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=2),
            pvcore.Option(
                "jr", 0.3, "Chance of a jump to opposite points in an iteration", minimum=0, maximum=1
            ),
        ],
        counts_iterations=True,
        citation="Chen, Yu, Du, Zhao and Liu 2016, Energy 99, 170-180",
        evidence="A third party's copy of the authors' code.",
    )
