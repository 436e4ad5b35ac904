"""``pvcore reproduce``: a paper's experiments, run again and set beside its printed figures."""

import functools
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
from attrs import asdict, evolve, field, frozen

import pvcore
from pvcore.toolkit.fit_report import table_of
from pvcore.toolkit.frames import Displayed
from pvcore.toolkit.jobs import job_options
from pvcore.toolkit.reports import Block, Report, strict_json
from pvcore_reproduce import paper as papers

if TYPE_CHECKING:
    from pvcore_reproduce.verdicts import Verdict

PVCORE_API = 1
SCHEMA_VERSION = 1


@frozen(kw_only=True, eq=False)
class Reproduction(Displayed):
    """``verdicts`` has a row for each printed result, and ``comparison`` is what ``pvcore.compare`` returned.

    ``parameters`` has the rows of parameters.csv: each printed set of parameters, with its error recomputed.
    """

    paper: str
    findings: tuple[str, ...] = field(repr=False)
    verdicts: tuple["Verdict", ...] = field(repr=False)
    comparison: Any = field(repr=False)
    parameters: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)

    def report(self) -> Report:
        """The findings and the verdicts. The full report is in the folder that ``output`` names."""
        from pvcore_reproduce import page

        def document() -> dict[str, Any]:
            return {
                "schema_version": SCHEMA_VERSION,
                "paper": self.paper,
                "findings": self.findings,
                "verdicts": [asdict(row) for row in self.verdicts],
                "summary": [asdict(row) for row in self.comparison.summary],
                "parameters": self.parameters,
            }

        return Report(
            title=self.comparison.settings["title"],
            document=document,
            table=lambda: table_of(asdict(row) for row in self.verdicts),
            blocks=lambda: page.summary(self.verdicts, self.findings),
        )


def reproduce(
    paper: str,
    *,
    quick: bool = False,
    runs: int | None = None,
    seed: int | None = None,
    optimizers: Sequence[Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    figures: Sequence[str] = ("png",),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Reproduction:
    """Run a paper's experiments, such as those of ``"koc2023"``, and judge its figures against them.

    ``quick`` makes three runs at a tenth of the budget, and judges nothing. ``optimizers`` join the paper's.
    The other keywords are those of ``pvcore.compare``.
    """
    from pvcore_reproduce import page, parameters, verdicts

    read = papers.load(paper)
    in_full = not quick and not (isinstance(runs, int) and runs < read.plan["runs"])

    @functools.cache
    def outcome(comparison: Any) -> Reproduction:
        scored = parameters.scores(read)
        rows = tuple(
            verdicts.judge(row, comparison, in_full, verdicts.bound_of(row.problem, comparison))
            for row in read.printed
        )
        return Reproduction(
            paper=paper,
            findings=tuple(page.findings(read, rows, in_full, scored)),
            verdicts=rows,
            comparison=comparison,
            parameters=tuple(score.to_row() for score in scored),
        )

    def preface(comparison: Any) -> list[Block]:
        return list(page.preface(read, comparison, outcome(comparison).verdicts, in_full))

    def attachments(comparison: Any) -> dict[str, Report]:
        result = outcome(comparison)
        scored = evolve(result.report(), table=lambda: table_of(result.parameters))
        return {"verdicts.csv": result.report(), "parameters.csv": scored}

    comparison = pvcore.load("command", "compare").function(
        plan=papers.shortened(read.plan) if quick else read.plan,
        optimizers=optimizers,
        runs=runs,
        seed=seed,
        output=output,
        figures=figures,
        preface=preface,
        attachments=attachments,
        jobs=jobs,
        scheduler=scheduler,
    )
    return outcome(comparison)


@click.command("reproduce")
@click.argument("paper")
@click.option("--quick", is_flag=True, help="Make three runs at a tenth of the budget, and give no verdicts.")
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Runs of each optimizer on each problem; the paper's number by default.",
)
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Random seed; 0 by default.")
@click.option(
    "--optimizer",
    "optimizers",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="An optimizer to run beside the paper's; repeatable.",
)
@job_options
@click.option("--plan", "show_plan", is_flag=True, help="Print the paper's TOML file, and run nothing.")
@click.option("--figures", default="png", metavar="FORMATS", help="Any of png,svg,pdf; png by default.")
@click.option("--json", "as_json", is_flag=True, help="Print the result alone, as JSON.")
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    help="Write report.html, tables and figures there. An interrupted run resumes from it.",
)
def command(paper: str, show_plan: bool, as_json: bool, figures: str, **options: Any) -> None:
    """Rerun the experiments of PAPER, and set its printed figures beside ours.

    PAPER is long2020, yesilbudak2021, naeijian2021, touabi2022 or koc2023.

    \b
    Examples:
      pvcore reproduce koc2023 -o koc2023
      pvcore reproduce long2020 --quick --optimizer l-shade -o trial
    """
    if show_plan:
        click.echo(papers.text_of(paper).encode(), nl=False)
        return
    from pvcore.toolkit.terminal import show_blocks, show_message

    result = reproduce(paper, figures=[name.strip() for name in figures.split(",") if name], **options)
    if as_json:
        click.echo(strict_json(result.report().document()), nl=False)
    else:
        show_blocks(list(result.report().blocks()))
    if options["output"] is not None:
        show_message(f"The report and its tables and figures are in {options['output']}.")
    if any(run.failed for run in result.comparison.runs):
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=reproduce)
