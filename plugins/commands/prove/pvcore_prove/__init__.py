"""``pvcore prove``: a fit, and a proof that nothing in its box is better."""

from typing import Any

import click
from click.core import ParameterSource

import pvcore
from pvcore.toolkit.cli import (
    condition_options,
    deliver,
    fit_options,
    output_options,
    protect_inputs,
    reading_options,
)
from pvcore.toolkit.terminal import show_blocks, show_outcomes
from pvcore_prove.certificate import verify
from pvcore_prove.proving import Goal, prove, prove_fits, refuse_to_overwrite
from pvcore_prove.report import proof_report, summary, verified_report

__all__ = ["prove", "verify"]

PVCORE_API = 1


def _starts(ctx: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    try:
        return {name.strip(): float(value) for name, value in (text.split("=") for text in texts)}
    except ValueError:
        raise click.BadParameter("Give each as NAME=VALUE, such as ideality=1.3.") from None


@click.command("prove")
@click.argument("sources", metavar="SOURCE...", nargs=-1)
@click.option(
    "--gap",
    type=float,
    default=1e-4,
    metavar="SHARE",
    help="How far the RMSE may exceed the proven lower bound; 1e-4 by default.",
)
@click.option(
    "--seconds", type=float, default=60, metavar="S", help="The time allowed for each curve; 60 by default."
)
@click.option("--claim", metavar="RMSE", help="Judge a published value, given with all its printed digits.")
@click.option("--certificate", metavar="FILE", help="Store the proof, so that anyone can check it.")
@click.option(
    "--verify", "to_verify", metavar="FILE", help="Check a stored proof instead; this needs mpmath."
)
@condition_options
@fit_options()
@click.option("--pool", is_flag=True, help="Fit all the curves together, as sweeps of one device.")
@click.option(
    "--bootstrap", type=click.IntRange(min=20), metavar="N", help="Take the intervals from N refits."
)
@click.option(
    "--start",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_starts,
    help="An optional start value, in SI units.",
)
@reading_options
@output_options
def command(
    sources: tuple[str, ...], to_verify: str | None, as_json: bool, outputs: tuple[str, ...], **options: Any
) -> None:
    """Fit each curve in SOURCE, and prove that no parameters within the bounds do better by more than the gap.

    Proofs cover the models sdm, ddm and tdm with the objectives rmse and rmse-residual. When the time runs out,
    or on Ctrl-C, the bound reached so far is reported as "not proved".

    \b
    Examples:
      pvcore prove my-curve.csv --cells 36 --temperature 45
      pvcore prove rtc-france --model ddm --box literature \\
        --objective rmse-residual --claim 9.8237e-4 --certificate proof.json
      pvcore prove --verify proof.json
    """
    given = click.get_current_context().get_parameter_source
    if to_verify is not None:
        if sources or any(given(name) is ParameterSource.COMMANDLINE for name in options):
            raise click.UsageError(
                "--verify checks the statement in its file. Give it no SOURCE and no other settings."
            )
        report = verified_report(verify(to_verify))
        deliver(report, lambda: show_blocks(report.blocks()), as_json, outputs, [to_verify])
        return
    if not sources:
        raise click.UsageError("Give a SOURCE to fit and prove, or --verify FILE.")
    goal = Goal.checked(*(options.pop(name) for name in ("gap", "seconds", "claim", "certificate")))
    refuse_to_overwrite(goal.certificate, [*sources, *outputs])
    protect_inputs(outputs, sources)
    fits = pvcore.fit_all(sources, **options)
    if goal.certificate is not None and len(fits) != 1:
        raise click.UsageError(
            f"A certificate holds one curve, and there are {len(fits)}. Choose one with --curve."
        )
    results, interrupted = prove_fits(fits, goal, options)
    try:
        deliver(proof_report(results), lambda: show_blocks(summary(results)), as_json, outputs, sources)
    finally:
        show_outcomes(results, sources[0] if len(results) == 1 and sources[0] != "-" else None, most=8)
    if interrupted or any(result.status == "failed" for result in results):
        raise SystemExit(130 if interrupted else 1)


def _warm_up() -> None:
    prove("rtc-france")


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=prove, warm_up=_warm_up)
