import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from pvlib.pvsystem import i_from_v, v_from_i
from scipy.optimize import minimize, nnls

import pvcore
from pvcore.toolkit.physics import thermal_voltage

VT = thermal_voltage(1, 25)
OPTIMA = list(csv.DictReader((Path(__file__).parents[4] / "data" / "optima.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: "-".join(list(row.values())[:4]))
def test_reaches_the_best_known_value(row):
    result = pvcore.fit(row["dataset"], model=row["model"], objective=row["objective"], box=row["box"])
    assert result.value == pytest.approx(float(row["value"]), rel=1e-6)
    assert all(low <= result.parameters[name] <= high for name, (low, high) in result.bounds.items())


def _random_device(rng):
    """A curve with no hints, and the RMSE of the parameters that made it."""
    cells = int(rng.choice([1, rng.integers(1, 265)]))
    photocurrent, v_oc = 10 ** rng.uniform(-6, np.log10(20)), cells * rng.uniform(0.35, 1.1)
    slope = rng.uniform(1, 2) * thermal_voltage(cells, rng.uniform(0, 70))
    series, shunt = v_oc / photocurrent * 10 ** rng.uniform([-3.5, 0.5], [-0.6, 5])
    truth = photocurrent, photocurrent / np.expm1(v_oc / slope), series, shunt, slope
    shares = np.linspace(rng.choice([0, -0.2, 0.1]), rng.choice([1, 1.05]), rng.integers(12, 301))
    voltage = shares * v_from_i(0, *truth)
    noise = rng.standard_normal(voltage.size) * photocurrent * 10 ** rng.uniform(-5, -2)
    return pvcore.Curve(voltage, i_from_v(voltage, *truth) + noise), np.sqrt(np.mean(noise**2))


def test_never_worse_than_the_truth_on_random_devices():
    rng = np.random.default_rng(2)
    curves, true_errors = zip(*(_random_device(rng) for _ in range(1000)))
    assert (np.array([result.value for result in pvcore.fit_all(curves)]) <= true_errors).all()


def test_more_diodes_never_fit_worse():
    rng = np.random.default_rng(3)
    curves = [_random_device(rng)[0] for _ in range(100)]
    one, two, three = (
        np.array([result.value for result in pvcore.fit_all(curves, model=model)])
        for model in ("sdm", "ddm", "tdm")
    )
    assert (two <= one * (1 + 1e-9)).all()
    assert (three <= two * (1 + 1e-9)).all()


def test_a_short_budget_is_kept_and_reported():
    result = pvcore.fit("rtc-france", model="ddm", evaluations=7)
    assert result.evaluations == 7
    assert any("budget ran out" in message for message in result.messages)


def test_minimises_an_objective_that_is_no_sum_of_squares(register):
    register("mean-absolute", pvcore.Objective(reduce=lambda errors: np.abs(errors).mean(axis=1)))
    result = pvcore.fit("rtc-france", objective="mean-absolute")
    start, curve = np.array(list(result.to_pvlib().values())), result.curve
    rival = minimize(
        lambda x: np.abs(i_from_v(curve.voltage, *(x * start)) - curve.current).mean(),
        np.ones(5),
        method="Nelder-Mead",
    )
    assert result.value <= rival.fun * (1 + 1e-5)
    assert result.value < 0.97 * pvcore.fit("rtc-france").metrics["sum_iae"] / curve.voltage.size


def test_solves_a_problem_that_offers_no_starts():
    def rosenbrock(x):
        return np.column_stack([10 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])

    found = pvcore.minimize(rosenbrock, [-2, -2], [2, 3], optimizer="least-squares", residuals=2)
    np.testing.assert_allclose(found.point, [1, 1], atol=1e-8)


def test_spare_diodes_do_not_creep_after_the_noise_of_a_long_curve():
    five = 3.3, 1.6e-11, 1.2, 2700.0, 1.03 * thermal_voltage(72, 25)
    voltage = np.linspace(0, v_from_i(0, *five), 20_000)
    exact = i_from_v(voltage, *five)
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(0, 3e-4, voltage.size)
        result = pvcore.fit(voltage, exact + noise, cells=72, temperature=25, model="tdm")
        assert result.value <= np.sqrt(np.mean(noise**2))
        assert result.evaluations < 500


def _noisy_diodes(rng, idealities):
    """A cell with these diodes, explicit in the junction voltage."""
    junction = np.linspace(0.1, 0.62, 40)
    flows = np.expm1(junction / (VT * np.c_[idealities])) / np.expm1(0.62 / (VT * np.c_[idealities]))
    current = 1 - rng.dirichlet(np.ones(len(idealities))) @ flows - junction / 80
    noise = rng.choice([1e-5, 1e-3]) * rng.standard_normal(junction.size)
    return pvcore.Curve(junction - 0.04 * current, current + noise, cells=1, temperature=25)


def _least_imbalance_on_a_grid(curve):
    """Of every pair of idealities and every Rs on a grid, with SciPy's fit of the other parameters."""
    least = np.inf
    for series in np.linspace(0.03, 0.05, 21):
        junction = curve.voltage + series * curve.current
        rises = [np.expm1(junction / (VT * ideality)) for ideality in np.geomspace(0.5, 8, 16)]
        for pair in itertools.combinations([rise / rise.max() for rise in rises], 2):
            columns = np.column_stack([np.ones(junction.size), -junction, *np.negative(pair)])
            least = min(least, nnls(columns, curve.current)[1])
    return least / np.sqrt(curve.current.size)


def test_no_grid_point_beats_two_diodes():
    rng = np.random.default_rng(4)
    for _ in range(12):
        curve = _noisy_diodes(rng, rng.uniform([1, 1.7], [1.3, 2.4])[: rng.integers(1, 3)])
        found = pvcore.fit(curve, model="ddm", objective="rmse-residual")
        assert found.value <= _least_imbalance_on_a_grid(curve)


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual", "robust"])
@pytest.mark.parametrize("model", ["ddm", "tdm"])
def test_no_narrower_box_holds_a_better_fit(model, objective):
    """Each of these boxes leads the search into a basin that it might miss in the wide one."""
    rng = np.random.default_rng(5)
    curves = [_noisy_diodes(rng, rng.uniform([1, 1.7, 3], [1.3, 2.4, 5])[: 1 + at % 3]) for at in range(60)]
    for at, curve in enumerate(curves if objective == "robust" else ()):
        curves[at] = evolve(curve, current=curve.current + 0.03 * (np.arange(40) == at % 35))

    def values(**bound):
        bound = {"ideality": (0.5, 40)} | bound
        return pvcore.fit_table(curves, model=model, objective=objective, bound=bound).scores.value

    wide = values()
    for ends in ((0.5, 0.6), (0.6, 0.9), (2, 4), (20, 40)):
        assert (wide <= values(ideality_2=ends) * (1 + 1e-5)).all()
