"""Results as a flat CSV table."""

import codecs
import csv
import io
from collections.abc import Iterable

import pvcore
from pvcore.toolkit.reports import Report, spreadsheet_text

PVCORE_API = 1


def _cells(row: Iterable[object]) -> list[object]:
    """NaN becomes an empty cell."""
    return [
        spreadsheet_text(cell) if isinstance(cell, str) else None if cell != cell else cell for cell in row
    ]


def render(report: Report) -> bytes:
    table = report.table()
    text = io.StringIO()
    csv.writer(text).writerows(map(_cells, (table.columns, *table.rows)))
    return text.getvalue().encode(errors="replace")


def render_for_excel(report: Report) -> bytes:
    """Without a byte-order mark, Excel on Windows takes UTF-8 for the local code page."""
    return codecs.BOM_UTF8 + render(report)


@pvcore.hookimpl
def pvcore_writer(name: str) -> pvcore.Writer:
    return pvcore.Writer(render=render_for_excel if name == "excel.csv" else render)
