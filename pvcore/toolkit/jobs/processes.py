"""Local workers, joined to this process by pipes alone.

Neither the standard pools nor loky serve: one dead worker breaks them, their workers outlive a killed parent,
and starting workers afresh costs more than many a whole batch. benchmarks/process_pools.py shows it.
"""

import contextlib
import gc
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, NoReturn

from pvcore.toolkit.jobs.task import Lost, Task, error_answer, lost
from pvcore.types.errors import PvcoreError

_ATTEMPTS = 3
_LENGTH_BYTES = 8
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve_fresh; serve_fresh()"
)


def can_fork() -> bool:
    """A fork starts with all code loaded. It is safe on Linux, while no other thread could hold a lock."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        if _native_threads():
            # A library that prepares for a fork, as OpenBLAS does, ends its threads at the first one.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                if (pid := os.fork()) == 0:
                    os._exit(0)
            _Fork(pid).wait()
        return not _native_threads()
    except OSError:
        return False


def _native_threads() -> int:
    """How many threads run beside this one. That of jemalloc, which comes with pyarrow, is safe in a fork."""
    names = [(thread / "comm").read_text(errors="replace") for thread in Path("/proc/self/task").iterdir()]
    return sum(not name.startswith("jemalloc_bg") for name in names) - 1


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(_LENGTH_BYTES)
    if len(header) == _LENGTH_BYTES:
        message = pipe.read(length := int.from_bytes(header))
        if len(message) == length:
            return message
    raise EOFError


def _flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _serve(answer: Callable[[bytes], bytes], requests: IO[bytes], answers: IO[bytes]) -> NoReturn:
    # A command says once that it is compiling, and not once for each worker.
    logging.getLogger("pvcore.compiling").disabled = True
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        # However the parent ends, its pipe closes, and that ends this process even in the middle of a job.
        try:
            while True:
                inbox.put(_receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            message = answer(inbox.get())
            _flush_streams()
            _send(answers, message)
    finally:
        os._exit(1)


def serve_fresh() -> NoReturn:
    """The life of a worker in a new interpreter. What a plugin prints must stay out of the pipes."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    content = _receive(requests)
    try:
        task = Task.unpack(content)
    except Exception as error:
        refusal = error_answer(PvcoreError(f"A worker could not load its work ({error}). Use --jobs 1."))
        _serve(lambda job: refusal, requests, answers)
    _serve(task.answer, requests, answers)


class _Worker:
    def __init__(
        self, requests: IO[bytes], answers: IO[bytes], process: "subprocess.Popen[bytes] | _Fork"
    ) -> None:
        self.requests, self.answers, self.process = requests, answers, process

    def ask(self, job: bytes) -> bytes:
        _send(self.requests, job)
        return _receive(self.answers)

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self.process.kill()
        code = self.process.wait()
        for pipe in (self.requests, self.answers):
            with contextlib.suppress(OSError):
                pipe.close()
        return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"


class _Fork:
    """As much of ``subprocess.Popen`` as a forked worker needs."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.code: int | None = None

    def kill(self) -> None:
        if self.code is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        if self.code is None:
            self.code = 0
            with contextlib.suppress(ChildProcessError):
                self.code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.code


def _forked(task: Task, siblings: Sequence[_Worker]) -> _Worker:
    (request_out, request_in), (answer_out, answer_in) = os.pipe(), os.pipe()
    _flush_streams()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # Ctrl-C is the parent's to handle
    try:
        if (pid := os.fork()) == 0:
            try:
                gc.freeze()  # the collector would copy every inherited page
                inherited = [pipe.fileno() for other in siblings for pipe in (other.requests, other.answers)]
                for descriptor in (request_in, answer_out, *inherited):
                    os.close(descriptor)
                _serve(task.answer, os.fdopen(request_out, "rb"), os.fdopen(answer_in, "wb"))
            finally:
                os._exit(1)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(request_out)
        os.close(answer_in)
    return _Worker(os.fdopen(request_in, "wb"), os.fdopen(answer_out, "rb"), _Fork(pid))


def _fresh() -> _Worker:
    process = subprocess.Popen(
        [sys.executable, "-c", _BOOT, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
    )
    assert process.stdin is not None
    assert process.stdout is not None
    return _Worker(process.stdin, process.stdout, process)


class ProcessPool:
    """Workers that each have a thread here, which feeds its worker and replaces it if it dies."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._waiting: queue.SimpleQueue[tuple[int, bytes] | None] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[tuple[int, bytes | Lost]] = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._closed = False
        self.size = 0

    def start(self, size: int) -> None:
        self.size = size
        for _ in range(size if can_fork() else 0):
            self._workers.append(_forked(self._task, self._workers))
        forked: list[_Worker | None] = [*self._workers]
        for worker in forked or [None] * size:
            thread = threading.Thread(target=self._feed, args=(worker,), daemon=True)
            thread.start()
            self._threads.append(thread)

    def submit(self, ticket: int, job: bytes) -> None:
        self._waiting.put((ticket, job))

    def collect(self) -> tuple[int, bytes | Lost]:
        while True:
            with contextlib.suppress(queue.Empty):  # on Windows, Ctrl-C cannot break an endless wait
                return self._finished.get(timeout=0.5)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.process.kill()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        for worker in self._workers:
            worker.stop()

    def _feed(self, worker: _Worker | None) -> None:
        while (waiting := self._waiting.get()) is not None:
            ticket, job = waiting
            try:
                worker, answer = self._attempt(worker, job)
            except Exception as error:
                worker, answer = None, error_answer(error)
            self._finished.put((ticket, answer))

    def _attempt(self, worker: _Worker | None, job: bytes) -> tuple[_Worker | None, bytes | Lost]:
        ending = ""
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                packed = None if worker else self._task.pack()
                if worker is None:
                    self._workers.append(worker := _fresh())
            try:
                if packed is not None:
                    _send(worker.requests, packed)
                return worker, worker.ask(job)
            except (EOFError, OSError):
                with self._lock:
                    self._workers.remove(worker)
                ending = worker.stop()
                worker = None
        return None, lost(f"The worker process died on this {_ATTEMPTS} times ({ending}).")
