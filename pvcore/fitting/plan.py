"""The keywords of a fit, checked once and turned into the plugins that they name."""

import contextlib
import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from pvcore.engine.bounds import Bounds
from pvcore.engine.callbacks import ModelCallbacks
from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name
from pvcore.plugin.components import Model, Objective, Optimizer, Option
from pvcore.types.box import Box
from pvcore.types.errors import PvcoreError, UsageError, unknown_name
from pvcore.version import __version__

DEFAULT_MODEL, DEFAULT_OBJECTIVE, DEFAULT_OPTIMIZER = "sdm", "rmse", "least-squares"
_KINDS: dict[str, Any] = {"box": (str, Box), "set": Mapping}


class SourceOptions(TypedDict, total=False):
    """Conditions and reading options. Each mirrors the flag of its name; None is the same as leaving it out."""

    cells: int | None
    strings: int | None
    temperature: float | None
    irradiance: float | None
    area: float | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None


class FitOptions(SourceOptions, total=False):
    model: str | None
    objective: str | None
    optimizer: str | None
    box: str | Box | None
    bound: Mapping[str, tuple[float, float]] | None
    fix: Mapping[str, float] | None
    set: Mapping[str, Any] | None
    evaluations: int | None
    iterations: int | None
    seed: int | None
    polish: bool | None
    pool: bool | None
    bootstrap: int | None


def whole_number(name: str, value: Any, least: int) -> int | None:
    if value is None:
        return None
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number < 2**62:
        raise UsageError(f"{name} must be a whole number from {least} up to 4e18, not {value!r}.")
    return number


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
                raise UsageError(f"{self.name}: {error}") from error
            except Exception as error:
                raise registry.blame("optimizer", self.name, error) from error
        self.seed = whole_number("seed", options.get("seed"), 0) or 0
        self.iterations = whole_number("iterations", options.get("iterations"), 1)
        self.evaluations = whole_number("evaluations", options.get("evaluations"), 1)
        if self.iterations is None:
            self.evaluations = self.evaluations or self.optimizer.evaluations
        elif not self.optimizer.counts_iterations:
            raise UsageError(f"{self.name} does not count iterations. Give its budget with --evaluations.")

    def run(self, problems: Any) -> None:
        problems.search(self.name, self.optimizer, self.options, self.evaluations, self.iterations, self.seed)


def _owner_of(key: str) -> str:
    """The cure if ``key`` is an option of an objective that was not chosen."""
    for info in registry.plugins("objective"):
        with contextlib.suppress(PvcoreError):
            if any(option.name == key for option in registry.load("objective", info.name).options):
                return f" For that one, add --objective {info.name}."
    return ""


def parse_options(declared: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        each.name: each.parse(given[each.name]) if each.name in given else each.default for each in declared
    }


@functools.lru_cache(maxsize=64)
def _callbacks(model: Model, objective: Objective, options: Any, names: tuple[str, str]) -> ModelCallbacks:
    return ModelCallbacks(model, objective, dict(options), names)


@functools.lru_cache(maxsize=64)
def _open_bounds(model: Model) -> Bounds:
    return Bounds(model.parameters, {}, {})


class Plan:
    """Everything about a fit but the curves. Without ``searches`` it only scores the fixed parameters."""

    def __init__(self, options: Mapping[str, Any], searches: bool = True) -> None:
        for key, kinds in _KINDS.items():
            if options.get(key) is not None and not isinstance(options[key], kinds):
                wanted = (
                    "a name or a pvcore.Box; give your own limits as bound=" if key == "box" else "a dict"
                )
                raise UsageError(f"{key} takes {wanted}, not a {type(options[key]).__name__}.")
        self.model_name: str = options.get("model") or DEFAULT_MODEL
        self.objective_name: str = options.get("objective") or DEFAULT_OBJECTIVE
        self.model: Model = registry.load("model", self.model_name)
        self.objective: Objective = registry.load("objective", self.objective_name)
        self.search = Search(options, self.objective.options) if searches else None
        self.polish = Search({}) if options.get("polish") else None
        self.converges = bool(self.search and (self.search.optimizer.needs_residuals or self.polish))
        self.box: str | Box = options.get("box") or "auto"
        bound, fix = options.get("bound") or {}, options.get("fix") or {}
        self.bounds = Bounds(self.model.parameters, bound, fix) if bound or fix else _open_bounds(self.model)
        self.objective_options = parse_options(self.objective.options, options.get("set") or {})
        self.options = self.objective_options | (self.search.options if self.search else {})
        used = [("model", self.model_name), ("objective", self.objective_name)]
        used += [("optimizer", search.name) for search in (self.search, self.polish) if search]
        self.versions = {"pvcore": __version__}
        for kind, name in used:
            info = registry.describe(kind, name)
            self.versions[info.distribution or name] = info.version or info.origin

    @property
    def callbacks(self) -> ModelCallbacks:
        options = tuple(self.objective_options.items())
        return _callbacks(self.model, self.objective, options, (self.model_name, self.objective_name))
