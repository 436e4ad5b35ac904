"""Hawks that besiege their prey, as in Heidari et al. 2019."""

from pvcore.engine.problem import Problem
from pvcore.toolkit.heuristics.box import blocks, bounds, clip, clip_all
from pvcore.toolkit.heuristics.chance import Stream, levy, pick, uniform, uniforms
from pvcore.toolkit.heuristics.population import mean_of, value_of
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.types.curve import Floats

__all__ = ["besiege"]


@compiled(allocates=False)
def besiege(
    problem: Problem,
    stream: Stream,
    hawks: Floats,
    values: Floats,
    prey: Floats,
    progress: float,
    room: Floats,
) -> None:
    """Move each hawk in turn, then clip and evaluate them all. ``room`` is three padded rows."""
    mean, aim, trial = room[0], room[1], room[2]
    mean_of(hawks, mean)
    share = 1.0 / len(hawks)
    for i in range(len(hawks)):
        hawk = hawks[i]
        energy = 2.0 * (1.0 - progress) * (2.0 * uniform(stream) - 1.0)
        heads, jump = uniform(stream) >= 0.5, 2.0 * (1.0 - uniform(stream))
        exploring, soft = abs(energy) >= 1.0, abs(energy) >= 0.5
        if exploring or heads:
            other, u1, u2 = pick(stream, len(hawks)), uniform(stream), uniform(stream)
            for j in blocks(problem):
                x, g, m = load(hawk, j), load(prey, j), load(mean, j)
                if exploring and heads:
                    lower, upper = bounds(problem, j)
                    y = g - m - u1 * (lower + u2 * (upper - lower))
                elif exploring:
                    perch = load(hawks[other], j)
                    y = perch - u1 * abs(perch - 2.0 * u2 * x)
                elif soft:
                    y = g - x - energy * abs(jump * g - x)
                else:
                    y = g - energy * abs(g - x)
                store(hawk, j, y)
                store(mean, j, m + (y - x) * share)
            continue
        for j in blocks(problem):
            g = load(prey, j)
            y = g - energy * abs(jump * g - load(hawk if soft else mean, j))
            store(aim, j, y)
            store(trial, j, clip(problem, j, y))
        value = value_of(problem, trial)
        if not value < values[i]:
            for j in blocks(problem):
                store(trial, j, clip(problem, j, load(aim, j) + uniforms(stream) * levy(stream)))
            value = value_of(problem, trial)
        if value < values[i]:
            for j in blocks(problem):
                y = load(trial, j)
                store(mean, j, load(mean, j) + (y - load(hawk, j)) * share)
                store(hawk, j, y)
    clip_all(problem, hawks)
    problem.evaluate_into(hawks, values)
