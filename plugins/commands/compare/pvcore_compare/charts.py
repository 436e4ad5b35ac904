"""The charts of a comparison."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pvcore.toolkit.reports import Chart, Series
from pvcore_compare.marks import marked, marked_in
from pvcore_compare.results import Comparison, Ranking
from pvcore_compare.running_times import best_so_far, evaluations_to_reach, expected_running_time, levels_of
from pvcore_compare.statistics import SIGNIFICANCE, Floats

_STEPS = 200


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
        return "value"
    return f"{fit.objective} ({fit.unit})" if fit.unit else fit.objective


def convergence_chart(comparison: Comparison, problem: str, title: str) -> Chart:
    names = {row.optimizer: marked(row) for row in comparison.summary_of(problem)}
    # Empty series for those that failed keep each optimizer's colour the same from chart to chart.
    lines = {optimizer: Series("", [], []) for optimizer in names}
    for optimizer, counts, values in convergence(comparison, problem):
        lines[optimizer] = Series(names[optimizer], counts, np.median(values, axis=0))
    series = list(lines.values())
    reach = [count for line in series for count in line.x]
    if reach and (level := _level(comparison, problem)):
        series.append(Series(_level_name(comparison, problem), [min(reach), max(reach)], [level, level]))
    label = f"Median {value_label(comparison, problem)}"
    return Chart(title, "Evaluations", label, series, log_x=True, log_y=_suits_log(comparison, problem))


def box_chart(comparison: Comparison, problem: str, title: str) -> Chart:
    series = []
    for row in comparison.summary_of(problem):
        values = [run.value for run in comparison.runs_of(problem, row.optimizer) if not run.failed]
        series.append(Series(marked(row) + f" ({row.failed} failed)" * bool(row.failed), None, values, "box"))
    if level := _level(comparison, problem):
        series.append(Series(_level_name(comparison, problem), [0], [level]))
    label = f"Final {value_label(comparison, problem)}"
    return Chart(title, "", label, series, log_y=_suits_log(comparison, problem))


def _suits_log(comparison: Comparison, problem: str) -> bool:
    target = comparison.targets[problem]
    return target.best_known >= -target.resolution


def _level(comparison: Comparison, problem: str) -> float | None:
    """The best known value, unless it is as good as zero, which a log axis has no place for."""
    target = comparison.targets[problem]
    return target.best_known if abs(target.best_known) > abs(target.threshold) / 2 else None


def _level_name(comparison: Comparison, problem: str) -> str:
    return "Proven optimum" if comparison.targets[problem].is_proven else "Best known"


def ert_chart(comparison: Comparison, problem: str, title: str) -> Chart:
    """A line ends at the last level that any of its runs reached."""
    target = comparison.targets[problem]
    levels = np.unique(levels_of(comparison.runs_of(problem), target))
    series = [
        Series(
            marked(row),
            levels - target.best_known,
            expected_running_time(comparison.runs_of(problem, row.optimizer), levels),
        )
        for row in comparison.summary_of(problem)
    ]
    fit = comparison.best.get(problem)
    across = "Distance above the best known value" + (f" ({fit.unit})" if fit and fit.unit else "")
    return Chart(title, across, "Expected evaluations", series, log_x=True, log_y=True)


def ecdf_chart(comparison: Comparison, problems: Sequence[str], title: str) -> Chart:
    """The share of all pairs of a run and a level that each optimizer has reached, over problems it shares."""
    needed: dict[str, list[Floats]] = {}
    names: dict[str, str] = {}
    most = 1
    for problem in problems:
        runs = comparison.runs_of(problem)
        levels = levels_of(runs, comparison.targets[problem])
        most = max(most, *(run.evaluations or 1 for run in runs))
        for run in runs:
            needed.setdefault(run.optimizer, []).append(evaluations_to_reach(run, levels))
        for row in comparison.summary_of(problem):
            names[row.optimizer] = max(names.get(row.optimizer, ""), marked(row), key=len)
    counts = np.unique(np.geomspace(1, most, _STEPS).round())
    series = []
    for optimizer, arrays in needed.items():
        ordered = np.sort(np.concatenate(arrays))
        shares = np.searchsorted(ordered, counts, side="right") / ordered.size
        series.append(Series(names[optimizer], counts, 100 * shares))
    return Chart(title, "Evaluations", "Levels reached (%)", series, log_x=True)


def critical_difference_chart(ranking: Ranking, title: str) -> Chart:
    """A bar joins the optimizers that the post-hoc tests leave undecided: all, if Friedman's test does."""
    ranks = list(ranking.ranks.values())
    reach = ranking.critical_difference + 1e-9 if ranking.p_value < SIGNIFICANCE else math.inf
    series = [Series(marked_in(ranking, name), None, [rank], "rank") for name, rank in ranking.ranks.items()]
    covered = 0
    for first, rank in enumerate(ranks):
        last = max(index for index, other in enumerate(ranks) if other - rank <= reach)
        if last > max(first, covered):
            series.append(Series("", None, [rank, ranks[last]], "tie"))
            covered = last
    series.append(
        Series(f"CD = {ranking.critical_difference:.2f}", None, [ranking.critical_difference], "ruler")
    )
    return Chart(title, "", "", series)


def contests(comparison: Comparison) -> Iterator[tuple[str, list[str]]]:
    """Each set of solved problems that share their group and their optimizers, with its name."""
    found: dict[tuple[str, frozenset[str]], list[str]] = {}
    for problem in comparison.settings["problems"]:
        if comparison.best_run(problem["label"]) is not None:
            optimizers = frozenset(entry["label"] for entry in problem["optimizers"])
            found.setdefault((problem["group"], optimizers), []).append(problem["label"])
    for (group, _), problems in found.items():
        yield contest_name(group, problems), problems


def contest_name(group: str, problems: Sequence[str]) -> str:
    name = f"{len(problems)} problems" if len(problems) > 1 else problems[0]
    return f"{group}, {name}" if group else name
