"""Biogeography-based learning particle swarm optimization: CLPSO with exemplars chosen by rank."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    new_stream,
    pick,
    pick_other,
    rank_wheel,
    roulettes,
    uniforms,
)
from pvcore.toolkit.heuristics.particles import follow_exemplars, has_strayed, new_swarm
from pvcore.toolkit.heuristics.population import (
    accept,
    first_population,
    padded_rows,
    population_option,
    rank,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import any_lane, first_lanes, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_SPEED = 0.2  # of the box's width


@compiled(allocates=False, inline=True)
def _choose_exemplars(
    problem: pvcore.Problem, stream: Stream, order: Indices, place: int, wheel: Floats, exemplars: Floats
) -> None:
    i, share = order[place], (place + 1) / order.size
    learns = False
    for j in blocks(problem):
        immigrates = (uniforms(stream) < share * share) & first_lanes(problem.dimensions - j)
        chosen = where(immigrates, roulettes(stream, wheel, order, immigrates), i)
        store(exemplars, j, chosen)
        learns |= any_lane(~(chosen == i))
    if not learns:
        j = pick(stream, problem.dimensions)
        exemplars[j] = pick_other(stream, order.size, i)


@compiled(allocates=False, inline=True)
def _promote(values: Floats, order: Indices, places: Indices, i: int) -> None:
    """Move a particle that has improved up the ranking."""
    place = places[i]
    while place > 0 and (values[i], i) < (values[order[place - 1]], order[place - 1]):
        order[place] = order[place - 1]
        places[order[place]] = place
        place -= 1
    order[place], places[i] = i, place


@compiled(allocates=False)
def _fly(
    problem: pvcore.Problem,
    stream: Stream,
    positions: Floats,
    velocities: Floats,
    bests: Floats,
    values: Floats,
    order: Indices,
    places: Indices,
    wheel: Floats,
    exemplars: Floats,
) -> None:
    for i in range(len(positions)):
        _choose_exemplars(problem, stream, order, places[i], wheel, exemplars)
        inside = follow_exemplars(problem, stream, positions[i], velocities[i], bests, exemplars, _SPEED)
        if inside and accept(bests, values, i, positions[i], value_of(problem, positions[i])):
            _promote(values, order, places, i)


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, watch = new_stream(problem.seed), np.zeros(2, np.int64)
    bests, values = first_population(problem, population)
    positions, velocities = new_swarm(problem, stream, bests, _SPEED)
    order, places = np.empty(population, np.int64), np.empty(population, np.int64)
    rank(values, order)
    for place in range(population):
        places[order[place]] = place
    wheel, exemplars = rank_wheel(population, 2.0), padded_rows(problem, 1)[0]
    while not has_strayed(problem, watch) and problem.next_iteration():
        _fly(problem, stream, positions, velocities, bests, values, order, places, wheel, exemplars)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(40, least=2)],
        counts_iterations=True,
        citation="Chen, Tianfield, Mei, Du and Liu 2017, Soft Comput. 21(24), 7519-7541",
        evidence="A third party's copy of the authors' code.",
    )
