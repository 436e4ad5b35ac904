"""From datasheets to results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.laws import COLD, LawModel
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.sheets import TYPICAL
from pvcore_datasheet import doubts
from pvcore_datasheet.any_law import own_model, relative_efficiency, solve_under
from pvcore_datasheet.result import DEFAULT_LAW, DatasheetResult
from pvcore_datasheet.solver import solve

_AT_ONCE = 4000  # sheets whose arrays stay in the processor's cache
_NO_MODEL = Diagnostic.error(
    "no-exact-model",
    "No diode has such a curve: Imp is too near Isc, or Vmp too near Voc or its half. Check these four values.",
)


def _asked(sheet: pvcore.Datasheet) -> dict[str, Any]:
    alpha, beta = sheet.alpha_sc, sheet.beta_voc
    return {
        "alpha_sc": TYPICAL["alpha_sc"] / 100 * sheet.i_sc if alpha is None else alpha,
        "beta_voc": TYPICAL["beta_voc"] / 100 * sheet.v_oc if beta is None else beta,
        "gamma_pmp": sheet.gamma_pmp,
    }


def model_all(sheets: Sequence[pvcore.Datasheet], given: Mapping[str, Any]) -> list[DatasheetResult]:
    """Every sheet gets De Soto's model, which is found in closed form. Other laws start from that."""
    asked, law = [_asked(sheet) for sheet in sheets], given.get("law")
    rows = [
        (sheet.i_sc, sheet.v_oc, sheet.i_mp, sheet.v_mp, *own.values(), sheet.temperature)
        for sheet, own in zip(sheets, asked)
    ]
    distinct = list(dict.fromkeys(rows))  # lists hold the same module under many names
    models = dict(zip(distinct, _solved(distinct, by_voc=given.get("meet") == "voc")))
    versions = {"pvcore": pvcore.__version__}
    versions |= {
        info.distribution: info.version
        for info in pvcore.plugins()
        if (info.kind, info.name) in (("command", "datasheet"), ("law", law)) and info.distribution
    }
    results = [
        _de_sotos(sheet, own, models[row], given, versions) for sheet, own, row in zip(sheets, asked, rows)
    ]
    by_law: dict[str, list[int]] = {}
    is_other_law = law not in (None, DEFAULT_LAW)
    for at, result in enumerate(results):
        sheet = result.sheet
        if (is_other_law or sheet.weak_light or sheet.law) and result.status != "failed":
            for each in {law} if law else {DEFAULT_LAW, sheet.law or DEFAULT_LAW}:
                by_law.setdefault(each, []).append(at)
    starts = list(results)
    for name in sorted(by_law, key=lambda name: name != DEFAULT_LAW):
        for at, result in zip(by_law[name], _under(name, [starts[at] for at in by_law[name]], given)):
            results[at] = result if name == (law or DEFAULT_LAW) else _with_files_model(results[at], result)
    return results


def _solved(rows: Sequence[tuple[Any, ...]], *, by_voc: bool) -> Iterator[tuple[float, ...]]:
    for start in range(0, len(rows), _AT_ONCE):
        columns = np.array(rows[start : start + _AT_ONCE], dtype=float).T.copy()
        if by_voc:
            columns[6] = np.nan
        yield from zip(*(column.tolist() for column in solve(*columns)))


def _de_sotos(
    sheet: pvcore.Datasheet,
    asked: dict[str, Any],
    model: Iterable[float],
    given: Mapping[str, Any],
    versions: dict[str, str],
) -> DatasheetResult:
    exact, photocurrent, saturation, series, shunt, slope, gap, alpha, beta, gamma, cold_voc = model
    if sheet.refusal or not exact:
        return DatasheetResult(
            name=sheet.name,
            status="failed",
            messages=(sheet.refusal or _NO_MODEL,),
            warnings=1,
            sheet=sheet,
            law=given.get("law", DEFAULT_LAW),
            law_is_chosen="law" in given,
            versions=versions,
        )
    ideality = slope / thermal_voltage(sheet.cells, sheet.temperature)
    achieved = {"alpha_sc": alpha, "beta_voc": beta, "gamma_pmp": gamma}
    by_voc = sheet.gamma_pmp is None or given.get("meet") == "voc"
    warnings = sheet.doubts()
    warnings += doubts.of_the_circuit(sheet, ideality, gap)
    warnings += doubts.of_the_voc_coefficient(sheet, beta, cold_voc, by_voc)
    warnings += doubts.of_the_default_law(sheet)
    assumed = ("alpha_sc",) * (sheet.alpha_sc is None) + ("beta_voc",) * (sheet.beta_voc is None)
    return DatasheetResult(
        name=sheet.name,
        status="warning" if warnings else "ok",
        messages=(*warnings, *_notes(sheet, assumed)),
        warnings=len(warnings),
        parameters={
            "photocurrent": photocurrent,
            "saturation_current": saturation,
            "ideality": ideality,
            "resistance_series": series,
            "resistance_shunt": shunt,
        },
        band_gap=gap,
        asked=asked,
        achieved=achieved,
        meet="voc" if by_voc else "power",
        assumed=assumed,
        sheet=sheet,
        law_is_chosen="law" in given,
        versions=versions,
    )


def _notes(sheet: pvcore.Datasheet, assumed: Sequence[str]) -> tuple[str, ...]:
    if not assumed:
        return sheet.notes
    values = " and ".join(f"{name} = {TYPICAL[name]:g} %/K (--{name.partition('_')[0]})" for name in assumed)
    return *sheet.notes, Diagnostic.note("assumed-value", f"Assumed {values}, as is typical of silicon.")


def _under(law: str, starts: Sequence[DatasheetResult], given: Mapping[str, Any]) -> list[DatasheetResult]:
    """Each sheet's model under this law: its file's own, or else an exact one."""
    results, unsolved = list(starts), []
    for at, start in enumerate(starts):
        sheet, by_voc = start.sheet, start.meet == "voc"
        if sheet.law == law and sheet.law_parameters:
            retune = bool(given.keys() & {"meet", "beta" if by_voc else "gamma"})
            model = own_model(sheet, start.asked, by_voc, retune)
            (results[at],) = _results(model, [start], is_own=True)
        elif law != DEFAULT_LAW or sheet.weak_light:
            unsolved.append(at)
    if chosen := [starts[at] for at in unsolved]:
        asked = {key: np.array([each.asked[key] for each in chosen], dtype=float) for key in chosen[0].asked}
        slopes = np.array([each.parameters["ideality"] * each.thermal_voltage for each in chosen])
        by_vocs = np.array([each.meet == "voc" for each in chosen])
        model = solve_under(law, [each.sheet for each in chosen], asked, by_vocs, slopes)
        for at, result in zip(unsolved, _results(model, chosen, is_own=False)):
            results[at] = result
    if "law" in given:
        for at, result in enumerate(results):
            if result.sheet.law_parameters and result.sheet.law != law:
                text = f"The file's own model is not used. To use it, give --law {result.sheet.law}."
                results[at] = _noted(result, Diagnostic.note("file-model-unused", text))
    return results


def _records(columns: Mapping[str, Any], count: int) -> list[dict[str, float]]:
    lists = (np.broadcast_to(column, count).tolist() for column in columns.values())
    return [dict(zip(columns, row)) for row in zip(*lists)]


def _results(
    model: LawModel, starts: Sequence[DatasheetResult], *, is_own: bool
) -> Iterator[DatasheetResult]:
    circuits = model.at(model.irradiance, model.temperature)
    points, ((saturation, slope),) = circuits.key_points(), circuits.diodes
    parameters = {
        "photocurrent": circuits.photocurrent,
        "saturation_current": saturation,
        "ideality": slope / np.array([each.thermal_voltage for each in starts]),
        "resistance_series": circuits.resistance_series,
        "resistance_shunt": circuits.resistance_shunt,
    }
    law = model.law
    fits_gap = any(unknown.name == "EgRef" for unknown in law.unknowns)
    tables = (
        _records(each, len(starts))
        for each in (model.parameters, parameters, points, model.coefficients(points))
    )
    cold_vocs = model.at(model.irradiance, COLD).open_circuit().tolist()
    for start, cold_voc, arguments, circuit, key_points, achieved in zip(starts, cold_vocs, *tables):
        sheet, asked, by_voc = start.sheet, start.asked, start.meet == "voc"
        one = LawModel(model.name, arguments, sheet.irradiance, sheet.temperature)
        if not np.isfinite(sum(key_points.values()) + sum(achieved.values())):
            text = (
                f"The law {model.name} has no model with these values. Check them, or choose another --law."
            )
            failure = (Diagnostic.error("no-exact-model", text),)
            yield evolve(start, status="failed", messages=failure, warnings=1, parameters={}, law=model.name)
            continue
        weak_light = tuple(
            {"irradiance": light, "asked": share, "achieved": float(relative_efficiency(one, light))}
            for light, share in sheet.weak_light
        )
        warnings = [
            *sheet.doubts(),
            *(doubts.of_a_files_model(sheet, key_points["p_mp"]) if is_own else ()),
            *(
                ()
                if is_own
                else doubts.of_the_circuit(
                    sheet, circuit["ideality"], arguments["EgRef"] if fits_gap else None
                )
            ),
            *doubts.of_the_voc_coefficient(sheet, achieved["beta_voc"], cold_voc, by_voc),
            *doubts.of_another_law(sheet, asked, achieved, not (by_voc or is_own)),
            *doubts.of_weak_light(weak_light),
        ]
        notes = [*_notes(sheet, start.assumed), *law.notes]
        if is_own:
            notes.append(
                Diagnostic.note("file-model", f"This is the file's own model, under the law {model.name}.")
            )
        yield evolve(
            start,
            status="warning" if warnings else "ok",
            messages=(*warnings, *notes),
            warnings=len(warnings),
            parameters=circuit,
            band_gap=arguments.get("EgRef", np.nan),
            achieved=achieved,
            weak_light=weak_light,
            law=model.name,
            calcparams=one.numbers(),
            key_points=key_points,
        )


def _noted(result: DatasheetResult, note: Diagnostic) -> DatasheetResult:
    return evolve(result, messages=(*result.messages, note))


def _with_files_model(default: DatasheetResult, own: DatasheetResult) -> DatasheetResult:
    """Programs rely on De Soto's arguments where no law is chosen, so the result carries both models."""
    if own.status == "failed":
        return default
    text = (
        f"simulate and the JSON use the file's law, {own.law}. A CSV file and to_pvlib() hold De Soto's model of "
        f"the key points, unless you give --law {own.law}."
    )
    note = Diagnostic.note("two-models", text)
    if default.achieved["beta_voc"] < (default.sheet.beta_voc or 0.0):
        # A cold Voc that is too high errs on the safe side, and the model in use has its own warning.
        warnings = default.diagnostics[: default.warnings]
        kept = [each for each in warnings if each.code != "cold-voc"]
        noted = [Diagnostic.note("cold-voc", each) for each in warnings if each.code == "cold-voc"]
        messages = (*kept, *noted, *default.messages[default.warnings :])
        default = evolve(default, status="warning" if kept else "ok", messages=messages, warnings=len(kept))
    return evolve(_noted(default, note), file_model=_noted(own, note))
