"""Generalized opposition, as in Chen, Yu, Du, Zhao and Liu 2016."""

from pvcore.engine.problem import Problem
from pvcore.toolkit.heuristics.box import between, blocks, bounds, clip
from pvcore.toolkit.heuristics.chance import Stream, uniform, uniforms
from pvcore.toolkit.heuristics.population import extremes, keep_fittest, new_trials
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.types.curve import Floats

__all__ = ["jump_to_opposites"]


@compiled(allocates=False)
def _oppose(problem: Problem, stream: Stream, members: Floats, at_start: bool, opposites: Floats) -> None:
    k = uniform(stream)
    for j in blocks(problem):
        low, high = bounds(problem, j) if at_start else extremes(members, j)
        for i in range(len(members)):
            y = k * (low + high) - load(members[i], j)
            store(opposites[i], j, where(clip(problem, j, y) == y, y, between(low, high, uniforms(stream))))


@compiled
def jump_to_opposites(
    problem: Problem, stream: Stream, members: Floats, values: Floats, at_start: bool
) -> None:
    """Evaluate k·(low + high) - x for each member, and keep the better half of both, best first.

    ``low`` and ``high`` are the box at the start, and later the extremes of the members.
    """
    opposites, opposite_values = new_trials(problem, len(members))
    _oppose(problem, stream, members, at_start, opposites)
    problem.evaluate_into(opposites, opposite_values)
    keep_fittest(members, values, opposites, opposite_values)
