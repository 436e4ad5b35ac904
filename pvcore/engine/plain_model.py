"""A model written in plain NumPy, with whatever it leaves out made from its imbalance."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pvcore.jit.compiler import is_compiled
from pvcore.plugin.arguments import call_by_name
from pvcore.plugin.components import Model
from pvcore.toolkit import diode
from pvcore.types.curve import Floats

_STEP = 6e-6  # near the cube root of the rounding unit, the best for a central difference
_GROWTH = (4.0,) * 12 + (1e4,) * 72  # of a bracket: gently, then on to the largest floats
_VARIANTS = (0.5, 0.0, 0.1, 0.9, 0.3, 0.7, 0.02, 1.0)  # shares of the range of a parameter without a start


class PlainModel:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = [parameter.name for parameter in model.parameters]

    def _call(
        self, function: Callable[..., Any], rows: Floats, voltage: Floats, current: Floats, vt: float
    ) -> Any:
        columns = {name: rows[:, [index]] for index, name in enumerate(self.names)}
        return call_by_name(
            function, {"voltage": voltage, "current": current, "thermal_voltage": vt, **columns}
        )

    def imbalance(self, rows: Floats, voltage: Floats, current: Floats, vt: float) -> Floats:
        """Voltage and current may differ from row to row."""
        out = np.empty((len(rows), voltage.shape[-1]))
        if is_compiled(self.model.imbalance):
            for row, points in enumerate(zip(*np.broadcast_arrays(voltage, current, out)[:2])):
                self.model.imbalance(
                    rows[row : row + 1].copy(), *map(np.array, points), vt, out[row : row + 1]
                )
        else:
            _fill(out, self._call(self.model.imbalance, rows, voltage, current, vt), "imbalance")
        return out

    def solve(self, rows: Floats, voltage: Floats, guess: Floats, vt: float) -> Floats:
        if self.model.current is not None:
            found = self._call(self.model.current, rows, voltage, guess, vt)
            return _fill(np.empty((len(rows), voltage.size)), found, "current")
        start = np.tile(guess, (len(rows), 1))
        scale = np.abs(guess).max() or 1e-6
        return _falling_root(lambda current: self.imbalance(rows, voltage, current, vt), start, scale)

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
        steps[size] = _STEP * (
            max(np.abs(current).max(), abs(row[0, 0]) * (self.names[0] == "photocurrent")) or 1.0
        )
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

    def starts(
        self,
        stage: int,
        voltage: Floats,
        current: Floats,
        weights: Floats,
        vt: float,
        box: Floats,
        best: Floats,
    ) -> Floats:
        """The model's own starts, else the diode equation's, with any other parameter spread over its range."""
        if self.model.starts is not None:
            offered = {"voltage": voltage, "current": current, "thermal_voltage": vt}
            given = call_by_name(self.model.starts, offered) if stage == 0 else []
            rows = np.array([[start.get(name, np.nan) for name in self.names] for start in given])
        else:
            rows = self._diode_starts(stage, voltage, current, weights, vt, box, best)
            forward = voltage >= -0.5 * voltage.max()
            if len(self.names) <= forward.sum() < voltage.size:
                # Deep reverse bias is where a model's own terms act, and would mislead the plain diode.
                points = voltage[forward], current[forward], weights[forward]
                rows = np.vstack([self._diode_starts(stage, *points, vt, box, best), rows])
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

    def _diode_starts(
        self,
        stage: int,
        voltage: Floats,
        current: Floats,
        weights: Floats,
        vt: float,
        box: Floats,
        best: Floats,
    ) -> Floats:
        for diodes in (3, 2, 1):
            standard = [parameter.name for parameter in diode.diode_parameters(diodes)]
            if set(standard) <= set(self.names):
                places = [self.names.index(name) for name in standard]
                found = np.empty((32, len(places)))
                bounds = box[0, places], box[1, places]
                count = diode.starts(
                    stage, voltage.copy(), current.copy(), weights, vt, *bounds, best[places], found
                )
                rows = np.full((count, len(self.names)), np.nan)
                rows[:, places] = found[:count]
                return rows
        return np.empty((0, len(self.names)))


def _fill(out: Floats, found: Any, function: str) -> Floats:
    if np.shape(found) not in (out.shape, (1, out.shape[1]), out.shape[1:]):
        given = "None" if found is None else f"shape {np.shape(found)}"
        raise ValueError(
            f"{function} must return a row for each candidate and a column for each point: shape {out.shape}, "
            f"not {given}. Work element by element, and sum nothing."
        )
    out[:] = found
    return out


def _falling_root(function: Callable[[Floats], Floats], start: Floats, scale: Any) -> Floats:
    """Each element's zero of a falling function, by regula falsi on a scale that tames an exponential.

    Where the function has no value, as beyond a pole, the search takes the zero to lie on the near side.
    """

    def tamed(x: Floats) -> Floats:
        return np.arcsinh(function(x) / scale)

    near, f_near = start, tamed(start)
    for shift in (sign * scale * 4.0**power for power in range(12) for sign in (1, -1)):
        if not np.isnan(f_near).any():
            break
        near = np.where(np.isnan(f_near), start + shift, near)
        f_near = tamed(near)
    side = np.sign(f_near)
    reach = side * scale * np.clip(np.abs(f_near), 1e-12, 1.0)
    for growth in _GROWTH:
        far = near + reach
        f_far = tamed(far)
        short = f_far * side > 0
        if not short.any():
            break
        near, f_near = np.where(short, far, near), np.where(short, f_far, f_near)
        reach = np.where(short, growth * reach, reach)
    if np.abs(near).max() > 1e3 * scale:  # tamed so hard, even a straight line would look like a step
        scale = np.maximum(scale, np.abs(near))
        f_near, f_far = tamed(near), tamed(far)
    f_far = np.where(np.isnan(f_far), -side * np.inf, f_far)
    done = np.isnan(side) | short | (f_far == 0)
    for _ in range(200):
        if done.all():
            break
        secant = far - f_far * (far - near) / (f_far - f_near)
        x = np.where(done, far, np.where(np.isfinite(f_far + f_near + secant), secant, 0.5 * (near + far)))
        f = tamed(x)
        f = np.where(np.isnan(f), -side * np.inf, f)
        crossed = np.sign(f) != np.sign(f_far)
        shrink = 1 - f / f_far  # Anderson and Björck's cure for an end that never moves
        f_near = np.where(crossed, f_far, f_near * np.where(shrink > 0.1, shrink, 0.5))
        near, far, f_far = np.where(crossed, far, near), x, f
        done |= (np.abs(f) * scale <= 1e-15 * np.abs(x)) | (np.abs(f) < 2e-16)
        done |= np.abs(far - near) <= 1e-15 * (np.abs(x) + scale)
    return np.where(np.abs(f_far) < 1e-3, far, np.nan)
