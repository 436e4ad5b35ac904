"""Particle swarm optimization, in its inertia-weight form."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, bounds
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniforms
from pvcore.toolkit.heuristics.particles import limit_speed, new_swarm
from pvcore.toolkit.heuristics.population import (
    copy,
    first_best,
    first_population,
    population_option,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_SPEED = 0.5  # of the box's width


@compiled(allocates=False)
def _fly(
    problem: pvcore.Problem,
    stream: Stream,
    positions: Floats,
    velocities: Floats,
    bests: Floats,
    values: Floats,
    leader: Floats,
    leader_value: float,
) -> float:
    inertia = 0.9 - 0.5 * problem.progress
    for i in range(len(positions)):
        for j in blocks(problem):
            x = load(positions[i], j)
            v = inertia * load(velocities[i], j) + 2.0 * uniforms(stream) * (load(bests[i], j) - x)
            v = limit_speed(problem, j, v + 2.0 * uniforms(stream) * (load(leader, j) - x), _SPEED)
            lower, upper = bounds(problem, j)
            y, inset = x + v, 0.25 * uniforms(stream) * (upper - lower)
            store(velocities[i], j, v)
            store(positions[i], j, where(y < lower, lower + inset, where(y > upper, upper - inset, y)))
        value = value_of(problem, positions[i])
        if value <= values[i]:
            copy(positions[i], bests[i])
            values[i] = value
        if value < leader_value:
            copy(positions[i], leader)
            leader_value = value
    return leader_value


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    bests, values = first_population(problem, population)
    positions, velocities = new_swarm(problem, stream, bests, _SPEED)
    leader, leader_value = first_best(bests, values)
    while problem.next_iteration():
        leader_value = _fly(problem, stream, positions, velocities, bests, values, leader, leader_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=2)],
        counts_iterations=True,
        citation="Kennedy and Eberhart 1995; Shi and Eberhart 1998",
    )
