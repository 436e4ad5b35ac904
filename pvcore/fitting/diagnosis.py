"""Why a trace cannot be fitted, and what to doubt in a fit. Each message ends with a next step."""

import math
from collections.abc import Iterator, Mapping

from pvcore.fitting.assessment import Scores
from pvcore.plugin.components import Model, Parameter
from pvcore.toolkit.measured.features import Features
from pvcore.types.curve import ZERO_CELSIUS

Interval = tuple[float, float]

_LEAST_BEND = 10.0  # F statistic
_PLAUSIBLE_IDEALITY = (0.8, 2.5)
_TYPICAL_IDEALITY = 1.3
_NO_DIODE = "It shows no diode behaviour; check the light, the contacts and the columns (--columns)."


def refusal(features: Features, points: int, unknowns: int) -> str | None:
    """Why fitting these points would give numbers without a meaning."""
    if points > 1 and features.distinct_voltages == 1:
        return "The voltage is the same at every point. Check the columns (--columns)."
    if features.distinct_voltages <= unknowns:
        return (
            f"{features.distinct_voltages:.0f} different voltages are too few to fit {unknowns} parameters. "
            f"Measure at least {unknowns + 1}, or hold some parameters with --fix."
        )
    if (
        not (1e-30 < features.top_current < 1e30 or features.top_current == 0)
        or abs(features.top_voltage) > 1e30
    ):
        return "The readings are beyond any instrument's range. Remove overflow marks, and check --units."
    if features.current_span <= 1e-12 * features.top_current:
        return f"The current is the same at every point, a flat line. {_NO_DIODE}"
    if features.top_voltage <= 0:
        return "No voltage is above zero, so the diode never conducts. Check the polarity (--sign)."
    unbent = features.bend < _LEAST_BEND and points >= 20 and features.line_rmse < 3 * features.noise
    if unbent or features.line_rmse < 1e-9 * features.current_span:
        kind = "only noise" if features.line_rmse > 0.12 * features.current_span else "a straight line"
        return f"The trace is {kind}. {_NO_DIODE}"
    return None


def kelvin_doubt(temperature: float) -> str:
    return f"{temperature:g} °C looks like kelvin. If it is, give --temperature {temperature - ZERO_CELSIUS:.5g}."


def _has_steps(features: Features) -> bool:
    return features.step > 0.015 and features.step * max(features.i_sc, features.i_mp) > 7 * features.noise


def _has_spike(features: Features) -> bool:
    return features.spikes > 0 and features.bend > _LEAST_BEND and features.line_rmse > 3 * features.noise


def misfit(features: Features, scores: Scores) -> str | None:
    """Why a converged fit is worthless."""
    if _has_spike(features):
        return None
    gain = (features.line_rmse / max(scores.rmse, 1e-100 * features.line_rmse)) ** 2 - 1
    if (gain < 0.2 or gain * scores.freedom < _LEAST_BEND) and gain < 3 and not _has_steps(features):
        return f"The model fits no better than a straight line. {_NO_DIODE}"
    return None


def doubts_about_shape(features: Features, scores: Scores, model: Model, converged: bool) -> list[str]:
    if model.diodes and _has_steps(features):
        return [
            "The curve has a step or an S shape, as from partial shade with bypass diodes or from a contact "
            "barrier. No diode model describes that: measure again in even light, or distrust the parameters."
        ]
    if _has_spike(features):
        return [
            "A spike lies far off the curve, and only --objective robust withstands that. Remove the point."
        ]
    lit = not features.dark and features.i_sc > 0
    share = scores.rmse / (max(features.i_sc, 0.25 * features.top_current) if lit else features.top_current)
    # A dark curve is fitted over its decades, which leaves per cents at its top.
    beyond_noise = lit and share > 0.01 and scores.rmse > 3 * features.noise
    if not beyond_noise and share <= 0.05:
        if scores.rmse > 0.6 * features.line_rmse:
            cure = (
                "Sweep further into forward bias, and check the contacts." if converged else "Try --polish."
            )
            return [f"Poor fit: a straight line does nearly as well. {cure}"]
        if lit and features.p_mp < 0.3 * features.i_sc * features.v_oc:
            return ["The fill factor is under 30 %, nearly a resistor's. Check the light and the contacts."]
        return []
    cure = "Look at the residuals (-o fit.png) for outliers, drift or a second diode, and check any bounds."
    return [
        f"Poor fit: the RMSE is {100 * share:.3g} % of the current. {cure if converged else 'Try --polish.'}"
    ]


def bound_doubt(parameter: Parameter, value: float, low: float, high: float) -> str | None:
    if low == high or not (value <= low + 1e-9 * abs(low) or value >= high - 1e-9 * abs(high)):
        return None
    end, cure = "lower" if value - low < high - value else "upper", "Widen it with --bound"
    if value == parameter.minimum:
        cure = "The curve shows none of it; sweep further"
    return f"{parameter.name} is on its {end} bound, {value:.4g}. {cure}, or hold it with --fix."


def doubts_about_parameters(
    model: Model,
    values: Mapping[str, float],
    bounds: Mapping[str, Interval],
    intervals: Mapping[str, Interval],
    features: Features,
    scores: Scores,
    thermal_voltage: float,
    cells: int | None,
) -> Iterator[str]:
    """Only parameters with an interval, the free ones, are judged."""
    explained: set[str] = set()
    if model.diodes:
        yield from _doubts_about_diodes(
            values, intervals, features, scores, thermal_voltage, cells, explained
        )
    undetermined = []
    for parameter in model.parameters:
        name = parameter.name
        if name not in intervals or name in explained:
            continue
        value, (least, most) = values[name], intervals[name]
        if name == "resistance_shunt" and most == math.inf and least > 0:
            yield (
                f"resistance_shunt is undetermined: the curve is so flat that it shows only that it is above "
                f"{least:.3g} Ω. Sweep into reverse bias, or hold it with --fix."
            )
        elif doubt := bound_doubt(parameter, value, *bounds[name]):
            yield doubt
        elif most == math.inf or (most > 1e3 * least if parameter.shape == "log" else least <= 0 <= most):
            undetermined.append(name)
    if undetermined:
        cure = "Use fewer diodes (--model auto)" if model.diodes > 1 else "Measure more points, past Voc"
        yield f"Undetermined by these points: {', '.join(undetermined)}. {cure}, or hold some with --fix."


def _doubts_about_diodes(
    values: Mapping[str, float],
    intervals: Mapping[str, Interval],
    features: Features,
    scores: Scores,
    thermal_voltage: float,
    cells: int | None,
    explained: set[str],
) -> Iterator[str]:
    if "ideality" in values:
        if "ideality" in intervals and (
            doubt := _ideality_doubt("ideality", values["ideality"], cells, True)
        ):
            yield doubt
        return
    numbers = [number for number in (1, 2, 3) if f"ideality_{number}" in values]
    ideality = {number: values[f"ideality_{number}"] for number in numbers}
    junction = features.top_voltage + (scores.i_sc - features.current_span) * values["resistance_series"]

    def flows(volts: float) -> dict[int, float]:
        rises = {
            number: math.expm1(min(volts / (n * thermal_voltage), 700)) for number, n in ideality.items()
        }
        return {number: values[f"saturation_current_{number}"] * rise for number, rise in rises.items()}

    at_top, low_down = flows(junction), flows(0.3 * junction)
    main = max(numbers, key=at_top.__getitem__)
    live: list[int] = []
    for number in numbers:
        idle = at_top[number] < max(0.3 * scores.rmse, 1e-7 * features.top_current)
        twin = next((other for other in live if abs(ideality[other] / ideality[number] - 1) < 0.02), None)
        if idle and not (features.dark and low_down[number] > 0.01 * max(low_down.values())):
            yield f"Diode {number} carries no current. Use fewer diodes (--model auto)."
        elif twin is not None:
            yield f"Diode {number} duplicates diode {twin}: the idealities are alike. Use fewer (--model auto)."
            explained |= {f"saturation_current_{twin}", f"ideality_{twin}"}
        else:
            live.append(number)
            name = f"ideality_{number}"
            if name in intervals and (doubt := _ideality_doubt(name, values[name], cells, number == main)):
                yield doubt
                explained |= set() if number == main else {name}  # "widen its bound" would contradict that
            continue
        explained |= {f"saturation_current_{number}", f"ideality_{number}"}


def _ideality_doubt(name: str, value: float, cells: int | None, main: bool) -> str | None:
    least, most = _PLAUSIBLE_IDEALITY
    if least <= value and (value <= most or not main):
        return None
    likely = value * (cells or 1) / _TYPICAL_IDEALITY
    if not main:
        cure = "Bound it (--bound ideality=1:2), or use fewer diodes."
    elif value > 600:
        cure = "If the voltages are in mV, say so with --units; else give the cell count with --cells."
    elif most < value < 5 and (cells or 1) == 1:
        cure = "Thin films and stacks of junctions can give that; otherwise check --cells and --temperature."
    elif likely < 0.3:
        cure = "Check the voltage's unit (--units)."
    elif likely < 1 and not cells:
        cure = "Check --temperature and the voltage's unit (--units)."
    else:
        cure = f"The curve looks like about {max(likely, 1):.0f} in series: check --cells"
        cure += (
            ", which counts a half-cut module's parallel halves once."
            if value < least
            else " and --temperature."
        )
    return f"{name} is {value:.3g} a cell, where 1 to 2 is usual. {cure}"
