"""From the automatic box, a named one and the user's own bounds to each problem's vectors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.plugin.model import SCALES, SHAPES, Parameter
from pvcore.types.box import Box
from pvcore.types.curve import Floats
from pvcore.types.errors import PluginError, UsageError, unknown_name


def covers(key: str, name: str) -> bool:
    """Whether ``key`` is this parameter's name, or the name that it shares with the other diodes'."""
    stem, _, number = name.rpartition("_")
    return key == name or (key == stem and number.isdigit())


def lookup(mapping: Mapping[str, Any], name: str) -> Any:
    """The entry for this parameter, else the one that covers it, else None."""
    return mapping.get(name, next((value for key, value in mapping.items() if covers(key, name)), None))


class Bounds:
    """The part of the box that is the same for every curve."""

    def __init__(
        self, parameters: Sequence[Parameter], bound: Mapping[str, Sequence[float]], fix: Mapping[str, float]
    ) -> None:
        self.parameters = parameters
        self.names = names = [parameter.name for parameter in parameters]
        stated = {**bound, **{key: (value, value) for key, value in fix.items()}}
        for key in bound.keys() & fix.keys():
            raise UsageError(f"{key} is both fixed and bounded. Keep one.")
        self._in_volts = []  # the idealities that were stated as n·Ns·Vt
        if "nNsVth" in stated and "nNsVth" not in names and any(covers("ideality", name) for name in names):
            if "ideality" in stated:
                raise UsageError("nNsVth and ideality settle the same thing. Keep one.")
            self._in_volts = [name for name in names if covers("ideality", name) and name not in stated]
            stated["ideality"] = stated.pop("nNsVth")
        for key in stated:
            if not any(covers(key, name) for name in names):
                raise UsageError(unknown_name("parameter", key, names))
        self.stated = {
            index: _checked(parameter, ends)
            for index, parameter in enumerate(parameters)
            if (ends := lookup(stated, parameter.name)) is not None
        }
        self.limits_ideality = any(
            covers("ideality", names[index]) and names[index] not in self._in_volts for index in self.stated
        )
        self.unknowns = len(names) - sum(low == high for low, high in self.stated.values())
        # Whether a dark curve is fitted with no photocurrent.
        light = names.index("photocurrent") if "photocurrent" in names else None
        self.follows_light = light is not None and self.stated.get(light, (0, 0)) == (0, 0)
        self.scale_of = np.array([SCALES.index(parameter.scale) for parameter in parameters])
        self.template = np.ones((1, layout.VECTOR_ROWS, len(parameters)))
        for index, each in enumerate(parameters):
            axis, shape = layout.LOG if each.log else layout.LINEAR, SHAPES.index(each.shape)
            self.template[0, : layout.MINIMUM + 1, index] = each.low, each.high, 1, axis, shape, each.minimum

    def vectors(
        self,
        scales: Floats,
        thermal_voltages: Floats,
        own: Mapping[str, Any] | None = None,
        boxes: Mapping[int, Box] | None = None,
        dark: Any = None,
    ) -> Floats:
        """Each curve's bounds: the automatic ones, then the model's ``own``, a named box by row, and the user's.

        ``dark`` marks the curves without light.
        """
        vectors = self.template.repeat(len(scales), axis=0)
        vectors[:, : layout.HIGH + 1] *= scales.take(self.scale_of, axis=2)
        for name, (low, high) in own.items() if own else ():
            if name not in self.names:
                raise PluginError(f"A model's box: {unknown_name('parameter', name, self.names)}")
            index = self.names.index(name)
            ends, told = vectors[:, :, index], np.isfinite(low + high + thermal_voltages)
            if index in self.stated:  # an open end of the user's needs a range to fall back on
                told &= np.not_equal(low, high)
            np.minimum(low, high, out=ends[:, layout.LOW], where=told)
            np.maximum(low, high, out=ends[:, layout.HIGH], where=told)
        if own:
            vectors[:, layout.AXIS][vectors[:, layout.LOW] <= 0] = layout.LINEAR
        for row, box in boxes.items() if boxes else ():
            for index, parameter in enumerate(self.parameters):
                if (given := lookup(box.bounds, parameter.name)) is not None:
                    vectors[row, layout.UNIT, index] = lookup(box.units, parameter.name) or 1.0
                    vectors[row, layout.AXIS, index] = layout.LINEAR
                    _impose(vectors[row, None, :, index], parameter, *_checked(parameter, given))
        if dark is not None and self.follows_light:
            vectors[dark, : layout.HIGH + 1, self.names.index("photocurrent")] = 0.0
        for index, (low, high) in self.stated.items():
            unit = thermal_voltages if self.names[index] in self._in_volts else 1.0
            _impose(vectors[:, :, index], self.parameters[index], low, high, unit)
        return vectors


def _may_be_infinite(parameter: Parameter) -> bool:
    return parameter.shape == "reciprocal" and parameter.scale != "ideality"


def _impose(own: Floats, parameter: Parameter, low: float, high: float, unit: Any = 1.0) -> None:
    """Put bounds on one parameter of each curve. An open end stays the box's, or moves to leave some room."""
    lows, highs = low / unit, high / unit
    endless = high == math.inf and _may_be_infinite(parameter)
    if low == high:
        own[:, layout.LOW] = own[:, layout.HIGH] = lows
        own[:, layout.AXIS] = layout.RECIPROCAL if endless else layout.LINEAR
        return
    if high == math.inf and not endless:
        highs = np.maximum(own[:, layout.HIGH], lows + abs(lows) if low > -math.inf else low)
    if low == -math.inf or (endless and low == 0):
        room = highs - abs(highs) / 2 if high < math.inf else high
        lows = np.maximum(np.minimum(own[:, layout.LOW], room), parameter.minimum)
    if endless:
        lows = np.where(lows > 0, lows, 1e-6 * own[:, layout.HIGH])
        own[:, layout.AXIS] = layout.RECIPROCAL
    else:
        own[:, layout.AXIS] = np.where(lows <= 0, layout.LINEAR, own[:, layout.AXIS])
    own[:, layout.LOW], own[:, layout.HIGH] = lows, highs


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
    if (least := high if low == -math.inf else low) < parameter.minimum:
        raise UsageError(f"{name} cannot be {least:g}: its least value is {parameter.minimum:g}.")
    if parameter.shape == "reciprocal" and high == 0:
        raise UsageError(f"{name} cannot be zero, since the model divides by it.")
    if high == -math.inf or (low == math.inf and not _may_be_infinite(parameter)):
        raise UsageError(f"{name} cannot be infinite. Give a finite number.")
    return low, high
