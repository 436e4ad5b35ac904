"""The table in its forms. CSV, Parquet and JSON are written a job's rows at a time, whatever their number."""

import codecs
import io
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from pvcore.toolkit.fit_report import fit_report
from pvcore.toolkit.parquet import arrow, arrow_column
from pvcore.toolkit.reports import Report, Table, atomic_path, write
from pvcore_batch.csv_text import text_cells
from pvcore_batch.frames import Frame, restore_labels, restore_naming_column
from pvcore_batch.results import Results

_ROWS_IN_GROUP = 50_000


def write_csv(results: Results, stream: BinaryIO) -> None:
    stream.write(b",".join(text_cells(results.columns)) + b"\r\n")
    for rows in results:
        stream.write(rows.as_csv(results.settings, results.labels))


def write_excel_csv(results: Results, stream: BinaryIO) -> None:
    """Excel on Windows takes CSV for UTF-8 only if it begins with a byte-order mark."""
    stream.write(codecs.BOM_UTF8)
    write_csv(results, stream)


def write_json(results: Results, stream: BinaryIO) -> None:
    """The document of ``pvcore fit``, with one line for each fit."""
    version = fit_report([]).document()["schema_version"]
    stream.write(b'{\n  "schema_version": %d,\n  "fits": [' % version)
    for number, rows in enumerate(results):
        stream.write(b"," * (number > 0) + b"\n    " + rows.fits.replace(b"\n", b",\n    "))
    stream.write(b"\n  ]\n}\n")


def write_parquet(results: Results, stream: BinaryIO) -> None:
    pa, numbers = arrow("The output"), results.settings.numbers
    kinds = {name: pa.int64() if name in results.settings.counts else pa.float64() for name in numbers}
    schema = pa.schema([(name, kinds.get(name, pa.string())) for name in results.columns])
    with pa.parquet.ParquetWriter(stream, schema) as writer:
        group: list[Any] = []
        for rows in results:
            columns = rows.columns(results.settings, results.labels).values()
            group.append(
                pa.record_batch(
                    [arrow_column(each).cast(kind) for each, kind in zip(columns, schema.types)],
                    schema=schema,
                )
            )
            if sum(map(len, group)) >= _ROWS_IN_GROUP:
                writer.write_table(pa.Table.from_batches(group))
                group = []
        if group:
            writer.write_table(pa.Table.from_batches(group))


def write_output(results: Results, path: str, extension: str) -> None:
    writers = {"csv": write_csv, "excel.csv": write_excel_csv, "json": write_json, "parquet": write_parquet}
    streamed = writers.get(extension)
    if streamed is None:
        write(_report(results), path)
        return
    with atomic_path(path) as draft, draft.open("wb") as stream:
        streamed(results, stream)


def _report(results: Results) -> Report:
    from pvcore_batch.report import page

    def flat_rows() -> Iterator[tuple[Any, ...]]:
        for rows in results:
            columns = rows.columns(results.settings, results.labels).items()
            yield from zip(*(_cells(each, name in results.settings.counts) for name, each in columns))

    def document() -> dict[str, Any]:
        if "json" not in results.settings.forms:
            return {
                **fit_report([]).document(),
                "fits": [dict(zip(results.columns, row)) for row in flat_rows()],
            }
        write_json(results, content := io.BytesIO())
        return json.loads(content.getvalue())

    return Report(
        title="Batch of fits",
        document=document,
        table=lambda: Table(results.columns, list(flat_rows())),
        blocks=lambda: page(results),
    )


def _cells(column: Any, whole: bool) -> list[Any]:
    cells = column if isinstance(column, list) else column.tolist()
    return [int(cell) if cell == cell else None for cell in cells] if whole else cells


def as_frame(results: Results) -> Any:
    """A DataFrame, or without pandas a dict of arrays."""
    settings, groups = results.settings, results.groups
    parts: dict[str, list[Any]] = {name: [] for name in results.columns}
    group_numbers = []
    for rows in results:
        for name, column in rows.columns(settings, results.labels).items():
            parts[name].append(np.array(column, float if name in settings.numbers else object))
        group_numbers += groups.numbers(rows) if groups else []
    columns = {name: np.concatenate(parts.pop(name)) for name in results.columns}
    try:
        import pandas as pd
    except ImportError:
        return columns
    table = pd.DataFrame(columns).infer_objects()
    for name in settings.counts:
        table[name] = table[name].astype("Int64" if table[name].hasnans else "int64")
    if len(results.inputs) == 1 and isinstance(given := results.inputs[0], Frame):
        restore_labels(table, given.frame, results.labels)
        if groups:
            groups.restore(table, group_numbers)
        else:
            restore_naming_column(table, given.frame)
    return table
