"""A fit's problem as a plain function with bounds, for an optimizer that knows nothing of pvcore."""

import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pvcore.engine import state as layout
from pvcore.engine.problem_set import ProblemSet
from pvcore.fitting import refusals, setup
from pvcore.fitting.candidates import candidates_for
from pvcore.fitting.inputs import gather
from pvcore.fitting.options import FitOptions, SourceOptions, check_keywords
from pvcore.types.errors import InputError, UsageError

_READING = SourceOptions.__optional_keys__


class ObjectiveFunction:
    """Call it with a point for the objective's value, or with rows of points for an array of values.

    Points are in the box's coordinates, between ``lower`` and ``upper``. Outside, the value is infinite.
    """

    def __init__(self, problems: ProblemSet, names: list[str], name: str, remake: Callable[[], Any]) -> None:
        self.name, self._remake = name, remake
        problems.records["budget"] = layout.UNLIMITED
        self._problem, self._vectors, self._names = problems.problem(), problems.vectors[0], names
        self.lower, self.upper = self._problem.lower, self._problem.upper
        self.bounds = list(zip(self.lower.tolist(), self.upper.tolist()))

    def __call__(self, point: ArrayLike) -> Any:
        return self._problem.evaluate(point) if np.ndim(point) == 2 else self._problem.evaluate_one(point)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()  # the problem is known by its address, so a copy is made anew

    def parameters(self, point: ArrayLike) -> dict[str, float]:
        """The model's parameters at a point, in SI units."""
        x, (low, high, unit, axis) = np.asarray(point, float), self._vectors[: layout.AXIS + 1]
        with np.errstate(all="ignore"):
            values = np.select([axis == layout.LOG, axis == layout.RECIPROCAL], [10**x, 1 / abs(x)], x * unit)
        return dict(zip(self._names, values.clip(low, high).tolist()))


def as_function(source: Any, **options: Unpack[FitOptions]) -> ObjectiveFunction:
    """What ``pvcore.fit`` would minimise with these keywords, as a plain function of one point.

    Its ``bounds`` hold a pair for each variable, and its ``parameters(point)`` reads a point as parameters.
    """
    check_keywords(options, FitOptions.__optional_keys__ - {"weights", "pool", "bootstrap"})
    candidates = candidates_for(options)
    curves, sheets = gather(source, plan := candidates.first, options)
    if len(curves) != 1 or not candidates.alone:
        raise UsageError(
            "A function is of one curve and one model. Choose them with --curve, --model and --set."
        )
    measured, errors = setup.Measured.of(candidates.trim(curves), sheets), dict[int, str]()
    if plan.model.prepare:
        measured = setup.prepare_for_model(plan, measured, errors)
    errors |= refusals.before_the_search(measured.features, 1) if plan.fits_curves else {}
    errors |= measured.empty
    problems = setup.make_problems(plan, measured, errors)
    if errors:
        raise InputError(f"{curves.names[0]}: {errors[0]}")
    applied: dict[str, Any] = {key: value for key, value in options.items() if key not in _READING}
    remake = functools.partial(as_function, sheets or curves, **applied)
    return ObjectiveFunction(problems, plan.bounds.names, f"{curves.names[0]}:{plan.model_name}", remake)
