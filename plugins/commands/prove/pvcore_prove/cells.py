"""The examination of one cell: the steps of guesses.py and bound.py, in their order."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pvcore.toolkit.physics import Floats
from pvcore_prove import bound, guesses, narrowing, nnls, table
from pvcore_prove.bound import REACH
from pvcore_prove.concave import nearest_concave, nearest_flattened
from pvcore_prove.statement import Statement
from pvcore_prove.table import COLUMNS, DIODES, EPSILON, HIGH, LEAST, LOW, MISFIT, PER_DIODE

_MOST_ROUNDS = 6
# W is narrowed, and then λ guessed again, if its spread takes these shares of what Q lacks.
_NARROW_FROM, _RETRY_FROM = 0.2, 1.0
_LOOSE = 2.0  # if an error of T can move an exponent by more, the steps by shape repay their cost


class Cell(NamedTuple):
    """A range of Rs and of each b, with what its ancestors have shown: the rows of ``known``, and D."""

    sides: Floats
    known: Floats
    distance: float

    def cut(self, side: int) -> float:
        """The middle of Rs, or the geometric mean of a b."""
        low, high = self.sides[side].tolist()
        return min(max(math.sqrt(low * high) if side else 0.5 * (low + high), low), high)


class Outcome(NamedTuple):
    """``square`` is Q, or infinity for an empty cell. ``side`` is the one to cut, and −1 if none can be."""

    square: float
    side: int = -1
    cell: Cell | None = None


class Examiner:
    """Examines cells on the supposition that their error norm is at most ``limit``.

    After each, ``hints`` holds what a certificate needs to repeat the steps, if it ``records``.
    """

    def __init__(self, statement: Statement, limit: float, records: bool = False) -> None:
        self.statement, self.limit, self.records = statement, limit, records
        self.goal = limit * limit * (1 + 2 * EPSILON)  # a greater Q closes a cell
        self.hints: dict[str, Any] = {}
        size, diodes, groups = statement.size, len(statement.root) - 1, len(statement.box)
        self.table = np.zeros((2 * size + 1, 2, COLUMNS))
        self.origin = self.table[size]
        self.anchors, self.caps = np.zeros((diodes, 2)), np.zeros((groups, 2))
        self.multipliers, self.prices, self.sums = np.zeros(size), np.zeros(diodes), np.zeros((2, COLUMNS))

        unknowns = 2 * groups + 3 + 4 * diodes
        self._matrix = np.zeros((unknowns + 1, 2 * groups + size))
        self._residual, self._units = self._matrix[-1], np.zeros((2, unknowns))
        self._x, self._amounts = np.zeros(unknowns), slice(2 * groups, None)
        self._room = (
            np.zeros(unknowns),
            np.zeros(unknowns, dtype=np.int64),
            np.zeros((nnls.MOST_REFLECTIONS, 2), dtype=np.int64),
            np.zeros(64 * (2 * groups + size) + 2 * nnls.MOST_REFLECTIONS),
        )
        self._scores = np.zeros((2, diodes + 1))

        self.group_size = -(-size // narrowing.MOST_GROUPS)
        count, columns = -(-size // self.group_size), DIODES + PER_DIODE * diodes
        self._ones = np.ones(self.group_size)
        self._mixing = (
            np.zeros((count, 2, COLUMNS)),
            np.zeros(count),
            np.zeros((columns + 1, count + columns)),
        )
        self._scratch = np.zeros((2, COLUMNS)), np.zeros(1 + diodes)
        self._log = np.zeros((size + 1 if records else 1, 1 + count))

        self.shapes: list[dict[str, Any]] = []  # the hints of the steps by shape
        misfit = statement.reference - statement.current
        self.points = np.array([statement.voltage, statement.reference, misfit, statement.current - limit])
        self.root = self._root()

    def _root(self) -> Cell:
        """The whole box, less what the shape that every diode curve has rules out."""
        statement, points, limit = self.statement, self.points, self.limit
        voltage, current, sides = statement.voltage, statement.current, statement.root.copy()
        eta, ones = EPSILON * (128 + statement.size), np.ones(statement.size)
        known = np.array([ones, ones, (limit + abs(points[MISFIT])) * (1 + eta)])
        distance = (limit + float(np.linalg.norm(points[MISFIT]))) * (1 + eta)

        def by_shape(curve: Floats, price: float) -> tuple[float, float]:
            least = bound.lowest_by_shape(points, curve - current, price, known[REACH], eta)
            return bound.least_square(points, known, curve - current, least, 1.0, eta)

        is_loose = limit * sides[0, HIGH] * sides[1:].max() > _LOOSE
        if statement.solved and is_loose and voltage[0] < voltage[-1] and (np.diff(voltage) >= 0).all():
            curve = nearest_concave(voltage, current)
            square, mismatch = by_shape(curve, 0.0)
            if 0 < square < limit * limit:
                self.shapes.append({"multipliers": (curve - current).tolist(), "price": 0.0})
                norm = bound.limit_distances(
                    points, known, curve - current, 1.0, square, mismatch, limit, eta
                )
                distance = min(distance, norm)
                points[LEAST] = np.maximum(points[LEAST], statement.reference - known[REACH])
            curve, price = nearest_flattened(voltage, current, limit)
            surplus = by_shape(curve, price)[0] - self.goal
            if surplus > 0 and sides[0, LOW] < (most := 2 * price / surplus * (1 + eta)) < sides[0, HIGH]:
                self.shapes.append({"multipliers": (curve - current).tolist(), "price": price})
                sides[0, HIGH] = most
        points[LEAST] = np.nextafter(points[LEAST], -math.inf)
        known[HIGH] = math.inf if statement.solved else 1.0
        return Cell(sides, known, distance)

    def halves(self, cell: Cell, side: int) -> Iterator[Cell]:
        """The two halves of a cell, less one whose twin diodes are out of order."""
        cut, ends = cell.cut(side), cell.sides.tolist()
        for end in (HIGH, LOW):
            ends[side][end], kept = cut, ends[side][end]
            if not (side and [j for j, k in self.statement.twins if ends[j][HIGH] <= ends[k][LOW]]):
                yield Cell(np.array(ends), cell.known, cell.distance)
            ends[side][end] = kept

    def amounts(self) -> Floats:
        """The last least squares' Iph, its G at both ends of Rs, and each diode's c at its four corners."""
        return (self._x * self._units[0])[self._amounts]

    def examine(self, cell: Cell) -> Outcome:
        statement, limit, caps, rows = self.statement, self.limit, self.caps, self.table
        points, box, solved = self.points, statement.box, statement.solved
        sides, known, distance = cell
        k = guesses.place_anchors(points, sides, solved, self.anchors)
        eta = table.tabulate(points, sides, self.anchors, solved, rows)
        widest, move = guesses.widest_side(rows, statement.size, self.prices.size)
        if self.records:
            self.hints = {"anchors": self.anchors.tolist(), "point": k, "steps": []} if eta < math.inf else {}
        if eta == math.inf:
            return Outcome(0.0, widest, cell)
        if not bound.find_caps(points, box, sides, self.anchors, self.origin, k, solved, eta, caps):
            return Outcome(math.inf)
        if solved:
            known = known.copy()
            if not bound.cap_weights(points, box, sides, self.origin, caps, eta, known):
                return Outcome(0.0, widest, Cell(sides, known, distance))

        best = 0.0
        for _ in range(_MOST_ROUNDS):
            least = self._weigh(known, eta)
            scale, loss = guesses.best_scale(points, known, self.multipliers, least)
            square, mismatch = bound.least_square(points, known, self.multipliers, least, scale, eta)
            if not square > -math.inf:
                return Outcome(best, widest, Cell(sides, known, distance))
            if self.records:
                step = {
                    "multipliers": self.multipliers.tolist(),
                    "prices": self.prices.tolist(),
                    "scale": scale,
                }
                self.hints["steps"].append(step)
            if square > self.goal:
                return Outcome(square)
            best = max(best, square)
            if not solved:
                break
            norm = bound.limit_distances(points, known, self.multipliers, scale, square, mismatch, limit, eta)
            distance = min(distance, norm)
            if loss < _NARROW_FROM * (self.goal - square):
                break
            steps = self._narrow(sides, known, distance, eta)
            if steps < 0:
                return Outcome(math.inf)
            if steps == 0 or loss < _RETRY_FROM * (self.goal - square):
                break
        if move <= 1.0:
            widest = guesses.costliest_side(
                sides, self.sums, caps, known, self.amounts()[1:], loss, self._scores
            )
        return Outcome(best, widest, Cell(sides, known, distance))

    def _weigh(self, known: Floats, eta: float) -> float:
        """Guess the multipliers, and return their L."""
        statement, sums = self.statement, self.sums
        guesses.pose(self.points, statement.box, self.table, known, self._matrix, self._units)
        nnls.solve(self._matrix, len(statement.box), self._x, *self._room)
        guesses.read_multipliers(self._residual, known, self._units, self.multipliers, self.prices)
        sums.fill(0.0)
        table.add_rows(self.table, self.multipliers, self.prices.size, sums)
        table.add_origin(self.origin, self.prices, sums)
        return bound.lowest(sums, 1.0, self.prices, statement.box, self.caps, eta)

    def _narrow(self, sides: Floats, known: Floats, distance: float, eta: float) -> int:
        given = self.table, self.statement.box, self.caps
        narrowing.prepare(*given, known, distance, self._ones, *self._mixing)
        steps = narrowing.narrow(
            *given, sides, known, distance, eta, *self._mixing, *self._scratch, self._log
        )
        for point, *mix in self._log[: abs(steps)].tolist() if self.records else ():
            self.hints["steps"].append({"point": int(point), "mix": mix})
        return steps
