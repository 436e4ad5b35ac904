"""What the papers do with datasheets: key points, and families of curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.fit_report import KEY_POINT_UNITS
from pvcore.toolkit.reports import Block, Chart, Heading, Series, Table

_OBJECTIVE = "datasheet-rmse"


def _call(command: str, source: Any, **options: Any) -> Any:
    return pvcore.load("command", command).function(source, **options)


def _beside(columns: Mapping[str, Mapping[str, float]], title: str) -> Table:
    rows = [
        [f"{name} ({unit})", *(rounded(points[name], 5) for points in columns.values())]
        for name, unit in KEY_POINT_UNITS.items()
    ]
    return Table(["Key point", *columns], rows, title)


def _points_of(sheet: pvcore.Datasheet) -> dict[str, float]:
    stated = {name: getattr(sheet, name) for name in ("i_sc", "v_oc", "i_mp", "v_mp")}
    return stated | {"p_mp": sheet.i_mp * sheet.v_mp}


def key_points(stated: Mapping[str, Any], method: str, comparison: Any) -> Iterator[Block]:
    """The three points fitted, beside the printed model, ours, and the exact model of the module's datasheet."""
    problem, table = stated["problem"], stated["table"]
    if (run := comparison.best_run(problem, method)) is None:
        return
    best = comparison.best[problem]
    ours = pvcore.Circuit(best.model, run.parameters, best.thermal_voltage).key_points()
    (_, v_mp, v_oc), (i_sc, i_mp, _) = best.curve.voltage, best.curve.current
    conditions = {name: best.conditions[name] for name in ("irradiance", "temperature")}
    sheet = pvcore.Datasheet(i_sc=i_sc, v_oc=v_oc, i_mp=i_mp, v_mp=v_mp, cells=best.curve.cells, **conditions)
    printed = pvcore.evaluate(sheet, stated["parameters"], objective=_OBJECTIVE)
    exact = _call("simulate", _call("datasheet", stated["datasheet"]), **conditions)
    columns: dict[str, Mapping[str, float]] = {"Given": _points_of(sheet)}
    columns |= {"Printed": stated["simulated"]} if "simulated" in stated else {}
    columns |= {"From the printed parameters": printed.key_points, f"Our best run of {method}": ours}
    columns["pvcore datasheet"] = exact.predictions[0].key_points
    yield Heading(f"Key points of {problem}")
    yield _beside(columns, f"{problem} beside {table}")
    given = columns.pop("Given")
    errors = [
        [name, *(round(100 * abs(points[name] / given[name] - 1), 4) for points in columns.values())]
        for name in KEY_POINT_UNITS
    ]
    yield Table(["Key point", *columns], errors, f"Relative errors of the key points of {problem}, in %")
    yield (
        f"Nothing in the objective makes the given point the maximum: it is at {v_mp:.4g} V, while the printed "
        f"parameters peak at {printed.key_points['v_mp']:.4g} V and our best run at {ours['v_mp']:.4g} V. "
        f"The last column is the exact model of the {stated['datasheet']} datasheet, at "
        f"{sheet.irradiance:g} W/m² and {sheet.temperature:g} °C"
        + (", with temperature coefficients typical of silicon." if exact.assumed else ".")
    )
    if "rmse" in stated:
        share = 100 * stated["rmse"] / np.sqrt(np.mean(best.curve.current**2))
        yield (
            f"{table} prints an RMSE of {stated['rmse']:.4g} A and an NRMSE of {stated['nrmse']:.4g} %. That RMSE "
            f"is an NRMSE of {share:.4g} %, and the parameters as printed give an RMSE of {printed.value:.4g} A."
        )


def _curves(predictions: Sequence[Any], labels: Sequence[str], title: str) -> Iterator[Chart]:
    for kind, axis, quantity in (("I-V", "Current (A)", "current"), ("P-V", "Power (W)", "power")):
        lines = [
            Series(label, each.voltage, getattr(each, quantity)) for each, label in zip(predictions, labels)
        ]
        yield Chart(f"{kind} {title}", "Voltage (V)", axis, lines)


def families(stated: Mapping[str, Any]) -> Iterator[Block]:
    """The printed model of a module, carried to other conditions by the paper's own law."""
    (sheet,) = pvcore.read_datasheets(stated["datasheet"])
    printed = pvcore.evaluate(sheet, stated["parameters"], objective=_OBJECTIVE)
    yield Heading(f"Curves of {sheet.name}")
    yield from sheet.doubts()
    yield _beside(
        {"Datasheet": _points_of(sheet), stated["table"]: printed.key_points}, f"Key points of {sheet.name}"
    )
    law = {"law": "naeijian", "alpha": f"{sheet.alpha_sc}A/K", "beta": f"{sheet.beta_voc}V/K"}
    rows = {}
    for varied, unit, title in (("irradiance", "W/m²", "at 25 °C"), ("temperature", "°C", "at 1000 W/m²")):
        if (series := stated.get(varied)) is None:
            continue
        predictions = _call("simulate", printed, **law, **{varied: series["at"]}).predictions
        yield from _curves(predictions, [f"{value:g} {unit}" for value in series["at"]], title)
        for each, photocurrent, saturation in zip(
            predictions, series["photocurrent"], series["saturation_current"]
        ):
            ours = each.parameters["photocurrent"], each.parameters["saturation_current"]
            figures = photocurrent, ours[0], saturation, ours[1], each.key_points["p_mp"]
            rows[each.irradiance, each.temperature] = [rounded(figure, 4) for figure in figures]
    headings = [
        "G (W/m²)",
        "T (°C)",
        "Printed Iph (A)",
        "Law's Iph (A)",
        "Printed I0 (A)",
        "Law's I0 (A)",
        "Pmp (W)",
    ]
    table = [[*conditions, *row] for conditions, row in rows.items()]
    yield Table(
        headings, table, f"{sheet.name}: the fits of Tables 14 and 15 beside the law of Eq. 27 and 28"
    )
