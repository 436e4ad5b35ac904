"""The component that ``pvcore_law`` returns."""

from collections.abc import Callable, Mapping
from typing import Any

from attrs import field, frozen

from pvcore.plugin.validators import is_function, with_reasons


@frozen(kw_only=True, eq=False)
class Law:
    """How a circuit changes with light and temperature. ``circuit`` takes, by name, ``irradiance``,
    ``temperature`` and the reference parameters, and returns the circuit's parameters.
    """

    circuit: Callable[..., Any] = field(validator=is_function)
    citation: str = ""
    expected_failures: Mapping[str, str] = field(factory=dict, validator=with_reasons)
