"""``fit`` and ``fit_all``: from whatever the user has to results."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from attrs import evolve

from pvcore.engine.bounds import covers
from pvcore.fitting import steps
from pvcore.fitting.dark_curves import mended
from pvcore.fitting.model_choice import best_supported
from pvcore.fitting.plan import DEFAULT_OBJECTIVE, FitOptions, Plan, SourceOptions, whole_number
from pvcore.fitting.pooling import pool
from pvcore.fitting.steps import Subject
from pvcore.fitting.uncertainty import bootstrapped
from pvcore.io.sources import read_curves, read_datasheets
from pvcore.plugin import registry
from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.datasheet import Datasheet
from pvcore.types.errors import InputError, UsageError, unknown_name
from pvcore.types.result import FitResult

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
        pooled, sweeps = pool(subjects)
        subjects = [pooled]
    results = _run(plans, subjects)
    if dark := [index for index, result in enumerate(results) if steps.is_dark(result)]:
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
            f"{holder} holds {len(results)} curves. Choose one with --curve, "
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
                reason = error.about(name)
                subjects.append(Curve((), (), name=name, origin={steps.UNREADABLE: reason}))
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
        return steps.run(plans[0], subjects)
    return [best_supported(rivals) for rivals in zip(*(steps.run(plan, subjects) for plan in plans))]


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


def _bootstrap(
    result: FitResult, sweeps: Sequence[Curve], count: int, options: Mapping[str, Any]
) -> FitResult:
    if result.status == "failed":
        return result
    settings = {"model": result.model, "objective": result.objective, "box": None}
    plan = Plan({**options, **settings, "fix": None, "bound": result.bounds})
    return bootstrapped(result, sweeps, count, lambda curves: steps.run(plan, curves))
