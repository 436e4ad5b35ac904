"""Fill factor, current density, efficiency and hysteresis, for many curves at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pvcore.types.curve import Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import Features


def performance_of_fits(
    curves: CurveTable, features: Features, parameters: Mapping[str, Floats]
) -> dict[str, Floats]:
    *_, irradiance, area = curves.conditions.T
    found, labels = performance_columns(features, area, irradiance), curves.labels
    if "pair" in labels and "direction" in labels:
        found["hysteresis_index"] = hysteresis_indices(features.p_mp, labels["pair"], labels["direction"])
    resistances = (name for name in ("resistance_series", "resistance_shunt") if name in parameters)
    return found | {f"specific_{name}": parameters[name] * area for name in resistances}


def performance_columns(features: Features, area: Any, irradiance: Any) -> dict[str, Any]:
    """Fill factor and efficiency as fractions and Jsc in mA/cm², from the area in cm² and the irradiance in W/m²."""
    with np.errstate(all="ignore"):
        power = np.asarray(features.p_mp)
        return {
            "fill_factor": power / (features.i_sc * features.v_oc),
            "j_sc": np.where(features.dark, np.nan, 1e3 * features.i_sc / area),
            "efficiency": np.where(irradiance > 0, power / (1e-4 * area * irradiance), np.nan),
        }


def hysteresis_indices(
    power: Floats, pairs: Sequence[str | None], directions: Sequence[str | None]
) -> Floats:
    """(P_reverse − P_forward)/P_reverse for both sweeps of each pair, and NaN for a sweep without a partner."""
    indices, waiting = np.full(len(power), np.nan), dict[str, int]()
    for row, (pair, direction) in enumerate(zip(pairs, directions)):
        if pair and direction in ("forward", "reverse"):
            other = waiting.pop(pair, None)
            if other is None or directions[other] == direction:
                waiting[pair] = row
            else:
                forward, reverse = (row, other) if direction == "forward" else (other, row)
                indices[[row, other]] = 1 - power[forward] / power[reverse]
    return indices
