import collections
from pathlib import Path

import numpy as np
import pytest
from pvlib.pvsystem import v_from_i

import pvcore
from pvcore.toolkit.reports import Chart, Table
from pvcore_batch.report import page
from pvcore_batch.running import run_batch
from pvcore_batch.trends import find_outliers


def test_the_page_finds_a_weak_module_among_dim_ones(long_lines, save):
    lines = long_lines(60, head="serial,time", lead=lambda k: f"M{k},2025-03-01 {k // 6 + 8:02}:{k % 6}0")
    for at in range(511, 541):
        front, _, current = lines[at].rpartition(",")
        lines[at] = f"{front},{0.9 * float(current)}"
    with run_batch(save("line.csv", lines), [], 1, None, {"cells": 60}) as results:
        blocks = list(page(results))
    tables = {block.title: block for block in reversed(blocks) if isinstance(block, Table)}
    charts = {block.title: block for block in blocks if isinstance(block, Chart)}
    name, row, quantity, value, expected, *_ = tables["Outlying curves"].rows[0]
    assert (name, row, quantity, value / expected) == (
        "M17",
        18,
        "photocurrent",
        pytest.approx(0.9, abs=2e-3),
    )
    assert sum(row[1] for row in tables["Medians"].rows) == 60
    assert {"photocurrent", "ideality against irradiance", "ideality against temperature"} <= charts.keys()
    timed = charts["photocurrent against time"]
    assert (timed.x_label, max(timed.series[0].x)) == ("Hours since 2025-03-01 08:00", pytest.approx(59 / 6))


def test_ordinary_scatter_has_no_outliers():
    rng = np.random.default_rng(1)
    light = rng.uniform(100, 1000, 2000)
    values = {"photocurrent": light * rng.normal(1, 0.01, 2000), "ideality": np.full(2000, 1.2)}
    assert find_outliers(values, {"irradiance": light}, ()) == []


@pytest.mark.parametrize("source", ["rtc-france", "flat.csv"])
def test_a_report_on_one_curve_or_on_failures_alone(cli, save, source):
    save("flat.csv", ["voltage,current", *(f"{volts},1" for volts in range(9))])
    cli("batch", source, "-o", "report.html", "-o", "report.tex")
    assert "1 curve: " in Path("report.html").read_text()
    assert Path("report.tex").exists()


def blocks_of(source, **options):
    with run_batch(source, [], 1, None, options) as results:
        return list(page(results))


def test_the_page_shows_the_extreme_fits_and_counts_the_codes(long_lines, save, small_pieces):
    lines = long_lines(100)
    for at in (45, 1545, 2545):
        lines[at] = lines[at].rpartition(",")[0] + ","
    blocks = blocks_of(save("line.csv", lines), cells=60)
    tables = {block.title: block for block in blocks if isinstance(block, Table)}
    charts = {block.title: block for block in blocks if isinstance(block, Chart)}
    fits = pvcore.fit_all("line.csv", cells=60)
    ranked = sorted(fits, key=lambda fit: fit.metrics["nrmse"])
    best, median, worst = tables["Fits by their error"].rows
    assert [row[1] for row in (best, median, worst)] == [ranked[at].name for at in (0, median[3] - 1, -1)]
    assert 47 <= median[3] <= 54
    measured, modelled = charts[f"Worst fit: {ranked[-1].name}"].series
    assert np.array_equal(measured.y, ranked[-1].curve.current)
    np.testing.assert_allclose(modelled.y, ranked[-1].circuit().current(modelled.x))
    counted = collections.Counter(code for fit in fits for code in {each.code for each in fit.diagnostics})
    assert {row[0]: row[2] for row in tables["Diagnostics"].rows} == counted
    assert 3 in counted.values()


def test_shaded_curves_among_sound_ones_are_counted_with_their_loss():
    current = np.linspace(0, 7.999, 4000)
    curves, powers = [], []
    for light in (1.0, 0.5, 1.0, 0.7):
        groups = [
            np.fmax(v_from_i(current, 8 * share, 1e-9, 0.1, 300.0, 0.6), -0.5) for share in (1.0, 1.0, light)
        ]
        voltage = np.linspace(0, sum(groups)[0], 120)
        noise = np.random.default_rng(len(curves)).normal(0, 0.004, 120)
        measured = np.interp(voltage, sum(groups)[::-1], current[::-1]) + noise
        curves.append(pvcore.Curve(voltage, measured, name=f"M{len(curves)}", cells=60, temperature=25))
        powers.append(1 - max(sum(groups) * current) / sum(max(each * current) for each in groups))
    found = pvcore.batch(curves, model="auto", jobs=1)
    assert (
        (found["model"] == "shaded").tolist() == found["mismatch_loss"].notna().tolist() == [False, True] * 2
    )
    blocks = blocks_of(curves, model="auto")
    losses = next(block for block in blocks if isinstance(block, Table) and block.title == "Greatest losses")
    assert [row[0] for row in losses.rows] == ["M1", "M3"]
    assert [row[2] for row in losses.rows] == pytest.approx([100 * powers[1], 100 * powers[3]], abs=1)
    assert any(isinstance(block, str) and block.startswith("2 curves are shaded") for block in blocks)
