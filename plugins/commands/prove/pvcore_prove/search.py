"""Branch and bound: cuts the box into cells until each is closed."""

import functools
import heapq
import math

import numpy as np

from pvcore_prove.cells import Cell, Examiner
from pvcore_prove.statement import Statement

MOST_BYTES = 64_000_000  # for the cells that wait in order of their bounds
_MOST_DEPTH = 240


class Search:
    """Tries to show that no RMSE in the box is ``target`` or less. It can be stopped at any moment.

    The cell with the least bound goes first, so that the bound of the whole rises as the search goes on. Once
    the waiting cells fill their memory, each is finished depth first.
    """

    def __init__(self, statement: Statement, target: float) -> None:
        self.statement, self.target = statement, target
        self.examiner = Examiner(statement, statement.norm(target))
        self.cells, self.stuck = 0, False
        self._queue: list[tuple[float, int, int, Cell]] = [(0.0, 0, 0, self.examiner.root)]
        self._stack: list[tuple[float, int, int, Cell]] = []
        self._capacity = MOST_BYTES // (700 + 24 * statement.size * statement.solved)
        self._square = 0.0  # no open cell has a lower Q; only ever set while every cell is accounted for

    @property
    def finished(self) -> bool:
        return self._square == math.inf

    @property
    def waiting(self) -> int:
        return len(self._queue) + len(self._stack)

    @property
    def lower_bound(self) -> float:
        return min(self.target, self.statement.rmse(self._square))

    def most_promising(self) -> Cell:
        return (self._stack[-1] if self._stack else self._queue[0])[-1]

    def advance(self, cells: int) -> None:
        """Examine up to so many cells. The search is ``stuck`` when an open one cannot be cut any further."""
        queue, stack, examiner = self._queue, self._stack, self.examiner
        for _ in range(cells):
            if self.finished:
                return
            entry = inherited, _, depth, cell = stack.pop() if stack else heapq.heappop(queue)
            square, side, rest = examiner.examine(cell)
            self.cells += 1
            if rest is not None and (side < 0 or depth >= _MOST_DEPTH):
                stack.append(entry)
                self.stuck = True
                return
            for number, child in enumerate(examiner.halves(rest, side)) if rest is not None else ():
                entry = max(square, inherited), 2 * self.cells + number, depth + 1, child
                if stack or len(queue) >= self._capacity:
                    stack.append(entry)
                else:
                    heapq.heappush(queue, entry)
            self._square = min(queue[0][0] if queue else math.inf, stack[0][0] if stack else math.inf)


@functools.cache
def warm_up() -> None:
    """Compile or load the search's code, so that this counts against no proof's time."""
    voltage = np.linspace(0.0, 1.0, 8)
    current = 1 - voltage**8
    box, root = np.array([[0.0, 2.0], [0.0, 1.0], [0.0, 1.0]]), np.array([[0.01, 0.1], [5.0, 10.0]])
    Search(Statement(voltage, current + 1e-3, current, box, root, True, ()), 0.05).advance(20)
