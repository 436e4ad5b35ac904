"""How the search went, and whether the intervals hold after all that the other checks have found."""

from collections.abc import Iterator
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.measured import Scores

PVCORE_API = 1

_WRONG_MODEL = {"poor-fit", "step-or-kink", "into-breakdown", "isc-extrapolated", "voc-extrapolated"}
_WRONG_POINTS = {"spike", "ragged-tail", "light-changed", "voc-behind-sweep"}
_TOO_FREE = {"undetermined", "idle-diode", "duplicate-diode"}


def screen(fits: pvcore.ResultTable, scores: Scores) -> Any:
    return fits.warned | (scores.converged == 0) | (scores.exhausted + scores.grown + scores.outside > 0)


def review(result: pvcore.FitResult, scores: Scores) -> Iterator[Diagnostic]:
    if scores.exhausted:
        yield Diagnostic.warning(
            "budget-spent", "The budget ran out before the search ended. Raise --evaluations."
        )
    if scores.grown:
        yield Diagnostic.warning(
            "box-grown", "The optimizer grew the box, so the parameters may lie outside the bounds asked for."
        )
    if scores.outside:
        yield Diagnostic.warning(
            "outside-box",
            f"The optimizer wasted {scores.outside:.0f} evaluations outside the box. Tell its author.",
        )
    if scores.searched and not scores.converged:
        yield Diagnostic.note(
            "not-polished", "The intervals hold only at the minimum, which --polish would make sure of."
        )
    elif scores.searched and result.warnings and result.intervals:
        yield from _void_intervals(result)


def _void_intervals(result: pvcore.FitResult) -> Iterator[Diagnostic]:
    codes = {each.code for each in result.diagnostics}
    advice = "" if result.comparison else " Try --model auto."
    if codes & _WRONG_POINTS:
        reason = "the model cannot follow all these points."
    elif codes & _WRONG_MODEL:
        reason = f"they assume that the model is right, and this fit does not show that.{advice}"
    elif codes & _TOO_FREE:
        reason = f"these points do not determine all of the model's parameters.{advice}"
    else:
        return
    yield Diagnostic.note("intervals-do-not-hold", f"None of the intervals holds: {reason}")


@pvcore.hookimpl
def pvcore_check() -> pvcore.Check:
    return pvcore.Check(review=review, screen=screen, priority=90)
