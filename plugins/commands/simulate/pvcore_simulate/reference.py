"""A saved result as the starting point of a simulation: its circuit, its conditions and any model under a law."""

import json
import math
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from attrs import frozen

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.cli import choose
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import thermal_voltage

DEFAULT_LAW = "desoto"


@frozen(kw_only=True)
class Reference:
    """The first diode of ``circuit`` carries most current at Voc, and ``suffixes`` end each diode's names.

    ``models`` are those that the result holds, by law. ``coefficients`` are in A/K, V/K and %/K, and are
    empty for the fit of a curve. ``warnings`` and ``assumed`` are the result's own.
    """

    name: str
    model: str
    law: str
    circuit: Circuits
    suffixes: tuple[str, ...]
    key_points: Mapping[str, float]
    cells: int
    irradiance: float
    temperature: float
    noct: float | None
    area: float | None
    technology: str | None
    models: Mapping[str, LawModel]
    coefficients: Mapping[str, float]
    assumed: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]
    measured_range: Mapping[str, Any]


class Remarks:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.assumed: list[str] = []

    def assume(self, name: str, value: str, flag: str) -> None:
        self.assumed.append(name)
        self.notes.append(
            Diagnostic.note("assumed-value", f"Assumed {name} = {value}. Give {flag} if it is known.")
        )


def entry_of(source: Any, wanted: str | None) -> Mapping[str, Any]:
    """One entry of ``fits``, from a result file or from a result in memory."""
    if isinstance(source, Mapping):
        return _chosen("The result", source["fits"], wanted) if "fits" in source else source
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "to_dict") or not (hasattr(source, "parameters") or hasattr(source, "law")):
            raise pvcore.UsageError(
                f"Cannot simulate a {type(source).__name__}. Give a path, or a result of fit, datasheet or calibrate."
            )
        return source.to_dict()
    file = os.fspath(source)
    if file == "-" and not sys.stdin.isatty():
        with tempfile.TemporaryDirectory() as folder:  # results are read by path
            piped = Path(folder, "standard input")
            piped.write_bytes(sys.stdin.buffer.read())
            try:
                return entry_of(piped, wanted)
            except pvcore.PvcoreError as error:
                text = error.message.replace(str(piped), piped.name)
                raise type(error)(error.message.with_text(text)) from error
    if not os.path.exists(file):
        raise pvcore.InputError(
            f"{file}: no such file. Save a model first, with pvcore fit, datasheet or calibrate and -o FILE.json."
        )
    pvcore.read_results(file)  # refuses what is no result, or is from a later release
    return _chosen(file, json.loads(Path(file).read_bytes())["fits"], wanted)


def _chosen(file: str, entries: Any, wanted: str | None) -> Mapping[str, Any]:
    if wanted is not None:
        named = [SimpleNamespace(name=entry["name"], entry=entry) for entry in entries]
        return choose(file, named, str(wanted), "--fit", "fits").entry
    if len(entries) != 1:
        raise pvcore.UsageError(
            f"{file} holds {len(entries)} fits. Choose one with --fit, by name or number."
        )
    return entries[0]


def reference_of(entry: Mapping[str, Any], options: Mapping[str, Any], remarks: Remarks) -> Reference:
    name = entry.get("name", "model")
    if entry.get("status") == "failed":
        raise pvcore.InputError(
            f"{name} failed, so it has no model to simulate: {' '.join(entry['messages'])}"
        )
    if "predictions" in entry and f"calcparams_{entry.get('law')}" not in entry:
        raise pvcore.InputError(
            f"This simulation of {name} holds no model. Give the result that it was made from."
        )
    if "model" in entry and "law" not in entry and not entry.get("diodes"):
        raise pvcore.InputError(
            f"{name} has the model {entry['model']}, for which no law is known. Fit it with sdm, ddm or tdm."
        )
    try:
        return _stored(name, entry, options, remarks)
    except pvcore.PvcoreError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise pvcore.InputError(f"The result of {name} is damaged ({error!r}). Make it again.") from error


def _number(value: Any) -> float:
    return math.inf if value is None else float(value)  # JSON has null for infinity


def _models(entry: Mapping[str, Any], laws: set[str]) -> dict[str, LawModel]:
    models = {}
    for law in laws:
        if (stored := entry.get(f"calcparams_{law}")) is not None:
            values = {key: _number(stored[key]) for key in pvcore.load("law", law).arguments}
            light, heat = (
                float(stored.get(key, entry["conditions"].get(condition, standard)))
                for key, condition, standard in (
                    ("irrad_ref", "irradiance", 1000),
                    ("temp_ref", "temperature", 25),
                )
            )
            models[law] = LawModel(law, values, light, heat)
    return models


def _circuit(entry: Mapping[str, Any]) -> tuple[Circuits, tuple[str, ...]]:
    values = {key: _number(value) for key, value in entry["parameters"].items()}
    count, volts = entry["diodes"], float(entry["thermal_voltage"])
    diodes = {
        suffix: (values[f"saturation_current{suffix}"], values[f"ideality{suffix}"] * volts)
        for suffix in ([""] if count == 1 else [f"_{number + 1}" for number in range(count)])
    }
    circuit = Circuits(
        values["photocurrent"], list(diodes.values()), values["resistance_series"], values["resistance_shunt"]
    )
    flows = dict(zip(diodes, open_circuit_flows(circuit)))
    suffixes = tuple(sorted(diodes, key=lambda suffix: -flows[suffix]))
    return circuit._replace(diodes=[diodes[suffix] for suffix in suffixes]), suffixes


def open_circuit_flows(circuit: Circuits) -> list[float]:
    v_oc = float(circuit.open_circuit())
    return [saturation * math.expm1(min(v_oc / slope, 700)) for saturation, slope in circuit.diodes]


def _stored(name: str, entry: Mapping[str, Any], options: Mapping[str, Any], remarks: Remarks) -> Reference:
    law, conditions = entry.get("law", DEFAULT_LAW), entry["conditions"]
    models = _models(entry, {law, options.get("law", law)})
    own = models.get(law)
    if own is not None and "parameters" not in entry:
        circuit, suffixes = own.at(own.irradiance, own.temperature), ("",)
    else:
        circuit, suffixes = _circuit(entry)  # type: ignore[assignment]
    key_points = {key: float(value) for key, value in circuit.key_points().items()}
    if not key_points["p_mp"] > 0:
        raise pvcore.InputError(
            f"{name} gives no power, so it cannot be scaled to any light. Fit a lit curve."
        )
    irradiance = options.get("reference_irradiance", own.irradiance if own else conditions["irradiance"])
    if irradiance is None:
        irradiance = 1000.0
        remarks.assume("reference_irradiance", "1000 W/m² for the fitted curve", "--reference-irradiance")
    if not 0 < irradiance < math.inf:
        raise pvcore.InputError(
            f"{name} cannot have been measured at {irradiance:g} W/m². Give --reference-irradiance, above zero."
        )
    if "temperature" in entry.get("assumed", ()):
        remarks.assumed.append("reference_temperature")
        text = "The fit assumed a cell temperature of 25 °C. If it was not, fit again with --temperature."
        remarks.notes.append(Diagnostic.note("assumed-value", text))
    temperature = own.temperature if own else float(conditions["temperature"])
    warnings = entry.get("messages", ())[: entry.get("warnings", 0) * (entry.get("status") == "warning")]
    codes = [each["code"] for each in entry.get("diagnostics", ())] or ["unclassified"] * len(warnings)
    return Reference(
        name=name,
        model=entry.get("model", "sdm"),
        law=law,
        circuit=circuit,
        suffixes=suffixes,
        key_points=key_points,
        cells=int(
            conditions.get("cells") or round(entry["thermal_voltage"] / thermal_voltage(1, temperature))
        ),
        irradiance=float(irradiance),
        temperature=temperature,
        noct=conditions.get("noct"),
        area=conditions.get("area"),
        technology=entry.get("technology"),
        models=models,
        coefficients=_coefficients(entry, own),
        assumed=tuple(entry.get("assumed", ())),
        warnings=tuple(Diagnostic(code, "warning", text) for code, text in zip(codes, warnings)),
        measured_range=entry.get("range", {}),
    )


def _coefficients(entry: Mapping[str, Any], own: LawModel | None) -> dict[str, float]:
    """A datasheet's, with NaN for a power coefficient that was not to be met; else those of the stored model."""
    stored = entry.get("coefficients", {})
    if "asked" not in stored:
        return {name: float(value) for name, value in own.coefficients().items()} if own else {}
    asked = stored["asked"]
    gamma = None if stored.get("meet") == "voc" else asked.get("gamma_pmp")
    known = {name: float(asked[name]) for name in ("alpha_sc", "beta_voc")}
    return known | {"gamma_pmp": math.nan if gamma is None else float(gamma)}
