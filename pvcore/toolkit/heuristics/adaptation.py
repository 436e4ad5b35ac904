"""Differential evolution that learns F and CR from its successes, as in Tanabe and Fukunaga 2014.

A memory, and the controls of a generation, have F in their first row and CR in their second.
"""

import math

from pvcore.engine.problem import Problem
from pvcore.toolkit.heuristics.chance import Stream, normals, picks, uniforms
from pvcore.toolkit.heuristics.functions import cos_turns, gather, sin_turns
from pvcore.toolkit.heuristics.population import round_half_up, spent, swap, worst_of
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, any_lane, at_least, at_most, splat, store, where
from pvcore.types.curve import Floats

__all__ = ["draw_controls", "shrink", "success_means"]

_F, _CR = 0, 1


@compiled(allocates=False)
def draw_controls(stream: Stream, memory: Floats, size: int, controls: Floats) -> None:
    """For each member a Cauchy F and a normal CR around a random slot. A negative slot gives CR = 0."""
    for i in range(0, size, WIDTH):
        slot = picks(stream, memory.shape[1])
        mean_f, mean_cr, f = gather(memory[_F], slot), gather(memory[_CR], slot), splat(0.0)
        cr = at_most(at_least(mean_cr + 0.1 * normals(stream), 0.0), 1.0)
        while any_lane(f <= 0.0):
            angle = 0.5 * uniforms(stream) - 0.25
            f = where(f > 0.0, f, mean_f + 0.1 * sin_turns(angle) / cos_turns(angle))
        store(controls[_F], i, at_most(f, 1.0))
        store(controls[_CR], i, where(mean_cr < 0.0, 0.0, cr))


@compiled(allocates=False)
def success_means(values: Floats, trial_values: Floats, controls: Floats) -> tuple[float, float]:
    """The Lehmer means of the F and the CR that succeeded, weighted by their gains.

    Both are NaN if no finite value was beaten, and CR is -1 if every successful one was zero.
    """
    largest = 0.0
    for i in range(values.size):
        if values[i] < math.inf:
            largest = max(largest, values[i] - trial_values[i])
    if not 0.0 < largest < math.inf:
        return math.nan, math.nan
    f = f_squared = cr = cr_squared = 0.0
    for i in range(values.size):
        if trial_values[i] < values[i] < math.inf:
            weight = (values[i] - trial_values[i]) / largest
            f += weight * controls[_F, i]
            f_squared += weight * controls[_F, i] * controls[_F, i]
            cr += weight * controls[_CR, i]
            cr_squared += weight * controls[_CR, i] * controls[_CR, i]
    return f_squared / f, -1.0 if cr == 0.0 else cr_squared / cr


@compiled(allocates=False)
def shrink(problem: Problem, members: Floats, values: Floats, size: int, fewest: int) -> int:
    """Move the worst of the first ``size`` members to the back, and return how many are left.

    That number falls in line with the budget, from all the members to ``fewest``.
    """
    while size > max(fewest, round_half_up(len(members) + (fewest - len(members)) * spent(problem))):
        swap(members, values, worst_of(values[:size]), size - 1)
        size -= 1
    return size
