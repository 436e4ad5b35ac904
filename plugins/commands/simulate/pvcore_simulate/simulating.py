"""``pvcore.simulate``: a saved model at other conditions."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

import pvcore
from pvcore.toolkit import measured
from pvcore_simulate.laws import LAWS, warming
from pvcore_simulate.reference import Reference, Remarks, entry_of, reference_of
from pvcore_simulate.result import Prediction, Simulation

_READING = ("columns", "units", "sheet", "sign", "curve", "area")
_TYPICAL_NOCT = 45.0
_MOST_POINTS = 5_000_000
_LISTS = {"irradiance": (0.0, 1e7), "temperature": (-200.0, 300.0), "air_temperature": (-200.0, 300.0)}
_NUMBERS = {"noct": (20.0, 100.0), "band_gap": (0.01, 10.0), "reference_irradiance": (1e-6, 1e8)}
_COUNTS = {"series": 1, "parallel": 1, "points": 2}


class SimulateOptions(TypedDict, total=False):
    """Each mirrors the flag of its name; None is the same as leaving it out."""

    irradiance: ArrayLike | None
    temperature: ArrayLike | None
    air_temperature: ArrayLike | None
    noct: float | None
    law: str | None
    alpha: float | str | None
    beta: float | str | None
    gamma: float | str | None
    band_gap: float | None
    reference_irradiance: float | None
    series: int | None
    parallel: int | None
    points: int | None
    fit: str | None
    measured: pvcore.Curve | Iterable[pvcore.Curve] | str | os.PathLike[str] | None
    columns: str | None
    units: str | None
    sheet: str | None
    sign: str | None
    curve: str | None
    area: float | None


class _Condition(NamedTuple):
    irradiance: float
    temperature: float
    air_temperature: float | None
    curve: pvcore.Curve | None


def simulate(source: Any, **options: Unpack[SimulateOptions]) -> Simulation:
    """Key points and curves of a result of ``pvcore.fit`` or ``pvcore.datasheet``, or of one saved as JSON.

    Every ``irradiance`` (W/m²) is combined with every cell ``temperature`` (°C); each is a number or a list, and
    the model's own if left out. With ``measured`` curves, the conditions are theirs. A coefficient is a text
    with its unit, or a number in A/K (``alpha``), V/K (``beta``) or %/K (``gamma``), for one module at 1000 W/m².
    """
    given, remarks = _checked(options), Remarks()
    reference = reference_of(entry_of(source, given.get("fit")), given, remarks)
    law = given.get("law", "desoto")
    noct = given.get("noct", reference.noct) if "air_temperature" in given else None
    if "air_temperature" in given and noct is None:
        noct = _TYPICAL_NOCT
        remarks.assume("noct", f"{noct:g} °C", "--noct")
    conditions = _conditions(reference, given, noct, remarks)
    if (hottest := max(each.temperature for each in conditions)) > 200:
        remarks.warnings.append(f"{hottest:g} °C looks like kelvin. Temperatures are in °C.")
    if law == "naeijian":
        remarks.notes.append(
            "This law ignores the shunt, so Voc is a little low even at the model's own conditions."
        )
    used = {
        "irradiance": reference.irradiance,
        "temperature": reference.temperature,
        "alpha_sc": reference.alpha_sc,
    }
    if law == "desoto":
        drifts, gap = reference.response(), reference.band_gap
        used |= {"beta_voc": float(drifts.v_oc.at(gap)), "band_gap": gap}
        used["gamma_pmp"] = float(100 * drifts.p_mp.at(gap) / reference.key_points["p_mp"])
    else:
        used["beta_voc"] = reference.beta_voc
    versions = {
        info.distribution: info.version for info in pvcore.plugins("command") if info.name == "simulate"
    }
    return Simulation(
        name=reference.name,
        status="warning" if remarks.warnings else "ok",
        messages=(*remarks.warnings, *remarks.notes),
        warnings=len(remarks.warnings),
        model=reference.model,
        law=law,
        series=given.get("series", 1),
        parallel=given.get("parallel", 1),
        reference={**used, "noct": noct},
        assumed=tuple(remarks.assumed),
        versions={"pvcore": pvcore.__version__, **versions},
        predictions=tuple(_predict(reference, condition, law, given) for condition in conditions),
    )


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _numbers(key: str, value: Any, low: float, high: float) -> list[float]:
    try:
        numbers = (
            np.array(value.split(",") if isinstance(value, str) else value, dtype=float).ravel().tolist()
        )
    except (TypeError, ValueError):
        numbers = []
    if (
        not numbers
        or not all(low <= number <= high for number in numbers)
        or (key not in _LISTS and numbers[1:])
    ):
        kind = "numbers, separated by commas," if key in _LISTS else "a number"
        raise pvcore.UsageError(
            f"{_flag(key)} takes {kind} from {low:g} to {high:g}, not '{str(value)[:60]}'."
        )
    return numbers


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    for key in options.keys() - SimulateOptions.__optional_keys__:
        raise pvcore.UsageError(
            f"Unknown keyword '{key}'. Choose from: {', '.join(SimulateOptions.__annotations__)}."
        )
    given = {key: value for key, value in options.items() if value is not None}
    given |= {key: _numbers(key, given[key], *ends) for key, ends in _LISTS.items() if key in given}
    given |= {key: _numbers(key, given[key], *ends)[0] for key, ends in _NUMBERS.items() if key in given}
    for key in _COUNTS.keys() & given.keys():
        number = _numbers(key, given[key], _COUNTS[key], 1e6)[0]
        if not number.is_integer():
            raise pvcore.UsageError(f"{_flag(key)} takes a whole number, not {number:g}.")
        given[key] = int(number)
    if given.get("law", "desoto") not in LAWS:
        raise pvcore.UsageError(f"Unknown law '{given['law']}'. Choose from: {', '.join(LAWS)}.")
    for first, second in (("temperature", "air_temperature"), ("band_gap", "beta"), ("band_gap", "gamma")):
        if first in given and second in given:
            raise pvcore.UsageError(f"{_flag(first)} and {_flag(second)} settle the same thing. Keep one.")
    if "noct" in given and "air_temperature" not in given:
        raise pvcore.UsageError(
            "--noct turns the air's temperature into the cells'. Give --air-temperature with it."
        )
    for key in given.keys() & {"gamma", "band_gap"} if given.get("law") == "naeijian" else ():
        raise pvcore.UsageError(f"Naeijian's law has no use for {_flag(key)}. Give --alpha and --beta.")
    for key in given.keys() & set(_READING) if "measured" not in given else ():
        raise pvcore.UsageError(
            f"{_flag(key)} is about the file of --measured. To choose a model, use --fit."
        )
    return given


def _conditions(
    reference: Reference, given: Mapping[str, Any], noct: float | None, remarks: Remarks
) -> list[_Condition]:
    def condition(irradiance: float, temperature: float, curve: pvcore.Curve | None = None) -> _Condition:
        if noct is None:
            return _Condition(irradiance, temperature, None, curve)
        return _Condition(irradiance, temperature + (noct - 20) * irradiance / 800, temperature, curve)

    irradiances, temperatures = (
        given.get("irradiance"),
        given.get("temperature") or given.get("air_temperature"),
    )
    if "measured" not in given:
        irradiances, temperatures = (
            irradiances or [reference.irradiance],
            temperatures or [reference.temperature],
        )
        _check_size(len(irradiances) * len(temperatures), given)
        return [condition(light, heat) for heat in temperatures for light in irradiances]
    if len(irradiances or ()) > 1 or len(temperatures or ()) > 1:
        raise pvcore.UsageError("A measured curve has one irradiance and one temperature. Give one of each.")
    conditions = []
    for curve in _curves(given):
        light = irradiances[0] if irradiances else curve.irradiance
        heat = temperatures[0] if temperatures else curve.temperature
        if light is None or heat is None:
            unknown = ["irradiance"] * (light is None) + ["temperature"] * (heat is None)
            raise pvcore.InputError(
                f"{curve.name} does not state its {' or '.join(unknown)}. Give {' and '.join(map(_flag, unknown))}."
            )
        conditions.append(condition(max(light, 0.0), heat, curve))
        remarks.warnings += [f"{curve.name}: {warning}" for warning in curve.warnings]
        remarks.notes += [note for note in curve.notes if note not in remarks.notes[:20]][
            : 20 - len(remarks.notes)
        ]
    _check_size(len(conditions), given)
    return conditions


def _check_size(count: int, given: Mapping[str, Any]) -> None:
    if count * max(given.get("points", 101), 20) > _MOST_POINTS:
        raise pvcore.UsageError(
            f"{count:,} curves would exceed the limit of {_MOST_POINTS:,} points. Give fewer conditions or --points."
        )


def _curves(given: Mapping[str, Any]) -> list[pvcore.Curve]:
    source = given["measured"]
    if isinstance(source, str | os.PathLike):
        return pvcore.read_curves(source, **{key: given[key] for key in _READING if key in given})
    curves = list(source) if isinstance(source, Iterable) else [source]
    if not curves or not all(isinstance(curve, pvcore.Curve) for curve in curves):
        raise pvcore.UsageError("measured takes a pvcore.Curve, a list of them, or a path.")
    return curves


def _predict(reference: Reference, condition: _Condition, law: str, given: Mapping[str, Any]) -> Prediction:
    irradiance, temperature, air_temperature, curve = condition
    if not _LISTS["temperature"][0] <= temperature <= _LISTS["temperature"][1]:
        raise pvcore.InputError(
            f"No law holds at a cell temperature of {temperature:g} °C. Check the conditions."
        )
    series, parallel = given.get("series", 1), given.get("parallel", 1)
    factors = {
        "photocurrent": parallel,
        "saturation": parallel,
        "ideality": 1,
        "resistance": series / parallel,
    }
    parameters = {
        name: value * factors[name.partition("_")[0]]
        for name, value in LAWS[law](reference, irradiance, temperature).items()
    }
    thermal_voltage = reference.thermal_voltage * warming(reference, temperature) * series
    circuit = pvcore.Circuit(reference.model, parameters, thermal_voltage)
    key_points = circuit.key_points()
    if not all(map(math.isfinite, key_points.values())):
        raise pvcore.InputError(
            f"{reference.name} has no solution at {irradiance:g} W/m² and {temperature:g} °C. Check the conditions."
        )
    voltage = np.linspace(0.0, key_points["v_oc"], given.get("points", 101))
    current = circuit.current(voltage) if key_points["v_oc"] else np.zeros_like(voltage)
    current[-1] = 0.0
    prediction = Prediction(
        irradiance=irradiance,
        temperature=temperature,
        air_temperature=air_temperature,
        parameters=parameters,
        thermal_voltage=thermal_voltage,
        key_points=key_points,
        voltage=voltage,
        current=current,
    )
    if curve is None:
        return prediction
    points, extrapolated = measured.key_points(curve)
    return evolve(prediction, curve=curve, measured=points, extrapolated=extrapolated)
