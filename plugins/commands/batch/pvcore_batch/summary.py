"""What a batch came to: counts, the commonest messages, and the spread of each quantity."""

import collections
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Table
from pvcore_batch.results import Results
from pvcore_batch.rows import Remark, merged

Floats = NDArray[np.float64]

_MOST_SHOWN = {"Error": 5, "Warning": 3, "Note": 3}


def quantiles(values: Floats, *shares: float) -> list[float]:
    """The middle of the two nearest values, NaN aside. Unlike NumPy's interpolation, that copes with infinity."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return [math.nan] * len(shares)
    places = [share * (len(ordered) - 1) for share in shares]
    return [ordered.item(math.floor(at)) / 2 + ordered.item(math.ceil(at)) / 2 for at in places]


class Summary:
    """``values`` holds, for every curve, the conditions and each quantity in ``units``; NaN if its fit failed."""

    def __init__(self, results: Results) -> None:
        recipe = results.recipe
        self.units = {**recipe.units, "p_mp": "W", "rmse": "A"}
        self.counts: collections.Counter[str] = collections.Counter()
        self.messages: list[Remark] = []
        names = [*self.units, "irradiance", "temperature"]
        places = [recipe.numbers.index(name) for name in names]
        parts = []
        for rows in results:
            self.counts.update(rows.texts["status"])
            self.messages += rows.remarks
            parts.append(rows.numbers[:, places])
        self.messages = sorted(
            merged(self.messages), key=lambda each: (list(_MOST_SHOWN).index(each.level), -each.count)
        )
        self.values = dict(zip(names, np.concatenate(parts).T))
        self.units = {
            name: unit for name, unit in self.units.items() if not np.isnan(self.values[name]).all()
        }

    def headline(self) -> str:
        total = self.counts.total()
        ok, warned, failed = (self.counts[status] for status in ("ok", "warning", "failed"))
        return f"{total:,} curve{'s' * (total != 1)}: {ok:,} ok, {warned:,} with warnings, {failed:,} failed."

    def spread(self) -> Iterator[Table]:
        rows = [
            [name, *(rounded(each) for each in quantiles(self.values[name], 0.05, 0.5, 0.95)), unit]
            for name, unit in self.units.items()
        ]
        if rows:
            yield Table(["Quantity", "5 %", "Median", "95 %", "Unit"], rows, "Spread")

    def remarks(self) -> Iterator[str]:
        for level, most in _MOST_SHOWN.items():
            remarks = [remark for remark in self.messages if remark.level == level]
            for remark in remarks[:most]:
                more = f" and {remark.count - 1:,} more" * (remark.count > 1)
                place = (
                    "" if remark.message.startswith(remark.name) and not more else f"{remark.name}{more}: "
                )
                yield f"{level}: {place}{remark.message}"
            if others := sum(remark.count for remark in remarks[most:]):
                yield f"{level}: {others:,} more of other kinds are in the messages column."
