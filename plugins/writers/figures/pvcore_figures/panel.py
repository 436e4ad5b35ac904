"""One chart with its title, axes and legend, and the room that each needs. Lengths are in inches."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerLine2D
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT

from pvcore.toolkit.reports import Chart
from pvcore_figures.lettering import SIZE, SMALL, TITLE, shorten, width, wrap
from pvcore_figures.looks import MOST_NAMED
from pvcore_figures.ranks import draw_ranks, is_rank_diagram, rank_diagram_height
from pvcore_figures.scales import Scale, Ticks, scale_for
from pvcore_figures.traces import Drawn, Entry, draw

WIDTH = 5.2
LINE = 0.19
EDGE = 0.12
_RIGHT = 0.25
_PLOT_HEIGHT = 2.8
_TALLEST_PLOT = 12.0
_LEGEND_ROW = 0.185
_LEGEND_HANDLE = 0.58  # with the gaps on both sides
_NAMED_IN_CROWD = 6
_COLOUR_BAR = 0.85  # with its ticks and label


class Panel:
    """The legend goes under the axes, where it can hide no data."""

    has_names: bool | None

    def __init__(self, figure: Figure, chart: Chart, room: float) -> None:
        self._figure, self._chart = figure, chart
        self._axes = axes = figure.add_axes((0, 0, 1, 1), autoscale_on=False)
        self._title = wrap(chart.title, room - 2 * EDGE, TITLE)
        self.top = EDGE + LINE * len(self._title) + 0.06
        self._drawn: Drawn | None = None
        if is_rank_diagram(chart):  # drawn once its size is known
            self.has_names, self.left, self.bottom = None, EDGE, EDGE
            self.plot_height = rank_diagram_height(chart)
            return
        self._drawn = drawn = draw(axes, chart, scale_for)
        self.has_names = bool(drawn.names)
        self.plot_height = _PLOT_HEIGHT
        if drawn.names:
            self.plot_height = min(max(1.2, 0.22 * len(drawn.names) + 0.2), _TALLEST_PLOT)
            axes.grid(False, axis="y")
        self._name_room = min(2, 0.4 * room)
        self.set_plot_height(self.plot_height)
        if drawn.is_empty:
            axes.text(0.5, 0.5, "No values to draw", ha="center", va="center", transform=axes.transAxes)

        self._x_label = wrap(drawn.across.label, max(room - 1.6, 0.7 * room), SIZE, 2)
        self._legend, self._legend_note = legend_entries(drawn.entries, room)
        widest_label = max((width(label, SMALL) for label in self._legend), default=0)
        columns = max(1, int((room - 2 * EDGE) / (widest_label + _LEGEND_HANDLE)))
        legend_rows = math.ceil(len(self._legend) / columns)
        self._legend_columns = math.ceil(len(self._legend) / max(1, legend_rows))

        self._under_axes = 0.34 + LINE * len(self._x_label)
        self.bottom = self._under_axes + _LEGEND_ROW * (legend_rows + bool(self._legend_note)) + EDGE

    def set_plot_height(self, height: float) -> None:
        """The upright ticks and label, and so the left margin, follow from it."""
        self.plot_height = height
        if (drawn := self._drawn) is None:
            return
        if drawn.names:
            names = [shorten(name, self._name_room, SMALL) for name in drawn.names]
            every = math.ceil(len(names) * 0.15 / height)
            self._y_ticks = [(-float(row), name) for row, name in enumerate(names)][::every]
        else:
            self._y_ticks = [] if drawn.is_empty else drawn.up.ticks(min(7, max(2, int(height / 0.3))))
        self._y_label = wrap(drawn.up.label, height + 0.3, SIZE, 2)
        widest_tick = max((width(text, SMALL) for _, text in self._y_ticks), default=0)
        self.left = EDGE + LINE * len(self._y_label) + max(widest_tick, 0.25) + 0.15

    def place(self, x: float, y: float, room: float, left: float, top: float) -> None:
        """Put the panel's top left corner at (x, y), with the margins that it shares with its neighbours."""
        axes, drawn, inches = self._axes, self._drawn, self._figure.dpi_scale_trans
        right = EDGE if drawn is None else _RIGHT + (_COLOUR_BAR if drawn.colours is not None else 0)
        plot_width, floor = max(room - left - right, 0.2), y - top - self.plot_height
        axes.set_position(self._rectangle(x + left, floor, plot_width))

        def write(lines: Sequence[str], at_x: float, at_y: float, **style: Any) -> None:
            for row, line in enumerate(lines):
                step_x, step_y = (LINE, 0) if "rotation" in style else (0, -LINE)
                self._figure.text(at_x + row * step_x, at_y + row * step_y, line, transform=inches, **style)

        fits_over_axes = all(width(line, TITLE) <= plot_width for line in self._title)
        title_y = y - top + 0.1 + LINE * (len(self._title) - 1)
        write(self._title, x + (left if fits_over_axes else EDGE), title_y, size=TITLE)
        if drawn is None:
            draw_ranks(axes, self._chart, plot_width, self.plot_height)
            return
        self._mark_axes(drawn, plot_width)
        if drawn.colours is not None:
            bar = self._figure.add_axes(self._rectangle(x + left + plot_width + 0.12, floor, 0.13))
            self._figure.colorbar(drawn.colours, cax=bar, label=drawn.colours.get_label())
        write(self._x_label, x + left + plot_width / 2, floor - 0.4, ha="center")
        upright = {"ha": "center", "rotation": 90, "rotation_mode": "anchor"}
        write(self._y_label, x + EDGE + 0.11, floor + self.plot_height / 2, **upright)
        legend_top = floor - self._under_axes
        if self._legend_note:
            write([self._legend_note], x + room / 2, legend_top - 0.13, ha="center", size=SMALL, color="0.35")
            legend_top -= _LEGEND_ROW
        if self._legend:
            self._figure.legend(
                list(self._legend.values()),
                list(self._legend),
                ncols=self._legend_columns,
                loc="upper center",
                bbox_to_anchor=(x + room / 2, legend_top - 0.03),
                bbox_transform=inches,
                handler_map=LEGIBLE_SAMPLES,
            )

    def _rectangle(self, x: float, y: float, across: float) -> tuple[float, float, float, float]:
        full_width, full_height = self._figure.get_size_inches()
        return x / full_width, y / full_height, across / full_width, self.plot_height / full_height

    def _mark_axes(self, drawn: Drawn, plot_width: float) -> None:
        axes = self._axes
        x_ticks = [] if drawn.is_empty else _ticks_that_fit(drawn.across, plot_width)
        for axis, ticks in ((axes.xaxis, x_ticks), (axes.yaxis, self._y_ticks)):
            axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks])
            axis.set_label_coords(0, 0)  # spares measuring the ticks for a label that is written elsewhere
        # One artist for all the small ticks: matplotlib's own would take a third of a chart's time.
        style: dict[str, Any] = {"linestyle": "", "color": "0.4", "markersize": 2, "markeredgewidth": 0.6}
        if small := drawn.across.minor_ticks():
            along = axes.get_xaxis_transform()
            axes.plot(small, [0] * len(small), marker=TICKDOWN, transform=along, clip_on=False, **style)
        if small := drawn.up.minor_ticks():
            along = axes.get_yaxis_transform()
            axes.plot([0] * len(small), small, marker=TICKLEFT, transform=along, clip_on=False, **style)
        axes.set(xlim=drawn.across.limits, ylim=drawn.up.limits)


def _legible_sample(sample: Any, original: Any) -> None:
    sample.update_from(original)
    sample.set(
        markersize=min(max(4.5, original.get_markersize()), 10), linewidth=max(1.2, original.get_linewidth())
    )
    sample.set(alpha=None, rasterized=False)


LEGIBLE_SAMPLES: Any = {Line2D: HandlerLine2D(update_func=_legible_sample)}


def legend_entries(entries: Sequence[Entry], panel_width: float) -> tuple[dict[str, Any], str]:
    """The samples for each label, and a note if there are too many labels to list."""
    samples: dict[str, dict[Any, Artist]] = {}
    for entry in entries:
        kind = entry.artist.get_zorder()  # one sample each of points, lines, marks and bars
        samples.setdefault(entry.label, {}).setdefault(kind, entry.artist)
    crowd = list(dict.fromkeys(entry.label for entry in entries if entry.in_crowd))
    in_crowd = set(crowd)
    shown = [label for label in samples if label not in in_crowd][: MOST_NAMED + 4]
    if crowd:
        spread = np.unique(np.linspace(0, len(crowd) - 1, _NAMED_IN_CROWD).round().astype(int))
        shown = [crowd[index] for index in spread] + shown[:_NAMED_IN_CROWD]
    note = ""
    if len(shown) < len(samples):
        note = f"{len(shown)} of {len(samples)} series are named{'; colours run in order' if crowd else ''}."
    room = panel_width - 2 * EDGE - _LEGEND_HANDLE
    legend: dict[str, tuple[Artist, ...]] = {}
    for label in shown:
        short = shorten(label, room, SMALL)
        while short in legend:
            short += " "
        legend[short] = tuple(samples[label].values())
    return legend, note


def _ticks_that_fit(scale: Scale, length: float) -> Ticks:
    """As many ticks as have room for their texts along a level axis."""
    low, high = scale.limits
    for count in (8, 6, 5, 4, 3, 2):
        ticks = scale.ticks(count)
        spans = [((at - low) / (high - low) * length, width(text, SMALL) / 2) for at, text in ticks]
        if all(
            at + half + 0.1 <= next_at - next_half for (at, half), (next_at, next_half) in pairwise(spans)
        ):
            break
    # A text that would run off the panel is left out.
    return [(at, text if x + half < length + _RIGHT else "") for (at, text), (x, half) in zip(ticks, spans)]
