"""Demšar's critical-difference diagram. Lengths are in inches, downwards from the top left corner."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pvcore.toolkit.reports import Chart
from pvcore_figures.lettering import SMALL, clean, shorten, width
from pvcore_figures.looks import COLOURS, INK
from pvcore_figures.scales import Floats, numbers

_AXIS = 0.62  # under the ruler and the ticks' numbers
_TIE_ROW = 0.09
_NAME_ROW = 0.2
_GAP = 0.12


def is_rank_diagram(chart: Chart) -> bool:
    return any(series.style == "rank" for series in chart.series)


def _of_style(chart: Chart, style: str) -> list[tuple[str, Floats]]:
    found = [(clean(series.label), numbers(series.y)) for series in chart.series if series.style == style]
    drawable = [(label, y) for label, y in found if y.size and not np.isnan(y).any()]
    return sorted(drawable, key=lambda each: each[1][0])


def rank_diagram_height(chart: Chart) -> float:
    names = math.ceil(len(_of_style(chart, "rank")) / 2)
    return _AXIS + _TIE_ROW * (len(_of_style(chart, "tie")) + 1) + _NAME_ROW * (names + 0.5)


def draw_ranks(axes: Axes, chart: Chart, across: float, down: float) -> None:
    """The better half of the methods is named on the left, and a bar joins those that do not differ."""
    ranks, ties = _of_style(chart, "rank"), _of_style(chart, "tie")
    names = [f"{shorten(label, 0.3 * across - 0.5, SMALL)} ({y[0]:.2f})" for label, y in ranks]
    margin = max((width(name, SMALL) for name in names), default=0) + 2 * _GAP
    last = max(2, len(ranks), *(math.ceil(y[0]) for _, y in ranks))
    rulers = _of_style(chart, "ruler")
    longest = max([last - 1, *(y[0] for _, y in rulers)])
    length = across - 2 * margin
    unit = min(length / (last - 1), (length + margin) / longest)

    def at(rank: Any) -> Any:
        return margin + (rank - 1) * unit

    def line(x: Any, y: Any, weight: float = 0.8, colour: str = INK) -> None:
        axes.plot(x, y, color=colour, linewidth=weight, clip_on=False, zorder=2 + weight)

    def text(x: float, y: float, words: str, side: str = "center") -> None:
        axes.text(x, y, words, size=SMALL, ha=side, va="center", color=INK, parse_math=False)

    line([at(1), at(last)], [_AXIS] * 2)
    for rank in range(1, last + 1, math.ceil(0.24 / unit)):
        line([at(rank)] * 2, [_AXIS - 0.05, _AXIS])
        text(at(rank), _AXIS - 0.14, str(rank))
    for label, y in rulers:
        ends = [at(1)] * 3 + [at(1 + y[0])] * 3
        line(ends, [0.2, 0.28, 0.24, 0.24, 0.28, 0.2])
        text(max(at(1 + y[0] / 2), width(label, SMALL) / 2), 0.1, label)
    for row, (_, y) in enumerate(ties, 1):
        line([at(y.min()) - 0.03, at(y.max()) + 0.03], [_AXIS + _TIE_ROW * row] * 2, 3, COLOURS[1])
    on_left = math.ceil(len(ranks) / 2)
    first_row = _AXIS + _TIE_ROW * (len(ties) + 1)
    step = (down - first_row) / (on_left + 0.5)
    for place, (name, (_, y)) in enumerate(zip(names, ranks)):
        is_left = place < on_left
        level = first_row + step * (0.5 + (place if is_left else len(ranks) - 1 - place))
        end = at(1) - _GAP if is_left else at(last) + _GAP
        line([at(y[0]), at(y[0]), end], [_AXIS, level, level])
        text(end + (-0.05 if is_left else 0.05), level, name, "right" if is_left else "left")
    axes.set(xlim=(0, across), ylim=(down, 0))
    axes.set_axis_off()
