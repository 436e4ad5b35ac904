"""The ``pvcore`` command: finds subcommands without loading them, and turns errors into messages."""

import errno
import gc
import logging
import os
import pkgutil
import sys
from typing import Any

import click

from pvcore.plugin import registry
from pvcore.types.errors import ON_COMMAND_LINE, PvcoreError, UsageError, unknown_name
from pvcore.version import __version__

_OWN_COMMANDS = {
    "fit": "Fit a model to measured I-V curves",
    "evaluate": "Score given parameters against a curve",
    "plugins": "List, describe, create and check plugins",
}


def _summaries() -> dict[str, str]:
    added = {info.name: info.summary for info in registry.plugins("command") if not info.problem}
    return _OWN_COMMANDS | {name: summary for name, summary in added.items() if name not in _OWN_COMMANDS}


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


class _Launcher(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_summaries())

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_summaries().items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name in _OWN_COMMANDS:
            return pkgutil.resolve_name(f"pvcore.cli.{cmd_name}:command")
        if cmd_name not in _summaries():
            raise UsageError(unknown_name("command", cmd_name, _summaries()))
        return registry.load("command", cmd_name).cli

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["debug"] = "--debug" in args  # accepted anywhere on the line
        return super().parse_args(ctx, [argument for argument in args if argument != "--debug"])

    def invoke(self, ctx: click.Context) -> Any:
        messages, was = _Messages(), ON_COMMAND_LINE.set(True)
        logging.getLogger("pvcore").addHandler(messages)
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)
        except Exception as error:
            if ctx.meta["debug"]:
                raise
            unexpected = f"{type(error).__name__}: {error}. Run again with --debug to see where."
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                unexpected = f"{error.strerror}. Free some space, or send the output elsewhere."
            click.echo(f"Error: {error if isinstance(error, PvcoreError) else unexpected}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)
        finally:
            ON_COMMAND_LINE.reset(was)
            logging.getLogger("pvcore").removeHandler(messages)


@click.group("pvcore", cls=_Launcher, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pvcore")
@click.option("--debug", is_flag=True, expose_value=False, help="Show the traceback of an error.")
def launcher() -> None:
    """Find the equivalent-circuit parameters of solar cells and modules.

    Start with: pvcore fit rtc-france
    """


def main() -> None:
    # The matrices here are tiny, and starting a pool of BLAS threads only delays the answer.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Imports and results make many objects and hardly any garbage, so collecting often is time lost.
    gc.set_threshold(200_000)
    try:
        launcher(prog_name="pvcore")
    finally:
        gc.freeze()
