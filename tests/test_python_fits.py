"""Fits in a notebook: what goes in, and how the results show themselves."""

import html.parser
import sys

import numpy as np
import pandas as pd
import pytest
from attrs import evolve
from matplotlib.figure import Figure
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

import pvcore

ODD_NAME = "<script>alert(1)</script> $x$ & --cells"


@pytest.fixture
def noisy(simulated):
    return simulated(np.random.default_rng(0), noise=2e-3, points=50)[0]


@pytest.mark.parametrize(
    "source",
    [
        lambda v, i: [pd.DataFrame({"voltage": v, "current": i})],
        lambda v, i: [pd.DataFrame({"I (mA)": 1e3 * i, "U (V)": v}, index=np.arange(len(v)) * 3 + 7)],
        lambda v, i: [pd.DataFrame({"voltage": v, "current": i}).set_index("voltage")],
        lambda v, i: [pd.DataFrame({"voltage": v, "current": i}).sample(frac=1, random_state=0)],
        lambda v, i: [pd.DataFrame({"voltage": [*v, None], "current": [*i, None]}, dtype="Float64")],
        lambda v, i: [pd.DataFrame(np.column_stack([v, i]))],
        lambda v, i: [pd.Series(i, index=v)],
        lambda v, i: [{"voltage": v, "current (mA)": 1e3 * i}],
        lambda v, i: [v, i],
        lambda v, i: [list(v), tuple(i)],
        lambda v, i: [pd.Series(v), pd.Series(i)],
    ],
)
def test_any_form_of_the_points_gives_the_same_fit(source, noisy):
    result = pvcore.fit(*source(noisy.voltage, noisy.current), cells=60, temperature=25)
    assert result.parameters == pytest.approx(pvcore.fit(noisy).parameters, rel=1e-6)


def test_units_given_with_arrays_are_not_ignored(noisy):
    with pytest.raises(pvcore.UsageError, match="must be in volts and amperes"):
        pvcore.fit(noisy.voltage, 1e3 * noisy.current, units="V,mA")


def test_a_long_frame_gives_a_row_for_each_curve(simulated):
    frames = []
    for serial, light, celsius in (("A", 2.0, 20.0), ("B", 8.0, 40.0)):
        curve = simulated(photocurrent=light)[0]
        columns = {
            "serial": serial,
            "temperature": celsius,
            "voltage": curve.voltage,
            "current": curve.current,
        }
        frames.append(pd.DataFrame(columns))
    points = pd.concat(frames)
    for fit_many in (pvcore.fit_all, pvcore.fit_table):
        table = fit_many(points, cells=60).to_dataframe()
        assert table[["photocurrent", "temperature"]].to_numpy() == pytest.approx(
            np.array([[2, 20], [8, 40]])
        )
    with pytest.raises(pvcore.InputError, match="holds 2 curves"):
        pvcore.fit(points)


def test_every_kind_of_result_has_the_same_columns(noisy):
    one, listed, table = (fit(noisy).to_dataframe() for fit in (pvcore.fit, pvcore.fit_all, pvcore.fit_table))
    assert list(one.columns) == list(listed.columns) == list(table.columns)
    assert one["rmse"].dtype == table["rmse"].dtype == float


def test_without_pandas_the_cure_is_named(noisy, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(pvcore.UsageError, match="pip install pandas"):
        pvcore.fit(noisy).to_dataframe()


def test_start_values_are_where_the_search_begins(simulated):
    curve, truth = simulated()
    near = truth | {"resistance_series": 0.31}
    assert pvcore.fit(curve, start=near, evaluations=1).parameters == pytest.approx(near, rel=1e-9)
    assert pvcore.fit(curve, start={"ideality": 2.0}).parameters == pytest.approx(truth, rel=1e-6)
    with pytest.raises(pvcore.UsageError, match="Did you mean 'ideality'"):
        pvcore.fit(curve, start={"idealty": 2.0})


def test_weights_give_scipys_weighted_fit_whatever_the_order(noisy):
    rng = np.random.default_rng(1)
    order, weights = rng.permutation(50), rng.uniform(0.1, 3, 50)
    voltage, current = noisy.voltage[order], noisy.current[order]
    plain = pvcore.fit(noisy).to_pvlib()
    start = np.array(list(plain.values()))
    best = least_squares(
        lambda x: weights * (i_from_v(voltage, *start * np.exp(x)) - current),
        np.zeros(5),
        xtol=1e-14,
        ftol=1e-14,
    )
    found = pvcore.fit(voltage, -current, weights=weights).to_pvlib()
    assert list(found.values()) == pytest.approx(start * np.exp(best.x), rel=1e-4)
    assert found != pytest.approx(plain, rel=1e-2)


def test_a_weight_of_zero_leaves_a_point_out(simulated):
    curve, truth = simulated()
    spoiled = np.arange(100) == 40
    result = pvcore.fit(evolve(curve, current=curve.current - 3 * spoiled), weights=~spoiled)
    assert (result.points, result.status) == (99, "ok")
    assert result.parameters == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    "weights", [[1, 2], [-1] * 50, [np.nan] * 50, "heavy"], ids=["few", "negative", "nan", "text"]
)
def test_wrong_weights_are_refused(weights, noisy):
    with pytest.raises(pvcore.UsageError, match="for each point"):
        pvcore.fit(noisy, weights=weights)


def test_residuals_are_modelled_minus_measured(noisy):
    result = pvcore.fit(noisy)
    assert result.residuals == pytest.approx(
        i_from_v(noisy.voltage, **result.to_pvlib()) - noisy.current, abs=1e-9
    )


def test_a_repr_is_one_short_line(noisy):
    fits = pvcore.fit_all([evolve(noisy, cells=1), pvcore.Curve([0, 1], [1, 0])])
    assert "implausible-ideality" in repr(fits[0])
    assert "failed (too-few-points)" in repr(fits[1])
    assert max(len(repr(each)) for each in (*fits, pvcore.fit_table([noisy] * 30))) < 100


class Page(html.parser.HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("count", [1, 30])
def test_a_notebook_shows_users_text_as_text(count, noisy):
    curve = evolve(noisy, name=ODD_NAME, notes=["<img src=x>"], labels={"direction": "<b>up</b>"})
    markup = pvcore.fit_all([curve] * count)._repr_html_()
    page = Page(markup)
    assert page.tags.isdisjoint({"script", "img", "b"})
    assert ODD_NAME in page.text
    assert "$x$" not in markup
    assert ("10 more fits" in page.text) == (count == 30)


def test_failed_stored_and_no_fits_show_themselves(noisy, tmp_path):
    pvcore.fit_all([noisy, pvcore.Curve([0, 1], [1, 0])]).save(tmp_path / "fits.json")
    fitted, failed = pvcore.read_results(tmp_path / "fits.json")
    assert "resistance_series" in Page(fitted._repr_html_()).text
    assert "too few" in Page(failed._repr_html_()).text
    assert Page(pvcore.fit_all([])._repr_html_()).text == ""
    with pytest.raises(pvcore.UsageError, match="does not hold its points"):
        fitted.plot()


@pytest.mark.parametrize("extension", ["json", "csv", "tex"])
def test_save_writes_what_the_command_writes(extension, cli, tmp_path):
    cli("fit", "pwp201", "-o", f"command.{extension}")
    pvcore.fit("pwp201").save(tmp_path / f"python.{extension}")
    assert (tmp_path / f"python.{extension}").read_bytes() == (tmp_path / f"command.{extension}").read_bytes()


def test_a_stored_result_saved_as_a_figure_is_refused(noisy, tmp_path):
    pvcore.fit(noisy).save(tmp_path / "fit.json")
    with pytest.raises(pvcore.PvcoreError):
        pvcore.read_results(tmp_path / "fit.json").save(tmp_path / "fit.png")
    assert not (tmp_path / "fit.png").exists()


def drawn(axes):
    return [np.asarray(line.get_ydata()) for line in axes.lines] + [
        np.asarray(dots.get_offsets())[:, 1] for dots in axes.collections
    ]


@pytest.mark.parametrize(
    ("options", "heights", "unit"),
    [
        ({}, lambda curve, result: curve.current, "(A)"),
        ({"units": "density"}, lambda curve, result: curve.current * 1e3 / 15000, "(mA/cm²)"),
        ({"panel": "pv"}, lambda curve, result: curve.current * curve.voltage, "(W)"),
        ({"panel": "residuals"}, lambda curve, result: result.residuals, "(A)"),
    ],
    ids=["iv", "density", "pv", "residuals"],
)
def test_plot_draws_into_the_callers_axes(options, heights, unit, noisy):
    result, axes = pvcore.fit(noisy, area=15000), Figure().subplots()
    assert result.plot(axes, **options) is axes
    assert axes.get_ylabel().endswith(unit)
    assert any(each.shape == (50,) and np.allclose(each, heights(noisy, result)) for each in drawn(axes))


def test_the_options_of_a_figure(cli, tmp_path):
    options = "--panels", "iv", "--size", "3.5x2.8", "--title", "Cell 7", "--figure-units", "density"
    assert cli("fit", "rtc-france", "--area", 25.5, *options, "-o", "fit.svg").exit_code == 0
    figure = (tmp_path / "fit.svg").read_text(encoding="utf-8")
    assert 'width="252pt" height="201.6pt"' in figure
    assert ("Cell 7" in figure, "mA/cm²" in figure, "Residuals" in figure) == (True, True, False)


@pytest.mark.parametrize(
    ("words", "lesson"),
    [
        (["--panels", "iv,residual"], "Did you mean 'residuals'"),
        (["--size", "3.5"], "such as 3.5x2.8"),
        (["--size", "0x3"], "inches"),
        (["--figure-units", "density"], "Give --area"),
    ],
    ids=str,
)
def test_a_wrong_option_of_a_figure_is_explained(words, lesson, cli, tmp_path):
    done = cli("fit", "rtc-france", *words, "-o", "fit.svg")
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert lesson in done.stderr
