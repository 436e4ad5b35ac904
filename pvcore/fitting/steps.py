"""One plan carried out on any number of curves at once: survey, search, assessment, results."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from attrs import evolve

from pvcore.engine import state as layout
from pvcore.engine.key_points import KEY_POINTS
from pvcore.engine.problem_set import ProblemSet
from pvcore.fitting import diagnosis, uncertainty
from pvcore.fitting.assessment import METRICS, Scores, assess
from pvcore.fitting.plan import DEFAULT_OBJECTIVE, Plan
from pvcore.io import datasets
from pvcore.toolkit.measured.features import ASSUMED, Features, Survey
from pvcore.types.box import Box
from pvcore.types.curve import Curve, Floats
from pvcore.types.datasheet import Datasheet
from pvcore.types.errors import InputError, UsageError, unknown_name
from pvcore.types.result import FitResult

Subject = Curve | Datasheet
UNREADABLE = "unreadable"  # in the origin of an empty curve that keeps the place of a refused file
_DARK = "This is a dark curve, so it is fitted with no photocurrent."


class _Outcome(NamedTuple):
    scores: Scores
    vectors: list[list[float]]
    spread: list[list[float]]
    grown: bool
    polish: dict[str, float] | None
    history: Floats | None


def is_dark(result: FitResult) -> bool:
    return _DARK in result.messages


def run(plan: Plan, subjects: Sequence[Subject]) -> list[FitResult]:
    """A result for each subject, in order. One that cannot be fitted is a failed result."""
    if not subjects:
        return []
    survey = Survey([subject if isinstance(subject, Curve) else subject.to_curve() for subject in subjects])
    curves = [_as_fitted(survey, index) for index in range(len(subjects))]
    boxes = [
        None if plan.box == "auto" or not curve.voltage.size else _named_box(plan, subject)
        for subject, curve in zip(subjects, curves)
    ]
    prepared, results = [], {}
    for index, (curve, features) in enumerate(zip(curves, survey.features)):
        reason = getattr(subjects[index], "refusal", "") or _refusal(plan, curve, features)
        if reason is None and (plan.objective.prepare or plan.objective_options):
            try:
                prepared.append(plan.callbacks.prepare(curve))
            except InputError as error:
                reason = error.about(curve.name)
        if reason is not None:
            results[index] = _failure(plan, curve, features, reason)
    kept = [index for index in range(len(curves)) if index not in results]
    if not kept:
        return list(results.values())
    features_kept = [survey.features[index] for index in kept]
    if results:
        survey = Survey([curves[index] for index in kept])
    dark = [place for place, features in enumerate(features_kept) if features.dark]
    vectors = plan.bounds.vectors(
        survey.scales, survey.thermal_voltages, [boxes[index] for index in kept], dark
    )
    problems = ProblemSet(
        plan.callbacks,
        vectors,
        survey.offsets,
        survey.voltage,
        survey.current,
        survey.thermal_voltages,
        prepared,
    )
    outcomes = _search(plan, problems)
    for place, index in enumerate(kept):
        result = _result(
            plan, curves[index], features_kept[place], survey.thermal_voltages[place], outcomes[place]
        )
        if plan.objective.remarks is not None and result.status != "failed":
            remarks = plan.callbacks.ask_objective(
                plan.objective.remarks, source=subjects[index], result=result
            )
            result = evolve(result, messages=(*result.messages, *remarks))
        results[index] = result
    return [results[index] for index in range(len(curves))]


def _as_fitted(survey: Survey, index: int) -> Curve:
    curve = survey.curves[index]
    if index not in survey.reordered and not survey.features[index].flipped:
        return curve
    voltage, current = survey.points(index)
    return evolve(curve, voltage=voltage, current=current, oriented=True)


def _named_box(plan: Plan, subject: Subject) -> Box:
    if isinstance(plan.box, Box):
        return plan.box
    boxes = datasets.named_boxes(subject) if isinstance(subject, Curve) else {}
    if plan.objective.boxes is not None:
        boxes |= plan.callbacks.ask_objective(plan.objective.boxes, source=subject)
    if plan.box not in boxes:
        cure = "" if boxes else " Set your own limits with --bound."
        raise UsageError(f"{subject.name}: {unknown_name('box', plan.box, ['auto', *boxes])}{cure}")
    return boxes[plan.box]


def _refusal(plan: Plan, curve: Curve, features: Features) -> str | None:
    if curve.voltage.size == 0:
        return curve.origin.get(UNREADABLE, "There are no points to fit.")
    if plan.search is None or plan.objective.takes == "datasheets":
        return None
    fixed = sum(low == high for low, high in plan.bounds.stated.values())
    return diagnosis.refusal(features, curve.voltage.size, len(plan.model.parameters) - fixed)


def _search(plan: Plan, problems: ProblemSet) -> list[_Outcome]:
    count = len(problems.states)
    highs = problems.vectors[:, layout.HIGH].tolist()
    if plan.search is not None:
        plan.search.run(problems)
    before = []
    if plan.polish is not None:
        before = problems.records[["best_value", "evaluations"]].tolist()
        plan.polish.run(problems)
    all_scores, spreads = assess(problems.states, problems.vectors, plan.model.diodes if plan.search else 0)
    outcomes = []
    for index, (scores, vectors, spread) in enumerate(
        zip(all_scores, problems.vectors.tolist(), spreads.tolist())
    ):
        polish = None
        if before:
            value, spent = before[index]
            polish = {"before": value, "after": scores.value, "evaluations": int(scores.evaluations) - spent}
        history = problems.history_of(index) if count == 1 else None
        outcomes.append(
            _Outcome(scores, vectors, spread, vectors[layout.HIGH] != highs[index], polish, history)
        )
    return outcomes


def _common(plan: Plan, curve: Curve, features: Features) -> dict[str, Any]:
    """The fields that a result has even if it fails."""
    conditions = {
        "cells": curve.cells,
        "strings": curve.strings or 1,
        "temperature": curve.temperature,
        "irradiance": curve.irradiance,
        "area": curve.area,
    }
    assumed = tuple([name for name in ASSUMED if conditions[name] is None])
    for name in assumed:
        conditions[name] = ASSUMED[name]
    search = plan.search
    return {
        "name": curve.name,
        "model": plan.model_name,
        "objective": plan.objective_name,
        "optimizer": search and search.name,
        "seed": search and search.seed,
        "unit": plan.objective.unit,
        "diodes": plan.model.diodes,
        "measured": dict(zip(KEY_POINTS, features)),
        "extrapolated": features.extrapolated(),
        "conditions": conditions,
        "assumed": assumed,
        "labels": curve.labels,
        "box": plan.box if isinstance(plan.box, str) else "custom",
        "options": plan.options,
        "budget": {"evaluations": search.evaluations, "iterations": search.iterations} if search else {},
        "versions": plan.versions,
        "points": curve.voltage.size,
        "checksum": "sha256:" + hashlib.sha256(curve.voltage.tobytes() + curve.current.tobytes()).hexdigest(),
        "curve": curve,
    }


def _failure(plan: Plan, curve: Curve, features: Features, reason: str) -> FitResult:
    messages = (*curve.warnings, reason)
    return FitResult(
        status="failed", messages=messages, warnings=len(messages), **_common(plan, curve, features)
    )


def _notes(plan: Plan, curve: Curve, features: Features, values: dict[str, float]) -> list[str]:
    notes = list(curve.notes)
    if features.flipped:
        notes.append("The current rose with the voltage, so its sign was reversed.")
    if features.dark and plan.search and values.get("photocurrent") == 0:
        notes.append(_DARK)
    elif (
        plan.search
        and plan.objective_name == DEFAULT_OBJECTIVE
        and 0 < features.i_sc < -1e-3 * curve.current[-1]
    ):
        notes.append("The curve is nearly dark. --objective logarithmic would weigh all its decades alike.")
    if curve.cells is None or curve.temperature is None:
        assumed = ["one cell (--cells)"] * (curve.cells is None) + ["25 °C (--temperature)"] * (
            curve.temperature is None
        )
        limited = plan.bounds.limits_ideality or plan.box != "auto"
        effect = "The ideality is read with that" if limited else "Only the ideality depends on that"
        notes.append(f"Assumed {' and '.join(assumed)}. {effect}.")
    return notes


def _result(
    plan: Plan, curve: Curve, features: Features, thermal_voltage: float, outcome: _Outcome
) -> FitResult:
    scores, model, names, search = outcome.scores, plan.model, plan.bounds.names, plan.search
    fits_curve = search is not None and plan.objective.takes == "curves"
    converged = plan.converges
    if not scores.value < math.inf:
        reason = "No point tried gave a finite value. Check the bounds, the parameters and their units."
        return _failure(plan, curve, features, reason)
    if fits_curve and converged and not plan.bounds.stated and plan.box == "auto":
        spent = search is not None and scores.evaluations >= (search.evaluations or math.inf)
        if not spent and plan.objective.errors is None and (misfit := diagnosis.misfit(features, scores)):
            return _failure(plan, curve, features, misfit)
    values = dict(zip(names, outcome.vectors[layout.BEST]))
    bounds = dict(zip(names, zip(outcome.vectors[layout.LOW], outcome.vectors[layout.HIGH])))
    errors, intervals, correlations = {}, {}, {}
    warnings, notes = list(curve.warnings), _notes(plan, curve, features, values)
    if curve.temperature is not None and 200 < curve.temperature < 400:
        warnings.append(diagnosis.kelvin_doubt(curve.temperature))
    if fits_curve:
        t = uncertainty.student_95(int(scores.freedom))
        free = [index for index, (low, high) in enumerate(bounds.values()) if low < high]
        for index in free:
            name, row = names[index], outcome.spread[index + 1]
            error, low, high = uncertainty.interval(
                model.parameters[index], values[name], outcome.spread[0][index], t
            )
            errors[name], intervals[name] = error, (low, high)
            correlations[name] = {names[other]: row[other] for other in free}
        if doubts := diagnosis.doubts_about_shape(features, scores, model, converged):
            # Advice on single parameters would only mislead, unless the user's own bound is the cause.
            stated = [model.parameters[index] for index in plan.bounds.stated]
            pressed = [diagnosis.bound_doubt(each, values[each.name], *bounds[each.name]) for each in stated]
            warnings += [*doubts, *filter(None, pressed)]
        else:
            warnings += diagnosis.doubts_about_parameters(
                model, values, bounds, intervals, features, scores, thermal_voltage, curve.cells
            )
        if not converged:
            notes.append("The intervals hold only at the minimum, which --polish would make sure of.")
        elif contradiction := uncertainty.contradiction(scores):
            notes.append(contradiction)
    if search is not None and search.optimizer.needs_residuals and scores.evaluations == search.evaluations:
        warnings.append("The budget ran out before the search ended. Raise --evaluations.")
    if outcome.grown:
        warnings.append("The optimizer grew the box, so the parameters may lie outside the bounds asked for.")
    if scores.outside:
        warnings.append(
            f"The optimizer wasted {scores.outside:.0f} evaluations outside the box. Tell its author."
        )
    return FitResult(
        status="warning" if warnings else "ok",
        messages=(*warnings, *notes),
        warnings=len(warnings),
        evaluations=int(scores.evaluations) if search else 1,
        iterations=int(scores.iterations),
        value=scores.value,
        parameters=values,
        thermal_voltage=thermal_voltage,
        metrics=dict(zip(METRICS, scores)),
        key_points=dict(zip(KEY_POINTS, scores[len(METRICS) :])),
        standard_errors=errors,
        intervals=intervals,
        correlations=correlations,
        uncertainty=uncertainty.LINEARISED if errors else "",
        polish=outcome.polish,
        bounds=bounds,
        history=outcome.history,
        **_common(plan, curve, features),
    )
