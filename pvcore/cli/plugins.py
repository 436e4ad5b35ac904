"""``pvcore plugins``."""

import click
from attrs import asdict

from pvcore import registry
from pvcore.output import strict_json
from pvcore.report import Table
from pvcore.toolkit.terminal import show_blocks, show_message


@click.group("plugins")
def command() -> None:
    """List, describe, create and check plugins."""


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print the list alone, as JSON.")
def list_plugins(as_json: bool) -> None:
    """List the installed plugins, without loading any."""
    found = registry.plugins()
    if as_json:
        click.echo(strict_json({"schema_version": 1, "plugins": [asdict(info) for info in found]}), nl=False)
    elif found:
        rows = [
            [each.kind, each.name, each.distribution, each.version, each.origin, each.summary]
            for each in found
        ]
        show_blocks([Table(["Kind", "Name", "Distribution", "Version", "Origin", "Summary"], rows)])
    if not found:
        show_message("No plugins are installed. A fit needs a model, an objective and an optimizer.")
    for info in found:
        if info.problem:
            show_message(f"Warning: {info.problem}")
