"""Dark curves: fitted over all their decades, and freed of two marks that instruments leave on them."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from pvcore.fitting.candidates import Candidates
from pvcore.fitting.model_choice import FitModel, choose_model
from pvcore.fitting.options import DARK_OBJECTIVE, DEFAULT_OBJECTIVE
from pvcore.fitting.setup import Measured
from pvcore.types.curve import Curve
from pvcore.types.curve_table import CurveTable
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.result_table import ResultTable

_LEAST_GAIN = 1.5  # by which a repair must divide the objective's value
_LEAST_T = 6.0  # an offset in its own standard errors
_NEAR_ZERO = 0.15  # of the highest voltage: how near a sweep must come to tell its current at 0 V
_SWITCHED = Diagnostic.note(
    "dark-objective",
    f"Its currents span decades, so the objective is {DARK_OBJECTIVE}, not {DEFAULT_OBJECTIVE}.",
)


def fit(
    fits: ResultTable, rows: Sequence[int], asked: Candidates, measured: Measured, fit_model: FitModel
) -> None:
    """Fill these rows of ``fits``. A repaired curve takes a curve's place if it fits far better."""
    candidates = asked.in_the_dark
    assert candidates is not None
    dark = choose_model(candidates, measured.take(rows), fit_model)
    for place, (row, result) in enumerate(zip(rows, dark)):
        table, home = dark._home(place)
        if (
            candidates.first.converges
            and result.value >= 1e-9
            and (repaired := [*_repairs(dark.curves[place])])
        ):
            refits = choose_model(candidates, Measured.of(CurveTable.of(repaired)), fit_model)
            best = int(np.argmin([np.nan_to_num(each.value, nan=np.inf) for each in refits]))
            is_better = refits[best].value * _LEAST_GAIN < result.value
            if is_better and refits[best].parameters["photocurrent"] == 0:
                checksum, (table, home) = result.checksum, refits._home(best)
                table._change(home, checksum=checksum)
        if candidates is not asked:
            table._add(home, _SWITCHED)
        fits._moved[row] = table, home


def _repairs(curve: Curve) -> Iterator[Curve]:
    voltage, current = curve.voltage, curve.current
    reverse = voltage < 0
    if reverse.any() and (current[reverse] <= 0).all():
        note = Diagnostic.note(
            "sign-restored",
            "The current has one sign throughout, as for a log plot, so its sign below 0 V was restored.",
        )
        yield evolve(curve, current=np.where(reverse, -current, current), notes=(*curve.notes, note))
    levels = np.unique(voltage)
    nearest = levels[np.argsort(np.abs(levels), kind="stable")[: max(levels.size // 16, 6)]]
    if nearest.size >= 6 and abs(nearest[0]) < _NEAR_ZERO * voltage[-1]:
        near = np.isin(voltage, nearest)
        terms, covariance = np.polyfit(voltage[near] / voltage[-1], current[near], 2, cov=True)
        offset = terms[-1]
        if offset**2 <= _LEAST_T**2 * covariance[-1, -1]:
            return
        note = Diagnostic.note(
            "meter-offset",
            f"The meter reads {abs(offset):.2g} A at 0 V, where a dark device passes nothing, so that offset "
            "was taken off every point. Zero the meter, and shut out stray light.",
        )
        yield evolve(curve, current=current - offset, notes=(*curve.notes, note))
