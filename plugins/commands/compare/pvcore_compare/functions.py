"""The ten test functions in Table 1 of Long et al. 2020, and the same with the minimum moved off centre.

Each takes rows of points, and its least value is zero.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvcore.toolkit.jit import compiled

Floats = NDArray[np.float64]


@compiled
def _moved(points: Floats, reach: float) -> Floats:
    """The points less an offset that follows the golden-ratio sequence over 70 % of the box."""
    moved = np.empty_like(points)
    for i in range(points.shape[1]):
        turns = (i + 1) * 61_803 % 100_000  # whole numbers, so every machine has the same offset
        offset = (turns - 50_000) * 7 * reach / 500_000
        for row in range(points.shape[0]):
            moved[row, i] = points[row, i] - offset
    return moved


@compiled
def _weighted_squares(points: Floats, first: float, step: float, ratio: float) -> Floats:
    values, weight = np.zeros(points.shape[0]), first
    for i in range(points.shape[1]):
        for row in range(points.shape[0]):
            values[row] += weight * points[row, i] ** 2
        weight = weight * ratio + step
    return values


@compiled
def sphere(points: Floats) -> Floats:
    return _weighted_squares(points, 1.0, 0.0, 1.0)


@compiled
def schwefel_222(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        total, product = 0.0, 1.0
        for x in points[row]:
            total, product = total + abs(x), product * abs(x)
        values[row] = total + product
    return values


@compiled
def sum_squares(points: Floats) -> Floats:
    return _weighted_squares(points, 1.0, 1.0, 1.0)


@compiled
def elliptic(points: Floats) -> Floats:
    return _weighted_squares(points, 1.0, 0.0, 1e6 ** (1 / (points.shape[1] - 1)))


@compiled
def _mean_square_and_cosine(point: Floats, frequency: float) -> tuple[float, float]:
    squares = cosines = 0.0
    for x in point:
        squares, cosines = squares + x * x, cosines + math.cos(frequency * x)
    return squares / point.size, cosines / point.size


@compiled
def ackley(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        square, cosine = _mean_square_and_cosine(points[row], 2 * math.pi)
        values[row] = -20 * math.exp(-0.2 * math.sqrt(square)) - math.exp(cosine) + 20 + math.e
    return values


@compiled
def alpine(points: Floats) -> Floats:
    values = np.zeros(points.shape[0])
    for row in range(points.shape[0]):
        for x in points[row]:
            values[row] += abs(x * math.sin(x) + 0.1 * x)
    return values


@compiled
def _levy_chain(x: Floats) -> float:
    total = math.sin(3 * math.pi * x[0]) ** 2
    for i in range(x.size - 1):
        total += (x[i] - 1) ** 2 * (1 + math.sin(3 * math.pi * x[i + 1]) ** 2)
    return total


@compiled
def levy(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        last = points[row, -1]
        values[row] = _levy_chain(points[row]) + abs(last - 1) * (1 + math.sin(3 * math.pi * last) ** 2)
    return values


@compiled
def cosine_mixture(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        square, cosine = _mean_square_and_cosine(points[row], 5 * math.pi)
        values[row] = points.shape[1] * (0.1 - (cosine / 10 - square))
    return values


@compiled
def levy_montalvo(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        last = points[row, -1]
        values[row] = (
            _levy_chain(points[row]) + (last - 1) ** 2 * (1 + math.sin(2 * math.pi * last) ** 2)
        ) / 10
    return values


@compiled
def stretched_v_sine(points: Floats) -> Floats:
    values = np.zeros(points.shape[0])
    for row in range(points.shape[0]):
        for i in range(points.shape[1] - 1):
            this, following = points[row, i] ** 2, points[row, i + 1] ** 2
            wave = math.sin(50 * (this + following) ** 0.1) ** 2
            values[row] += math.sqrt(math.sqrt(this + 2 * following)) * (wave + 1)
    return values


# Written out, because numba cannot cache a function that closes over another.
@compiled
def shifted_sphere(points: Floats) -> Floats:
    return sphere(_moved(points, 100.0))


@compiled
def shifted_schwefel_222(points: Floats) -> Floats:
    return schwefel_222(_moved(points, 10.0))


@compiled
def shifted_sum_squares(points: Floats) -> Floats:
    return sum_squares(_moved(points, 10.0))


@compiled
def shifted_elliptic(points: Floats) -> Floats:
    return elliptic(_moved(points, 100.0))


@compiled
def shifted_ackley(points: Floats) -> Floats:
    return ackley(_moved(points, 32.0))


@compiled
def shifted_alpine(points: Floats) -> Floats:
    return alpine(_moved(points, 10.0))


@compiled
def shifted_levy(points: Floats) -> Floats:
    return levy(_moved(points, 10.0))


@compiled
def shifted_cosine_mixture(points: Floats) -> Floats:
    return cosine_mixture(_moved(points, 1.0))


@compiled
def shifted_levy_montalvo(points: Floats) -> Floats:
    return levy_montalvo(_moved(points, 5.0))


@compiled
def shifted_stretched_v_sine(points: Floats) -> Floats:
    return stretched_v_sine(_moved(points, 10.0))


class Function(NamedTuple):
    """Searched from ``-reach`` to ``reach`` in each dimension."""

    evaluate: Callable[[Floats], Floats]
    reach: float


FUNCTIONS = {
    prefix + name: Function(function, reach)
    for name, reach, *both in (
        ("sphere", 100.0, sphere, shifted_sphere),
        ("schwefel-2.22", 10.0, schwefel_222, shifted_schwefel_222),
        ("sum-squares", 10.0, sum_squares, shifted_sum_squares),
        ("elliptic", 100.0, elliptic, shifted_elliptic),
        ("ackley", 32.0, ackley, shifted_ackley),
        ("alpine", 10.0, alpine, shifted_alpine),
        ("levy", 10.0, levy, shifted_levy),
        ("cosine-mixture", 1.0, cosine_mixture, shifted_cosine_mixture),
        ("levy-montalvo", 5.0, levy_montalvo, shifted_levy_montalvo),
        ("stretched-v-sine", 10.0, stretched_v_sine, shifted_stretched_v_sine),
    )
    for prefix, function in zip(("", "shifted-"), both)
}
