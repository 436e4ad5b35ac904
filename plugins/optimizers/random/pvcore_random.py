"""Uniform random search."""

import pvcore
from pvcore.toolkit.heuristics.box import scatter
from pvcore.toolkit.heuristics.chance import Stream, new_stream
from pvcore.toolkit.heuristics.population import first_population, population_option
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _sample(problem: pvcore.Problem, stream: Stream, points: Floats) -> None:
    for i in range(len(points)):
        scatter(problem, stream, points[i])


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    points, values = first_population(problem, population)
    while problem.next_iteration():
        _sample(problem, stream, points)
        problem.evaluate_into(points, values)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(50, least=1, help="Number of points in an iteration")],
        counts_iterations=True,
        expected_failures={"beats_random_search": "It is random search."},
        evidence="A baseline that needs no source.",
    )
