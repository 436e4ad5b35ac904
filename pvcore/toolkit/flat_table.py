"""Fits as a flat table: one fit as a row, and many as the same columns."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pvcore.types.curve import ASSUMED, CONDITION_LIMITS, Floats
from pvcore.types.diagnostic import codes_of
from pvcore.types.features import KEY_POINTS, METRICS, SANDIA_POINTS
from pvcore.types.result import FitResult
from pvcore.types.result_table import EXTRAPOLATED, STANDARD_ERROR, ResultTable

_PERFORMANCE = (
    "fill_factor",
    "j_sc",
    "efficiency",
    "hysteresis_index",
    "specific_resistance_series",
    "specific_resistance_shunt",
)
_ASSUMED_ROW = np.array([{**ASSUMED, "strings": 1}.get(name, math.nan) for name in CONDITION_LIMITS])
# Columns that a failed fit's row lacks, and that its labels must avoid all the same.
_COLUMNS = {*KEY_POINTS, *SANDIA_POINTS, *_PERFORMANCE, "nNsVth", "photocurrent", "nrmse", "max_iae"}
_COLUMN_PREFIXES = ("rmse", "sum_iae", "saturation_current", "ideality", "resistance_s", "standard_error_")


def row_of(fit: FitResult) -> dict[str, Any]:
    row = _without_labels(fit)
    return row | {_label_column(name, row): text for name, text in fit.labels.items()}


def _without_labels(fit: FitResult) -> dict[str, Any]:
    row: dict[str, Any] = {"name": fit.name, "status": fit.status, "messages": " ".join(fit.messages)}
    row |= {**fit.conditions, **fit.parameters}
    if fit.diodes == 1 and fit.parameters:
        row["nNsVth"] = fit.parameters["ideality"] * fit.thermal_voltage
    row |= {**fit.metrics, **fit.key_points}
    row |= {f"measured_{name}": value for name, value in fit.measured.items()}
    row |= {f"standard_error_{name}": value for name, value in fit.standard_errors.items()}
    row |= {"model": fit.model, "objective": fit.objective, "optimizer": fit.optimizer}
    row |= {"value": fit.value, "evaluations": fit.evaluations}
    row |= {"codes": codes_of(fit.messages), "extrapolated": " ".join(fit.extrapolated)}
    row |= {**fit.sandia_points, **dict.fromkeys(_PERFORMANCE), **fit.performance}
    if fit.proof:
        row |= {f"proof_{key}": fit.proof[key] for key in ("lower_bound", "gap", "complete")}
    return row | {name: value for name, value in fit.derived.items() if isinstance(value, int | float)}


def _label_column(name: str, columns: Mapping[str, Any]) -> str:
    is_taken = name in columns or name in _COLUMNS or name.startswith(_COLUMN_PREFIXES)
    return f"label_{name}" if is_taken else name


def columns_of(fits: ResultTable) -> dict[str, Any]:
    assert fits._columns is not None
    fits._settle()
    (parameters, has_nNsVth, derived), count = fits._columns, len(fits)
    features, scores, shared = fits.features, fits.scores._asdict(), fits._method.fields
    statuses, messages, codes = ["ok"] * count, [""] * count, [""] * count
    for row in {*fits._errors, *fits._warnings, *fits._notes}:
        said = fits._messages(row)
        statuses[row], messages[row], codes[row] = fits._status(row), " ".join(said), codes_of(said)
    known = np.where(np.isnan(fits.curves.conditions), _ASSUMED_ROW, fits.curves.conditions)
    marks = (features.i_sc_extrapolated + 2 * features.v_oc_extrapolated).astype(int)

    def picked(found: Mapping[str, Floats], names: Sequence[str], prefix: str = "") -> dict[str, Floats]:
        return {
            prefix + name: found[name].copy() if name in found else np.full(count, np.nan) for name in names
        }

    values = fits.parameters
    if shared["diodes"] == 1:
        values["nNsVth"] = values["ideality"] * features.thermal_voltage
    table: dict[str, Any] = {"name": list(fits.curves.names), "status": statuses, "messages": messages}
    table |= picked(dict(zip(CONDITION_LIMITS, known.T)), list(CONDITION_LIMITS))
    table |= picked(values, [*parameters, *["nNsVth"] * has_nNsVth])
    table |= picked(scores, METRICS + KEY_POINTS) | picked(features._asdict(), KEY_POINTS, "measured_")
    table |= picked(fits._by_parameter(STANDARD_ERROR), parameters, "standard_error_")
    table |= {name: [shared[name] or ""] * count for name in ("model", "objective", "optimizer")}
    table |= {"value": scores["value"].copy(), "evaluations": np.nan_to_num(scores["evaluations"])}
    table["codes"] = codes
    table["extrapolated"] = np.array(list(map(" ".join, EXTRAPOLATED)), object)[marks].tolist()
    table |= picked(scores, SANDIA_POINTS) | picked(features._asdict(), SANDIA_POINTS, "measured_")
    table |= picked(fits._performance, _PERFORMANCE) | picked({}, derived)
    for row in {*fits._moved, *(row for row, changed in fits._changes.items() if "derived" in changed)}:
        own = _without_labels(fits[row])
        for name, column in table.items():
            column[row] = own.get(name) or "" if isinstance(column, list) else own.get(name)
    return table | {_label_column(name, table): list(column) for name, column in fits.curves.labels.items()}
