"""From the automatic box, a named one and the user's own bounds to each problem's vectors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pvcore.box import Box
from pvcore.components import SCALES, SHAPES, Parameter
from pvcore.curve import Floats
from pvcore.engine import state as layout
from pvcore.errors import UsageError, unknown_name


def covers(key: str, name: str) -> bool:
    """Whether ``key`` is this parameter's name, or the name that it shares with the other diodes'."""
    stem, _, number = name.rpartition("_")
    return key == name or (key == stem and number.isdigit())


def _lookup(mapping: Mapping[str, Any], name: str) -> Any:
    return mapping.get(name, next((value for key, value in mapping.items() if covers(key, name)), None))


class Bounds:
    """The part of the box that is the same for every curve."""

    def __init__(
        self, parameters: Sequence[Parameter], bound: Mapping[str, Sequence[float]], fix: Mapping[str, float]
    ) -> None:
        self.parameters = parameters
        self.names = names = [parameter.name for parameter in parameters]
        for key in (*bound, *fix):
            if not any(covers(key, name) for name in names):
                raise UsageError(unknown_name("parameter", key, names))
            if key in bound and key in fix:
                raise UsageError(f"{key} is both fixed and bounded. Keep one.")
        stated = {**bound, **{key: (value, value) for key, value in fix.items()}}
        self.stated = {
            index: _checked(parameter, ends)
            for index, parameter in enumerate(parameters)
            if (ends := _lookup(stated, parameter.name)) is not None
        }
        self._scale_of = np.array([SCALES.index(parameter.scale) for parameter in parameters])
        self._template = np.ones((layout.VECTOR_ROWS, len(parameters)))
        for index, parameter in enumerate(parameters):
            axis = layout.LOG if parameter.log else layout.LINEAR
            self._template[: layout.SHAPE + 1, index] = (
                parameter.low,
                parameter.high,
                1,
                axis,
                SHAPES.index(parameter.shape),
            )

    def vectors(self, scales: Floats, boxes: Sequence[Box | None], dark: Sequence[int]) -> Floats:
        """``scales`` and ``boxes`` have an entry for each curve; ``dark`` lists those without light."""
        vectors = self._template[None].repeat(len(scales), axis=0)
        vectors[:, : layout.HIGH + 1] *= scales.take(self._scale_of, axis=2)
        for own, box in zip(vectors, boxes):
            for index, parameter in enumerate(self.parameters if box else ()):
                assert box is not None
                if (ends := _lookup(box.bounds, parameter.name)) is not None:
                    unit = _lookup(box.units, parameter.name) or 1.0
                    own[: layout.AXIS + 1, index] = *_checked(parameter, ends), unit, layout.LINEAR
                    if math.isinf(ends[1]):
                        own[layout.AXIS, index] = layout.RECIPROCAL
        if dark and "photocurrent" in self.names:
            vectors[dark, : layout.HIGH + 1, self.names.index("photocurrent")] = 0.0
        for index, (low, high) in self.stated.items():
            own = vectors[:, :, index]
            own[:, layout.LOW], own[:, layout.HIGH] = low, high
            if math.isinf(high):
                own[:, layout.AXIS] = layout.RECIPROCAL
            elif low <= 0 or low == high:
                own[:, layout.AXIS] = layout.LINEAR
        return vectors


def _checked(parameter: Parameter, ends: Sequence[float]) -> tuple[float, float]:
    name = parameter.name
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise UsageError(f"{name} needs a number to be fixed at, or two as its bounds.") from None
    if math.isnan(low) or math.isnan(high):
        raise UsageError(f"{name} cannot be NaN. Give a number.")
    if low > high:
        raise UsageError(f"The bounds of {name} are reversed. Give them as {high:g}:{low:g}.")
    if low < parameter.minimum:
        raise UsageError(f"{name} cannot be {low:g}: its least value is {parameter.minimum:g}.")
    if parameter.shape == "reciprocal" and high == 0:
        raise UsageError(f"{name} cannot be zero, since the model divides by it.")
    endless = parameter.shape == "reciprocal" and low > 0 and parameter.scale != "ideality"
    if (math.isinf(low + high) and not endless) or math.isnan(low + high):
        cure = "a lower bound above zero" if parameter.scale == "leakage" else "finite numbers"
        raise UsageError(f"{name} cannot range from {low:g} to {high:g}. Give {cure}.")
    return low, high
