"""Zeros of many falling functions at once, in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvcore.types.curve import Floats

_GROWTH = (4.0,) * 12 + (1e4,) * 72  # of a bracket: gently, then on to the largest floats


def falling_root(
    function: Callable[[Floats], Floats], start: Floats, scale: Any, cliffs: bool = False
) -> Floats:
    """Each element's zero of a falling function, by regula falsi on a scale that tames an exponential.

    Where the function has no value, as beyond a pole, the search takes the zero to lie on the near side. With
    ``cliffs`` it may fall too steeply for any float to be its zero, as V(I) does near short circuit.
    """

    def tamed(x: Floats) -> Floats:
        return np.arcsinh(function(x) / scale)

    near, f_near = start, tamed(start)
    for shift in (sign * scale * 4.0**power for power in range(12) for sign in (1, -1)):
        if not np.isnan(f_near).any():
            break
        near = np.where(np.isnan(f_near), start + shift, near)
        f_near = tamed(near)
    side = np.sign(f_near)
    reach = side * scale * np.clip(np.abs(f_near), 1e-12, 1.0)
    for growth in _GROWTH:
        far = near + reach
        f_far = tamed(far)
        short = f_far * side > 0
        if not short.any():
            break
        near, f_near = np.where(short, far, near), np.where(short, f_far, f_near)
        reach = np.where(short, growth * reach, reach)
    if np.abs(near).max() > 1e3 * scale:  # tamed so hard, even a straight line would look like a step
        scale = np.maximum(scale, np.abs(near))
        f_near, f_far = tamed(near), tamed(far)
    f_far = np.where(np.isnan(f_far), -side * np.inf, f_far)
    done = np.isnan(side) | short | (f_far == 0)
    for attempt in range(200):
        if done.all():
            break
        secant = far - f_far * (far - near) / (f_far - f_near)
        usable = np.isfinite(f_far + f_near + secant) & (not cliffs or attempt < 8 or attempt % 2 == 0)
        x = np.where(done, far, np.where(usable, secant, 0.5 * (near + far)))
        f = tamed(x)
        f = np.where(np.isnan(f), -side * np.inf, f)
        crossed = np.sign(f) != np.sign(f_far)
        shrink = 1 - f / f_far  # Anderson and Björck's cure for an end that never moves
        f_near = np.where(crossed, f_far, f_near * np.where(shrink > 0.1, shrink, 0.5))
        near, far, f_far = np.where(crossed, far, near), x, f
        # An imbalance falls by at least one ampere for each ampere, so there a small value means a near zero.
        done |= f == 0 if cliffs else (np.abs(f) * scale <= 1e-15 * np.abs(x)) | (np.abs(f) < 2e-16)
        done |= np.abs(far - near) <= 1e-15 * (np.abs(x) + scale)
    return np.where((np.abs(f_far) < 1e-3) | (cliffs & ~short & ~np.isnan(side)), far, np.nan)
