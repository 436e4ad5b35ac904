"""Turns what the user named into a list of inputs, in order."""

import contextlib
import glob
import io
import itertools
import logging
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

import pvcore
from pvcore.toolkit.parquet import arrow_text, is_parquet, parquet_text, whole_text
from pvcore.toolkit.reading import Source

Blocks = Iterator[tuple[bytes, float]]
"""An input's text, each block with its share of the whole."""

_BLOCK_BYTES = 2**20
_FRAME_CELLS = 200_000
_CURVE_BYTES = 4096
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
        return max(self.size or 0, _CURVE_BYTES)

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
class Frame:
    """A pandas DataFrame, which is read as its CSV text would be."""

    frame: Any
    name: str = "DataFrame"

    @classmethod
    def of(cls, frame: Any) -> "Frame":
        """An index that says something, such as a time, becomes a column."""
        named = [name for name in frame.index.names if name is not None]
        if named and not any(name in frame.columns for name in named):
            frame = frame.reset_index(level=named)
        elif not named and frame.index.dtype.kind == "M" and "time" not in frame.columns:
            frame = frame.rename_axis("time").reset_index()
        elif not named and frame.index.inferred_type == "string" and "id" not in frame.columns:
            frame = frame.rename_axis("id").reset_index()
        return cls(frame.rename(columns=str))

    @property
    def weight(self) -> float:
        return max(8 * self.frame.size, _CURVE_BYTES)

    def blocks(self) -> Blocks:
        rows, width = self.frame.shape
        has_lists = any(map(_is_list, self.frame.iloc[0])) if rows else False
        step = max(1, _FRAME_CELLS // max(width, 200 * has_lists, 1))
        for start in range(0, rows, step):
            part = self.frame.iloc[start : start + step]
            yield _frame_text(part, header=start == 0), len(part) / rows

    def whole(self) -> Source:
        return Source(self.name, whole_text(self.name, self.blocks()))


@frozen(eq=False)
class Curves:
    """Curves that the caller has made. They may be a generator, and are then of unknown weight."""

    curves: Iterable[pvcore.Curve]

    @property
    def weight(self) -> float:
        return _CURVE_BYTES * len(self.curves) if isinstance(self.curves, Sequence) else 0


Input = File | Frame | Curves


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _frame_text(frame: Any, header: bool) -> bytes:
    with contextlib.suppress(ImportError, TypeError, ValueError, NotImplementedError, OverflowError):
        import pyarrow  # many times quicker, but it takes no column of mixed types

        return arrow_text(pyarrow.Table.from_pandas(frame, preserve_index=False, nthreads=1), header)

    def cell(value: Any) -> Any:
        return f"[{' '.join(map(str, value))}]" if _is_list(value) else value

    frame = frame.apply(lambda column: column.map(cell) if column.dtype == object else column)
    return frame.to_csv(index=False, header=header, lineterminator="\n").encode(errors="replace")


def _is_frame(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def gather(source: Any, outputs: Sequence[str], scratch: Path) -> list[Input]:
    """The inputs. Standard input is saved in the folder ``scratch``, since it may have to be read twice."""
    single = isinstance(source, str | os.PathLike) or _is_frame(source) or not isinstance(source, Iterable)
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
            if _is_frame(item):
                inputs.append(Frame.of(item))
            elif isinstance(item, str | os.PathLike):
                inputs += _piped(scratch) if item == "-" else map(_file, _expanded(os.fspath(item)))
            else:
                raise pvcore.UsageError(
                    f"Cannot fit a {type(item).__name__}. Give paths, a DataFrame or pvcore.Curve objects."
                )
    return _without_outputs(inputs, outputs)


def _only_curve(item: Any) -> pvcore.Curve:
    if not isinstance(item, pvcore.Curve):
        raise pvcore.UsageError(f"A generator of curves gave a {type(item).__name__}. Give a list instead.")
    return item


def _piped(scratch: Path) -> list[File]:
    if sys.stdin is None or sys.stdin.isatty():
        raise pvcore.InputError("Nothing is piped to standard input. Pipe a file in, or give its name.")
    saved = scratch / "piped"
    if saved.exists():
        raise pvcore.UsageError("Standard input can be read only once. Give - once.")
    with saved.open("wb") as stream:
        shutil.copyfileobj(sys.stdin.buffer, stream)
    return [File("standard input", str(saved), saved.stat().st_size)]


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
        logging.getLogger("pvcore").warning("Note: Passed over as no data: %s%s.", min(passed), more)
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


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino


def _holds_results(file: File) -> bool:
    if _NOT_DATA.search(os.path.basename(file.path)):
        return True
    start = next(file.blocks(), (b"", 0))[0][:200].replace(b'"', b"")
    return not start or start.startswith((b"name,status,messages,", b"{\n  schema_version:"))
