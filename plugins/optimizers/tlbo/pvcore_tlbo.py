"""Teaching-learning-based optimization."""

import pvcore
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.population import first_population, padded_rows, population_option
from pvcore.toolkit.heuristics.teaching import hold_lesson
from pvcore.toolkit.jit import compiled

PVCORE_API = 1


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 2)
    members, values = first_population(problem, population)
    while problem.next_iteration():
        hold_lesson(problem, stream, members, values, room)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(50, least=2)],
        counts_iterations=True,
        citation="Rao, Savsani and Vakharia 2011, Comput.-Aided Des. 43(3), 303-315",
        evidence="The TLBO within the code of GOTLBO's authors.",
    )
