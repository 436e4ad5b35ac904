"""A comparison for people to read: the terminal's tables, and the report's."""

import math
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve

import pvcore
from pvcore.toolkit.cells import readable_columns, rounded
from pvcore.toolkit.fit_report import fit_charts, point_table
from pvcore.toolkit.reports import Block, Heading, Table
from pvcore_compare.analysis import SIGNIFICANCE
from pvcore_compare.charts import box_chart, convergence_chart, value_label
from pvcore_compare.results import Comparison, Ranking, Run, Summary
from pvcore_compare.settings import READING

MOST_DETAILED = 48  # problems with charts and a section of their own
_MOST_POINT_ROWS = 200
_MOST_FIT_CHARTS = 12


def _short(value: float) -> str:
    return readable_columns(Table([""], [[value]]))[0].cells[0].text or ""


def _whole(value: float) -> int | None:
    return round(value) if math.isfinite(value) else None


def _rows(comparison: Comparison, problem: str) -> list[Summary]:
    return [row for row in comparison.summary if row.problem == problem]


def _values(comparison: Comparison, problem: str) -> Table:
    rows = [
        [
            row.optimizer,
            row.min,
            row.median,
            row.mean,
            row.max,
            rounded(row.sd, 3),
            f"{row.successes}/{row.runs}",
        ]
        for row in _rows(comparison, problem)
    ]
    title = f"{problem}: {value_label(comparison, problem).replace('Value', 'final value')}"
    return Table(["Optimizer", "Min", "Median", "Mean", "Max", "SD", "Successes"], rows, title)


def _costs(comparison: Comparison, problem: str) -> Table:
    rows = []
    for row in _rows(comparison, problem):
        seconds = row.seconds_min, row.seconds_median, row.seconds_mean, row.seconds_max, row.seconds_sd
        counts = _whole(row.evaluations), _whole(row.evaluations_to_success)
        rows.append([row.optimizer, *counts, *(rounded(1000 * each, 3) for each in seconds)])
    times = [f"{name} (ms)" for name in ("Min", "Median", "Mean", "Max", "SD")]
    return Table(["Optimizer", "Evaluations", "To success", *times], rows, f"{problem}: cost of a run")


def _budget(problem: Mapping[str, Any]) -> str:
    return " or ".join(f"{problem[key]:,} {key}" for key in ("evaluations", "iterations") if key in problem)


def _introduction(comparison: Comparison, problem: Mapping[str, Any]) -> str:
    target, runs = comparison.targets[problem["label"]], comparison.settings["runs"]
    what = f"{problem['dimensions']} dimensions" if "dimensions" in problem else problem["objective"]
    text = f"{runs} run{'s' * (runs > 1)} of {_budget(problem)}; {what}."
    if math.isnan(target.best_known):
        return text
    origin = "" if target.origin == "on record" else f" ({target.origin})"
    return f"{text} Best known {_short(target.best_known)}{origin}; a success is {_short(target.threshold)} or less."


def _ranking(comparison: Comparison, ranking: Ranking) -> tuple[Table, str]:
    decided = [test for test in comparison.tests if test.problem in ranking.problems]
    rows = []
    for optimizer, rank in ranking.ranks.items():
        verdicts = [test.better for test in decided if optimizer in (test.first, test.second)]
        wins, draws = verdicts.count(optimizer), verdicts.count("")
        own = [
            row
            for row in comparison.summary
            if row.optimizer == optimizer and row.problem in ranking.problems
        ]
        successes = f"{sum(row.successes for row in own)}/{sum(row.runs for row in own)}"
        rows.append([optimizer, round(rank, 2), wins, draws, len(verdicts) - wins - draws, successes])
    count = len(ranking.problems)
    basis = f"the medians on {count} problems" if count > 1 else f"the runs on {ranking.problems[0]}"
    title = f"{ranking.group}: " * bool(ranking.group) + f"Friedman ranks of {basis}"
    verdict = (
        "There are too few for a test"
        if math.isnan(ranking.p_value)
        else f"Friedman test: p = {ranking.p_value:.2g}"
    )
    table = Table(["Optimizer", "Mean rank", "Wins", "Undecided", "Losses", "Successes"], rows, title)
    return table, f"{verdict}. Rank 1 is best, and wins and losses are those of the pairwise tests."


def trouble(comparison: Comparison) -> Iterator[str]:
    """A line for each kind of failure, and for each optimizer that broke the rules."""
    alike: dict[tuple[str, str], list[Run]] = {}
    for run in comparison.runs:
        if run.message:
            alike.setdefault((run.optimizer, re.sub(r"\d", "", run.message)), []).append(run)
    for first, *others in alike.values():
        problems = {run.problem for run in (first, *others)}
        place = first.problem if len(problems) == 1 else f"{len(problems)} problems"
        runs = f"{len(others) + 1} runs" if others else "1 run"
        level, verb = ("Error", " failed") if first.failed else ("Warning", "")
        yield f"{level}: {first.optimizer} on {place}, {runs}{verb}: {first.message}"


def terminal(comparison: Comparison) -> Iterator[Block]:
    for problem in comparison.settings["problems"]:
        yield Heading(problem["label"])
        yield _introduction(comparison, problem)
        table, own = _values(comparison, problem["label"]), _rows(comparison, problem["label"])
        rows = [[*row, rounded(1000 * each.seconds_median, 3)] for row, each in zip(table.rows, own)]
        yield Table([*table.columns, "ms a run"], rows)
    for ranking in comparison.rankings:
        table, remark = _ranking(comparison, ranking)
        yield from (Heading(table.title), table, remark)


def _tests(comparison: Comparison, problem: str) -> Iterator[Table]:
    tests = [test for test in comparison.tests if test.problem == problem]
    rows = [
        [
            each.first,
            each.second,
            rounded(each.p_value, 3),
            rounded(each.p_holm, 3),
            round(each.effect, 2),
            each.better or None,
        ]
        for each in tests
    ]
    if tests:
        title = f"{problem}: Wilcoxon {tests[0].test} tests"
        yield Table(["First", "Second", "p", "p (Holm)", "Effect", "Better"], rows, title)


def _parameters(comparison: Comparison, problem: str) -> Table:
    units = {each.name: each.unit for each in pvcore.load("model", comparison.best[problem].model).parameters}
    runs = [run for row in _rows(comparison, problem) if (run := comparison.best_run(problem, row.optimizer))]
    rows = [[run.optimizer, run.value, *(run.parameters[name] for name in units)] for run in runs]
    headings = [name.replace("_", " ") + (f" ({unit})" if unit else "") for name, unit in units.items()]
    return Table(["Optimizer", "Value", *headings], rows, f"{problem}: best parameters")


def _repeating_command(problem: Mapping[str, Any], run: Run) -> str:
    entry = next(each for each in problem["optimizers"] if each["label"] == run.optimizer)
    owners = pvcore.load("optimizer", entry["name"]), pvcore.load("objective", problem["objective"])
    defaults = {option.name: option.default for owner in owners for option in owner.options}
    changed = {name: value for name, value in entry["set"].items() if value != defaults[name]}
    words = ["pvcore", "fit", problem["source"], "--optimizer", entry["name"], "--seed", run.seed]
    for key in ("model", "objective", "box", "evaluations", "iterations", *READING):
        words += [f"--{key}", problem[key]] if key in problem else []
    words += [f"--{key}" for key in ("polish", "pool") if problem.get(key)]
    bounds = {name: f"{low}:{high}" for name, (low, high) in problem.get("bound", {}).items()}
    for flag, values in (("--bound", bounds), ("--fix", problem.get("fix", {})), ("--set", changed)):
        words += [word for name, value in values.items() for word in (flag, f"{name}={value}")]
    return shlex.join(map(str, words))


def _best_fit(comparison: Comparison, problem: Mapping[str, Any]) -> Iterator[Block]:
    label = problem["label"]
    fit, run = comparison.best[label], comparison.best_run(label)
    assert run is not None
    yield _parameters(comparison, label)
    error = _short(fit.metrics["rmse"])
    text = f"The best is run {run.run} of {run.optimizer}. Its solved current has an RMSE of {error} A."
    can_repeat = problem["source"] and isinstance(problem["box"], str)
    yield f"{text} To repeat it: {_repeating_command(problem, run)}" if can_repeat else text
    yield from fit.messages
    if len(comparison.best) <= _MOST_FIT_CHARTS:
        yield from fit_charts(fit)[:2]
    if fit.points <= _MOST_POINT_ROWS:
        table = point_table(fit)
        rows = [[*row[:3], *(rounded(error, 4) for error in row[3:])] for row in table.rows]
        yield evolve(table, rows=rows)


def record(comparison: Comparison) -> Iterator[Block]:
    yield Heading("Settings and versions")
    settings = comparison.settings
    starts = (
        "All optimizers share each run's seed, and so their first points."
        if settings["shared_starts"]
        else ""
    )
    yield (
        f"Each run's seed is derived from the seed {settings['seed']}, and is recorded in runs.csv. {starts} "
        "The statistics leave out failed runs; ranks and tests count them as the worst, and take values within "
        "one part in a billion as ties. “To success” is the median of the evaluations that the successful runs "
        "needed, to 1 %. Times exclude loading and compiling. A pair is decided when its p-value, with Holm's "
        f"correction over the pairs of that problem, is below {SIGNIFICANCE}. The effect is the chance that a run "
        "of the first beats a run of the second: 0.5 is no difference."
    )
    stated = []
    entries: dict[tuple[str, str, str], list[str]] = {}
    for problem in settings["problems"]:
        rest = {
            key: value for key, value in problem.items() if key not in ("label", "optimizers", "checksum")
        }
        stated.append([problem["label"], _pairs(rest), problem.get("checksum", "")[:19]])
        for entry in problem["optimizers"]:
            entries.setdefault((entry["label"], entry["name"], _pairs(entry["set"])), []).append(
                problem["label"]
            )
    yield Table(["Problem", "Settings", "Data"], stated, "Problems")
    rows = [
        [label, options, "all" if len(problems) == len(stated) else ", ".join(problems), _citation(name)]
        for (label, name, options), problems in entries.items()
    ]
    yield Table(["Optimizer", "Options", "Problems", "Source"], rows, "Optimizers")
    yield Table(["Component", "Version"], list(comparison.versions.items()), "Versions")


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items() if value != "")


def _citation(optimizer: str) -> str:
    try:
        return pvcore.load("optimizer", optimizer).citation
    except pvcore.PluginError:
        return ""


def results(comparison: Comparison) -> Iterator[Block]:
    yield Heading("Overview")
    yield from (*comparison.notes, *trouble(comparison))
    for ranking in comparison.rankings:
        yield from _ranking(comparison, ranking)
    yield from (
        []
        if comparison.rankings
        else ["No problem has rival optimizers with results, so there are no ranks."]
    )
    if len(comparison.targets) > MOST_DETAILED:
        yield f"Only the first {MOST_DETAILED} problems are shown and drawn. The CSV files hold them all."
    for problem in comparison.settings["problems"][:MOST_DETAILED]:
        label = problem["label"]
        yield Heading(label)
        yield _introduction(comparison, problem)
        yield _values(comparison, label)
        if comparison.best_run(label) is not None:
            yield convergence_chart(comparison, label, "Convergence")
            yield box_chart(comparison, label, "Final values")
            yield _costs(comparison, label)
            yield from _tests(comparison, label)
        yield from _best_fit(comparison, problem) if label in comparison.best else ()
