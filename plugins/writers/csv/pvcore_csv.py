"""Results as a flat CSV table."""

import codecs
import csv
import io

import pvcore
from pvcore.toolkit.reports import Report, spreadsheet_text

PVCORE_API = 1


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if value != value else value  # NaN becomes an empty cell


def render(report: Report) -> bytes:
    table = report.table()
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (table.columns, *table.rows))
    return text.getvalue().encode(errors="replace")


def render_for_excel(report: Report) -> bytes:
    """Without a byte-order mark, Excel on Windows takes UTF-8 for the local code page."""
    return codecs.BOM_UTF8 + render(report)


@pvcore.hookimpl
def pvcore_writer(name: str) -> pvcore.Writer:
    return pvcore.Writer(render=render_for_excel if name == "excel.csv" else render)
