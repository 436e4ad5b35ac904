"""With Rs and the idealities given, the equation is linear in Iph, 1/Rsh and each I0, and one step fits those.

The rows of a ``sample`` are voltages, currents, weights and targets. A point's error is its weight times the
equation's right side, less its target.
"""

import math

import numpy as np

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, exp, load, store
from pvcore.toolkit.linalg import dot, minimise_quadratic, quadratic_workspace
from pvcore.types.curve import Floats

Workspace = tuple[Floats, Floats, Floats, Floats]
# Rows of a workspace's vectors. Each has an entry for Iph, for 1/Rsh, and for each diode's greatest current.
LEAST, MOST, DOWNHILL, SOLUTION, PEAK = range(5)


@compiled
def new_workspace(size: int, points: int) -> Workspace:
    """For ``size`` unknowns: their columns with the errors below, their products, the vectors and spare room."""
    return (
        np.empty((size + 1, points)),
        np.empty((size, size)),
        np.empty((5, size)),
        quadratic_workspace(size),
    )


@compiled(allocates=False)
def fit_linear(
    p: Floats,
    sample: Floats,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
    room: Workspace,
    least: Floats,
) -> float:
    """Set the linear parameters of p, for as many diodes as there is room for; returns the squared error.

    ``least`` has the least current of each diode at the highest voltage.
    """
    columns, products, vectors, spare = room
    last, size, x = p.size - 1, products.shape[0], vectors[SOLUTION]
    series, top = p[last - 1], 0.0
    for point in range(sample.shape[1]):
        top = max(top, sample[0, point] + sample[1, point] * series)
    vectors[LEAST, 0], vectors[LEAST, 1] = low[0], 1.0 / high[last]
    vectors[MOST, 0], vectors[MOST, 1] = high[0], 1.0 / low[last]
    for start in range(0, sample.shape[1], WIDTH):
        weight = load(sample[2], start)
        store(columns[0], start, weight)
        store(columns[1], start, -weight * (load(sample[1], start) * series + load(sample[0], start)))
    for i in range(2, size):
        # Each exponential is scaled to peak at one, which keeps its square finite.
        steepness = 1.0 / (p[2 * i - 2] * thermal_voltage)
        vectors[PEAK, i] = peak = math.exp(min(top * steepness, 600.0))
        vectors[MOST, i] = high[2 * i - 3] * peak
        vectors[LEAST, i] = min(max(low[2 * i - 3] * peak, least[i - 2]), vectors[MOST, i])
        for start in range(0, sample.shape[1], WIDTH):
            rise = exp((load(sample[1], start) * series + load(sample[0], start) - top) * steepness)
            store(columns[i], start, load(sample[2], start) * (1.0 / peak - rise))
    for i in range(size):
        vectors[DOWNHILL, i] = dot(columns[i], sample[3])
        for j in range(i + 1):
            products[i, j] = products[j, i] = dot(columns[i], columns[j])
    minimise_quadratic(products, vectors[DOWNHILL], vectors[LEAST], vectors[MOST], x, spare)
    for start in range(0, sample.shape[1], WIDTH):
        error = -load(sample[3], start)
        for i in range(size):
            error += x[i] * load(columns[i], start)
        store(columns[size], start, error)
    p[0], p[last] = x[0], 1.0 / x[1]
    for i in range(2, size):
        p[2 * i - 3] = x[i] / vectors[PEAK, i]
    squares = dot(columns[size], columns[size])
    return squares if squares == squares else math.inf
