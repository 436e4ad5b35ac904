"""What a reader must know to judge a comparison: from its plan, and then from its runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from pvcore import Diagnostic
from pvcore_compare.plan import Plan
from pvcore_compare.results import Run, Summary, Target
from pvcore_compare.statistics import problems_needed, runs_needed
from pvcore_compare.targets import impossible_claims

_MOST_DOUBTS = 10
_MOST_NAMED = 3


def _some(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _two_of(count: int) -> str:
    return f"any two of {count} optimizers" if count > 2 else "the two optimizers"


def warnings_of_plan(plan: Plan) -> Iterator[Diagnostic]:
    """Tests that no outcome could decide, and stated values that no parameters can give."""
    rivals = max(len(plan.cells_of(case)) for case in plan.cases)
    if rivals > 1 and plan.runs < (needed := runs_needed(rivals, plan.shared_starts)):
        yield Diagnostic.warning(
            "too-few-runs",
            f"With {plan.runs} run{'s' * (plan.runs > 1)}, no test can tell {_two_of(rivals)} apart, "
            f"however they do. That takes at least --runs {needed}.",
        )
    for (group, optimizers), cases in plan.contests.items():
        if len(optimizers) > 1 and 1 < len(cases) < (needed := problems_needed(len(optimizers))):
            yield Diagnostic.warning(
                "too-few-problems",
                f"{group}: "
                * bool(group)
                + f"Ranks over {len(cases)} problems cannot tell {_two_of(len(optimizers))} apart, however "
                f"they do. That takes at least {needed} problems. The tests on each problem are not affected.",
            )
    for case in plan.cases:
        yield from impossible_claims(case)


def notes_of_plan(plan: Plan) -> Iterator[Diagnostic]:
    """What was assumed, and what goes beyond the budget."""
    subjects = [(case, case.subject) for case in plan.cases if case.subject is not None]
    assumed: dict[tuple[str, ...], list[str]] = {}
    doubts: dict[str, str] = {}
    for case, subject in subjects:
        if case.defaults:
            assumed.setdefault(case.defaults, []).append(subject.name)
        for warning in subject.warnings:
            doubts.setdefault(warning, subject.name)
    for defaults, names in assumed.items():
        yield Diagnostic.note(
            "papers-defaults", f"Using {' and '.join(defaults)} for {_some(names)}, as the papers do."
        )
    for warning, name in list(doubts.items())[:_MOST_DOUBTS]:
        yield Diagnostic(getattr(warning, "code", "unclassified"), "note", f"{name}: {warning}")
    if any(case.options.get("polish") for case in plan.cases):
        yield Diagnostic.note("polished-runs", "Each run is polished by least squares, beyond its budget.")


def warnings_of_runs(summary: Sequence[Summary]) -> Iterator[Diagnostic]:
    short: dict[str, list[Summary]] = {}
    for row in summary:
        if row.underspent:
            short.setdefault(row.optimizer, []).append(row)
    for optimizer, rows in short.items():
        share = min(99.0, 100 * sum(row.budget_spent for row in rows) / len(rows))
        yield Diagnostic.warning(
            "budget-unspent",
            f"{optimizer} stopped early on {_some(row.problem for row in rows)}, at {share:.2g} % of its budget "
            "on average. It is marked † wherever it is ranked.",
        )


def notes_of_runs(
    plan: Plan, summary: Sequence[Summary], targets: Mapping[str, Target]
) -> Iterator[Diagnostic]:
    by_problem: dict[str, list[Summary]] = {}
    for row in summary:
        by_problem.setdefault(row.problem, []).append(row)
    ratio = 1.0
    for case in plan.cases:
        rows = [row for row in by_problem[case.label] if row.failed < row.runs]
        known, lowest = targets[case.label].best_known, min((row.min for row in rows), default=None)
        if case.best_known and lowest is not None and lowest < known - 1e-8 * abs(known):
            yield Diagnostic.note(
                "below-best-known", f"{case.label}: a run reached {lowest:.10g}, below the best known value."
            )
        if "iterations" in case.budget:
            spent = [row.evaluations for row in rows if row.evaluations > 0]
            ratio = max(ratio, max(spent, default=1) / min(spent, default=1))
    if ratio > 1.05:
        yield Diagnostic.note(
            "unequal-costs",
            f"The budget is in iterations, so one optimizer spent {ratio:.2g} times the evaluations of another.",
        )
    if names := dict.fromkeys(row.optimizer for row in summary if row.reconstruction):
        yield Diagnostic.note(
            "reconstructed-optimizer",
            f"Marked ‡ as reconstructed from an incomplete description: {', '.join(names)}. "
            "The authors' own code may do better or worse.",
        )


def trouble(runs: Sequence[Run]) -> Iterator[str]:
    """A line for each kind of failure, and for each optimizer that broke the rules."""
    alike: dict[tuple[str, ...], list[Run]] = {}
    for run in runs:
        if run.diagnostics:
            alike.setdefault((run.optimizer, *(each.code for each in run.diagnostics)), []).append(run)
    for first, *others in alike.values():
        problems = {run.problem for run in (first, *others)}
        place = first.problem if len(problems) == 1 else f"{len(problems)} problems"
        count = f"{len(others) + 1} runs" if others else "1 run"
        level, verb = ("Error", " failed") if first.failed else ("Warning", "")
        varies = " That is the first run's message." * any(run.message != first.message for run in others)
        yield f"{level}: {first.optimizer} on {place}, {count}{verb}: {first.message}{varies}"
