"""The report's best, median and worst fits. Each job keeps the points of a few curves, which are fitted again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import pvcore
from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Block, Chart, Heading, Series, Table
from pvcore_batch.results import Results
from pvcore_batch.rows import Floats
from pvcore_batch.settings import CONDITIONS

_SHOWN = {"Best": 0.0, "Worst": 1.0, "Median": 0.5}
_LINE_POINTS = 300


class _Example(NamedTuple):
    row: int
    rank: int
    curve: pvcore.Curve


def example_fits(results: Results, errors: Floats) -> Iterator[Block]:
    """``errors`` holds every curve's ``nrmse``, by which the fits are ranked."""
    fitted = int(np.count_nonzero(np.isfinite(errors)))
    examples = sorted(_chosen(results, errors, fitted).items(), key=lambda pair: pair[1].rank)
    if not examples:
        return
    yield Heading("Best, median and worst fits")
    rows = [
        [title, each.curve.name, each.row + 1, each.rank + 1, rounded(errors[each.row])]
        for title, each in examples
    ]
    yield Table(["Fit", "Curve", "Row", f"Rank among {fitted:,}", "nrmse (%)"], rows, "Fits by their error")
    for title, example in examples:
        result = pvcore.fit_table([example.curve], **{**results.settings.fitting, "bootstrap": None})[0]
        if result.status != "failed" and (curve := result.curve) is not None:
            voltage = np.linspace(curve.voltage.min(), curve.voltage.max(), _LINE_POINTS)
            series = [
                Series("Measured", curve.voltage, curve.current, "points"),
                Series(f"Model ({result.model})", voltage, result.circuit().current(voltage)),
            ]
            yield Chart(f"{title} fit: {curve.name}", "Voltage (V)", "Current (A)", series)


def _chosen(results: Results, errors: Floats, fitted: int) -> dict[str, _Example]:
    """The best and the worst are always among those kept. The median is the kept curve nearest to it."""
    ranks = np.argsort(np.argsort(errors, kind="stable")).tolist()
    places = [results.settings.numbers.index(name) for name in CONDITIONS]
    nearest: dict[str, _Example] = {}
    start = 0
    for rows in results:
        for row, points in rows.examples.items():
            if (rank := ranks[start + row]) >= fitted:
                continue
            conditions = {
                name: value for name, value in zip(CONDITIONS, rows.numbers[places, row]) if value == value
            }
            for title, share in _SHOWN.items():
                wanted = share * (fitted - 1)
                if title not in nearest or abs(rank - wanted) < abs(nearest[title].rank - wanted):
                    curve = pvcore.Curve(*points, name=rows.texts["name"][row], **conditions)
                    nearest[title] = _Example(start + row, rank, curve)
        start += len(rows)
    distinct = {example.row: title for title, example in reversed(nearest.items())}
    return {title: nearest[title] for title in distinct.values()}
