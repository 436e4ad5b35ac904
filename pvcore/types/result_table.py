"""Many fits as columns."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import define, field

from pvcore.types.curve import ASSUMED, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import KEY_POINTS, METRICS, SANDIA_POINTS, Features, Scores
from pvcore.types.result import FitList, FitResult, ShownFits, helper, view_of

# The rows of a fit's estimates, which have a column for each parameter. The correlations follow them.
VALUE, LOW, HIGH, STANDARD_ERROR, INTERVAL_LOW, INTERVAL_HIGH, CORRELATIONS = range(7)
_LINEARISED = "Linearised at the minimum. Assumes the right model, and independent errors of equal size."
_WIDENED = (
    "Linearised at the minimum, and widened {:.2g} times for correlated residuals. Assumes the right model."
)
EXTRAPOLATED = ((), ("i_sc",), ("v_oc",), ("i_sc", "v_oc"))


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
        return view_of(*self._home(row))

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

    def _assumed(self, row: int) -> tuple[str, ...]:
        return tuple(name for name in ASSUMED if self.curves._conditions_of(row)[name] is None)

    def _feature(self, row: int) -> Features:
        return Features._make(self._features[row].tolist())

    def _score(self, row: int) -> Scores:
        return Scores._make(self._scores[row].tolist())

    def _named(self, row: int, first: int, count: int = 1) -> dict[str, Any]:
        """One row of the estimates by parameter, or several as tuples."""
        rows = self._estimates[row, first : first + count].tolist()
        return dict(zip(self._method.parameters, rows[0] if count == 1 else zip(*rows)))

    def _free(self, row: int, first: int, count: int = 1) -> dict[str, Any]:
        """The same for the parameters that have an interval."""
        listed = zip(self._named(row, first, count).items(), self._estimates[row, INTERVAL_HIGH].tolist())
        return {name: entry for (name, entry), high in listed if high == high}

    def _correlations(self, row: int) -> dict[str, dict[str, float]]:
        names = self._method.parameters
        return {a: self._free(row, CORRELATIONS + names.index(a)) for a in self._free(row, VALUE)}

    def _uncertainty(self, row: int) -> str:
        if not self._free(row, VALUE):
            return ""
        return _WIDENED.format(widening) if (widening := self._score(row).widening) > 1 else _LINEARISED

    def _extrapolated(self, row: int) -> tuple[str, ...]:
        found = self._feature(row)
        return EXTRAPOLATED[int(found.i_sc_extrapolated + 2 * found.v_oc_extrapolated)]

    def _sandia_points(self, row: int) -> dict[str, float]:
        sources = ("", self._score(row)), ("measured_", self._feature(row))
        return {prefix + name: getattr(own, name) for prefix, own in sources for name in SANDIA_POINTS}

    def _checksum(self, row: int) -> str:
        points = slice(*self.curves.offsets[row : row + 2])
        content = self.curves.voltage[points].tobytes() + self.curves.current[points].tobytes()
        return f"sha256:{hashlib.sha256(content).hexdigest()}"

    def _known_performance(self, row: int) -> dict[str, float]:
        figures = ((name, float(column[row])) for name, column in self._performance.items())
        return {name: value for name, value in figures if value == value}

    @functools.cached_property
    def _performance(self) -> dict[str, Floats]:
        efficiency = helper("toolkit.measured.efficiency")
        return efficiency.performance_of_fits(self.curves, self.features, self.parameters)

    def _flat(self) -> Any:
        return self.columns()

    def columns(self) -> dict[str, Any]:
        """The flat table: numbers as arrays of floats with NaN for unknown, and texts as lists.

        The labels come last. All other columns follow from the options alone, whatever became of each curve.
        """
        return helper("toolkit.flat_table").columns_of(self)


_OF_ANY: dict[str, Callable[[ResultTable, int], Any]] = {
    "name": lambda table, row: table.curves.names[row],
    "status": ResultTable._status,
    "messages": ResultTable._messages,
    "warnings": lambda table, row: len(table._doubts(row)),
    "measured": lambda table, row: dict(zip(KEY_POINTS, table._feature(row))),
    "extrapolated": ResultTable._extrapolated,
    "sandia_points": ResultTable._sandia_points,
    "performance": ResultTable._known_performance,
    "conditions": ResultTable._conditions,
    "assumed": ResultTable._assumed,
    "labels": lambda table, row: table.curves._labels_of(row),
    "points": lambda table, row: int(table._feature(row).points),
    "checksum": ResultTable._checksum,
    "curve": lambda table, row: table.curves[row],
    "comparison": lambda table, row: (),
    **dict.fromkeys(("polish", "proof", "history"), lambda table, row: None),
}
# How to make each of the other fields, and what it is if the fit failed.
_OF_FITTED: dict[str, tuple[Callable[[ResultTable, int], Any], Any]] = {
    "evaluations": (lambda table, row: int(table._score(row).evaluations), 0),
    "iterations": (lambda table, row: int(table._score(row).iterations), 0),
    "value": (lambda table, row: table._score(row).value, math.nan),
    "thermal_voltage": (lambda table, row: table._feature(row).thermal_voltage, math.nan),
    "parameters": (lambda table, row: table._named(row, VALUE), {}),
    "bounds": (lambda table, row: table._named(row, LOW, 2), {}),
    "metrics": (lambda table, row: dict(zip(METRICS, table._score(row))), {}),
    "key_points": (lambda table, row: dict(zip(KEY_POINTS, table._score(row)[len(METRICS) :])), {}),
    "standard_errors": (lambda table, row: table._free(row, STANDARD_ERROR), {}),
    "intervals": (lambda table, row: table._free(row, INTERVAL_LOW, 2), {}),
    "correlations": (ResultTable._correlations, {}),
    "uncertainty": (ResultTable._uncertainty, ""),
    "derived": (lambda table, row: {}, {}),
    "pvlib": (lambda table, row: None, None),
}
