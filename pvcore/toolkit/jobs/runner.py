"""Chooses where jobs run, and keeps a bounded number of them under way."""

import contextlib
import itertools
import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from pvcore.jit.second_process import usable_cores
from pvcore.plugin import registry
from pvcore.toolkit.jobs.task import Lost, Task, always_compile, outcome_of
from pvcore.types.errors import UsageError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_FRESH_PROCESS_SECONDS = 1.0  # about what a new interpreter needs to import numba and load compiled code
_JOBS_PER_WORKER = 2  # one at work and one waiting; one more where answers travel far or wait for their turn


class Pool(Protocol):
    @property
    def size(self) -> int: ...
    def submit(self, ticket: int, job: bytes) -> None: ...
    def collect(self) -> tuple[int, bytes | Lost]: ...


@contextlib.contextmanager
def run_jobs(
    function: Callable[[Job], Outcome],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[tuple[str, str]] = (),
    warm_up: Callable[[], object] | None = None,
    ordered: bool = False,
    isolate: bool = False,
) -> Iterator[Iterator[tuple[Job, Outcome | Lost]]]:
    """A context that gives ``(job, function(job))`` for each job as it finishes, or in order if ``ordered``.

    ``jobs`` is read lazily, a few for each worker ahead. Jobs and outcomes must suit ``pickle``; ``function``
    and ``warm_up`` may be closures or partials. Leaving the context, or any end of this process, stops the
    workers. An exception in ``function`` is raised here, so catch inside it what should fail one job only.
    The job of a worker that dies is tried again, and its outcome is ``Lost`` if it keeps ending workers.

    ``workers`` is the number of local processes, one for each core by default. One worker, a single job or
    very little work stays in this process, unless ``isolate`` asks that no job be able to crash it.
    ``scheduler`` is the address of a Dask cluster to use instead.

    ``plugins`` holds the ``(kind, name)`` of each plugin that the jobs use. Those that are not installed
    are sent to the workers. The others, pvcore and Python must be the same on every Dask worker, which is
    checked first.

    ``warm_up`` should make the smallest call that compiles all that the jobs need. It runs once on a machine,
    before its workers begin, and not at all for work that stays in this process. Its errors are left for the
    jobs to meet.
    """
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise UsageError(f"jobs must be a whole number, at least 1, not {workers!r}.")
    if workers is not None and scheduler is not None:
        raise UsageError(
            "--jobs counts local processes, and --scheduler uses the cluster's. Give one of them."
        )
    always_compile()
    task = Task(function, tuple(dict.fromkeys(plugins)), warm_up)
    if scheduler is not None:
        finished = _on_cluster(task, iter(jobs), scheduler, ordered)
    else:
        finished = _on_this_machine(task, iter(jobs), workers or usable_cores(), ordered, isolate)
    with registry.files_as_loaded(task.plugins), contextlib.closing(finished):
        yield finished


def _on_cluster(task: Task, jobs: Iterator[Any], address: str, ordered: bool) -> Generator[Any, None, None]:
    from pvcore.toolkit.jobs.cluster import cluster_pool

    with cluster_pool(task, address) as pool:
        yield from _through(pool, jobs, ordered, _JOBS_PER_WORKER + 1)


def _on_this_machine(
    task: Task, jobs: Iterator[Any], workers: int, ordered: bool, isolate: bool
) -> Generator[Any, None, None]:
    from pvcore.toolkit.jobs.processes import ProcessPool, can_fork

    ahead = list(itertools.islice(jobs, workers))
    workers, jobs = len(ahead), itertools.chain(iter(ahead), jobs)
    del ahead
    if workers > 1 and task.warm_up is not None:
        with contextlib.suppress(Exception):
            task.warm_up()
    if not isolate and (workers <= 1 or not can_fork()):
        deadline = time.monotonic() + _FRESH_PROCESS_SECONDS
        for job in jobs:
            yield job, task.function(job)
            if workers > 1 and time.monotonic() > deadline:
                break
        else:
            return
    with contextlib.closing(ProcessPool(task)) as pool:
        pool.start(workers)
        yield from _through(pool, jobs, ordered, _JOBS_PER_WORKER + ordered)


def _through(pool: Pool, jobs: Iterator[Any], ordered: bool, per_worker: int) -> Iterator[tuple[Any, Any]]:
    tickets = enumerate(jobs)
    under_way: dict[int, Any] = {}
    answers: dict[int, bytes | Lost] = {}
    while True:
        for ticket, job in itertools.islice(tickets, max(0, per_worker * pool.size - len(under_way))):
            under_way[ticket] = job
            pool.submit(ticket, pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
        if not under_way:
            return
        ticket = next(iter(under_way))
        while ticket not in answers:
            arrived, answer = pool.collect()
            answers[arrived] = answer
            if not ordered:
                ticket = arrived
        yield under_way.pop(ticket), outcome_of(answers.pop(ticket))
