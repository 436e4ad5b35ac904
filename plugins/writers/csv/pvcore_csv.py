"""Results as a flat CSV table."""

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


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render)
