"""Points of the box, and ways back into it. A repair changes only the components that are outside or NaN."""

from pvcore.engine import state as layout
from pvcore.engine.problem import Problem
from pvcore.engine.state import state_of, vector
from pvcore.toolkit.heuristics.chance import Stream, uniforms
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, Lanes, at_most, load, store, where
from pvcore.types.curve import Floats

__all__ = ["between", "blocks", "bounds", "clip", "clip_all", "midpoint", "redraw", "reflect", "scatter"]


@compiled(allocates=False, inline=True)
def blocks(problem: Problem) -> range:
    """The first dimension of each block of eight."""
    return range(0, state_of(problem).dimensions, WIDTH)


@compiled(allocates=False, inline=True)
def bounds(problem: Problem, j: int) -> tuple[Lanes, Lanes]:
    """The lower and upper bounds of a block."""
    return load(vector(problem, layout.LOWER), j), load(vector(problem, layout.UPPER), j)


@compiled(allocates=False, inline=True)
def between(low: Lanes, high: Lanes, share: Lanes) -> Lanes:
    """That share of the way from ``low`` to ``high``, and never beyond it by rounding."""
    return at_most(low + share * (high - low), high)


@compiled(allocates=False)
def scatter(problem: Problem, stream: Stream, point: Floats) -> None:
    """Overwrite ``point`` with a uniform point of the box."""
    for j in blocks(problem):
        lower, upper = bounds(problem, j)
        store(point, j, between(lower, upper, uniforms(stream)))


@compiled(allocates=False, inline=True)
def clip(problem: Problem, j: int, y: Lanes) -> Lanes:
    """To the violated bound."""
    lower, upper = bounds(problem, j)
    return at_most(where(y > lower, y, lower), upper)


@compiled(allocates=False)
def clip_all(problem: Problem, members: Floats) -> None:
    for j in blocks(problem):
        for i in range(len(members)):
            store(members[i], j, clip(problem, j, load(members[i], j)))


@compiled(allocates=False, inline=True)
def midpoint(problem: Problem, j: int, y: Lanes, parent: Lanes) -> Lanes:
    """Halfway from the parent to the violated bound."""
    nearest = clip(problem, j, y)
    return where(nearest == y, y, parent + 0.5 * (nearest - parent))


@compiled(allocates=False, inline=True)
def reflect(problem: Problem, j: int, y: Lanes) -> Lanes:
    """Mirrored in the violated bound, then clipped."""
    nearest = clip(problem, j, y)
    return clip(problem, j, nearest + (nearest - y))


@compiled(allocates=False, inline=True)
def redraw(problem: Problem, j: int, y: Lanes, stream: Stream) -> Lanes:
    """Anywhere between the bounds."""
    lower, upper = bounds(problem, j)
    return where((y >= lower) & (y <= upper), y, between(lower, upper, uniforms(stream)))
