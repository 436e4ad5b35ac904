"""Setting the panels in a grid, and saving the figure reproducibly."""

import io
import math
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

import pvcore
from pvcore.toolkit.reports import Chart
from pvcore_figures.lettering import FONT, SIZE, SMALL, families_for, wrap
from pvcore_figures.looks import INK
from pvcore_figures.panel import EDGE, LINE, WIDTH, Panel

Size = tuple[float, float]

_NOT_STYLE = ("backend", "interactive", "date.epoch")
_HEADLINE = 13
_SIDES = (1.5, 40.0)  # inches
_NARROWEST_PANEL = 2.0
_LOWEST_PLOT = 0.5
_PANEL_SHAPE = 1.35  # the width over the height
_HEADLINE_LINE = 0.24
_STYLE: dict[Any, Any] = {
    "agg.path.chunksize": 2000,
    "axes.axisbelow": True,
    "axes.edgecolor": "0.4",
    "axes.grid": True,
    "axes.linewidth": 0.7,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1.0,  # or matplotlib would measure every tick to place a title that is not there
    "font.size": SIZE,
    "grid.color": "0.91",
    "grid.linewidth": 0.6,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.2,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "legend.handlelength": 2.9,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.45,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "pvcore",
    "text.color": INK,
    "text.parse_math": False,
    **{f"{axis}tick.color": "0.4" for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": SMALL for axis in "xy"},
}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
# Some settings can be given only through matplotlib's process-wide table, which is borrowed and put back.
_SETTINGS_LOCK = threading.Lock()


def figure_bytes(
    title: str, charts: Sequence[Chart], footnote: str, extension: str, size: Size | None
) -> bytes:
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key not in _NOT_STYLE}
    with _SETTINGS_LOCK, matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        if extension == "svg":  # the viewer finds the fonts
            matplotlib.rcParams.update({"font.family": "sans-serif", "font.sans-serif": [FONT, "Verdana"]})
        else:
            matplotlib.rcParams["font.family"] = families_for(title + "".join(map(_all_text, charts)))
        content = io.BytesIO()
        figure = _compose(title, charts, footnote, size)
        quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if extension == "png" else {}
        figure.savefig(content, format=extension, metadata=_UNDATED[extension], **quick)
    return content.getvalue()


def _all_text(chart: Chart) -> str:
    return "".join(
        [chart.title, chart.x_label, chart.y_label, *(str(series.label) for series in chart.series)]
    )


def _columns(count: int, size: Size | None) -> int:
    if size is None:
        return min(count, 2) if count <= 8 else 3
    if len(size) != 2 or not all(_SIDES[0] <= side <= _SIDES[1] for side in size):
        raise pvcore.UsageError(
            f"A figure's width and height are each {_SIDES[0]:g} to {_SIDES[1]:g} inches, not {size}."
        )

    def misfit(columns: int) -> float:
        rows = math.ceil(count / columns)
        return (
            abs(math.log(size[0] / columns / (size[1] / rows) / _PANEL_SHAPE)) + (rows * columns - count) / 4
        )

    return min(range(1, max(1, min(count, int(size[0] / _NARROWEST_PANEL))) + 1), key=misfit)


def _compose(title: str, charts: Sequence[Chart], footnote: str, size: Size | None) -> Figure:
    figure = Figure(dpi=200)
    columns = _columns(len(charts), size)
    width = WIDTH if size is None else size[0] / columns
    panels = [Panel(figure, chart, width) for chart in charts]
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    repeats_chart = len(charts) == 1 and title == charts[0].title
    headline = [] if repeats_chart else wrap(title, columns * width - 2 * EDGE, _HEADLINE)
    header = EDGE + _HEADLINE_LINE * len(headline) if headline else 0
    margins = header + (LINE + EDGE if footnote else 0)
    tops = [max(panel.top for panel in row) for row in rows]
    if size is not None:
        _share_height(rows, size, margins + sum(tops))
    heights = [top + max(panel.plot_height + panel.bottom for panel in row) for top, row in zip(tops, rows)]
    y = margins + sum(heights) if size is None else size[1]
    figure.set_size_inches(size or (columns * width, y))

    inches = figure.dpi_scale_trans
    for number, line in enumerate(headline, 1):
        figure.text(EDGE, y - 0.05 - number * _HEADLINE_LINE, line, size=_HEADLINE, transform=inches)
    if footnote:
        figure.text(EDGE, EDGE, footnote, color="0.35", transform=inches)
    y -= header
    for row, top, height in zip(rows, tops, heights):
        for column, panel in enumerate(row):
            alike = [other for other in panels[column::columns] if other.has_names == panel.has_names]
            room = width * (2 if columns == 2 and len(row) == 1 else 1)
            panel.place(column * width, y, room, max(other.left for other in alike), top)
        y -= height
    return figure


def _share_height(rows: Sequence[Sequence[Panel]], size: Size, taken: float) -> None:
    """Letters keep their size, so the plots get whatever height the texts leave."""
    taken += sum(max(panel.bottom for panel in row) for row in rows)
    each = (size[1] - taken) / len(rows)
    if each < _LOWEST_PLOT:
        needed = math.ceil(10 * (taken + _LOWEST_PLOT * len(rows))) / 10
        raise pvcore.UsageError(
            f"A figure of {size[0]:g} by {size[1]:g} inches has no room for its charts and their texts. "
            f"Make it at least {needed:g} inches high, or draw fewer charts."
        )
    for panel in (panel for row in rows for panel in row):
        panel.set_plot_height(each)
