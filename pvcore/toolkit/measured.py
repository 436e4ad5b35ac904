"""What a curve's points say without a model."""

from pvcore.curve import Curve
from pvcore.engine.key_points import KEY_POINTS
from pvcore.engine.survey import Survey

__all__ = ["key_points"]


def key_points(curve: Curve) -> tuple[dict[str, float], tuple[str, ...]]:
    """A fit's ``measured`` key points, NaN where the sweep cannot tell, and the names of those extrapolated."""
    facts = Survey([curve]).facts[0]
    return dict(zip(KEY_POINTS, facts)), facts.extrapolated()
