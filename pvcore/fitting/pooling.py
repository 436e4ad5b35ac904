"""Repeated sweeps of one device as one curve."""

from itertools import takewhile

import numpy as np
from attrs import evolve

from pvcore.toolkit.measured.measuring import measure
from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.curve_table import CurveTable
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError
from pvcore.types.features import Features


def _unlike(finding: str) -> Diagnostic:
    return Diagnostic.warning("unlike-sweeps", f"{finding}. Pool only like sweeps.")


def pool(curves: CurveTable) -> tuple[CurveTable, list[Curve]]:
    """All sweeps as one curve, and the sweeps in it."""
    curves, matrix, _ = measure(curves)
    features, sweeps = Features(*matrix.T), [sweep for sweep in curves if sweep.voltage.size]
    warnings = [warning for said in curves.warnings.values() for warning in said]
    conditions = {}
    for name, column in zip(CONDITION_LIMITS, curves.conditions.T):
        if (values := column[~np.isnan(column)]).size:
            least, most = values.min(), values.max()
            if name in ("cells", "strings") and least != most:
                raise InputError(
                    f"The sweeps differ in {name}, so they are not of one device. Leave out --pool."
                )
            conditions[name] = least if least == most else values.mean()
            if most - least > (2.0 if name == "temperature" else 0.02 * abs(most)):
                warnings.append(_unlike(f"The {name} runs from {least:g} to {most:g}"))
    currents = features.i_sc[(features.i_sc > 0) & (features.dark == 0)]
    if currents.size and currents.min() < 0.9 * currents.max():
        warnings.append(_unlike(f"Isc runs from {currents.min():.4g} to {currents.max():.4g} A"))
    notes: list[str] = [Diagnostic.note("pooled", f"Pooled {len(sweeps)} sweeps.")]
    notes += [note for said in curves.notes.values() for note in said]
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*curves.names))
    name = "".join(letters[0] for letters in shared).rstrip(" :-_#[/") or "pooled"
    origin = {} if sweeps else curves.origins.get(0, {})  # which says why there are no points
    pooled = Curve(curves.voltage, curves.current, name=name, oriented=True, origin=origin, **conditions)
    pooled = evolve(pooled, notes=dict.fromkeys(notes), warnings=dict.fromkeys(warnings))
    return CurveTable.of([pooled]), sweeps
