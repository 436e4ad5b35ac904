"""Drawing a chart in the caller's own axes, which keep the data's coordinates and matplotlib's scales."""

from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pvcore.toolkit.reports import Chart
from pvcore_figures.lettering import SMALL, TITLE, clean
from pvcore_figures.looks import INK, looks_for
from pvcore_figures.panel import LEGIBLE_SAMPLES, WIDTH, legend_entries
from pvcore_figures.ranks import draw_ranks, is_rank_diagram, rank_diagram_height
from pvcore_figures.scales import DataScale
from pvcore_figures.traces import draw

_HEIGHT = 3.6
_colours_taken: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()


def draw_into(chart: Chart, axes: Axes | None) -> Axes:
    """A second chart in the same axes takes further colours, and joins the legend."""
    is_diagram = is_rank_diagram(chart)
    if axes is None:
        from matplotlib import pyplot

        height = rank_diagram_height(chart) + 0.4 if is_diagram else _HEIGHT
        axes = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    if chart.title:
        axes.set_title(clean(chart.title), size=TITLE, parse_math=False)
    if is_diagram:
        draw_ranks(axes, chart, axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi)
        return axes
    taken = _colours_taken.get(axes, 0) if axes.has_data() else 0
    drawn = draw(axes, chart, DataScale, taken)
    _colours_taken[axes] = taken + len({look.colour for look in looks_for(chart.series)} - {INK})
    _set_scale(axes.xaxis, axes.set_xscale, drawn.across)
    if drawn.names:
        axes.set_yticks([-row for row in range(len(drawn.names))], drawn.names, parse_math=False)
    else:
        _set_scale(axes.yaxis, axes.set_yscale, drawn.up)
    axes.set_axisbelow(True)
    axes.grid(True, axis="x" if drawn.names else "both", color="0.91", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    if drawn.colours is not None:
        bar = axes.figure.colorbar(drawn.colours, ax=axes)
        bar.set_label(drawn.colours.get_label(), parse_math=False)
        drawn.colours.set_label("")
    # The artists carry the labels, so that the caller's own call of legend() finds them too.
    for label, (first, *_) in legend_entries(drawn.entries, WIDTH)[0].items():
        first.set_label(" " * label.startswith("_") + label.replace("$", r"\$"))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=SMALL, handler_map=LEGIBLE_SAMPLES)
    return axes


def _set_scale(axis: Axis, set_scale: Any, scale: Any) -> None:
    axis.set_label_text(scale.label, parse_math=False)
    if scale.is_time:
        axis.axis_date()
    elif scale.is_log and scale.is_signed:
        set_scale("symlog", linthresh=scale.nearest_to_zero)
    elif scale.is_log:
        set_scale("log")
