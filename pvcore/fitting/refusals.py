"""Why a trace gets no fit: its numbers would have no meaning. Each message ends with a next step."""

import math
from typing import Any

import numpy as np

from pvcore.toolkit.measured import has_steps
from pvcore.types.curve import Floats
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.features import Features, Scores

_LEAST_BEND = 10.0  # F statistic
_VALUE, _RMSE, _LINE_RMSE = (
    Scores._fields.index("value"),
    Scores._fields.index("rmse"),
    Features._fields.index("line_rmse"),
)
NO_POINTS = Diagnostic.error("no-points", "There are no points to fit.")


def _no_diode(finding: str) -> Diagnostic:
    cure = "It shows no diode behaviour; check the light, the contacts and the columns (--columns)."
    return Diagnostic.error("no-diode", f"{finding} {cure}")


def before_the_search(features: Floats, unknowns: int) -> dict[int, str]:
    def is_sound(own: Features) -> Any:
        usual = (own.largest_current > 1e-30) & (own.largest_current < 1e30) & (own.highest_voltage < 1e30)
        bent = (own.bend >= _LEAST_BEND) & (own.line_rmse > 2e-9 * own.largest_current)
        return usual & bent & (own.distinct_voltages > max(unknowns, 1)) & (own.highest_voltage > 0)

    rows = [0] if len(features) == 1 else np.flatnonzero(~is_sound(Features(*features.T))).tolist()
    return {
        row: reason for row in rows if (reason := _refusal(Features._make(features[row].tolist()), unknowns))
    }


def _refusal(features: Features, unknowns: int) -> Diagnostic | None:
    distinct, largest, span = features.distinct_voltages, features.largest_current, features.current_span
    if features.points > 1 and distinct == 1:
        return Diagnostic.error(
            "one-voltage", "The voltage is the same at every point. Check the columns (--columns)."
        )
    if distinct <= unknowns:
        return Diagnostic.error(
            "too-few-points",
            f"{distinct:.0f} different voltages are too few to fit {unknowns} parameters. "
            f"Measure at least {unknowns + 1}, or hold some parameters with --fix.",
        )
    if not (1e-30 < largest < 1e30 or largest == 0) or abs(features.highest_voltage) > 1e30:
        return Diagnostic.error(
            "out-of-range",
            "The readings are beyond any instrument's range. Remove overflow marks, and check --units.",
        )
    if span <= 1e-12 * largest:
        return _no_diode("The current is the same at every point, a flat line.")
    if features.highest_voltage <= 0:
        return Diagnostic.error(
            "no-forward-bias",
            "No voltage is above zero, so the diode never conducts. Check the polarity (--sign).",
        )
    unbent = features.bend < _LEAST_BEND and features.points >= 20 and features.line_rmse < 3 * features.noise
    if unbent or features.line_rmse < 1e-9 * span:
        return _no_diode(
            f"The trace is {'only noise' if features.line_rmse > 0.12 * span else 'a straight line'}."
        )
    return None


def after_the_search(features: Floats, scores: Floats, is_best_possible: bool) -> dict[int, str]:
    """``is_best_possible`` says that nothing kept the search from the least RMSE."""

    reasons: dict[int, str] = {}
    if len(scores) == 1:  # single numbers are quicker than arrays
        sound = scores.item(0, _VALUE) < math.inf and features.item(0, _LINE_RMSE) >= 2 * scores.item(
            0, _RMSE
        )
        rows = [] if sound else [0]
    else:
        each = (scores[:, _VALUE] < math.inf) & (features[:, _LINE_RMSE] >= 2 * scores[:, _RMSE])
        rows = np.flatnonzero(~each).tolist()
    for row in rows:
        own, score = Features._make(features[row].tolist()), Scores._make(scores[row].tolist())
        if not score.value < math.inf:
            reasons[row] = Diagnostic.error(
                "no-finite-value",
                "No point tried gave a finite value. Check the bounds, the parameters and their units.",
            )
        elif (
            is_best_possible
            and own.line_rmse < 2 * score.rmse
            and not score.exhausted
            and _is_no_gain(own, score)
        ):
            reasons[row] = _no_diode("The model fits no better than a straight line.")
    return reasons


def _is_no_gain(features: Features, scores: Scores) -> bool:
    spiked = features.spikes > 0 and features.bend > _LEAST_BEND and features.line_rmse > 3 * features.noise
    gain = (features.line_rmse / scores.rmse) ** 2 - 1
    return (gain < 0.2 or gain * scores.freedom < _LEAST_BEND) and not (spiked or has_steps(features))
