"""The equation's imbalance at a datasheet's short circuit, maximum power point and open circuit."""

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_CITATION = "Touabi and Bentarzi 2022, Eng. Proc. 14, 3, Eq. 11-13"


def boxes(source: pvcore.Datasheet) -> dict[str, pvcore.Box]:
    """The paper's Table 1. Its ceiling of 1500 Ω on the shunt is raised where the floor comes near it."""
    least_shunt = source.v_mp / (source.i_sc - source.i_mp)
    bounds = {
        "photocurrent": (0.95 * source.i_sc, 1.05 * source.i_sc),
        "saturation_current": (1e-6, 5e-6),
        "ideality": (1.0, 2.0),
        "resistance_series": (0.0, (source.v_oc - source.v_mp) / source.i_mp),
        "resistance_shunt": (least_shunt, max(1500.0, 2 * least_shunt)),
    }
    return {"literature": pvcore.Box(bounds, {"saturation_current": 1e-6})}


def remarks(source: pvcore.Datasheet, result: pvcore.FitResult) -> list[str]:
    peak = result.key_points
    text = (
        f"Three points do not determine {len(result.parameters)} parameters: many other sets fit as well. This "
        f"one has its maximum at {peak['v_mp']:.4g} V and {peak['p_mp']:.5g} W, and the datasheet at "
        f"{source.v_mp:.4g} V and {source.v_mp * source.i_mp:.5g} W. For an exact model, use pvcore datasheet."
    )
    return [pvcore.Diagnostic.note("three-points", text)]


def percent_per_ampere(curve: pvcore.Curve) -> Floats:
    return np.array([100 / np.sqrt(np.mean(curve.current**2))])


@compiled
def errors_in_percent(modelled: Floats, voltage: Floats, current: Floats, prepared: Floats) -> Floats:
    errors = np.empty_like(modelled)
    for row in range(modelled.shape[0]):
        for point in range(current.size):
            errors[row, point] = (modelled[row, point] - current[point]) * prepared[0]
    return errors


@pvcore.hookimpl
def pvcore_objective(name: str) -> pvcore.Objective:
    normalised = name == "datasheet-nrmse"
    return pvcore.Objective(
        solved=False,
        errors=errors_in_percent if normalised else None,
        prepare=percent_per_ampere if normalised else None,
        unit="%" if normalised else "A",
        takes="datasheets",
        boxes=boxes,
        remarks=remarks,
        citation=_CITATION,
    )
