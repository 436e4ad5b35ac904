"""Paths that exist for speed alone must give what the plain ones do."""

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.linalg import gram


@pytest.mark.parametrize("length", [0, 5, 256, 257, 1000])
def test_gram_is_numpys_product_at_any_length(length):
    rows, out = np.random.default_rng(0).normal(size=(4, length)), np.full((4, 4), np.nan)
    gram(rows, out)
    np.testing.assert_allclose(out, rows @ rows.T, rtol=1e-12, atol=1e-12)


@compiled
def one_at_a_time(problem, points, values):
    for row in range(len(points)):
        values[row] = problem.evaluate_one(points[row])


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual", "robust"])
def test_single_evaluations_count_and_score_as_a_batch_does(objective):
    seen = []

    def search(problem):
        points = problem.initial_points(40)
        points[7] = problem.upper + 1
        values = np.empty(40)
        (problem.evaluate_into if seen else lambda *given: one_at_a_time(problem, *given))(points, values)
        seen.append(values)

    single, batch = (
        pvcore.fit("pwp201", optimizer=search, objective=objective, evaluations=30) for _ in "12"
    )
    np.testing.assert_array_equal(*seen)
    assert np.isinf(seen[0]).nonzero()[0].tolist() == [7, *range(30, 40)]
    assert (single.parameters, single.messages) == (batch.parameters, batch.messages)
    np.testing.assert_array_equal(single.history, batch.history)


def test_a_very_long_curve_reaches_the_minimum_of_all_its_points():
    junction = np.linspace(2.4, 37.6, 100_000)
    current = 8.2 - 2e-9 * np.expm1(junction / 1.7) - junction / 400
    noise = np.random.default_rng(0).normal(0, 0.005, junction.size)
    curve = pvcore.Curve(junction - 0.3 * current, current + noise, cells=60, temperature=25)
    stepwise, direct = pvcore.fit(curve), pvcore.fit(curve, start={"ideality": 1.3})
    assert stepwise.parameters == pytest.approx(direct.parameters, rel=1e-6)
    assert stepwise.parameters["resistance_series"] == pytest.approx(0.3, rel=1e-3)
