import io

import numpy as np
import pytest
from attrs import evolve
from matplotlib.figure import Figure
from PIL import Image

import pvcore
from pvcore.toolkit.reports import Chart, Report, Series, Table, render

pytestmark = pytest.mark.filterwarnings("error")

VOLTAGE = np.linspace(0, 0.57, 26)
CURRENT = 0.0076 * (1 - np.exp((VOLTAGE - 0.57) / 0.04))
LINE = Chart("I-V", "Voltage (V)", "Current (A)", [Series("Model", VOLTAGE, CURRENT)])


def report(*charts, title="", size=None):
    return Report(
        title=title, document=dict, table=lambda: Table([], []), blocks=lambda: charts, figure_size=size
    )


def draw(chart, axes=None):
    return pvcore.load("writer", "png").draw(chart, axes or Figure().add_subplot())


@pytest.mark.parametrize(("count", "size"), [(1, (3.5, 2.5)), (3, (7, 2.5)), (3, (3.5, 8))])
def test_a_figure_has_the_size_asked_for(count, size):
    image = Image.open(io.BytesIO(render(report(*[LINE] * count, size=size), "png")))
    assert image.size == (200 * size[0], 200 * size[1])


@pytest.mark.parametrize(
    ("size", "message"), [((3, 2), "at least"), ((0, 3), "1.5 to 40"), ((900, 600), "1.5 to 40")]
)
def test_a_size_that_cannot_work_is_refused(size, message):
    with pytest.raises(pvcore.UsageError, match=message):
        render(report(LINE, LINE, LINE, size=size), "png")


def test_an_empty_title_takes_no_room():
    titled, bare = report(LINE, title="Fit"), report(evolve(LINE, title=""))
    heights = [Image.open(io.BytesIO(render(each, "png"))).height for each in (titled, bare)]
    assert heights[0] - heights[1] > 100


def test_the_callers_axes_keep_the_datas_coordinates_and_take_a_second_chart():
    axes = draw(LINE)
    assert draw(evolve(LINE, series=[Series("$5", VOLTAGE, 2 * CURRENT)], log_y=True), axes) is axes
    first, second = axes.lines
    assert np.array_equal(first.get_xydata(), np.column_stack([VOLTAGE, CURRENT]))
    assert first.get_color() != second.get_color()
    assert (axes.get_ylabel(), axes.get_yscale()) == ("Current (A)", "symlog")
    assert [text.get_text() for text in axes.get_legend().texts] == ["Model", r"\$5"]
    axes.figure.savefig(io.BytesIO())


def test_a_map_is_white_at_zero_red_above_and_blue_below():
    errors = Series("Error (%)", [1, 2, 3, 4], [5, 5, 6, 6], "map", values=[0, 2, -1, np.nan])
    chart = Chart("", "Irradiance", "Temperature", [errors])
    axes = draw(chart)
    (points,) = axes.collections
    colours = dict(zip(points.get_offsets()[:, 0], points.to_rgba(points.get_array())))
    assert min(colours[1]) > 0.9
    assert (colours[2][0] > colours[2][2], colours[3][0] < colours[3][2]) == (True, True)
    assert axes.lines[0].get_xydata().tolist() == [[4, 6]]
    assert b"Error (%)" in render(report(chart), "svg")


def test_a_rank_diagram_puts_each_method_at_its_rank():
    ranks = {"b": 2.5, "a": 1.25, "<c>": 2.25}
    series = [Series(name, None, [rank], "rank") for name, rank in ranks.items()]
    chart = Chart(
        "", "", "", [*series, Series("", None, [2.25, 2.5], "tie"), Series("CD", None, [1], "ruler")]
    )
    axes = draw(chart)
    places = {text.get_text(): text.get_position()[0] for text in axes.texts}
    stems = [line.get_xdata()[0] for line in axes.lines if len(line.get_xdata()) == 3]
    assert np.interp(stems, [places["1"], places["3"]], [1, 3]) == pytest.approx([1.25, 2.25, 2.5])
    assert b"&lt;c&gt; (2.25)" in render(report(chart), "svg")


def test_overlaid_points_lie_above_their_lines_and_marks_do_not_hide_each_other():
    series = [Series("", VOLTAGE, CURRENT, style, group) for group in "ab" for style in ("points", "line")]
    series += [Series(name, [0.4], [0.007], "mark") for name in "xy"]
    points, line, _, _, first, second = draw(evolve(LINE, series=series)).lines
    assert points.get_zorder() > line.get_zorder()
    assert (second.get_markerfacecolor(), second.get_markersize() > first.get_markersize()) == ("none", True)
