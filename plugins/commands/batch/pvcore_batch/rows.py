"""The rows that one job makes, by columns, and their stored form."""

import collections
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

import pvcore
from pvcore.toolkit.reports import spreadsheet_text, strict_json
from pvcore_batch.recipe import TEXTS, WHOLE_NUMBERS, Recipe

FORMAT = 1
"""Part of a checkpoint's identity, so rows stored in another form are fitted again and never misread."""

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_FIGURES = re.compile(r"\d[\d.,]*(?:e[-+]?\d+)?")


@define(eq=False)
class Remark:
    """Messages that differ only in their figures, with the first of them and its curve."""

    level: str
    message: str
    name: str
    count: int

    @property
    def kind(self) -> tuple[str, str]:
        return self.level, _FIGURES.sub("", self.message)


def merged(remarks: Iterable[Remark]) -> list[Remark]:
    kinds: dict[tuple[str, str], Remark] = {}
    for remark in remarks:
        kinds.setdefault(
            remark.kind, Remark(remark.level, remark.message, remark.name, 0)
        ).count += remark.count
    return list(kinds.values())


@define(eq=False)
class Rows:
    """``numbers`` has a column for each of the recipe's, and ``sweeps`` each curve's least and greatest voltage.

    ``csv`` holds the rows with just these labels, and ``fits`` a line of JSON for each, if the recipe wants them.
    ``refusals`` says of each file that could not be read whether the fault was in the options.
    """

    texts: dict[str, list[str]]
    labels: dict[str, list[str | None]]
    numbers: NDArray[np.float64]
    sweeps: NDArray[np.float64]
    remarks: list[Remark]
    refusals: list[bool] = field(factory=list)
    is_regular: bool = True
    csv: bytes = b""
    fits: bytes = b""

    def __len__(self) -> int:
        return len(self.numbers)

    @classmethod
    def of(cls, recipe: Recipe, results: Sequence[pvcore.FitResult], files: Sequence[str]) -> "Rows":
        flat = [result.to_row() for result in results]
        fixed = frozenset(recipe.columns)
        labels: dict[str, list[str | None]] = {}
        for index, (result, row) in enumerate(zip(results, flat)):
            for name, text in result.labels.items():
                if name in fixed and row.get(name) is text and f"label_{name}" not in row:
                    del row[name]  # a column that only this row lacks
                column = name if name in row and name not in fixed else f"label_{name}"
                if column not in labels:
                    labels[column] = [None] * len(flat)
                labels[column][index] = str(text)
        texts = {name: [row.get(name) or "" for row in flat] for name in TEXTS} | {"file": list(files)}
        names = recipe.numbers
        numbers = np.array([list(map(row.get, names)) for row in flat], float).reshape(-1, len(names))
        voltages = [np.empty(0) if result.curve is None else result.curve.voltage for result in results]
        sweeps = np.array([(each[0], each[-1]) if len(each) else (np.nan, np.nan) for each in voltages])
        rows = cls(texts, labels, numbers, np.sort(sweeps.reshape(-1, 2)), _remarks(results))
        if "csv" in recipe.forms:
            rows.csv = rows.as_csv(recipe, list(labels))
        if "json" in recipe.forms:
            rows.fits = b"\n".join(
                json_line(result.to_dict() | {"file": file}) for result, file in zip(results, files)
            )
        return rows

    def to_bytes(self) -> bytes:
        remarks = [[each.level, each.message, each.name, each.count] for each in self.remarks]
        texts = {name: _shortened(column) for name, column in self.texts.items()}
        parts = [np.hstack([self.sweeps, self.numbers]).astype("<f8").tobytes(), self.csv, self.fits]
        facts = texts, self.labels, remarks, self.refusals, self.is_regular, [len(part) for part in parts]
        return b"".join([json.dumps(facts).encode(), b"\n", *parts])

    @classmethod
    def from_bytes(cls, content: bytes) -> "Rows":
        start = content.index(b"\n") + 1
        texts, labels, remarks, refusals, is_regular, sizes = json.loads(content[:start])
        texts = {name: list(map(distinct.__getitem__, places)) for name, (distinct, places) in texts.items()}
        matrix = np.frombuffer(content, "<f8", sizes[0] // 8, start).reshape(len(texts["name"]), -1)
        csv, fits = start + sizes[0], start + sizes[0] + sizes[1]
        remarks = [Remark(*each) for each in remarks]
        return cls(
            texts,
            labels,
            matrix[:, 2:],
            matrix[:, :2],
            remarks,
            refusals,
            is_regular,
            content[csv:fits],
            content[fits:],
        )

    def columns(self, recipe: Recipe, labels: Sequence[str]) -> dict[str, Any]:
        """Every column of the table, in order: numbers as arrays, and texts as lists."""
        found: dict[str, Any] = self.texts | dict(zip(recipe.numbers, self.numbers.T))
        return {name: found[name] for name in recipe.columns} | {
            name: self.labels.get(name, [None] * len(self)) for name in labels
        }

    def as_csv(self, recipe: Recipe, labels: Sequence[str]) -> bytes:
        if self.csv and list(labels) == list(self.labels):
            return self.csv
        columns = [
            csv_texts(column) if isinstance(column, list) else _csv_numbers(column, name in WHOLE_NUMBERS)
            for name, column in self.columns(recipe, labels).items()
        ]
        return ("\r\n".join(map(",".join, zip(*columns))) + "\r\n").encode(errors="replace")


def json_line(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(json.loads(strict_json(entry))).encode()


def _shortened(column: list[str]) -> tuple[list[str], list[int]]:
    places: dict[str, int] = {}
    numbered = [places.setdefault(text, len(places)) for text in column]
    return list(places), numbered


def _remarks(results: Sequence[pvcore.FitResult]) -> list[Remark]:
    counts: collections.Counter[tuple[str, str]] = collections.Counter()
    first: dict[tuple[str, str], str] = {}
    for result in results:
        if result.status == "failed":
            found = [("Error", " ".join(result.messages))]
        else:
            found = [
                ("Warning" if at < result.warnings else "Note", text)
                for at, text in enumerate(result.messages)
            ]
        for key in found:
            counts[key] += 1
            first.setdefault(key, result.name)
    return merged(Remark(*key, first[key], count) for key, count in counts.items())


def csv_texts(column: Sequence[str | None]) -> list[str]:
    cells = {}
    for text in set(column):
        cell = spreadsheet_text(text) if text else ""
        cells[text] = '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
    return list(map(cells.__getitem__, column))


def _csv_numbers(column: NDArray[np.float64], whole: bool) -> list[str]:
    unknown = np.isnan(column)
    values = (np.nan_to_num(column).astype(np.int64) if whole else column).tolist()
    cells = list(map(repr, values))
    for index in np.flatnonzero(unknown).tolist():
        cells[index] = ""
    return cells
