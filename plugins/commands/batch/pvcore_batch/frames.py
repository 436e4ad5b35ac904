"""pandas in and out. A DataFrame is read as its CSV text would be, and its keys come back with their own types."""

import contextlib
import json
import logging
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.frames import is_frame
from pvcore.toolkit.parquet import arrow_text, whole_text
from pvcore.toolkit.reading import Source
from pvcore_batch.rows import Rows, json_line

GROUP_LABEL = "pvcore group"

_CELLS_IN_BLOCK = 200_000
_NAMING_HEADINGS = ("curve", "sweep", "trace", "curva")


@frozen(eq=False)
class Frame:
    """``keys`` has a row for each group, if the caller has grouped the rows into curves."""

    frame: Any
    keys: Any = None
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

    @classmethod
    def grouped(cls, groups: Any) -> "Frame":
        """The groups one after another. Numbers stand for their keys, which could be any text or none."""
        numbers = groups.ngroup().to_numpy(float, na_value=np.nan)
        rows = np.flatnonzero(numbers >= 0)
        if left_out := len(numbers) - len(rows):
            logging.getLogger("pvcore").warning(
                "Note: %d rows belong to no group and are left out.", left_out
            )
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        numbers = np.unique(numbers[rows], return_inverse=True)[1]
        sizes = groups.size()
        if is_frame(sizes):
            keys = sizes[sizes.iloc[:, -1] > 0].iloc[:, :-1].reset_index(drop=True)
        else:
            index = sizes.index[sizes.to_numpy() > 0]
            unnamed = "group" if index.nlevels == 1 else "group_{}"
            names = [unnamed.format(at) if name is None else name for at, name in enumerate(index.names)]
            keys = index.to_frame(index=False, name=names if len(names) > 1 else names[0])
        keys = keys.rename(columns=str)
        frame = cls.of(groups.obj).frame.iloc[rows]
        # A key that is a number stays, for it may be a condition.
        frame = frame.drop(
            columns=[key for key in keys if key in frame and keys[key].dtype.kind not in "iuf"]
        )
        taken = {heading.casefold() for heading in frame.columns}
        frame.insert(0, next(name for name in _NAMING_HEADINGS if name not in taken), numbers)
        frame.insert(1, GROUP_LABEL, numbers)
        return cls(frame, keys)

    @property
    def weight(self) -> float:
        return max(8 * self.frame.size, 1)

    def blocks(self) -> Iterator[tuple[bytes, float]]:
        rows, width = self.frame.shape
        has_lists = any(map(_is_list, self.frame.iloc[0])) if rows else False
        step = max(1, _CELLS_IN_BLOCK // max(width, 200 * has_lists, 1))
        for start in range(0, rows, step):
            part = self.frame.iloc[start : start + step]
            yield frame_text(part, header=start == 0), len(part) / rows

    def whole(self) -> Source:
        return Source(self.name, whole_text(self.name, self.blocks()))


def is_groupby(value: Any) -> bool:
    return hasattr(type(value), "ngroup") and is_frame(value.obj)


def grouped_by(source: Any, by: Any) -> Any:
    if not is_frame(source):
        raise pvcore.UsageError(
            f"by= groups the rows of one DataFrame, and this is a {type(source).__name__}."
        )
    try:
        return source.groupby(by, sort=False, dropna=False, observed=True)
    except (KeyError, TypeError, ValueError) as error:
        columns = ", ".join(map(str, source.columns))
        raise pvcore.UsageError(
            f"The rows cannot be grouped by {error}. The columns are: {columns}."
        ) from error


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def frame_text(frame: Any, header: bool = False) -> bytes:
    with contextlib.suppress(ImportError, TypeError, ValueError, NotImplementedError, OverflowError):
        import pyarrow  # many times quicker, but it takes no column of mixed types

        return arrow_text(pyarrow.Table.from_pandas(frame, preserve_index=False, nthreads=1), header)

    def cell(value: Any) -> Any:
        return f"[{' '.join(map(str, value))}]" if _is_list(value) else value

    frame = frame.apply(lambda column: column.map(cell) if column.dtype == object else column)
    return frame.to_csv(index=False, header=header, lineterminator="\n").encode(errors="replace")


class Groups:
    """Puts the caller's keys in place of the groups' numbers."""

    def __init__(self, keys: Any, columns: Collection[str], from_file: Collection[str]) -> None:
        """A key named like one of ``columns`` gets ``label_`` in front, unless that column is read ``from_file``."""
        self._keys = keys
        self._texts = {key: list(map(str, keys[key])) for key in keys}
        self._headings = {
            key: f"label_{key}" if key in columns and key not in from_file else key for key in keys
        }
        self.labels = [heading for heading in self._headings.values() if heading not in columns]

    @staticmethod
    def numbers(rows: Rows) -> list[int | None]:
        """A curve that the reader refused has no labels, but its name is the number."""
        texts = (label or name for label, name in zip(rows.label(GROUP_LABEL), rows.texts["name"]))
        return [int(text) if text.isdecimal() else None for text in texts]

    def named(self, rows: Rows) -> Rows:
        numbers, names = self.numbers(rows), []
        for number, name in zip(numbers, rows.texts["name"]):
            if number is not None:
                first, _, rest = name.partition(" ")
                sweep = rest if first == str(number) else name
                name = " ".join(filter(None, [*(texts[number] for texts in self._texts.values()), sweep]))
            names.append(name)
        keys = {
            key: [None if at is None else texts[at] for at in numbers] for key, texts in self._texts.items()
        }
        fits = []
        for row, line in enumerate(rows.fits.split(b"\n") if rows.fits else []):
            entry = json.loads(line) | {"name": names[row]}
            entry["labels"].pop(GROUP_LABEL, None)
            entry["labels"] |= {key: texts[row] for key, texts in keys.items() if texts[row] is not None}
            fits.append(json_line(entry))
        labels = rows.labels | {self._headings[key]: texts for key, texts in keys.items()}
        labels[GROUP_LABEL] = [None if number is None else str(number) for number in numbers]
        return evolve(rows, texts=rows.texts | {"name": names}, labels=labels, csv=b"", fits=b"\n".join(fits))

    def restore(self, table: Any, numbers: Sequence[int | None]) -> None:
        keys = self._keys.reindex([-1 if number is None else number for number in numbers])
        for key, heading in self._headings.items():
            table[heading] = keys[key].array


def restore_labels(table: Any, given: Any, labels: Sequence[str]) -> None:
    """Gives the carried columns the types that they had, so that the result joins with the caller's data."""
    import pandas as pd

    for label in labels:
        name = label if label in given.columns else label.removeprefix("label_")
        if list(given.columns).count(name) != 1:
            continue
        kind, texts = given[name].dtype, table[label]
        with contextlib.suppress(TypeError, ValueError):
            if kind.kind == "M":
                zone = getattr(kind, "tz", None)
                times = pd.to_datetime(texts, format="ISO8601", utc=zone is not None)
                table[label] = (times.dt.tz_convert(zone) if zone else times).astype(kind)
            elif kind.kind == "b":
                table[label] = texts.str.lower().map({"true": True, "false": False})
            elif kind.kind in "iuf":
                table[label] = texts.astype(kind if kind.kind == "f" or not texts.hasnans else "Int64")


def restore_naming_column(table: Any, given: Any) -> None:
    """Adds the column that gave the curves their names, if it is not carried already."""
    for heading in given.columns[~given.columns.duplicated(keep=False)].difference(table.columns, sort=False):
        column = given[heading]
        if (
            f"label_{heading}" in table
            or _longest_start(table["name"].iloc[0], {_text(column.iloc[0]): 0}) is None
        ):
            continue
        values = column.dropna().drop_duplicates()
        places = {_text(value): at for at, value in enumerate(values)}
        found = [_longest_start(name, places) for name in table["name"]]
        if None not in found and len(set(found)) == len(values):
            table[heading] = values.iloc[found].array
            return


def _text(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value % 1 == 0 else value).strip()


def _longest_start(name: str, places: dict[str, int]) -> int | None:
    """A sweep's name, such as ``7 forward``, begins with that of its curve."""
    while name and name not in places:
        name = name.rpartition(" ")[0]
    return places.get(name)
