"""From the runs to summaries, ranks and tests."""

import itertools
import math
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
from attrs import asdict, evolve

import pvcore
from pvcore_compare import cautions, statistics
from pvcore_compare.cases import Case
from pvcore_compare.plan import Cell, Plan
from pvcore_compare.results import Comparison, PairTest, PostHocTest, Ranking, Rows, Run, Summary, Target
from pvcore_compare.running import checksum
from pvcore_compare.running_times import evaluations_to_reach, expected_running_time
from pvcore_compare.statistics import SIGNIFICANCE
from pvcore_compare.targets import target_of

FULL_BUDGET = 0.99  # a method that works in whole populations may stop a few evaluations short
_MOST_EXACT_RUNS = 25
_MOST_EXACT_BLOCKS = 15

RunsByOptimizer = Mapping[str, Sequence[Run]]


def analyse(
    plan: Plan, runs: Sequence[Run], references: Mapping[str, float], versions: Mapping[str, str]
) -> Comparison:
    sorted_runs: dict[str, dict[str, list[Run]]] = {}
    for run in runs:
        sorted_runs.setdefault(run.problem, {}).setdefault(run.optimizer, []).append(run)
    targets, best = {}, {}
    summary: list[Summary] = []
    tests: list[PairTest] = []
    for case in plan.cases:
        rivals = sorted_runs[case.label]
        finished = [run for own in rivals.values() for run in own if not run.failed]
        winner = min(finished, key=lambda run: run.value, default=None)
        lowest = math.nan if winner is None else winner.value
        target = targets[case.label] = target_of(case, references.get(case.label), lowest, plan.tolerance)
        if winner is not None and case.subject is not None:
            best[case.label] = _scored(plan, case, winner)
        for own in rivals.values():
            own[:] = [_with_success(run, target) for run in own]
        own_tests = list(_tests(case.label, rivals, plan.shared_starts, target.resolution))
        rows = [_summary(cell, rivals[cell.label], target) for cell in plan.cells_of(case)]
        summary += _judged(rows, own_tests, plan.against_in(case), target.resolution)
        tests += own_tests
    ranked = list(_rankings(plan, sorted_runs, targets, summary))
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy")}
    return Comparison(
        runs=Rows.of(Run, (run for rivals in sorted_runs.values() for own in rivals.values() for run in own)),
        summary=Rows.of(Summary, summary),
        rankings=Rows.of(Ranking, (ranking for ranking, _ in ranked)),
        tests=Rows.of(PairTest, tests),
        post_hoc=Rows.of(PostHocTest, (test for _, post_hoc in ranked for test in post_hoc)),
        targets=targets,
        best=best,
        settings=_settings(plan),
        versions={
            **versions,
            **libraries,
            "Python": platform.python_version(),
            "System": platform.platform(),
        },
        warnings=(*cautions.warnings_of_plan(plan), *cautions.warnings_of_runs(summary)),
        notes=(*cautions.notes_of_plan(plan), *cautions.notes_of_runs(plan, summary, targets)),
    )


def _scored(plan: Plan, case: Case, run: Run) -> pvcore.FitResult:
    assert case.subject is not None
    cell = next(cell for cell in plan.cells_of(case) if cell.label == run.optimizer)
    own = {option.name: cell.set[option.name] for option in case.shared_options}
    kept = {key: case.options[key] for key in ("model", "objective", *case.preparation)}
    return evolve(pvcore.evaluate(case.subject, run.parameters, set=own, **kept), name=case.label)


def _with_success(run: Run, target: Target) -> Run:
    if not run.value <= target.threshold:
        return run
    return evolve(run, evaluations_to_success=int(evaluations_to_reach(run, target.threshold)))


def _summary(cell: Cell, runs: Sequence[Run], target: Target) -> Summary:
    finished = [run for run in runs if not run.failed]
    needed = [run.evaluations_to_success for run in finished if run.evaluations_to_success is not None]
    seconds = statistics.spread([run.seconds for run in finished])
    spent = statistics.spread([run.budget_spent for run in finished])
    return Summary(
        problem=cell.case.label,
        optimizer=cell.label,
        runs=len(runs),
        failed=len(runs) - len(finished),
        **statistics.spread([run.value for run in finished])._asdict(),
        best_known=target.best_known,
        successes=len(needed),
        success_rate=len(needed) / len(runs),
        evaluations_to_success=statistics.spread(needed).median,
        evaluations=statistics.spread([run.evaluations or 0 for run in finished]).mean,
        **{f"seconds_{name}": value for name, value in seconds._asdict().items()},
        ert=float(expected_running_time(runs, [target.threshold])[0]),
        budget_spent=spent.mean,
        underspent=spent.min < FULL_BUDGET,
        reconstruction=cell.is_reconstruction,
    )


def _judged(
    rows: Sequence[Summary], tests: Sequence[PairTest], against: str, resolution: float
) -> list[Summary]:
    """The rows of one problem, with the best mean and each verdict. A mean that leaves out failures is no best."""
    means = statistics.tied([math.inf if row.failed else row.mean for row in rows], resolution)
    verdicts = {}
    for test in tests:
        for one, other in ((test.first, test.second), (test.second, test.first)):
            if other == against:
                verdicts[one] = (
                    "undecided" if not test.better else "better" if test.better == one else "worse"
                )
    return [
        evolve(
            row,
            best_mean=bool(len(rows) > 1 and mean == means.min() < math.inf),
            against=against,
            verdict=verdicts.get(row.optimizer, ""),
        )
        for row, mean in zip(rows, means)
    ]


def _scores(runs: Sequence[Run]) -> list[float]:
    """A failed run is the worst, or failing on hard seeds would pay."""
    return [math.inf if run.failed else run.value for run in runs]


def _rankings(
    plan: Plan,
    sorted_runs: Mapping[str, RunsByOptimizer],
    targets: Mapping[str, Target],
    summary: Sequence[Summary],
) -> Iterator[tuple[Ranking, list[PostHocTest]]]:
    for (group, optimizers), cases in plan.contests.items():
        problems = tuple(
            case.label
            for case in cases
            if not all(run.failed for own in sorted_runs[case.label].values() for run in own)
        )
        if len(optimizers) < 2 or not problems:
            continue
        labels = list(sorted_runs[problems[0]])
        scores = np.array(
            [[_scores(sorted_runs[problem][label]) for label in labels] for problem in problems]
        )
        if len(problems) > 1:
            medians = zip(np.median(scores, axis=2), problems)
            blocks = [statistics.tied(row, targets[problem].resolution) for row, problem in medians]
        else:
            blocks = [statistics.tied(row, targets[problems[0]].resolution) for row in scores[0].T]
        exact = len(blocks) <= _MOST_EXACT_BLOCKS
        ranks, statistic, p_value = statistics.friedman(blocks, exact)
        gaps, critical = statistics.nemenyi(blocks, exact) if len(problems) > 1 else ({}, math.nan)
        post_hoc = [
            PostHocTest(
                group=group,
                problems=problems,
                first=labels[first],
                second=labels[second],
                **gap._asdict(),
                better=labels[first if gap.difference < 0 else second]
                * (p_value < SIGNIFICANCE and abs(gap.difference) > critical),
            )
            for (first, second), gap in gaps.items()
        ]
        ranked = set(problems)
        rows = [row for row in summary if row.problem in ranked]
        ranking = Ranking(
            group=group,
            problems=problems,
            ranks=dict(sorted(zip(labels, ranks), key=lambda pair: pair[1])),
            statistic=statistic,
            p_value=p_value,
            critical_difference=critical,
            underspent=tuple(dict.fromkeys(row.optimizer for row in rows if row.underspent)),
            reconstructions=tuple(dict.fromkeys(row.optimizer for row in rows if row.reconstruction)),
        )
        yield ranking, post_hoc


def _tests(problem: str, rivals: RunsByOptimizer, paired: bool, resolution: float) -> Iterator[PairTest]:
    scores = {label: _scores(own) for label, own in rivals.items() if not all(run.failed for run in own)}
    pairs = list(itertools.combinations(scores, 2))
    exact = all(len(own) <= _MOST_EXACT_RUNS for own in rivals.values())
    outcomes = [
        statistics.wilcoxon(scores[first], scores[second], paired, resolution, exact)
        for first, second in pairs
    ]
    adjusted = statistics.holm([outcome.p_value for outcome in outcomes])
    for (first, second), outcome, p_holm in zip(pairs, outcomes, adjusted):
        yield PairTest(
            problem=problem,
            first=first,
            second=second,
            test="signed-rank" if paired else "rank-sum",
            p_value=outcome.p_value,
            p_holm=p_holm,
            effect=outcome.effect,
            better="" if p_holm >= SIGNIFICANCE else first if outcome.favours_first else second,
        )


def _settings(plan: Plan) -> dict[str, Any]:
    problems = []
    for case in plan.cases:
        problem: dict[str, Any] = {"label": case.label, "source": case.source, **case.reading, **case.options}
        if case.function is not None:
            problem |= {"dimensions": len(case.function.lower), "box": case.function.box}
        else:
            problem |= {"checksum": checksum(case)}
            problem |= {} if isinstance(problem["box"], str) else {"box": asdict(problem["box"])}
        problem["group"] = case.group
        problem["optimizers"] = [
            {"label": cell.label, "name": cell.optimizer, "set": dict(cell.set)}
            for cell in plan.cells_of(case)
        ]
        problems.append(problem)
    general = ("title", "runs", "seed", "shared_starts", "tolerance", "against")
    return {key: getattr(plan, key) for key in general} | {"problems": problems}
