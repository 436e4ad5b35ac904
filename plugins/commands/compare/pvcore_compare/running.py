"""Carries out a plan's runs on any number of workers, and takes up what an earlier attempt finished."""

import contextlib
import functools
import hashlib
import json
import logging
import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import asdict, evolve
from numba.core import event

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.checkpoints import Checkpoint
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.jobs import Lost, plugin_versions, progress_bar, run_jobs
from pvcore_compare.cases import Case
from pvcore_compare.plan import Cell, Plan
from pvcore_compare.results import Run

REFERENCE = "least-squares"
_WARM_UP_EVALUATIONS = 300
_CRASHES_TO_GIVE_UP = 3
_CONDUCT = ("budget-spent", "box-grown", "outside-box")  # the warnings of a fit that concern its optimizer

Job = tuple[int, int, int]  # the cell's index, the run and its seed; run 0 is a problem's reference fit
_warm: set[tuple[Any, ...]] = set()


def _solve(cell: Cell, seed: int, **budget: int | None) -> dict[str, Any]:
    case = cell.case
    options: dict[str, Any] = {
        **case.options,
        "optimizer": cell.optimizer,
        "set": cell.set,
        "seed": seed,
        **budget,
    }
    found: Any
    if case.function is None:
        assert case.subject is not None
        found = pvcore.fit_all([case.subject], **options)[0]
        diagnostics = diagnostics_of(found.messages, found.warnings, found.status == "failed")
        if found.status == "failed":
            return {"diagnostics": diagnostics}
        conduct = [each for each in diagnostics if each.code in _CONDUCT]
        parameters, beyond = dict(found.parameters), (found.polish or {}).get("evaluations", 0)
    else:
        found = case.function.minimize(**options)
        if not math.isfinite(found.value):
            return {
                "diagnostics": [Diagnostic.error("no-finite-value", "No point tried gave a finite value.")]
            }
        wasted = f"The optimizer wasted {found.outside} evaluations outside the box."
        conduct = [Diagnostic.warning("outside-box", wasted)] if found.outside else []
        parameters, beyond = {f"x{number}": x for number, x in enumerate(found.point.tolist(), 1)}, 0
    spent = {"evaluations": found.evaluations - beyond, "iterations": found.iterations}
    return {
        "value": found.value,
        "evaluations": found.evaluations,
        "budget_spent": max((spent[key] / limit for key, limit in case.budget.items() if limit), default=1.0),
        "parameters": parameters,
        "diagnostics": conduct,
        "history": found.history,
    }


def _sum_of_squares(points: Any) -> Any:
    return np.square(points).sum(axis=1)


def _warm_up(cell: Cell, seed: int = 0) -> None:
    """A short run, once in a process, so that no timed run pays for loading."""
    function = cell.case.function
    kind = (*cell.plugins, function is not None and cell.case.source)
    if kind not in _warm:
        _warm.add(kind)
        if function is not None and not function.is_standard:  # the user's may be slow, or count its calls
            stand_in = evolve(function, given=_sum_of_squares, vectorized=True)
            cell = evolve(cell, case=evolve(cell.case, function=stand_in))
        with contextlib.suppress(Exception, SystemExit):
            _solve(cell, seed, evaluations=_WARM_UP_EVALUATIONS, iterations=None)


def _warm_up_standard(cells: Sequence[Cell]) -> None:
    """Compiles once for all workers. Other plugins stay out of this process, which they might crash."""
    standard = {(info.kind, info.name) for info in pvcore.plugins() if info.origin == "bundled"}
    for cell in cells:
        if not cell.fault and standard.issuperset(cell.plugins):
            _warm_up(cell)


def _may_crash(cells: Sequence[Cell], jobs: int | None) -> bool:
    """Whether runs must stay out of this process. With one job, registered plugins stay in, to be debugged."""
    used = _plugins(cells)
    origins = {info.origin for info in pvcore.plugins() if (info.kind, info.name) in used}
    return origins != {"bundled"} and not (jobs == 1 and "registered" in origins)


def _perform(cells: Sequence[Cell], job: Job) -> bytes:
    index, run, seed = job
    cell = cells[index]
    compiling: list[float] = []
    _warm_up(cell, seed)
    start = time.perf_counter()
    try:
        with event.install_timer("numba:compiler_lock", compiling.append):  # code that compiles late
            outcome = _solve(cell, seed)
    except (Exception, SystemExit) as error:
        if run == 0 and isinstance(error, pvcore.UsageError):
            raise  # the problem itself is misstated, as by an unknown box
        if isinstance(error, pvcore.PvcoreError):
            return _failure(error.message)
        if (
            cell.case.function is not None
            and not cell.case.function.is_standard
            and isinstance(error, Exception)
        ):
            return _failure(Diagnostic.error("function-fault", f"The problem's function raised {error!r}."))
        return _failure(Diagnostic.error("plugin-fault", f"{cell.optimizer} raised {error!r}."))
    if "value" in outcome:
        outcome["seconds"] = time.perf_counter() - start - sum(compiling)
    return _packed(outcome)


def _packed(outcome: dict[str, Any]) -> bytes:
    """A line of JSON, and then the history."""
    history = np.asarray(outcome.pop("history", ()), dtype="<f8")
    outcome["diagnostics"] = [each.to_dict() for each in outcome["diagnostics"]]
    return json.dumps(outcome).encode() + b"\n" + history.tobytes()


def _has_finished(content: bytes) -> bool:
    return "value" in json.loads(content.partition(b"\n")[0])


def _unpacked(cell: Cell, job: Job, content: bytes) -> Run:
    line, _, numbers = content.partition(b"\n")
    fields = json.loads(line)
    return Run(
        problem=cell.case.label,
        optimizer=cell.label,
        run=job[1],
        seed=job[2],
        history=np.frombuffer(numbers, dtype="<f8").reshape(-1, 2),
        diagnostics=tuple(Diagnostic(**each) for each in fields.pop("diagnostics")),
        **fields,
    )


def _failure(reason: Diagnostic) -> bytes:
    return _packed({"diagnostics": [reason]})


def checksum(case: Case) -> str:
    """The same as a fit records, when the points are in order."""
    if case.subject is None:
        return ""
    if isinstance(case.subject, pvcore.Datasheet):
        content = repr(case.subject).encode()
    else:
        content = case.subject.voltage.tobytes() + case.subject.current.tobytes()
    return "sha256:" + hashlib.sha256(content).hexdigest()


def _fingerprint(cell: Cell, versions: Mapping[str, str]) -> str:
    """Everything that decides a run but its seed, so that stored work is never taken for other work."""
    case = cell.case
    subject: Any = case.function and case.function.identity()
    if case.subject is not None:
        subject = asdict(case.subject, filter=lambda field, _: bool(field.repr))
    code = [
        versions["pvcore"],
        versions["pvcore build"],
        versions.get("command compare"),
        *(versions[" ".join(key)] for key in cell.plugins),
    ]
    facts = [subject, checksum(case), case.options, cell.optimizer, cell.set, code]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def _reference_cells(plan: Plan) -> Iterator[Cell]:
    """Least squares on each curve and datasheet, as the value to reach where none is on record."""
    if not any(info.name == REFERENCE for info in pvcore.plugins("optimizer")):
        return
    for case in plan.cases:
        working = [cell for cell in plan.cells_of(case) if not cell.fault]
        if case.subject is not None and working:
            own = {option.name for option in case.shared_options}
            options = {**case.options, "evaluations": None, "iterations": None, "polish": None}
            shared = {key: value for key, value in working[0].set.items() if key in own}
            yield evolve(working[0], case=evolve(case, options=options), optimizer=REFERENCE, set=shared)


def versions_of(plan: Plan) -> dict[str, str]:
    return plugin_versions([("command", "compare"), *_plugins([*plan.cells, *_reference_cells(plan)])])


def _plugins(cells: Sequence[Cell]) -> list[tuple[str, str]]:
    return list(dict.fromkeys(key for cell in cells if not cell.fault for key in cell.plugins))


def carry_out(
    plan: Plan, versions: Mapping[str, str], store: Checkpoint | None, jobs: int | None, scheduler: str | None
) -> tuple[list[Run], dict[str, float]]:
    """The runs in the plan's order, and the value that least squares reaches on each problem."""
    cells, count = [*plan.cells, *_reference_cells(plan)], len(plan.cells)
    prints = ["" if cell.fault or store is None else _fingerprint(cell, versions) for cell in cells]
    # Run by run, not cell by cell: slow and quick work mix, so the estimate of the time left holds.
    wanted = [
        (index, run, plan.seed_of(cell, run))
        for run in range(1, plan.runs + 1)
        for index, cell in enumerate(plan.cells)
    ]
    references = [(index, 0, 0) for index in range(count, len(cells))]

    def key(job: Job) -> str:
        return f"{prints[job[0]]}:{job[2]}"

    stored = set(store or ())
    done = {job: store[key(job)] for job in wanted if store is not None and key(job) in stored}
    if done:
        logging.getLogger("pvcore").warning(
            "Resuming: %d of %d runs are already done.", len(done), len(wanted)
        )
    done |= {job: _failure(fault) for job in wanted if (fault := cells[job[0]].fault)}
    early_crashes: Counter[int] = Counter()
    waiting = (
        job
        for job in (*references, *wanted)
        if job not in done and early_crashes[job[0]] < _CRASHES_TO_GIVE_UP
    )
    with (
        run_jobs(
            functools.partial(_perform, cells),
            waiting,
            workers=jobs,
            scheduler=scheduler,
            plugins=[("command", "compare"), *_plugins(cells)],
            warm_up=functools.partial(_warm_up_standard, cells),
            isolate=_may_crash(cells, jobs),
        ) as finished,
        progress_bar("Comparing", len(wanted), len(done)) as advance,
    ):
        for job, outcome in finished:
            if isinstance(outcome, Lost):
                early_crashes[job[0]] += job[1] <= _CRASHES_TO_GIVE_UP
                outcome = _failure(Diagnostic.error("crashed-run", outcome.reason))
            done[job] = outcome
            if job[1] and store is not None and _has_finished(outcome):  # a failed run is tried again
                store[key(job)] = outcome
            advance(bool(job[1]), f"run {max(job[1], 1)} of {plan.runs}")
    # Restarting a worker is slow. Runs that were already under way are dropped too, whatever the workers' number.
    given_up = _failure(
        Diagnostic.error(
            "run-not-tried", f"Not tried, since its first {_CRASHES_TO_GIVE_UP} runs all crashed."
        )
    )
    done |= {job: given_up for job in wanted if job[1] > early_crashes[job[0]] == _CRASHES_TO_GIVE_UP}
    runs = [_unpacked(cells[job[0]], job, done[job]) for job in sorted(wanted)]
    fits = [_unpacked(cells[job[0]], job, done[job]) for job in references]
    return runs, {fit.problem: fit.value for fit in fits if not fit.failed}
