"""Datasheet models as a report: the JSON document, the flat table, and the page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.diagnostics import codes_of
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table

if TYPE_CHECKING:
    from pvcore_datasheet.result import DatasheetResult

COEFFICIENT_UNITS = {"alpha_sc": "A/K", "beta_voc": "V/K", "gamma_pmp": "%/K"}
_SCHEMA_VERSION = 1
_MOST_DETAILED, _MOST_DRAWN, _MOST_SHOWN, _MOST_ON_A_PAGE = 3, 12, 30, 1000
_PARAMETERS = {
    "photocurrent": ("Iph (A)", "A", "I_L_ref"),
    "saturation_current": ("I0 (A)", "A", "I_o_ref"),
    "ideality": ("n", "", "gamma_ref"),
    "resistance_series": ("Rs (Ω)", "Ω", "R_s"),
    "resistance_shunt": ("Rsh (Ω)", "Ω", "R_sh_ref"),
}
_DESCRIPTIONS = {"a_ref": "nNsVth", "EgRef": "band gap"}
_SHOWN_ELSEWHERE = ("alpha_sc", "beta_voc", "cells_in_series", "irrad_ref", "temp_ref")


def report(results: Sequence[DatasheetResult]) -> Report:
    return Report(
        title=f"Model of {results[0].name}"
        if len(results) == 1
        else f"Models of {len(results):,} datasheets",
        document=lambda: {"schema_version": _SCHEMA_VERSION, "fits": [each.to_dict() for each in results]},
        # A program may pass every other column of the default table to pvlib, so that table gets no codes.
        table=lambda: flat_table(results, with_codes=any(each.law_is_chosen for each in results[:1])),
        blocks=lambda: _page(shown(results)),
    )


def shown(results: Sequence[DatasheetResult]) -> list[DatasheetResult]:
    return [each.file_model or each for each in results]


def flat_table(results: Sequence[DatasheetResult], *, with_codes: bool) -> Table:
    arguments = [None if each.status == "failed" else each.to_pvlib() for each in results]
    names = next(filter(None, arguments), None) or (
        pvcore.load("law", results[0].law).arguments if results else ()
    )
    empty = [None] * len(names)
    rows = [
        (each.name, each.status, " ".join(each.messages), *(values.values() if values else empty))
        for each, values in zip(results, arguments)
    ]
    if not with_codes:
        return Table(("name", "status", "messages", *names), rows)
    rows = [(*row[:3], codes_of(each.messages), *row[3:]) for row, each in zip(rows, results)]
    return Table(("name", "status", "messages", "codes", *names), rows)


def summary(results: Sequence[DatasheetResult]) -> Iterator[Block]:
    """What the terminal shows: a few models in full, or the first of many as one table."""
    if len(results) > _MOST_DETAILED:
        yield from _overview(results, _MOST_SHOWN)
        return
    for result in results:
        if result.status != "failed":
            yield Heading(result.name)
            yield _description(result)
            yield from _tables(result)


def _page(results: Sequence[DatasheetResult]) -> Iterator[Block]:
    if len(results) > _MOST_DETAILED:
        yield from _overview(results, _MOST_ON_A_PAGE)
        fitted = [result for result in results if result.status != "failed"]
        share = f", the first {_MOST_DRAWN} modules" if len(fitted) > _MOST_DRAWN else ""
        yield from _charts(fitted[:_MOST_DRAWN], share) if fitted else ()
        remarks = [
            [each.name, " ".join(each.messages)] for each in results[:_MOST_ON_A_PAGE] if each.messages
        ]
        yield from [Table(["Module", "Messages"], remarks, "Messages")] if remarks else ()
    else:
        for result in results:
            yield from [Heading(result.name)] if len(results) > 1 else ()
            yield from result.messages
            if result.status != "failed":
                yield _description(result)
                for chart in _charts([result]):
                    yield evolve(chart, title=f"{result.name}: {chart.title}") if len(results) > 1 else chart
                yield from _tables(result)
    for first in results[:1]:
        yield "Versions: " + ", ".join(f"{name} {version}" for name, version in first.versions.items())


def _overview(results: Sequence[DatasheetResult], most: int) -> Iterator[Block]:
    rows = [
        [
            each.name,
            each.status,
            *(rounded(each.parameters.get(name)) for name in _PARAMETERS),
            rounded(each.band_gap, 4),
        ]
        for each in results[:most]
    ]
    yield Table(
        ["Module", "Status", *(short for short, _, _ in _PARAMETERS.values()), "Eg (eV)"], rows, "Models"
    )
    counts = Counter(result.status for result in results)
    rest = f" These are the first {most}; -o FILE.csv writes them all." if len(results) > most else ""
    yield (
        f"{len(results):,} modules: {counts['ok']:,} ok, {counts['warning']:,} with warnings, "
        f"{counts['failed']:,} failed.{rest}"
    )


def _description(result: DatasheetResult) -> str:
    sheet, points = result.sheet, result.key_points
    is_exact = all(abs(points[name] / getattr(sheet, name) - 1) < 1e-6 for name in ("v_oc", "i_mp", "v_mp"))
    return (
        f"{sheet.cells} cell{'s in series' * (sheet.cells > 1)}, {sheet.temperature:g} °C, {sheet.irradiance:g} W/m². "
        f"One diode under the law {result.law}, {'exact at' if is_exact else 'with'} Isc {points['i_sc']:.6g} A, "
        f"Voc {points['v_oc']:.6g} V and the maximum of {points['p_mp']:.5g} W at {points['v_mp']:.5g} V."
    )


def _tables(result: DatasheetResult) -> Iterator[Table]:
    arguments = result.to_pvlib()
    named = {name: each for name, (_, _, each) in _PARAMETERS.items() if each in arguments}
    rows = [
        [name, result.parameters[name], unit, named.get(name, "")]
        for name, (_, unit, _) in _PARAMETERS.items()
    ]
    others = [key for key in arguments if key not in (*named.values(), *_SHOWN_ELSEWHERE)]
    units = LawModel(result.law, arguments).units
    rows += [[_DESCRIPTIONS.get(key, ""), arguments[key], units[key], key] for key in others]
    yield Table(["Parameter", "Value", "Unit", f"calcparams_{result.law}"], rows, "Parameters")
    wholes = result.sheet.i_sc, result.sheet.v_oc, 100.0
    rows = []
    for (name, unit), whole in zip(COEFFICIENT_UNITS.items(), wholes):
        asked, achieved = result.asked[name], result.achieved[name]
        remark = "assumed" if name in result.assumed else "not given" if asked is None else ""
        rows.append(
            [
                name,
                rounded(asked, 4),
                rounded(achieved, 4),
                unit,
                rounded(100 * achieved / whole, 3),
                remark,
            ]
        )
    yield Table(["Coefficient", "Asked", "Achieved", "Unit", "In %/K", ""], rows, "Temperature coefficients")
    if result.weak_light:
        rows = [
            [row["irradiance"], *(round(100 * row[key], 2) for key in ("asked", "achieved"))]
            for row in result.weak_light
        ]
        yield Table(["G (W/m²)", "Relative efficiency asked (%)", "Achieved (%)"], rows, "Weak light")


def _charts(results: Sequence[DatasheetResult], suffix: str = "") -> Iterator[Chart]:
    current: list[Series] = []
    power: list[Series] = []
    for number, result in enumerate(results):
        sheet, alone = result.sheet, len(results) == 1
        volts = np.linspace(0, sheet.v_oc, 200)
        light, saturation, ideality, series_ohms, shunt_ohms = (
            result.parameters[name] for name in _PARAMETERS
        )
        diode = saturation, ideality * result.thermal_voltage
        amperes = Circuits(light, [diode], series_ohms, shunt_ohms).current(volts)
        points = sheet.to_curve()
        group = None if alone else str(number)
        maximum = f"Maximum, {sheet.i_mp * sheet.v_mp:.4g} W" if alone else ""
        for series, exponent in ((current, 0), (power, 1)):
            if alone:
                series.append(
                    Series("Datasheet", points.voltage, points.current * points.voltage**exponent, "points")
                )
            series.append(
                Series("Model" if alone else result.name, volts, amperes * volts**exponent, "line", group)
            )
            series.append(Series(maximum, [sheet.v_mp], [sheet.i_mp * sheet.v_mp**exponent], "mark", group))
    yield Chart("I-V" + suffix, "Voltage (V)", "Current (A)", current)
    yield Chart("P-V" + suffix, "Voltage (V)", "Power (W)", power)
