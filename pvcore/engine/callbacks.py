"""A model and an objective, or a bare function, joined into something that compiled code can call."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pvcore.engine import state as layout
from pvcore.engine.calls import SIGNATURES
from pvcore.engine.plain_model import PlainModel
from pvcore.engine.problem import BudgetSpent
from pvcore.engine.residuals import MOST_STARTS
from pvcore.jit import interpreter
from pvcore.jit.compiler import is_compiled
from pvcore.jit.interpreter import array_at
from pvcore.jit.pointers import address_of
from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name, wanted
from pvcore.plugin.components import Objective
from pvcore.plugin.model import Model
from pvcore.types.curve import Curve, Floats
from pvcore.types.errors import UsageError


def _refuse_compiled_voltage() -> None:
    raise TypeError("voltage must be plain. Remove @compiled, or compile imbalance and current instead.")


class Callbacks:
    """Holds the state that its problems start from, and answers their calls to plain Python."""

    def __init__(self) -> None:
        self.template = np.zeros(1, layout.STATE)
        self.words = self.template.view(np.int64)
        self.template["python"] = id(self)
        self.template["best_value"] = np.inf
        for slot in ("errors", "reduce", "function"):
            self.template[slot] = layout.NOTHING
        self.plain = self.reduces = False

    def _connect(self, slot: str, function: Callable[..., Any] | None) -> None:
        if is_compiled(function) and len(wanted(function)) != (count := len(SIGNATURES[slot].args)):
            raise TypeError(
                f"compiled, {getattr(function, '__name__', slot)} takes {count} arguments by position, as "
                "docs/hooks.md lists. Rewrite it in that form, or remove @compiled."
            )
        has_address = is_compiled(function) and not interpreter.is_active()
        self.template[slot] = address_of(function, SIGNATURES[slot]) if has_address else 0
        self.plain |= not is_compiled(function)

    def __call__(self, request: int, address: int, *arguments: int) -> int:
        if request == layout.SIGNALS:
            return 0
        if request == layout.STALLED:
            raise BudgetSpent
        state = array_at(address, layout.WORDS).view(layout.STATE)[0]
        with np.errstate(all="ignore"):
            return self._answer(request, state, *arguments)

    def _answer(self, request: int, state: Any, *arguments: int) -> int:
        raise NotImplementedError


class FunctionCallbacks(Callbacks):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = function
        self._connect("function", function)

    def _answer(self, request: int, state: Any, *arguments: int) -> int:
        given, rows, *_, out = arguments
        values = np.asarray(self.function(array_at(given, rows, state["dimensions"]).copy()))
        if values.shape != (rows,):
            raise UsageError(
                f"The function must return one value for each row of points, not shape {values.shape}. For a "
                "function of one point, such as scipy.optimize.rosen, give vectorized=False."
            )
        array_at(out, rows)[:] = values
        return 0


def callbacks_for(model: Model, objective: Objective, options: Any, names: Any, own: Any) -> "ModelCallbacks":
    """Shared between the fits that have the same plugins and options. ``own`` are the model's options."""
    return _shared(
        model, objective, tuple(options.items()), names, tuple(own.items()), interpreter.is_active()
    )


@functools.lru_cache(maxsize=128)
def _shared(model: Model, objective: Objective, options: Any, names: Any, own: Any, _: bool) -> Any:
    return ModelCallbacks(model, objective, dict(options), names, dict(own))


class ModelCallbacks(Callbacks):
    """``names`` are those of the model and the objective; without them their exceptions pass unchanged."""

    def __init__(
        self,
        model: Model,
        objective: Objective,
        options: Mapping[str, Any],
        names: tuple[str, str] | None,
        model_options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.model, self.objective, self.options, self.names = model, objective, options, names
        self.plain_model = PlainModel(model, model_options)
        self.template["solved"] = objective.solved
        self._functions = model.imbalance, model.current, model.derivatives, model.starts
        for slot, function in zip(("imbalance", "solve", "derivatives", "starts"), self._functions):
            self._guarded(0, self._connect, slot, function)
        if is_compiled(model.voltage):
            self._guarded(0, _refuse_compiled_voltage)
        if objective.errors is not None:
            self._guarded(1, self._connect, "errors", objective.errors)
        if objective.reduce is not None:
            self.template["reduce"], self.plain, self.reduces = 0, True, True

    def _guarded(self, owner: int, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception as error:
            if self.names is None:
                raise
            kind = ("model", "objective")[owner]
            raise registry.blame(kind, self.names[owner], error) from error.__cause__ or error

    def ask_objective(self, function: Callable[..., Any], **offered: Any) -> Any:
        return self._guarded(1, call_by_name, function, {**offered, **self.options})

    def ask_model(self, function: Callable[..., Any], **offered: Any) -> Any:
        return self._guarded(0, call_by_name, function, {**offered, **self.plain_model.options})

    def prepare(self, curve: Curve) -> Floats:
        """The objective's ``prepared``: what its ``prepare`` makes of the curve, or else its numeric options."""
        if self.objective.prepare is None:
            return np.array([value for value in self.options.values() if not isinstance(value, str)], float)
        return np.array(self.ask_objective(self.objective.prepare, curve=curve), dtype=float).ravel()

    def _answer(self, request: int, state: Any, *arguments: int) -> int:
        if request in (layout.ERRORS, layout.REDUCE):
            return self._guarded(1, self._answer_objective, request, state, *arguments)
        return self._guarded(0, self._answer_model, request, state, *arguments)

    def _answer_objective(self, request: int, state: Any, *arguments: int) -> int:
        given, rows, voltage, current, points, out = arguments
        matrix = array_at(given, rows, points).copy()
        if request == layout.REDUCE:
            assert self.objective.reduce is not None
            result, shape = call_by_name(self.objective.reduce, {"errors": matrix, **self.options}), [rows]
        else:
            assert self.objective.errors is not None
            offered = {
                "modelled": matrix,
                "voltage": array_at(voltage, points).copy(),
                "current": array_at(current, points).copy(),
                "prepared": array_at(int(state["prepared"]), state["prepared_size"]).copy(),
            }
            errors, shape, named = self.objective.errors, [rows, points], {**offered, **self.options}
            result = errors(*offered.values()) if is_compiled(errors) else call_by_name(errors, named)
        if list(np.shape(result)) != shape:
            needed = "reduce must return one value for each row, as with axis=1"
            if request == layout.ERRORS:
                needed = "errors must return one for each element of modelled"
            raise ValueError(f"{needed}: shape {tuple(shape)}, not {np.shape(result)}.")
        array_at(out, *shape)[:] = result
        return 0

    def _answer_model(self, request: int, state: Any, *arguments: int) -> int:
        given, rows, voltage, current, points, out = arguments
        size, vt, model = int(state["dimensions"]), float(state["thermal_voltage"]), self.plain_model
        volts, amperes = array_at(voltage, points).copy(), array_at(current, points).copy()
        vectors = array_at(int(state["vectors"]), layout.VECTOR_ROWS, size)
        box = vectors[layout.LOW : layout.HIGH + 1]
        function: Any = self._functions[request]
        if is_compiled(function) and request == layout.STARTS:  # and interpreted, so it has no address
            found = array_at(out, MOST_STARTS, size)
            return function(
                rows, volts, amperes, array_at(given, points), vt, *box, vectors[layout.BEST], found
            )
        if is_compiled(function):
            one_row = request == layout.DERIVATIVES
            parameters = array_at(given, size) if one_row else array_at(given, rows, size)
            function(parameters, volts, amperes, vt, array_at(out, size + 2 if one_row else rows, points))
            return 0
        if request == layout.STARTS:
            curve = {"voltage": volts, "current": amperes, "weights": array_at(given, points).copy()}
            found = model.starts(rows, {**curve, "thermal_voltage": vt}, box, vectors[layout.BEST])[
                :MOST_STARTS
            ]
            array_at(out, len(found), size)[:] = found
            return len(found)
        parameters = array_at(given, rows, size)
        if request == layout.DERIVATIVES:
            array_at(out, size + 2, points)[:] = model.derivatives(parameters, volts, amperes, vt, box)
        else:
            method = model.solve if request == layout.SOLVE else model.imbalance
            array_at(out, rows, points)[:] = method(parameters, volts, amperes, vt)
        return 0
