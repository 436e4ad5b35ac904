"""Compiled linear algebra for a handful of unknowns, where LAPACK's call would cost more than the work."""

import numpy as np

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, splat, total
from pvcore.types.curve import Floats

__all__ = ["back_substitute", "dot", "factorise", "gram", "minimise_quadratic", "quadratic_workspace"]

_BLOCK = 256  # columns of a long matrix, which then stay in the cache


@compiled(allocates=False, inline=True)
def dot(left: Floats, right: Floats) -> float:
    sums = splat(0.0)
    for start in range(0, left.size, WIDTH):
        sums += load(left, start) * load(right, start)
    return total(sums)


@compiled(allocates=False)
def gram(rows: Floats, out: Floats) -> None:
    """out = rows·rowsᵀ."""
    for first in range(0, max(rows.shape[1], 1), _BLOCK):
        for i in range(rows.shape[0]):
            for j in range(i + 1):
                part = dot(rows[i][first : first + _BLOCK], rows[j][first : first + _BLOCK])
                out[i, j] = out[j, i] = out[i, j] + part if first else part


@compiled(allocates=False)
def factorise(matrix: Floats, size: int) -> None:
    """Overwrite the leading block of a symmetric matrix with L below, and 1/D on, the diagonal of L·D·Lᵀ.

    A pivot lost to rounding is raised to the rounding level, so a singular matrix gives large, finite answers.
    """
    for i in range(size):
        pivot = diagonal = matrix[i, i]
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[k, i] * matrix[j, k]
            matrix[j, i] = entry
            matrix[i, j] = entry * matrix[j, j]
            pivot -= entry * matrix[i, j]
        matrix[i, i] = 1.0 / max(pivot, 1e-15 * diagonal, 1e-300)


@compiled(allocates=False)
def back_substitute(factors: Floats, size: int, vector: Floats) -> None:
    """Overwrite a right-hand side with the solution of the system that ``factorise`` prepared."""
    for i in range(size):
        entry = vector[i]
        for j in range(i):
            entry -= factors[i, j] * vector[j]
        vector[i] = entry
    for i in range(size - 1, -1, -1):
        entry = vector[i] * factors[i, i]
        for j in range(i + 1, size):
            entry -= factors[j, i] * vector[j]
        vector[i] = entry


@compiled
def quadratic_workspace(size: int) -> Floats:
    return np.empty((size + 3, size))


@compiled(allocates=False, inline=True)
def _pull(hessian: Floats, downhill: Floats, x: Floats, i: int) -> float:
    pull = downhill[i]
    for j in range(x.size):
        pull -= hessian[i, j] * x[j]
    return pull


@compiled(allocates=False)
def minimise_quadratic(
    hessian: Floats, downhill: Floats, low: Floats, high: Floats, x: Floats, workspace: Floats
) -> None:
    """Set x to the minimum of ½xᵀ·hessian·x - downhillᵀ·x between low and high, by an active-set method."""
    size = x.size
    step, held, free = workspace[size], workspace[size + 1], workspace[size + 2]
    for i in range(size):
        x[i] = min(max(0.0, low[i]), high[i])
        pinned = (x[i] == low[i] and downhill[i] <= 0.0) or (x[i] == high[i] and downhill[i] >= 0.0)
        held[i] = pinned or low[i] == high[i]
    for _ in range(4 * size):
        count = 0
        for i in range(size):
            if not held[i]:
                free[count] = i
                step[count] = _pull(hessian, downhill, x, i)
                for k in range(count + 1):
                    workspace[count, k] = hessian[i, int(free[k])]
                count += 1
        factorise(workspace, count)
        back_substitute(workspace, count, step)
        fraction, blocking, wall = 1.0, -1, 0.0
        for k in range(count):
            i = int(free[k])
            bound = high[i] if step[k] > 0.0 else low[i]
            if abs(bound - x[i]) < fraction * abs(step[k]):
                fraction, blocking, wall = (bound - x[i]) / step[k], i, bound
        for k in range(count):
            x[int(free[k])] += fraction * step[k]
        if blocking >= 0:
            x[blocking], held[blocking] = wall, 1.0
            continue
        released, greatest_gain = -1, 0.0
        for i in range(size):
            if held[i] and low[i] < high[i]:
                pull = _pull(hessian, downhill, x, i)
                inward = pull > 0.0 if x[i] == low[i] else pull < 0.0
                if inward and pull * pull > greatest_gain * hessian[i, i]:
                    released, greatest_gain = i, pull * pull / hessian[i, i]
        if released < 0:
            return
        held[released] = 0.0
