"""A class that learns from its best member and from one another, as in Rao et al. 2011."""

from pvcore.engine.problem import Problem
from pvcore.toolkit.heuristics.box import blocks, reflect
from pvcore.toolkit.heuristics.chance import Stream, pick, pick_other, uniforms
from pvcore.toolkit.heuristics.population import accept, best_of, mean_of, value_of
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes, load, store
from pvcore.types.curve import Floats

__all__ = ["examine", "hold_lesson", "learn", "taught"]


@compiled(allocates=False, inline=True)
def taught(stream: Stream, x: Lanes, teacher: Lanes, mean: Lanes, factor: float) -> Lanes:
    """The teacher's move. ``factor`` is 1 or 2."""
    return x + uniforms(stream) * (teacher - factor * mean)


@compiled(allocates=False, inline=True)
def examine(problem: Problem, members: Floats, values: Floats, i: int, trial: Floats, mean: Floats) -> bool:
    """Evaluate a trial, and let it replace member ``i`` if it is better, keeping ``mean`` up to date."""
    value = value_of(problem, trial)
    if value < values[i]:
        for j in blocks(problem):
            store(mean, j, load(mean, j) + (load(trial, j) - load(members[i], j)) * (1.0 / len(members)))
    return accept(members, values, i, trial, value)


@compiled(allocates=False)
def learn(problem: Problem, stream: Stream, members: Floats, values: Floats, i: int, trial: Floats) -> None:
    """Member ``i`` tries a step towards a better classmate, or away from a worse one."""
    k = pick_other(stream, len(members), i)
    sign = 1.0 if values[i] < values[k] else -1.0
    for j in blocks(problem):
        x = load(members[i], j)
        store(trial, j, reflect(problem, j, x + sign * uniforms(stream) * (x - load(members[k], j))))
    accept(members, values, i, trial, value_of(problem, trial))


@compiled(allocates=False)
def hold_lesson(problem: Problem, stream: Stream, members: Floats, values: Floats, room: Floats) -> None:
    """The teacher's sweep, then the learners'. ``room`` is two padded rows."""
    mean, trial, best = room[0], room[1], best_of(values)
    mean_of(members, mean)
    for i in range(len(members)):
        factor = 1.0 + pick(stream, 2)
        for j in blocks(problem):
            y = taught(stream, load(members[i], j), load(members[best], j), load(mean, j), factor)
            store(trial, j, reflect(problem, j, y))
        examine(problem, members, values, i, trial, mean)
        best = i if (values[i], i) < (values[best], best) else best
    for i in range(len(members)):
        learn(problem, stream, members, values, i, trial)
