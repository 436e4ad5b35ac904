"""One diode, with avalanche breakdown in reverse bias."""

from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.devices import bishop88_arguments, wins
from pvcore.toolkit.diode import diode_parameters
from pvcore.toolkit.measured import Features, has_breakdown, light_changed
from pvcore_breakdown import equation

PVCORE_API = 1

_MOST_BYPASS_DROP = 0.2  # of Voc


def _box(features: Features) -> dict[str, tuple[Any, Any]]:
    lowest = np.where(features.lowest_voltage < 0, features.lowest_voltage, -features.highest_voltage)
    exponent = np.full(np.shape(lowest), equation.USUAL_EXPONENT)
    return {"breakdown_voltage": (10 * lowest, 0.3 * lowest), "breakdown_exp": (exponent, exponent)}


def _prepare(curve: pvcore.Curve) -> pvcore.Curve:
    if curve.voltage[0] >= 0:
        text = (
            "No voltage is below zero, so the curve cannot show breakdown. Sweep into reverse bias until the "
            "current turns up, or use --model sdm."
        )
        raise pvcore.InputError(pvcore.Diagnostic.error("no-reverse-bias", text))
    return curve


def _candidate(features: Features) -> Any:
    return has_breakdown(features) & ~light_changed(features)


def _review(curve: pvcore.Curve, result: pvcore.FitResult, features: Features) -> list[pvcore.Diagnostic]:
    values, lowest = result.parameters, curve.voltage.min()
    if "breakdown_voltage" not in result.intervals:
        return []
    junction = lowest + curve.current[curve.voltage.argmin()] * values["resistance_series"]
    gain = max(1 - junction / values["breakdown_voltage"], 1e-9) ** -values["breakdown_exp"] - 1
    upturn = -junction / values["resistance_shunt"] * values["breakdown_factor"] * gain
    if not upturn > max(5 * result.metrics["rmse"], 1e-6 * np.abs(curve.current).max()):
        if has_breakdown(features):  # the fit missed the upturn, which the general checks report
            return []
        text = (
            f"The sweep ends at {lowest:.3g} V, before the current turns up, so the breakdown voltage is a guess. "
            "Sweep further into reverse bias, or use --model sdm."
        )
        return [pvcore.Diagnostic.warning("breakdown-not-reached", text)]
    if -values["breakdown_voltage"] < _MOST_BYPASS_DROP * result.key_points["v_oc"]:
        text = (
            f"The current turns up at only {values['breakdown_voltage']:.2g} V, so the cause is a bypass diode and "
            "not breakdown. For the cells' own parameters, leave that part out with --voltage-range 0:inf."
        )
        return [pvcore.Diagnostic.warning("bypass-not-breakdown", text)]
    text = (
        f"The breakdown voltage is {values['breakdown_voltage']:.3g} V for an exponent of "
        f"{values['breakdown_exp']:.3g}. Another exponent gives another voltage, so state the two together."
    )
    return [pvcore.Diagnostic.note("reverse-breakdown", text)]


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    return pvcore.Model(
        parameters=[
            *diode_parameters(1),
            pvcore.Parameter("breakdown_factor", "", 1e-6, 1.0, log=True, shape="log", minimum=0.0),
            pvcore.Parameter("breakdown_voltage", "V", -50.0, -0.1, scale="voltage"),
            pvcore.Parameter("breakdown_exp", "", 1.0, 10.0, minimum=0.0),
        ],
        imbalance=equation.imbalance,
        current=equation.solve_current,
        derivatives=equation.derivatives,
        starts=equation.starts,
        box=_box,
        prepare=_prepare,
        priority=30,
        candidate=_candidate,
        prefer=wins,
        checks=[pvcore.Check(review=_review, priority=5)],
        pvlib=bishop88_arguments,
        single_peak=True,
        citation="Bishop 1988, Solar Cells 25, 73, doi:10.1016/0379-6787(88)90059-2",
    )
