"""The wild horse optimizer.

With K groups, rows k, k + K, k + 2K, … of the herd are group k: its stallion, then its foals.
"""

import math

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, pick_two, uniform, uniforms
from pvcore.toolkit.heuristics.functions import cos_turns
from pvcore.toolkit.heuristics.population import (
    accept,
    first_best,
    first_population,
    follow_best,
    padded,
    padded_rows,
    population_option,
    progress_at,
    swap,
    value_of,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_ROUNDING = 1e-9  # 0.14 × 50 is a hair above 7


@compiled(allocates=False, inline=True)
def _draw_spiral(problem: pvcore.Problem, stream: Stream, tdr: float, spiral: Floats) -> None:
    """Draw Z, and keep 2Z·cos(2π(4Z - 2))."""
    shared = uniform(stream)
    for j in blocks(problem):
        z = where(uniforms(stream) < tdr, uniforms(stream), shared)
        store(spiral, j, 2.0 * z * cos_turns(4.0 * z - 2.0))


@compiled(allocates=False)
def _sort_foals(herd: Floats, values: Floats, groups: int, k: int) -> None:
    for foal in range(k + 2 * groups, len(herd), groups):
        i = foal
        while i >= 2 * groups and values[i] < values[i - groups]:
            swap(herd, values, i, i - groups)
            i -= groups


@compiled(allocates=False)
def _exchange(herd: Floats, values: Floats, groups: int) -> None:
    for k in range(groups):
        best = k
        for foal in range(k + groups, len(herd), groups):
            if values[foal] < values[best]:
                best = foal
        swap(herd, values, k, best)


@compiled(allocates=False)
def _roam(
    problem: pvcore.Problem,
    stream: Stream,
    herd: Floats,
    values: Floats,
    groups: int,
    water: Floats,
    pc: float,
    spiral: Floats,
    trial: Floats,
) -> None:
    tdr, last = 1.0 - progress_at(problem, 1), len(herd) - 1
    for k in range(groups):
        _sort_foals(herd, values, groups, k)
        for foal in range(k + groups, len(herd), groups):
            if uniform(stream) > pc:
                _draw_spiral(problem, stream, tdr, spiral)
                for j in blocks(problem):
                    stallion = load(herd[k], j)
                    y = stallion + load(spiral, j) * (stallion - load(herd[foal], j))
                    store(herd[foal], j, clip(problem, j, y))
            else:
                a, b = pick_two(stream, groups, k)
                mother, father = herd[last - (last - a) % groups], herd[last - (last - b) % groups]
                for j in blocks(problem):
                    store(herd[foal], j, clip(problem, j, 0.5 * (load(mother, j) + load(father, j))))
            values[foal] = value_of(problem, herd[foal])
        sign = 1.0 if uniform(stream) < 0.5 else -1.0
        for j in blocks(problem):
            w = load(water, j)
            store(trial, j, clip(problem, j, load(spiral, j) * (w - load(herd[k], j)) + sign * w))
        accept(herd, values, k, trial, value_of(problem, trial))


@compiled
def search(problem: pvcore.Problem, population: int, ps: float, pc: float) -> None:
    stream, groups = new_stream(problem.seed), math.ceil(ps * population - _ROUNDING)
    problem.next_iteration()  # the authors count the first evaluation as an iteration
    herd, values = first_population(problem, population)  # independent points, so already shuffled
    herd, spiral, trial = padded(problem, herd), padded_rows(problem, 1)[0], padded_rows(problem, 1)[0]
    _draw_spiral(problem, stream, 1.0, spiral)
    _exchange(herd, values, groups)
    water, water_value = first_best(herd, values[:groups])
    while problem.next_iteration():
        _roam(problem, stream, herd, values, groups, water, pc, spiral, trial)
        _exchange(herd, values, groups)
        water_value = follow_best(herd, values[:groups], water, water_value)


def check(population: int, ps: float) -> None:
    groups = math.ceil(ps * population - _ROUNDING)
    if groups < 3:
        raise ValueError(f"population={population} and ps={ps:g} make fewer than 3 groups. Raise either.")
    if population < 2 * groups:
        raise ValueError(f"population={population} and ps={ps:g} leave a group with no foal. Lower ps.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=6),
            pvcore.Option("ps", 0.2, "Share of stallions, one for each group", minimum=0, maximum=0.5),
            pvcore.Option("pc", 0.13, "Chance that a foal mates instead of grazing", minimum=0, maximum=1),
        ],
        check=check,
        counts_iterations=True,
        citation="Naruei and Keynia 2021, Eng. Comput. 38, 3025-3056",
        evidence="A third party's copy of the authors' code.",
    )
