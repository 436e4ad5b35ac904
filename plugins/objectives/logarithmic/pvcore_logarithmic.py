"""Errors in asinh(I/floor): relative ones above the floor, absolute ones below, for either sign of current."""

import math

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured import scatter
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_FLOOR_IN_SCATTERS = 50  # so that noise at the floor weighs like a few per cent above it


def floor_and_targets(curve: pvcore.Curve, noise_floor: float) -> Floats:
    sizes = np.abs(curve.current)
    if not noise_floor:
        faintest = np.argsort(sizes, kind="stable")[: max(sizes.size // 8, 3)]
        resolution = sizes[sizes > 0].min() if sizes.any() else 1.0
        noise_floor = max(
            _FLOOR_IN_SCATTERS * np.median(scatter(curve)[faintest]), resolution, 1e-12 * sizes.max()
        )
    return np.concatenate([[noise_floor], np.arcsinh(curve.current / noise_floor)])


@compiled
def errors(modelled: Floats, voltage: Floats, current: Floats, prepared: Floats) -> Floats:
    for row in range(modelled.shape[0]):
        for point in range(current.size):
            modelled[row, point] = math.asinh(modelled[row, point] / prepared[0]) - prepared[point + 1]
    return modelled


@pvcore.hookimpl
def pvcore_objective() -> pvcore.Objective:
    help = "Below this many amperes, errors count absolutely; 0 takes it from the faintest points."
    return pvcore.Objective(
        errors=errors,
        prepare=floor_and_targets,
        unit="",
        options=(pvcore.Option("noise_floor", 0.0, help, minimum=0),),
    )
