"""``pvcore compare``."""

from typing import Any

import click

from pvcore.toolkit.cli import condition_options, fit_options, reading_options
from pvcore.toolkit.jobs import job_options
from pvcore_compare.api import compare


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


@click.command("compare")
@click.argument("plan", metavar="[PLAN.toml]", required=False)
@click.option(
    "--problem",
    "problems",
    multiple=True,
    metavar="SOURCE[:MODEL[:BOX]]",
    help="A curve, datasheet or test function to solve. Repeat it for more.",
)
@click.option(
    "--optimizer",
    "optimizers",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="An optimizer, or FILE.py:NAME for your own. Repeat it for more.",
)
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Runs of each optimizer on each problem; 30 by default.",
)
@click.option(
    "--against",
    metavar="OPTIMIZER",
    help="The optimizer that the others are marked +, = or − against; the first by default.",
)
@click.option("--shared-starts", is_flag=True, help="Start all optimizers of a run from the same points.")
@click.option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="A run succeeds if it ends within this share of the best known value; 1e-4 by default.",
)
@click.option(
    "--resolution",
    type=float,
    metavar="VALUE",
    help="Values this close tie. By default that is 1e-8 where the optimum is zero, and rounding error elsewhere.",
)
@fit_options(without=("model", "optimizer", "objective", "box", "evaluations"))
@click.option("--model", metavar="NAME", help="sdm (the default), ddm, tdm or a plugin.")
@click.option("--objective", metavar="NAME", help="What to minimise; rmse-residual by default.")
@click.option(
    "--box",
    metavar="NAME",
    help="The bounds of the search: literature by default for bundled data, otherwise auto.",
)
@click.option(
    "--evaluations", type=click.IntRange(min=1), metavar="N", help="A run's budget; 50000 by default."
)
@click.option("--pool", is_flag=True, help="Take all the curves of a file as one problem.")
@condition_options
@reading_options
@job_options
@click.option(
    "--figures",
    default="png",
    metavar="FORMATS",
    help="Formats of the figures: any of png,svg,pdf; png by default.",
)
@click.option(
    "--charts",
    metavar="KINDS",
    help="Figures to draw: any of convergence,boxes,ert,ecdf,critical-difference. "
    "The default is all, or the first two for one problem.",
)
@click.option("--traces", is_flag=True, help="Also write the progress of each run, for IOHanalyzer.")
@click.option("--json", "as_json", is_flag=True, help="Print the result alone, as JSON.")
@click.option(
    "-o", "--output", metavar="FOLDER", help="Write tables, figures and report.html, and resume there."
)
def command(as_json: bool, figures: str, charts: str | None, **options: Any) -> None:
    """Compare optimizers on the same problems at the same budget.

    A problem is a bundled curve or datasheet, a file of either, your own function as FILE.py:NAME, or a test
    function as NAME[:DIMENSIONS]. The test functions are sphere, schwefel-2.22, sum-squares, elliptic, ackley,
    alpine, levy, levy-long, cosine-mixture, levy-montalvo, levy-montalvo-long and stretched-v-sine. Each name
    also takes shifted-, rotated- or shifted-rotated- in front. --set reaches every optimizer that has the option.

    \b
    Examples:
      pvcore compare --problem rtc-france:sdm --optimizer gwo --optimizer hba -o results
      pvcore compare --problem shifted-ackley:10 --optimizer gwo --optimizer gwo:population=60
    """
    given = {key: value for key, value in options.items() if value is not False}  # a plan's switches stand
    comparison = compare(figures=_names(figures), charts=None if charts is None else _names(charts), **given)

    from pvcore.toolkit.reports import strict_json
    from pvcore.toolkit.terminal import show_blocks, show_message
    from pvcore_compare import page, tables

    if as_json:
        click.echo(strict_json(tables.document(comparison)), nl=False)
    else:
        show_blocks(page.terminal(comparison))
    if options["output"] is not None:
        show_message(f"The report and its tables and figures are in {options['output']}.")
    if any(run.failed for run in comparison.runs):
        raise SystemExit(1)
