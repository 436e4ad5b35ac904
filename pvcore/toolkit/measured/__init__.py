"""What a curve's points say without a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pvcore.toolkit.jit import compiled
from pvcore.toolkit.measured.efficiency import hysteresis_indices, performance_columns
from pvcore.toolkit.measured.measuring import measure_soon
from pvcore.toolkit.measured.shape import scatter_at
from pvcore.types.curve import Curve, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import KEY_POINTS, Features, Scores

__all__ = [
    "Features",
    "Scores",
    "features_of",
    "has_breakdown",
    "has_steps",
    "hysteresis",
    "key_points",
    "light_changed",
    "performance",
    "scatter",
]


def features_of(curves: Curve | Sequence[Curve]) -> Features:
    """The Features of one curve as floats, or of many as arrays."""
    if isinstance(curves, Curve):
        return Features._make(measure_soon(CurveTable.of([curves]))[0].tolist())
    return Features(*measure_soon(curves if isinstance(curves, CurveTable) else CurveTable.of(curves)).T)


def key_points(curve: Curve) -> tuple[dict[str, float], tuple[str, ...]]:
    """A fit's ``measured`` key points, NaN where the sweep cannot tell, and the names of those beyond the sweep."""
    found = features_of(curve)
    beyond = ("i_sc",) * int(found.i_sc_extrapolated) + ("v_oc",) * int(found.v_oc_extrapolated)
    return dict(zip(KEY_POINTS, found)), beyond


def performance(curve: Curve) -> dict[str, float]:
    """Those of ``fill_factor``, ``j_sc`` (mA/cm²) and ``efficiency`` that the points and conditions give."""
    area, irradiance = np.array([curve.area, curve.irradiance], float)
    figures = performance_columns(features_of(curve), area, irradiance)
    return {name: float(value) for name, value in figures.items() if np.isfinite(value)}


def hysteresis(curves: Sequence[Curve]) -> Floats:
    """(P_reverse − P_forward)/P_reverse for each curve whose labels ``pair`` and ``direction`` give it a partner."""
    pairs, directions = ([curve.labels.get(name) for curve in curves] for name in ("pair", "direction"))
    return hysteresis_indices(features_of(curves).p_mp, pairs, directions)


def has_steps(features: Features) -> Any:
    """Whether a curve sinks below its concave hull by 1.5 % and by seven times its noise."""
    return (features.sag > 0.015) & (features.sag * features.photocurrent > 7 * features.noise)


def light_changed(features: Features) -> Any:
    """Whether such a curve also climbs again, which no device does in steady light."""
    sag = features.sag * features.photocurrent
    return has_steps(features) & (features.rise > 7 * features.noise) & (features.rise > 0.5 * sag)


def has_breakdown(features: Features) -> Any:
    """Whether the current turns up in reverse bias, by the same measure as a step."""
    unit = features.dark * features.largest_current + (1 - features.dark) * features.photocurrent
    return (features.reverse_sag > 0.015) & (features.reverse_sag * unit > 7 * features.noise)


def scatter(curve: Curve) -> Floats:
    """How far each current lies from the line through its two neighbours, scaled to be the size of the noise.

    The points must be in order of voltage, as an objective's ``prepare`` gets them. The ends copy their neighbours.
    """
    return _scatter(curve.voltage, curve.current)


@compiled
def _scatter(voltage: Floats, current: Floats) -> Floats:
    found = np.zeros(voltage.size)
    if voltage.size >= 3:
        for point in range(voltage.size):
            found[point] = scatter_at(voltage, current, min(max(point, 1), voltage.size - 2))
    return found
