"""A pack that closes in on three leaders, as in Mirjalili, Mirjalili and Lewis 2014."""

import math

import numpy as np

from pvcore.curve import Floats
from pvcore.problem import Problem
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, uniforms
from pvcore.toolkit.heuristics.population import copy
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes, load, splat, store

__all__ = ["hunt", "hunt_all", "new_leaders", "offer"]


@compiled
def new_leaders(pack: Floats) -> tuple[Floats, Floats]:
    """α, β and δ, and their values. Until a wolf takes its place, each is the first wolf, valued +∞."""
    leaders, values = np.empty((3, pack.shape[1])), np.empty(3)
    for place in range(3):
        copy(pack[0], leaders[place])
        values[place] = math.inf
    return leaders, values


@compiled(allocates=False)
def offer(pack: Floats, values: Floats, leaders: Floats, leader_values: Floats) -> None:
    """Let each wolf in turn displace a leader, who is dropped, not demoted. A tie changes nothing."""
    for i in range(values.size):
        if values[i] >= leader_values[2]:
            continue
        for place in range(3):
            if values[i] < leader_values[place]:
                copy(pack[i], leaders[place])
                leader_values[place] = values[i]
            if values[i] == leader_values[place]:
                break


@compiled(allocates=False, inline=True)
def hunt(stream: Stream, leaders: Floats, j: int, x: Lanes, a: float) -> Lanes:
    """The mean, over the leaders L, of L - a·(2U - 1)·|2U·L - x|."""
    moves = splat(0.0)
    for place in range(3):
        leader = load(leaders[place], j)
        moves += leader - (2.0 * a * uniforms(stream) - a) * abs(uniforms(stream) * (2.0 * leader) - x)
    return moves * (1.0 / 3.0)


@compiled(allocates=False)
def hunt_all(
    problem: Problem, stream: Stream, pack: Floats, leaders: Floats, a: float, moved: Floats
) -> None:
    """Fill ``moved``, which may be the pack itself, with each wolf's clipped move."""
    for i in range(len(pack)):
        for j in blocks(problem):
            store(moved[i], j, clip(problem, j, hunt(stream, leaders, j, load(pack[i], j), a)))
