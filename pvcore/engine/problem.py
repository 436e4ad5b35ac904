"""The problem as an optimizer sees it. It has the same attributes and methods in plain and in compiled code."""

import functools
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload_attribute, overload_method
from numpy.typing import ArrayLike

from pvcore.engine import accounting, residuals
from pvcore.engine import state as layout
from pvcore.engine.state import ProblemType, problem_type, state_of, vector
from pvcore.jit.linking import LinkedCompiler
from pvcore.types.curve import Floats

_LINKED = {"pipeline_class": LinkedCompiler, "no_cfunc_wrapper": True}


class BudgetSpent(BaseException):
    """Ends a search that goes on asking. It is no Exception, so that an optimizer cannot swallow it."""


class Problem:
    """A box, a budget and a function to minimise. pvcore makes it, and reads the best point from it.

    It counts every evaluation and stops at exactly the budget: points beyond it, points outside the box and
    points whose value is not finite all get +∞.
    """

    _numba_type_ = problem_type

    def __init__(self, problems: Any, index: int) -> None:
        self._problems = problems  # owns the memory
        self._state = problems.records[index]
        self._vectors = problems.vectors[problems.rows[index]]
        self._address = problems.address + index * layout.STATE.itemsize

    @property
    def lower(self) -> Floats:
        """The box's lower corner. A fixed parameter has equal bounds."""
        return self._vectors[layout.LOWER].copy()

    @property
    def upper(self) -> Floats:
        return self._vectors[layout.UPPER].copy()

    @property
    def dimensions(self) -> int:
        return int(self._state["dimensions"])

    @property
    def seed(self) -> int:
        return int(self._state["seed"])

    @property
    def evaluations(self) -> int:
        return int(self._state["evaluations"])

    @property
    def remaining(self) -> int:
        """Evaluations left; practically endless when the budget is in iterations."""
        return int(self._state["budget"]) - self.evaluations

    @property
    def progress(self) -> float:
        """The share of the budget spent when this iteration began, from 0 up to 1, the first population aside."""
        return float(self._state["progress"])

    @property
    def best_value(self) -> float:
        return float(self._state["best_value"])

    @property
    def best_point(self) -> Floats:
        """The best point so far; the lower corner until one has a finite value."""
        return self._vectors[layout.BEST_POINT].copy()

    def initial_points(self, count: int) -> Floats:
        """Uniform points that depend on the seed alone, so that optimizers with one seed start alike."""
        return accounting.initial_points(self, int(count))

    def next_iteration(self) -> bool:
        """Whether the budget allows another iteration. If so, it is counted and ``progress`` moves on."""
        return accounting.next_iteration(self)

    def evaluate(self, points: ArrayLike) -> Floats:
        """The value of each row. A plain search that asks after the budget is spent ends there."""
        rows = np.array(points, dtype=np.float64, order="C")
        if rows.ndim != 2:
            raise ValueError(f"evaluate takes rows of points, not shape {rows.shape}; evaluate_one takes one")
        if self.remaining == 0:
            raise BudgetSpent
        values = np.empty(len(rows))
        accounting.evaluate_into(self, rows, values)
        return values

    def evaluate_into(self, points: Floats, values: Floats) -> None:
        """``evaluate`` without making an array."""
        values[:] = self.evaluate(points)

    def evaluate_one(self, point: ArrayLike) -> float:
        return float(self.evaluate(np.asarray(point)[None])[0])

    def raise_upper(self, dimension: int, amount: float) -> None:
        """Grow the box, for the rare algorithm that does. The result warns of it."""
        accounting.raise_upper(self, range(self.dimensions)[dimension], float(amount))

    # The rest is for least squares, and is in each parameter's shape (p, ln p or 1/p), not the box's units.

    @property
    def points(self) -> int:
        """The number of residuals; zero if the problem is a bare function."""
        return int(self._state["points"])

    @property
    def sums_squares(self) -> bool:
        """Whether the value is the root mean square of the residuals."""
        return bool(self._state["reduce"] == layout.NOTHING)

    def shaped_box(self) -> Floats:
        """Two rows: the lower and the upper bounds."""
        return residuals.shaped_box(self)

    def shaped_best(self) -> Floats:
        return residuals.shaped_best(self)

    def starts(self, stage: int) -> Floats:
        """The model's start points for stage 0, 1, …, until none. Later ones build on the best point."""
        return residuals.starts(self, int(stage))

    def residuals(self, shaped: Floats, out: Floats) -> float:
        """One evaluation, at the nearest point of the box: fills ``out`` and returns the value."""
        if self.remaining == 0:
            raise BudgetSpent
        return residuals.residuals(self, np.array(shaped, dtype=np.float64), _writable(out))

    def jacobian(self, out: Floats) -> None:
        """Fill ``out``, a row for each parameter, at the point that ``residuals`` has just been given."""
        residuals.jacobian(self, _writable(out))


def _writable(out: Floats) -> Floats:
    if not (out.dtype == np.float64 and out.flags.c_contiguous and out.flags.writeable):
        raise ValueError("out must be a contiguous array of float64, such as np.empty gives")
    return out


def _attribute(name: str, getter: Any) -> None:
    overload_attribute(ProblemType, name, jit_options=_LINKED)(lambda problem: getter)


_attribute("lower", lambda problem: vector(problem, layout.LOWER).copy())
_attribute("upper", lambda problem: vector(problem, layout.UPPER).copy())
_attribute("dimensions", lambda problem: state_of(problem).dimensions)
_attribute("seed", lambda problem: state_of(problem).seed)
_attribute("evaluations", lambda problem: state_of(problem).evaluations)
_attribute("remaining", lambda problem: state_of(problem).budget - state_of(problem).evaluations)
_attribute("progress", lambda problem: state_of(problem).progress)
_attribute("best_value", lambda problem: state_of(problem).best_value)
_attribute("best_point", lambda problem: vector(problem, layout.BEST_POINT).copy())
_attribute("points", lambda problem: state_of(problem).points)
_attribute("sums_squares", lambda problem: state_of(problem).reduce == layout.NOTHING)


def _is_dense(kind: Any) -> bool:
    return not isinstance(kind, types.Array) or (kind.layout == "C" and kind.dtype == types.float64)


def _method(name: str, body: Any, converting: Any = None) -> None:
    """``body`` reads arrays by address, so strided ones and other dtypes go to ``converting``, or are refused."""

    @functools.wraps(body)
    def choose(*arguments: Any, **keywords: Any) -> Any:
        return body if all(map(_is_dense, (*arguments, *keywords.values()))) else converting

    overload_method(ProblemType, name, strict=False, jit_options={"forceinline": True, **_LINKED})(choose)


def _evaluate(problem: Any, points: Floats) -> Floats:
    values = np.empty(points.shape[0])
    accounting.evaluate_into(problem, np.ascontiguousarray(points), values)
    return values


def _evaluate_into_any(problem: Any, points: Any, values: Any) -> None:
    if len(values) != len(points):
        raise ValueError("evaluate_into takes room for one value for each row")
    for row, value in enumerate(problem.evaluate(points)):
        values[row] = value


_method("evaluate", _evaluate, lambda problem, points: problem.evaluate(points.astype(np.float64).copy()))
_method(
    "evaluate_into",
    lambda problem, points, values: accounting.evaluate_into(problem, points, values),
    _evaluate_into_any,
)
_method(
    "evaluate_one",
    lambda problem, point: accounting.evaluate_one(problem, point),
    lambda problem, point: accounting.evaluate_one(problem, point.astype(np.float64)),
)
_method("initial_points", lambda problem, count: accounting.initial_points(problem, int(count)))
_method("next_iteration", lambda problem: accounting.next_iteration(problem))
_method("raise_upper", lambda problem, dimension, amount: accounting.raise_upper(problem, dimension, amount))
_method("shaped_box", lambda problem: residuals.shaped_box(problem))
_method("shaped_best", lambda problem: residuals.shaped_best(problem))
_method("starts", lambda problem, stage: residuals.starts(problem, int(stage)))
_method("residuals", lambda problem, shaped, out: residuals.residuals(problem, shaped, out))
_method("jacobian", lambda problem, out: residuals.jacobian(problem, out))
