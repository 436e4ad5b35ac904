"""The files that a comparison leaves in its folder."""

import logging
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pvcore
from pvcore.toolkit.reports import Block, Report, Table, write
from pvcore_compare import page, tables
from pvcore_compare.charts import box_chart, convergence_chart
from pvcore_compare.results import Comparison

FIGURE_FORMATS = ("png", "svg", "pdf")
_CHARTS_IN_A_FIGURE = 12
_TABLES = {
    "runs.csv": tables.runs_table,
    "summary.csv": tables.summary_table,
    "ranks.csv": tables.ranks_table,
    "tests.csv": tables.tests_table,
    "best.csv": tables.best_table,
    "errors.csv": tables.errors_table,
    "convergence.csv": tables.convergence_table,
}
_FIGURES = {"convergence": ("Convergence", convergence_chart), "boxes": ("Final values", box_chart)}
_FIGURE_NAME = re.compile(rf"({'|'.join(_FIGURES)})(-\d+)?\.({'|'.join(FIGURE_FORMATS)})")


def prepare(output: str | os.PathLike[str], inputs: Iterable[str]) -> Path:
    """The folder, made now so that no work is done for a place that cannot take it."""
    folder = Path(output)
    pvcore.load("writer", "csv")
    for source in filter(os.path.isfile, inputs):
        if any((folder / name).exists() and (folder / name).samefile(source) for name in _TABLES):
            raise pvcore.UsageError(
                f"{source} is an input, and -o would overwrite it. Choose another folder."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise pvcore.InputError(
            f"{folder} cannot be made a folder: {error.strerror}. Choose another."
        ) from error
    return folder


def write_all(comparison: Comparison, folder: Path, figures: Sequence[str], preface: Sequence[Block]) -> None:
    installed = {info.name for info in pvcore.plugins("writer")}

    def save(name: str, title: str = "", blocks: Sequence[Block] = (), table: Table | None = None) -> None:
        if name.rpartition(".")[2] not in installed:
            logging.getLogger("pvcore").warning("%s is left out, because no installed writer makes it.", name)
            return
        report = Report(
            title=title,
            document=lambda: tables.document(comparison),
            table=lambda: table or Table([], []),
            blocks=lambda: blocks,
        )
        write(report, folder / name)

    for name, make_table in _TABLES.items():
        save(name, table=make_table(comparison))
    save("comparison.json")
    title, results = comparison.settings["title"], [*preface, *page.results(comparison)]
    save("tables.tex", title, results)
    save("report.html", title, [*results, *page.record(comparison)])
    shown = list(comparison.targets)[: page.MOST_DETAILED]
    solved = [problem for problem in shown if comparison.best_run(problem) is not None]
    drawn = set()
    for stem, (heading, make_chart) in _FIGURES.items():
        for number, start in enumerate(range(0, len(solved), _CHARTS_IN_A_FIGURE), 1):
            charts = [
                make_chart(comparison, each, each) for each in solved[start : start + _CHARTS_IN_A_FIGURE]
            ]
            for extension in figures:
                drawn.add(name := f"{stem}{f'-{number}' * (number > 1)}.{extension}")
                save(
                    name,
                    f"{heading} in {comparison.settings['runs']} runs".replace(" 1 runs", " 1 run"),
                    charts,
                )
    if left := sorted(
        path.name for path in folder.iterdir() if _FIGURE_NAME.fullmatch(path.name) and path.name not in drawn
    ):
        logging.getLogger("pvcore").warning(
            "Warning: not from this comparison: %s in %s.", ", ".join(left), folder
        )
