"""The sine cosine algorithm."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniforms
from pvcore.toolkit.heuristics.functions import cos_turns
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    follow_best,
    population_option,
    progress_at,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _swing(problem: pvcore.Problem, stream: Stream, agents: Floats, best: Floats, amplitude: float) -> None:
    for i in range(len(agents)):
        for j in blocks(problem):
            x = load(agents[i], j)
            wave = cos_turns(uniforms(stream) - where(uniforms(stream) < 0.5, 0.25, 0.0))  # sine or cosine
            y = x + amplitude * wave * abs(2.0 * uniforms(stream) * load(best, j) - x)
            store(agents[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    problem.next_iteration()  # the author counts the first evaluation as an iteration
    agents, values = first_population(problem, population)
    best, best_value = first_best(agents, values)
    while problem.next_iteration():
        _swing(problem, stream, agents, best, 2.0 * (1.0 - progress_at(problem, 1)))
        problem.evaluate_into(agents, values)
        best_value = follow_best(agents, values, best, best_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=1)],
        counts_iterations=True,
        citation="Mirjalili 2016, Knowl.-Based Syst. 96, 120-133",
        evidence="A third party's copy of the authors' code.",
    )
