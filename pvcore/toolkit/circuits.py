"""Many lit diode circuits at once. NumPy is enough here, and spares a command the start-up of the compiler."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pvcore.toolkit.physics import Floats

__all__ = ["Circuits"]

_MOST_STEPS = 200
_SETTLED = 1e-9  # Newton's method leaves the square of its last step


class Circuits(NamedTuple):
    """Numbers, or arrays that broadcast. Each of ``diodes`` is a saturation current and its n·Ns·kT/q."""

    photocurrent: Any
    diodes: Sequence[tuple[Any, Any]]
    resistance_series: Any
    resistance_shunt: Any

    def at_junction(self, junction: Any) -> tuple[Any, Any, Any]:
        """The terminal current at this junction voltage, the conductance there, and the conductance's slope."""
        conductance, bend = np.divide(1.0, self.resistance_shunt), 0.0
        current = self.photocurrent - junction * conductance
        for saturation, slope in self.diodes:
            flow = saturation * np.expm1(np.minimum(junction / slope, 700))
            current, conductance = current - flow, conductance + (flow + saturation) / slope
            bend = bend + (flow + saturation) / slope**2
        return current, conductance, bend

    def key_points(self) -> dict[str, Floats]:
        """``i_sc``, ``v_oc``, ``i_mp``, ``v_mp`` and ``p_mp``: zero without light, NaN where there is no solution."""
        series = self.resistance_series
        with np.errstate(all="ignore"):
            v_oc = self.open_circuit()
            i_sc = self._current(0.0, v_oc)
            low, high = i_sc * series, v_oc

            def towards_the_maximum(junction: Floats) -> Floats:
                nonlocal low, high
                current, conductance, bend = self.at_junction(junction)
                lever = junction - 2 * series * current
                rise = current - conductance * lever
                low, high = np.where(rise > 0, junction, low), np.where(rise > 0, high, junction)
                step = rise / (2 * conductance * (1 + series * conductance) + bend * lever)
                inside = (junction + step >= low) & (junction + step <= high)
                return np.where(inside, step, (low + high) / 2 - junction)

            junction = _iterate(towards_the_maximum, low + 0.85 * (high - low))
            i_mp = self.at_junction(junction)[0]
            v_mp = junction - series * i_mp
        return {"i_sc": i_sc, "v_oc": v_oc, "i_mp": i_mp, "v_mp": v_mp, "p_mp": i_mp * v_mp}

    def current(self, voltage: Any) -> Floats:
        """The current at voltages from zero to about Voc."""
        with np.errstate(all="ignore"):
            return self._current(voltage, self.open_circuit())

    def open_circuit(self) -> Floats:
        """Voc alone. The current is concave in the voltage, so Newton's method is safe from above the root."""
        with np.errstate(all="ignore"):
            ceiling = np.where(self.photocurrent == 0, 0.0, self.photocurrent * self.resistance_shunt)
            for saturation, slope in self.diodes:
                alone = slope * np.log1p(np.divide(self.photocurrent, saturation))
                ceiling = np.where(saturation == 0, ceiling, np.minimum(ceiling, alone))
            return _iterate(lambda junction: np.divide(*self.at_junction(junction)[:2]), ceiling)

    def _current(self, voltage: Any, v_oc: Floats) -> Floats:
        series = self.resistance_series

        def step(junction: Floats) -> Floats:
            current, conductance, _ = self.at_junction(junction)
            return (voltage + series * current - junction) / (1 + series * conductance)

        ceiling = np.minimum(voltage + series * self.photocurrent, np.maximum(v_oc, voltage))
        return self.at_junction(_iterate(step, ceiling))[0]


def _iterate(step: Callable[[Floats], Floats], value: Floats) -> Floats:
    """A settled entry is frozen, so that no circuit's result depends on its neighbours."""
    moving: Any = True
    for _ in range(_MOST_STEPS):
        change = np.where(moving, step(value), 0.0)
        value = value + change
        moving = np.abs(change) > _SETTLED * np.abs(value)
        if not moving.any():
            break
    return value
