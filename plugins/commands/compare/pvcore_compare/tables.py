"""A comparison's flat tables and its JSON document."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import asdict, astuple, fields

from pvcore.toolkit.diagnostics import codes_of
from pvcore.toolkit.fit_report import fit_report
from pvcore.toolkit.reports import Table
from pvcore_compare.charts import convergence
from pvcore_compare.paper_tables import column_headings, groups, mean_cell, sign_counts
from pvcore_compare.results import Comparison, Ranking, Rows, Run

SCHEMA_VERSION = 1
_LEADING = ("problem", "optimizer", "run", "seed", "value", "evaluations", "seconds")
_TRAILING = ("evaluations_to_success", "status", "messages", "codes", "budget_spent")


def flat_table(rows: Rows[Any]) -> Table:
    if rows.kind is Run:
        return _runs_table(rows)
    if rows.kind is Ranking:
        return _ranks_table(rows)
    cells = [
        ["; ".join(cell) if isinstance(cell, tuple) else cell for cell in astuple(row, recurse=False)]
        for row in rows
    ]
    return Table([each.name for each in fields(rows.kind)], cells)


def _runs_table(runs: Sequence[Run]) -> Table:
    names = list(dict.fromkeys(name for run in runs for name in run.parameters))
    headings = [f"parameter_{name}" if name in _LEADING + _TRAILING else name for name in names]
    rows = [
        [
            *(getattr(run, column) for column in _LEADING),
            *(run.parameters.get(name) for name in names),
            *(
                run.evaluations_to_success,
                run.status,
                run.message,
                codes_of(run.diagnostics),
                run.budget_spent,
            ),
        ]
        for run in runs
    ]
    return Table([*_LEADING, *headings, *_TRAILING], rows)


def _ranks_table(rankings: Sequence[Ranking]) -> Table:
    rows = [
        [
            *(
                ranking.group,
                "; ".join(ranking.problems),
                optimizer,
                rank,
                ranking.statistic,
                ranking.p_value,
            ),
            *(
                ranking.critical_difference,
                optimizer in ranking.underspent,
                optimizer in ranking.reconstructions,
            ),
        ]
        for ranking in rankings
        for optimizer, rank in ranking.ranks.items()
    ]
    columns = ["group", "problems", "optimizer", "rank", "statistic", "p_value"]
    return Table([*columns, "critical_difference", "underspent", "reconstruction"], rows)


def best_table(comparison: Comparison) -> Table:
    runs = (comparison.best_run(row.problem, row.optimizer) for row in comparison.summary)
    return _runs_table([run for run in runs if run is not None])


def means_table(comparison: Comparison) -> Table:
    """Problems by optimizers. A column names the best, as CSV has no bold, and the counts cannot pass for dates."""
    headings = column_headings(comparison.summary)
    rows: list[list[Any]] = []
    for group, problems in groups(comparison).items():
        every = [row for problem in problems for row in comparison.summary_of(problem)]
        for problem in problems:
            own = {row.optimizer: row for row in comparison.summary_of(problem)}
            best = "; ".join(name for name, row in own.items() if row.best_mean)
            cells = (str(mean_cell(own[name])) if name in own else None for name in headings)
            rows.append([problem, *cells, best, every[0].against])
        counts = (" ".join(map("{}{}".format, sign_counts(every, name), "+=−")) for name in headings)
        rows.append([f"Total of {group}" if group else "Total", *counts, None, every[0].against])
    return Table(["problem", *headings.values(), "best", "against"], rows)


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
        "messages": comparison.messages,
        "diagnostics": [each.to_dict() for each in comparison.diagnostics],
        "targets": {problem: asdict(target) for problem, target in comparison.targets.items()},
        "summary": [asdict(row) for row in comparison.summary],
        "rankings": [asdict(ranking) for ranking in comparison.rankings],
        "tests": [asdict(test) for test in comparison.tests],
        "post_hoc": [asdict(test) for test in comparison.post_hoc],
        "runs": [
            asdict(run, recurse=False, filter=lambda field, _: field.name != "history")
            | {"diagnostics": [each.to_dict() for each in run.diagnostics]}
            for run in comparison.runs
        ],
    }
