"""The best run of a paper's own method: its errors at each point, its curves and its convergence."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Block, Chart, Heading, Series, Table
from pvcore_reproduce.paper import Paper, labelled

_CURRENTS = {
    "solved": "The calculated current is the equation's solution at the measured voltage.",
    "right-hand side": "As in the paper, the calculated current is the right-hand side of the equation at the "
    "measured voltage and current, not the equation's solution.",
}


def _circuit(comparison: Any, problem: str, optimizer: str) -> pvcore.Circuit | None:
    if (run := comparison.best_run(problem, optimizer)) is None:
        return None
    fit = comparison.best[problem]
    return pvcore.Circuit(fit.model, run.parameters, fit.thermal_voltage)


def point_table(stated: Mapping[str, Any], style: Mapping[str, str], method: str, comparison: Any) -> Table:
    """``style`` says which current the paper calculates, and whether its errors are absolute or relative."""
    problem = stated["problem"]
    circuit, curve = _circuit(comparison, problem, method), comparison.best[problem].curve
    assert circuit is not None
    voltage, current, note = curve.voltage, curve.current, _CURRENTS[style["current"]]
    solves = style["current"] == "solved"
    model = circuit.current(voltage) if solves else current + circuit.imbalance(voltage, current)
    columns = {"V (V)": voltage.tolist(), "I (A)": current.tolist(), "Calculated I (A)": model.tolist()}

    def short(errors: Any) -> list[float]:
        return [rounded(error, 5) for error in errors]

    if style["errors"] == "relative":
        columns["Relative error"] = short((current - model) / model)
        note += " The relative error is (measured - calculated)/calculated."
    else:
        errors = np.abs(model - current)
        columns["Absolute error (A)"] = short(errors)
        columns |= {"P (W)": (voltage * current).tolist(), "Calculated P (W)": (voltage * model).tolist()}
        columns["Absolute error (W)"] = short(errors * np.abs(voltage))
        note += f" The errors add up to {errors.sum():.7g} A and {errors @ np.abs(voltage):.7g} W."
    title = f"{problem} by {labelled(method)}, as in {stated['table']}"
    return Table(list(columns), list(zip(*columns.values())), title, note=note, whole=True)


def _curves(
    stated: Mapping[str, Any], circuits: Mapping[str, pvcore.Circuit], curve: pvcore.Curve
) -> Iterator[Chart]:
    smooth = np.linspace(min(curve.voltage[0], 0.0), curve.voltage[-1], 300)
    for kind, axis, power in (("I-V", "Current (A)", 0), ("P-V", "Power (W)", 1)):
        series = [
            Series(
                stated.get("label", "Measured"), curve.voltage, curve.current * curve.voltage**power, "points"
            )
        ]
        series += [
            Series(labelled(method), smooth, circuit.current(smooth) * smooth**power)
            for method, circuit in circuits.items()
        ]
        yield Chart(f"{kind} of {stated['problem']}, as in {stated['figure']}", "Voltage (V)", axis, series)


def _convergence(stated: Mapping[str, Any], method: str, comparison: Any) -> Chart:
    series = []
    for problem in stated["problems"]:
        if (run := comparison.best_run(problem, method)) is not None:
            counts, values = np.vstack([run.history, [run.evaluations, run.value]]).T
            shown = counts >= min(
                50, counts[-2]
            )  # the first few points are far off, and would take the whole axis
            series.append(Series(problem, counts[shown], values[shown], "steps"))
    title = f"Best runs of {labelled(method)}, as in {stated['figure']}"
    return Chart(title, "Evaluations", "rmse-residual (A)", series, log_x=True, log_y=True)


def blocks(paper: Paper, comparison: Any) -> Iterator[Block]:
    methods, style = paper.facts["methods"], paper.facts["points"]
    yield Heading(f"The best runs of {' and '.join(map(labelled, methods))}")
    for stated in style["shown"]:
        problem = stated["problem"]
        circuits = {each: found for each in methods if (found := _circuit(comparison, problem, each))}
        if circuits and "figure" in stated:
            yield from _curves(stated, circuits, comparison.best[problem].curve)
        if "table" in stated:
            yield from (point_table(stated, style, method, comparison) for method in circuits)
    for stated in paper.facts.get("convergence", ()):
        yield from (_convergence(stated, method, comparison) for method in methods)
