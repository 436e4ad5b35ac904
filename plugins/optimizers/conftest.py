"""Fixtures for the tests of the metaheuristics."""

import inspect

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.heuristics.chance import new_stream, uniform, uniforms
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, store


@compiled
def _draw_one(stream):
    return uniform(stream)


@compiled
def _draw_lanes(stream):
    drawn = np.empty(WIDTH)
    store(drawn, 0, uniforms(stream))
    return drawn


class Replay:
    """What a plain NumPy statement of an algorithm needs to make the same draws as the plugin."""

    def __init__(self, function, lower, upper, first_points, iterations, seed):
        self.function, self.lower, self.upper, self.iterations = function, lower, upper, iterations
        self.dimensions, self.points = lower.size, []
        self._first_points, self._stream = first_points, new_stream(seed)

    def f(self, points):
        rows = np.array(points, ndmin=2)
        self.points.extend(rows)
        values = np.nan_to_num(self.function(rows), nan=np.inf, posinf=np.inf)
        return values if np.ndim(points) == 2 else values[0]

    def start(self, size):
        members = self._first_points[:size].copy()
        return members, self.f(members)

    def u(self):
        return _draw_one(self._stream)

    def lanes(self):
        return _draw_lanes(self._stream)

    def vectors(self, count, size=None):
        """Uniform vectors for one move, which draws them all for eight dimensions before the next eight."""
        size = size or self.dimensions
        return np.hstack([[self.lanes() for _ in range(count)] for _ in range(0, size, WIDTH)])[:, :size]

    def vector(self):
        return self.vectors(1)[0]

    def point(self):
        return self.lower + self.vector() * (self.upper - self.lower)

    def pick(self, count, *taken):
        while (drawn := int(self.u() * count)) in taken:
            pass
        return drawn

    def others(self, how_many, count, i):
        taken = [i]
        for _ in range(how_many):
            taken.append(self.pick(count, *taken))
        return taken[1:]

    def permutation(self, count):
        order = []
        for i in range(count):
            order.append(i)
            k = self.pick(i + 1)
            order[i], order[k] = order[k], i
        return order

    def roulette(self, weights):
        wheel = np.cumsum(weights)
        return np.searchsorted(wheel, self.u() * wheel[-1], side="right")

    def tournament(self, values):
        a, b = self.pick(len(values)), self.pick(len(values))
        return a if values[a] < values[b] else b

    @staticmethod
    def normals(first, second):
        radius = np.sqrt(-2 * np.log(1 - first))
        return radius * np.cos(2 * np.pi * second), radius * np.sin(2 * np.pi * second)

    def levy(self, first, second):
        above, below = self.normals(first, second)
        return 0.6965745025576967 * above / abs(below) ** (1 / 1.5)

    def outside(self, y):
        return (y < self.lower) | (y > self.upper)

    def clip(self, y):
        return np.clip(y, self.lower, self.upper)

    def midpoint(self, y, parent):
        return np.where(self.outside(y), (parent + self.clip(y)) / 2, y)

    def reflect(self, y):
        return self.clip(np.where(self.outside(y), 2 * self.clip(y) - y, y))

    def select(self, members, values, trials, compare=np.less):
        """Evaluate a trial for each member, and keep those that compare well."""
        trial_values = self.f(trials)
        wins = compare(trial_values, values)
        members[wins], values[wins] = np.array(trials)[wins], trial_values[wins]

    def attempt(self, members, values, i, trial):
        """Evaluate one trial, and keep it if it is strictly better than member ``i``."""
        value = self.f(trial)
        if wins := value < values[i]:
            members[i], values[i] = trial, value
        return wins

    @staticmethod
    def follow(best, members, values):
        """The point and value that lead after these members. ``best`` may be None."""
        i = np.argmin(values)
        return (members[i].copy(), values[i]) if best is None or values[i] < best[1] else best

    @staticmethod
    def ranks(values):
        """1 for the best."""
        return np.argsort(np.argsort(values, kind="stable")) + 1

    @staticmethod
    def offer(leaders, pack, values):
        """Update a list of α, β and δ, each a value and a point, which starts empty."""
        if not leaders:
            leaders += [(np.inf, pack[0].copy())] * 3
        for wolf, value in zip(pack.copy(), values):
            (alpha, _), (beta, _), (delta, _) = leaders
            if value < alpha:
                leaders[0] = value, wolf
            elif alpha < value < beta:
                leaders[1] = value, wolf
            elif value > alpha and beta < value < delta:
                leaders[2] = value, wolf

    def hunt(self, leaders, x, a):
        """GWO's move of one wolf, or of a whole pack, which draws as if it were one long row."""
        draws = self.vectors(6, x.size).reshape(3, 2, *x.shape)
        return np.mean(
            [L - a * (2 * r1 - 1) * abs(2 * r2 * L - x) for (_, L), (r1, r2) in zip(leaders, draws)], 0
        )

    def besiege(self, x, values, g, progress):
        """One sweep of Harris hawks; returns their new values."""
        for i in range(len(x)):
            energy, r, jump, mean = (
                2 * (1 - progress) * (2 * self.u() - 1),
                self.u(),
                2 * (1 - self.u()),
                x.mean(0),
            )
            if abs(energy) < 1 and r < 0.5:
                y = g - energy * abs(jump * g - (x[i] if abs(energy) >= 0.5 else mean))
                if not self.attempt(x, values, i, self.clip(y)):
                    size, *flight = self.vectors(3)
                    self.attempt(x, values, i, self.clip(y + size * self.levy(*flight)))
                continue
            k, u1, u2 = self.pick(len(x)), self.u(), self.u()
            if abs(energy) >= 1 and r < 0.5:
                x[i] = x[k] - u1 * abs(x[k] - 2 * u2 * x[i])
            elif abs(energy) >= 1:
                x[i] = g - mean - u1 * (self.lower + u2 * (self.upper - self.lower))
            elif abs(energy) >= 0.5:
                x[i] = g - x[i] - energy * abs(jump * g - x[i])
            else:
                x[i] = g - energy * abs(g - x[i])
        x[:] = self.clip(x)
        return self.f(x)

    def learn(self, x, values, i):
        """TLBO's learner move."""
        k = self.pick(len(x), i)
        step = x[i] - x[k] if values[i] < values[k] else x[k] - x[i]
        self.attempt(x, values, i, self.reflect(x[i] + self.vector() * step))

    def lesson(self, x, values):
        """Both sweeps of TLBO."""
        for i in range(len(x)):
            step = x[np.argmin(values)] - (1 + self.pick(2)) * x.mean(0)
            self.attempt(x, values, i, self.reflect(x[i] + self.vector() * step))
        for i in range(len(x)):
            self.learn(x, values, i)

    def follow_exemplars(self, x, v, bests, exemplars, progress):
        """CLPSO's move of one particle, in place; returns whether it is in the box."""
        limit, target = 0.2 * (self.upper - self.lower), bests[exemplars, range(self.dimensions)]
        v[:] = np.clip((0.9 - 0.7 * progress) * v + 1.49445 * self.vector() * (target - x), -limit, limit)
        x += v
        return not self.outside(x).any()

    def fly(self, x, v, bests, values, leader, progress):
        """One sweep of PSO, in place; returns the leader and the values found."""
        width, latest = self.upper - self.lower, []
        for i in range(len(x)):
            r1, r2, r3 = self.vectors(3)
            pull = 2 * r1 * (bests[i] - x[i]) + 2 * r2 * (leader[0] - x[i])
            v[i] = np.clip((0.9 - 0.5 * progress) * v[i] + pull, -width / 2, width / 2)
            y, inset = x[i] + v[i], r3 * width / 4
            x[i] = np.select([y < self.lower, y > self.upper], [self.lower + inset, self.upper - inset], y)
            latest.append(self.f(x[i]))
            if latest[i] <= values[i]:
                bests[i], values[i] = x[i], latest[i]
            leader = self.follow(leader, [x[i]], latest[-1:])
        return leader, latest

    def jump(self, x, values, low, high):
        """The better half of the members and their generalized opposites."""
        opposites = self.u() * (low + high) - x
        shares = np.hstack([[self.lanes() for _ in x] for _ in range(0, self.dimensions, WIDTH)])
        opposites = np.where(
            self.outside(opposites), low + shares[:, : self.dimensions] * (high - low), opposites
        )
        both, values = np.vstack([x, opposites]), np.append(values, self.f(opposites))
        kept = np.argsort(values, kind="stable")[: len(x)]
        return both[kept], values[kept]

    def controls(self, memory_f, memory_cr, size):
        """F and CR of the SHADE family, eight members at a time. A slot that is NaN or negative gives CR = 0."""
        drawn = []
        for _ in range(0, size, WIDTH):
            slots, f = (self.lanes() * 5).astype(int), np.zeros(WIDTH)
            cr = np.clip(memory_cr[slots] + 0.1 * self.normals(self.lanes(), self.lanes())[0], 0, 1)
            while (f <= 0).any():
                f = np.where(f > 0, f, memory_f[slots] + 0.1 * np.tan(np.pi * (self.lanes() - 0.5)))
            drawn.append([np.minimum(f, 1), np.where(memory_cr[slots] >= 0, cr, 0)])
        return np.hstack(drawn)[:, :size]

    @staticmethod
    def shrink(x, values, size):
        """The last member takes the place of the worst, until ``size`` are left."""
        while len(x) > size:
            worst = np.argmax(values)
            x[worst], values[worst] = x[-1], values[-1]
            x, values = x[:-1], values[:-1]
        return x, values

    def velocities(self, size, speed):
        return np.array([speed * (self.upper - self.lower) * (2 * self.vector() - 1) for _ in range(size)])

    @staticmethod
    def worst_weight(values):
        return 1 if values.max() == 0 or values.min() == np.inf else (values.min() / values.max()) ** 2


def _bowl(points):
    return ((points - np.linspace(1.9, 0.3, points.shape[1])) ** 2).sum(axis=1)


def _terraces(points):
    """Full of ties, with values of both signs and zero, and none in a quarter of the box."""
    return np.where(points[:, 0] < -1.75, np.nan, np.floor(2 * _bowl(points)) - 3)


@pytest.fixture(
    params=[(_bowl, 11, 1), (_bowl, 5, 2), (_terraces, 3, 3), (_terraces, 3, 4)],
    ids=["wide", "bowl", "terraces", "terraces-again"],
)
def replay(request):
    """Asserts that a plugin evaluates the same points, in the same order, as ``reference(run, **options)``."""
    function, dimensions, seed = request.param
    lower, upper = np.linspace(-3, 0, dimensions), np.linspace(2, 4, dimensions)

    def compare(name, reference, iterations=12, **options):
        seen = []

        def recording(points):
            seen.extend(points.copy())
            return function(points)

        found = pvcore.minimize(
            recording, lower, upper, optimizer=name, iterations=iterations, seed=seed, set=options
        )
        run = Replay(function, lower, upper.copy(), np.array(seen), iterations, seed)
        wanted = inspect.signature(reference).parameters
        reference(run, **{key: value for key, value in found.options.items() if key in wanted})
        assert (found.evaluations, found.outside) == (len(run.points), 0)
        np.testing.assert_allclose(seen, run.points, rtol=0, atol=1e-8)

    return compare


@pytest.fixture
def thirty_runs():
    """The median RMSE, in units of 1e-4, and the median cost of 30 runs on the papers' first problem."""

    def run(name, **settings):
        problem = {"model": "sdm", "objective": "rmse-residual", "box": "literature"}
        fits = [
            pvcore.fit("rtc-france", optimizer=name, seed=seed, **problem, **settings) for seed in range(30)
        ]
        return 1e4 * np.median([fit.value for fit in fits]), np.median([fit.evaluations for fit in fits])

    return run
