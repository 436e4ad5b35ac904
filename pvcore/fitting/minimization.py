"""Any optimizer on any function: a problem need not be photovoltaic."""

import functools
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from pvcore.engine import state as layout
from pvcore.engine.callbacks import FunctionCallbacks, ModelCallbacks
from pvcore.engine.problem_set import ProblemSet
from pvcore.fitting.plan import Search
from pvcore.plugin.components import Objective
from pvcore.plugin.model import Model, Parameter
from pvcore.types.curve import Floats
from pvcore.types.errors import PluginError, UsageError


@frozen(kw_only=True, eq=False)
class Minimum:
    """``history`` has rows of evaluations and best value; ``outside`` counts points refused by the box."""

    value: float
    point: Floats
    evaluations: int
    iterations: int
    outside: int
    options: Mapping[str, Any]
    history: Floats = field(repr=False)


def minimize(
    function: Callable[[Floats], ArrayLike],
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    optimizer: Any,
    set: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    iterations: int | None = None,
    seed: int = 0,
    residuals: int = 0,
    vectorized: bool = True,
) -> Minimum:
    """Minimise a plain or compiled ``function`` of rows of points, which returns a value for each row.

    With ``vectorized=False`` it is an ordinary function of one point. With ``residuals``, it is plain and
    returns that many for each row. The value is then their root mean square, and least-squares optimizers work too.
    """
    budget = {"evaluations": evaluations, "iterations": iterations}
    search = Search({"optimizer": optimizer, "set": set, "seed": seed, **budget})
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    are_lists = low.ndim == 1 and low.shape == high.shape and low.size
    if not (are_lists and np.all((low <= high) & np.isfinite(high - low))):
        raise UsageError(
            "lower and upper must be finite lists of one length, with lower nowhere above upper."
        )
    if search.optimizer.needs_residuals and not residuals:
        raise UsageError(
            f"{search.name} needs residuals, and this problem has only values. Choose another optimizer."
        )
    given = function
    if not vectorized:
        function = functools.partial(_point_by_point, given)
    vectors = np.zeros((1, layout.VECTOR_ROWS, low.size))
    vectors[0, layout.LOW], vectors[0, layout.HIGH], vectors[0, layout.UNIT] = low, high, 1.0
    if residuals:
        callbacks = ModelCallbacks(_as_model(function, low, high), Objective(solved=False), {}, None)
        problems = ProblemSet(callbacks, vectors, np.array([0, residuals]), *np.zeros((2, residuals)))
    else:
        problems = ProblemSet(FunctionCallbacks(function), vectors)
    try:
        search.run(problems)
    except PluginError as error:
        if (cause := error.__cause__) is not None and _came_from(given, cause):
            raise cause from None  # the caller's own fault, not the optimizer's
        raise
    state = problems.records[0]
    return Minimum(
        value=float(state["best_value"]),
        point=vectors[0, layout.BEST].copy(),
        evaluations=int(state["evaluations"]),
        iterations=int(state["iterations"]),
        outside=int(state["outside"]),
        options=search.options,
        history=problems.kept_history(),
    )


def _point_by_point(function: Callable[[Floats], ArrayLike], points: Floats) -> Floats:
    return np.array([function(point) for point in points], dtype=float)


def _came_from(function: Callable[..., Any], error: BaseException) -> bool:
    code = getattr(function, "__code__", None)
    return any(frame.f_code is code for frame, _ in traceback.walk_tb(error.__traceback__))


def _as_model(function: Callable[[Floats], ArrayLike], low: Floats, high: Floats) -> Model:
    parameters = tuple(Parameter(f"x{index}", "", *ends) for index, ends in enumerate(zip(low, high)))

    def imbalance(**columns: Floats) -> ArrayLike:
        # Finite differences step a hair beyond the box, where the function may not be defined.
        return function(np.hstack([columns[parameter.name] for parameter in parameters]).clip(low, high))

    return Model(parameters=parameters, imbalance=imbalance)
