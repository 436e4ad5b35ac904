"""No step of the bound may exclude parameters that are good enough, and no term of it may go unnoticed."""

import ast
import functools
import math
import types
from pathlib import Path

import mpmath
import numpy as np
import pytest
from attrs import evolve
from scipy.optimize import lsq_linear
from scipy.special import exprel

import pvcore
from pvcore_prove import bound, cells, narrowing, table
from pvcore_prove.search import Search, warm_up
from pvcore_prove.statement import Statement, statement_of


@functools.cache
def fits():
    curve = pvcore.read_curves("rtc-france")[0]
    noise = 0.01 * np.random.default_rng(0).standard_normal(120)
    voltage = np.linspace(-0.2, 0.6, noise.size)
    noisy = evolve(
        curve, voltage=voltage, current=pvcore.fit(curve).circuit().current(voltage) + noise, name="noisy"
    )
    problems = [(name, model, "literature") for name in ("rtc-france", "pwp201") for model in ("sdm", "ddm")]
    problems += [("rtc-france", "tdm", "literature"), (noisy, "sdm", "auto")]
    return [pvcore.fit(source, model=model, box=box) for source, model, box in problems]


class Rival:
    """Parameters near a fit or far from it, with everything that a cell claims to enclose."""

    def __init__(self, rng):
        fit = fits()[rng.integers(len(fits()))]
        self.solved, values = bool(rng.integers(2)), np.array(list(fit.parameters.values()))
        self.voltage, self.current = fit.curve.voltage, fit.curve.current
        self.reference = fit.circuit().current(self.voltage) if self.solved else self.current
        stray = 10 ** rng.uniform(-5, -0.5)
        self.rs = values[-2] * math.exp(3 * stray * rng.standard_normal())
        self.b = np.exp(stray * rng.standard_normal(fit.diodes)) / (values[2:-2:2] * fit.thermal_voltage)
        junction = self.voltage + self.reference * self.rs
        columns = np.array([np.ones_like(junction), -junction, *-np.expm1(np.outer(self.b, junction))])
        units = np.linalg.norm(columns, axis=1)
        self.linear = lsq_linear(columns.T / units, self.current, (1e-9, np.inf), method="bvls").x / units
        if rng.random() < 0.4:
            self.linear *= np.exp(0.3 * stray * rng.standard_normal(units.size))
        light, shunt, *saturations = self.linear
        self.imbalance = self.linear @ columns - self.reference
        diodes = np.column_stack([saturations, 1 / (self.b * fit.thermal_voltage)]).ravel()
        parameters = dict(zip(fit.parameters, [light, *diodes, self.rs, 1 / shunt]))
        modelled = pvcore.Circuit(fit.model, parameters, fit.thermal_voltage).current(self.voltage)
        self.distances = modelled - self.reference if self.solved else self.imbalance
        self.norm = np.linalg.norm(self.distances + self.reference - self.current)
        slopes = (self.rs * self.b * saturations)[:, None] * np.exp(np.outer(self.b, junction))
        self.slope = self.rs * shunt + slopes.sum(axis=0)
        secants = slopes * exprel(np.outer(self.b, self.rs * self.distances))
        self.weights = 1 + self.solved * (self.rs * shunt + secants.sum(axis=0))

    def statement(self, rng):
        """A box and a cell around these parameters, which lie on some of their limits."""

        def around(values, widths):
            room = widths[:, None] * rng.random((values.size, 2)) * (rng.random((values.size, 2)) < 0.7)
            return values[:, None] * np.exp((room + 1e-14) * [-1, 1])

        box = around(self.linear, np.full(self.linear.size, rng.choice([0, 1, 3])))
        sides = np.array([self.rs, *self.b])
        widths = 10 ** rng.uniform(-6, 0.5) * (rng.random(sides.size) < 0.7)
        return Statement(
            self.voltage, self.current, self.reference, box, around(sides, widths), self.solved, ()
        )

    def is_in(self, cell):
        return ((cell.sides[:, 0] <= [self.rs, *self.b]) & (cell.sides[:, 1] >= [self.rs, *self.b])).all()


def check_enclosures(rival, examiner, cell, rng):
    """With any weights, and not only those that the search chooses."""
    steps, size, diodes, caps = cells.bound, rival.voltage.size, rival.b.size, examiner.caps
    eta = cells.table.tabulate(examiner.points, cell.sides, examiner.anchors, rival.solved, examiner.table)
    if eta == math.inf:
        return
    origins = np.exp(-rival.b * (examiner.anchors @ [1, rival.rs]))
    amounts = rival.linear[2:] / origins
    assert (caps[:, bound.ALONE] >= [*rival.linear[:2], *amounts]).all()
    assert (amounts / caps[2:, bound.SHARED]).sum() <= 1
    weights, point = np.zeros(2 * size + 1), size - 1 - rng.integers(12)
    if rng.random() < 0.5:
        weights[:size] = examiner.multipliers
    else:
        weights[size + 1 + point if rival.solved and rng.random() < 0.7 else point] = 1
    truth = weights @ [*rival.imbalance, 0, *-rival.slope]
    sums, prices = (
        np.zeros_like(examiner.sums),
        rng.standard_normal(diodes) * rng.integers(2) / rival.linear[2:],
    )
    cells.table.add_rows(examiner.table, weights, diodes, sums)
    cells.table.add_origin(examiner.origin, prices, sums)
    exponentials = np.exp(np.outer(rival.b, rival.voltage + rival.reference * rival.rs)) * origins[:, None]
    f = exponentials @ weights[:size] - (weights[:size].sum() + prices) * origins
    f += rival.rs * rival.b * (exponentials @ weights[size + 1 :])
    for sign in (1.0, -1.0):
        assert steps.lowest(sums, sign, prices, examiner.statement.box, caps, eta) <= sign * truth
        assert all(steps.ceiling(sums, j, sign)[2] >= sign * f[j] for j in range(diodes))


def follow_rivals(trials):
    """Returns the share of cells whose bound came within 1e-4 of the truth."""
    rng, tight = np.random.default_rng(1), []
    for _ in range(trials):
        rival = Rival(rng)
        examiner = cells.Examiner(rival.statement(rng), rival.norm * (1 + 1e-9))
        cell = examiner.root
        assert (examiner.points[table.LEAST] <= rival.reference + rival.distances).all()
        for _ in range(3):
            assert rival.is_in(cell)
            square, side, cell = examiner.examine(cell)
            assert square <= rival.norm**2 * (1 + 1e-9)
            assert (cell.known[0] <= rival.weights).all()
            assert (cell.known[1] >= rival.weights).all()
            assert (cell.known[2] >= abs(rival.distances)).all()
            assert cell.distance >= np.linalg.norm(rival.distances)
            check_enclosures(rival, examiner, cell, rng)
            tight.append(square > rival.norm**2 * (1 - 2e-4))
            if side < 0:
                break
            cell = next(half for half in examiner.halves(cell, side) if rival.is_in(half))
    return np.mean(tight)


def follow_concave_curves(trials):
    rng = np.random.default_rng(2)
    for _ in range(trials):
        voltage = np.sort(rng.integers(0, 12, 6) * rng.uniform(0.1, 1))
        kinks = rng.random(6) * (rng.random(6) < 0.3) * (voltage < voltage[-1])
        curve = rng.random() - np.maximum(voltage[:, None] - voltage, 0) @ kinks
        distances = rng.standard_normal(6) * (rng.random(6) < 0.5)
        points = np.array([voltage, curve - distances])
        multipliers, price = rng.standard_normal(6) * (rng.random(6) < 0.5), rng.random() * rng.integers(2)
        least = cells.bound.lowest_by_shape(points, multipliers, price, abs(distances), 1e-13)
        assert least <= multipliers @ distances + price * kinks.sum()


def follow_weight_caps(trials):
    """One diode that carries all it can, at a point whose current lies far from J."""
    rng = np.random.default_rng(3)
    for _ in range(trials):
        rs, b, shunt, saturation = 10 ** rng.uniform(-2, 0.5, 4)
        junction, distance = rng.uniform(-2, 2), rng.uniform(-1, 1)
        current = 1 - saturation * math.expm1(b * junction) - shunt * junction
        points = np.array([[junction - rs * current], [current - distance], [0], [current]])
        box, sides = np.array([[1, 1], [shunt] * 2, [saturation] * 2]), np.array([[rs, rs], [b, b]])
        known, origin = np.array([[1], [math.inf], [abs(distance)]]), np.ones((2, table.COLUMNS))
        cells.bound.cap_weights(points, box, sides, origin, box, 1e-12, known)
        assert known[1, 0] >= 1 + rs * (
            shunt + b * saturation * math.exp(b * junction) * exprel(-b * rs * distance)
        )


def follow_slopes(trials):
    """The row of one point's slope, which must hold its second differences, and the W that follows from it."""
    rng = np.random.default_rng(5)
    for _ in range(trials):
        voltage, current, distance = rng.uniform(-2, 2, 3)
        sides, rows = rng.uniform(0.1, 2, (2, 1)) * [1, 1.01], np.zeros((3, 2, table.COLUMNS))
        points = np.array([[voltage], [current], [0], [current]])
        cells.table.tabulate(points, sides, np.zeros((1, 2)), True, rows)
        rs, b = np.meshgrid(*np.linspace(*sides.T, 3).T)
        slopes = rs * b * np.exp(b * (voltage + current * rs))
        for line, column in ((slopes[:, 1], table.BEND_B), (slopes[1], table.BEND_RS)):
            mid, radius = rows[2, :, table.DIODES + column]
            assert abs(np.diff(line, 2)[0] / 2 - mid) <= radius
        low, high = cells.bound.weight_range(-slopes[1, 1], -slopes[1, 1], sides, abs(distance), 1e-12)
        assert low <= 1 + slopes[1, 1] * exprel(b[1, 1] * rs[1, 1] * distance) <= high


def follow_exact_arithmetic(trials):
    """In a cell that is a single point, nothing but the allowance for rounding keeps the bounds apart."""
    rng = np.random.default_rng(4)
    for _ in range(trials):
        rival = Rival(rng)
        box, sides = (np.column_stack([each, each]) for each in (rival.linear, [rival.rs, *rival.b]))
        statement = Statement(rival.voltage, rival.current, rival.current, box, sides, False, ())
        examiner = cells.Examiner(statement, 1e3)
        square = examiner.examine(examiner.root).square
        with mpmath.workdps(40):
            light, shunt, *saturations = map(mpmath.mpf, rival.linear)
            truth = 0
            for i, pair in enumerate(zip(rival.voltage.tolist(), rival.current.tolist())):
                voltage, current = (mpmath.mpf(repr(each)) for each in pair)
                junction = voltage + current * rival.rs
                flows = (each * mpmath.expm1(b * junction) for each, b in zip(saturations, rival.b))
                truth += (light - sum(flows) - shunt * junction - current) ** 2
                volts, amperes = examiner.anchors[0]
                exponential = mpmath.exp((junction - volts - mpmath.mpf(amperes) * rival.rs) * rival.b[0])
                mid, radius = examiner.table[i, :, table.DIODES]
                assert abs(exponential - mid) <= radius
            assert square <= truth


def test_cells_around_good_parameters_stay_open_and_enclose_them():
    assert follow_rivals(2500) > 0.2


@pytest.mark.parametrize("follow", [follow_concave_curves, follow_weight_caps, follow_slopes])
def test_the_single_steps_hold_where_they_are_tight(follow):
    follow(2000)


def test_the_allowance_covers_rounding():
    follow_exact_arithmetic(60)


# A term of table.py or bound.py, what stands in its place, and the check that must miss it.
TERMS = [
    ("bound", "radius[BEND_B] - sign * mid[BEND_B]", "0.0", follow_rivals),
    ("bound", "radius[BEND_RS] - sign * mid[BEND_RS]", "0.0", follow_rivals),
    ("bound", "(4.0 * bulge)", "(2.0 * bulge)", follow_rivals),
    ("bound", "light - current - shunt", "-current - shunt", follow_rivals),
    ("bound", "current - shunt - priced", "current - priced", follow_rivals),
    ("bound", "shunt - priced - diodes", "shunt - diodes", follow_rivals),
    ("bound", "priced - diodes - eta", "priced - eta", follow_rivals),
    ("bound", "HIGH if price > 0.0 else LOW", "LOW", follow_rivals),
    ("bound", "HIGH if price > 0.0 else LOW", "HIGH", follow_rivals),
    ("bound", "LOW if count > 0.0 else HIGH", "LOW", follow_rivals),
    ("bound", "LOW if count > 0.0 else HIGH", "HIGH", follow_rivals),
    ("bound", "range(JUNCTION, JUNCTION + 2)", "range(JUNCTION, JUNCTION + 1)", follow_rivals),
    ("bound", "caps[SHUNT, ALONE] if junction > 0.0 else box[SHUNT, LOW]", "box[SHUNT, LOW]", follow_rivals),
    ("bound", "supply = light - points[LEAST, k]", "supply = light - points[REFERENCE, k]", follow_rivals),
    (
        "bound",
        "max(abs(low - misfit), abs(high - misfit))",
        "abs(0.5 * (low + high) - misfit)",
        follow_rivals,
    ),
    ("bound", "gain + misfit - mismatch", "gain + misfit", follow_rivals),
    ("bound", "(room + math.sqrt(mismatch))", "room", follow_rivals),
    ("bound", "(room + math.sqrt(mismatch))", "math.sqrt(mismatch)", follow_rivals),
    ("bound", "room + _mismatch(points, known, i, scale * multipliers[i], eta)", "room", follow_rivals),
    ("bound", "math.sqrt(norm) * distance", "0.0", follow_rivals),
    ("bound", "high * math.expm1(-shift) / shift", "-high", follow_slopes),
    ("bound", "low * math.expm1(shift) / shift", "low", follow_slopes),
    ("table", "bend_low + low, bend_high + high", "bend_low, bend_high", follow_slopes),
    ("table", "bend_low + low, bend_high + high", "low, high", follow_slopes),
    ("table", "-sums[MID, ONE] - prices[j]", "-prices[j]", follow_rivals),
    ("bound", "slope * math.expm1(shift) / shift", "slope", follow_weight_caps),
    ("bound", "shunt * backward if backward > 0.0 else 0.0", "0.0", follow_weight_caps),
    ("bound", "(shunt + steepest * supply)", "steepest * supply", follow_weight_caps),
    ("bound", "source += min(", "min(", follow_weight_caps),
    ("bound", "abs(multipliers.sum()) * reach[0]", "0.0", follow_concave_curves),
    ("bound", "(ramps + doubt).max(initial=0.0)", "0.0", follow_concave_curves),
    ("bound", "0.0) + reach[0] + reach[-1]", "0.0) + reach[0]", follow_concave_curves),
    ("bound", "0.0) + reach[0] + reach[-1]", "0.0) + reach[-1]", follow_concave_curves),
    ("table", "EPSILON = 2.0 ** (-52)", "EPSILON = 0.0", follow_exact_arithmetic),
]


def use_altered_source(monkeypatch, altered, old, new):
    """Runs one module's functions uncompiled, with a term replaced. The others call the replacement."""
    warm_up()
    module = {"table": table, "bound": bound}[altered]
    source = ast.unparse(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    assert old in source
    copy = types.ModuleType("altered")
    exec(source.replace("@compiled(allocates=False)", "").replace(old, new, 1), vars(copy))
    copy.add_rows = table.add_rows
    monkeypatch.setattr(cells, altered, copy)
    if altered == "bound":
        for name in ("enclose", "weight_range"):
            monkeypatch.setattr(narrowing, name, getattr(copy, name))
        monkeypatch.setattr(narrowing, "narrow", narrowing.narrow.py_func)


@pytest.mark.parametrize(
    ("altered", "old", "new", "follow"), TERMS, ids=[f"{each[1]} → {each[2]}" for each in TERMS]
)
def test_no_term_can_be_removed(monkeypatch, altered, old, new, follow):
    use_altered_source(monkeypatch, altered, old, new)
    with np.errstate(all="ignore"), pytest.raises(AssertionError):
        follow(2000)


@pytest.mark.parametrize("altered", ["table", "bound"])
def test_the_uncompiled_source_passes_unaltered(monkeypatch, altered):
    use_altered_source(monkeypatch, altered, "import math", "import math")
    with np.errstate(all="ignore"):
        for follow in {term[-1] for term in TERMS}:
            follow(15)


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
@pytest.mark.parametrize("model", ["sdm", "ddm"])
@pytest.mark.parametrize("name", ["rtc-france", "pwp201", "stm6-40-36"])
def test_a_bound_above_the_fit_is_never_proved(name, model, objective):
    fit = pvcore.fit(name, model=model, objective=objective, box="literature")
    search = Search(statement_of(fit), fit.value * (1 + 1e-8))
    search.advance(4000)
    assert not search.finished
    assert 0.999 * fit.value < search.lower_bound < fit.value


def test_a_search_with_little_memory_finishes_the_same_cells(monkeypatch):
    statement, target = statement_of(fits()[1]), fits()[1].value / 1.0001
    roomy = Search(statement, target)
    roomy.advance(10_000)
    monkeypatch.setattr("pvcore_prove.search.MOST_BYTES", 10_000)
    cramped, waiting, bounds = Search(statement, target), [], []
    while not cramped.finished:
        cramped.advance(1)
        waiting.append(cramped.waiting)
        bounds.append(cramped.lower_bound)
    assert cramped.cells == roomy.cells
    assert max(waiting) < 40
    assert bounds == sorted(bounds)
