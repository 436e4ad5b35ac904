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
from pvcore_compare import statistics
from pvcore_compare.cases import Case
from pvcore_compare.functions import FUNCTIONS
from pvcore_compare.plan import Plan
from pvcore_compare.results import Comparison, PairTest, Ranking, Run, Summary, Target
from pvcore_compare.running import checksum

SIGNIFICANCE = 0.05
_NEGLIGIBLE = 1e-8  # counts as zero: absolutely, or as a share of the largest current

RunsByOptimizer = Mapping[str, Sequence[Run]]


def analyse(
    plan: Plan, runs: Sequence[Run], references: Mapping[str, float], versions: Mapping[str, str]
) -> Comparison:
    sorted_runs: dict[str, dict[str, list[Run]]] = {}
    for run in runs:
        sorted_runs.setdefault(run.problem, {}).setdefault(run.optimizer, []).append(run)
    targets, best, notes = {}, {}, list(plan.notes())
    for case in plan.cases:
        finished = [run for own in sorted_runs[case.label].values() for run in own if not run.failed]
        winner = min(finished, key=lambda run: run.value, default=None)
        lowest = math.nan if winner is None else winner.value
        target = targets[case.label] = _target(case, references.get(case.label), lowest, plan.tolerance)
        if case.best_known and lowest < target.best_known - 1e-8 * abs(target.best_known):
            notes.append(f"{case.label}: a run reached {lowest:.10g}, below the best known value.")
        if winner is not None and case.subject is not None:
            best[case.label] = _scored(plan, case, winner)
    summary = tuple(
        _summary(own, targets[problem]) for problem, rivals in sorted_runs.items() for own in rivals.values()
    )
    notes += _unequal_costs(plan, summary)
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy")}
    return Comparison(
        runs=tuple(runs),
        summary=summary,
        rankings=tuple(_rankings(plan, sorted_runs)),
        tests=tuple(
            test
            for problem, rivals in sorted_runs.items()
            for test in _tests(problem, rivals, plan.shared_starts)
        ),
        targets=targets,
        best=best,
        settings=_settings(plan),
        versions={
            **versions,
            **libraries,
            "Python": platform.python_version(),
            "System": platform.platform(),
        },
        notes=tuple(notes),
    )


def _unequal_costs(plan: Plan, summary: Sequence[Summary]) -> Iterator[str]:
    ratio = 1.0
    for case in (case for case in plan.cases if "iterations" in case.budget):
        spent = [row.evaluations for row in summary if row.problem == case.label and row.evaluations > 0]
        ratio = max(ratio, max(spent, default=1) / min(spent, default=1))
    if ratio > 1.05:
        yield f"The budget is in iterations, so one optimizer spent {ratio:.2g} times the evaluations of another."


def _target(case: Case, reference: float | None, lowest: float, tolerance: float) -> Target:
    negligible = _NEGLIGIBLE
    if case.subject is not None and math.isfinite(lowest):
        curve = case.subject if isinstance(case.subject, pvcore.Curve) else case.subject.to_curve()
        if pvcore.load("objective", case.options["objective"]).unit == "A":
            negligible *= float(np.abs(curve.current).max())
    if case.best_known is not None:
        value, origin = case.best_known, "on record"
    elif reference is not None and not lowest < reference - max(statistics.TIE * reference, negligible):
        value, origin = reference, "by least squares"
    else:
        value, origin = lowest, "the lowest of these runs"
    threshold = value + max(tolerance * abs(value), negligible * (abs(value) < negligible))
    return Target(best_known=float(value), threshold=threshold, origin=origin)


def _scored(plan: Plan, case: Case, run: Run) -> pvcore.FitResult:
    assert case.subject is not None
    cell = next(cell for cell in plan.cells_of(case) if cell.label == run.optimizer)
    model, objective = case.options["model"], case.options["objective"]
    own = {option.name: cell.set[option.name] for option in pvcore.load("objective", objective).options}
    result = pvcore.evaluate(case.subject, run.parameters, model=model, objective=objective, set=own)
    return evolve(result, name=case.label)


def evaluations_to_reach(run: Run, threshold: float) -> float:
    """To the 1 % resolution of the history; NaN if the run never got there."""
    if not run.value <= threshold:
        return math.nan
    reached = run.history[run.history[:, 1] <= threshold, 0]
    return float(reached[0] if reached.size else run.evaluations or 0)


def _summary(runs: Sequence[Run], target: Target) -> Summary:
    finished = [run for run in runs if not run.failed]
    needed = [
        evaluations_to_reach(run, target.threshold) for run in finished if run.value <= target.threshold
    ]
    seconds = statistics.spread([run.seconds for run in finished])
    return Summary(
        problem=runs[0].problem,
        optimizer=runs[0].optimizer,
        runs=len(runs),
        failed=len(runs) - len(finished),
        **statistics.spread([run.value for run in finished])._asdict(),
        best_known=target.best_known,
        successes=len(needed),
        success_rate=len(needed) / len(runs),
        evaluations_to_success=statistics.spread(needed).median,
        evaluations=statistics.spread([run.evaluations or 0 for run in finished]).mean,
        **{f"seconds_{name}": value for name, value in seconds._asdict().items()},
    )


def _scores(runs: Sequence[Run]) -> list[float]:
    """A failed run is the worst, or failing on hard seeds would pay."""
    return [math.inf if run.failed else run.value for run in runs]


def _rankings(plan: Plan, sorted_runs: Mapping[str, RunsByOptimizer]) -> Iterator[Ranking]:
    groups: dict[tuple[str, frozenset[str]], list[str]] = {}
    for case in plan.cases:
        rivals = sorted_runs[case.label]
        if len(rivals) > 1 and not all(run.failed for own in rivals.values() for run in own):
            groups.setdefault((plan.cells_of(case)[0].group, frozenset(rivals)), []).append(case.label)
    for (group, _), problems in groups.items():
        labels = list(sorted_runs[problems[0]])
        scores = np.array(
            [[_scores(sorted_runs[problem][label]) for label in labels] for problem in problems]
        )
        ranks, statistic, p_value = statistics.friedman(
            np.median(scores, axis=2) if len(problems) > 1 else scores[0].T
        )
        best_first = dict(sorted(zip(labels, ranks), key=lambda pair: pair[1]))
        yield Ranking(
            group=group, problems=tuple(problems), ranks=best_first, statistic=statistic, p_value=p_value
        )


def _tests(problem: str, rivals: RunsByOptimizer, paired: bool) -> Iterator[PairTest]:
    scores = {label: _scores(own) for label, own in rivals.items() if not all(run.failed for run in own)}
    pairs = list(itertools.combinations(scores, 2))
    outcomes = [statistics.wilcoxon(scores[first], scores[second], paired) for first, second in pairs]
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
        if case.subject is None:
            reach = FUNCTIONS[case.source].reach
            problem |= {"dimensions": case.dimensions, "box": f"{-reach:g} to {reach:g}"}
        else:
            problem |= {"checksum": checksum(case)}
            problem |= {} if isinstance(problem["box"], str) else {"box": asdict(problem["box"])}
        problem["optimizers"] = [
            {"label": cell.label, "name": cell.optimizer, "set": dict(cell.set)}
            for cell in plan.cells_of(case)
        ]
        problems.append(problem)
    general = {key: getattr(plan, key) for key in ("title", "runs", "seed", "shared_starts", "tolerance")}
    return general | {"problems": problems}
