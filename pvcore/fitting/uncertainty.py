"""Standard errors and 95 % intervals: from the linearised model, or from refits of resampled curves."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from pvcore.fitting.assessment import Scores
from pvcore.plugin.components import Parameter
from pvcore.types.curve import Curve
from pvcore.types.result import FitResult, with_warnings

LINEARISED = "Linearised at the minimum. Assumes the right model, and independent errors of equal size."
_FEW_DEGREES = (math.inf, 12.7062, 4.3027, 3.1824, 2.7764)
_BLOCKS = 12  # stretches of a sweep that keep their residuals together


@functools.lru_cache(maxsize=1024)
def student_95(freedom: int) -> float:
    """The two-sided 95 % point of Student's t, by Cornish and Fisher's series; SciPy takes too long to import."""
    if freedom < len(_FEW_DEGREES):
        return _FEW_DEGREES[max(freedom, 0)]
    return 1.959964 + (2.372272 + (2.822499 + (2.555850 + 1.589534 / freedom) / freedom) / freedom) / freedom


def interval(parameter: Parameter, value: float, shaped_error: float, t: float) -> tuple[float, float, float]:
    """The standard error and the interval's ends. It is symmetric in the parameter's shape: p, ln p or 1/p."""
    if not shaped_error < math.inf:
        return math.inf, parameter.minimum, math.inf
    reach = t * shaped_error
    if parameter.shape == "log":
        factor = math.exp(min(reach, 700.0))
        return value * shaped_error, value / factor, value * factor
    if parameter.shape == "reciprocal" and value > 0:
        inverse = 1 / value
        high = 1 / (inverse - reach) if inverse > reach else math.inf
        return shaped_error * value * value if inverse else math.inf, 1 / max(inverse + reach, 1e-300), high
    return shaped_error, max(value - reach, parameter.minimum), value + reach


def contradiction(scores: Scores) -> str | None:
    """A note if the residuals are, beyond reasonable doubt, not what LINEARISED assumes."""
    if scores.freedom < 8 or scores.nrmse < 1e-9:  # rounding errors follow no law
        return None
    found = []
    if scores.serial_correlation > max(0.3, 3.5 / math.sqrt(scores.freedom)):
        found.append(f"are correlated along the sweep (r = {scores.serial_correlation:.2f})")
    if scores.spread_ratio > max(2.0, math.exp(7.0 / math.sqrt(scores.freedom))):
        found.append(f"differ in size along the sweep ({min(scores.spread_ratio, 999):.3g}-fold)")
    if not found:
        return None
    return f"The residuals {' and '.join(found)}, so the intervals may be too narrow. Check with --bootstrap 200."


def bootstrapped(
    result: FitResult, sweeps: Sequence[Curve], count: int, refit: Callable[[list[Curve]], list[FitResult]]
) -> FitResult:
    """``result`` with its uncertainty from refits: of whole sweeps drawn anew if there are five, else of the
    fitted curve plus its residuals with random signs, which keeps their size and their runs along the sweep.
    """
    curve, names = result.curve, list(result.standard_errors)
    if curve is None or not names or result.points <= len(names):
        return result
    rng = np.random.default_rng(result.seed)
    modelled = result.circuit().current(curve.voltage)
    residuals = (curve.current - modelled) * math.sqrt(result.points / (result.points - len(names)))
    block = _block_length(residuals)

    def draw() -> Curve:
        if len(sweeps) >= 5:
            chosen = [sweeps[index] for index in rng.integers(len(sweeps), size=len(sweeps))]
            voltage = np.concatenate([sweep.voltage for sweep in chosen])
            return evolve(curve, voltage=voltage, current=np.concatenate([sweep.current for sweep in chosen]))
        places = (np.arange(result.points) + rng.integers(block)) // block
        return evolve(curve, current=modelled + residuals * rng.choice([-1.0, 1.0], places[-1] + 1)[places])

    rows = []
    step = max(1, 1_000_000 // result.points)
    for done in range(0, count, step):
        refits = refit([draw() for _ in range(min(step, count - done))])
        rows += [[each.parameters[name] for name in names] for each in refits if each.status != "failed"]
    if len(rows) < max(2, count // 2):
        message = "Most resampled curves could not be fitted, so the intervals are the linearised ones."
        return with_warnings(result, [message])
    samples = np.minimum(rows, 1e150)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(samples.T)))
    method = f"whole sweeps, drawn from the {len(sweeps)} pooled. Assumes independent sweeps"
    if len(sweeps) < 5:
        method = f"the fitted curve plus its residuals, with random signs in runs of {block}. Assumes the right model"
    return evolve(
        result,
        messages=tuple(message for message in result.messages if "--bootstrap" not in message),
        standard_errors=dict(zip(names, samples.std(axis=0, ddof=1).tolist())),
        intervals=dict(zip(names, map(tuple, np.percentile(samples, [2.5, 97.5], axis=0).T.tolist()))),
        correlations={name: dict(zip(names, row)) for name, row in zip(names, correlations.tolist())},
        uncertainty=f"Percentiles of {len(rows)} bootstrap refits of {method}.",
    )


def _block_length(residuals: np.ndarray) -> int:
    """About twice the distance over which the residuals stay correlated."""
    serial = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0))
    if serial < 2 / math.sqrt(residuals.size):
        return 1
    return max(2, min(round(2 * (1 + serial) / (1.001 - serial)), residuals.size // _BLOCKS))
