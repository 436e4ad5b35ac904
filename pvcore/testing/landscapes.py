"""The problems on which optimizers are checked: bowls, as compiled values or as plain residuals."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvcore.fitting.minimization import Minimum, minimize
from pvcore.jit.compiler import compiled
from pvcore.plugin import registry
from pvcore.testing.running import Breach
from pvcore.types.curve import Floats
from pvcore.types.errors import PluginError

BOTTOM = np.array([1.7, -2.3, 0.9, 2.6, -1.2, -0.6, 2.1, -2.8])


@compiled
def _squares(points: Floats, shift: float) -> Floats:
    values = np.zeros(len(points))
    for row in range(len(points)):
        for i in range(points.shape[1]):
            values[row] += (points[row, i] - shift * BOTTOM[i]) ** 2
    return values


@compiled
def bowl(points: Floats) -> Floats:
    return _squares(points, 1.0)


@compiled
def bowl_at_origin(points: Floats) -> Floats:
    return _squares(points, 0.0)


def holed_bowl(points: Floats) -> Floats:
    """NaN, +∞ or −∞ over about half of the box, though not near the bottom."""
    holes = [points[:, 0] < -2, points[:, 1] > 3, points[:, 2] > 4]
    return np.select(holes, [np.nan, np.inf, -np.inf], bowl(points))


def void(points: Floats) -> Floats:
    return np.full(len(points), np.nan)


def solve(
    name: str,
    situation: str,
    function: Callable[[Floats], Floats] = bowl,
    lower: ArrayLike = (-5.0,) * 4,
    upper: ArrayLike = (5.0,) * 4,
    **settings: Any,
) -> Minimum:
    """One run. If the optimizer raises, the Breach begins with the ``situation``."""
    residuals = np.size(lower) if registry.load("optimizer", name).needs_residuals else 0
    asked = functools.partial(_as_residuals, function) if residuals else function
    try:
        return minimize(asked, lower, upper, optimizer=name, residuals=residuals, **settings)
    except PluginError as error:
        raise Breach(f"{situation}: {error}") from error


def _as_residuals(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    bottom = 0.0 if function is bowl_at_origin else BOTTOM[: points.shape[1]]
    return points - bottom + 0.0 * function(points)[:, None]  # not finite where the function is not
