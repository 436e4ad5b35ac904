"""A report as one web page, with no scripts and nothing to fetch."""

import pvcore
from pvcore.toolkit.reports import Report

PVCORE_API = 1


def _render(report: Report) -> bytes:
    from pvcore_html.page import page

    return page(report).encode(errors="replace")


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=_render)
