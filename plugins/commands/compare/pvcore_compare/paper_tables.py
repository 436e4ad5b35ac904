"""The tables that a paper prints, rounded for reading."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

import pvcore
from pvcore.toolkit.cells import mean_and_sd, rounded, symbol
from pvcore.toolkit.reports import Table
from pvcore_compare.cases import call_with_options
from pvcore_compare.charts import contest_name, value_label
from pvcore_compare.marks import RECONSTRUCTION, UNDERSPENT, marked, marked_in, meanings
from pvcore_compare.results import Comparison, Ranking, Summary
from pvcore_compare.statistics import SIGNIFICANCE

# As in the field's papers, a sign speaks of the chosen optimizer: + beside a rival says that the rival is worse.
SIGNS = {"worse": "+", "undecided": "=", "better": "−", "": ""}


def _sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def _whole(value: float) -> int | float | None:
    return None if math.isnan(value) else round(value) if math.isfinite(value) else value


def signs_explained(against: str) -> str:
    return (
        f"+ means that {against} is better than the optimizer so marked, − that it is worse, and = that Wilcoxon's "
        f"test does not decide (p ≥ {SIGNIFICANCE} after Holm's correction within the problem)."
    )


def mean_cell(row: Summary) -> str:
    if row.failed == row.runs:
        return "failed"
    marks = SIGNS[row.verdict], UNDERSPENT * row.underspent, f"({row.failed} failed)" * bool(row.failed)
    return mean_and_sd(row.mean, row.sd, _sentences(*marks))


def column_headings(rows: Sequence[Summary]) -> dict[str, str]:
    return {row.optimizer: row.optimizer + RECONSTRUCTION * row.reconstruction for row in rows}


def sign_counts(rows: Sequence[Summary], optimizer: str) -> list[int]:
    """Of +, = and −; empty where there is no test."""
    counts = Counter(row.verdict for row in rows if row.optimizer == optimizer and row.verdict)
    return [counts[verdict] for verdict in ("worse", "undecided", "better")] if counts else []


def groups(comparison: Comparison) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for problem in comparison.settings["problems"]:
        found.setdefault(problem["group"], []).append(problem["label"])
    return found


def means_tables(comparison: Comparison) -> Iterator[Table]:
    """Problems by optimizers, a table for each group."""
    runs = comparison.settings["runs"]
    for group, problems in groups(comparison).items():
        every = [row for problem in problems for row in comparison.summary_of(problem)]
        headings = column_headings(every)
        rows: list[list[Any]] = []
        bold = set()
        for number, problem in enumerate(problems):
            own = {row.optimizer: row for row in comparison.summary_of(problem)}
            rows.append([problem, *(mean_cell(own[name]) if name in own else None for name in headings)])
            bold |= {
                (number, at) for at, name in enumerate(headings, 1) if name in own and own[name].best_mean
            }
        is_tested = any(row.verdict for row in every)
        if is_tested and len(problems) > 1:
            rows.append(["+/=/−", *("/".join(map(str, sign_counts(every, name))) for name in headings)])
        note = _sentences(
            "The lowest mean of a problem is bold, and so is any that ties with it." * bool(bold),
            signs_explained(every[0].against) * is_tested,
            meanings(every),
        )
        what = f"Mean ± SD of the final value in {runs} runs" if runs > 1 else "Final value of one run"
        yield Table(
            ["Problem", *headings.values()], rows, f"{group}: " * bool(group) + what, bold=bold, note=note
        )


def _rows_in(comparison: Comparison, ranking: Ranking) -> list[Summary]:
    return [row for problem in ranking.problems for row in comparison.summary_of(problem)]


def ranks_table(comparison: Comparison, ranking: Ranking) -> Table:
    problems, every = set(ranking.problems), _rows_in(comparison, ranking)
    decided = [test for test in comparison.tests if test.problem in problems]
    rows = []
    for optimizer, rank in ranking.ranks.items():
        verdicts = [test.better for test in decided if optimizer in (test.first, test.second)]
        wins, draws = verdicts.count(optimizer), verdicts.count("")
        own = [row for row in every if row.optimizer == optimizer]
        successes = f"{sum(row.successes for row in own)}/{sum(row.runs for row in own)}"
        rows.append(
            [
                marked_in(ranking, optimizer),
                round(rank, 2),
                wins,
                draws,
                len(verdicts) - wins - draws,
                successes,
            ]
        )
    count = len(ranking.problems)
    basis = f"the medians on {count} problems" if count > 1 else f"the runs on {ranking.problems[0]}"
    verdict = f"Friedman test: p = {ranking.p_value:.2g}."
    note = _sentences(
        "There are too few runs for a test." if math.isnan(ranking.p_value) else verdict,
        "Rank 1 is best. Wins and losses are those of the pairwise tests on each problem.",
        meanings(every),
    )
    title = f"{ranking.group}: " * bool(ranking.group) + f"Friedman ranks of {basis}"
    return Table(
        ["Optimizer", "Mean rank", "Wins", "Undecided", "Losses", "Successes"], rows, title, note=note
    )


def post_hoc_tables(comparison: Comparison, ranking: Ranking) -> Iterator[Table]:
    rows = [
        [
            marked_in(ranking, test.first),
            marked_in(ranking, test.second),
            round(test.difference, 2),
            rounded(test.p_value, 2),
            test.better or None,
        ]
        for test in comparison.post_hoc
        if test.problems == ranking.problems
    ]
    if rows:
        title = f"Nemenyi's tests on the ranks: {contest_name(ranking.group, ranking.problems)}"
        note = _sentences(
            f"A pair is decided when Friedman's test gives p < {SIGNIFICANCE} and the mean ranks differ by more "
            f"than the critical difference, {ranking.critical_difference:.2f}.",
            meanings(_rows_in(comparison, ranking)),
        )
        yield Table(["First", "Second", "Difference", "p", "Better"], rows, title, note=note)


def values_table(comparison: Comparison, problem: str) -> Table:
    own = comparison.summary_of(problem)
    rows = [
        [
            marked(row),
            row.min,
            row.median,
            row.mean,
            row.max,
            rounded(row.sd, 3),
            f"{row.successes}/{row.runs}",
        ]
        for row in own
    ]
    return Table(
        ["Optimizer", "Min", "Median", "Mean", "Max", "SD", "Successes"],
        rows,
        f"{problem}: final {value_label(comparison, problem)}",
        bold={(number, 3) for number, row in enumerate(own) if row.best_mean},
        note=meanings(own),
    )


_ERT_EXPLAINED = (
    "ERT is the expected running time: the evaluations of all runs, up to success, for each success."
)


def costs_table(comparison: Comparison, problem: str) -> Table:
    rows = []
    for row in comparison.summary_of(problem):
        seconds = row.seconds_min, row.seconds_median, row.seconds_mean, row.seconds_max, row.seconds_sd
        counts = _whole(row.evaluations), _whole(row.evaluations_to_success), _whole(row.ert)
        rows.append([marked(row), *counts, *(rounded(1000 * each, 3) for each in seconds)])
    times = [f"{name} (ms)" for name in ("Min", "Median", "Mean", "Max", "SD")]
    columns = ["Optimizer", "Evaluations", "To success", "ERT", *times]
    return Table(columns, rows, f"{problem}: cost of a run", note=_ERT_EXPLAINED)


def _stacked(tables: dict[str, Table], title: str, left_out: Sequence[str], note: str) -> Table:
    """The same table of several problems as one."""
    columns = next(iter(tables.values())).columns
    kept = [index for index, name in enumerate(columns) if name not in left_out]
    rows: list[list[Any]] = []
    bold = set()
    for problem, table in tables.items():
        bold |= {(len(rows) + row, 1 + kept.index(column)) for row, column in table.bold}
        rows += [[problem, *(row[index] for index in kept)] for row in table.rows]
    return Table(
        ["Problem", *(columns[index] for index in kept)], rows, title, bold=bold, note=note, whole=True
    )


def statistics_tables(comparison: Comparison, problems: Sequence[str]) -> Iterator[Table]:
    signs = meanings(row for problem in problems for row in comparison.summary_of(problem))
    values = {problem: values_table(comparison, problem) for problem in problems}
    yield _stacked(values, "Final values of the runs", ["Median"], signs)
    costs = {problem: costs_table(comparison, problem) for problem in problems}
    yield _stacked(costs, "Cost of a run", ["To success", "Median (ms)"], _sentences(_ERT_EXPLAINED, signs))


def tests_tables(comparison: Comparison, problem: str) -> Iterator[Table]:
    names = {row.optimizer: marked(row) for row in comparison.summary_of(problem)}
    tests = [test for test in comparison.tests if test.problem == problem]
    rows = [
        [
            names[test.first],
            names[test.second],
            rounded(test.p_value, 3),
            rounded(test.p_holm, 3),
            round(test.effect, 2),
            test.better or None,
        ]
        for test in tests
    ]
    if tests:
        title = f"{problem}: Wilcoxon {tests[0].test} tests"
        yield Table(["First", "Second", "p", "p (Holm)", "Effect", "Better"], rows, title)


def parameters_table(comparison: Comparison, problem: str) -> Table:
    """More parameters get fewer digits, so that the table fits across a page."""
    fit = comparison.best[problem]
    units = _units(fit)
    best = [
        (row, run)
        for row in comparison.summary_of(problem)
        if (run := comparison.best_run(problem, row.optimizer))
    ]
    digits = 7 if len(units) <= 5 else 5
    headings, columns = [], []
    for name, unit in units.items():
        values = [run.parameters[name] for _, run in best]
        factor, prefix = (1e6, "µ") if unit == "A" and 1e-9 <= max(map(abs, values)) < 1e-3 else (1.0, "")
        headings.append(symbol(name, prefix + unit))
        columns.append([rounded(factor * value, digits) for value in values])
    rows = [[marked(row), *values, run.value] for (row, run), *values in zip(best, *columns)]
    label = value_label(comparison, problem)
    table = Table(
        ["Optimizer", *headings, label], rows, f"{problem}: parameters of each optimizer's best run"
    )
    return evolve(table, whole=True, note=meanings(row for row, _ in best))


def _units(fit: pvcore.FitResult) -> dict[str, str]:
    model = pvcore.load("model", fit.model)
    options = {each.name: fit.options.get(each.name, each.default) for each in model.options}
    declared = {
        each.name: each.unit for each in (call_with_options(model.configure, options) or model).parameters
    }
    return {name: declared.get(name, "") for name in fit.parameters}


def published_tables(comparison: Comparison, problem: str) -> Iterator[Table]:
    target = comparison.targets[problem]
    rows = [
        [each.source, each.value, "below the proven bound" * each.impossible] for each in target.published
    ]
    note = (
        "No parameters in this box give a value below the proven bound. Such a value is a misprint, or belongs "
        "to another box, objective or set of points."
    )
    if rows:
        is_marked = any(each.impossible for each in target.published)
        yield Table(["Source", "Value", ""], rows, f"{problem}: published values", note=note * is_marked)
