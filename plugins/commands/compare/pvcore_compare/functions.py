"""The test functions in Table 1 of Long et al. 2020, each also shifted, rotated, and both.

Each takes rows of points, and its least value is zero.
"""

import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen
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
def _rotated(points: Floats, centre: float) -> Floats:
    """The points turned about ``centre`` by plane rotations, which mix each coordinate into every other.

    They cost less than a matrix, and need neither random numbers nor sines, which differ between machines.
    """
    turned, size = points - centre, points.shape[1]
    count, stride = 0, 1
    while stride == 1 or 2 * stride < size:
        for step in range(2 * size - 3):
            count += 1
            half_tangent = 0.25 + count * 61_803 % 100_000 / 300_000  # 28 to 61 degrees
            scale = 1 / (1 + half_tangent**2)
            cosine, sine = (1 - half_tangent**2) * scale, 2 * half_tangent * scale
            i, j = step % size, (step + stride) % size
            for row in range(points.shape[0]):
                first, second = turned[row, i], turned[row, j]
                turned[row, i] = cosine * first - sine * second
                turned[row, j] = sine * first + cosine * second
        stride *= 2
    return turned + centre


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
def _levy_chain(x: Floats, centre: float) -> float:
    total = math.sin(3 * math.pi * x[0]) ** 2
    for i in range(x.size - 1):
        total += (x[i] - centre) ** 2 * (1 + math.sin(3 * math.pi * x[i + 1]) ** 2)
    return total


@compiled
def levy(points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        last = points[row, -1]
        values[row] = _levy_chain(points[row], 1.0) + abs(last - 1) * (1 + math.sin(3 * math.pi * last) ** 2)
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
            _levy_chain(points[row], 1.0) + (last - 1) ** 2 * (1 + math.sin(2 * math.pi * last) ** 2)
        ) / 10
    return values


@compiled
def _levy_at_origin(points: Floats, last_frequency: float) -> Floats:
    values = np.empty(points.shape[0])
    for row in range(points.shape[0]):
        last = points[row, -1]
        values[row] = _levy_chain(points[row], 0.0) + last**2 * (1 + math.sin(last_frequency * last) ** 2)
    return values


@compiled
def levy_long(points: Floats) -> Floats:
    """Levy's function as the paper's results show it was run: x in place of x − 1, the last term squared."""
    return _levy_at_origin(points, 3 * math.pi)


@compiled
def levy_montalvo_long(points: Floats) -> Floats:
    return _levy_at_origin(points, 2 * math.pi) / 10


@compiled
def stretched_v_sine(points: Floats) -> Floats:
    values = np.zeros(points.shape[0])
    for row in range(points.shape[0]):
        for i in range(points.shape[1] - 1):
            this, following = points[row, i] ** 2, points[row, i + 1] ** 2
            wave = math.sin(50 * (this + following) ** 0.1) ** 2
            values[row] += math.sqrt(math.sqrt(this + 2 * following)) * (wave + 1)
    return values


# Templates, in which each variant has its own values for these three globals.
_plain: Any = None
_reach = _centre = 0.0


def _shifted(points: Floats) -> Floats:
    return _plain(_moved(points, _reach))


def _turned(points: Floats) -> Floats:
    return _plain(_rotated(points, _centre))


def _shifted_and_turned(points: Floats) -> Floats:
    return _plain(_rotated(_moved(points, _reach), _centre))


_VARIANTS = {"": None, "shifted-": _shifted, "rotated-": _turned, "shifted-rotated-": _shifted_and_turned}


@frozen(slots=False)
class Function:
    """Searched from ``-reach`` to ``reach``. Unshifted, each coordinate of its minimum is ``centre``."""

    plain: Any
    reach: float
    centre: float
    template: Any

    @functools.cached_property
    def evaluate(self) -> Callable[[Floats], Floats]:
        if self.template is None:
            return self.plain
        # Globals, because numba cannot cache a function that closes over another.
        namespace = globals() | {"_plain": self.plain, "_reach": self.reach, "_centre": self.centre}
        variant = types.FunctionType(self.template.__code__, namespace)
        variant.__name__ = variant.__qualname__ = f"{self.template.__name__[1:]}_{self.plain.__name__}"
        return compiled(variant)


FUNCTIONS = {
    prefix + name: Function(plain, reach, centre, template)
    for name, plain, reach, centre in (
        ("sphere", sphere, 100.0, 0.0),
        ("schwefel-2.22", schwefel_222, 10.0, 0.0),
        ("sum-squares", sum_squares, 10.0, 0.0),
        ("elliptic", elliptic, 100.0, 0.0),
        ("ackley", ackley, 32.0, 0.0),
        ("alpine", alpine, 10.0, 0.0),
        ("levy", levy, 10.0, 1.0),
        ("levy-long", levy_long, 10.0, 0.0),
        ("cosine-mixture", cosine_mixture, 1.0, 0.0),
        ("levy-montalvo", levy_montalvo, 5.0, 1.0),
        ("levy-montalvo-long", levy_montalvo_long, 5.0, 0.0),
        ("stretched-v-sine", stretched_v_sine, 10.0, 0.0),
    )
    for prefix, template in _VARIANTS.items()
}


def __getattr__(name: str) -> Any:
    """The variants under names such as ``shifted_ackley``, made on first use."""
    for key, function in FUNCTIONS.items():
        if name == key.replace("-", "_").replace(".", ""):
            return function.evaluate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
