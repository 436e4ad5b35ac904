"""Curves of one name in a table that was read in pieces: a device measured again, or one sweep torn apart."""

import collections
import json
from collections.abc import Iterable

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.reading import are_one_sweep
from pvcore_batch.pieces import without_repeat
from pvcore_batch.recipe import Recipe
from pvcore_batch.rows import Remark, Rows, json_line

_TORN = "The rows of this curve are not adjacent, so this is only part of it. Sort the file by curve."
_KEPT = ("cells", "strings", "temperature", "irradiance", "area")


def name_digests(rows: Rows) -> np.ndarray:
    """Numbers in place of the names, of which there may be millions."""
    return np.array([hash(without_repeat(name)) for name in rows.texts["name"]], np.int64)


def repeated(digests: list[np.ndarray]) -> np.ndarray:
    ordered = np.sort(np.concatenate(digests))
    return ordered[1:][ordered[1:] == ordered[:-1]]


class Namesakes:
    """Numbers the repeats of a name through the whole file, and fails the parts of a torn curve."""

    def __init__(self, pieces: Iterable[Rows], digests: np.ndarray) -> None:
        self._digests = frozenset(digests.tolist())
        sweeps: dict[tuple[str, ...], list[tuple[float, float]]] = {}
        for rows in pieces:
            for index in self._places(rows):
                low, high = rows.sweeps[index].tolist()
                if low <= high:
                    sweeps.setdefault(_identity(rows, index), []).append((low, high))
        self._torn = {identity for identity, parts in sweeps.items() if are_one_sweep(parts)}

    def _places(self, rows: Rows) -> list[int]:
        return [index for index, digest in enumerate(name_digests(rows).tolist()) if digest in self._digests]

    def mended(self, recipe: Recipe, rows: Rows, seen: collections.Counter[str]) -> Rows:
        """``seen`` counts the names of the pieces before this one."""
        places = self._places(rows)
        if not places:
            return rows
        texts, numbers = {name: list(column) for name, column in rows.texts.items()}, rows.numbers.copy()
        fits, remarks = rows.fits.split(b"\n") if rows.fits else [], list(rows.remarks)
        for index in places:
            name = without_repeat(rows.texts["name"][index])
            seen[name] += 1
            texts["name"][index] = name = f"{name} #{seen[name]}"
            entry = json.loads(fits[index]) | {"name": name} if fits else {}
            if _identity(rows, index) in self._torn:
                texts["status"][index], texts["messages"][index] = "failed", _TORN
                numbers[index, [column not in _KEPT for column in recipe.numbers]] = np.nan
                remarks.append(Remark("Error", _TORN, name, 1))
                kept = {key: entry.get(key) for key in ("conditions", "labels", "file")}
                entry = recipe.failure(pvcore.Curve((), (), name=name), _TORN).to_dict() | kept
            if fits:
                fits[index] = json_line(entry)
        return evolve(rows, texts=texts, numbers=numbers, remarks=remarks, csv=b"", fits=b"\n".join(fits))


def _identity(rows: Rows, index: int) -> tuple[str, ...]:
    labels = sorted(f"{name}={column[index]}" for name, column in rows.labels.items() if column[index])
    return without_repeat(rows.texts["name"][index]), *labels
