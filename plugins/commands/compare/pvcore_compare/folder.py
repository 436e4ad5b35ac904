"""The files that a comparison leaves in its folder."""

import contextlib
import functools
import json
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.jobs import Lost, run_jobs
from pvcore.toolkit.reports import Block, Chart, Report, Table, render
from pvcore_compare import charts, page, tables, traces
from pvcore_compare.marks import short_meanings
from pvcore_compare.replacing import replace_files
from pvcore_compare.results import Comparison

FIGURE_FORMATS = ("png", "svg", "pdf")
CHARTS = {
    "convergence": "Convergence",
    "boxes": "Final values",
    "ert": "Expected running time",
    "ecdf": "ECDF of running times",
    "critical-difference": "Mean ranks of the medians",
}
_CHARTS_OF_ONE_PROBLEM = ("convergence", "boxes")
_CHARTS_IN_A_FIGURE = 12
_DOCUMENT = "comparison.json"
_MEANS = "problems-by-optimizers"
_TABLES = ("runs", "summary", "ranks", "tests", "best", "errors", "convergence", "post-hoc", _MEANS)
_OWN_FILE = re.compile(
    rf"({'|'.join(_TABLES)})\.csv|tables\.tex|report\.html|comparison\.json"
    rf"|({'|'.join(CHARTS)})(-\d+)?\.({'|'.join(FIGURE_FORMATS)})"
)
_log = logging.getLogger("pvcore")


@frozen(kw_only=True)
class Contents:
    """What the user asked for beside the usual files. Without ``charts``, the number of problems decides."""

    formats: Sequence[str]
    charts: Sequence[str] | None
    traces: bool

    def __attrs_post_init__(self) -> None:
        for what, given, known in (
            ("Figures", self.formats, FIGURE_FORMATS),
            ("Charts", self.charts, CHARTS),
        ):
            if unknown := [name for name in given or () if name not in known]:
                raise pvcore.UsageError(f"{what} are {', '.join(known)}, not '{unknown[0]}'.")


def prepare(output: str | os.PathLike[str], inputs: Iterable[str], contents: Contents) -> Path:
    """The folder, made now so that no work is done for a place that cannot take it."""
    folder = Path(output)
    pvcore.load("writer", "csv")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        own = [path for path in folder.iterdir() if _OWN_FILE.fullmatch(path.name.lower())]
    except OSError as error:
        raise pvcore.InputError(
            f"{folder} cannot be made a folder: {error.strerror}. Choose another."
        ) from error
    for source in filter(os.path.isfile, set(inputs)):
        if any(str(path.resolve()).lower() == str(Path(source).resolve()).lower() for path in own):
            raise pvcore.UsageError(
                f"{source} is an input, and -o would overwrite it. Choose another folder."
            )
    in_the_way = [path for path in own if path.is_dir()]
    if contents.traces and not _holds_only_traces(folder / traces.FOLDER):
        in_the_way.append(folder / traces.FOLDER)
    if in_the_way:
        raise pvcore.InputError(
            f"{in_the_way[0]} is in the way of a result. Move it, or choose another folder."
        )
    return folder


def _holds_only_traces(place: Path) -> bool:
    files = (path.name for path in place.rglob("*") if not path.is_dir())
    return not place.is_file() and all(name.startswith(("IOHprofiler_", ".")) for name in files)


def write_all(
    comparison: Comparison,
    folder: Path,
    contents: Contents,
    preface: Sequence[Block],
    attachments: Mapping[str, Report],
    jobs: int | None,
) -> None:
    installed = {info.name for info in pvcore.plugins("writer")}
    title = comparison.settings["title"]
    drawn = {
        "report.html": _report(title, [*preface, *page.report(comparison)]),
        **dict(_figures(comparison, contents)),
    }
    plain = {f"{stem}.csv": _report(table=table) for stem, table in _tables(comparison).items()}
    plain |= {"tables.tex": _report(title, [*preface, *page.for_a_paper(comparison)]), **attachments}
    plain[_DOCUMENT] = evolve(_report(), document=lambda: tables.document(comparison) | {"files": names})
    for reports in (drawn, plain):
        for name in [name for name in reports if _extension(name) not in installed]:
            _log.warning("%s is left out, because no installed writer makes it.", name)
            del reports[name]
    names = sorted([*drawn, *plain, *[traces.FOLDER] * contents.traces])
    obsolete = _earlier_files(folder) - set(names)

    def files() -> Iterator[tuple[str, bytes]]:
        yield from ((name, _rendered(plain, name)) for name in plain)
        yield from traces.trace_files(comparison) if contents.traces else ()
        # Drawing takes longer than a short comparison's runs, so the workers share it too.
        with run_jobs(
            functools.partial(_rendered, drawn), drawn, workers=jobs, plugins=[("command", "compare")]
        ) as finished:
            for name, content in finished:
                if isinstance(content, Lost):
                    raise pvcore.PluginError(f"{name} could not be drawn. {content.reason}")
                yield name, content

    replace_files(folder, files(), obsolete)
    if left := sorted(name for name in os.listdir(folder) if _OWN_FILE.fullmatch(name) and name not in names):
        _log.warning("Warning: not from this comparison: %s in %s.", ", ".join(left), folder)


def _extension(name: str) -> str:
    return name.rpartition(".")[2]


def _rendered(reports: Mapping[str, Report], name: str) -> bytes:
    return render(reports[name], _extension(name))


def _report(title: str = "", blocks: Sequence[Block] = (), table: Table | None = None) -> Report:
    return Report(title=title, document=dict, table=lambda: table or Table([], []), blocks=lambda: blocks)


def _earlier_files(folder: Path) -> set[str]:
    """What the last comparison in this folder says that it wrote, of the names that a comparison uses."""
    listed: Any = ()
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        listed = list(json.loads((folder / _DOCUMENT).read_bytes())["files"])
    names = {name for name in listed if isinstance(name, str) and _OWN_FILE.fullmatch(name)}
    return names | (
        {traces.FOLDER} if traces.FOLDER in listed and _holds_only_traces(folder / traces.FOLDER) else set()
    )


def _tables(comparison: Comparison) -> dict[str, Table]:
    made = {
        "runs": comparison.runs.table(),
        "summary": comparison.summary.table(),
        "ranks": comparison.rankings.table(),
        "tests": comparison.tests.table(),
        "best": tables.best_table(comparison),
        "errors": tables.errors_table(comparison),
        "convergence": tables.convergence_table(comparison),
    }
    if len(comparison.targets) > 1 or comparison.settings["against"]:
        made[_MEANS] = tables.means_table(comparison)
    if comparison.post_hoc:
        made["post-hoc"] = comparison.post_hoc.table()
    return made


def _charts(comparison: Comparison, stem: str) -> list[Chart]:
    if stem == "critical-difference":
        several = (ranking for ranking in comparison.rankings if len(ranking.problems) > 1)
        return [
            charts.critical_difference_chart(each, charts.contest_name(each.group, each.problems))
            for each in several
        ]
    if stem == "ecdf":
        return [
            charts.ecdf_chart(comparison, problems, name) for name, problems in charts.contests(comparison)
        ]
    make = {"convergence": charts.convergence_chart, "boxes": charts.box_chart, "ert": charts.ert_chart}[stem]
    shown = list(comparison.targets)[: page.MOST_DETAILED]
    return [
        make(comparison, problem, problem) for problem in shown if comparison.best_run(problem) is not None
    ]


def _figures(comparison: Comparison, contents: Contents) -> Iterator[tuple[str, Report]]:
    usual = CHARTS if len(comparison.targets) > 1 else _CHARTS_OF_ONE_PROBLEM
    runs = comparison.settings["runs"]
    for stem in (usual if contents.charts is None else contents.charts) if contents.formats else ():
        title = f"{CHARTS[stem]} in {runs} run{'s' * (runs > 1)}{short_meanings(comparison.summary)}"
        every = _charts(comparison, stem)[: page.MOST_DETAILED]
        if not every and contents.charts is not None:
            _log.warning("There is no %s chart, because too few problems or optimizers have results.", stem)
        for number, start in enumerate(range(0, len(every), _CHARTS_IN_A_FIGURE), 1):
            report = _report(title, every[start : start + _CHARTS_IN_A_FIGURE])
            for extension in contents.formats:
                yield f"{stem}{f'-{number}' * (number > 1)}.{extension}", report
