"""Checks on the fields of components."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from attrs import Attribute

from pvcore.types.errors import unknown_name

# These raise plain ValueError and TypeError, which the registry then attributes to the plugin and its line.
Validator = Callable[[Any, "Attribute[Any]", Any], None]


def one_of(*choices: str) -> Validator:
    def validate(owner: Any, attribute: Attribute[Any], value: Any) -> None:
        if value not in choices:
            raise ValueError(unknown_name(attribute.name, value, choices))

    return validate


def is_function(owner: Any, attribute: Attribute[Any], value: Any) -> None:
    if not callable(value) and not (value is None and attribute.default is None):
        raise TypeError(
            f"{attribute.name} must be a function, not {value!r:.40}. Pass it without calling it."
        )


def distinct(kind: type, *reserved: str) -> Validator:
    """For a list of Options or Parameters, whose names become arguments beside the ``reserved`` ones."""

    def validate(owner: Any, attribute: Attribute[Any], items: Any) -> None:
        if not isinstance(items, Sequence) or not all(isinstance(item, kind) for item in items):
            raise TypeError(f"{attribute.name} must be a flat list of pvcore.{kind.__name__}.")
        names = [item.name for item in items]
        for name in names:
            if names.count(name) > 1 or name in reserved:
                clash = "is an argument that pvcore passes" if name in reserved else "appears twice"
                raise ValueError(f"The name {name} {clash}. Rename that {kind.__name__}.")

    return validate


def is_argument_name(owner: Any, attribute: Attribute[Any], name: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise ValueError(f"{name!r} cannot be the name of a Python argument. Choose one like step_size.")


def with_reasons(owner: Any, attribute: Attribute[Any], failures: Any) -> None:
    if not isinstance(failures, Mapping) or not all(
        isinstance(why, str) and why for why in failures.values()
    ):
        raise TypeError('expected_failures must give a reason for each check: {"check_name": "Why."}.')
