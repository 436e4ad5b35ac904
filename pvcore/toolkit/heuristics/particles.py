"""Particles with velocities, and the comprehensive learning of Liang, Qin, Suganthan and Baskar 2006."""

from pvcore.engine.problem import Problem
from pvcore.toolkit.heuristics.box import blocks, bounds, clip
from pvcore.toolkit.heuristics.chance import Indices, Stream, uniforms
from pvcore.toolkit.heuristics.population import copy, from_members, padded, padded_rows, value_of
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes, any_lane, at_least, at_most, load, store, where
from pvcore.types.curve import Floats

__all__ = ["follow_exemplars", "follow_leader", "has_strayed", "limit_speed", "new_swarm"]


_PULL = 1.49445
_MOST_IDLE_SWEEPS = 10_000


@compiled
def new_swarm(problem: Problem, stream: Stream, bests: Floats, speed: float) -> tuple[Floats, Floats]:
    """Padded positions at the personal bests, and uniform velocities up to ``speed`` times the box's width."""
    positions, velocities = padded(problem, bests), padded_rows(problem, len(bests))
    for i in range(len(bests)):
        for j in blocks(problem):
            lower, upper = bounds(problem, j)
            store(velocities[i], j, speed * (upper - lower) * (2.0 * uniforms(stream) - 1.0))
    return positions, velocities


@compiled(allocates=False, inline=True)
def limit_speed(problem: Problem, j: int, velocity: Lanes, speed: float) -> Lanes:
    """At most ``speed`` times the box's width, either way."""
    lower, upper = bounds(problem, j)
    most = speed * (upper - lower)
    return at_least(at_most(velocity, most), -most)


@compiled(allocates=False)
def follow_leader(
    problem: Problem,
    stream: Stream,
    swarm: tuple[Floats, Floats],
    bests: Floats,
    values: Floats,
    leader: Floats,
    leader_value: float,
    speed: float,
    latest: Floats,
) -> float:
    """One sweep of PSO with an inertia weight. It fills ``latest`` with the values found, and returns the leader's."""
    positions, velocities = swarm
    inertia = 0.9 - 0.5 * problem.progress
    for i in range(len(positions)):
        for j in blocks(problem):
            x = load(positions[i], j)
            v = inertia * load(velocities[i], j) + 2.0 * uniforms(stream) * (load(bests[i], j) - x)
            v = limit_speed(problem, j, v + 2.0 * uniforms(stream) * (load(leader, j) - x), speed)
            lower, upper = bounds(problem, j)
            y, inset = x + v, 0.25 * uniforms(stream) * (upper - lower)
            store(velocities[i], j, v)
            store(positions[i], j, where(y < lower, lower + inset, where(y > upper, upper - inset, y)))
        latest[i] = value = value_of(problem, positions[i])
        if value <= values[i]:
            copy(positions[i], bests[i])
            values[i] = value
        if value < leader_value:
            copy(positions[i], leader)
            leader_value = value
    return leader_value


@compiled(allocates=False, inline=True)
def follow_exemplars(
    problem: Problem,
    stream: Stream,
    position: Floats,
    velocity: Floats,
    bests: Floats,
    exemplars: Floats,
    speed: float,
) -> bool:
    """Draw each dimension towards its exemplar's personal best, and say whether the particle is in the box."""
    inertia, inside = 0.9 - 0.7 * problem.progress, True
    for j in blocks(problem):
        x, target = load(position, j), from_members(bests, j, load(exemplars, j))
        v = limit_speed(
            problem, j, inertia * load(velocity, j) + _PULL * uniforms(stream) * (target - x), speed
        )
        store(velocity, j, v)
        store(position, j, x + v)
        inside &= not any_lane(~(clip(problem, j, x + v) == x + v))
    return inside


@compiled(allocates=False)
def has_strayed(problem: Problem, watch: Indices) -> bool:
    """Whether sweep after sweep has found no particle in the box. ``watch`` starts as two zeros."""
    idle = watch[1] + 1 if watch[0] == problem.evaluations else 0
    watch[0], watch[1] = problem.evaluations, idle
    return idle >= _MOST_IDLE_SWEEPS
