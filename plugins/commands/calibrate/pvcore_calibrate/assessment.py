"""How good a joint fit is: its errors, those with each condition left out, and its intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from pvcore.toolkit.physics import Floats
from pvcore_calibrate import joint_fit
from pvcore_calibrate.measurements import Measurements
from pvcore_calibrate.variables import Variables

LEAST_CONDITIONS = 4  # with fewer, what remains after leaving one out does not fix the model
_ENOUGH = 10  # conditions, for the jackknife alone
_MOST_REFITTED, _MOST_WORK = 40, 200_000


class LeftOut(NamedTuple):
    """The point fitted without each condition, and each row's errors by the point that did not see it."""

    points: Floats
    errors: Floats


def errors(variables: Variables, x: Floats, data: Measurements) -> Floats:
    """For each row, model/measured − 1 of its five key points, and for a curve the RMS error of current over Isc.

    ``x`` is one point, or one for each row.
    """
    rows = joint_fit.circuits(variables, np.atleast_2d(x), data)
    with np.errstate(all="ignore"):
        found = (
            joint_fit.key_points(rows, data)[0] / np.where(data.key_points > 0, data.key_points, np.nan) - 1
        )
    if data.points is None:
        return found
    return np.column_stack([found, np.sqrt(joint_fit.blocks_of(rows, data)[:, 5, 5])])


def rms(values: Floats) -> Any:
    """Over the rows that are known; NaN if none is."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.square(np.where(known, values, 0.0)).sum(axis=0) / known.sum(axis=0))


def left_out(variables: Variables, x: Floats, data: Measurements) -> LeftOut | None:
    """Among many conditions one moves the fit so little that a single Gauss-Newton step gives the refit."""
    conditions = data.conditions()
    count = conditions.max() + 1
    if count < LEAST_CONDITIONS:
        return None
    starts = np.tile(x, (count, 1))
    size = 20 * len(data) if data.points is None else (data.points.ends - data.points.starts).sum()
    if count <= _MOST_REFITTED // 2 or (count <= _MOST_REFITTED and count * size <= _MOST_WORK):
        points = joint_fit.minimise(variables, starts, data, conditions != np.arange(count)[:, None], 1e-5)[0]
    else:
        (each,) = joint_fit.normal_equations(variables, x[None], data)
        own = np.zeros((count, *each.shape[1:]))
        np.add.at(own, conditions, each)
        points = starts + joint_fit.steps(variables, starts, each.sum(axis=0) - own, np.full(count, 1e-10))
    return LeftOut(points, errors(variables, points[conditions], data))


def intervals(
    variables: Variables, x: Floats, data: Measurements, left: LeftOut | None
) -> dict[str, tuple[float, float, float]]:
    """Each fitted parameter's standard error, and the ends of its 95 % interval.

    The errors within one measurement are related, so the variance is the jackknife's over the conditions. The
    linearised one stands in where it is larger and the conditions are few, or a bound holds the parameter still.
    """
    free, count = np.flatnonzero(variables.free), int(data.conditions().max()) + 1
    parameters = variables.model(x).numbers()
    fitted = {variables.names[at] for at in free} | {"gamma_ref"}
    logs = {"I_o_ref", *(each.name for each in variables.all if each.log)}
    names = [name for name in parameters if name in fitted]

    def shaped(points: Floats) -> Floats:
        values = variables.model(points).parameters
        columns = [
            np.log(values[name]) if name in logs else 1 / values[name] if name == "R_sh_ref" else values[name]
            for name in names
        ]
        return np.array(columns).T

    equations = joint_fit.normal_equations(variables, x[None], data)[0].sum(axis=0)
    # Pmp follows from Imp and Vmp. A curve's points are so correlated that it is worth about as much as its key points.
    freedom = 4 * len(data) - free.size
    slopes = (shaped(x + 1e-7 * np.eye(x.size)[free]) - shaped(x[None])) / 1e-7
    hessian = equations[np.ix_(free, free)]
    sizes = np.sqrt(np.maximum(hessian.diagonal(), 1e-300))
    spectrum, axes = np.linalg.eigh(hessian / np.outer(sizes, sizes))
    spread = np.square(axes.T @ (slopes / sizes[:, None])).T @ (1 / np.maximum(spectrum, 1e-15))
    variances = spread * equations[-1, -1] / freedom if freedom > 0 else np.full(len(names), np.inf)
    if left is not None:
        is_still = ((left.points <= variables.low + 1e-12) | (left.points >= variables.high - 1e-12)).any(
            axis=0
        )
        still = [name for name, each in zip(variables.names, is_still) if each]
        floor = np.where([name in still or count < _ENOUGH for name in names], variances, 0.0)
        variances = np.maximum(floor, (count - 1) * shaped(left.points).var(axis=0))
    t, found = float(stdtrit(count - 1, 0.975)), {}
    for name, error in zip(names, np.sqrt(variances).tolist()):
        value, reach = parameters[name], t * error
        if name in logs:
            found[name] = (
                value * error,
                value * math.exp(-reach),
                value * math.exp(reach) if reach < 700 else math.inf,
            )
        elif name == "R_sh_ref":
            high = 1 / (1 / value - reach) if 1 / value > reach else math.inf
            found[name] = error * value**2, 1 / (1 / value + reach), high
        else:
            least = 0.0 if name in ("I_L_ref", "R_s", "a_ref", "gamma_ref", "EgRef") else -math.inf
            found[name] = error, max(value - reach, least), value + reach
    return found


def measured_coefficients(data: Measurements) -> dict[str, float]:
    """The slopes of the key points against temperature, at 1000 W/m², in A/K, V/K and %/K; none for one temperature.

    The rows near 1000 W/m² are used if they span enough temperatures, and else the brighter half of the range.
    """
    dimness = np.log(1000 / data.irradiance)
    choices = np.abs(dimness) < 0.06, data.irradiance >= 0.5 * data.irradiance.max(), np.isfinite(dimness)
    known = (data.key_points[:, [0, 1, 4]] > 0).all(axis=1)
    for rows in (each & known for each in choices):
        if not rows.any() or np.ptp(data.temperature[rows]) < 5:
            continue
        terms = [
            np.ones(rows.sum()),
            data.temperature[rows] - 25,
            *[dimness[rows]] * bool(np.ptp(dimness[rows]) > 0.03),
        ]
        values = data.key_points[rows][:, [0, 1, 4]] * np.exp(np.outer(dimness[rows], [1, 0, 1]))
        (level, slope, *_), _, rank, _ = np.linalg.lstsq(np.column_stack(terms), values)
        if rank == len(terms):
            return {
                "alpha_sc": float(slope[0]),
                "beta_voc": float(slope[1]),
                "gamma_pmp": float(100 * slope[2] / level[2]),
            }
    return {}
