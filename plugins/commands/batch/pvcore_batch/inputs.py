"""Turns what the user named into a list of inputs, in order."""

import codecs
import contextlib
import glob
import io
import itertools
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

import pvcore
from pvcore.toolkit.cli import protect_inputs
from pvcore.toolkit.frames import is_frame
from pvcore.toolkit.parquet import is_parquet, parquet_text, whole_text
from pvcore.toolkit.reading import Source, read_tables
from pvcore_batch.frames import Frame, is_groupby
from pvcore_batch.layout import find_layout

Blocks = Iterator[tuple[bytes, float]]
"""An input's text, each block with its share of the whole."""

CURVE_BYTES = 4096
"""The weight of a curve whose text is not at hand."""

_BLOCK_BYTES = 2**20
_MOST_PIPED_BYTES = 2**33
_MOST_UNCUT_BYTES = 2**28
_NOT_DATA = re.compile(
    r"(^[.]|^~\$|^readme\b|^thumbs\.db$|^desktop\.ini$|\.checkpoint(-wal|-journal)?$"
    r"|\.(png|jpe?g|gif|bmp|tiff?|svg|pdf|html?|md|tex|docx?|pptx?|py|ipynb|toml)$)",
    re.IGNORECASE,
)


@frozen
class File:
    """A file that ``name`` stands for. ``size`` is None unless it is a regular file: a bundled name, say."""

    name: str
    path: str
    size: int | None

    @property
    def weight(self) -> float:
        return max(self.size or 0, CURVE_BYTES)

    def is_packed(self) -> bool:
        """Whether its size on the disk says nothing of its text's."""
        with self._opened() as stream:
            return is_parquet(stream.read(5))

    def blocks(self) -> Blocks:
        with self._opened() as stream:
            if is_parquet(stream.peek(5)):
                yield from parquet_text(self.name, stream)
                return
            while block := stream.read(_BLOCK_BYTES):
                yield block, len(block) / self.weight

    def whole(self) -> str | Source:
        return (
            self.name if self.name == self.path else Source(self.name, whole_text(self.name, self.blocks()))
        )

    def content(self) -> bytes:
        with self._opened() as stream:
            return stream.read()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[io.BufferedReader]:
        try:
            with open(self.path, "rb") as stream:
                yield stream
        except OSError as error:
            raise pvcore.InputError(
                f"{self.name}: {error.strerror}. Check the path and its permissions."
            ) from error


@frozen(eq=False)
class Curves:
    """Curves that the caller has made. They may be a generator, and are then of unknown weight."""

    curves: Iterable[pvcore.Curve]

    @property
    def weight(self) -> float:
        return CURVE_BYTES * len(self.curves) if isinstance(self.curves, Sequence) else 0


Input = File | Frame | Curves


def gather(source: Any, outputs: Sequence[str], scratch: Path, reading: Mapping[str, Any]) -> list[Input]:
    """The inputs. Standard input is saved in the folder ``scratch``, since it may have to be read twice."""
    if is_groupby(source):
        return [Frame.grouped(source)]
    single = isinstance(source, str | os.PathLike | pvcore.CurveTable) or is_frame(source)
    single = single or not isinstance(source, Iterable)
    items = iter([source] if single else source)
    if not single and not isinstance(source, Sequence):
        first = list(itertools.islice(items, 1))
        items = itertools.chain(first, items)
        if first and isinstance(first[0], pvcore.Curve):
            return [Curves(map(_only_curve, items))]
    inputs: list[Input] = []
    for are_curves, run in itertools.groupby(items, lambda item: isinstance(item, pvcore.Curve)):
        if are_curves:
            inputs.append(Curves(list(run)))
            continue
        for item in run:
            if is_frame(item):
                inputs.append(Frame.of(item))
            elif isinstance(item, pvcore.CurveTable):
                inputs.append(Curves(item))
            elif isinstance(item, str) and item == "-":
                protect_inputs(outputs, [item])
                inputs.append(_piped(scratch / "piped", reading))
            elif isinstance(item, str | os.PathLike):
                inputs += map(_file, _expanded(os.fspath(item)))
            else:
                raise pvcore.UsageError(
                    f"Cannot fit a {type(item).__name__}. Give paths, a DataFrame or pvcore.Curve objects."
                )
    inputs = _without_outputs(inputs, outputs)
    protect_inputs(outputs, [item.name for item in inputs if isinstance(item, File)])
    return inputs


def _only_curve(item: Any) -> pvcore.Curve:
    if not isinstance(item, pvcore.Curve):
        raise pvcore.UsageError(f"A generator of curves gave a {type(item).__name__}. Give a list instead.")
    return item


def _piped(saved: Path, reading: Mapping[str, Any]) -> File:
    if sys.stdin is None or sys.stdin.isatty():
        raise pvcore.InputError("Nothing is piped to standard input. Pipe a file in, or give its name.")
    if saved.exists():
        raise pvcore.UsageError("Standard input can be read only once. Give - once.")
    name, read = "standard input", sys.stdin.buffer.read
    start = block = read(2 * _BLOCK_BYTES)
    if start and not start.strip(b"\0"):
        raise pvcore.InputError(f"{name} begins with nothing but zero bytes. Check what is piped in.")
    size, limit = 0, _MOST_PIPED_BYTES if is_parquet(start) else _MOST_UNCUT_BYTES
    try:
        with saved.open("wb") as stream:
            while block:
                size += len(block)
                if size > limit and limit < _MOST_PIPED_BYTES and find_layout(name, start, reading):
                    limit = _MOST_PIPED_BYTES
                if size > limit:
                    raise pvcore.InputError(
                        f"{name} is larger than its limit: {_MOST_PIPED_BYTES >> 30} GB for a table that holds "
                        f"one named curve after another, and {_MOST_UNCUT_BYTES >> 20} MB for any other. Save it "
                        "as a file, or split it."
                    )
                stream.write(block)
                block = read(_BLOCK_BYTES)
    except OSError as error:
        raise pvcore.InputError(
            f"{name} could not be copied to {saved.parent.parent}: {error.strerror}. Give the file's name "
            "instead, or free some space."
        ) from error
    return File(name, str(saved), size)


def _file(name: str) -> File:
    return File(name, name, os.path.getsize(name) if os.path.isfile(name) else None)


def _natural(name: str) -> tuple[list[Any], str]:
    """An order in which scan2 precedes scan10."""
    parts = re.split(r"([0-9]{1,100})", name.replace(os.sep, "\0"))
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(parts)], name


def _expanded(name: str) -> list[str]:
    if os.path.isdir(name):
        found = _in_folder(name)
        if not found:
            raise pvcore.InputError(f"The folder {name} holds no data files. Check the path.")
        return found
    if os.path.exists(name) or not re.search(r"[*?[]", name):
        return [name]
    matches = sorted(glob.glob(name, recursive=True), key=_natural)
    found = [file for match in matches for file in (_in_folder(match) if os.path.isdir(match) else [match])]
    if not found:
        raise pvcore.InputError(f"No file matches {name}. Check the pattern.")
    return list(dict.fromkeys(found))


def _in_folder(folder: str) -> list[str]:
    found, passed = [], []
    # A folder that cannot be listed stays among the inputs, so that the table says so.
    for parent, folders, files in os.walk(folder, onerror=lambda error: found.append(error.filename)):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        for name in files:
            path = os.path.join(parent, name)
            if not _NOT_DATA.search(name) and (os.path.isfile(path) or not os.path.exists(path)):
                found.append(path)
            elif not name.startswith(".") and not _is_checkpoint(name):
                passed.append(path)
    if passed:
        more = f" and {len(passed) - 1} more" * (len(passed) > 1)
        logging.getLogger("pvcore").warning(
            "Note: Skipped because of their names, which are not those of data files: %s%s.",
            min(passed),
            more,
        )
    return sorted(found, key=_natural)


def _is_checkpoint(name: str) -> bool:
    return name.removesuffix("-wal").removesuffix("-journal").endswith(".checkpoint")


def _without_outputs(inputs: list[Input], outputs: Sequence[str]) -> list[Input]:
    """A folder or a glob takes in an earlier run's results too. They are passed over; real data is protected."""
    written = {_identity(path) for path in outputs if os.path.isfile(path)}
    kept = []
    for item in inputs:
        if isinstance(item, File) and item.size is not None:
            if _is_checkpoint(item.path):
                continue
            if written and _identity(item.path) in written:
                if len(inputs) == 1 or not _holds_results(item):
                    raise pvcore.UsageError(
                        f"{item.name} is an input, and -o would overwrite it. Choose another name."
                    )
                continue
        kept.append(item)
    if not kept:
        raise pvcore.InputError("There is nothing to fit. Give files, folders or curves.")
    return kept


def _identity(path: str) -> tuple[int, int] | str:
    """Some network drives give every file the number 0."""
    status = os.stat(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def _holds_results(file: File) -> bool:
    if _NOT_DATA.search(os.path.basename(file.path)):
        return True
    start = next(file.blocks(), (b"", 0))[0][:200]
    if start.startswith(b"PK"):  # a workbook
        with contextlib.suppress(pvcore.PvcoreError):
            grids = read_tables(Source(file.name, file.content()))
            return any(list(grid.rows[0][:2]) == ["name", "status"] for grid in grids if len(grid.rows))
    start = start.removeprefix(codecs.BOM_UTF8).replace(b'"', b"")
    return not start or start.startswith((b"name,status,", b"{\n  schema_version:"))
