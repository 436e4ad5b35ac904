"""Drawing one chart's series on a pair of axes."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from matplotlib import cbook
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb, to_rgba

from pvcore.toolkit.reports import Chart, Series
from pvcore_figures.lettering import clean
from pvcore_figures.looks import COLOURS, INK, Look, dashes_repeat, looks_for
from pvcore_figures.maps import draw_map
from pvcore_figures.scales import Floats, Scale, is_time, numbers
from pvcore_figures.thinning import thin_line, thin_points

# Beyond these, a vector file holds the data as an image. Axes and text stay vectors.
_MOST_VECTOR_POINTS = 2000
_MOST_VECTOR_VERTICES = 20_000
_MOST_POINTS_ON_LINES = 4000


@frozen
class Entry:
    """A candidate for the legend."""

    label: str
    artist: Artist
    in_crowd: bool


@frozen
class Drawn:
    """What was drawn. Box plots lie on their side, with ``names`` in place of an upright scale."""

    across: Scale
    up: Scale
    entries: Sequence[Entry]
    names: Sequence[str] = ()
    is_empty: bool = False
    colours: Any = None  # the points of a map, for its colour bar


def draw(axes: Axes, chart: Chart, scale_for: Callable[..., Scale], colours_taken: int = 0) -> Drawn:
    if any(series.style == "box" for series in chart.series):
        return _draw_boxes(axes, chart, scale_for)
    data = [_coordinates(series) for series in chart.series]
    has_bars = any(series.style == "bars" for series in chart.series)
    heights = [y for _, y in data]
    if has_bars:
        heights.append(np.array([0.0]))
    time = any(is_time(series.x) for series in chart.series)
    across = scale_for(clean(chart.x_label), [x for x, _ in data], log=chart.log_x, time=time)
    up = scale_for(clean(chart.y_label), heights, log=chart.log_y)
    if has_bars and not any(np.any(y < 0) for y in heights):
        up.limits = (0.0, up.limits[1])

    looks = looks_for(chart.series, colours_taken)
    points = sum(y.size for series, (_, y) in zip(chart.series, data) if series.style == "points")
    marks = sum(y.size for series, (_, y) in zip(chart.series, data) if series.style == "mark")
    largest = max((y.size for _, y in data), default=0)
    has_lines = any(series.style in ("line", "steps") for series in chart.series)
    # Beside measured points, markers on a line would pass for measurements.
    marked_lines = not points and dashes_repeat(chart.series, looks)
    # Points that share their line's colour would vanish under it.
    lined = {series.group for series in chart.series if series.style == "line"} - {None}
    overlaid = {series.group for series in chart.series if series.style == "points"} & lined
    names = {
        each.group: each.label for each in chart.series if each.style == "line" and each.group in overlaid
    }
    marked: Counter[tuple[float, float]] = Counter()
    entries, lines, vertices, colours = [], [], 0, None
    for series, look, (x, y) in zip(chart.series, looks, data):
        x, y = across.place(x), up.place(y)
        artist: Any
        if series.style == "map":
            colours = draw_map(axes, series, x, y, across, up)
            continue
        if series.style == "bars":
            artist = _bars(axes, x, y, look)
        elif series.style == "mark":
            x, y = thin_points(x, y, across, up)
            places = set(zip((50 * across.share(x)).round(), (35 * up.share(y)).round()))
            artist = _marks(axes, x, y, look, marks, covering=max(map(marked.__getitem__, places), default=0))
            marked.update(places)
        elif series.style == "points" and series.group in overlaid and points <= _MOST_POINTS_ON_LINES:
            artist = _points_on_line(axes, x, y, look, points)
        elif series.style == "points":
            x, y = thin_points(x, y, across, up)
            artist = _points(axes, x, y, look, points, stands_out=look.rank > 0 and y.size < largest / 20)
            if has_lines and points > 400:
                artist.set_color(0.55 * np.array(to_rgb(look.colour)) + 0.45)  # so that the lines stand out
        else:
            x, y = thin_line(x, y, across)
            artist = _line(axes, x, y, look, series.style == "steps", marked_lines, len(data))
            if series.group in overlaid:
                artist.set_linewidth(min(artist.get_linewidth(), 0.8))
            if marks:
                artist.set_markerfacecolor("white")  # unlike the solid marks
            lines.append(artist)
            vertices += x.size
        label = series.label or (names.get(series.group, "") if series.style == "points" else "")
        if label:
            entries.append(Entry(clean(label), artist, look.in_crowd and series.style != "mark"))
    for line in lines:
        line.set_rasterized(vertices > _MOST_VECTOR_VERTICES)
    return Drawn(across, up, entries, is_empty=all(np.isnan(y).all() for _, y in data), colours=colours)


def _coordinates(series: Series) -> tuple[Floats, Floats]:
    x, y = numbers(series.x), numbers(series.y)
    if y.size and x.size != y.size + (series.style == "bars"):
        raise ValueError(f"the {series.style} series '{series.label}' has {x.size} x and {y.size} y values")
    return (x, y) if y.size else (y, y)


def _bars(axes: Axes, edges: Floats, heights: Floats, look: Look) -> Artist:
    if np.isnan(edges).any() or not edges.size:
        edges, heights = np.zeros(1), np.zeros(0)
    x, y = np.repeat(edges, 2), np.concatenate([[0], np.repeat(np.nan_to_num(heights), 2), [0]])
    fill = to_rgba(look.colour, 0.35)
    return axes.fill(x, y, facecolor=fill, edgecolor=look.colour, hatch=look.hatch, linewidth=1, zorder=1.8)[
        0
    ]


def _marks(axes: Axes, x: Floats, y: Floats, look: Look, total: int, covering: int) -> Artist:
    """``covering`` counts earlier marks in the same place. They stay visible inside a larger, open one."""
    size = (7.5 if total <= 4 else 6.5 if total <= 12 else 5.5 if total <= 40 else 3) * (
        1.6 if look.marker == "*" else 1
    )
    style = {
        "color": look.colour,
        "markersize": size,
        "markeredgecolor": "white",
        "markeredgewidth": size / 12,
    }
    if covering and look.rank and total <= 40:
        style = {"color": look.colour, "markersize": size + 5 * min(covering, 3), "markerfacecolor": "none"}
    return axes.plot(
        x, y, look.marker, zorder=4, clip_on=total > 40, rasterized=total > _MOST_VECTOR_POINTS, **style
    )[0]


def _points(axes: Axes, x: Floats, y: Floats, look: Look, total: int, stands_out: bool) -> Any:
    """``stands_out`` is for a few points beside a cloud, such as its outliers."""
    style: dict[str, Any]
    if total <= 400 or (stands_out and y.size <= 400):
        style = {"markersize": 4.5 if total <= 120 else 3.5, "markerfacecolor": "none", "zorder": 2}
    elif total <= 20_000:
        style = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.8, "zorder": 2}
    else:
        style = {"markersize": 1.8, "markeredgewidth": 0, "alpha": 0.55, "zorder": 2}
    return axes.plot(x, y, look.marker, color=look.colour, rasterized=total > _MOST_VECTOR_POINTS, **style)[0]


def _points_on_line(axes: Axes, x: Floats, y: Floats, look: Look, total: int) -> Artist:
    """Above the line, which a white rim interrupts where they are too many to be drawn open."""
    style: dict[str, Any] = {"markersize": 4.5, "markerfacecolor": "none", "markeredgewidth": 0.8}
    if total > 200:
        style = {"markersize": 3.4, "markeredgecolor": "white", "markeredgewidth": 0.25}
    rasterized = total > _MOST_VECTOR_POINTS
    return axes.plot(x, y, look.marker, color=look.colour, zorder=3.5, rasterized=rasterized, **style)[0]


def _line(axes: Axes, x: Floats, y: Floats, look: Look, steps: bool, marked: bool, total: int) -> Any:
    style: dict[str, Any] = {"linewidth": 0.6 if look.in_crowd else 1.5 if total <= 12 else 1.1}
    drawable = np.flatnonzero(~np.isnan(x + y))
    if drawable.size == 1:
        style |= {"marker": look.marker, "markersize": 4}
    elif marked and drawable.size and not look.in_crowd:
        # Staggered, so that lines that coincide still show their markers.
        shares = (np.arange(4) + (0.3 + 0.618 * look.rank) % 1) / 4
        reach = np.maximum.accumulate(np.abs(x[drawable] - x[drawable[0]]))
        at = drawable[np.searchsorted(reach, shares * reach[-1])]
        style |= {"marker": look.marker, "markersize": 4, "markevery": at.tolist(), "markeredgewidth": 0.7}
    drawstyle = "steps-post" if steps else "default"
    return axes.plot(x, y, color=look.colour, linestyle=look.dash, drawstyle=drawstyle, zorder=3, **style)[0]


def _draw_boxes(axes: Axes, chart: Chart, scale_for: Callable[..., Scale]) -> Drawn:
    samples = [numbers(series.y) for series in chart.series]
    across = scale_for(clean(chart.y_label), samples, log=chart.log_y)
    names: list[str] = []
    entries = []
    looks = looks_for(chart.series)
    for series, look, sample in zip(chart.series, looks, samples):
        finite = sample[~np.isnan(sample)]
        if series.style != "box":
            # Other series are levels to compare the boxes with, such as the best known value.
            levels = np.repeat(across.place(np.unique(finite)), 3)
            heights = np.resize([0, 1, np.nan], levels.size)
            style = {"color": COLOURS[1], "linestyle": look.dash, "linewidth": 1, "zorder": 1.8}
            (line,) = axes.plot(levels, heights, transform=axes.get_xaxis_transform(), **style)
            entries += [Entry(clean(series.label), line, False)] if series.label else []
            continue
        if finite.size:
            _box(axes, finite, across, -len(names), COLOURS[0] if series.group is None else look.colour)
        left_out = f" ({sample.size - finite.size} not finite)" if finite.size < sample.size else ""
        names.append(clean(series.label) + left_out)
    up = Scale(clean(chart.x_label), np.empty(0))
    up.limits = (0.4 - len(names), 0.6)
    return Drawn(across, up, entries, names, all(np.isnan(sample).all() for sample in samples))


def _box(axes: Axes, sample: Floats, scale: Scale, row: int, colour: Any) -> None:
    """Tukey's box: quartiles, and whiskers to the last values within 1.5 times their distance."""
    summary = cbook.boxplot_stats(sample)[0]
    parts = ("whislo", "q1", "med", "q3", "whishi")
    low, first, median, third, high = scale.place(np.array([summary[part] for part in parts]))
    top, bottom = row + 0.3, row - 0.3
    axes.plot([low, first, np.nan, third, high], [row] * 5, color=colour, linewidth=1)
    outline = [first, third, third, first], [bottom, bottom, top, top]
    axes.fill(*outline, facecolor=to_rgba(colour, 0.25), edgecolor=colour, linewidth=1, zorder=2)
    axes.plot([median, median], [bottom, top], color=INK, linewidth=1.6, solid_capstyle="butt", zorder=3)
    outliers = np.unique(scale.place(summary["fliers"]))
    style = {"markersize": 3, "markerfacecolor": "none", "markeredgewidth": 0.7, "color": colour}
    axes.plot(outliers, np.full(outliers.size, row), "o", rasterized=outliers.size > 200, **style)
