"""A simulation as a report: the JSON document, the flat table, and the page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table

if TYPE_CHECKING:
    from pvcore_simulate.result import Prediction, Simulation

_SYMBOLS = {"i_sc": "Isc", "v_oc": "Voc", "i_mp": "Imp", "v_mp": "Vmp", "p_mp": "Pmp"}
_UNITS = {"i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V", "p_mp": "W"}
_MOST_SHOWN, _MOST_ON_A_PAGE, _MOST_DRAWN = 40, 1000, 10_000
_MOST_FAMILIES, _MOST_IN_A_FAMILY, _MOST_OVERLAID = 4, 8, 4


def report(simulation: Simulation, *, curves: bool = False) -> Report:
    """With ``curves``, the flat table has a row for each point of each curve instead of for each condition."""
    return Report(
        title=f"Simulation of {simulation.name}",
        document=simulation.to_dict,
        table=lambda: (_point_table if curves else _flat_table)(simulation),
        blocks=lambda: _page(simulation),
    )


def _flat_table(simulation: Simulation) -> Table:
    columns = simulation.flat_columns()
    lists = (column if isinstance(column, list) else column.tolist() for column in columns.values())
    return Table(list(columns), list(zip(*lists)))


def _point_table(simulation: Simulation) -> Table:
    rows = [
        (number, each.irradiance, each.temperature, *point)
        for number, each in enumerate(simulation.predictions, 1)
        for point in zip(each.voltage.tolist(), each.current.tolist(), each.power.tolist())
    ]
    return Table(("curve", "irradiance", "temperature", "voltage", "current", "power"), rows)


def summary(simulation: Simulation) -> Iterator[Block]:
    """What the terminal shows."""
    yield from (Heading(simulation.name), _description(simulation), *_tables(simulation, _MOST_SHOWN))


def _page(simulation: Simulation) -> Iterator[Block]:
    yield from (_description(simulation), *simulation.messages[:_MOST_SHOWN])
    yield from _scatter(simulation.columns) if simulation.paired else _charts(simulation.predictions)
    yield from _tables(simulation, _MOST_ON_A_PAGE)
    yield "Versions: " + ", ".join(f"{name} {version}" for name, version in simulation.versions.items())


def _description(simulation: Simulation) -> str:
    reference = simulation.reference
    units = {"alpha_sc": "A/K", "beta_voc": "V/K", "gamma_pmp": "%/K", "band_gap": "eV", "noct": "°C"}
    used = [
        f"{name} {reference[name]:.4g} {unit}"
        for name, unit in units.items()
        if reference.get(name) is not None
    ]
    array = f" {simulation.series} in series × {simulation.parallel} in parallel." * (
        simulation.series * simulation.parallel > 1
    )
    return (
        f"Model {simulation.model} under the law {simulation.law}, from {reference['irradiance']:g} W/m² and "
        f"{reference['temperature']:g} °C, with {', '.join(used)}.{array}"
    )


def _tables(simulation: Simulation, most: int) -> Iterator[Block]:
    columns = simulation.columns
    count, is_measured = len(columns["irradiance"]), "measured_p_mp" in columns
    if is_measured and count == 1:
        (only,) = simulation.predictions
        yield f"Against {columns['curve'][0]}, at {_condition(only)}."
        yield _comparison(only)
        return
    if simulation.paired and count > _MOST_SHOWN:
        yield f"Over the {count:,} conditions, which -o FILE.csv lists one by one:"
        yield _extremes(columns)
        return
    shown = {"Curve": columns["curve"][:most]} if is_measured else {}
    for name, heading in _headings(columns).items():
        if name not in _UNITS or not is_measured or name == "p_mp":
            shown[heading] = [rounded(value) for value in columns[name][:most]]
    for name, symbol in _SYMBOLS.items() if is_measured else ():
        shown[f"Δ{symbol} (%)"] = np.round(100 * columns[f"relative_error_{name}"][:most], 2).tolist()
    yield Table(list(shown), list(zip(*shown.values())), "Key points")
    if count > most:
        yield f"These are the first {most} of {count:,}; -o FILE.csv writes them all."
    if is_measured:
        yield _error_statistics(simulation.predictions)


def _headings(columns: Mapping[str, Any]) -> dict[str, str]:
    headings = {"irradiance": "G (W/m²)", "air_temperature": "Air (°C)", "temperature": "Cell (°C)"}
    headings |= {name: f"{_SYMBOLS[name]} ({unit})" for name, unit in _UNITS.items()}
    return {name: heading for name, heading in headings.items() if name in columns}


def _extremes(columns: Mapping[str, Any]) -> Table:
    rows = []
    for name, heading in _headings(columns).items():
        known = columns[name][np.isfinite(columns[name])]
        figures = (known.min(), known.mean(), known.max()) if known.size else (None,) * 3
        rows.append([heading, *map(rounded, figures)])
    return Table(["", "Least", "Mean", "Greatest"], rows, "Key points")


def _scatter(columns: Mapping[str, Any]) -> Iterator[Chart]:
    lit = np.flatnonzero(columns["p_mp"] > 0)
    lit = lit[:: 1 + lit.size // _MOST_DRAWN]
    for title, x, x_label, y, y_label in (
        ("Power", "irradiance", "Irradiance (W/m²)", "p_mp", "Maximum power (W)"),
        ("Open-circuit voltage", "temperature", "Cell temperature (°C)", "v_oc", "Voc (V)"),
    ):
        yield Chart(title, x_label, y_label, [Series("", columns[x][lit], columns[y][lit], "points")])


def _comparison(prediction: Prediction) -> Table:
    rows = []
    for name, unit in _UNITS.items():
        measured, error = prediction.measured[name], round(100 * prediction.relative_errors[name], 2)
        remark = "not reached" if math.isnan(measured) else "extrapolated" * (name in prediction.extrapolated)
        rows.append([name, rounded(measured), rounded(prediction.key_points[name]), unit, error, remark])
    return Table(["Key point", "Measured", "Model", "Unit", "Error (%)", ""], rows, "Key points")


def _error_statistics(predictions: Sequence[Prediction]) -> Table:
    rows = []
    errors = [each.relative_errors for each in predictions]
    for name in _UNITS:
        known = 100 * np.array([each[name] for each in errors if math.isfinite(each[name])])
        if known.size:
            figures = known.mean(), np.abs(known).mean(), np.abs(known).max()
            rows.append([name, known.size, *(round(float(figure), 2) for figure in figures)])
    return Table(
        ["Error of", "Curves", "Mean (%)", "Mean size (%)", "Largest (%)"], rows, "Model minus measured"
    )


def _condition(prediction: Prediction) -> str:
    return f"{_light(prediction)}, {_heat(prediction)}"


def _light(prediction: Prediction) -> str:
    return f"{rounded(prediction.irradiance, 4):g} W/m²"


def _heat(prediction: Prediction) -> str:
    air = prediction.air_temperature
    return f"{prediction.temperature:.4g} °C" if air is None else f"air at {air:g} °C"


def _spread(items: Sequence[Any], most: int) -> list[Any]:
    """At most so many, evenly chosen, with the first and the last."""
    return [items[round(index)] for index in np.linspace(0, len(items) - 1, min(most, len(items)))]


def _charts(predictions: Sequence[Prediction]) -> Iterator[Chart]:
    if predictions[0].curve is not None:
        by_light = sorted(predictions, key=lambda each: each.irradiance)
        yield from _family(by_light, "", _condition)
        if len(predictions) > 1:
            errors = [100 * each.relative_errors["p_mp"] for each in predictions]
            for name, label in (
                ("irradiance", "Irradiance (W/m²)"),
                ("temperature", "Cell temperature (°C)"),
            ):
                points = Series("", [getattr(each, name) for each in predictions], errors, "points")
                yield Chart(f"Error of Pmp against {name}", label, "Model minus measured (%)", [points])
        return
    # The quantity with more values varies inside a chart, and the other from chart to chart.
    inner, outer = sorted((_light, _heat), key=lambda label: -len(set(map(label, predictions))))
    families: dict[str, list[Prediction]] = {}
    for each in predictions:
        families.setdefault(outer(each), []).append(each)
    for title in _spread(list(families), _MOST_FAMILIES):
        yield from _family(families[title], f", {title}", inner)


def _family(predictions: Sequence[Prediction], suffix: str, label: Any) -> Iterator[Chart]:
    shown = _spread(predictions, _MOST_IN_A_FAMILY if predictions[0].curve is None else _MOST_OVERLAID)
    suffix += f", {len(shown)} of {len(predictions)} curves" if len(shown) < len(predictions) else ""
    for title, axis, exponent in (("I-V", "Current (A)", 0), ("P-V", "Power (W)", 1)):
        series = []
        for number, each in enumerate(shown):
            alone, v_mp = len(shown) == 1, each.key_points["v_mp"]
            group = None if alone else str(number)
            if each.curve is not None:
                values = each.curve.current * each.curve.voltage**exponent
                series.append(Series("Measured" * alone, each.curve.voltage, values, "points", group))
            series.append(
                Series(label(each), each.voltage, each.current * each.voltage**exponent, "line", group)
            )
            maximum = f"Maximum, {rounded(each.key_points['p_mp'], 4):g} W" * alone
            series.append(Series(maximum, [v_mp], [each.key_points["i_mp"] * v_mp**exponent], "mark", group))
        yield Chart(title + suffix, "Voltage (V)", axis, series)
