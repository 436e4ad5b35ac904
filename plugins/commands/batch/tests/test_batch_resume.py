import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import pvcore
from pvcore.toolkit.checkpoints import open_checkpoint
from pvcore_batch import running

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture(scope="module")
def line(long_lines, tmp_path_factory):
    """The command for a table of ten jobs, and the output of an undisturbed run."""
    folder = tmp_path_factory.mktemp("line")
    (folder / "line.csv").write_text("\n".join(long_lines(5000, points=20)))
    pvcore.batch(folder / "line.csv", output=folder / "out.csv", jobs=1)
    command = [
        sys.executable,
        "-m",
        "pvcore",
        "batch",
        str(folder / "line.csv"),
        "--jobs",
        "2",
        "-o",
        "out.csv",
    ]
    return command, (folder / "out.csv").read_bytes()


def stored_bytes(folder):
    with contextlib.suppress(FileNotFoundError):
        return sum(path.stat().st_size for path in folder.glob("*.checkpoint*"))
    return 0


@posix
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_run_ended_at_a_random_moment_carries_on_to_the_same_table(line, tmp_path, ending):
    command, expected = line
    run = psutil.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    )
    try:
        enough, deadline = random.Random(ending).randint(1_000_000, 2_000_000), time.monotonic() + 240
        while stored_bytes(tmp_path) < enough and run.poll() is None and time.monotonic() < deadline:
            time.sleep(0.002)
        (os.killpg if ending == "SIGINT" else os.kill)(run.pid, getattr(signal, ending))
        assert b"Traceback" not in run.communicate(timeout=30)[1]  # an orphan would hold the pipe open
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            run.kill()
    assert not (tmp_path / "out.csv").exists()
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert "Carrying on" in again.stderr
    assert (tmp_path / "out.csv").read_bytes() == expected
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


@posix
def test_a_full_disk_loses_nothing(line, tmp_path):
    command, expected = line
    limited = ["sh", "-c", 'ulimit -f 3000; exec "$@"', "sh", *command]
    full = subprocess.run(limited, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert (full.returncode, "Free some space" in full.stderr) == (1, True), full.stderr
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert "Carrying on" in again.stderr
    assert (tmp_path / "out.csv").read_bytes() == expected


@pytest.fixture
def interrupted(save, long_lines, small_pieces, monkeypatch):
    """Leaves a checkpoint of two jobs. The list gets each job that is done from then on."""
    save("line.csv", long_lines(100))
    done, work = [], running.work

    def counted(settings, job):
        done.append(job)
        if len(done) == 3 and not Path("stopped").exists():
            Path("stopped").touch()
            raise KeyboardInterrupt
        return work(settings, job)

    monkeypatch.setattr(running, "work", counted)
    with pytest.raises(KeyboardInterrupt):
        pvcore.batch("line.csv", output="out.csv", jobs=1)
    done.clear()
    small_pieces.clear()
    return done


def test_finished_jobs_are_not_done_again(interrupted, small_pieces):
    found = pvcore.batch("line.csv", output="out.csv", jobs=1)
    assert len(interrupted) == len(small_pieces) - 2
    assert found.equals(pvcore.batch("line.csv", jobs=1))


def test_changed_options_start_afresh(interrupted, caplog):
    assert set(pvcore.batch("line.csv", output="out.csv", jobs=1, cells=60)["cells"]) == {60}
    assert "options have changed" in caplog.text


def test_an_edit_that_keeps_size_and_time_is_noticed(interrupted, caplog):
    path = Path("line.csv")
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(b"\n1,", b"\n0,"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert pvcore.batch("line.csv", output="out.csv", jobs=1)["name"][0] == "0"
    assert "inputs have changed" in caplog.text


def test_a_second_run_on_one_output_is_refused(cli):
    with open_checkpoint("out.csv.checkpoint", {}):
        run = cli("batch", "rtc-france", "-o", "out.csv")
    assert (run.exit_code, "Another run" in run.stderr, Path("out.csv").exists()) == (1, True, False)


@posix
def test_a_plugin_that_kills_its_worker_costs_only_that_job(save, long_lines):
    save("line.csv", long_lines(6))
    script = """
import os, pvcore, pvcore_batch.settings
pvcore_batch.settings._MOST_CURVES_IN_JOB = 1
prepare = lambda curve: os._exit(9) if curve.name == "4" else [1.0]
pvcore.register("fatal", pvcore.Objective(errors=lambda modelled, current: modelled - current, prepare=prepare))
found = pvcore.batch("line.csv", objective="fatal", jobs=2)
print(found["name"][found["status"] == "failed"].tolist(), found["messages"][3])
"""
    run = subprocess.run(
        [sys.executable, save("unguarded.py", [script])], capture_output=True, text=True, timeout=240
    )
    assert run.stdout.startswith("['4']"), run.stderr
    assert "exit status 9" in run.stdout


def test_a_checkpoint_of_the_first_release_is_recognised_and_its_work_redone(cli, table):
    shutil.copy(Path(__file__).parent / "batch-0.1.0.checkpoint", "out.csv.checkpoint")
    run = cli("batch", "rtc-france", "-o", "out.csv")
    assert (run.exit_code, "starts afresh" in run.stderr) == (0, True)
    assert [(row["name"], "codes" in row) for row in table("out.csv")] == [("rtc-france", True)]
    assert not Path("out.csv.checkpoint").exists()
