"""A poor fit, and residuals that are not what the intervals assume."""

import math
from collections.abc import Iterator
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.measured import Features, Scores

PVCORE_API = 1

_SURE_LACK_OF_FIT = 2.7  # standard deviations: three sound fits in a thousand

# Each rule takes the figures of one fit, or arrays of those of many.


def _is_correlated(scores: Scores) -> Any:
    return (scores.widening > 1) & (scores.correlation_evidence > 2)


def _is_uneven(scores: Scores) -> Any:
    return (scores.spread_ratio > 2) & (
        scores.spread_ratio > math.e ** (7 / (abs(scores.freedom) + 1) ** 0.5)
    )


def screen(features: Features, scores: Scores) -> Any:
    poor = (scores.rmse > 0.01 * features.photocurrent) | (scores.rmse > 0.6 * features.line_rmse)
    return poor | _is_correlated(scores) | (scores.lack_of_fit > _SURE_LACK_OF_FIT) | _is_uneven(scores)


def review(result: pvcore.FitResult, features: Features, scores: Scores) -> Iterator[Diagnostic]:
    if not scores.searched:
        return
    if poor := _poor_fit(features, scores):
        yield poor
    if not scores.converged:
        return
    if _is_correlated(scores):
        yield Diagnostic.note(
            "correlated-residuals",
            f"The residuals are correlated along the sweep (r = {scores.serial_correlation:.2f}), so the intervals "
            f"were widened {scores.widening:.1f} times. If the model is the cause, even those do not "
            f"hold{_advice(result)}.",
        )
    elif scores.lack_of_fit > _SURE_LACK_OF_FIT:
        yield Diagnostic.note(
            "lack-of-fit",
            "The residuals follow a pattern, as from a second diode or from noise in the voltage. If the model is the "
            f"cause, the intervals do not hold{_advice(result)}.",
        )
    if _is_uneven(scores) and not scores.refits:
        yield Diagnostic.note(
            "uneven-residuals",
            f"The residuals differ in size along the sweep ({min(scores.spread_ratio, 999):.3g}-fold), so the "
            "intervals may be too narrow. Check with --bootstrap 200.",
        )


def _advice(result: pvcore.FitResult) -> str:
    return "" if result.comparison else ": try --model auto"


def _poor_fit(features: Features, scores: Scores) -> Diagnostic | None:
    lit = not features.dark and features.photocurrent > 0
    largest = features.largest_current
    share = scores.rmse / (max(features.photocurrent, 0.25 * largest) if lit else largest)
    # A dark curve is fitted over its decades, which leaves per cents at its top.
    if share > 0.05 or (lit and share > 0.01 and scores.rmse > 3 * features.noise):
        finding = f"the RMSE is {100 * share:.3g} % of the current"
        cure = (
            "Look at the residuals (-o fit.png) for outliers, drift or a second diode, and check any bounds."
        )
    elif scores.rmse > 0.6 * features.line_rmse:
        finding, cure = (
            "a straight line does nearly as well",
            "Sweep further into forward bias, and check the contacts.",
        )
    else:
        return None
    return Diagnostic.warning(
        "poor-fit", f"Poor fit: {finding}. {cure if scores.converged else 'Try --polish.'}"
    )


@pvcore.hookimpl
def pvcore_check() -> pvcore.Check:
    return pvcore.Check(review=review, screen=screen, priority=20)
