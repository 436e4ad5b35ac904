"""Variable projection: a descent in Rs and the idealities alone, with the linear parameters fitted at each step.

It follows the long, curved valleys of two and three diodes in a fraction of the steps that a full descent takes.
"""

import math

from pvcore.toolkit.diode.linear import (
    DOWNHILL,
    LEAST,
    MOST,
    PEAK,
    SOLUTION,
    Workspace,
    fit_linear,
)
from pvcore.toolkit.diode.starts import clip, copy
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, store
from pvcore.toolkit.linalg import dot, minimise_quadratic
from pvcore.types.curve import Floats

_LONGEST_STEP = 0.7  # in ln n
_FIRST_STEPS, _PATIENCE = 3, 20.0  # steps


@compiled(allocates=False)
def _linearise(
    p: Floats, sample: Floats, thermal_voltage: float, least: Floats, linear: Workspace, full: Workspace
) -> None:
    """Fill ``full`` with the normal equations of the linear parameters, each ln n and Rs, after ``fit_linear``."""
    known, known_products, found, _ = linear
    columns, products, vectors, _ = full
    size, series, x = known_products.shape[0], p[p.size - 2], found[SOLUTION]
    unknowns = products.shape[0]
    exponents = vectors[PEAK]
    for i in range(2, size):
        exponents[i] = math.log(found[PEAK, i])
    for start in range(0, sample.shape[1], WIDTH):
        weight, amperes = load(sample[2], start), load(sample[1], start)
        junction, conductance = amperes * series + load(sample[0], start), weight * x[1]
        for i in range(2, size):
            steepness = 1.0 / (p[2 * i - 2] * thermal_voltage)
            own = x[i] * load(known[i], start)
            flow = x[i] * weight / found[PEAK, i] - own
            conductance += flow * steepness
            # What stays as n moves is the greatest current, or I0 where that is on its bound.
            free = found[LEAST, i] < x[i] < found[MOST, i] or x[i] == least[i - 2]
            store(columns[size + i - 2], start, flow * junction * steepness + own * (free * exponents[i]))
        store(columns[unknowns - 1], start, -conductance * amperes)
    for i in range(unknowns):
        column = known[i] if i < size else columns[i]
        vectors[DOWNHILL, i] = -dot(column, known[size])
        for j in range(i + 1):
            product = known_products[i, j] if i < size else dot(column, known[j] if j < size else columns[j])
            products[i, j] = products[j, i] = product
    for i in range(size):
        vectors[MOST, i] = math.inf if found[LEAST, i] < x[i] < found[MOST, i] else 0.0
        vectors[LEAST, i] = -vectors[MOST, i]


@compiled(allocates=False)
def project(
    p: Floats,
    sample: Floats,
    thermal_voltage: float,
    low: Floats,
    high: Floats,
    rooms: tuple[Workspace, Workspace, Floats],
    least: Floats,
    tolerance: float,
    most_steps: int,
    rival: float,
) -> float:
    """Move p downhill until a step promises less than ``tolerance`` of the squared error, which it returns.

    The descent is given up once it is too slow to catch up with the ``rival`` error.
    """
    linear, full, trial = rooms
    _, products, vectors, spare = full
    size, unknowns, at_series = linear[1].shape[0], products.shape[0], p.size - 2
    step, diagonal = vectors[SOLUTION], vectors[PEAK]
    cost = fit_linear(p, sample, thermal_voltage, low, high, linear, least)
    damping, moved, pace = 1e-2, True, 0.0
    for count in range(most_steps):
        if not 0.0 < cost < math.inf:
            break
        if moved:
            _linearise(p, sample, thermal_voltage, least, linear, full)
            for i in range(size, unknowns - 1):
                at = 2 * (i - size + 1)
                vectors[LEAST, i] = max(math.log(low[at] / p[at]), -_LONGEST_STEP)
                vectors[MOST, i] = min(math.log(high[at] / p[at]), _LONGEST_STEP)
            vectors[LEAST, unknowns - 1] = low[at_series] - p[at_series]
            vectors[MOST, unknowns - 1] = high[at_series] - p[at_series]
            for i in range(size, unknowns):
                diagonal[i - size] = products[i, i]
        for i in range(size, unknowns - 1):
            products[i, i] = diagonal[i - size] + damping * cost
        products[unknowns - 1, unknowns - 1] = diagonal[size - 2] * (1.0 + 1e-8 * damping)
        minimise_quadratic(products, vectors[DOWNHILL], vectors[LEAST], vectors[MOST], step, spare)
        promised = dot(step, vectors[DOWNHILL])
        if not promised > tolerance * cost:
            if damping < 1e-5 or not moved:
                break
            damping *= 1e-3  # it may be hiding a long, flat valley
        copy(p, trial)
        for i in range(size, unknowns - 1):
            at = 2 * (i - size + 1)
            trial[at] = clip(p[at] * math.exp(step[i]), low[at], high[at])
        trial[at_series] = clip(p[at_series] + step[unknowns - 1], low[at_series], high[at_series])
        new_cost = fit_linear(trial, sample, thermal_voltage, low, high, linear, least)
        moved = new_cost < cost
        if moved:
            gain, pace = (cost - new_cost) / promised, max(cost - new_cost, 0.5 * pace) if count else 0.0
            damping, cost = damping * max(0.1, 1.0 - (2.0 * gain - 1.0) ** 3), new_cost
            copy(trial, p)
            if count >= _FIRST_STEPS and cost - rival > _PATIENCE * pace:
                break
        else:
            damping = 8.0 * max(damping, 0.1 * promised / cost / max(dot(step[size:], step[size:]), 1e-300))
    return cost
