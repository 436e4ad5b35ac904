"""What a curve's points say without a model."""

import numpy as np

from pvcore.curve import Curve, Floats
from pvcore.engine.key_points import KEY_POINTS
from pvcore.engine.survey import Survey

__all__ = ["key_points", "scatter"]


def key_points(curve: Curve) -> tuple[dict[str, float], tuple[str, ...]]:
    """A fit's ``measured`` key points, NaN where the sweep cannot tell, and the names of those extrapolated."""
    facts = Survey([curve]).facts[0]
    return dict(zip(KEY_POINTS, facts)), facts.extrapolated()


def scatter(curve: Curve) -> Floats:
    """How far each current lies from the line through its two neighbours, scaled to be the size of the noise.

    The points must be in order of voltage, as an objective's ``prepare`` gets them. The ends copy their neighbours.
    """
    voltage, current = curve.voltage, curve.current
    if voltage.size < 3:
        return np.zeros(voltage.size)
    gap = voltage[2:] - voltage[:-2]
    share = np.divide(voltage[1:-1] - voltage[:-2], gap, out=np.full(gap.size, 0.5), where=gap > 0)
    between = current[:-2] + share * (current[2:] - current[:-2])
    return np.pad(np.abs(current[1:-1] - between) / np.sqrt(1 + share**2 + (1 - share) ** 2), 1, "edge")
