"""jSO, a descendant of L-SHADE, with the constants of its authors' code."""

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
    spent,
)
from pvcore.toolkit.heuristics.steps import crossover
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, at_least, at_most, load, splat, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_FEWEST, _SLOTS, _ELITE_SHARE = 4, 5, 0.25
_F, _CR = 0, 1  # the rows of the memory and of the controls


@compiled(allocates=False)
def _limit_controls(controls: Floats, size: int, used: float) -> None:
    """Early in the run, F is held down and CR up."""
    most_f, least_cr = 0.7 if used < 0.6 else 1.0, 0.7 if used < 0.25 else 0.6 if used < 0.5 else 0.0
    for i in range(0, size, WIDTH):
        store(controls[_F], i, at_most(load(controls[_F], i), most_f))
        store(controls[_CR], i, at_least(load(controls[_CR], i), least_cr))


@compiled(allocates=False)
def _breed(
    problem: pvcore.Problem,
    stream: Stream,
    members: Floats,
    elite: Indices,
    archive: Floats,
    controls: Floats,
    trials: Floats,
) -> None:
    """current-to-pbest-w/1/bin."""
    size, used = len(members), spent(problem)
    pull = 0.7 if used < 0.2 else 0.8 if used < 0.4 else 1.2
    for i in range(size):
        best = elite[pick(stream, elite.size)]
        while best == i and used < 0.5:
            best = elite[pick(stream, elite.size)]
        r1, f = pick_other(stream, size, i), controls[_F, i]
        r2, forced = pick_other(stream, size + len(archive), i, r1), pick(stream, problem.dimensions)
        rejected = members[r2] if r2 < size else archive[r2 - size]
        for j in blocks(problem):
            x = load(members[i], j)
            v = x + pull * f * (load(members[best], j) - x) + f * (load(members[r1], j) - load(rejected, j))
            crosses = crossover(stream, j, controls[_CR, i], forced)
            store(trials[i], j, where(crosses, midpoint(problem, j, v, x), x))


@compiled(allocates=False)
def _archive(
    stream: Stream, members: Floats, values: Floats, trial_values: Floats, archive: Floats, held: int
) -> int:
    """Add the parents that are strictly beaten. In a full archive each overwrites a random entry."""
    for i in range(values.size):
        if trial_values[i] < values[i]:
            copy(members[i], archive[held if held < values.size else pick(stream, held)])
            held = min(held + 1, values.size)
    return held


@compiled(allocates=False)
def _remember(values: Floats, trial_values: Floats, controls: Floats, memory: Floats, slot: int) -> int:
    """Move a slot halfway to the means of the successes, and return the next. The last slot stays at 0.9."""
    f, cr = success_means(values, trial_values, controls)
    if math.isnan(f):
        return slot
    if slot < _SLOTS - 1:
        memory[_F, slot], memory[_CR, slot] = 0.5 * (memory[_F, slot] + f), 0.5 * (memory[_CR, slot] + cr)
    return (slot + 1) % _SLOTS


@compiled
def search(problem: pvcore.Problem, population: int) -> None:
    usual = round_half_up(25.0 * math.sqrt(problem.dimensions) * math.log(problem.dimensions))
    stream, first_size = new_stream(problem.seed), population or max(usual, _FEWEST)
    members, values = first_population(problem, first_size)
    trials, trial_values = new_trials(problem, first_size)
    archive, _ = new_trials(problem, first_size)
    memory, controls, order = np.empty((2, _SLOTS)), np.empty((2, first_size)), np.empty(first_size, np.int64)
    store(memory[_F], 0, splat(0.3))
    store(memory[_CR], 0, splat(0.8))
    memory[_F, _SLOTS - 1] = memory[_CR, _SLOTS - 1] = 0.9
    size, held, slot, share = first_size, 0, 0, _ELITE_SHARE
    while problem.next_iteration():
        rank(values[:size], order)
        draw_controls(stream, memory, size, controls)
        _limit_controls(controls, size, spent(problem))
        elite = order[: max(2, round_half_up(share * size))]
        _breed(problem, stream, members[:size], elite, archive[:held], controls, trials)
        problem.evaluate_into(trials[:size], trial_values[:size])
        slot = _remember(values[:size], trial_values, controls, memory, slot)
        held = _archive(stream, members, values[:size], trial_values, archive, held)
        greedy(members, values[:size], trials, trial_values, ties=True)
        left = shrink(problem, members, values, size, _FEWEST)
        if left < size:
            size, held, share = left, min(held, left), _ELITE_SHARE * (1.0 - 0.5 * spent(problem))


def check(population: int) -> None:
    if 0 < population < _FEWEST:
        raise ValueError(f"population must be at least {_FEWEST}, or 0 for the usual size.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[population_option(0, least=0, help="First number of members; 0 means 25·√D·ln D")],
        check=check,
        counts_iterations=True,
        citation="Brest, Sepesy Maučec and Bošković 2017, IEEE Congress on Evolutionary Computation, 1311-1318",
        evidence="A third party's copy of the authors' code.",
    )
