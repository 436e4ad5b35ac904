"""Intervals from refits of resampled curves."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.residuals import to_shape
from pvcore.fitting.model_choice import FitModel
from pvcore.fitting.plan import Plan
from pvcore.fitting.setup import Measured, make_problems
from pvcore.fitting.uncertainty import interval, student_95
from pvcore.plugin.model import SHAPES
from pvcore.types.curve import Curve, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import UsageError
from pvcore.types.features import Scores
from pvcore.types.result import FitResult
from pvcore.types.result_table import CORRELATIONS, STANDARD_ERROR, VALUE, ResultTable

_ENOUGH_SWEEPS = 5
_BLOCKS = 12  # stretches of a sweep that keep their residuals together
_POINTS_AT_ONCE, _MOST_POINTS = 1_000_000, 2_000_000_000
Draw = Callable[[np.random.Generator], tuple[Floats, Floats]]


def replace_intervals(fits: ResultTable, sweeps: Sequence[Curve], count: int, fit_model: FitModel) -> None:
    """Draw whole sweeps anew if there are five. Else add the residuals to the fitted curve, with random signs."""
    if (longest := np.diff(fits.curves.offsets).max(initial=0)) * count > _MOST_POINTS:
        raise UsageError(
            f"{count:,} refits of {longest:,} points are too many. Give --bootstrap {_MOST_POINTS // longest} or less."
        )
    for table, row in map(fits._home, range(len(fits))):
        result = table[row]
        if result.intervals and result.points > len(result.intervals):
            _replace(table, row, sweeps if len(sweeps) >= _ENOUGH_SWEEPS else (), count, fit_model)


def _replace(table: ResultTable, row: int, sweeps: Sequence[Curve], count: int, fit_model: FitModel) -> None:
    result, plan = table[row], table._plan.within(table[row].bounds)
    free = [parameter for parameter in plan.model.parameters if parameter.name in result.intervals]
    draw, method = _whole_sweeps(sweeps) if sweeps else _signed_residuals(plan, result)
    rng, step, found = np.random.default_rng(result.seed), max(1, _POINTS_AT_ONCE // result.points), []
    for done in range(0, count, step):
        voltages, currents = zip(*(draw(rng) for _ in range(min(step, count - done))))
        offsets = np.cumsum([0, *map(len, voltages)])
        points = np.concatenate(voltages), np.concatenate(currents)
        curves = CurveTable(*points, offsets, conditions=table.curves.conditions[row], oriented=True)
        refits = fit_model(plan, Measured.of(curves)).parameters
        found.append(np.column_stack([refits[parameter.name] for parameter in free]))
    samples = np.minimum(np.vstack(found), 1e150)
    samples = samples[~np.isnan(samples[:, 0])]
    if len(samples) < count // 2:
        text = "Most resampled curves could not be fitted, so the intervals are the linearised ones."
        return table._add(row, Diagnostic.warning("bootstrap-failed", text))
    # A few sweeps, or a few points, vary less than their population and tell its spread only roughly.
    freedom = len(sweeps) - 1 if sweeps else result.points - len(free)
    scale, estimates = math.sqrt(len(sweeps) / freedom) if sweeps else 1.0, table._estimates[row]
    places = [plan.bounds.names.index(parameter.name) for parameter in free]
    for parameter, place, column in zip(free, places, samples.T):
        shape = float(SHAPES.index(parameter.shape))
        shaped = np.clip([to_shape(value, shape) for value in column], -1e150, 1e150)
        spread, t = scale * float(np.std(shaped, ddof=1)), student_95(freedom)
        error, low, high = interval(estimates[VALUE, place], shape, float(parameter.minimum), spread, t)
        linearised = estimates[STANDARD_ERROR:CORRELATIONS, place]
        if not sweeps:  # one curve's few telling residuals may be small by chance
            error, low, high = max(error, linearised[0]), min(low, linearised[1]), max(high, linearised[2])
        linearised[:] = error, low, high
    with np.errstate(invalid="ignore", divide="ignore"):
        estimates[CORRELATIONS:][np.ix_(places, places)] = np.nan_to_num(np.corrcoef(samples.T))
    table._scores[row, Scores._fields.index("refits")] = len(samples)
    table._change(row, uncertainty=f"From {len(samples)} bootstrap refits of {method}.")


def _whole_sweeps(sweeps: Sequence[Curve]) -> tuple[Draw, str]:
    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        chosen = [sweeps[index] for index in rng.integers(len(sweeps), size=len(sweeps))]
        joined = CurveTable.of(chosen)
        return joined.voltage, joined.current

    return draw, f"whole sweeps, drawn from the {len(sweeps)} pooled. Assumes independent sweeps"


def _signed_residuals(plan: Plan, result: FitResult) -> tuple[Draw, str]:
    """Random signs keep the residuals' size at each point, and in runs they keep their correlation too."""
    assert result.curve is not None
    voltage, modelled = result.curve.voltage, result.curve.current + result.residuals
    # The fit leans toward each point by its leverage, which shrinks that residual.
    residuals = result.residuals / np.sqrt(np.maximum(1 - _leverages(plan, result), 0.01))
    serial = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0))
    block = max(2, min(round(2 * (1 + serial) / (1.001 - serial)), residuals.size // _BLOCKS))
    block = 1 if serial < 2 / math.sqrt(residuals.size) else block

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        places = (np.arange(voltage.size) + rng.integers(block)) // block
        return voltage, modelled + residuals * rng.choice([-1.0, 1.0], places[-1] + 1)[places]

    method = f"the fitted curve plus its residuals, with random signs in runs of {block}"
    return draw, f"{method}, and no narrower than the linearised ones. Assumes the right model"


def _leverages(plan: Plan, result: FitResult) -> Floats:
    assert result.curve is not None
    problems = make_problems(plan, Measured.of(CurveTable.of([result.curve])), {})
    problems.start_from([0], np.array([list(result.parameters.values())]), "started")
    slopes = np.empty((len(result.parameters), result.points))
    problems.problem().jacobian(slopes)
    free = problems.vectors[0, layout.LOW] < problems.vectors[0, layout.HIGH]
    return (np.linalg.qr(np.nan_to_num(slopes[free]).T)[0] ** 2).sum(axis=1)
