"""From whatever the user has to a table of curves."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from pvcore.fitting.options import SourceOptions
from pvcore.fitting.plan import Plan
from pvcore.fitting.trimming import REFUSAL
from pvcore.io.sources import read_columns, read_datasheets
from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.curve_table import CurveTable
from pvcore.types.datasheet import Datasheet
from pvcore.types.errors import InputError, UsageError
from pvcore.types.source import Source

_SOURCE_KEYS = SourceOptions.__optional_keys__


def gather(source: Any, plan: Plan, options: Mapping[str, Any]) -> tuple[CurveTable, list[Datasheet]]:
    """The curves that ``source`` stands for, with the stated conditions; and their datasheets, if it holds those."""
    stated = {key: value for key, value in options.items() if key in _SOURCE_KEYS and value is not None}
    takes_sheets = plan.objective.takes == "datasheets"
    if type(source) is Curve and not (takes_sheets or stated):
        return CurveTable.of([source]), []
    if isinstance(source, Mapping) and not takes_sheets:
        source = _as_csv(source)
    is_one = _is_read(source) or isinstance(source, CurveTable) or not isinstance(source, Iterable)
    items = [source] if is_one else list(source)
    unused = [key for key in stated if key not in CONDITION_LIMITS and not any(map(_is_read, items))]
    found: list[Any] = []
    for item in items:
        if _is_read(item):
            try:
                item = (read_datasheets if takes_sheets else read_columns)(item, **stated)
            except InputError as error:
                if len(items) == 1 or options.get("pool"):
                    raise
                name = os.fspath(item) if isinstance(item, str | os.PathLike) else f"input {len(found) + 1}"
                item = [(Datasheet.refused if takes_sheets else _refused)(name, error.about(name))]
        elif not isinstance(item, Curve | CurveTable | Datasheet):
            raise UsageError(
                f"Cannot fit a {type(item).__name__}. Call pvcore.fit(voltage, current), or give a pvcore.Curve, "
                "a DataFrame or a path."
            )
        elif unused:
            raise UsageError(
                f"--{unused[0]} is about reading a file or a DataFrame. Arrays must be in volts and amperes already."
            )
        elif takes_sheets != isinstance(item, Datasheet):
            raise UsageError(f"{plan.objective_name} takes {plan.objective.takes}. Choose another objective.")
        elif isinstance(item, Datasheet):
            own = (key for key in stated if key in CONDITION_LIMITS and hasattr(item, key))
            item = evolve(item, **{key: stated[key] for key in own})
        if isinstance(item, CurveTable) and len(items) == 1:
            return _at(item, stated), []
        found += [item] if isinstance(item, Curve | Datasheet) else item
    if takes_sheets:
        curves = [_refused(each.name, each.refusal) if each.refusal else each.to_curve() for each in found]
        return CurveTable.of(curves), found
    return _at(CurveTable.of(found), stated), []


def _as_csv(columns: Mapping[Any, Any]) -> Source:
    """A dict of columns, in which a single value stands for a whole column, for the readers to take."""
    try:
        rows = zip(*(each.tolist() for each in np.broadcast_arrays(*map(np.atleast_1d, columns.values()))))
    except ValueError:
        raise InputError("The dict's columns differ in length. Give one value for each point.") from None
    csv.writer(text := io.StringIO()).writerows([list(columns), *rows])
    return Source("the dict", text.getvalue().encode())


def _is_read(item: Any) -> bool:
    return isinstance(item, str | os.PathLike | Source) or hasattr(item, "to_csv")


def _refused(name: str, reason: str) -> Curve:
    return Curve((), (), name=name, origin={REFUSAL: reason})


def _at(curves: CurveTable, stated: Mapping[str, Any]) -> CurveTable:
    conditions = {key: stated[key] for key in CONDITION_LIMITS if key in stated}
    if not conditions or not len(curves):
        return curves
    given = CurveTable.of([Curve((), (), name=curves.names[0], **conditions)]).conditions
    return curves._with(conditions=np.where(np.isnan(given), curves.conditions, given))
