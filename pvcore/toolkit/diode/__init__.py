"""The equation with one, two or three diodes, as compiled kernels and as a ready Model."""

import functools
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.plugin.model import Model, Parameter
from pvcore.toolkit.diode.added_diodes import staged_starts
from pvcore.toolkit.diode.equation import derivatives, imbalance, solve_current
from pvcore.toolkit.diode.starts import starts
from pvcore.types.curve import Floats

__all__ = ["diode_model", "diode_parameters"]


def diode_parameters(diodes: int) -> tuple[Parameter, ...]:
    """Photocurrent, each diode's saturation current and ideality, then series and shunt resistance.

    A model that begins with these and adds its own parameters gets the diode equation's starts for free.
    """
    parameters = [Parameter("photocurrent", "A", 0.0, 2.0, scale="current", minimum=0.0)]
    for suffix in [""] if diodes == 1 else [f"_{number + 1}" for number in range(diodes)]:
        parameters += [
            _on_log_axis(f"saturation_current{suffix}", "A", 1e-3, 10.0, "saturation", "log"),
            _on_log_axis(f"ideality{suffix}", "", 1.0, 2.0, "ideality", "reciprocal"),
        ]
    parameters.append(Parameter("resistance_series", "Ω", 0.0, 1.25, scale="resistance", minimum=0.0))
    # Beyond 1e8 the shunt is below any meter's resolution, and pvlib's Voc would lose its digits.
    parameters.append(_on_log_axis("resistance_shunt", "Ω", 0.02, 1e8, "leakage", "reciprocal"))
    return tuple(parameters)


def _on_log_axis(name: str, unit: str, low: float, high: float, scale: str, shape: str) -> Parameter:
    return Parameter(name, unit, low, high, scale=scale, log=True, shape=shape, minimum=0.0)


def diode_model(diodes: int, citation: str = "") -> Model:
    if diodes not in (1, 2, 3):
        raise ValueError(f"The kernels take one, two or three diodes, not {diodes}.")
    return Model(
        parameters=diode_parameters(diodes),
        imbalance=imbalance,
        current=solve_current,
        derivatives=derivatives,
        starts=starts if diodes == 1 else staged_starts(True),
        diodes=diodes,
        citation=citation,
    )


@functools.lru_cache(maxsize=64)
def with_diode_defaults(model: Model, solved: bool = True) -> Model:
    """The model with what its standard parameters imply: the diode equation's starts, and diodes in order.

    ``solved`` is the objective's.
    """
    names = {parameter.name for parameter in model.parameters}
    if model.starts is staged_starts(True):
        model = evolve(model, starts=staged_starts(solved))
    if model.diodes > 1 and not model.interchangeable:
        groups = [(f"ideality_{k}", f"saturation_current_{k}") for k in range(1, model.diodes + 1)]
        model = evolve(model, interchangeable=[group for group in groups if names.issuperset(group)])
    for diodes in (3, 2, 1) if model.starts is None else ():
        standard = [parameter.name for parameter in diode_parameters(diodes)]
        if names.issuperset(standard):
            return evolve(model, starts=functools.partial(_borrowed_starts, standard, solved))
    return model


def _borrowed_starts(
    names: list[str],
    solved: bool,
    stage: int,
    voltage: Floats,
    current: Floats,
    weights: Floats,
    thermal_voltage: float,
    low: Any,
    high: Any,
    best: Any,
) -> list[dict[str, float]]:
    lows, highs, bests = (np.array([values[name] for name in names]) for values in (low, high, best))
    # Deep reverse bias is where a model's own terms act, and would mislead the plain diode.
    forward, rows = voltage >= -0.5 * voltage.max(), []
    for used in [forward] * bool(len(low) <= forward.sum() < voltage.size) + [slice(None)]:
        found = np.empty((32, len(names)))
        count = (starts if len(names) == 5 else staged_starts(solved))(
            stage, voltage[used], current[used], weights[used], thermal_voltage, lows, highs, bests, found
        )
        rows += found[:count].tolist()
    return [dict(zip(names, row)) for row in rows]
