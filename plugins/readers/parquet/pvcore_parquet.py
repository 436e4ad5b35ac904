"""A Parquet file as a grid of cells."""

import io

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.parquet import is_parquet, parquet_text, whole_text
from pvcore.toolkit.reading import Grid, ReadOptions, Source, read_tables

PVCORE_API = 1


def claims(source: Source) -> int:
    return 10 * is_parquet(source.content)


def read(source: Source, options: ReadOptions) -> list[Grid]:
    if options.sheet is not None:
        raise pvcore.UsageError(
            Diagnostic.error(
                "bad-reading-option", f"{source.name} is Parquet, not a workbook. Leave --sheet out."
            )
        )
    text = whole_text(source.name, parquet_text(source.name, io.BytesIO(source.content)))
    return read_tables(Source(source.name, text), options)


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="tables", claims=claims, read=read)
