"""Repeated sweeps of one device as one curve."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.fitting.steps import Subject
from pvcore.toolkit.measured.features import Survey
from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.errors import InputError, UsageError


def pool(subjects: Sequence[Subject]) -> tuple[Curve, list[Curve]]:
    """All sweeps as one curve, and the sweeps in it."""
    curves = [subject for subject in subjects if isinstance(subject, Curve)]
    if not curves:
        raise UsageError("--pool joins sweeps, and a datasheet has none. Leave it out.")
    survey = Survey(curves)
    warnings = [warning for curve in curves for warning in curve.warnings]
    sweeps = []
    for index, curve in enumerate(curves):
        voltage, current = survey.points(index)
        sweeps += [evolve(curve, voltage=voltage, current=current, oriented=True)] if voltage.size else []
    conditions: dict[str, Any] = {}
    for name in CONDITION_LIMITS:
        values = [value for curve in curves if (value := getattr(curve, name)) is not None]
        if values and name in ("cells", "strings") and min(values) != max(values):
            raise InputError(f"The sweeps differ in {name}, so they are not of one device. Leave out --pool.")
        if values:
            conditions[name] = values[0] if min(values) == max(values) else float(np.mean(values))
            if max(values) - min(values) > (2.0 if name == "temperature" else 0.02 * abs(max(values))):
                warnings.append(
                    f"The {name} runs from {min(values):g} to {max(values):g}. Pool only like sweeps."
                )
    currents = [features.i_sc for features in survey.features if features.i_sc > 0 and not features.dark]
    if currents and min(currents) < 0.9 * max(currents):
        warnings.append(f"Isc runs from {min(currents):.4g} to {max(currents):.4g} A. Pool only like sweeps.")
    notes = dict.fromkeys(
        [f"Pooled {len(sweeps)} sweeps.", *(note for curve in curves for note in curve.notes)]
    )
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*(curve.name for curve in curves)))
    name = "".join(letters[0] for letters in shared).rstrip(" :-_#[/") or "pooled"
    pooled = Curve(survey.voltage, survey.current, name=name, oriented=True, notes=tuple(notes), **conditions)
    return evolve(pooled, warnings=tuple(dict.fromkeys(warnings))), sweeps
