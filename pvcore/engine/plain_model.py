"""A model written in plain NumPy, with whatever it leaves out made from its equation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pvcore.engine.roots import falling_root
from pvcore.jit.compiler import is_compiled
from pvcore.plugin.arguments import call_by_name, wanted
from pvcore.plugin.model import Model
from pvcore.types.curve import Floats

_STEP = 6e-6  # near the cube root of the rounding unit, the best for a central difference
_VARIANTS = (0.5, 0.0, 0.1, 0.9, 0.3, 0.7, 0.02, 1.0)  # shares of the range of a parameter without a start


class PlainModel:
    def __init__(self, model: Model, options: Mapping[str, Any] | None = None) -> None:
        self.model, self.options = model, options or {}
        self.names = [parameter.name for parameter in model.parameters]

    def _call(
        self, function: Callable[..., Any], rows: Floats, voltage: Floats, current: Floats, vt: float
    ) -> Any:
        columns = {name: rows[:, [index]] for index, name in enumerate(self.names)}
        points = {"voltage": voltage, "current": current, "thermal_voltage": vt}
        return call_by_name(function, {**points, **columns, **self.options})

    def imbalance(self, rows: Floats, voltage: Floats, current: Floats, vt: float) -> Floats:
        """Voltage and current may differ from row to row."""
        out = np.empty((len(rows), voltage.shape[-1]))
        if self.model.imbalance is None:
            out[:] = self.solve(rows, voltage, current, vt) - current
        elif is_compiled(self.model.imbalance):
            for row, points in enumerate(zip(*np.broadcast_arrays(voltage, current, out)[:2])):
                self.model.imbalance(rows[[row]], *map(np.array, points), vt, out[row : row + 1])
        else:
            _fill(out, self._call(self.model.imbalance, rows, voltage, current, vt), "imbalance")
        return out

    def solve(self, rows: Floats, voltage: Floats, guess: Floats, vt: float) -> Floats:
        if self.model.current is not None:
            found = self._call(self.model.current, rows, voltage, guess, vt)
            return _fill(np.empty((len(rows), voltage.shape[-1])), found, "current")
        start = np.broadcast_to(guess, (len(rows), voltage.shape[-1])).copy()
        scale = np.abs(guess).max() or 1e-6
        if self.model.voltage is None:
            return falling_root(lambda current: self.imbalance(rows, voltage, current, vt), start, scale)
        conductance = scale / max(np.abs(voltage).max(), vt)
        return falling_root(
            lambda current: (self.voltage(rows, current, vt) - voltage) * conductance, start, scale, True
        )

    def voltage(self, rows: Floats, current: Floats, vt: float) -> Floats:
        assert self.model.voltage is not None
        found = self._call(self.model.voltage, rows, np.zeros(current.shape[-1]), current, vt)
        return _fill(np.empty(current.shape), found, "voltage")

    def derivatives(self, row: Floats, voltage: Floats, current: Floats, vt: float, box: Floats) -> Floats:
        """By each parameter in its shape, then by the current and the voltage."""
        if self.model.derivatives is not None:
            given = self._call(self.model.derivatives, row, voltage, current, vt)
            keys = (*self.names, "current", "voltage")
            if missing := [key for key in keys if not isinstance(given, Mapping) or key not in given]:
                raise ValueError(f"derivatives must return a dict with an entry for {', '.join(missing)}.")
            return np.vstack([np.broadcast_to(given[key], (1, voltage.size)) for key in keys])
        size = len(self.names)
        rows = np.tile(row, (2 * size + 4, 1))
        amperes, volts = np.tile(current, (len(rows), 1)), np.tile(voltage, (len(rows), 1))
        steps = np.empty((size + 2, 1))
        signs = np.array([1.0, -1.0])
        for index, parameter in enumerate(self.model.parameters):
            value, (low, high), pair = row[0, index], box[:, index], slice(2 * index, 2 * index + 2)
            if parameter.shape == "log":
                steps[index] = _STEP
                rows[pair, index] = value * np.exp(signs * _STEP)
            elif parameter.shape == "reciprocal":
                steps[index] = _STEP * (max(1 / value, 1e-3 / low if low else 0.0) or 1e-3)
                rows[pair, index] = 1 / (1 / value + signs * steps[index])
            else:
                steps[index] = _STEP * (max(abs(value), 1e-3 * (high - low)) or 1e-3)
                rows[pair, index] = value + signs * steps[index]
        light = abs(row[0, 0]) if self.names[0] == "photocurrent" else 0.0
        steps[size] = _STEP * (max(np.abs(current).max(), light) or 1.0)
        steps[size + 1] = 0.1 * _STEP * max(np.abs(voltage).max(), vt)
        amperes[-4:-2] += signs[:, None] * steps[size]
        volts[-2:] += signs[:, None] * steps[size + 1]
        moved = self.imbalance(rows, volts, amperes, vt)
        central = (moved[0::2] - moved[1::2]) / (2 * steps)
        if np.isfinite(central).all():
            return central
        here = self.imbalance(row, voltage, current, vt)  # at the edge of the model's domain, use one side
        one_sided = np.where(np.isfinite(moved[0::2]), moved[0::2] - here, here - moved[1::2]) / steps
        return np.where(np.isfinite(central), central, one_sided)

    def starts(self, stage: int, points: Mapping[str, Any], box: Floats, best: Floats) -> Floats:
        """The model's own starts, with any parameter that they leave out spread over its range."""
        given: list[Mapping[str, float]] = []
        if self.model.starts is not None and (stage == 0 or "stage" in wanted(self.model.starts)):
            values = zip(("low", "high", "best"), (*box, best))
            known = {name: dict(zip(self.names, row.tolist())) for name, row in values}
            given = call_by_name(self.model.starts, {"stage": stage, **points, **known, **self.options}) or []
        rows = np.array([[start.get(name, np.nan) for name in self.names] for start in given])
        if not np.isnan(rows).any():
            return rows.reshape(-1, len(self.names))
        if stage > 0:
            return np.where(np.isnan(rows), best, rows)
        variants = np.empty((len(_VARIANTS), len(self.names)))
        for index, parameter in enumerate(self.model.parameters):
            low, high = box[:, index]
            shares = np.array([_VARIANTS[0], *np.roll(_VARIANTS[1:], 3 * index)])
            on_log_axis = parameter.log and low > 0
            variants[:, index] = low * (high / low) ** shares if on_log_axis else low + shares * (high - low)
        return np.vstack([np.where(np.isnan(rows), variant, rows) for variant in variants])


def _fill(out: Floats, found: Any, function: str) -> Floats:
    if np.shape(found) not in (out.shape, (1, out.shape[1]), out.shape[1:]):
        given = "None" if found is None else f"shape {np.shape(found)}"
        raise ValueError(
            f"{function} must return a row for each candidate and a column for each point: shape {out.shape}, "
            f"not {given}. Work element by element, and sum nothing."
        )
    out[:] = found
    return out
