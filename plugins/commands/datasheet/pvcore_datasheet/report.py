"""Datasheet models as a report: the JSON document, the flat table, and the page."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table
from pvcore_datasheet.result import COEFFICIENT_UNITS, DESOTO_NAMES, DatasheetResult, desoto_values

_SCHEMA_VERSION = 1
_MOST_DETAILED, _MOST_DRAWN, _MOST_SHOWN, _MOST_ON_A_PAGE = 3, 12, 30, 1000
_PARAMETERS = {
    "photocurrent": ("Iph (A)", "A", "I_L_ref"),
    "saturation_current": ("I0 (A)", "A", "I_o_ref"),
    "ideality": ("n", "", ""),
    "resistance_series": ("Rs (Ω)", "Ω", "R_s"),
    "resistance_shunt": ("Rsh (Ω)", "Ω", "R_sh_ref"),
}


def report(results: Sequence[DatasheetResult]) -> Report:
    def flat() -> Table:
        rows = [(each.name, each.status, " ".join(each.messages), *desoto_values(each)) for each in results]
        return Table(("name", "status", "messages", *DESOTO_NAMES), rows)

    return Report(
        title=f"Model of {results[0].name}"
        if len(results) == 1
        else f"Models of {len(results):,} datasheets",
        document=lambda: {"schema_version": _SCHEMA_VERSION, "fits": [each.to_dict() for each in results]},
        table=flat,
        blocks=lambda: _page(results),
    )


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
    yield "Versions: " + ", ".join(f"{name} {version}" for name, version in results[0].versions.items())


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
    sheet = result.sheet
    return (
        f"{sheet.cells} cell{'s in series' * (sheet.cells > 1)}, {sheet.temperature:g} °C, {sheet.irradiance:g} W/m². "
        f"One diode, exact at Isc {sheet.i_sc:g} A, Voc {sheet.v_oc:g} V and the maximum of "
        f"{sheet.i_mp * sheet.v_mp:.5g} W at {sheet.v_mp:g} V."
    )


def _tables(result: DatasheetResult) -> Iterator[Table]:
    rows = [[name, result.parameters[name], unit, pvlib] for name, (_, unit, pvlib) in _PARAMETERS.items()]
    rows.append(["nNsVth", result.to_pvlib()["a_ref"], "V", "a_ref"])
    rows.append(["effective band gap", result.band_gap, "eV", "EgRef"])
    yield Table(["Parameter", "Value", "Unit", "calcparams_desoto"], rows, "Parameters")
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


def _charts(results: Sequence[DatasheetResult], suffix: str = "") -> Iterator[Chart]:
    current: list[Series] = []
    power: list[Series] = []
    for number, result in enumerate(results):
        sheet, alone = result.sheet, len(results) == 1
        volts = np.linspace(0, sheet.v_oc, 200)
        amperes = pvcore.Circuit("sdm", result.parameters, result.thermal_voltage).current(volts)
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
