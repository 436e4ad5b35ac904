"""The command line: output, exit status, messages, imports and the cache."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pvcore
from pvcore.toolkit.reports import atomic_path

RTC_TEXT = (Path(__file__).parents[1] / "data" / "curves" / "rtc-france.csv").read_text()


def _python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_json_follows_the_contract(cli):
    Path("cell.csv").write_text(RTC_TEXT)
    outcome = cli("fit", "cell.csv", "--cells", 1, "--temperature", 33, "--json")
    document = json.loads(outcome.stdout, parse_constant=pytest.fail)
    (fit,) = document["fits"]
    assert (outcome.exit_code, document["schema_version"]) == (0, 1)
    assert [fit[key] for key in ("name", "status", "model", "objective", "optimizer", "seed")] == [
        *("cell", "ok", "sdm", "rmse", "least-squares", 0)
    ]
    assert fit["value"] == pytest.approx(7.73006269e-4)
    assert set(fit["pvlib"]) == {*fit["parameters"], "nNsVth"} - {"ideality"}
    assert set(fit["metrics"]) >= {"rmse", "rmse_residual", "nrmse", "sum_iae", "max_iae"}
    assert set(fit["measured"]) == set(fit["key_points"]) == {"i_sc", "v_oc", "i_mp", "v_mp", "p_mp"}
    assert set(fit["standard_errors"]) == set(fit["bounds"]) == set(fit["parameters"])
    assert set(fit["versions"]) == {"pvcore", "pvcore-sdm", "pvcore-rmse", "pvcore-least-squares"}


def test_the_terminal_shows_units_errors_and_key_points(cli):
    lines = [line.split() for line in cli("fit", "pwp201").stdout.splitlines()]
    assert ["resistance_series", "1.235634", "Ω"] in [line[:3] for line in lines]
    assert {"rmse", "rmse-residual", "i_sc", "p_mp"} <= {line[0] for line in lines if line}


def test_a_failed_curve_does_not_cost_the_others(cli):
    Path("=flat.csv").write_text("voltage,current\n" + "".join(f"{volts},1\n" for volts in range(20)))
    outcome = cli("fit", "rtc-france", "=flat.csv", "-o", "fits.csv", "-o", "fits.html")
    with Path("fits.csv").open(encoding="utf-8") as file:
        good, bad = csv.DictReader(file)
    assert outcome.exit_code == 1
    assert (good["status"], bad["status"], bad["name"]) == ("ok", "failed", "'=flat")
    assert float(good["rmse"]) == pvcore.fit("rtc-france").metrics["rmse"]
    assert "<svg" in Path("fits.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "curve.csv"),
        ("", "empty"),
        (RTC_TEXT.replace("0.7540", "oops"), "line 11"),
        ("voltage,current\n0,1\n0.3,0.9\n0.4,0.7\n0.5,0\n", "too few"),
        ("voltage,current\n" + "".join(f"{volts},2\n" for volts in range(20)), "flat line"),
    ],
)
def test_a_bad_file_gets_one_message_and_status_1(cli, text, words):
    if text is not None:
        Path("curve.csv").write_text(text)
    outcome = cli("fit", "curve.csv")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert len(outcome.stderr.splitlines()) == 1
    assert "curve.csv" in outcome.stderr
    assert words in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "sdn"], "Did you mean 'sdm'"),
        (["--optimizer", "gwo", "--set", "populaton=9"], "Did you mean 'population'"),
        (["--optimizer", "gwo", "--set", "population=1.5"], "whole number"),
        (["--bound", "ideality=2:1"], "reversed"),
        (["--bound", "ideality=2"], "NAME=LOW:HIGH"),
        (["--fix", "resistance_serie=0"], "Did you mean 'resistance_series'"),
        (["--modle", "sdm"], "--model"),
        (["-o", "fit.doc"], ".json"),
    ],
)
def test_wrong_usage_gets_status_2(cli, arguments, words):
    outcome = cli("fit", "rtc-france", *arguments)
    assert outcome.exit_code == 2
    assert words in outcome.stderr


def test_debug_shows_the_exception(cli):
    with pytest.raises(pvcore.InputError):
        cli("fit", "missing.csv", "--debug")


def test_the_input_is_never_overwritten(cli):
    Path("cell.csv").write_text(RTC_TEXT)
    assert cli("fit", "cell.csv", "-o", "cell.csv").exit_code == 2
    assert Path("cell.csv").read_text() == RTC_TEXT


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fill_the_disk(path):
        with atomic_path(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    with pytest.raises(pvcore.InputError, match="No space left"):
        fill_the_disk(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"], ["plugins", "list"]])
def test_help_and_listing_do_not_import_numba(arguments):
    run = f"from pvcore.cli.launcher import launcher; launcher({arguments}, standalone_mode=False)"
    assert _python(f"import sys; {run}; print('numba' in sys.modules)").stdout.endswith("False\n")


def test_a_second_process_compiles_nothing_for_any_combination():
    pvcore.fit("rtc-france", optimizer="gwo", evaluations=60, polish=True)
    # The starts for further diodes are code of their own, which one diode does not wait for.
    pvcore.fit("rtc-france", model="ddm", objective="rmse-residual")
    code = """if True:
        import pvcore
        from numba.core import event
        with event.install_recorder("numba:compile") as recorder:
            pvcore.fit("pwp201", model="tdm", objective="rmse-residual", optimizer="gwo", polish=True)
        print(len(recorder.buffer))"""
    done = _python(code)
    assert (done.stdout, done.stderr) == ("0\n", "")


def test_the_cache_notices_a_change_in_a_called_function(tmp_path):
    header = "from pvcore.toolkit.jit import compiled\n"
    (tmp_path / "outer.py").write_text(header + "from inner import g\n@compiled\ndef f(): return g()\n")
    unwritable = tmp_path / "outer.py" / "cache"
    places = {
        "PVCORE_CACHE_DIR": str(unwritable),
        "XDG_CACHE_HOME": str(tmp_path),
        "PYTHONPATH": str(tmp_path),
    }
    for value, compiles in ((1, True), (1, False), (22, True)):
        (tmp_path / "inner.py").write_text(header + f"@compiled\ndef g(): return {value}\n")
        done = _python("import outer; print(outer.f())", **places)
        assert (done.stdout, "Compiling" in done.stderr) == (f"{value}\n", compiles)
