"""What a fit says about the module: its groups, its power peaks and its losses, in figures and in words."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import pvcore
from pvcore.toolkit.measured import Features
from pvcore_shaded.equation import describe_treads

DERIVED_COLUMNS = ("shaded_share", "lowest_light", "mismatch_loss", "shading_loss")
_LEAST_LIGHT_GAP, _LEAST_SHARE, _LEAST_POINTS = 0.03, 0.02, 5
_FEW_CELLS = 9  # half of a short substring


class _Tread(NamedTuple):
    """One group's stretch of the curve, with the figures of ``describe_treads``."""

    light: float
    share: float
    begins: float
    peak_voltage: float
    peak_current: float
    even_power: float


def _treads(result: pvcore.FitResult) -> list[_Tread]:
    """Brightest first, which is by rising voltage."""
    parameters = np.array(list(result.parameters.values()))
    columns = np.empty((len(_Tread._fields), parameters.size // 2 - 2))
    describe_treads(parameters, result.thermal_voltage, columns)
    return sorted(map(_Tread._make, columns.T.tolist()), key=lambda tread: -tread.light)


def _power_peaks(treads: list[_Tread]) -> list[dict[str, float]]:
    """A tread has no peak if the next begins while its power still rises."""
    ends = [tread.begins for tread in treads[1:]] + [math.inf]
    return [
        {"voltage": tread.peak_voltage, "current": tread.peak_current, "power": power}
        for tread, end in zip(treads, ends)
        if tread.peak_voltage < end and (power := tread.peak_voltage * tread.peak_current) > 0
    ]


def derived(result: pvcore.FitResult) -> dict[str, Any]:
    treads, cells = _treads(result), None if "cells" in result.assumed else result.conditions["cells"]
    peaks = _power_peaks(treads)
    most = max((peak["power"] for peak in peaks), default=math.nan)
    apart = sum(tread.share * tread.even_power for tread in treads)
    return {
        "groups": [
            {"share": tread.share, "light": tread.light, "cells": cells and cells * tread.share}
            for tread in treads
        ],
        "power_peaks": peaks,
        "shaded_share": sum(tread.share for tread in treads if tread.light < treads[0].light),
        "lowest_light": treads[-1].light,
        "mismatch_loss": max(1 - most / apart, 0.0) if apart > 0 else math.nan,
        "shading_loss": max(1 - most / treads[0].even_power, 0.0) if apart > 0 else math.nan,
    }


def marks(result: pvcore.FitResult) -> dict[str, float]:
    treads = _treads(result)
    ends = [tread.begins for tread in treads[1:]] + [result.key_points["v_oc"]]
    found = {}
    for tread, end in zip(treads, ends):
        label = f"{_percent(tread.share)} of cells at {_percent(tread.light)} light"
        found[label] = 0.7 * max(tread.begins, 0.0) + 0.3 * end
    for number, peak in enumerate(_power_peaks(treads), 1):
        found[f"Peak {number}: {_rounded(peak['power'])} W"] = peak["voltage"]
    return found


def doubt_about_groups(result: pvcore.FitResult) -> str | None:
    """Why the curve does not bear out this many groups."""
    groups = result.derived["groups"]
    if any(one["light"] - other["light"] < _LEAST_LIGHT_GAP for one, other in pairwise(groups)):
        return "two of them have nearly the same light"
    if any(group["share"] < _LEAST_SHARE for group in groups):
        return f"one has under {_percent(_LEAST_SHARE)} of the cells"
    if (curve := result.curve) is not None:
        current, photocurrent = curve.current, result.parameters["photocurrent"]
        borders = [0.5 * photocurrent * (one["light"] + other["light"]) for one, other in pairwise(groups)]
        above = [0, *(int(np.count_nonzero(current > border)) for border in borders), current.size]
        if any(more - fewer < _LEAST_POINTS for fewer, more in pairwise(above)):
            return f"fewer than {_LEAST_POINTS} points lie near the current of one"
    return None


def review(result: pvcore.FitResult, features: Features) -> Iterator[pvcore.Diagnostic]:
    figures, cells = result.derived, features.cells
    groups, peaks = figures["groups"], figures["power_peaks"]
    if not peaks:
        return
    if doubt := doubt_about_groups(result):
        yield pvcore.Diagnostic.warning(
            "groups-not-shown",
            f"The curve does not show {len(groups)} groups of cells in different light: {doubt}. "
            "Let --model auto decide whether there is shade.",
        )
        return
    best = max(peaks, key=lambda peak: peak["power"])
    parts = "; ".join(
        f"{_percent(group['share'])} of the cells"
        + (f" (about {group['cells']:.0f} of {cells:.0f})" if cells > 1 else "")
        + f" get {_percent(group['light'])} of the light"
        for group in groups[1:]
    )
    yield pvcore.Diagnostic.note(
        "partial-shade",
        f"Partial shade: {parts}. The module gives at most {_rounded(best['power'])} W, which is "
        f"{_percent(figures['shading_loss'])} less than in even light; mismatch alone costs "
        f"{_percent(figures['mismatch_loss'])}. One dark cell dims all that share its bypass diode, so "
        "look for a shadow, dirt or a cracked cell, however small.",
    )
    if len(peaks) > 1:
        listed = ", ".join(f"{_rounded(peak['power'])} W at {_rounded(peak['voltage'])} V" for peak in peaks)
        advice = (
            "The highest is the one nearest Voc, which any tracker finds."
            if best is peaks[-1]
            else f"A tracker that stays near Voc loses another {_percent(1 - peaks[-1]['power'] / best['power'])}: "
            "turn on the inverter's search for the global peak."
        )
        yield pvcore.Diagnostic.note(
            "several-power-peaks", f"The power has {len(peaks)} peaks: {listed}. {advice}"
        )
    if cells > 3 * _FEW_CELLS and any(group["cells"] < _FEW_CELLS for group in groups[1:]):
        yield pvcore.Diagnostic.note(
            "masked-cell",
            "A shaded group is far smaller than a usual substring. That suggests a covered cell that breaks down "
            "before its bypass diode conducts, so the figures are coarse. Look for a hot spot.",
        )


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.{int(fraction < 0.0995)}f} %"


def _rounded(number: float) -> str:
    return f"{number:.3g}" if number < 999 else f"{number:.0f}"
