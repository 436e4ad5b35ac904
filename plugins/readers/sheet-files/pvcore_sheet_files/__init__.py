"""Datasheets from tables, and from TOML or JSON records. The work is imported only when a file needs it."""

import pvcore
from pvcore.toolkit.reading import ReadOptions, Source

PVCORE_API = 1


def _claims_records(source: Source) -> int:
    if not source.content:
        return 0
    from pvcore_sheet_files.records import syntax_of

    return 5 * bool(syntax_of(source))


def _read_records(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    from pvcore_sheet_files.records import read

    return read(source, options)


def _read_table(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    from pvcore_sheet_files.tables import read

    return read(source, options)


@pvcore.hookimpl
def pvcore_reader(name: str) -> pvcore.Reader:
    if name == "datasheet-record":
        return pvcore.Reader(gives="datasheets", claims=_claims_records, read=_read_records)
    return pvcore.Reader(
        gives="datasheets", claims=lambda source: int(bool(source.content)), read=_read_table
    )
