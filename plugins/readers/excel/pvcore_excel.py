"""The sheets of an xlsx workbook as grids of cells."""

import io
import itertools
import re
import warnings
from typing import Any

from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid, ReadOptions, Source, decimal_mark, read_tables

PVCORE_API = 1

MAX_UNPACKED = 512 * 2**20
MAX_CELLS = 5_000_000
_SEVERAL_NUMBERS = re.compile(r"\d[; ]+[-+]?\d|\d\.\d\S*, ?[-+]?\d")
_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def claims(source: Source) -> int:
    return 10 * source.content.startswith((_ZIP, _COMPOUND_FILE))


def read(source: Source, options: ReadOptions) -> list[Grid]:
    if source.content.startswith(_COMPOUND_FILE):
        raise pvcore.InputError(
            Diagnostic.error(
                "unknown-format",
                f"{source.name} is an old xls workbook, or one with a password. Save it as plain xlsx or CSV.",
            )
        )
    try:
        _check_archive(source)
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False
            )
            grids, room = [], MAX_CELLS
            for sheet in _chosen(source, book.worksheets, options.sheet):
                rows, room = _values(source, sheet, room)
                grids.append(_grid(source, sheet.title, rows))
            return grids
    except (pvcore.PvcoreError, ImportError):
        raise
    except (
        Exception
    ) as error:  # a damaged archive fails in zipfile, zlib, expat or openpyxl, each in its own way
        raise pvcore.InputError(
            Diagnostic.error(
                "damaged-file",
                f"{source.name} is a damaged workbook ({type(error).__name__}). Save it again as xlsx or CSV.",
            )
        ) from error


def _check_archive(source: Source) -> None:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        names, size = archive.namelist(), sum(entry.file_size for entry in archive.infolist())
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise pvcore.InputError(
                Diagnostic.error(
                    "unknown-format", f"{source.name} is an ods or xlsb workbook. Save it as xlsx or CSV."
                )
            )
        raise pvcore.InputError(
            Diagnostic.error(
                "unknown-format", f"{source.name} is a zip archive, not a workbook. Unpack it first."
            )
        )
    if size > MAX_UNPACKED:
        raise pvcore.InputError(
            Diagnostic.error(
                "file-too-large",
                f"{source.name} unpacks to more than the limit of {MAX_UNPACKED >> 20} MB. Save the sheet as CSV.",
            )
        )


def _chosen(source: Source, sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (key := str(wanted).strip().casefold()) in by_name:
        return [by_name[key]]
    names = ", ".join(f"{number} '{sheet.title}'" for number, sheet in enumerate(sheets, 1))
    raise pvcore.UsageError(
        Diagnostic.error(
            "bad-reading-option", f"{source.name} has no sheet '{wanted}'. Give --sheet from: {names}."
        )
    )


def _values(source: Source, sheet: Any, room: int) -> tuple[list[list[Any]], int]:
    """The sheet's rows, and how many more cells the workbook may have."""
    sheet.reset_dimensions()  # many programs state a wrong size
    rows = []
    for row in sheet.iter_rows(values_only=True):
        room -= max(len(row), 1)
        if room < 0:
            raise pvcore.InputError(
                Diagnostic.error(
                    "file-too-large",
                    f"{source.name} has more than the limit of {MAX_CELLS:,} cells. Pick a sheet with --sheet, or "
                    "save it as CSV.",
                )
            )
        rows.append(list(row) if row.count(None) < len(row) else [])
    while rows and not rows[-1]:
        rows.pop()
    return rows, room


def _grid(source: Source, title: str, rows: list[list[Any]]) -> Grid:
    if all(value is None for row in rows for value in row[1:]):  # a text file, opened into the first column
        lines = [_text(row[0], ".") if row else "" for row in rows]
        if 2 * sum(bool(_SEVERAL_NUMBERS.search(line[:200])) for line in lines) > len(lines):
            return evolve(read_tables(Source(source.name, "\n".join(lines).encode()))[0], sheet=title)
    # Numbers that were pasted as text may have decimal commas, and then the true numbers are written so too.
    texts = (value.strip() for row in rows for value in row if isinstance(value, str))
    decimal = decimal_mark(itertools.islice(texts, 5000))
    cells = [[_text(value, decimal) for value in row] for row in rows]
    return Grid(source.name, [row if any(row) else [] for row in cells], decimal=decimal, sheet=title)


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return "" if value is None else " ".join(str(value).split())


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="tables", claims=claims, read=read)
