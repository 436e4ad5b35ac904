"""A reconstruction of GWOCS: the paper's four operators, in an order that is assumed."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, bounds, clip
from pvcore.toolkit.heuristics.chance import Indices, Stream, levy, new_stream, shuffle, uniform
from pvcore.toolkit.heuristics.hunting import hunt_all, new_leaders, offer
from pvcore.toolkit.heuristics.population import (
    copy,
    first_population,
    greedy,
    new_trials,
    population_option,
    swap,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _fly(problem: pvcore.Problem, stream: Stream, pack: Floats, leaders: Floats, trials: Floats) -> None:
    for i in range(len(pack)):
        for j in blocks(problem):
            x = load(pack[i], j)
            store(trials[i], j, clip(problem, j, x + 0.01 * levy(stream) * (x - load(leaders[0], j))))


@compiled(allocates=False)
def _discover(
    problem: pvcore.Problem, stream: Stream, pack: Floats, pa: float, p: Indices, q: Indices, trials: Floats
) -> None:
    shuffle(stream, p)
    shuffle(stream, q)
    for i in range(len(pack)):
        moves, u = uniform(stream) > pa, uniform(stream)
        for j in blocks(problem):
            y = load(pack[i], j) + moves * u * (load(pack[p[i]], j) - load(pack[q[i]], j))
            store(trials[i], j, clip(problem, j, y))


@compiled(allocates=False)
def _oppose(
    problem: pvcore.Problem, stream: Stream, leaders: Floats, values: Floats, pb: float, opposite: Floats
) -> None:
    for place in range(3):
        if uniform(stream) < pb:
            for j in blocks(problem):
                lower, upper = bounds(problem, j)
                store(opposite, j, clip(problem, j, lower + upper - load(leaders[place], j)))
            value = problem.evaluate_one(opposite)
            if value < math.inf and value <= values[place]:
                copy(opposite, leaders[place])
                values[place] = value
    for place in (0, 1, 0):
        if values[place + 1] < values[place]:
            swap(leaders, values, place, place + 1)


@compiled
def search(problem: pvcore.Problem, population: int, pa: float, pb: float) -> None:
    stream = new_stream(problem.seed)
    pack, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    p, q = np.empty(population, np.int64), np.empty(population, np.int64)
    leaders, leader_values = new_leaders(pack)
    offer(pack, values, leaders, leader_values)
    while problem.next_iteration():
        hunt_all(problem, stream, pack, leaders, 2.0 * (1.0 - problem.progress), trials)
        problem.evaluate_into(trials, trial_values)
        greedy(pack, values, trials, trial_values, ties=True)
        offer(pack, values, leaders, leader_values)

        _fly(problem, stream, pack, leaders, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(pack, values, trials, trial_values, ties=True)

        _discover(problem, stream, pack, pa, p, q, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(pack, values, trials, trial_values, ties=True)
        offer(pack, values, leaders, leader_values)

        _oppose(problem, stream, leaders, leader_values, pb, trials[0])


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(20, least=3),
            pvcore.Option("pa", 0.25, "Chance that discovery leaves a wolf alone", minimum=0, maximum=1),
            pvcore.Option("pb", 0.5, "Chance that a leader's opposite point is tried", minimum=0, maximum=1),
        ],
        counts_iterations=True,
        citation="Long, Cai, Jiao, Xu and Wu 2020, Energy Convers. Manage. 203, 112243",
        evidence="The article's text alone. The order of its steps, two probabilities and the population are assumed.",
        reconstruction=True,
    )
