"""``pvcore.compare``."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pvcore
from pvcore.toolkit.reports import Block, Report
from pvcore_compare.results import Comparison

_CHECKPOINT = "runs.checkpoint"
_RUN_FORMAT = 2


def compare(
    problems: Any = None,
    optimizers: Any = None,
    *,
    plan: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    figures: Sequence[str] = ("png",),
    charts: Sequence[str] | None = None,
    traces: bool = False,
    preface: Callable[[Comparison], Iterable[Block]] | None = None,
    attachments: Callable[[Comparison], Mapping[str, Report]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Comparison:
    """Run each optimizer on each problem, ``runs`` times. A run that fails is in the result, with its message.

    A problem is a text such as ``"rtc-france:ddm"``, a path, a Curve, a Datasheet, a function of one point with
    its ``bounds``, or a dict as in a plan. An optimizer is a text such as ``"gwo:population=50"`` or
    ``"file.py:name"``, a search function, an Optimizer, or a dict. ``plan`` is a TOML file or its content; the
    other keywords are a plan's keys, and override it.

    With ``output``, the results are written to that folder, and an interrupted call resumes from it. ``figures``
    names the formats of the figure files, ``charts`` their kinds, and ``traces`` adds files for IOHanalyzer.
    ``preface`` makes blocks to open the report with, and ``attachments`` further files by their names.
    """
    from pvcore.toolkit.checkpoints import open_checkpoint
    from pvcore_compare import analysis, cautions, folder, running
    from pvcore_compare.plan import make_plan
    from pvcore_compare.settings import gather, listed

    contents = folder.Contents(formats=listed(figures), charts=charts and listed(charts), traces=traces)
    if traces and output is None:
        raise pvcore.UsageError("--traces writes files, so it needs a folder. Name one with --output")
    planned = make_plan(gather(plan, {"problems": problems, "optimizers": optimizers, **settings}))
    sources = [case.source for case in planned.cases]
    place = None if output is None else folder.prepare(output, sources, contents)
    foreseen = [*cautions.notes_of_plan(planned), *cautions.warnings_of_plan(planned)]
    _say(foreseen)
    versions = running.versions_of(planned)
    with contextlib.ExitStack() as stack:
        store = None
        if place is not None:
            store = stack.enter_context(open_checkpoint(place / _CHECKPOINT, {"formats": _RUN_FORMAT}))
        runs, references = running.carry_out(planned, versions, store, jobs, scheduler)
        comparison = analysis.analyse(planned, runs, references, versions)
        _say(each for each in comparison.diagnostics if each not in foreseen)
        for line in cautions.trouble(comparison.runs):
            logging.getLogger("pvcore").warning("%s", line)
        if place is not None:
            opening = list(preface(comparison)) if preface else []
            folder.write_all(
                comparison, place, contents, opening, attachments(comparison) if attachments else {}, jobs
            )
    return comparison


def _say(diagnostics: Iterable[pvcore.Diagnostic]) -> None:
    for each in diagnostics:
        logging.getLogger("pvcore").warning("%s: %s", each.severity.title(), each)
