"""A report's charts as one PNG, SVG or PDF figure."""

import logging
from functools import partial
from typing import Any

import pvcore
from pvcore.toolkit.reports import Chart, Report

PVCORE_API = 1

_MOST_CHARTS = 12


def _render(report: Report, extension: str) -> bytes:
    charts = [block for block in report.blocks() if isinstance(block, Chart)]
    if not charts:
        raise pvcore.InputError(
            f"This result has no chart to draw in a .{extension} file. Write it as .html, .csv or .json."
        )
    footnote = ""
    if len(charts) > _MOST_CHARTS:
        footnote = f"The figure shows the first {_MOST_CHARTS} of {len(charts)} charts."
        logging.getLogger("pvcore").warning("%s An .html file holds them all.", footnote)

    from pvcore_figures.layout import figure_bytes

    return figure_bytes(report.title, charts[:_MOST_CHARTS], footnote, extension, report.figure_size)


def _draw(chart: Chart, ax: Any = None) -> Any:
    from pvcore_figures.embedding import draw_into

    return draw_into(chart, ax)


@pvcore.hookimpl
def pvcore_writer(name: str) -> pvcore.Writer:
    return pvcore.Writer(render=partial(_render, extension=name), draw=_draw)
