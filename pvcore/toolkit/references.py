"""Best known values, proven bounds and published fits of the bundled curves. They never steer a fit."""

import csv
import functools

from pvcore.plugin.bundle import DATA

__all__ = ["best_known", "proven_bound", "published"]


@functools.cache
def _rows(name: str) -> tuple[dict[str, str], ...]:
    return tuple(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))


def _look_up(name: str, column: str, *problem: str) -> float | None:
    for row in _rows(name):
        if (row["dataset"], row["model"], row["objective"], row["box"]) == problem:
            return float(row[column])
    return None


def best_known(dataset: str, model: str, objective: str, box: str) -> float | None:
    """The least value known for this problem, if any is."""
    return _look_up("optima.csv", "value", dataset, model, objective, box)


def proven_bound(dataset: str, model: str, objective: str, box: str) -> float | None:
    """A value that no parameters in this box reach, if ``pvcore prove`` has shown one."""
    return _look_up("bounds.csv", "lower_bound", dataset, model, objective, box)


def published() -> list[dict[str, str]]:
    """The rows of data/published.csv: parameter sets from the papers, with the RMSE that each claims."""
    return [dict(row) for row in _rows("published.csv")]
