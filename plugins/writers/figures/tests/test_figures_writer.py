import base64
import datetime
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import pvcore
from pvcore.toolkit.reports import Chart, Report, Series, Table, render
from pvcore_figures.looks import looks_for

VOLTAGE = np.linspace(0, 0.57, 26)
CURRENT = 0.76 * (1 - np.exp((VOLTAGE - 0.57) / 0.04))
NAMES = ["<script>", "=1+1", "$x$", r"$\broken{$", "%_&", "_first", "太阳 Ж"]

pytestmark = pytest.mark.filterwarnings("error")


def report(*blocks, title="A report"):
    return Report(title=title, document=dict, table=lambda: Table([], []), blocks=lambda: blocks)


def chart(*series, **options):
    return Chart("I-V", "Voltage (V)", "Current (A)", series, **options)


FIT = chart(
    Series("Measured", VOLTAGE, CURRENT, "points"),
    Series("Model", VOLTAGE, CURRENT),
    Series("Maximum", [0.46], [0.71], "mark"),
)


def texts(*charts):
    svg = ElementTree.fromstring(render(report(*charts), "svg"))
    return [element.text for element in svg.findall(".//{*}text")]


@pytest.fixture
def drawn(monkeypatch):
    """The matplotlib figure that a PNG of these charts is saved from."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: (figures.append(self), save(self, *a, **k)))
    return lambda *charts: render(report(*charts), "png") and figures[-1]


@pytest.mark.parametrize(("extension", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_bytes_depend_on_neither_the_date_nor_the_users_settings(extension, start, monkeypatch):
    first = render(report(FIT), extension)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000")
    with matplotlib.rc_context({"text.usetex": True, "lines.markeredgewidth": 9, "savefig.bbox": "tight"}):
        assert render(report(FIT), extension) == first
        assert matplotlib.rcParams["text.usetex"]
    assert first.startswith(start)


def test_another_process_gives_the_same_bytes_without_pyplot():
    code = (
        "import sys; from pvcore.toolkit.reports import *\n"
        "chart = Chart('I-V', 'Voltage (V)', 'Current (A)', [Series('a', [0, 1], [1, 0], 'points')])\n"
        "report = Report(title='A report', document=dict, table=None, blocks=lambda: [chart])\n"
        "sys.stdout.buffer.write(render(report, 'svg') + render(report, 'pdf'))\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    same = report(chart(Series("a", [0, 1], [1, 0], "points")))
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert output == render(same, "svg") + render(same, "pdf")


def test_threads_leave_matplotlibs_settings_alone():
    before = matplotlib.rcParams["svg.fonttype"], matplotlib.rcParams["axes.grid"]
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: render(report(FIT), "svg"), range(3)))) == 1
    assert (matplotlib.rcParams["svg.fonttype"], matplotlib.rcParams["axes.grid"]) == before


@pytest.mark.parametrize("style", ["line", "box"])
def test_names_stay_text(style):
    named = chart(*(Series(name, VOLTAGE, CURRENT, style) for name in [*NAMES, "bell\a\udc80"]))
    assert {*NAMES, "bell\ufffd\ufffd"} <= set(texts(named))
    assert render(report(named, title=NAMES[3]), "pdf").startswith(b"%PDF")


def test_a_letter_that_no_font_has_is_reported(caplog):
    render(report(FIT, title="\U0010fffd"), "png")
    assert "No installed font" in caplog.text


def test_a_label_is_listed_once_and_an_empty_one_never(drawn):
    figure = drawn(chart(*(Series(label, VOLTAGE, CURRENT) for label in ["a", "", "a", "b"])))
    assert [text.get_text() for text in figure.legends[0].texts] == ["a", "b"]
    assert not drawn(chart(Series("", VOLTAGE, CURRENT))).legends


def test_legends_and_texts_lie_inside_the_figure_and_off_the_data(drawn):
    long = "a very long name " * 12
    figure = drawn(
        chart(*(Series(f"optimizer-{k}", VOLTAGE, CURRENT * k, "steps") for k in range(27))),
        Chart(long, long, long, [Series(f"{long}{k}", VOLTAGE, CURRENT) for k in range(3)]),
        chart(*(Series(f"{long}{k}", None, CURRENT, "box") for k in range(27))),
        FIT,
    )
    ticks = [text for axes in figure.axes for text in axes.get_xticklabels() + axes.get_yticklabels()]
    assert len(figure.legends) == 3
    for artist in [*figure.legends, *figure.texts, *ticks]:
        extent = artist.get_window_extent()
        assert all(figure.bbox.contains(*corner) for corner in extent.corners()), (artist, extent)
        assert not any(extent.overlaps(axes.bbox) for axes in figure.axes)


def test_27_optimizers_differ_without_colour_and_without_markers():
    looks = looks_for([Series(str(k), [], [], "steps") for k in range(27)])
    assert len({(look.dash, look.marker) for look in looks}) == 27
    assert len({(look.dash, look.colour) for look in looks}) == 27


def test_a_group_shares_its_colour():
    styles = ("points", "line", "mark")
    looks = looks_for([Series("", [], [], style, group) for group in "ab" for style in styles])
    assert [look.colour == looks[0].colour for look in looks] == [True] * 3 + [False] * 3


def test_360_curves_get_a_short_legend_that_says_so():
    shown = texts(chart(*(Series(f"curve {k}", VOLTAGE, CURRENT * k) for k in range(360))))
    assert {"curve 0", "curve 359", "6 of 360 series are named; colours run in order."} <= set(shown)


def test_microamperes_read_as_such():
    assert {"Current (µA)", "2", "4", "6"} <= set(texts(chart(Series("", VOLTAGE, CURRENT * 1e-5))))


@pytest.mark.parametrize("extension", ["svg", "pdf"])
def test_a_million_points_make_a_small_file(extension):
    x, y = np.linspace(0, 1, 10**6), np.random.default_rng(0).normal(size=10**6)
    huge = chart(Series("a", x, y, "points"), Series("b", x, y / 9))
    assert len(render(report(huge), extension)) < 600_000


def test_one_outlier_in_300_000_points_is_drawn():
    y = np.zeros(300_000)
    y[123_457] = 1
    svg = ElementTree.fromstring(render(report(chart(Series("", np.arange(y.size), y, "points"))), "svg"))
    source = svg.find(".//{*}image").get("{http://www.w3.org/1999/xlink}href")
    assert Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2]))).height > 400


@pytest.mark.parametrize("kind", ["datetime64[ns]", "datetime64[m]", "zoned"])
def test_times_read_as_clock_times(kind):
    start = datetime.datetime(2024, 6, 1, 6)
    times = [start + datetime.timedelta(hours=hour) for hour in range(12)]
    zone = datetime.timezone(datetime.timedelta(hours=9))
    x = [*(time.replace(tzinfo=zone) for time in times), None]
    if kind != "zoned":
        x = np.array([*times, None], kind)
    shown = texts(Chart("", "Time", "Ideality", [Series("", x, np.arange(13), "points")]))
    assert {"12:00", "Time, 2024-06-01"} <= set(shown)


def test_a_box_has_numpys_quartiles_and_counts_what_it_leaves_out(drawn):
    sample = np.random.default_rng(1).uniform(1, 9, 30)
    (axes,) = drawn(chart(Series("gwo", None, [*sample, np.inf, None], "box"))).axes
    values = [float(text.get_text()) for text in axes.get_xticklabels()]
    read = np.polynomial.Polynomial.fit(axes.get_xticks(), values, 1)
    assert read(np.unique(axes.patches[0].get_xy()[:, 0])) == pytest.approx(np.percentile(sample, [25, 75]))
    assert read(axes.lines[1].get_xdata()[0]) == pytest.approx(np.median(sample))
    assert axes.get_yticklabels()[0].get_text() == "gwo (2 not finite)"


@pytest.mark.parametrize("log", [False, True])
def test_bars_stand_on_the_axis_between_their_edges(drawn, log):
    (axes,) = drawn(chart(Series("", [1, 2, 3, 4], [50, 0, 70], "bars"), log_y=log)).axes
    corners = axes.patches[0].get_xy()
    assert axes.get_ylim()[0] == corners[:, 1].min() == 0
    assert (len(set(corners[:, 0])), len(set(corners[:, 1]))) == (4, 3)


@pytest.mark.parametrize("style", ["line", "points", "mark", "steps", "box", "bars"])
def test_nothing_to_draw_is_said(style):
    edges = [1, 2, 3] if style == "bars" else [1, 2]
    charts = chart(Series("a", [], [], style)), chart(Series("a", edges, [np.nan, np.inf], style), log_y=True)
    assert texts(*charts).count("No values to draw") == 2


def test_a_report_without_charts_is_refused():
    with pytest.raises(pvcore.InputError, match=r"no chart to draw in a \.png"):
        render(report("Only words."), "png")


def test_too_many_charts_are_cut_with_a_warning(caplog):
    shown = texts(*(Chart(f"chart {k}", "", "", []) for k in range(1, 15)))
    assert {"chart 12", "The figure shows the first 12 of 14 charts."} <= set(shown)
    assert "chart 13" not in shown
    assert "first 12 of 14" in caplog.text


def test_unequal_lengths_name_the_series():
    with pytest.raises(pvcore.PluginError, match="'a' has 2 x and 3 y"):
        render(report(chart(Series("a", [1, 2], [1, 2, 3]))), "svg")
