"""``fit`` and ``fit_all``: from whatever the user has to results."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Any, Unpack

import numpy as np
from attrs import evolve

from pvcore import pipeline, registry
from pvcore.curve import CONDITION_LIMITS, Curve
from pvcore.darkness import mended
from pvcore.engine.bounds import covers
from pvcore.engine.survey import Survey
from pvcore.errors import InputError, UsageError, unknown_name
from pvcore.pipeline import Subject
from pvcore.result import FitResult
from pvcore.settings import DEFAULT_OBJECTIVE, FitOptions, Plan, SourceOptions, whole_number
from pvcore.sheet import Datasheet
from pvcore.sources import read_curves, read_datasheets
from pvcore.uncertainty import bootstrapped

Fittable = Subject | str | os.PathLike[str]

_AUTO_MODELS = ("sdm", "ddm", "tdm")
_DARK_OBJECTIVE = "logarithmic"
_KEYWORDS = FitOptions.__optional_keys__


def fit(source: Fittable | Iterable[Fittable], **options: Unpack[FitOptions]) -> FitResult:
    """The best parameters for one curve: a Curve, a file or a bundled name, or several with ``pool=True``.

    The keywords mirror the options of ``pvcore fit``. ``bound``, ``fix`` and ``set`` are dicts, such as
    ``bound={"ideality": (1, 2)}``. A curve that cannot be fitted raises InputError.
    """
    return only(fit_all(source, **options), source)


def fit_all(source: Fittable | Iterable[Fittable], **options: Unpack[FitOptions]) -> list[FitResult]:
    """A result for every curve, in order, from one pass of compiled code. A bad curve has the status failed."""
    check_keywords(options, _KEYWORDS)
    resamples = whole_number("bootstrap", options.get("bootstrap") or None, 20)
    plans = _plans(options)
    subjects = gather(source, plans[0], options)
    sweeps: list[Curve] = []
    if options.get("pool") and subjects:
        pooled, sweeps = _pool(subjects)
        subjects = [pooled]
    results = _run(plans, subjects)
    if dark := [index for index, result in enumerate(results) if pipeline.is_dark(result)]:
        refits = _refit_dark([results[each] for each in dark], [subjects[each] for each in dark], options)
        for index, refit in zip(dark, refits):
            results[index] = refit
    if resamples:
        results = [_bootstrap(result, sweeps, resamples, options) for result in results]
    return results


def check_keywords(options: Mapping[str, Any], known: frozenset[str]) -> None:
    if not known.issuperset(options):
        raise UsageError(
            unknown_name("keyword", next(key for key in options if key not in known), sorted(known))
        )


def only(results: Sequence[FitResult], source: object) -> FitResult:
    if len(results) != 1:
        holder = source if isinstance(source, str | os.PathLike) else "The input"
        raise InputError(
            f"{holder} holds {len(results)} curves. Choose one with --curve (curve=), "
            "or fit them with pvcore.fit_all or pool=True."
        )
    if results[0].status == "failed":
        raise InputError(f"{results[0].name}: {' '.join(results[0].messages)}")
    return results[0]


def gather(source: Fittable | Iterable[Fittable], plan: Plan, options: Mapping[str, Any]) -> list[Subject]:
    """The curves or datasheets that ``source`` stands for, with the stated conditions put on them."""
    stated = {key: options[key] for key in SourceOptions.__optional_keys__ if options.get(key) is not None}
    conditions = {key: value for key, value in stated.items() if key in CONDITION_LIMITS}
    takes_sheets = plan.objective.takes == "datasheets"
    single = isinstance(source, Curve | Datasheet | str | os.PathLike) or not isinstance(source, Iterable)
    items = [source] if single else list(source)  # type: ignore[arg-type]
    subjects: list[Subject] = []
    for item in items:
        if isinstance(item, str | os.PathLike):
            try:
                subjects += (read_datasheets if takes_sheets else read_curves)(item, **stated)
            except InputError as error:
                if len(items) == 1 or options.get("pool"):
                    raise
                name = os.fspath(item)
                reason = str(error).removeprefix(f"{name}: ")
                subjects.append(Curve((), (), name=name, origin={pipeline.UNREADABLE: reason}))
        elif not isinstance(item, Curve | Datasheet):
            raise UsageError(
                f"Cannot fit a {type(item).__name__}. Give pvcore.Curve(voltage, current) or a path."
            )
        elif takes_sheets != isinstance(item, Datasheet):
            raise UsageError(f"{plan.objective_name} takes {plan.objective.takes}. Choose another objective.")
        else:
            own = {key: value for key, value in conditions.items() if getattr(item, key, value) != value}
            subjects.append(evolve(item, **own) if own else item)
    return subjects


def _installed(kind: str, name: str) -> bool:
    return any(info.name == name for info in registry.plugins(kind))


def _plans(options: Mapping[str, Any]) -> list[Plan]:
    if options.get("model") != "auto":
        return [Plan(options)]
    models = {name: registry.load("model", name) for name in _AUTO_MODELS}

    def applies(key: str, *names: str) -> bool:
        return any(covers(key, each.name) for name in names for each in models[name].parameters)

    plans = []
    for name in models:
        # What is said of a second diode must not stop the model that has one. A misspelling must.
        own = {
            flag: {
                key: value
                for key, value in (options.get(flag) or {}).items()
                if applies(key, name) or not applies(key, *models)
            }
            for flag in ("bound", "fix")
        }
        plans.append(Plan({**options, **own, "model": name}))
    if plans[0].objective.takes == "datasheets":
        raise UsageError("Three points cannot choose a model. Name one with --model.")
    return plans


def _run(plans: Sequence[Plan], subjects: Sequence[Subject]) -> list[FitResult]:
    if len(plans) == 1:
        return pipeline.run(plans[0], subjects)
    return [_choose(rivals) for rivals in zip(*(pipeline.run(plan, subjects) for plan in plans))]


def _refit_dark(
    results: list[FitResult], subjects: list[Subject], options: Mapping[str, Any]
) -> list[FitResult]:
    """Dark curves over all their decades, unless the user chose another objective."""
    chosen = options.get("objective")
    if (chosen and chosen != _DARK_OBJECTIVE) or not _installed("objective", _DARK_OBJECTIVE):
        return results
    plans = _plans({**options, "objective": _DARK_OBJECTIVE})
    results = results if chosen else _run(plans, subjects)
    if plans[0].converges:
        results = [mended(result, lambda curves: _run(plans, curves)) for result in results]
    note = f"Its currents span decades, so the objective is {_DARK_OBJECTIVE}, not {DEFAULT_OBJECTIVE}."
    return results if chosen else [evolve(result, messages=(*result.messages, note)) for result in results]


def _choose(rivals: Sequence[FitResult]) -> FitResult:
    fitted = [rival for rival in rivals if rival.status != "failed"]
    if not fitted:
        return rivals[0]
    # Below a hundred-millionth of the current, the fits differ by rounding and by the box, not by physics.
    floor = max(1e-6 * fitted[0].value / max(fitted[0].metrics["nrmse"], 1e-300), 1e-300)
    share = _telling_share(min(fitted, key=lambda rival: rival.value))
    criteria = [_information_criterion(rival, floor, share) for rival in fitted]
    comparison = tuple(
        {"model": rival.model, "unknowns": len(rival.intervals), "value": rival.value, "bic": criterion}
        for rival, criterion in zip(fitted, criteria)
    )
    return evolve(fitted[criteria.index(min(criteria))], comparison=comparison)


def _telling_share(result: FitResult) -> float:
    """The share of the points that decides an unweighted error; 1 if they all have the same normal noise.

    Noise in the voltage gathers at the few steep points, where a spare diode could fit it.
    """
    if result.curve is None or not result.objective.startswith(DEFAULT_OBJECTIVE):
        return 1.0
    errors = result.circuit().current(result.curve.voltage) - result.curve.current
    squares = (errors / max(result.metrics["max_iae"], 1e-300)) ** 2
    return min(1.0, float(3 * squares.mean() ** 2 / max((squares**2).mean(), 1e-300))) or 1.0


def _information_criterion(result: FitResult, floor: float, share: float) -> float:
    """Schwarz's criterion, with McQuarrie's correction for few points."""
    points, unknowns = result.points, len(result.intervals)
    penalty = unknowns * math.log(points) * points / max(points - unknowns - 2, 0.5)
    return 2 * share * points * math.log(max(result.value, floor)) + penalty


def _pool(subjects: Sequence[Subject]) -> tuple[Curve, list[Curve]]:
    """All sweeps as one curve, and the sweeps in it."""
    curves = [subject for subject in subjects if isinstance(subject, Curve)]
    if not curves:
        raise UsageError("--pool joins sweeps, and a datasheet has none. Leave it out.")
    survey = Survey(curves)
    warnings = [warning for curve in curves for warning in curve.warnings]
    sweeps = []
    for index, curve in enumerate(curves):
        voltage, current = survey.points(index)
        sweeps += [evolve(curve, voltage=voltage, current=current, oriented=True)] if voltage.size else []
    conditions: dict[str, Any] = {}
    for name in CONDITION_LIMITS:
        values = [value for curve in curves if (value := getattr(curve, name)) is not None]
        if values and name in ("cells", "strings") and min(values) != max(values):
            raise InputError(f"The sweeps differ in {name}, so they are not of one device. Leave out --pool.")
        if values:
            conditions[name] = values[0] if min(values) == max(values) else float(np.mean(values))
            if max(values) - min(values) > (2.0 if name == "temperature" else 0.02 * abs(max(values))):
                warnings.append(
                    f"The {name} runs from {min(values):g} to {max(values):g}. Pool only like sweeps."
                )
    currents = [facts.i_sc for facts in survey.facts if facts.i_sc > 0 and not facts.dark]
    if currents and min(currents) < 0.9 * max(currents):
        warnings.append(f"Isc runs from {min(currents):.4g} to {max(currents):.4g} A. Pool only like sweeps.")
    notes = dict.fromkeys(
        [f"Pooled {len(sweeps)} sweeps.", *(note for curve in curves for note in curve.notes)]
    )
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*(curve.name for curve in curves)))
    name = "".join(letters[0] for letters in shared).rstrip(" :-_#[/") or "pooled"
    pooled = Curve(survey.voltage, survey.current, name=name, oriented=True, notes=tuple(notes), **conditions)
    return evolve(pooled, warnings=tuple(dict.fromkeys(warnings))), sweeps


def _bootstrap(
    result: FitResult, sweeps: Sequence[Curve], count: int, options: Mapping[str, Any]
) -> FitResult:
    if result.status == "failed":
        return result
    optimizer = options.get("optimizer")
    settings = {"model": result.model, "objective": result.objective, "optimizer": optimizer, "box": None}
    plan = Plan({**options, **settings, "fix": None, "bound": result.bounds})
    return bootstrapped(result, sweeps, count, lambda curves: pipeline.run(plan, curves))
