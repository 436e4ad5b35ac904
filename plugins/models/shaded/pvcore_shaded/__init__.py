"""A partly shaded module: groups of like cells in series, each in its own light and behind bypass diodes."""

import functools
import math
from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.devices import box_scales, wins
from pvcore.toolkit.diode import diode_parameters
from pvcore.toolkit.measured import Features, features_of, has_steps, light_changed
from pvcore_shaded import equation, findings
from pvcore_shaded.starts import BYPASS_DROP, LEAST_GAIN, starts

PVCORE_API = 1

_COUNTS = (2, 3, 4)
_LEAST_MODULE_VOLTAGE = 3.0
_SHARPEST_KNEE = 150  # Voc over n·Ns·Vt


def _box(features: Features) -> dict[str, tuple[Any, Any]]:
    """One dark cell makes the knee of a whole substring, so it can be far sharper than any ideality allows."""
    i_sc, v_oc = box_scales(features)
    unit_ideality = v_oc / features.thermal_voltage
    return {
        "saturation_current": (1e-3 * math.exp(-_SHARPEST_KNEE) * i_sc, 10 * i_sc),
        "ideality": (unit_ideality / _SHARPEST_KNEE, 2 * unit_ideality),
        "bypass_voltage": (BYPASS_DROP * v_oc, BYPASS_DROP * v_oc),
    }


def _prepare(curve: pvcore.Curve) -> pvcore.Curve:
    if curve.voltage[0] >= 0 and curve.current[0] > abs(curve.current[-1]):
        return curve  # the usual sweep, which need not be measured again
    features = features_of(curve)
    if features.dark:
        text = "This is a dark curve, so it cannot show shade. Fit it with --model sdm or --model auto."
        raise pvcore.InputError(pvcore.Diagnostic.error("no-light", text))
    least = -BYPASS_DROP * float(box_scales(features)[1])
    kept = curve.voltage >= least
    if kept.all() or least >= 0:
        return curve
    note = pvcore.Diagnostic.note(
        "below-bypass-voltage",
        f"Left out {np.count_nonzero(~kept)} of the points, below {least:.3g} V, where only the bypass diodes "
        "set the current.",
    )
    return evolve(curve, voltage=curve.voltage[kept], current=curve.current[kept], notes=(*curve.notes, note))


def _variants(groups: int) -> list[dict[str, int]]:
    return [] if groups else [{"groups": count} for count in _COUNTS]


def _candidate(features: Features) -> Any:
    v_oc = box_scales(features)[1]
    is_module = (features.cells > 1) | (v_oc > _LEAST_MODULE_VOLTAGE)
    return has_steps(features) & ~light_changed(features) & is_module & (features.sag_voltage < v_oc)


def _prefer(result: pvcore.FitResult, rival: pvcore.FitResult, bic_gain: float) -> bool:
    if rival.model == result.model:
        gain = rival.metrics["rmse"] - result.metrics["rmse"]
        if gain < LEAST_GAIN * result.key_points["i_sc"]:
            return False
    return wins(result, rival, bic_gain) and not findings.doubt_about_groups(result)


@functools.cache
def _model(groups: int) -> pvcore.Model:
    if groups == 1:
        raise pvcore.UsageError("One group is an unshaded module. Fit it with --model sdm.")
    photocurrent, *shared = diode_parameters(1)
    parameters = [photocurrent, *(evolve(parameter, effective=True) for parameter in shared)]
    numbers = range(2, max(groups, _COUNTS[0]) + 1)
    for number in numbers:
        parameters += [
            pvcore.Parameter(f"light_{number}", "", 0.0, 1.0, minimum=0.0),
            pvcore.Parameter(f"share_{number}", "", 1e-4, 0.98, minimum=0.0),
        ]
    parameters.append(pvcore.Parameter("bypass_voltage", "V", 0.01, 0.1, scale="voltage", minimum=0.0))
    summary = "Groups of cells in different light, from 2 to 4; 0 finds their number"
    return pvcore.Model(
        parameters=parameters,
        imbalance=equation.imbalance,
        current=equation.solve_current,
        derivatives=equation.derivatives,
        starts=starts,
        options=[pvcore.Option("groups", 0, summary, minimum=0, maximum=_COUNTS[-1])],
        configure=_model,
        variants=_variants,
        box=_box,
        prepare=_prepare,
        priority=10,
        candidate=_candidate,
        prefer=_prefer,
        derived=findings.derived,
        derived_columns=findings.DERIVED_COLUMNS,
        checks=[pvcore.Check(review=findings.review, priority=5)],
        marks=findings.marks,
        interchangeable=[(f"-light_{number}", f"share_{number}") for number in numbers],
    )


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    return _model(0)
