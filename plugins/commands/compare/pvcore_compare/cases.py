"""From a stated problem to what is solved: a curve, a datasheet or a test function, with its options."""

import inspect
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from attrs import evolve, field, frozen

import pvcore
from pvcore.toolkit import references
from pvcore_compare.function_problems import MOST_DIMENSIONS, BoundedFunction, bounded, function_name
from pvcore_compare.functions import FUNCTIONS
from pvcore_compare.settings import BUDGETS, PREPARATION, READING, Settings, listed, suggestion

DEFAULT_EVALUATIONS = 50_000
_DEFAULT_DIMENSIONS = 30
_MODELS_BY_DIODES = {1: "sdm", 2: "ddm", 3: "tdm"}
_CONDITIONS = ("cells", "strings", "temperature", "irradiance", "area")

Subject = pvcore.Curve | pvcore.Datasheet


@frozen(kw_only=True, eq=False)
class Case:
    """One problem. It has either a ``subject`` to fit or a ``function``.

    ``name`` settles its seeds, and ``label`` is what the user sees. ``options`` go to ``pvcore.fit_all``;
    with ``reading``, they repeat a run from ``source``. ``published`` has the bundled values of papers as they
    were printed, by their source, and ``quoted`` those that the plan adds.
    """

    name: str
    label: str
    source: str
    subject: Subject | None = None
    function: BoundedFunction | None = None
    group: str = ""
    options: Mapping[str, Any]
    reading: Mapping[str, Any]
    best_known: float | None = None
    is_best_known_stated: bool = False
    lower_bound: float | None = None
    resolution: float | None = None
    published: Mapping[str, str] = field(factory=dict)
    quoted: Mapping[str, str] = field(factory=dict)
    defaults: tuple[str, ...] = ()

    @property
    def shared_options(self) -> list[pvcore.Option]:
        """The options of the model and the objective, which are the same for all optimizers."""
        kinds = ("model", "objective") if self.subject is not None else ()
        return [each for kind in kinds for each in pvcore.load(kind, self.options[kind]).options]

    @property
    def preparation(self) -> list[str]:
        return [key for key in PREPARATION if key in self.options]

    @property
    def budget(self) -> dict[str, int]:
        return {key: self.options[key] for key in BUDGETS if key in self.options}


def cases_of(problem: Settings) -> list[Case]:
    source = problem["source"]
    budget = {key: problem[key] for key in BUDGETS if key in problem} or {"evaluations": DEFAULT_EVALUATIONS}
    if callable(source) or (isinstance(source, str) and source in FUNCTIONS and not os.path.isfile(source)):
        cases = [_function(problem, budget)]
    else:
        cases = list(_fits(problem, budget))
    stated = {key: problem[key] for key in ("group", "resolution", "best_known") if key in problem}
    quoted = {str(source): _printed(value) for source, value in problem.get("published", {}).items()}
    cases = [
        evolve(case, **stated, quoted=quoted, is_best_known_stated="best_known" in stated) for case in cases
    ]
    if "label" not in problem:
        return cases
    if len(cases) > 1:
        return [evolve(case, label=f"{problem['label']} {case.label}") for case in cases]
    return [evolve(cases[0], label=problem["label"])]


def _printed(value: Any) -> str:
    try:
        if Decimal(text := str(value).strip()).is_finite():
            return text
    except InvalidOperation:
        pass
    raise pvcore.UsageError(f'A published value is a number, or its text such as "9.8600e-4", not {value!r}.')


def _function(problem: Settings, budget: Settings) -> Case:
    source = problem["source"]
    name = problem.get("name", function_name(source)) if callable(source) else source
    if problem.get("polish"):
        raise pvcore.UsageError(f"{name} has no residuals to polish. Leave out --polish.")
    if callable(source):
        function = bounded(source, name, problem)
        return Case(name=name, label=name, source="", function=function, options=budget, reading={})
    dimensions, reach = problem.get("dimensions", _DEFAULT_DIMENSIONS), FUNCTIONS[source].reach
    if not 2 <= dimensions <= MOST_DIMENSIONS:
        raise pvcore.UsageError(f"{source} takes 2 to {MOST_DIMENSIONS:,} dimensions, not {dimensions}.")
    name = source if dimensions == _DEFAULT_DIMENSIONS else f"{source}:{dimensions}"
    function = BoundedFunction(source, (-reach,) * dimensions, (reach,) * dimensions)
    return Case(
        name=name, label=name, source=source, function=function, options=budget, reading={}, best_known=0.0
    )


def _fits(problem: Settings, budget: Settings) -> Iterator[Case]:
    source = problem["source"]
    reading = {key: problem[key] for key in READING if key in problem}
    subjects = _subjects(source, problem.get("objective"), reading)
    if problem.get("pool"):
        pooled = pvcore.fit_all(subjects, pool=True, evaluations=1)[0].curve
        subjects, reading = [pooled or subjects[0]], reading | {"pool": True}
    is_bundled = (
        isinstance(source, str) and source != "-" and (os.path.isdir(source) or not os.path.exists(source))
    )
    for number, subject in enumerate(subjects, 1):
        is_curve = isinstance(subject, pvcore.Curve)
        chosen = {"objective": "rmse-residual" if is_curve else "datasheet-rmse"}
        chosen |= {"box": "literature"} if is_bundled and problem.keys().isdisjoint(PREPARATION) else {}
        defaults = {key: value for key, value in chosen.items() if key not in problem}
        steering = ("objective", "box", "bound", "fix", "polish", *PREPARATION)
        stated = {key: problem[key] for key in steering if problem.get(key)}
        for model in listed(problem.get("model")) or ["sdm"]:
            if model == "auto":
                raise pvcore.UsageError(
                    "A comparison needs one model for each problem. Name it, such as sdm."
                )
            _check_settled(model, problem.get("set", {}))
            options = {"model": model, "box": "auto"} | chosen | stated | budget
            name = f"{subject.name}:{model}"
            known = _on_record(subject, options, problem) if is_bundled else {}
            yield Case(
                name=name,
                label=name + problem.get("suffix", ""),
                source=os.fspath(source) if isinstance(source, str | os.PathLike) else "",
                subject=subject,
                options=options,
                reading=reading | ({"curve": number} if len(subjects) > 1 else {}),
                defaults=tuple(f"--{key} {value}" for key, value in defaults.items()),
                **known,
            )


def _check_settled(name: str, given: Settings) -> None:
    """A model that tries several forms of itself would spend a budget on each."""
    model = pvcore.load("model", name)
    options = {
        each.name: each.parse(given[each.name]) if each.name in given else each.default
        for each in model.options
    }
    if len(variants := list(call_with_options(model.variants, options) or ())) > 1:
        example = " ".join(f"--set {key}={value}" for key, value in variants[0].items())
        raise pvcore.UsageError(
            f"A comparison needs one form of the model {name}. Choose it, as with {example}"
        )


def call_with_options(function: Any, options: Settings) -> Any:
    """A model's function, if it has one, with those of the options that it takes."""
    if function is None:
        return None
    wanted = inspect.signature(function).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in wanted.values())
    return function(**{key: value for key, value in options.items() if takes_all or key in wanted})


def _subjects(source: Any, objective: str | None, reading: Settings) -> Sequence[Subject]:
    if isinstance(source, Subject):
        stated = {key: reading[key] for key in _CONDITIONS if key in reading and hasattr(source, key)}
        takes = "curves" if isinstance(source, pvcore.Curve) else "datasheets"
        if objective is not None and pvcore.load("objective", objective).takes != takes:
            raise pvcore.UsageError(f"{objective} does not take {takes}. Choose another objective.")
        return [evolve(source, **stated)]
    if objective is None:
        takes_sheets = _holds_datasheets(source, reading)
    else:
        takes_sheets = pvcore.load("objective", objective).takes == "datasheets"
    if takes_sheets:
        return pvcore.read_datasheets(source, **reading)
    try:
        return pvcore.read_curves(source, **reading)
    except pvcore.InputError as error:
        if isinstance(source, str) and not os.path.exists(source) and (hint := suggestion(source, FUNCTIONS)):
            raise pvcore.InputError(f"{source}: no such file or test function.{hint}") from error
        raise


def _holds_datasheets(source: Any, reading: Settings) -> bool:
    """Asked before reading curves, because a table of datasheets has columns that would pass for one."""
    if source == "-" or (os.path.exists(source) and not os.path.isfile(source)):  # a pipe is read only once
        return False
    log = logging.getLogger("pvcore")
    disabled, log.disabled = log.disabled, True  # what a reader says of the wrong kind of file would mislead
    try:
        return any(not sheet.refusal for sheet in pvcore.read_datasheets(source, **reading))
    except pvcore.PvcoreError:
        return False
    finally:
        log.disabled = disabled


def _on_record(subject: Subject, options: Settings, problem: Settings) -> Settings:
    """The known values, which hold only while the curve, its conditions and the box are untouched."""
    if not isinstance(subject, pvcore.Curve) or not options.keys().isdisjoint(("bound", "fix", *PREPARATION)):
        return {}
    original = pvcore.read_curves(problem["source"])[0]
    if (subject.cells, subject.strings, subject.temperature) != (
        original.cells,
        original.strings,
        original.temperature,
    ):
        return {}
    key = subject.name, options["model"], options["objective"], options["box"]
    bound = references.proven_bound(*key)
    published = {
        f"{row['algorithm']}, {row['source']}": row["claimed"]
        for row in references.published()
        if (row["dataset"], _MODELS_BY_DIODES.get(len(row["idealities"].split())), "rmse-residual") == key[:3]
    }
    return {"best_known": references.best_known(*key), "lower_bound": bound, "published": published}
