"""Particle swarm optimization, in its inertia-weight form."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.chance import new_stream
from pvcore.toolkit.heuristics.particles import follow_leader, new_swarm
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    population_option,
)
from pvcore.toolkit.jit import compiled

PVCORE_API = 1


_SPEED = 0.5  # of the box's width


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream = new_stream(problem.seed)
    bests, values = first_population(problem, population)
    swarm, latest = new_swarm(problem, stream, bests, _SPEED), np.empty(population)
    leader, leader_value = first_best(bests, values)
    while problem.next_iteration():
        leader_value = follow_leader(
            problem, stream, swarm, bests, values, leader, leader_value, _SPEED, latest
        )


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(30, least=2)],
        counts_iterations=True,
        citation="Kennedy and Eberhart 1995; Shi and Eberhart 1998",
        evidence="The baseline that comes with the code of CLPSO.",
    )
