"""The keywords of a fit, checked once and turned into the plugins that they name."""

import contextlib
import copy
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from attrs import evolve

from pvcore.engine.bounds import Bounds
from pvcore.engine.callbacks import ModelCallbacks, callbacks_for
from pvcore.engine.problem_set import ProblemSet
from pvcore.fitting.options import DEFAULT_OBJECTIVE, DEFAULT_OPTIMIZER, whole_number
from pvcore.fitting.review import Reviewer, installed_checks
from pvcore.jit import interpreter
from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name
from pvcore.plugin.components import Objective, Optimizer, Option, parse_options
from pvcore.plugin.variants import Variant
from pvcore.toolkit.diode import with_diode_defaults
from pvcore.types.box import Box
from pvcore.types.curve import Floats
from pvcore.types.errors import PvcoreError, UsageError, unknown_name
from pvcore.types.result import FitResult
from pvcore.types.result_table import Method
from pvcore.version import __version__


class Search:
    """An optimizer with its options, budget and seed. ``others`` are further options that ``set`` may name."""

    def __init__(self, options: Mapping[str, Any], others: Sequence[Option] = ()) -> None:
        self.name: str = registry.name_of("optimizer", options.get("optimizer") or DEFAULT_OPTIMIZER)
        self.optimizer: Optimizer = registry.load("optimizer", self.name)
        given = options.get("set") or {}
        known = [option.name for option in (*self.optimizer.options, *others)]
        for key in given:
            if key not in known:
                raise UsageError(f"{self.name}: {unknown_name('option', key, known)}{_owner_of(key)}")
        self.options = parse_options(self.optimizer.options, given)
        if self.optimizer.check is not None:
            try:
                call_by_name(self.optimizer.check, self.options)
            except ValueError as error:
                raise UsageError(f"{self.name}: {getattr(error, 'message', error)}") from error
            except Exception as error:
                raise registry.blame("optimizer", self.name, error) from error
        self.seed = whole_number("seed", options.get("seed"), 0) or 0
        self.iterations = whole_number("iterations", options.get("iterations"), 1)
        self.evaluations = whole_number("evaluations", options.get("evaluations"), 1)
        if self.iterations is None:
            self.evaluations = self.evaluations or self.optimizer.evaluations
        elif not self.optimizer.counts_iterations:
            raise UsageError(f"{self.name} does not count iterations. Give its budget with --evaluations.")

    def run(self, problems: ProblemSet, further: bool = False) -> None:
        problems.grant(self.evaluations, self.iterations, self.seed, further)
        problems.search(self.name, self.optimizer, self.options, self.seed)


def _owner_of(key: str) -> str:
    """The cure if ``key`` is an option of an objective that was not chosen."""
    for info in registry.plugins("objective"):
        with contextlib.suppress(PvcoreError):
            if any(option.name == key for option in registry.load("objective", info.name).options):
                return f" For that one, add --objective {info.name}."
    return ""


class Plan:
    """Everything about a fit of one model but the curves. Without ``searches`` it only scores fixed parameters."""

    def __init__(
        self, name: str, variant: Variant, options: Mapping[str, Any], searches: bool = True
    ) -> None:
        self.objective_name = registry.name_of("objective", options.get("objective") or DEFAULT_OBJECTIVE)
        self.objective: Objective = registry.load("objective", self.objective_name)
        self.model_name, self.model_options = name, variant[1]
        self.model = with_diode_defaults(variant[0], self.objective.solved)
        others = (*self.objective.options, *registry.load("model", name).options)
        self.search = Search(options, others) if searches else None
        self.polish = Search({}) if options.get("polish") else None
        self.fits_curves = searches and self.objective.takes == "curves"
        self.converges = bool(self.search and (self.search.optimizer.needs_residuals or self.polish))
        self.box: str | Box = options.get("box") or "auto"
        self.bounds = Bounds(self.model.parameters, options.get("bound") or {}, options.get("fix") or {})
        self.start = Bounds(self.model.parameters, {}, options["start"]) if options.get("start") else None
        self.objective_options = parse_options(self.objective.options, options.get("set") or {})
        self.plugins = [("model", name), ("objective", self.objective_name)]
        self.plugins += [("optimizer", search.name) for search in (self.search, self.polish) if search]
        self.reviewers = [*installed_checks(), *(Reviewer("model", name, each) for each in self.model.checks)]
        self._callbacks: dict[bool, ModelCallbacks] = {}
        self.reviewers.sort(key=lambda reviewer: reviewer.priority)

    @property
    def callbacks(self) -> ModelCallbacks:
        if (mode := interpreter.is_active()) not in self._callbacks:
            settings = self.objective_options, (self.model_name, self.objective_name), self.model_options
            self._callbacks[mode] = callbacks_for(self.model, self.objective, *settings)
        return self._callbacks[mode]

    @functools.cached_property
    def method(self) -> Method:
        search, infos = self.search, [(name, registry.describe(kind, name)) for kind, name in self.plugins]
        fields = {
            "model": self.model_name,
            "objective": self.objective_name,
            "optimizer": search and search.name,
            "seed": search and search.seed,
            "unit": self.objective.unit,
            "diodes": self.model.diodes,
            "box": self.box if isinstance(self.box, str) else "custom",
            "options": self.model_options | self.objective_options | (search.options if search else {}),
            "budget": {"evaluations": search.evaluations, "iterations": search.iterations} if search else {},
            "versions": {"pvcore": __version__}
            | {info.distribution or name: info.version or info.origin for name, info in infos},
        }
        own = {"derived": self.model.derived, "pvlib": self.model.pvlib}
        extras = {name: functools.partial(self._ask_about, each) for name, each in own.items() if each}
        return Method(fields, self.bounds.names, extras)

    def _ask_about(self, function: Callable[..., Any], result: FitResult) -> dict[str, Any]:
        return dict(self.callbacks.ask_model(function, result=result))

    def within(self, bounds: Mapping[str, tuple[float, float]]) -> "Plan":
        """The same search between these bounds."""
        plan = copy.copy(self)
        plan.box, plan.bounds = "auto", Bounds(self.model.parameters, bounds, {})
        return plan

    def weighted(self, weights: Floats) -> "Plan":
        """The same search, with each point's error multiplied by its weight."""
        if self.objective.errors or self.objective.reduce or self.model.prepare or not self.fits_curves:
            raise UsageError("weights= needs a plain RMSE, and a model that keeps every point. Leave it out.")
        plan = copy.copy(self)
        vars(plan).pop("method", None)
        plan._callbacks = {}
        plan.objective_name = f"weighted-{self.objective_name}"
        plan.objective = evolve(self.objective, errors=_weighted_errors, prepare=lambda: weights)
        return plan


def _weighted_errors(modelled: Floats, current: Floats, prepared: Floats) -> Floats:
    return (modelled - current) * prepared
