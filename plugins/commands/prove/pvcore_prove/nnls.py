"""Non-negative least squares after Lawson and Hanson, for a few nearly equal columns.

It works by reflections alone, so the residual is orthogonal to the chosen columns to full precision.
Each column of the problem is a row of ``matrix``, and the last row is the right-hand side.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, store
from pvcore.toolkit.linalg import dot
from pvcore.toolkit.physics import Floats

Integers = NDArray[np.int64]

MOST_REFLECTIONS = 256


@compiled(allocates=False)
def add_to(target: Floats, factor: float, source: Floats) -> None:
    for start in range(0, source.size, WIDTH):
        store(target, start, load(target, start) + factor * load(source, start))


@compiled(allocates=False)
def _reflect(matrix: Floats, column: int, first: int, mirror: Floats) -> None:
    """Make the entries of ``column`` that follow ``first`` zero, and keep the reflection in ``mirror``."""
    own = matrix[column, first : first + mirror.size]
    norm = math.copysign(math.sqrt(dot(own, own)), own[0])
    scale = 1.0 / math.sqrt(norm * (norm + own[0]))
    for i in range(mirror.size):
        mirror[i] = own[i] * scale
    mirror[0] += norm * scale
    for other in range(len(matrix)):
        part = matrix[other, first : first + mirror.size]
        add_to(part, -dot(mirror, part), mirror)
    for i in range(mirror.size):
        own[i] = 0.0
    own[0] = -norm


@compiled(allocates=False)
def solve(
    matrix: Floats, ready: int, x: Floats, trial: Floats, chosen: Integers, spans: Integers, mirrors: Floats
) -> None:
    """Fill ``x``, and leave the residual in the last row. The last four arguments are room to work in.

    The first ``ready`` columns must be the first unit vectors, with positive right-hand sides.
    """
    columns, rows = len(matrix) - 1, matrix.shape[1]
    right, count, done, used = matrix[columns], ready, 0, 0
    for column in range(columns):
        x[column], chosen[column] = (right[column] if column < ready else 0.0), column
    while done < MOST_REFLECTIONS - 1 and used + rows + 2 * MOST_REFLECTIONS < mirrors.size and count < rows:
        rest = right[count:]
        noise, best, place = 1e-15 * math.sqrt(dot(rest, rest)), 0.0, -1
        for candidate in range(count, columns):
            part = matrix[chosen[candidate], count:]
            pull = dot(part, rest)
            if pull > noise:
                gain = pull * pull / (dot(part, part) + 1e-26)
                if gain > best:
                    best, place = gain, candidate
        if place < 0:
            break
        chosen[count], chosen[place] = chosen[place], chosen[count]
        first, length, count = count, rows - count, count + 1
        while first < count and done < MOST_REFLECTIONS:
            _reflect(matrix, chosen[first], first, mirrors[used : used + length])
            spans[done, 0], spans[done, 1] = first, length
            first, length, done, used = first + 1, min(length, 2), done + 1, used + length
            while first == count:
                # Go toward the free solution until a column reaches zero, and drop that column.
                step, leaving = 1.0, -1
                for place in range(count - 1, -1, -1):
                    value = right[place]
                    for later in range(place + 1, count):
                        value -= matrix[chosen[later], place] * trial[later]
                    trial[place] = value = value / matrix[chosen[place], place]
                    now = x[chosen[place]]
                    if value < 0.0 and now <= step * (now - value):
                        step, leaving = now / (now - value), place
                for place in range(count):
                    x[chosen[place]] = max(x[chosen[place]] + step * (trial[place] - x[chosen[place]]), 0.0)
                if leaving < 0:
                    break
                x[chosen[leaving]] = 0.0
                for place in range(leaving, count - 1):
                    chosen[place], chosen[place + 1] = chosen[place + 1], chosen[place]
                first, length, count = leaving, 2, count - 1
    for place in range(count):
        right[place] = 0.0
    for reflection in range(done - 1, -1, -1):
        first, length = spans[reflection, 0], spans[reflection, 1]
        used -= length
        part, mirror = right[first : first + length], mirrors[used : used + length]
        add_to(part, -dot(mirror, part), mirror)
