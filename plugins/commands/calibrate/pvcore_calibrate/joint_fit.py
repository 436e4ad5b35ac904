"""Bounded least squares over all conditions, after Levenberg and Marquardt, for many starts or subsets at once."""

from typing import Any

import numpy as np

from pvcore.toolkit.physics import Floats
from pvcore_calibrate import kernels
from pvcore_calibrate.measurements import Measurements
from pvcore_calibrate.variables import Variables

_NUDGE = 1e-7
_MOST_ITERATIONS = 200
_FOR_A_START = 24  # rows that are enough to find the right valley


def circuits(variables: Variables, x: Floats, data: Measurements) -> Floats:
    """The kernels' rows. The last axis but one of ``x`` broadcasts against the measurements."""
    light, ((saturation, slope),), series, shunt = variables.model(x).at(data.irradiance, data.temperature)
    rows = np.empty((*x.shape[:-2], len(data), 5))
    with np.errstate(all="ignore"):
        for at, values in enumerate((light, np.log(saturation), 1 / slope, series, 1 / shunt)):
            rows[..., at] = values
    return rows


def key_points(rows: Floats, data: Measurements) -> tuple[Floats, Floats]:
    """The key points of these circuits, and their blocks."""
    flat = np.ascontiguousarray(rows).reshape(-1, 5)
    blocks, modelled = np.empty((len(flat), 6, 6)), np.empty((len(flat), 5))
    kernels.key_point_blocks(flat, np.ascontiguousarray(data.key_points), blocks, modelled, np.empty((6, 5)))
    return modelled.reshape(rows.shape), blocks.reshape(*rows.shape[:-1], 6, 6)


def blocks_of(rows: Floats, data: Measurements) -> Floats:
    """The blocks of the curves' currents, or else those of the key points."""
    if (points := data.points) is None:
        return key_points(rows, data)[1]
    flat = np.ascontiguousarray(rows).reshape(-1, 5)
    blocks = np.empty((len(flat), 6, 6))
    kernels.curve_blocks(
        flat, points.voltage, points.current, points.starts, points.ends, points.i_sc, blocks
    )
    return blocks.reshape(*rows.shape[:-1], 6, 6)


def sensitivities(variables: Variables, x: Floats, data: Measurements) -> tuple[Floats, Floats]:
    """For each point of ``x``, the circuits, and their derivatives as points × variables × rows × 5."""
    size = x.shape[1]
    nudges = np.where(x + _NUDGE > variables.high, -_NUDGE, _NUDGE)
    nudged = np.repeat(x[:, None], size + 1, axis=1)
    nudged[:, np.arange(size), np.arange(size)] += nudges
    rows = circuits(variables, nudged[:, :, None], data)
    with np.errstate(invalid="ignore"):
        return rows[:, size], (rows[:, :size] - rows[:, size:]) / nudges[:, :, None, None]


def normal_equations(variables: Variables, x: Floats, data: Measurements) -> Floats:
    """For each point and each row, JᵀJ, bordered by Jᵀr and, in the corner, rᵀr."""
    rows, slopes = sensitivities(variables, x, data)
    chain = np.zeros((len(x), len(data), 6, x.shape[1] + 1))
    chain[:, :, :5, :-1], chain[:, :, 5, -1] = slopes.transpose(0, 2, 3, 1), 1.0
    with np.errstate(all="ignore"):
        return np.ascontiguousarray(chain.swapaxes(2, 3)) @ (blocks_of(rows, data) @ chain)


def steps(variables: Variables, x: Floats, equations: Floats, damping: Floats) -> Floats:
    hessians, size = equations[:, :-1, :-1].copy(), x.shape[1]
    diagonal = hessians.reshape(len(x), -1)[:, :: size + 1]
    diagonal += damping[:, None] * (diagonal + 1e-6 * diagonal[:, :1])
    found, low, high = np.empty(x.shape), variables.low - x, variables.high - x
    kernels.bounded_steps(hessians, -equations[:, :-1, -1], low, high, found, np.empty((size + 3, size)))
    return found


def minimise(
    variables: Variables,
    starts: Floats,
    data: Measurements,
    included: Floats | None = None,
    tolerance: float = 1e-9,
) -> tuple[Floats, Floats]:
    """The minimum from each start, and its sum of squares. A row of ``included`` says which rows count for it."""

    def summed(points: Floats, which: Any) -> Floats:
        each = normal_equations(variables, points, data)
        return (each if included is None else np.where(included[which, :, None, None], each, 0.0)).sum(axis=1)

    x = np.clip(starts, variables.low, variables.high)
    active, damping = np.arange(len(x)), np.full(len(x), 1e-6)
    equations = summed(x, active)
    for _ in range(_MOST_ITERATIONS):
        own = equations[active]
        step = steps(variables, x[active], own, damping[active])
        promised = -np.einsum(
            "bi,bi->b", step, 2 * own[:, :-1, -1] + np.einsum("bij,bj->bi", own[:, :-1, :-1], step)
        )
        goes_on = promised > tolerance * own[:, -1, -1] + 1e-26
        active, step, promised = active[goes_on], step[goes_on], promised[goes_on]
        if not active.size:
            break
        trial = np.clip(x[active] + step, variables.low, variables.high)
        found = summed(trial, active)
        gain = np.where(
            np.isfinite(found).all(axis=(1, 2)), (equations[active, -1, -1] - found[:, -1, -1]) / promised, -1
        )
        better = gain > 0
        x[active[better]], equations[active[better]] = trial[better], found[better]
        damping[active] = np.maximum(
            damping[active] * np.where(gain > 0.6, 0.1, np.where(gain > 0.2, 1, np.where(better, 4, 20))),
            1e-13,
        )
    return x, np.nan_to_num(equations[:, -1, -1], nan=np.inf)


def best_fit(variables: Variables, data: Measurements) -> Floats:
    """The best point from all the starts. Many rows are first thinned, evenly in irradiance."""
    starts = variables.starts()
    if len(data) > 2 * _FOR_A_START:
        some = np.argsort(data.irradiance)[np.linspace(0, len(data) - 1, _FOR_A_START).round().astype(int)]
        found, squares = minimise(variables, starts, data.only(some), tolerance=1e-5)
        # Each distinct valley goes on, since the rest of the rows may rank them otherwise.
        starts = found[np.unique(np.round(np.log(squares + 1e-20), 2), return_index=True)[1]]
    found, squares = minimise(variables, starts, data)
    return found[np.argmin(squares)]
