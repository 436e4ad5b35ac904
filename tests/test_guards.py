"""No output replaces a measurement, and no request is too large to refuse quickly."""

import io
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

import pvcore
from pvcore.io import sources

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
PARAMETERS = (
    "photocurrent=5.1 saturation_current=1e-7 ideality=1.3 resistance_series=0.3 resistance_shunt=200"
)
EVALUATE = "evaluate my-curve.csv --cells 36 --param " + " --param ".join(PARAMETERS.split())


@pytest.fixture(autouse=True)
def examples(cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)


def test_the_redirected_input_is_not_overwritten():
    with open("my-curve.csv", "rb") as redirected:
        command = [sys.executable, "-m", "pvcore", "fit", "-", "-o", "my-curve.csv"]
        done = subprocess.run(command, stdin=redirected, capture_output=True, text=True)
    assert (done.returncode, "standard input" in done.stderr) == (2, True)
    assert Path("my-curve.csv").read_bytes() == (EXAMPLES / "my-curve.csv").read_bytes()


@pytest.mark.parametrize(
    ("command", "first", "second"),
    [
        ("fit", "leaky-cell.csv", "my-curve.csv"),
        ("inspect", "leaky-cell.csv", "my-curve.csv"),
        ("batch", "field-day.csv", "roof-sweeps.csv"),
        ("translate", "field-day.csv", "roof-sweeps.csv"),
        ("prove", "leaky-cell.csv", "my-curve.csv"),
        ("calibrate --cells 60", "matrix.csv", "roof-sweeps.csv"),
        ("datasheet", "modules.csv", "modules.csv"),
    ],
)
def test_a_measurement_that_a_wildcard_put_after_o_is_kept(command, first, second, cli):
    shutil.copy(first, "a.csv")
    done = cli(*command.split(), "-o", "a.csv", second)
    assert (done.exit_code, "a.csv holds measurements" in done.stderr) == (2, True)
    assert Path("a.csv").read_bytes() == Path(first).read_bytes()


def test_so_is_one_with_a_column_named_status(cli):
    head, *rows = Path("field-day.csv").read_text(encoding="utf-8").splitlines()
    Path("a.csv").write_text(text := "\n".join([f"{head},status", *(f"{row},ok" for row in rows)]))
    assert cli("fit", "-o", "a.csv", "my-curve.csv").exit_code == 2
    assert Path("a.csv").read_text() == text


def test_an_input_under_another_name_is_kept(cli):
    Path("link.json").hardlink_to("my-curve.csv")
    assert "is the input" in cli("fit", "my-curve.csv", "-o", "link.json").stderr


@pytest.mark.parametrize(
    "line",
    [
        "fit my-curve.csv -o out.csv -o out.excel.csv",
        "fit field-day.csv --cells 60 -o out.csv",
        f"{EVALUATE} -o out.csv",
        f"{EVALUATE} --points -o out.csv",
        "inspect field-day.csv -o out.csv",
        "batch field-day.csv --cells 60 --jobs 1 -o out.csv",
        "datasheet modules.csv -o out.csv",
        "datasheet modules.csv --law cec -o out.csv",
        "calibrate matrix.csv --law desoto -o out.csv",
        "translate roof-sweeps.csv -o out.csv",
        "translate roof-sweeps.csv --curves -o out.csv",
        "simulate model.json --conditions weather.csv -o out.csv -o out.json",
        "simulate model.json --conditions matrix.csv --curves -o out.csv",
        "simulate model.json --measured roof-sweeps.csv -o out.csv",
        "datasheet model.pan -o out.pan",
        "fit curve.xlsx -o out.xlsx",
        "inspect curve.xlsx -o out.xlsx",
        "fit curve.json -o out.json",
        "inspect curve.json -o out.json",
    ],
)
def test_a_command_may_replace_its_own_output(line, cli):
    if "model." in line:
        assert (
            cli("datasheet", "KC200GT", "--law", "pvsyst", "-o", "model.json", "-o", "model.pan").exit_code
            == 0
        )
    if " curve." in line:
        import pandas as pd

        points = pd.read_csv("my-curve.csv", comment="#")
        points.to_excel("curve.xlsx", index=False)
        points.to_json("curve.json", orient="records")
    first, second = (cli(*line.split()) for _ in range(2))
    assert first.exit_code == 0, first.stderr
    assert second.exit_code == 0, second.stderr


def test_too_many_refits_are_refused_with_the_limit(cli, simulated):
    done = cli("fit", "rtc-france", "--bootstrap", 10**9)
    assert (done.exit_code, "100000" in done.stderr.replace(",", "")) == (2, True)
    with pytest.raises(pvcore.UsageError, match="Give bootstrap=50000 or less"):
        pvcore.fit(simulated(points=40_000)[0], bootstrap=100_000)


def test_endless_standard_input_is_refused_at_the_limit(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"0.1,0.2\n" * (size // 8)

    monkeypatch.setattr(sources, "MAX_BYTES", 8 * 2**20)
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=Endless(), isatty=lambda: False))
    with pytest.raises(pvcore.InputError, match="standard input is larger than the limit of 8 MB"):
        pvcore.fit("-")
