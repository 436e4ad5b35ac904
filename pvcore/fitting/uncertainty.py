"""Standard errors and 95 % intervals from the model linearised at the minimum, and the residuals' character."""

import math
from typing import Any

from pvcore.engine import state as layout
from pvcore.engine.state import points_of, vector
from pvcore.jit.compiler import compiled
from pvcore.jit.lanes import WIDTH, load, store
from pvcore.jit.pointers import matrix_at, vector_at, where_is
from pvcore.toolkit.linalg import back_substitute, dot, factorise, gram
from pvcore.types import result_table as rows
from pvcore.types.curve import Floats

_FEW_DEGREES = (math.inf, 12.7062, 4.3027, 3.1824, 2.7764)
_THREE_DECADES = 0.5 * math.log(1000)  # as the reach of an interval on a log axis
_FEWEST_DEGREES = 3.0  # that a correlation may leave


def room_for_intervals(parameters: int, points: int) -> int:
    columns = 2 * parameters + 1
    return (columns + 1) * (points + columns + 2)


@compiled(allocates=False)
def student_95(freedom: int) -> float:
    """The two-sided 95 % point of Student's t, by Cornish and Fisher's series; SciPy takes too long to import."""
    if freedom < len(_FEW_DEGREES):
        return _FEW_DEGREES[max(freedom, 0)]
    return 1.959964 + (2.372272 + (2.822499 + (2.555850 + 1.589534 / freedom) / freedom) / freedom) / freedom


@compiled(allocates=False)
def interval(
    value: float, shape: float, minimum: float, error: float, t: float
) -> tuple[float, float, float]:
    """The standard error and the interval's ends, from the ``error`` of the parameter's shape: p, ln p or 1/p."""
    if not error < math.inf:
        return math.inf, minimum, math.inf
    reach = t * error
    if shape == layout.LOG:
        factor = math.exp(min(reach, 700.0))
        return value * error, value / factor, value * factor
    if shape == layout.RECIPROCAL and value > 0.0:
        inverse = 1.0 / value
        high = 1.0 / (inverse - reach) if inverse > reach else math.inf
        return error * value * value if inverse else math.inf, 1.0 / max(inverse + reach, 1e-300), high
    return error, max(value - reach, minimum), value + reach


@compiled(allocates=False)
def _lack_of_fit(factors: Floats, size: int, freedom: float) -> float:
    """How much of the residuals the later half of the columns explains: an F test, as a normal deviate."""
    last, explained, added = 2 * size, 0.0, 0.0
    for k in range(size, last):
        if factors[k, k] < 1e8:  # else the other columns already span this one
            explained, added = explained + factors[last, k] ** 2 / factors[k, k], added + 1.0
    left = freedom - added
    if added == 0.0 or left < 3.0:
        return 0.0
    root = (explained / added * factors[last, last] * left) ** (1.0 / 3.0)  # Paulson's approximation follows
    first, second = 2.0 / (9.0 * added), 2.0 / (9.0 * left)
    return ((1.0 - second) * root - (1.0 - first)) / math.sqrt(first + second * root * root)


@compiled(allocates=False)
def _merge_ties(voltage: Floats, row: Floats) -> int:
    """Put one entry for each voltage at the start of ``row``, keeping the variance; returns their number.

    Points at one voltage are sorted by their current, which would pass for a correlation.
    """
    count, first, summed = 0, 0, 0.0
    for point in range(voltage.size):
        summed += row[point]
        if point == voltage.size - 1 or voltage[point + 1] != voltage[point]:
            row[count] = summed / math.sqrt(point + 1.0 - first) if point > first else summed
            count, first, summed = count + 1, point + 1, 0.0
    return count


@compiled(allocates=False)
def _correlated_error(basis: Floats, points: int, fitted: int, roughness: float) -> tuple[float, int]:
    """By what to multiply the standard errors, and the degrees of freedom, if the noise is autoregressive.

    A fit absorbs the smoothest part of the noise, so the residuals look both smaller and rougher than it is. This
    solves for the correlation that would leave the ``roughness`` seen, which is Durbin and Watson's statistic.
    The rows of ``basis`` are orthonormal and span the model's slopes.
    """
    freedom, rho, absorbed = points - fitted, 0.0, float(fitted)
    # A smooth misfit would drive the correlation to one, and the intervals to infinity.
    highest = max((freedom - _FEWEST_DEGREES) / (points + fitted + _FEWEST_DEGREES), 0.7)
    for _ in range(5):
        rho = min(max(1.0 - roughness * (points - absorbed) / (2.0 * (points - 2.0)), 0.0), highest)
        absorbed = 0.0
        for row in range(basis.shape[0]):
            echo = 0.0
            for point in range(points):
                echo = basis[row, point] + rho * echo
                absorbed += (2.0 * echo - basis[row, point]) * basis[row, point]
    inflation = absorbed / fitted * freedom / (points - absorbed)
    return math.sqrt(max(inflation, 1.0)), max(int(freedom * (1.0 - rho) / (1.0 + rho)), int(_FEWEST_DEGREES))


@compiled(allocates=False)
def _orthonormalise(slopes: Floats, factors: Floats, lengths: Floats, voltage: Floats) -> None:
    for i in range(slopes.shape[0]):
        for point in range(voltage.size):
            rest = slopes[i, point] / lengths[i] if lengths[i] else 0.0
            for j in range(i):
                rest -= factors[i, j] * slopes[j, point]
            slopes[i, point] = rest
    for i in range(slopes.shape[0]):
        length = math.sqrt(dot(slopes[i], slopes[i]))
        for point in range(_merge_ties(voltage, slopes[i])):
            slopes[i, point] *= 1.0 / length if length else 0.0


@compiled(allocates=False)
def _factorise_slopes(
    voltage: Floats, errors: Floats, slopes: Floats, out: Floats, factors: Floats, lengths: Floats
) -> int:
    """Factorise the products of the slopes, scaled to unit length; returns the number of free parameters.

    After the slopes come rows that let each parameter drift with the voltage, to test the model, and the errors.
    """
    size, points, fitted = out.shape[1], voltage.size, 0
    per_volt, last = 1.0 / max(voltage[points - 1] - voltage[0], 1e-300), 2 * size
    for start in range(0, points, WIDTH):
        store(slopes[last], start, load(errors, start))
        along = (load(voltage, start) - voltage[points - 1]) * per_volt
        for i in range(size):
            store(slopes[size + i], start, load(slopes[i], start) * along)
    gram(slopes, factors)
    for i in range(last + 1):
        free = i == last or out[rows.LOW, i % size] < out[rows.HIGH, i % size]
        lengths[i] = math.sqrt(factors[i, i]) if free and factors[i, i] < math.inf else 0.0
        fitted += free and i < size
        for j in range(i):
            factors[i, j] = factors[i, j] / lengths[i] / lengths[j] if lengths[i] and lengths[j] else 0.0
        # The excess keeps the factors sound when two parameters do the same job.
        factors[i, i] = 1.0 + 1e-14 if i < size else 1.0 + 1e-10 if lengths[i] else 1e-10
    factorise(factors, last + 1)
    return fitted


@compiled(allocates=False)
def _spread_ratio(errors: Floats) -> float:
    least, most = math.inf, 0.0
    for third in range(3):
        first, end = third * errors.size // 3, (third + 1) * errors.size // 3
        part = vector_at(where_is(errors) + 8 * first, end - first)
        variance = dot(part, part) / part.size
        least, most = min(least, variance), max(most, variance)
    return math.sqrt(most / least) if least > 0.0 else math.inf


@compiled(allocates=False)
def _set_intervals(
    problem: Any, factors: Floats, lengths: Floats, sigma: float, t: float, scores: Any, out: Floats
) -> None:
    shape, minimum = vector(problem, layout.SHAPE), vector(problem, layout.MINIMUM)
    size, first = shape.size, rows.CORRELATIONS
    variances = vector_at(where_is(lengths) + 8 * size, size)
    for i in range(size):
        for j in range(size):
            out[first + i, j] = i == j
        back_substitute(factors, size, out[first + i])
        variances[i] = out[first + i, i]
    for i in range(size):
        for j in range(i + 1):
            correlation = out[first + i, j] / math.sqrt(variances[i] * variances[j])
            if (shape[i] == layout.RECIPROCAL) != (shape[j] == layout.RECIPROCAL):
                correlation = -correlation  # 1/p falls as p rises
            out[first + i, j] = out[first + j, i] = min(max(correlation, -1.0), 1.0)
        determined = lengths[i] > 0.0 and variances[i] < 1e13
        error = sigma * math.sqrt(variances[i]) / lengths[i] if determined else math.inf
        value, low, high = out[rows.VALUE, i], out[rows.LOW, i], out[rows.HIGH, i]
        ends, free = interval(value, shape[i], minimum[i], error, t), scores.searched != 0.0 and low < high
        for row in range(3):
            out[rows.STANDARD_ERROR + row, i] = ends[row] if free else math.nan
        if free:
            scores.on_bound += not (low + 1e-9 * abs(low) < value < high * (1.0 - math.copysign(1e-9, high)))
            magnitude = 1.0 / value if shape[i] == layout.RECIPROCAL else abs(value)
            reach = _THREE_DECADES if shape[i] == layout.LOG else magnitude
            vagueness = t * error / scores.widening / reach
            scores.vagueness = max(scores.vagueness, vagueness) if vagueness == vagueness else math.inf


@compiled(allocates=False)
def estimate_intervals(problem: Any, scores: Any, out: Floats, room: int) -> None:
    """``room`` is the address of the errors, followed by a row of their slopes for each parameter."""
    voltage, _ = points_of(problem)
    size, points, columns = out.shape[1], voltage.size, 2 * out.shape[1] + 1
    errors, slopes = vector_at(room, points), matrix_at(room + 8 * points, columns, points)
    factors = matrix_at(where_is(slopes) + 8 * slopes.size, columns, columns)
    lengths = vector_at(where_is(factors) + 8 * factors.size, columns)
    fitted = _factorise_slopes(voltage, errors, slopes, out, factors, lengths)
    scores.freedom = freedom = points - fitted
    sigma, t = lengths[columns - 1] / math.sqrt(freedom) if freedom > 0 else math.nan, student_95(freedom)
    scores.spread_ratio, scores.lack_of_fit, scores.serial_correlation, scores.widening = 1.0, 0.0, 0.0, 1.0
    scores.correlation_evidence = scores.on_bound = scores.vagueness = 0.0
    if freedom >= 8 and fitted and scores.nrmse > 1e-9 and sigma > 0.0:  # rounding errors follow no law
        scores.spread_ratio, scores.lack_of_fit = _spread_ratio(errors), _lack_of_fit(factors, size, freedom)
        distinct, steps, squares = _merge_ties(voltage, errors), 0.0, 1e-300
        for point in range(distinct):
            steps += (errors[point] - errors[max(point - 1, 0)]) ** 2
            squares += errors[point] ** 2
        scores.serial_correlation = 1.0 - 0.5 * steps / squares
        # What a fit of smooth terms leaves of independent noise.
        usual = -(fitted - 1.5) / max(distinct - fitted, 1)
        scores.correlation_evidence = (scores.serial_correlation - usual) * math.sqrt(distinct)
        # Few points can hide a strong correlation, so there a weaker sign of it counts.
        if distinct - fitted >= 8 and scores.correlation_evidence > min(2.0, 0.26 * math.sqrt(distinct)):
            basis = matrix_at(where_is(slopes), size, points)
            _orthonormalise(basis, factors, lengths, voltage)
            factor, fewer = _correlated_error(basis, distinct, fitted, steps / squares)
            scores.widening, sigma, t = factor * student_95(fewer) / t, sigma * factor, student_95(fewer)
    _set_intervals(problem, factors, lengths, sigma, t, scores, out)
