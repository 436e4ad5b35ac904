"""I-V curves from any table: one general reader, which finds the table instead of knowing the instrument."""

import pvcore
from pvcore.toolkit.reading import ReadOptions, Source

PVCORE_API = 1


def read(source: Source, options: ReadOptions) -> list[pvcore.Curve]:
    from pvcore_table.workbook import read_workbook  # every reader is loaded for any file, so this one waits

    return read_workbook(source, options)


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    # The weakest claim, so that a reader written for one format goes first.
    return pvcore.Reader(gives="curves", claims=lambda source: 1, read=read)
