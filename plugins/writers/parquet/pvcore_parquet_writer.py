"""Results as a flat Parquet table."""

import io

import pvcore
from pvcore.toolkit.parquet import arrow, arrow_column
from pvcore.toolkit.reports import Report

PVCORE_API = 1


def render(report: Report) -> bytes:
    pa, table = arrow("The output"), report.table()
    columns = [
        arrow_column([row[at] if at < len(row) else None for row in table.rows])
        for at in range(len(table.columns))
    ]
    content = io.BytesIO()
    pa.parquet.write_table(pa.Table.from_arrays(columns, names=list(table.columns)), content)
    return content.getvalue()


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render)
