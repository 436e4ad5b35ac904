"""Members and their values: starting, ranking and selecting them, and the schedule of a run."""

import numpy as np

from pvcore.engine.problem import Problem
from pvcore.engine.state import UNLIMITED, state_of
from pvcore.plugin.components import Option
from pvcore.toolkit.heuristics.chance import Indices
from pvcore.toolkit.heuristics.functions import counting, gather, lane
from pvcore.toolkit.heuristics.screening import evaluate_below
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import (
    WIDTH,
    Lanes,
    at_least,
    at_most,
    first_lanes,
    load,
    splat,
    store,
    total,
    where,
)
from pvcore.types.curve import Floats

__all__ = [
    "accept",
    "best_of",
    "copy",
    "evaluate_below",
    "extremes",
    "first_best",
    "first_population",
    "fitness",
    "follow_best",
    "from_members",
    "greedy",
    "keep_fittest",
    "mean_of",
    "new_trials",
    "padded",
    "padded_rows",
    "population_option",
    "progress_at",
    "rank",
    "round_half_up",
    "spent",
    "squared_distance",
    "swap",
    "value_of",
    "worst_of",
]


def population_option(default: int, least: int, help: str = "Number of members") -> Option:
    return Option("population", default, help, minimum=least, maximum=10_000)


@compiled
def first_population(problem: Problem, size: int) -> tuple[Floats, Floats]:
    """The problem's initial points, and their values."""
    members, values = problem.initial_points(size), np.empty(size)
    problem.evaluate_into(members, values)
    return members, values


@compiled
def new_trials(problem: Problem, size: int) -> tuple[Floats, Floats]:
    """Room for points and their values."""
    return np.empty((size, problem.dimensions)), np.empty(size)


@compiled
def padded_rows(problem: Problem, count: int) -> Floats:
    """Rows of whole blocks, for points that are evaluated one at a time, with ``value_of``.

    Reading a partly written block stalls the processor, so that one evaluation cannot overlap the next.
    """
    return np.zeros((count, -(-problem.dimensions // WIDTH) * WIDTH))


@compiled
def padded(problem: Problem, members: Floats) -> Floats:
    """A copy of the members in padded rows."""
    rows = padded_rows(problem, len(members))
    for i in range(len(members)):
        copy(members[i], rows[i])
    return rows


@compiled(allocates=False, inline=True)
def value_of(problem: Problem, row: Floats) -> float:
    """One evaluation, of a row that may be padded."""
    return problem.evaluate_one(row[: problem.dimensions])


@compiled(allocates=False)
def progress_at(problem: Problem, shift: int) -> float:
    """``problem.progress`` for authors who number iterations otherwise: (t + shift)/T.

    Where evaluations are the tighter budget, there is no shift.
    """
    state = state_of(problem)
    t, limit = state.iterations - 1, state.iteration_limit
    if limit == UNLIMITED or state.progress > t / limit:
        return state.progress
    return (t + shift) / limit


@compiled(allocates=False)
def spent(problem: Problem) -> float:
    """The share of the whole budget used by now: of the evaluations, or of the iterations begun."""
    state = state_of(problem)
    return max(state.evaluations / state.budget, state.iterations / state.iteration_limit)


@compiled(allocates=False, inline=True)
def round_half_up(number: float) -> int:
    return int(number + 0.5)


@compiled(allocates=False, inline=True)
def copy(source: Floats, target: Floats) -> None:
    for j in range(0, target.size, WIDTH):
        store(target, j, load(source, j))


@compiled(allocates=False, inline=True)
def swap(members: Floats, values: Floats, a: int, b: int) -> None:
    values[a], values[b] = values[b], values[a]
    for j in range(0, members.shape[1], WIDTH):
        first, second = load(members[a], j), load(members[b], j)
        store(members[a], j, second)
        store(members[b], j, first)


@compiled(allocates=False)
def best_of(values: Floats) -> int:
    """The index of the first least value."""
    best, least = 0, values[0]
    for i in range(1, values.size):
        if values[i] < least:
            best, least = i, values[i]
    return best


@compiled(allocates=False)
def worst_of(values: Floats) -> int:
    """The index of the first greatest value."""
    worst, greatest = 0, values[0]
    for i in range(1, values.size):
        if values[i] > greatest:
            worst, greatest = i, values[i]
    return worst


@compiled
def first_best(members: Floats, values: Floats) -> tuple[Floats, float]:
    """A copy of the best member, and its value."""
    leader, best = np.empty(members.shape[1]), best_of(values)
    copy(members[best], leader)
    return leader, values[best]


@compiled(allocates=False)
def follow_best(members: Floats, values: Floats, leader: Floats, value: float) -> float:
    """Move ``leader`` to the best member if that is strictly better than ``value``, and return its value."""
    best = best_of(values)
    if values[best] < value:
        copy(members[best], leader)
        return values[best]
    return value


@compiled(allocates=False, inline=True)
def accept(members: Floats, values: Floats, i: int, trial: Floats, value: float) -> bool:
    """Let a trial replace member ``i`` if it is strictly better."""
    better = value < values[i]
    if better:
        copy(trial, members[i])
        values[i] = value
    return better


@compiled(allocates=False)
def greedy(members: Floats, values: Floats, trials: Floats, trial_values: Floats, ties: bool) -> None:
    """Let each trial replace its parent if it is better or, with ``ties``, as good."""
    for i in range(values.size):
        if trial_values[i] < values[i] or (ties and trial_values[i] == values[i]):
            copy(trials[i], members[i])
            values[i] = trial_values[i]


@compiled(allocates=False)
def rank(values: Floats, order: Indices) -> None:
    """Fill ``order`` with the indices from best to worst; ties keep their order.

    Counting the members ahead of each has no branch to mispredict, and beats sorting at usual sizes.
    """
    for start in range(0, values.size, WIDTH):
        own, ahead = load(values, start), splat(0.0)
        end = min(start + WIDTH, values.size)
        for k in range(start):
            ahead += where(values[k] <= own, 1.0, 0.0)
        for k in range(start, end):
            earlier = ~first_lanes(k - start + 1)
            ahead += where((values[k] < own) | ((values[k] == own) & earlier), 1.0, 0.0)
        for k in range(end, values.size):
            ahead += where(values[k] < own, 1.0, 0.0)
        for i in range(start, end):
            order[int(lane(ahead, i - start))] = i


@compiled
def keep_fittest(members: Floats, values: Floats, trials: Floats, trial_values: Floats) -> None:
    """Overwrite the members with the best of them and the trials together, best first. Members win ties."""
    size = values.size
    pool, pool_values = np.empty((2 * size, members.shape[1])), np.empty(2 * size)
    order = np.empty(2 * size, np.int64)
    copy(members, pool[:size])
    copy(trials, pool[size:])
    copy(values, pool_values[:size])
    copy(trial_values, pool_values[size:])
    rank(pool_values, order)
    _take(pool, pool_values, order, members, values)


@compiled(allocates=False)
def _take(pool: Floats, pool_values: Floats, order: Indices, members: Floats, values: Floats) -> None:
    for i in range(values.size):
        copy(pool[order[i]], members[i])
        values[i] = pool_values[order[i]]


@compiled(allocates=False, inline=True)
def fitness(value: float) -> float:
    """The bee colony's positive weight for a value: 1/(1 + f), or 1 + |f| below zero."""
    return 1.0 - value if value < 0.0 else max(1.0 / (1.0 + value), 1e-300)


@compiled(allocates=False)
def extremes(members: Floats, j: int) -> tuple[Lanes, Lanes]:
    """The least and the greatest of the members, in each dimension of a block."""
    low = high = load(members[0], j)
    for i in range(1, len(members)):
        x = load(members[i], j)
        low, high = at_most(low, x), at_least(high, x)
    return low, high


@compiled(allocates=False)
def mean_of(members: Floats, mean: Floats) -> None:
    for j in range(0, mean.size, WIDTH):
        sums = splat(0.0)
        for i in range(len(members)):
            sums += load(members[i], j)
        store(mean, j, sums / len(members))


@compiled(allocates=False, inline=True)
def squared_distance(a: Floats, b: Floats, offset: float = 0.0) -> float:
    """‖a - b + offset‖²."""
    squares = splat(0.0)
    for j in range(0, a.size, WIDTH):
        gap = where(first_lanes(a.size - j), load(a, j) - load(b, j) + offset, 0.0)
        squares += gap * gap
    return total(squares)


@compiled(allocates=False, inline=True)
def from_members(members: Floats, j: int, donors: Lanes) -> Lanes:
    """A block in which each dimension comes from the member named in its lane."""
    return gather(members, donors * members.shape[1] + (counting() + j))
