"""L-SHADE, with the constants of its authors' code."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.adaptation import draw_controls, shrink, success_means
from pvcore.toolkit.heuristics.box import blocks, midpoint
from pvcore.toolkit.heuristics.chance import Indices, Stream, new_stream, pick, pick_other
from pvcore.toolkit.heuristics.population import (
    copy,
    first_population,
    greedy,
    new_trials,
    population_option,
    rank,
    round_half_up,
    swap,
)
from pvcore.toolkit.heuristics.steps import crossover
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, any_lane, first_lanes, load, splat, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_PER_DIMENSION, _FEWEST = 18, 4
_SLOTS, _ELITE_SHARE, _ARCHIVE_RATE = 5, 0.11, 1.4
_TERMINAL = -1.0
_F, _CR = 0, 1  # the rows of the memory and of the controls


@compiled(allocates=False)
def _breed(
    problem: pvcore.Problem,
    stream: Stream,
    members: Floats,
    order: Indices,
    archive: Floats,
    controls: Floats,
    trials: Floats,
) -> None:
    """current-to-pbest/1/bin."""
    size = len(members)
    elite = max(2, round_half_up(_ELITE_SHARE * size))
    for i in range(size):
        best, r1 = order[pick(stream, elite)], pick_other(stream, size, i)
        r2, forced = pick_other(stream, size + len(archive), i, r1), pick(stream, problem.dimensions)
        rejected = members[r2] if r2 < size else archive[r2 - size]
        for j in blocks(problem):
            x = load(members[i], j)
            v = x + controls[_F, i] * (load(members[best], j) - x + load(members[r1], j) - load(rejected, j))
            crosses = crossover(stream, j, controls[_CR, i], forced)
            store(trials[i], j, where(crosses, midpoint(problem, j, v, x), x))


@compiled(allocates=False)
def _remember(values: Floats, trial_values: Floats, controls: Floats, memory: Floats, slot: int) -> int:
    """Store the Lehmer means of the controls that succeeded, weighted by their gains. Returns the next slot."""
    f, cr = success_means(values, trial_values, controls)
    if math.isnan(f):
        return slot
    memory[_F, slot] = f
    memory[_CR, slot] = _TERMINAL if memory[_CR, slot] == _TERMINAL else cr
    return (slot + 1) % _SLOTS


@compiled(allocates=False)
def _archive(
    members: Floats, values: Floats, trial_values: Floats, archive: Floats, sums: Floats, held: int
) -> int:
    """Add the parents about to be displaced, but for duplicates, which ``sums`` helps to find."""
    for i in range(values.size):
        if trial_values[i] < values[i]:
            sums[held] = 0.0
            for x in members[i]:
                sums[held] += x
            copy(members[i], archive[held])
            held += not _repeats(archive, sums, held)
    return held


@compiled(allocates=False, inline=True)
def _repeats(archive: Floats, sums: Floats, last: int) -> bool:
    for start in range(0, last, WIDTH):
        if any_lane((load(sums, start) == sums[last]) & first_lanes(last - start)):
            for k in range(start, min(start + WIDTH, last)):
                same = True
                for j in range(archive.shape[1]):
                    same &= archive[k, j] == archive[last, j]
                if same:
                    return True
    return False


@compiled(allocates=False)
def _trim(stream: Stream, archive: Floats, sums: Floats, held: int, size: int) -> int:
    while held > round_half_up(_ARCHIVE_RATE * size):
        swap(archive, sums, pick(stream, held), held - 1)
        held -= 1
    return held


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    stream, first_size = new_stream(problem.seed), population or _PER_DIMENSION * problem.dimensions
    members, values = first_population(problem, first_size)
    trials, trial_values = new_trials(problem, first_size)
    archive, sums = new_trials(problem, round_half_up(_ARCHIVE_RATE * first_size) + first_size)
    memory, controls, order = np.empty((2, _SLOTS)), np.empty((2, first_size)), np.empty(first_size, np.int64)
    store(memory[_F], 0, splat(0.5))
    store(memory[_CR], 0, splat(0.5))
    size, held, slot = first_size, 0, 0
    while problem.next_iteration():
        rank(values[:size], order)
        draw_controls(stream, memory, size, controls)
        _breed(problem, stream, members[:size], order, archive[:held], controls, trials)
        problem.evaluate_into(trials[:size], trial_values[:size])
        slot = _remember(values[:size], trial_values, controls, memory, slot)
        held = _archive(members, values[:size], trial_values, archive, sums, held)
        greedy(members, values[:size], trials, trial_values, ties=False)
        size = shrink(problem, members, values, size, _FEWEST)
        held = _trim(stream, archive, sums, held, size)


def check(population: int) -> None:
    if 0 < population < _FEWEST:
        raise ValueError(f"population must be at least {_FEWEST}, or 0 for {_PER_DIMENSION} per dimension.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(0, least=0, help="First number of members; 0 means 18 per dimension")],
        check=check,
        counts_iterations=True,
        citation="Tanabe and Fukunaga 2014, IEEE Congress on Evolutionary Computation",
        evidence="A third party's copy of the authors' code.",
    )
