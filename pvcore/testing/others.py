"""The contracts of readers, writers and commands."""

import math
import random

from attrs import evolve
from click.testing import CliRunner

import pvcore
from pvcore.io import datasets, output
from pvcore.plugin.components import Command, Reader, Writer
from pvcore.testing.running import Breach
from pvcore.toolkit.fit_report import fit_report
from pvcore.types.errors import InputError, UsageError
from pvcore.types.report import Chart, Heading, Report, Series, Table
from pvcore.types.source import ReadOptions, Source

_STRANGERS = (
    Source("empty.csv", b""),
    Source("letter.txt", "Dear Zoë,\nno curve was measured today.\n".encode("latin-1")),
    Source("noise.bin", random.Random(0).randbytes(4096)),
    Source("cut.xlsx", b"PK\x03\x04" + bytes(40)),
    Source("ragged.csv", b"voltage,current\n0.1\n,,,\n0.2,x,7\n"),
)


def _claim(reader: Reader, source: Source) -> int:
    try:
        return reader.claims(source)
    except (InputError, UsageError):
        return 0


def judges_any_file(name: str, reader: Reader) -> None:
    for source in _STRANGERS:
        try:
            claim = _claim(reader, source)
        except Exception as error:
            claim = error  # type: ignore[assignment]
        if not isinstance(claim, int) or claim < 0:
            raise Breach(
                f"For {source.name}, claims gave {claim!r}. It sees every file that is opened, whatever the "
                "bytes, and must return a whole number: 0 to decline."
            )


def refuses_bad_files_clearly(name: str, reader: Reader) -> None:
    for source in _STRANGERS[1:]:  # the core refuses an empty file
        try:
            if _claim(reader, source):
                list(reader.read(source, ReadOptions()))
        except (InputError, UsageError):
            continue
        except Exception as error:
            raise Breach(
                f"It claims {source.name}, and then raises {error!r}. Decline the file, or raise "
                "pvcore.InputError with the file's name, the place and the cure."
            ) from error


def _render(name: str, rows: list[list[object]], y: list[float]) -> None:
    table = Table(["name", "value", "count"], rows)
    chart = Chart("Curve", "Voltage (V)", "Current (A)", [Series("measured", [0.0, 0.3, 0.6], y)])
    report = Report(
        title="Sample",
        document=lambda: {"schema_version": 1, "rows": rows},
        table=lambda: table,
        blocks=lambda: [Heading("Sample"), "A paragraph.", table, chart],
    )
    _check_bytes(output.render(report, name))


def _render_model(name: str, curve_name: str) -> None:
    result = pvcore.fit(evolve(datasets.bundled_curve("pwp201"), name=curve_name))
    _check_bytes(output.render(fit_report([result]), name))


def _check_bytes(content: object) -> None:
    if not isinstance(content, bytes) or not content:
        raise Breach(f"render gave {content!r:.40}. Return the file's bytes, such as text.encode().")


def renders_bytes(name: str, writer: Writer) -> None:
    if writer.takes == "models":
        return _render_model(name, "module")
    _render(name, [["cell", 0.76, 26], ["module", 1.03, 25]], [0.76, 0.75, 0.0])


def survives_gaps_and_odd_text(name: str, writer: Writer) -> None:
    if writer.takes == "models":
        return _render_model(name, 'Ω µ <&> "a", $_%')
    rows: list[list[object]] = [['Ω µ <&> "a", $_%', math.nan, None], ["", math.inf, 1], ["b", None, 2]]
    _render(name, rows, [0.76, math.nan, 0.0])


def explains_itself(name: str, command: Command) -> None:
    shown = CliRunner().invoke(command.cli, ["--help"], catch_exceptions=False)
    if shown.exit_code or not command.cli.help:
        raise Breach(f"`pvcore {name} --help` says nothing of it. Give the click command a docstring.")
    if not command.function.__doc__:
        raise Breach(f"help(pvcore.{name}) says nothing. Give the function a docstring.")


CHECKS = {
    "reader": (judges_any_file, refuses_bad_files_clearly),
    "writer": (renders_bytes, survives_gaps_and_odd_text),
    "command": (explains_itself,),
}
