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
from pvcore_batch.inputs import gather
from pvcore_batch.namesakes import Namesakes, name_digests, repeated
from pvcore_batch.planning import Section, chunks, plan
from pvcore_batch.recipe import Recipe
from pvcore_batch.results import Results
from pvcore_batch.rows import FORMAT, Rows
from pvcore_batch.tables import write_output
from pvcore_batch.work import Job, abandon, work

_MOST_BYTES_READ_AGAIN = 2**26
_log = logging.getLogger("pvcore")


@contextlib.contextmanager
def run_batch(
    source: Any,
    outputs: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    options: Mapping[str, Any],
    as_json: bool = False,
) -> Iterator[Results]:
    """Fits everything and writes the outputs. The results can be read until the context ends."""
    extensions = [check_output(path) for path in outputs]
    if "parquet" in extensions:
        arrow(outputs[extensions.index("parquet")])
    recipe = Recipe.of(
        options, tuple(form for form in ("csv", "json") if form in (*extensions, "json" * as_json))
    )
    identity = {
        "options": [recipe.reading, recipe.fitting],
        "outputs": [FORMAT, "json" in recipe.forms],
        "plugins": plugin_versions(recipe.plugins),
    }
    with tempfile.TemporaryDirectory(prefix="pvcore-") as scratch:
        inputs = gather(source, outputs, Path(scratch))
        tables = [path for path, extension in zip(outputs, extensions) if extension in ("csv", "parquet")]
        beside = Path((*tables, *outputs, f"{scratch}/results")[0]).resolve()
        with open_checkpoint(f"{beside}.checkpoint", identity) as store:
            for draft in beside.parent.glob(
                f".{glob.escape(beside.name)}.*.part"
            ):  # of a run that was killed
                draft.unlink(missing_ok=True)
            results = Results(recipe, inputs, store)
            earlier = set(store)
            if earlier:
                _log.warning("Carrying on from %s.checkpoint.", beside.name)
            _Run(results, jobs, scheduler, earlier).finish()
            for path in sorted(outputs, key=lambda path: path not in tables):
                write_output(results, path)
            yield results


class _Glance(NamedTuple):
    """What must be known of all the rows before any is written."""

    size: int
    labels: list[str]
    names: np.ndarray
    is_regular: bool
    refusals: list[bool]

    @classmethod
    def at(cls, content: bytes) -> "_Glance":
        rows = Rows.from_bytes(content)
        return cls(len(rows), list(rows.labels), name_digests(rows), rows.is_regular, rows.refusals)


class _Run:
    def __init__(self, results: Results, jobs: int | None, scheduler: str | None, earlier: set[str]) -> None:
        self._results, self._jobs, self._scheduler, self._earlier = results, jobs, scheduler, earlier
        self._glances: dict[str, _Glance] = {}
        self._lost: set[str] = set()

    def finish(self) -> None:
        results = self._results
        weights = [item.weight for item in results.inputs]
        self._do(
            plan(results.recipe, results.inputs, results.sections), sum(weights) if all(weights) else None
        )
        for section in results.sections:
            if section.streamed is not None and section.keys:
                self._reconcile(section)
            self._settle(section)
        if any(key not in self._glances and not key.startswith(_lost_key("")) for key in self._earlier):
            _log.warning("The inputs have changed since the last run, so what changed was fitted again.")
        glances = [self._glances[key] for section in results.sections for key in section.keys]
        results.labels = list(dict.fromkeys(label for glance in glances for label in glance.labels))
        if all(glance.size == len(glance.refusals) for glance in glances):
            self._refuse(glances)

    def _do(self, jobs: Iterable[Job], weight: float | None) -> None:
        recipe, store = self._results.recipe, self._results.store
        curves = 0

        def enter(job: Job, key: str, content: bytes) -> None:
            nonlocal curves
            self._glances[job.key] = self._glances[key] = _Glance.at(content)
            curves += self._glances[key].size
            advance(job.weight, f"{curves:,} curves")

        def unfinished() -> Iterator[Job]:
            for job in jobs:
                if job.key in store:
                    enter(job, job.key, store[job.key])
                else:
                    yield job

        with (
            run_jobs(
                functools.partial(work, recipe),
                unfinished(),
                workers=self._jobs,
                scheduler=self._scheduler,
                plugins=recipe.plugins,
                warm_up=recipe.warm_up,
            ) as finished,
            progress_bar("Fitting", weight) as advance,
        ):
            for job, outcome in finished:
                key = job.key
                if isinstance(outcome, Lost):  # under a key of its own, so that another run tries it again
                    self._lost.add(key)
                    key, outcome = _lost_key(key), abandon(recipe, job, outcome.reason)
                store[key] = outcome
                enter(job, key, outcome)

    def _reconcile(self, section: Section) -> None:
        """Where the pieces of a file could mean something else together, the file is read whole after all."""
        item, recipe = section.streamed, self._results.recipe
        glances = [self._glances[key] for key in section.keys]
        namesakes = repeated([glance.names for glance in glances])
        if item is None or (not len(namesakes) and all(glance.is_regular for glance in glances)):
            return
        if section.text_bytes <= _MOST_BYTES_READ_AGAIN:
            try:
                curves = pvcore.read_curves(item.whole(), **recipe.reading)
            except pvcore.PvcoreError:
                pass  # the pieces have kept the fault to its own curve
            else:
                jobs = list(chunks(recipe, item.name, curves, item.weight))
                section.keys = [job.key for job in jobs]
                self._do(jobs, item.weight)
                return
        if not all(glance.is_regular for glance in glances):
            _log.warning(
                "Note: %s is read in pieces. A condition stated amid or below its rows, or a current limit that "
                "shows in one curve, counts for that piece alone.",
                item.name,
            )
        if len(namesakes):
            self._settle(section)
            self._results.namesakes[section] = Namesakes(self._results.stored(section), namesakes)

    def _settle(self, section: Section) -> None:
        section.keys = [_lost_key(key) if key in self._lost else key for key in section.keys]

    def _refuse(self, glances: list[_Glance]) -> None:
        """With not one curve to show, an earlier table is worth more than a new one."""
        first = next(iter(self._results), None)
        if first is None:
            raise pvcore.InputError("There is nothing to fit. Give files, folders or curves.")
        others = sum(glance.size for glance in glances) - 1
        error = pvcore.UsageError if all(all(glance.refusals) for glance in glances) else pvcore.InputError
        self._results.store.clear()
        raise error(first.texts["messages"][0] + f" Nor could the other {others} be read." * (others > 0))


def _lost_key(key: str) -> str:
    return f"lost {key}"
