"""Curves of one name in a table that was read in pieces: a device measured again, or one sweep torn apart."""

import collections
import json
from collections.abc import Iterable

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.reading import are_one_sweep
from pvcore_batch.pieces import without_repeat
from pvcore_batch.rows import Rows, Tally, json_line
from pvcore_batch.settings import CONDITIONS, Settings

_TORN = pvcore.Diagnostic.error(
    "torn-curve",
    "The rows of this curve are not adjacent, so this is only part of it. Sort the file by curve.",
)


def name_digests(rows: Rows) -> np.ndarray:
    """Numbers in place of the names, of which there may be millions."""
    names = rows.texts["name"]
    return np.fromiter(map(hash, map(without_repeat, names) if "#" in "".join(names) else names), np.int64)


def repeated(digests: list[np.ndarray]) -> np.ndarray:
    ordered = np.sort(np.concatenate(digests))
    return ordered[1:][ordered[1:] == ordered[:-1]]


class RepeatedNames:
    """Numbers the repeats of a name through the whole file, and fails the parts of a torn curve."""

    def __init__(self, pieces: Iterable[Rows], digests: np.ndarray) -> None:
        self._digests = frozenset(digests.tolist())
        sweeps: dict[tuple[str, ...], list[tuple[float, float]]] = {}
        for rows in pieces:
            for index in self._places(rows):
                low, high = rows.sweeps[:, index].tolist()
                if low <= high:
                    sweeps.setdefault(_identity(rows, index), []).append((low, high))
        self._torn = {identity for identity, parts in sweeps.items() if are_one_sweep(parts)}

    def _places(self, rows: Rows) -> list[int]:
        return [index for index, digest in enumerate(name_digests(rows).tolist()) if digest in self._digests]

    def mended(self, settings: Settings, rows: Rows, seen: collections.Counter[str]) -> Rows:
        """``seen`` counts the names of the pieces before this one."""
        places = self._places(rows)
        if not places:
            return rows
        texts, numbers = {name: list(column) for name, column in rows.texts.items()}, rows.numbers.copy()
        fits, tallies = rows.fits.split(b"\n") if rows.fits else [], list(rows.tallies)
        for index in places:
            name = without_repeat(rows.texts["name"][index])
            seen[name] += 1
            texts["name"][index] = name = f"{name} #{seen[name]}"
            entry = json.loads(fits[index]) | {"name": name} if fits else {}
            if _identity(rows, index) in self._torn:
                failure = settings.failure(pvcore.Curve((), (), name=name), _TORN)
                row = failure.to_row()
                for column in texts.keys() - {"file"}:
                    texts[column][index] = row.get(column) or ""
                numbers[[column not in CONDITIONS for column in settings.numbers], index] = np.nan
                tallies.append(Tally(_TORN.severity, _TORN.code, _TORN.text, index, 1))
                entry = failure.to_dict() | {key: entry.get(key) for key in ("conditions", "labels", "file")}
            if fits:
                fits[index] = json_line(entry)
        return evolve(rows, texts=texts, numbers=numbers, tallies=tallies, csv=b"", fits=b"\n".join(fits))


def _identity(rows: Rows, index: int) -> tuple[str, ...]:
    labels = sorted(f"{name}={column[index]}" for name, column in rows.labels.items() if column[index])
    return without_repeat(rows.texts["name"][index]), *labels
