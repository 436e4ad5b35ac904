"""The statistics of the report: which curves stand out, and when each was measured."""

import contextlib
import functools
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from pvcore_batch.results import Results
from pvcore_batch.summary import Floats

OUTLYING = 5

_LEAST_CURVES = 8
_CURVES_FOR_EACH_TERM = 6
_REWEIGHTINGS = 12
_NORMAL_MAD = 1.4826
_TIME_HEADING = re.compile(r"time|date|zeit|datum|fecha|hora|heure", re.IGNORECASE)
_TIME_FORMATS = [f"{day}{clock}" for day in ("%d.%m.%Y", "%Y/%m/%d") for clock in (" %H:%M:%S", " %H:%M", "")]
_TIME_FORMATS += ["%H:%M:%S", "%H:%M"]


class Outlier(NamedTuple):
    row: int
    quantity: str
    expected: float
    deviations: float


def find_outliers(
    values: Mapping[str, Floats], conditions: Mapping[str, Floats], logarithmic: Collection[str]
) -> list[Outlier]:
    """Values far from their trend with the conditions, farthest first. A dim or a hot curve is no outlier."""
    terms = _terms(conditions, len(next(iter(values.values()))))
    found = []
    for name, column in values.items():
        # Currents and powers scale with the light, and so does their scatter.
        in_ratio = name in logarithmic or name in ("photocurrent", "p_mp", "j_sc")
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = np.log(column) if in_ratio else column
        rows = np.flatnonzero(np.isfinite(scaled) & np.isfinite(terms).all(axis=1))
        if len(rows) < _LEAST_CURVES:
            continue
        used = (
            terms.shape[1]
            if len(rows) >= _CURVES_FOR_EACH_TERM * terms.shape[1]
            else min(terms.shape[1], 1 + len(conditions))
        )
        trend, scatter = _robust_trend(terms[rows, :used], scaled[rows])
        deviations = (scaled[rows] - trend) / scatter
        expected = np.exp(trend) if in_ratio else trend
        far = (deviations if name == "rmse" else np.abs(deviations)) > OUTLYING
        found += [
            Outlier(int(rows[at]), name, float(expected[at]), float(deviations[at]))
            for at in np.flatnonzero(far)
        ]
    return sorted(found, key=lambda outlier: -abs(outlier.deviations))


def _terms(conditions: Mapping[str, Floats], count: int) -> Floats:
    """A constant, then each condition, then their squares and product. Irradiance counts by its logarithm."""
    linear = []
    for name, column in conditions.items():
        scaled = np.log(np.maximum(column, 1e-3)) if name == "irradiance" else column
        linear.append((scaled - np.nanmean(scaled)) / (np.nanstd(scaled) or 1.0))
    products = [one * other for at, one in enumerate(linear) for other in linear[at:]]
    return np.column_stack([np.ones(count), *linear, *products])


def _robust_trend(terms: Floats, values: Floats) -> tuple[Floats, float]:
    """Least absolute deviations by reweighting, and the scatter about it from the median deviation."""
    trend = np.full(len(values), np.median(values))
    floor = 1e-6 * (np.median(np.abs(values)) or np.abs(values).max()) or 1.0  # below this lies rounding
    for _ in range(_REWEIGHTINGS if terms.shape[1] > 1 else 0):
        distances = np.abs(values - trend)
        weights = np.maximum(distances, max(0.5 * float(np.median(distances)), floor)) ** -0.5
        trend = terms @ np.linalg.lstsq(terms * weights[:, None], values * weights)[0]
    return trend, max(_NORMAL_MAD * float(np.median(np.abs(values - trend))), floor)


def timeline(results: Results, names: Sequence[str]) -> tuple[str, Floats]:
    """An axis label and each curve's time, from a label or the names; failing that, its place in the input."""
    headings = [label for label in results.labels if _TIME_HEADING.search(label)]
    columns = {
        heading: [text or "" for rows in results for text in rows.label(heading)] for heading in headings
    }
    joined = [[" ".join(cells) for cells in zip(*columns.values())]] if len(columns) == 2 else []
    for texts in (*joined, *columns.values(), names):
        sample = texts[:: 1 + len(texts) // 20]
        if not any(map(_moment, sample)):
            continue
        moments = list(map(_moment, texts))
        known = [moment for moment in moments if moment]
        if 2 * len(known) > len(texts) and (start := min(known)) < max(known):
            hours = np.array(
                [(moment - start).total_seconds() / 3600 if moment else np.nan for moment in moments]
            )
            since = f"{start:%H:%M}" if start.year == 1900 else f"{start:%Y-%m-%d %H:%M}"
            return (
                (f"Days since {since}", hours / 24)
                if np.nanmax(hours) > 72
                else (f"Hours since {since}", hours)
            )
    for heading, texts in columns.items():
        with contextlib.suppress(ValueError):
            numbers = np.array([text or "nan" for text in texts], float)
            if np.nanmin(numbers) < np.nanmax(numbers):
                return heading, numbers
    return "Curve number", np.arange(1.0, len(names) + 1)


@functools.lru_cache(maxsize=64)
def _moment(text: str) -> datetime | None:
    """Dates with slashes and the year last are left alone, since their day and month could be either."""
    if not re.match(r"\d+[-./:]\d", text):
        return None
    with contextlib.suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    for form in _TIME_FORMATS:
        with contextlib.suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=UTC)
    return None
