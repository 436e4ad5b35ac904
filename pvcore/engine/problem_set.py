"""Lays out any number of problems in memory, and runs an optimizer over them."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numba.core import types

from pvcore.engine import state as layout
from pvcore.engine.accounting import note_work, to_coordinate
from pvcore.engine.callbacks import Callbacks
from pvcore.engine.problem import BudgetSpent, Problem
from pvcore.engine.residuals import to_shape
from pvcore.engine.state import problem_in, problem_type, scratch_size, state_of
from pvcore.jit import interpreter
from pvcore.jit.compiler import compiled, is_compiled
from pvcore.jit.lanes import WIDTH
from pvcore.jit.pointers import address_of, call, where_is
from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name, wanted
from pvcore.plugin.components import Optimizer
from pvcore.types.curve import Floats

_HISTORY_ROOM = 2048
_HISTORY_SIZE = layout.word_of("history_size")
_NO_NUMBERS, _ONE = np.zeros(0), np.ones(1)
_NO_POINTS, _FIRST_ROW = np.zeros(2, np.int64), np.zeros(1, np.int64)
SEARCH = types.none(problem_type)
_search_addresses: dict[Any, int] = {}


class ProblemSet:
    """``vectors`` holds LOW to MINIMUM for each curve, whose points lie between two of the ``offsets``.

    ``rows`` are the curves that become problems, and ``prepared`` has an entry for each of those.
    """

    def __init__(
        self,
        callbacks: Callbacks,
        vectors: Floats,
        offsets: Any = _NO_POINTS,
        voltage: Floats = _NO_NUMBERS,
        current: Floats = _NO_NUMBERS,
        thermal_voltages: Any = _ONE,
        prepared: list[Floats] | None = None,
        rows: Any = None,
    ) -> None:
        curves, _, dimensions = vectors.shape
        rows = rows if rows is not None else _FIRST_ROW if curves == 1 else np.arange(curves)
        longest = max(voltage.size if curves == 1 else np.diff(offsets).max(initial=0), 1)
        # Compiled kernels want their rows in the first-level cache; NumPy wants few calls.
        batch = max(1, min(256, 2**18 // longest) if callbacks.plain else min(64, 3072 // longest))
        self.callbacks, self.vectors, self.voltage, self.current = callbacks, vectors, voltage, current
        self.offsets, self.rows, self.longest, self.prepared = offsets, rows, longest, prepared
        self.states = np.empty((len(rows), layout.WORDS), np.int64)
        self.history = np.empty((_HISTORY_ROOM if curves == 1 else 0, 2))
        self._scratch = np.empty(scratch_size(batch, dimensions, longest))
        memory = self.states, callbacks.words, rows, vectors, self.history, self._scratch, batch
        self.address = link(voltage, current, offsets, np.ascontiguousarray(thermal_voltages), *memory)
        if prepared:
            self.records["prepared"] = [numbers.ctypes.data for numbers in prepared]
            self.records["prepared_size"] = [numbers.size for numbers in prepared]

    @property
    def records(self) -> Any:
        return self.states.view(layout.STATE)[:, 0]

    def problem(self, index: int = 0) -> Problem:
        return Problem(self, index)

    def kept_history(self) -> Floats:
        """Rows of evaluations and best value. Only a problem that stands alone keeps them."""
        return self.history[: self.states[0, _HISTORY_SIZE]].copy()

    def start_from(self, indices: Iterable[int], values: Floats, flag: str) -> None:
        """Evaluate a row of parameters for each of these problems, and set a flag of its state."""
        for index, own in zip(indices, values):
            problem, state = self.problem(index), self.records[index]
            state["budget"], state[flag] = 1, 1
            shaped = [to_shape(*pair) for pair in zip(own, self.vectors[self.rows[index], layout.SHAPE])]
            problem.residuals(np.array(shaped), np.empty(problem.points))

    def thinned(self, index: int, count: int) -> "ProblemSet":
        """One problem on ``count`` points, each the mean of its neighbours."""
        row = self.rows[index]
        first, end = self.offsets[row : row + 2]
        edges = np.linspace(0, end - first, count + 1).astype(int)
        sums = (np.add.reduceat(each[first:end], edges[:-1]) for each in (self.voltage, self.current))
        voltage, current = (each / np.diff(edges) for each in sums)
        vectors, thermal_voltages = self.vectors[[row]], self.records["thermal_voltage"][[index]]
        return ProblemSet(self.callbacks, vectors, np.array([0, count]), voltage, current, thermal_voltages)

    def grant(self, evaluations: int | None, iterations: int | None, seed: int, further: bool) -> None:
        """Give each problem a budget, or a ``further`` one."""
        _grant(self.states, evaluations or layout.UNLIMITED, iterations or layout.UNLIMITED, seed, further)

    def search(self, name: str, optimizer: Optimizer, options: Mapping[str, Any], seed: int) -> None:
        try:
            self._search_each(optimizer.search, options, seed)
            if optimizer.finish and self.callbacks.reduces:
                self._search_each(optimizer.finish, options, seed)
        except Exception as error:
            raise registry.blame("optimizer", name, error) from error.__cause__ or error

    def _search_each(self, search: Any, options: Mapping[str, Any], seed: int) -> None:
        if (address := _search_addresses.get(search)) and not interpreter.is_active():
            return self._search_together(address)
        if runs_by_address(search):
            _search_addresses[search] = address_of(search, SEARCH)
            return self._search_together(_search_addresses[search])
        names = wanted(search)
        takes_rng = "rng" in names or any(each.kind is each.VAR_KEYWORD for each in names.values())
        for index in range(len(self.states)):
            rng = np.random.default_rng(seed) if takes_rng else None
            with contextlib.suppress(BudgetSpent):
                call_by_name(search, {"problem": self.problem(index), "rng": rng, **options})

    def _search_together(self, address: int) -> None:
        cursor = np.zeros(1, np.int64)
        while True:
            try:
                return _search_from(self.states, address, cursor)
            except BudgetSpent:
                continue


def runs_by_address(search: Any) -> bool:
    return is_compiled(search) and list(wanted(search)) == ["problem"] and not interpreter.is_active()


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
def _grant(states: Any, evaluations: int, iterations: int, seed: int, further: bool) -> None:
    for index in range(states.shape[0]):
        state = state_of(problem_in(states, index))
        state.budget = min(state.evaluations * further + evaluations, layout.UNLIMITED)
        state.iteration_limit, state.seed, state.idle = iterations, seed, 0


@compiled(allocates=False)
def link(
    voltage: Floats,
    current: Floats,
    offsets: Any,
    thermal_voltages: Floats,
    states: Any,
    template: Any,
    rows: Any,
    vectors: Floats,
    history: Floats,
    scratch: Floats,
    batch: int,
) -> int:
    for index in range(states.shape[0]):
        row = rows[index]
        for word in range(template.size):
            states[index, word] = template[word]
        problem = problem_in(states, index)
        state = state_of(problem)
        state.dimensions, state.vectors = vectors.shape[2], where_is(vectors[row])
        state.voltage = where_is(voltage) + 8 * offsets[row]
        state.current = where_is(current) + 8 * offsets[row]
        state.points, state.thermal_voltage = offsets[row + 1] - offsets[row], thermal_voltages[row]
        # On a cache line, or every store straddles two. The word before it takes evaluate_one's value.
        state.scratch, state.rows = (where_is(scratch) + 8 * WIDTH) & -8 * WIDTH, batch
        state.prepared, state.row = state.scratch, row
        state.history, state.history_room = where_is(history), history.shape[0]
        own = vectors[row]
        for i in range(state.dimensions):
            unit, axis = own[layout.UNIT, i], own[layout.AXIS, i]
            first = to_coordinate(own[layout.LOW, i], unit, axis)
            second = to_coordinate(own[layout.HIGH, i], unit, axis)
            own[layout.LOWER, i], own[layout.UPPER, i] = min(first, second), max(first, second)
            if abs(own[layout.LOWER, i]) == np.inf:  # fixed at ∞, or at zero on a log axis
                own[layout.LOWER, i] = own[layout.UPPER, i] = 0.0
            own[layout.BEST, i], own[layout.BEST_POINT, i] = own[layout.LOW, i], own[layout.LOWER, i]
            state.coded |= axis != layout.LINEAR
    return where_is(states)
