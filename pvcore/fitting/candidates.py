"""Which models a fit tries: one, a list, or those that offer themselves for ``--model auto``."""

import contextlib
import functools
import logging
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve

from pvcore.engine.bounds import covers
from pvcore.fitting.options import (
    DARK_OBJECTIVE,
    DEFAULT_MODEL,
    DEFAULT_OBJECTIVE,
    DEFAULT_OPTIMIZER,
    FitOptions,
    SourceOptions,
    whole_number,
)
from pvcore.fitting.plan import Plan
from pvcore.fitting.trimming import Trim
from pvcore.plugin import registry
from pvcore.plugin.discovery import was_in_first_release
from pvcore.plugin.model import Model
from pvcore.plugin.unpackaged import is_in_file
from pvcore.plugin.variants import variants_of
from pvcore.types.errors import PluginError, PvcoreError, UsageError

_MOST_REFITS = 100_000
_DEFAULTS = [("model", DEFAULT_MODEL), ("objective", DEFAULT_OBJECTIVE), ("optimizer", DEFAULT_OPTIMIZER)]
_OF_PLANS = FitOptions.__optional_keys__ - SourceOptions.__optional_keys__ - {"weights"}


class Candidates:
    """``plans`` has a list for each model, with a plan for each of its variants."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options, asked = options, options.get("model") or DEFAULT_MODEL
        self._broken: set[str] = set()
        self.auto = asked == "auto"
        self.trim = Trim(options.get("voltage_range"), options.get("lead_resistance"))
        self.refits = whole_number("bootstrap", options.get("bootstrap") or None, 20, _MOST_REFITS)
        if self.auto:
            self.models = _volunteers()
        else:
            asked = asked.split(",") if isinstance(asked, str) and not is_in_file(asked) else asked
            listed = asked if isinstance(asked, list | tuple) else [asked]
            names = [registry.name_of("model", each) for each in listed]
            self.models = {name: registry.load("model", name) for name in names}
        given = options.get("set") or {}
        variants = {name: variants_of(name, model, given) for name, model in self.models.items()}
        every = {each.name for own in variants.values() for model, _ in own for each in model.parameters}
        self.plans = []
        for name, own in variants.items():
            # Of a model's variants, those that lack a parameter that the user named are not meant.
            plans = [Plan(name, each, self._meant_for(name, each[0], every)) for each in own]
            most = max(len(plan.bounds.stated) for plan in plans)
            named = [plan for plan in plans if len(plan.bounds.stated) == most or self._names_only_stems()]
            self.plans.append(named)
        self.first = self.plans[0][0]
        self.alone = len(self.plans) == len(self.plans[0]) == 1
        self.is_default = self.alone and not self.refits and self.first.plugins == _DEFAULTS
        if len(self.plans) > 1 and self.first.objective.takes == "datasheets":
            raise UsageError("Three points cannot choose a model. Name one with --model.")

    @contextlib.contextmanager
    def surviving(self, name: str) -> Iterator[None]:
        """Nobody asked for a model that ``auto`` tries, so its fault costs only that model."""
        try:
            yield
        except PluginError as error:
            if not self.auto or name == DEFAULT_MODEL:
                raise
            if name not in self._broken:
                self._broken.add(name)
                _leave_out(error.message)

    def _names_only_stems(self) -> bool:
        keys = [key for flag in ("bound", "fix") for key in self._options.get(flag) or ()]
        return not any(key.rpartition("_")[2].isdigit() for key in keys)

    def _meant_for(self, name: str, model: Model, every: set[str]) -> dict[str, Any]:
        """The options without what is said of other models alone. A misspelling stays, and is refused."""
        names, options = [parameter.name for parameter in model.parameters], dict(self._options)
        for flag in ("bound", "fix", "start"):
            options[flag] = {
                key: value
                for key, value in (options.get(flag) or {}).items()
                if any(covers(key, each) for each in names) or not any(covers(key, each) for each in every)
            }
        others = {option.name for other in self.models.values() for option in other.options}
        others -= {option.name for option in self.models[name].options}
        given = options.get("set") or {}
        return options | {"set": {key: value for key, value in given.items() if key not in others}}

    @functools.cached_property
    def in_the_dark(self) -> "Candidates | None":
        """How to fit a dark curve over all its decades, unless the user chose another objective."""
        if self.first.objective_name == DARK_OBJECTIVE:
            return self
        if not (self._may_switch_in_the_dark() and self.first.bounds.follows_light):
            return None
        return Candidates({**self._options, "objective": DARK_OBJECTIVE})

    def _may_switch_in_the_dark(self) -> bool:
        installed = (info.name for info in registry.plugins("objective"))
        return not self._options.get("objective") and DARK_OBJECTIVE in installed

    @functools.cached_property
    def columns(self) -> tuple[list[str], bool, list[str]]:
        """All the models' parameters, whether any has pvlib's nNsVth, and their derived figures."""
        plans = [plan for own in self.plans for plan in own]
        parameters = dict.fromkeys(name for plan in plans for name in plan.bounds.names)
        derived = dict.fromkeys(name for plan in plans for name in plan.model.derived_columns)
        return list(parameters), any(plan.model.diodes == 1 for plan in plans), list(derived)

    @functools.cached_property
    def plugins(self) -> list[tuple[str, str]]:
        used = [key for own in self.plans for key in own[0].plugins]
        used += [("check", each.name) for each in self.first.reviewers if each.kind == "check"]
        used += [("objective", DARK_OBJECTIVE)] * self._may_switch_in_the_dark()
        return list(dict.fromkeys(used))

    def weighted(self, weights: Any) -> "Candidates":
        changed = Candidates({**self._options, "objective": self.first.objective_name})
        kept = [own for own in changed.plans if not (self.auto and own[0].model.prepare)]
        changed.plans = [[plan.weighted(weights) for plan in own] for own in kept]
        changed.first = changed.plans[0][0]
        return changed


def candidates_for(options: Mapping[str, Any]) -> Candidates:
    """Checking the options costs more than a fit, so the outcome is kept until the plugins change."""
    if not options and (default := registry.memo().get(())):
        return default
    own = {key: value for key, value in options.items() if key in _OF_PLANS and value is not None}
    if own:
        registry.forget_edited_files()
    key = tuple([(name, tuple(each.items()) if type(each) is dict else each) for name, each in own.items()])
    memo = registry.memo()
    try:
        return memo[key]
    except TypeError:  # a list or a Box
        return Candidates(own)
    except KeyError:
        pass
    if len(memo) > 256:
        memo.clear()
    memo[key] = Candidates({name: dict(each) if type(each) is dict else each for name, each in own.items()})
    return memo[key]


def _leave_out(fault: str) -> None:
    logging.getLogger("pvcore").warning(f"{fault.rstrip('.')}. It takes no part in --model auto.")


def _volunteers() -> dict[str, Model]:
    models = {DEFAULT_MODEL: registry.load("model", DEFAULT_MODEL)}
    for info in registry.plugins("model"):
        try:
            model = registry.load("model", info.name)
            if model.candidate:
                variants_of(info.name, model, {})
        except PvcoreError as error:
            _leave_out(error.message)
            continue
        # A separately installed copy of a standard model may be older than the field `candidate`.
        if model.candidate or (model.diodes and was_in_first_release(info)):
            models[info.name] = model if model.candidate else evolve(model, candidate=True)

    def order(name: str) -> tuple[Any, ...]:
        model = models[name]
        return name != DEFAULT_MODEL, model.priority, not model.diodes, len(model.parameters)

    return {name: models[name] for name in sorted(models, key=order)}
