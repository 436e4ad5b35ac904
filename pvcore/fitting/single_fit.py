"""One ordinary curve in one compiled call, since Python between the steps would cost more than they do.

It runs the kernels of ``steps.fit_model`` in their order, on memory that is kept from fit to fit. A plan or a curve
that needs anything more is left to the steps themselves.
"""

import functools
import math
import threading
from typing import Any

import numpy as np
from attrs import define
from numba import typeof, types

from pvcore.engine import state as layout
from pvcore.engine.problem import BudgetSpent
from pvcore.engine.problem_set import SEARCH, link, runs_by_address
from pvcore.engine.state import problem_in, scratch_size, state_of
from pvcore.fitting import refusals
from pvcore.fitting.assessment import ASSESS, assess_all, scores_at
from pvcore.fitting.candidates import Candidates
from pvcore.fitting.plan import Plan
from pvcore.fitting.setup import add_notes, finds_least_rmse
from pvcore.fitting.steps import review_alone
from pvcore.fitting.uncertainty import room_for_intervals
from pvcore.jit import interpreter
from pvcore.jit.compiler import compiled
from pvcore.jit.pointers import VECTOR, address_of, call, where_is
from pvcore.plugin.model import SCALES
from pvcore.toolkit.measured.measuring import features_at, measure_from, room_for_measuring
from pvcore.types.curve import CONDITION_LIMITS, Curve, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import Features, Scores
from pvcore.types.result import FitResult, view_of
from pvcore.types.result_table import CORRELATIONS, ResultTable

_MOST_POINTS, _HISTORY_ROOM = 2048, 64
_FEATURES, _SCORES = len(Features._fields), len(Scores._fields)
_ESTIMATES = _FEATURES + _SCORES + 2 * _HISTORY_ROOM  # where they start among a fit's numbers
_VALUE = _FEATURES + Scores._fields.index("value")
_is_sound, _is_gain = compiled(refusals.is_sound), compiled(refusals.is_gain)


def _parts(numbers: Floats, size: int) -> tuple[Floats, ...]:
    """The features, scores, history and estimates, as views."""
    history, estimates = numbers[_FEATURES + _SCORES : _ESTIMATES], numbers[_ESTIMATES:]
    rows = numbers[None, :_FEATURES], numbers[None, _FEATURES : _FEATURES + _SCORES]
    return *rows, history.reshape(-1, 2), estimates.reshape(1, -1, size)


@functools.lru_cache(maxsize=16)
def single_fit_for(candidates: Candidates) -> "SingleFit | None":
    """None unless it is one compiled model with one peak, fitted by least squares in its automatic box."""
    plan, model, search = candidates.first, candidates.first.model, candidates.first.search
    if not (candidates.alone and search and finds_least_rmse(plan) and (model.diodes or model.single_peak)):
        return None
    trim, objective = candidates.trim, plan.objective
    asked = candidates.refits, trim.limits, trim.ohms, plan.start, plan.polish, search.iterations
    hooks = model.prepare, model.box, plan.method.extras, objective.prepare, objective.remarks
    if any((*asked, *hooks, model.interchangeable, plan.objective_options, plan.callbacks.plain)):
        return None
    interpreter.always_compile()
    return SingleFit(plan) if runs_by_address(search.optimizer.search) else None


class SingleFit:
    def __init__(self, plan: Plan) -> None:
        assert plan.search is not None
        self._plan, self._lock, size = plan, threading.Lock(), len(plan.bounds.names)
        self._numbers = np.zeros(_ESTIMATES + (CORRELATIONS + size) * size)
        features, scores, history, estimates = _parts(self._numbers, size)
        offsets, rows, states = (np.zeros(shape, np.int64) for shape in (2, 1, (1, layout.WORDS)))
        scales, conditions = np.zeros((1, 2, len(SCALES))), np.zeros((1, len(CONDITION_LIMITS)))
        room = np.empty(max(room_for_intervals(size, _MOST_POINTS), room_for_measuring(_MOST_POINTS)))
        scratch, vectors = np.empty(scratch_size(1, size, _MOST_POINTS)), plan.bounds.template.copy()
        # What each kernel takes after the points.
        measuring = offsets, conditions, np.zeros(1, bool), features, scales, room
        linking = offsets, np.zeros(1), states, plan.callbacks.words, rows, vectors, history, scratch, 1
        assessing = states, True, True, True, scores, estimates, room
        kernels = (
            address_of(measure_from, types.int64(types.int64, VECTOR, VECTOR, *map(typeof, measuring))),
            address_of(link, types.int64(VECTOR, VECTOR, *map(typeof, linking))),
            address_of(plan.search.optimizer.search, SEARCH),
            address_of(assess_all, ASSESS),
        )
        settings = plan.bounds.template, plan.bounds.scale_of, plan.search.evaluations, plan.search.seed
        self._steps: Any = functools.partial(_steps, kernels, settings, measuring, linking, assessing)

    def __call__(self, curve: Curve) -> FitResult | None:
        """None if the curve needs more, or if another thread has the memory."""
        if not 0 < curve.voltage.size <= _MOST_POINTS or not self._lock.acquire(False):
            return None
        try:
            points, heat = (curve.voltage.copy(), curve.current.copy()), curve.temperature
            known = float(curve.cells or math.nan), math.nan if heat is None else heat, bool(curve.oriented)
            improvements, numbers = self._steps(*points, *known), self._numbers.copy()
        except (Exception, BudgetSpent):  # the steps will meet it again, and name the plugin
            return None
        finally:
            self._lock.release()
        if not 0 < improvements < _HISTORY_ROOM:
            return None
        return view_of(_Outcome(self._plan, curve, points, numbers, improvements), 0)


@define(eq=False, slots=False)
class _Outcome:
    """Gives a result its parameters and value, and makes the table only if another field is read."""

    plan: Plan
    curve: Curve
    points: tuple[Floats, Floats]  # as they were fitted
    numbers: Floats
    improvements: int

    def _field(self, name: str, row: int) -> Any:
        if name == "parameters":
            names = self.plan.bounds.names
            return dict(zip(names, self.numbers[_ESTIMATES : _ESTIMATES + len(names)].tolist()))
        return self.numbers.item(_VALUE) if name == "value" else self._table._field(name, row)

    @functools.cached_property
    def _table(self) -> ResultTable:
        plan, curves = self.plan, CurveTable.of([self.curve])
        (curves.voltage, curves.current), curves.oriented[0] = self.points, True
        features, scores, history, estimates = _parts(self.numbers, len(plan.bounds.names))
        fits = ResultTable(curves, plan, plan.method, features, scores, estimates, {}, pending=review_alone)
        add_notes(plan, fits)
        fits._change(0, history=history[: self.improvements])
        return fits


@compiled(allocates=False)
def _steps(
    kernels: tuple[int, int, int, int],
    settings: Any,
    measuring: Any,
    linking: Any,
    assessing: Any,
    voltage: Floats,
    current: Floats,
    cells: float,
    temperature: float,
    oriented: bool,
) -> int:
    """Returns the length of the history, or 0 for a curve that is shuffled, dark or doubtful."""
    template, scale_of, budget, seed = settings
    offsets, conditions, flags, features, scales, _ = measuring
    offsets[1], conditions[0, 0], conditions[0, 2], flags[0] = voltage.size, cells, temperature, oriented
    for column in range(_FEATURES):
        features[0, column] = 0.0
    in_order = call(kernels[0], 0, (0, voltage, current, *measuring))
    found = features_at(where_is(features))
    if not in_order or found.dark or not _is_sound(found, scale_of.size) or not voltage[0] > -1e30:
        return 0
    thermal_voltages, states, vectors = linking[1], linking[2], linking[5]
    thermal_voltages[0] = found.thermal_voltage
    for row in (layout.LOW, layout.HIGH):
        for i in range(scale_of.size):
            vectors[0, row, i] = template[0, row, i] * scales[0, row, scale_of[i]]
    call(kernels[1], 0, (voltage, current, *linking))
    problem = problem_in(states, 0)
    state = state_of(problem)
    state.budget, state.iteration_limit, state.seed = budget, layout.UNLIMITED, seed
    call(kernels[2], None, (problem,))
    call(kernels[3], None, assessing)
    return state.history_size if _is_gain(found, scores_at(where_is(assessing[4]))) else 0
