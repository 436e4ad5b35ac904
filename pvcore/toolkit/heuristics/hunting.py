"""A pack that closes in on three leaders, as in Mirjalili, Mirjalili and Lewis 2014."""

import math

import numpy as np

from pvcore.engine.problem import Problem
from pvcore.engine.state import LOWER, UPPER, vector
from pvcore.toolkit.heuristics.chance import Stream, uniforms
from pvcore.toolkit.heuristics.population import copy
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, at_most, load, splat, store, where
from pvcore.types.curve import Floats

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


@compiled
def hunt_all(
    problem: Problem, stream: Stream, pack: Floats, leaders: Floats, a: float, moved: Floats
) -> None:
    """Fill ``moved``, which may be the pack itself, with each wolf's clipped move."""
    _hunt_as_one_row(problem, stream, pack, leaders, a, moved, np.empty((5, pack.shape[1] + WIDTH)))


@compiled(allocates=False, inline=True)
def _hunt_as_one_row(
    problem: Problem, stream: Stream, pack: Floats, leaders: Floats, a: float, moved: Floats, wrapped: Floats
) -> None:
    """Blocks run on from one wolf into the next, so no lane idles. The leaders and the bounds wrap to match."""
    size, lower, upper, j = pack.shape[1], vector(problem, LOWER), vector(problem, UPPER), 0
    for column in range(size + WIDTH):
        for place in range(3):
            wrapped[place, column] = leaders[place, j]
        wrapped[3, column], wrapped[4, column] = lower[j], upper[j]
        j = j + 1 if j + 1 < size else 0
    j, step = 0, WIDTH % size
    for start in range(0, pack.size, WIDTH):
        y, low = hunt(stream, wrapped, j, load(pack, start), a), load(wrapped[3], j)
        store(moved, start, at_most(where(y > low, y, low), load(wrapped[4], j)))
        j = j + step if j + step < size else j + step - size
