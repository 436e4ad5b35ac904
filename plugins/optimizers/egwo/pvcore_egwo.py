"""A reconstruction of the enhanced grey wolf optimizer: one leader, and a range drawn at random."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    evaluate_below,
    first_best,
    first_population,
    follow_best,
    new_trials,
    population_option,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _hunt(problem: pvcore.Problem, stream: Stream, pack: Floats, leader: Floats, moved: Floats) -> None:
    a = uniform(stream)
    for i in range(len(pack)):
        for j in blocks(problem):
            alpha, step = load(leader, j), a * (2.0 * uniforms(stream) - 1.0)
            y = alpha - step * abs(2.0 * uniforms(stream) * alpha - load(pack[i], j))
            store(moved[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    problem.next_iteration()  # as in GWO, the first evaluation is an iteration
    pack, values = first_population(problem, population)
    leader, leader_value = first_best(pack, values)
    moved, _ = new_trials(problem, population)
    while problem.next_iteration():
        _hunt(problem, stream, pack, leader, moved)
        pack, moved = moved, pack
        evaluate_below(problem, pack, values, leader_value)
        leader_value = follow_best(pack, values, leader, leader_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=1)],
        counts_iterations=True,
        citation="Joshi and Arora 2017, Fundam. Inform. 153, 235-264",
        evidence="The steps are from memory, and are not checked against the article or any code.",
        reconstruction=True,
    )
