"""Fits as charts: I-V, P-V and residuals, of one curve or of several overlaid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name
from pvcore.plugin.model import Model
from pvcore.plugin.variants import variant_with
from pvcore.types.errors import UsageError, unknown_name
from pvcore.types.report import Chart, Series
from pvcore.types.result import FitResult

PANELS = ("iv", "pv", "residuals")
UNITS = ("auto", "current", "density")
_MOST_OVERLAID = 24
_MOST_WITH_RESIDUALS = 6


def model_of(result: FitResult) -> Model:
    return variant_with(
        result.model, registry.load("model", result.model), result.options, result.parameters
    )[0]


def fit_charts(result: FitResult) -> list[Chart]:
    """I-V, P-V and residuals; for a dark curve, the size of the current on a log axis and relative errors."""
    return list(charts_of([result], "current").values())


def charts_of(results: Sequence[FitResult], units: str = "auto") -> dict[str, Chart]:
    """By panel. Failed fits are drawn only if there are no others: their points mostly show why they failed."""
    if units not in UNITS:
        raise UsageError(unknown_name("units of a figure", units, UNITS))
    fitted = [result for result in results if result.status != "failed"]
    fitted.sort(
        key=lambda result: result.key_points["p_mp"] == 0
    )  # P-V lacks dark ones, and must keep the colours
    drawn = fitted or [result for result in results if result.points]
    shown = drawn[:: max(1, math.ceil(len(drawn) / _MOST_OVERLAID))]
    if any(result.curve is None for result in shown):
        raise UsageError("A stored result does not hold its points. Fit the curve again to draw it.")
    if not shown:
        return {}
    density = _as_density(shown, units)
    dark = all(result.key_points.get("p_mp") == 0 for result in shown)
    series: dict[str, list[Series]] = {panel: [] for panel in PANELS}
    for number, result in enumerate(shown):
        scale = 1e3 / result.conditions["area"] if density else 1.0
        for panel, trace in _traces(result, scale, dark, str(number) if len(shown) > 1 else None):
            series[panel].append(trace)
    letter, quantity, unit, power = (
        ("J", "Current density", "mA/cm²", "Power density (mW/cm²)")
        if density
        else ("I", "Current", "A", "Power (W)")
    )
    share = f", {len(shown)} of {len(drawn)} curves" if len(shown) < len(drawn) else ""
    charts = {
        "iv": Chart(
            f"{letter}-V{share}{'' if fitted else ', not fitted'}",
            "Voltage (V)",
            f"{quantity} ({unit})",
            series["iv"],
        ),
        "pv": Chart(f"P-V{share}", "Voltage (V)", power, series["pv"]),
        "residuals": Chart(
            "Residuals", "Voltage (V)", f"Modelled − measured ({'%' if dark else unit})", series["residuals"]
        ),
    }
    if dark:
        charts["iv"] = evolve(
            charts["iv"],
            title=f"Dark {letter}-V",
            y_label=f"Size of the {quantity.lower()} ({unit})",
            log_y=True,
        )
    if len(shown) > _MOST_WITH_RESIDUALS:
        del charts["residuals"]
    return {panel: chart for panel, chart in charts.items() if chart.series}


def _as_density(results: Sequence[FitResult], units: str) -> bool:
    known = all(result.conditions["area"] for result in results)
    if units == "density" and not known:
        raise UsageError("A figure of the current density needs the area. Give --area.")
    return units == "density" or (
        units == "auto" and known and all(each.conditions["cells"] == 1 for each in results)
    )


def _traces(result: FitResult, scale: float, dark: bool, group: str | None) -> list[tuple[str, Series]]:
    assert result.curve is not None
    voltage, current = result.curve.voltage, scale * result.curve.current
    if result.status == "failed":
        return [("iv", Series(result.name if group else "Measured", voltage, current, "points", group))]
    circuit, errors = result.circuit(), scale * result.residuals
    smooth = np.linspace(min(voltage[0], 0.0), voltage[-1], 400)
    modelled = scale * circuit.current(smooth)
    direction = result.labels.get("direction", "")
    name = result.name if direction in result.name.lower() else f"{result.name} ({direction})"
    of_points, of_line = ("", name) if group else ("Measured", f"Model {result.model}")
    if dark:
        # Below the meter's noise, a relative error would only swamp the others.
        noise = np.median(np.abs(errors[np.argsort(np.abs(current))[: max(current.size // 8, 3)]]))
        errors = 100 * errors / np.maximum(np.abs(current), max(10 * noise, 1e-300))
        current, modelled = (np.where(each == 0, np.nan, np.abs(each)) for each in (current, modelled))
    traces = [("residuals", Series(name if group else "", voltage, errors, "points", group))]
    marks = {} if dark or group else _marks(result, scale)
    floor = -0.3 * scale * result.key_points["p_mp"]  # of P-V: far past Voc, the power would dwarf its peak
    for panel, power in (("iv", 0), ("pv", 1)) if floor else (("iv", 0),):
        for label, x, y, style in (
            (of_points, voltage, current, "points"),
            (of_line, smooth, modelled, "line"),
        ):
            shown = x * y >= floor if power else slice(None)
            traces.append((panel, Series(label, x[shown], (y * x**power)[shown], style, group)))  # type: ignore[arg-type]
        for label, volts in marks.items():
            height = scale * float(circuit.current(volts)) * volts**power
            traces.append((panel, Series(label, [volts], [height], "mark")))
    return traces


def _marks(result: FitResult, scale: float) -> dict[str, float]:
    """The maximum, and whatever the model singles out."""
    v_mp, p_mp = result.key_points["v_mp"], result.key_points["p_mp"]
    marks = {f"Maximum, {scale * p_mp:.4g} {'W' if scale == 1 else 'mW/cm²'}": v_mp} if p_mp > 0 else {}
    own = (
        call_by_name(function, {"result": result, **result.options})
        if (function := model_of(result).marks)
        else {}
    )
    return marks | {
        label: volts for label, volts in own.items() if not math.isclose(volts, v_mp, rel_tol=1e-6)
    }


def chosen(charts: dict[str, Chart], panels: Sequence[str] | str | None) -> list[Chart]:
    names = PANELS if panels is None else panels.split(",") if isinstance(panels, str) else panels
    for name in names:
        if name not in PANELS:
            raise UsageError(unknown_name("panel", name, PANELS))
    return [charts[name] for name in names if name in charts]


def plot(results: Sequence[FitResult], ax: Any, panel: str, title: str | None, units: str) -> Any:
    charts = chosen(charts_of(results, units), [panel])
    if not charts:
        raise UsageError(f"There is nothing to draw in the panel '{panel}'. Try panel=\"iv\".")
    default = results[0].name if len(results) == 1 else ""
    return registry.load("writer", "png").draw(
        evolve(charts[0], title=default if title is None else title), ax
    )
