import itertools
import os
import subprocess
import sys
import threading
import time
import types

import psutil
import pytest

import pvcore
from pvcore.toolkit.jobs import Lost, plugin_versions, progress_bar, run_jobs


@pytest.fixture(params=["forked", "fresh"])
def workers(request, monkeypatch):
    """Two workers, started in each of the two ways."""
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setattr("pvcore.toolkit.jobs.processes.can_fork", lambda: request.param == "forked")
    monkeypatch.setattr("pvcore.toolkit.jobs.runner._FRESH_PROCESS_SECONDS", -1)
    before = set(psutil.Process().children())
    yield 2
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(("count", "jobs"), [(1, 5), (4, 1)])
def test_one_worker_or_one_job_stays_in_this_process(count, jobs):
    with run_jobs(lambda job: os.getpid(), range(jobs), workers=count) as finished:
        assert list(finished) == [(job, os.getpid()) for job in range(jobs)]


def test_an_endless_stream_is_read_lazily_and_comes_back_in_order(workers):
    taken = itertools.count()

    def square(job):
        print("chatter must not reach the pipes")
        time.sleep(0.02 * (job % 3 == 0))
        return job**2, os.getpid()

    with run_jobs(square, taken, workers=workers, ordered=True) as finished:
        found = list(itertools.islice(finished, 20))
    assert [(job, outcome[0]) for job, outcome in found] == [(job, job**2) for job in range(20)]
    assert found[-1][1][1] != os.getpid()
    assert next(taken) < 30


def test_a_dead_workers_job_is_done_again_unless_it_is_the_killer(workers, tmp_path):
    mark = str(tmp_path / "died")

    def fragile(job):
        if job == 5 or (job == 3 and not os.path.exists(mark)):
            os.makedirs(mark if job == 3 else f"{mark}5", exist_ok=True)
            os._exit(7)
        return job

    with run_jobs(fragile, range(8), workers=workers) as finished:
        found = dict(finished)
    assert isinstance(lost := found.pop(5), Lost)
    assert "exit status 7" in lost.reason
    assert found == {job: job for job in range(8) if job != 5}


def test_an_exception_is_raised_here_and_stops_the_workers(workers):
    with (
        run_jobs(
            lambda job: time.sleep(600 * (job == 2)) or 1 / (job - 1), range(9), workers=workers
        ) as finished,
        pytest.raises(ZeroDivisionError),
    ):
        list(finished)


def test_registered_plugins_reach_the_workers_and_warm_up_runs_once(workers, tmp_path):
    pvcore.register("mine", pvcore.Optimizer(search=lambda problem: None, evaluations=17))
    log = tmp_path / "log"

    def warm_up():
        with log.open("a") as file:
            file.write("x")

    def budget(job):
        return pvcore.load("optimizer", "mine").evaluations

    with run_jobs(
        budget, range(5), workers=workers, plugins=[("optimizer", "mine")], warm_up=warm_up
    ) as finished:
        assert [outcome for _, outcome in finished] == [17] * 5
    assert log.read_text() == "x"


def test_a_plugins_version_follows_its_code():
    def version(search):
        pvcore.register("edited", pvcore.Optimizer(search=search))
        return plugin_versions([("optimizer", "edited")])

    def one(problem):
        return 1

    assert version(one) == version(one) != version(lambda problem: 2)


def test_work_that_cannot_be_sent_is_explained(monkeypatch):
    monkeypatch.setattr("pvcore.toolkit.jobs.processes.can_fork", lambda: False)
    monkeypatch.setattr("pvcore.toolkit.jobs.runner._FRESH_PROCESS_SECONDS", -1)
    lock = threading.Lock()
    with (
        run_jobs(lambda job: lock.locked(), range(4), workers=2) as finished,
        pytest.raises(pvcore.PluginError, match="--jobs 1"),
    ):
        list(finished)


@pytest.mark.parametrize("threads", [0, 1])
def test_an_unguarded_script_runs_once_and_leaves_no_orphans_when_killed(tmp_path, threads):
    script = tmp_path / "script.py"
    script.write_text(f"""
import os, threading, time
from pvcore.toolkit.jobs import run_jobs
os.write(2, b"script\\n")
for _ in range({threads}):  # as in a notebook
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
def work(job):
    os.write(2, b"busy\\n" * (job > 0))
    time.sleep(600 if job else 1.1)
with run_jobs(work, range(9), workers=2) as finished:
    list(finished)
""")
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, text=True) as parent:
        try:
            assert [parent.stderr.readline() for _ in range(3)] == ["script\n", "busy\n", "busy\n"]
            children = psutil.Process(parent.pid).children()
            assert len(children) == 2
            assert not any(child.net_connections() for child in children)
        finally:
            parent.kill()
        assert parent.communicate(timeout=30)[1] == ""  # a living worker would hold the pipe open


def test_the_bar_shows_only_on_a_terminal(capsys, monkeypatch):
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        monkeypatch.setenv("TERM", "xterm")
        with progress_bar("Fitting", 4) as advance:
            advance(1, "[one] curve")
        captured = capsys.readouterr()
        assert (captured.out, "[one] curve" in captured.err) == ("", is_terminal)


def test_a_notebook_gets_a_bar_that_is_cleared_at_the_end(monkeypatch):
    shown = []

    def display(forms, raw, display_id=False):
        shown.append(forms["text/html"])
        return types.SimpleNamespace(update=display)

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    monkeypatch.setattr("pvcore.toolkit.jobs.console._NOTEBOOK_REDRAW_SECONDS", -1)
    with progress_bar("Fitting", 4, done=1) as advance:
        advance(1, "<two>")
        advance(2)
    assert shown[0] == 'Fitting <progress value="0.500"></progress> 50 % &lt;two&gt;'
    assert ("100 %" in shown[1], shown[2:]) == (True, [""])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_native_thread_rules_out_a_fork_but_those_of_blas_do_not():
    script = """
import ctypes, numpy
from pvcore.toolkit.jobs.processes import can_fork
numpy.ones((300, 300)) @ numpy.ones((300, 300))
print(can_fork())
libc = ctypes.CDLL(None)
libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.pause, None)
print(can_fork())
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert run.stdout.split() == ["True", "False"], run.stderr


def test_a_plugin_in_a_file_reaches_the_workers_as_it_was_loaded(workers, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("ANSWER = 42\ndef search(problem):\n    return ANSWER\n")
    name = f"{file}:search"
    pvcore.load("optimizer", name)
    file.unlink()
    with run_jobs(
        lambda job: pvcore.load("optimizer", name).search(None),
        range(4),
        workers=workers,
        plugins=[("optimizer", name)],
    ) as finished:
        assert [outcome for _, outcome in finished] == [42] * 4
