"""A comparison for people to read: in the terminal, in the report, and as a paper's tables."""

import math
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve

import pvcore
from pvcore.toolkit.cells import readable_columns, rounded
from pvcore.toolkit.fit_report import fit_charts, point_table
from pvcore.toolkit.reports import Block, Heading, Table
from pvcore_compare import charts, paper_tables
from pvcore_compare.cautions import trouble
from pvcore_compare.results import Comparison, Run
from pvcore_compare.running_times import EARLY_EVALUATIONS, LEVELS
from pvcore_compare.settings import READING
from pvcore_compare.statistics import SIGNIFICANCE, TIE

MOST_DETAILED = 48  # problems with charts and a section of their own
_MOST_POINT_ROWS = 200
_MOST_FIT_CHARTS = 12


def _short(value: float) -> str:
    return readable_columns(Table([""], [[value]]))[0].cells[0].text or ""


def _budget(problem: Mapping[str, Any]) -> str:
    return " or ".join(f"{problem[key]:,} {key}" for key in ("evaluations", "iterations") if key in problem)


def _introduction(comparison: Comparison, problem: Mapping[str, Any]) -> str:
    target, runs = comparison.targets[problem["label"]], comparison.settings["runs"]
    what = f"{problem['dimensions']} dimensions" if "dimensions" in problem else problem["objective"]
    text = f"{runs} run{'s' * (runs > 1)} of {_budget(problem)}; {what}."
    if math.isnan(target.best_known):
        return text
    origin = "" if target.origin == "on record" else f" ({target.origin})"
    if target.is_proven:
        origin = ", proven to be the least in this box"
    elif target.lower_bound is not None:
        origin += f", and nothing in this box is below {_short(target.lower_bound)}"
    text += (
        f" Best known {_short(target.best_known)}{origin}; a success is {_short(target.threshold)} or less."
    )
    if target.resolution > TIE * abs(target.best_known):
        text += f" Values within {_short(rounded(target.resolution, 2))} tie."
    return text


def terminal(comparison: Comparison) -> Iterator[Block]:
    for problem in comparison.settings["problems"]:
        yield Heading(problem["label"])
        yield _introduction(comparison, problem)
        table = paper_tables.values_table(comparison, problem["label"])
        own = comparison.summary_of(problem["label"])
        extra: dict[str, list[Any]] = {"ms a run": [rounded(1000 * row.seconds_median, 3) for row in own]}
        if any(row.verdict for row in own):
            extra[f"Against {own[0].against}"] = [row.verdict for row in own]
        yield Table(
            [*table.columns, *extra], [[*row, *more] for row, *more in zip(table.rows, *extra.values())]
        )
    for ranking in comparison.rankings:
        table = paper_tables.ranks_table(comparison, ranking)
        yield from (Heading(table.title), evolve(table, note=""), table.note)
        if len(ranking.problems) > 1:
            tests = [test for test in comparison.post_hoc if test.problems == ranking.problems]
            yield (
                f"Nemenyi's test decides {sum(bool(test.better) for test in tests)} of {len(tests)} pairs. "
                f"The critical difference of ranks is {ranking.critical_difference:.2f}."
            )


def overview(comparison: Comparison) -> Iterator[Block]:
    """The main tables, with their titles and notes as paragraphs, for a notebook."""
    yield from (*comparison.warnings, *trouble(comparison.runs))
    ranks = (paper_tables.ranks_table(comparison, ranking) for ranking in comparison.rankings)
    for table in (*paper_tables.means_tables(comparison), *ranks):
        yield from filter(None, (Heading(table.title), evolve(table, note=""), table.note))


def for_a_paper(comparison: Comparison) -> Iterator[Table]:
    yield from paper_tables.means_tables(comparison)
    for ranking in comparison.rankings:
        yield paper_tables.ranks_table(comparison, ranking)
        yield from paper_tables.post_hoc_tables(comparison, ranking)
    problems = list(comparison.targets)[:MOST_DETAILED]
    yield from paper_tables.statistics_tables(comparison, problems)
    yield from (
        paper_tables.parameters_table(comparison, each) for each in problems if each in comparison.best
    )


def _repeating_command(problem: Mapping[str, Any], run: Run) -> str:
    entry = next(each for each in problem["optimizers"] if each["label"] == run.optimizer)
    names = {"optimizer": entry["name"], "model": problem["model"], "objective": problem["objective"]}
    owners = [pvcore.load(kind, name) for kind, name in names.items()]
    defaults = {option.name: option.default for owner in owners for option in owner.options}
    changed = {name: value for name, value in entry["set"].items() if value != defaults[name]}
    words = ["pvcore", "fit", problem["source"], "--optimizer", entry["name"], "--seed", run.seed]
    for key in ("model", "objective", "box", "evaluations", "iterations", *READING):
        words += [f"--{key}", problem[key]] if key in problem else []
    words += [f"--{key}" for key in ("polish", "pool") if problem.get(key)]
    if "voltage_range" in problem:
        ends = problem["voltage_range"]
        words += [
            "--voltage-range",
            ends if isinstance(ends, str) else ":".join("" if end is None else str(end) for end in ends),
        ]
    words += ["--lead-resistance", problem["lead_resistance"]] if "lead_resistance" in problem else []
    bounds = {name: f"{low}:{high}" for name, (low, high) in problem.get("bound", {}).items()}
    for flag, values in (("--bound", bounds), ("--fix", problem.get("fix", {})), ("--set", changed)):
        words += [word for name, value in values.items() for word in (flag, f"{name}={value}")]
    return shlex.join(map(str, words))


def _best_fit(comparison: Comparison, problem: Mapping[str, Any]) -> Iterator[Block]:
    label = problem["label"]
    fit, run = comparison.best[label], comparison.best_run(label)
    assert run is not None
    yield paper_tables.parameters_table(comparison, label)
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


def _record(comparison: Comparison) -> Iterator[Block]:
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
        "one part in a billion, or within a problem's resolution, as ties. "
        "“To success” is the median of the evaluations that the successful runs "
        "needed, to 1 %. Times exclude loading and compiling. A pair is decided when its p-value, with Holm's "
        f"correction over the pairs of that problem, is below {SIGNIFICANCE}. The effect is the chance that a run "
        "of the first beats a run of the second: 0.5 is no difference. "
        f"The charts of running times use {LEVELS} levels for each problem, from the median value after "
        f"{EARLY_EVALUATIONS} evaluations down to a success."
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


def report(comparison: Comparison) -> Iterator[Block]:
    yield Heading("Overview")
    yield from (*comparison.messages, *trouble(comparison.runs))
    yield from paper_tables.means_tables(comparison)
    for ranking in comparison.rankings:
        yield paper_tables.ranks_table(comparison, ranking)
        yield from paper_tables.post_hoc_tables(comparison, ranking)
    if not comparison.rankings:
        yield "No problem has rival optimizers with results, so there are no ranks."
    for ranking in (each for each in comparison.rankings if len(each.problems) > 1):
        name = charts.contest_name(ranking.group, ranking.problems)
        yield charts.critical_difference_chart(ranking, f"Mean ranks: {name}")
    for name, problems in list(charts.contests(comparison))[:MOST_DETAILED]:
        yield charts.ecdf_chart(comparison, problems, f"ECDF of running times: {name}")
    if len(comparison.targets) > MOST_DETAILED:
        yield f"Only the first {MOST_DETAILED} problems are shown and drawn. The CSV files hold them all."
    for problem in comparison.settings["problems"][:MOST_DETAILED]:
        label = problem["label"]
        yield Heading(label)
        yield _introduction(comparison, problem)
        yield paper_tables.values_table(comparison, label)
        yield from paper_tables.published_tables(comparison, label)
        if comparison.best_run(label) is not None:
            yield charts.convergence_chart(comparison, label, "Convergence")
            yield charts.box_chart(comparison, label, "Final values")
            yield charts.ert_chart(comparison, label, "Expected running time")
            yield paper_tables.costs_table(comparison, label)
            yield from paper_tables.tests_tables(comparison, label)
        yield from _best_fit(comparison, problem) if label in comparison.best else ()
    yield from _record(comparison)
