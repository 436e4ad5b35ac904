"""``pvcore reproduce``: a paper's experiments, run again and set beside its printed figures."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from attrs import asdict, astuple, field, fields, frozen

import pvcore
from pvcore.toolkit.jobs import job_options
from pvcore.toolkit.reports import Block, Heading, Report, Table, strict_json, write
from pvcore_reproduce import paper as papers

if TYPE_CHECKING:
    from pvcore_reproduce.verdicts import Verdict

PVCORE_API = 1
SCHEMA_VERSION = 1


@frozen(kw_only=True, eq=False)
class Reproduction:
    """``verdicts`` has a row for each printed result, and ``comparison`` is what ``pvcore.compare`` returned."""

    paper: str
    findings: tuple[str, ...]
    verdicts: tuple["Verdict", ...] = field(repr=False)
    comparison: Any = field(repr=False)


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
    from pvcore_reproduce import page, verdicts

    read = papers.load(paper)
    in_full = not quick and not (isinstance(runs, int) and runs < read.plan["runs"])

    def judged(comparison: Any) -> tuple["Verdict", ...]:
        return tuple(verdicts.judge(row, comparison, in_full) for row in read.printed)

    def preface(comparison: Any) -> list[Block]:
        return list(page.preface(read, comparison, judged(comparison), in_full))

    comparison = pvcore.load("command", "compare").function(
        plan=papers.shortened(read.plan) if quick else read.plan,
        optimizers=optimizers,
        runs=runs,
        seed=seed,
        output=output,
        figures=figures,
        preface=preface,
        jobs=jobs,
        scheduler=scheduler,
    )
    rows = judged(comparison)
    findings = tuple(page.findings(read, rows, in_full))
    if output is not None:
        table = Table([each.name for each in fields(verdicts.Verdict)], [astuple(row) for row in rows])
        write(
            Report(title="", document=dict, table=lambda: table, blocks=tuple), Path(output, "verdicts.csv")
        )
    return Reproduction(paper=paper, findings=findings, verdicts=rows, comparison=comparison)


@click.command("reproduce")
@click.argument("paper")
@click.option("--quick", is_flag=True, help="Three runs at a tenth of the budget; nothing is judged.")
@click.option(
    "--runs", type=click.IntRange(min=1), metavar="N", help="Runs of each pair; the paper's by default."
)
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Random seed; 0 by default.")
@click.option(
    "--optimizer",
    "optimizers",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="A further optimizer; repeatable.",
)
@job_options
@click.option("--plan", "show_plan", is_flag=True, help="Print the paper's TOML file, and run nothing.")
@click.option("--figures", default="png", metavar="FORMATS", help="Any of png,svg,pdf; png by default.")
@click.option("--json", "as_json", is_flag=True, help="Print the result alone, as JSON.")
@click.option(
    "-o", "--output", metavar="FOLDER", help="Write tables, figures and report.html, and resume there."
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
    from pvcore_reproduce import page

    result = reproduce(paper, figures=[name.strip() for name in figures.split(",") if name], **options)
    if as_json:
        document = {"schema_version": SCHEMA_VERSION, "paper": paper, "findings": result.findings}
        document["verdicts"] = [asdict(row) for row in result.verdicts]
        document["summary"] = [asdict(row) for row in result.comparison.summary]
        click.echo(strict_json(document), nl=False)
    else:
        tables = page.side_by_side(result.verdicts)
        show_blocks(
            [*(block for table in tables for block in (Heading(table.title), table)), *result.findings]
        )
    if options["output"] is not None:
        show_message(f"The report and its tables and figures are in {options['output']}.")
    if any(run.failed for run in result.comparison.runs):
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=reproduce)
