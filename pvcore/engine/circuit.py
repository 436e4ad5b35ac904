"""A model with its parameters: currents and key points at any voltage."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvcore.engine import state as layout
from pvcore.engine.bounds import Bounds
from pvcore.engine.callbacks import callbacks_for
from pvcore.engine.calls import differentiate, run_model
from pvcore.engine.key_points import key_points, power_peaks
from pvcore.engine.problem_set import ProblemSet
from pvcore.jit import interpreter
from pvcore.jit.compiler import is_ready
from pvcore.plugin import registry
from pvcore.plugin.components import Objective
from pvcore.plugin.model import SCALES, Model
from pvcore.plugin.variants import variant_with
from pvcore.types.curve import Floats
from pvcore.types.errors import UsageError
from pvcore.types.features import KEY_POINTS, SANDIA_POINTS

_PLAIN = Objective()


class Circuit:
    """``model`` is a plugin's name or a Model, and ``thermal_voltage`` is Ns·kT/q in volts.

    ``options`` are the model's. One that sets the number of parameters may be left out.
    """

    def __init__(
        self,
        model: str | Model,
        parameters: Mapping[str, float],
        thermal_voltage: float,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        name, found = (model, registry.load("model", model)) if isinstance(model, str) else (None, model)
        found, options = variant_with(name or "custom", found, options or {}, parameters)
        bounds = Bounds(found.parameters, {}, parameters)
        if missing := [name for index, name in enumerate(bounds.names) if index not in bounds.stated]:
            raise UsageError(f"The model also needs {', '.join(missing)}.")
        thermal_voltages = np.array([thermal_voltage], float)
        vectors = bounds.vectors(np.ones((1, 2, len(SCALES))), thermal_voltages)
        self._model, self._values = found, vectors[0, layout.LOW].copy()
        self._thermal_voltage, self._one_peak = (
            float(thermal_voltage),
            bool(found.diodes or found.single_peak),
        )
        self._settings = name and (name, ""), options, vectors, thermal_voltages
        self._problem_sets: dict[bool, ProblemSet] = {}

    @property
    def _problems(self) -> ProblemSet:
        if (mode := interpreter.is_active()) not in self._problem_sets:
            names, options, vectors, thermal_voltages = self._settings
            callbacks = callbacks_for(self._model, _PLAIN, {}, names, options)
            self._problem_sets[mode] = ProblemSet(callbacks, vectors, thermal_voltages=thermal_voltages)
        return self._problem_sets[mode]

    def _soon(self, job: Callable[[], Any], points: int) -> Any:
        """A chart of a first fit should not wait for the compiler either."""
        if (
            self._model.diodes
            and interpreter.may_interpret(points // 8)
            and not is_ready(self._model.current)
        ):
            return interpreter.interpret(job, points // 8)
        return job()

    def _run(self, request: int, voltage: ArrayLike, current: ArrayLike) -> Floats:
        volts, amperes = _flat(voltage, current)
        out = np.empty((1, volts.size))
        if volts.size:
            arguments = request, self._values[None], volts, amperes, out
            self._soon(lambda: run_model(self._problems.problem(), *arguments), volts.size)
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
            differentiate(self._problems.problem(), self._values, volts, amperes, out)
        return out

    def _key_points(self, one_peak: bool) -> Floats:
        points, room = np.empty(len(KEY_POINTS + SANDIA_POINTS)), np.zeros(self._values.size + 5)
        arguments = self._values, 24 * self._thermal_voltage, one_peak, room, points
        self._soon(lambda: key_points(self._problems.problem(), *arguments), 200)
        return points

    def key_points(self) -> dict[str, float]:
        """``i_sc``, ``v_oc``, ``i_mp``, ``v_mp`` and ``p_mp``, at the highest peak; all zero without light."""
        points = self._key_points(self._one_peak)
        if not self._one_peak:
            power_peaks(self._problems.problem(), self._values, points)
        return dict(zip(KEY_POINTS, points.tolist()))

    def power_peaks(self) -> list[dict[str, float]]:
        """The ``voltage``, ``current`` and ``power`` of every local maximum of power, by rising voltage."""
        peaks = power_peaks(self._problems.problem(), self._values, self._key_points(False))
        return [{"voltage": v, "current": i, "power": v * i} for v, i in peaks.tolist()]


def _flat(*arrays: Any) -> list[Floats]:
    return [np.array(array, dtype=np.float64).ravel() for array in np.broadcast_arrays(*arrays)]
