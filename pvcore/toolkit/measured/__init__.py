"""What a curve's points say without a model."""

import numpy as np

from pvcore.engine.key_points import KEY_POINTS
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured.features import Survey, scatter_at
from pvcore.types.curve import Curve, Floats

__all__ = ["key_points", "scatter"]


def key_points(curve: Curve) -> tuple[dict[str, float], tuple[str, ...]]:
    """A fit's ``measured`` key points, NaN where the sweep cannot tell, and the names of those extrapolated."""
    features = Survey([curve]).features[0]
    return dict(zip(KEY_POINTS, features)), features.extrapolated()


def scatter(curve: Curve) -> Floats:
    """How far each current lies from the line through its two neighbours, scaled to be the size of the noise.

    The points must be in order of voltage, as an objective's ``prepare`` gets them. The ends copy their neighbours.
    """
    return _scatter(curve.voltage, curve.current)


@compiled
def _scatter(voltage: Floats, current: Floats) -> Floats:
    found = np.zeros(voltage.size)
    if voltage.size >= 3:
        for point in range(voltage.size):
            found[point] = scatter_at(voltage, current, min(max(point, 1), voltage.size - 2))
    return found
