"""L-SHADE, with the constants of its authors' code."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, midpoint
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    new_stream,
    normals,
    pick,
    pick_other,
    picks,
    uniforms,
)
from pvcore.toolkit.heuristics.functions import cos_turns, gather, sin_turns
from pvcore.toolkit.heuristics.population import (
    copy,
    first_population,
    greedy,
    new_trials,
    population_option,
    rank,
    round_half_up,
    spent,
    swap,
    worst_of,
)
from pvcore.toolkit.heuristics.steps import crossover
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, any_lane, at_least, at_most, first_lanes, load, splat, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_PER_DIMENSION, _FEWEST = 18, 4
_SLOTS, _ELITE_SHARE, _ARCHIVE_RATE = 5, 0.11, 1.4
_TERMINAL = -1.0
_F, _CR = 0, 1  # the rows of the memory and of the controls


@compiled(allocates=False)
def _draw_controls(stream: Stream, memory: Floats, size: int, controls: Floats) -> None:
    for i in range(0, size, WIDTH):
        slot = picks(stream, _SLOTS)
        mean_f, mean_cr, f = gather(memory[_F], slot), gather(memory[_CR], slot), splat(0.0)
        cr = at_most(at_least(mean_cr + 0.1 * normals(stream), 0.0), 1.0)
        while any_lane(f <= 0.0):
            angle = 0.5 * uniforms(stream) - 0.25
            f = where(f > 0.0, f, mean_f + 0.1 * sin_turns(angle) / cos_turns(angle))
        store(controls[_F], i, at_most(f, 1.0))
        store(controls[_CR], i, where(mean_cr == _TERMINAL, 0.0, cr))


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
    largest = 0.0
    for i in range(values.size):
        if values[i] < math.inf:
            largest = max(largest, values[i] - trial_values[i])
    if not 0.0 < largest < math.inf:
        return slot
    f = f_squared = cr = cr_squared = 0.0
    for i in range(values.size):
        if trial_values[i] < values[i] < math.inf:
            weight = (values[i] - trial_values[i]) / largest
            f += weight * controls[_F, i]
            f_squared += weight * controls[_F, i] * controls[_F, i]
            cr += weight * controls[_CR, i]
            cr_squared += weight * controls[_CR, i] * controls[_CR, i]
    memory[_F, slot] = f_squared / f
    memory[_CR, slot] = _TERMINAL if cr == 0.0 or memory[_CR, slot] == _TERMINAL else cr_squared / cr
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
        _draw_controls(stream, memory, size, controls)
        _breed(problem, stream, members[:size], order, archive[:held], controls, trials)
        problem.evaluate_into(trials[:size], trial_values[:size])
        slot = _remember(values[:size], trial_values, controls, memory, slot)
        held = _archive(members, values[:size], trial_values, archive, sums, held)
        greedy(members, values[:size], trials, trial_values, ties=False)
        while size > max(_FEWEST, round_half_up(first_size + (_FEWEST - first_size) * spent(problem))):
            swap(members, values, worst_of(values[:size]), size - 1)
            size -= 1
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
    )
