"""What is the same for every curve of a batch: the options, the plugins and the table's columns."""

import contextlib
import inspect
import string
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from attrs import fields_dict, frozen

import pvcore
from pvcore.toolkit.plugins import name_of
from pvcore.toolkit.reading import ReadOptions, Source

CONDITIONS = ("cells", "strings", "temperature", "irradiance", "area")

_COMPONENTS = ("model", "objective", "optimizer")
_COUNTS = ("cells", "strings", "evaluations")
_MOST_CURVES_IN_JOB = 512
_EVALUATIONS_IN_JOB = 1_000_000


@frozen(eq=False)
class Settings:
    """``columns`` are all but the labels. They follow from the options, so that no curve's fate changes them.

    Of those, ``numbers`` hold numbers and ``counts`` whole ones. ``units`` has every parameter of the models in
    use, and ``components`` the names of model, objective and optimizer. ``forms`` holds csv and json if the
    workers make them.
    """

    reading: Mapping[str, Any]
    fitting: Mapping[str, Any]
    components: Mapping[str, str]
    plugins: tuple[tuple[str, str], ...]
    columns: tuple[str, ...]
    numbers: tuple[str, ...]
    counts: frozenset[str]
    units: Mapping[str, str]
    logarithmic: frozenset[str]
    curves_in_job: int
    forms: tuple[str, ...]

    @classmethod
    def of(cls, options: Mapping[str, Any], forms: tuple[str, ...]) -> "Settings":
        """Checks the options, before any work."""
        if options.get("pool"):
            raise pvcore.UsageError("batch fits each curve on its own. To pool sweeps, use pvcore.fit.")
        if options.get("weights") is not None:
            raise pvcore.UsageError(
                "weights belong to the points of one curve. Use pvcore.fit, or an objective."
            )
        options = {
            **options,
            **{kind: _named(kind, options[kind]) for kind in _COMPONENTS if kind in options},
        }
        empty = pvcore.fit_table([], **options)
        given = {key: value for key, value in options.items() if _is_given(value)}
        reading = {key: value for key, value in given.items() if key in fields_dict(ReadOptions)}
        pvcore.read_curves(
            "rtc-france", **{key: reading[key] for key in (*CONDITIONS, "sign") if key in reading}
        )
        used = {kind: [name for each, name in empty.plugins if each == kind] for kind in _COMPONENTS}
        components = {
            kind: given[kind] if isinstance(given.get(kind), str) else names[0]
            for kind, names in used.items()
        }
        if pvcore.load("objective", components["objective"]).takes != "curves":
            raise pvcore.UsageError(
                f"{components['objective']} takes datasheets. Use pvcore datasheet for those."
            )
        models = [pvcore.load("model", name) for name in used["model"]]
        columns = dict(empty.columns())
        kinds = {
            name: getattr(getattr(column, "dtype", None), "kind", "O") for name, column in columns.items()
        }
        declared = {each.name.rstrip(string.digits): each for model in models for each in _parameters(model)}
        parameters = {
            name: declared.get(name.rstrip(string.digits))
            for name in columns
            if f"standard_error_{name}" in columns
        }
        return cls(
            reading,
            {key: value for key, value in given.items() if key not in reading or key in CONDITIONS},
            components,
            (*empty.plugins, ("command", "batch"), *_readers()),
            (*columns, "file"),
            tuple(name for name, kind in kinds.items() if kind in "fiu"),
            frozenset({*_COUNTS, *(name for name, kind in kinds.items() if kind in "iu")}),
            {name: parameter.unit if parameter else "" for name, parameter in parameters.items()},
            frozenset(name for name, parameter in parameters.items() if parameter and parameter.log),
            _curves_in_job(given, models, pvcore.load("optimizer", components["optimizer"])),
            forms,
        )

    @property
    def texts(self) -> list[str]:
        return [column for column in self.columns if column not in self.numbers]

    @property
    def is_quick(self) -> bool:
        """Whether reading a curve takes about as long as fitting it."""
        return self.curves_in_job >= _MOST_CURVES_IN_JOB // 4

    def failure(self, curve: pvcore.Curve, reason: pvcore.Diagnostic) -> pvcore.FitResult:
        """The result of a curve that got none from a fit."""
        messages = (*curve.warnings, reason)
        components: dict[str, Any] = dict(self.components)
        return pvcore.FitResult(
            name=curve.name,
            status="failed",
            messages=messages,
            warnings=len(messages),
            conditions={name: self.fitting.get(name, getattr(curve, name)) for name in CONDITIONS},
            labels=curve.labels,
            points=len(curve.voltage),
            **components,
        )

    def warm_up(self) -> None:
        """One reading and one brief fit, which compile all that the others need."""
        pvcore.read_curves(Source("warm-up", b"voltage,current,name\n" + b"0.5,1.5,a\n" * 2000))
        brief = {"evaluations": 200, "iterations": None, "bootstrap": None}
        pvcore.fit_table("rtc-france", **{**self.fitting, **brief}).columns()


def _named(kind: str, given: Any) -> Any:
    """Components and functions become names, under which the workers are sent them."""
    if isinstance(given, list | tuple):
        return [name_of(kind, each) for each in given]
    return None if given is None else name_of(kind, given)


def _parameters(model: pvcore.Model) -> Iterator[pvcore.Parameter]:
    """Those of the model and of its variants, for their units. Numbered parameters are taken to be alike."""

    def call(function: Callable[..., Any], options: dict[str, Any]) -> Any:
        return function(**{name: options[name] for name in inspect.signature(function).parameters})

    yield from model.parameters
    defaults = {option.name: option.default for option in model.options}
    if model.configure and model.variants:
        with contextlib.suppress(Exception):  # a fit reports a plugin's faults, and a unit is not worth one
            for changes in call(model.variants, defaults):
                yield from call(model.configure, defaults | dict(changes)).parameters


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, Mapping) and not value)


def _readers() -> list[tuple[str, str]]:
    working = []
    for info in pvcore.plugins("reader"):
        try:
            pvcore.load("reader", info.name)
        except pvcore.PvcoreError:
            continue  # reading a file will say so
        working.append(("reader", info.name))
    return working


def _curves_in_job(given: Mapping[str, Any], models: list[pvcore.Model], optimizer: pvcore.Optimizer) -> int:
    """Enough to make a job's overhead small, and few enough that it ends in about a second."""
    if optimizer.needs_residuals:
        most = max(len(model.parameters) for model in models)
        evaluations = 1_000 if most <= 5 else 5_000 if most <= 7 else 15_000
    else:
        stated = given.get("evaluations") or 50 * given.get("iterations", 0)
        evaluations = len(models) * max(stated or optimizer.evaluations, 10_000)
    fits = 1 + given.get("bootstrap", 0)
    return int(max(1, min(_MOST_CURVES_IN_JOB, _EVALUATIONS_IN_JOB // (evaluations * fits))))
