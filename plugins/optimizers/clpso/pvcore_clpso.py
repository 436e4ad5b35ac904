"""The comprehensive learning particle swarm optimizer, with the constants of its authors' code."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.chance import Stream, new_stream, pick, tournament, uniform
from pvcore.toolkit.heuristics.particles import follow_exemplars, has_strayed, new_swarm
from pvcore.toolkit.heuristics.population import (
    accept,
    first_population,
    new_trials,
    population_option,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_SPEED = 0.2  # of the box's width
_REFRESHING_GAP = 5


@compiled(allocates=False)
def _choose_exemplars(stream: Stream, values: Floats, i: int, exemplars: Floats) -> None:
    chance = 0.5 * math.expm1(5.0 * i / (values.size - 1)) / math.expm1(5.0)
    learns = False
    for j in range(exemplars.size):
        exemplars[j] = i
        if uniform(stream) < chance:
            exemplars[j], learns = tournament(stream, values), True
    if not learns:
        j = pick(stream, exemplars.size)
        exemplars[j] = tournament(stream, values)


@compiled(allocates=False)
def _fly(
    problem: pvcore.Problem,
    stream: Stream,
    positions: Floats,
    velocities: Floats,
    bests: Floats,
    values: Floats,
    exemplars: Floats,
    stalls: Floats,
) -> None:
    for i in range(len(positions)):
        if stalls[i] >= _REFRESHING_GAP:
            _choose_exemplars(stream, values, i, exemplars[i])
            stalls[i] = 0
        if follow_exemplars(problem, stream, positions[i], velocities[i], bests, exemplars[i], _SPEED):
            stalls[i] += not accept(bests, values, i, positions[i], value_of(problem, positions[i]))


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, watch = new_stream(problem.seed), np.zeros(2, np.int64)
    bests, values = first_population(problem, population)
    positions, velocities = new_swarm(problem, stream, bests, _SPEED)
    exemplars, stalls = new_trials(problem, population)
    for i in range(population):
        _choose_exemplars(stream, values, i, exemplars[i])
        stalls[i] = 0
    while not has_strayed(problem, watch) and problem.next_iteration():
        _fly(problem, stream, positions, velocities, bests, values, exemplars, stalls)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(40, least=2)],
        counts_iterations=True,
        citation="Liang, Qin, Suganthan and Baskar 2006, IEEE Trans. Evol. Comput. 10(3), 281-295",
        evidence="The authors' code.",
    )
