"""TLBO with generalized opposition, at the start and in occasional jumps."""

import pvcore
from pvcore.toolkit.heuristics.box import between, blocks, bounds, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniform, uniforms
from pvcore.toolkit.heuristics.population import (
    extremes,
    first_population,
    keep_fittest,
    new_trials,
    padded_rows,
    population_option,
)
from pvcore.toolkit.heuristics.teaching import hold_lesson
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _oppose(
    problem: pvcore.Problem, stream: Stream, members: Floats, at_start: bool, opposites: Floats
) -> None:
    k = uniform(stream)
    for j in blocks(problem):
        low, high = bounds(problem, j) if at_start else extremes(members, j)
        for i in range(len(members)):
            y = k * (low + high) - load(members[i], j)
            store(opposites[i], j, where(clip(problem, j, y) == y, y, between(low, high, uniforms(stream))))


@compiled
def _jump(problem: pvcore.Problem, stream: Stream, members: Floats, values: Floats, at_start: bool) -> None:
    opposites, opposite_values = new_trials(problem, len(members))
    _oppose(problem, stream, members, at_start, opposites)
    problem.evaluate_into(opposites, opposite_values)
    keep_fittest(members, values, opposites, opposite_values)


@compiled
def search(problem: pvcore.Problem, population: int, jr: float) -> None:
    stream, room = new_stream(problem.seed), padded_rows(problem, 2)
    members, values = first_population(problem, population)
    _jump(problem, stream, members, values, at_start=True)
    while problem.next_iteration():
        hold_lesson(problem, stream, members, values, room)
        if uniform(stream) < jr:
            _jump(problem, stream, members, values, at_start=False)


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
    )
