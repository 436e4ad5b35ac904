"""Parameters that are on a bound, undetermined or implausible."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.measured import Features, Scores, has_breakdown, has_steps

PVCORE_API = 1

_LEAST_IDEALITY, _TYPICAL_IDEALITY, _MOST_IDEALITY = 0.8, 1.3, 2.5
_MOST_STACK_VOLTS = 6.0  # of one cell with several junctions


def _is_on_a_bound(value: float, low: float, high: float) -> bool:
    return value <= low + 1e-9 * abs(low) or value >= high - 1e-9 * abs(high) or value == high


def _is_undetermined(
    parameter: pvcore.Parameter, value: float, least: float, most: float, widening: float
) -> bool:
    """Judged as if the noise were independent: widened intervals have a note of their own."""
    if parameter.shape == "log":
        return most == math.inf or most * 1e-3**widening > least
    if parameter.shape == "reciprocal":
        return value >= least * (1 + widening)
    return max(most - value, (most - least) / 2) >= widening * abs(value)


def _may_be_doubtful(model: pvcore.Model, scores: Scores, parameters: Mapping[str, Any]) -> Any:
    """For one fit, or for arrays of many."""
    doubtful = (scores.on_bound + scores.refits > 0) | (scores.vagueness > 0.99) | (model.diodes > 1)
    ideality = parameters["ideality"] if model.diodes == 1 else _TYPICAL_IDEALITY
    return doubtful | (ideality < _LEAST_IDEALITY) | (ideality > _MOST_IDEALITY)


def screen(fits: pvcore.ResultTable, model: pvcore.Model, scores: Scores) -> Any:
    return _may_be_doubtful(model, scores, fits.parameters)


def review(
    result: pvcore.FitResult, model: pvcore.Model, features: Features, scores: Scores
) -> Iterator[Diagnostic]:
    """Only parameters with an interval, the free ones, are judged."""
    if not (_may_be_doubtful(model, scores, result.parameters) and (intervals := result.intervals)):
        return
    values, bounds, explained, undetermined = result.parameters, result.bounds, set[str](), []
    if model.diodes > 1:
        yield from _review_diodes(result, features, scores, explained)
    elif model.diodes and "ideality" in intervals:
        yield from _review_ideality("ideality", values["ideality"], features, scores, True)
    for parameter in model.parameters:
        if (name := parameter.name) not in intervals or name in explained or parameter.effective:
            continue
        value, (least, most), (low, high) = values[name], intervals[name], bounds[name]
        vague = _is_undetermined(parameter, value, least, most, scores.widening)
        if vague and name == "resistance_shunt" and least > 0:
            yield Diagnostic.warning(
                "shunt-undetermined",
                f"resistance_shunt is undetermined: the curve is so flat that it shows only that it is above "
                f"{least:.3g} Ω. Sweep into reverse bias, or hold it with --fix.",
            )
        elif _is_on_a_bound(value, low, high):
            end, cure = "lower" if value - low < high - value else "upper", "Widen it with --bound"
            if value == parameter.minimum:
                cure = "The curve shows none of it; sweep further"
            yield Diagnostic.warning(
                "on-bound", f"{name} is on its {end} bound, {value:.4g}. {cure}, or hold it with --fix."
            )
        elif vague:
            undetermined.append(name)
    if undetermined:
        cure = "Use fewer diodes (--model auto)" if model.diodes > 1 else "Measure more points, past Voc"
        yield Diagnostic.warning(
            "undetermined",
            f"Undetermined by these points: {', '.join(undetermined)}. {cure}, or hold some with --fix.",
        )


def _review_diodes(
    result: pvcore.FitResult, features: Features, scores: Scores, explained: set[str]
) -> Iterator[Diagnostic]:
    values = result.parameters
    ideality = {
        number: values[f"ideality_{number}"] for number in (1, 2, 3) if f"ideality_{number}" in values
    }
    junction = features.highest_voltage + (scores.i_sc - features.current_span) * values["resistance_series"]
    at_top, low_down = (
        _flows(values, ideality, share * junction / features.thermal_voltage) for share in (1, 0.3)
    )
    main = max(ideality, key=at_top.__getitem__)
    live: list[int] = []
    for number in ideality:
        idle = at_top[number] < max(0.3 * scores.rmse, 1e-7 * features.largest_current)
        twin = next((other for other in live if abs(ideality[other] / ideality[number] - 1) < 0.02), None)
        if idle and not (features.dark and low_down[number] > 0.01 * max(low_down.values())):
            yield Diagnostic.warning(
                "idle-diode", f"Diode {number} carries no current. Use fewer diodes (--model auto)."
            )
        elif twin is not None:
            yield Diagnostic.warning(
                "duplicate-diode",
                f"Diode {number} duplicates diode {twin}: the idealities are alike. Use fewer (--model auto).",
            )
            explained |= {f"saturation_current_{twin}", f"ideality_{twin}"}
        else:
            live.append(number)
            name = f"ideality_{number}"
            for doubt in (
                _review_ideality(name, values[name], features, scores, number == main)
                if name in result.intervals
                else ()
            ):
                yield doubt
                explained |= set() if number == main else {name}  # "widen its bound" would contradict that
            continue
        explained |= {f"saturation_current_{number}", f"ideality_{number}"}


def _flows(
    values: Mapping[str, float], ideality: Mapping[int, float], thermal_voltages: float
) -> dict[int, float]:
    return {
        k: values[f"saturation_current_{k}"] * math.expm1(min(thermal_voltages / n, 700))
        for k, n in ideality.items()
    }


def _most_ideality(features: Features, scores: Scores) -> float:
    """Thin films and stacks of junctions have an ideality that grows with their voltage.

    In a module, a wrong count of cells looks just the same, so there it is allowed only as far as one junction goes.
    """
    cells = features.cells if features.cells > 1 else 1
    volts = (scores.v_oc or features.highest_voltage) / cells
    if cells == 1 and volts <= _MOST_STACK_VOLTS:
        return max(_MOST_IDEALITY, 4 * volts)
    return min(max(_MOST_IDEALITY, 4 * volts), 3.0) if volts < 1.1 else _MOST_IDEALITY


def _review_ideality(
    name: str, value: float, features: Features, scores: Scores, main: bool
) -> Iterator[Diagnostic]:
    if value >= _LEAST_IDEALITY and (
        value <= _MOST_IDEALITY or not main or value <= _most_ideality(features, scores)
    ):
        return
    cells = features.cells if features.cells > 0 else None
    likely = value * (cells or 1) / _TYPICAL_IDEALITY
    volts = (scores.v_oc or features.highest_voltage) / (cells or 1)
    distorted = has_steps(features) or has_breakdown(features) or features.tail_voltage > 0 or features.spikes
    if not main:
        cure = "Bound it (--bound ideality=1:2), or use fewer diodes."
    elif value > 600 or volts > 200:
        cure = "If the voltages are in mV, say so with --units; else give the cell count with --cells."
    elif distorted and 0.2 < volts < 1.3:
        cure = "The curve's odd shape is the likely cause."
    elif _MOST_IDEALITY < value < 8 and volts < 1.3 and (cells or 1) == 1:
        cure = "A thin film can give that, and --model thin-film may suit it; otherwise check --temperature."
    elif likely < 0.3:
        cure = "Check the voltage's unit (--units)."
    elif likely < 1 and not cells:
        cure = "Check --temperature and the voltage's unit (--units)."
    else:
        cure = f"The curve looks like about {max(likely, 1):.0f} in series: check --cells"
        halves = ", which counts a half-cut module's parallel halves once."
        cure += halves if value < _LEAST_IDEALITY else " and --temperature."
        cure += " Cells with several junctions can also give that." * bool(cells and 1.3 < volts < 3.5)
    yield Diagnostic.warning(
        "implausible-ideality", f"{name} is {value:.3g} a cell, where 1 to 2 is usual. {cure}"
    )


@pvcore.hookimpl
def pvcore_check() -> pvcore.Check:
    return pvcore.Check(review=review, screen=screen, priority=30)
