"""A real scheduler and two worker processes, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pvcore
from pvcore.toolkit.jobs import run_jobs

distributed = pytest.importorskip("distributed")

# Even without a dashboard, Dask serves a few pages, which must stay on loopback too.
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
PATIENCE = 120


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", folder / "scheduler.json")
        deadline = time.monotonic() + PATIENCE
        while not hasattr(self, "address"):
            assert time.monotonic() < deadline
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads((folder / "scheduler.json").read_text())["address"]
            time.sleep(0.05)

    def start(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = self.stack.enter_context(
            subprocess.Popen(command, cwd=self.folder, env=os.environ | environment, **quiet)
        )
        self.stack.callback(process.kill)
        return process

    def fill(self, **environment):
        """Starts workers until there are two."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = "--nthreads", 1, "--no-nanny", "--local-directory", self.folder, "--death-timeout", PATIENCE
        while len(self.workers) < 2:
            self.workers.append(self.start("worker", self.address, *options, **environment))
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)

    def kill_one(self):
        self.workers[-1].kill()
        self.workers[-1].wait()


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture
def cluster(running_cluster):
    running_cluster.fill()
    return running_cluster


def test_both_workers_take_jobs_and_errors_come_back(cluster):
    with run_jobs(
        lambda job: time.sleep(0.02) or os.getpid(), range(20), scheduler=cluster.address
    ) as finished:
        assert {pid for _, pid in finished} == {worker.pid for worker in cluster.workers}
    with (
        run_jobs(lambda job: 1 / job, [0], scheduler=cluster.address) as finished,
        pytest.raises(ZeroDivisionError),
    ):
        list(finished)


def test_batch_gives_the_local_table_also_when_a_worker_is_killed(
    cluster, cli, save, long_lines, small_pieces, monkeypatch
):
    from pvcore_batch import running

    save("line.csv", long_lines(400))
    cli("batch", "line.csv", "-o", "local.csv")
    assert cli("batch", "line.csv", "-o", "cluster.csv", "--scheduler", cluster.address).exit_code == 0
    arrived, overview = [], running._Overview.of

    def kill_midway(content):
        arrived.append(content)
        if len(arrived) == 4:
            cluster.kill_one()
        return overview(content)

    monkeypatch.setattr(running._Overview, "of", kill_midway)
    cli("batch", "line.csv", "-o", "killed.csv", "--scheduler", cluster.address)
    assert len(arrived) > 15
    assert (
        Path("local.csv").read_bytes() == Path("cluster.csv").read_bytes() == Path("killed.csv").read_bytes()
    )


def test_a_registered_plugin_travels_to_the_workers(cluster, save, long_lines):
    def search(problem, rng):
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (50, problem.dimensions)))

    pvcore.register("darts", pvcore.Optimizer(search=search))
    found = pvcore.batch(save("line.csv", long_lines(5)), optimizer="darts", scheduler=cluster.address)
    assert found["value"].tolist() == [
        result.value for result in pvcore.fit_all("line.csv", optimizer="darts")
    ]


def test_compare_gives_the_local_runs(cluster, cli, table):
    study = (
        "compare",
        "--problem",
        "rtc-france",
        "--optimizer",
        "gwo",
        "--optimizer",
        "hba",
        "--runs",
        4,
        "--evaluations",
        600,
    )
    cli(*study, "-o", "local", "--jobs", 1)
    assert cli(*study, "-o", "cluster", "--scheduler", cluster.address).exit_code == 0
    local, remote = (
        [row | {"seconds": ""} for row in table(f"{name}/runs.csv")] for name in ("local", "cluster")
    )
    assert len(local) == 8
    assert remote == local


def test_missing_and_different_plugins_are_reported_before_any_job(cluster, monkeypatch):
    from pvcore.plugin import registry
    from pvcore.plugin.discovery import PluginInfo

    installed = registry._discovered()[0]
    monkeypatch.setitem(
        installed, ("optimizer", "ours"), PluginInfo("optimizer", "ours", "", "x", "1", "installed", "json")
    )
    monkeypatch.setitem(
        installed, ("model", "sdm"), PluginInfo("model", "sdm", "", "x", "9.9", "installed", "pvcore_sdm")
    )
    jobs, plugins = iter(range(3)), [("optimizer", "ours"), ("model", "sdm")]
    with (
        run_jobs(abs, jobs, scheduler=cluster.address, plugins=plugins) as finished,
        pytest.raises(pvcore.PluginError, match=r"optimizer ours is missing.*model sdm is .*, not 9\.9"),
    ):
        list(finished)
    assert next(jobs) == 0


def test_a_worker_without_pvcore_is_reported(cluster, cli, tmp_path):
    (tmp_path / "pvcore.py").write_text("raise ImportError('not here')")
    cluster.kill_one()
    cluster.fill(PYTHONPATH=str(tmp_path))
    run = cli("batch", "rtc-france", "-o", "out.csv", "--scheduler", cluster.address)
    cluster.kill_one()
    assert (run.exit_code, "pvcore is missing" in run.stderr) == (1, True)


class Tripwire:
    """A function that leaves a file wherever it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("cluster._python", "cpython 3.99", r"Python is cpython 3\.\d+, not cpython 3\.99"),
        ("versions.core_build", "0badc0de", r"pvcore build is \w+, not 0badc0de"),
    ],
)
def test_another_python_or_build_is_refused_by_name_before_anything_is_sent(
    cluster, monkeypatch, tmp_path, name, value, words
):
    monkeypatch.setattr(f"pvcore.toolkit.jobs.{name}", lambda: value)
    jobs = iter(range(3))
    with (
        run_jobs(Tripwire(tmp_path / "loaded"), jobs, scheduler=cluster.address) as finished,
        pytest.raises(pvcore.PluginError, match=rf"worker tcp://127.0.0.1:\d+ and 1 more, {words}"),
    ):
        list(finished)
    assert (next(jobs), (tmp_path / "loaded").exists()) == (0, False)


def test_an_unfit_worker_that_joins_later_is_refused_by_name(cluster, tmp_path):
    (tmp_path / "pvcore.py").write_text("__version__ = '0.0.1'")
    cluster.kill_one()
    with run_jobs(time.sleep, [0.01] * 1000, scheduler=cluster.address) as finished:
        next(finished)
        cluster.fill(PYTHONPATH=str(tmp_path))
        with pytest.raises(pvcore.PluginError, match=r"worker tcp://.*another build, of version 0\.0\.1"):
            list(finished)
    cluster.kill_one()


def test_the_wait_for_workers_ends(tmp_path, monkeypatch):
    monkeypatch.setattr("pvcore.toolkit.jobs.cluster._WAIT_FOR_WORKERS_SECONDS", 0.3)
    with (
        contextlib.ExitStack() as stack,
        run_jobs(abs, [1], scheduler=Cluster(tmp_path, stack).address) as finished,
        pytest.raises(pvcore.InputError, match="no workers"),
    ):
        list(finished)


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr("pvcore.toolkit.jobs.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        run = cli("batch", "rtc-france", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (run.exit_code, "No Dask scheduler answers" in run.stderr) == (1, True)


def test_a_scheduler_that_dies_ends_the_run_with_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr("pvcore.toolkit.jobs.cluster._CONNECT_SECONDS", 2)
    with contextlib.ExitStack() as stack:
        doomed = Cluster(tmp_path, stack)
        doomed.fill()
        with run_jobs(time.sleep, [0.01] * 1000, scheduler=doomed.address) as finished:
            next(finished)
            doomed.scheduler.kill()
            with pytest.raises(pvcore.InputError, match="has gone"):
                list(finished)
