"""Sets each printed figure against our runs."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np
from attrs import frozen

from pvcore.toolkit.references import proven_bound
from pvcore_reproduce.paper import Printed, is_reconstruction

SAME, CHANCE, CLOSE = "same", "within chance", "close"
SOLVED, BETTER, WORSE = "both solve it", "better", "worse"
REPRODUCED = "reproduced"
CONSISTENT = "reproduced within chance"
NEARLY = "nearly reproduced"
ALSO_SOLVED = "solved with other figures"
SURPASSED = "better than printed"
PARTLY = "partly reproduced"
MISSED = "not reproduced"
TOO_LOW = "printed below the best known"
FAILED = "could not be run"
UNJUDGED = "not judged"
IMPOSSIBLE = "proved impossible"
OUTCOMES = (REPRODUCED, CONSISTENT, NEARLY, ALSO_SOLVED, SURPASSED, PARTLY, MISSED, TOO_LOW, FAILED, UNJUDGED)

RULES = (
    "The best and the mean are judged; the worst and the deviation depend too much on one run. “Same” is to the "
    "last printed digit. “Within chance” means that a printed mean is in the central 99 % of what resampling our "
    "runs gives, that a printed best is among our seven best runs, or that a single printed run is among ours. "
    "“Close” is within 0.1 %. “Both solve it” means that both figures count as a success. “Better” and “worse” "
    "speak of ours. A result is reproduced if every judged figure is the same; otherwise the verdict follows the "
    "figure that differs most, and is “partly” if just one of two is worse."
)

_NEAR = 1e-3
_RESAMPLES = 4000
_TAIL = 0.005
_LEADING_RUNS = 7  # two equal sets of runs: the seven best are all of a given set about one time in 190


@frozen(kw_only=True)
class Verdict:
    """One row of verdicts.csv. A figure that the paper does not print is NaN; a single run stands as its best.

    ``below_proven_bound`` says that the printed best or mean is impossible in the box, whatever digits followed.
    """

    table: str
    problem: str
    optimizer: str
    best_known: float
    printed_min: float
    min: float
    min_is: str
    printed_mean: float
    mean: float
    mean_is: str
    printed_max: float
    max: float
    printed_sd: float
    sd: float
    verdict: str
    proven_bound: float = math.nan
    below_proven_bound: bool = False
    reconstruction: bool = False


def last_digit(printed: Decimal) -> float:
    """A whole unit, because papers cut digits off as often as they round."""
    return 10.0 ** int(printed.as_tuple().exponent) if printed else 0.0


def is_below(printed: Decimal | None, limit: float | None) -> bool:
    """Whether every value that could have been printed so is less than ``limit``."""
    return printed is not None and limit is not None and float(printed) + last_digit(printed) < limit


def bound_text(bound: float) -> str:
    """Rounded down, so that it is a bound still."""
    return f"{Context(7, ROUND_FLOOR).create_decimal(bound):e}"


def bound_of(problem: str, comparison: Any) -> float | None:
    """The proven bound of the problem's named box. Where a paper narrows that box, it still holds."""
    stated = next(each for each in comparison.settings["problems"] if each["label"] == problem)
    if "model" not in stated:
        return None
    return proven_bound(stated["source"], stated["model"], stated["objective"], stated["box"])


def _is_same(printed: Decimal, ours: float) -> bool:
    return -0.5 * last_digit(printed) <= ours - float(printed) <= last_digit(printed)


def _mean_by_chance(printed: float, values: Sequence[float]) -> bool:
    """Ratios, not differences, since runs spread over decades."""
    sample = np.array(values)
    if not (sample.max() > 0 and printed > 0):
        return False
    first, second = (
        np.random.default_rng(0).choice(sample / sample.mean(), (2, _RESAMPLES, sample.size)).mean(axis=2)
    )
    return _TAIL <= np.mean(first >= second * (printed / sample.mean())) <= 1 - _TAIL


def _word(printed: Decimal, ours: float, by_chance: bool, threshold: float) -> str:
    if _is_same(printed, ours):
        return SAME
    if by_chance:
        return CHANCE
    if math.isclose(printed, ours, rel_tol=_NEAR):
        return CLOSE
    if max(float(printed), ours) <= threshold:
        return SOLVED
    return BETTER if ours < printed else WORSE


def _overall(words: set[str]) -> str:
    if WORSE in words:
        return MISSED if words == {WORSE} else PARTLY
    weakest_first = {BETTER: SURPASSED, SOLVED: ALSO_SOLVED, CLOSE: NEARLY, CHANCE: CONSISTENT}
    return next((outcome for word, outcome in weakest_first.items() if word in words), REPRODUCED)


def judge(printed: Printed, comparison: Any, at_full_budget: bool, bound: float | None = None) -> Verdict:
    figures, target = printed.figures, comparison.targets[printed.problem]
    ours = next(
        row
        for row in comparison.summary
        if (row.problem, row.optimizer) == (printed.problem, printed.optimizer)
    )
    values = [run.value for run in comparison.runs_of(printed.problem, printed.optimizer)]
    lowest, mean = figures.get("min", figures.get("single")), figures.get("mean")
    impossible = is_below(lowest, bound) or is_below(mean, bound)
    is_known = target.origin in ("on record", "by least squares")
    too_low = impossible or (is_known and any(is_below(each, target.best_known) for each in (lowest, mean)))
    solved = -math.inf if too_low else target.threshold
    min_is = mean_is = ""
    if at_full_budget and not ours.failed:
        if lowest is not None:
            reach = ours.max if "single" in figures else sorted(values)[:_LEADING_RUNS][-1]
            among_ours = ours.min <= lowest <= reach + last_digit(lowest)
            min_is = _word(lowest, ours.min, among_ours, solved)
        if mean is not None:
            mean_is = _word(mean, ours.mean, _mean_by_chance(float(mean), values), solved)
    if too_low:
        verdict = TOO_LOW
    else:
        verdict = (
            FAILED if ours.failed else _overall({min_is, mean_is} - {""}) if at_full_budget else UNJUDGED
        )
    return Verdict(
        table=printed.table,
        problem=printed.problem,
        optimizer=printed.optimizer,
        best_known=target.best_known,
        printed_min=math.nan if lowest is None else float(lowest),
        min=ours.min,
        min_is=min_is,
        printed_mean=float(figures.get("mean", math.nan)),
        mean=ours.mean,
        mean_is=mean_is,
        printed_max=float(figures.get("max", math.nan)),
        max=ours.max,
        printed_sd=float(figures.get("sd", math.nan)),
        sd=ours.sd,
        verdict=verdict,
        proven_bound=math.nan if bound is None else bound,
        below_proven_bound=impossible,
        reconstruction=is_reconstruction(printed.optimizer),
    )


def deviation_is_impossible(printed: Printed, runs: int) -> bool | None:
    """Whether no ``runs`` values have this minimum, mean, maximum and deviation, by Bhatia and Davis's bound."""
    if not {"min", "mean", "max", "sd"} <= printed.figures.keys():
        return None
    low, mean, high, sd = (printed.figures[key] for key in ("min", "mean", "max", "sd"))
    below = float(mean - low) + last_digit(mean) + last_digit(low)
    above = float(high - mean) + last_digit(mean) + last_digit(high)
    return (float(sd) - last_digit(sd)) ** 2 > runs / (runs - 1) * below * above
