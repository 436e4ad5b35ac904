"""A better fit, from a cell that the search cannot close."""

import contextlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.plugins import name_of
from pvcore_prove.search import Search
from pvcore_prove.table import DIODES, MID, PER_DIODE

_SHAPES = {"linear": np.positive, "log": np.log, "reciprocal": np.reciprocal}


def _start_at(problem: pvcore.Problem, shaped: str) -> None:
    problem.residuals(np.array(json.loads(shaped)), np.empty(problem.points))


_GIVEN_START = pvcore.Optimizer(search=_start_at, options=[pvcore.Option("shaped", "")], deterministic=True)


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
        start = zip(pvcore.load("model", fit.model).parameters, _parameters_in(search, fit.thermal_voltage))
        shaped = json.dumps([float(_SHAPES[parameter.shape](value)) for parameter, value in start])
    # The options give the same messages as the first fit's, but under `auto` they may name absent diodes.
    box = {key: options.get(key) for key in ("box", "bound", "fix")}
    for limits in (box, {"bound": fit.bounds}):
        with contextlib.suppress(pvcore.InputError, pvcore.UsageError):
            better = pvcore.fit(
                fit.curve,
                model=fit.model,
                objective=fit.objective,
                optimizer=name_of("optimizer", _GIVEN_START),
                set={"shaped": shaped},
                polish=True,
                **limits,
            )
            if better.bounds == fit.bounds:
                kept = {key: getattr(fit, key) for key in ("box", "comparison", "versions")}
                spent = fit.evaluations + better.evaluations
                better = evolve(
                    better, optimizer="least-squares", options={}, polish=None, evaluations=spent, **kept
                )
                return better if better.value < fit.value else fit
    return fit
