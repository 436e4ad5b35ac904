"""``pvcore plugins``."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from attrs import asdict, evolve

from pvcore import scaffold
from pvcore.io.output import strict_json
from pvcore.plugin import registry
from pvcore.plugin.discovery import PluginInfo
from pvcore.toolkit.terminal import show_blocks, show_message
from pvcore.types.errors import PvcoreError, UsageError, nearest_name
from pvcore.types.report import Block, Heading, Table

_json_option = click.option("--json", "as_json", is_flag=True, help="Print the result alone, as JSON.")
_REMARK = textwrap.TextWrapper(100, " " * 12, " " * 12, break_long_words=False, break_on_hyphens=False)
_MARKS = {"passed": ("ok", "green"), "failed": ("FAILED", "red"), "expected": ("known", "yellow")}


@click.group("plugins")
def command() -> None:
    """List, describe, create and check plugins."""


def _print_json(plugins: Sequence[dict[str, Any]]) -> None:
    click.echo(strict_json({"schema_version": 1, "plugins": plugins}), nl=False)


def _named(name: str) -> list[PluginInfo]:
    """The plugins in use under this name, which kinds may share."""
    every = registry.plugins()
    kinds = dict.fromkeys(info.kind for info in every if info.name == name)
    if not kinds:
        guess = f"Unknown plugin '{name}'.{nearest_name(name, [info.name for info in every])}"
        raise UsageError(f"{guess} A new one must first be installed with pip. See: pvcore plugins list")
    return [registry.describe(kind, name) for kind in kinds]


def _title(info: PluginInfo) -> Heading:
    source = f"{info.distribution} {info.version}, " if info.distribution else ""
    return Heading(f"{info.name}: {info.kind} ({source}{info.origin})")


def _tried(info: PluginInfo) -> PluginInfo:
    try:
        if not info.problem:
            registry.load(info.kind, info.name)
    except PvcoreError as error:
        return evolve(info, problem=str(error))
    return info


@command.command("list")
@click.argument("kind", required=False)
@click.option("--load", is_flag=True, help="Also load each plugin, and exit with 1 if any is broken.")
@_json_option
def list_plugins(kind: str | None, load: bool, as_json: bool) -> None:
    """List all plugins, or those of one KIND."""
    found = registry.plugins(kind and kind.removesuffix("s"))
    if load:
        found = [_tried(info) for info in found]
    if as_json:
        _print_json([asdict(info) for info in found])
    elif found:
        rows = [
            [each.kind, each.name, each.distribution, each.version, each.origin, each.summary]
            for each in found
        ]
        for row, info in zip(rows, found):
            row[-1] = "Not usable: see below" if info.problem else row[-1]
        show_blocks([Table(["Kind", "Name", "Distribution", "Version", "Origin", "Summary"], rows)])
    if not registry.plugins():
        show_message("No plugins are installed. A fit needs a model, an objective and an optimizer.")
    problems = [info.problem for info in found if info.problem]
    for problem in problems:
        show_message(f"{'Error' if load else 'Warning'}: {problem}")
    if load and problems:
        raise SystemExit(1)


def _details(info: PluginInfo) -> dict[str, Any]:
    """The metadata, and every field of the component that is not code."""
    fields = asdict(registry.load(info.kind, info.name), filter=lambda each, _: each.name != "checks")
    return asdict(info) | {
        key: value for key, value in fields.items() if not (value is None or callable(value))
    }


def _as_typed(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _allowed(option: dict[str, Any]) -> str:
    if isinstance(option["default"], bool | str):
        return "true, false" if isinstance(option["default"], bool) else "text"
    low, high = option["minimum"], option["maximum"]
    if math.isfinite(high - low):
        return f"{low:g} to {high:g}"
    return f"from {low:g}" if math.isfinite(low) else f"up to {high:g}" if math.isfinite(high) else "any"


def _page(info: PluginInfo, details: dict[str, Any]) -> list[Block]:
    blocks: list[Block] = [_title(info), *filter(None, [info.summary])]
    if parameters := details.get("parameters"):
        rows = [[each["name"], each["unit"]] for each in parameters]
        blocks.append(Table(["Parameter", "Unit"], rows))
    if options := details.get("options"):
        rows = [[each["name"], _as_typed(each["default"]), _allowed(each), each["help"]] for each in options]
        blocks.append(Table(["Option (--set)", "Default", "Allowed", "Meaning"], rows))
    if info.kind == "optimizer":
        traits = {
            "counts_iterations": "It also takes --iterations.",
            "deterministic": "It is deterministic.",
            "needs_residuals": "It needs residuals.",
        }
        said = [text for key, text in traits.items() if details[key]]
        blocks.append(" ".join([f"The default budget is {details['evaluations']:,} evaluations.", *said]))
    if details.get("reconstruction"):
        blocks.append("This is a reconstruction: its source leaves steps to be guessed.")
    blocks += [f"Evidence: {details['evidence']}"] if details.get("evidence") else []
    blocks += [f"Known to fail {check}: {why}" for check, why in details.get("expected_failures", {}).items()]
    if details.get("citation"):
        blocks.append(f"Cite: {details['citation']}")
    return blocks


@command.command("show")
@click.argument("name")
@_json_option
def show(name: str, as_json: bool) -> None:
    """Show a plugin's options, defaults and citation."""
    described = [(info, _details(info)) for info in _named(name)]
    if as_json:
        _print_json([details for _, details in described])
    else:
        show_blocks([block for each in described for block in _page(*each)])


@command.command("new")
@click.argument("kind", metavar="|".join(scaffold.SUMMARIES))
@click.argument("name")
def new(kind: str, name: str) -> None:
    """Write a working plugin in a new folder, pvcore-NAME."""
    folder = scaffold.create(kind, name, Path())
    click.echo(
        f"Wrote {folder}. Its code is in {next(folder.glob('*.py'))}. Next:\n\n"
        f"  pip install -e ./{folder}\n  pvcore plugins check {name}\n  {scaffold.trial_command(kind, name)}"
    )


@command.command("check")
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@_json_option
def check(names: tuple[str, ...], as_json: bool) -> None:
    """Run the checks that every plugin of its kind must pass."""
    from pvcore import testing

    reports, failures = [], 0
    for info in [info for name in names for info in _named(name)]:
        outcomes = testing.check(info.kind, info.name)
        failures += sum(outcome.status == "failed" for outcome in outcomes)
        reports.append(asdict(info) | {"checks": [asdict(outcome) for outcome in outcomes]})
        if not as_json:
            show_blocks([_title(info)])
            for outcome in outcomes:
                mark, colour = _MARKS[outcome.status]
                click.echo(f"  {click.style(mark.ljust(6), fg=colour)}  {outcome.check}")
                if outcome.message:
                    click.echo(_REMARK.fill(outcome.message))
    if as_json:
        _print_json(reports)
    if failures:
        show_message(f"Error: {failures} {'check' if failures == 1 else 'checks'} failed.")
        raise SystemExit(1)
