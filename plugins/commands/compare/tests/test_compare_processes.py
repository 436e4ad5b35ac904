"""The real command, with optimizers from a distribution of their own."""

import csv
import os
import subprocess
import sys
import time

import pytest

PLUGIN = """
import os, time
import pvcore

PVCORE_API = 1
first_call = True

def steady(problem, rng):
    global first_call
    if first_call:  # as if it compiled
        first_call = False
        time.sleep(0.5)
    with open("calls", "a") as calls:
        calls.write(f"{problem.seed}\\n")
    while os.path.exists("stall") and os.path.getsize("calls") > 100:
        open("stalled", "w").close()
        time.sleep(0.05)
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (problem.remaining, problem.dimensions)))

def raising(problem):
    return 1 / 0

def crashing(problem):
    os._exit(3)

@pvcore.hookimpl
def pvcore_optimizer(name):
    return pvcore.Optimizer(search=globals()[name])
"""
ENTRIES = "steady = outsider\nraising = outsider\ncrashing = outsider\nbroken = no_such_module\n"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "outsider.py").write_text(PLUGIN)
    (info := tmp_path / "outsider-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outsider\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[pvcore.optimizers]\n{ENTRIES}")
    command = [sys.executable, "-m", "pvcore", "compare", "--problem", "sphere:3", "--evaluations", "400"]
    return lambda line: subprocess.Popen(
        [*command, "--figures", "", *line.split()],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def untimed(folder):
    return {
        table.name: [{key: cell for key, cell in row.items() if "seconds" not in key} for row in rows(table)]
        for table in folder.glob("*.csv")
    }


def test_results_are_the_same_after_a_kill_and_with_other_workers(start, tmp_path):
    line = "--optimizer steady --optimizer gwo --runs 20"
    (tmp_path / "stall").touch()
    with start(f"{line} --jobs 2 -o resumed") as killed:
        while killed.poll() is None and not (tmp_path / "stalled").exists():
            time.sleep(0.05)
        killed.kill()
    for name in ("stall", "calls"):
        (tmp_path / name).unlink()
    assert "Resuming" in start(f"{line} --jobs 3 -o resumed").communicate()[1]
    assert len(set((tmp_path / "calls").read_text().split())) < 18
    assert not (tmp_path / "resumed" / "runs.checkpoint").exists()
    start(f"{line} --jobs 1 -o whole").communicate()
    assert len(rows(tmp_path / "whole" / "runs.csv")) == 40
    assert untimed(tmp_path / "resumed") == untimed(tmp_path / "whole")
    assert max(float(row["seconds"]) for row in rows(tmp_path / "whole" / "runs.csv")) < 0.5


def test_a_plugin_that_raises_crashes_or_does_not_load_fails_alone(start, tmp_path):
    names = "raising", "crashing", "broken", "gwo"
    process = start(" ".join(f"--optimizer {name}" for name in names) + " --runs 5 --jobs 1 -o out")
    said = process.communicate()[1]
    assert process.returncode == 1
    assert [row["failed"] for row in rows(tmp_path / "out" / "summary.csv")] == ["5", "5", "5", "0"]
    for reason in ("ZeroDivisionError", "exit status 3", "Not tried", "failed to import"):
        assert reason in said
    assert "Traceback" not in said
    assert (tmp_path / "out" / "report.html").exists()
