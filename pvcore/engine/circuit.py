"""A model with its parameters: currents and key points at any voltage."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvcore.engine import state as layout
from pvcore.engine.bounds import Bounds
from pvcore.engine.callbacks import ModelCallbacks
from pvcore.engine.calls import differentiate, run_model
from pvcore.engine.key_points import KEY_POINTS, key_points
from pvcore.engine.problem_set import ProblemSet
from pvcore.plugin import registry
from pvcore.plugin.components import SCALES, Model, Objective
from pvcore.types.curve import Floats
from pvcore.types.errors import UsageError


@functools.lru_cache(maxsize=32)
def _callbacks(model: Model, name: str | None) -> ModelCallbacks:
    return ModelCallbacks(model, Objective(), {}, None if name is None else (name, ""))


class Circuit:
    """``model`` is a plugin's name or a Model, and ``thermal_voltage`` is Ns·kT/q in volts."""

    def __init__(self, model: str | Model, parameters: Mapping[str, float], thermal_voltage: float) -> None:
        name = model if isinstance(model, str) else None
        callbacks = _callbacks(registry.load("model", name) if name else model, name)
        bounds = Bounds(callbacks.model.parameters, {}, parameters)
        if missing := [name for index, name in enumerate(bounds.names) if index not in bounds.stated]:
            raise UsageError(f"The model also needs {', '.join(missing)}.")
        vectors = bounds.vectors(np.ones((1, 2, len(SCALES))), [thermal_voltage], [None], [])
        self._problem = ProblemSet(
            callbacks, vectors, [0, 0], thermal_voltages=[float(thermal_voltage)]
        ).problem()
        self._values = vectors[0, layout.LOW].copy()
        self._thermal_voltage = float(thermal_voltage)

    def _run(self, request: int, voltage: ArrayLike, current: ArrayLike) -> Floats:
        volts, amperes = _flat(voltage, current)
        out = np.empty((1, volts.size))
        if volts.size:
            run_model(self._problem, request, self._values[None], volts, amperes, out)
        return out.reshape(np.broadcast_shapes(np.shape(voltage), np.shape(current)))

    def current(self, voltage: ArrayLike) -> Floats:
        """The solved current in amperes."""
        return self._run(layout.SOLVE, voltage, 0.0)

    def imbalance(self, voltage: ArrayLike, current: ArrayLike) -> Floats:
        """The equation's right side less its left side, in amperes."""
        return self._run(layout.IMBALANCE, voltage, current)

    def derivatives(self, voltage: ArrayLike, current: ArrayLike) -> Floats:
        """Rows of the imbalance's derivatives: by each parameter in its shape, by current, and by voltage."""
        volts, amperes = _flat(voltage, current)
        out = np.empty((self._values.size + 2, volts.size))
        if volts.size:
            differentiate(self._problem, self._values, volts, amperes, out)
        return out

    def key_points(self) -> dict[str, float]:
        """``i_sc``, ``v_oc``, ``i_mp``, ``v_mp`` and ``p_mp``; all zero without light."""
        return dict(zip(KEY_POINTS, key_points(self._problem, self._values, 24 * self._thermal_voltage)))


def _flat(*arrays: Any) -> list[Floats]:
    return [np.array(array, dtype=np.float64).ravel() for array in np.broadcast_arrays(*arrays)]
