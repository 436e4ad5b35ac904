"""Why a trace gets no fit: its numbers would have no meaning. Each message ends with a next step."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pvcore.toolkit.measured import has_steps
from pvcore.types.curve import Floats
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.features import Features, Scores

_LEAST_BEND = 10.0  # F statistic
NO_POINTS = Diagnostic.error("no-points", "There are no points to fit.")


def _no_diode(finding: str) -> Diagnostic:
    cure = "It shows no diode behaviour; check the light, the contacts and the columns (--columns)."
    return Diagnostic.error("no-diode", f"{finding} {cure}")


def is_sound(features: Any, unknowns: int) -> Any:
    """Whether a trace is beyond doubt fit for a search. It takes numbers or columns, and can be compiled."""
    largest, top = features.largest_current, features.highest_voltage
    usual = (largest > 1e-30) & (largest < 1e30) & (top > 0) & (top < 1e30)
    bent = (features.bend >= _LEAST_BEND) & (features.line_rmse > 2e-9 * largest)
    return usual & bent & (features.distinct_voltages > unknowns) & (features.distinct_voltages > 1)


def is_gain(features: Any, scores: Any) -> Any:
    """Whether a fit is beyond doubt better than a straight line. It takes what ``is_sound`` takes."""
    return (scores.value < math.inf) & (features.line_rmse >= 2 * scores.rmse)


def _doubtful(sure: Callable[..., Any], *tables: tuple[Any, Floats]) -> Iterator[tuple[Any, ...]]:
    """Each row that is not ``sure``, with its numbers in each table. For one row, numbers are quicker than columns."""
    rows = [0] if len(tables[0][1]) == 1 else np.flatnonzero(~sure(*(kind(*each.T) for kind, each in tables)))
    return ((int(row), *(kind._make(each[row].tolist()) for kind, each in tables)) for row in rows)


def before_the_search(features: Floats, unknowns: int) -> dict[int, str]:
    doubtful = _doubtful(lambda columns: is_sound(columns, unknowns), (Features, features))
    return {row: reason for row, own in doubtful if (reason := _refusal(own, unknowns))}


def _refusal(features: Features, unknowns: int) -> Diagnostic | None:
    distinct, largest, span = features.distinct_voltages, features.largest_current, features.current_span
    if features.points > 1 and distinct == 1:
        text = "The voltage is the same at every point. Check the columns (--columns)."
        return Diagnostic.error("one-voltage", text)
    if distinct <= unknowns:
        return Diagnostic.error(
            "too-few-points",
            f"{distinct:.0f} different voltages are too few to fit {unknowns} parameters. "
            f"Measure at least {unknowns + 1}, or hold some parameters with --fix.",
        )
    if not (1e-30 < largest < 1e30 or largest == 0) or abs(features.highest_voltage) > 1e30:
        text = "The readings are beyond any instrument's range. Remove overflow marks, and check --units."
        return Diagnostic.error("out-of-range", text)
    if span <= 1e-12 * largest:
        return _no_diode("The current is the same at every point, a flat line.")
    if features.highest_voltage <= 0:
        text = "No voltage is above zero, so the diode never conducts. Check the polarity (--sign)."
        return Diagnostic.error("no-forward-bias", text)
    unbent = features.bend < _LEAST_BEND and features.points >= 20 and features.line_rmse < 3 * features.noise
    if unbent or features.line_rmse < 1e-9 * span:
        shape = "only noise" if features.line_rmse > 0.12 * span else "a straight line"
        return _no_diode(f"The trace is {shape}.")
    return None


def after_the_search(features: Floats, scores: Floats, is_best_possible: bool) -> dict[int, str]:
    """``is_best_possible`` says that nothing kept the search from the least RMSE."""
    reasons: dict[int, str] = {}
    for row, own, score in _doubtful(is_gain, (Features, features), (Scores, scores)):
        if not score.value < math.inf:
            text = "No point tried gave a finite value. Check the bounds, the parameters and their units."
            reasons[row] = Diagnostic.error("no-finite-value", text)
        elif is_best_possible and not (is_gain(own, score) or score.exhausted) and _is_no_gain(own, score):
            reasons[row] = _no_diode("The model fits no better than a straight line.")
    return reasons


def _is_no_gain(features: Features, scores: Scores) -> bool:
    spiked = features.spikes > 0 and features.bend > _LEAST_BEND and features.line_rmse > 3 * features.noise
    gain = (features.line_rmse / scores.rmse) ** 2 - 1
    return (gain < 0.2 or gain * scores.freedom < _LEAST_BEND) and not (spiked or has_steps(features))
