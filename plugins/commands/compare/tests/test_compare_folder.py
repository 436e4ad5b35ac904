"""The folder is replaced whole or not at all, and its traces are in IOHprofiler's format."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest

import pvcore
from pvcore_compare.replacing import replace_files

SMALL = {"runs": 2, "evaluations": 50, "jobs": 1, "figures": []}


def guess(problem, rng):
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (problem.remaining, problem.dimensions)))


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    ("owner", "step", "at"), [(os, "fsync", 2), *((Path, "replace", at) for at in range(7))]
)
def test_a_fault_at_any_step_changes_nothing(tmp_path, monkeypatch, owner, step, at, fault):
    replace_files(tmp_path, [(name, b"old") for name in ("a", "b", "gone", "mine", "deep/x")], [])
    before, calls, real = contents(tmp_path), iter(range(99)), getattr(owner, step)

    def failing(*arguments):
        if next(calls) == at:
            raise fault
        return real(*arguments)

    monkeypatch.setattr(owner, step, failing)
    new = [(name, b"new") for name in ("a", "b", "deep/y")]
    with pytest.raises((pvcore.InputError, KeyboardInterrupt)):
        replace_files(tmp_path, new, ["gone"])
    assert (contents(tmp_path), len(os.listdir(tmp_path))) == (before, 5)
    replace_files(tmp_path, new, ["gone"])
    assert contents(tmp_path) == {str(Path(name)): text for name, text in [*new, ("mine", b"old")]}


def test_a_replacement_that_was_killed_half_way_is_completed(tmp_path):
    for name, text in {
        ".compare-old/a": b"old",
        "b": b"old",
        ".compare-new/a": b"new",
        ".compare-new/b": b"new",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text)
    replace_files(tmp_path, [], [])
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_a_writer_that_fails_leaves_the_last_results_and_the_runs(cli, monkeypatch, caplog):
    pvcore.compare(["sphere:2", "sphere:3"], guess, output="o", traces=True, **SMALL)
    Path("o/notes.txt").write_text("mine")
    before = contents("o")
    with monkeypatch.context() as patch:
        patch.setattr("pvcore_html.page.page", lambda report: 1 / 0)
        with pytest.raises(pvcore.PluginError):
            pvcore.compare("sphere:2", "gwo", output="o", **SMALL)
    assert {name: text for name, text in contents("o").items() if "checkpoint" not in name} == before
    pvcore.compare("sphere:2", "gwo", output="o", **SMALL)
    assert "2 of 2 runs are already done" in caplog.text
    assert sorted(os.listdir("o")) == sorted(
        [*json.loads(Path("o/comparison.json").read_bytes())["files"], "notes.txt"]
    )


def test_a_folder_named_traces_that_holds_other_files_is_not_replaced(cli):
    Path("o/traces").mkdir(parents=True)
    Path("o/traces/sweep.csv").touch()
    with pytest.raises(pvcore.InputError, match="in the way"):
        pvcore.compare("sphere:2", guess, output="o", traces=True, **SMALL)


def test_traces_hold_each_run_from_its_first_evaluation_to_its_last(cli):
    comparison = pvcore.compare(
        "sphere:3", {"name": guess, "label": "../odd"}, output="o", traces=True, **SMALL
    )
    (path,) = Path("o/traces").glob("*/*.json")
    description = json.loads(path.read_bytes())
    (scenario,) = description["scenarios"]
    assert (description["algorithm"]["name"], scenario["dimension"]) == ("../odd", 3)
    _, *blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")
    for run, stated, block in zip(comparison.runs, scenario["runs"], blocks, strict=True):
        trace = np.loadtxt(block.splitlines())
        assert (trace[0, 0], *trace[-1]) == (1, 50, run.value)
        assert np.sum(np.square(stated["best"]["x"])) == pytest.approx(stated["best"]["y"])
