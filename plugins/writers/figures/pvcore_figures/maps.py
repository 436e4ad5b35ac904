"""Values over two conditions, as points coloured on a scale that diverges from zero."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pvcore.toolkit.reports import Series
from pvcore_figures.lettering import clean
from pvcore_figures.looks import INK
from pvcore_figures.scales import Floats, Scale, numbers

_MOST_LARGE = 60
_MOST_VECTORS = 2000


def draw_map(axes: Axes, series: Series, x: Floats, y: Floats, across: Scale, up: Scale) -> Any:
    """Red is above zero and blue below. A point without a value is a cross."""
    values = numbers(series.values) if y.size else y
    if values.size != y.size:
        raise ValueError(f"the map '{series.label}' has {y.size} points and {values.size} values")
    known = ~np.isnan(values)
    reach = float(np.abs(values[known]).max(initial=0)) or 1.0
    axes.plot(x[~known], y[~known], "x", color=INK, markersize=4, markeredgewidth=0.7)
    order = np.flatnonzero(known)[np.argsort(np.abs(values[known]))]  # the largest errors on top
    area = 130 if y.size <= _MOST_LARGE else 30 if y.size <= _MOST_VECTORS else 8
    if y.size <= _MOST_LARGE:
        for scale in (across, up):
            low, high = scale.limits
            scale.limits = low - 0.03 * (high - low), high + 0.03 * (high - low)
    return axes.scatter(
        x[order],
        y[order],
        area,
        values[order],
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        edgecolors="0.35",
        linewidths=0.5 if y.size <= _MOST_VECTORS else 0,
        label=clean(series.label),
        rasterized=y.size > _MOST_VECTORS,
        zorder=2,
    )
