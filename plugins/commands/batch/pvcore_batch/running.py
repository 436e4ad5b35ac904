"""One batch from start to end: plan, run, check the pieces against each other, and write."""

import contextlib
import functools
import glob
import logging
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pvcore
from pvcore.toolkit.checkpoints import open_checkpoint
from pvcore.toolkit.jobs import Lost, plugin_versions, progress_bar, run_jobs
from pvcore.toolkit.parquet import arrow
from pvcore.toolkit.reports import check_output
from pvcore_batch.frames import GROUP_LABEL, Frame, Groups
from pvcore_batch.inputs import Input, gather
from pvcore_batch.planning import Section, chunks, plan
from pvcore_batch.repeats import RepeatedNames, name_digests, repeated
from pvcore_batch.results import Results
from pvcore_batch.rows import FORMAT, Rows
from pvcore_batch.settings import CONDITIONS, Settings
from pvcore_batch.tables import write_output
from pvcore_batch.work import Job, give_up, work

_MOST_BYTES_READ_AGAIN = 2**26
_TABLES = ("csv", "excel.csv", "parquet")
_log = logging.getLogger("pvcore")


@contextlib.contextmanager
def run_batch(
    source: Any,
    outputs: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    options: Mapping[str, Any],
    printed: str = "",
) -> Iterator[Results]:
    """Fits everything and writes the outputs. The results can be read until the context ends.

    ``printed`` is csv or json if the caller will want the results in that form too.
    """
    extensions = [check_output(path) for path in outputs]
    if "parquet" in extensions:
        arrow(outputs[extensions.index("parquet")])
    wanted = {printed, *(extension.removeprefix("excel.") for extension in extensions)}
    settings = Settings.of(options, tuple(form for form in ("csv", "json") if form in wanted))
    identity = {
        "options": [settings.reading, settings.fitting],
        "outputs": [FORMAT, "json" in settings.forms],
        "plugins": plugin_versions(settings.plugins) if outputs else {},  # without any, no work is kept
    }
    with tempfile.TemporaryDirectory(prefix="pvcore-") as scratch:
        inputs = gather(source, outputs, Path(scratch), settings.reading)
        tables = [path for path, extension in zip(outputs, extensions) if extension in _TABLES]
        beside = Path((*tables, *outputs, f"{scratch}/results")[0]).resolve()
        with open_checkpoint(f"{beside}.checkpoint", identity) as store:
            # A run that was killed leaves its draft behind.
            for draft in beside.parent.glob(f".{glob.escape(beside.name)}.*.part"):
                draft.unlink(missing_ok=True)
            results = Results(settings, inputs, store, _groups(settings, inputs))
            earlier = set(store)
            if earlier:
                _log.warning("Carrying on from %s.checkpoint.", beside.name)
            _Run(results, jobs, scheduler, earlier).finish()
            for path, extension in sorted(zip(outputs, extensions), key=lambda pair: pair[1] not in _TABLES):
                write_output(results, path, extension)
            yield results


def _groups(settings: Settings, inputs: Sequence[Input]) -> Groups | None:
    if not isinstance(inputs[0], Frame) or inputs[0].keys is None:
        return None
    return Groups(inputs[0].keys, settings.columns, {"name", *CONDITIONS} - settings.reading.keys())


class _Overview(NamedTuple):
    """What must be known of all the rows before any is written."""

    size: int
    labels: list[str]
    names: np.ndarray
    is_independent: bool
    unreadable: list[bool]

    @classmethod
    def of(cls, content: bytes) -> "_Overview":
        rows = Rows.from_bytes(content)
        return cls(len(rows), list(rows.labels), name_digests(rows), rows.is_independent, rows.unreadable)


class _Run:
    def __init__(self, results: Results, jobs: int | None, scheduler: str | None, earlier: set[str]) -> None:
        self._results, self._jobs, self._scheduler, self._earlier = results, jobs, scheduler, earlier
        self._overviews: dict[str, _Overview] = {}
        self._lost: set[str] = set()

    def finish(self) -> None:
        results = self._results
        weights = [item.weight for item in results.inputs]
        self._do(
            plan(results.settings, results.inputs, results.sections), sum(weights) if all(weights) else None
        )
        for section in results.sections:
            if section.streamed is not None and section.keys:
                self._reconcile(section)
            self._settle(section)
        if any(key not in self._overviews and not key.startswith(_lost_key("")) for key in self._earlier):
            _log.warning("The inputs have changed since the last run, so what changed was fitted again.")
        overviews = [self._overviews[key] for section in results.sections for key in section.keys]
        labels = [label for overview in overviews for label in overview.labels]
        if results.groups is not None:
            labels = [*results.groups.labels, *(label for label in labels if label != GROUP_LABEL)]
        results.labels = list(dict.fromkeys(labels))
        if all(overview.size == len(overview.unreadable) for overview in overviews):
            self._refuse(overviews)

    def _do(self, jobs: Iterable[Job], weight: float | None) -> None:
        settings, store = self._results.settings, self._results.store
        curves = 0

        def enter(job: Job, key: str, content: bytes) -> None:
            nonlocal curves
            self._overviews[job.key] = self._overviews[key] = _Overview.of(content)
            curves += self._overviews[key].size
            advance(job.weight, f"{curves:,} curves")

        def unfinished() -> Iterator[Job]:
            for job in jobs:
                if job.key in store:
                    enter(job, job.key, store[job.key])
                else:
                    yield job

        with (
            run_jobs(
                functools.partial(work, settings),
                unfinished(),
                workers=self._jobs,
                scheduler=self._scheduler,
                plugins=settings.plugins,
                warm_up=settings.warm_up,
            ) as finished,
            progress_bar("Fitting", weight) as advance,
        ):
            for job, outcome in finished:
                key = job.key
                if isinstance(outcome, Lost):  # under a key of its own, so that another run tries it again
                    self._lost.add(key)
                    key, outcome = _lost_key(key), give_up(settings, job, outcome.reason)
                store[key] = outcome
                enter(job, key, outcome)

    def _reconcile(self, section: Section) -> None:
        """Where the pieces of a file could mean something else together, the file is read whole after all."""
        item, settings = section.streamed, self._results.settings
        overviews = [self._overviews[key] for key in section.keys]
        repeats = repeated([overview.names for overview in overviews])
        if item is None or (not len(repeats) and all(overview.is_independent for overview in overviews)):
            return
        if section.text_bytes <= _MOST_BYTES_READ_AGAIN:
            try:
                curves = pvcore.read_curves(item.whole(), **settings.reading)
            except pvcore.PvcoreError:
                pass  # the pieces have kept the fault to its own curve
            else:
                jobs = list(chunks(settings, item.name, curves, item.weight))
                section.keys = [job.key for job in jobs]
                self._do(jobs, item.weight)
                return
        if not all(overview.is_independent for overview in overviews):
            _log.warning(
                "Note: %s is read in pieces. A condition stated amid or below its rows, or a current limit that "
                "shows in one curve, counts for that piece alone, and sweeps are paired only within a piece.",
                item.name,
            )
        if len(repeats):
            self._settle(section)
            self._results.repeats[section] = RepeatedNames(self._results.stored(section), repeats)

    def _settle(self, section: Section) -> None:
        section.keys = [_lost_key(key) if key in self._lost else key for key in section.keys]

    def _refuse(self, overviews: list[_Overview]) -> None:
        """With not one curve to show, an earlier table is worth more than a new one."""
        first = next(iter(self._results), None)
        if first is None:
            raise pvcore.InputError("There is nothing to fit. Give files, folders or curves.")
        others = sum(overview.size for overview in overviews) - 1
        error = (
            pvcore.UsageError
            if all(all(overview.unreadable) for overview in overviews)
            else pvcore.InputError
        )
        self._results.store.clear()
        text = first.texts["messages"][0] + f" Nor could the other {others} be read." * (others > 0)
        raise error(pvcore.Diagnostic(first.tallies[0].code, "error", text))


def _lost_key(key: str) -> str:
    return f"lost {key}"
