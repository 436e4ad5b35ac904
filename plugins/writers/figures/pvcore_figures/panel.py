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

from pvcore.toolkit.reports import Chart
from pvcore_figures.lettering import SIZE, SMALL, TITLE, shorten, width, wrap
from pvcore_figures.looks import MOST_NAMED
from pvcore_figures.scales import Scale, Ticks
from pvcore_figures.traces import Entry, draw

WIDTH = 5.2
LINE = 0.19
EDGE = 0.12
_RIGHT = 0.25
_PLOT_HEIGHT = 2.8
_TALLEST_PLOT = 12.0
_LEGEND_ROW = 0.185
_LEGEND_HANDLE = 0.58  # with the gaps on both sides
_NAMED_IN_CROWD = 6


class Panel:
    """The legend goes under the axes, where it can hide no data."""

    def __init__(self, figure: Figure, chart: Chart) -> None:
        self._figure = figure
        self._axes = axes = figure.add_axes((0, 0, 1, 1), autoscale_on=False)
        self._drawn = drawn = draw(axes, chart)
        self.has_names = bool(drawn.names)
        self.plot_height = _PLOT_HEIGHT
        if drawn.names:
            self.plot_height = min(max(1.2, 0.22 * len(drawn.names) + 0.2), _TALLEST_PLOT)
            every = math.ceil(len(drawn.names) * 0.15 / _TALLEST_PLOT)
            ticks = [(-float(row), shorten(name, 2, SMALL)) for row, name in enumerate(drawn.names)][::every]
            axes.grid(False, axis="y")
        else:
            ticks = [] if drawn.is_empty else drawn.up.ticks(7)
        axes.set_yticks([at for at, _ in ticks], [text for _, text in ticks])
        if drawn.is_empty:
            axes.text(0.5, 0.5, "No values to draw", ha="center", va="center", transform=axes.transAxes)

        self._title = wrap(chart.title, WIDTH - 2 * EDGE, TITLE)
        self._y_label = wrap(drawn.up.label, self.plot_height + 0.3, SIZE, 2)
        self._x_label = wrap(drawn.across.label, WIDTH - 1.6, SIZE, 2)
        self._legend, self._legend_note = _legend_entries(drawn.entries)
        widest_label = max((width(label, SMALL) for label in self._legend), default=0)
        columns = max(1, int((WIDTH - 2 * EDGE) / (widest_label + _LEGEND_HANDLE)))
        legend_rows = math.ceil(len(self._legend) / columns)
        self._legend_columns = math.ceil(len(self._legend) / max(1, legend_rows))

        widest_tick = max((width(text, SMALL) for _, text in ticks), default=0)
        self.left = EDGE + LINE * len(self._y_label) + max(widest_tick, 0.25) + 0.15
        self.top = EDGE + LINE * len(self._title) + 0.06
        self._under_axes = 0.34 + LINE * len(self._x_label)
        self.bottom = self._under_axes + _LEGEND_ROW * (legend_rows + bool(self._legend_note)) + EDGE

    def place(self, x: float, y: float, room: float, left: float, top: float) -> None:
        """Put the panel's top left corner at (x, y), with the margins that it shares with its neighbours."""
        axes, drawn, inches = self._axes, self._drawn, self._figure.dpi_scale_trans
        plot_width, floor = room - left - _RIGHT, y - top - self.plot_height
        full_width, full_height = self._figure.get_size_inches()
        axes.set_position(
            (
                (x + left) / full_width,
                floor / full_height,
                plot_width / full_width,
                self.plot_height / full_height,
            )
        )
        ticks = [] if drawn.is_empty else _ticks_that_fit(drawn.across, plot_width)
        axes.set_xticks([at for at, _ in ticks], [text for _, text in ticks])
        axes.set_xticks(drawn.across.minor_ticks(), minor=True)
        axes.set_yticks(drawn.up.minor_ticks(), minor=True)
        axes.set(xlim=drawn.across.limits, ylim=drawn.up.limits)

        def write(lines: Sequence[str], at_x: float, at_y: float, **style: Any) -> None:
            for row, line in enumerate(lines):
                step_x, step_y = (LINE, 0) if "rotation" in style else (0, -LINE)
                self._figure.text(at_x + row * step_x, at_y + row * step_y, line, transform=inches, **style)

        fits_over_axes = all(width(line, TITLE) <= plot_width for line in self._title)
        title_y = y - top + 0.1 + LINE * (len(self._title) - 1)
        write(self._title, x + (left if fits_over_axes else EDGE), title_y, size=TITLE)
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
                handler_map={Line2D: HandlerLine2D(update_func=_legible_sample)},
            )


def _legible_sample(sample: Any, original: Any) -> None:
    sample.update_from(original)
    sample.set(markersize=max(4.5, original.get_markersize()), linewidth=max(1.2, original.get_linewidth()))
    sample.set(alpha=None, rasterized=False)


def _legend_entries(entries: Sequence[Entry]) -> tuple[dict[str, Any], str]:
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
    room = WIDTH - 2 * EDGE - _LEGEND_HANDLE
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
