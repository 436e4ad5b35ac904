"""Best known values and published fits of the bundled curves. They judge results and never steer a fit."""

import csv
import functools

from pvcore.plugin.bundle import DATA

__all__ = ["best_known", "published"]


@functools.cache
def _rows(name: str) -> tuple[dict[str, str], ...]:
    return tuple(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))


def best_known(dataset: str, model: str, objective: str, box: str) -> float | None:
    """The least value known for this problem, if any is."""
    for row in _rows("optima.csv"):
        if (row["dataset"], row["model"], row["objective"], row["box"]) == (dataset, model, objective, box):
            return float(row["value"])
    return None


def published() -> list[dict[str, str]]:
    """The rows of data/published.csv: parameter sets from the papers, with the RMSE that each claims."""
    return [dict(row) for row in _rows("published.csv")]
