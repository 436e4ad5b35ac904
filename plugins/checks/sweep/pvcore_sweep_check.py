"""What is wrong with a measurement, or what in it the model cannot follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.measured import Features, Scores, has_breakdown, has_steps, light_changed
from pvcore.toolkit.physics import ZERO_CELSIUS

PVCORE_API = 1

# Each rule takes the figures of one fit, or arrays of those of many.


def _lacks_short_circuit(features: Features, scores: Scores) -> Any:
    return (scores.p_mp > 0) & (features.lowest_voltage > 0.25 * scores.v_oc)


def _lacks_open_circuit(features: Features, scores: Scores) -> Any:
    far = (features.highest_voltage < 0.96 * scores.v_oc) | (features.last_current > 0.6 * scores.i_sc)
    return (scores.p_mp > 0) & (features.last_current > 0.1 * scores.i_sc) & far


def _has_spike(features: Features) -> Any:
    return (features.spikes > 0) & (features.line_rmse > 3 * features.noise)


def _is_like_a_resistor(features: Features) -> Any:
    return features.p_mp < 0.3 * features.i_sc * features.v_oc


def _is_nearly_dark(features: Features) -> Any:
    return (features.dark == 0) & (features.i_sc > 0) & (features.i_sc < -1e-3 * features.last_current)


def _looks_like_kelvin(temperature: Any) -> Any:
    return (temperature > 200) & (temperature < 400)


def screen(features: Features, scores: Scores) -> Any:
    shape = (
        has_steps(features) | has_breakdown(features) | _has_spike(features) | _is_like_a_resistor(features)
    )
    ends = _lacks_short_circuit(features, scores) | _lacks_open_circuit(features, scores)
    strays = (features.tail_voltage > 0) | (features.stray_v_oc > 0) | _is_nearly_dark(features)
    return shape | ends | strays | _looks_like_kelvin(features.temperature)


def review(
    result: pvcore.FitResult, model: pvcore.Model, features: Features, scores: Scores
) -> Iterator[Diagnostic]:
    if _looks_like_kelvin(celsius := features.temperature):
        yield Diagnostic.warning(
            "kelvin",
            f"{celsius:g} °C looks like kelvin. If it is, give --temperature {celsius - ZERO_CELSIUS:.5g}.",
        )
    if not scores.searched:
        return
    if features.tail_voltage > 0:
        yield Diagnostic.warning(
            "ragged-tail",
            f"Past {features.tail_voltage:.4g} V the current turns back, as no device's does. Leave that tail out "
            f"with --voltage-range :{_just_above(result, features.tail_voltage)}.",
        )
    if has_breakdown(features) and (
        model.diodes or scores.rmse > 0.05 * features.reverse_sag * features.photocurrent
    ):
        yield _breakdown(features)
    if features.stray_v_oc:
        behind = 100 * (1 - features.v_oc / features.highest_voltage)
        yield Diagnostic.warning(
            "voc-behind-sweep",
            f"The point at zero current, {features.v_oc:.4g} V, lies {behind:.2g} % behind the end of the sweep. The "
            "tracer probably reads Voc on its own, and one of its two voltage readings is off. Check its calibration.",
        )
    if has_steps(features):
        yield from _steps(result, model, features, scores)
    if _has_spike(features):
        yield Diagnostic.warning(
            "spike",
            "A spike lies far off the curve, and only --objective robust withstands that. Remove the point.",
        )
    if _lacks_short_circuit(features, scores):
        yield Diagnostic.warning(
            "isc-extrapolated",
            f"The sweep starts at {100 * features.lowest_voltage / scores.v_oc:.0f} % of Voc, so Isc, the "
            "photocurrent and the shunt rest on a long extrapolation. Sweep from 0 V.",
        )
    if _lacks_open_circuit(features, scores):
        yield Diagnostic.warning(
            "voc-extrapolated",
            f"The sweep ends at {100 * features.last_current / scores.i_sc:.0f} % of Isc, so Voc, the diode and the "
            "series resistance rest on a long extrapolation. Sweep as far as zero current.",
        )
    if _is_like_a_resistor(features) and not has_steps(features):
        yield Diagnostic.warning(
            "low-fill-factor",
            "The fill factor is under 30 %, nearly a resistor's. Check the light and the contacts.",
        )
    if _is_nearly_dark(features) and result.objective == "rmse":
        yield Diagnostic.note(
            "nearly-dark",
            "The curve is nearly dark. --objective logarithmic would weigh all its decades alike.",
        )


def _steps(
    result: pvcore.FitResult, model: pvcore.Model, features: Features, scores: Scores
) -> Iterator[Diagnostic]:
    if not model.diodes and scores.rmse < 0.25 * features.sag * features.photocurrent + 2 * features.noise:
        return  # the model follows it
    if light_changed(features):
        yield Diagnostic.warning(
            "light-changed",
            f"The current dips near {features.sag_voltage:.3g} V and climbs again, so the light changed during the "
            "sweep. Measure again in steady light.",
        )
    elif model.diodes or len({each["model"] for each in result.comparison}) > 1:
        cure = "Fit it with --model auto, which tries --model shaded and --model s-shape."
        if len({each["model"] for each in result.comparison}) > 1:
            cure = "No model that was tried describes it well: look at the residuals (-o fit.png)."
        yield Diagnostic.warning(
            "step-or-kink",
            "The curve has a step or an S shape, as from partial shade with bypass diodes or from a contact "
            f"barrier. No diode model describes that. {cure}",
        )


def _just_above(result: pvcore.FitResult, volts: float) -> str:
    """A short number between this point's voltage and the next."""
    assert result.curve is not None
    later = result.curve.voltage[result.curve.voltage > volts]
    end = later[0] if later.size else np.inf
    middle = min(volts + 0.01 * abs(volts), (volts + end) / 2)
    texts = (f"{each:.{digits}g}" for digits in range(2, 18) for each in (volts, middle))
    return next(text for text in texts if volts <= float(text) < end)


def _breakdown(features: Features) -> Diagnostic:
    # Avalanche is negligible in the first fifth of the way to breakdown.
    return Diagnostic.warning(
        "into-breakdown",
        "In reverse bias the current turns up, as in breakdown, which this model lacks. Leave that part out with "
        f"--voltage-range {float(f'{0.2 * features.lowest_voltage:.1g}'):g}:inf, or fit it with --model breakdown.",
    )


@pvcore.hookimpl
def pvcore_check() -> pvcore.Check:
    return pvcore.Check(review=review, screen=screen, priority=10)
