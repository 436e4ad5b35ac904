"""What a calibration has to say of its data and its model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.laws import COLD, LawModel, cold_voc_warning
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.sheets import TYPICAL
from pvcore_calibrate.assessment import LEAST_CONDITIONS, rms
from pvcore_calibrate.measurements import Measurements
from pvcore_calibrate.quantities import SYMBOLS
from pvcore_calibrate.variables import Variables

_POOR = 0.02  # RMS error of Pmp or of the current
_NOTABLE = 0.02  # RMS error of Isc or Voc


def of_disagreement(data: Measurements, flagged: Any, without: Floats, with_all: Floats) -> list[Diagnostic]:
    if not flagged.any():
        return []
    misses = np.nan_to_num(np.abs(without[flagged])).max(axis=0)
    worst, one = int(np.argmax(misses)), bool(flagged.sum() == 1)
    numbers = ",".join(map(str, data.numbers[flagged])) if flagged.sum() <= 6 else "auto"
    text = (
        f"{data.named(flagged)} disagree{'s' * one} with the others, by {'' if one else 'up to '}"
        f"{100 * misses[worst]:.3g} % in {list(SYMBOLS.values())[worst]}. The RMS error of Pmp is "
        f"{100 * rms(with_all[:, 4]):.2g} % with {'it' if one else 'them'} and {100 * rms(without[~flagged, 4]):.2g} % "
        f"without. Check the measurement{'s' * (not one)}, or give --exclude {numbers}."
    )
    return [Diagnostic.warning("rows-disagree", text)]


def of_the_fit(data: Measurements, of_sound_rows: Floats, law: str, is_best: bool) -> list[Diagnostic]:
    found = []
    sizes = rms(of_sound_rows)
    if (worst := np.fmax.reduce(sizes[4:])) > _POOR:
        cure = (
            "Check the conditions, the units and that all rows are of one module"
            + ", or try --law auto" * (not is_best)
        )
        quantity = "Pmp" if worst == sizes[4] else "the current"
        text = f"Under the law {law}, the RMS error of {quantity} is {100 * worst:.2g} %. {cure}."
        found.append(Diagnostic.warning("poor-calibration", text))
    if (count := data.conditions().max() + 1) < LEAST_CONDITIONS:
        text = (
            f"{count} conditions are too few to check the model against one that it has not seen. Measure at "
            f"{LEAST_CONDITIONS} or more, with both the irradiance and the temperature varied."
        )
        found.append(Diagnostic.warning("few-conditions", text))
    return found


def of_other_key_points(errors: Floats) -> list[Diagnostic]:
    sizes = [
        f"{name} by {100 * size:.2g} %" for name, size in zip(("Isc", "Voc"), rms(errors)) if size > _NOTABLE
    ]
    text = (
        f"The fit favours power, and misses {' and '.join(sizes)} (RMS), as is usual for thin films. "
        "To size strings or fuses, use the measured values."
    )
    return [Diagnostic.note("key-point-missed", text)] if sizes else []


def of_the_cells(data: Measurements, v_oc: float) -> list[Diagnostic]:
    if 0.42 <= (volts := v_oc / data.cells) <= 3.5:
        return []
    text = (
        f"Voc is {volts:.3g} V a cell, which is unlike any cell's. Check --cells: only those in series count."
    )
    return [Diagnostic.warning("unlikely-cell-count", text)]


def of_the_gap(data: Measurements, variables: Variables) -> list[Diagnostic]:
    law = variables.law
    is_materials = "EgRef" in law.arguments and "EgRef" not in (*variables.names, *law.constants)
    if not is_materials or variables.band_gap is not None or data.technology not in (None, "thin film"):
        return []
    text = (
        f"Assumed EgRef = {variables.material_gap:.4g} eV, as for silicon, since the data cannot fix it. Give "
        "--technology for another material."
    )
    return [Diagnostic.note("assumed-value", text)]


def of_assumptions(
    typical: Sequence[str], dark: Sequence[str], model: LawModel, data: Measurements
) -> list[Diagnostic]:
    found = []
    if typical:
        values = " and ".join(
            f"{name} = {TYPICAL[name]:g} %/K (--{name.partition('_')[0]})" for name in typical
        )
        text = (
            f"All measurements are near {data.temperature.mean():.0f} °C, so they cannot fix the response to "
            f"temperature. Assumed {values}, as is typical of silicon."
        )
        found.append(Diagnostic.warning("one-temperature", text))
    if data.irradiance.max() < 1.25 * data.irradiance.min():
        held = "".join(
            f" Assumed {name} = {float(model.parameters[name]):.4g} {model.units[name]}".rstrip() + "."
            for name in dark
        )
        text = (
            f"All measurements are near {data.irradiance.mean():.0f} W/m², so they cannot fix the efficiency in other "
            f"light.{held} Add a measurement at about 200 W/m²."
        )
        found.append(Diagnostic.warning("one-irradiance", text))
    return found


def of_held_coefficients(model: LawModel, sheet: pvcore.Datasheet) -> list[Diagnostic]:
    found = []
    if sheet.beta_voc is not None:
        cold_voc = float(model.at(1000.0, COLD).open_circuit())
        found += cold_voc_warning(cold_voc, sheet.v_oc, 25.0, sheet.beta_voc, "Size strings by beta_voc.")
    if abs((has := float(model.coefficients()["gamma_pmp"])) - (sheet.gamma_pmp or math.nan)) > 0.01:
        text = (
            f"Under the law {model.name}, gamma_pmp is {has:.3g} %/K and cannot reach {sheet.gamma_pmp:.3g}. Check "
            "that value, or choose another --law."
        )
        found.append(Diagnostic.warning("coefficient-missed", text))
    return found


def of_loose_parameters(
    intervals: Mapping[str, tuple[float, float, float]], on_bounds: Sequence[str]
) -> list[Diagnostic]:
    """A resistance, an ideality or a band gap is loose when its interval spans more than a factor of ten."""
    loose = [
        name
        for name, (_, low, high) in intervals.items()
        if name.startswith(("R_", "a_ref", "gamma_ref", "EgRef"))
        and name not in on_bounds
        and low < high / 10
    ]
    found = []
    if on_bounds:
        text = f"The fit ends on a bound of {' and '.join(on_bounds)}. The model holds, but do not read it as physical."
        found.append(Diagnostic.note("calibration-on-bound", text))
    if loose:
        text = (
            f"The data hardly fix {' or '.join(loose)}. Within the measured range that matters little; a wider range, "
            "above all weaker light, would help."
        )
        found.append(Diagnostic.note("parameter-not-fixed", text))
    return found
