"""The two kinds of workbook, xlsx through openpyxl and xls through xlrd, as sheets of plain values."""

import functools
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # parts of a number format that are shown as they stand
_PERCENT_STYLE = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
_BARE_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)(?:<(?:\w+:)?v ?/>|<v></v>)?</(?:\w+:)?c>")
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
    b' conformance="strict"': b"",
}


class Percent(float):
    """A number that its cell shows as a percentage: 0.05 for 5%."""


class Formula(str):
    """A formula whose value the workbook does not hold."""


class Sheet(NamedTuple):
    """One that is not ``is_usual``, as a hidden one, is read only on request."""

    title: str
    is_usual: bool
    rows: Callable[[], Iterator[Sequence[Any]]]


@functools.lru_cache(maxsize=256)
def _shows_percent(number_format: str | None) -> bool:
    return "%" in _LITERAL.sub("", number_format or "")


def xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if _holds(
            archive, [name for name in names if name.endswith("workbook.xml")], re.compile(b"purl.oclc.org")
        ):
            content = _transitional(archive)
        has_percents = _holds(
            archive, [name for name in names if name.endswith("styles.xml")], _PERCENT_STYLE
        )
        has_formulas = _holds(archive, [name for name in names if "worksheets/" in name], _BARE_FORMULA)

    def worksheets(data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many programs state a wrong size
        return book.worksheets

    values = worksheets(data_only=True)
    # pvcore's own workbooks mark the sheets that only repeat or summarise the first.
    marks = values[0].parent.defined_names.items() if values else ()
    summaries = {
        title.replace("''", "'")
        for name, place in marks
        if name.startswith("pvcore_summary_")
        for title, _ in place.destinations
    }
    formulas = worksheets(data_only=False) if has_formulas else [None] * len(values)
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible" and sheet.title not in summaries,
            functools.partial(_xlsx_rows, sheet, twin, has_percents),
        )
        for sheet, twin in zip(values, formulas)
    ]


def _holds(archive: zipfile.ZipFile, names: list[str], pattern: re.Pattern[bytes]) -> bool:
    for name in names:
        with archive.open(name) as part:
            text = b""
            while piece := part.read(2**20):
                if pattern.search(text := text[-500:] + piece):
                    return True
    return False


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict Open XML workbook under the usual namespaces, which are all that openpyxl knows."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as rewritten:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT_NAMES.items():
                part = part.replace(strict, usual)
            rewritten.writestr(name, part)
    return content.getvalue()


def _xlsx_rows(sheet: Any, formulas: Any, has_percents: bool) -> Iterator[Sequence[Any]]:
    if not (has_percents or formulas):
        yield from sheet.iter_rows(values_only=True)
        return
    written = formulas.iter_rows(values_only=True) if formulas else None
    for cells in sheet.iter_rows():
        texts = next(written) if written else [None] * len(cells)
        yield [_xlsx_value(cell, text) for cell, text in zip(cells, texts)]


def _xlsx_value(cell: Any, formula: Any) -> Any:
    if cell.value is None:
        # A formula that gives an empty text has been computed.
        is_pending = isinstance(formula, str) and formula.startswith("=") and cell.data_type != "str"
        return Formula(formula) if is_pending else None
    is_number = type(cell.value) in (int, float)
    return Percent(cell.value) if is_number and _shows_percent(cell.number_format) else cell.value


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, on_demand=False, logfile=io.StringIO()
    )
    return [
        Sheet(sheet.name, not sheet.visibility, functools.partial(_xls_rows, book, sheet))
        for sheet in book.sheets()
    ]


def _xls_rows(book: Any, sheet: Any) -> Iterator[Sequence[Any]]:
    import xlrd

    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return Percent(cell.value) if _shows_percent(formats[cell.xf_index]) else cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return (
            bool(cell.value)
            if cell.ctype == xlrd.XL_CELL_BOOLEAN
            else None
            if cell.value == ""
            else cell.value
        )

    return ([value(cell) for cell in row] for row in sheet.get_rows())
