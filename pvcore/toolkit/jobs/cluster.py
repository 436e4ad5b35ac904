"""Workers of a Dask cluster. The scheduler sees only bytes, so it needs neither pvcore nor its plugins."""

import contextlib
import functools
import logging
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from attrs import frozen

from pvcore.plugin import registry
from pvcore.toolkit.jobs.errand import Errand, Lost, complaint, plugin_versions
from pvcore.types.errors import InputError, PluginError, PvcoreError, UsageError

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 120
_CENSUS_SECONDS = 2.0
_log = logging.getLogger("pvcore")


@frozen
class _Briefing:
    """Travels with every job, because a worker may join or restart at any time."""

    errand: bytes
    installed: tuple[tuple[str, str], ...]
    versions: tuple[tuple[str, str], ...]
    run: str

    def differences(self) -> list[str]:
        found = []
        versions = plugin_versions([])
        for kind, name in self.installed:
            try:
                registry.load(kind, name)
                versions |= plugin_versions([(kind, name)])
            except PvcoreError:
                found.append(f"the {kind} {name} is missing or does not load")
        found += [
            f"{name} is {versions[name]}, not {version}"
            for name, version in self.versions
            if versions.get(name, version) != version
        ]
        return found


@functools.lru_cache(maxsize=1)
def _accepted(briefing: _Briefing) -> Errand:
    if differences := briefing.differences():
        raise PluginError("; ".join(differences))
    return Errand.unpack(briefing.errand)


def perform(fields: tuple[Any, ...], step: str, job: bytes) -> bytes:
    """What runs on a worker: the step ``check``, ``warm up`` or ``job``."""
    try:
        errand = _accepted(_Briefing(*fields))
    except Exception as error:
        return (
            str(error).encode()
            if step == "check"
            else complaint(_mismatch({"that joined later": str(error)}))
        )
    if step == "warm up" and errand.warm_up is not None:
        with contextlib.suppress(Exception):
            errand.warm_up()
    return errand.answer(job) if step == "job" else b""


def _mismatch(problems: dict[str, str]) -> PluginError:
    workers: dict[str, list[str]] = {}
    for worker, problem in sorted(problems.items()):
        workers.setdefault(problem, []).append(worker)
    listed = " ".join(
        f"On the worker {first}{f' and {len(others)} more' if others else ''}, {problem}."
        for problem, (first, *others) in workers.items()
    )
    return PluginError(
        f"The cluster differs from this machine. {listed} Install the same pvcore and plugins there, and "
        "restart the workers."
    )


def _remote(briefing: _Briefing) -> Callable[..., bytes]:
    """``perform`` as a closure of plain values, which can be unpickled where pvcore is absent."""
    fields, module = (briefing.errand, briefing.installed, briefing.versions, briefing.run), __name__

    def pvcore_job(step: str, job: bytes = b"") -> bytes:
        import importlib

        try:
            function = importlib.import_module(module).perform
        except ImportError as error:
            if step != "check":
                raise
            return f"pvcore is missing or does not load ({error})".encode()
        return function(fields, step, job)

    return pvcore_job


@contextlib.contextmanager
def cluster_pool(errand: Errand, address: str) -> Iterator["_ClusterPool"]:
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
    with client:
        pool = _ClusterPool(client, address, errand)
        pool.prepare()
        yield pool


class _ClusterPool:
    def __init__(self, client: Any, address: str, errand: Errand) -> None:
        self._client, self._address = client, address
        installed = tuple(key for key in errand.plugins if registry.describe(*key).origin != "registered")
        self._run = uuid.uuid4().hex
        self._call = _remote(
            _Briefing(errand.pack(), installed, tuple(plugin_versions(installed).items()), self._run)
        )
        self._futures: dict[int, Any] = {}
        self._finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._counted = 0.0
        self.size = 1

    def prepare(self) -> None:
        """Check every worker, then compile on one worker of each machine."""
        workers = self._census()
        checks = {worker: self._step("check", worker) for worker in workers}
        problems = {worker: self._await(future, worker).decode() for worker, future in checks.items()}
        if any(problems.values()):
            raise _mismatch({worker: problem for worker, problem in problems.items() if problem})
        one_per_machine = {worker.rpartition(":")[0]: worker for worker in workers}.values()
        for worker, future in [(worker, self._step("warm up", worker)) for worker in one_per_machine]:
            self._await(future, worker)

    def _step(self, step: str, worker: str) -> Any:
        return self._client.submit(self._call, step, workers=[worker], pure=False)

    def _await(self, future: Any, worker: str) -> bytes:
        """The result of a step that only one worker can take, or nothing if that worker has gone."""
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_CENSUS_SECONDS)
            except KilledWorker:
                return b""
            except TimeoutError:
                if worker not in self._census():
                    future.cancel()
                    return b""

    def _census(self) -> list[str]:
        """The workers' addresses, after waiting a while if there are none."""
        started, said = time.monotonic(), False
        while not (threads := self._threads()):
            if time.monotonic() - started > _WAIT_FOR_WORKERS_SECONDS:
                raise InputError(f"The cluster has no workers. Start some with: dask worker {self._address}")
            if not said:
                said = True
                _log.warning("Waiting for a worker to join %s.", self._address)
            time.sleep(0.2)
        self.size, self._counted = sum(threads.values()), time.monotonic()
        return list(threads)

    def _threads(self) -> dict[str, int]:
        try:
            if self._client.status != "running":
                raise OSError(self._client.status)
            return self._client.nthreads()
        except OSError as error:
            raise self._gone() from error

    def _gone(self) -> InputError:
        return InputError(
            f"The scheduler at {self._address} has gone. Start it, and run the same command again."
        )

    def submit(self, ticket: int, job: bytes) -> None:
        if self._client.status != "running":
            raise self._gone()
        future = self._client.submit(self._call, "job", job, key=f"pvcore-{self._run}-{ticket}")
        self._futures[ticket] = future
        future.add_done_callback(lambda _: self._finished.put(ticket))

    def collect(self) -> tuple[int, bytes | Lost]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        while True:
            if time.monotonic() - self._counted > _CENSUS_SECONDS:
                self._census()
            try:
                ticket = self._finished.get(timeout=_CENSUS_SECONDS)
            except queue.Empty:
                continue
            try:
                answer = self._futures[ticket].result(timeout=_CENSUS_SECONDS)
            except TimeoutError:  # its worker died with the answer, and another is doing the job again
                self._finished.put(ticket)
                continue
            except KilledWorker:
                answer = Lost("Several workers of the cluster died on this.")
            except (CancelledError, OSError) as error:
                raise self._gone() from error
            del self._futures[ticket]
            return ticket, answer
