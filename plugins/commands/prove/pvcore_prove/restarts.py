"""A better fit, from a cell that the search cannot close."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore_prove.search import Search
from pvcore_prove.table import DIODES, MID, PER_DIODE


def _parameters_in(search: Search, thermal_voltage: float) -> list[float]:
    """The mean of the corners that the most promising cell's least squares has chosen."""
    cell, examiner = search.most_promising(), search.examiner
    examiner.examine(cell)
    photocurrent, *amounts = examiner.amounts() + 1e-30
    corners = np.reshape(amounts[2:], (-1, 2, 2))  # by diode, end of b and end of Rs
    series = np.average(cell.sides[0], weights=corners.sum(axis=(0, 1)))
    parameters = [photocurrent]
    for j, own in enumerate(corners):
        first, weights = DIODES + PER_DIODE * j, own.ravel()
        origin = np.exp(np.average(np.log(examiner.origin[MID, first : first + 4]), weights=weights))
        b = np.average(cell.sides[j + 1], weights=own.sum(axis=1))
        parameters += [own.sum() * origin, 1 / (b * thermal_voltage)]
    return [*parameters, series, 1 / (amounts[0] + amounts[1])]


def refitted(fit: pvcore.FitResult, search: Search, options: Mapping[str, Any]) -> pvcore.FitResult:
    """The fit that least squares reaches from the search's most promising cell, if that is better than ``fit``."""
    assert fit.curve is not None
    with np.errstate(all="ignore"):
        values = np.nan_to_num(_parameters_in(search, fit.thermal_voltage))
    start = {name: float(np.clip(value, *ends)) for (name, ends), value in zip(fit.bounds.items(), values)}
    problem: dict[str, Any] = {"model": fit.model, "objective": fit.objective}
    # The options give the same messages as the first fit's, but under `auto` they may name absent diodes.
    for limits in ({key: options.get(key) for key in ("box", "bound", "fix")}, {"bound": fit.bounds}):
        with contextlib.suppress(pvcore.InputError, pvcore.UsageError):
            better = pvcore.fit(fit.curve, start=start, **problem | limits)
            if better.bounds == fit.bounds:
                return _in_place_of(fit, better) if better.value < fit.value else fit
    return fit


def _in_place_of(fit: pvcore.FitResult, better: pvcore.FitResult) -> pvcore.FitResult:
    """The second fit saw the points as they were fitted, and not what had been done to them."""
    turned = [each for each in fit.diagnostics if each.code == "sign-reversed"]
    return evolve(
        better,
        messages=(*better.messages, *turned),
        evaluations=fit.evaluations + better.evaluations,
        box=fit.box,
        comparison=fit.comparison,
    )
