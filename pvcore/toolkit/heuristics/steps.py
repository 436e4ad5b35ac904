"""Single moves that several algorithms share."""

import math

from pvcore.toolkit.heuristics.chance import Stream, pick_two, uniforms
from pvcore.toolkit.heuristics.functions import counting
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes
from pvcore.types.curve import Floats

__all__ = ["better_and_worse", "crossover", "logistic", "toward_best", "worst_weight"]


@compiled(allocates=False, inline=True)
def crossover(stream: Stream, j: int, rate: float, forced: int) -> Lanes:
    """The mask of binomial crossover: each dimension with chance ``rate``, and ``forced`` for certain."""
    return (uniforms(stream) < rate) | (counting() == forced - j)


@compiled(allocates=False, inline=True)
def toward_best(stream: Stream, x: Lanes, best: Lanes, worst: Lanes, weight: float) -> Lanes:
    """Rao's move, x + U·(best - |x|) - weight·U·(worst - |x|)."""
    return x + uniforms(stream) * (best - abs(x)) - weight * uniforms(stream) * (worst - abs(x))


@compiled(allocates=False, inline=True)
def worst_weight(best_value: float, worst_value: float) -> float:
    """(best/worst)², or 1 where that has no meaning."""
    if worst_value == 0.0 or best_value == math.inf:
        return 1.0
    return (best_value / worst_value) * (best_value / worst_value)


@compiled(allocates=False, inline=True)
def logistic(z: float) -> float:
    """The next number of the chaotic logistic map."""
    return 4.0 * z * (1.0 - z)


@compiled(allocates=False, inline=True)
def better_and_worse(stream: Stream, values: Floats, i: int) -> tuple[int, int]:
    """Two different members other than ``i``, the better first."""
    a, b = pick_two(stream, values.size, i)
    return (a, b) if values[a] < values[b] else (b, a)
