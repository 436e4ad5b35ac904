"""The part of a report that sets the paper beside our runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Block, Heading, Table
from pvcore_reproduce import parameters, points, verdicts
from pvcore_reproduce.modules import families, key_points
from pvcore_reproduce.paper import Paper, labelled
from pvcore_reproduce.parameters import Score
from pvcore_reproduce.verdicts import Verdict


def findings(
    paper: Paper, judged: Sequence[Verdict], at_full_budget: bool, scored: Sequence[Score]
) -> Iterator[str]:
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
        yield from [f"{labelled(method)}: {'; '.join(clauses)}."] if clauses else []
        if bests := [each for each in own if each.min_is]:
            met = sum(each.min_is == verdicts.SAME or each.min <= each.printed_min for each in bests)
            yield f"The best run of {method} meets the printed best, or beats it, in {met} of {len(bests)} results."
    rivals = [each.verdict for each in judged if each.optimizer not in paper.facts["methods"]]
    counts = [f"{rivals.count(outcome)} {outcome}" for outcome in verdicts.OUTCOMES[:-1] if outcome in rivals]
    if counts:
        yield f"Of the rivals' {len(rivals)} results: {', '.join(counts)}."
    if rebuilt := list(dict.fromkeys(each.optimizer for each in judged if each.reconstruction)):
        yield (
            f"Reconstructions: {', '.join(rebuilt)}. Their sources leave steps to be guessed, so a difference from "
            "the printed figures may be ours, and agreement confirms little."
        )
    impossible_rows = [each for each in judged if each.below_proven_bound]
    for table, problem in dict.fromkeys((each.table, each.problem) for each in impossible_rows):
        own = [each for each in impossible_rows if (each.table, each.problem) == (table, problem)]
        yield (
            f"{table}, {verdicts.IMPOSSIBLE}: the best values of {', '.join(each.optimizer for each in own)} on "
            f"{problem} lie below {verdicts.bound_text(own[0].proven_bound)}, the proven bound in the box searched."
        )
    yield from parameters.findings(scored)
    runs = paper.plan["runs"]
    once = {
        (row.optimizer, *row.figures.values()): row for row in reversed(paper.printed) if "max" in row.figures
    }
    checks = [(row.table, verdicts.deviation_is_impossible(row, runs)) for row in once.values()]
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
    return Table(columns, [[row[name] for name in columns] for row in rows], title, whole=True)


def _pair(verdict: Verdict, figure: str, word: str, digits: int) -> dict[str, float]:
    printed = getattr(verdict, f"printed_{figure}")
    ours = math.nan if math.isnan(printed) else rounded(getattr(verdict, figure), digits)
    return {f"Printed {word}": printed, f"Our {word}": ours}


def _verdict(verdict: Verdict) -> str:
    return f"printed value {verdicts.IMPOSSIBLE}" if verdict.below_proven_bound else verdict.verdict


def side_by_side(judged: Sequence[Verdict]) -> Iterator[Table]:
    """A table for each of the paper's."""
    for table in dict.fromkeys(each.table for each in judged):
        rows = [
            {"Problem": each.problem, "Optimizer": labelled(each.optimizer), "Verdict": _verdict(each)}
            | {
                "Best known": each.best_known,
                **_pair(each, "min", "best", 7),
                **_pair(each, "mean", "mean", 5),
            }
            for each in judged
            if each.table == table
        ]
        yield _filled(f"Beside {table}", rows)


def summary(judged: Sequence[Verdict], found: Sequence[str]) -> Iterator[Block]:
    """What the terminal and a notebook show."""
    for table in side_by_side(judged):
        yield from (Heading(table.title), evolve(table, title=""))
    yield from found


def _details(judged: Sequence[Verdict]) -> Iterator[Table]:
    rows = [
        {"Problem": each.problem, "Optimizer": labelled(each.optimizer), "Our best is": each.min_is}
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
                [
                    labelled(name) if name in ours else name,
                    theirs.get(name),
                    rounded(ours.get(name, math.nan), 3),
                ]
                for name in theirs | dict(ours)
            ]
            title = f"Friedman ranks beside {stated['table']}, each among its own methods"
            yield Table(["Optimizer", "Printed", "Ours, of medians"], rows, title)


def _spreads(paper: Paper, comparison: Any, prefix: str) -> list[dict[str, Any]]:
    """The printed and our deviations, of values or of seconds, with their ranks within each problem."""
    summary = {(row.problem, row.optimizer): row for row in comparison.summary}
    theirs = {(row.problem, row.optimizer): float(row.figures[f"{prefix}sd"]) for row in paper.printed}
    ours = {pair: getattr(summary[pair], f"{prefix}sd") for pair in theirs}

    def place(pair: tuple[str, str], deviations: Mapping[tuple[str, str], float]) -> int | None:
        ahead = sum(other[0] == pair[0] and sd < deviations[pair] for other, sd in deviations.items())
        return None if math.isnan(deviations[pair]) else 1 + ahead

    return [
        {"Problem": pair[0], "Optimizer": labelled(pair[1]), "Printed SD": theirs[pair]}
        | {
            "Our SD": rounded(ours[pair], 3),
            "Printed rank": place(pair, theirs),
            "Our rank": place(pair, ours),
        }
        for pair in theirs
    ]


def _deviation_ranks(paper: Paper, comparison: Any) -> Iterator[Table]:
    for stated in paper.facts.get("deviation_ranks", ()):
        prefix, what = ("seconds_", "time in seconds") if stated["of"] == "seconds" else ("", "RMSE")
        yield _filled(
            f"Ranks by the SD of the {what}, beside {stated['table']}", _spreads(paper, comparison, prefix)
        )


def _times(paper: Paper, comparison: Any, at_full_budget: bool) -> Iterator[Block]:
    summary = {(row.problem, row.optimizer): row for row in comparison.summary}
    rows: list[dict[str, Any]] = []
    for row in (row for row in paper.printed if "seconds" in row.figures):
        rows.append({"Problem": row.problem, "Optimizer": labelled(row.optimizer)})
        for word, key in (("min", "seconds_min"), ("mean", "seconds"), ("max", "seconds_max")):
            ours = getattr(summary[row.problem, row.optimizer], f"seconds_{word}")
            rows[-1] |= {f"Printed {word} (s)": float(row.figures[key]), f"Our {word} (s)": rounded(ours, 3)}
    if rows and at_full_budget:
        theirs, own = (
            paper.plan["runs"] * sum(row[f"{whose} mean (s)"] for row in rows) for whose in ("Printed", "Our")
        )
        yield f"At these means, all runs take {theirs:,.0f} s on the authors' machine and {own:.3g} s on one core here."
    yield from [_filled("Mean time of a run", rows)] if rows else []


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


def preface(
    paper: Paper, comparison: Any, judged: Sequence[Verdict], at_full_budget: bool
) -> Iterator[Block]:
    scored = parameters.scores(paper)
    yield f"A rerun of {paper.facts['citation']}."
    yield Heading("What reproduces")
    yield from findings(paper, judged, at_full_budget, scored)
    yield Heading("How the paper was read")
    yield from paper.facts["assumptions"]
    yield Heading("Where to find each of its tables and figures")
    yield Table(
        ["In the paper", "What it shows", "Here"], paper.facts["contents"], "The paper's tables and figures"
    )
    yield Heading("Printed figures and ours")
    yield from side_by_side(judged)
    yield from [verdicts.RULES] if at_full_budget else []
    yield from _details(judged)
    yield from _ranks(paper, comparison, at_full_budget)
    yield from _error_sums(paper, comparison)
    yield from _times(paper, comparison, at_full_budget)
    yield from _deviation_ranks(paper, comparison)
    yield from parameters.blocks(scored, comparison)
    yield from points.blocks(paper, comparison)
    for stated in paper.facts.get("key_points", ()):
        yield from key_points(stated, paper.facts["methods"][0], comparison)
    for stated in paper.facts.get("families", ()):
        yield from families(stated)
