"""A translation as a report: the JSON document, the flat table, and the page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.diagnostics import codes_of
from pvcore.toolkit.fit_report import table_of
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Series, Table

if TYPE_CHECKING:
    from pvcore_translate.result import Correction, Device, Translation

_KEY_POINTS = {"i_sc": "Isc (A)", "v_oc": "Voc (V)", "i_mp": "Imp (A)", "v_mp": "Vmp (V)", "p_mp": "Pmp (W)"}
_UNITS = {"alpha_sc": "A/K", "beta_voc": "V/K", "rs": "Ω", "kappa": "Ω/K", "b1": "", "b2": "", "epsilon": "V"}
_ORIGINS = {
    "given": "given",
    "found": "tuned until the curves agree",
    "estimated": "from the curves' shape",
    "assumed": "assumed",
}
_MOST_SHOWN, _MOST_ON_A_PAGE, _MOST_DRAWN = 12, 1000, 8


def report(translation: Translation, curves: bool) -> Report:
    return Report(
        title=f"{translation.name} at {_target(translation)}",
        document=translation.to_dict,
        table=lambda: (_point_table if curves else _flat_table)(translation),
        blocks=lambda: _page(translation),
    )


def _target(translation: Translation) -> str:
    return f"{translation.irradiance:g} W/m² and {translation.temperature:g} °C"


def _flat_table(translation: Translation) -> Table:
    devices, rows = {device.name: device for device in translation.devices}, []
    for each in translation.corrections:
        messages = each.messages if each.curve is None else (*each.messages, *translation.messages)
        status = translation.status if each.status == "ok" else each.status
        row: dict[str, Any] = {"name": each.name, "status": status, "messages": " ".join(messages)}
        row |= {"codes": codes_of(messages), "irradiance": translation.irradiance}
        row |= {"temperature": translation.temperature, "cells": each.source.cells, **each.key_points}
        row["extrapolated"] = " ".join(each.extrapolated)
        row |= {
            "measured_irradiance": each.source.irradiance,
            "measured_temperature": each.source.temperature,
        }
        row |= {f"measured_{name}": value for name, value in each.measured.items()}
        row["procedure"] = translation.procedure
        row |= {} if each.curve is None else devices[each.device].coefficients
        row |= {
            f"label_{key}" if key in (*row, *_UNITS) else key: text
            for key, text in each.source.labels.items()
        }
        rows.append(row)
    return table_of(rows)


def _point_table(translation: Translation) -> Table:
    """In the layout that pvcore reads. Curves of one name are numbered, or a reader would join them."""
    curves = translation.curves
    conditions = ["irradiance", "temperature"]
    conditions += [key for key in ("cells", "strings", "area") if any(getattr(each, key) for each in curves)]
    labels = list(dict.fromkeys(key for each in curves for key in each.labels))
    labels = [key for key in labels if key not in ("curve", "voltage", "current", *conditions)]
    counts, rows = Counter(each.name for each in curves), []
    for number, each in enumerate(curves, 1):
        name = each.name if counts[each.name] == 1 else f"{each.name} #{number}"
        facts = name, *(each.labels.get(key) for key in labels), *(getattr(each, key) for key in conditions)
        rows += [(*facts, *point) for point in zip(each.voltage.tolist(), each.current.tolist())]
    return Table(("curve", *labels, *conditions, "voltage", "current"), rows)


def summary(translation: Translation) -> Iterator[Block]:
    """What the terminal shows."""
    yield from (Heading(translation.name), _description(translation), *_tables(translation, _MOST_SHOWN))


def _page(translation: Translation) -> Iterator[Block]:
    yield from (_description(translation), *translation.messages[:_MOST_SHOWN])
    yield from _charts(translation)
    yield from _tables(translation, _MOST_ON_A_PAGE)
    remarks = [[each.name, " ".join(each.messages)] for each in translation.corrections if each.warnings]
    yield from [Table(["Curve", "Messages"], remarks[:_MOST_ON_A_PAGE], "Warnings")] if remarks else ()
    yield "Versions: " + ", ".join(f"{name} {version}" for name, version in translation.versions.items())


def _description(translation: Translation) -> str:
    done, count = len(translation.curves), len(translation.corrections)
    what = (
        "One curve"
        if count == 1
        else f"{done:,} curves"
        if done == count
        else f"{done:,} of {count:,} curves"
    )
    return (
        f"{what} corrected to {_target(translation)} by procedure {translation.procedure}, after IEC 60891."
    )


def _tables(translation: Translation, most: int) -> Iterator[Block]:
    corrections, devices = translation.corrections, translation.devices
    yield Table(
        ["Curve", "From (W/m²)", "From (°C)", *_KEY_POINTS.values(), "Extrapolated"],
        [_curve_row(each) for each in corrections[:most]],
        "Corrected key points",
    )
    if len(corrections) > most:
        yield f"These are the first {most} of {len(corrections):,} curves; -o FILE.csv writes them all."
    if len(devices) > 1:
        yield _device_table(devices[:most])
        return
    device = devices[0]
    if device.curves > 1:
        rows = [
            [label, rounded(device.mean[name]), round(100 * device.spread[name], 2)]
            for name, label in _KEY_POINTS.items()
        ]
        yield Table(["Corrected", "Mean", "Spread (SD, %)"], rows, "Agreement")
    rows = [
        [
            name,
            rounded(value, 4),
            rounded(device.standard_errors.get(name), 2),
            _UNITS[name],
            _ORIGINS[origin],
        ]
        for (name, value), origin in zip(device.coefficients.items(), device.origins.values())
    ]
    yield Table(["Coefficient", "Value", "Standard error", "Unit", "Origin"], rows, "Coefficients")


def _curve_row(each: Correction) -> list[Any]:
    beyond = ", ".join(_KEY_POINTS[name][:3] for name in each.extrapolated)
    conditions = rounded(each.source.irradiance, 4), rounded(each.source.temperature, 3)
    return [each.name, *conditions, *(rounded(each.key_points[name]) for name in _KEY_POINTS), beyond]


def _device_table(devices: Sequence[Device]) -> Table:
    rows = []
    for device in devices:
        row = {"Device": device.name, "Curves": device.curves, "Pmp (W)": rounded(device.mean["p_mp"])}
        row["Spread (SD, %)"] = round(100 * device.spread["p_mp"], 2)
        for name, value in device.coefficients.items():
            row[f"{name} ({_UNITS[name]})".removesuffix(" ()")] = rounded(value, 3)
        rows.append(row)
    return table_of(rows, "Devices")


def _charts(translation: Translation) -> Iterator[Chart]:
    done = [each for each in translation.corrections if each.curve is not None]
    done.sort(key=lambda each: each.source.irradiance or 0.0)
    drawn = [done[round(index)] for index in np.linspace(0, len(done) - 1, min(_MOST_DRAWN, len(done)))]
    share = f", {len(drawn)} of {len(done):,} curves" * (len(drawn) < len(done))
    if len(done) == 1:
        yield from _before_and_after(done[0], translation)
        return
    for title, side in (("As measured", "source"), (f"At {_target(translation)}", "curve")):
        series = []
        for number, each in enumerate(drawn):
            curve, label = getattr(each, side), _conditions(each) * (side == "source")
            series.append(Series(label, curve.voltage, curve.current, "line", str(number)))
        yield Chart(title + share, "Voltage (V)", "Current (A)", series)
    powers = [each.key_points["p_mp"] for each in done]
    for name, axis in (("irradiance", "Irradiance (W/m²)"), ("temperature", "Cell temperature (°C)")):
        points = Series("", [getattr(each.source, name) for each in done], powers, "points")
        yield Chart(f"Corrected Pmp by measured {name}", axis, "Corrected Pmp (W)", [points])


def _conditions(each: Correction) -> str:
    return f"{rounded(each.source.irradiance, 4):g} W/m², {each.source.temperature:.3g} °C"


def _before_and_after(each: Correction, translation: Translation) -> Iterator[Chart]:
    assert each.curve is not None
    sides = (
        (f"Measured at {_conditions(each)}", each.source, each.measured),
        (
            f"Corrected to {translation.irradiance:g} W/m², {translation.temperature:g} °C",
            each.curve,
            each.key_points,
        ),
    )
    for title, axis, exponent in (("I-V", "Current (A)", 0), ("P-V", "Power (W)", 1)):
        series = []
        for label, curve, points in sides:
            series.append(
                Series(label, curve.voltage, curve.current * curve.voltage**exponent, "line", label)
            )
            series.append(
                Series("", [points["v_mp"]], [points["i_mp"] * points["v_mp"] ** exponent], "mark", label)
            )
        yield Chart(title, "Voltage (V)", axis, series)
