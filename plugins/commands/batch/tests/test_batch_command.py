import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy.optimize import least_squares

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("command", "batch")


def test_true_parameters_with_each_curves_own_conditions(cli, save, long_lines):
    run = cli("batch", save("line.csv", long_lines(12, points=60)), "--cells", 60, "-o", "out.csv")
    found = pd.read_csv("out.csv")
    assert run.exit_code == 0
    assert "12 curves: 12 ok" in run.stderr
    assert found["name"].tolist() == list(range(1, 13))
    np.testing.assert_allclose(found["photocurrent"], 0.008 * found["irradiance"], rtol=1e-3)
    np.testing.assert_allclose(found["ideality"], 1.25, rtol=0.02)
    assert sorted(path.name for path in Path().iterdir()) == ["line.csv", "out.csv"]


def test_table_and_json_are_those_of_fit(cli, save, long_lines, table):
    save("line.csv", long_lines(5, head="serial,time", lead=lambda k: f"A{k},2025-03-01 10:0{k}:00"))
    cli("fit", "line.csv", "-o", "fit.csv", "-o", "fit.json")
    run = cli("batch", "line.csv", "-o", "batch.csv", "-o", "batch.json", "--json")
    assert table("batch.csv") == [row | {"file": "line.csv"} for row in table("fit.csv")]
    assert [name for name in table("batch.csv")[0] if name != "file"] == list(table("fit.csv")[0])
    assert json.loads(run.stdout) == json.loads(Path("batch.json").read_text())
    assert pvcore.read_results("batch.json") == pvcore.read_results("fit.json")


def test_without_an_output_the_table_is_printed(cli, long_lines):
    run = cli("batch", "-", "rtc-france", stdin="\n".join(long_lines(2)))
    assert [line.split(",")[0] for line in run.stdout.splitlines()] == ["name", "1", "2", "rtc-france"]


def test_folders_and_globs_in_natural_order_with_bad_files_among_them(cli, save, long_lines, table):
    for name in ("day/scan10.csv", "day/scan2.csv", "day/late/scan1.txt"):
        save(name, [line.partition(",")[2] for line in long_lines(1)])
    save("day/scan3.csv", ["no curve here"])
    save("day/scan4.csv", [])
    save("day/photo.png", ["x"])
    for _ in range(2):  # the second run finds the first one's table in the folder
        run = cli("batch", "day", "missing.csv", "day/scan1*.csv", "--cells", 60, "-o", "day/out.csv")
        rows = table("day/out.csv")
        assert run.exit_code == 1
        assert [Path(row["name"]).stem for row in rows] == [
            "scan1",
            "scan2",
            "scan3",
            "scan4",
            "scan10",
            "missing",
            "scan10",
        ]
        assert [row["status"] == "failed" for row in rows] == [False, False, True, True, False, True, False]
    assert "no such file" in rows[5]["messages"]
    assert "photo.png" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["nothing.csv"], 1, "no such file"),
        (["no*.csv"], 1, "No file matches"),
        (["line.csv", "--model", "sdn"], 2, "Did you mean"),
        (["line.csv", "--columns", "a,b"], 2, "no column"),
        (["line.csv", "--temperature", "-400"], 2, "temperature"),
        (["line.csv", "-o", "line.csv"], 2, "overwrite"),
        ([".", "-o", "line.csv"], 2, "overwrite"),
        (["line.csv", "--jobs", "2", "--scheduler", "unused"], 2, "one of them"),
    ],
)
def test_a_refused_run_changes_no_file(cli, save, long_lines, arguments, status, words):
    save("line.csv", long_lines(2))
    save("out.csv", ["name,status,messages,cells", "earlier"])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli("batch", *arguments, "-o", "out.csv")
    assert (run.exit_code, words in run.stderr) == (status, True), run.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_columns_do_not_depend_on_chunks_or_failures(cli, save, long_lines, table, monkeypatch):
    save("a.csv", long_lines(3, head="curve,lot", lead=lambda k: f"{k},L"))
    save("b.csv", long_lines(3, head="curve,file,value", lead=lambda k: f"{k},F,W"))
    save("flat.csv", ["voltage,current", *(f"{volts},1" for volts in range(9))])
    arguments = "batch", "flat.csv", "a.csv", "b.csv", "--model", "auto"
    cli(*arguments, "-o", "together.csv")
    monkeypatch.setattr("pvcore_batch.settings._MOST_CURVES_IN_JOB", 1)
    cli(*arguments, "-o", "apart.csv")
    cli("batch", "flat.csv", "--model", "auto", "-o", "failed.csv")
    assert Path("apart.csv").read_bytes() == Path("together.csv").read_bytes()
    rows = table("apart.csv")
    assert list(rows[0]) == [*table("failed.csv")[0], "lot", "label_file", "label_value"]
    assert {"ideality", "ideality_3"} <= rows[0].keys()
    assert [row["lot"] + row["label_file"] + row["label_value"] for row in rows] == ["", *"LLL", *["FW"] * 3]


def test_users_text_stays_text(cli, save, long_lines, table):
    names = ["=1+1", "<script>alert(1)</script>", '"a,""b"""']
    save("line.csv", long_lines(3, head="serial,@note", lead=lambda k: f"{names[k]},+cmd"))
    cli("batch", "line.csv", "-o", "out.csv", "-o", "out.parquet", "-o", "out.html")
    assert [(row["name"], row["'@note"]) for row in table("out.csv")] == [
        ("'=1+1", "'+cmd"),
        (names[1], "'+cmd"),
        ('a,"b"', "'+cmd"),
    ]
    assert pd.read_parquet("out.parquet")["name"][0] == "=1+1"
    assert "<script>alert" not in Path("out.html").read_text()


def test_a_plugins_exception_fails_only_its_curve(save, long_lines):
    def prepare(curve):
        return [1 / (curve.name != "3")]

    pvcore.register(
        "touchy", pvcore.Objective(errors=lambda modelled, current: modelled - current, prepare=prepare)
    )
    found = pvcore.batch(save("line.csv", long_lines(6)), objective="touchy", cells=60)
    assert found["name"][found["status"] == "failed"].tolist() == ["3"]
    assert "ZeroDivisionError" in found["messages"][2]
    assert found["irradiance"].notna().all()


def test_any_optimizer_gives_what_fit_gives(save, long_lines, small_pieces):
    options = {"optimizer": "gwo", "evaluations": 300, "seed": 4, "fix": {"resistance_shunt": 250}}
    found = pvcore.batch(save("line.csv", long_lines(9)), jobs=2, **options)
    assert found["value"].tolist() == [result.value for result in pvcore.fit_all("line.csv", **options)]


@pytest.mark.parametrize("with_arrow", [True, False])
def test_a_dataframe_keeps_the_types_of_its_labels(sweeps, monkeypatch, with_arrow):
    if not with_arrow:
        monkeypatch.setattr("pvcore_batch.frames.arrow_text", lambda *_: __import__("no_pyarrow"))
    frame = pd.DataFrame(
        np.concatenate(sweeps(4)), columns=["irradiance", "temperature", "voltage", "current"]
    )
    times = pd.date_range("2025-03-01", periods=4, freq="min", tz="Europe/Berlin")
    frame = frame.assign(serial=np.repeat([*"WXYZ"], 30), lot=7).set_index(times.repeat(30).rename("time"))
    found = pvcore.batch(frame, cells=60)
    assert found["name"].tolist() == found["serial"].tolist() == [*"WXYZ"]
    assert (found["time"].tolist(), found["lot"].tolist()) == (list(times), [7] * 4)
    assert found["evaluations"].dtype == np.int64
    lists = frame.groupby("serial").agg({"temperature": "first", "voltage": list, "current": list})
    assert pvcore.batch(lists, cells=60)["ideality"].tolist() == found["ideality"].tolist()


def test_curves_from_a_generator(simulated):
    found = pvcore.batch(simulated(photocurrent=amperes)[0] for amperes in (2.0, 4.0, 6.0))
    np.testing.assert_allclose(found["photocurrent"], [2, 4, 6], rtol=1e-6)
    with pytest.raises(pvcore.UsageError, match="Cannot fit a float"):
        pvcore.batch([1.0])
    with pytest.raises(pvcore.InputError, match="nothing to fit"):
        pvcore.batch([])


def test_parquet_in_and_out(cli, save, long_lines, pieces_only):
    pd.read_csv(save("line.csv", long_lines(100))).to_parquet("line.parquet", row_group_size=700)
    cli("batch", "line.parquet", "-o", "out.parquet")
    assert len(pieces_only) > 3
    pd.testing.assert_frame_equal(
        pd.read_parquet("out.parquet").drop(columns="file"), pvcore.batch("line.csv").drop(columns="file")
    )


def test_csv_needs_neither_pandas_nor_pyarrow(save, long_lines):
    save("line.csv", long_lines(3))
    script = """
import sys
sys.modules.update(pandas=None, pyarrow=None)
import pvcore
print(pvcore.batch("line.csv", output="out.csv")["name"].tolist())
try:
    pvcore.batch("line.csv", output="out.parquet")
except pvcore.InputError as error:
    print(error)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert "['1', '2', '3']" in run.stdout, run.stderr
    assert "pip install pyarrow" in run.stdout


def test_outdoor_curves_are_no_worse_than_by_pvlib_and_scipy(shared_data):
    path = shared_data / "outdoor-500-curves.csv"
    found = pvcore.batch(path, cells=36)
    assert (len(found), (found["status"] == "failed").sum()) == (500, 0)
    for rmse, (_, rows) in list(zip(found["rmse"], pd.read_csv(path).groupby("curve")))[::10]:
        voltage, current = rows["voltage"].to_numpy(), rows["current"].to_numpy()
        start = np.array(pvlib.ivtools.sde.fit_sandia_simple(voltage, current))
        peer = least_squares(
            lambda x, start, v, i: pvlib.pvsystem.i_from_v(v, *(start * np.exp(x))) - i,
            np.zeros(5),
            args=(start, voltage, current),
        )
        assert rmse <= np.sqrt(np.mean(peer.fun**2)) * (1 + 1e-9)


def test_a_day_outdoors_has_its_night_marked(shared_data):
    found = pvcore.batch(shared_data / "instruments" / "outdoor-day-in-rows.csv").set_index("name")
    assert len(found) == 360
    night = found.loc[:"2015-07-01 04:20:00"]
    assert set(night["status"]) == {"failed"}
    assert night["messages"].str.len().min() > 20
    assert found.loc["2015-07-01 09:59:00", "p_mp"] == pytest.approx(171.3, rel=0.01)


def test_csv_for_excel_has_a_mark_and_a_workbook_has_the_table(cli, save, long_lines):
    save("day/line.csv", long_lines(3, head="serial", lead=lambda k: f"=Módulo {k}"))
    outputs = "-o", "day/out.csv", "-o", "day/out.excel.csv", "-o", "day/out.xlsx"
    for _ in range(2):  # the second run finds the first one's tables in the folder
        assert cli("batch", "day", "--cells", 60, *outputs).exit_code == 0
    assert Path("day/out.excel.csv").read_bytes() == b"\xef\xbb\xbf" + Path("day/out.csv").read_bytes()
    workbook = pd.read_excel("day/out.xlsx")
    assert workbook["name"].tolist() == [f"=Módulo {k}" for k in range(3)]
    np.testing.assert_allclose(workbook["ideality"], pd.read_csv("day/out.csv")["ideality"], rtol=1e-14)


def test_a_measurement_caught_by_a_slip_or_redirected_is_not_overwritten(cli, save, long_lines):
    before = Path(save("a.csv", long_lines(2))).read_bytes()
    run = cli("batch", "-o", "a.csv", save("b.csv", long_lines(3)))
    assert (run.exit_code, "overwrite" in run.stderr) == (2, True)
    with open("a.csv", "rb") as redirected:
        command = [sys.executable, "-m", "pvcore", "batch", "-", "-o", "a.csv"]
        piped = subprocess.run(command, stdin=redirected, capture_output=True, text=True, timeout=240)
    assert (piped.returncode, "overwrite" in piped.stderr) == (2, True)
    assert Path("a.csv").read_bytes() == before


def test_a_drive_that_numbers_no_files_allows_a_second_run(cli, save, long_lines, monkeypatch):
    stat = os.stat
    monkeypatch.setattr(os, "stat", lambda *a, **k: os.stat_result([(got := stat(*a, **k))[0], 0, *got[2:]]))
    save("line.csv", long_lines(2))
    assert [cli("batch", "line.csv", "-o", "out.csv").exit_code for _ in range(2)] == [0, 0]
    assert cli("batch", "line.csv", "-o", "./line.csv").exit_code == 2


def test_standard_input_has_a_limit_that_is_higher_for_a_long_table(cli, long_lines, monkeypatch):
    table = "\n".join(long_lines(8))
    monkeypatch.setattr("pvcore_batch.inputs._MOST_UNCUT_BYTES", 1000)
    assert cli("batch", "-", stdin=table).exit_code == 0
    assert "larger than its limit" in cli("batch", "-", stdin="y\n" * 1000).stderr
    assert "zero bytes" in cli("batch", "-", stdin="\0" * 100).stderr
    monkeypatch.setattr("pvcore_batch.inputs._MOST_PIPED_BYTES", 2000)
    assert "larger than its limit" in cli("batch", "-", stdin=table).stderr


@pytest.mark.parametrize("forks", [True, False])
def test_an_optimizer_without_packaging_works_in_other_processes(
    save, long_lines, small_pieces, monkeypatch, forks
):
    monkeypatch.setattr("pvcore.toolkit.jobs.processes.can_fork", lambda: forks and sys.platform == "linux")
    monkeypatch.setattr("pvcore.toolkit.jobs.runner._FRESH_PROCESS_SECONDS", -1)
    source = (
        "def darts(problem, rng):\n    problem.evaluate(rng.uniform(problem.lower, problem.upper, (9, 5)))"
    )
    exec(source, names := {})
    optimizer = f"{Path(save('darts.py', [source])).resolve()}:darts" if forks else names["darts"]
    found = pvcore.batch(save("line.csv", long_lines(100)), optimizer=optimizer, jobs=2)
    assert found["value"].tolist() == [each.value for each in pvcore.fit_all("line.csv", optimizer=optimizer)]
    assert set(found["evaluations"]) == {9}
