"""The rows that one job makes, by columns, and their stored form."""

import collections
import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import define, evolve, field
from numpy.typing import NDArray

import pvcore
from pvcore.toolkit.reports import strict_json
from pvcore_batch.csv_text import csv_lines
from pvcore_batch.settings import Settings

Floats = NDArray[np.float64]

FORMAT = 2
"""Part of a checkpoint's identity, so rows stored in another form are fitted again and never misread."""

_KEPT_QUANTILES = (0, 0.25, 0.5, 0.75, 1)


class Tally(NamedTuple):
    """How many ``curves`` have a diagnostic of one code, and the ``row`` and ``text`` of the first."""

    severity: str
    code: str
    text: str
    row: int
    curves: int


@define(eq=False)
class Rows:
    """``numbers`` has a row for each column of numbers, and ``sweeps`` one each for the least and greatest voltage.

    ``examples`` holds the voltages and currents of a few rows, from the best fit to the worst, for the report.
    ``csv`` holds the rows with just these labels, and ``fits`` a line of JSON for each, if those are wanted.
    ``unreadable`` says of each file that could not be read whether the fault was in the options.
    ``is_independent`` is false for a piece that may mean something else together with the rest of its file.
    """

    texts: dict[str, list[str]]
    labels: dict[str, list[str | None]]
    numbers: Floats
    sweeps: Floats
    tallies: list[Tally]
    examples: dict[int, Floats] = field(factory=dict)
    unreadable: list[bool] = field(factory=list)
    is_independent: bool = True
    csv: bytes = b""
    fits: bytes = b""

    def __len__(self) -> int:
        return self.numbers.shape[1]

    @classmethod
    def of_table(
        cls, settings: Settings, curves: pvcore.CurveTable, results: pvcore.ResultTable, files: list[str]
    ) -> "Rows":
        columns = dict(results.columns())
        if "file" in columns:
            columns = {"label_file" if name == "file" else name: each for name, each in columns.items()}
        rows = cls._of(settings, columns, results, files)
        filled = np.flatnonzero(np.diff(curves.offsets))
        ends = curves.voltage[[curves.offsets[filled], curves.offsets[filled + 1] - 1]]
        rows.sweeps[:, filled] = ends.min(axis=0), ends.max(axis=0)
        errors = rows.numbers[settings.numbers.index("nrmse")]
        ranked = np.argsort(errors, kind="stable")[: np.count_nonzero(np.isfinite(errors))].tolist()
        for row in {ranked[round(share * (len(ranked) - 1))] for share in _KEPT_QUANTILES if ranked}:
            curve = curves[row]
            rows.examples[row] = np.stack([curve.voltage, curve.current])
        return rows

    @classmethod
    def of_failure(cls, settings: Settings, result: pvcore.FitResult, file: str) -> "Rows":
        row = evolve(result, labels={}).to_row()
        columns = {name: [row.get(name)] for name in settings.columns}
        free = result.to_row().keys() - set(settings.columns)
        columns |= {name if name in free else f"label_{name}": [text] for name, text in result.labels.items()}
        return cls._of(settings, columns, [result], [file])

    @classmethod
    def _of(
        cls,
        settings: Settings,
        columns: Mapping[str, Any],
        results: Sequence[pvcore.FitResult],
        files: list[str],
    ) -> "Rows":
        texts = {name: files if name == "file" else _texts(columns[name], "") for name in settings.texts}
        labels = {name: _texts(each, None) for name, each in columns.items() if name not in settings.columns}
        rows = cls(
            texts,
            {name: each for name, each in labels.items() if each.count(None) < len(each)},
            np.array([columns[name] for name in settings.numbers], float),
            np.full((2, len(files)), np.nan),
            _tallies(texts, results),
        )
        if "json" in settings.forms:
            entries = (result.to_dict() | {"file": file} for result, file in zip(results, files))
            rows.fits = b"\n".join(map(json_line, entries))
        return rows

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        starts = list(itertools.accumulate(map(len, parts), initial=0))
        labels = dict.fromkeys(name for part in parts for name in part.labels)
        return cls(
            {name: [text for part in parts for text in part.texts[name]] for name in parts[0].texts},
            {name: [text for part in parts for text in part.label(name)] for name in labels},
            np.hstack([part.numbers for part in parts]),
            np.hstack([part.sweeps for part in parts]),
            [
                each._replace(row=start + each.row)
                for part, start in zip(parts, starts)
                for each in part.tallies
            ],
            {start + row: each for part, start in zip(parts, starts) for row, each in part.examples.items()},
            [fault for part in parts for fault in part.unreadable],
            all(part.is_independent for part in parts),
            fits=b"\n".join(part.fits for part in parts if part.fits),
        )

    def to_bytes(self) -> bytes:
        """A line of JSON, then the arrays as little-endian doubles, then the CSV and the fits."""
        arrays = [self.sweeps, self.numbers, *self.examples.values()]
        facts = {
            "texts": {name: _shortened(column) for name, column in self.texts.items()},
            "labels": self.labels,
            "tallies": self.tallies,
            "examples": list(self.examples),
            "unreadable": self.unreadable,
            "is_independent": self.is_independent,
            "shapes": [array.shape for array in arrays],
            "csv": len(self.csv),
        }
        contents = [array.astype("<f8", copy=False).tobytes() for array in arrays]
        return b"".join([json.dumps(facts).encode(), b"\n", *contents, self.csv, self.fits])

    @classmethod
    def from_bytes(cls, content: bytes) -> "Rows":
        start = content.index(b"\n") + 1
        facts, arrays = json.loads(content[:start]), []
        for height, width in facts["shapes"]:
            arrays.append(np.frombuffer(content, "<f8", height * width, start).reshape(height, width))
            start += arrays[-1].nbytes
        sweeps, numbers, *examples = arrays
        return cls(
            {name: each * (sweeps.shape[1] // len(each)) for name, each in facts["texts"].items()},
            facts["labels"],
            numbers,
            sweeps,
            list(map(Tally._make, facts["tallies"])),
            dict(zip(facts["examples"], examples)),
            facts["unreadable"],
            facts["is_independent"],
            content[start : start + facts["csv"]],
            content[start + facts["csv"] :],
        )

    def label(self, name: str) -> list[str | None]:
        return self.labels.get(name) or [None] * len(self)

    def columns(self, settings: Settings, labels: Sequence[str]) -> dict[str, Any]:
        """Every column of the table, in order: numbers as arrays, and texts as lists."""
        found: dict[str, Any] = self.texts | dict(zip(settings.numbers, self.numbers))
        return {name: found[name] for name in settings.columns} | {name: self.label(name) for name in labels}

    def as_csv(self, settings: Settings, labels: Sequence[str]) -> bytes:
        if self.csv and list(labels) == list(self.labels):
            return self.csv
        columns = self.columns(settings, labels)
        return csv_lines(list(columns.values()), [name in settings.counts for name in columns])


def json_line(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(json.loads(strict_json(entry))).encode()


def _texts(column: Any, missing: str | None) -> list[Any]:
    column = column.tolist() if isinstance(column, np.ndarray) else list(column)
    if set(map(type, column)) == {str}:
        return column
    return [missing if cell is None else str(cell) for cell in column]


def _shortened(column: list[str]) -> list[str]:
    return column[:1] if column.count(column[0]) == len(column) else column


def _tallies(texts: Mapping[str, list[str]], results: Sequence[pvcore.FitResult]) -> list[Tally]:
    """Only the first result with each set of codes is looked at."""
    kinds = list(zip(texts["codes"], texts["status"]))
    found = []
    for kind, count in collections.Counter(kinds).items():
        if kind[0]:
            row = kinds.index(kind)
            firsts = {(each.severity, each.code): each.text for each in reversed(results[row].diagnostics)}
            found += [Tally(*key, text, row, count) for key, text in reversed(firsts.items())]
    return found
