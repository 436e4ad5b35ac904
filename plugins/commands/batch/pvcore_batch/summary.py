"""What a batch came to: counts, the commonest messages, and the spread of each quantity."""

import collections
import itertools
import math
from collections.abc import Iterator

import numpy as np
from attrs import define
from numpy.typing import NDArray

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.reports import Table
from pvcore_batch.results import Results

Floats = NDArray[np.float64]

_MOST_SHOWN = {"error": 5, "warning": 3, "note": 3}
_PERFORMANCE = {"fill_factor": "", "j_sc": "mA/cm²", "efficiency": "", "hysteresis_index": ""}
_SHADING = ("mismatch_loss", "shaded_share", "lowest_light")


def quantiles(values: Floats, *shares: float) -> list[float]:
    """The middle of the two nearest values, NaN aside. Unlike NumPy's interpolation, that copes with infinity."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return [math.nan] * len(shares)
    places = [share * (len(ordered) - 1) for share in shares]
    return [ordered.item(math.floor(at)) / 2 + ordered.item(math.ceil(at)) / 2 for at in places]


@define(eq=False)
class CodeCount:
    """How many ``curves`` have a diagnostic, and the ``name`` and ``text`` of the first."""

    severity: str
    code: str
    name: str
    text: str
    curves: int = 0


class Summary:
    """``values`` holds, for every curve, the conditions and each quantity in ``units``; NaN if its fit failed."""

    def __init__(self, results: Results) -> None:
        settings = results.settings
        self.units = {**settings.units, "p_mp": "W", **_PERFORMANCE, "rmse": "A"}
        self.counts: collections.Counter[str] = collections.Counter()
        self.models: collections.Counter[str] = collections.Counter()
        wanted = dict.fromkeys([*self.units, "irradiance", "temperature", "nrmse", *_SHADING])
        names = [name for name in wanted if name in settings.numbers]
        places = [settings.numbers.index(name) for name in names]
        codes: dict[tuple[str, str], CodeCount] = {}
        parts = []
        for rows in results:
            self.counts.update(rows.texts["status"])
            self.models.update(
                itertools.compress(rows.texts["model"], map("failed".__ne__, rows.texts["status"]))
            )
            for severity, code, text, row, curves in sorted(rows.tallies, key=lambda tally: tally.row):
                first = CodeCount(severity, code, rows.texts["name"][row], text)
                codes.setdefault((severity, code), first).curves += curves
            parts.append(rows.numbers[places])
        self.codes = sorted(
            codes.values(), key=lambda each: (list(_MOST_SHOWN).index(each.severity), -each.curves)
        )
        self.values = dict(zip(names, np.hstack(parts)))
        self.units = {
            name: unit for name, unit in self.units.items() if not np.isnan(self.values[name]).all()
        }

    def headline(self) -> str:
        total = self.counts.total()
        ok, warned, failed = (self.counts[status] for status in ("ok", "warning", "failed"))
        return f"{total:,} curve{'s' * (total != 1)}: {ok:,} ok, {warned:,} with warnings, {failed:,} failed."

    @property
    def shaded(self) -> NDArray[np.intp]:
        """The rows of the curves that lose power to mismatch."""
        return np.flatnonzero(self.values.get("mismatch_loss", np.empty(0)) > 0)

    def shading(self) -> str:
        median, most = quantiles(100 * self.values["mismatch_loss"][self.shaded], 0.5, 1)
        if len(self.shaded) == 1:
            return f"1 curve is shaded. It loses {most:.1f} % of its power to mismatch."
        return (
            f"{len(self.shaded):,} curves are shaded. They lose a median {median:.1f} % of their power to "
            f"mismatch, and the worst loses {most:.1f} %."
        )

    def spread(self) -> Iterator[Table]:
        """Where the curves have different models, it also tells how many have each model and each quantity."""
        is_mixed = len(self.models) > 1
        if is_mixed:
            yield Table(["Model", "Curves"], self.models.most_common(), "Models")
        rows = [
            [
                name,
                *map(rounded, quantiles(self.values[name], 0.05, 0.5, 0.95)),
                unit,
                *[self.known(name)] * is_mixed,
            ]
            for name, unit in self.units.items()
        ]
        if rows:
            yield Table(["Quantity", "5 %", "Median", "95 %", "Unit", *["Curves"] * is_mixed], rows, "Spread")

    def known(self, name: str) -> int:
        return int(np.count_nonzero(~np.isnan(self.values[name])))

    def messages(self) -> Iterator[str]:
        for severity, most in _MOST_SHOWN.items():
            codes = [each for each in self.codes if each.severity == severity]
            for each in codes[:most]:
                more = f" and {each.curves - 1:,} more" * (each.curves > 1)
                place = "" if each.text.startswith(each.name) and not more else f"{each.name}{more}: "
                yield f"{severity.title()}: {place}{each.text}"
            if others := sum(each.curves for each in codes[most:]):
                yield f"{severity.title()}: {others:,} more of other kinds are in the messages column."
        if len(self.shaded):
            yield self.shading()
