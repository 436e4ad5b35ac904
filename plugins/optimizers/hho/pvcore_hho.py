"""Harris hawks optimization."""

import pvcore
from pvcore.toolkit.heuristics.besieging import besiege
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    follow_best,
    padded_rows,
    population_option,
    progress_at,
)
from pvcore.toolkit.jit import compiled

PVCORE_API = 1


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 3)
    problem.next_iteration()  # the authors count the first evaluation as an iteration
    hawks, values = first_population(problem, population)
    prey, prey_value = first_best(hawks, values)
    while problem.next_iteration():
        besiege(problem, stream, hawks, values, prey, progress_at(problem, -1), room)
        prey_value = follow_best(hawks, values, prey, prey_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=2)],
        counts_iterations=True,
        citation="Heidari, Mirjalili, Faris, Aljarah, Mafarja and Chen 2019, Future Gener. Comput. Syst. 97, 849-872",
        evidence="The authors' code.",
    )
