"""The pseudo-Huber loss: square for errors the size of the noise, and only linear for outliers."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured import scatter
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_MEDIAN_TO_SIGMA = 1.4826
_BEND_IN_SIGMAS = 1.287  # keeps 95 % of least squares' efficiency on normal noise
_OUTLIER_IN_MEDIANS = 10


def bend(curve: pvcore.Curve, outlier_scale: float) -> list[float]:
    """The size of error at which the loss turns from square to linear."""
    plateau = scatter(curve)[: curve.voltage.size // 2 + 1]
    estimate = _BEND_IN_SIGMAS * _MEDIAN_TO_SIGMA * float(np.median(plateau))
    return [outlier_scale or max(estimate, 1e-5 * float(np.median(np.abs(curve.current))), 1e-30)]


@compiled
def errors(modelled: Floats, voltage: Floats, current: Floats, prepared: Floats) -> Floats:
    for row in range(modelled.shape[0]):
        for point in range(current.size):
            error = modelled[row, point] - current[point]
            size = min(abs(error) / prepared[0], 1e150)
            modelled[row, point] = error * math.sqrt(2.0 / (1.0 + math.sqrt(1.0 + size * size)))
    return modelled


def remarks(result: pvcore.FitResult) -> list[str]:
    """The RMSE and its warning count every point, so say what is left without the outliers."""
    if result.curve is None:
        return []
    sizes = np.abs(result.residuals)
    far = sizes > max(_OUTLIER_IN_MEDIANS * np.median(sizes), 1e-3 * np.median(np.abs(result.curve.current)))
    if not far.any():
        return []
    rest = math.sqrt(np.mean(sizes[~far] ** 2))
    text = f"Outliers: {far.sum()} of {far.size} points. They count in the RMSE; that of the rest is {rest:.3g} A."
    return [pvcore.Diagnostic.note("outliers", text)]


@pvcore.hookimpl
def pvcore_objective() -> pvcore.Objective:
    help = "Errors beyond this many amperes count linearly; 0 takes it from the scatter."
    return pvcore.Objective(
        errors=errors,
        prepare=bend,
        remarks=remarks,
        options=(pvcore.Option("outlier_scale", 0.0, help, minimum=0),),
    )
