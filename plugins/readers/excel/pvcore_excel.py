"""The sheets of an xlsx or xls workbook as grids of cells."""

import io
import itertools
import re
import warnings
from typing import TYPE_CHECKING, Any

from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid, ReadOptions, Source, decimal_mark, read_tables

if TYPE_CHECKING:
    from pvcore_excel_formats import Sheet

PVCORE_API = 1

MAX_UNPACKED = 512 * 2**20
MAX_CELLS = 5_000_000
_SEVERAL_NUMBERS = re.compile(r"\d[; ]+[-+]?\d|\d\.\d\S*, ?[-+]?\d")
_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# Excel 2 to 4 saved a bare sheet, which some instruments still write.
_BARE_SHEETS = (
    b"\x09\x00\x04\x00",
    b"\x09\x02\x06\x00",
    b"\x09\x04\x06\x00",
    b"\x09\x08\x06\x00",
    b"\x09\x08\x08\x00",
)


def claims(source: Source) -> int:
    return 10 * source.content.startswith((_ZIP, _COMPOUND_FILE, *_BARE_SHEETS))


def read(source: Source, options: ReadOptions) -> list[Grid]:
    from pvcore_excel_formats import xls_sheets, xlsx_sheets

    is_old = not source.content.startswith(_ZIP)
    try:
        if not is_old:
            _check_archive(source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = xls_sheets(source.content) if is_old else xlsx_sheets(source.content)
            found, room = {}, MAX_CELLS
            for sheet in _chosen(source, sheets, options.sheet):
                found[sheet.title], room = _values(source, sheet, room)
    except (pvcore.PvcoreError, ImportError):
        raise
    except Exception as error:  # zipfile, zlib, expat, openpyxl and xlrd each fail in their own way
        what = "a damaged old xls workbook, or one with a password" if is_old else "a damaged workbook"
        text = f"{source.name} is {what} ({type(error).__name__}). Save it again as plain xlsx or CSV."
        raise pvcore.InputError(Diagnostic.error("damaged-file", text)) from error
    _check_formulas(source, found)
    return [_grid(source, title, rows) for title, rows in found.items()]


def _check_archive(source: Source) -> None:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        names, size = archive.namelist(), sum(entry.file_size for entry in archive.infolist())
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
        text = f"{source.name} is a zip archive, not a workbook. Unpack it first."
        if "content.xml" in names or "xl/workbook.bin" in names:
            text = f"{source.name} is an ods or xlsb workbook. Save it as xlsx or CSV."
        raise pvcore.InputError(Diagnostic.error("unknown-format", text))
    if size > MAX_UNPACKED:
        text = (
            f"{source.name} unpacks to more than the limit of {MAX_UNPACKED >> 20} MB. Save the sheet as CSV."
        )
        raise pvcore.InputError(Diagnostic.error("file-too-large", text))


def _chosen(source: Source, sheets: list["Sheet"], wanted: str | None) -> list["Sheet"]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.is_usual] or sheets
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (key := str(wanted).strip().casefold()) in by_name:
        return [by_name[key]]
    names = ", ".join(f"{number} '{sheet.title}'" for number, sheet in enumerate(sheets, 1))
    text = f"{source.name} has no sheet '{wanted}'. Give --sheet from: {names}."
    raise pvcore.UsageError(Diagnostic.error("bad-reading-option", text))


def _values(source: Source, sheet: "Sheet", room: int) -> tuple[list[list[Any]], int]:
    """The sheet's rows, and how many more cells the workbook may have."""
    rows = []
    for row in sheet.rows():
        room -= max(len(row), 1)
        if room < 0:
            text = (
                f"{source.name} has more than the limit of {MAX_CELLS:,} cells. Pick a sheet with --sheet, or "
                "save it as CSV."
            )
            raise pvcore.InputError(Diagnostic.error("file-too-large", text))
        rows.append(list(row) if row.count(None) < len(row) else [])
    while rows and not rows[-1]:
        rows.pop()
    return rows, room


def _check_formulas(source: Source, sheets: dict[str, list[list[Any]]]) -> None:
    """Refuses a workbook whose tables of numbers would exist only once its formulas have been computed."""
    from pvcore_excel_formats import Formula

    pending, complete = [], 0
    for title, rows in sheets.items():
        for index, row in enumerate(rows):
            numbers = sum(isinstance(value, int | float) for value in row)
            complete += numbers > 1
            if complete > 20:
                return
            if numbers < 2:
                pending += [(title, index, at) for at, value in enumerate(row) if isinstance(value, Formula)][
                    :1
                ]
    if len(pending) > max(3, complete):
        title, index, column = pending[0]
        text = (
            f"{Grid(source.name, (), sheet=title).place(index, column)} holds a formula whose value was never "
            "stored. Open the workbook in a spreadsheet program and save it."
        )
        raise pvcore.InputError(Diagnostic.error("unstored-formula", text))


def _grid(source: Source, title: str, rows: list[list[Any]]) -> Grid:
    from pvcore_excel_formats import Percent

    def text(value: object, decimal: str) -> str:
        if isinstance(value, Percent):
            return f"{100 * value:.15g}%".replace(".", decimal)
        if isinstance(value, float):
            return repr(value).removesuffix(".0").replace(".", decimal)
        return "" if value is None else " ".join(str(value).split())

    if all(value is None for row in rows for value in row[1:]):  # a text file, opened into the first column
        lines = [text(row[0], ".") if row else "" for row in rows]
        if 2 * sum(bool(_SEVERAL_NUMBERS.search(line[:200])) for line in lines) > len(lines):
            return evolve(read_tables(Source(source.name, "\n".join(lines).encode()))[0], sheet=title)
    # Numbers that were pasted as text may have decimal commas, and then the true numbers are written so too.
    texts = (value.strip() for row in rows for value in row if isinstance(value, str))
    decimal = decimal_mark(itertools.islice(texts, 5000))
    cells = [[text(value, decimal) for value in row] for row in rows]
    return Grid(source.name, [row if any(row) else [] for row in cells], decimal=decimal, sheet=title)


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="tables", claims=claims, read=read)
