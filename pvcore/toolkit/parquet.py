"""Parquet, through the optional pyarrow. A table is read as CSV text, so that one reader understands both."""

import io
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from pvcore.io.sources import MAX_BYTES
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError

__all__ = ["arrow", "arrow_column", "arrow_text", "is_parquet", "parquet_text", "whole_text"]

_CELLS_AT_ONCE = 200_000


def arrow(name: str) -> Any:
    """The pyarrow package, which the file ``name`` needs."""
    try:
        import pyarrow.compute
        import pyarrow.csv
        import pyarrow.parquet
    except ImportError as error:
        raise InputError(
            Diagnostic.error(
                "missing-library", f"{name}: Parquet needs pyarrow. Install it with: pip install pyarrow"
            )
        ) from error
    return pyarrow


def is_parquet(start: bytes) -> bool:
    """Whether a file that begins so is Parquet. A text too could begin with the mark, but goes on in letters."""
    return start.startswith(b"PAR1") and b"" < start[4:5] < b" " and not start[4:5].isspace()


def parquet_text(name: str, stream: BinaryIO) -> Iterator[tuple[bytes, float]]:
    """The file as CSV in blocks of whole lines, the header first, each with its share of the file's rows."""
    pa = arrow(name)
    try:
        file = pa.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        rows = max(1, file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        cells = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
        kept = [column for column in file.schema_arrow.names if not column.startswith("__index_level_")]
        batches = file.iter_batches(max(1, _CELLS_AT_ONCE * rows // max(cells, rows)), use_threads=False)
        for number, batch in enumerate(batches):
            yield arrow_text(batch.select(kept), header=number == 0), batch.num_rows / rows
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(
            Diagnostic.error(
                "damaged-file", f"{name} is a damaged Parquet file ({str(error).strip()}). Save it again."
            )
        ) from error


def arrow_text(table: Any, header: bool) -> bytes:
    """An Arrow table or record batch as lines of CSV. Every number reads back exactly."""
    pa = arrow("The table")
    columns = [_as_cells(pa, column) for column in table.columns]
    table = pa.Table.from_arrays(columns, names=table.schema.names)
    text = io.BytesIO()
    if header:
        pa.csv.write_csv(table.slice(0, 0), text)
    rows = io.BytesIO()
    try:  # text without quotes is quicker to read
        pa.csv.write_csv(table, rows, pa.csv.WriteOptions(include_header=False, quoting_style="none"))
    except pa.ArrowInvalid:
        pa.csv.write_csv(table, rows := io.BytesIO(), pa.csv.WriteOptions(include_header=False))
    return text.getvalue() + rows.getvalue()


def _as_cells(pa: Any, column: Any) -> Any:
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return _as_cells(pa, column.cast(kind.value_type))
    if types.is_floating(kind) or types.is_integer(kind):
        return column
    if types.is_timestamp(kind):
        return pa.compute.replace_substring_regex(column.cast(pa.string()), r"\.0+($|[Z+-])", r"\1")
    try:
        if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
            return _as_lists(pa, column)
        text = column.cast(pa.string())
    except pa.ArrowException:
        text = pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())
    return pa.compute.replace_substring_regex(text, r"[\r\n]+", " ")


def _as_lists(pa: Any, column: Any) -> Any:
    lists = column.cast(pa.list_(pa.string()))
    lists = lists.combine_chunks() if isinstance(lists, pa.ChunkedArray) else lists
    filled = pa.ListArray.from_arrays(lists.offsets, lists.values.fill_null("nan"))
    return pa.compute.binary_join_element_wise("[", pa.compute.binary_join(filled, " "), "]", "")


def whole_text(name: str, blocks: Iterator[tuple[bytes, float]]) -> bytes:
    """The blocks joined, or an InputError if they unpack to more than a reader takes."""
    text = io.BytesIO()
    for block, _ in blocks:
        text.write(block)
        if text.tell() > MAX_BYTES:
            raise InputError(
                Diagnostic.error(
                    "file-too-large",
                    f"{name} unpacks to more than the limit of {MAX_BYTES >> 20} MB. Split it, or use pvcore batch "
                    "for a table of many curves.",
                )
            )
    if not text.tell():
        raise InputError(
            Diagnostic.error("no-readings", f"{name} has no rows. Check that it was saved in full.")
        )
    return text.getvalue()


def arrow_column(values: Sequence[Any]) -> Any:
    """Cells as an Arrow array, with null for NaN. A column of mixed types becomes text."""
    pa = arrow("The table")
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, UnicodeError, OverflowError):
        texts = (None if value is None or value != value else str(value) for value in values)
        return pa.array([text and text.encode(errors="replace").decode() for text in texts], pa.string())
