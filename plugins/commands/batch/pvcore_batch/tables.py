"""The table in its forms. CSV, Parquet and JSON are written a job's rows at a time, whatever their number."""

import contextlib
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pvcore.toolkit.fit_report import fit_report
from pvcore.toolkit.parquet import arrow, arrow_column
from pvcore.toolkit.reports import Report, Table, atomic_path, write
from pvcore_batch.inputs import Frame
from pvcore_batch.recipe import WHOLE_NUMBERS
from pvcore_batch.results import Results
from pvcore_batch.rows import csv_texts

_ROWS_IN_GROUP = 50_000


def write_csv(results: Results, stream: BinaryIO) -> None:
    stream.write(",".join(csv_texts(results.columns)).encode(errors="replace") + b"\r\n")
    for rows in results:
        stream.write(rows.as_csv(results.recipe, results.labels))


def write_json(results: Results, stream: BinaryIO) -> None:
    """The document of ``pvcore fit``, with one line for each fit."""
    version = fit_report([]).document()["schema_version"]
    stream.write(b'{\n  "schema_version": %d,\n  "fits": [' % version)
    for number, rows in enumerate(results):
        stream.write(b"," * (number > 0) + b"\n    " + rows.fits.replace(b"\n", b",\n    "))
    stream.write(b"\n  ]\n}\n")


def write_parquet(results: Results, stream: BinaryIO) -> None:
    pa, numbers = arrow("The output"), results.recipe.numbers
    kinds = {name: pa.int64() if name in WHOLE_NUMBERS else pa.float64() for name in numbers}
    schema = pa.schema([(name, kinds.get(name, pa.string())) for name in results.columns])
    with pa.parquet.ParquetWriter(stream, schema) as writer:
        group: list[Any] = []
        for rows in results:
            columns = rows.columns(results.recipe, results.labels).values()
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


def write_output(results: Results, path: str) -> None:
    streamed = {".csv": write_csv, ".json": write_json, ".parquet": write_parquet}.get(
        Path(path).suffix.lower()
    )
    if streamed is None:
        write(_report(results), path)
        return
    with atomic_path(path) as draft, draft.open("wb") as stream:
        streamed(results, stream)


def _report(results: Results) -> Report:
    from pvcore_batch.report import page

    def flat_rows() -> Iterator[tuple[Any, ...]]:
        for rows in results:
            columns = rows.columns(results.recipe, results.labels).values()
            yield from zip(*(each if isinstance(each, list) else each.tolist() for each in columns))

    def document() -> dict[str, Any]:
        if "json" not in results.recipe.forms:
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


def as_frame(results: Results) -> Any:
    parts = [rows.columns(results.recipe, results.labels) for rows in results]
    numbers = results.recipe.numbers
    columns = {
        name: np.concatenate([np.array(part[name], float if name in numbers else object) for part in parts])
        for name in results.columns
    }
    try:
        import pandas as pd
    except ImportError:
        return columns
    frame = pd.DataFrame(columns).infer_objects()
    for name in WHOLE_NUMBERS:
        frame[name] = frame[name].astype("Int64" if frame[name].hasnans else "int64")
    if len(results.inputs) == 1 and isinstance(given := results.inputs[0], Frame):
        _restore_labels(frame, given.frame, results.labels)
    return frame


def _restore_labels(frame: Any, given: Any, labels: list[str]) -> None:
    """Gives the carried columns the types that they had, so that the result joins with the caller's data."""
    import pandas as pd

    for label in labels:
        name = label if label in given.columns else label.removeprefix("label_")
        if list(given.columns).count(name) != 1:
            continue
        kind, texts = given[name].dtype, frame[label]
        with contextlib.suppress(TypeError, ValueError):
            if kind.kind == "M":
                zone = getattr(kind, "tz", None)
                times = pd.to_datetime(texts, format="ISO8601", utc=zone is not None)
                frame[label] = (times.dt.tz_convert(zone) if zone else times).astype(kind)
            elif kind.kind == "b":
                frame[label] = texts.str.lower().map({"true": True, "false": False})
            elif kind.kind in "iuf":
                frame[label] = texts.astype(kind if kind.kind == "f" or not texts.hasnans else "Int64")
