"""What the user takes out of a trace before the fit: points beyond a range, and the leads' resistance."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.toolkit.measured.measuring import measure
from pvcore.types.curve import Curve, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import UsageError
from pvcore.types.features import Features

REFUSAL = "refusal"  # in the origin of a curve without points: why it has none


class Trim:
    def __init__(self, voltage_range: Any, lead_resistance: Any) -> None:
        try:
            ends = voltage_range.split(":") if isinstance(voltage_range, str) else voltage_range
            low, high = (None, None) if ends is None else (None if end == "" else end for end in ends)
            self.low = float(-math.inf if low is None else low)
            self.high = float(math.inf if high is None else high)
        except (TypeError, ValueError):
            raise UsageError(
                "voltage_range takes two voltages, such as (0, 0.8). Either may be None."
            ) from None
        if not self.low < self.high:
            raise UsageError(f"--voltage-range must rise, and it runs from {self.low:g} to {self.high:g} V.")
        self.ohms = lead_resistance or 0.0
        if not (isinstance(self.ohms, int | float | np.number) and 0 <= self.ohms < math.inf):
            raise UsageError(
                f"--lead-resistance takes a number of ohms, zero or more, not {lead_resistance!r}."
            )
        self.limits = self.low > -math.inf or self.high < math.inf

    def __call__(self, curves: CurveTable) -> CurveTable:
        """The range applies to the voltages as they were read."""
        if self.limits:
            curves = self._within_range(curves)
        if self.ohms:
            flipped = np.repeat(Features(*measure(curves)[1].T).flipped, np.diff(curves.offsets))
            text = f"The drop across {self.ohms:g} Ω of leads was added to each voltage."
            note = Diagnostic.note("lead-resistance", text)
            voltage = curves.voltage + self.ohms * curves.current * (1 - 2 * flipped)
            curves = _noted(curves._with(voltage=voltage), ((row, note) for row in range(len(curves))))
        return curves

    def _within_range(self, curves: CurveTable) -> CurveTable:
        kept = (self.low <= curves.voltage) & (curves.voltage <= self.high)
        offsets = np.concatenate([[0], np.cumsum(kept)])[curves.offsets]
        before, after = np.diff(curves.offsets), np.diff(offsets)
        empty = Diagnostic.error(
            "outside-range", "No point lies within --voltage-range. Widen it; it is in volts."
        )
        origins, notes = dict(curves.origins), []
        for row in np.flatnonzero(after < before).tolist():
            text = f"Left out: {before[row] - after[row]} of {before[row]} points, beyond --voltage-range."
            notes.append((row, Diagnostic.note("voltage-range", text)))
            if not after[row]:
                origins[row] = {REFUSAL: empty}
        points = {"voltage": curves.voltage[kept], "current": curves.current[kept]}
        return _noted(curves._with(**points, offsets=offsets, origins=origins), notes)

    def with_weights(self, curves: CurveTable, weights: Any) -> tuple[CurveTable, Floats]:
        """The one curve in order of voltage and without the points that do not count, and the others' weights."""
        try:
            weights = np.array(weights, float)
        except (TypeError, ValueError):
            weights = np.empty(0)
        match = len(curves) == 1 and weights.shape == curves.voltage.shape
        if not (match and np.all((weights >= 0) & (weights < np.inf))):
            raise UsageError(
                f"weights= takes a number, zero or more, for each point of one curve. There are {len(curves)} "
                f"curves and {curves.voltage.size} points."
            )
        curve: Curve = curves[0]
        used = (weights > 0) & (self.low <= curve.voltage) & (curve.voltage <= self.high)
        text = f"The points are weighted as given; {np.sum(~used)} of them do not count."
        notes = (*curve.notes, Diagnostic.note("point-weights", text))
        curve = evolve(curve, voltage=curve.voltage[used], current=curve.current[used], notes=notes)
        trimmed = self(CurveTable.of([curve]))
        order = np.lexsort((trimmed.current, trimmed.voltage))
        weights = weights[used][order]
        scale = math.sqrt(np.mean(weights**2)) if weights.size else 1.0
        return trimmed._with(voltage=trimmed.voltage[order], current=trimmed.current[order]), weights / scale


def _noted(curves: CurveTable, notes: Iterable[tuple[int, Diagnostic]]) -> CurveTable:
    added = {row: (*curves.notes.get(row, ()), note) for row, note in notes}
    return curves._with(notes={**curves.notes, **added})
