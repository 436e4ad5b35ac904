"""A reconstruction of flexible particle swarm optimization. It misses its printed mean."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, scatter
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream
from pvcore.toolkit.heuristics.particles import follow_leader, new_swarm
from pvcore.toolkit.heuristics.population import (
    copy,
    first_best,
    first_population,
    follow_best,
    population_option,
    rank,
    round_half_up,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import splat, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_SPEED = 0.5  # of the box's width


@compiled(allocates=False)
def _restart(
    problem: pvcore.Problem,
    stream: Stream,
    swarm: tuple[Floats, Floats],
    bests: Floats,
    values: Floats,
    worst: Indices,
) -> None:
    positions, velocities = swarm
    for i in worst:
        scatter(problem, stream, positions[i])
        for j in blocks(problem):
            store(velocities[i], j, splat(0.0))
        copy(positions[i], bests[i])
        values[i] = value_of(problem, positions[i])


@compiled
def search(problem: pvcore.Problem, population: int, ep: int, et: float) -> None:
    stream, latest, order = new_stream(problem.seed), np.empty(population), np.empty(population, np.int64)
    bests, values = first_population(problem, population)
    swarm, iteration = new_swarm(problem, stream, bests, _SPEED), 0
    leader, leader_value = first_best(bests, values)
    while problem.next_iteration():
        leader_value = follow_leader(
            problem, stream, swarm, bests, values, leader, leader_value, _SPEED, latest
        )
        iteration += 1
        if iteration % ep == 0:
            rank(latest, order)
            _restart(
                problem, stream, swarm, bests, values, order[population - round_half_up(et * population) :]
            )
            leader_value = follow_best(bests, values, leader, leader_value)


def check(population: int, et: float) -> None:
    if et * population + 0.5 >= population:
        raise ValueError(
            f"et={et:g} would replace all {population} particles. Lower et, or raise population."
        )


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(30, least=2),
            pvcore.Option("ep", 100, "Iterations between restarts of the worst particles", minimum=1),
            pvcore.Option("et", 0.3, "Share of the particles that is restarted", minimum=0, maximum=1),
        ],
        check=check,
        counts_iterations=True,
        citation="Ebrahimi, Salahshour, Malekzadeh and Gordillo 2019, Energy 179, 358-372",
        evidence="Not checked against the article or any code. The steps are inferred from WHHO, which shares an "
        "author, and do not reach the printed mean.",
        reconstruction=True,
    )
