"""Checks a certificate in interval arithmetic. It needs only mpmath: ``python checker.py FILE``.

The claim is that no parameters within ``bounds`` have an RMSE of ``lower_bound`` or less. Suppose that some do:
each cell of the box must then end in a contradiction. The statement's numbers are read as the decimals that they
are written in. All other numbers are hints, which need no trust. docs/proofs.md derives each step, under the same
letters. For an interval x, ``x.a`` and ``x.b`` are its ends.
"""

import copy
import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from mpmath import iv

Interval = Any


class Rejected(Exception):
    """The certificate does not prove its statement."""


class Contradiction(Exception):
    """No parameters in the cell are good enough."""


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise Rejected(fault)


def exact(number: float) -> Interval:
    require(math.isfinite(number), "a number is not finite")
    return iv.mpf(number)


def decimal(number: float) -> Interval:
    require(math.isfinite(number), "a number is not finite")
    return iv.mpf(repr(float(number)))


def hull(*values: Interval) -> Interval:
    return iv.mpf([min(iv.mpf(value).a for value in values), max(iv.mpf(value).b for value in values)])


def dot(left: Iterable[Interval], right: Iterable[Interval]) -> Interval:
    return sum(x * y for x, y in zip(left, right, strict=True))


def limits(ends: Sequence[Any]) -> Interval:
    low, high = (iv.inf if end is None else decimal(end) for end in ends)
    require(0 <= low.a <= high.b, "a bound is negative or reversed")
    return iv.mpf([low.a, high.b])


def reciprocal(x: Interval) -> Interval:
    return hull(*(iv.inf if end == 0 else 0 if end == iv.inf else 1 / end for end in (x.a, x.b)))


def peak(left: Interval, right: Interval, ends: tuple[Interval, Interval], curvature: Interval) -> Interval:
    """The most that a function can be between two ends: it stays under the parabola of its least curvature."""
    bulge = (-curvature * (ends[1] - ends[0]) ** 2 / 8).b
    share = (1 - abs(left - right) / (4 * bulge)).b if bulge > 0 else 0
    return (max(left, right) + (bulge * share**2 if share > 0 else 0)).b


class Cell:
    """What is known in a cell. ``sides`` has the ends of Rs, then those of each diode's b = 1/(n·Ns·Vt)."""

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        """The whole box."""
        statement, bounds = certificate["statement"], certificate["statement"]["bounds"]
        self.solved = {"rmse": True, "rmse-residual": False}[statement["objective"]]
        suffixes = {"sdm": [""], "ddm": ["_1", "_2"], "tdm": ["_1", "_2", "_3"]}[statement["model"]]
        self.V, I = (list(map(decimal, statement[key])) for key in ("voltage", "current"))  # noqa: E741
        self.J = list(map(exact, certificate["reference"])) if self.solved else I
        self.misfit = [j - i for j, i, _ in zip(self.J, I, self.V, strict=True)]
        self.T = decimal(statement["lower_bound"]) * iv.sqrt(len(I))
        require(self.T.a > 0, "the bound is not positive")
        self.Iph, self.G = limits(bounds["photocurrent"]), reciprocal(limits(bounds["resistance_shunt"]))
        self.I0 = [limits(bounds[f"saturation_current{suffix}"]) for suffix in suffixes]
        self.W = [iv.mpf(1)] * len(I)
        self.reach = [(self.T + abs(misfit)).b for misfit in self.misfit]
        self.D = (self.T + iv.sqrt(sum(misfit**2 for misfit in self.misfit))).b

        most_Rs = limits(bounds["resistance_series"]).b
        for step in certificate["shapes"]:
            most_Rs = min(
                most_Rs, self.use_shape(list(map(exact, step["multipliers"])), exact(step["price"]))
            )
        self.least = [max((i - self.T).a, (j - d).a) for i, j, d in zip(I, self.J, self.reach)]
        self.W = [iv.mpf([1, iv.inf if self.solved else 1])] * len(I)

        self.sides = [(exact(low), exact(high)) for low, high in certificate["root"]]
        (low, high), *diodes = self.sides
        require(
            0 <= low <= limits(bounds["resistance_series"]).a and most_Rs <= high, "the root misses some Rs"
        )
        require(low <= high, "the root is reversed")
        kelvin = decimal(statement["temperature"]) + iv.mpf("273.15")
        volts = decimal(statement["cells"]) * kelvin * iv.mpf("1.380649e-23") / iv.mpf("1.602176634e-19")
        for (low, high), suffix in zip(diodes, suffixes, strict=True):
            b = reciprocal(limits(bounds[f"ideality{suffix}"]) * volts)
            require(volts.a > 0 and 0 < low < b.a and b.b < high, "the root misses some ideality")
        # Diodes with equal limits can be swapped, so the earlier may be taken to have the greater b.
        own = [(bounds[f"saturation_current{suffix}"], bounds[f"ideality{suffix}"]) for suffix in suffixes]
        self.twins = [(j + 1, k + 1) for k in range(len(own)) for j in range(k) if own[j] == own[k]]

    def halves(self, side: int, cut: Interval) -> list["Cell"]:
        low, high = self.sides[side]
        require(low <= cut <= high, "a cut lies outside its cell")
        halves = []
        for ends in ((low, cut), (cut, high)):
            half = copy.copy(self)
            half.sides, half.W, half.reach = list(self.sides), list(self.W), list(self.reach)
            half.sides[side] = ends
            if all(half.sides[j][1] > half.sides[k][0] for j, k in self.twins):
                halves.append(half)
        return halves

    def least_square(self, multipliers: list[Interval], L: Interval) -> tuple[Interval, list[Interval]]:
        """Q, which the squared error is not below if λ·(W∘d) ≥ L, and each point's |λ·W − ê|."""
        m = [abs(y * W - misfit).b for y, W, misfit in zip(multipliers, self.W, self.misfit, strict=True)]
        return (2 * L + sum(misfit**2 for misfit in self.misfit) - dot(m, m)).a, m

    def use_bound(self, multipliers: list[Interval], L: Interval) -> None:
        Q, m = self.least_square(multipliers, L)
        if (self.T**2).b < Q:
            raise Contradiction
        room = iv.sqrt((self.T**2 - Q).b)
        self.reach = [min(reach, (room + each).b) for reach, each in zip(self.reach, m)]
        self.D = min(self.D, (room + iv.sqrt(dot(m, m))).b)

    def use_shape(self, multipliers: list[Interval], price: Interval) -> Interval:
        """Every model's curve falls, is concave and is no steeper than 1/Rs. Returns the most that Rs can be."""
        V, J, later, ramp, worst = self.V, self.J, iv.mpf(0), iv.mpf(0), iv.mpf(0)
        require(self.solved and price >= 0, "a step by shape does not apply")
        for k in reversed(range(len(V) - 1)):
            require(V[k] == V[k + 1] or V[k].b < V[k + 1].a, "the voltages do not rise")
            later += multipliers[k + 1]
            ramp += (V[k + 1] - V[k]) * later
            if V[k] != V[-1]:
                worst = max(worst, ((ramp - price) / (V[-1] - V[k])).b)
        first, last = (J[k] + hull(-self.reach[k], self.reach[k]) for k in (0, -1))
        L = (first * sum(multipliers) - dot(multipliers, J) - worst * hull(0, first - last)).a
        if price == 0:
            self.use_bound(multipliers, L)
            return iv.inf
        surplus = (self.least_square(multipliers, L)[0] - self.T**2).a
        return (2 * price / surplus).b if surplus > 0 else iv.inf

    def enter(self, anchors: Sequence[Sequence[float]], k: int) -> None:
        """Enclose each diode's E at the points and at the origin, and limit G, each c and each W."""
        self.Rs, *self.b = (hull(*ends) for ends in self.sides)
        self.anchors = [(exact(volts), exact(amperes)) for volts, amperes in anchors]
        self.E = [
            list(zip(*(self.terms(j, v, current) for v, current in zip([*self.V, 0], [*self.J, 0]))))
            for j in range(len(self.b))
        ]
        current, supply = self.least[k] if self.solved else self.J[k], (self.Iph.b - self.least[k]).b
        u = (self.V[k] + current * self.Rs).a
        if u > 0:
            if (supply / u).b < self.G.a:
                raise Contradiction
            self.G = hull(self.G.a, min(self.G.b, (supply / u).b))
        self.C, self.c, source = [], [], self.Iph.b
        for b, I0, E, (volts, amperes) in zip(self.b, self.I0, self.E, self.anchors, strict=True):
            origin = hull(*(corner[-1] for corner in E[:4]))
            flow = (
                iv.exp(b * (self.V[k] - volts + (current - amperes) * self.Rs)).a * (1 - iv.exp(-b.a * u))
            ).a
            self.C.append((supply / flow).b if u > 0 and flow > 0 else iv.inf)
            self.c.append(min(self.C[-1], (I0.b / origin).b))
            if self.C[-1] < (I0.a / origin).a:
                raise Contradiction
            source += min(I0.b, (self.c[-1] * origin).b)
        for i in range(len(self.V)) if self.solved else ():
            backward = (-self.V[i] - self.least[i] * self.Rs).b
            carried = source - self.least[i] + (self.G.b * backward if backward > 0 else 0)
            self.limit_weight(i, hull(0, self.Rs.b * (self.G.b + hull(*self.b).b * hull(0, carried).b)))

    def terms(self, j: int, voltage: Interval, current: Interval, slope: bool = False) -> list[Interval]:
        """E, or Rs·b·E if ``slope``: its four corners, then its second derivatives by b and by Rs."""
        Rs, b, across, lever = self.Rs, self.b[j], voltage - self.anchors[j][0], current - self.anchors[j][1]
        ends = [(r, each) for each in self.sides[j + 1] for r in self.sides[0]]
        corners = [iv.exp(each * (across + lever * r)) for r, each in ends]
        E, by_b, by_Rs = hull(*corners), across + lever * Rs, b * lever
        if not slope:
            return [*corners, by_b**2 * E, by_Rs**2 * E]
        bends = Rs * b * by_b**2 * E + by_b * (2 * Rs * E), Rs * b * by_Rs**2 * E + by_Rs * (2 * b * E)
        return [*(r * each * corner for (r, each), corner in zip(ends, corners)), *bends]

    def enclose(self, y: list[Interval], prices: list[Interval], slope_at: int | None = None) -> Interval:
        """The range of y·r over the cell; with ``slope_at``, that of y·r − Rs·g at this point."""
        total, current = sum(y), dot(y, self.J)
        junction = dot(y, self.V) + self.Rs * (current + int(slope_at is not None))
        value = self.Iph * total - current - self.G * junction - dot(prices, self.I0)
        above, below = [], []
        for j, price in enumerate(prices):
            f = [dot([*y, -total - price], column) for column in self.E[j]]
            if slope_at is not None:
                f = [x + own for x, own in zip(f, self.terms(j, self.V[slope_at], self.J[slope_at], True))]
            above.append(self.ceiling(j, f))
            below.append(self.ceiling(j, [-x for x in f]))
        return value + hull(-self.most_carried(above), self.most_carried(below))

    def ceiling(self, j: int, f: list[Interval]) -> Interval:
        """The most that a function can be in the cell, from its four corners and its two second derivatives."""
        lower, upper = (peak(f[end].b, f[end + 2].b, self.sides[j + 1], f[4]) for end in (0, 1))
        return peak(lower, upper, self.sides[0], f[5])

    def most_carried(self, ceilings: list[Interval]) -> Interval:
        """The most that Σ c·f can be, given the most that each f can be."""
        terms = [(v * c, v * C) for v, c, C in zip(ceilings, self.c, self.C) if v > 0] or [
            (exact(0), exact(0))
        ]
        return min(iv.fsum(alone for alone, _ in terms).b, max(shared.b for _, shared in terms))

    def limit_weight(self, i: int, slope: Interval) -> None:
        """W − 1 is the mean of Rs·g between two currents, at one of which it lies in ``slope``."""
        x = max((hull(*self.b).b * self.Rs.b * self.reach[i]).b, exact(1e-9))
        W = 1 + slope * hull((1 - iv.exp(-x)) / x, (iv.exp(x) - 1) / x)
        low, high = max(W.a, self.W[i].a), min(W.b, self.W[i].b)
        if high < low:
            raise Contradiction
        self.W[i] = hull(low, high)

    def take(self, step: Mapping[str, Any], group_size: int) -> None:
        if "multipliers" in step:
            y, scale = list(map(exact, step["multipliers"])), exact(step["scale"])
            require(scale > 0, "a scale is not positive")
            L = (scale * self.enclose(y, list(map(exact, step["prices"])))).a
            self.use_bound([scale * each for each in y], L)
            return
        require(self.solved, "only the true current has weights")
        p, i = [exact(step["mix"][each // group_size]) for each in range(len(self.V))], step["point"]
        most = iv.sqrt(sum((each * W.b) ** 2 for each, W in zip(p, self.W))) * self.D  # of |p·r|
        self.limit_weight(i, hull(-most, most) - self.enclose(p, [0] * len(self.b), i))


def check(certificate: Mapping[str, Any], on_cell: Callable[[], object] = lambda: None) -> None:
    """Return if the certificate proves its statement, and raise otherwise."""
    precision, iv.prec = iv.prec, 80
    try:
        waiting = [(Cell(certificate), False)]
        for number, hints in enumerate(certificate["cells"], start=1):
            require(bool(waiting), "there are more cells than the cuts make")
            cell, closed = waiting.pop()
            try:
                if "anchors" in hints and not closed:
                    cell.enter(hints["anchors"], hints["point"])
                    for step in hints["steps"]:
                        cell.take(step, certificate["group_size"])
            except Contradiction:
                closed = True
            require(closed or "cut" in hints, f"cell {number} stays open")
            if "cut" in hints:
                side, cut = hints["cut"]
                waiting += [(half, closed) for half in reversed(cell.halves(side, exact(cut)))]
            on_cell()
        require(not waiting, "some cells are missing")
    except Contradiction:
        pass  # the shape of the curves alone rules out the whole box
    finally:
        iv.prec = precision


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        document = json.load(file)
    check(document)
    print("Proved:", json.dumps(document["statement"]))
