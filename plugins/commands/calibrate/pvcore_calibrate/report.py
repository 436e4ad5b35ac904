"""Calibrations as a report: the JSON document, the flat table, and the page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.diagnostics import codes_of
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table
from pvcore_calibrate.quantities import COEFFICIENT_UNITS, KEY_POINTS, SYMBOLS

if TYPE_CHECKING:
    from pvcore_calibrate.result import Calibration

_SCHEMA_VERSION = 1
_MOST_DETAILED, _MOST_DRAWN, _MOST_ROWS, _MOST_TEMPERATURES = 2, 12, 200, 7


def report(results: Sequence[Calibration], *, rows: bool = False) -> Report:
    """With ``rows``, the flat table has a row for each measurement instead of for each module."""
    return Report(
        title=f"Calibration of {results[0].name if len(results) == 1 else f'{len(results)} modules'}",
        document=lambda: {"schema_version": _SCHEMA_VERSION, "fits": [each.to_dict() for each in results]},
        table=lambda: _table(
            [row for each in results for row in (_measurements(each) if rows else [_model(each)])]
        ),
        blocks=lambda: _page(results),
    )


def _table(rows: Sequence[dict[str, Any]]) -> Table:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows])


def _model(result: Calibration) -> dict[str, Any]:
    row: dict[str, Any] = {
        "name": result.name,
        "status": result.status,
        "messages": " ".join(result.messages),
    }
    row["codes"] = codes_of(result.diagnostics)
    if result.status == "failed":
        return row
    row |= {"law": result.law, **result.key_points}
    row |= {f"rms_error_{name}": errors["rms"] for name, errors in result.errors.items()}
    return row | {"left_out_error_p_mp": result.errors["p_mp"]["left_out"], **result.to_pvlib()}


def _measurements(result: Calibration) -> list[dict[str, Any]]:
    return [{"name": result.name, **row} for row in result.to_dict().get("rows", ())]


def _percent(fraction: float) -> float:
    return round(100 * float(fraction), 2) + 0.0


def summary(results: Sequence[Calibration]) -> Iterator[Block]:
    """What the terminal shows: a few models in full, or one line for each of many."""
    if len(results) > _MOST_DETAILED:
        yield _overview(results)
        return
    for result in results:
        if result.status != "failed":
            yield Heading(result.name)
            yield _description(result)
            yield from _tables(result)


def _page(results: Sequence[Calibration]) -> Iterator[Block]:
    several = len(results) > 1
    if several:
        yield _overview(results)
    for number, result in enumerate(results):
        if several:
            yield Heading(result.name)
        yield from result.messages
        if result.status == "failed":
            continue
        yield _description(result)
        for chart in (_efficiency(result), _map(result)) if number < _MOST_DRAWN else ():
            yield evolve(chart, title=f"{result.name}: {chart.title}") if several else chart
        yield from _tables(result)
        yield _rows(result)
    versions = {name: version for result in results for name, version in result.versions.items()}
    yield "Versions: " + ", ".join(f"{name} {version}" for name, version in versions.items())


def _overview(results: Sequence[Calibration]) -> Table:
    headings = ["Module", "Status", "Law", "Pmp (W)", "RMS of Pmp (%)", "Left out (%)", "Isc (%)", "Voc (%)"]
    rows = []
    for each in results:
        figures: list[Any] = [None] * 5
        if errors := each.errors:
            shares = (
                errors["p_mp"]["rms"],
                errors["p_mp"]["left_out"],
                errors["i_sc"]["rms"],
                errors["v_oc"]["rms"],
            )
            figures = [rounded(each.key_points["p_mp"]), *map(_percent, shares)]
        rows.append([each.name, each.status, each.law, *figures])
    return Table(headings, rows, "Models")


def _description(result: Calibration) -> str:
    light, heat, points = result.rows["irradiance"], result.rows["temperature"], result.key_points
    return (
        f"One diode under the law {result.law}, for {result.cells} cell{'s in series' * (result.cells > 1)}, fitted to "
        f"{light.size:,} {'curves' if 'current' in result.errors else 'rows of key points'} from {light.min():.0f} to "
        f"{light.max():.0f} W/m² and {heat.min():.0f} to {heat.max():.0f} °C. At 1000 W/m² and 25 °C it has Isc "
        f"{points['i_sc']:.4g} A, Voc {points['v_oc']:.4g} V and {points['p_mp']:.5g} W at {points['v_mp']:.4g} V."
    )


def _tables(result: Calibration) -> Iterator[Table]:
    model, rows = LawModel(result.law, result.to_pvlib()), []
    for name, unit in model.units.items():
        if name not in ("cells_in_series", "irrad_ref", "temp_ref"):
            low, high = result.intervals.get(name, (None, None))
            remark = (
                "on a bound" if name in result.on_bounds else "" if name in result.intervals else "not fitted"
            )
            rows.append(
                [name, rounded(model.parameters[name]), unit, rounded(low, 4), rounded(high, 4), remark]
            )
    yield Table([f"calcparams_{result.law}", "Value", "Unit", "95 % from", "to", ""], rows, "Parameters")
    rows = [[SYMBOLS[name], *map(_percent, errors.values())] for name, errors in result.errors.items()]
    yield Table(
        ["Error of", "RMS (%)", "Mean (%)", "Largest (%)", "RMS left out (%)"], rows, "Model minus measured"
    )
    rows = [
        [name, rounded(result.measured.get(name), 4), rounded(result.achieved[name], 4), unit]
        for name, unit in COEFFICIENT_UNITS.items()
    ]
    yield Table(["Coefficient", "Measured", "Model", "Unit"], rows, "Temperature coefficients")
    if len(result.comparison) > 1:
        rows = [
            [
                each["law"],
                _percent(each["rms"]),
                _percent(each["left_out"]),
                "chosen" * (each["law"] == result.law),
            ]
            for each in result.comparison
        ]
        yield Table(["Law", "RMS of Pmp (%)", "Left out (%)", ""], rows, "Choice of law")


def _rows(result: Calibration) -> Table:
    columns = result.rows
    worst = np.sort(np.argsort(-np.nan_to_num(np.abs(columns["relative_error_p_mp"])))[:_MOST_ROWS])
    rows = [
        [
            int(columns["row"][at]),
            *(rounded(columns[name][at]) for name in ("irradiance", "temperature", "measured_p_mp")),
            *(_percent(columns[f"relative_error_{name}"][at]) for name in KEY_POINTS),
            _percent(columns["left_out_error_p_mp"][at]),
            "disagrees" * bool(columns["disagrees"][at]),
        ]
        for at in worst
    ]
    headings = ["Row", "G (W/m²)", "T (°C)", "Pmp (W)", *(f"Δ{SYMBOLS[name]} (%)" for name in KEY_POINTS)]
    title = (
        "Each measurement" if worst.size == columns["row"].size else f"The {worst.size} worst measurements"
    )
    return Table([*headings, "Left out (%)", ""], rows, title)


def _efficiency(result: Calibration) -> Chart:
    """Measurements at scattered temperatures are grouped, and the model carries each to its group's."""
    light, heat, model = (
        result.rows["irradiance"],
        result.rows["temperature"],
        LawModel(result.law, result.to_pvlib()),
    )
    for width in (1, 5, 10, 20, 50, 100):
        groups = width * np.round(heat / width)
        if np.unique(groups).size <= _MOST_TEMPERATURES:
            break
    power = result.rows["measured_p_mp"] * model.at(light, groups).key_points()["p_mp"] / result.rows["p_mp"]
    scale = 1e6 / result.area if result.area else 1e5 / result.key_points["p_mp"]
    series = []
    for group in np.unique(groups):
        own, label = groups == group, f"{group:g} °C"
        lights = np.geomspace(0.95 * light[own].min(), 1.03 * light[own].max(), 60)
        series.append(
            Series(
                label, lights, scale * model.at(lights, group).key_points()["p_mp"] / lights, "line", label
            )
        )
        series.append(Series("", light[own], scale * power[own] / light[own], "points", label))
    title = "Measured (points) and modelled (lines)" + f", in groups of {width} K" * (width > 1)
    return Chart(
        title,
        "Irradiance (W/m²)",
        "Efficiency (%)" if result.area else "Efficiency, relative to STC (%)",
        series,
    )


def _map(result: Calibration) -> Chart:
    rows, errors = result.rows, 100 * result.rows["relative_error_p_mp"]
    known = np.isfinite(errors)
    series = Series(
        "Model minus measured (%)",
        rows["irradiance"][known],
        rows["temperature"][known],
        "map",
        values=errors[known],
    )
    return Chart("Error of Pmp", "Irradiance (W/m²)", "Cell temperature (°C)", [series])
