"""The steps of a fit, in order. Each works on all the curves at once."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from pvcore.engine.problem_set import ProblemSet
from pvcore.fitting import bootstrap, dark_curves, refusals, setup
from pvcore.fitting.assessment import assess, put_in_order
from pvcore.fitting.candidates import Candidates
from pvcore.fitting.model_choice import choose_model
from pvcore.fitting.plan import Plan
from pvcore.fitting.review import review, review_row
from pvcore.fitting.setup import Measured
from pvcore.types.curve import Curve
from pvcore.types.curve_table import CurveTable
from pvcore.types.datasheet import Datasheet
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import PluginError
from pvcore.types.result_table import ResultTable


def fit_curves(
    candidates: Candidates, curves: CurveTable, sheets: Sequence[Datasheet] = (), sweeps: Sequence[Curve] = ()
) -> ResultTable:
    """``sheets`` are the datasheets that the curves stand for, and ``sweeps`` those that one pooled curve joins."""
    # 1. Sort and orient the points, and find what they say without a model.
    measured = Measured.of(curves, sheets)
    # 2. Fit each candidate model, and keep the one that the points support. Dark curves get their own objective.
    dark = measured.dark if measured.dark and candidates.in_the_dark else []
    fits = choose_model(candidates, measured, fit_model, skip=dark)
    if dark:
        dark_curves.fit(fits, dark, candidates, measured, fit_model)
    if fits._moved:
        fits._share_hysteresis()
    # 3. Take the intervals from refits, if that was asked for.
    if candidates.refits:
        bootstrap.replace_intervals(fits, sweeps, candidates.refits, fit_model)
    # 4. Let the checks review each fit. For one plain fit, that can wait until its status or messages are read.
    if len(fits._scores) == 1 and not (fits._moved or fits._method.extras or fits._plan.objective.remarks):
        fits._pending = review_alone if not fits._errors else None
    else:
        review_fits(fits, sheets, candidates.auto)
    fits._columns, fits.plugins = candidates.columns, candidates.plugins
    return fits


def fit_model(plan: Plan, measured: Measured, skip: Collection[int] = ()) -> ResultTable:
    """One model on every curve. A curve that cannot be fitted, or is skipped, gets a failed row."""
    # a. Let the model leave out points, and refuse what no fit would give a meaning.
    errors: dict[int, str] = dict.fromkeys(skip, refusals.NO_POINTS)
    if plan.model.prepare:
        measured = setup.prepare_for_model(plan, measured, errors)
    if plan.fits_curves:
        errors = refusals.before_the_search(measured.features, plan.bounds.unknowns) | errors
    errors |= measured.empty
    # b. Make a problem of each other curve: the model, the objective and the box.
    problems = setup.make_problems(plan, measured, errors)
    # c. Search.
    polished = _search(plan, problems) if plan.search else ()
    # d. Score the best point, and find its key points and intervals.
    scores, estimates = assess(problems, plan.model, plan.fits_curves, plan.converges)
    errors = refusals.after_the_search(measured.features, scores, setup.finds_least_rmse(plan)) | errors
    if errors:
        scores[list(errors)] = estimates[list(errors)] = np.nan
    # e. Make the table, with notes on what was assumed.
    fits = ResultTable(measured.curves, plan, plan.method, measured.features, scores, estimates, errors)
    setup.add_notes(plan, fits)
    for row, (value, spent) in zip(problems.rows.tolist() if polished else (), polished):
        if row not in errors:
            after, extra = fits[row].value, fits[row].evaluations - spent
            fits._change(row, polish={"before": value, "after": after, "evaluations": extra})
    if len(scores) == 1 and not errors:
        fits._change(0, history=problems.kept_history())
    return fits


def _search(plan: Plan, problems: ProblemSet) -> Sequence[tuple[float, int]]:
    """With a polish, returns each problem's value and evaluations before it."""
    assert plan.search is not None
    before = []
    setup.set_starts(plan, problems)
    plan.search.run(problems)
    if plan.polish:
        before = problems.records[["best_value", "evaluations"]].tolist()
        plan.polish.run(problems, further=True)
    if plan.model.interchangeable:
        put_in_order(problems, plan.model)
    return before


def review_alone(fits: ResultTable) -> None:
    review_row(fits, 0, fits._plan.model, fits._plan.reviewers)


def review_fits(fits: ResultTable, sheets: Sequence[Datasheet] = (), auto: bool = False) -> None:
    kept: dict[ResultTable, list[int]] = {fits: list(range(len(fits)))}
    if fits._moved or fits._errors:
        kept = {}
        for table, row in map(fits._home, range(len(fits))):
            if row not in table._errors:
                kept.setdefault(table, []).append(row)
    for table, rows in kept.items():
        plan: Plan = table._plan
        for name, row in itertools.product(plan.method.extras, rows):
            try:
                table._change(row, **{name: getattr(table[row], name)})
            except PluginError as error:
                if not auto:  # else nobody asked for this model, and its fault should not cost the fit
                    raise
                text = f"{error.message.rstrip('.')}. So this fit lacks '{name}'."
                table._change(row, **{name: {} if name == "derived" else None})
                table._add(row, Diagnostic.warning("check-failed", text))
        review(table, rows, plan.model, plan.reviewers)
        if (remarks := plan.objective.remarks) is None:
            continue
        for row in rows:
            source = sheets[row] if sheets else table.curves[row]
            for remark in plan.callbacks.ask_objective(remarks, source=source, result=table[row]):
                table._add(row, remark)
