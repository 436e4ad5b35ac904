"""Lays out any number of problems in memory, and runs an optimizer over them."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numba.core import types

from pvcore.engine import state as layout
from pvcore.engine.accounting import note_work, to_coordinate
from pvcore.engine.callbacks import Callbacks
from pvcore.engine.problem import BudgetSpent, Problem
from pvcore.engine.state import problem_in, problem_type, scratch_size, state_of, vector
from pvcore.jit.compiler import compiled, is_compiled
from pvcore.jit.pointers import address_of, call, where_is
from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name, wanted
from pvcore.plugin.components import Optimizer
from pvcore.types.curve import Floats

_HISTORY_ROOM = 2048
_NO_NUMBERS = np.zeros(0)
_SEARCH = types.none(problem_type)
_search_addresses: dict[Any, int] = {}


class ProblemSet:
    """``vectors`` holds LOW to SHAPE for each problem, whose points lie between two of the ``offsets``."""

    def __init__(
        self,
        callbacks: Callbacks,
        vectors: Floats,
        offsets: list[int],
        voltage: Floats = _NO_NUMBERS,
        current: Floats = _NO_NUMBERS,
        thermal_voltages: list[float] | None = None,
        prepared: list[Floats] | None = None,
    ) -> None:
        count, _, dimensions = vectors.shape
        longest = max(max(end - start for start, end in pairwise(offsets)), 1)
        # Compiled kernels want their rows in the first-level cache; NumPy wants few calls.
        rows = max(1, min(256, 2**18 // longest) if callbacks.plain else min(64, 3072 // longest))
        self.callbacks, self.vectors, self.voltage, self.current = callbacks, vectors, voltage, current
        self.states = np.empty((count, layout.WORDS), np.int64)
        self.records = self.states.view(layout.STATE)[:, 0]
        self.history = np.empty((count, _HISTORY_ROOM if count == 1 else 0, 2))
        self._scratch = np.empty(1 + scratch_size(rows, dimensions, longest))
        self._prepared = prepared
        self.address = _link(
            self.states,
            callbacks.template.view(np.int64),
            vectors,
            np.array(offsets),
            voltage,
            current,
            np.array(thermal_voltages or [0.0] * count),
            self.history,
            self._scratch,
            rows,
        )
        if prepared:
            self.records["prepared"] = [numbers.ctypes.data for numbers in prepared]
            self.records["prepared_size"] = [numbers.size for numbers in prepared]

    def problem(self, index: int = 0) -> Problem:
        return Problem(self, index)

    def history_of(self, index: int) -> Floats:
        return self.history[index, : self.records[index]["history_size"]].copy()

    def search(
        self,
        name: str,
        optimizer: Optimizer,
        options: Mapping[str, Any],
        evaluations: int | None,
        iterations: int | None,
        seed: int,
    ) -> None:
        """Give each problem a further budget, and let the optimizer spend it."""
        _grant(self.states, evaluations or layout.UNLIMITED, iterations or layout.UNLIMITED, seed)
        search, names = optimizer.search, wanted(optimizer.search)
        try:
            if is_compiled(search) and len(names) == 1 and "problem" in names:
                if search not in _search_addresses:
                    _search_addresses[search] = address_of(search, _SEARCH)
                self._search_together(_search_addresses[search])
                return
            takes_rng = "rng" in names or any(each.kind is each.VAR_KEYWORD for each in names.values())
            for index in range(len(self.states)):
                offered = {"problem": self.problem(index), "rng": None, **options}
                if takes_rng:
                    offered["rng"] = np.random.default_rng(seed)
                try:
                    call_by_name(search, offered)
                except BudgetSpent:
                    continue
        except Exception as error:
            raise registry.blame("optimizer", name, error) from error.__cause__ or error

    def _search_together(self, address: int) -> None:
        cursor = np.zeros(1, np.int64)
        while cursor[0] < len(self.states):
            try:
                _search_from(self.states, address, cursor)
            except BudgetSpent:
                continue


@compiled(allocates=False)
def _search_from(states: Any, address: int, cursor: Any) -> None:
    work = 0
    for index in range(cursor[0], states.shape[0]):
        cursor[0] = index + 1
        problem = problem_in(states, index)
        note_work(problem, work)  # carried on, since one quick problem alone never reaches the threshold
        call(address, None, (problem,))
        work = state_of(problem).work


@compiled(allocates=False)
def _grant(states: Any, evaluations: int, iterations: int, seed: int) -> None:
    for index in range(states.shape[0]):
        state = state_of(problem_in(states, index))
        state.budget = min(state.evaluations + evaluations, layout.UNLIMITED)
        state.iteration_limit, state.seed, state.idle = iterations, seed, 0


@compiled(allocates=False)
def _link(
    states: Any,
    template: Any,
    vectors: Floats,
    offsets: Any,
    voltage: Floats,
    current: Floats,
    thermal_voltages: Floats,
    history: Floats,
    scratch: Floats,
    rows: int,
) -> int:
    for index in range(states.shape[0]):
        for word in range(template.size):
            states[index, word] = template[word]
        problem = problem_in(states, index)
        state = state_of(problem)
        state.dimensions, state.vectors = vectors.shape[2], where_is(vectors[index])
        state.voltage = where_is(voltage) + 8 * offsets[index]
        state.current = where_is(current) + 8 * offsets[index]
        state.points, state.thermal_voltage = offsets[index + 1] - offsets[index], thermal_voltages[index]
        state.scratch, state.rows = where_is(scratch) + 8, rows  # the first word takes evaluate_one's value
        state.prepared = state.scratch
        state.history, state.history_room = where_is(history[index]), history.shape[1]
        own = vectors[index]
        for i in range(state.dimensions):
            unit, axis = own[layout.UNIT, i], own[layout.AXIS, i]
            ends = (
                to_coordinate(own[layout.LOW, i], unit, axis),
                to_coordinate(own[layout.HIGH, i], unit, axis),
            )
            own[layout.LOWER, i], own[layout.UPPER, i] = min(ends[0], ends[1]), max(ends[0], ends[1])
            if abs(own[layout.LOWER, i]) == np.inf:  # fixed at ∞, or at zero on a log axis
                own[layout.LOWER, i] = own[layout.UPPER, i] = 0.0
            vector(problem, layout.BEST)[i], own[layout.BEST_POINT, i] = (
                own[layout.LOW, i],
                own[layout.LOWER, i],
            )
            state.coded |= axis != layout.LINEAR
    return where_is(states)
