"""Many fits as columns."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import define, field

from pvcore.types.curve import ASSUMED, CONDITION_LIMITS, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.diagnostic import codes_of
from pvcore.types.features import (
    KEY_POINTS,
    METRICS,
    SANDIA_POINTS,
    Features,
    Scores,
    hysteresis_indices,
    performance_columns,
)
from pvcore.types.result import PERFORMANCE, FitList, FitResult, ShownFits, label_column

# The rows of a fit's estimates, which have a column for each parameter. The correlations follow them.
VALUE, LOW, HIGH, STANDARD_ERROR, INTERVAL_LOW, INTERVAL_HIGH, CORRELATIONS = range(7)
_LINEARISED = "Linearised at the minimum. Assumes the right model, and independent errors of equal size."
_WIDENED = (
    "Linearised at the minimum, and widened {:.2g} times for correlated residuals. Assumes the right model."
)
_EXTRAPOLATED = ((), ("i_sc",), ("v_oc",), ("i_sc", "v_oc"))


@define(frozen=True)
class Method:
    """What the fits of a table share. ``fields`` are those of a FitResult that do not depend on the curve."""

    fields: Mapping[str, Any]
    parameters: Sequence[str]
    extras: Mapping[str, Callable[[FitResult], Any]]  # the fields that the model makes


@define(eq=False, repr=False, slots=False)
class ResultTable(ShownFits, Sequence[FitResult]):
    """The fits of many curves, held as arrays. ``columns()`` is the flat table, and indexing gives a FitResult.

    ``curves`` are the curves as fitted. ``features``, ``scores``, ``parameters``, ``bounds`` and ``intervals``
    hold an array with an entry for each curve, with NaN where a fit lacks that figure.
    ``plugins`` names, by kind and name, the plugins that these options may use.
    """

    curves: CurveTable
    _plan: Any  # what made the table, for the later steps of the fit
    _method: Method
    _features: Floats
    _scores: Floats
    _estimates: Floats
    _errors: dict[int, str]
    _warnings: dict[int, Sequence[str]] = field(factory=dict)
    _notes: dict[int, Sequence[str]] = field(factory=dict)
    _changes: dict[int, dict[str, Any]] = field(factory=dict)  # fields that a later step has set
    _moved: dict[int, tuple["ResultTable", int]] = field(factory=dict)  # rows that another table has won
    _columns: tuple[Sequence[str], bool, Sequence[str]] | None = None  # see Candidates.columns
    _pending: Callable[["ResultTable"], None] | None = None  # a review that waits until its outcome is read
    plugins: Sequence[tuple[str, str]] = ()

    @property
    def features(self) -> Features:
        return Features(*self._features.T)

    @property
    def scores(self) -> Scores:
        scores = self._scores.copy() if self._moved else self._scores
        for row, (table, place) in self._moved.items():
            scores[row] = table._scores[place]
        return Scores(*scores.T)

    @property
    def parameters(self) -> dict[str, Floats]:
        return self._by_parameter(VALUE)

    @property
    def bounds(self) -> dict[str, Floats]:
        """For each parameter, a row of lower bounds and a row of upper bounds."""
        return self._by_parameter(slice(LOW, HIGH + 1))

    @property
    def intervals(self) -> dict[str, Floats]:
        """For each parameter, a row of lower ends and a row of upper ends; NaN where it was not free."""
        return self._by_parameter(slice(INTERVAL_LOW, INTERVAL_HIGH + 1))

    def _by_parameter(self, rows: int | slice) -> dict[str, Floats]:
        own = self._estimates[:, rows].T.copy()
        own[..., list(self._moved)] = np.nan
        found = dict(zip(self._method.parameters, own))
        for row, (table, place) in self._moved.items():
            for name, entry in zip(table._method.parameters, table._estimates[place, rows].T):
                if name not in found:
                    found[name] = np.full(own.shape[1:], np.nan)
                found[name][..., row] = entry
        return found

    @property
    def warned(self) -> Any:
        """Whether each fit has a warning so far."""
        self._settle()
        warned = np.zeros(len(self), bool)
        warned[list(self._warnings)] = True
        return warned

    def __len__(self) -> int:
        return len(self._features)

    def __iter__(self) -> Iterator[FitResult]:
        return map(self._view, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self._features))[index]
        return self._view(rows) if isinstance(rows, int) else FitList(map(self._view, rows))

    def __repr__(self) -> str:
        return f"<ResultTable of {len(self):,} fits>"

    def _home(self, row: int) -> tuple["ResultTable", int]:
        return self._moved.get(row) or (self, row)

    def _view(self, row: int) -> FitResult:
        table, row = self._home(row)
        result = object.__new__(FitResult)
        _set_table(result, table)
        _set_row(result, row)
        return result

    def _share_hysteresis(self) -> None:
        """Only this table has both sweeps of each pair, so it tells the tables that won some of its rows."""
        for row, (table, place) in self._moved.items() if "hysteresis_index" in self._performance else ():
            table._performance["hysteresis_index"][place] = self._performance["hysteresis_index"][row]

    def _add(self, row: int, message: Any) -> None:
        messages = self._notes if getattr(message, "severity", "note") == "note" else self._warnings
        messages[row] = (*messages.get(row, ()), message)

    def _change(self, row: int, **fields: Any) -> None:
        self._changes.setdefault(row, {}).update(fields)

    def _field(self, name: str, row: int) -> Any:
        if self._changes and name in (changed := self._changes.get(row, {})):
            return changed[name]
        if name in _OF_ANY:
            return _OF_ANY[name](self, row)
        if name in self._method.fields:
            shared = self._method.fields[name]
            return dict(shared) if isinstance(shared, dict) else shared
        make, if_failed = _OF_FITTED[name]
        if row not in self._errors:
            extra = self._method.extras.get(name)
            return extra(self._view(row)) if extra else make(self, row)
        return dict(if_failed) if isinstance(if_failed, dict) else if_failed

    def _settle(self) -> None:
        review, self._pending = self._pending, None
        if review is not None:
            review(self)

    def _status(self, row: int) -> str:
        self._settle()
        return "failed" if row in self._errors else "warning" if row in self._warnings else "ok"

    def _doubts(self, row: int) -> tuple[str, ...]:
        self._settle()
        doubts = tuple(self._warnings.get(row, ()))
        return (*doubts, self._errors[row]) if row in self._errors else doubts

    def _messages(self, row: int) -> tuple[str, ...]:
        return self._doubts(row) if row in self._errors else (*self._doubts(row), *self._notes.get(row, ()))

    def _conditions(self, row: int) -> dict[str, Any]:
        known = self.curves._conditions_of(row)
        known |= {name: value for name, value in ASSUMED.items() if known[name] is None}
        return known | {"cells": int(known["cells"]), "strings": int(known["strings"] or 1)}

    def _free(self, row: int, first: int, count: int = 1) -> dict[str, Any]:
        """Some rows of the estimates, for each parameter that has an interval."""
        estimates = self._estimates[row, :CORRELATIONS].tolist()
        entries = estimates[first] if count == 1 else zip(*estimates[first : first + count])
        listed = zip(self._method.parameters, entries, estimates[INTERVAL_HIGH])
        return {name: entry for name, entry, high in listed if high == high}

    def _correlations(self, row: int) -> dict[str, dict[str, float]]:
        names, free = self._method.parameters, self._free(row, VALUE)
        matrix = zip(names, self._estimates[row, CORRELATIONS:].tolist())
        return {
            a: {b: value for b, value in zip(names, line) if b in free} for a, line in matrix if a in free
        }

    def _uncertainty(self, row: int) -> str:
        widening = Scores._make(self._scores[row]).widening
        return (
            "" if not self._free(row, VALUE) else _WIDENED.format(widening) if widening > 1 else _LINEARISED
        )

    def _sandia_points(self, row: int) -> dict[str, float]:
        modelled = {name: float(self._scores[row, _SCORE(name)]) for name in SANDIA_POINTS}
        return modelled | {
            f"measured_{name}": float(self._features[row, _FEATURE(name)]) for name in SANDIA_POINTS
        }

    def _checksum(self, row: int) -> str:
        curves, points = self.curves, slice(*self.curves.offsets[row : row + 2])
        return (
            "sha256:"
            + hashlib.sha256(curves.voltage[points].tobytes() + curves.current[points].tobytes()).hexdigest()
        )

    def _known_performance(self, row: int) -> dict[str, float]:
        return {
            name: value
            for name, column in self._performance.items()
            if (value := float(column[row])) == value
        }

    @functools.cached_property
    def _performance(self) -> dict[str, Floats]:
        *_, irradiance, area = self.curves.conditions.T
        found, labels = performance_columns(self.features, area, irradiance), self.curves.labels
        if "pair" in labels and "direction" in labels:
            found["hysteresis_index"] = hysteresis_indices(
                self.features.p_mp, labels["pair"], labels["direction"]
            )
        return found | {
            f"specific_{name}": each * area
            for name, each in self.parameters.items()
            if f"specific_{name}" in PERFORMANCE
        }

    def _flat(self) -> Any:
        return self.columns()

    def columns(self) -> dict[str, Any]:
        """The flat table: numbers as arrays of floats with NaN for unknown, and texts as lists.

        The labels come last. All other columns follow from the options alone, whatever became of each curve.
        """
        assert self._columns is not None
        self._settle()
        (parameters, has_nNsVth, derived), count = self._columns, len(self)
        features, scores, shared = self.features, self.scores._asdict(), self._method.fields
        statuses, messages, codes = ["ok"] * count, [""] * count, [""] * count
        for row in {*self._errors, *self._warnings, *self._notes}:
            said = self._messages(row)
            statuses[row], messages[row], codes[row] = self._status(row), " ".join(said), codes_of(said)
        known = np.where(np.isnan(self.curves.conditions), _ASSUMED_ROW, self.curves.conditions)
        errors = self._by_parameter(STANDARD_ERROR)
        marks = (features.i_sc_extrapolated + 2 * features.v_oc_extrapolated).astype(int)

        def picked(found: Mapping[str, Floats], names: Sequence[str], prefix: str = "") -> dict[str, Floats]:
            return {
                prefix + name: found[name].copy() if name in found else np.full(count, np.nan)
                for name in names
            }

        values = self.parameters
        if shared["diodes"] == 1:
            values["nNsVth"] = values["ideality"] * features.thermal_voltage
        table: dict[str, Any] = {"name": list(self.curves.names), "status": statuses, "messages": messages}
        table |= picked(dict(zip(CONDITION_LIMITS, known.T)), list(CONDITION_LIMITS))
        table |= picked(values, [*parameters, *["nNsVth"] * has_nNsVth])
        table |= picked(scores, METRICS + KEY_POINTS) | picked(features._asdict(), KEY_POINTS, "measured_")
        table |= picked(errors, parameters, "standard_error_")
        table |= {name: [shared[name] or ""] * count for name in ("model", "objective", "optimizer")}
        table |= {"value": scores["value"].copy(), "evaluations": np.nan_to_num(scores["evaluations"])}
        table |= {
            "codes": codes,
            "extrapolated": np.array(list(map(" ".join, _EXTRAPOLATED)), object)[marks].tolist(),
        }
        table |= picked(scores, SANDIA_POINTS) | picked(features._asdict(), SANDIA_POINTS, "measured_")
        table |= picked(self._performance, PERFORMANCE) | picked({}, derived)
        for row in {*self._moved, *(row for row, new in self._changes.items() if new.keys() & _IN_COLUMNS)}:
            own = self._view(row)._without_labels()
            for name, column in table.items():
                column[row] = own.get(name) or "" if isinstance(column, list) else own.get(name)
        return table | {
            label_column(name, table): list(column) for name, column in self.curves.labels.items()
        }


_set_table, _set_row = FitResult._table.__set__, FitResult._row.__set__  # type: ignore[attr-defined]
_IN_COLUMNS = {"derived"}
_ASSUMED_ROW = np.array([{**ASSUMED, "strings": 1}.get(name, math.nan) for name in CONDITION_LIMITS])
_FEATURE, _SCORE = Features._fields.index, Scores._fields.index
_OF_ANY: dict[str, Callable[[ResultTable, int], Any]] = {
    "name": lambda table, row: table.curves.names[row],
    "status": ResultTable._status,
    "messages": ResultTable._messages,
    "warnings": lambda table, row: len(table._doubts(row)),
    "measured": lambda table, row: dict(zip(KEY_POINTS, table._features[row].tolist())),
    "extrapolated": lambda table, row: _EXTRAPOLATED[
        int(table._features[row, _FEATURE("i_sc_extrapolated") :][:2] @ (1, 2))
    ],
    "sandia_points": ResultTable._sandia_points,
    "performance": ResultTable._known_performance,
    "conditions": ResultTable._conditions,
    "assumed": lambda table, row: tuple(
        name for name in ASSUMED if table.curves._conditions_of(row)[name] is None
    ),
    "labels": lambda table, row: table.curves._labels_of(row),
    "points": lambda table, row: int(table._features[row, _FEATURE("points")]),
    "checksum": ResultTable._checksum,
    "curve": lambda table, row: table.curves[row],
    "comparison": lambda table, row: (),
    **dict.fromkeys(("polish", "proof", "history"), lambda table, row: None),
}
# How to make each of the other fields, and what it is if the fit failed.
_OF_FITTED: dict[str, tuple[Callable[[ResultTable, int], Any], Any]] = {
    "evaluations": (lambda table, row: int(table._scores[row, _SCORE("evaluations")]), 0),
    "iterations": (lambda table, row: int(table._scores[row, _SCORE("iterations")]), 0),
    "value": (lambda table, row: float(table._scores[row, _SCORE("value")]), math.nan),
    "thermal_voltage": (
        lambda table, row: float(table._features[row, _FEATURE("thermal_voltage")]),
        math.nan,
    ),
    "parameters": (
        lambda table, row: dict(zip(table._method.parameters, table._estimates[row, VALUE].tolist())),
        {},
    ),
    "bounds": (
        lambda table, row: dict(
            zip(table._method.parameters, zip(*table._estimates[row, LOW : HIGH + 1].tolist()))
        ),
        {},
    ),
    "metrics": (lambda table, row: dict(zip(METRICS, table._scores[row].tolist())), {}),
    "key_points": (lambda table, row: dict(zip(KEY_POINTS, table._scores[row, len(METRICS) :].tolist())), {}),
    "standard_errors": (lambda table, row: table._free(row, STANDARD_ERROR), {}),
    "intervals": (lambda table, row: table._free(row, INTERVAL_LOW, 2), {}),
    "correlations": (ResultTable._correlations, {}),
    "uncertainty": (ResultTable._uncertainty, ""),
    "derived": (lambda table, row: {}, {}),
    "pvlib": (lambda table, row: None, None),
}
