"""``pvcore.simulate``: a saved model at other conditions."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats, thermal_voltage
from pvcore_simulate.conditions import Conditions, conditions_of
from pvcore_simulate.modelling import model_of
from pvcore_simulate.options import SimulateOptions, checked
from pvcore_simulate.reference import Reference, Remarks, entry_of, reference_of
from pvcore_simulate.result import Simulation


def simulate(source: Any, **options: Unpack[SimulateOptions]) -> Simulation:
    """Key points and curves of a result of ``fit``, ``datasheet`` or ``calibrate``, or of one saved as JSON.

    Every ``irradiance`` (W/m²) is combined with every cell ``temperature`` (°C); each is a number or a list, and
    the model's own if left out. With ``paired=True`` they are taken row by row, as are the columns of
    ``conditions``, which is a DataFrame, a dict or a file. With ``measured`` curves, the conditions are theirs.

    A coefficient is a text with its unit, or a number in A/K (``alpha``), V/K (``beta``) or %/K (``gamma``), for
    one module at 1000 W/m².
    """
    given, remarks = checked(options), Remarks()
    reference = reference_of(entry_of(source, given.get("fit")), given, remarks)
    model = model_of(reference, given, remarks)
    conditions = conditions_of(reference, given, remarks)
    remarks.notes += _extrapolation(reference, conditions) + _crossed_series(options)
    series, parallel = given.get("series", 1), given.get("parallel", 1)
    circuits = _array(model, conditions, series, parallel)
    volts = thermal_voltage(reference.cells * series, conditions.temperature)
    versions = {
        info.distribution: info.version
        for info in pvcore.plugins()
        if (info.kind, info.name) in (("command", "simulate"), ("law", model.name)) and info.distribution
    }
    return Simulation(
        name=reference.name,
        status="warning" if remarks.warnings else "ok",
        messages=(*remarks.warnings, *remarks.notes),
        warnings=len(remarks.warnings),
        model=reference.model,
        law=model.name,
        series=series,
        parallel=parallel,
        reference={**_used(model), "noct": conditions.noct},
        assumed=tuple(remarks.assumed),
        versions={"pvcore": pvcore.__version__, **versions},
        calcparams=model.numbers() if len(reference.suffixes) == 1 else {},
        device={"cells": reference.cells, "noct": conditions.noct or reference.noct, "area": reference.area},
        technology=reference.technology,
        paired="paired" in given,
        points=given.get("points", 0 if "paired" in given else 101),
        conditions=conditions,
        circuits=circuits,
        key_points=_key_points(circuits, conditions, reference.name, model.name),
        parameter_columns=_parameters(circuits, reference.suffixes, volts),
        thermal_voltage=volts,
    )


def _used(model: LawModel) -> dict[str, float]:
    """The conditions of the model, and its coefficients there: as its law takes them, or else as they come out."""
    used = {"irradiance": model.irradiance, "temperature": model.temperature, **model.coefficients()}
    used |= {name: model.parameters[name] for name in ("alpha_sc", "beta_voc") if name in model.parameters}
    used |= {"band_gap": model.parameters["EgRef"]} if "EgRef" in model.parameters else {}
    return {name: float(value) for name, value in used.items()}


def _crossed_series(options: Mapping[str, Any]) -> list[Diagnostic]:
    """Two pandas Series of one length were more likely meant row by row."""
    pair = options.get("irradiance"), options.get("temperature", options.get("air_temperature"))
    lengths = {len(each) if hasattr(each, "iloc") else 0 for each in pair}  # type: ignore[arg-type]
    if options.get("paired") is not None or len(lengths) > 1 or min(lengths) < 2:
        return []
    text = "Each irradiance was combined with each temperature. To take the two Series row by row, give paired=True."
    return [Diagnostic.note("crossed-series", text)]


def _extrapolation(reference: Reference, conditions: Conditions) -> list[Diagnostic]:
    if not reference.measured_range:
        return []
    (dim, bright), (cold, hot) = (reference.measured_range[key] for key in ("irradiance", "temperature"))
    light, heat = conditions.irradiance, conditions.temperature
    outside = (light < 0.5 * dim) | (light > 1.3 * bright) | (heat < cold - 20) | (heat > hot + 20)
    if not (count := int((outside & (light > 0)).sum())):
        return []
    text = (
        f"The model was calibrated from {dim:.0f} to {bright:.0f} W/m² and {cold:.0f} to {hot:.0f} °C. Far outside "
        f"that, as in {count:,} of these conditions, it rests on its law alone."
    )
    return [Diagnostic.note("beyond-calibration", text)]


def _array(model: LawModel, conditions: Conditions, series: int, parallel: int) -> Circuits:
    """The circuit of the whole array at each condition. All its values are NaN where a condition is missing."""
    module = model.at(conditions.irradiance, conditions.temperature)
    ones = 1 + 0 * (conditions.irradiance + conditions.temperature)
    return Circuits(
        ones * module.photocurrent * parallel,
        [(ones * saturation * parallel, ones * slope * series) for saturation, slope in module.diodes],
        ones * module.resistance_series * (series / parallel),
        ones * module.resistance_shunt * (series / parallel),
    )


def _key_points(circuits: Circuits, conditions: Conditions, name: str, law: str) -> Mapping[str, Floats]:
    points = circuits.key_points()
    light, heat = conditions.irradiance, conditions.temperature
    for row in np.flatnonzero(~np.isfinite(sum(points.values())) & np.isfinite(light + heat))[:1]:
        raise pvcore.InputError(
            f"{name}: at {light[row]:g} W/m² and {heat[row]:g} °C the law {law} leaves no Voc or no Isc. Choose "
            "conditions nearer the model's own."
        )
    return points


def _parameters(circuits: Circuits, suffixes: tuple[str, ...], volts: Floats) -> dict[str, Floats]:
    columns = {"photocurrent": circuits.photocurrent}
    for suffix in sorted(suffixes):
        saturation, slope = circuits.diodes[suffixes.index(suffix)]
        columns |= {f"saturation_current{suffix}": saturation, f"ideality{suffix}": slope / volts}
    return columns | {
        "resistance_series": circuits.resistance_series,
        "resistance_shunt": circuits.resistance_shunt,
    }
