"""The part of a report that sets the paper beside our runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.references import published
from pvcore.toolkit.reports import Block, Heading, Table
from pvcore_reproduce import verdicts
from pvcore_reproduce.modules import families, key_points
from pvcore_reproduce.paper import Paper
from pvcore_reproduce.verdicts import Verdict


def findings(paper: Paper, judged: Sequence[Verdict], at_full_budget: bool) -> Iterator[str]:
    """The outcome in sentences, all computed but for what cannot be run."""
    if not at_full_budget:
        yield "This is less than the paper's budget, so our figures are not judged against it."
    for method in paper.facts["methods"]:
        own = [each for each in judged if each.optimizer == method]
        clauses = [
            f"{outcome} on {', '.join(problems)}"
            for outcome in verdicts.OUTCOMES[:-1]
            if (problems := [each.problem for each in own if each.verdict == outcome])
        ]
        yield from [f"{method}: {'; '.join(clauses)}."] if clauses else []
    rivals = [each.verdict for each in judged if each.optimizer not in paper.facts["methods"]]
    counts = [f"{rivals.count(outcome)} {outcome}" for outcome in verdicts.OUTCOMES[:-1] if outcome in rivals]
    if counts:
        yield f"Of the rivals' {len(rivals)} results: {', '.join(counts)}."
    runs = paper.plan["runs"]
    checks = [(row.table, verdicts.deviation_is_impossible(row, runs)) for row in paper.printed]
    for table in dict.fromkeys(table for table, impossible in checks if impossible):
        found = [impossible for place, impossible in checks if place == table]
        yield (
            f"In {found.count(True)} of these {len(found)} rows of {table}, no {runs} values can have the printed "
            "minimum, mean, maximum and deviation together, so that table is weak evidence either way."
        )
    for text in paper.facts["cannot_run"]:
        yield f"Cannot be run. {text}"


def _filled(title: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    """Without the columns that are empty throughout."""
    columns = [name for name in rows[0] if any(row[name] == row[name] != "" for row in rows)]
    return Table(columns, [[row[name] for name in columns] for row in rows], title)


def _pair(verdict: Verdict, figure: str, word: str, digits: int) -> dict[str, float]:
    printed = getattr(verdict, f"printed_{figure}")
    ours = math.nan if math.isnan(printed) else rounded(getattr(verdict, figure), digits)
    return {f"Printed {word}": printed, f"Our {word}": ours}


def side_by_side(judged: Sequence[Verdict]) -> Iterator[Table]:
    """A table for each of the paper's."""
    for table in dict.fromkeys(each.table for each in judged):
        rows = [
            {"Problem": each.problem, "Optimizer": each.optimizer, "Verdict": each.verdict}
            | {
                "Best known": each.best_known,
                **_pair(each, "min", "best", 7),
                **_pair(each, "mean", "mean", 5),
            }
            for each in judged
            if each.table == table
        ]
        yield _filled(f"Beside {table}", rows)


def _details(judged: Sequence[Verdict]) -> Iterator[Table]:
    rows = [
        {"Problem": each.problem, "Optimizer": each.optimizer, "Our best is": each.min_is}
        | {"Our mean is": each.mean_is, **_pair(each, "max", "worst", 5), **_pair(each, "sd", "SD", 3)}
        for each in judged
    ]
    table = _filled("Figure by figure", rows)
    yield from [table] if len(table.columns) > 2 else []


def _ranks(paper: Paper, comparison: Any, at_full_budget: bool) -> Iterator[Block]:
    for stated in paper.facts.get("ranks", ()):
        for ranking in (each for each in comparison.rankings if each.group == stated["group"]):
            theirs, ours = stated["ranks"], ranking.ranks
            orders = [
                sorted(theirs.keys() & ours.keys(), key=lambda name: (ranks[name], name))
                for ranks in (theirs, ours)
            ]
            if at_full_budget:
                printed, found = (", ".join(order) for order in orders)
                ending = "ours is the same" if printed == found else f"ours is {found}"
                yield f"Among the methods that both ran, the order in {stated['table']} is {printed}; {ending}."
            rows = [
                [name, theirs.get(name), rounded(ours.get(name, math.nan), 3)] for name in theirs | dict(ours)
            ]
            title = f"Friedman ranks beside {stated['table']}, each among its own methods"
            yield Table(["Optimizer", "Printed", "Ours, of medians"], rows, title)


def _times(paper: Paper, comparison: Any) -> Iterator[Block]:
    ours = {(row.problem, row.optimizer): row.seconds_mean for row in comparison.summary}
    timed = [row for row in paper.printed if "seconds" in row.figures]
    pairs = [(float(row.figures["seconds"]), ours[row.problem, row.optimizer]) for row in timed]
    if timed:
        theirs, own = (paper.plan["runs"] * sum(column) for column in zip(*pairs))
        yield f"At these means, all runs take {theirs:,.0f} s on the authors' machine and {own:.3g} s on one core here."
        rows = [
            [row.problem, row.optimizer, printed, rounded(mine, 3)]
            for row, (printed, mine) in zip(timed, pairs)
        ]
        yield Table(["Problem", "Optimizer", "Printed (s)", "Ours (s)"], rows, "Mean time of a run")


def _error_sums(paper: Paper, comparison: Any) -> Iterator[Table]:
    rows = []
    for row in paper.printed:
        run = comparison.best_run(row.problem, row.optimizer)
        if "current_errors" in row.figures and run is not None:
            fit = comparison.best[row.problem]
            circuit = pvcore.Circuit(fit.model, run.parameters, fit.thermal_voltage)
            errors = np.abs(circuit.imbalance(fit.curve.voltage, fit.curve.current))
            current, power = float(row.figures["current_errors"]), float(row.figures["power_errors"])
            rows.append([row.problem, current, errors.sum(), power, errors @ np.abs(fit.curve.voltage)])
    if rows:
        headings = ["Problem", "Printed (A)", "Ours (A)", "Printed (W)", "Ours (W)"]
        yield Table(headings, rows, "Sums of the absolute imbalance, in current and in power")


def _printed_parameters(paper: Paper) -> Iterator[Block]:
    rows = []
    for row in (row for row in published() if row["source"].startswith(paper.facts["cited_as"])):
        diodes = list(zip(row["saturation_currents"].split(), row["idealities"].split()))
        values = {
            name: float(row[name]) for name in ("photocurrent", "resistance_series", "resistance_shunt")
        }
        for number, (saturation, ideality) in enumerate(diodes, 1):
            suffix = f"_{number}" * (len(diodes) > 1)
            values |= {f"saturation_current{suffix}": float(saturation), f"ideality{suffix}": float(ideality)}
        model, claimed = ("sdm", "ddm", "tdm")[len(diodes) - 1], float(row["claimed"])
        scored = pvcore.evaluate(row["dataset"], values, model=model, claimed=claimed)
        place = row["source"].split()[-1].replace("T", "Table ").replace("s", "Section ")
        figures = claimed, scored.metrics["rmse_residual"], scored.metrics["rmse"]
        rows.append([place, row["algorithm"], f"{row['dataset']}:{model}", *figures])
        yield from (
            f"{place}, {row['algorithm']}: {message}" for message in scored.messages[: scored.warnings]
        )
    if rows:
        headings = ["Place", "Method", "Problem", "Printed RMSE", "rmse-residual", "rmse"]
        yield Table(headings, rows, "The errors of the printed parameters")


def preface(
    paper: Paper, comparison: Any, judged: Sequence[Verdict], at_full_budget: bool
) -> Iterator[Block]:
    yield f"A rerun of {paper.facts['citation']}."
    yield Heading("What reproduces")
    yield from findings(paper, judged, at_full_budget)
    yield Heading("How the paper was read")
    yield from paper.facts["assumptions"]
    yield Heading("Printed figures and ours")
    yield from side_by_side(judged)
    yield from [verdicts.RULES] if at_full_budget else []
    yield from _details(judged)
    yield from _ranks(paper, comparison, at_full_budget)
    yield from _error_sums(paper, comparison)
    yield from _times(paper, comparison) if at_full_budget else ()
    yield from _printed_parameters(paper)
    for stated in paper.facts.get("key_points", ()):
        yield from key_points(stated, comparison)
    for stated in paper.facts.get("families", ()):
        yield from families(stated)
