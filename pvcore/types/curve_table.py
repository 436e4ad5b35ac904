"""Many curves as columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.errors import InputError

Rows = NDArray[np.int64]
_LIMITS = np.array([limits[:2] for limits in CONDITION_LIMITS.values()], float).T


class CurveTable(Sequence[Curve]):
    """The points of all curves end to end: curve k has those from ``offsets[k]`` up to ``offsets[k + 1]``.

    ``conditions`` has a row for each curve of cells, strings, temperature, irradiance and area, with NaN for
    unknown. ``labels`` holds columns of texts or None. ``notes``, ``warnings`` and ``origins`` go by row number.
    Indexing makes a Curve, whose fields have the same meanings.
    """

    def __init__(
        self,
        voltage: ArrayLike,
        current: ArrayLike,
        offsets: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        conditions: ArrayLike = math.nan,
        oriented: ArrayLike = False,
        labels: Mapping[str, Sequence[str | None]] | None = None,
        notes: Mapping[int, Sequence[str]] | None = None,
        warnings: Mapping[int, Sequence[str]] | None = None,
        origins: Mapping[int, Mapping[str, str]] | None = None,
    ) -> None:
        self.voltage, self.current = np.asarray(voltage, float), np.asarray(current, float)
        self.offsets = np.array(offsets, np.int64)
        count = self.offsets.size - 1
        shape = count, len(CONDITION_LIMITS)
        if count < 0 or np.shape(conditions) not in ((), shape[1:], shape):
            raise InputError(
                f"offsets must run from 0, and conditions needs rows of {', '.join(CONDITION_LIMITS)}."
            )
        self.names = [str(row + 1) for row in range(count)] if names is None else names
        self.conditions = np.array(np.broadcast_to(conditions, shape), float, order="C")
        self.oriented = np.array(np.broadcast_to(oriented, count), bool)
        self.labels, self.origins = labels or {}, origins or {}
        self.notes, self.warnings = notes or {}, warnings or {}
        self._check()

    def _check(self) -> None:
        offsets, columns = self.offsets, (self.names, *self.labels.values())
        if not (self.voltage.shape == self.current.shape == (offsets[-1],) and offsets[0] == 0):
            raise InputError("offsets must run from 0 to the common length of voltage and current.")
        if (np.diff(offsets) < 0).any() or any(len(column) != len(self) for column in columns):
            raise InputError("offsets must not fall, and names and labels need an entry for each curve.")
        wrong = (self.conditions < _LIMITS[0]) | (self.conditions > _LIMITS[1])
        wrong[:, :2] |= self.conditions[:, :2] % 1 > 0
        broken = np.flatnonzero(~(np.isfinite(self.voltage) & np.isfinite(self.current)))[:1]
        for row in (*np.flatnonzero(wrong.any(axis=1)), *(np.searchsorted(offsets, broken, "right") - 1)):
            self[row]  # a Curve says what is wrong with it

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "CurveTable":
        """The table of these curves."""
        self = cls.__new__(cls)
        offsets, conditions = [0], []
        self.names, self.notes, self.warnings, self.origins, self.labels = [], {}, {}, {}, {}
        for row, curve in enumerate(curves):
            offsets.append(offsets[-1] + curve.voltage.size)
            conditions.append((curve.cells, curve.strings, curve.temperature, curve.irradiance, curve.area))
            self.names.append(curve.name)
            if curve.notes or curve.warnings or curve.origin:
                self.notes[row], self.warnings[row] = curve.notes, curve.warnings
                self.origins[row] = curve.origin
            for name, text in curve.labels.items():
                if name not in self.labels:
                    self.labels[name] = [None] * len(curves)
                self.labels[name][row] = text  # type: ignore[index]
        if len(curves) == 1:
            self.voltage, self.current = curves[0].voltage, curves[0].current
        else:
            self.voltage = np.concatenate([np.empty(0), *(curve.voltage for curve in curves)])
            self.current = np.concatenate([np.empty(0), *(curve.current for curve in curves)])
        self.offsets, self.oriented = np.array(offsets), np.array([curve.oriented for curve in curves], bool)
        self.conditions = np.array(conditions, float) if curves else np.empty((0, len(CONDITION_LIMITS)))
        return self

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Curve]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<CurveTable of {len(self):,} curves>"

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int | np.integer):
            return self._take(np.arange(len(self))[index])
        row = range(len(self))[index]
        points = slice(self.offsets[row], self.offsets[row + 1])
        return Curve(
            self.voltage[points],
            self.current[points],
            **self._conditions_of(row),
            name=self.names[row],
            oriented=bool(self.oriented[row]),
            notes=self.notes.get(row, ()),
            warnings=self.warnings.get(row, ()),
            labels=self._labels_of(row),
            origin=self.origins.get(row, {}),
        )

    def _conditions_of(self, row: int) -> dict[str, Any]:
        values = zip(CONDITION_LIMITS, self.conditions[row].tolist())
        return {name: None if math.isnan(value) else value for name, value in values}

    def _labels_of(self, row: int) -> dict[str, str]:
        return {name: text for name, column in self.labels.items() if (text := column[row]) is not None}

    def _with(self, **columns: Any) -> "CurveTable":
        changed = object.__new__(CurveTable)
        changed.__dict__ = self.__dict__ | columns
        return changed

    def _take(self, rows: Rows) -> "CurveTable":
        sizes, chosen = np.diff(self.offsets)[rows], rows.tolist()
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        points = np.repeat(self.offsets[rows] - offsets[:-1], sizes) + np.arange(offsets[-1])

        def renumbered(by_row: Mapping[int, Any]) -> dict[int, Any]:
            return {new: by_row[old] for new, old in enumerate(chosen) if old in by_row}

        return self._with(
            voltage=self.voltage[points],
            current=self.current[points],
            offsets=offsets,
            names=[self.names[row] for row in chosen],
            conditions=self.conditions[rows],
            oriented=self.oriented[rows],
            labels={name: [column[row] for row in chosen] for name, column in self.labels.items()},
            **{name: renumbered(getattr(self, name)) for name in ("notes", "warnings", "origins")},
        )
