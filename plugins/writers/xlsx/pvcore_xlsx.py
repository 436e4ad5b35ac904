"""Results as an Excel workbook: the flat table, and then each table of the page."""

import datetime
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pvcore
from pvcore.toolkit.reports import Heading, Report, Table

PVCORE_API = 1

# Excel's own limits.
MAX_ROWS, MAX_COLUMNS, _LONGEST_TEXT, _LONGEST_TITLE, _MOST_DIGITS = 1_048_576, 16_384, 32_767, 31, 15
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel shows _x0041_ as A
_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?/\\\s]+")


def render(report: Report) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import quote_sheetname
    from openpyxl.workbook.defined_name import DefinedName

    tables = [("Results", report.table()), *_page_tables(report)]
    for _, table in tables:
        if len(table.rows) >= MAX_ROWS or len(table.columns) > MAX_COLUMNS:
            reason = (
                f"A table of {len(table.rows):,} rows and {len(table.columns):,} columns is more than a sheet of "
                "Excel holds. Write FILE.csv or FILE.parquet instead."
            )
            raise pvcore.InputError(pvcore.Diagnostic.error("too-large-for-excel", reason))
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.title = "pvcore", _NOT_IN_XML.sub(" ", report.title)[:255]
    taken = {"history"}  # which Excel keeps for itself
    for number, (title, table) in enumerate(tables):
        sheet = book.create_sheet(_free_title(title, taken))
        _fill(sheet, table)
        if number:  # by this name a reader knows that the sheet only repeats or summarises the first
            name, place = f"pvcore_summary_{number}", f"{quote_sheetname(sheet.title)}!$A$1"
            book.defined_names[name] = DefinedName(name, attr_text=place, hidden=True)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _page_tables(report: Report) -> Iterator[tuple[str, Table]]:
    """Each table under its title, to which the heading above it is added if other tables share that title."""
    found, heading = [], ""
    for block in report.blocks():
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Table):
            found.append((block.title or heading or "Table", heading, block))
    counts = Counter(title for title, _, _ in found)
    for title, heading, table in found:
        yield f"{title}, {heading}" if counts[title] > 1 and heading not in ("", title) else title, table


def _free_title(wanted: str, taken: set[str]) -> str:
    stem = _NOT_IN_A_TITLE.sub(" ", _NOT_IN_XML.sub(" ", wanted))
    title, number = stem[:_LONGEST_TITLE].strip("' ") or "Table", 1
    while title.casefold() in taken:
        number += 1
        title = f"{stem[: _LONGEST_TITLE - len(str(number)) - 1]} {number}".strip("' ")
    taken.add(title.casefold())
    return title


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        value = _storable(value)
        if not (isinstance(value, str) and value.startswith(("=", "+", "-", "@", "#"))):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type, text.quotePrefix = "s", True  # no formula, even after someone edits the cell
        return text

    for at, heading in enumerate(table.columns):
        texts = (row[at] for row in table.rows[:100] if at < len(row) and isinstance(row[at], str))
        widest = max(11, len(str(heading)), *map(len, texts))
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(widest, 50) + 2
    sheet.freeze_panes = "A2"
    headings = [cell(heading) for heading in table.columns]
    headings = [each if hasattr(each, "font") else WriteOnlyCell(sheet, each) for each in headings]
    for each in headings:
        each.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(headings)
    for row in table.rows:
        sheet.append([cell(value) for value in row])


def _storable(value: Any) -> Any:
    """A number, a date, a text or None. Excel has no infinity, no time zones, and only 15 digits."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if getattr(getattr(value, "dtype", None), "kind", None) in ("b", "i", "u", "f"):
        return _storable(value.tolist())
    if isinstance(value, list | tuple):
        return _storable("; ".join(map(str, value)))
    if value is None or (isinstance(value, int) and abs(value) < 10**_MOST_DIGITS):
        return value
    if isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None:
        return value if value == value else None  # pandas' NaT is a date too
    text = _LIKE_AN_ESCAPE.sub("_x005F_", _NOT_IN_XML.sub("\ufffd", str(value)))
    return (text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…") or None


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render)
