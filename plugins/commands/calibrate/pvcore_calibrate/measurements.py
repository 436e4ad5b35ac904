"""One module's measurements as arrays, with what cannot be used left out and named."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit import measured
from pvcore.toolkit.physics import ZERO_CELSIUS, Floats
from pvcore.toolkit.technology import technology_of
from pvcore_calibrate.quantities import KEY_POINTS
from pvcore_calibrate.sources import Module

_MOST_NAMED = 6
_NIGHT = 0.01  # of the brightest irradiance


@frozen(eq=False)
class Points:
    """The points of all curves. Those of row k run from ``starts[k]`` to ``ends[k]``."""

    voltage: Floats
    current: Floats
    starts: Any
    ends: Any
    i_sc: Floats  # the largest current, where the sweep does not reach short circuit


@frozen(eq=False, kw_only=True)
class Measurements:
    """A row for each measurement. ``numbers`` count from 1 in the order read, and ``key_points`` has five columns."""

    name: str
    numbers: Any
    labels: Any
    irradiance: Floats
    temperature: Floats
    key_points: Floats
    points: Points | None = None
    cells: int = 1
    technology: str | None = None
    area: float | None = None
    warnings: list[str] = field(factory=list)
    notes: list[str] = field(factory=list)

    def __len__(self) -> int:
        return self.numbers.size

    def only(self, rows: Any) -> "Measurements":
        arrays = ("numbers", "labels", "irradiance", "temperature", "key_points")
        points = self.points
        if points is not None:
            points = evolve(
                points, starts=points.starts[rows], ends=points.ends[rows], i_sc=points.i_sc[rows]
            )
        return evolve(self, points=points, **{name: getattr(self, name)[rows] for name in arrays})

    def conditions(self) -> Any:
        """Each row's condition, as a number from 0. Repeated measurements share one."""
        return np.unique(
            np.round(200 * np.log(self.irradiance)) + 1j * np.round(2 * self.temperature), return_inverse=True
        )[1]

    def named(self, rows: Any) -> str:
        """These rows in words, such as ``Rows 1 (100 W/m², 15 °C) and 3 (200 W/m², 15 °C)``."""
        rows = np.flatnonzero(rows)
        names = [
            f"{self.numbers[row]} ({self.irradiance[row]:.4g} W/m², {self.temperature[row]:.3g} °C)"
            for row in rows[:_MOST_NAMED]
        ]
        names += [f"{rows.size - _MOST_NAMED} more"] * (rows.size > _MOST_NAMED)
        return f"Row {names[0]}" if len(names) == 1 else f"Rows {', '.join(names[:-1])} and {names[-1]}"


def measurements_of(module: Module, given: Mapping[str, Any]) -> Measurements:
    if module.matrices and module.curves:
        raise pvcore.InputError(
            f"{module.name}: the input mixes tables of key points with curves. Give one kind."
        )
    data = _of_matrices(module, given) if module.matrices else _of_curves(module.curves, module.name)
    parts: Sequence[Any] = module.matrices or module.curves
    counts = {given["cells"]} if "cells" in given else {part.cells for part in parts} - {None}
    if len(counts) != 1 or not all(count >= 1 and count % 1 == 0 for count in counts):
        fault = (
            "states no single, whole number of cells in series"
            if counts
            else "does not state the cells in series"
        )
        raise pvcore.InputError(
            Diagnostic.error("cells-needed", f"{module.name}: the input {fault}. Give --cells.")
        )
    stated = module.matrices[0].technology if module.matrices else module.curves[0].labels.get("technology")
    data = evolve(
        data,
        cells=int(counts.pop()),
        technology=given.get("technology") or technology_of(stated),
        area=given.get("area", module.curves[0].area if module.curves else None),
    )
    return _checked(_usable(_in_their_units(data), given.get("exclude")))


def _of_matrices(module: Module, given: Mapping[str, Any]) -> Measurements:
    tables = []
    for matrix in module.matrices:
        if matrix.densities and "area" not in given:
            raise pvcore.InputError(f"{module.name}: the currents are densities. Give --area, in cm².")
        area = given["area"] if matrix.densities else 1.0
        tables.append(matrix.values * [1, 1, area, 1, area, 1, area])
    values = np.concatenate(tables)
    points = values[:, 2:]
    for column in points.T:  # some meters give the generated current, and so the power, a minus sign
        column *= -1 if not (column > 0).any() else 1
    product = points[:, 2] * points[:, 3]
    differs = np.abs(points[:, 4] / product - 1) > 0.02
    points[:, 4] = np.where(differs | np.isnan(points[:, 4]), product, points[:, 4])
    data = Measurements(
        name=module.name,
        numbers=np.arange(1, len(values) + 1),
        labels=np.array([place for matrix in module.matrices for place in matrix.places], dtype=object),
        irradiance=values[:, 0],
        temperature=values[:, 1],
        key_points=points,
        notes=[note for matrix in module.matrices for note in matrix.notes],
    )
    if differs.any():
        text = (
            f"{data.named(differs)}: the stated power is not Imp·Vmp, which is used instead. Check all three."
        )
        data.warnings.append(Diagnostic.warning("stated-power-differs", text))
    return data


def _of_curves(curves: Sequence[pvcore.Curve], name: str) -> Measurements:
    conditions = np.array([(curve.irradiance, curve.temperature) for curve in curves], dtype=float)
    for key, column in zip(("irradiance", "temperature"), conditions.T):
        if np.isnan(column).all():
            raise pvcore.InputError(
                f"{name}: no curve states its {key}. Add a column or a line that does; pvcore inspect shows what "
                "is read."
            )
    sizes = np.array([curve.voltage.size for curve in curves])
    owner = np.repeat(np.arange(len(curves)), sizes)
    voltage, current = (
        np.concatenate([getattr(curve, key) for curve in curves]) for key in ("voltage", "current")
    )
    features = measured.features_of(curves)
    current = np.where(features.flipped[owner] > 0, -current, current)
    key_points = np.column_stack([getattr(features, key) for key in KEY_POINTS])
    inside, largest = (voltage >= 0) & (current >= 0), np.zeros(len(curves))
    np.maximum.at(largest, owner[inside], current[inside])
    counts = np.bincount(owner[inside], minlength=len(curves))
    i_sc = np.where(key_points[:, 0] > 0, key_points[:, 0], largest)
    notes = list(dict.fromkeys(note for curve in curves for note in curve.notes))[:_MOST_NAMED]
    if not inside.all():
        text = f"{(~inside).sum():,} of the {inside.size:,} points lie below 0 V or beyond Voc, and are not fitted."
        notes.append(Diagnostic.note("points-outside-quadrant", text))
    warned = [(curve.name, warning) for curve in curves for warning in curve.warnings]
    more = f" The curves have {len(warned) - _MOST_NAMED:,} more warnings." * (len(warned) > _MOST_NAMED)
    data = Measurements(
        name=name,
        numbers=np.arange(1, len(curves) + 1),
        labels=np.array([curve.name for curve in curves], dtype=object),
        irradiance=conditions[:, 0],
        temperature=conditions[:, 1],
        key_points=key_points,
        points=Points(voltage[inside], current[inside], np.cumsum(counts) - counts, np.cumsum(counts), i_sc),
        notes=notes,
        warnings=[
            Diagnostic(
                getattr(text, "code", "unclassified"),
                "warning",
                f"{curve}: {text}{more * (at == _MOST_NAMED)}",
            )
            for at, (curve, text) in enumerate(warned[:_MOST_NAMED], 1)
        ],
    )
    if (stepped := measured.has_steps(features)).any():
        text = f"{data.named(stepped)}: the curve has a step, as from shade or a cloud. Leave it out with --exclude."
        data.warnings.append(Diagnostic.warning("stepped-curves", text))
    return data


def _in_their_units(data: Measurements) -> Measurements:
    if np.fmin.reduce(data.temperature) > 200:
        text = "Every temperature is above 200, so they are read as kelvin."
        data.notes.append(Diagnostic.note("read-as-kelvin", text))
        data = evolve(data, temperature=data.temperature - ZERO_CELSIUS)
    if 0 < np.fmax.reduce(data.irradiance) <= 2:
        text = (
            "No irradiance is above 2 W/m², so they may be in suns. If so, name the unit in the heading, as in "
            "'Irradiance (suns)'."
        )
        data.warnings.append(Diagnostic.warning("irradiance-unit", text))
    return data


def _usable(data: Measurements, exclude: Any) -> Measurements:
    if isinstance(exclude, list):
        if not set(exclude) <= set(data.numbers.tolist()):
            raise pvcore.UsageError(f"--exclude takes row numbers from 1 to {len(data)}.")
        data = without(data, np.isin(data.numbers, exclude))
    light, heat, (i_sc, v_oc, i_mp, v_mp, _) = data.irradiance, data.temperature, data.key_points.T
    faults: dict[str, Any] = {
        "a condition is missing or impossible": ~((light > -100) & (heat > -200) & (heat < 200))
    }
    faults["there is hardly any light"] = ~(
        light > (_NIGHT * np.fmax.reduce(light, initial=0) if data.points else 0)
    )
    if data.points is None:
        faults["a key point is missing"] = np.isnan(data.key_points).any(axis=1)
        faults["Imp and Vmp do not lie between zero and Isc and Voc"] = ~(
            (i_mp > 0) & (i_mp < i_sc) & (v_mp > 0) & (v_mp < v_oc)
        )
    else:
        faults["the curve has too few points, or gives no power"] = (
            data.points.ends - data.points.starts < 5
        ) | ~(data.points.i_sc > 0)
    unusable = np.zeros(len(data), bool)
    for fault, rows in faults.items():
        if (rows := rows & ~unusable).any():
            text = f"{data.named(rows)} cannot be used, since {fault}. See {data.labels[rows][0]}."
            data.warnings.append(Diagnostic.warning("rows-unusable", text))
            unusable |= rows
            if unusable.all():
                raise pvcore.InputError(Diagnostic.error("too-few-conditions", f"{data.name}: {text}"))
    return data.only(~unusable)


def without(data: Measurements, rows: Any) -> Measurements:
    """The measurements less these rows, with a note that names them."""
    if not rows.any():
        return data
    note = Diagnostic.note("rows-excluded", f"{data.named(rows)}: left out, as --exclude asks.")
    return evolve(data.only(~rows), notes=[*data.notes, note])


def _checked(data: Measurements) -> Measurements:
    if not len(data) or (
        data.irradiance.max() < 1.1 * data.irradiance.min() and np.ptp(data.temperature) < 5
    ):
        text = (
            f"{data.name}: the measurements share one irradiance and one temperature, and a calibration needs "
            "several. For one condition, use pvcore fit or pvcore datasheet."
        )
        raise pvcore.InputError(Diagnostic.error("too-few-conditions", text))
    if not (data.key_points[:, :2] > 0).all(axis=1).any():
        raise pvcore.InputError(f"{data.name}: no curve reaches both Isc and Voc. Add one that does.")
    return data
