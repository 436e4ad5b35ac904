"""Fits as a report: the JSON document, the flat table, and the page's tables and charts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.plugin import registry
from pvcore.toolkit.cells import rounded
from pvcore.types.curve import per_cell_factor
from pvcore.types.report import Block, Chart, Heading, Report, Series, Table
from pvcore.types.result import SCHEMA_VERSION, FitResult

__all__ = ["KEY_POINT_UNITS", "fit_charts", "fit_report", "fit_summary", "point_table", "table_of"]

KEY_POINT_UNITS = {"i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V", "p_mp": "W"}
_MOST_DETAILED = 4  # more fits than this get a table and an overlay, not a section each
_MOST_OVERLAID = 24
_MOST_POINT_ROWS = 1000


def table_of(rows: Iterable[Mapping[str, Any]], title: str = "") -> Table:
    """Rows with differing keys as one table, in the column order of the fullest."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows], title)


def fit_report(results: Sequence[FitResult], *, points: bool = False) -> Report:
    """With ``points``, the JSON and the table hold each point's errors."""

    def entry(result: FitResult) -> dict[str, Any]:
        if not points:
            return result.to_dict()
        table = point_table(result)
        return result.to_dict() | {"point_errors": [dict(zip(_POINT_KEYS, row)) for row in table.rows]}

    def flat() -> Table:
        return (
            Table(_POINT_KEYS, point_table(results[0]).rows)
            if points
            else table_of(map(FitResult.to_row, results))
        )

    return Report(
        title=f"Fit of {results[0].name}" if len(results) == 1 else f"Fits of {len(results)} curves",
        document=lambda: {"schema_version": SCHEMA_VERSION, "fits": [entry(result) for result in results]},
        table=flat,
        blocks=lambda: _page(results),
    )


def _page(results: Sequence[FitResult]) -> Iterator[Block]:
    if len(results) > _MOST_DETAILED:
        yield from fit_summary(results)
        yield from _overlay([result for result in results if result.status != "failed"])
        messages = [[result.name, " ".join(result.messages)] for result in results if result.messages]
        yield from [Table(["Curve", "Messages"], messages, "Messages")] if messages else []
        return
    for result in results:
        heading, *details = _details(result)
        yield from [heading] if len(results) > 1 else []
        yield from details[:1]
        yield from result.messages
        for chart in _as_read(result) if result.status == "failed" else fit_charts(result):
            yield evolve(chart, title=f"{result.name}: {chart.title}") if len(results) > 1 else chart
        if result.status != "failed":
            yield from details[1:]
            yield from [point_table(result)] if result.points <= _MOST_POINT_ROWS else []
    yield "Versions: " + ", ".join(f"{name} {version}" for name, version in results[0].versions.items())


def fit_summary(results: Sequence[FitResult]) -> Iterator[Block]:
    """What the terminal shows: a few fits in full, or many as one table."""
    if len(results) <= _MOST_DETAILED:
        for result in results:
            yield from _details(result) if result.status != "failed" else ()
        return
    rows = []
    for result in results:
        row: dict[str, Any] = {"Curve": result.name, "Status": result.status}
        if result.status != "failed":
            units = _units(result)
            row |= {
                _symbol(name, units[name]): rounded(value, 5) for name, value in result.parameters.items()
            }
            row |= {
                "Pmp (W)": rounded(result.key_points["p_mp"], 5),
                "RMSE (A)": rounded(result.metrics["rmse"], 3),
            }
        rows.append(row)
    yield table_of(rows, "Fits")


def _units(result: FitResult) -> dict[str, str]:
    return {parameter.name: parameter.unit for parameter in registry.load("model", result.model).parameters}


def _symbol(name: str, unit: str) -> str:
    symbols = {"photocurrent": "Iph", "saturation_current": "I0", "ideality": "n", "resistance_series": "Rs"}
    for long, short in (*symbols.items(), ("resistance_shunt", "Rsh")):
        name = name.replace(long, short)
    return f"{name} ({unit})" if unit else name


def _details(result: FitResult) -> Iterator[Block]:
    yield Heading(result.name)
    conditions, cells = result.conditions, result.conditions["cells"]
    device = [f"{result.points} points", f"{cells} cells in series" if cells > 1 else "1 cell"]
    device += [f"{conditions['strings']} strings"] if conditions["strings"] > 1 else []
    device += [f"{conditions['temperature']:g} °C"]
    device += [f"{conditions['irradiance']:g} W/m²"] if conditions["irradiance"] is not None else []
    method = f"Model {result.model}, parameters as given."
    if result.optimizer:
        method = f"Model {result.model} by {result.optimizer} in {result.evaluations:,} evaluations."
    yield f"{', '.join(device)}. {method}"
    if result.status == "failed":
        return
    yield _parameter_table(result)
    if result.uncertainty:
        yield f"Intervals: {result.uncertainty}"
    errors = [["rmse", result.metrics["rmse"], "A"], ["rmse-residual", result.metrics["rmse_residual"], "A"]]
    if result.objective not in ("rmse", "rmse-residual"):
        errors.insert(0, [result.objective, result.value, result.unit])
    for row in errors:
        row.append("minimised" if result.optimizer and row[0] == result.objective else "")
    if result.polish:
        errors.append([f"{result.objective} before polish", result.polish["before"], result.unit, ""])
    yield Table(["Error", "Value", "Unit", ""], errors, "Errors")
    if result.key_points["p_mp"] != 0:
        yield _key_point_table(result)
    if result.comparison:
        least = min(rival["bic"] for rival in result.comparison)
        rows = [
            [
                each["model"],
                each["unknowns"],
                each["value"],
                round(each["bic"] - least, 1),
                "chosen" * (each["model"] == result.model),
            ]
            for each in result.comparison
        ]
        yield Table(["Model", "Unknowns", result.objective, "BIC above best", ""], rows, "Choice of model")


def _parameter_table(result: FitResult) -> Table:
    cells, strings, rows = result.conditions["cells"], result.conditions["strings"], []
    for name, unit in _units(result).items():
        value = result.parameters[name]
        row: dict[str, Any] = {"Parameter": name, "Value": value, "Unit": unit}
        if name in result.intervals:
            row["95 % interval"] = "{:.5g} to {:.5g}".format(*result.intervals[name])
        elif result.intervals:
            row["95 % interval"] = "fixed"
        if cells > 1 or strings > 1:
            row["Per cell"] = rounded(value / per_cell_factor(unit, cells, strings), 5)
        rows.append(row)
    if result.diodes == 1:
        derived = {"Parameter": "nNsVth", "Value": result.to_pvlib()["nNsVth"], "Unit": "V"}
        rows.append(dict.fromkeys(rows[0], "") | derived)
    return table_of(rows, "Parameters")


def _key_point_table(result: FitResult) -> Table:
    rows = []
    for name, unit in KEY_POINT_UNITS.items():
        measured, remark = result.measured[name], "extrapolated" * (name in result.extrapolated)
        remark = "not reached" if math.isnan(measured) else remark
        rows.append([name, rounded(measured, 5), rounded(result.key_points[name], 5), unit, remark])
    return Table(["Key point", "Measured", "Model", "Unit", ""], rows, "Key points")


_POINT_KEYS = (
    "voltage",
    "current",
    "modelled_current",
    "current_error",
    "relative_error",
    "power_error",
    "imbalance",
)


def point_table(result: FitResult) -> Table:
    """Each point with the model's solved current, the errors (model less measured) and the imbalance."""
    if result.curve is None:
        raise ValueError("a stored result does not hold its points")
    voltage, current, circuit = result.curve.voltage, result.curve.current, result.circuit()
    modelled = circuit.current(voltage)
    error = modelled - current
    relative = np.divide(error, current, out=np.full_like(error, np.nan), where=current != 0)
    columns = (
        voltage,
        current,
        modelled,
        error,
        relative,
        error * voltage,
        circuit.imbalance(voltage, current),
    )
    headings = (
        "V (V)",
        "I (A)",
        "Model I (A)",
        "Error (A)",
        "Relative error",
        "Power error (W)",
        "Imbalance (A)",
    )
    return Table(headings, np.column_stack(columns).tolist(), f"Errors at each point of {result.name}")


def _sweep(result: FitResult) -> tuple[Any, Any]:
    assert result.curve is not None
    voltage = result.curve.voltage
    smooth = np.linspace(min(voltage[0], 0.0), voltage[-1], 300)
    return smooth, result.circuit().current(smooth)


def fit_charts(result: FitResult) -> list[Chart]:
    """I-V, P-V and residuals; for a dark curve, the size of the current on a log axis and relative errors."""
    if result.curve is None:
        raise ValueError("a stored result does not hold its points")
    voltage, current = result.curve.voltage, result.curve.current
    smooth, modelled = _sweep(result)
    errors = result.circuit().current(voltage) - current

    def chart(title: str, label: str, points: Any, line: Any, *marks: Series, log_y: bool = False) -> Chart:
        series = [
            Series("Measured", voltage, points, "points"),
            Series(f"Model {result.model}", smooth, line),
            *marks,
        ]
        return Chart(title, "Voltage (V)", label, series, log_y=log_y)

    def residuals(label: str, values: Any) -> Chart:
        return Chart("Residuals", "Voltage (V)", label, [Series("", voltage, values, "points")])

    v_mp, i_mp, p_mp = (result.key_points[key] for key in ("v_mp", "i_mp", "p_mp"))
    if p_mp == 0:
        sizes, line = (np.where(each == 0, np.nan, np.abs(each)) for each in (current, modelled))
        return [
            chart("Dark I-V", "Size of the current (A)", sizes, line, log_y=True),
            residuals("Model less measured (%)", 100 * errors / sizes),
        ]
    maximum = f"Maximum, {p_mp:.4g} W"
    return [
        chart("I-V", "Current (A)", current, modelled, Series(maximum, [v_mp], [i_mp], "mark")),
        chart(
            "P-V", "Power (W)", voltage * current, smooth * modelled, Series(maximum, [v_mp], [p_mp], "mark")
        ),
        residuals("Model less measured (A)", errors),
    ]


def _as_read(result: FitResult) -> list[Chart]:
    """The points of a failed fit, which mostly show why it failed."""
    if result.curve is None or not result.points:
        return []
    points = Series("Measured", result.curve.voltage, result.curve.current, "points")
    return [Chart("I-V, not fitted", "Voltage (V)", "Current (A)", [points])]


def _overlay(results: Sequence[FitResult]) -> Iterator[Chart]:
    shown = results[:: max(1, math.ceil(len(results) / _MOST_OVERLAID))]
    share = f", {len(shown)} of {len(results)} curves" if len(shown) < len(results) else ""
    for title, label, power in (("I-V", "Current (A)", 0), ("P-V", "Power (W)", 1)) if shown else ():
        series = []
        for number, result in enumerate(shown):
            assert result.curve is not None
            voltage, (smooth, modelled) = result.curve.voltage, _sweep(result)
            series.append(Series("", voltage, result.curve.current * voltage**power, "points", str(number)))
            series.append(Series(result.name, smooth, modelled * smooth**power, "line", str(number)))
        yield Chart(title + share, "Voltage (V)", label, series)
