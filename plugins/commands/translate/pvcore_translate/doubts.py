"""The warnings and notes of a translation."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pvcore import Diagnostic
from pvcore.toolkit.sheets import TYPICAL
from pvcore_translate.coefficients import Determined, outliers
from pvcore_translate.procedures import SILICON_EPSILON, Coefficients, Target
from pvcore_translate.result import Correction, Device
from pvcore_translate.sweeps import Sweep

_FLAGS = {"alpha_sc": "--alpha", "beta_voc": "--beta", "rs": "--rs", "kappa": "--kappa", "b1": "--b1"}
_MOST_BRIGHTENING, _MOST_WARMING = 2.5, 50.0
_SAFE_WARMING = 5.0  # kelvin: a beta that is 0.1 %/K wrong then moves Voc by 0.5 %
_SILICON_VOC = (0.5, 0.8)  # volts for each cell, at STC
_WIDE_SPREAD = 0.015


def about_curve(
    sweep: Sweep, points: Mapping[str, float], extrapolated: Sequence[str], c: Coefficients, target: Target
) -> Iterator[Diagnostic]:
    measured = sweep.measured
    brightening = target.irradiance / measured.irradiance
    if max(brightening, 1 / brightening) > _MOST_BRIGHTENING or (
        abs(target.temperature - measured.temperature) > _MOST_WARMING
    ):
        yield Diagnostic.warning(
            "long-translation",
            f"The curve moves a long way, from {measured.irradiance:.4g} W/m² and {measured.temperature:.3g} °C, so "
            "its corrected power may be several per cent wrong. Prefer curves measured nearer the target.",
        )
    if not sweep.is_diode_shaped:
        yield Diagnostic.warning(
            "irregular-curve",
            "The curve does not have a diode's shape, as under shade or changing light, and the correction may not "
            "hold for it. Look at it with pvcore fit."
            + " Only --procedure 2 keeps the proportions of its steps."
            * (target.procedure != 2),
        )
    if math.isnan(points["p_mp"]):
        cure = (
            "Measure the whole curve." if target.procedure == 2 else "Use --procedure 2, or a brighter curve."
        )
        yield Diagnostic.warning(
            "maximum-not-reached", f"The corrected curve ends too near its maximum power to tell it. {cure}"
        )
    if missed := [symbol for name, symbol in (("i_sc", "Isc"), ("v_oc", "Voc")) if not sweep.reaches(name)]:
        yield Diagnostic.warning(
            "translated-from-partial-sweep",
            f"The sweep does not reach {' or '.join(missed)}, so the correction takes that from a one-diode fit. "
            "Measure the whole curve.",
        )
    if "v_oc" in extrapolated:
        yield Diagnostic.note(
            "corrected-voc-extrapolated",
            "The corrected curve stops short of Voc, so its Voc is extrapolated.",
        )
    volts_a_cell = c.voc_at_stc(measured) / c.cells
    if (
        target.procedure == 4
        and not _SILICON_VOC[0] <= volts_a_cell <= _SILICON_VOC[1]
        and c.epsilon == SILICON_EPSILON
    ):
        yield Diagnostic.warning(
            "not-crystalline-silicon",
            f"Procedure 4 is for crystalline silicon, but Voc is {volts_a_cell:.2f} V for each of {c.cells} cells. "
            "Check --cells, which counts only those in series, or use --procedure 2.",
        )


def about_outliers(corrections: Sequence[Correction]) -> list[list[Diagnostic]]:
    """For each curve of one device, a warning if its corrected power stands apart from the others'."""
    powers = np.array([each.key_points["p_mp"] for each in corrections])
    if np.isfinite(powers).sum() < 5:
        return [[] for _ in corrections]
    shares = powers / np.nanmedian(powers) - 1
    text = (
        "Its corrected Pmp is {:+.1f} % from the median of the device. Check its irradiance and temperature."
    )
    return [
        [Diagnostic.warning("corrected-power-apart", text.format(100 * share))] * bool(is_apart)
        for share, is_apart in zip(shares, outliers(shares, least=0.02))
    ]


def about_coefficients(
    devices: Sequence[tuple[Determined, Sequence[Sweep]]], target: Target
) -> list[Diagnostic]:
    """What was neither given nor found, where it matters. One message stands for all devices."""
    messages, lacking, is_far = [], set(), False
    for found, sweeps in devices:
        messages += found.messages
        warming = max(abs(sweep.measured.temperature - target.temperature) for sweep in sweeps)
        is_relit = any(sweep.measured.irradiance != target.irradiance for sweep in sweeps)
        matters = ["alpha_sc", "beta_voc", "kappa"] * (warming > 0) + ["rs", "b1"] * is_relit
        own = {name for name in matters if found.origins.get(name) in ("assumed", "estimated")}
        lacking |= own
        is_far |= "beta_voc" in own and warming > _SAFE_WARMING
    if assumed := [name for name in TYPICAL if name in lacking]:
        values = " and ".join(f"{name} = {TYPICAL[name]:g} %/K" for name in assumed)
        text = (
            f"Assumed {values}, as is typical of silicon, since the curves do not tell. "
            f"Give {' and '.join(_FLAGS[name] for name in assumed)} from the datasheet."
        )
        messages.append(
            Diagnostic.warning("voc-coefficient-assumed", text)
            if is_far
            else Diagnostic.note("translation-coefficient-assumed", text)
        )
    estimated = [name for name in _FLAGS if name in lacking and name not in TYPICAL]
    if estimated and target.procedure != 4:  # which takes Rs from the shape by design
        text = (
            f"The shape of the curves gave {', '.join(estimated)}, since their conditions are too few or too alike "
            f"to tune by. Give {', '.join(_FLAGS[name] for name in estimated)} if known."
        )
        messages.append(Diagnostic.note("coefficient-from-shape", text))
    if any(found.standard_errors and len(sweeps) < 5 for found, sweeps in devices):
        text = (
            "Coefficients were tuned until a few curves agreed, so their agreement proves little. If the curves are "
            "of different devices, give --by curve."
        )
        messages.append(Diagnostic.warning("tuned-on-few-curves", text))
    return messages


def about_agreement(devices: Sequence[Device]) -> list[Diagnostic]:
    return [
        Diagnostic.warning(
            "corrected-curves-disagree",
            f"The corrected curves{f' of {device.name}' * bool(device.name)} disagree: their Pmp has a spread of "
            f"{100 * device.spread['p_mp']:.1f} %. Check their conditions and the coefficients. If they are of "
            "different devices, give --by.",
        )
        for device in devices
        if device.spread["p_mp"] > _WIDE_SPREAD
    ]
