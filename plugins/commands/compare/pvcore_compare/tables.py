"""A comparison's flat tables and its JSON document, at full precision."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import asdict, astuple, fields

from pvcore.toolkit.fit_report import fit_report
from pvcore.toolkit.reports import Table
from pvcore_compare.analysis import evaluations_to_reach
from pvcore_compare.charts import convergence
from pvcore_compare.results import Comparison, PairTest, Run, Summary

SCHEMA_VERSION = 1
_LEADING = ("problem", "optimizer", "run", "seed", "value", "evaluations", "seconds")
_TRAILING = ("evaluations_to_success", "status", "messages")


def _run_table(comparison: Comparison, runs: list[Run]) -> Table:
    names = list(dict.fromkeys(name for run in runs for name in run.parameters))
    headings = [f"parameter_{name}" if name in _LEADING + _TRAILING else name for name in names]
    rows = []
    for run in runs:
        needed = evaluations_to_reach(run, comparison.targets[run.problem].threshold)
        status = "failed" if run.failed else "warning" if run.message else "ok"
        rows.append(
            [
                *(getattr(run, column) for column in _LEADING),
                *(run.parameters.get(name) for name in names),
                None if np.isnan(needed) else int(needed),
                status,
                run.message,
            ]
        )
    return Table([*_LEADING, *headings, *_TRAILING], rows)


def runs_table(comparison: Comparison) -> Table:
    return _run_table(comparison, list(comparison.runs))


def best_table(comparison: Comparison) -> Table:
    runs = (comparison.best_run(row.problem, row.optimizer) for row in comparison.summary)
    return _run_table(comparison, [run for run in runs if run is not None])


def summary_table(comparison: Comparison) -> Table:
    return Table([each.name for each in fields(Summary)], [astuple(row) for row in comparison.summary])


def tests_table(comparison: Comparison) -> Table:
    return Table([each.name for each in fields(PairTest)], [astuple(row) for row in comparison.tests])


def ranks_table(comparison: Comparison) -> Table:
    rows = [
        [ranking.group, "; ".join(ranking.problems), optimizer, rank, ranking.statistic, ranking.p_value]
        for ranking in comparison.rankings
        for optimizer, rank in ranking.ranks.items()
    ]
    return Table(["group", "problems", "optimizer", "rank", "statistic", "p_value"], rows)


def errors_table(comparison: Comparison) -> Table:
    tables = {problem: fit_report([fit], points=True).table() for problem, fit in comparison.best.items()}
    rows = [[problem, *row] for problem, table in tables.items() for row in table.rows]
    return Table(["problem", *next((table.columns for table in tables.values()), ())], rows)


def convergence_table(comparison: Comparison) -> Table:
    def rows() -> Iterator[list[Any]]:
        for problem in comparison.targets:
            for optimizer, counts, values in convergence(comparison, problem):
                columns = values.min(axis=0), np.median(values, axis=0), values.max(axis=0)
                for count, *row in np.column_stack([counts, *columns]).tolist():
                    yield [problem, optimizer, int(count), *row]

    return Table(["problem", "optimizer", "evaluations", "min", "median", "max"], list(rows()))


def document(comparison: Comparison) -> dict[str, Any]:
    return {
        "schema_version": SCHEMA_VERSION,
        "settings": comparison.settings,
        "versions": comparison.versions,
        "notes": comparison.notes,
        "targets": {problem: asdict(target) for problem, target in comparison.targets.items()},
        "summary": [asdict(row) for row in comparison.summary],
        "rankings": [asdict(ranking) for ranking in comparison.rankings],
        "tests": [asdict(test) for test in comparison.tests],
        "runs": [asdict(run, filter=lambda field, _: field.name != "history") for run in comparison.runs],
    }
