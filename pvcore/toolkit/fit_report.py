"""Fits as a report: the JSON document, the flat table, and the page's tables and charts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pvcore.plugin import registry
from pvcore.toolkit.cells import rounded, symbol
from pvcore.toolkit.fit_charts import charts_of, chosen, fit_charts, model_of
from pvcore.types.curve import per_cell_factor
from pvcore.types.report import Block, Heading, Report, Table
from pvcore.types.result import SCHEMA_VERSION, FitResult

__all__ = ["KEY_POINT_UNITS", "fit_charts", "fit_report", "fit_summary", "point_table", "table_of"]

KEY_POINT_UNITS = {"i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V", "p_mp": "W"}
_MOST_DETAILED = 4  # more fits than this get one table, not a section each
_MOST_POINT_ROWS = 1000
# The laboratory's figures: a name, a unit, and the factor into that unit.
_FIGURES = {
    "j_sc": ("Jsc", "mA/cm²", 1),
    "fill_factor": ("Fill factor", "%", 100),
    "efficiency": ("Efficiency", "%", 100),
    "hysteresis_index": ("Hysteresis index", "%", 100),
    "specific_resistance_series": ("Rs × area", "Ω·cm²", 1),
    "specific_resistance_shunt": ("Rsh × area", "Ω·cm²", 1),
}


def table_of(rows: Iterable[Mapping[str, Any]], title: str = "") -> Table:
    """Rows with differing keys as one table, in the column order of the fullest."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows], title)


def fit_report(
    results: Sequence[FitResult],
    *,
    points: bool = False,
    panels: Sequence[str] | str | None = None,
    size: tuple[float, float] | None = None,
    title: str | None = None,
    units: str = "auto",
) -> Report:
    """With ``points``, the JSON and the table hold each point's errors.

    The other keywords shape the figure: its ``panels`` out of iv, pv and residuals, its ``size`` in inches, its
    ``title``, and ``units``, which is "current", "density", or "auto" for a density where a cell's area is known.
    """
    chosen({}, panels)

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

    def page() -> Iterator[Block]:
        has_points = all(result.curve is not None for result in results)
        charts = chosen(charts_of(results, units), panels) if has_points else []
        yield from _page(results, charts, has_points)

    if title is None:
        title = f"Fit of {results[0].name}" if len(results) == 1 else f"Fits of {len(results)} curves"
    return Report(
        title=title,
        document=lambda: {"schema_version": SCHEMA_VERSION, "fits": [entry(result) for result in results]},
        table=flat,
        blocks=page,
        figure_size=size,
    )


def _page(results: Sequence[FitResult], charts: Sequence[Block], has_points: bool) -> Iterator[Block]:
    if len(results) > 1:
        yield _table_of_fits(results)
        yield from charts
    if len(results) > _MOST_DETAILED:
        messages = [[result.name, " ".join(result.messages)] for result in results if result.messages]
        yield from [Table(["Curve", "Messages"], messages, "Messages")] if messages else []
    for result in results if len(results) <= _MOST_DETAILED else ():
        heading, method, *details = _details(result)
        yield from (
            [heading, method, *result.messages] if len(results) > 1 else [method, *result.messages, *charts]
        )
        yield from details
        if result.status != "failed" and has_points and result.points <= _MOST_POINT_ROWS:
            yield point_table(result)
    if results:
        yield "Versions: " + ", ".join(f"{name} {version}" for name, version in results[0].versions.items())


def fit_summary(results: Sequence[FitResult]) -> Iterator[Block]:
    """What the terminal shows: a few fits in full, or many as one table."""
    if len(results) > _MOST_DETAILED:
        yield _table_of_fits(results)
    for result in results if len(results) <= _MOST_DETAILED else ():
        yield from _details(result) if result.status != "failed" else ()


def fit_overview(results: Sequence[FitResult]) -> Iterator[Block]:
    """What a notebook shows: one fit in full with its messages, or several as one table."""
    if len(results) == 1:
        heading, method, *details = _details(results[0])
        said = (f"{each.severity.title()}: {each}" for each in results[0].diagnostics)
        yield from (heading, method, *said, *details)
    else:
        yield _table_of_fits(results[:20])
        yield from [f"There are {len(results) - 20:,} more fits."] if len(results) > 20 else []


def _table_of_fits(results: Sequence[FitResult]) -> Table:
    rows, units = [], dict[Any, dict[str, str]]()
    prefix, factor = _prefix(max((result.key_points.get("i_sc", 0) for result in results), default=1))
    mixed = len({result.model for result in results}) > 1
    for result in results:
        row: dict[str, Any] = {"Curve": result.name, "Status": result.status}
        row |= {"Direction": result.labels["direction"]} if "direction" in result.labels else {}
        row |= {"Model": result.model} if mixed else {}
        if result.status != "failed":
            key, figures = (result.model, len(result.parameters)), result.performance
            units[key] = units.get(key) or _units(result)
            if "j_sc" in figures:  # a laboratory's table
                row |= {"Voc (V)": rounded(result.measured["v_oc"], 4)}
                row |= {
                    f"{label} ({unit})": rounded(times * figures[name], 4)
                    for name, (label, unit, times) in _FIGURES.items()
                    if name in figures
                }
            shown = (name for name in units[key] if "j_sc" not in figures or not units[key][name])
            row |= {symbol(name, units[key][name]): rounded(result.parameters[name], 5) for name in shown}
            row[f"Pmp ({prefix}W)"] = rounded(factor * result.key_points["p_mp"], 5)
            row[f"RMSE ({prefix}A)"] = rounded(factor * result.metrics["rmse"], 3)
        rows.append(row)
    return table_of(rows, "Fits")


def _units(result: FitResult) -> dict[str, str]:
    return {parameter.name: parameter.unit for parameter in model_of(result).parameters}


def _prefix(amperes: float) -> tuple[str, float]:
    """The unit prefix that suits a device with this current, and the factor into it."""
    return ("", 1.0) if not 0 < amperes < 0.1 else ("m", 1e3) if amperes >= 1e-4 else ("µ", 1e6)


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
        method += " That optimizer is a reconstruction." * _is_reconstruction(result.optimizer)
    device += [f"{conditions['area']:g} cm²"] if conditions["area"] else []
    device += [f"{result.labels['direction']} sweep"] if "direction" in result.labels else []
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
    if figures := [
        [label, rounded(times * result.performance[name], 4), unit]
        for name, (label, unit, times) in _FIGURES.items()
        if name in result.performance
    ]:
        yield Table(["Performance", "Value", "Unit"], figures, "Performance")
    yield from _derived_tables(result.derived)
    if result.comparison:
        yield _comparison_table(result)


def _is_reconstruction(optimizer: str) -> bool:
    known = any(info.name == optimizer and not info.problem for info in registry.plugins("optimizer"))
    return known and registry.load("optimizer", optimizer).reconstruction


def _derived_tables(derived: Mapping[str, Any]) -> Iterator[Table]:
    def short(value: Any) -> Any:
        return rounded(value, 4) if isinstance(value, float) else value

    lists = {
        name: rows
        for name, rows in derived.items()
        if isinstance(rows, list) and rows and isinstance(rows[0], Mapping)
    }
    for name, rows in lists.items():
        title = name.replace("_", " ").capitalize()
        yield table_of(
            (
                {title: number} | {key: short(value) for key, value in row.items()}
                for number, row in enumerate(rows, 1)
            ),
            title,
        )
    if others := [
        [name, short(value)] for name, value in derived.items() if isinstance(value, int | float | str)
    ]:
        yield Table(["Derived", "Value"], others, "Derived figures")


def _comparison_table(result: FitResult) -> Table:
    least, rows = min(rival["bic"] for rival in result.comparison), []
    for each in result.comparison:
        options = each.get("options", {})
        is_chosen = each["model"] == result.model and options.items() <= result.options.items()
        name = ", ".join([each["model"], *(f"{key}={value}" for key, value in options.items())])
        rows.append(
            [name, each["unknowns"], each["value"], round(each["bic"] - least, 1), "chosen" * is_chosen]
        )
    return Table(["Model", "Unknowns", result.objective, "BIC above best", ""], rows, "Choice of model")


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
    rows, (prefix, factor) = [], _prefix(result.key_points["i_sc"])
    for name, unit in KEY_POINT_UNITS.items():
        measured, remark = result.measured[name], "extrapolated" * (name in result.extrapolated)
        remark = "not reached" if math.isnan(measured) else remark
        unit, times = (unit, 1.0) if unit == "V" else (prefix + unit, factor)
        rows.append(
            [name, rounded(times * measured, 5), rounded(times * result.key_points[name], 5), unit, remark]
        )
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
    """Each point with the model's solved current, the errors (modelled minus measured) and the imbalance."""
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
