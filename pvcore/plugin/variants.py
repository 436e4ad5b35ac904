"""A model as its options make it."""

import functools
from collections.abc import Mapping
from typing import Any

from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name
from pvcore.plugin.components import parse_options
from pvcore.plugin.model import Model

Variant = tuple[Model, dict[str, Any]]


def variants_of(name: str, model: Model, given: Mapping[str, Any]) -> list[Variant]:
    """The model with its options: once, or once for each value that it tries for an option left open."""
    options = parse_options(model.options, given)
    try:
        changes = (model.variants and call_by_name(model.variants, options)) or [{}]
        return [
            (_configured(model, tuple((options | dict(each)).items())), options | dict(each))
            for each in changes
        ]
    except Exception as error:
        raise registry.blame("model", name, error) from error.__cause__ or error


def variant_with(name: str, model: Model, given: Mapping[str, Any], parameters: Mapping[str, Any]) -> Variant:
    """The variant whose parameters come nearest to these."""
    variants = variants_of(name, model, given)
    return min(variants, key=lambda each: len(parameters.keys() ^ {one.name for one in each[0].parameters}))


@functools.lru_cache(maxsize=64)
def _configured(model: Model, options: tuple[tuple[str, Any], ...]) -> Model:
    configured = call_by_name(model.configure, dict(options)) if model.configure else model
    if not isinstance(configured, Model):
        raise TypeError(f"configure must return a pvcore.Model, not a {type(configured).__name__}.")
    return configured
