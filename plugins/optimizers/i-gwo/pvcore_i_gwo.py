"""The improved grey wolf optimizer: each wolf tries a hunt and a move learnt from its neighbours."""

import numpy as np

import pvcore
from pvcore.toolkit.heuristics.box import blocks, midpoint
from pvcore.toolkit.heuristics.chance import (
    Indices,
    Stream,
    new_stream,
    pick,
    picks,
    shuffle,
    uniform,
    uniforms,
)
from pvcore.toolkit.heuristics.functions import gather
from pvcore.toolkit.heuristics.hunting import hunt, new_leaders, offer
from pvcore.toolkit.heuristics.population import (
    first_population,
    from_members,
    greedy,
    new_trials,
    population_option,
    squared_distance,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False)
def _hunt(
    problem: pvcore.Problem, stream: Stream, pack: Floats, leaders: Floats, a: float, hunted: Floats
) -> None:
    for i in range(len(pack)):
        for j in blocks(problem):
            x = load(pack[i], j)
            store(hunted[i], j, midpoint(problem, j, hunt(stream, leaders, j, x, a), x))


@compiled(allocates=False)
def _learn(
    problem: pvcore.Problem,
    stream: Stream,
    pack: Floats,
    hunted: Floats,
    partners: Indices,
    neighbours: Floats,
    learnt: Floats,
    for_each_wolf: bool,
) -> None:
    shuffle(stream, partners)
    for i in range(len(pack)):
        reach, count = squared_distance(pack[i], hunted[i]), 0
        for k in range(len(pack)):
            neighbours[count] = k
            count += squared_distance(pack[i], pack[k]) <= reach
        if for_each_wolf:
            near, size = pack[int(neighbours[pick(stream, count)])], uniform(stream)
            for j in blocks(problem):
                x = load(pack[i], j)
                y = x + size * (load(near, j) - load(pack[partners[i]], j))
                store(learnt[i], j, midpoint(problem, j, y, x))
            continue
        for j in blocks(problem):
            x, neighbour = load(pack[i], j), from_members(pack, j, gather(neighbours, picks(stream, count)))
            y = x + uniforms(stream) * (neighbour - load(pack[partners[i]], j))
            store(learnt[i], j, midpoint(problem, j, y, x))


@compiled
def _search(problem: pvcore.Problem, population: int, for_each_wolf: bool) -> None:
    stream = new_stream(problem.seed)
    pack, values = first_population(problem, population)
    leaders, leader_values = new_leaders(pack)
    hunted, hunted_values = new_trials(problem, population)
    learnt, learnt_values = new_trials(problem, population)
    partners, neighbours = np.empty(population, np.int64), np.empty(population)
    while problem.next_iteration():
        offer(pack, values, leaders, leader_values)
        _hunt(problem, stream, pack, leaders, 2.0 * (1.0 - problem.progress), hunted)
        problem.evaluate_into(hunted, hunted_values)
        _learn(problem, stream, pack, hunted, partners, neighbours, learnt, for_each_wolf)
        problem.evaluate_into(learnt, learnt_values)
        greedy(pack, values, learnt, learnt_values, ties=False)  # first, so that it wins a tie with the hunt
        greedy(pack, values, hunted, hunted_values, ties=False)


def search(problem: pvcore.Problem, population: int, draws: str = "dimension") -> None:
    _search(problem, population, draws == "wolf")  # numba is slow to compile texts


def check(draws: str) -> None:
    if draws not in ("dimension", "wolf"):
        raise ValueError(f"draws must be dimension or wolf, not '{draws}'.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(15, least=3),
            pvcore.Option(
                "draws", "dimension", "Draw the neighbour and the step for each dimension, or each wolf"
            ),
        ],
        check=check,
        counts_iterations=True,
        citation="Nadimi-Shahraki, Taghian and Mirjalili 2021, Expert Syst. Appl. 166, 113917",
        evidence="A third party's copy of the authors' code.",
    )
