"""Convergence curves and box plots."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pvcore.toolkit.reports import Chart, Series
from pvcore_compare.results import Comparison, Run
from pvcore_compare.statistics import Floats

_STEPS = 200


def best_so_far(runs: Sequence[Run], counts: Floats) -> Floats:
    """A row for each run: its best value after each count of evaluations, or +∞ before it has one."""
    rows = []
    for run in runs:
        values = np.concatenate([[math.inf], run.history[:, 1]])
        rows.append(values[np.searchsorted(run.history[:, 0], counts, side="right")])
    return np.array(rows)


def convergence(comparison: Comparison, problem: str) -> Iterator[tuple[str, Floats, Floats]]:
    """Each optimizer's counts of evaluations and its runs' best values there, up to the most that it spent."""
    finished = [run for run in comparison.runs_of(problem) if not run.failed]
    for optimizer in dict.fromkeys(run.optimizer for run in finished):
        own = [run for run in finished if run.optimizer == optimizer]
        spent = max(run.evaluations or 1 for run in own)
        # The first few points of a run are far off, and would take the whole axis.
        counts = np.unique(np.geomspace(min(50, math.ceil(spent / 20)), spent, _STEPS).round())
        yield optimizer, counts, best_so_far(own, counts)


def value_label(comparison: Comparison, problem: str) -> str:
    if (fit := comparison.best.get(problem)) is None:
        return "Value"
    return f"{fit.objective} ({fit.unit})" if fit.unit else fit.objective


def convergence_chart(comparison: Comparison, problem: str, title: str) -> Chart:
    # Empty series for those that failed keep each optimizer's colour the same from chart to chart.
    lines = {run.optimizer: Series("", [], []) for run in comparison.runs_of(problem)}
    for optimizer, counts, values in convergence(comparison, problem):
        lines[optimizer] = Series(optimizer, counts, np.median(values, axis=0))
    series = list(lines.values())
    reach = [count for line in series for count in line.x]
    if reach and (level := _level(comparison, problem)):
        series.append(Series("Best known", [min(reach), max(reach)], [level, level]))
    label = f"Median {value_label(comparison, problem).replace('Value', 'value')}"
    return Chart(title, "Evaluations", label, series, log_x=True, log_y=True)


def box_chart(comparison: Comparison, problem: str, title: str) -> Chart:
    series = []
    for row in (row for row in comparison.summary if row.problem == problem):
        values = [run.value for run in comparison.runs_of(problem, row.optimizer) if not run.failed]
        series.append(
            Series(row.optimizer + f" ({row.failed} failed)" * bool(row.failed), None, values, "box")
        )
    if level := _level(comparison, problem):
        series.append(Series("Best known", [0], [level]))
    return Chart(title, "", value_label(comparison, problem), series, log_y=True)


def _level(comparison: Comparison, problem: str) -> float | None:
    """The best known value, unless it is as good as zero, which a log axis has no place for."""
    target = comparison.targets[problem]
    return target.best_known if target.best_known > target.threshold / 2 else None
