"""``pvcore.compare``."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pvcore
from pvcore.toolkit.reports import Block
from pvcore_compare.results import Comparison

_CHECKPOINT = "runs.checkpoint"
_RUN_FORMAT = 1


def compare(
    problems: Any = None,
    optimizers: Any = None,
    *,
    plan: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    figures: Sequence[str] = ("png",),
    preface: Callable[[Comparison], Iterable[Block]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Comparison:
    """Run each optimizer on each problem, ``runs`` times. A run that fails is in the result, with its message.

    A problem is a text such as ``"rtc-france:ddm"``, a path, a Curve, a Datasheet or a dict as in a plan. An
    optimizer is a text such as ``"gwo:population=50"``, or a dict. ``plan`` is a TOML file or its content; the
    keywords are a plan's keys, and override it. With ``output``, the results are written to that folder, and an
    interrupted call resumes from it. ``preface`` makes blocks to open the report with.
    """
    from pvcore.toolkit.checkpoints import open_checkpoint
    from pvcore_compare import analysis, folder, page, running
    from pvcore_compare.plan import make_plan
    from pvcore_compare.settings import gather, listed

    if unknown := [name for name in listed(figures) if name not in folder.FIGURE_FORMATS]:
        raise pvcore.UsageError(f"Figures are {', '.join(folder.FIGURE_FORMATS)}, not '{unknown[0]}'.")
    planned = make_plan(gather(plan, {"problems": problems, "optimizers": optimizers, **settings}))
    place = None if output is None else folder.prepare(output, [case.source for case in planned.cases])
    say, notes = logging.getLogger("pvcore").warning, list(planned.notes())
    for note in notes:
        say("Note: %s", note)
    versions = running.versions_of(planned)
    with contextlib.ExitStack() as stack:
        store = None
        if place is not None:
            store = stack.enter_context(open_checkpoint(place / _CHECKPOINT, {"formats": _RUN_FORMAT}))
        runs, references = running.carry_out(planned, versions, store, jobs, scheduler)
        comparison = analysis.analyse(planned, runs, references, versions)
        for message in (
            *(f"Note: {note}" for note in comparison.notes[len(notes) :]),
            *page.trouble(comparison),
        ):
            say("%s", message)
        if place is not None:
            folder.write_all(comparison, place, listed(figures), list(preface(comparison)) if preface else [])
    return comparison
