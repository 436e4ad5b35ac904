import numpy as np
import pytest
from numpy import abs, cos, exp, pi, sin, sqrt

import pvcore  # noqa: F401
from pvcore_compare.functions import FUNCTIONS, _moved, _rotated


def chain(x, centre=1):
    return sin(3 * pi * x[0]) ** 2 + sum((x[:-1] - centre) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))


# Table 1 of Long et al. 2020: the range, the coordinate of the minimum, and the formula.
TABLE = {
    "sphere": (100, 0, lambda x: sum(x**2)),
    "schwefel-2.22": (10, 0, lambda x: sum(abs(x)) + np.prod(abs(x))),
    "sum-squares": (10, 0, lambda x: sum(np.arange(1, x.size + 1) * x**2)),
    "elliptic": (100, 0, lambda x: sum(np.logspace(0, 6, x.size) * x**2)),
    "ackley": (
        32,
        0,
        lambda x: 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x))),
    ),
    "alpine": (10, 0, lambda x: sum(abs(x * sin(x) + 0.1 * x))),
    "levy": (10, 1, lambda x: chain(x) + abs(x[-1] - 1) * (1 + sin(3 * pi * x[-1]) ** 2)),
    "cosine-mixture": (1, 0, lambda x: 0.1 * x.size - (0.1 * sum(cos(5 * pi * x)) - sum(x**2))),
    "levy-montalvo": (5, 1, lambda x: 0.1 * (chain(x) + (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2))),
    "levy-long": (10, 0, lambda x: chain(x, 0) + x[-1] ** 2 * (1 + sin(3 * pi * x[-1]) ** 2)),
    "levy-montalvo-long": (5, 0, lambda x: 0.1 * (chain(x, 0) + x[-1] ** 2 * (1 + sin(2 * pi * x[-1]) ** 2))),
    "stretched-v-sine": (
        10,
        0,
        lambda x: sum(
            (x[:-1] ** 2 + 2 * x[1:] ** 2) ** 0.25 * (sin(50 * (x[:-1] ** 2 + x[1:] ** 2) ** 0.1) ** 2 + 1)
        ),
    ),
}


@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize("dimensions", [2, 30])
def test_follows_the_formula_and_its_shifted_twin_moves_the_minimum(name, dimensions):
    reach, centre, formula = TABLE[name]
    plain, shifted = FUNCTIONS[name], FUNCTIONS[f"shifted-{name}"]
    assert plain.reach == shifted.reach == reach
    points = np.random.default_rng(1).uniform(-reach, reach, (20, dimensions))
    assert plain.evaluate(points) == pytest.approx([formula(x) for x in points], rel=1e-11)
    offset = -_moved(np.zeros((1, dimensions)), float(reach))
    assert shifted.evaluate(points) == pytest.approx([formula(x) for x in points - offset], rel=1e-11)
    minimum = np.full((1, dimensions), float(centre))
    assert 0 <= plain.evaluate(minimum)[0] < 1e-15
    assert 0 <= shifted.evaluate(minimum + offset)[0] < 1e-14
    assert abs(minimum + offset).max() < reach
    assert shifted.evaluate(minimum)[0] > 0.1


@pytest.mark.parametrize("dimensions", [2, 3, 4, 10, 30, 100])
def test_the_rotation_keeps_lengths_and_favours_no_axis(dimensions):
    matrix = _rotated(np.eye(dimensions), 0.0)
    assert matrix @ matrix.T == pytest.approx(np.eye(dimensions), abs=1e-13)
    assert np.linalg.det(matrix) == pytest.approx(1)
    assert abs(matrix).min() > 0
    assert abs(matrix).max() < min(0.95, 5 / sqrt(dimensions))


@pytest.mark.parametrize("name", ["elliptic", "levy-montalvo"])
def test_a_rotated_function_turns_about_its_minimum(name):
    reach, centre, formula = TABLE[name]
    matrix, offset = _rotated(np.eye(7), 0.0), -_moved(np.zeros((1, 7)), float(reach))
    points = np.random.default_rng(1).uniform(-reach, reach, (20, 7))
    for prefix, shift in (("rotated-", 0 * offset), ("shifted-rotated-", offset)):
        function = FUNCTIONS[prefix + name].evaluate
        turned = (points - shift - centre) @ matrix + centre
        assert function(points) == pytest.approx([formula(x) for x in turned], rel=1e-10)
        assert function(centre + shift)[0] < 1e-14
