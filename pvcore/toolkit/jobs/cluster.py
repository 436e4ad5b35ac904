"""Workers of a Dask cluster. The scheduler sees only texts and bytes, so it needs neither pvcore nor its plugins."""

import contextlib
import json
import logging
import queue
import sys
import time
import uuid
from collections.abc import Iterator
from typing import Any

from pvcore.toolkit.jobs.task import Lost, Task, is_packaged, lost
from pvcore.toolkit.jobs.versions import plugin_versions
from pvcore.types.errors import InputError, PluginError, UsageError

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 120
_POLL_SECONDS = 2.0
_log = logging.getLogger("pvcore")

# A function would travel as bytecode, which crashes another Python. So every step begins as source text.
_STEP = """
import json, sys

def step(name, order, job):
    order = json.loads(order)
    python = "%s %d.%d" % (sys.implementation.name, *sys.version_info[:2])
    if python != order["python"]:
        return "Python is %s, not %s" % (python, order["python"])
    try:
        import pvcore
    except ImportError as error:
        return "pvcore is missing or does not load (%s)" % error
    try:
        from pvcore.toolkit.jobs.cluster_worker import perform
    except ImportError:
        return "pvcore is another build, of version %s" % getattr(pvcore, "__version__", "unknown")
    return perform(name, order["run"], order["plugins"], order["versions"], job)

def answer(name, order, job):
    import distributed
    found = step(name, order, job)
    return (distributed.get_worker().address, found) if isinstance(found, str) else found
"""
_CALL = "exec(source, globals()) or answer(name, order, job)"


def _python() -> str:
    return "{} {}.{}".format(sys.implementation.name, *sys.version_info[:2])


def _mismatch(problems: dict[str, str]) -> PluginError:
    workers: dict[str, list[str]] = {}
    for worker, problem in sorted(problems.items()):
        workers.setdefault(problem, []).append(worker)
    listed = " ".join(
        f"On the worker {first}{f' and {len(others)} more' if others else ''}, {problem}."
        for problem, (first, *others) in workers.items()
    )
    return PluginError(
        f"The cluster differs from this machine. {listed} Install the same Python, pvcore and plugins there, "
        "and restart the workers."
    )


@contextlib.contextmanager
def cluster_pool(task: Task, address: str) -> Iterator["_ClusterPool"]:
    try:
        from distributed import Client
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    if not address.strip():  # Dask would start a cluster of its own
        raise UsageError("--scheduler takes the address that dask scheduler prints, such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that dask scheduler prints."
        ) from error
    with client, contextlib.closing(_ClusterPool(client, address, task)) as pool:
        pool.prepare()
        yield pool


class _ClusterPool:
    def __init__(self, client: Any, address: str, task: Task) -> None:
        self._client, self._address, self._task = client, address, task
        self._run = f"pvcore-{uuid.uuid4().hex}"
        packaged = [key for key in task.plugins if is_packaged(*key)]
        self._order = json.dumps(
            {
                "python": _python(),
                "run": self._run,
                "plugins": packaged,
                "versions": plugin_versions(packaged),
            }
        )
        self._futures: dict[int, Any] = {}
        self._finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._counted = 0.0
        self.size = 1

    def prepare(self) -> None:
        """Check every worker, leave the task with the scheduler, and compile on one worker of each machine."""
        workers = self._workers()
        self._on_each("check", workers)
        self._client.set_metadata(self._run, self._task.pack())
        self._on_each("warm up", list({worker.rpartition(":")[0]: worker for worker in workers}.values()))

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.set_metadata(self._run, None)

    def _send(self, step: str, job: bytes, key: str, **placement: Any) -> Any:
        scope = {"source": _STEP, "name": step, "order": self._order, "job": job}
        return self._client.submit(eval, _CALL, scope, key=f"{self._run}-{key}", **placement)

    def _on_each(self, step: str, workers: list[str]) -> None:
        futures = [self._send(step, b"", f"{step} {worker}", workers=[worker]) for worker in workers]
        answers = [self._await(future, worker) for future, worker in zip(futures, workers)]
        if problems := {answer[0]: answer[1] for answer in answers if isinstance(answer, tuple)}:
            raise _mismatch(problems)

    def _await(self, future: Any, worker: str) -> Any:
        """The result of a step that only one worker can take, or None if that worker has gone."""
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except KilledWorker:
                return worker, "the process died when pvcore was loaded"
            except TimeoutError:
                if worker not in self._workers():
                    future.cancel()
                    return None

    def _workers(self) -> list[str]:
        """The addresses of the workers that take work, after waiting a while if there are none."""
        started, said = time.monotonic(), False
        while not (threads := self._threads()):
            if time.monotonic() - started > _WAIT_FOR_WORKERS_SECONDS:
                raise InputError(
                    f"The cluster has no workers that take work. Start some with: dask worker {self._address}"
                )
            if not said:
                said = True
                _log.warning(
                    "Waiting up to %g s for a worker to join %s.", _WAIT_FOR_WORKERS_SECONDS, self._address
                )
            time.sleep(0.2)
        self.size, self._counted = sum(threads.values()), time.monotonic()
        return list(threads)

    def _threads(self) -> dict[str, int]:
        """A worker that is closing, or has paused for lack of memory, is still listed but takes no work."""
        try:
            if self._client.status != "running":
                raise OSError(self._client.status)
            return self._client.sync(self._client.scheduler.ncores_running)
        except OSError as error:
            raise self._gone() from error

    def _gone(self) -> InputError:
        return InputError(
            f"The scheduler at {self._address} has gone. Start it, and run the same command again."
        )

    def submit(self, ticket: int, job: bytes) -> None:
        if self._client.status != "running":
            raise self._gone()
        self._futures[ticket] = future = self._send("job", job, str(ticket))
        future.add_done_callback(lambda _: self._finished.put(ticket))

    def collect(self) -> tuple[int, bytes | Lost]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        while True:
            if time.monotonic() - self._counted > _POLL_SECONDS:
                self._workers()
            try:
                ticket = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            try:
                answer = self._futures[ticket].result(timeout=_POLL_SECONDS)
            except TimeoutError:  # its worker died with the answer, and another is doing the job again
                self._finished.put(ticket)
                continue
            except KilledWorker:
                answer = lost("Several workers of the cluster died on this.")
            except (CancelledError, OSError) as error:
                raise self._gone() from error
            if isinstance(answer, tuple):  # from a worker that joined after the checks
                raise _mismatch(dict([answer]))
            del self._futures[ticket]
            return ticket, answer
